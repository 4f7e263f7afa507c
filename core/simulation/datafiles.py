"""One simulated survey, as the files that importsurvey and fit read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..choices import Detector
from ..model.encounters import Encounters
from ..model.parameters import Model
from ..spreadsheets import csv_text
from ..survey.dates import iso

_FIRST_DAY = 18262  # 1 January 2020


def detections_file(met: Encounters, model: Model, stations: Sequence[str]) -> str:
    """Counts get dates and times, with days as occasions. Other detectors get occasions."""
    met = met.take(np.argsort(met.time, kind="stable"))
    animals = np.unique(met.animal, return_inverse=True)[1] + 1
    is_timed = model.detector == Detector.COUNT
    times = [iso(_FIRST_DAY + time) if is_timed else int(time) + 1 for time in met.time]
    rows = zip(animals.tolist(), (stations[site] for site in met.site), times)
    return csv_text([("animal", "station", "datetime" if is_timed else "occasion"), *rows])


def stations_file(columns: dict[str, Any], model: Model) -> str:
    period: dict[str, Any] = {f"occasion{k + 1}": 1 for k in range(model.occasions)}
    if model.detector == Detector.COUNT:
        period = {"start": iso(_FIRST_DAY), "end": iso(_FIRST_DAY + model.occasions)}
    rows = ([*row, *period.values()] for row in zip(*columns.values()))
    return csv_text([[*columns, *period], *rows])


def sun_file(model: Model, day_share: float) -> str:
    clocks = [iso(0.5 + side * day_share / 2).partition("T")[2] for side in (-1, 1)]
    rows = ([iso(_FIRST_DAY + day, False), *clocks] for day in range(model.occasions))
    return csv_text([("date", "sunrise", "sunset"), *rows])
