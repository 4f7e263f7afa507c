"""Opens all the files of a survey, and gives their columns their roles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..choices import Coordinates, DateOrder, DecimalMark, Flank
from ..errors import InputError, require_known
from ..geometry.crs import metres_per_unit
from ..survey import detections as detection_files
from ..survey import inference
from ..survey import stations as station_files
from ..survey.columns import COLUMN_PARAMETERS
from ..survey.headers import Wanted
from ..survey.reading import Reading
from ..survey.roles import VOCABULARIES, column_keys, keyed_place, roles_by_file
from ..survey.sheet import MOST_LISTED, Sheet
from ..survey.vocabulary import squashed
from ..text import listed, tr
from .pointfiles import PointTable, points_sheet, read_point_file
from .sheets import open_sheet
from .stationfiles import as_sessions, station_sources, without_other_waypoints

_CHOICES: dict[str, Any] = {
    "flank": Flank,
    "coordinates": Coordinates,
    "date_order": DateOrder,
    "decimal_mark": DecimalMark,
}


def reading_with(**settings: Any) -> Reading:
    """Returns a `Reading` with these settings, which are named and given as in `read_survey`."""
    settings["unit_metres"] = settings.pop("metres_per_unit", None)
    for name in settings.keys() & _CHOICES:
        settings[name] = _CHOICES[name].of(settings[name], name.upper())
    for name in settings.keys() & {"crs", "session", "start_date"}:
        settings[name] = str(settings[name])
    reading = Reading(**settings)
    reading.crs_metres = metres_per_unit(reading.crs) if reading.crs else None
    if reading.crs and reading.crs_metres is None:
        message = tr("Without GDAL, {0} cannot be checked. It was taken to be in true metres.")
        reading.notes.append(message.format(reading.crs))
        reading.crs_metres = 1.0
    return reading


@dataclass
class SurveyFiles:
    """A survey's files, and what the user said of their columns."""

    detections: Any
    stations: Any
    operation: Any
    encoding: str
    columns: Mapping[str, str]
    """The options such as `animal_column`."""
    column_roles: Sequence[Any]
    most_bytes: int | None = None
    """How much of the detections to read, if not all."""
    sheets: dict[str, Sheet] = field(default_factory=dict)
    """The tables that could be opened, by the kind of file."""
    station_sheets: list[tuple[Sheet, bool]] = field(default_factory=list)
    """Each table of stations until they are joined, and whether it is of a layer's points."""

    def open(self, reading: Reading) -> None:
        """Fills `sheets`. What is wrong with a file, or with the user's names, is a fault."""
        require_known(self.columns, [name.lower() for name in COLUMN_PARAMETERS.values()])
        given = {
            role: heading
            for role, parameter in COLUMN_PARAMETERS.items()
            if (heading := self.columns.get(parameter.lower()))
        }
        names = {
            role: list(dict.fromkeys([heading, *map(str.strip, heading.split(";"))]))
            for role, heading in given.items()
        }
        roles: dict[str, dict[str, str]] = {}
        with reading.attempt():
            roles = roles_by_file(self.column_roles)
        for kind, recognise in (
            ("stations", station_files.secr_columns),
            ("operation", inference.bare_columns),
            ("detections", detection_files.secr_columns),
        ):
            elsewhere = {squashed(name) for sheet in self.sheets.values() for name in sheet.header}
            wanted = Wanted(VOCABULARIES[kind], recognise, names, elsewhere, roles.get(kind, {}))
            with reading.attempt():
                self._open(kind, wanted, reading)
        if not reading.faults and self.detections and self.stations:
            self._require_named(given, reading)
        self._complete(reading)

    def in_order(self) -> list[Sheet]:
        """Returns the detections, the stations and any operation file."""
        return [self.sheets[kind] for kind in VOCABULARIES if kind in self.sheets]

    def _open(self, kind: str, wanted: Wanted, reading: Reading) -> None:
        if not (file := getattr(self, kind)):
            if wanted.given:
                note = tr("COLUMN_ROLES has rows for the {0} file, but there is none.")
                reading.notes.append(note.format(kind))
            return
        if kind == "stations":
            self._open_stations(wanted, reading)
        else:
            self.sheets[kind] = self._table(file, kind, wanted, reading)
        if (sheet := self.sheets.get(kind)) is None:
            return
        for key in (key for key in wanted.given if keyed_place(key, sheet.header) is None):
            message = tr("It has no column “{0}”. Choose one of: {1}.")
            offered = listed(column_keys(sheet.header), MOST_LISTED)
            reading.fault(sheet.error(message.format(key, offered), "COLUMN_ROLES"))

    def _table(self, file: Any, kind: str, wanted: Wanted, reading: Reading) -> Sheet:
        limit, parameter = self.most_bytes if kind == "detections" else None, f"{kind.upper()}_FILE"
        return open_sheet(file, parameter, wanted, self.encoding, reading.notes.append, limit)

    def _open_stations(self, wanted: Wanted, reading: Reading) -> None:
        for source, is_found in station_sources(self.stations, (self.detections, self.operation)):
            trial = reading.unheard() if is_found else reading
            with trial.attempt():
                is_layer = isinstance(source, PointTable)
                points = (
                    read_point_file(source, "STATIONS_FILE") if isinstance(source, Path) else source
                )
                if points is None:
                    sheet = self._table(source, "stations", wanted, reading)
                else:
                    parameter = "STATIONS_LAYER" if is_layer else "STATIONS_FILE"
                    sheet = points_sheet(points, parameter, wanted, reading)
                if is_found and not (sheet.has("x", "y") or sheet.has("longitude", "latitude")):
                    raise sheet.lacking(tr("x and y, or longitude and latitude,"), "X_COLUMN")
                self.station_sheets.append((sheet, points is not None))
                self.sheets.setdefault("stations", sheet)
            for fault in trial.faults if is_found else ():
                reading.notes.append(tr("A file was passed over. {0}").format(fault.message))
        if not (self.station_sheets or reading.faults):
            raise InputError("STATIONS_FILE", " ".join(reading.notes))

    def _complete(self, reading: Reading) -> None:
        """Works out what the headings left open, and joins the stations' files into one table."""
        detections, parts = self.sheets.get("detections"), []
        for sheet, is_of_points in self.station_sheets:
            with reading.attempt():
                if detections:
                    sheet = inference.with_station_column(sheet, detections, reading)
                if detections and is_of_points:
                    sheet = without_other_waypoints(sheet, detections, reading)
                sheet = station_files.with_zones_agreed(sheet, reading)
                sheet = inference.with_times_found(sheet, detections, reading)
            parts.append(sheet)
        self.station_sheets.clear()
        if parts:
            self.sheets["stations"] = parts[0]
        if len(parts) > 1:
            with reading.attempt():
                self.sheets["stations"] = as_sessions(parts, detections, reading)
        if (operation := self.sheets.get("operation")) is not None:
            with reading.attempt():
                if stations := self.sheets.get("stations"):
                    operation = inference.with_station_column(operation, stations, reading)
                    operation = inference.with_rows_named(operation, stations, reading)
                self.sheets["operation"] = inference.with_times_found(
                    operation, detections, reading
                )

    def _require_named(self, given: Mapping[str, str], reading: Reading) -> None:
        sheets = [*self.in_order(), *(sheet for sheet, _ in self.station_sheets)]
        for role in (role for role in given if not any(role in sheet.named for sheet in sheets)):
            headings = (name for sheet in sheets if role in sheet.guesses for name in sheet.header)
            offered = list(dict.fromkeys(filter(None, headings)))
            if given[role] not in offered or not self.column_roles:
                message = tr("No file has a column “{0}”. Choose one of: {1}.")
                words = message.format(given[role], listed(offered, MOST_LISTED))
                reading.fault(InputError(COLUMN_PARAMETERS[role], words))
