"""Turns a filled-in field sheet, or a GPS's waypoints, into records in the study's plane."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError, Warn
from ..field.pairing import NO_SITE, by_name
from ..field.returns import NO_PERIODS, OPEN_END, FieldRecord
from ..geometry.crs import DEGREES, metres_per_unit, transformation
from ..survey import vocabulary
from ..survey.dates import iso
from ..survey.fates import Fate, meaning, read_fates, without_dates
from ..survey.headers import Wanted
from ..survey.positions import epsg_code, is_field_sheet, planned_degrees, planned_text
from ..survey.reading import Reading
from ..survey.records import merged
from ..survey.sheet import Sheet, plain_name
from ..survey.spans import Log
from ..survey.stations import covariates_of, located, positions
from ..survey.usage import usage_places
from ..text import listed, tr
from .attributes import distinct
from .detectors import Detectors
from .gpsfiles import read_marks
from .sheets import open_sheet

_NOT_COVARIATES = ("status", "fate", "first_occasion", "last_occasion", "effort")
_LIKE_A_POSITION = re.compile(
    r"(actual|new|gps|final|real|field)?(x|y|lat|latitude|lon|long|longitude|easting|northing)"
    r"(actual|new|gps|final|real|field|\d)?"
)


def waypoint_records(path: Path, crs: str) -> list[FieldRecord]:
    """Returns a GPS file's waypoints, earliest first. Each starts on the day it was marked."""
    if not crs:
        message = tr("The design is on a local grid, so waypoints cannot be placed. Use the sheet.")
        raise InputError("RETURN", message)
    marks = sorted(read_marks(path, "RETURN"), key=lambda mark: mark.day or OPEN_END)
    degrees = np.array([(mark.longitude, mark.latitude) for mark in marks]).reshape(-1, 2)
    records = []
    for mark, xy in zip(marks, transformation(DEGREES, crs, "RETURN")(degrees)):
        words = "; ".join(filter(None, [mark.name.partition(" ")[2], mark.words]))
        fate = meaning(words, is_note=True)
        # A waypoint has no end date, up to which there could be data.
        fate = {Fate.CUT_SHORT: Fate.LOST, Fate.UNSAID: Fate.WORKING}.get(fate, fate)
        periods = NO_PERIODS if mark.day is None or fate.is_idle else [[mark.day, OPEN_END]]
        said = words * (fate != Fate.WORKING)
        lost_by = (mark.day or OPEN_END) if fate == Fate.LOST else None
        records.append(
            FieldRecord(mark.name, xy, fate, np.array(periods, float), said, {}, lost_by)
        )
    return records


def open_field_sheet(path: Path, encoding: str, warn: Warn) -> tuple[Sheet, list[str]]:
    """Returns a sheet, and the station of each row."""
    sheet = open_sheet(path, "RETURN", Wanted(vocabulary.STATIONS), encoding, warn)
    if not sheet.has("station"):
        raise sheet.lacking(tr("the station"))
    return sheet, list(map(plain_name, sheet.column("station")))


def exported_names(plan: Detectors, used: Sequence[str]) -> list[str]:
    """Returns the plan's names, or those of the field that Export evidently took as ID_FIELD."""

    def matches(names: Sequence[str]) -> int:
        return len(set(used).intersection(names))

    table, ids = plan.attributes, plan.given_names()
    fields = (table.texts(field) for field in table.columns if field not in ("fid", "stop"))
    best = max((texts for texts in fields if distinct(texts) == len(ids)), key=matches, default=ids)
    return best if matches(best) > max(2 * matches(ids), 1) else ids


def sheet_records(
    sheet: Sheet,
    names: Sequence[str],
    planned: Mapping[str, Array],
    crs: str,
    reading: Reading,
    warn: Warn,
) -> list[FieldRecord]:
    """Returns a sheet's rows, in the plane `crs`.

    `planned` has each planned site's longitude and latitude, by name. x and y are in the CRS that
    the sheet names, or else in that of `reading`.
    """
    _require_one_set_of_coordinates(sheet)
    xy = _places(_with_plan(sheet, names, planned, warn), crs, reading)
    degrees = planned_degrees(sheet)
    is_unknown = np.isnan(xy[:, 0]) & np.equal(by_name(names, list(planned)), NO_SITE)
    if crs and (rows := is_unknown & np.isfinite(degrees[:, 0])).any():
        xy[rows] = transformation(DEGREES, crs, "RETURN")(degrees[rows])
    fates = read_fates(sheet, reading)
    periods = _periods(sheet, fates, reading)
    covariates = [
        (heading, cells)
        for heading, cells in covariates_of(sheet, sheet.place("station") or 0)
        if heading.lower() not in _NOT_COVARIATES
    ]
    said = zip(*(sheet.at(sheet.place(role)) for role in ("status", "notes")))
    for warning in reading.warnings():
        warn(warning)
    return [
        FieldRecord(
            names[row],
            xy[row],
            fates[row],
            periods[row],
            "; ".join(filter(None, words)),
            {heading: cells[row] for heading, cells in covariates},
        )
        for row, words in enumerate(said)
    ]


