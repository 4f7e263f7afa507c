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
from ..errors import InputError
from ..geometry.crs import plane_for, transformed
from ..inputs.attributes import Attributes, free_field_name
from ..inputs.detectors import Detectors
from ..inputs.schedules import usage_by_occasion
from ..inputs.surveyfiles import SurveyFiles, reading_with
from ..inputs.tables import detection_columns, station_columns
from ..reports.page import Page, Verdict
from ..reports.survey import column_rows, import_report, import_verdict
from ..survey import stations as station_files
from ..survey.importing import Session, import_survey
from ..survey.reading import BadRow, Reading
from ..text import tr
from .host import PYTHON, Host, task
from .result import Result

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
    stations: Any,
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
    sex_codes: str = "",
    accept_doubts: bool | None = None,
    column_roles: Sequence[Any] = (),
    host: Host = PYTHON,
    **columns: str,
) -> ImportedSurvey:
    """Reads a survey's files, in any of the forms of docs/formats.md, and checks them together.

    - `stations`: a table or a GIS file of points; or one for each session, named after it, as a
      list, a folder or a wildcard.
    - `operation`: when each station worked, if the stations file does not say.
    - `crs`: of x and y. Leave it out for latitude and longitude, or for metres on a local grid.
    - `species`, `session`: which to keep, if there are several. `all_sessions` keeps them all.
    - `merge_minutes`: repeats at one station that follow this closely count as one visit.
    - `occasions`: how many there were, if the files do not say. `start_date`: that of day 1.
    - `flank`: "left" or "right", to keep one side where animals are known by one flank.
    - `metres_per_unit`: of x and y, such as 1000 for km.
    - `date_order`, `decimal_mark`, `encoding`: needed only where the files cannot tell.
    - `coordinates`: "x_and_y" or "degrees", for stations whose two pairs disagree.
    - `sex_codes`: what the codes of the sex column mean, such as "1=F; 2=M".
    - `accept_doubts`: True makes warnings of what is refused as probably wrong, such as the loss
      of over a tenth of the rows. False refuses that even where they lie outside the whole survey.
    - `animal_column`, `station_column` and the like: the heading of a column with an unusual name.
    - `column_roles`: rows of file, heading and role, such as `("stations", "Walked", "effort")`.
      Each binds that file only, and wins over any other reading of the column.
    """
    reading = reading_with(
        species=species,
        session=session,
        all_sessions=all_sessions,
        flank=flank,
        start_date=start_date,
        merge_minutes=merge_minutes,
        occasions=occasions,
        crs=crs or "",
        coordinates=coordinates,
        metres_per_unit=metres_per_unit,
        date_order=date_order,
        decimal_mark=decimal_mark,
        sex_codes=sex_codes,
        accept_doubts=accept_doubts,
    )
    files = SurveyFiles(detections, stations, operation, encoding, columns, column_roles)
    with reading.refusing():
        for parameter, file in (("DETECTIONS_FILE", detections), ("STATIONS_FILE", stations)):
            if not file:
                reading.fault(InputError(parameter, tr("It is empty. Choose a file.")))
        files.open(reading)
        reading.stop_if_faulty()
        sessions = import_survey(files.in_order(), reading)
        columns_read = column_rows(files.in_order())
        files.sheets.clear()  # They may be huge.
        crs = station_files.checked_crs([part.stations for part in sessions], reading)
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
