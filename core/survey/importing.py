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
from . import detections, identities, selection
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
    name: str
    survey: Survey
    """Its coordinates are in the user's CRS."""
    stations: Stations
    lines: Array
    """Where each detection stands in its file."""


@dataclass(frozen=True, eq=False)
class _Placed:
    """The rows that may be of one session, against its stations and their operation."""

    name: str
    seen: Sightings
    station_names: Sequence[str]
    stations: Stations
    operation: Operation
    moments: Moments
    bad_clock: Array
    covered: Array


def import_survey(sheets: Sequence[Sheet], reading: Reading) -> list[Session]:
    """From the detections, the stations and any operation file."""
    require_between("MERGE_MINUTES", reading.merge_minutes, 0)
    require_between("OCCASIONS", reading.occasions, 0, limits.OCCASIONS)
    if reading.unit_metres is not None:
        require_positive("METRES_PER_UNIT", reading.unit_metres)
    rows, others = sheets[0], [sheets[1], *map(with_row_names_apart, sheets[2:])]
    for sheet in (own for own in (rows, *others) if own.total_line):
        reading.problems.append(
            BadRow(sheet.parameter, sheet.total_line, tr("Totals, left out"), "")
        )
    rows = _of_animals(rows, reading)
    names = selection.session_names([rows, *others], reading)
    everything = rows
    if names[0] and rows.has("session"):
        rows = selection.only(rows, "session", reading.session, reading)
    selection.require_one(rows, "species")
    rows = identities.with_one_spelling(rows, reading)
    rows = detections.without_media_of_events(identities.of_one_flank(rows, reading), reading)
    first_occasion = detections.first_occasion(rows)
    placed = [_place(name, rows, everything, others, first_occasion, reading) for name in names]
    unplaced = _sessionless(placed, reading) if len(names) > 1 and not rows.has("session") else None
    sessions = [
        _screen(own, unplaced if own is placed[0] or unplaced is None else unplaced & False)
        for own in placed
    ]
    reading.problems[:] = dict.fromkeys(reading.problems) if len(names) > 1 else reading.problems
    if not any(len(own.lines) for own in sessions):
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
    everything: Sheet,
    others: Sequence[Sheet],
    first_occasion: int,
    reading: Reading,
) -> _Placed:
    in_stations, *own_file = (selection.part(own, "session", name) for own in others)
    stations, own_rows = read_stations(in_stations, reading), selection.part(rows, "session", name)
    for sheet in (own_rows, in_stations):
        selection.check_for_other_sessions(sheet, reading)
    station, station_names = stations_of(own_rows, stations, reading)
    seen = Sightings(own_rows, station, reading, first_occasion, like=rows)
    reading.calendar.origin = seen.origin if seen.is_elapsed else None
    # The detections' clock is the one to which any other is moved.
    for date, clock in zip(
        *moment_columns(rows.where(at == 0 for at in range(len(rows))), replace(reading, notes=[]))
    ):
        reading.calendar.moment(date, clock, DateOrder.DAY_FIRST)
    operation = read_operation(stations, next(iter(own_file), None), seen, reading)
    has_periods = operation is not None and operation.periods is not None
    is_shared = any(
        len(selection.kinds([own], "session")) > 1 and selection.stations_recur(own)
        for own in others
    )
    if is_shared and not (rows.has("session") or has_periods):
        raise rows.lacking(tr("the session, which nothing else tells,"), "SESSION_COLUMN")
    operation = operation or assumed_operation(seen, len(stations.names), reading)
    moments = _moments(seen, operation)
    known = (station != UNKNOWN) & np.isfinite(moments.days)
    covered = known.copy()
    covered[known] = operation.covers(station[known], *(own[known] for own in moments))
    if name and covered.any() and not any(own.has("session") for own in others):
        operation = (
            _of_session(
                name,
                everything,
                seen,
                operation if has_periods else None,
                moments.days[covered],
                stations,
            )
            or operation
        )
    bad_clock = detections.of_bad_clocks(seen, stations) & known & (operation.effort[station] > 0)
    return _Placed(
        name, seen, station_names, stations, operation, moments, bad_clock & has_periods, covered
    )


