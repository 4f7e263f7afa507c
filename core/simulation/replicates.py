"""Simulates a survey many times, and fits each without returning to Python between steps."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, integers
from ..errors import require_between
from ..likelihood.histories import Histories, movements
from ..likelihood.information import expected_information
from ..likelihood.kernels import Tables, Work, fill_surfaces, score_animals
from ..likelihood.likelihood import Likelihood
from ..likelihood.maximiser import Maximiser, advance, begin, first_covariance, variances_of
from ..likelihood.structure import Structure
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.patchiness import patch_size
from ..runtime import limits
from ..runtime.jit import kernel
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..runtime.threads import batches, map_threads
from .performance import Z95, Performance, Statistic, mean_of, performance
from .truth import Surveys, SurveySimulator, Truth

_WIDENINGS = 2


@kernel
def _fit_each(
    tables: Tables,
    work: Work,
    histories: Histories,
    ranges: Array,
    search: Maximiser,
    covariance: Array,
    scores: Array,
    result: Array,
    thetas: Array,
    information: Array,
) -> None:
    """`thetas` holds the starts, and then the estimates."""
    for survey in range(len(ranges)):
        first = ranges[survey, 0]
        own = scores[: ranges[survey, 1] - first]
        begin(search, thetas[survey], covariance)
        searching = with_scores = len(own) > 0
        while searching:
            fill_surfaces(tables, work, search.trial, with_scores)
            score_animals(tables, work, histories, search.trial, first, with_scores, own)
            for k in range(len(result)):
                result[k] = -work.detected[k]
                for animal in range(len(own)):
                    result[k] += own[animal, k]
            searching = advance(search, result)
        for i in range(len(search.best)):
            thetas[survey, i] = search.best[i]
            for j in range(len(search.best)):
                information[survey, i, j] = (
                    search.information[i, j] + search.information[j, i]
                ) / 2


class Fitter:
    """Threads may share one. A fit whose σ outgrows the stored pairs is redone with wider ones."""

    def __init__(self, structure: Structure, start: Array) -> None:
        self.structure, self._start = structure, start
        self._levels = {0: Likelihood(structure, structure.radius_for(start))}

    @property
    def pairs(self) -> int:
        return len(self._levels[0].pairs.cell)

    def _likelihood(self, level: int) -> Likelihood:
        if level not in self._levels:
            self._levels[level] = Likelihood(self.structure, self._levels[0].radius * 1.7**level)
        return self._levels[level].copy()

    def fit(self, histories: Histories, ranges: Array) -> tuple[Array, Array]:
        """Estimates and information for each range of animals. NaN information is a failure."""
        size = self.structure.size
        thetas = np.tile(self._start, (len(ranges), 1))
        information = np.full((len(ranges), size, size), np.nan)
        pending, likelihood = np.arange(len(ranges)), self._likelihood(0)
        likelihood.move_to(self._start)
        scores = likelihood.scores(histories)
        covariance = first_covariance(scores[:, 1:], max(len(ranges), 1))
        for level in range(_WIDENINGS + 1):
            if not len(pending):
                break
            likelihood = self._likelihood(level) if level else likelihood
            found = np.tile(self._start, (len(pending), 1)), information[pending]
            data = likelihood.tables, likelihood.work, histories, integers(ranges[pending])
            _fit_each(
                *data, Maximiser.of_size(size), covariance, scores, np.zeros(1 + size), *found
            )
            thetas[pending], information[pending] = found
            if likelihood.is_dense:
                break
            needed = np.array([self.structure.radius_needed(theta) for theta in found[0]])
            pending = pending[needed > likelihood.radius]
        return thetas, information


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
    truth: Array
    density: Array
    """This and the truth are the region's mean, per square metre."""
    log_se: Array
    """The standard error of log density."""
    abundance: Array
    """On the mask."""
    sigma: Array
    lambda0: Array
    xi: Array


