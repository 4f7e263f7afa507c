"""Reads dates and times as people write them, into days since 1970 by the local clock."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from ..choices import DateOrder
from ..errors import InputError
from ..text import tr
from .spelling import keyboard_free
from .vocabulary import squashed

EPOCH = dt.datetime(1970, 1, 1)
SECOND = 1 / 86400
ELAPSED = re.compile(r"\d{1,4}([.,]\d+)?")

_SPREADSHEET_EPOCH = 25569
# English, French, German, Spanish, Portuguese, Italian and Dutch.
_MONTHS = (
    "jan ene gen|feb fev|mar mrz mrt maa|apr avr abr|may mai mag mei|jun juin giu|jul juil lug|"
    "aug aou ago|sep set|oct okt out ott|nov|dec dez dic"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:h.](\d{2})(?:[:.](\d{2})(?:[.,]\d+)?)?)? ?(?:([ap])\.? ?m\.?|h|hrs)?"
    r" ?(z|utc|gmt)? ?(?:([-+])(\d{1,2}):?(\d{2})?)?"
)
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:[ T](\d.+))?")
_PART = r"(\d{1,4}|[^\W\d_]{3,})(?:st|nd|rd|th)?"
_GAP = r"(?:[-/.:, ]+(?:de |of )?|(?<=\d)(?=[^\W\d_])|(?<=[^\W\d_])(?=\d))"
_DATE = re.compile(rf"x?{_PART}{_GAP}{_PART}{_GAP}{_PART}\.?(?:(?:t|,? |_| at | - )(.+))?")


class Moment(NamedTuple):
    """A time in days since 1970, and whether a time of day was given or only a date."""

    days: float
    has_clock: bool


@lru_cache(maxsize=100_000)
def clock_of(text: str) -> tuple[float, float | None] | None:
    """Reads a time of day.

    Returns the fraction of the day and the UTC offset in hours (None if the text has no offset), or
    None if the text is not a time.
    """
    text = keyboard_free(text)
    text = re.sub(r"^pt(\d+)h(\d+)m([\d.]+)s$", r"\1:\2:\3", text.casefold())  # As ODS has it.
    if re.fullmatch(r"0[.,]\d{3,}|0[.,]\d", text):  # A spreadsheet's fraction of a day.
        return float(text.replace(",", ".")), None
    compact = re.fullmatch(r"(\d{1,2}?)(\d{2})(\d{2})?(z|[-+]\d{2}:?\d{2})?", text)
    if compact:
        text = f"{compact[1]}:{compact[2]}:{compact[3] or '00'}{compact[4] or ''}"
    found = _CLOCK.fullmatch(text)
    if not found or not (found[2] or found[4]):
        return None
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    if minute > 59 or second > 60 or hour + minute / 60 > (13 - 1e-9 if found[4] else 24):
        return None
    hour = hour % 12 + 12 * (found[4] == "p") if found[4] else hour
    offset = 0.0 if found[5] else None
    if found[6]:
        offset = int(f"{found[6]}1") * (int(found[7]) + int(found[8] or 0) / 60)
    return (hour * 3600 + minute * 60 + second) * SECOND, offset


def _month(word: str) -> int:
    name = squashed(word)
    for number, prefixes in enumerate(_MONTHS.split("|"), 1):
        if name.startswith(tuple(prefixes.split())):
            return number
    return 0


def _split(text: str) -> tuple[tuple[str, str, str], str] | None:
    """Returns a date's three parts as written and any time that follows, or None."""
    if found := _ISO.fullmatch(text):  # Only for speed.
        return (found[1], found[2], found[3]), found[4] or ""
    text = _WEEKDAY.sub("", keyboard_free(text).casefold())
    found = re.fullmatch(r"x?((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _]?(.+))?", text) or _DATE.fullmatch(
        text
    )
    return None if not found else ((found[1], found[2], found[3]), found[4] or "")


