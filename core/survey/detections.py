"""Reads when each detection was, and accounts for every row that is left out."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..runtime import limits
from ..text import listed, percent, tr
from .dates import SECOND, iso
from .identities import names_in
from .matching import UNKNOWN
from .moments import Moments, elapsed_place, has_dates, moment_columns, read_moments, times_of_day
from .reading import Reading
from .records import Operation
from .sheet import Sheet, each, loose
from .stations import Stations
from .vocabulary import SWITCHED_ON

_MINUTE = 60 * SECOND
_LONGEST_EVENT = 60 * _MINUTE  # Other standards use eventID for a whole deployment.
_BURST = 10 * _MINUTE  # A repeat this soon is probably another frame of the same visit.
_MANY_BURSTS = 0.02  # The share of such repeats above which the user is warned.


def secr_columns(cells: list[str]) -> Sequence[str]:
    """Returns the column names of secr's capture file if `cells` look like its first row.

    That file has no header. For any other row the result is empty.
    """
    is_secr = len(cells) >= 4 and re.fullmatch(r"-?\d+", cells[2])
    return ("session", "id", "occasion", "detector") if is_secr else ()


def _occasion_numbers(sheet: Sheet) -> Array:
    def number(cell: str) -> float:
        digits = loose(cell.lstrip("-"))
        return (
            int(digits)
            if digits.isdecimal() and len(digits) < 9 and int(digits) <= limits.OCCASIONS
            else np.nan
        )

    return np.array(each(number, sheet.at(sheet.place("occasion"))), float)


def first_occasion(sheet: Sheet) -> int:
    """Returns the number of the first occasion in a detections table, which is 0 or 1.

    It is 0 only if occasion 0 has about its share of the rows, and so is not a typing slip.
    """
    numbers = _occasion_numbers(sheet)
    counts = np.unique(numbers[np.isfinite(numbers)], return_counts=True)[1]
    return int(not len(counts) or np.sum(numbers == 0) < 0.2 * np.median(counts))


def without_media_of_events(sheet: Sheet, reading: Reading) -> Sheet:
    """Returns the table without the rows for single frames of a visit that also has an event row.

    Camtrap DP may describe one visit in both ways.
    """
    levels = each(str.casefold, sheet.column("level"))
    if "event" not in levels:
        return sheet
    visits = list(zip(names_in(sheet), sheet.column("event")))
    event_visits = {visit for visit, level in zip(visits, levels) if level == "event"}
    is_part = [
        level == "media" and (not visit[1] or visit in event_visits)
        for visit, level in zip(visits, levels)
    ]
    return reading.without(sheet, is_part, tr("Part of an event, left out"))


@dataclass(eq=False)
class Sightings:
    """The detection rows of one session, whose times are read on demand as dates or occasions."""

    sheet: Sheet
    station: Array
    """The index of each row's station, or UNKNOWN."""
    reading: Reading
    first_occasion: int
    whole_table: Sheet
    """The rows of all sessions, which show how times are given even if this session has none."""
    placeholders: Sheet | None = None
    """The session's rows that stand for no capture, and give its number of occasions."""

    def __post_init__(self) -> None:
        self.is_elapsed = elapsed_place(self.whole_table) is not None
        self.counts_days = self.is_elapsed or bool(self.reading.start_date)
        """Whether day numbers can be set against dates."""
        self.is_dated = self.counts_days or has_dates(self.whole_table)
        self.origin = 0.0
        if text := self.reading.start_date:
            order = self.reading.order_of(self.sheet, [text])
            if (start := self.reading.calendar.moment(text, "", order)) is None:
                raise InputError(
                    "START_DATE", tr("“{0}” is not a date. Write it like 2015-01-31.").format(text)
                )
            self.origin = start.days

    @cached_property
    def _numbers(self) -> Array:
        return _occasion_numbers(self.sheet)

    @property
    def occasion_count(self) -> int:
        """The number of occasions up to the last detection at a known station, and at least 1."""
        known = self._numbers[np.isfinite(self._numbers) & (self.station != UNKNOWN)]
        if self.placeholders:
            known = np.append(known, np.nan_to_num(_occasion_numbers(self.placeholders)))
        return max(int(known.max(initial=0)) + 1 - self.first_occasion, 1)

    def occasions(self, survey_length: int = limits.OCCASIONS) -> Moments:
        """Returns each row's occasion counted from 0, or NaN where it is unreadable.

        `survey_length` is the survey's number of occasions, which helps to tell whether the file
        counts from 0 or from 1. Rows with a negative occasion, secr's mark of an animal that was
        not released, are kept and reported.
        """
        if np.sum(self._numbers == survey_length) > np.sum(self._numbers == 0) / 2:
            self.first_occasion = 1
        if not self.first_occasion:
            self.reading.notes.append(tr("Occasions were numbered from 0, and are now from 1."))
        cells, numbers = self.sheet.column("occasion"), self._numbers - self.first_occasion
        not_released = np.flatnonzero(each(lambda cell: cell.startswith("-"), cells))
        self.reading.report(
            self.sheet, not_released, tr("Not released (a negative occasion), kept"), cells
        )
        return Moments(np.where(numbers < 0, np.nan, numbers), np.zeros(len(cells), bool))

    @cached_property
    def texts(self) -> tuple[list[str], list[str]]:
        """The date cell and the time cell of each row, which are empty if there are no dates."""
        if self.is_elapsed or has_dates(self.sheet):
            return moment_columns(self.sheet, self.reading)
        return self.sheet.at(None), self.sheet.at(None)

    @cached_property
    def dates(self) -> Moments:
        """When each row was. Without dates, occasions are taken as days from the start date."""
        if self.is_elapsed or has_dates(self.sheet):
            return read_moments(self.sheet, self.reading, *self.texts)
        times = times_of_day(self.sheet, self.reading)
        first = read_moments(
            self.sheet, self.reading, [iso(self.origin, False)] * len(times), times
        )
        return Moments(first.days + self.occasions().days, first.has_clock)

    def usable(self) -> tuple[Array, Array, Array]:
        """Returns the station, time and `has_clock` of the rows with a known station and date."""
        known = np.isfinite(self.dates.days) & (self.station != UNKNOWN)
        return self.station[known], self.dates.days[known], self.dates.has_clock[known]


