"""Reads when stations worked: start and end columns, on/off rows, or a column for each day."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..choices import DateOrder
from ..text import tr
from . import vocabulary
from .dates import Moment, is_date
from .moments import moment_columns
from .numbers import number_in, numbers_in
from .reading import Reading
from .records import Operation, merged
from .sheet import Sheet, loose
from .stations import Stations, later_periods, usage_places
from .vocabulary import OUTAGE, squashed

Range = list[list[str]]
"""The columns of start date, start time, end date and end time."""
Periods = list[list[tuple[float, float]]]


def read_operation(
    stations: Stations, own_file: Sheet | None, reading: Reading, by_occasion: bool
) -> Operation | None:
    """None if the files do not say. A column for each day is usage if `by_occasion`."""
    operation = _as_given(stations, own_file, reading, by_occasion)
    if own_file is None or operation is None or operation.periods is None:
        return operation
    sheet, count = stations.sheet, len(stations.names)
    outages = _periods(sheet, stations.of_row, count, _outage_columns(sheet), reading)
    return Operation([merged(*own) for own in zip(operation.periods, outages)])


def _as_given(
    stations: Stations, own_file: Sheet | None, reading: Reading, by_occasion: bool
) -> Operation | None:
    sheet, owners = stations.sheet, stations.of_row
    if own_file is not None:
        sheet, owners = _of_known_stations(reading.in_session(own_file), stations, reading)
    count, places = len(stations.names), usage_places(sheet)
    dated = [place for place in places if is_date(sheet.header[place])]
    if sheet.has("start") or sheet.has("end") or later_periods(sheet, "start"):
        if not (by_occasion and places):
            return Operation(_from_ranges(sheet, owners, count, reading))
    elif sheet.has("switch") and (sheet.has("date") or sheet.has("datetime")):
        return Operation(_from_switches(sheet, owners, count, reading))
    if dated and not by_occasion:
        return Operation(_from_days(sheet, dated, _usage(sheet, dated, owners, count), reading))
    if places:
        return Operation(usage=_usage(sheet, places, owners, count))
    if own_file is not None:
        raise sheet.lacking(
            tr("start and end, on and off, or single days"), "START_COLUMN, END_COLUMN"
        )
    return None


def _of_known_stations(
    sheet: Sheet, stations: Stations, reading: Reading
) -> tuple[Sheet, list[int]]:
    names, owners = zip(*stations.named_in(sheet))
    for line, name, owner in zip(sheet.lines, names, owners):
        if owner is None:
            reading.report(sheet, line, tr("Unknown station, left out"), name)
    known = [owner for owner in owners if owner is not None]
    if not known:
        raise sheet.wrong(sheet.lines[0], names[0], tr("No row names a station of STATIONS_FILE."))
    return sheet.where(owner is not None for owner in owners), known


def _moment(
    sheet: Sheet, line: int, date: str, time: str, order: DateOrder, reading: Reading
) -> Moment:
    moment = reading.calendar.moment(date, time, order)
    if moment is None:
        cause = tr(
            "A date is needed there, such as 2015-01-31 18:30. Correct it, or set DATE_ORDER."
        )
        raise sheet.wrong(line, f"{date} {time}".strip(), cause)
    return moment


def _outage_columns(sheet: Sheet) -> list[Range]:
    outages: dict[str, Range] = {}
    for place, name in enumerate(sheet.header):
        if found := OUTAGE.fullmatch(squashed(name)):
            columns = outages.setdefault(found[1] + found[3], [[""] * len(sheet.rows)] * 4)
            columns[0 if found[2] in ("from", "start") else 2] = sheet.at(place)
    return list(outages.values())


def _periods(
    sheet: Sheet, owners: list[int], count: int, ranges: list[Range], reading: Reading
) -> Periods:
    """A date without a time counts in full, at either end."""
    periods: Periods = [[] for _ in range(count)]
    if not ranges:
        return periods
    order = reading.order_of(sheet, (cell for _, cells in sheet.rows for cell in cells))
    for columns in ranges:
        for line, owner, start, start_time, end, end_time in zip(sheet.lines, owners, *columns):
            if not start and not end:
                continue
            first = _moment(sheet, line, start, start_time, order, reading)
            last = _moment(sheet, line, end, end_time, order, reading)
            finish = last.days + (not last.has_clock)
            if finish < first.days or (finish == first.days and not last.has_clock):
                raise sheet.wrong(line, end, tr("That is before the start. Correct it."))
            periods[owner].append((first.days, finish))
    return periods


def _from_ranges(sheet: Sheet, owners: list[int], count: int, reading: Reading) -> list[Array]:
    """A row that is marked off is an outage."""
    blank = [""] * len(owners)
    ranges = [[sheet.column(role) for role in ("start", "start_time", "end", "end_time")]]
    for start, end in zip(later_periods(sheet, "start"), later_periods(sheet, "end")):
        ranges.append([sheet.at(start), blank, sheet.at(end), blank])
    is_off = [loose(cell) in ("off", "0", "false", "no") for cell in sheet.column("switch")]

    def marked(state: bool) -> list[Range]:
        return [
            [[c * (off == state) for c, off in zip(column, is_off)] for column in r] for r in ranges
        ]

    working = _periods(sheet, owners, count, marked(False), reading)
    broken = _periods(sheet, owners, count, marked(True) + _outage_columns(sheet), reading)
    return [merged(*periods) for periods in zip(working, broken)]


def _from_switches(sheet: Sheet, owners: list[int], count: int, reading: Reading) -> list[Array]:
    dates, times = moment_columns(sheet)
    order, switches = reading.order_of(sheet, dates), []
    for line, owner, date, time, cell in zip(
        sheet.lines, owners, dates, times, sheet.column("switch")
    ):
        state = cell.casefold() if math.isnan(number_in(cell)) else f"{number_in(cell):g}"
        if state not in vocabulary.SWITCHED_ON + vocabulary.SWITCHED_OFF:
            raise sheet.wrong(line, cell, tr("Write 1 for on and 0 for off."))
        is_on, moment = (
            state in vocabulary.SWITCHED_ON,
            _moment(sheet, line, date, time, order, reading),
        )
        switches.append((owner, moment.days + (not is_on and not moment.has_clock), is_on, line))
    working: Periods = [[] for _ in range(count)]
    since: dict[int, tuple[float, int]] = {}
    for owner, days, is_on, line in sorted(switches):
        if is_on == (owner in since):
            reading.report(sheet, line, tr("A switch that changes nothing, ignored"))
        elif is_on:
            since[owner] = days, line
        else:
            working[owner].append((since.pop(owner)[0], days))
    for _, line in since.values():
        raise sheet.wrong(line, tr("on"), tr("The station is never switched off. Add that row."))
    return [merged(periods) for periods in working]


def _usage(sheet: Sheet, places: list[int], owners: list[int], count: int) -> Array:
    columns = [sheet.at(place) for place in places]
    if len(columns) == 1 and not is_date(sheet.header[places[0]]):
        # secr packs the occasions into one word, such as 110111.
        cells = [cell.split() if " " in cell or "." in cell else list(cell) for cell in columns[0]]
        occasions = max(map(len, cells))
        for line, cell, own in zip(sheet.lines, columns[0], cells):
            if len(own) != occasions:
                raise sheet.wrong(line, cell, tr("Other stations have more occasions. Add them."))
        columns = [list(column) for column in zip(*cells)]
    words = dict.fromkeys(vocabulary.SWITCHED_ON, "1") | dict.fromkeys(vocabulary.SWITCHED_OFF, "0")
    columns = [[words.get(cell.casefold(), cell) for cell in column] for column in columns]
    values = np.column_stack([numbers_in(sheet, column, empty=0.0) for column in columns])
    if values.min() < 0:
        line = sheet.lines[int(np.argmin(values.min(axis=1)))]
        raise sheet.wrong(line, f"{values.min():g}", tr("Effort cannot be negative. Correct it."))
    usage = np.zeros((count, values.shape[1]))
    np.maximum.at(usage, owners, values)
    return usage


def _from_days(sheet: Sheet, places: list[int], usage: Array, reading: Reading) -> list[Array]:
    """Part of a day is its start, or its end if the station was off the day before."""
    names = [sheet.header[place] for place in places]
    order = reading.order_of(sheet, names)
    days = [math.floor(_moment(sheet, 1, name, "", order, reading).days) for name in names]
    periods = []
    for row in usage.clip(0, 1):
        worked = dict(zip(days, row))
        starts = [day + (0 if worked.get(day - 1) else 1 - worked[day]) for day in days]
        periods.append(merged((start, start + part) for start, part in zip(starts, row) if part))
    return periods