@lru_cache(maxsize=10_000)
def _day(parts: tuple[str, str, str], order: DateOrder) -> int | None:
    first, second, third = parts
    if len(first) == 4 and first.isdecimal():
        year, month, day = parts
    elif not first.isdecimal() or (order == DateOrder.MONTH_FIRST and second.isdecimal()):
        month, day, year = parts
    elif order == DateOrder.YEAR_FIRST and len(third) < 4:
        year, month, day = parts
    else:
        day, month, year = parts
    if not (day.isdecimal() and year.isdecimal() and len(year) in (2, 4)):
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) > 69 else 2000
    try:
        number = int(month) if month.isdecimal() else _month(month)
        return (dt.datetime(century + int(year), number, int(day)) - EPOCH).days
    except ValueError:
        return None


def is_date(text: str) -> bool:
    """Returns whether the text is a valid date in any order of day, month and year."""
    split = _split(text)
    return bool(split and any(_day(split[0], order) is not None for order in DateOrder))


def date_order(cells: Iterable[str], file: str, setting: DateOrder) -> DateOrder:
    """Returns the order of day, month and year in which to read the `cells` of a `file`.

    That is the user's `setting`, unless it is DETECT; then it is the order in which the most dates
    are valid. If two orders do equally well and give different days, an InputError asks the user to
    choose.
    """
    if setting != DateOrder.DETECT:
        return setting
    written = {split[0]: cell for cell in cells if not _ISO.match(cell) and (split := _split(cell))}
    orders = DateOrder.DAY_FIRST, DateOrder.MONTH_FIRST, DateOrder.YEAR_FIRST
    days = {order: [_day(parts, order) for parts in written] for order in orders}
    valid = {order: [day for day in days[order] if day is not None] for order in orders}
    most = max(map(len, valid.values()))
    best_orders = [order for order in orders if len(valid[order]) == most]
    if DateOrder.YEAR_FIRST in best_orders and len(best_orders) > 1 and most:
        # With two-digit years, the wrong end for the year scatters a season over decades.
        spans = {order: max(valid[order]) - min(valid[order]) for order in best_orders}
        is_year_first = all(
            spans[DateOrder.YEAR_FIRST] + 366 < spans[order] for order in best_orders[:-1]
        )
        best_orders = best_orders[-1:] if is_year_first else best_orders[:-1]
    for cell, *readings in zip(written.values(), *(days[order] for order in best_orders)):
        if len(set(readings)) > 1:
            message = tr("In {0}, “{1}” could have the day or the month first. Choose which.")
            raise InputError("DATE_ORDER", message.format(file, cell))
    return best_orders[0]


@dataclass
class Calendar:
    """Reads the dates and times of one survey onto one clock.

    Times with a UTC offset are converted to the first offset that was met.
    """

    utc_offset: float | None = None
    origin: float | None = None
    """If set, a plain number in place of a date is the days elapsed since this moment."""

    def moment(self, date: str, time: str, order: DateOrder) -> Moment | None:
        """Returns the moment that a date cell and a time cell give, or None if unreadable.

        `time` may be empty, or a whole date and time of which only the time counts.
        """
        split = _split(date)
        if not split and self.origin is not None and ELAPSED.fullmatch(date):
            return Moment(self.origin + float(date.replace(",", ".")), True)
        if not split and re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", date):
            serial = round((float(date.replace(",", ".")) - _SPREADSHEET_EPOCH) / SECOND) * SECOND
            if not time:
                return Moment(serial, not date.isdecimal())
            day: int | None = int(serial)
        else:
            day = _day(split[0], order) if split else None
        if day is None:
            return None
        time = time or (split[1] if split else "")
        if not time:
            return Moment(day, False)
        clock = clock_of(time) or clock_of((_split(time) or ("", ""))[1])
        if clock is None:
            return None
        fraction, offset = clock
        if offset is not None:
            self.utc_offset = offset if self.utc_offset is None else self.utc_offset
            fraction += (self.utc_offset - offset) / 24
        return Moment(day + fraction, True)


def iso(days: float, has_clock: bool = True) -> str:
    """Returns days since 1970 as ISO 8601 text: the date, and with `has_clock` the time too."""
    moment = EPOCH + dt.timedelta(seconds=round(days / SECOND))
    return moment.isoformat() if has_clock else moment.date().isoformat()
