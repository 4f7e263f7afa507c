"""Reads the date and time of each row, in however many columns they are spread."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Array
from ..choices import DateOrder
from ..text import tr
from .dates import ELAPSED, SECOND, Calendar, Moment, iso
from .reading import Reading
from .sheet import Sheet, each, loose

_PARTS = ("year", "month", "day")
_NUMBER = re.compile(r"(\d{1,6})(?:[.,](\d+))?")
_ISO_WITH_TIME = re.compile(r"\d{4}-\d\d-\d\d[ T]\d")
_ENOUGH_TO_TELL = 10


class Moments(NamedTuple):
    days: Array
    """NaN where there is none."""
    has_clock: Array


def clocks(cells: list[str], reading: Reading, heading: str = "") -> list[str]:
    """Bare numbers as clock times. One cell cannot say what it means; a column can."""
    distinct = set(cells) - {""}
    numbers = {cell: found for cell in distinct if (found := _NUMBER.fullmatch(cell))}
    if 2 * len(numbers) <= len(distinct):
        return cells
    wholes = np.array([int(own[1]) for own in numbers.values()])
    decimals = [own[2].ljust(2, "0") for own in numbers.values() if own[2] and int(own[2])]
    hours_each = 0.0
    if decimals and not wholes.any():  # A spreadsheet's fractions of a day.
        hours_each = 24.0
    elif decimals:
        not_minutes = [len(own.rstrip("0")) > 2 or int(own[:2]) > 59 for own in decimals]
        are_quarters = len(decimals) > 2 and set(decimals) == {"25", "50"}
        hours_each = float(
            np.mean(not_minutes) > 0.1 or are_quarters or "decimal" in heading.casefold()
        )
        if not hours_each and len(decimals) < _ENOUGH_TO_TELL:
            note = tr("Times such as {0} were read as hours and minutes, not as decimal hours.")
            reading.notes.append(note.format(min(numbers)))
    digits = max(len(own[1]) for own in numbers.values())
    width = 6 if np.mean(wholes > 2400) > 0.1 else 2 if digits < 3 and wholes.max() <= 24 else 4

    def clock(cell: str) -> str:
        if cell not in numbers:
            return cell
        whole, decimal = numbers[cell][1], numbers[cell][2] or ""
        if hours_each:
            hours = hours_each * float(f"{whole}.{decimal}0")
            return iso(min(hours / 24, 1 - SECOND))[11:] if hours <= 24 else f"{cell} h"
        return f"{whole}:{decimal.ljust(2, '0')}" if decimals or width == 2 else whole.zfill(width)

    return each(clock, cells)


def elapsed_place(sheet: Sheet) -> int | None:
    """The column of decimal days since the start, if that is how the table tells the time."""
    if sheet.dated or sheet.has(*_PARTS):
        return None
    for role in ("occasion", "date", "datetime", "elapsed", "time"):
        if (place := sheet.place(role)) is not None:
            cells = [own for own in sheet.at(place)[:1000] if own]
            decimals = sum(
                bool(ELAPSED.fullmatch(own)) and not loose(own).isdecimal() for own in cells
            )
            return place if 2 * decimals > len(cells) else None
    return None


def has_dates(sheet: Sheet) -> bool:
    if "occasion" in sheet.named and "date" not in sheet.named:
        return False
    is_named = sheet.has("datetime") or sheet.has("date") or sheet.has(*_PARTS)
    return is_named or (sheet.place("time") in sheet.dated and not sheet.has("occasion"))


def _dates(sheet: Sheet) -> list[str]:
    if sheet.has("date") or not sheet.has(*_PARTS):
        return sheet.column("date")
    years, months, days = (each(loose, sheet.column(part)) for part in _PARTS)
    return [
        f"{year.zfill(2)[-4:].rjust(3, '0').rjust(4, '2')}-{m}-{d}" if year else ""
        for year, m, d in zip(years, months, days)
    ]


def times_of_day(sheet: Sheet, reading: Reading) -> list[str]:
    if sheet.has("time") or not sheet.has("minute"):
        role = "time" if sheet.has("time") else "hour"
        cells = sheet.column(role)
        times = clocks(
            each(lambda own: own * (own != "-1"), cells), reading, sheet.served.get(role, "")
        )
    else:  # Wildbook writes an unknown hour as -1.
        parts = zip(each(loose, sheet.column("hour")), each(loose, sheet.column("minute")))
        times = [f"{h}:{m.zfill(2)}" if h.isdecimal() else h * (h != "-1") for h, m in parts]
    if sheet.has("ampm"):
        return [f"{time} {half}".strip() for time, half in zip(times, sheet.column("ampm"))]
    return times


def _require_agreement(sheet: Sheet, whole: list[str]) -> None:
    """A time stamp may be that of an upload."""

    def days(cell: str) -> set[int]:
        found = (Calendar().moment(cell, "", order) for order in list(DateOrder)[1:])
        return {int(own.days) + shift for own in found if own for shift in (0, 1)}

    pairs = [(days(a), days(b)) for a, b in zip(whole[:200], sheet.at(sheet.place("date")))]
    differing = [a.isdisjoint(b) for a, b in pairs if a and b]
    if 2 * sum(differing) > len(differing):
        raise sheet.undecided(
            tr("The date"), sheet.place("datetime") or 0, sheet.place("date") or 0, "DATE_COLUMN"
        )


def moment_columns(sheet: Sheet, reading: Reading) -> tuple[list[str], list[str]]:
    """Dates and times. A time is empty where the date holds it too."""
    blank = sheet.at(None)
    if (place := elapsed_place(sheet)) is not None:
        return sheet.at(place, "elapsed"), blank
    whole = blank if "date" in sheet.named else sheet.column("datetime")
    if any(whole) and sheet.has("date"):
        _require_agreement(sheet, whole)
    if any(whole) and (
        "time" in sheet.named
        or all(
            len(own) <= 10 and "," not in own and not own.replace(".", "", 1).isdecimal()
            for own in whole
        )
    ):
        return whole, times_of_day(sheet, reading)
    if all(whole):
        return whole, blank
    dates = _dates(sheet)
    if not any(whole) and not any(dates):
        return sheet.column("time"), blank
    times = ["" if both else time for both, time in zip(whole, times_of_day(sheet, reading))]
    return [both or date for both, date in zip(whole, dates)], times


def read_moments(
    sheet: Sheet,
    reading: Reading,
    dates: Sequence[str],
    times: Sequence[str] = (),
    order: DateOrder | None = None,
) -> Moments:
    times = list(times) or [""] * len(dates)
    # Dates and times each repeat far more often than their pairs, so they are read apart.
    is_joined = [not time and bool(_ISO_WITH_TIME.match(date)) for date, time in zip(dates, times)]
    times = [date[11:] if joined else time for date, time, joined in zip(dates, times, is_joined)]
    dates = [date[:10] if joined else date for date, joined in zip(dates, is_joined)]
    chosen = reading.order_of(sheet, dict.fromkeys(dates)) if order is None else order

    def read(cells: Sequence[str], moment: Callable[[str], Moment | None]) -> Array:
        index = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
        found = np.array([moment(cell) or (np.nan, 0) for cell in index], float).reshape(-1, 2)
        return found[[index[cell] for cell in cells]].T

    days, has_clock = read(dates, lambda date: reading.calendar.moment(date, "", chosen))
    clock, has_time = read(times, lambda time: reading.calendar.moment("1970-01-01", time, chosen))
    return Moments(np.where(has_time, np.floor(days), days) + clock, has_clock + has_time > 0)


def require_moments(
    sheet: Sheet, moments: Moments, place: int | None, needed: Array | bool = True
) -> None:
    for row in np.flatnonzero(np.isnan(moments.days) & needed):
        cause = tr(
            "A date, and any time, must be like 2015-01-31 18:30. Correct it, or set DATE_ORDER."
        )
        raise sheet.wrong(row, place or 0, cause)
