"""Reads a survey back from the layers that importsurvey wrote."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Callable

import numpy as np

from ...core.arrays import Array
from ...core.choices import Detector
from ...core.errors import InputError, require_between
from ...core.fitting.observations import as_recorded
from ...core.model.covariates import Covariates
from ...core.runtime import limits
from ...core.study.assumptions import StationCovariate
from ...core.survey.identities import sex_of
from ...core.survey.records import UNSEXED, Operation, Survey, stored_days, stored_periods
from ...core.survey.selection import in_time_order
from ...core.survey.sheet import each
from ...core.text import tr
from ..job import Job
from . import vectors
from .frame import Frame
from .sites import Points
from .vectors import Layer

_SHAPEFILE_TEXT = 254
_MOST_LEVELS = 12


def _parsed(layer: Layer, field: str, parse: Callable[[str], Any]) -> list[Any]:
    if not layer.has(field):
        message = tr("It has no field “{0}”. Use the layers that Import a survey made together.")
        raise InputError(layer.parameter, message.format(field))
    values = []
    for row, text in enumerate(layer.texts(field, layer.parameter), 1):
        try:
            values.append(parse(text))
        except ValueError:
            message = tr("Feature {0} has “{1}” in the field “{2}”. Correct it, or import again.")
            raise InputError(layer.parameter, message.format(row, text[:60], field)) from None
    return values


def _name(text: str) -> str:
    if not text:
        raise ValueError
    return text


def _usage(text: str) -> list[float]:
    usage = [float(value) for value in text.split()]
    if not usage or not all(0 <= value < 1e9 for value in usage):
        raise ValueError
    return usage


def _occasion(text: str) -> int:
    if int(text) < 1:
        raise ValueError
    return int(text) - 1


def _operation(layer: Layer) -> Operation:
    field = "usage" if layer.has("usage") and not layer.has("operation") else "operation"
    if max(_parsed(layer, field, len)) in (_SHAPEFILE_TEXT - 1, _SHAPEFILE_TEXT):
        whole = field == "usage" and np.allclose(
            [sum(row) for row in _parsed(layer, field, _usage)], layer.numbers("effort", "STATIONS")
        )
        if not whole:
            message = tr("A shapefile has cut its operating times short. Import to a GeoPackage.")
            raise InputError(layer.parameter, message)
    if field == "operation":
        return Operation(_parsed(layer, field, stored_periods))
    rows = _parsed(layer, field, _usage)
    width = max(map(len, rows))
    return Operation(usage=np.array([row + [0] * (width - len(row)) for row in rows]))


def read_survey_layers(job: Job, layer: Layer, frame: Frame, detector: Detector) -> Survey:
    surveys = read_sessions(job, layer, frame, detector)[0]
    if len(surveys) > 1:
        raise InputError("STATIONS", tr("It has several sessions. Import one of them."))
    return next(iter(surveys.values()))


def _sessions(layer: Layer, seen: Layer) -> tuple[list[str], list[str]]:
    """Of each station and each detection."""
    if layer.has("session") and seen.has("session"):
        return _parsed(layer, "session", _name), _parsed(seen, "session", _name)
    if seen.has("session") and len(set(seen.texts("session", "DETECTIONS"))) > 1:
        raise InputError(
            "STATIONS",
            tr("It has no sessions, but the detections do. Use the layers of one import."),
        )
    return [""] * len(layer.rows), [""] * len(seen.rows)


def _sexes(job: Job, seen: Layer, animal: Array) -> Array | None:
    """Of each animal. A layer may have been edited since its import."""
    if not seen.has("sex"):
        return None
    said = np.array(each(sex_of, seen.texts("sex", "DETECTIONS")), int)
    female, male = (np.bincount(animal, said == sex) > 0 for sex in (0, 1))
    if np.any(female & male):
        job.warn(
            tr("{0} animals are recorded as both sexes, and were taken as unknown.").format(
                np.sum(female & male)
            )
        )
    return np.where(female == male, UNSEXED, male)


def read_sessions(
    job: Job, layer: Layer, frame: Frame, detector: Detector
) -> tuple[dict[str, Survey], Points]:
    """As the detector type records them, and without stations that never worked.

    The points are the stations of each session in turn.
    """
    points, seen = Points.read(job, layer, frame), vectors.read_layer(job, "DETECTIONS")
    rows, (of_stations, of_detections) = np.asarray(points.rows), _sessions(layer, seen)
    names, sessions = (
        np.array(own)[rows].tolist() for own in (_parsed(layer, "station", _name), of_stations)
    )
    operation, index = (
        _operation(layer).take(rows),
        {key: at for at, key in enumerate(zip(sessions, names))},
    )
    if len(index) < len(names):
        raise InputError(
            "STATIONS",
            tr("Two points have the same station name. Rename one, or give each its session."),
        )
    keys = list(zip(of_detections, _parsed(seen, "animal", _name)))
    animals = {key: at for at, key in enumerate(sorted(set(keys)))}
    animal = np.array([animals[key] for key in keys], int)
    station = np.array(
        [index.get(key, -1) for key in zip(of_detections, _parsed(seen, "station", _name))], int
    )
    if operation.periods is None:
        time, has_clock = _parsed(seen, "occasion", _occasion), [False] * len(station)
    else:
        time, has_clock = (
            _parsed(seen, "time", stored_days),
            _parsed(seen, "time", lambda t: ":" in t),
        )
    survey = Survey(
        names,
        points.xy,
        operation,
        [name for _, name in animals],
        animal,
        station,
        np.array(time, float),
        np.array(has_clock, bool),
        _sexes(job, seen, animal),
    )

    usable = (station >= 0) & operation.covers(station.clip(0), survey.time, survey.has_clock)
    if not usable.all():
        message = tr(
            "{0:,} detections are not at a working station of STATIONS, and were left out. The "
            "first is feature {1}."
        )
        job.warn(message.format(int((~usable).sum()), int(np.argmin(usable)) + 1))
    working = np.flatnonzero(operation.effort > 0)
    if not len(working):
        raise InputError("STATIONS", tr("No station ever worked. Check the operating times."))
    survey = survey.only(usable)
    if survey.is_timed and layer.has("utc_offset") and job.given("UTC_OFFSET"):
        # Times that came with an offset are absolute, so they move to the clock that is asked for.
        hours = job.number("UTC_OFFSET") - float(points.numbers("utc_offset", "STATIONS")[0])
        survey = survey.later_by(hours / 24)
    members = {
        name: working[np.array(sessions)[working] == name]
        for name in in_time_order(list(dict.fromkeys(sessions[at] for at in working)))
    }
    surveys = {
        name: _without_last_idle(survey.at_stations(own), len(members))
        for name, own in members.items()
    }
    if survey.is_timed:
        surveys = dict(sorted(surveys.items(), key=lambda item: item[1].operation.days[0]))
    recorded = {name: as_recorded(own, detector) for name, own in surveys.items()}
    if merged := len(survey.animal) - sum(len(own.animal) for own in recorded.values()):
        message = tr("{0:,} repeats within an occasion were merged, as this detector type needs.")
        job.warn(message.format(merged))
    return recorded, points.take(np.concatenate([members[name] for name in recorded]))


def _without_last_idle(survey: Survey, sessions: int) -> Survey:
    """A short session's usage was padded to the length of the longest."""
    usage = survey.operation.usage
    if usage is None or sessions == 1:
        return survey
    return replace(
        survey, operation=Operation(usage=usage[:, : np.flatnonzero(usage.any(axis=0))[-1] + 1])
    )


