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
    """The times of a table's rows, and whether each has a time of day."""

    days: Array
    """Days since 1970, or occasions counted from 0. NaN where a row has no readable time."""
    has_clock: Array


def clocks(cells: list[str], reading: Reading, heading: str = "") -> list[str]:
    """Returns a column of times with its bare numbers rewritten as clock times.

    One cell cannot say whether 6.30 is hours and minutes or decimal hours, so the whole column and
    its `heading` decide. A doubtful choice is noted in `reading`.
    """
    distinct = set(cells) - {""}
    numbers = {cell: found for cell in distinct if (found := _NUMBER.fullmatch(cell))}
    if 2 * len(numbers) <= len(distinct):
        return cells
    wholes = np.array([int(number[1]) for number in numbers.values()])
    decimals = [
        number[2].ljust(2, "0") for number in numbers.values() if number[2] and int(number[2])
    ]
    hours_per_unit = 0.0
    if decimals and not wholes.any():  # A spreadsheet's fractions of a day.
        hours_per_unit = 24.0
    elif decimals:
        not_minutes = [
            len(digits_after.rstrip("0")) > 2 or int(digits_after[:2]) > 59
            for digits_after in decimals
        ]
        are_quarters = len(decimals) > 2 and set(decimals) == {"25", "50"}
        hours_per_unit = float(
            np.mean(not_minutes) > 0.1 or are_quarters or "decimal" in heading.casefold()
        )
        if not hours_per_unit and len(decimals) < _ENOUGH_TO_TELL:
            note = tr("Times such as {0} were read as hours and minutes, not as decimal hours.")
            reading.notes.append(note.format(min(numbers)))
    digits = max(len(number[1]) for number in numbers.values())
    width = 6 if np.mean(wholes > 2400) > 0.1 else 2 if digits < 3 and wholes.max() <= 24 else 4

    def clock(cell: str) -> str:
        if cell not in numbers:
            return cell
        whole, decimal = numbers[cell][1], numbers[cell][2] or ""
        if hours_per_unit:
            hours = hours_per_unit * float(f"{whole}.{decimal}0")
            return iso(min(hours / 24, 1 - SECOND))[11:] if hours <= 24 else f"{cell} h"
        return f"{whole}:{decimal.ljust(2, '0')}" if decimals or width == 2 else whole.zfill(width)

    return each(clock, cells)


def elapsed_place(sheet: Sheet) -> int | None:
    """Returns the index of the column of decimal days since the start, or None if there is none."""
    if sheet.dated or sheet.has(*_PARTS):
        return None
    for role in ("occasion", "date", "datetime", "elapsed", "time"):
        if (place := sheet.place(role)) is not None:
            cells = [cell for cell in sheet.at(place)[:1000] if cell]
            decimals = sum(
                bool(ELAPSED.fullmatch(cell)) and not loose(cell).isdecimal() for cell in cells
            )
            return place if 2 * decimals > len(cells) else None
    return None


def has_dates(sheet: Sheet) -> bool:
    """Returns whether the table's times are to be read as dates, not as numbered occasions."""
    if "occasion" in sheet.named and "date" not in sheet.named:
        return False
    is_named = sheet.has("datetime") or sheet.has("date") or sheet.has(*_PARTS)
    return is_named or (sheet.place("time") in sheet.dated and not sheet.has("occasion"))


def require_times(sheet: Sheet) -> None:
    """Raises an InputError unless the table has dates, days since the start or occasions."""
    if not (elapsed_place(sheet) is not None or has_dates(sheet) or sheet.has("occasion")):
        raise sheet.lacking(tr("the date or occasion"), "DATE_COLUMN, OCCASION_COLUMN")


def _dates(sheet: Sheet) -> list[str]:
    if sheet.has("date") or not sheet.has(*_PARTS):
        return sheet.column("date")
    years, months, days = (each(loose, sheet.column(part)) for part in _PARTS)
    return [
        f"{year.zfill(2)[-4:].rjust(3, '0').rjust(4, '2')}-{month}-{day}" if year else ""
        for year, month, day in zip(years, months, days)
    ]


