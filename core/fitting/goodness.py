"""Goodness of fit: the survey set against surveys simulated from the fitted model."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..choices import Detector
from ..model.distances import hazards
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..simulation.encounters import Rates, recorded
from ..survey.records import Survey
from ..text import tr
from .observations import pooled_spread
from .pilot import Fit

_SURVEYS = 399
_POOR = 0.02


@dataclass(frozen=True, eq=False)
class Test:
    name: str
    advice: str
    observed: float
    simulated: Array

    @property
    def p_value(self) -> float:
        """Two-sided."""
        tail = min((self.simulated >= self.observed).sum(), (self.simulated <= self.observed).sum())
        return min(1.0, 2 * float(tail + 1) / (len(self.simulated) + 1))

    @property
    def is_poor(self) -> bool:
        return self.p_value < _POOR


def goodness_of_fit(fit: Fit, seed: int = 1, progress: Progress = SILENT) -> list[Test]:
    terms, theta, pairs = fit.summit.terms, fit.summit.theta, fit.summit.likelihood.pairs
    structure, observations, rng = terms.structure, terms.observations, generator(seed, 5)
    survey, animals = observations.survey, structure.animals(theta)
    exposure = structure.exposure @ np.exp(structure.time_design @ theta[structure.time_at :])
    exposure = exposure * (1.0 if structure.effort is None else structure.effort)
    expected = exposure[pairs.site] * hazards(terms.model(theta), structure.heights(theta), pairs)
    rates = Rates(pairs, expected, len(animals))

    def simulated(done: int) -> Survey:
        progress.update(done / _SURVEYS)
        met = rates.draw(np.repeat(np.arange(len(animals)), rng.poisson(animals)), rng)
        met = met._replace(site=observations.station[met.site])
        if observations.detector != Detector.COUNT:
            running = np.cumsum(survey.operation.usage, axis=1)[met.site]
            occasion = (running < rng.random((len(running), 1)) * running[:, -1:]).sum(axis=1)
            met = recorded(observations.detector, met._replace(time=occasion + met.time))
        seen, animal = np.unique(met.animal, return_inverse=True)
        return replace(survey, animals=[""] * len(seen), animal=animal, station=met.site)

    def statistics(data: Survey) -> tuple[Array, float, float]:
        each = np.bincount(data.animal, minlength=1)
        at_stations = np.bincount(data.station, minlength=len(survey.xy))
        spread = pooled_spread(data) if len(data.animal) else 0.0
        return at_stations, each.var() / max(each.mean(), 1), spread

    at_stations, by_animal, spread = map(
        np.array, zip(*map(statistics, [survey, *map(simulated, range(_SURVEYS))]))
    )
    usual = at_stations[1:].mean(axis=0) + 1e-9
    scaled = usual * (at_stations.sum(axis=1, keepdims=True) + 1e-9) / usual.sum()
    by_station = ((np.sqrt(at_stations) - np.sqrt(scaled)) ** 2).mean(axis=1)
    tests = (
        (
            tr("Variation between animals"),
            tr("Sexes may differ, which makes density too low: try fitting each by itself."),
            by_animal,
        ),
        (
            tr("Variation between stations"),
            tr("Try station covariates, such as being on a trail, or density covariates."),
            by_station,
        ),
        (
            tr("Spread of recaptures (m)"),
            tr("Try another detection function, such as HEX."),
            spread,
        ),
    )
    return [Test(name, advice, float(values[0]), values[1:]) for name, advice, values in tests]
