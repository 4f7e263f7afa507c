"""One simulated survey, as the files that importsurvey and fit read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..choices import Detector
from ..model.parameters import Model
from ..spreadsheets import csv_text
from ..survey.dates import iso
from .truth import Surveys

_FIRST_DAY = 18262  # 1 January 2020


def _is_timed(model: Model) -> bool:
    """Animals learn by the occasion, whereas a fit of timed data has them learn at once."""
    return model.detector == Detector.COUNT and not model.learnt_factor


def detections_file(survey: Surveys, model: Model, stations: Sequence[str]) -> str:
    """Counts get dates and times, with days as occasions. Other detectors get occasions."""
    met = survey.detections.take(np.argsort(survey.detections.time, kind="stable"))
    columns = {
        "animal": (np.unique(met.animal, return_inverse=True)[1] + 1).tolist(),
        "station": [stations[site] for site in met.site],
    }
    if _is_timed(model):
        columns["datetime"] = [iso(_FIRST_DAY + time) for time in met.time]
    else:
        columns["occasion"] = [int(time) + 1 for time in met.time]
    if model.classes:
        columns["sex"] = [model.classes[kind].name for kind in survey.kind[met.animal]]
    return csv_text([list(columns), *zip(*columns.values())])


def stations_file(columns: dict[str, Any], model: Model) -> str:
    period: dict[str, Any] = {f"occasion{k + 1}": 1 for k in range(model.occasions)}
    if _is_timed(model):
        period = {"start": iso(_FIRST_DAY), "end": iso(_FIRST_DAY + model.occasions)}
    rows = ([*row, *period.values()] for row in zip(*columns.values()))
    return csv_text([[*columns, *period], *rows])


def sun_file(model: Model, day_share: float) -> str:
    clocks = [iso(0.5 + side * day_share / 2).partition("T")[2] for side in (-1, 1)]
    rows = ([iso(_FIRST_DAY + day, False), *clocks] for day in range(model.occasions))
    return csv_text([("date", "sunrise", "sunset"), *rows])
