"""The simulated truth: how it differs from what the design assumes, and surveys drawn from it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ..arrays import Array, product
from ..choices import Detector, Distribution
from ..errors import InputError, require_between, require_positive
from ..likelihood.structure import NEGLIGIBLE
from ..model.distances import distances
from ..model.encounters import Encounters, furthest_reach, kept_by, kept_singly, survey_rates
from ..model.exposure import Exposure
from ..model.landscape import Landscape, Sites, class_parts
from ..model.parameters import Model
from ..model.patchiness import draw_patches, patch_size
from ..model.turnover import Stays, draw_stays
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..text import tr


@dataclass(frozen=True)
class Departures:
    """How a simulation's truth departs from the study. By default it does not."""

    sigma_factor: float = 1.0
    """The true σ over the study's."""
    lambda0_factor: float = 1.0
    """The true λ0 over the study's."""
    slope: float = 1.0
    """Density at one end of the region over that at the other."""
    slope_direction: float = 90.0
    """Towards the denser end, in degrees from north."""
    single_catch: bool = False
    """Whether each trap closes on its first animal. Such data are fitted as multi-catch."""
    day_effect: float | None = None
    """ξ: the log of the rate by day over that by night. None leaves time out."""
    day_share: float = 0.5
    """The part of the day that is light."""

    def __post_init__(self) -> None:
        require_positive("TRUE_SIGMA", self.sigma_factor)
        require_positive("TRUE_LAMBDA0", self.lambda0_factor)
        require_between("DENSITY_SLOPE", self.slope, 1e-6, 1e6)
        require_between("DAY_SHARE", self.day_share, 0.05, 0.95)
        require_between("XI", self.day_effect or 0.0, -10, 10)

    def analysed(self, model: Model) -> Model:
        """The study's model, with the detector type that is fitted.

        Raises an InputError if a day effect is asked of detectors that do not record the time.
        """
        model = replace(model, detector=Detector.MULTI_CATCH) if self.single_catch else model
        if self.day_effect is not None and model.detector != Detector.COUNT:
            message = tr("Only count detectors record the time. Clear it, or change DETECTOR.")
            raise InputError("XI", message)
        if self.day_effect is not None and model.days != model.occasions:
            message = tr("It needs occasions of one day. Clear it, or set OCCASION_DAYS to 1.")
            raise InputError("XI", message)
        return model

    def actual(self, landscape: Landscape, model: Model) -> Model:
        """The true model, with its true σ. A mistake about σ does not change the patches."""
        size = patch_size(landscape, model)
        return replace(self.analysed(model), sigma=model.sigma * self.sigma_factor, patch_size=size)

    def heights(self, model: Model, assumed: Array) -> Array:
        """The true λ0 or g0 of each detector, from the `assumed` ones."""
        heights = assumed * self.lambda0_factor
        if model.function.is_probability and heights.max() >= 1:
            message = tr("It makes g0 reach 1 at some detector. Lower it.")
            raise InputError("TRUE_LAMBDA0", message)
        return heights

    def animals(self, landscape: Landscape, model: Model) -> Array:
        """Expected animals in each piece. A slope moves them, but keeps the region's mean."""
        animals, in_region = landscape.piece_animals(model), landscape.piece_in_region
        angle = math.radians(self.slope_direction)
        along = (landscape.xy @ [math.sin(angle), math.cos(angle)])[landscape.pieces.cell]
        # The ends are those of the region, and half a cell beyond its outermost centres.
        width = np.ptp(along[in_region & landscape.inside[landscape.pieces.cell]])
        position = (along - along[in_region].mean()) / (width + landscape.cell_size)
        moved = animals * np.exp(np.clip(math.log(self.slope) * position, -30, 30))
        return moved * animals[in_region].sum() / moved[in_region].sum()

    def times_of_day(self, count: int, rng: np.random.Generator) -> Array:
        """Draws `count` times, as fractions of a day whose daylight is centred on noon."""
        by_day = self.day_share * math.exp(self.day_effect or 0.0)
        half_night = (1 - self.day_share) / 2
        activity = np.cumsum([0, half_night, by_day, half_night])
        level = rng.random(count) * activity[-1]
        return np.interp(level, activity, [0, half_night, 1 - half_night, 1])

    def is_daytime(self, time: Array) -> Array:
        """Whether each time, in days, falls in daylight."""
        return np.abs(time % 1 - 0.5) < self.day_share / 2


