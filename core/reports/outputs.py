"""Figures under the names, and in the units, in which the toolbox's algorithms return them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ..assessment.assess import Assessment, Expectation
from ..model.parameters import Model
from ..simulation.replicates import Simulation
from ..survey.sexes import sex_of


def bias_output(group: Expectation) -> float | None:
    """Returns the expected bias; None if there can be no estimate to have one."""
    return group.bias if math.isfinite(group.cv) else None


def error_outputs(assessment: Assessment | None) -> dict[str, Any]:
    """Returns the total error, its likely range and the bias; all None without an assessment."""
    names = "TOTAL_ERROR", "ERROR_LOW", "ERROR_HIGH", "TARGET_CHANCE", "EXPECTED_BIAS"
    if assessment is None:
        return dict.fromkeys(names)
    likely = assessment.error_range
    errors = assessment.total_error, likely.low, likely.high, likely.chance_of_good
    return dict(zip(names, (*errors, bias_output(assessment.worst))))


def layout_outputs(assessment: Assessment) -> dict[str, Any]:
    """Returns the precision and the expected counts of a layout's hardest group."""
    counts, precision = assessment.worst.counts, assessment.worst.precision
    return {
        "CV": precision.cv,
        **_by_sex("CV", assessment.worst.model, precision.by_class),
        "CV_SIGMA": precision.cv_sigma,
        "CV_ESA": precision.cv_area,
        "EN": counts.n,
        "ER": counts.r,
        "EM": counts.m,
        "EN2": counts.n2,
        "P_BAR": counts.p_bar,
        "P_BAR_M": counts.p_bar_m,
        "ESA": counts.area / 1e6,
        "CV_RULE": counts.cv_rule,
        "IMBALANCE": assessment.imbalance,
        **error_outputs(assessment),
    }


def roadside_outputs(assessment: Assessment) -> dict[str, Any]:
    """Returns the hardest group's roadside bias; None without roads, or without an estimate."""
    bias = assessment.roadside.hardest.if_doubled if assessment.roadside else math.nan
    return {"ROADSIDE_BIAS": bias if math.isfinite(bias) else None}


def simulation_outputs(simulation: Simulation) -> dict[str, Any]:
    """Returns how a simulation's estimates performed, each figure with its Monte Carlo error."""
    figures: dict[str, Any] = {}
    names = "CV_SIMULATED", "BIAS", "RMSE", "CI_COVERAGE", "TOTAL_COVERAGE"
    for name, statistic in zip(names, (*simulation.performance, simulation.total_coverage)):
        figures[name], figures[f"{name}_SE"] = statistic
    replicates = simulation.replicates
    return {
        **figures,
        **_by_sex("CV_SIMULATED", simulation.model, simulation.class_cvs),
        "FAILED": int(simulation.failed.sum()),
        "WILD": int(simulation.wild.sum()),
        "MEAN_N": float(replicates.n.mean()),
        "MEAN_R": float(replicates.r.mean()),
        "MEAN_M": float(replicates.m.mean()),
    }


def _by_sex(stem: str, model: Model, values: Sequence[float]) -> dict[str, Any]:
    """Returns the outputs `stem`_FEMALE and `stem`_MALE, from `values` for each class.

    A sex's output is None unless exactly one class is named for it.
    """
    sexes = [sex_of(kind.name) for kind in model.classes]
    found = {sex: value for sex, value in zip(sexes, values) if sexes.count(sex) == 1}
    return {f"{stem}_FEMALE": found.get(0), f"{stem}_MALE": found.get(1)}
