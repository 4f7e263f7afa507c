"""scrdesign:layout"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.choices import Pattern
from ..core.reports import wording
from ..core.text import tr
from .base import Algorithm, Results
from .parameters import assumptions, constraints, layouts
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class StandardLayout(Algorithm):
    ID, GROUP, KIND = "layout", "design", "design"

    def displayName(self) -> str:
        return tr("Lay out a standard pattern")

    def shortHelpString(self) -> str:
        return tr(
            "Fits a grid, clusters, a lacework or a random sample into your region, and says how "
            "precise it will be. These rely less on your guesses than an optimised design does, "
            "and most of them represent the region better."
        )

    def declare(self) -> list[Any]:
        pattern = tr(
            "The last choice tries grids and clusters of many sizes, and takes the best. "
            "A grid suits a region that your detectors can cover. In a larger one, clusters, "
            "lacework or spatial coverage sample all of it and still give recaptures."
        )
        spacing = tr(
            "Distance between neighbouring detectors. Empty: 2σ. The optimal-spacing grid, the two "
            "samples and the best pattern do not use it."
        )
        clusters = tr("For clusters and spatial coverage. Empty: one for each 8 or 9 detectors.")
        return [
            assumptions.region(),
            layouts.count(),
            make.choice("PATTERN", tr("Pattern"), pattern, wording.patterns()),
            *assumptions.essentials(),
            *make.advanced(
                make.number("DETECTOR_SPACING", tr("Detector spacing (metres)"), spacing),
                make.integer("CLUSTERS", tr("Number of clusters or strata"), clusters),
                constraints.exclude(),
            ),
            *assumptions.refinements(),
            *assumptions.rarities(None),
            *layouts.files(),
            *layouts.figures(),
            *make.numeric_outputs(DETECTOR_SPACING=tr("Detector spacing (metres)")),
        ]

    def run_job(self, job: Job) -> Results:
        from dataclasses import replace

        from ..core.assessment.assess import assess
        from ..core.field.names import numbered
        from ..core.layouts.patterns import Recipe, lay_out
        from ..core.reports.layout import LayoutView, layout_verdict, pattern_remark, pattern_report
        from ..core.study.assumptions import Placement
        from ..core.study.landscapes import open_ground
        from .reading import vectors
        from .reading.candidates import restricted
        from .reading.sites import Points, as_detectors
        from .reading.study import StudyReader
        from .writing.layouts import write_layout

        pattern = Pattern(job.choice("PATTERN"))
        recipe = Recipe(
            pattern,
            job.integer("COUNT"),
            job.optional_number("DETECTOR_SPACING") if pattern.has_spacing else None,
            job.integer("CLUSTERS") if pattern.has_clusters and job.given("CLUSTERS") else None,
            job.integer("SEED") if pattern.is_random else 1,
        )
        reader = StudyReader(job)
        reader.warn_of_dropped_rules()
        excluded = vectors.optional_polygons(job, "EXCLUDE", reader.frame)
        reader.study = replace(reader.study, effort_field="", placement=Placement(excluded))
        area = reader.area()
        ground, setting = (
            restricted(open_ground(area.study), excluded),
            (area.landscape, area.models),
        )
        layout = job.compute(lambda p: lay_out(*setting, ground, recipe, p), 0.05, 0.7)
        detectors = as_detectors(job, area, Points(layout.xy), "COUNT")
        assessment = job.compute(lambda progress: assess(*setting, detectors, progress), 0.7, 0.9)
        job.warn(*layout.warnings, *assessment.warnings)
        view = LayoutView(assessment, area.study, area.overlays, numbered(len(layout.xy)))
        verdict = layout_verdict(assessment, pattern_remark(layout, pattern))
        job.conclude(verdict, lambda page: pattern_report(page, layout, pattern, view))
        return {**write_layout(job, area, view), "DETECTOR_SPACING": layout.spacing}
