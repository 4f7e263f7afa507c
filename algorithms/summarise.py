"""evaluate, as the results panel runs it. It is not in the toolbox."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .base import Results
from .evaluate import Evaluate

if TYPE_CHECKING:
    from .job import Job


class Summarise(Evaluate):
    def run_job(self, job: Job) -> Results:
        from ..ui.reports.summary import panel_summary

        _, _, assessment = self.assess(job)
        html = job.compute(lambda _: panel_summary(assessment, job.warnings))
        return {"CV": assessment.worst.cv, "HTML": html}
