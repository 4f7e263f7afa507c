"""Simulates a survey many times, and fits each."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import require_between
from ..likelihood.histories import Records, movements, records_by_occasion
from ..likelihood.information import expected_information
from ..likelihood.maximiser import variances_of
from ..likelihood.structure import Contrasts, Structure
from ..likelihood.variation_terms import VariationTerms
from ..model.analysis import USUAL_ANALYSIS, Analysis
from ..model.encounters import Encounters
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.patchiness import patch_size
from ..model.variation import ALIKE
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..runtime.threads import batches, map_threads
from .fitter import Fitter
from .performance import Z95, Performance, Statistic, mean_of, performance
from .truth import Departures, Surveys, SurveySimulator

WILD = 4.0
"""Durbach et al. drop an estimate that is this many times the truth, or more."""

_PAIRS_PER_BATCH = 400_000
_ENCOUNTERS_PER_BATCH = 100_000
_LARGEST_BATCH = 25


class Replicates(NamedTuple):
    """A value for each survey. The estimates are NaN where the fit failed."""

    n: Array
    """Animals detected."""
    r: Array
    """Recaptures."""
    m: Array
    """Movements between detectors."""
    truth: Array
    """The region's true mean density, per square metre."""
    density: Array
    """The estimate of that."""
    log_se: Array
    """The standard error of log density."""
    abundance: Array
    """The estimated number of animals on the mask."""
    sigma: Array
    lambda0: Array
    xi: Array
    """The estimated day effect, if one was simulated."""
    by_class: Array
    """(survey, class): the density of each class that is fitted."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """The results of many simulated surveys of one model."""

    model: Model
    abundance: float
    """The animals expected on the mask."""
    replicates: Replicates
    spatial_error: float = 0.0
    """What the layout's sample of the patches adds to each survey's own standard error."""

    @property
    def failed(self) -> Array:
        """Whether each survey gave no estimate."""
        return np.isnan(self.replicates.density)

    @property
    def wild(self) -> Array:
        """Whether each estimate was four or more times the truth."""
        return self.replicates.density >= WILD * self.replicates.truth

    @property
    def kept(self) -> Array:
        """Whether each survey counts in the performance, having neither failed nor been wild."""
        return ~self.failed & ~self.wild

    @property
    def interval(self) -> tuple[Array, Array]:
        """The lower and upper limits of each survey's 95% interval for density."""
        factor = np.exp(Z95 * np.minimum(self.replicates.log_se, 100))
        return self.replicates.density / factor, self.replicates.density * factor

    @cached_property
    def total_coverage(self) -> Statistic:
        """The share of kept replicates whose interval, widened for patchiness, holds the truth."""
        replicates = self.replicates
        spread = np.sqrt(replicates.log_se**2 + math.log1p(self.spatial_error**2))[self.kept]
        return mean_of(
            np.abs(np.log((replicates.density / replicates.truth)[self.kept])) <= Z95 * spread
        )

    @property
    def class_cvs(self) -> list[float]:
        """The CV of each fitted class's density, over the kept replicates.

        Empty without classes.
        """
        replicates, shares = self.replicates, self.model.shares
        if replicates.by_class.shape[1] < 2 or self.kept.sum() < 2:
            return []
        ratios = (replicates.by_class / np.outer(replicates.truth, shares))[self.kept]
        return [float(value) for value in ratios.std(axis=0) / ratios.mean(axis=0)]

    @cached_property
    def performance(self) -> Performance:
        """The CV, bias, RMSE and coverage of density, over the kept replicates."""
        columns = self.replicates.density, *self.interval, self.replicates.truth
        return performance(*(column[self.kept] for column in columns))


