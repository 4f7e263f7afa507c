"""Finds and mends dates whose day and month a spreadsheet has swapped.

Typed as 03/02/2021 into a spreadsheet that expects the other order, a date up to the 12th is
stored with its day as the month. Later ones stay text.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import partial

import numpy as np

from ..arrays import Array
from ..choices import DateOrder
from ..text import tr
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


def _distance(days: Array, others: Array) -> float:
    return float(np.abs(days[:, None] - others).min(axis=1).mean())


def _repairs(sheet: Sheet, place: int, reading: Reading) -> dict[str, str]:
    """Returns the right date for each stored one of a column, if its form shows them swapped."""
    starts = {cell[:10] for cell in sheet.at(place)}
    stored_texts, typed_texts = (
        {found[0] for found in map(form.match, starts) if found} for form in (_STORED, _TYPED)
    )
    by_text = _days(stored_texts, DateOrder.YEAR_FIRST)
    stored = np.array(list(by_text.values()))
    if not (len(stored) and typed_texts) or _day_of_month(stored).max() > 12:
        return {}
    typed = np.array(list(_days(typed_texts, reading.order_of(sheet, typed_texts)).values()))
    if not len(typed) or np.mean(_day_of_month(typed) > 12) < 0.8:
        return {}
    mended = swapped(stored)
    if np.all(mended == stored):
        return {}
    gain = _distance(stored, typed) - _distance(mended, typed)
    is_pattern = len(stored) > 2 and len(stored) + len(typed) >= _TOO_MANY_FOR_CHANCE
    if gain > (-_CLEARLY_NEARER if is_pattern else _CLEARLY_NEARER):
        return {text: iso(day, False) for text, day in zip(by_text, mended)}
    note = tr(
        "In “{0}”, dates up to the 12th are written one way and later ones another. They were "
        "read as they stand, but check that a spreadsheet has not swapped day and month."
    )
    reading.notes.append(note.format(sheet.heading(place)))
    return {}


def with_dates_unswapped(sheet: Sheet, reading: Reading) -> Sheet:
    """Returns the table with those dates mended whose two forms betray the swap."""
    places = {sheet.place(role) for role in ("datetime", "date", "time") if has_dates(sheet)}
    for place in (place for place in places if place is not None):
        if repairs := _repairs(sheet, place, reading):
            cells = sheet.at(place)
            mended = each(partial(_repaired, repairs), cells)
            rows = [row for row, (old, new) in enumerate(zip(cells, mended)) if old != new]
            report_swapped(sheet, rows, cells, reading)
            sheet = sheet.with_cells(place, mended)
    return sheet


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
