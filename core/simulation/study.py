"""Simulates a survey many times, and fits each."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import require_between
from ..likelihood.histories import Histories, movements
from ..likelihood.structure import Structure
from ..likelihood.variance import variances_of
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..runtime.threads import batches, map_threads
from .fitting import Fitter
from .performance import Z95, Performance, performance
from .surveys import Sampler, Surveys
from .truth import Truth

WILD = 4.0
"""Durbach et al. drop an estimate that is this many times the truth, or more."""

_PAIRS_PER_BATCH = 400_000
_ENCOUNTERS_PER_BATCH = 100_000
_LARGEST_BATCH = 25


class Replicates(NamedTuple):
    """A value for each survey. The estimates are NaN where the fit failed."""

    n: Array
    r: Array
    m: Array
    abundance: Array
    log_se: Array
    """The standard error of log abundance."""
    sigma: Array
    lambda0: Array
    xi: Array


@dataclass(frozen=True, eq=False)
class Simulation:
    model: Model
    abundance: float
    """The truth, on the mask."""
    replicates: Replicates

    @property
    def failed(self) -> Array:
        return np.isnan(self.replicates.abundance)

    @property
    def wild(self) -> Array:
        return self.replicates.abundance >= WILD * self.abundance

    @property
    def kept(self) -> Array:
        return ~self.failed & ~self.wild

    @property
    def interval(self) -> tuple[Array, Array]:
        factor = np.exp(Z95 * np.minimum(self.replicates.log_se, 100))
        return self.replicates.abundance / factor, self.replicates.abundance * factor

    @cached_property
    def performance(self) -> Performance:
        """Of the kept replicates."""
        lower, upper = (end[self.kept] for end in self.interval)
        return performance(self.replicates.abundance[self.kept], lower, upper, self.abundance)


def simulate(
    landscape: Landscape,
    model: Model,
    detectors: Sites,
    replicates: int,
    seed: int = 1,
    truth: Truth | None = None,
    fit_covariates: bool = True,
    progress: Progress = SILENT,
) -> Simulation:
    require_between("REPLICATES", replicates, 1, limits.REPLICATES)
    truth = truth or Truth()
    sampler = Sampler(landscape, model, detectors, truth, progress.silent())
    structure, start = Structure.assumed(landscape, truth.actual(model), detectors, fit_covariates)
    start[structure.detection_at] = math.log(truth.lambda0_factor)
    if truth.day_effect is not None:
        shares = np.array([1 - truth.day_share, truth.day_share])
        by_day = np.array([[0.0], [1.0]])
        structure = replace(structure, exposure=structure.exposure * shares, time_design=by_day)
        start[structure.detection_at] -= math.log(shares @ [1, math.exp(truth.day_effect)])
        start = np.append(start, truth.day_effect)
    fitter = Fitter(structure, start)
    # The size depends on the problem alone, so that the number of threads changes no result.
    size = min(_PAIRS_PER_BATCH / max(fitter.pairs, 1), _ENCOUNTERS_PER_BATCH / sampler.size)

    def run(batch: slice) -> Replicates:
        surveys = sampler.draw(batch.stop - batch.start, generator(seed, batch.start))
        return _analyse(fitter, surveys, truth, sampler.is_fixed)

    parts = map_threads(run, batches(replicates, min(int(size), _LARGEST_BATCH)), progress)
    return Simulation(model, sampler.abundance, Replicates(*map(np.concatenate, zip(*parts))))


def _analyse(fitter: Fitter, surveys: Surveys, truth: Truth, is_fixed: bool) -> Replicates:
    met, structure = surveys.detections, fitter.structure

    def per_survey(animals: Array) -> Array:
        return np.bincount(surveys.survey[animals], minlength=surveys.count)

    n, m = per_survey(np.unique(met.animal)), per_survey(movements(*met))
    times = None if truth.day_effect is None else truth.is_daytime(met.time)[:, None] * 1.0
    # Without a movement σ has no estimate, however far the search goes.
    ranges = np.column_stack([np.cumsum(n) - n, np.cumsum(n)])[m > 0]
    thetas, information = fitter.fit(Histories.of(met.animal, met.site, None, times), ranges)

    estimates = np.full((5, surveys.count), np.nan)
    with np.errstate(all="ignore"):
        estimates[:, m > 0] = _estimates(structure, thetas, information, is_fixed)
    estimates[:, ~np.isfinite(estimates[:2]).all(axis=0)] = np.nan
    return Replicates(n, per_survey(met.animal) - n, m, *estimates)


def _estimates(structure: Structure, thetas: Array, information: Array, is_fixed: bool) -> Array:
    log_abundance, gradients = structure.log_abundance(thetas)
    abundance = np.exp(log_abundance)
    variance = variances_of(gradients, information) - is_fixed / abundance
    xi = thetas[:, structure.time_at :].sum(axis=1)
    shares = structure.exposure[0] / structure.exposure[0].sum()
    daily_mean = np.exp(thetas[:, structure.time_at :] @ structure.time_design.T) @ shares
    return np.array(
        [
            abundance,
            np.sqrt(np.maximum(variance, 0)),
            np.exp(thetas[:, structure.sigma_at]),
            structure.heights(thetas).mean(axis=1) * daily_mean,
            xi if structure.time_design.size else np.full(len(xi), np.nan),
        ]
    )
