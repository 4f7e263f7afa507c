"""Writes an imported survey. docs/formats.md describes the fields, which fit reads back."""

from __future__ import annotations

import numpy as np

from ...core.survey.dates import iso
from ...core.survey.importing import Imported
from ...core.survey.reading import BadRow, Reading
from ...core.survey.records import periods_text
from ...ui import styles
from ..job import Job
from ..reading.frame import Crs
from .appearance import Appearance
from .table import Table


def write_survey(job: Job, imported: Imported, reading: Reading, crs: Crs) -> None:
    survey, inputs = imported.survey, job.inputs
    operation, count = survey.operation, len(survey.stations)
    stations = Table.of_points({"station": survey.stations}, survey.xy, crs)
    stations.columns["effort"] = operation.effort
    stations.columns["detections"] = np.bincount(survey.station, minlength=count)
    detections = {
        "animal": [survey.animals[index] for index in survey.animal],
        "station": [survey.stations[index] for index in survey.station],
    }
    if operation.periods is not None:
        stations.columns["operation"] = [periods_text(periods) for periods in operation.periods]
        detections["time"] = [iso(*moment) for moment in zip(survey.time, survey.has_clock)]
    else:
        usage = np.asarray(operation.usage)
        stations.columns["usage"] = [" ".join(f"{value:g}" for value in row) for row in usage]
        detections["occasion"] = survey.time.astype(int) + 1
    if reading.calendar.utc_offset is not None:
        stations.columns["utc_offset"] = np.full(count, reading.calendar.utc_offset)
    if not crs.isValid():
        stations.columns["local_grid"] = np.ones(count, int)
    for name, values in imported.stations.covariates.items():
        stations.add(name, values, reserved=("operation", "usage", "utc_offset", "local_grid"))
    job.outputs.layer("STATIONS", stations, Appearance(styles.stations, inputs))
    job.outputs.layer(
        "DETECTIONS", Table({**detections, "row": imported.lines}), Appearance(None, inputs)
    )

    # The blank row gives each column its type even when there is no problem.
    columns = zip(*[BadRow("", 0, "", ""), *sorted(reading.problems)])
    problems = {
        name: np.array(cells)[1:]
        for name, cells in zip(("file", "row", "problem", "value"), columns)
    }
    job.outputs.layer("PROBLEMS", Table(problems), Appearance(None, inputs))
