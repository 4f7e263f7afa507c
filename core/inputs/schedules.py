"""When detectors work, as their fields record it.

Our layers have each detector's total in `effort`, and its schedule either in `usage` (a number
for each occasion) or in `operation` (periods by the clock).
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from typing import Any, Callable

import numpy as np

from ..arrays import Array
from ..choices import Detector
from ..errors import InputError, Warn, require_between
from ..runtime import limits
from ..survey.records import Operation, periods_text, stored_periods
from ..text import tr
from .attributes import Attributes
from .detectors import Detectors

_SHAPEFILE_TEXT = 254  # A shapefile keeps no more characters than this.
_LIKE_EFFORT = ("effort", "usage", "trap_nights", "trapnights", "trap_days", "trapdays")


def schedule_columns(operation: Operation) -> dict[str, Any]:
    """Returns the fields that record `operation`. A row of NaN usage leaves them empty."""
    if operation.periods is not None:
        return {"effort": operation.effort, "operation": list(map(periods_text, operation.periods))}
    texts = [
        "" if np.isnan(row).any() else " ".join(f"{value:.10g}" for value in row)
        for row in np.asarray(operation.usage)
    ]
    return {"effort": operation.effort, "usage": texts}


def parsed_field(table: Attributes, field: str, parse: Callable[[str], Any]) -> list[Any]:
    """Returns `parse` of each cell of one of our fields. It raises ValueError for a wrong cell."""
    if not table.has(field):
        message = tr("It has no field “{0}”. Use the layers that Import a survey made together.")
        raise InputError(table.parameter, message.format(field))
    values = []
    for row, text in enumerate(table.texts(field)):
        try:
            values.append(parse(text))
        except ValueError:
            message = tr("The field “{2}” of {0} holds “{1}”. Correct it, or import again.")
            cell = table.row_label(row), text[:60], field
            raise InputError(table.parameter, message.format(*cell)) from None
    return values


def _usage_row(text: str) -> list[float]:
    usage = [float(value) for value in text.split()]
    if not usage or not all(0 <= value < 1e9 for value in usage):
        raise ValueError
    return usage


def _padded(rows: list[Any], occasions: int = 0) -> Array:
    width = max(occasions, *map(len, rows))
    return np.array([[*row, *[0.0] * (width - len(row))] for row in rows])


def _schedule_field(table: Attributes) -> str:
    return "usage" if table.has("usage") and not table.has("operation") else "operation"


def _is_cut_short(table: Attributes, field: str) -> bool:
    if max(parsed_field(table, field, len)) not in (_SHAPEFILE_TEXT - 1, _SHAPEFILE_TEXT):
        return False
    if field == "operation" or not table.has("effort"):
        return True
    totals = [sum(row) for row in parsed_field(table, field, _usage_row)]
    return not np.allclose(totals, table.numbers("effort"))


def stored_operation(stations: Detectors) -> Operation:
    """Returns when the stations of a survey worked. For a fit, that must be known of them all."""
    table, field = stations.attributes, _schedule_field(stations.attributes)
    if stations.usage is not None and table.has("operation"):
        as_imported = replace(stations, usage=None)
        totals = stations.usage.reshape(len(stations), -1).sum(axis=1)
        if not np.allclose(totals, stored_operation(as_imported).effort):
            message = tr("It differs from the stations' operating times. Change those instead.")
            raise InputError("USAGE", message)
    elif stations.usage is not None:
        if np.isnan(stations.usage).any():
            raise InputError("USAGE", tr("A fit needs every station's usage. Fill it in."))
        return Operation(usage=stations.usage.reshape(len(stations), -1))
    if _is_cut_short(table, field):
        message = tr("A shapefile has cut its operating times short. Import to a GeoPackage.")
        raise InputError(table.parameter, message)
    if field == "operation":
        return Operation(parsed_field(table, field, stored_periods))
    return Operation(usage=_padded(parsed_field(table, field, _usage_row)))


def recorded_usage(
    detectors: Detectors,
    occasions: int,
    detector: Detector,
    warn: Warn,
    effort_field: str | None = None,
    usual_field: str = "",
) -> Array | None:
    """Returns each detector's effort on each occasion, or None if none of them records any.

    A detector without a record has a row of NaN. The record is the first that exists of: the field
    that the user named (`effort_field`), `detectors.usage`, the schedule of one of our layers,
    and the field that the study names (`usual_field`). A record that is only a total is laid out
    over at least `occasions`.
    """
    table, usage = detectors.attributes, detectors.usage
    has_schedule = _has_our_schedule(table)
    if effort_field and not (has_schedule and effort_field.lower() in ("usage", "operation")):
        usage = _in_named_field(table, effort_field, occasions)
    elif usage is None and has_schedule:
        usage = _in_our_fields(detectors, warn)
    elif usage is None and usual_field and table.has(usual_field):
        usage = table.numbers(usual_field, allow_empty=True).clip(0)
    elif usage is None:
        for name in filter(table.has, _LIKE_EFFORT):
            message = tr(
                "The field “{0}” of {1} was not used, so all its detectors work throughout. If it "
                "holds their effort, choose it in EFFORT_FIELD."
            )
            warn(message.format(name, table.parameter))
    if usage is None or np.isnan(usage).all():
        return None
    if usage.ndim == 1:
        return _from_totals(usage, occasions, detector, warn)
    if np.any(np.isnan(usage).any(axis=1) != np.isnan(usage).all(axis=1)):
        message = tr("Some detectors lack a value on some occasions. Give 0 where one was off.")
        raise InputError("USAGE", message)
    if has_schedule and table.has("operation") and len(days := np.flatnonzero(usage.any(axis=0))):
        # A few stations that were taken out of a survey by the clock span only their own days.
        usage = usage[:, days[0] : days[-1] + 1]
    require_between(table.parameter, usage.shape[1], 1, limits.OCCASIONS)
    return usage


def _has_our_schedule(table: Attributes) -> bool:
    """Whether `operation` or `usage` holds what we write, and is not a user's own field."""
    if not table.has(field := _schedule_field(table)):
        return False
    texts = table.texts(field)
    totals = table.texts("effort") if table.has("effort") else [""] * len(texts)
    for text, total in zip(texts, totals):
        with contextlib.suppress(ValueError):
            if field == "operation":
                if text and len(stored_periods(text)):
                    return True
            elif len(usage := _usage_row(text)) > 1 or usage[0] == float(total):
                return True
    return table.has("effort") and not any(texts)


