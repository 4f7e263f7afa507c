"""Joins a survey's files into one checked survey for each session."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError, require_between, require_positive
from ..runtime import limits
from ..text import listed, tr
from . import companions, detections, identities, losses, placeholders, selection, sexes, swaps
from .matching import UNKNOWN, stations_of, with_row_names_apart
from .moments import has_dates, moment_columns, require_times
from .placing import PlacedRows, SurveySheets, place
from .reading import BadRow, Reading
from .records import Operation, Survey, merged
from .sheet import Sheet, each
from .silences import Tally, query_silences
from .stations import Stations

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


def import_survey(sheets: Sequence[Sheet], reading: Reading) -> list[Session]:
    """Returns a checked survey for each session that `reading` asks for.

    `sheets` are the detections, the stations and any operation file, in that order. Rows that are
    left out or doubtful, and notes for the user, are added to `reading`. So are faults and doubts,
    which the caller raises by `reading.refusing`. Raises an InputError if a fault leaves no survey.
    """
    require_between("MERGE_MINUTES", reading.merge_minutes, 0)
    require_between("OCCASIONS", reading.occasions, 0, limits.OCCASIONS)
    if reading.unit_metres is not None:
        require_positive("METRES_PER_UNIT", reading.unit_metres)
    rows = sheets[0]
    other_sheets = [sheets[1], *map(with_row_names_apart, sheets[2:])]
    for sheet in (rows, *other_sheets):
        for part in sheet.sessions.values() or [sheet]:
            _report_passed_over(part, reading)
    names: list[str] = []
    blanks = rows.take(())
    with reading.attempt():
        rows, blanks = _of_animals(rows, reading)
    with reading.attempt():
        require_times(rows)
        rows = swaps.with_dates_unswapped(rows, other_sheets, reading)
    with reading.attempt():
        names = _session_names(sheets[0], rows, blanks, other_sheets, reading)
    all_detections = rows
    if not reading.faults:
        with reading.attempt():
            rows = _chosen(rows, names[0], reading)
    are_rows_settled = not reading.faults
    with reading.attempt():
        rows = sexes.in_letters(rows, reading)
    tables = SurveySheets(
        rows, all_detections, blanks, other_sheets, detections.first_occasion(rows)
    )
    placed = []
    for name in names:
        with reading.attempt():
            placed.append(place(name, tables, reading))
    is_sessionless = len(names) > 1 and not rows.has("session")
    if not are_rows_settled or len(placed) < len(names) or (is_sessionless and reading.faults):
        if has_dates(rows):  # A fault of the stations has kept the dates from being read.
            with reading.attempt():
                reading.order_of(rows, dict.fromkeys(moment_columns(rows, reading)[0]))
        reading.stop_if_faulty()
    unplaced = _sessionless(placed) if is_sessionless else None
    shares = [
        unplaced if at == 0 or unplaced is None else unplaced & False for at in range(len(names))
    ]
    sessions = list(map(_screen, placed, shares))
    reading.problems[:] = dict.fromkeys(reading.problems) if len(names) > 1 else reading.problems
    lost = [_lost(one, tables) if share is None else share for one, share in zip(placed, shares)]
    losses.check([losses.Loss(*pair, sheets[1]) for pair in zip(placed, lost)], reading)
    _query_silences(sessions, tables, reading)
    return sessions


def _lost(placed: PlacedRows, tables: SurveySheets) -> Array:
    """Returns whether each row is unusable, and is not of a session that was not asked for."""
    lost = ~placed.usable
    if placed.name and not tables.rows.has("session") and lost.any():
        for name in selection.kinds(tables.others, "session"):
            with contextlib.suppress(InputError):  # Faults in other sessions are not this one's.
                lost &= ~place(name, tables, placed.sightings.reading.unheard()).covered
    return lost


def _query_silences(sessions: Sequence[Session], tables: SurveySheets, reading: Reading) -> None:
    tallies = [
        Tally(
            one.name,
            one.stations,
            one.survey.operation.effort,
            one.survey.animal,
            one.survey.station,
        )
        for one in sessions
    ]
    share_stations = not any(table.has("session") for table in tables.others)
    if share_stations and reading.session:  # The other sessions show what its stations can detect.
        stations = sessions[0].stations
        for name in selection.kinds([tables.all_detections], "session"):
            rows = selection.part(tables.all_detections, "session", name)
            if set(rows.lines).isdisjoint(tables.rows.lines):
                with contextlib.suppress(InputError):
                    station = stations_of(rows, stations, reading.unheard())[0]
                    animal = np.unique(identities.names_in(rows), return_inverse=True)[1]
                    known, effort = station != UNKNOWN, np.ones(len(stations.names))
                    tallies.append(Tally(name, stations, effort, animal[known], station[known]))
    query_silences(tallies, len(sessions), share_stations, reading)


def _report_passed_over(sheet: Sheet, reading: Reading) -> None:
    for lines, problem in (
        (filter(None, [sheet.total_line]), tr("Totals, left out")),
        (sheet.commented_lines, tr("A comment (it begins with #), left out")),
    ):
        reading.problems += [BadRow(sheet.parameter, line, problem, "") for line in lines]
    if sheet.number_sign_lines:
        note = tr(
            "In {0}, row {1} begins with #, which was read as part of a name. If it marks a "
            "comment, as in secr, delete the row."
        )
        reading.notes.append(note.format(sheet.file, listed([*map(str, sheet.number_sign_lines)])))


def _chosen(rows: Sheet, session: str, reading: Reading) -> Sheet:
    """Returns the rows of the wanted session and flank, with each animal's name spelled one way."""
    if session and rows.has("session"):
        rows = selection.only(rows, "session", reading.session, reading)
    with reading.attempt():
        selection.require_one(rows, "species")
    rows = identities.with_one_spelling(rows, reading)
    return detections.without_media_of_events(identities.of_one_flank(rows, reading), reading)


