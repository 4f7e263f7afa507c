"""Matches a session's detections to its stations and to the times at which they worked."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..choices import DateOrder
from ..errors import InputError
from ..text import tr
from . import detections, fates, selection, swaps
from .caveats import note_caveats
from .dates import iso
from .detections import Sightings
from .matching import UNKNOWN, stations_of
from .moments import Moments, moment_columns, require_times
from .operation import assumed_operation, read_operation
from .reading import MOST_LOST, Reading
from .records import REAL_DATES, Operation
from .sheet import Sheet
from .stations import Stations, read_stations

_DATES_THAT_SHOW_A_SWAP = 3


@dataclass(frozen=True, eq=False)
class PlacedRows:
    """The rows that may be of one session, matched to its stations and their operating times."""

    name: str
    sightings: Sightings
    station_names: Sequence[str]
    stations: Stations
    operation: Operation
    moments: Moments
    bad_clock: Array
    """Whether each row is of a deployment whose clock is marked as wrong."""
    covered: Array
    """Whether each row's station was working at the row's time."""

    @property
    def usable(self) -> Array:
        """Whether each row may be kept."""
        return self.covered | self.bad_clock

    @property
    def texts(self) -> tuple[list[str], list[str]]:
        """The date or occasion, and the time, as each row has them."""
        sheet = self.sightings.sheet
        if self.operation.periods is None:
            return sheet.column("occasion"), sheet.at(None)
        return self.sightings.texts


@dataclass(frozen=True, eq=False)
class SurveySheets:
    """A survey's tables, before they are divided into sessions."""

    rows: Sheet
    """The detections to import."""
    all_detections: Sheet
    """Those of every session and flank."""
    placeholders: Sheet
    others: Sequence[Sheet]
    """The stations and any operation file."""
    first_occasion: int


def place(name: str, tables: SurveySheets, reading: Reading) -> PlacedRows:
    """Returns the rows that may be of the session `name`, with its stations and operation."""
    rows, other_sheets = tables.rows, tables.others
    stations_sheet, *operation_sheets = (
        selection.part(table, "session", name) for table in other_sheets
    )
    stations = read_stations(stations_sheet, reading)
    require_times(rows)
    session_rows = selection.part(rows, "session", name)
    for sheet in (session_rows, stations_sheet):
        selection.check_for_other_sessions(sheet, reading)
    station, station_names = stations_of(session_rows, stations, reading)
    placeholders = selection.part(tables.placeholders, "session", name)
    sightings = Sightings(session_rows, station, reading, tables.first_occasion, rows, placeholders)
    reading.calendar.origin = sightings.origin if sightings.is_elapsed else None
    # The calendar keeps the first UTC offset that it meets, which must be the detections'.
    for date, clock in zip(
        *moment_columns(rows.where(row == 0 for row in range(len(rows))), reading.unheard())
    ):
        reading.calendar.moment(date, clock, DateOrder.DAY_FIRST)
    if not operation_sheets:
        note_caveats(stations.sheet, sightings, reading)
    operation, idle = None, None
    with reading.attempt():  # The rows' stations and dates can be checked without it.
        stations, idle = fates.set_idle_apart(stations, bool(operation_sheets), reading)
        operation = read_operation(stations, next(iter(operation_sheets), None), sightings, reading)
    has_periods = operation is not None and operation.periods is not None
    stations_recur = any(
        len(selection.kinds([table], "session")) > 1 and selection.stations_recur(table)
        for table in other_sheets
    )
    if stations_recur and not (rows.has("session") or has_periods or reading.faults):
        raise rows.lacking(tr("the session, which nothing else tells,"), "SESSION_COLUMN")
    operation = operation or assumed_operation(sightings, len(stations.names), reading)
    operation = operation if idle is None else fates.without_effort(operation, idle)
    moments = _moments(sightings, operation)
    known = (station != UNKNOWN) & np.isfinite(moments.days)
    covered = known.copy()
    covered[known] = operation.covers(station[known], *(column[known] for column in moments))
    if has_periods and not sightings.is_elapsed:
        covered |= _unswap(sightings, operation, moments, known & ~covered)
    if (
        name
        and covered.any()
        and has_periods
        and not any(table.has("session") for table in other_sheets)
    ):
        operation = (
            _of_session(
                name,
                tables.all_detections,
                sightings,
                operation,
                moments.days[covered],
                stations,
            )
            or operation
        )
    bad_clock = (
        detections.of_bad_clocks(sightings, stations) & known & (operation.effort[station] > 0)
    )
    return PlacedRows(
        name,
        sightings,
        station_names,
        stations,
        operation,
        moments,
        bad_clock & has_periods,
        covered,
    )