def _in_named_field(table: Attributes, field: str, occasions: int) -> Array:
    """The field holds totals, or a number for each occasion, or secr's strings such as 110111."""
    texts = table.texts(field, "EFFORT_FIELD")
    filled = list(filter(None, texts))
    width = max(map(len, filled), default=0)
    is_digit_string = all(set(text) <= {"0", "1"} and len(text) == width for text in filled)
    is_no_total = width == occasions or width > 3 or any(text[0] == "0" for text in filled)
    if is_digit_string and is_no_total and width > 1:
        texts = [" ".join(text) for text in texts]
    if any(" " in text for text in texts):
        spaced = Attributes({field: texts}, "EFFORT_FIELD", table.feature_numbers)
        rows = parsed_field(spaced, field, lambda text: _usage_row(text) if text else [])
        if len({len(row) for row in rows if row}) > 1:
            message = tr("Its rows list different numbers of occasions. Give 0 where one was off.")
            raise InputError("EFFORT_FIELD", message)
        return np.where([[bool(text)] for text in texts], _padded(rows), np.nan)
    totals = table.numbers(field, "EFFORT_FIELD", allow_empty=True)
    if np.any((totals < 0) | (totals > limits.OCCASIONS)):
        message = tr(
            "It must hold each detector's effort in occasions, from 0 to {0:,}; or its effort on "
            "each occasion, as in 1 1 0 1."
        )
        raise InputError("EFFORT_FIELD", message.format(limits.OCCASIONS))
    return totals


