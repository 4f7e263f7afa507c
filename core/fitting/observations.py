"""Puts a survey in the form that the likelihood takes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import Array
from ..assessment.cautions import FEWEST_MOVEMENTS
from ..choices import Detector, Function
from ..errors import InputError
from ..likelihood.histories import (
    Histories,
    Records,
    movements,
    records_by_occasion,
    records_with_learning,
)
from ..likelihood.structure import Structure
from ..model.encounters import Encounters, first_of_each
from ..model.exposure import USAGE_STEP, Exposure
from ..model.landscape import Landscape
from ..model.parameters import Model
from ..model.usage import Usage
from ..survey.records import Operation, Survey
from ..survey.schedules import Schedule
from ..text import tr

ENOUGH_MOVEMENTS = 20
"""Between stations, for a useful estimate of σ."""
_USUAL_SHAPES = {Function.HHR: 4.0, Function.HR: 4.0, Function.HCG: 3.0, Function.HVP: 2.0}


@dataclass(frozen=True, eq=False)
class Observations:
    """One session of a real survey, in the form that the likelihood takes.

    A site is a station; or, for binary proximity, a station at one level of usage.
    """

    survey: Survey
    detector: Detector
    records: Records
    exposure: Array
    """(site, time class): the occasions or days for which each site worked."""
    time_design: Array
    """(time class, time coefficient): the time covariates."""
    by_occasion: Exposure | None = None
    """The stations' usage. None if time is by the clock."""

    @property
    def histories(self) -> Histories:
        """The capture histories of the animals."""
        return self.records.histories

    @property
    def station(self) -> Array:
        """The station of each site."""
        by_occasion = self.by_occasion
        return np.arange(len(self.survey.xy)) if by_occasion is None else by_occasion.station

    def structure(
        self,
        landscape: Landscape,
        function: Function,
        piece_offset: Array,
        piece_design: Array,
        station_design: Array,
    ) -> Structure:
        """The model to fit to this session, with these density and detection covariates."""
        xy = self.survey.xy
        terms = piece_offset, piece_design, np.zeros(len(xy)), station_design
        if self.by_occasion is None:
            structure = Structure(
                landscape, xy, function, self.detector, *terms, self.exposure, self.time_design
            )
        else:
            structure = Structure.of_stations(landscape, xy, function, *terms, self.by_occasion)
        return structure if self.records.known_sites is None else structure.with_learning()


def as_recorded(survey: Survey, detector: Detector) -> Survey:
    """The survey as this type of detector would have recorded it.

    Counts are unchanged. For a binary detector, calendar days become occasions, and repeats within
    an occasion are dropped.
    """
    if detector == Detector.COUNT:
        return survey
    if survey.is_timed:
        days = survey.operation.days
        usage = survey.operation.time_in(np.append(days, days[-1] + 1), np.arange(len(days)))
        occasion = np.floor(survey.time - days[0]).clip(0, len(days) - 1)
        usage = np.ceil(usage / USAGE_STEP - 1e-6) * USAGE_STEP
        # A detection at the very moment of switching off can fall on a day without effort.
        np.maximum.at(usage, (survey.station, occasion.astype(int)), USAGE_STEP)
        time = np.minimum(survey.time - days[0], len(days) - 1e-6)
        survey = replace(survey, operation=Operation(usage=usage, first_day=days[0]), time=time)
    return survey.only(np.sort(first_of_each(detector, survey.animal, survey.station, survey.time)))


def observe(
    survey: Survey, detector: Detector, schedule: Schedule | None = None, learning: bool = False
) -> Observations:
    """Builds the capture histories and exposure of a survey that `as_recorded` has returned.

    `schedule` gives the time covariates of a survey by the clock. With `learning`, a station's
    hazard changes once it has detected the animal.
    """
    detections = Encounters(survey.animal, survey.station, survey.time)
    by_occasion = None
    if survey.operation.usage is not None:
        by_occasion = Exposure(Usage.of(survey.operation.usage), detector)
        records = records_by_occasion(detections, by_occasion, learning)
        exposure, time_design = by_occasion.of_sites, np.empty((1, 0))
    else:
        time_design, exposure_after = _timed_exposure(survey.operation, schedule)
        times = schedule.at(survey.time) if schedule else None
        stations = np.arange(len(survey.xy))
        exposure = exposure_after(stations, np.full(len(stations), -np.inf))
        if learning:
            at_once, next_day = np.nextafter(survey.time, np.inf), np.floor(survey.time) + 1
            since = np.where(survey.has_clock, at_once, next_day)
            records = records_with_learning(
                detections, since, stations, exposure_after, None, times
            )
        else:
            records = Records(Histories.of(survey.animal, survey.station, None, times))
    records = records._replace(kind=survey.sex)
    return Observations(survey, detector, records, exposure, time_design, by_occasion)


def _timed_exposure(
    operation: Operation, schedule: Schedule | None
) -> tuple[Array, Callable[[Array, Array], Array]]:
    """Each time class's covariates, and what gives a station's days in each after a moment."""
    days, periods = operation.days, operation.periods or []
    # Without a schedule, the whole survey is one class of time.
    design = np.empty((1, 0))
    labels = np.zeros(1, np.int64)
    edges = np.array([days[0], days[-1] + 1])
    if schedule is not None:
        inner = schedule.starts[(schedule.starts > edges[0]) & (schedule.starts < edges[1])]
        edges = np.concatenate([edges[:1], inner, edges[1:]])
        design, labels = np.unique(schedule.at(edges[:-1]), axis=0, return_inverse=True)
    is_met = operation.time_in(edges, labels.ravel()).any(axis=0)

    def exposure_after(station: Array, since: Array) -> Array:
        rest = Operation([periods[at].clip(moment) for at, moment in zip(station, since)])
        return rest.time_in(edges, labels.ravel())[:, is_met]

    return design[is_met], exposure_after


def offsets_from_centroids(survey: Survey) -> Array:
    """How far each detection is from the mean of its animal's."""
    xy = survey.xy[survey.station]
    detections = np.bincount(survey.animal)
    centroids = np.column_stack([np.bincount(survey.animal, axis) / detections for axis in xy.T])
    return np.hypot(*(xy - centroids[survey.animal]).T)


def pooled_spread(survey: Survey) -> float:
    """The root pooled spatial variance, which for the half-normal is a little under σ."""
    recaptures = max(len(survey.animal) - len(survey.animals), 1)
    return math.sqrt((offsets_from_centroids(survey) ** 2).sum() / (2 * recaptures))


def first_guess(survey: Survey, function: Function, shape: float | None = None) -> Model:
    """A rough detection curve from the spread of recaptures, for a mask and a starting value.

    Raises an InputError if too few animals moved to give one.
    """
    moves = len(movements(survey.animal, survey.station, survey.time))
    spread = pooled_spread(survey)
    if moves < FEWEST_MOVEMENTS or spread < 0.01:
        message = tr(
            "There are too few recaptures to estimate density: {0} animals moved between stations "
            "only {1} times in all. At least {2} are needed, and 20 for a useful estimate. Survey "
            "for longer, or take σ and λ0 from a similar study."
        )
        raise InputError("DETECTIONS", message.format(len(survey.animals), moves, FEWEST_MOVEMENTS))
    if function.has_shape and not shape:
        shape = _USUAL_SHAPES.get(function, spread / 2)
    sigma = spread * (0.75 if function in (Function.HEX, Function.EX) else 1.2)
    return Model(sigma, 0.1, 1.0, function=function, shape=shape)
