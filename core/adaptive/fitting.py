"""Fits the joint model, and estimates the animals that are really at the sites."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..choices import IndexType
from ..fitting import estimates
from ..fitting.estimates import Estimate, Quantity
from ..likelihood.climb import Maximum, first_covariance, maximise
from ..likelihood.sampler import LogDensity, Sampling, sample
from ..likelihood.variance import variances_of
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..runtime.threads import batches, map_threads
from .joint import Joint

_PRIOR_SD = 10.0
_NARROW_PRIOR_SD = 2.0
_LARGEST_SIGMA = 10_000.0
_PLAUSIBLE_DRAWS = 100


@dataclass(frozen=True, eq=False)
class AdaptiveFit:
    estimates: dict[str, Estimate]
    sites: Array
    """(site, abundance, its sd, and its lower and upper 95% limits)."""
    traces: dict[str, Array] | None = None


def first_theta(joint: Joint, curve: Sequence[float]) -> Array:
    """`curve` is a guess at σ and any shape."""
    animals, surveyed = max(joint.detected.sum(), 1), joint.is_surveyed
    per_site = 1.5 * animals / joint.area[surveyed].sum() * joint.area.mean()
    theta = [math.log(per_site), *[0.0] * (joint.index_at - 1)]
    if joint.has_index:
        is_count = joint.index_type == IndexType.COUNT
        theta.append(math.log(max(np.nanmean(joint.index), 0.1) / per_site) if is_count else 0.0)
    hazard = 0.0
    for captures in joint.captures:
        captures.likelihood.move_to(np.append([0.0, -7.0], np.log(curve)), with_scores=False)
        hazard += captures.likelihood.total_hazard().mean() * joint.area[captures.sites].sum()
    detections = sum(captures.histories.detections.sum() for captures in joint.captures)
    log_peak = -7.0 + math.log(
        max(detections, 1) / (per_site * hazard / joint.area.mean() + 1e-300)
    )
    return np.array([*theta, *[0.0] * joint.is_patchy, min(log_peak, 1.0), *np.log(curve)])


def log_prior(joint: Joint, theta: Array, start: Array) -> Array:
    """Wong et al.'s: p0 and σ uniform, and coefficients nearly flat; then its gradient."""
    at, sd = joint.detection_at, np.full(len(theta), _PRIOR_SD)
    sd[at : at + 2], sd[at + 2 :] = np.inf, _NARROW_PRIOR_SD
    if joint.is_patchy:
        sd[at - 1] = _NARROW_PRIOR_SD
    away = (theta - start * (np.arange(len(theta)) > at + 1)) / sd
    peak = math.exp(min(theta[at], 50))
    value, gradient = -away @ away / 2 + theta[at] - peak + theta[at + 1], -away / sd
    gradient[at : at + 2] = 1 - peak, 1
    is_possible = theta[at + 1] < max(math.log(_LARGEST_SIGMA), start[at + 1] + 2)
    return np.append(value if is_possible else -np.inf, gradient)


def climb(
    joint: Joint, start: Array, with_prior: bool = False, progress: Progress = SILENT
) -> Maximum:
    def objective(theta: Array) -> Array:
        summed = joint.at(theta)
        prior = log_prior(joint, theta, start) if with_prior else 0
        return np.append(summed.value, summed.scores.sum(axis=0)) + prior

    with np.errstate(all="ignore"):
        return maximise(objective, start, first_covariance(joint.at(start).scores), progress)


def _quantities(joint: Joint, covariates: Sequence[str], size: int) -> list[Quantity]:
    names = ["index_rate"] * joint.has_index + ["dispersion"] * joint.is_patchy
    names += ["p0", "sigma", "shape"][: size - joint.detection_at]
    return [*(Quantity(f"beta_{name}", False) for name in covariates), *map(Quantity, names)]


def _values(joint: Joint, theta: Array) -> Array:
    """Of the quantities, for one θ or a row for each of many."""
    values = theta.copy()
    values[..., joint.index_at :] = np.exp(theta[..., joint.index_at :])
    values[..., joint.detection_at] = -np.expm1(-values[..., joint.detection_at])
    return values[..., 1:]


