"""Time covariates, as functions of the clock that are constant between known moments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError, require_between
from ..text import tr
from .dates import clock_of, iso
from .moments import clocks, moment_columns, read_moments, require_moments
from .numbers import decimal_mark, numbers_in
from .reading import Reading
from .sheet import Sheet

_STEPS_PER_DAY = 96
_MOST_HARMONICS = 4
_DAYS_FROM_1970_TO_2000 = 10957.5


@dataclass(frozen=True, eq=False)
class Schedule:
    """Time covariates as step functions: the row `values[i]` holds from `starts[i]` to the next."""

    names: Sequence[str]
    starts: Array
    values: Array

    def at(self, time: Array) -> Array:
        """Returns the covariates at each time, as (time, covariate).

        The first row also holds before.
        """
        return self.values[np.maximum(np.searchsorted(self.starts, time, "right") - 1, 0)]


def joined(schedules: Sequence[Schedule], days: Array) -> Schedule:
    """Returns one schedule with the covariates of all `schedules`, for a survey on these `days`."""
    starts = np.unique(np.concatenate([days[:1], *(schedule.starts for schedule in schedules)]))
    values = np.hstack(
        [np.empty((len(starts), 0)), *(schedule.at(starts) for schedule in schedules)]
    )
    return Schedule([name for schedule in schedules for name in schedule.names], starts, values)


def daylight(days: Array, sunrise: Array, sunset: Array) -> Schedule:
    """Returns a covariate that is 1 by day and 0 by night.

    `sunrise` and `sunset` are fractions of each of the `days`.
    """
    changes = np.maximum.accumulate(np.column_stack([days + sunrise, days + sunset]).ravel())
    values = np.append(0.0, np.tile([1.0, 0.0], len(days)))
    return Schedule(["xi"], np.append(days[0] - 1, changes), values[:, None])


def daily_cycle(days: Array, harmonics: int) -> Schedule:
    """Returns the cosines and sines of the time of day, up to so many `harmonics`, on these `days`.

    They change in steps of a quarter of an hour.
    """
    require_between("DAILY_CYCLE", harmonics, 1, _MOST_HARMONICS)
    steps = np.arange(_STEPS_PER_DAY) / _STEPS_PER_DAY
    angle = 2 * np.pi * np.outer(steps + 0.5 / _STEPS_PER_DAY, np.arange(1, harmonics + 1))
    names = [f"xi_{wave}{k}" for wave in ("cos", "sin") for k in range(1, harmonics + 1)]
    values = np.tile(np.hstack([np.cos(angle), np.sin(angle)]), (len(days), 1))
    return Schedule(names, np.add.outer(days, steps).ravel(), values)


def sun_times(
    days: Array, longitude: float, latitude: float, utc_offset: float
) -> tuple[Array, Array]:
    """Returns the sunrise and sunset on each of the `days`, as fractions of the local day.

    The place is in degrees and `utc_offset` in hours. It follows the Astronomical Almanac's short
    formulas, which are good to about a minute.
    """
    require_between("UTC_OFFSET", utc_offset, -12, 14)
    mean_noon = (0.5 - longitude / 360 + utc_offset / 24) % 1
    elapsed = days + mean_noon - utc_offset / 24 - _DAYS_FROM_1970_TO_2000
    anomaly, mean = np.radians([357.528 + 0.9856003 * elapsed, 280.460 + 0.9856474 * elapsed])
    ecliptic = mean + np.radians(1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt, north = np.radians([23.439, latitude])
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    noon = mean_noon + ((ascension - mean) / (2 * np.pi) + 0.5) % 1 - 0.5
    height = np.sin(np.radians(-0.833)) - np.sin(north) * np.sin(declination)
    half_day = np.arccos(np.clip(height / (np.cos(north) * np.cos(declination)), -1, 1)) / (
        2 * np.pi
    )
    return noon - half_day, noon + half_day


def _clocks(sheet: Sheet, role: str, reading: Reading) -> Array:
    found = list(map(clock_of, clocks(sheet.column(role), reading)))
    if None in found:
        cause = tr("A time is needed there, such as 05:48 or 0548.")
        raise sheet.wrong(found.index(None), sheet.places(role)[0], cause)
    return np.array([clock[0] for clock in found if clock])


def _days(sheet: Sheet, role: str, cells: list[str], reading: Reading) -> Array:
    moments = read_moments(sheet, reading, cells)
    require_moments(sheet, moments, sheet.place(role))
    return moments.days


def sun_table(sheet: Sheet, days: Array, reading: Reading) -> tuple[Array, Array]:
    """Returns the sunrise and sunset on each of the `days` from a table, as fractions of the day.

    Raises an InputError if the table lacks a day.
    """
    parts = "year", "month", "day"
    if not sheet.has("sunrise", "sunset") or not (sheet.has("date") or sheet.has(*parts)):
        raise sheet.lacking(tr("the date (or year, month and day), sunrise and sunset"))
    rows = {
        int(day): row
        for row, day in enumerate(_days(sheet, "date", moment_columns(sheet, reading)[0], reading))
    }
    for day in days:
        if day not in rows:
            message = tr("It has no row for {0}, when stations worked. Add it, or use UTC_OFFSET.")
            raise InputError(sheet.parameter, message.format(iso(day, False)))
    sunrise, sunset = (_clocks(sheet, role, reading) for role in ("sunrise", "sunset"))
    for row in np.flatnonzero(sunset < sunrise):
        cause = tr("That is before sunrise. Use the 24-hour clock, in local time.")
        raise sheet.wrong(row, sheet.places("sunset")[0], cause)
    wanted = [rows[day] for day in days]
    return sunrise[wanted], sunset[wanted]


def steps_table(sheet: Sheet, days: Array, reading: Reading) -> Schedule:
    """Returns the time covariate in a table of starts and values, for a survey on these `days`.

    Starts that are times of day repeat daily. Dated ones must begin by the survey's first day.
    """
    if not sheet.has("start", "value"):
        raise sheet.lacking(tr("start and value"))
    cells, starts = sheet.column("value"), sheet.column("start")
    values = numbers_in(
        sheet, sheet.place("value") or 0, decimal_mark(sheet, cells, reading.decimal_mark)
    )
    if all(":" in cell and clock_of(cell) for cell in starts):
        every_day = np.append(days[0] - 1, days)
        moments = np.add.outer(every_day, _clocks(sheet, "start", reading)).ravel()
        values = np.tile(values, len(every_day))
    else:
        moments = _days(sheet, "start", starts, reading)
    if moments.min() >= days[0] + 1:
        message = tr("It starts after the survey does. Add a row for {0}.")
        raise InputError(sheet.parameter, message.format(iso(days[0], False)))
    order = np.argsort(moments, kind="stable")
    return Schedule(["xi_step"], moments[order], values[order, None])
