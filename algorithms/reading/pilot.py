"""Reads everything that fit needs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.choices import Method, SessionDensity
from ...core.errors import InputError
from ...core.fitting.candidates import PLAUSIBLE, Candidate, rank_candidates
from ...core.fitting.observations import first_guess
from ...core.fitting.pilot import PilotModel
from ...core.fitting.terms import Terms
from ...core.likelihood.sampler import Sampling
from ...core.model.parameters import Model
from ...core.study.assumptions import Covariate, Study
from ...core.study.landscapes import MaskOptions
from ...core.survey import schedules, vocabulary
from ...core.survey.headers import Wanted
from ...core.survey.records import Survey, pooled
from ...core.survey.schedules import Schedule
from ...core.text import tr
from ..job import Job
from . import vectors
from .frame import Frame
from .sheets import open_sheet
from .sites import Points, as_detectors
from .study import StudyArea, StudyReader
from .surveyfiles import new_reading
from .surveylayers import field_covariates, read_sessions

_BUFFER_MARGIN = 1.25
_CELLS_PER_SIGMA = 2.0
_NOON_TOLERANCE = 3.5 / 24
_KEPT = (
    *("region", "buffer", "non_habitat", "mask", "missing_data", "land_cover", "resistance"),
    *("detector", "function", "crs", "layer_crs", "density_unit", "cell_size"),
    *("patchiness", "patch_size"),
)
_ESTIMATED = (
    *("SIGMA", "LAMBDA0", "DENSITY", "SHAPE", "OCCASIONS"),
    *("DENSITY_COEFFICIENTS", "DETECTION_COEFFICIENTS"),
    *("SIGMA_UNCERTAINTY", "LAMBDA0_UNCERTAINTY", "DENSITY_UNCERTAINTY"),
)


class PilotReader:
    def __init__(self, job: Job) -> None:
        layer = vectors.read_layer(job, "STATIONS")
        self.job, self._reader = job, StudyReader(job, [layer], like_sites=True, estimated=True)
        frame, study = self._reader.frame, self._reader.study
        self._surveys, self._points = read_sessions(job, layer, frame, study.detector)
        survey = pooled(list(self._surveys.values()))
        self._schedule = _schedule(job, frame, list(self._surveys.values()), self._points)
        self._terms = _terms(job, len(self._surveys))
        rows = np.asarray(self._points.rows)
        fields = list(dict.fromkeys(own.field for own in study.station_covariates))
        self._by_station, terms = field_covariates(job, "STATION_COVARIATES", layer, rows, fields)
        self._study = replace(_unfitted(study), station_covariates=tuple(terms))
        guess = first_guess(survey, study.function, study.shape)
        levels = partial(self._reader.builder.resistance_levels, self._assuming(guess), survey.xy)
        stretch = job.compute(lambda _: levels()[0])
        self.guess = replace(
            guess.on_ground(1 / stretch), shape=study.shape or guess.on_ground(1 / stretch).shape
        )

    def _assuming(self, guess: Model) -> Study:
        return replace(
            self._study,
            sigma=guess.sigma,
            shape=guess.shape,
            function=guess.function,
            classes=guess.classes,
        )

    def model(self, guess: Model) -> tuple[StudyArea, PilotModel]:
        """On a mask that suits `guess`."""
        job, points = self.job, self._points
        options = MaskOptions((), _CELLS_PER_SIGMA, _BUFFER_MARGIN, finds_classes=True)
        area = self._reader.build(self._assuming(guess), points.xy, options)
        bare = replace(area, study=replace(area.study, station_covariates=()))
        at_stations = as_detectors(job, bare, points, "STATIONS", len(self._surveys)).raw_covariates
        covers = tuple(own.density for own in area.study.cover_classes)
        return area, PilotModel(
            area.landscape,
            self._surveys,
            replace(
                self.guess
                if guess.function != self.guess.function
                else replace(guess, classes=(), learnt_factor=None),
                detector=self._study.detector,
                cover_densities=covers,
                patchiness=area.study.patchiness or 0.0,
                patch_size=area.study.patch_size,
            ),
            at_stations,
            self._by_station,
            self._schedule,
            job.switch("STANDARDISE"),
            self._terms,
        )

    def needs_new_mask(self, fitted: Model) -> bool:
        """Whether a default buffer or cell size turned out too narrow or too coarse."""
        study, guess = self._study, self.guess
        is_narrow = (
            study.buffer is None
            and fitted.widest.default_buffer > _BUFFER_MARGIN * guess.default_buffer
        )
        is_coarse = (
            study.cell_size is None
            and min(own.sigma for own in fitted.by_class) < 0.75 * guess.sigma
        )
        return (is_narrow or is_coarse) and study.mask is None

    def candidates(self, pilot: PilotModel, start: float, end: float) -> list[Candidate]:
        """On one mask, which is widened if a plausible model needs it."""
        job, middle = self.job, (start + end) / 2
        ranked = job.compute(partial(rank_candidates, pilot), start, middle)
        models = [own.model for own in ranked if own.model and own.aic < ranked[0].aic + PLAUSIBLE]
        widest = max(models, key=lambda own: own.widest.default_buffer, default=pilot.guess)
        is_open = self._study.buffer is None and self._study.mask is None
        if is_open and widest.widest.default_buffer > _BUFFER_MARGIN * pilot.guess.default_buffer:
            ranked = job.compute(partial(rank_candidates, self.model(widest)[1]), middle, end)
        return ranked

    def record(self, area: StudyArea, pilot: PilotModel) -> None:
        """Logs what was given, leaving out the stand-ins for what is estimated."""
        self._reader.record(self._study, _ESTIMATED)
        for own, density in zip(area.study.cover_classes, pilot.guess.cover_densities):
            if own.density and not density:
                message = tr(
                    "The data find no animals in land cover {0}, so its density was set to 0. If "
                    "few stations are near it, density is too low and its interval too narrow."
                )
                self.job.warn(message.format(own.name))
        rare = [
            own.name
            for index, own in enumerate(area.study.cover_classes)
            if pilot.guess.cover_densities[index] and index not in pilot.covers
        ]
        if rare:
            message = tr(
                "This land cover is too rare to estimate, and is taken to be like {0}: {1}."
            )
            self.job.info(
                message.format(area.study.cover_classes[pilot.covers[0]].name, ", ".join(rare))
            )


def _unfitted(study: Study) -> Study:
    """Its ground, detectors and choice of covariates, without what a fit estimates."""

    def blank(covariates: Sequence[Covariate]) -> tuple[Covariate, ...]:
        return tuple(Covariate(own.raster) for own in covariates)

    return Study(
        **{name: getattr(study, name) for name in _KEPT},
        density_covariates=blank(study.density_covariates),
        detection_covariates=blank(study.detection_covariates),
        cover_classes=tuple(replace(c, density=float(c.density > 0)) for c in study.cover_classes),
    )


def _terms(job: Job, sessions: int) -> Terms:
    if sessions == 1:
        job.unused(tr("there is one session. Import with ALL_SESSIONS."), "SESSION_DENSITY")
    return Terms(
        job.switch("SEX"),
        job.switch("LEARNT_RESPONSE"),
        SessionDensity(job.choice("SESSION_DENSITY") * (sessions > 1)),
    )


def read_sampling(job: Job) -> Sampling | None:
    if job.choice("METHOD") != Method.BAYESIAN:
        return None
    return Sampling(job.integer("CHAINS"), job.integer("SAMPLES"), job.integer("SEED"))


def _schedule(job: Job, frame: Frame, surveys: Sequence[Survey], points: Points) -> Schedule | None:
    asked = {
        "DAY_NIGHT": job.switch("DAY_NIGHT"),
        "DAILY_CYCLE": job.integer("DAILY_CYCLE"),
        "TIME_STEPS": job.given("TIME_STEPS"),
    }
    if not asked["DAY_NIGHT"]:
        job.unused(tr("DAY_NIGHT is off."), "SUN_TIMES")
    if not any(asked.values()):
        return None
    if not all(own.is_timed and own.has_clock.all() for own in surveys):
        message = tr(
            "It needs count detectors, and a date and time for every detection. Turn it off, or "
            "add the times."
        )
        raise InputError(next(name for name, on in asked.items() if on), message)
    days, parts = np.unique(np.concatenate([own.operation.days for own in surveys])), []
    if asked["DAY_NIGHT"]:
        parts.append(schedules.daylight(days, *_sun(job, frame, points, days)))
    if asked["DAILY_CYCLE"]:
        parts.append(schedules.daily_cycle(days, asked["DAILY_CYCLE"]))
    if asked["TIME_STEPS"]:
        sheet = open_sheet(job, "TIME_STEPS", Wanted(vocabulary.STEPS))
        parts.append(schedules.steps_table(sheet, days, new_reading(job)))
    return schedules.joined(parts, days)


def _sun(job: Job, frame: Frame, points: Points, days: Array) -> tuple[Array, Array]:
    if job.given("SUN_TIMES"):
        return schedules.sun_table(
            open_sheet(job, "SUN_TIMES", Wanted(vocabulary.SUN)), days, new_reading(job)
        )
    offset = job.optional_number("UTC_OFFSET")
    if offset is None and points.layer is not None and points.layer.has("utc_offset"):
        offset = float(points.numbers("utc_offset", "STATIONS")[0])
    if offset is None or not frame.is_located:
        message = tr(
            "To tell day from night, give it for the cameras' clocks (5.5 for India), with "
            "stations in a real CRS. Or give SUN_TIMES."
        )
        raise InputError("UTC_OFFSET", message)
    longitude, latitude = frame.degrees(points.xy.mean(axis=0)[None])[0]
    sunrise, sunset = schedules.sun_times(days, longitude, latitude, offset)
    if job.given("UTC_OFFSET") and abs((sunrise + sunset).mean() / 2 - 0.5) > _NOON_TOLERANCE:
        job.warn(tr("With this UTC offset the sun is not highest near noon. Check its sign."))
    return sunrise, sunset
