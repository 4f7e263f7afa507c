"""Summaries of fitted quantities, from a maximum or from posterior draws."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Array
from ..likelihood.sampler import diagnose, doubts_about_chains
from ..likelihood.variance import variances_of
from ..simulation.performance import Z95
from ..text import percent, tr

USELESS_CV = 1.5
"""A fit whose density is known no better than this is refused."""

_POOR_CV = 0.3


class Quantity(NamedTuple):
    name: str
    is_positive: bool = True
    """If so, its interval is symmetric on the log scale."""


class Estimate(NamedTuple):
    value: float
    error: float
    lower: float
    upper: float
    r_hat: float = math.nan
    effective_samples: float = math.nan

    @property
    def cv(self) -> float:
        return self.error / self.value

    def times(self, factor: float) -> Estimate:
        return self._replace(**{name: factor * getattr(self, name) for name in self._fields[:4]})


def jacobian(function: Callable[[Array], Array], theta: Array) -> Array:
    """(result, parameter), by central differences."""
    steps = 1e-5 * np.eye(len(theta))
    return np.column_stack([(function(theta + s) - function(theta - s)) / 2e-5 for s in steps])


def log_normal(value: float, log_variance: float) -> Estimate:
    log_variance = min(log_variance, 600.0)
    factor = math.exp(Z95 * math.sqrt(log_variance))
    return Estimate(
        value, value * math.sqrt(math.expm1(log_variance)), value / factor, value * factor
    )


def at_maximum(
    quantities: Sequence[Quantity],
    values_at: Callable[[Array], Array],
    theta: Array,
    information: Array,
) -> dict[str, Estimate]:
    variances = variances_of(jacobian(values_at, theta), information)
    estimates = {}
    for (name, is_positive), value, variance in zip(
        quantities, values_at(theta).tolist(), variances
    ):
        error = math.sqrt(variance)
        estimates[name] = Estimate(value, error, value - Z95 * error, value + Z95 * error)
        if is_positive:
            estimates[name] = log_normal(value, variance / max(value**2, 1e-300))
    return estimates


def from_draws(draws: Array) -> Estimate:
    """Of (chain, draw): the posterior mean and sd, and the central 95% interval."""
    lower, upper = np.quantile(draws, [0.025, 0.975]).tolist()
    return Estimate(float(draws.mean()), float(draws.std(ddof=1)), lower, upper, *diagnose(draws))


def doubts_about_density(density: Estimate) -> Iterator[str]:
    if density.cv > _POOR_CV:
        yield tr("Density is poorly known: its CV is {0}.").format(percent(density.cv, 0))


def doubts_about_draws(estimates: dict[str, Estimate]) -> Iterator[str]:
    """Of a Bayesian fit. A quantity that never varies has no diagnostics."""
    varying = [estimate for estimate in estimates.values() if estimate.error]
    return doubts_about_chains([e.r_hat for e in varying], [e.effective_samples for e in varying])
