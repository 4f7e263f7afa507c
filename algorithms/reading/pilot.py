"""Reads everything that fit needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.choices import Detector, Function, Method
from ...core.errors import InputError
from ...core.fitting.observations import Observations, first_guess, observe
from ...core.fitting.pilot import PilotModel
from ...core.likelihood.sampler import Sampling
from ...core.model.covariates import Covariates
from ...core.model.parameters import Model
from ...core.survey import schedules, vocabulary
from ...core.survey.records import Survey
from ...core.survey.schedules import Schedule
from ...core.text import tr
from ..job import Job
from . import vectors
from .sheets import open_sheet
from .sites import Points, as_detectors, require_near_habitat
from .stored import field_covariates, read_stored
from .study import Place, Study, read_landscape, read_place
from .surveyfiles import new_reading

_BUFFER_MARGIN = 1.25
_CELLS_PER_SIGMA = 2.0
_NOON_TOLERANCE = 3.5 / 24


@dataclass(frozen=True, eq=False)
class Pilot:
    place: Place
    observations: Observations
    schedule: Schedule | None
    guess: Model
    rasters_at_stations: Array
    station_covariates: Covariates

    def model(self, job: Job, guess: Model) -> PilotModel:
        """On a mask that suits `guess`."""
        xy = self.observations.survey.xy
        buffer = _BUFFER_MARGIN * job.compute(lambda _: guess.default_buffer)
        landscape = read_landscape(job, self.place, xy, buffer, guess.sigma / _CELLS_PER_SIGMA)
        require_near_habitat(job, Study(self.place, landscape, [guess]), xy, "STATIONS")
        time_names = tuple(self.schedule.names) if self.schedule else ()
        covariates = self.rasters_at_stations, self.station_covariates
        return PilotModel(landscape, self.observations, guess, *covariates, time_names)

    def needs_new_mask(self, job: Job, guess: Model, fitted: Model) -> bool:
        """Whether a default buffer or cell size turned out too narrow or too coarse."""
        is_narrow = fitted.default_buffer > _BUFFER_MARGIN * guess.default_buffer
        is_coarse = fitted.sigma < 0.75 * guess.sigma
        wanted = (is_narrow and not job.given("BUFFER")) or (is_coarse and not job.given("SPACING"))
        return wanted and self.place.mask is None


def read_sampling(job: Job) -> Sampling | None:
    if job.choice("METHOD") != Method.BAYESIAN:
        return None
    return Sampling(job.integer("CHAINS"), job.integer("SAMPLES"), job.integer("SEED"))


def read_guess(job: Job, survey: Survey) -> Model:
    function, shape = Function(job.choice("DETECTION_FUNCTION")), job.optional_number("SHAPE")
    return first_guess(survey, function, shape)


def read_pilot(job: Job) -> Pilot:
    layer = vectors.read_layer(job, "STATIONS")
    place = read_place(job, layer, like_sites=True)
    survey, points = read_stored(job, layer, place.frame)
    guess, schedule = read_guess(job, survey), _schedule(job, place, survey, points)
    at_stations = as_detectors(job, place.frame, points, "STATIONS").raw_covariates
    covariates = field_covariates(job, "STATION_COVARIATES", layer, np.asarray(points.rows))
    observations = job.compute(
        lambda _: observe(survey, Detector(job.choice("DETECTOR")), schedule)
    )
    return Pilot(place, observations, schedule, guess, at_stations, covariates)


def _schedule(job: Job, place: Place, survey: Survey, points: Points) -> Schedule | None:
    asked = {
        "DAY_NIGHT": job.switch("DAY_NIGHT"),
        "DAILY_CYCLE": job.integer("DAILY_CYCLE"),
        "TIME_STEPS": job.given("TIME_STEPS"),
    }
    if job.given("SUN_TIMES") and not asked["DAY_NIGHT"]:
        job.warn(tr("SUN_TIMES was not used, because DAY_NIGHT is off."))
    if not any(asked.values()):
        return None
    if not survey.is_timed or not survey.has_clock.all():
        message = tr(
            "It needs count detectors, and a date and time for every detection. Turn it off, or "
            "add the times."
        )
        raise InputError(next(name for name, on in asked.items() if on), message)
    days, parts = survey.operation.days, []
    if asked["DAY_NIGHT"]:
        parts.append(schedules.daylight(days, *_sun(job, place, points, days)))
    if asked["DAILY_CYCLE"]:
        parts.append(schedules.daily_cycle(days, asked["DAILY_CYCLE"]))
    if asked["TIME_STEPS"]:
        sheet = open_sheet(job, "TIME_STEPS", vocabulary.STEPS)
        parts.append(schedules.steps_table(sheet, days, new_reading(job)))
    return schedules.joined(parts, days)


def _sun(job: Job, place: Place, points: Points, days: Array) -> tuple[Array, Array]:
    if job.given("SUN_TIMES"):
        return schedules.sun_table(
            open_sheet(job, "SUN_TIMES", vocabulary.SUN), days, new_reading(job)
        )
    offset = job.optional_number("UTC_OFFSET")
    if offset is None and points.layer is not None and points.layer.has("utc_offset"):
        offset = float(points.numbers("utc_offset", "STATIONS")[0])
    if offset is None or not place.frame.is_located:
        message = tr(
            "To tell day from night, give it for the cameras' clocks (5.5 for India), with "
            "stations in a real CRS. Or give SUN_TIMES."
        )
        raise InputError("UTC_OFFSET", message)
    longitude, latitude = place.frame.degrees(points.xy.mean(axis=0)[None])[0]
    sunrise, sunset = schedules.sun_times(days, longitude, latitude, offset)
    if job.given("UTC_OFFSET") and abs((sunrise + sunset).mean() / 2 - 0.5) > _NOON_TOLERANCE:
        job.warn(tr("With this UTC offset the sun is not highest near noon. Check its sign."))
    return sunrise, sunset
