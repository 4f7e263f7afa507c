"""Writes the files for a GPS and for Google Earth, and the field sheet."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from ...core.errors import InputError
from ...core.field import gps
from ...core.field.fieldsheet import field_sheet
from ...core.field.waypoints import Waypoints
from ...core.text import listed, tr
from ..job import Job
from ..reading.frame import Frame
from .fieldpacks import in_utm


def write_waypoints(job: Job, frame: Frame, waypoints: Waypoints) -> None:
    """Writes whichever of GPX, KML and FIELD_SHEET are wanted."""
    for name, write in (("GPX", gps.gpx), ("KML", gps.kml)):
        if not job.outputs.wanted(name):
            continue
        if not frame.is_located:
            message = tr("Waypoints need a real CRS. Untick ASSUME_METRES, or skip this file.")
            raise InputError(name, message)
        shown = waypoints if job.switch("SPARES") else replace(waypoints, spare_degrees=None)
        job.outputs.text(name, write(shown))
        counts = Counter(label for label, _ in gps.places(shown))
        if clashes := [label for label, count in counts.items() if count > 1]:
            message = tr("A detector has the name of the base or of a spare site: {0}. Rename it.")
            job.warn(message.format(listed(clashes)))
    is_known = frame.description.startswith("EPSG")
    on_sheet = waypoints if is_known else in_utm(frame, waypoints)[1]
    # The byte-order mark tells Excel the encoding.
    job.outputs.text("FIELD_SHEET", field_sheet(on_sheet), "utf-8-sig")
