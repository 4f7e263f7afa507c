"""Checks how many detections could not be used, and works out the likely cause."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..text import listed, percent, tr
from .aliases import UNKNOWN
from .dates import is_date, iso
from .placing import PlacedRows
from .reading import MOST_LOST, Reading
from .sheet import Sheet, loose
from .spelling import rough_key
from .swaps import swapped

_ROWS_TO_JUDGE_A_SESSION = 10
_EXAMPLES = 5
_APART = 30.0  # days from the survey, beyond which rows are no mere overrun of it
_LONG_AGO = 3 * 365.0
_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class Loss:
    """The rows that a session could not use."""

    placed: PlacedRows
    lost: Array
    """Whether each row was left out, although it is of no other session."""
    all_stations: Sheet
    """The stations of every session."""

    @property
    def count(self) -> int:
        return int(self.lost.sum())

    @property
    def total(self) -> int:
        return self.count + int(self.placed.usable.sum())

    @cached_property
    def _window(self) -> tuple[float, float]:
        """The first start and the last end of any station."""
        operation = self.placed.operation
        if operation.periods is None:
            used = np.flatnonzero(np.asarray(operation.usage).any(axis=0))
            edges = np.concatenate([used, used + 1])
        else:
            edges = np.concatenate(operation.periods)
        return (edges.min(), edges.max()) if edges.size else (-np.inf, np.inf)

    @cached_property
    def beyond(self) -> Array:
        """Whether each row is lost, and lies before or after the whole survey."""
        days, (start, end) = self.placed.moments.days, self._window
        return self.lost & ((days < start) | (days >= end))

    @cached_property
    def _mistimed(self) -> Array:
        """The lost rows that have a station and a time."""
        placed = self.placed
        is_read = (placed.sightings.station != UNKNOWN) & np.isfinite(placed.moments.days)
        return np.flatnonzero(self.lost & is_read)

    def causes(self) -> list[str]:
        """Returns the likely cause and the fix for each way in which rows were lost."""
        unknown = self.lost & (self.placed.sightings.station == UNKNOWN)
        unread = self.lost & ~unknown & np.isnan(self.placed.moments.days)
        causes = [
            (unknown.sum(), self._of_stations(unknown) if unknown.any() else ""),
            (unread.sum(), self._of_dates(unread) if unread.any() else ""),
            (len(self._mistimed), self._of_times() if len(self._mistimed) else ""),
        ]
        return [
            cause if count == self.count else tr("For {0:,} of them: {1}").format(count, cause)
            for count, cause in sorted(causes, reverse=True)
            if count
        ]

    def _of_stations(self, rows: Array) -> str:
        counts = Counter(self.placed.station_names[row] for row in np.flatnonzero(rows))
        names = [name for name, _ in counts.most_common() if name]
        if not names:
            return tr("Some rows name no station. Fill it in on every row.")
        stations = self.placed.stations
        shown = tr("{0} has no station {1}.").format(stations.sheet.file, listed(names, _EXAMPLES))
        everywhere = set(map(loose, self.all_stations.at(self.all_stations.place("station"))))
        if 2 * sum(counts[name] for name in names if loose(name) in everywhere) > rows.sum():
            return f"{shown} " + tr(
                "They are another session's stations, or lack coordinates. Check the session and "
                "the position that each is given."
            )
        by_key = {rough_key(name): name for name in stations.names}
        near = [
            tr("“{0}” for “{1}”").format(name, by_key[key])
            for name in names[:_EXAMPLES]
            for key in _nearest(rough_key(name), list(by_key))
        ]
        if near:
            fix = tr("Names nearly match, as {0}. Spell them alike, or add the stations.")
            return f"{shown} {fix.format(listed(near))}"
        fix = tr("It has names such as {0}. Add the missing ones, or check STATION_COLUMN.")
        return f"{shown} {fix.format(listed(stations.names[:3]))}"

    def _of_dates(self, rows: Array) -> str:
        dates, times = self.placed.texts
        written = [(dates[row], times[row]) for row in np.flatnonzero(rows)[:1000] if dates[row]]
        if not written:
            return tr("Some rows have no date or occasion. Fill it in on every row.")
        date, time = written[0]
        if self.placed.operation.periods is None:
            return tr("“{0}” is not an occasion. Number them from 1.").format(date)
        reading, sheet = self.placed.sightings.reading, self.placed.sightings.sheet
        order = reading.order_of(sheet, dict.fromkeys(dates))
        if is_date(date) and not reading.calendar.moment(date.split()[0], "", order):
            cause = tr(
                "“{0}” has day and month the other way round. Write all dates in one order, and "
                "check DATE_ORDER."
            )
            return cause.format(date)
        cause = tr("“{0}” cannot be read as a date and time. Write it like 2015-01-31 18:30.")
        return cause.format(f"{date} {time}".strip())

    def _of_times(self) -> str:
        if self.wrong_dates:
            return self.wrong_dates
        rows, (start, end) = self._mistimed, self._window
        if 2 * self.beyond[rows].sum() < len(rows):
            cause = tr(
                "They are from times when their stations are recorded as not working, most often "
                "{0}. Check those stations' dates, outages and clocks."
            )
            return cause.format(self._stations_of(rows))
        if self.placed.operation.periods is None:
            cause = tr("They lie outside occasions {0:g} to {1:g}. Check OCCASIONS and the usage.")
            return cause.format(start + 1, end)
        cause = tr(
            "They lie before or after the survey, which ran from {0} to {1}. Check the stations' "
            "dates, unless you meant to keep only that period."
        )
        return cause.format(iso(start, False), iso(end - 1e-4, False))

    def _stations_of(self, rows: Array) -> str:
        counts = Counter(self.placed.sightings.station[rows].tolist())
        names = self.placed.stations.names
        return listed([names[station] for station, _ in counts.most_common()], _EXAMPLES)

    @cached_property
    def wrong_dates(self) -> str:
        """What shows that the lost rows' dates are wrong, and not merely outside the survey."""
        placed, rows = self.placed, self._mistimed
        if placed.operation.periods is None or not len(rows):
            return ""
        station, days = placed.sightings.station[rows], placed.moments.days[rows]
        start, end = self._window

        def fitting(moved: Array) -> float:
            return float(placed.operation.covers(station, moved, np.zeros(len(rows), bool)).mean())

        example = iso(days[0], False)
        if fitting(np.floor(swapped(days))) >= 0.7:
            cause = tr(
                "Dates such as {0} would fit with day and month swapped. Correct them, or check "
                "DATE_ORDER."
            )
            return cause.format(example)
        gap = np.median(np.maximum(start - days, days - end))
        years = np.round(((start + end) / 2 - days) / _YEAR)
        is_apart = np.quantile(np.maximum(start - days, days - end), 0.1) > _APART
        if is_apart and fitting(np.floor(days) + np.round(years * _YEAR)) >= 0.9:
            cause = tr(
                "Dates such as {0} would fit in another year. Correct the year, here or in the "
                "stations' dates; if they are another season's, give SESSION_COLUMN."
            )
            return cause.format(example)
        # A season that was cut short loses rows at all stations alike.
        count = len(placed.stations.names)
        lost_at = np.bincount(station, minlength=count)
        kept_at = np.bincount(placed.sightings.station[placed.usable], minlength=count)
        is_odd = (kept_at == 0) & ((len(rows) / self.total) ** lost_at * count < 0.05)
        if is_odd[station].mean() > 0.5 or (is_apart and gap > _LONG_AGO):
            cause = tr(
                "The clock, or the start and end, seems wrong at {0}, with dates such as {1}. "
                "Correct them."
            )
            odd = rows[is_odd[station]] if is_odd[station].any() else rows
            return cause.format(self._stations_of(odd), iso(placed.moments.days[odd[0]], False))
        return ""

    @property
    def is_cut_short(self) -> bool:
        """Whether the rows simply lie outside the survey, as if it was cut to a closed period."""
        beyond = int(self.beyond.sum())
        return self.count - beyond <= MOST_LOST * (self.total - beyond) and not self.wrong_dates


