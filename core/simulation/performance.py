"""How estimates compare with the truth, each figure with its Monte Carlo error."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array

Z95 = 1.959964


class Statistic(NamedTuple):
    """A figure from simulation, and its Monte Carlo standard error."""

    value: float = math.nan
    error: float = math.nan


class Performance(NamedTuple):
    """How well the estimates did.

    Bias and RMSE are shares of the truth, and the CV of their mean.
    """

    cv: Statistic = Statistic()
    bias: Statistic = Statistic()
    rmse: Statistic = Statistic()
    coverage: Statistic = Statistic()


def mean_of(values: Array) -> Statistic:
    """The mean of these values, with its standard error."""
    if len(values) < 2:
        return Statistic(float(values.mean())) if len(values) else Statistic()
    return Statistic(float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values)))


def performance(estimate: Array, lower: Array, upper: Array, truth: Array | float) -> Performance:
    """Sets estimates and their intervals against the truth, which may differ for each.

    The errors of the CV and the RMSE are by the delta method.
    """
    ratio = estimate / truth
    if len(ratio) < 2 or not np.ptp(ratio):
        return Performance()
    mean, spread = ratio.mean(), ratio.std(ddof=1)
    influence = (ratio - mean) ** 2 / (2 * spread**2) - ratio / mean
    squared = mean_of((ratio - 1) ** 2)
    rmse = math.sqrt(squared.value)
    return Performance(
        cv=Statistic(float(spread / mean), float(spread / mean) * mean_of(influence).error),
        bias=mean_of(ratio - 1),
        rmse=Statistic(rmse, squared.error / (2 * rmse)),
        coverage=mean_of((lower <= truth) & (truth <= upper)),
    )
