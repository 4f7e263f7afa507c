"""Reads the spans of time in one table for which a camera worked, or did not."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..choices import DateOrder
from ..errors import InputError
from ..text import tr
from .dates import is_date
from .moments import clocks, moment_columns, read_moments, require_moments
from .reading import Reading
from .roles import OUTAGES
from .sheet import Sheet, each, loose
from .stations import later_periods
from .usage import day_of
from .vocabulary import SWITCHED_OFF, SWITCHED_ON, squashed

FOR_EVER = 1e6  # days
_DEVICE = re.compile("cam|serial|device|side")
_CLOCK = re.compile(r"\d\d?:\d\d")


def _digits(heading: str) -> str:
    return re.sub(r"\D", "", heading)


class Unit(NamedTuple):
    """The station, camera and deployment that a row is about. An empty part stands for all."""

    station: int
    camera: str = ""
    deployment: str = ""

    def overlaps(self, other: Unit) -> bool:
        """Returns whether the two can mean the same camera: each part is equal, or empty in one."""
        return all(
            part == other_part or "" in (part, other_part) for part, other_part in zip(self, other)
        )


class Span(NamedTuple):
    """A period for which a unit worked or was out, in days since 1970, and the row that gave it."""

    unit: Unit
    start: float
    end: float
    row: int


Places = Sequence["int | None"]
"""The columns of a period: start date, start time, end date and end time. Any may be None."""


@dataclass(frozen=True, eq=False)
class Log:
    """A stations or operation table, read as a record of when cameras worked."""

    sheet: Sheet
    stations: Sequence[int]
    """The index of each row's station."""
    reading: Reading

    @cached_property
    def units(self) -> list[Unit]:
        """The station, camera and deployment of each row."""
        sheet = self.sheet
        cameras, deployments = (
            each(loose, sheet.column(role)) for role in ("camera", "deployment")
        )
        if not any(cameras + deployments) and self._rows_are_cameras():
            cameras = [f"row {line}" for line in sheet.lines]
        return list(map(Unit, self.stations, cameras, deployments))

    def _rows_are_cameras(self) -> bool:
        """Returns whether rows that repeat a station are its separate cameras.

        A row may be repeated only to list more outages. It is another camera if it lists none, or
        names another device.
        """
        sheet = self.sheet
        if not (self._outage_places and self.has_ranges) or sheet.has("switch"):
            return False
        starts = [sheet.at(places[0]) for places in self._outage_places]
        devices = (
            sheet.at(place)
            for place, name in enumerate(sheet.header)
            if _DEVICE.search(squashed(name)) and place not in sheet.dated
        )
        if len(set(zip(self.stations, map(any, zip(*starts)), *devices))) > len(set(self.stations)):
            return True
        if len(set(zip(self.stations, sheet.column("start")))) < len(sheet):
            note = tr(
                "Rows of {0} that repeat a station were taken as one camera. If they are two, "
                "give CAMERA_COLUMN."
            )
            self.reading.notes.append(note.format(sheet.file))
        return False

    @cached_property
    def _order(self) -> DateOrder:
        return self.reading.order_of(self.sheet, itertools.chain(*self.sheet.columns))

    @cached_property
    def states(self) -> list[bool | None]:
        """Whether each row is marked as on. None if it is not marked in known words."""
        words = dict.fromkeys(SWITCHED_ON, True) | dict.fromkeys(SWITCHED_OFF, False)
        return each(lambda cell: words.get(squashed(loose(cell))), self.sheet.column("switch"))

    @cached_property
    def _is_off_then_on(self) -> bool:
        names = [name for name in map(squashed, self.sheet.header) if name in ("dateoff", "dateon")]
        is_set = {"start", "end", *OUTAGES} & {*self.sheet.given.values()}
        return names == ["dateoff", "dateon"] and not is_set

    @cached_property
    def _range_places(self) -> list[Places]:
        sheet, roles = self.sheet, ("start", "start_time", "end", "end_time")
        later = zip(later_periods(sheet, "start"), later_periods(sheet, "end"))
        first = [
            next(iter(sheet.places(role)), None) if not sheet.has(role) else sheet.place(role)
            for role in roles
        ]
        if not sheet.has("start") and not sheet.has("end") and first[1] in sheet.dated:
            first = [first[1], None, first[3], None]
        if self._is_off_then_on:
            return []
        ranges: list[Places] = [first, *([start, None, end, None] for start, end in later)]
        return [places for places in ranges if any(sheet.at(places[0])) or any(sheet.at(places[2]))]

    @cached_property
    def _outage_places(self) -> list[Places]:
        sheet, names = self.sheet, list(map(squashed, self.sheet.header))
        outages: list[Places] = []
        if self._is_off_then_on:
            outages.append([names.index("dateoff"), None, names.index("dateon"), None])
        columns = [
            [place for place in sheet.guesses[role] if self._is_clock(place) == is_clock]
            for role in OUTAGES
            for is_clock in (False, True)
        ]

        def numbered(number: str) -> list[list[int]]:
            return [[p for p in places if _digits(names[p]) == number] for places in columns]

        numbers = dict.fromkeys(_digits(names[place]) for place in itertools.chain(*columns))
        groups = list(map(numbered, numbers))
        # Headings that were cut short may have lost their numbers, or been given others.
        if len(columns[0]) == len(columns[2]) and any(len(g[0]) != len(g[2]) for g in groups):
            groups = [columns]
        return outages + [places for group in groups for places in itertools.zip_longest(*group)]

    def _is_clock(self, place: int) -> bool:
        first = next(filter(None, self.sheet.at(place)), "")
        says_time = "time" in squashed(self.sheet.header[place])
        return place not in self.sheet.dated and (says_time or bool(_CLOCK.match(first)))

    @property
    def has_ranges(self) -> bool:
        """Whether the table has columns for the start and end of periods."""
        return bool(self._range_places)

    @property
    def has_switches(self) -> bool:
        """Whether the table has a column of dates and a column that says on or off."""
        return self.sheet.has("switch") and (self.sheet.has("date") or self.sheet.has("datetime"))

    @property
    def idle_dates(self) -> list[str]:
        """The headings of columns of dates that are not read."""
        used = {place for places in self._range_places + self._outage_places for place in places}
        used |= {
            self.sheet.place(role)
            for role in ("date", "datetime", "session", "station")
            if self.has_switches or role[0] == "s"
        }
        return [self.sheet.heading(place) for place in self.sheet.dated if place not in used]

    def _spans(self, ranges: list[Places], roles: Sequence[str]) -> Iterator[Span]:
        """Yields the periods in these columns.

        A date without a time counts in full, at either end.
        """
        sheet, reading, errors = self.sheet, self.reading, []
        unreadable = tr("A date, and any time, must be like 2015-01-31 18:30. Correct it.")
        misordered = tr("Its day and month are the other way round. Correct it, or set DATE_ORDER.")
        missing = tr("Give the date.")
        if roles[0] == "start":
            missing = tr(
                "Give the date: for a lost camera, the last day that has data. If it has no data, "
                "clear both of its dates."
            )
        for places in ranges:
            start, start_time, end, end_time = map(sheet.at, places, roles)
            is_given = np.array([bool(since or until) for since, until in zip(start, end)])
            ends = []
            for place, dates, times in ((places[0], start, start_time), (places[2], end, end_time)):
                if place is None and is_given.any():
                    settings = ", ".join(f"{role.upper()}_COLUMN" for role in roles[::2])
                    raise sheet.lacking(tr("both ends of each period"), settings)
                ends.append(
                    read_moments(sheet, reading, dates, clocks(times, reading), self._order)
                )
                causes: dict[str, list[int]] = {}
                for row in np.flatnonzero(np.isnan(ends[-1].days) & is_given):
                    is_read = reading.calendar.moment(dates[row], "", self._order)
                    cause = misordered if is_date(dates[row]) and not is_read else unreadable
                    causes.setdefault(
                        cause if re.search(r"\d", dates[row]) else missing, []
                    ).append(row)
                errors += [
                    sheet.all_wrong(rows, place or 0, cause) for cause, rows in causes.items()
                ]
            (first, _), (last, has_clock) = ends
            last = last + ~has_clock
            if len(rows := np.flatnonzero((last < first) | ((last == first) & ~has_clock))):
                cause = tr("That is before the start. Correct it.")
                errors.append(sheet.all_wrong(rows, places[2] or 0, cause))
            for row in np.flatnonzero(is_given):
                yield Span(self.units[row], first[row], last[row], row)
        if errors:
            raise InputError(sheet.parameter, "\n".join(error.message for error in errors))

    @cached_property
    def outages(self) -> list[Span]:
        """The outages that have columns of their own, such as Problem1_from and Problem1_to."""
        return list(self._spans(self._outage_places, ("outage_start", "", "outage_end", "")))

    def ranges(self) -> tuple[list[Span], list[Span]]:
        """Reads the start and end columns. Returns the working spans, and those marked as off."""
        spans = list(
            self._spans(self._range_places[::-1], ("start", "start_time", "end", "end_time"))
        )
        cells = self.sheet.column("switch")
        is_marked = any(state is not None for state in self.states)
        unclear = (
            row
            for row, state in enumerate(self.states)
            if state is None and cells[row] and is_marked
        )
        self.reading.report(
            self.sheet, unclear, tr("A status that is neither on nor off, taken as on"), cells
        )
        is_off = [self.states[span.row] is False for span in spans]
        working = [span for span, off in zip(spans, is_off) if not off]
        return working, list(itertools.compress(spans, is_off))

    def switches(self) -> tuple[list[Span], list[Span]]:
        """Reads the dated on and off rows.

        Returns the working spans and the outages. The rows are either each a day's state, or else
        changes of state.
        """
        sheet, states = self.sheet, self.states
        days, has_clock = moments = read_moments(
            sheet, self.reading, *moment_columns(sheet, self.reading)
        )
        require_moments(sheet, moments, sheet.place("datetime") or sheet.place("date"))
        if None in states:
            raise sheet.wrong(
                states.index(None), sheet.place("switch") or 0, tr("Write 1 for on and 0 for off.")
            )
        is_on = np.array(states, bool)
        # A day that has no time counts in full as a working one.
        changes = days + (~is_on & ~has_clock)
        order = sorted(
            range(len(sheet)), key=lambda row: (self.units[row], changes[row], is_on[row])
        )
        groups = [list(rows) for _, rows in itertools.groupby(order, self.units.__getitem__)]
        steps = [
            abs(days[later] - days[earlier]) == 1 and is_on[earlier] == is_on[later]
            for rows in groups
            for earlier, later in zip(rows, rows[1:])
        ]
        if not has_clock.any() and (2 * sum(steps) > len(steps) or not is_on.any()):
            whole_days = [Span(self.units[row], days[row], days[row] + 1, row) for row in order]
            if not is_on.any():
                self.reading.notes.append(
                    tr("Each row of {0} was taken as an outage of one day.").format(sheet.file)
                )
            working = [span for span in whole_days if is_on[span.row]]
            outages = [] if is_on.any() else whole_days
            return working, outages
        if not any(is_on[rows[0]] for rows in groups):
            return [], [
                span for rows in groups for span in self._between(rows, ~is_on, days, FOR_EVER)
            ]
        return [span for rows in groups for span in self._between(rows, is_on, changes)], []

    def _between(
        self, rows: list[int], opens: Array, days: Array, otherwise: float | None = None
    ) -> Iterator[Span]:
        since = None
        for row in rows:
            if opens[row] == (since is not None):
                self.reading.report(self.sheet, [row], tr("A switch that changes nothing, ignored"))
            elif since is None:
                since = row
            else:
                yield Span(self.units[row], days[since], days[row], since)
                since = None
        if since is not None and otherwise is None:
            cause = tr("The station is never switched off. Add that row.")
            raise self.sheet.wrong(since, self.sheet.place("switch") or 0, cause)
        if since is not None and otherwise is not None:
            yield Span(self.units[since], days[since], otherwise, since)

    def day_starts(self, places: Sequence[int]) -> Array:
        """Returns when each day starts, in days since 1970, for columns headed by their dates."""
        dates, hours = zip(*filter(None, (day_of(self.sheet.header[place]) for place in places)))
        days = read_moments(self.sheet, self.reading, dates).days
        for unreadable in np.flatnonzero(np.isnan(days)):
            raise self.sheet.error(
                tr("The heading “{0}” is not a date. Check DATE_ORDER.").format(dates[unreadable])
            )
        return np.floor(days) + np.array(hours) / 24

    def days(self, starts: Array, usage: Array) -> Iterator[Span]:
        """Yields a working span for each day with effort in `usage`, which is (row, day).

        `starts` are when the days begin. Part of a day is put at its start, or at its end if the
        station was off the day before.
        """
        for row, parts in enumerate(usage.clip(0, 1)):
            worked = dict(zip(np.floor(starts), parts))
            for day, part in zip(starts[parts > 0], parts[parts > 0]):
                start = day + (0 if worked.get(np.floor(day) - 1) else 1 - part)
                yield Span(self.units[row], start, start + part, row)
