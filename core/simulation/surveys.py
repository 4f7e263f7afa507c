"""Draws whole surveys: populations, their encounters, and what the detectors record."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..choices import Distribution
from ..likelihood.structure import NEGLIGIBLE
from ..model.distances import distances, hazards
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from .encounters import Encounters, Rates, recorded, recorded_singly
from .truth import Truth


@dataclass(frozen=True, eq=False)
class Surveys:
    count: int
    survey: Array
    """Of each animal, detected or not."""
    detections: Encounters


class Sampler:
    def __init__(
        self,
        landscape: Landscape,
        model: Model,
        detectors: Sites,
        truth: Truth,
        progress: Progress = SILENT,
    ) -> None:
        self._landscape, self._model, self._truth = landscape, truth.actual(model), truth
        pairs = distances(landscape, detectors.xy, self._model.reach(NEGLIGIBLE), progress)
        heights = truth.heights(model, landscape.heights(model, detectors))
        expected = model.occasions * hazards(self._model, heights, pairs)
        self._rates = Rates(pairs, expected, len(landscape), model.occasions)
        animals = truth.animals(landscape, self._model, generator(0))
        self._running = np.cumsum(animals)
        self.is_fixed = model.distribution == Distribution.BINOMIAL
        self.abundance = float(max(round(animals.sum()), 1) if self.is_fixed else animals.sum())
        self.size = self.abundance + float(animals @ self._rates.total)
        """The animals and encounters to expect in one survey."""
        limits.require_encounters(self.size)

    def draw(self, count: int, rng: np.random.Generator) -> Surveys:
        truth, sizes = self._truth, np.full(count, int(self.abundance))
        if not self.is_fixed:
            sizes = rng.poisson(self.abundance, count)
        survey = np.repeat(np.arange(count), sizes)
        if truth.patchiness:
            centre = np.concatenate([self._patchy_centres(size, rng) for size in sizes])
        else:
            centre = _centres(self._running, len(survey), rng)
        met = self._rates.draw(centre, rng)
        if truth.day_effect is not None:
            met = met._replace(time=np.floor(met.time) + truth.times_of_day(len(met.time), rng))
        if truth.single_catch:
            return Surveys(count, survey, recorded_singly(met, survey))
        return Surveys(count, survey, recorded(self._model.detector, met))

    def _patchy_centres(self, size: int, rng: np.random.Generator) -> Array:
        animals = self._truth.animals(self._landscape, self._model, rng)
        return _centres(np.cumsum(animals), size, rng)


def _centres(running: Array, size: int, rng: np.random.Generator) -> Array:
    return np.searchsorted(running, rng.random(size) * running[-1])
