"""Gives roles to columns of stations and operation whose headings are in no list.

It goes by what they hold and by the shapes of their headings, and notes what it took them for.
"""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..choices import DateOrder
from ..errors import InputError
from ..text import listed, tr
from .dates import is_date, iso
from .moments import elapsed_place, has_dates, read_moments
from .numbers import number_in
from .reading import Reading
from .records import merged
from .roles import OUTAGES, offered_roles
from .sheet import Sheet, counts_rows, each, loose
from .spans import Log
from .stations import later_periods, name_places
from .swaps import with_columns_unswapped
from .totals import effort_in_days
from .usage import day_of, usage_places
from .vocabulary import (
    BREAKDOWNS,
    CLOCK_WORDS,
    DAYS_IN,
    EFFORT,
    ENDS,
    LOGICAL,
    LOST_TIME,
    OPERATION,
    OTHER_DATES,
    STARTS,
    squashed,
    words_of,
)

_SHORTEST_ABBREVIATION = 4
_WHOLE_STAY = re.compile("duration|deploy|field")  # An effort so headed includes the outages.
_SERIAL_DATE = re.compile(r"[345]\d{4}([.,]\d+)?")  # as spreadsheets store a date


def with_roles(sheet: Sheet, roles: Mapping[int, str], reading: Reading) -> Sheet:
    """Returns the table with these roles for its columns, and tells the user."""
    if not roles:
        return sheet
    guesses = {
        role: [place for place in roles if roles[place] == role]
        + [place for place in places if place not in roles]
        for role, places in sheet.guesses.items()
    }
    labels = offered_roles("stations")
    taken = [
        f"“{listed([sheet.heading(p) for p in roles if roles[p] == role], 4)}”: {labels[role]}"
        for role in dict.fromkeys(roles.values())
    ]
    note = tr("Columns of {0} were read by what they hold ({1}). If wrongly, set COLUMN_ROLES.")
    reading.notes.append(note.format(sheet.file, "; ".join(taken)))
    return replace(sheet, guesses=guesses, given={**sheet.given, **roles})


def with_station_column(sheet: Sheet, other: Sheet, reading: Reading) -> Sheet:
    """Gives a table with no column of stations the one whose words name those of `other`."""
    if any(map(sheet.has, ("station", "deployment"))):
        return sheet
    names = {loose(cell) for place in name_places(other) for cell in set(other.at(place))}
    names = {name for name in names if name and np.isnan(number_in(name))}
    for place in _free(sheet):
        cells = set(map(loose, sheet.at(place)))
        if 2 * len(cells & names) > min(len(names), len(cells)) and place not in name_places(sheet):
            return with_roles(sheet, {place: "station"}, reading)
    return sheet


def with_times_found(sheet: Sheet, detections: Sheet | None, reading: Reading) -> Sheet:
    """Returns a stations or operation table with roles for its effort, periods and outages."""
    is_operation = "switch" in sheet.guesses
    if usage_places(sheet):
        return sheet
    uses_dates = (
        is_operation or reading.start_date or detections is None or _suits_dates(detections)
    )
    if uses_dates:
        sheet = _with_dates_mended(sheet, reading)
    if sheet.has("switch") and any(map(sheet.has, ("date", "datetime"))):
        return sheet
    roles = {}
    if uses_dates:
        days = _days(sheet, reading)
        roles = _outages(sheet, days)
        if "effort" not in sheet.named:
            roles |= _periods(sheet, {at: days[at] for at in days if at not in roles})
    if not sheet.has("effort"):
        has_times = bool(roles) or any(map(sheet.has, ("start", "end", *OUTAGES)))
        roles |= _effort(sheet, is_operation and not has_times)
    sheet = with_roles(sheet, roles, reading)
    _note_lost_time(sheet, reading)
    return _with_end_from_effort(sheet, reading)


def _with_dates_mended(sheet: Sheet, reading: Reading) -> Sheet:
    """Clears a 0 that stands for no outage, and puts right what a spreadsheet has swapped."""
    outages = {place for role in OUTAGES for place in sheet.places(role)}
    outages |= {place for place in _free(sheet) if _is_of_breakdown(sheet.header[place])}
    known = {at for role in ("start", "end", "date", "datetime") for at in sheet.places(role)}
    headed = {place for place in _free(sheet) if _edge(sheet.header[place])}
    places = [
        place
        for place in sorted({*sheet.dated, *known, *outages, *headed})
        if (place in known or not OTHER_DATES.search(squashed(sheet.header[place])))
        and any(is_date(cell) or _SERIAL_DATE.fullmatch(cell) for cell in set(sheet.at(place)))
    ]
    for place in outages.intersection(places):
        cells = each(lambda cell: cell * (loose(cell) != "0"), sheet.at(place))
        dated = {*sheet.dated, *[place] * is_date(next(filter(None, cells)))}
        sheet = replace(sheet.with_cells(place, cells), dated=sorted(dated))
    with contextlib.suppress(InputError):  # The order is asked for once they are read in earnest.
        sheet = with_columns_unswapped(sheet, places, reading)
    return sheet