@dataclass(frozen=True, eq=False)
class Surveys:
    """The animals and detections of `count` simulated surveys."""

    count: int
    survey: Array
    """The survey of each animal, detected or not."""
    kind: Array
    """The class of each animal, detected or not."""
    detections: Encounters
    density: Array
    """The true mean of the region in each survey."""


class SurveySimulator:
    """Draws surveys at some detectors, with their usage, from a model and departures from it."""

    def __init__(
        self,
        landscape: Landscape,
        model: Model,
        detectors: Sites,
        departures: Departures,
        progress: Progress = SILENT,
    ) -> None:
        self._landscape = landscape
        self._model = departures.actual(landscape, model)
        self._departures = departures
        pairs = distances(
            landscape, detectors.xy, furthest_reach(self._model, NEGLIGIBLE), progress
        )
        parts = class_parts(self._model, detectors)
        heights = [departures.heights(model, landscape.heights(*part)) for part in parts]
        exposure = Exposure.planned(self._model, detectors)
        self._rates = survey_rates(
            [of_class for of_class, _ in parts], heights, pairs, exposure, len(landscape)
        )
        totals = self._rates.over_sigmas(self._rates.meetings).reshape(len(parts), -1)
        animals = departures.animals(landscape, self._model)
        inside = landscape.piece_in_region
        self._animals = landscape.pieces.summed(np.array([animals * inside, animals * ~inside]))
        self.coverage = product(model.shares, self._rates.coverage.reshape(totals.shape))
        self.is_fixed = model.distribution == Distribution.BINOMIAL
        self.abundance = float(animals.sum())
        meetings = self._animals.sum(axis=0) @ product(model.shares, totals)
        self.size = self.abundance + float(meetings) * max(model.learnt_factor or 1, 1)
        self.size *= 1 + model.turnover * model.occasions
        """The animals and encounters to expect in one survey."""
        limits.require_encounters(self.size)
        self.most_encounters = float(totals.max())
        """Those that an animal expects at the best place."""

    def _populations(self, animals: Array, count: int, rng: np.random.Generator) -> list[Array]:
        """Each animal's survey and cell, and each survey's density; then any turnover's `Stays`."""
        survey, centre, stays = [], [], []
        rate, end = self._model.turnover, self._model.occasions
        means = animals.sum(axis=1)
        sizes = rng.poisson(means[:, None], (2, count))
        if self.is_fixed:  # Only the region's own population is fixed.
            means[0] = sizes[0] = max(round(means[0]), 1)
        for running, size, is_fixed in zip(np.cumsum(animals, 1), sizes, (self.is_fixed, False)):
            survey.append(np.repeat(np.arange(count), size))
            if rate:
                survey[-1], times = draw_stays(size, running[-1], is_fixed, rate, end, rng)
                stays.append(times)
            centre.append(np.searchsorted(running, rng.random(len(survey[-1])) * running[-1]))
        order = np.argsort(np.concatenate(survey), kind="stable")
        density = np.full(count, means[0] / self._landscape.region_area)
        ordered = [np.concatenate(column)[order] for column in (survey, centre, *zip(*stays))]
        return [*ordered[:2], density, *ordered[2:]]

    def draw(self, count: int, rng: np.random.Generator) -> Surveys:
        """Draws `count` independent surveys, each with new animals and new patches."""
        departures = self._departures
        if self._model.patchiness:
            fields = (draw_patches(self._landscape, self._model, rng) for _ in range(count))
            parts = [self._populations(self._animals * field, 1, rng) for field in fields]
            survey = np.repeat(np.arange(count), [len(part[0]) for part in parts])
            _, centre, density, *stays = map(np.concatenate, zip(*parts))
        else:
            survey, centre, density, *stays = self._populations(self._animals, count, rng)
        shares = self._model.shares
        kind = np.zeros(len(centre), np.int64)
        if len(shares) > 1:
            kind = rng.choice(len(shares), len(centre), p=shares)

        def timed(met: Encounters) -> Encounters:
            if departures.day_effect is None:
                return met
            return met._replace(
                time=np.floor(met.time) + departures.times_of_day(len(met.time), rng)
            )

        kept: Callable[[Encounters], Array] = (
            partial(kept_singly, survey)
            if departures.single_catch
            else partial(kept_by, self._model.detector)
        )
        kept = Stays(*stays).limiting(kept) if stays else kept
        centre = self._rates.with_sigmas(centre + kind * len(self._landscape), rng)
        met = self._rates.detections(self._rates.draw(centre, rng), centre, rng, kept, timed)
        return Surveys(count, survey, kind, met, density)
