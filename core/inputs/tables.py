"""A survey as the two tables that users keep: its stations and its detections.

docs/formats.md describes their fields. An import writes them, and a fit reads them back, whether
they were kept in layers or in Python.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..choices import Detector
from ..errors import InputError, Warn, require_between
from ..fitting.observations import as_recorded
from ..model.covariates import Covariates
from ..runtime import limits
from ..study.assumptions import StationCovariate
from ..survey.dates import SECOND
from ..survey.importing import Session
from ..survey.numbers import number_in
from ..survey.records import SEX_LETTERS, UNSEXED, Operation, Survey, stored_days
from ..survey.selection import in_time_order
from ..survey.sexes import sex_of
from ..survey.sheet import each
from ..text import listed, tr
from .attributes import Attributes
from .detectors import Detectors
from .schedules import parsed_field, schedule_columns, stored_operation

_MOST_LEVELS = 12


@dataclass(frozen=True, eq=False)
class SurveyTables:
    """A survey to fit. `read_survey` makes one from files."""

    stations: Detectors
    """With their names and their usage, or with the fields of an imported stations layer."""
    detections: Attributes
    """The columns `animal`, `station` and `occasion` (from 1) or `time`. A dict will do."""


def station_columns(sessions: Sequence[Session]) -> dict[str, Any]:
    """Returns the stations table of these sessions, without covariates."""
    parts = [
        {
            "station": survey.stations,
            "detections": np.bincount(survey.station, minlength=len(survey.stations)),
            **schedule_columns(survey.operation),
        }
        for survey in (session.survey for session in sessions)
    ]
    order = "station", "effort", "detections"
    return _joined(sessions, [{name: part[name] for name in (*order, *part)} for part in parts])


def detection_columns(sessions: Sequence[Session]) -> dict[str, Any]:
    """Returns the detections table of these sessions."""
    with_sex = any(session.survey.sex is not None for session in sessions)
    return _joined(sessions, [_detections_of(session, with_sex) for session in sessions])


def _detections_of(session: Session, with_sex: bool) -> dict[str, Any]:
    survey = session.survey
    columns: dict[str, Any] = {
        "animal": [survey.animals[index] for index in survey.animal],
        "station": [survey.stations[index] for index in survey.station],
    }
    if survey.is_timed:
        seconds = np.rint(survey.time / SECOND).astype(np.int64)
        moments = zip(seconds.astype("datetime64[s]").astype("U19").tolist(), survey.has_clock)
        columns["time"] = [text if has_clock else text[:10] for text, has_clock in moments]
    else:
        columns["occasion"] = survey.time.astype(int) + 1
    columns["row"] = session.lines
    if with_sex:
        sexes = np.full(len(survey.animals), UNSEXED) if survey.sex is None else survey.sex
        columns["sex"] = [SEX_LETTERS[sex] for sex in sexes[survey.animal]]
    return columns


def _joined(sessions: Sequence[Session], parts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    if len(parts) == 1:
        return parts[0]
    columns = {name: [cell for part in parts for cell in part[name]] for name in parts[0]}
    names = [session.name for session, part in zip(sessions, parts) for _ in part["station"]]
    return columns | {"session": names}


def sessions_in(
    stations: Detectors,
    detections: Attributes,
    detector: Detector,
    warn: Warn,
    utc_offset: float | None = None,
) -> tuple[dict[str, Survey], Detectors]:
    """Returns each session's survey, as this type of detector records it, and their stations.

    Stations that never worked are left out. The stations that are returned are those of each
    session in turn. Times that came with a UTC offset are moved to the clock of `utc_offset`.
    """
    table = stations.attributes
    station_sessions, detection_sessions = _session_names(stations, detections)
    survey = _as_one_survey(stations, detections, station_sessions, detection_sessions, warn)
    working = np.flatnonzero(survey.operation.effort > 0)
    if not len(working):
        raise InputError("STATIONS", tr("No station ever worked. Check the operating times."))
    if survey.is_timed and table.has("utc_offset") and utc_offset is not None:
        survey = survey.later_by((utc_offset - float(table.numbers("utc_offset")[0])) / 24)
    session_of_working = np.array(station_sessions)[working]
    members = {
        name: working[session_of_working == name]
        for name in in_time_order(list(dict.fromkeys(session_of_working.tolist())))
    }
    surveys = {name: survey.at_stations(rows) for name, rows in members.items()}
    if survey.is_timed:
        surveys = dict(sorted(surveys.items(), key=lambda item: item[1].operation.days[0]))
    elif len(surveys) > 1:
        surveys = {name: _without_padding(session) for name, session in surveys.items()}
    recorded = {name: as_recorded(session, detector) for name, session in surveys.items()}
    if merged := len(survey.animal) - sum(len(session.animal) for session in recorded.values()):
        message = tr("{0:,} repeats within an occasion were merged, as this detector type needs.")
        warn(message.format(merged))
    return recorded, stations.take(np.concatenate([members[name] for name in recorded]))


def _name(text: str) -> str:
    if not text:
        raise ValueError
    return text


def _occasion_from_zero(text: str) -> int:
    if int(text) < 1:
        raise ValueError
    return int(text) - 1


def _session_names(stations: Detectors, detections: Attributes) -> tuple[list[str], list[str]]:
    """Returns the session of each station and of each detection; empty if there is only one."""
    table = stations.attributes
    if table.has("session") and detections.has("session"):
        return parsed_field(table, "session", _name), parsed_field(detections, "session", _name)
    if detections.has("session") and len(set(detections.texts("session"))) > 1:
        message = tr("It has no sessions, but the detections do. Use the layers of one import.")
        raise InputError("STATIONS", message)
    return [""] * len(stations), [""] * len(detections)


def _as_one_survey(
    stations: Detectors,
    detections: Attributes,
    station_sessions: list[str],
    detection_sessions: list[str],
    warn: Warn,
) -> Survey:
    """Each session has stations and animals of its own. Detections at no working station go."""
    names = stations.names or parsed_field(stations.attributes, "station", _name)
    station_index = {key: row for row, key in enumerate(zip(station_sessions, names))}
    if len(station_index) < len(names):
        message = tr("Two points have the same station name. Rename one, or give each its session.")
        raise InputError("STATIONS", message)
    operation = stored_operation(stations)
    animal_keys = list(zip(detection_sessions, parsed_field(detections, "animal", _name)))
    animal_index = {key: index for index, key in enumerate(sorted(set(animal_keys)))}
    animal = np.array([animal_index[key] for key in animal_keys], int)
    station_keys = zip(detection_sessions, parsed_field(detections, "station", _name))
    station = np.array([station_index.get(key, -1) for key in station_keys], int)
    if operation.periods is None:
        time = parsed_field(detections, "occasion", _occasion_from_zero)
        has_clock = [False] * len(station)
    else:
        time = parsed_field(detections, "time", stored_days)
        has_clock = parsed_field(detections, "time", lambda text: ":" in text)
    survey = Survey(
        names,
        stations.xy,
        operation,
        [name for _, name in animal_index],
        animal,
        station,
        np.array(time, float),
        np.array(has_clock, bool),
        _sexes(detections, animal, warn),
    )
    usable = (station >= 0) & operation.covers(station.clip(0), survey.time, survey.has_clock)
    if not usable.all():
        message = tr(
            "{0:,} detections are not at a working station of STATIONS, and were left out. They "
            "are at: {1}."
        )
        at = dict.fromkeys(np.array(detections.texts("station"))[~usable].tolist())
        warn(message.format(int((~usable).sum()), listed(list(at))))
    return survey.only(usable)


def _sexes(detections: Attributes, animal: Array, warn: Warn) -> Array | None:
    """Returns each animal's sex. The table may have been edited since its import."""
    if not detections.has("sex"):
        return None
    recorded = np.array(each(sex_of, detections.texts("sex")), int)
    female, male = (np.bincount(animal, recorded == sex) > 0 for sex in (0, 1))
    if np.any(female & male):
        message = tr("{0} animals are recorded as both sexes, and were taken as unknown.")
        warn(message.format(np.sum(female & male)))
    return np.where(female == male, UNSEXED, male)