@dataclass(frozen=True, eq=False)
class Simulation:
    model: Model
    abundance: float
    """The animals expected on the mask."""
    replicates: Replicates
    spatial_error: float = 0.0
    """What the layout's sample of the patches adds to each survey's own standard error."""

    @property
    def failed(self) -> Array:
        return np.isnan(self.replicates.density)

    @property
    def wild(self) -> Array:
        return self.replicates.density >= WILD * self.replicates.truth

    @property
    def kept(self) -> Array:
        return ~self.failed & ~self.wild

    @property
    def interval(self) -> tuple[Array, Array]:
        factor = np.exp(Z95 * np.minimum(self.replicates.log_se, 100))
        return self.replicates.density / factor, self.replicates.density * factor

    @cached_property
    def total_coverage(self) -> Statistic:
        """Of the intervals that allow for patchiness, among the kept replicates."""
        own = self.replicates
        spread = np.sqrt(own.log_se**2 + math.log1p(self.spatial_error**2))[self.kept]
        return mean_of(np.abs(np.log((own.density / own.truth)[self.kept])) <= Z95 * spread)

    @cached_property
    def performance(self) -> Performance:
        """Of the kept replicates."""
        columns = self.replicates.density, *self.interval, self.replicates.truth
        return performance(*(column[self.kept] for column in columns))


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
    fit_covariates &= truth.fits_covariates
    simulator = SurveySimulator(landscape, model, detectors, truth, progress.silent())
    structure, start = Structure.assumed(
        landscape, truth.actual(landscape, model), detectors, fit_covariates
    )
    start[structure.detection_at] = math.log(truth.lambda0_factor)
    if truth.day_effect is not None:
        shares = np.array([1 - truth.day_share, truth.day_share])
        by_day = np.array([[0.0], [1.0]])
        structure = replace(structure, exposure=structure.exposure * shares, time_design=by_day)
        start[structure.detection_at] -= math.log(shares @ [1, math.exp(truth.day_effect)])
        start = np.append(start, truth.day_effect)
    fitter, census, patches = Fitter(structure, start), 0.0, patch_size(landscape, model)
    sample = structure.representation(start, simulator.coverage, patches)
    if simulator.is_fixed or (structure.has_site_covariates and model.patchiness):
        planned = landscape, truth.actual(landscape, model), detectors, progress.silent()
        if information := expected_information(*planned, covariates=fit_covariates):
            census = model.density * information.census_variance if simulator.is_fixed else 0.0
            sample = (
                information.representation(patches) if structure.has_site_covariates else sample
            )
    # The size depends on the problem alone, so that the number of threads changes no result.
    size = min(_PAIRS_PER_BATCH / max(fitter.pairs, 1), _ENCOUNTERS_PER_BATCH / simulator.size)

    def run(batch: slice) -> Replicates:
        surveys = simulator.draw(batch.stop - batch.start, generator(seed, batch.start))
        return _analyse(fitter, surveys, truth, census)

    parts = map_threads(run, batches(replicates, min(int(size), _LARGEST_BATCH)), progress)
    results = Replicates(*map(np.concatenate, zip(*parts)))
    return Simulation(model, simulator.abundance, results, sample.error(model.patchiness))


def _analyse(fitter: Fitter, surveys: Surveys, truth: Truth, census: float) -> Replicates:
    """`census`, divided by density, is the variance that a fixed population saves."""
    met, structure = surveys.detections, fitter.structure

    def per_survey(animals: Array) -> Array:
        return np.bincount(surveys.survey[animals], minlength=surveys.count)

    n, m = per_survey(np.unique(met.animal)), per_survey(movements(*met))
    times = None if truth.day_effect is None else truth.is_daytime(met.time)[:, None] * 1.0
    # Without a movement σ has no estimate, however far the search goes.
    ranges = np.column_stack([np.cumsum(n) - n, np.cumsum(n)])[m > 0]
    thetas, information = fitter.fit(Histories.of(met.animal, met.site, None, times), ranges)

    estimates = np.full((6, surveys.count), np.nan)
    with np.errstate(all="ignore"):
        estimates[:, m > 0] = _estimates(structure, thetas, information, census)
    estimates[:, ~np.isfinite(estimates[:2]).all(axis=0)] = np.nan
    return Replicates(n, per_survey(met.animal) - n, m, surveys.density, *estimates)


def _estimates(structure: Structure, thetas: Array, information: Array, census: float) -> Array:
    log_density, gradients = structure.log_density(thetas)
    density = np.exp(log_density)
    variance = variances_of(gradients, information) - census / density
    xi = thetas[:, structure.time_at :].sum(axis=1)
    shares = structure.exposure[0] / structure.exposure[0].sum()
    daily_mean = np.exp(thetas[:, structure.time_at :] @ structure.time_design.T) @ shares
    return np.array(
        [
            density,
            np.sqrt(np.maximum(variance, 0)),
            structure.piece_animals(thetas).sum(axis=1),
            np.exp(thetas[:, structure.sigma_at]),
            structure.heights(thetas).mean(axis=1) * daily_mean,
            xi if structure.time_design.size else np.full(len(xi), np.nan),
        ]
    )