def times_of_day(sheet: Sheet, reading: Reading) -> list[str]:
    """Returns each row's time of day as text, joining any hour, minute and am/pm columns."""
    if sheet.has("time") or not sheet.has("minute"):
        role = "time" if sheet.has("time") else "hour"
        cells = sheet.column(role)
        times = clocks(
            each(lambda cell: cell * (cell != "-1"), cells), reading, sheet.served.get(role, "")
        )
    else:  # Wildbook writes an unknown hour as -1.
        parts = zip(each(loose, sheet.column("hour")), each(loose, sheet.column("minute")))
        times = [
            f"{hour}:{minute.zfill(2)}" if hour.isdecimal() else hour * (hour != "-1")
            for hour, minute in parts
        ]
    if sheet.has("ampm"):
        return [f"{time} {half}".strip() for time, half in zip(times, sheet.column("ampm"))]
    return times


def _require_agreement(sheet: Sheet, timestamps: list[str]) -> None:
    """Raises an InputError if most time stamps disagree with the date column.

    A time stamp may be that of an upload, not of the detection.
    """

    def days(cell: str) -> set[int]:
        found = (Calendar().moment(cell, "", order) for order in list(DateOrder)[1:])
        return {int(moment.days) + shift for moment in found if moment for shift in (0, 1)}

    pairs = [
        (days(stamp), days(date))
        for stamp, date in zip(timestamps[:200], sheet.at(sheet.place("date")))
    ]
    differing = [
        stamp_days.isdisjoint(date_days)
        for stamp_days, date_days in pairs
        if stamp_days and date_days
    ]
    if 2 * sum(differing) > len(differing):
        raise sheet.undecided(
            tr("The date"), sheet.place("datetime") or 0, sheet.place("date") or 0, "DATE_COLUMN"
        )


def moment_columns(sheet: Sheet, reading: Reading) -> tuple[list[str], list[str]]:
    """Returns each row's date and time as text. The time is empty where the date holds it too."""
    blank = sheet.at(None)
    if (place := elapsed_place(sheet)) is not None:
        return sheet.at(place, "elapsed"), blank
    timestamps = blank if "date" in sheet.named else sheet.column("datetime")
    if any(timestamps) and sheet.has("date"):
        _require_agreement(sheet, timestamps)
    if any(timestamps) and (
        "time" in sheet.named
        or all(
            len(cell) <= 10 and "," not in cell and not cell.replace(".", "", 1).isdecimal()
            for cell in timestamps
        )
    ):
        return timestamps, times_of_day(sheet, reading)
    if all(timestamps):
        return timestamps, blank
    dates = _dates(sheet)
    if not any(timestamps) and not any(dates):
        return sheet.column("time"), blank
    times = ["" if stamp else time for stamp, time in zip(timestamps, times_of_day(sheet, reading))]
    return [stamp or date for stamp, date in zip(timestamps, dates)], times


def read_moments(
    sheet: Sheet,
    reading: Reading,
    dates: Sequence[str],
    times: Sequence[str] = (),
    order: DateOrder | None = None,
) -> Moments:
    """Returns the moments that `dates` and `times`, cells of `sheet`, give.

    Unreadable ones are NaN. Without `order`, the order of day and month is the user's setting, or
    is worked out from `dates`.
    """
    times = list(times) or [""] * len(dates)
    # Dates and times each repeat far more often than their pairs, so they are read apart.
    is_joined = [not time and bool(_ISO_WITH_TIME.match(date)) for date, time in zip(dates, times)]
    times = [date[11:] if joined else time for date, time, joined in zip(dates, times, is_joined)]
    dates = [date[:10] if joined else date for date, joined in zip(dates, is_joined)]
    chosen = reading.order_of(sheet, dict.fromkeys(dates)) if order is None else order

    def read(cells: Sequence[str], moment: Callable[[str], Moment | None]) -> Array:
        index = {cell: position for position, cell in enumerate(dict.fromkeys(cells))}
        found = np.array([moment(cell) or (np.nan, 0) for cell in index], float).reshape(-1, 2)
        return found[[index[cell] for cell in cells]].T

    days, has_clock = read(dates, lambda date: reading.calendar.moment(date, "", chosen))
    clock, has_time = read(times, lambda time: reading.calendar.moment("1970-01-01", time, chosen))
    return Moments(np.where(has_time, np.floor(days), days) + clock, has_clock + has_time > 0)


def require_moments(sheet: Sheet, moments: Moments, place: int | None) -> None:
    """Raises an InputError for the first row whose moment is unreadable.

    The message quotes that row's cell in the column `place`.
    """
    for row in np.flatnonzero(np.isnan(moments.days)):
        cause = tr(
            "A date, and any time, must be like 2015-01-31 18:30. Correct it, or set DATE_ORDER."
        )
        raise sheet.wrong(row, place or 0, cause)