def _is_lost_time(heading: str) -> bool:
    return bool(LOST_TIME.search(squashed(heading)))


def _note_lost_time(sheet: Sheet, reading: Reading) -> None:
    if any(map(sheet.has, ("effort", *OUTAGES))):
        return
    for place in _free(sheet):
        heading = sheet.header[place]
        is_time = {*words_of(heading)} & {"days", "nights", "dias", "jours", "tage", *DAYS_IN}
        if (
            is_time
            and _is_lost_time(heading)
            and any(number_in(cell) > 0 for cell in sheet.at(place))
        ):
            note = tr(
                "“{0}” of {1} seems to be time that was lost, and was not taken off the effort. "
                "Give the dates of the outages, or the time worked in EFFORT_COLUMN."
            )
            reading.notes.append(note.format(heading, sheet.file))


def _suits_dates(detections: Sheet) -> bool:
    """Stations' dates are of no use to detections on several numbered occasions."""
    is_dated = has_dates(detections) or elapsed_place(detections) is not None
    return is_dated or len(set(detections.at(detections.place("occasion")))) == 1


def possible_outages(sheet: Sheet, reading: Reading) -> dict[int, str]:
    """Returns roles for neighbouring columns of dates that are filled in for the same few rows."""
    days, roles = _days(sheet, reading), dict[int, str]()
    free = {*days} & {*_free(sheet)}
    for pair in ((at, at + 1) for at in sorted(free) if at + 1 in free):
        first, second = (np.isfinite(days[place]) for place in pair)
        if pair[0] not in roles and np.array_equal(first, second) and not first.all():
            roles |= dict(zip(pair, OUTAGES))
    return roles


def _free(sheet: Sheet) -> list[int]:
    """Returns the columns that hold something and have no role."""
    roles = sheet.guesses.keys() - {"date", "datetime", "time", "perhaps_session"}
    taken = {place for role in roles for place in sheet.places(role) + sheet.guesses[role]}
    taken |= {*sheet.given, *later_periods(sheet, "start"), *later_periods(sheet, "end")}
    return [at for at in range(len(sheet.header)) if at not in taken and any(sheet.at(at))]


def _days(sheet: Sheet, reading: Reading) -> dict[int, Array]:
    """Returns the days in each column of dates that may be of the camera's working time."""
    trial = replace(reading.unheard(), calendar=replace(reading.calendar))
    try:
        order = trial.order_of(sheet, itertools.chain(*map(sheet.at, sheet.dated)))
    except InputError:  # The user is asked once the columns are read in earnest.
        order = DateOrder.DAY_FIRST
    known = {*sheet.places("start"), *sheet.places("end")}

    def has_serials(place: int, heading: str) -> bool:
        found = [_SERIAL_DATE.fullmatch(cell) for cell in sheet.at(place) if cell]
        is_period = (place in known or bool(_edge(heading))) and all(found)
        return any(found) and (is_period or _is_of_breakdown(heading))  # A slip is refused later.

    serials = [place for place, heading in enumerate(sheet.header) if has_serials(place, heading)]
    return {
        place: read_moments(sheet, trial, sheet.at(place), order=order).days
        for place in (*sheet.dated, *serials)
        if place in known or not OTHER_DATES.search(squashed(sheet.header[place]))
    }


def _lead(first: Array, second: Array) -> int:
    """Returns in how many more rows `first` is the earlier date than it is the later."""
    return int(np.sum(first < second) - np.sum(first > second))


def _is_of_breakdown(heading: str) -> bool:
    """A shapefile cuts a heading short, and R drops its vowels."""
    letters = re.sub(r"^(cam(era)?|date)|\d", "", squashed(heading))
    parts = [part for part in (letters, *words_of(heading)) if len(part) >= _SHORTEST_ABBREVIATION]
    return any(
        letters.startswith(word) or any(re.match(".*".join(part), word) for part in parts)
        for word in BREAKDOWNS
    )


