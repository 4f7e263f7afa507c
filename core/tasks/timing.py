"""The time covariates that a fit may have: day and night, a daily cycle, or the user's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..choices import DateOrder, DecimalMark
from ..errors import InputError
from ..inputs.detectors import Detectors
from ..inputs.sheets import open_sheet
from ..survey import schedules, vocabulary
from ..survey.headers import Wanted
from ..survey.reading import Reading
from ..survey.records import Survey
from ..survey.schedules import Schedule
from ..text import tr
from .host import Host

_NOON_TOLERANCE = 3.5 / 24


@dataclass(frozen=True, eq=False)
class TimeEffects:
    """The keyword options of `fit` that let detection vary with time."""

    day_night: bool = False
    """Whether detection differs by day and night. It needs `utc_offset` or `sun_times`."""
    utc_offset: float | None = None
    """Of the cameras' clocks, in hours."""
    sun_times: str | Path | None = None
    """A table of date, sunrise and sunset."""
    daily_cycle: int = 0
    """The number of waves in a smooth daily cycle of activity."""
    time_steps: str | Path | None = None
    """A table of start and value, for a covariate of your own."""
    date_order: Any = None
    """As in `read_survey`, for those tables."""
    decimal_mark: Any = None
    encoding: str | None = None

    def schedule(
        self, surveys: Sequence[Survey], stations: Detectors, host: Host
    ) -> Schedule | None:
        """Returns the covariates over the days of these sessions, or None if none is asked for."""
        asked = {
            "DAY_NIGHT": self.day_night,
            "DAILY_CYCLE": self.daily_cycle,
            "TIME_STEPS": self.time_steps,
        }
        self._tell_of_unused(stations.attributes.has("utc_offset"), host)
        if not any(asked.values()):
            return None
        if not all(survey.is_timed and survey.has_clock.all() for survey in surveys):
            message = tr(
                "It needs count detectors, and a date and time for every detection. Turn it off, "
                "or add the times."
            )
            raise InputError(next(name for name, is_on in asked.items() if is_on), message)
        days, parts = np.unique(np.concatenate([survey.operation.days for survey in surveys])), []
        if self.day_night:
            parts.append(schedules.daylight(days, *self._sun(days, stations, host)))
        if self.daily_cycle:
            parts.append(schedules.daily_cycle(days, self.daily_cycle))
        if self.time_steps:
            wanted = Wanted(vocabulary.STEPS)
            sheet = open_sheet(
                self.time_steps, "TIME_STEPS", wanted, self.encoding or "", host.warn
            )
            parts.append(schedules.steps_table(sheet, days, self._reading()))
        return schedules.joined(parts, days)

    def _tell_of_unused(self, moves_clocks: bool, host: Host) -> None:
        if not self.day_night:
            host.unused(tr("DAY_NIGHT is off."), sun_times=self.sun_times)
        if not (moves_clocks or (self.day_night and not self.sun_times)):
            host.unused(utc_offset=self.utc_offset)
        if not (self.time_steps or (self.day_night and self.sun_times)):
            spelling = "date_order", "decimal_mark", "encoding"
            host.unused(**{name: getattr(self, name) for name in spelling})

    def _reading(self) -> Reading:
        return Reading(
            date_order=DateOrder.of(self.date_order or 0, "DATE_ORDER"),
            decimal_mark=DecimalMark.of(self.decimal_mark or 0, "DECIMAL_MARK"),
        )

    def _sun(self, days: Array, stations: Detectors, host: Host) -> tuple[Array, Array]:
        """Returns each day's sunrise and sunset, as fractions of the day."""
        if self.sun_times:
            wanted = Wanted(vocabulary.SUN)
            sheet = open_sheet(self.sun_times, "SUN_TIMES", wanted, self.encoding or "", host.warn)
            return schedules.sun_table(sheet, days, self._reading())
        offset = self.utc_offset
        if offset is None and stations.attributes.has("utc_offset"):
            offset = float(stations.attributes.numbers("utc_offset")[0])
        if offset is None or not stations.crs:
            message = tr(
                "To tell day from night, give it for the cameras' clocks (5.5 for India), with "
                "stations in a real CRS. Or give SUN_TIMES."
            )
            raise InputError("UTC_OFFSET", message)
        longitude, latitude = host.degrees(stations.xy.mean(axis=0)[None], stations.crs)[0]
        sunrise, sunset = schedules.sun_times(days, longitude, latitude, offset)
        noon = (sunrise + sunset).mean() / 2
        if self.utc_offset is not None and abs(noon - 0.5) > _NOON_TOLERANCE:
            host.warn(tr("With this UTC offset the sun is not highest near noon. Check its sign."))
        return sunrise, sunset