def _without_padding(survey: Survey) -> Survey:
    """A short session's usage was padded with idle occasions, to the length of the longest."""
    usage = np.asarray(survey.operation.usage)
    last = np.flatnonzero(usage.any(axis=0))[-1]
    return replace(survey, operation=Operation(usage=usage[:, : last + 1]))


def field_covariates(
    table: Attributes, rows: int, fields: Sequence[str] | str, parameter: str
) -> tuple[Covariates, list[StationCovariate]]:
    """Returns these fields of a table as covariates, and the term that each column stands for.

    A text field gives a 0-or-1 column for each of its values but the first.
    """
    terms, columns = [], []
    for field in [fields] if isinstance(fields, str) else fields:
        if field.lower() == "detections":
            raise InputError(parameter, tr("“detections” is what the model explains. Drop it."))
        texts = np.array([text.casefold() for text in table.texts(field, parameter)])
        levels = np.unique(texts).tolist()
        if "" in levels or len(levels) < 2:
            message = tr(
                "“{0}” has empty values, or is the same everywhere. Fill it in or drop it."
            )
            raise InputError(parameter, message.format(field))
        try:
            columns.append(table.numbers(field, parameter, allow_empty=True))
            terms.append(StationCovariate(field, 0.0))
        except InputError:
            are_numbers = np.isfinite(each(number_in, texts.tolist()))
            if len(levels) > _MOST_LEVELS and are_numbers.mean() > 0.5:
                raise
            if len(levels) > _MOST_LEVELS:
                message = tr(
                    "“{0}” is text with {1:,} classes, and at most {2} can be fitted, since each "
                    "needs a coefficient. Merge the rare ones in a new field, or drop it."
                )
                figures = field, len(levels), _MOST_LEVELS
                raise InputError(parameter, message.format(*figures)) from None
            columns.extend(texts == level for level in levels[1:])
            terms.extend(StationCovariate(field, 0.0, level, tuple(levels)) for level in levels[1:])
    names = ["_".join(filter(None, (term.field, term.level))) for term in terms]
    require_between(parameter, len(names), 0, limits.COVARIATES)
    values = np.array(columns, float).reshape(len(names), rows).T
    if not np.isfinite(values).all():
        raise InputError(parameter, tr("A field has missing values. Fill them in or drop it."))
    return Covariates(tuple(names), values), terms
