"""`read_survey`: a survey's files, read and checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..choices import Coordinates, DateOrder, DecimalMark, Flank
from ..errors import InputError, require_known
from ..geometry.crs import DEGREES, metres_per_unit, plane_for, transformed
from ..geometry.spacing import typical_gap
from ..inputs.attributes import Attributes, free_field_name
from ..inputs.detectors import Detectors
from ..inputs.schedules import usage_by_occasion
from ..inputs.sheets import open_sheet
from ..inputs.tables import detection_columns, station_columns
from ..reports.page import Page, Verdict
from ..reports.survey import column_rows, import_report, import_verdict
from ..survey import detections as detection_files
from ..survey import stations as station_files
from ..survey import vocabulary
from ..survey.columns import COLUMN_PARAMETERS
from ..survey.headers import Wanted
from ..survey.importing import Session, import_survey
from ..survey.reading import BadRow, Reading
from ..survey.sheet import MOST_LISTED, Sheet
from ..survey.vocabulary import squashed
from ..text import listed, tr
from .host import PYTHON, Host, task
from .result import Result

_LEAST_LIKELY_GAP = 4.0  # metres between stations
_RESERVED_FIELDS = ("operation", "usage", "utc_offset", "local_grid", "session")


@dataclass(frozen=True, eq=False, repr=False)
class ImportedSurvey(Result):
    """A survey as the two tables that `fit` takes. docs/formats.md describes their fields."""

    station_table: Attributes
    detections: Attributes
    coordinates: Array
    """Of the stations, in the files' own CRS."""
    file_crs: str
    """That CRS; empty for a local grid."""
    problems: list[BadRow]
    """Each row that was left out or needs a look, and why."""
    _sessions: Sequence[Session]
    _columns_read: list[tuple[str, str, str]]

    @cached_property
    def crs(self) -> str:
        """The metric plane of `stations`: the files' CRS if it is true to scale, or a local one."""
        return plane_for(self.coordinates, self.file_crs, "CRS")

    @cached_property
    def stations(self) -> Detectors:
        """In metres, with their names, usage and covariates. Each session has its own."""
        xy = transformed(self.coordinates, self.file_crs, self.crs, "CRS")
        table = self.station_table
        stations = Detectors(xy, table.texts("station"), None, table, self.crs)
        return replace(stations, usage=usage_by_occasion(stations))

    @property
    def detectors(self) -> Detectors:
        """The stations, so that the survey may be given wherever detectors are wanted."""
        return self.stations

    @property
    def verdict(self) -> Verdict:
        return import_verdict(self._sessions, not self.warnings)

    @property
    def outputs(self) -> dict[str, Any]:
        return {
            "ANIMALS": sum(len(session.survey.animals) for session in self._sessions),
            "DETECTION_COUNT": len(self.detections),
            "STATION_COUNT": len(self.coordinates),
            "SESSION_COUNT": len(self._sessions),
            "PROBLEM_COUNT": len(self.problems),
        }

    def summary(self) -> Sequence[Sequence[str]]:
        return [(tr("File"), tr("Read as"), tr("Column")), *self._columns_read]

    def fill(self, page: Page) -> None:
        planes = self.file_crs, self.crs
        import_report(page, self._sessions, *planes, self._columns_read, self.problems)


@task()
def read_survey(
    detections: str | Path,
    stations: str | Path,
    operation: str | Path | None = None,
    *,
    crs: str = "",
    species: str = "",
    session: str | int = "",
    all_sessions: bool = False,
    merge_minutes: float = 0.0,
    occasions: int = 0,
    start_date: str = "",
    flank: Any = Flank.BOTH,
    metres_per_unit: float | None = None,
    date_order: Any = DateOrder.DETECT,
    decimal_mark: Any = DecimalMark.DETECT,
    encoding: str = "",
    coordinates: Any = Coordinates.DETECT,
    host: Host = PYTHON,
    **columns: str,
) -> ImportedSurvey:
    """Reads a survey's files, in any of the forms of docs/formats.md, and checks them together.

    - `operation`: when each station worked, if the stations file does not say.
    - `crs`: of x and y. Leave it out for latitude and longitude, or for metres on a local grid.
    - `species`, `session`: which to keep, if there are several. `all_sessions` keeps them all.
    - `merge_minutes`: repeats at one station that follow this closely count as one visit.
    - `occasions`: how many there were, if the files do not say. `start_date`: that of day 1.
    - `flank`: "left" or "right", to keep one side where animals are known by one flank.
    - `metres_per_unit`: of x and y, such as 1000 for km.
    - `date_order`, `decimal_mark`, `encoding`: needed only where the files cannot tell.
    - `coordinates`: "x_and_y" or "degrees", for stations whose two pairs disagree.
    - `animal_column`, `station_column` and the like: the heading of a column with an unusual name.
    """
    require_known(columns, [parameter.lower() for parameter in COLUMN_PARAMETERS.values()])
    crs = str(crs or "")
    paths = {"DETECTIONS_FILE": detections, "STATIONS_FILE": stations, "OPERATION_FILE": operation}
    sheets = _open_files(paths, columns, encoding, host)
    reading = Reading(
        species=species,
        session=str(session),
        all_sessions=all_sessions,
        flank=Flank.of(flank, "FLANK"),
        start_date=str(start_date),
        merge_minutes=merge_minutes,
        occasions=occasions,
        crs=crs,
        coordinates=Coordinates.of(coordinates, "COORDINATES"),
        crs_metres=_unit_of(crs, host),
        unit_metres=metres_per_unit,
        date_order=DateOrder.of(date_order, "DATE_ORDER"),
        decimal_mark=DecimalMark.of(decimal_mark, "DECIMAL_MARK"),
    )
    sessions, columns_read = import_survey(sheets, reading), column_rows(sheets)
    sheets.clear()  # They may be huge.
    crs = _checked_crs(crs, reading, sessions[0].stations, host)
    for file, role, heading in columns_read:
        host.note(tr("{0}: the {1} is from “{2}”.").format(file, role, heading))
    for warning in reading.warnings():
        host.warn(warning)
    return ImportedSurvey(
        host.log,
        _station_table(sessions, reading, crs),
        Attributes(detection_columns(sessions), "DETECTIONS"),
        np.vstack([part.survey.xy for part in sessions]),
        crs,
        sorted(reading.problems),
        sessions,
        columns_read,
    )