def _of_animals(sheet: Sheet, reading: Reading) -> tuple[Sheet, Sheet]:
    """Returns a row for each detection of a known animal of the species, and the placeholders."""
    identities.names_in(sheet)
    sheet, blanks = placeholders.set_apart(sheet, reading)
    if reading.species:
        sheet = selection.only(sheet, "species", reading.species, reading)
        blanks = selection.part(blanks, "species", reading.species)
    return identities.identified(companions.one_to_a_row(sheet, reading), reading), blanks


def _session_names(
    whole: Sheet, rows: Sheet, blanks: Sheet, others: Sequence[Sheet], reading: Reading
) -> list[str]:
    """Returns the sessions to import, with any that only a placeholder among `blanks` names."""
    # A placeholder gives a number of occasions, but not the dates of its session.
    if blanks and not has_dates(rows):
        lines = {*rows.lines, *blanks.lines}
        rows = whole.where(line in lines for line in whole.lines)
    names = selection.session_names([rows, *others], reading)
    if reading.all_sessions:
        selection.note_dropped_sessions(
            whole, [*names, *selection.kinds([rows], "session")], reading
        )
    return names


def _sessionless(placed: Sequence[PlacedRows]) -> Array:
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


def _screen(placed: PlacedRows, sessionless: Array | None) -> Session:
    """Returns the session with only its usable detections, and reports the rows left out.

    Where the rows do not name their sessions, `sessionless` marks those to report here, since the
    rest belong to other sessions.
    """
    sightings, stations = placed.sightings, placed.stations
    days, has_clock = placed.moments
    sheet, reading, names = sightings.sheet, sightings.reading, identities.names_in(sightings.sheet)
    is_kept = placed.covered | (placed.bad_clock & (sessionless is None))
    unreported = ~is_kept if sessionless is None else sessionless
    texts = placed.texts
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
    sex = sexes.read_sexes(sheet, np.where(is_kept, animal, -1), len(index), reading)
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