def _outages(sheet: Sheet, days: Mapping[int, Array]) -> dict[int, str]:
    free = [at for at in _free(sheet) if at in days and _is_of_breakdown(sheet.header[at])]
    if not free or {*OUTAGES} & {*sheet.given.values()}:
        return {}
    places = sorted(free + [at for role in OUTAGES for at in sheet.guesses[role] if at in days])
    numbers = {place: re.sub(r"\D", "", sheet.header[place]) for place in places}
    roles: dict[int, str] = {}
    while len(places) > 1:
        first = places.pop(0)
        likeness = {
            place: (
                np.array_equal(np.isnan(days[place]), np.isnan(days[first])),
                numbers[place] == numbers[first],
            )
            for place in places
        }
        second = places.pop(places.index(max(likeness, key=likeness.__getitem__)))
        pair = (first, second) if _lead(days[first], days[second]) >= 0 else (second, first)
        roles |= dict(zip(pair, OUTAGES))
    return roles


def _edge(heading: str) -> str:
    """Returns "start" or "end" if a heading says which, and otherwise nothing."""
    words = " ".join(words_of(heading))
    return "end" if ENDS.search(words) else "start" if STARTS.search(words) else ""


def _headed_as(edge: str, sheet: Sheet, places: Sequence[int]) -> list[int]:
    """Returns the first of `places` to be a start, or an end, and those numbered after it."""
    stems = {
        place: re.sub(r"\d", "", squashed(sheet.header[place]))
        for place in places
        if _edge(sheet.header[place]) == edge
    }
    return [place for place, stem in stems.items() if stem == stems[min(stems)]]


def _periods(sheet: Sheet, days: Mapping[int, Array]) -> dict[int, str]:
    free = [at for at in _free(sheet) if at in days and not _is_of_breakdown(sheet.header[at])]
    known = {role: place for role in ("start", "end") if (place := sheet.place(role)) is not None}
    if len(known) == 2 or not {*known.values()} <= {*days}:
        return {}
    starts, ends = (
        [known[role]] if role in known else _headed_as(role, sheet, free)
        for role in ("start", "end")
    )
    if not 0 < len(starts) == len(ends):
        filled = [at for at in free if np.isfinite(days[at]).mean() >= 0.5]
        pair = [*known.values(), *filled]
        if len(pair) != 2:
            return {}
        pair = pair if _lead(days[pair[0]], days[pair[1]]) > 0 else pair[::-1]
        if pair[1] == known.get("start") or pair[0] == known.get("end"):
            return {}
        starts, ends = pair[:1], pair[1:]
    roles = dict.fromkeys(starts, "start") | dict.fromkeys(ends, "end")
    for place in (at for at in _free(sheet) if at not in sheet.dated and len(starts) == 1):
        heading = sheet.header[place]
        if _edge(heading) and CLOCK_WORDS & {*words_of(heading)} and ":" in max(sheet.at(place)):
            roles[place] = f"{_edge(heading)}_time"
    return {place: role for place, role in roles.items() if place not in known.values()}


def _as_digits(cells: Sequence[str]) -> list[str]:
    """Returns the cells with 1 and 0 for TRUE and FALSE."""
    return [LOGICAL.get(cell.casefold(), cell) for cell in cells]


def _are_amounts(cells: Sequence[str]) -> bool:
    """A slip in one cell is refused later, by its row."""
    are_numbers = [number_in(cell, ".") >= 0 or number_in(cell, ",") >= 0 for cell in cells if cell]
    return 3 * sum(are_numbers) >= 2 * len(are_numbers)


def _effort(sheet: Sheet, has_nothing_else: bool) -> dict[int, str]:
    """An operation file with no times is there for its numbers, whatever their headings."""
    free = [at for at in _free(sheet) if at not in name_places(sheet) and at not in sheet.dated]
    free = [at for at in free if not _is_lost_time(sheet.header[at])]
    is_headed = all(sheet.header[at] for at in free if at)
    if (
        is_headed
        and squashed(sheet.header[0]) in ("", "x", "1")
        and counts_rows(sheet.at(0))
        and len(free) > 1
    ):
        free = [at for at in free if at]  # R's row names
    numeric = [place for place in free if _are_amounts(sheet.at(place))]
    if not numeric and len(free) > 1:
        numeric = [at for at in free if _are_amounts(_as_digits(sheet.at(at)))]
    headed = [place for place in numeric if EFFORT.fullmatch(squashed(sheet.header[place]))]
    if len(only := headed or numeric * has_nothing_else) == 1:
        return {only[0]: "effort"}
    stems = {re.sub(r"\d+", "0", sheet.header[place]) for place in numeric}
    cells = {loose(cell) for place in numeric for cell in _as_digits(sheet.at(place))}
    are_switches = cells <= {"", "0", "1"}
    is_matrix = has_nothing_else and (len(stems) == 1 or are_switches)
    return dict.fromkeys(numeric if is_matrix else (), "usage")


