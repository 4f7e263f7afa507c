"""scrdesign:layout"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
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
            *layouts.blocks(),
            *assumptions.refinements(),
            *assumptions.rarities(None),
            *layouts.files(),
            *layouts.figures(),
            *make.numeric_outputs(DETECTOR_SPACING=tr("Detector spacing (metres)")),
        ]

    def run_job(self, job: Job) -> Results:
        from .host import QgisHost
        from .reading.options import read_options
        from .reading.study import StudyReader
        from .writing.layouts import write_layout

        reader = StudyReader(job)
        reader.warn_of_dropped_rules()
        options = read_options(job, reader.frame) | {"count": job.integer("COUNT")}
        result = QgisHost(job, reader.frame, reader).call(core.layout, reader.study, **options)
        job.conclude(result)
        write_layout(job, reader.frame, result)
        return result.outputs