def field_covariates(
    job: Job, parameter: str, layer: Layer, rows: np.ndarray, otherwise: Sequence[str] = ()
) -> tuple[Covariates, list[StationCovariate]]:
    """A text field gives a 0-or-1 column for each value but the first."""
    terms, columns = [], []
    for field in job.field_names(parameter) or otherwise:
        if field.lower() == "detections":
            raise InputError(parameter, tr("“detections” is what the model explains. Drop it."))
        texts = np.array([text.casefold() for text in layer.texts(field, parameter)])[rows]
        levels = np.unique(texts).tolist()
        if "" in levels or len(levels) < 2:
            message = tr(
                "“{0}” has empty values, or is the same everywhere. Fill it in or drop it."
            )
            raise InputError(parameter, message.format(field))
        try:
            columns.append(layer.numbers(field, parameter, allow_empty=True)[rows])
            terms.append(StationCovariate(field, 0.0))
        except InputError:
            if len(levels) > _MOST_LEVELS:
                raise
            columns.extend(texts == level for level in levels[1:])
            terms.extend(StationCovariate(field, 0.0, level, tuple(levels)) for level in levels[1:])
    names = ["_".join(filter(None, (term.field, term.level))) for term in terms]
    require_between(parameter, len(names), 0, limits.COVARIATES)
    values = np.array(columns, float).reshape(len(names), len(rows)).T
    if not np.isfinite(values).all():
        raise InputError(parameter, tr("A field has missing values. Fill them in or drop it."))
    return Covariates(tuple(names), values), terms
