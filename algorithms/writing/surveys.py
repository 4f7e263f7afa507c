"""Writes an imported survey."""

from __future__ import annotations

import numpy as np

from ...core.survey.reading import BadRow
from ...core.tasks.importing import ImportedSurvey
from ...ui import styles
from ..job import Job
from ..reading.frame import Crs
from .appearance import Appearance
from .table import Table


def write_survey(job: Job, survey: ImportedSurvey, crs: Crs) -> None:
    """Writes the stations, in `crs`, the detections and the problems."""
    inputs = job.inputs
    stations = Table.of_points(dict(survey.station_table.columns), survey.coordinates, crs)
    job.outputs.layer("STATIONS", stations, Appearance(styles.stations, inputs))
    job.outputs.layer(
        "DETECTIONS", Table(dict(survey.detections.columns)), Appearance(None, inputs)
    )
    # The blank row gives each column its type even when there is no problem.
    columns = zip(*[BadRow("", 0, "", ""), *survey.problems])
    problems = {
        name: np.array(cells, int if name == "row" else object)[1:]
        for name, cells in zip(("file", "row", "problem", "value"), columns)
    }
    job.outputs.layer("PROBLEMS", Table(problems), Appearance(None, inputs))
