"""Draws and writes a report, if one is wanted."""

from __future__ import annotations

from typing import Callable

from ...ui.reports.page import Inputs
from ..job import Job
from ..reading.record import describe_inputs


def write_report(job: Job, build: Callable[[Inputs], str]) -> None:
    if job.outputs.wanted("REPORT"):
        inputs = describe_inputs(job)
        job.outputs.text("REPORT", job.compute(lambda _: build(inputs)))