def _unswap(sightings: Sightings, operation: Operation, moments: Moments, lost: Array) -> Array:
    """Swaps day and month in `moments`, if only then do the `lost` rows fit the operation.

    Returns whether each row was regained.
    """
    regained, cells = np.zeros(len(lost), bool), sightings.texts[0]
    if lost.sum() <= MOST_LOST * len(lost):
        return regained
    rows = np.flatnonzero((sightings.station != UNKNOWN) & np.isfinite(moments.days))
    days = swaps.swapped(moments.days[rows])
    rows, days = rows[days != moments.days[rows]], days[days != moments.days[rows]]
    fits = operation.covers(sightings.station[rows], days, moments.has_clock[rows])
    if (
        fits.all()
        and lost[rows].sum() >= (1 - MOST_LOST) * lost.sum()
        and len(np.unique(np.floor(days[lost[rows]]))) >= _DATES_THAT_SHOW_A_SWAP
        and swaps.are_stored([cells[row] for row in rows])
    ):
        moments.days[rows], regained[rows] = days, True
        swaps.report_swapped(sightings.sheet, rows.tolist(), cells, sightings.reading)
    return regained


def _of_session(
    name: str,
    all_detections: Sheet,
    sightings: Sightings,
    dated_operation: Operation,
    days: Array,
    stations: Stations,
) -> Operation | None:
    """Returns this session's part of the operation, where only the detections name sessions.

    The other sessions' detections show which effort is theirs. Returns None if they cannot.
    """
    unreported = sightings.reading.unheard()
    lines = set(selection.part(all_detections, "session", name).lines)
    rest = all_detections.where(line not in lines for line in all_detections.lines)
    with contextlib.suppress(InputError):  # Faults in other sessions are not this one's.
        other_sessions = Sightings(
            rest, stations_of(rest, stations, unreported)[0], unreported, 1, all_detections
        )
        if len(rest) and not sightings.counts_days:
            station, moment, has_clock = other_sessions.usable()
            return selection.operation_of_session(
                dated_operation,
                days,
                moment[dated_operation.covers(station, moment, has_clock)],
                sightings.reading,
            )
    return None


def _moments(sightings: Sightings, operation: Operation) -> Moments:
    by_date = operation.periods is not None
    reading = sightings.reading
    if len(sightings.sheet) and not (
        sightings.is_dated if by_date else sightings.sheet.has("occasion")
    ):
        message = tr(
            "Of the detections and the operation, one has dates and the other numbered occasions. "
            "If occasions are days, give the date of the first; else give both the same way."
        )
        raise sightings.sheet.error(message, "START_DATE")
    if not by_date:
        return sightings.occasions(operation.length)
    days, has_clock = sightings.dates
    if sightings.is_elapsed and not reading.start_date:
        start = float(np.concatenate(operation.periods or []).min(initial=np.inf))
        shift = start if REAL_DATES < start < np.inf else 0.0
        note = tr(
            "“{0}” was read as days since {1}. Give START_DATE if the dates or the time of day "
            "matter."
        )
        reading.notes.append(note.format(sightings.sheet.served["elapsed"], iso(shift)))
        days = days + shift
    return Moments(days, has_clock)