def _of_session(
    name: str,
    everything: Sheet,
    seen: Sightings,
    timed: Operation | None,
    days: Array,
    stations: Stations,
) -> Operation | None:
    """Where only the detections name sessions, those of the others show whose effort is whose."""
    quiet = replace(seen.reading, notes=[], problems=[])
    lines = set(selection.part(everything, "session", name).lines)
    rest = everything.where(line not in lines for line in everything.lines)
    with contextlib.suppress(InputError):  # Faults in other sessions are not this one's.
        others = Sightings(rest, stations_of(rest, stations, quiet)[0], quiet, 1, everything)
        if len(set(others.station) - {UNKNOWN}) > 3 and set(others.station).isdisjoint(
            set(seen.station) - {UNKNOWN}
        ):
            note = tr(
                "Each session was given all stations, but they detected at different ones. If "
                "they had their own, add a session column to the stations."
            )
            seen.reading.notes.append(note)
        if timed is not None and len(rest) and not seen.counts_days:
            station, moment, has_clock = others.usable()
            return selection.own_time(
                timed, days, moment[timed.covers(station, moment, has_clock)], seen.reading
            )
    return None


def _moments(seen: Sightings, operation: Operation) -> Moments:
    by_date, reading = operation.periods is not None, seen.reading
    if len(seen.sheet) and not (seen.is_dated if by_date else seen.sheet.has("occasion")):
        message = tr(
            "Of the detections and the operation, one has dates and the other numbered occasions. "
            "If occasions are days, give the date of the first; else give both the same way."
        )
        raise seen.sheet.error(message, "START_DATE")
    if not by_date:
        return seen.occasions(operation.length)
    days, has_clock = seen.dates
    if seen.is_elapsed and not reading.start_date:
        start = float(np.concatenate(operation.periods or []).min(initial=np.inf))
        shift = start if REAL_DATES < start < np.inf else 0.0
        note = tr(
            "“{0}” was read as days since {1}. Give START_DATE if the dates or the time of day "
            "matter."
        )
        reading.notes.append(note.format(seen.sheet.served["elapsed"], iso(shift)))
        days = days + shift
    return Moments(days, has_clock)


def _sessionless(placed: Sequence[_Placed], reading: Reading) -> Array:
    """Rows that do not name their session are of the one in which their station worked."""
    sheet, homes = placed[0].seen.sheet, np.sum([own.covered for own in placed], axis=0)
    for row in np.flatnonzero(homes > 1):
        raise sheet.wrong(
            row,
            sheet.places("animal")[0],
            tr("It fits two sessions. Add a column with the session."),
        )
    return homes == 0


def _screen(placed: _Placed, sessionless: Array | None) -> Session:
    """With `sessionless`, only those of the rows that this session lacks are reported."""
    seen, (days, has_clock), stations = placed.seen, placed.moments, placed.stations
    sheet, reading, names = seen.sheet, seen.reading, identities.names_in(seen.sheet)
    is_kept = placed.covered | (placed.bad_clock & (sessionless is None))
    left = ~is_kept if sessionless is None else sessionless
    texts = (
        seen.texts
        if placed.operation.periods is not None
        else (sheet.column("occasion"), sheet.at(None))
    )
    for applies, problem, values in (
        (seen.station == UNKNOWN, tr("Unknown station, left out"), placed.station_names),
        (
            np.isnan(days),
            tr("Unreadable date or occasion, left out"),
            [f"{a} {b}".strip() for a, b in zip(*texts)] if np.isnan(days).any() else (),
        ),
        (True, tr("Outside operating time, left out"), names),
    ):
        reading.report(sheet, np.flatnonzero(left & applies), problem, values)
        left = left & np.logical_not(applies)
    index = {name: at for at, name in enumerate(dict.fromkeys(names))}
    animal = np.array(each(index.__getitem__, names), int)
    rows = detections.visits(seen, np.flatnonzero(is_kept), animal, placed.moments)
    detections.into_operation(
        placed.moments, rows[~placed.covered[rows]], seen.station, placed.operation
    )
    idle = [stations.of_row.index(at) for at in np.flatnonzero(placed.operation.effort == 0)]
    reading.report(
        stations.sheet,
        idle,
        tr("Station never worked"),
        [stations.names[at] for at in stations.of_row],
    )
    _note_long_break(placed.operation, days[rows], reading)
    sex = identities.read_sexes(sheet, np.where(is_kept, animal, -1), len(index), reading)
    columns = animal, seen.station, days, has_clock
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