def simulate(
    landscape: Landscape,
    model: Model,
    detectors: Sites,
    replicates: int,
    seed: int = 1,
    truth: Departures | None = None,
    fit_covariates: bool = True,
    progress: Progress = SILENT,
    analysis: Analysis = USUAL_ANALYSIS,
) -> Simulation:
    """Simulates so many surveys at these detectors, and fits each by maximum likelihood.

    The animals follow `model`, except as `truth` departs from it, and `analysis` says which of its
    terms are fitted. `fit_covariates=False` is the same as an analysis without covariates. One
    with variation estimates both its terms, with their prior, even if the animals are alike. The
    result depends on `seed`, but not on the number of threads.
    """
    require_between("REPLICATES", replicates, 1, limits.REPLICATES)
    departures, detectors = truth or Departures(), detectors.working
    fit_covariates &= analysis.covariates
    simulator = SurveySimulator(landscape, model, detectors, departures, progress.silent())
    fitted = replace(analysis.fitted(departures.actual(landscape, model)), variation=ALIKE)
    structure, start = Structure.assumed(landscape, fitted, detectors, fit_covariates)
    start[structure.detection_at] = math.log(departures.lambda0_factor)
    if analysis.variation:
        terms = VariationTerms.expecting(model.variation, simulator.most_encounters)
        structure = structure.with_variation(terms)
        start = np.append(start, structure.variation.start)
    if (day_effect := departures.day_effect) is not None:
        night_and_day = np.array([1 - departures.day_share, departures.day_share])
        structure = structure.with_time_classes(night_and_day, np.array([[0.0], [1.0]]))
        start[structure.detection_at] -= math.log(night_and_day @ [1, math.exp(day_effect)])
        start = np.append(start, day_effect)
    contrasts = Contrasts(structure, len(fitted.shares))
    far_ratio = 1.0 if analysis.variation else model.variation.far_ratio
    fitter = Fitter(contrasts, contrasts.start_for(fitted, start), far_ratio)
    census_variance = 0.0
    patches = patch_size(landscape, model)
    sample = structure.representation(start, simulator.coverage, patches)
    if simulator.is_fixed or (structure.has_site_covariates and model.patchiness):
        planned = landscape, fitted, detectors, progress.silent()
        if information := expected_information(*planned, covariates=fit_covariates):
            census_variance = (
                model.density * information.census_variance if simulator.is_fixed else 0.0
            )
            sample = (
                information.representation(patches) if structure.has_site_covariates else sample
            )
    # The size depends on the problem alone, so that the number of threads changes no result.
    size = min(_PAIRS_PER_BATCH / max(fitter.pairs, 1), _ENCOUNTERS_PER_BATCH / simulator.size)

    def run(batch: slice) -> Replicates:
        surveys = simulator.draw(batch.stop - batch.start, generator(seed, batch.start))
        return analyse(fitter, surveys, departures, census_variance)

    parts = map_threads(run, batches(replicates, min(int(size), _LARGEST_BATCH)), progress)
    results = Replicates(*map(np.concatenate, zip(*parts)))
    return Simulation(model, simulator.abundance, results, sample.error(model.patchiness))


def analyse(
    fitter: Fitter, surveys: Surveys, departures: Departures, census_variance: float
) -> Replicates:
    """Fits a batch of surveys.

    `census_variance`, divided by density, is the variance that a fixed population saves.
    """
    met, contrasts = surveys.detections, fitter.contrasts
    exposure, learns = fitter.structure.stations_exposure, fitter.structure.learns

    def per_survey(animals: Array) -> Array:
        return np.bincount(surveys.survey[animals], minlength=surveys.count)

    def times(detections: Encounters) -> Array | None:
        return (
            None
            if departures.day_effect is None
            else departures.is_daytime(detections.time)[:, None] * 1.0
        )

    def records(survey: int) -> Records:
        detections = met.take(surveys.survey[met.animal] == survey)
        found = records_by_occasion(detections, exposure, learns, times(detections))
        return found._replace(kind=surveys.kind[np.unique(detections.animal)])

    moved = movements(*met)
    n, m = per_survey(np.unique(met.animal)), per_survey(moved)
    # Without a movement σ has no estimate, however far the search goes.
    kinds = surveys.kind[moved] * (contrasts.classes > 1)
    can_fit = np.all(
        [per_survey(moved[kinds == kind]) for kind in range(contrasts.classes)], axis=0
    )
    if contrasts.classes > 1 or learns or fitter.structure.variation:
        thetas, information = fitter.fit_records(list(map(records, np.flatnonzero(can_fit))))
    else:
        ranges = np.column_stack([np.cumsum(n) - n, np.cumsum(n)])[can_fit]
        thetas, information = fitter.fit(
            records_by_occasion(met, exposure, False, times(met)).histories, ranges
        )

    estimates = np.full((6 + contrasts.classes, surveys.count), np.nan)
    with np.errstate(all="ignore"):
        estimates[:, can_fit] = _estimates(contrasts, thetas, information, census_variance)
    estimates[:, ~np.isfinite(estimates[:2]).all(axis=0)] = np.nan
    return Replicates._make(
        [n, per_survey(met.animal) - n, m, surveys.density, *estimates[:6], estimates[6:].T]
    )


def _estimates(
    contrasts: Contrasts, thetas: Array, information: Array, census_variance: float
) -> Array:
    log_density, gradients = contrasts.log_density(thetas)
    structure = contrasts.structure
    density = np.exp(log_density)
    pooled = contrasts.pooled(thetas)
    variance = variances_of(gradients, information) - census_variance / density
    xi = pooled[:, structure.time_at :].sum(axis=1)
    shares = structure.stations_exposure.time_shares
    daily_mean = np.exp(pooled[:, structure.time_at :] @ structure.time_design.T) @ shares
    return np.array(
        [
            density,
            np.sqrt(np.maximum(variance, 0)),
            structure.piece_animals(pooled).sum(axis=1),
            np.exp(pooled[:, structure.sigma_at]),
            structure.heights(pooled)[:, structure.station_sites].mean(axis=1) * daily_mean,
            xi if structure.time_design.size else np.full(len(xi), np.nan),
            *(density * contrasts.shares(thetas).T),
        ]
    )
