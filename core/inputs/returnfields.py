"""The fields in which a return's layer keeps its dates, for the next sheet and the next return."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..field.returns import NO_PERIODS, OPEN_END, SiteOutcome, Status, period_cells
from ..survey.dates import EPOCH, iso
from ..text import tr
from .attributes import Attributes

_STATUS, _FIRST_DAY, _DATES = "status", "day_one", "out_dates"
_ON_THE_SHEET = {Status.LOST.value: "lost, data saved", Status.TO_COME.value: "", "new": "", "": ""}


def return_columns(sites: Sequence[SiteOutcome], first_day: float | None) -> dict[str, list[str]]:
    """Returns each site's status, the season's first day and the dates that the team gave."""
    return {
        _STATUS: [site.status.value for site in sites],
        _FIRST_DAY: ["" if first_day is None else iso(first_day, False)] * len(sites),
        _DATES: [" ".join(map("/".join, period_cells(site.recorded))) for site in sites],
    }


def _is_of_a_return(table: Attributes) -> bool:
    return all(map(table.has, (_STATUS, _FIRST_DAY, _DATES)))


def stored_first_day(table: Attributes) -> float | None:
    """Returns the day from which the layer's usage counts, if it has one."""
    texts = table.texts(_FIRST_DAY) if _is_of_a_return(table) else []
    return next((_days(text, table, _FIRST_DAY) for text in texts if text), None)


def stored_periods(table: Attributes, count: int) -> list[Array]:
    """Returns the recorded periods of each of `count` detectors. One still out has no end."""
    if not _is_of_a_return(table):
        return [NO_PERIODS] * count

    def period(text: str) -> tuple[float, float]:
        start, _, end = text.partition("/")
        last = _days(end, table, _DATES) + ("T" not in end) if end else OPEN_END
        return _days(start, table, _DATES), last

    cells = table.texts(_DATES)
    return [np.array([*map(period, cell.split())]).reshape(-1, 2) for cell in cells]


def known_rows(table: Attributes) -> list[list[list[str]]]:
    """Returns the start, end and status of each detector's rows on a sheet; or nothing."""
    if not _is_of_a_return(table):
        return []
    known = []
    for status, periods in zip(table.texts(_STATUS), stored_periods(table, len(table))):
        *earlier, last = period_cells(periods) or [["", ""]]
        rows = [[*cells, "ok"] for cells in earlier]
        known.append([*rows, [*last, _ON_THE_SHEET.get(status, "ok")]])
    return known


def _days(text: str, table: Attributes, field: str) -> float:
    try:
        return (dt.datetime.fromisoformat(text) - EPOCH) / dt.timedelta(days=1)
    except (TypeError, ValueError):
        message = tr("“{0}” in the field “{1}” is no date. Write it as 2026-01-31, or clear it.")
        raise InputError(table.parameter, message.format(text[:60], field)) from None
