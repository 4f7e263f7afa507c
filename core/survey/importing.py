"""Joins a survey's files into one checked survey for each session."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..choices import DateOrder
from ..errors import InputError, require_between, require_positive
from ..runtime import limits
from ..text import tr
from . import detections, fates, identities, selection
from .dates import iso
from .detections import Sightings
from .matching import UNKNOWN, stations_of, with_row_names_apart
from .moments import Moments, elapsed_place, has_dates, moment_columns
from .operation import assumed_operation, read_operation
from .reading import BadRow, Reading
from .records import REAL_DATES, Operation, Survey, merged
from .sheet import Sheet, each
from .stations import Stations, read_stations

_LONG_BREAK = 120.0


@dataclass(frozen=True, eq=False)
class Session:
    """One imported session: its name (empty if the files have only one), survey and stations."""

    name: str
    survey: Survey
    """The checked detections and operation, with coordinates in the user's CRS."""
    stations: Stations
    lines: Array
    """The line of the detections file that each detection came from."""


@dataclass(frozen=True, eq=False)
class _Placed:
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


def import_survey(sheets: Sequence[Sheet], reading: Reading) -> list[Session]:
    """Returns a checked survey for each session that `reading` asks for.

    `sheets` are the detections, the stations and any operation file, in that order. Rows that are
    left out or doubtful, and notes for the user, are added to `reading`. Raises an InputError if
    the files cannot be understood or no row can be used.
    """
    require_between("MERGE_MINUTES", reading.merge_minutes, 0)
    require_between("OCCASIONS", reading.occasions, 0, limits.OCCASIONS)
    if reading.unit_metres is not None:
        require_positive("METRES_PER_UNIT", reading.unit_metres)
    rows = sheets[0]
    other_sheets = [sheets[1], *map(with_row_names_apart, sheets[2:])]
    for sheet in (table for table in (rows, *other_sheets) if table.total_line):
        reading.problems.append(
            BadRow(sheet.parameter, sheet.total_line, tr("Totals, left out"), "")
        )
    rows = _of_animals(rows, reading)
    names = selection.session_names([rows, *other_sheets], reading)
    all_detections = rows
    if names[0] and rows.has("session"):
        rows = selection.only(rows, "session", reading.session, reading)
    selection.require_one(rows, "species")
    rows = identities.with_one_spelling(rows, reading)
    rows = detections.without_media_of_events(identities.of_one_flank(rows, reading), reading)
    first_occasion = detections.first_occasion(rows)
    placed = [
        _place(name, rows, all_detections, other_sheets, first_occasion, reading) for name in names
    ]
    unplaced = _sessionless(placed, reading) if len(names) > 1 and not rows.has("session") else None
    sessions = [
        _screen(session, unplaced if session is placed[0] or unplaced is None else unplaced & False)
        for session in placed
    ]
    reading.problems[:] = dict.fromkeys(reading.problems) if len(names) > 1 else reading.problems
    if not any(len(session.lines) for session in sessions):
        raise rows.error(
            tr("No row can be used. {0} Check that the files belong together.").format(
                " ".join(reading.warnings())
            )
        )
    return sessions


def _of_animals(sheet: Sheet, reading: Reading) -> Sheet:
    identities.names_in(sheet)
    is_elapsed = elapsed_place(sheet) is not None
    if not (is_elapsed or has_dates(sheet) or sheet.has("occasion")):
        raise sheet.lacking(tr("the date or occasion"), "DATE_COLUMN, OCCASION_COLUMN")
    if reading.species:
        sheet = selection.only(sheet, "species", reading.species, reading)
    return identities.identified(sheet, reading)


def _place(
    name: str,
    rows: Sheet,
    all_detections: Sheet,
    other_sheets: Sequence[Sheet],
    first_occasion: int,
    reading: Reading,
) -> _Placed:
    stations_sheet, *operation_sheets = (
        selection.part(table, "session", name) for table in other_sheets
    )
    stations = read_stations(stations_sheet, reading)
    session_rows = selection.part(rows, "session", name)
    for sheet in (session_rows, stations_sheet):
        selection.check_for_other_sessions(sheet, reading)
    station, station_names = stations_of(session_rows, stations, reading)
    sightings = Sightings(session_rows, station, reading, first_occasion, whole_table=rows)
    reading.calendar.origin = sightings.origin if sightings.is_elapsed else None
    # The calendar keeps the first UTC offset that it meets, which must be the detections'.
    for date, clock in zip(
        *moment_columns(
            rows.where(row == 0 for row in range(len(rows))), replace(reading, notes=[])
        )
    ):
        reading.calendar.moment(date, clock, DateOrder.DAY_FIRST)
    stations, idle = fates.set_idle_apart(stations, bool(operation_sheets), reading)
    operation = read_operation(stations, next(iter(operation_sheets), None), sightings, reading)
    has_periods = operation is not None and operation.periods is not None
    stations_recur = any(
        len(selection.kinds([table], "session")) > 1 and selection.stations_recur(table)
        for table in other_sheets
    )
    if stations_recur and not (rows.has("session") or has_periods):
        raise rows.lacking(tr("the session, which nothing else tells,"), "SESSION_COLUMN")
    operation = operation or assumed_operation(sightings, len(stations.names), reading)
    operation = fates.without_effort(operation, idle)
    moments = _moments(sightings, operation)
    known = (station != UNKNOWN) & np.isfinite(moments.days)
    covered = known.copy()
    covered[known] = operation.covers(station[known], *(column[known] for column in moments))
    if name and covered.any() and not any(table.has("session") for table in other_sheets):
        operation = (
            _of_session(
                name,
                all_detections,
                sightings,
                operation if has_periods else None,
                moments.days[covered],
                stations,
            )
            or operation
        )
    bad_clock = (
        detections.of_bad_clocks(sightings, stations) & known & (operation.effort[station] > 0)
    )
    return _Placed(
        name,
        sightings,
        station_names,
        stations,
        operation,
        moments,
        bad_clock & has_periods,
        covered,
    )


