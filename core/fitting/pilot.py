"""Fits Dorazio and Karanth's model to a survey, by maximum likelihood or by sampling."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..choices import Function
from ..errors import InputError
from ..likelihood.climb import Maximum, first_covariance, maximise
from ..likelihood.histories import Histories
from ..likelihood.likelihood import Likelihood
from ..likelihood.sampler import LogDensity, Sampling, sample
from ..likelihood.variance import covariance_of
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..runtime.threads import batches, map_threads
from ..text import tr
from . import estimates
from .estimates import Estimate
from .observations import offsets_from_centroids
from .terms import Terms

_WIDENINGS = 4
_PLAUSIBLE_DRAWS = 40


@dataclass(frozen=True, eq=False)
class Summit:
    """The maximum of the likelihood, or of the posterior."""

    terms: Terms
    likelihood: Likelihood
    theta: Array
    value: float
    covariance: Array


@dataclass(frozen=True, eq=False)
class Fit:
    summit: Summit
    estimates: dict[str, Estimate]
    plausible: Array
    """Some values of θ that show its uncertainty."""
    traces: dict[str, Array] | None = None
    """Of a Bayesian fit: (chain, draw) for each quantity."""

    @property
    def aic(self) -> float:
        """Without constants, so only for comparing fits of the same data. NaN if Bayesian."""
        return math.nan if self.traces else 2 * (len(self.summit.theta) - self.summit.value)


def _scaled_start(likelihood: Likelihood, histories: Histories, theta: Array) -> Array:
    """The intercepts at which the expected animals and detections are those that were seen."""
    structure, theta = likelihood.structure, theta.copy()
    likelihood.move_to(theta, with_scores=False)
    hazard, animals = likelihood.work.sums[0, 0], structure.animals(theta)[likelihood.reached]
    factors = np.exp(np.arange(-20, 12, 0.5))
    seen = np.array([animals @ -np.expm1(-factor * hazard) for factor in factors]) + 1e-300
    each = max(histories.detections.sum() / histories.animals, 1.05)
    best = int(np.argmin(np.abs(factors * (animals @ hazard) / seen - each)))
    theta[0] += math.log(histories.animals / seen[best])
    theta[structure.detection_at] += math.log(factors[best])
    return theta


def _radius_holding_all(terms: Terms, sigma: float) -> float:
    """Far enough from any one of an animal's stations to reach wherever its centre may be."""
    survey, landscape = terms.observations.survey, terms.landscape
    stray = landscape.tree.query(survey.xy[survey.station])[0].max()
    # The half-normal keeps a centre near the centroid; with a longer tail it may be at either end.
    stretch = 1 if terms.guess.function in (Function.HHN, Function.HN) else 2
    away = stretch * offsets_from_centroids(survey).max()
    return max(away, stray) + 2 * sigma + landscape.cell_size


def climb_to_summit(terms: Terms, with_prior: bool = False, progress: Progress = SILENT) -> Summit:
    structure, histories = terms.structure, terms.observations.histories
    theta = np.zeros(structure.size)
    theta[structure.detection_at] = -5.0
    theta[structure.sigma_at : structure.time_at] = np.log(terms.guess.curve_parameters)
    radius = max(structure.radius_for(theta), _radius_holding_all(terms, terms.guess.sigma))
    for attempt in range(_WIDENINGS):
        likelihood = Likelihood(structure, radius, progress.silent())
        theta = theta if attempt else _scaled_start(likelihood, histories, theta)
        top = _climb(terms, likelihood, theta, with_prior, progress)
        covariance = covariance_of(top.information)
        if covariance is None:
            raise _not_estimable(terms, top)
        theta, generous = top.theta, top.theta.copy()
        generous[structure.sigma_at] += min(
            3 * covariance[structure.sigma_at, structure.sigma_at] ** 0.5, 0.7
        )
        if (
            structure.radius_needed(generous if with_prior else theta) <= radius
            or likelihood.is_dense
        ):
            break
        radius = max(1.3 * radius, structure.radius_for(generous))
    return Summit(terms, likelihood, theta, top.value, covariance)


def _climb(
    terms: Terms, likelihood: Likelihood, start: Array, with_prior: bool, progress: Progress
) -> Maximum:
    histories = terms.observations.histories

    def objective(theta: Array) -> Array:
        return likelihood.evaluate(theta, histories) + (terms.log_prior(theta) if with_prior else 0)

    likelihood.move_to(start)
    return maximise(
        objective, start, first_covariance(likelihood.scores(histories)[:, 1:]), progress
    )


def _not_estimable(terms: Terms, top: Maximum) -> InputError:
    name = "sigma"
    if np.isfinite(top.information).all():
        name = terms.names[int(np.argmax(np.abs(np.linalg.eigh(top.information)[1][:, 0])))]
    message = tr(
        "The model cannot be fitted, because the data say too little about “{0}”. There may be too "
        "few recaptures: use fewer covariates or a simpler detection function, or gather more data."
    )
    return InputError("DETECTIONS", message.format(name))


def _values_at(summit: Summit, likelihood: Likelihood, theta: Array) -> Array:
    likelihood.move_to(theta, with_scores=False)
    return summit.terms.values(theta, likelihood.total_hazard())


def by_likelihood(summit: Summit, seed: int = 1) -> Fit:
    found = estimates.at_maximum(
        summit.terms.quantities,
        lambda theta: _values_at(summit, summit.likelihood, theta),
        summit.theta,
        np.linalg.inv(summit.covariance),
    )
    # The animals that were missed vary about their expected number, as a Poisson count does.
    missed = found["undetected"]
    variance = math.log1p(missed.cv**2 + 1 / missed.value) if missed.value > 1e-9 else 0.0
    found["undetected"] = estimates.log_normal(missed.value, variance)
    noise = generator(seed, 4).standard_normal((_PLAUSIBLE_DRAWS // 2, len(summit.theta)))
    away = noise @ np.linalg.cholesky(summit.covariance).T
    return Fit(summit, found, summit.theta + np.vstack([away, -away]))


def by_sampling(summit: Summit, sampling: Sampling, progress: Progress = SILENT) -> Fit:
    """`summit` is that of the posterior."""
    terms, histories = summit.terms, summit.terms.observations.histories

    def new_log_density() -> LogDensity:
        own = summit.likelihood.copy()
        return lambda theta: own.evaluate(theta, histories, False)[0] + terms.log_prior(theta)[0]

    chains = sample(
        new_log_density, summit.theta, summit.covariance, sampling, progress.part(0, 0.8)
    )
    distinct, which = np.unique(chains.reshape(-1, len(summit.theta)), axis=0, return_inverse=True)

    def derive(batch: slice) -> list[Array]:
        own = summit.likelihood.copy()
        return [_values_at(summit, own, theta) for theta in distinct[batch]]

    values = np.vstack(map_threads(derive, batches(len(distinct), 100), progress.part(0.8, 1)))
    columns = values[which.ravel()].T.reshape(-1, *chains.shape[:2])
    traces = {quantity.name: column for quantity, column in zip(terms.quantities, columns)}
    traces["undetected"] = generator(sampling.seed, 4).poisson(traces["undetected"].clip(0, 1e15))
    found = {name: estimates.from_draws(draws) for name, draws in traces.items()}
    pooled = chains.reshape(-1, len(summit.theta))
    plausible = pooled[np.linspace(0, len(pooled) - 1, 3 * _PLAUSIBLE_DRAWS).astype(int)]
    return Fit(summit, found, plausible, traces)