def _nearest(key: str, keys: list[str]) -> list[str]:
    """Returns the key that this one may be a slip for, if any. K5 is no slip for K4."""
    digits = [sign for sign in key if sign.isdecimal()]
    alike = [other for other in keys if [sign for sign in other if sign.isdecimal()] == digits]
    within = [other for other in alike if other in key or key in other]
    return difflib.get_close_matches(key, alike, 1) or within[:1]


def check(losses: Sequence[Loss], reading: Reading) -> None:
    """Records a doubt if over a tenth of the rows were lost, of the survey or of a session.

    Raises an InputError if all were.
    """
    sheet = losses[0].placed.sightings.sheet
    count, total = sum(loss.count for loss in losses), sum(loss.total for loss in losses)
    heavy = [loss for loss in losses if loss.count > MOST_LOST * loss.total]
    if count == total:
        causes = [cause for loss in heavy[:_EXAMPLES] for cause in loss.causes()]
        message = tr("No row can be used. {0} Check that the files belong together.")
        raise sheet.error(message.format(" ".join([*dict.fromkeys(causes), *reading.warnings()])))
    if count <= MOST_LOST * total:
        # Rows that do not name their sessions are all counted with the first.
        heavy = [
            loss
            for loss in heavy
            if loss.total >= _ROWS_TO_JUDGE_A_SESSION and sheet.has("session")
        ]
    for loss in heavy:
        is_named = bool(loss.placed.name) and loss.placed.sightings.sheet.has("session")
        lost, of = (loss.count, loss.total) if is_named else (count, total)
        summary = tr("{0:,} of {1:,} detections ({2}) cannot be used.")
        parts = [summary.format(lost, of, percent(lost / of, 0)), *loss.causes()]
        if is_named:
            parts.insert(0, tr("Session {0}:").format(loss.placed.name))
        error = sheet.error(" ".join(parts))
        # Scripts for earlier releases still run with one stray row, or with a season cut short.
        if reading.accept_doubts is None and (lost == 1 or loss.is_cut_short):
            reading.notes.append(error.message)
        else:
            reading.doubt(error)
