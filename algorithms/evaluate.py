"""scrdesign:evaluate"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..core.text import tr
from .base import Algorithm, Results
from .parameters import assumptions, layouts

if TYPE_CHECKING:
    from ..core.reports.layout import LayoutView
    from .job import Job
    from .reading.sites import Points
    from .reading.study import StudyArea


class Evaluate(Algorithm):
    ID, GROUP, KIND = "evaluate", "check", "evaluation"

    def displayName(self) -> str:
        return tr("Evaluate a layout")

    def shortHelpString(self) -> str:
        return tr(
            "Tells what a given set of detectors will achieve: the precision of the density "
            "estimate, and how many animals, recaptures and movements to expect. It warns of "
            "layouts that are likely to fail.\n"
            "A layer from Design a survey carries its study, so nothing else need be filled in."
        )

    def declare(self) -> list[Any]:
        return [
            layouts.detectors(),
            assumptions.region(),
            *assumptions.essentials(),
            *assumptions.refinements(),
            *assumptions.rarities("DETECTORS"),
            *layouts.files(detectors_optional=True),
            *layouts.figures(),
        ]

    def assess(self, job: Job, with_range: bool = True) -> tuple[StudyArea, Points, LayoutView]:
        from ..core.assessment.assess import assess
        from ..core.model.parameters import Uncertainty
        from ..core.reports.layout import LayoutView
        from .reading.sites import as_detectors, check_placement, read_detectors, read_names

        reader, points = read_detectors(job)
        names = read_names(job, reader.study, points)
        self.breaches = check_placement(job, reader.frame, reader.study, points, names)
        area = reader.area(points.xy)
        detectors = as_detectors(job, area, points, "DETECTORS")
        models = area.models
        if not with_range:
            models = [replace(model, uncertainty=Uncertainty()) for model in models]
        assessment = job.compute(
            lambda progress: assess(area.landscape, models, detectors, progress), 0.1, 0.8
        )
        job.warn(*assessment.warnings)
        return area, points, LayoutView(assessment, area.study, area.overlays, names)

    def run_job(self, job: Job) -> Results:
        from ..core.reports.layout import evaluation_report, layout_verdict
        from .reading.sites import read_is_new
        from .writing.layouts import write_layout

        area, points, view = self.assess(job)
        job.conclude(layout_verdict(view.assessment), lambda page: evaluation_report(page, view))
        return write_layout(job, area, view, [points], {"new": read_is_new(points)})


class Summarise(Evaluate):
    """What the study panel shows after each edit. It is not in the toolbox."""

    def run_job(self, job: Job) -> Results:
        from ..core.reports.layout import edit_summary, layout_verdict
        from .writing.layouts import write_coverage

        area, points, view = self.assess(job, with_range=False)  # It would take most of the time.
        assessment = view.assessment
        job.conclude(layout_verdict(assessment))
        write_coverage(job, area.frame, assessment)
        flagged = sorted({int(index) for _, which in self.breaches for index in which})
        headline, details = job.compute(lambda _: edit_summary(view))
        return {
            "CV": assessment.cv,
            "TOTAL_ERROR": assessment.total_error,
            "HEADLINE": headline,
            "HTML": details,
            "FLAGGED": [f"POINT({x} {y})" for x, y in area.frame.from_metres(points.xy)[flagged]],
        }
