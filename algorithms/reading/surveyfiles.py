"""Opens the files of importsurvey."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsUnitTypes

from ...core.choices import DateOrder, DecimalMark, Flank
from ...core.errors import InputError
from ...core.geometry.spacing import typical_gap
from ...core.survey import detections, stations, vocabulary
from ...core.survey.headers import Wanted
from ...core.survey.reading import Reading
from ...core.survey.sheet import MOST_LISTED, Sheet
from ...core.survey.vocabulary import squashed
from ...core.text import listed, tr
from ...ui import compat
from ..job import Job
from ..parameters.surveyfiles import COLUMNS
from .frame import Crs, wgs84
from .sheets import open_sheet

_LEAST_LIKELY_GAP = 4.0


def new_reading(job: Job) -> Reading:
    crs = job.crs("CRS")
    metres = QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), compat.METRES)
    return Reading(
        species=job.text("SPECIES"),
        session=job.text("SESSION"),
        merge_minutes=job.number("MERGE_MINUTES"),
        occasions=job.integer("OCCASIONS"),
        all_sessions=job.switch("ALL_SESSIONS"),
        flank=Flank(job.choice("FLANK")),
        start_date=job.text("START_DATE"),
        crs_metres=(0.0 if crs.isGeographic() else metres) if crs.isValid() else None,
        unit_metres=job.optional_number("METRES_PER_UNIT"),
        date_order=DateOrder(job.choice("DATE_ORDER")),
        decimal_mark=DecimalMark(job.choice("DECIMAL_MARK")),
    )


def read_files(job: Job) -> list[Sheet]:
    """The detections, the stations and any operation file."""
    given = {role: job.text(name) for role, name in COLUMNS.items() if job.given(name)}
    names = {
        role: list(dict.fromkeys([text, *map(str.strip, text.split(";"))]))
        for role, text in given.items()
    }
    places = open_sheet(
        job, "STATIONS_FILE", Wanted(vocabulary.STATIONS, stations.secr_columns, names)
    )
    operation = None
    if job.given("OPERATION_FILE"):
        operation = open_sheet(job, "OPERATION_FILE", Wanted(vocabulary.OPERATION, names=names))
    elsewhere = set(map(squashed, places.header + (operation.header if operation else [])))
    seen = open_sheet(
        job,
        "DETECTIONS_FILE",
        Wanted(vocabulary.DETECTIONS, detections.secr_columns, names, elsewhere),
    )
    sheets = list(filter(None, (seen, places, operation)))
    for role in (role for role in given if not any(role in sheet.named for sheet in sheets)):
        headers = (name for own in sheets if role in own.guesses for name in own.header if name)
        message = tr("No file has a column “{0}”. Choose one of: {1}.")
        raise InputError(
            COLUMNS[role],
            message.format(given[role], listed([*dict.fromkeys(headers)], MOST_LISTED)),
        )
    return sheets


def crs_of(job: Job, found: stations.Stations) -> Crs:
    """Invalid for a local grid."""
    crs, fit_the_globe = job.crs("CRS"), bool(np.all(np.abs(found.xy) <= [360, 90]))
    if found.in_degrees and not crs.isGeographic():
        crs = wgs84()
    if crs.isGeographic() and not fit_the_globe:
        message = tr(
            "The coordinates are not longitude and latitude. Choose the CRS that they are in, and "
            "check that the two columns are not swapped."
        )
        raise InputError("CRS", message)
    if not crs.isGeographic() and fit_the_globe and 0 < np.ptp(found.xy, axis=0).max() < 2:
        message = tr(
            "The coordinates look like degrees. If they are, choose EPSG:4326; if they are km, set "
            "METRES_PER_UNIT to 1000."
        )
        raise InputError("CRS", message)
    if not crs.isGeographic() and 0 < typical_gap(found.xy) < _LEAST_LIKELY_GAP:
        job.warn(
            tr("Stations are under 4 m apart. If they are in km, set METRES_PER_UNIT to 1000.")
        )
    if not crs.isValid():
        job.warn(tr("No CRS was given, so the coordinates are taken as metres on a local grid."))
    return crs
