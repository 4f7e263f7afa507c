"""Simulates a programme many times, and tests each series for a trend by both analyses."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Array
from ..assessment.cautions import FEWEST_MOVEMENTS
from ..likelihood.structure import Contrasts, Structure
from ..likelihood.variation_terms import VariationTerms
from ..model.analysis import Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.thinning import thinned
from ..model.variation import ALIKE
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..runtime.threads import batches, map_threads
from ..simulation.fitter import Fitter
from ..simulation.performance import Statistic, mean_of
from ..simulation.replicates import analyse
from ..simulation.truth import Departures
from .errors import RepeatedSurvey
from .power import Programme
from .series import SeriesSimulator

_PAIRS_PER_BATCH = 400_000
_DRAWS_PER_BATCH = 300_000
_LARGEST_BATCH = 10
_HALVINGS = 50


@dataclass(frozen=True, eq=False)
class Slopes:
    """One analysis's estimate of the log of the yearly ratio in each series; NaN if it failed."""

    values: Array
    errors: Array
    """The standard errors that the analysis reports."""
    critical: float

    @property
    def failed(self) -> int:
        """How many series gave no estimate."""
        return int(np.isnan(self.values).sum())

    @property
    def power(self) -> Statistic:
        """The share of all series in which the test found a trend."""
        return mean_of(np.abs(self.values) > self.critical * self.errors)

    @property
    def se(self) -> float:
        """The standard deviation of the estimated yearly ratios."""
        ratios = np.exp(self.values[~np.isnan(self.values)].clip(-100, 100))
        return float(ratios.std(ddof=1)) if len(ratios) > 1 else math.nan


class Trials(NamedTuple):
    """What each analysis made of the same simulated series."""

    shared: Slopes
    afresh: Slopes


def shared_slopes(animals: Array, times: Array) -> tuple[Array, Array]:
    """The trend and its standard error as `fit` finds them, from the `animals` of (series, survey).

    With one layout and shared detection, the likelihood is that of the histories, which is free of
    the trend, times a Poisson term for each survey's number of animals. So its maximum is where the
    animals' mean time is as expected.
    """
    total = animals.sum(axis=1)
    has_top = (total > animals[:, 0]) & (total > animals[:, -1])
    seen, slope = animals @ times / np.maximum(total, 1), np.zeros(len(total))
    for step in 20 / times[1] / 2.0 ** np.arange(_HALVINGS):
        shares = special.softmax(np.outer(slope, times), axis=1)
        slope += step * np.sign(seen - shares @ times)
    information = total * (shares * (times - seen[:, None]) ** 2).sum(axis=1)
    return np.where(has_top, slope, np.nan), np.where(has_top, information, np.nan) ** -0.5


def afresh_slopes(logs: Array, errors: Array, times: Array) -> tuple[Array, Array]:
    """The slope of each series' `logs` of density, weighted by their `errors`; and its own error.

    A survey whose fit failed is left out.
    """
    is_fitted = np.isfinite(logs) & (errors > 0)
    weights = np.where(is_fitted, errors, np.inf) ** -2.0
    weights[is_fitted.sum(axis=1) < 2] = np.nan
    centred = times - (weights @ times / weights.sum(axis=1))[:, None]
    information = (weights * centred**2).sum(axis=1)
    slope = (weights * centred * np.where(is_fitted, logs, 0.0)).sum(axis=1) / information
    return slope, information**-0.5


def _fitter(
    landscape: Landscape, model: Model, detectors: Sites, analysis: Analysis, encounters: float
) -> Fitter:
    fitted = replace(analysis.fitted(model), variation=ALIKE)
    cells = thinned(landscape, model.by_class)
    structure, start = Structure.assumed(cells, fitted, detectors, analysis.covariates)
    if analysis.variation:
        structure = structure.with_variation(VariationTerms.expecting(model.variation, encounters))
        start = np.append(start, structure.variation.start)
    contrasts = Contrasts(structure, len(fitted.shares))
    far_ratio = 1.0 if analysis.variation else model.variation.far_ratio
    return Fitter(contrasts, contrasts.start_for(fitted, start), far_ratio)


def simulate_series(
    survey: RepeatedSurvey,
    programme: Programme,
    detection_variation: float,
    analysis: Analysis,
    replicates: int,
    seed: int = 1,
    progress: Progress = SILENT,
) -> Trials:
    """Simulates so many series of `survey`, and fits the terms of `analysis` to each in both ways.

    The result depends on `seed`, but not on the number of threads.
    """
    setting = survey.landscape, survey.expected.model, survey.detectors.working
    simulator = SeriesSimulator(
        *setting, programme, survey.survival, detection_variation, survey.years
    )
    fitter = _fitter(*setting, analysis, simulator.most_encounters)
    pairs = max(fitter.pairs, 1) * programme.surveys
    size = min(_PAIRS_PER_BATCH / pairs, _DRAWS_PER_BATCH / simulator.size, _LARGEST_BATCH)

    def run(batch: slice) -> Array:
        surveys = simulator.draw(batch.stop - batch.start, generator(seed, batch.start))
        fits = analyse(fitter, surveys, Departures(), 0.0)
        return np.reshape([fits.n, fits.m, fits.density, fits.log_se], (4, -1, programme.surveys))

    parts = map_threads(run, batches(replicates, max(int(size), 1)), progress)
    animals, moves, density, errors = np.concatenate(parts, axis=1)
    animals[moves.sum(axis=1) < FEWEST_MOVEMENTS] = 0  # `fit` refuses such a series.
    shared = shared_slopes(animals, programme.times)
    afresh = afresh_slopes(np.log(density), errors, programme.times)
    return Trials(Slopes(*shared, programme.critical), Slopes(*afresh, programme.critical))