def of_bad_clocks(sightings: Sightings, stations: Stations) -> Array:
    """Returns whether each row is of a deployment that Camtrap DP marks with timestampIssues.

    If any deployment is marked, a note names its station.
    """
    sheet = stations.sheet
    rows = np.flatnonzero([loose(cell) in SWITCHED_ON for cell in sheet.column("bad_clock")])
    if not len(rows):
        return np.zeros(len(sightings.sheet), bool)
    marked_stations = np.array(stations.of_row)[rows]
    note = tr(
        "timestampIssues says that the clock was wrong at {0}. Those detections all count, but "
        "check the effort there, and do not fit the time of day."
    )
    sightings.reading.notes.append(
        note.format(listed([stations.names[station] for station in np.unique(marked_stations)]))
    )
    if not (sheet.has("deployment") and sightings.sheet.has("deployment")):
        return np.isin(sightings.station, marked_stations)
    marked = {loose(sheet.column("deployment")[row]) for row in rows}
    return np.array(
        each(lambda name: loose(name) in marked, sightings.sheet.column("deployment")), bool
    )


def visits(sightings: Sightings, rows: Array, animal: Array, moments: Moments) -> Array:
    """Returns those of `rows` that are separate visits, in the file's order.

    Duplicates, further frames of one event, and repeats within the merging time are left out and
    reported. `animal` and `moments` have an entry for every row of `sightings`.
    """
    sheet, reading, names = sightings.sheet, sightings.reading, names_in(sightings.sheet)
    rows = rows[np.lexsort([key[rows] for key in (*moments[::-1], sightings.station, animal)])]
    has_clock = moments.has_clock[rows]
    gap = np.diff(moments.days[rows], prepend=-np.inf)
    gap[1:][(np.diff(animal[rows]) != 0) | (np.diff(sightings.station[rows]) != 0)] = np.inf
    events = np.array(sheet.column("event"), object)[rows]
    is_same_event = (events == np.roll(events, 1)) & (events != "") & (gap <= _LONGEST_EVENT)
    is_kept, is_undecided = np.ones(len(rows), bool), np.ones(len(rows), bool)
    if not (sightings.is_dated or moments.days[rows].any()):  # secr's counts on one occasion
        is_undecided = is_same_event.copy()
        if np.any((gap == 0) & ~is_same_event):
            note = tr(
                "All detections are on one occasion, so repeated rows were kept as counts. Fit "
                "them with count detectors."
            )
            reading.notes.append(note)
    for applies, problem, keeps in (
        (is_same_event, tr("Part of an event, left out"), False),
        (
            (gap < SECOND / 2) & ~has_clock,
            tr("Same animal, station and day or occasion as another row, kept"),
            True,
        ),
        (gap < SECOND / 2, tr("Duplicate, left out"), False),
        (
            has_clock & (gap <= reading.merge_minutes * _MINUTE + SECOND / 2),
            tr("Repeat within the merging time, left out"),
            False,
        ),
    ):
        reading.report(sheet, rows[applies & is_undecided], problem, names)
        is_kept[applies & is_undecided] = keeps
        is_undecided[applies] = False
    bursts = np.sum(is_kept & has_clock & (gap <= _BURST))
    if bursts > _MANY_BURSTS * is_kept.sum():
        note = tr(
            "{0} of the detections follow the same animal at the same station within 10 minutes. "
            "Frames of one visit make λ0 too high and density too low. Set MERGE_MINUTES, such as "
            "to 30."
        )
        reading.notes.append(note.format(percent(bursts / is_kept.sum(), 0)))
    if reading.merge_minutes and not has_clock.all():
        reading.notes.append(tr("Rows without a time of day were not merged. Check TIME_COLUMN."))
    return np.sort(rows[is_kept])


def into_operation(moments: Moments, rows: Array, station: Array, operation: Operation) -> None:
    """Moves `rows`, whose clocks were wrong, to the nearest day on which their station worked.

    `moments` is changed in place, and these rows lose their time of day.
    """
    for row in rows:
        periods = (operation.periods or [])[station[row]]
        days = np.floor(moments.days[row].clip(periods[:, 0], periods[:, 1] - SECOND))
        moments.days[row] = days[np.argmin(np.abs(days - moments.days[row]))]
        moments.has_clock[row] = False
