"""Finds and mends dates whose day and month a spreadsheet has swapped.

Typed as 03/02/2021 into a spreadsheet that expects the other order, a date up to the 12th is
stored with its day as the month. Later ones stay text.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Array
from ..choices import DateOrder
from ..text import listed, tr
from .dates import Calendar, iso
from .moments import has_dates
from .reading import Reading
from .sheet import Sheet, each

_STORED = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|[2-7]\d{4}(?=$|[.,])")
_TYPED = re.compile(r"\d\d?[-/. ]\d\d?[-/. ](\d{4}|\d\d)(?!\d)")
_CLEARLY_NEARER = 15.0  # days
_TOO_MANY_FOR_CHANCE = 8  # distinct dates, each on the side of the 12th that its form predicts


def _day_of_month(days: Array) -> Array:
    dates = np.floor(days).astype(np.int64).astype("datetime64[D]")
    return (dates - dates.astype("datetime64[M]")).astype(int) + 1


def swapped(days: Array) -> Array:
    """Returns finite times with day and month exchanged, where the day can be a month."""
    dates = np.floor(days).astype(np.int64).astype("datetime64[D]")
    month, day = dates.astype("datetime64[M]").astype(int), _day_of_month(days)
    first = (month - month % 12 + day - 1).astype("datetime64[M]").astype("datetime64[D]")
    return np.where(day <= 12, first.astype(int) + month % 12 + days % 1, days)


def are_stored(cells: Collection[str]) -> bool:
    """Returns whether the cells are all dates as a spreadsheet stores them, and not as typed."""
    return all(map(_STORED.match, cells))


def _days(dates: Collection[str], order: DateOrder) -> dict[str, float]:
    moments = {date: Calendar().moment(date, "", order) for date in dates}
    return {date: moment.days for date, moment in moments.items() if moment}


def _distance(days: Array, others: Array) -> Array:
    """Returns how far each day is from the nearest of `others`, or without any from the middle."""
    return np.abs(days[:, None] - (others if len(others) else np.median(days))).min(axis=1)


def _texts(form: re.Pattern[str], columns: Iterable[Collection[str]]) -> set[str]:
    return {found[0] for cells in columns for found in map(form.match, cells) if found}


def _repairs(sheet: Sheet, places: Sequence[int], reading: Reading) -> dict[str, str]:
    """Returns the right date for each stored one in these columns, if its form shows a swap."""
    columns = [{cell[:10] for cell in sheet.at(place)} for place in places]
    by_text, typed_texts = (
        _days(_texts(_STORED, columns), DateOrder.YEAR_FIRST),
        _texts(_TYPED, columns),
    )
    stored = np.array(list(by_text.values()))
    if not (typed_texts and _may_be_swapped(stored)):
        return {}
    typed = _days(typed_texts, reading.order_of(sheet, typed_texts))
    if not typed or np.mean(_day_of_month(np.array([*typed.values()])) > 12) < 0.8:
        return {}
    gains: list[float] = []
    for cells in columns:  # A start should be near other starts, but need not be near an end.
        these, others = (
            np.array([days[text] for text in _texts(form, [cells]) if text in days])
            for form, days in ((_STORED, by_text), (_TYPED, typed))
        )
        if len(these):
            gains += [*(_distance(these, others) - _distance(swapped(these), others))]
    is_pattern = len(stored) > 2 and len(stored) + len(typed) >= _TOO_MANY_FOR_CHANCE
    if np.mean(gains) > (0 if is_pattern else _CLEARLY_NEARER):
        return {text: iso(day, False) for text, day in zip(by_text, swapped(stored))}
    note = tr(
        "In “{0}” of {1}, dates up to the 12th are written one way and later ones another. They "
        "were read as they stand, but check that a spreadsheet has not swapped day and month."
    )
    reading.notes.append(note.format(listed([*map(sheet.heading, places)]), sheet.file))
    return {}


def _may_be_swapped(stored: Array) -> bool:
    return bool(
        len(stored) and _day_of_month(stored).max() <= 12 and any(swapped(stored) != stored)
    )


def with_columns_unswapped(sheet: Sheet, places: Sequence[int], reading: Reading) -> Sheet:
    """Returns the table with these columns mended, if their dates together betray the swap."""
    repairs = _repairs(sheet, places, reading)
    for place in places if repairs else ():
        cells = sheet.at(place)
        mended = each(partial(_repaired, repairs), cells)
        if rows := [row for row, (old, new) in enumerate(zip(cells, mended)) if old != new]:
            report_swapped(sheet, rows, cells, reading)
            sheet = replace(sheet.with_cells(place, mended), dated=sorted({*sheet.dated, place}))
    return sheet


def with_dates_unswapped(sheet: Sheet, others: Sequence[Sheet], reading: Reading) -> Sheet:
    """Returns the detections with those dates mended whose two forms betray the swap.

    The same spreadsheet may have swapped every date of the `others`, so those are then queried.
    """
    mended = sheet
    places = {sheet.place(role) for role in ("datetime", "date", "time") if has_dates(sheet)}
    for place in (place for place in places if place is not None):
        mended = with_columns_unswapped(mended, [place], reading)
    for other in others if mended is not sheet else ():
        cells = {cell for role in ("start", "end") for cell in other.at(other.place(role)) if cell}
        stored = np.array([*_days(_texts(_STORED, [cells]), DateOrder.YEAR_FIRST).values()])
        if are_stored(cells) and _may_be_swapped(stored):
            note = tr(
                "No date in {0} is after the 12th. They were read as they stand, but check that "
                "day and month were not swapped there too."
            )
            reading.notes.append(note.format(other.file))
    return mended


def _repaired(repairs: dict[str, str], cell: str) -> str:
    found = _STORED.match(cell)
    if not found or found[0] not in repairs:
        return cell
    date, rest = repairs[found[0]], cell[found.end() :]
    if found[0].isdecimal() and rest:  # The time is a fraction of the day.
        moment = Calendar().moment(cell, "", DateOrder.YEAR_FIRST)
        return date + iso(moment.days)[10:] if moment else cell
    return cell if date == found[0].replace("/", "-") else date + rest


def report_swapped(sheet: Sheet, rows: Collection[int], cells: list[str], reading: Reading) -> None:
    """Tells the user that the dates of `rows`, written as in `cells`, were mended."""
    reading.report(sheet, rows, tr("Day and month swapped, put right"), cells)
    note = tr(
        "Dates up to the 12th in {0} had day and month swapped, as happens in a spreadsheet that "
        "expects the other order. They were swapped back. Check a few against your records."
    )
    reading.notes.append(note.format(sheet.file))
