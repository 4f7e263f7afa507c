"""Writes what a simulation found."""

from __future__ import annotations

from ...core.tasks.simulating import SimulatedSurveys
from ..job import Job
from ..reading.frame import Frame
from .appearance import Appearance
from .layouts import located_table
from .table import Table


def write_simulation(job: Job, frame: Frame, result: SimulatedSurveys) -> None:
    """Writes the replicates, and any files of one survey, in the detectors' own CRS."""
    if job.outputs.wanted("DETECTIONS_FILE"):
        job.outputs.text("DETECTIONS_FILE", job.compute(lambda _: result.detections_file()))
    if job.outputs.wanted("STATIONS_FILE"):
        places = located_table(frame, result.detectors.xy).columns
        coordinates = {name: values.tolist() for name, values in places.items() if name != "id"}
        job.outputs.text("STATIONS_FILE", result.stations_file(coordinates))
    if job.outputs.wanted("SUN_TIMES"):
        job.outputs.text("SUN_TIMES", result.sun_file())
    job.outputs.layer("OUTPUT", Table(result.table), Appearance(None, job.inputs))
