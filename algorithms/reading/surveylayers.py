"""Reads a survey back from the layers that importsurvey wrote."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

import numpy as np

from ...core.choices import Detector
from ...core.errors import InputError, require_between
from ...core.fitting.observations import as_recorded
from ...core.model.covariates import Covariates
from ...core.runtime import limits
from ...core.study.assumptions import StationCovariate
from ...core.survey.records import Operation, Survey, stored_days, stored_periods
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


def read_survey_layers(
    job: Job, layer: Layer, frame: Frame, detector: Detector
) -> tuple[Survey, Points]:
    """As the chosen detector type records it, and without stations that never worked."""
    points, seen = Points.read(job, layer, frame), vectors.read_layer(job, "DETECTIONS")
    rows = np.asarray(points.rows)
    names = np.array(_parsed(layer, "station", _name))[rows].tolist()
    operation, index = _operation(layer).take(rows), {name: at for at, name in enumerate(names)}
    if len(index) < len(names):
        raise InputError("STATIONS", tr("Two points have the same station name. Rename one."))
    animals, animal = np.unique(_parsed(seen, "animal", _name), return_inverse=True)
    station = np.array([index.get(name, -1) for name in _parsed(seen, "station", _name)], int)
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
        animals.tolist(),
        animal,
        station,
        np.array(time, float),
        np.array(has_clock, bool),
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
    survey = survey.only(usable).at_stations(working)
    if survey.is_timed and layer.has("utc_offset") and job.given("UTC_OFFSET"):
        # Times that came with an offset are absolute, so they move to the clock that is asked for.
        hours = job.number("UTC_OFFSET") - float(points.numbers("utc_offset", "STATIONS")[0])
        survey = survey.later_by(hours / 24)
    recorded = as_recorded(survey, detector)
    if len(recorded.animal) < len(survey.animal):
        message = tr("{0:,} repeats within an occasion were merged, as this detector type needs.")
        job.warn(message.format(len(survey.animal) - len(recorded.animal)))
    return recorded, points.take(working)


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
