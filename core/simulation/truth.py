"""The simulated truth: how it differs from what the design assumes, and surveys drawn from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..choices import Detector, Distribution
from ..errors import InputError, require_between, require_positive
from ..likelihood.structure import NEGLIGIBLE
from ..model.distances import distances, hazards
from ..model.encounters import Encounters, Rates, recorded, recorded_singly
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..text import tr

_PATCH_SIGMAS = 10.0


@dataclass(frozen=True)
class Truth:
    sigma_factor: float = 1.0
    lambda0_factor: float = 1.0
    patchiness: float = 0.0
    """The CV of density over the mask, from patches that are drawn anew for each survey."""
    patch_size: float | None = None
    slope: float = 1.0
    """Density at one end of the mask over that at the other."""
    slope_direction: float = 90.0
    """Towards the denser end, in degrees from north."""
    single_catch: bool = False
    day_effect: float | None = None
    """ξ: the log of the rate by day over that by night. None leaves time out."""
    day_share: float = 0.5

    def __post_init__(self) -> None:
        require_positive("TRUE_SIGMA", self.sigma_factor)
        require_positive("TRUE_LAMBDA0", self.lambda0_factor)
        require_between("PATCHINESS", self.patchiness, 0, 10)
        require_between("DENSITY_SLOPE", self.slope, 1e-6, 1e6)
        require_between("DAY_SHARE", self.day_share, 0.05, 0.95)
        require_between("XI", self.day_effect or 0.0, -10, 10)
        if self.patch_size is not None:
            require_positive("PATCH_SIZE", self.patch_size)

    def analysed(self, model: Model) -> Model:
        """The model that is fitted."""
        model = replace(model, detector=Detector.MULTI_CATCH) if self.single_catch else model
        if self.day_effect is not None and model.detector != Detector.COUNT:
            message = tr("Only count detectors record the time. Clear it, or change DETECTOR.")
            raise InputError("XI", message)
        return model

    def actual(self, model: Model) -> Model:
        return replace(self.analysed(model), sigma=model.sigma * self.sigma_factor)

    def heights(self, model: Model, assumed: Array) -> Array:
        heights = assumed * self.lambda0_factor
        if model.function.is_probability and heights.max() >= 1:
            message = tr("It makes g0 reach 1 at some detector. Lower it.")
            raise InputError("TRUE_LAMBDA0", message)
        return heights

    def animals(self, landscape: Landscape, model: Model, rng: np.random.Generator) -> Array:
        """Expected animals in each cell. Patches and slope move them, but keep their total."""
        animals, log_effect = landscape.animals(model), np.zeros(len(landscape))
        if self.slope != 1:
            angle = math.radians(self.slope_direction)
            along = landscape.xy @ [math.sin(angle), math.cos(angle)]
            log_effect += math.log(self.slope) * (along - along.min()) / max(np.ptp(along), 1e-9)
        if self.patchiness:
            size = self.patch_size or _PATCH_SIGMAS * model.sigma
            spread = math.sqrt(math.log1p(self.patchiness**2))
            log_effect += spread * _patches(landscape, size, rng)
        moved = animals * np.exp(log_effect)
        return moved * animals.sum() / moved.sum()

    def times_of_day(self, count: int, rng: np.random.Generator) -> Array:
        """As fractions of a day whose daylight is centred on noon."""
        by_day = self.day_share * math.exp(self.day_effect or 0.0)
        half_night = (1 - self.day_share) / 2
        activity = np.cumsum([0, half_night, by_day, half_night])
        level = rng.random(count) * activity[-1]
        return np.interp(level, activity, [0, half_night, 1 - half_night, 1])

    def is_daytime(self, time: Array) -> Array:
        return np.abs(time % 1 - 0.5) < self.day_share / 2


def _patches(landscape: Landscape, size: float, rng: np.random.Generator) -> Array:
    """Smoothed noise with mean 0 and sd 1, whose correlation falls to 0.37 at half of `size`."""
    step = max(size / 8, landscape.cell_size)
    position = (landscape.xy - landscape.xy.min(axis=0)) / step
    noise = rng.standard_normal(position.max(axis=0).astype(int) + 12)
    smooth = ndimage.gaussian_filter(noise, size / 4 / step, mode="wrap")
    field = ndimage.map_coordinates(smooth, position.T, order=1)
    return (field - field.mean()) / max(field.std(), 1e-12)


@dataclass(frozen=True, eq=False)
class Surveys:
    count: int
    survey: Array
    """Of each animal, detected or not."""
    detections: Encounters


class SurveySimulator:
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