def estimates_at(joint: Joint, top: Maximum, covariates: Sequence[str] = ()) -> dict[str, Estimate]:
    """The total's variance is that of the sites' N given θ, plus that which θ passes on."""
    summed, steps = joint.at(top.theta, False, False), 1e-5 * np.eye(len(top.theta))
    total = float(summed.mean.sum())
    slope = (
        np.array([joint.at(top.theta + s, False, False).mean.sum() - total for s in steps]) / 1e-5
    )
    variance = summed.variance.sum() + float(variances_of(slope, top.information))
    seen = int(joint.detected.sum())
    # The animals that were seen are certain, so the interval is log-normal in the rest.
    unseen = max(total - seen, 1e-9)
    rest = estimates.log_normal(unseen, math.log1p(variance / unseen**2))
    whole = Estimate(total, rest.error, seen + rest.lower, seen + rest.upper)
    quantities = _quantities(joint, covariates, len(top.theta))
    others = estimates.at_maximum(
        quantities, lambda t: _values(joint, t), top.theta, top.information
    )
    others["p0"] = others["p0"]._replace(upper=min(others["p0"].upper, 1.0))
    return {"density": whole.times(1 / joint.area.sum()), "total": whole, **others}


def _site_summaries(joint: Joint, thetas: Array, progress: Progress) -> Array:
    chance = np.zeros((len(joint.area), 1))
    for theta in thetas:
        progress.check()
        own = joint.undetected(theta) / len(thetas)
        chance = np.pad(chance, ((0, 0), (0, max(own.shape[1] - chance.shape[1], 0))))
        chance[:, : own.shape[1]] += own
    unseen, running = np.arange(chance.shape[1]), np.cumsum(chance, axis=1)
    mean = chance @ unseen
    spread = np.sqrt(np.maximum(chance @ unseen**2 - mean**2, 0))
    lower, upper = (joint.detected + (running < level).sum(axis=1) for level in (0.025, 0.975))
    return np.column_stack([joint.detected + mean, spread, lower, upper])


def _covariance(top: Maximum) -> Array:
    """A direction that the data leave open, as dispersion in Poisson data, is given an sd of 2."""
    values, vectors = np.linalg.eigh(top.information)
    return (vectors / np.maximum(values, _NARROW_PRIOR_SD**-2)) @ vectors.T


def by_likelihood(
    joint: Joint, top: Maximum, covariates: Sequence[str], seed: int, progress: Progress
) -> AdaptiveFit:
    thetas = generator(seed, 4).multivariate_normal(top.theta, _covariance(top), _PLAUSIBLE_DRAWS)
    sites = _site_summaries(joint, thetas, progress)
    sites[:, 0] = joint.at(top.theta, False, False).mean
    return AdaptiveFit(estimates_at(joint, top, covariates), sites)


def by_sampling(
    joint: Joint,
    top: Maximum,
    start: Array,
    covariates: Sequence[str],
    sampling: Sampling,
    progress: Progress,
) -> AdaptiveFit:
    """`top` is the posterior's, climbed from `start`."""

    def new_log_density() -> LogDensity:
        own = joint.copy()

        def log_density(theta: Array) -> float:
            with np.errstate(all="ignore"):
                return float(own.at(theta, True, False).value + log_prior(own, theta, start)[0])

        return log_density

    chains = sample(new_log_density, top.theta, _covariance(top), sampling, progress.part(0, 0.7))
    pooled = chains.reshape(-1, len(top.theta))

    def draw_totals(batch: slice) -> list[int]:
        own, rng, totals = joint.copy(), generator(sampling.seed, 4, batch.start), []
        for theta in pooled[batch]:
            running = np.cumsum(own.undetected(theta), axis=1)
            totals.append(own.detected.sum() + (running < rng.random((len(running), 1))).sum())
        return totals

    totals = np.concatenate(
        map_threads(draw_totals, batches(len(pooled), 100), progress.part(0.7, 1))
    )
    totals = totals.reshape(chains.shape[:2])
    names = [quantity.name for quantity in _quantities(joint, covariates, len(top.theta))]
    traces = {"density": totals / joint.area.sum(), "total": totals}
    traces.update(zip(names, np.moveaxis(_values(joint, chains), -1, 0)))
    sites = _site_summaries(
        joint, pooled[:: max(1, len(pooled) // (3 * _PLAUSIBLE_DRAWS))], progress
    )
    return AdaptiveFit({n: estimates.from_draws(d) for n, d in traces.items()}, sites, traces)
