"""scrdesign:evaluate"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.text import tr
from .base import Algorithm, Results
from .parameters import assumptions, layouts

if TYPE_CHECKING:
    from ..core.assessment.assess import Assessment
    from .job import Job
    from .reading.sites import Points
    from .reading.study import StudyArea


class Evaluate(Algorithm):
    ID, GROUP = "evaluate", "check"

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
            *assumptions.refinements("DETECTORS"),
            *layouts.files(detectors_optional=True),
            *layouts.figures(),
        ]

    def assess(self, job: Job) -> tuple[StudyArea, Points, Assessment]:
        from ..core.assessment.assess import assess
        from .reading.sites import as_detectors, read_detectors

        reader, points = read_detectors(job)
        area = reader.area(points.xy)
        detectors = as_detectors(job, area, points, "DETECTORS")
        assessment = job.compute(
            lambda progress: assess(area.landscape, area.models, detectors, progress), 0.1, 0.8
        )
        job.warn(*assessment.warnings)
        return area, points, assessment

    def run_job(self, job: Job) -> Results:
        from ..ui.reports.layout import LayoutView, layout_page
        from .writing.layouts import write_layout

        area, points, assessment = self.assess(job)
        view = LayoutView(assessment, area.overlays, job.warnings)
        job.report(lambda inputs: layout_page(tr("Survey evaluation"), view).finish(inputs))
        return write_layout(job, area, assessment, points.labels(), [points])


if TYPE_CHECKING:
    from .job import Job


class Summarise(Evaluate):
    def run_job(self, job: Job) -> Results:
        from ..ui.reports.layout import panel_summary

        _, _, assessment = self.assess(job)
        html = job.compute(lambda _: panel_summary(assessment, job.warnings))
        return {"CV": assessment.cv, "TOTAL_ERROR": assessment.total_error, "HTML": html}