def _require_one_set_of_coordinates(sheet: Sheet) -> None:
    """A team may write where a camera stands in columns of its own, beside the planned ones."""
    read = {sheet.place(role) for role in ("x", "y", "longitude", "latitude")}
    for place, heading in enumerate(sheet.header):
        is_filled = place not in read and any(sheet.at(place))
        if is_filled and _LIKE_A_POSITION.fullmatch(vocabulary.squashed(heading)):
            message = tr(
                "“{0}” looks like a further column of coordinates. Type the actual ones over the "
                "planned ones, and delete it."
            )
            raise sheet.error(message.format(heading))


def _with_plan(
    sheet: Sheet, names: Sequence[str], planned: Mapping[str, Array], warn: Warn
) -> Sheet:
    """Gives an older sheet its planned positions, and checks those of one that has them."""
    sites, degrees = by_name(names, list(planned)), np.array([*planned.values(), (np.nan, np.nan)])
    if not sheet.has("planned"):
        return sheet.with_column("planned", "", [planned_text(*degrees[site]) for site in sites])
    differs = np.abs(planned_degrees(sheet) - degrees[sites]).max(axis=1) > 1e-5
    if others := [names[row] for row in np.flatnonzero(differs) if sites[row] != NO_SITE]:
        message = tr(
            "The sheet was made when these sites were planned elsewhere: {0}. Check that "
            "DETECTORS is the layer that was exported."
        )
        warn(message.format(listed(others)))
    return sheet


def _places(sheet: Sheet, crs: str, reading: Reading) -> Array:
    """Returns each row's position, or NaN."""
    xy = np.full((len(sheet), 2), np.nan)
    if not any(map(sheet.has, ("x", "y", "longitude", "latitude"))):
        return xy
    if crs and sheet.has("crs", "x") and not sheet.has("longitude"):
        source = epsg_code(next(filter(None, sheet.column("crs"))))
        reading = replace(reading, crs=source, crs_metres=metres_per_unit(source))
    sheet, pair, in_degrees = located(sheet, reading)
    if in_degrees and not crs:
        raise sheet.error(tr("The design is on a local grid, so give x and y, and not degrees."))
    rows = np.flatnonzero([any(cells) for cells in zip(*map(sheet.at, pair))])
    given = positions(sheet.where(np.isin(range(len(sheet)), rows)), pair, in_degrees, reading)[0]
    convert = transformation(DEGREES if in_degrees else reading.crs, crs, "RETURN")
    for row, point in zip(rows, given):
        xy[row] = convert(point[None])[0]
        if not np.isfinite(xy[row]).all():
            cause = tr("The position does not fit its CRS. Check it, and that x comes before y.")
            raise sheet.wrong(row, pair[1], cause)
    return xy


def _periods(sheet: Sheet, fates: Sequence[Fate], reading: Reading) -> list[Array]:
    """Returns each row's working periods, less any outages. One without an end is left open."""
    sheet = without_dates(sheet, [row for row, fate in enumerate(fates) if fate.is_idle])
    if not sheet.places("end"):
        sheet = sheet.with_column("end", "end", sheet.at(None))
    end = sheet.place("end") or sheet.places("end")[0]
    cells = enumerate(zip(sheet.column("start"), sheet.at(end)))
    still_out = [row for row, (since, until) in cells if since and not until]
    sheet = sheet.with_changes(end, dict.fromkeys(still_out, iso(OPEN_END, False)))
    log = Log(sheet, range(len(sheet)), reading)
    if unused := log.idle_dates:
        message = tr("These dates were not used: {0}. Head the columns “start” and “end”.")
        reading.notes.append(message.format(listed(unused)))
    if (sheet.has("effort") or usage_places(sheet)) and not is_field_sheet(sheet):
        reading.notes.append(tr("Effort in the sheet was not used. Give a start and an end."))
    working = log.ranges()[0] if log.has_ranges else []
    return [
        merged(
            *([span[1:3] for span in spans if span.row == row] for spans in (working, log.outages))
        )
        for row in range(len(sheet))
    ]
