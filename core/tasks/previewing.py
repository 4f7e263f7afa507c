"""`preview_survey`: how a survey's files would be read. It is quick, and does not load numba."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..geometry.crs import DEGREES
from ..inputs.surveyfiles import SurveyFiles, reading_with
from ..survey import selection
from ..survey.identities import names_in
from ..survey.importing import import_survey
from ..survey.moments import require_times
from ..survey.reading import Reading
from ..survey.roles import COVARIATE, NONE, OUTAGES, column_keys, offered_roles
from ..survey.sheet import MissingColumnError, Sheet
from ..survey.stations import Stations, checked_crs, covariate_places, read_stations
from ..survey.usage import usage_places

_MOST_BYTES = 300_000
# An import reads these without recording it.
_READ_IN_PASSING = (
    *("status", "crs", "planned", "spare", "assumed", "occasion_days"),
    *("reason", "count", "species", "sex", "session"),
)
_IN_DOUBT_FROM_A_PART = (
    "DETECTIONS_FILE",
    "SPECIES",
    "SESSION",
    "DATE_ORDER",
    "FLANK",
    "SEX_CODES",
)


@dataclass(frozen=True)
class FilePreview:
    """The top of one file, and what each of its columns is for."""

    kind: str
    """As in COLUMN_ROLES: "detections", "stations" or "operation"."""
    name: str
    header: list[str]
    rows: list[list[str]]
    keys: list[str]
    """For each column, what to give as its heading in COLUMN_ROLES."""
    roles: list[str]
    offered: dict[str, str]
    """The label of each role that a column may be given, the common ones first."""


@dataclass(frozen=True, eq=False)
class SurveyPreview:
    """A survey's files and stations, as far as they could be read."""

    files: list[FilePreview] = field(default_factory=list)
    station_names: list[str] = field(default_factory=list)
    coordinates: Array = field(default_factory=lambda: np.empty((0, 2)))
    crs: str = ""
    """Of `coordinates`; empty for a local grid."""
    problems: list[str] = field(default_factory=list)
    """Why the import would be refused. Of a long detections file, only the start is checked."""


def preview_survey(
    detections: str | Path, stations: Any, operation: str | Path | None = None, **options: Any
) -> SurveyPreview:
    """Returns how `read_survey` would read these files with these options. Any may be empty."""
    options = {name: value for name, value in options.items() if value not in (None, "")}
    options.pop("host", None)
    columns = {name: options.pop(name) for name in list(options) if name.endswith("_column")}
    about = options.pop("encoding", ""), columns, options.pop("column_roles", ())
    files = SurveyFiles(detections, stations, operation, *about, _MOST_BYTES)
    try:
        reading = reading_with(**options)
        files.open(reading)
    except InputError as error:
        return SurveyPreview(problems=[error.message])
    is_whole = _try_import(files, reading)
    parts, crs = _stations(files.sheets.get("stations"), reading), ""
    if parts:
        crs = DEGREES if parts[0].in_degrees else reading.crs
        with reading.attempt():
            crs = checked_crs(parts, reading)
    errors = reading.faults + reading.doubts
    if "detections" in files.sheets and files.sheets["detections"].is_cut:
        errors = [
            error
            for error in errors
            if isinstance(error, MissingColumnError) or error.parameter not in _IN_DOUBT_FROM_A_PART
        ]
    return SurveyPreview(
        [
            _file_preview(kind, files.sheets[kind], is_whole)
            for kind in ("detections", "stations", "operation")
            if kind in files.sheets
        ],
        [name for part in parts for name in part.names],
        np.vstack([np.empty((0, 2)), *(part.xy for part in parts)]),
        crs,
        list(dict.fromkeys(error.message for error in errors)),
    )


def _try_import(files: SurveyFiles, reading: Reading) -> bool:
    """Returns whether the import went through, so that every column's use is known."""
    if {"detections", "stations"} <= files.sheets.keys() and not reading.faults:
        with reading.attempt():
            import_survey(files.in_order(), reading)
        return not reading.faults
    for check in (names_in, require_times) if "detections" in files.sheets else ():
        with reading.attempt():
            check(files.sheets["detections"])
    return False


def _stations(sheet: Sheet | None, reading: Reading) -> list[Stations]:
    """Returns the stations of each session that could be read."""
    if sheet is None:
        return []
    names = [reading.session] if reading.session else selection.kinds([sheet], "session")
    parts = []
    for name in names or [""]:
        with reading.attempt():
            if len(part := selection.part(sheet, "session", name)):
                parts.append(read_stations(part, reading))
    return parts


def _file_preview(kind: str, sheet: Sheet, is_whole: bool) -> FilePreview:
    name, sheet = sheet.file, next(iter(sheet.sessions.values()), sheet)
    offered, width = offered_roles(kind), len(sheet.top[0])
    roles: dict[int, str] = {}
    if kind == "stations":
        roles |= dict.fromkeys(covariate_places(sheet), COVARIATE)
    if not is_whole and kind != "detections":
        roles |= dict.fromkeys(usage_places(sheet), "usage")
        roles |= {place: role for role in OUTAGES for place in sheet.guesses[role]}
    for role in reversed(offered):
        is_open = not is_whole and role not in (*sheet.read_as.values(), "notes", "card")
        is_open &= role not in ("x", "y", "longitude", "latitude") or "station" not in sheet.served
        if (is_open or role in _READ_IN_PASSING) and (place := sheet.place(role)) is not None:
            roles[place] = role
    roles |= {place: role for place, role in sheet.read_as.items() if role in offered}
    roles |= {place: role if role in offered else NONE for place, role in sheet.given.items()}
    header = sheet.header[:width]
    shown = [roles.get(place, NONE) for place in range(width)]
    return FilePreview(kind, name, header, [*sheet.top], column_keys(header), shown, offered)