def _open_files(
    paths: dict[str, Any], columns: dict[str, str], encoding: str, host: Host
) -> list[Sheet]:
    """Returns the tables of the detections, the stations and any operation file."""
    given = {
        role: heading
        for role, parameter in COLUMN_PARAMETERS.items()
        if (heading := columns.get(parameter.lower()))
    }
    names = {
        role: list(dict.fromkeys([heading, *map(str.strip, heading.split(";"))]))
        for role, heading in given.items()
    }

    def opened(parameter: str, wanted: Wanted) -> Sheet:
        return open_sheet(paths[parameter], parameter, wanted, encoding, host.warn)

    sheets = [
        opened("STATIONS_FILE", Wanted(vocabulary.STATIONS, station_files.secr_columns, names))
    ]
    if paths["OPERATION_FILE"]:
        sheets.append(opened("OPERATION_FILE", Wanted(vocabulary.OPERATION, names=names)))
    elsewhere = {squashed(heading) for sheet in sheets for heading in sheet.header}
    wanted = Wanted(vocabulary.DETECTIONS, detection_files.secr_columns, names, elsewhere)
    sheets.insert(0, opened("DETECTIONS_FILE", wanted))
    sheets = list(filter(None, sheets))
    for role in (role for role in given if not any(role in sheet.named for sheet in sheets)):
        headings = (name for sheet in sheets if role in sheet.guesses for name in sheet.header)
        offered = listed(list(dict.fromkeys(filter(None, headings))), MOST_LISTED)
        message = tr("No file has a column “{0}”. Choose one of: {1}.")
        raise InputError(COLUMN_PARAMETERS[role], message.format(given[role], offered))
    return sheets


def _unit_of(crs: str, host: Host) -> float | None:
    """Returns the metres in a unit of `crs`: 0 for degrees, and None without a CRS."""
    unit = metres_per_unit(crs) if crs else None
    if crs and unit is None:
        message = tr("Without GDAL, {0} cannot be checked. It was taken to be in true metres.")
        host.warn(message.format(crs))
        return 1.0
    return unit


def _checked_crs(crs: str, reading: Reading, stations: station_files.Stations, host: Host) -> str:
    """Returns the CRS of the stations' coordinates, and refuses one that they cannot be in."""
    xy, in_degrees = stations.xy, reading.crs_metres == 0
    if stations.in_degrees and not in_degrees:
        crs, in_degrees = DEGREES, True
    fit_the_globe = bool(np.all(np.abs(xy) <= [360, 90]))
    if in_degrees and not fit_the_globe:
        message = tr(
            "The coordinates are not longitude and latitude. Choose the CRS that they are in, and "
            "check that the two columns are not swapped."
        )
        raise InputError("CRS", message)
    if not in_degrees and fit_the_globe and 0 < np.ptp(xy, axis=0).max() < 2:
        message = tr(
            "The coordinates look like degrees. If they are, choose EPSG:4326; if they are km, set "
            "METRES_PER_UNIT to 1000."
        )
        raise InputError("CRS", message)
    if not in_degrees and 0 < typical_gap(xy) < _LEAST_LIKELY_GAP:
        host.warn(
            tr("Stations are under 4 m apart. If they are in km, set METRES_PER_UNIT to 1000.")
        )
    if not crs:
        host.warn(tr("No CRS was given, so the coordinates are taken as metres on a local grid."))
    return crs


def _station_table(sessions: Sequence[Session], reading: Reading, crs: str) -> Attributes:
    columns = station_columns(sessions)
    count = len(columns["station"])
    if reading.calendar.utc_offset is not None:
        columns["utc_offset"] = np.full(count, reading.calendar.utc_offset)
    if not crs:
        columns["local_grid"] = np.ones(count, int)
    parts = [session.stations for session in sessions]
    for name, values in station_files.typed_covariates(parts, reading).items():
        columns[free_field_name(name, (*columns, *_RESERVED_FIELDS))] = values
    return Attributes(columns, "STATIONS")
