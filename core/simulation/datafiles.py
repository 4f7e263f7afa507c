"""One simulated survey, as the files that importsurvey and fit read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..choices import Detector
from ..model.parameters import Model
from ..model.usage import Usage
from ..spreadsheets import csv_text
from ..survey.dates import iso
from ..survey.records import merged
from .truth import Surveys

_FIRST_DAY = 18262  # 1 January 2020


def _usage_table(model: Model, stations: int, usage: Usage | None) -> Array:
    """(station, occasion), for a survey of the model's length."""
    return (usage or Usage.throughout(stations)).over(model.occasions).table


def _is_timed(model: Model, usage: Array) -> bool:
    """Whether the files go by the clock, with days as occasions.

    Only count detectors record the time. Simulated animals learn by the occasion, whereas a fit of
    timed data has them learn at once. And a day cannot hold a usage above 1.
    """
    by_days = model.days == model.occasions and usage.max() <= 1
    return model.detector == Detector.COUNT and not model.learnt_factor and by_days


def _squeezed(time_of_day: Array | float, usage: Array, day_share: float, is_morning: Any) -> Array:
    """Moves times of day into the hours that a station works on a day with this usage.

    A part day is written as two spells, round sunrise and sunset, which hold that part of both the
    daylight and the night. A fit then finds the day effect that was simulated.
    """
    twilight = 0.5 + np.where(is_morning, -day_share, day_share) / 2
    return np.where(usage == 1, time_of_day, twilight + usage * (time_of_day - twilight))


def _working_periods(usage: Array, day_share: float) -> Array:
    """Rows of start and end, in days since the survey began, for one station's usage."""
    day = np.flatnonzero(usage)
    halves = [
        np.column_stack([day + _squeezed(edge, usage[day], day_share, is_morning) for edge in ends])
        for is_morning, ends in ((True, (0.0, 0.5)), (False, (0.5, 1.0)))
    ]
    return merged(np.vstack(halves)) if len(day) else np.zeros((1, 2))


def detections_file(
    survey: Surveys,
    model: Model,
    stations: Sequence[str],
    usage: Usage | None = None,
    day_share: float = 0.5,
) -> str:
    """The CSV text of one simulated survey's detections, at the stations with these names.

    Counts get dates and times where they can, and other detectors get occasions. Give the same
    `usage` and `day_share` (the part of the day that is light) as to `stations_file`.
    """
    met = survey.detections.take(np.argsort(survey.detections.time, kind="stable"))
    table, occasion = _usage_table(model, len(stations), usage), met.time.astype(np.int64)
    columns = {
        "animal": (np.unique(met.animal, return_inverse=True)[1] + 1).tolist(),
        "station": [stations[site] for site in met.site],
    }
    if _is_timed(model, table):
        clock = met.time - occasion
        times = occasion + _squeezed(clock, table[met.site, occasion], day_share, clock < 0.5)
        columns["datetime"] = [iso(_FIRST_DAY + time) for time in times]
    else:
        columns["occasion"] = (occasion + 1).tolist()
    if model.classes:
        columns["sex"] = [model.classes[kind].name for kind in survey.kind[met.animal]]
    return csv_text([list(columns), *zip(*columns.values())])


def stations_file(
    columns: dict[str, Any], model: Model, usage: Usage | None = None, day_share: float = 0.5
) -> str:
    """The CSV text of the stations: these columns, and then when each station worked.

    By the clock, a station has a row for each period of work. Otherwise it has one row, with its
    usage in a column for each occasion.
    """
    stations = list(zip(*columns.values()))
    table = _usage_table(model, len(stations), usage)
    if _is_timed(model, table):
        headings = ["start", "end"]
        rows = [
            [*station, iso(_FIRST_DAY + start), iso(_FIRST_DAY + end)]
            for station, schedule in zip(stations, table)
            for start, end in _working_periods(schedule, day_share)
        ]
    else:
        headings = [f"occasion{index + 1}" for index in range(model.occasions)]
        rows = [
            [*station, *(f"{value:.12g}" for value in schedule)]
            for station, schedule in zip(stations, table)
        ]
    return csv_text([[*columns, *headings], *rows])


def sun_file(model: Model, day_share: float) -> str:
    """The CSV text of each day's sunrise and sunset, when `day_share` of the day is light."""
    clocks = [iso(0.5 + side * day_share / 2).partition("T")[2] for side in (-1, 1)]
    rows = ([iso(_FIRST_DAY + day, False), *clocks] for day in range(model.occasions))
    return csv_text([("date", "sunrise", "sunset"), *rows])
