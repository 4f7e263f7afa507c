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
    from .reading.study import Study


class Evaluate(Algorithm):
    ID, GROUP = "evaluate", "check"

    def displayName(self) -> str:
        return tr("Evaluate a layout")

    def shortHelpString(self) -> str:
        return tr(
            "Tells what a given set of detectors will achieve: the precision of the density "
            "estimate, and how many animals, recaptures and movements to expect. It warns of "
            "layouts that are likely to fail."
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

    def assess(self, job: Job) -> tuple[Study, Points, Assessment]:
        from ..core.assessment.assess import assess
        from .reading.sites import read_survey

        study, points, detectors = read_survey(job)
        assessment = job.compute(
            lambda progress: assess(study.landscape, study.models, detectors, progress), 0.1, 0.8
        )
        job.warn(*assessment.warnings)
        return study, points, assessment

    def run_job(self, job: Job) -> Results:
        from ..ui.reports.layout import LayoutView, layout_page
        from .writing.layouts import write_layout
        from .writing.reports import write_report

        study, points, assessment = self.assess(job)
        view = LayoutView(assessment, study.place.overlays, job.warnings)
        write_report(job, lambda inputs: layout_page(tr("Survey evaluation"), view).finish(inputs))
        return write_layout(job, study, assessment, points.labels())


if TYPE_CHECKING:
    from .job import Job


class Summarise(Evaluate):
    def run_job(self, job: Job) -> Results:
        from ..ui.reports.layout import panel_summary

        _, _, assessment = self.assess(job)
        html = job.compute(lambda _: panel_summary(assessment, job.warnings))
        return {"CV": assessment.worst.cv, "HTML": html}
