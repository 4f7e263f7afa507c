"""Writes an imported survey. docs/formats.md describes the fields, which fit reads back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.survey.dates import SECOND
from ...core.survey.importing import Session
from ...core.survey.reading import BadRow, Reading
from ...core.survey.records import SEX_LETTERS, UNSEXED, Survey, periods_text
from ...core.survey.stations import typed_covariates
from ...ui import styles
from ..job import Job
from ..reading.frame import Crs
from .appearance import Appearance
from .table import Table


def _station_columns(survey: Survey) -> dict[str, Any]:
    operation = survey.operation
    columns = {
        "station": survey.stations,
        "effort": operation.effort,
        "detections": np.bincount(survey.station, minlength=len(survey.stations)),
    }
    if operation.periods is not None:
        return columns | {"operation": list(map(periods_text, operation.periods))}
    usage = np.asarray(operation.usage)
    return columns | {"usage": [" ".join(f"{value:.10g}" for value in row) for row in usage]}


def _detection_columns(session: Session, with_sex: bool) -> dict[str, Any]:
    survey = session.survey
    columns: dict[str, Any] = {
        "animal": [survey.animals[index] for index in survey.animal],
        "station": [survey.stations[index] for index in survey.station],
    }
    if survey.is_timed:
        texts = (
            np.rint(survey.time / SECOND)
            .astype(np.int64)
            .astype("datetime64[s]")
            .astype("U19")
            .tolist()
        )
        columns["time"] = [text if own else text[:10] for text, own in zip(texts, survey.has_clock)]
    else:
        columns["occasion"] = survey.time.astype(int) + 1
    columns["row"] = session.lines
    if with_sex:
        sex = np.full(len(survey.animals), UNSEXED) if survey.sex is None else survey.sex
        columns["sex"] = [SEX_LETTERS[own] for own in sex[survey.animal]]
    return columns


def _joined(sessions: Sequence[Session], parts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    if len(parts) == 1:
        return parts[0]
    columns = {name: [cell for part in parts for cell in part[name]] for name in parts[0]}
    names = [own.name for own, part in zip(sessions, parts) for _ in part["station"]]
    return columns | {"session": names}


def write_survey(job: Job, sessions: Sequence[Session], reading: Reading, crs: Crs) -> None:
    surveys, inputs = [own.survey for own in sessions], job.inputs
    xy = np.vstack([own.xy for own in surveys])
    stations = Table.of_points(_joined(sessions, list(map(_station_columns, surveys))), xy, crs)
    if reading.calendar.utc_offset is not None:
        stations.columns["utc_offset"] = np.full(len(xy), reading.calendar.utc_offset)
    if not crs.isValid():
        stations.columns["local_grid"] = np.ones(len(xy), int)
    for name, values in typed_covariates([own.stations for own in sessions], reading).items():
        stations.add(name, values, ("operation", "usage", "utc_offset", "local_grid", "session"))
    job.outputs.layer("STATIONS", stations, Appearance(styles.stations, inputs))
    with_sex = any(own.sex is not None for own in surveys)
    detections = _joined(sessions, [_detection_columns(own, with_sex) for own in sessions])
    job.outputs.layer("DETECTIONS", Table(detections), Appearance(None, inputs))

    # The blank row gives each column its type even when there is no problem.
    columns = zip(*[BadRow("", 0, "", ""), *sorted(reading.problems)])
    problems = {
        name: np.array(cells, int if name == "row" else object)[1:]
        for name, cells in zip(("file", "row", "problem", "value"), columns)
    }
    job.outputs.layer("PROBLEMS", Table(problems), Appearance(None, inputs))