def _in_our_fields(detectors: Detectors, warn: Warn) -> Array:
    """A point that was added by hand has neither an effort nor a schedule."""
    table, field = detectors.attributes, _schedule_field(detectors.attributes)
    totals = np.full(len(detectors), np.nan)
    if table.has("effort"):
        totals = table.numbers("effort", allow_empty=True)
    has_text = np.array([bool(text) for text in table.texts(field)])
    listed_rows = np.flatnonzero(has_text)
    if not len(listed_rows):
        return totals
    if table.has("effort") and _is_cut_short(table.take(listed_rows), field):
        message = tr(
            "A shapefile has cut the operating times of {0} short, so only each detector's total "
            "effort was used. Keep such layers in a GeoPackage."
        )
        warn(message.format(table.parameter))
        return totals
    schedules = usage_by_occasion(detectors.take(listed_rows))
    usage = np.clip(totals[:, None] - np.arange(schedules.shape[1]), 0, 1)
    usage[listed_rows] = schedules
    if np.any(np.abs(usage.sum(axis=1) - totals) > 0.01):
        message = tr(
            "The fields “effort” and “{0}” of {1} disagree, and “{0}” was used. To use “effort” "
            "instead, choose it in EFFORT_FIELD."
        )
        warn(message.format(field, table.parameter))
    return usage


def listed_usage(detectors: Detectors, occasions: int) -> Array:
    """Returns the usage of a design in blocks, with a row of NaN for a site that lists none.

    A shapefile cuts a long list short. Each site's `effort` is then spread from its first occasion
    to its last, in a season of so many `occasions`.
    """
    table = detectors.attributes
    if detectors.usage is not None:
        return detectors.usage
    rows = np.flatnonzero([bool(text) for text in table.texts("usage")])
    if not len(rows):
        return np.full((len(table), max(occasions, 1)), np.nan)
    listed = table.take(rows)
    if _is_cut_short(listed, "usage"):
        first, last, effort = (
            np.nan_to_num(listed.numbers(field, allow_empty=True))[:, None]
            for field in ("first_occ", "last_occ", "effort")
        )
        season = np.arange(1, max(occasions, 1) + 1)
        share = np.minimum(effort / np.maximum(last - first + 1, 1), 1)
        known = ((season >= first) & (season <= last)) * share
    else:
        known = _padded(parsed_field(listed, "usage", _usage_row))
    usage = np.full((len(table), known.shape[1]), np.nan)
    usage[rows] = known
    return usage


def usage_by_occasion(detectors: Detectors) -> Array:
    """Returns the usage that our fields record for all these detectors.

    Periods by the clock become calendar days, counted from the start of each session.
    """
    operation, table = stored_operation(detectors), detectors.attributes
    if operation.usage is not None:
        return operation.usage
    sessions = np.array(table.texts("session") if table.has("session") else [""] * len(detectors))
    rows: list[Any] = [[]] * len(detectors)
    for session in np.unique(sessions):
        members = np.flatnonzero(sessions == session)
        part = operation.take(members)
        if part.effort.any():
            require_between(table.parameter, len(days := part.days), 1, limits.OCCASIONS)
            by_day = part.time_in(np.append(days, days[-1] + 1), np.arange(len(days)))
            for member, row in zip(members, by_day):
                rows[member] = row
    return _padded(rows, 1)


def _from_totals(totals: Array, occasions: int, detector: Detector, warn: Warn) -> Array:
    """Each detector works on whole occasions from the first, until its effort is spent."""
    length = max(occasions, math.ceil(np.nanmax(totals) - 1e-9))
    require_between("EFFORT_FIELD", length, 1, limits.OCCASIONS)
    if detector == Detector.MULTI_CATCH and np.nanmin(totals[totals != 0], initial=length) < length:
        message = tr(
            "Only each trap's total effort is known, so all are taken to be set from the first "
            "occasion. If they were set in turn there will be more recaptures: give their effort "
            "on each occasion, as in 0 0 1 1."
        )
        warn(message)
    return np.clip(totals[:, None] - np.arange(length), 0, 1)
