"""Opens the files of importsurvey."""

from __future__ import annotations

import numpy as np

from ...core.choices import DateOrder, DecimalMark
from ...core.errors import InputError
from ...core.geometry.spacing import typical_gap
from ...core.survey import detections, stations, vocabulary
from ...core.survey.reading import Reading
from ...core.survey.sheet import Sheet
from ...core.text import tr
from ..job import Job
from ..parameters.surveyfiles import COLUMNS
from .frame import Crs, wgs84
from .sheets import open_sheet, require_named_columns

_LEAST_LIKELY_GAP = 4.0


def new_reading(job: Job) -> Reading:
    crs = job.crs("CRS")
    return Reading(
        species=job.text("SPECIES"),
        session=job.text("SESSION"),
        merge_minutes=job.number("MERGE_MINUTES"),
        occasions=job.integer("OCCASIONS"),
        has_projection=(crs.isValid() and not crs.isGeographic()) or job.given("X_COLUMN"),
        date_order=DateOrder(job.choice("DATE_ORDER")),
        decimal_mark=DecimalMark(job.choice("DECIMAL_MARK")),
    )


def read_files(job: Job) -> tuple[tuple[Sheet, Sheet, Sheet | None], Reading]:
    seen = open_sheet(
        job, "DETECTIONS_FILE", vocabulary.DETECTIONS, COLUMNS, detections.secr_columns
    )
    places = open_sheet(job, "STATIONS_FILE", vocabulary.STATIONS, COLUMNS, stations.secr_columns)
    operation = None
    if job.given("OPERATION_FILE"):
        operation = open_sheet(job, "OPERATION_FILE", vocabulary.OPERATION, COLUMNS)
    require_named_columns(job, list(COLUMNS.values()), [s for s in (seen, places, operation) if s])
    return (seen, places, operation), new_reading(job)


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
            "The coordinates look like degrees. If they are, choose EPSG:4326; else give metres."
        )
        raise InputError("CRS", message)
    if not crs.isGeographic() and 0 < typical_gap(found.xy) < _LEAST_LIKELY_GAP:
        job.warn(
            tr("Stations are under 4 m apart. If the coordinates are km, multiply them by 1,000.")
        )
    if not crs.isValid():
        job.warn(tr("No CRS was given, so the coordinates are taken as metres on a local grid."))
    return crs