def _with_end_from_effort(sheet: Sheet, reading: Reading) -> Sheet:
    """Gives an end to stations that have a start and a number of days."""
    start = sheet.place("start")
    if sheet.has("end") or not sheet.has("effort") or start not in sheet.dated:
        return sheet
    order = reading.order_of(sheet, sheet.column("start"))
    trial = replace(reading, calendar=replace(reading.calendar))
    days = read_moments(sheet, trial, sheet.column("start"), order=order).days
    starts = [iso(day) if np.isfinite(day) else "" for day in days]
    lengths = np.where([*map(bool, sheet.column("effort"))], effort_in_days(sheet, reading), np.nan)
    last, heading = days + lengths, sheet.served["effort"]
    note = tr("In {0}, each station was taken to have worked from its start for its “{1}”.")
    log = Log(sheet, _station_numbers(sheet), trial.unheard())
    if log.outages and _WHOLE_STAY.search(squashed(heading)):
        note += " " + tr("Outages were taken off that.")
    elif log.outages:
        note += " " + tr("Outages were taken to be left out of that already.")
        for row, unit in enumerate(log.units):
            for since, until in merged(span[1:3] for span in log.outages if span.unit == unit):
                last[row] += max(until - max(since, days[row]), 0) * (since < last[row])
    reading.notes.append(note.format(sheet.file, heading))
    sheet = sheet.with_changes(start or 0, {row: cell for row, cell in enumerate(starts) if cell})
    ends = [iso(day) if np.isfinite(day) else "" for day in last]
    return sheet.with_column("end", heading, ends)


def _station_numbers(sheet: Sheet) -> list[int]:
    names = next(map(sheet.at, name_places(sheet)), sheet.row_numbers())
    return np.unique(each(loose, names), return_inverse=True)[1].tolist()


def bare_columns(cells: list[str]) -> Sequence[str]:
    """Returns empty headings if `cells` look like the first row of a matrix that has no header."""
    cells = _as_digits(cells)
    has_name = np.isnan(number_in(cells[0]))
    numbers = np.array([number_in(cell or "0") for cell in cells[int(has_name) :]])
    is_count = len(numbers) > 1 and np.all(np.diff(numbers[-3:]) == 1) and numbers[-1] > 1
    is_count &= np.all(np.diff(numbers[1:]) > 0) and (len(numbers) > 2 or numbers[:1].sum() == 1)
    is_header = is_count or squashed(cells[0]) in OPERATION["station"] or any(map(day_of, cells))
    is_header |= not cells[0] and len(cells) == 2
    if is_header or not len(numbers) or np.isnan(numbers).any():
        return ()
    return [""] * len(cells)


def with_rows_named(sheet: Sheet, stations: Sheet, reading: Reading) -> Sheet:
    """Gives an operation table that names no stations those of the stations file, in order."""
    if any(sheet.places(role) for role in ("station", "deployment", "camera")):
        return sheet
    place = next(iter(name_places(stations, stations.places("x"))), None)
    numbers = stations.row_numbers()
    names = numbers if place is None else stations.at(place)
    first = [loose(cell) for cell in sheet.at(0)]
    is_known = 2 * len({*first} & {*map(loose, names), *numbers}) > len({*first})
    is_varied = len({*first}) == len(first) or 2 * len({*first} - {"0"}) > max(len(names), 2)
    is_names = is_known and is_varied and len(sheet.header) > 1
    if is_names and not name_places(sheet):
        return with_roles(sheet, {0: "station"}, reading)
    if is_names or not (_are_amounts(_as_digits(first)) or 0 in sheet.dated):
        return sheet
    if len(sheet) != len(stations):
        message = tr(
            "It names no stations, and has {0:,} rows where {1} has {2:,}. Give a row for each "
            "station, or add a column of their names."
        )
        raise sheet.error(message.format(len(sheet), stations.file, len(stations)))
    note = tr("{0} names no stations, so its rows were taken in the order of {1}. Check that.")
    reading.notes.append(note.format(sheet.file, stations.file))
    if not (sheet.dated or sheet.given or sheet.has("effort")):
        places = sorted({0, *usage_places(sheet)} if len(sheet.header) == 1 else _free(sheet))
        is_total = len(places) == 1 and sheet.header[0] and not sheet.has("usage")
        roles = dict.fromkeys(places, "effort" if is_total else "usage")
        sheet = with_roles(sheet, roles, reading.unheard())
    if stations.has("session") and not sheet.has("session"):
        sheet = sheet.with_column("session", stations.file, stations.at(stations.place("session")))
    sheet = sheet.with_column("station", tr("the row's number"), names)
    return replace(sheet, named={**sheet.named, "station": len(sheet.header) - 1})