def _of_session(
    name: str,
    all_detections: Sheet,
    sightings: Sightings,
    dated_operation: Operation | None,
    days: Array,
    stations: Stations,
) -> Operation | None:
    """Returns this session's part of the operation, where only the detections name sessions.

    The other sessions' detections show which effort is theirs. Returns None if they cannot.
    """
    unreported = replace(sightings.reading, notes=[], problems=[])
    lines = set(selection.part(all_detections, "session", name).lines)
    rest = all_detections.where(line not in lines for line in all_detections.lines)
    with contextlib.suppress(InputError):  # Faults in other sessions are not this one's.
        other_sessions = Sightings(
            rest, stations_of(rest, stations, unreported)[0], unreported, 1, all_detections
        )
        if len(set(other_sessions.station) - {UNKNOWN}) > 3 and set(
            other_sessions.station
        ).isdisjoint(set(sightings.station) - {UNKNOWN}):
            note = tr(
                "Each session was given all stations, but they detected at different ones. If "
                "they had their own, add a session column to the stations."
            )
            sightings.reading.notes.append(note)
        if dated_operation is not None and len(rest) and not sightings.counts_days:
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


def _sessionless(placed: Sequence[_Placed], reading: Reading) -> Array:
    """Returns whether each row fits no session, where the rows do not name their sessions.

    A row is of the session in which its station was working. One that fits two is an InputError.
    """
    sheet = placed[0].sightings.sheet
    session_counts = np.sum([session.covered for session in placed], axis=0)
    for row in np.flatnonzero(session_counts > 1):
        raise sheet.wrong(
            row,
            sheet.places("animal")[0],
            tr("It fits two sessions. Add a column with the session."),
        )
    return session_counts == 0


def _screen(placed: _Placed, sessionless: Array | None) -> Session:
    """Returns the session with only its usable detections, and reports the rows left out.

    Where the rows do not name their sessions, `sessionless` marks those to report here, since the
    rest belong to other sessions.
    """
    sightings, stations = placed.sightings, placed.stations
    days, has_clock = placed.moments
    sheet, reading, names = sightings.sheet, sightings.reading, identities.names_in(sightings.sheet)
    is_kept = placed.covered | (placed.bad_clock & (sessionless is None))
    unreported = ~is_kept if sessionless is None else sessionless
    texts = (
        sightings.texts
        if placed.operation.periods is not None
        else (sheet.column("occasion"), sheet.at(None))
    )
    for applies, problem, values in (
        (sightings.station == UNKNOWN, tr("Unknown station, left out"), placed.station_names),
        (
            np.isnan(days),
            tr("Unreadable date or occasion, left out"),
            [f"{date} {time}".strip() for date, time in zip(*texts)]
            if np.isnan(days).any()
            else (),
        ),
        (True, tr("Outside operating time, left out"), names),
    ):
        reading.report(sheet, np.flatnonzero(unreported & applies), problem, values)
        unreported = unreported & np.logical_not(applies)
    index = {name: index_of_name for index_of_name, name in enumerate(dict.fromkeys(names))}
    animal = np.array(each(index.__getitem__, names), int)
    rows = detections.visits(sightings, np.flatnonzero(is_kept), animal, placed.moments)
    detections.into_operation(
        placed.moments, rows[~placed.covered[rows]], sightings.station, placed.operation
    )
    idle = [
        stations.of_row.index(station) for station in np.flatnonzero(placed.operation.effort == 0)
    ]
    reading.report(
        stations.sheet,
        idle,
        tr("Station never worked"),
        [stations.names[station] for station in stations.of_row],
    )
    _note_long_break(placed.operation, days[rows], reading)
    sex = identities.read_sexes(sheet, np.where(is_kept, animal, -1), len(index), reading)
    columns = animal, sightings.station, days, has_clock
    survey = Survey(stations.names, stations.xy, placed.operation, list(index), *columns, sex)
    return Session(placed.name, survey.only(rows), stations, np.array(sheet.lines, int)[rows])


def _note_long_break(operation: Operation, days: Array, reading: Reading) -> None:
    if operation.periods is None:
        return
    periods = merged(np.concatenate(operation.periods))
    gaps = [
        *(periods[1:, 0] - periods[:-1, 1]),
        *(np.diff(np.sort(days)) if len(days) > 20 else ()),
    ]
    if max(gaps, default=0) > _LONG_BREAK:
        note = tr(
            "The survey has a break of {0:,.0f} days. A fit takes the population as closed, so if "
            "these are separate seasons, mark them in a column and give SESSION_COLUMN."
        )
        reading.notes.append(note.format(max(gaps)))
