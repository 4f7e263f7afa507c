"""Writes the tables of compare."""

from __future__ import annotations

from typing import Any

from ...core.assessment.comparison import FACTORS, Contender
from ..job import Job
from .appearance import Appearance
from .layouts import error_figures, figures_of
from .simulations import simulated_figures
from .table import Table


def _row(contender: Contender) -> dict[str, Any]:
    figures = {
        **figures_of(contender.assessment),
        "CV_WORST": contender.worst_cv,
        "ERROR_WORST": contender.worst_error,
    }
    if contender.simulation is not None:
        figures.update(simulated_figures(contender.simulation))
    row = {"layout": contender.name, "detectors": len(contender.assessment.detectors)}
    return row | {name.lower(): value for name, value in figures.items()}


def write_comparison(job: Job, contenders: list[Contender]) -> dict[str, Any]:
    appearance = Appearance(None, job.inputs)
    job.outputs.layer("OUTPUT", Table.of_rows([_row(c) for c in contenders]), appearance)
    sensitivity = [
        {
            "layout": contender.name,
            "parameter": parameter,
            "factor": factor,
            "cv": cv,
            "total_error": error,
        }
        for contender in contenders
        for parameter, cvs in contender.sensitivity.items()
        for factor, (cv, error) in zip(FACTORS, cvs)
    ]
    job.outputs.layer("SENSITIVITY", Table.of_rows(sensitivity), appearance)
    best = min(contenders, key=lambda contender: contender.total_error)
    return {
        "BEST": best.name,
        "CV": best.cv,
        **error_figures(best.total_error, best.assessment.error_range),
    }
