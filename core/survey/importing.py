"""Joins a survey's files into one checked survey."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..choices import DateOrder
from ..errors import InputError, require_between
from ..runtime import limits
from ..text import tr
from . import detections as detection_file
from .detections import Detection
from .moments import has_dates, moment_columns
from .operation import read_operation
from .reading import Reading
from .records import Operation, Survey
from .sheet import Sheet
from .stations import Stations, read_stations


@dataclass(frozen=True, eq=False)
class Imported:
    survey: Survey
    """Its coordinates are as the file has them."""
    stations: Stations
    lines: list[int]
    """Where each detection stands in its file."""


def import_survey(
    detections: Sheet, stations_sheet: Sheet, operation_sheet: Sheet | None, reading: Reading
) -> Imported:
    require_between("MERGE_MINUTES", reading.merge_minutes, 0)
    require_between("OCCASIONS", reading.occasions, 0, limits.OCCASIONS)
    stations = read_stations(stations_sheet, reading)
    sheet = detection_file.of_interest(detections, reading)
    is_dated = has_dates(sheet)
    for each in (detections, stations_sheet, operation_sheet):
        if each is not None and each.total_line:
            reading.report(each, each.total_line, tr("Totals, left out"))
    # The detections' clock is the one to which any other is moved.
    for date, clock in itertools.islice(zip(*moment_columns(sheet)), 1):
        reading.calendar.moment(date, clock, DateOrder.DAY_FIRST)
    operation = read_operation(stations, operation_sheet, reading, by_occasion=not is_dated)
    by_date = is_dated if operation is None else operation.periods is not None
    if not (is_dated if by_date else sheet.has("occasion")):
        message = tr(
            "Detections and operation do not match: one has dates and the other numbered "
            "occasions. Give both the same way."
        )
        raise InputError(sheet.parameter, message)

    found = detection_file.read_detections(sheet, stations, by_date, reading)
    if found:
        operation = operation or _assumed(found, len(stations.names), by_date, reading)
        found = detection_file.screened(sheet, found, operation, reading)
    if not found or operation is None:
        message = tr("No row can be used. {0} Check that the files belong together.")
        raise InputError(sheet.parameter, message.format(" ".join(reading.warnings())))
    for station in np.flatnonzero(operation.effort == 0):
        line = stations.sheet.lines[stations.of_row.index(station)]
        reading.report(stations.sheet, line, tr("Station never worked"), stations.names[station])

    names, station_of, time, has_clock, lines = zip(*found)
    if reading.merge_minutes and not all(has_clock):
        reading.notes.append(tr("Rows without a time of day were not merged. Check TIME_COLUMN."))
    animals = {name: index for index, name in enumerate(dict.fromkeys(names))}
    columns = [animals[name] for name in names], station_of, np.array(time, float), has_clock
    survey = Survey(stations.names, stations.xy, operation, list(animals), *map(np.array, columns))
    return Imported(survey, stations, list(lines))


def _assumed(found: list[Detection], stations: int, by_date: bool, reading: Reading) -> Operation:
    first, last = (math.floor(end(detection.time for detection in found)) for end in (min, max))
    if by_date:
        note = tr(
            "No operating times were found, so every station is taken to have worked for the {0} "
            "days from the first detection to the last. Give OPERATION_FILE if they did not."
        )
        reading.notes.append(note.format(last + 1 - first))
        return Operation([np.array([[first, last + 1.0]])] * stations)
    if not reading.occasions:
        note = tr("No usage was found, so every station is taken to have worked on {0} occasions.")
        reading.notes.append(note.format(last + 1))
    return Operation(usage=np.ones((stations, reading.occasions or last + 1)))
