"""A survey's stations and detections, and the text in which layers store their times."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from .dates import EPOCH, SECOND, iso

REAL_DATES = 3000.0  # Days since 1970 beyond which a date is not a mere count of days.
UNSEXED = -1
SEX_LETTERS = ("F", "M", "")


@dataclass(frozen=True, eq=False)
class Operation:
    """When stations worked: by the clock (`periods`) or by occasion (`usage`)."""

    periods: Sequence[Array] | None = None
    """For each station, rows of start and end, in days since 1970."""
    usage: Array | None = None
    """The effort by (station, occasion), usually 0 or 1."""
    first_day: float | None = None
    """The day of the first occasion, in days since 1970, if the occasions are calendar days."""

    @property
    def effort(self) -> Array:
        """The number of days or occasions that each station worked."""
        if self.periods is None:
            return np.asarray(self.usage).sum(axis=1)
        return np.array([np.diff(periods).sum() for periods in self.periods])

    @property
    def is_dated(self) -> bool:
        return self.periods is not None or self.first_day is not None

    @property
    def days(self) -> Array:
        """Every calendar day from the first start to the last end."""
        if self.first_day is not None:
            return self.first_day + np.arange(self.length)
        ends = np.concatenate(self.periods or [])
        return np.arange(np.floor(ends.min()), np.ceil(ends.max()))

    @property
    def length(self) -> int:
        """The number of days from the first start to the last end, or of occasions."""
        if self.periods is None:
            return int(np.asarray(self.usage).shape[1])
        return max(round(float(np.ptp(np.concatenate(self.periods)))), 1)

    def time_in(self, edges: Array, labels: Array) -> Array:
        """Returns the days that each station worked under each label, as (station, label).

        `edges` cut time into intervals, and `labels` has an integer for each interval.
        """
        result = np.zeros((len(self.periods or []), labels.max() + 1))
        for row, periods in zip(result, self.periods or []):
            for start, end in periods:
                row += np.bincount(labels, np.diff(edges.clip(start, end)), len(row))
        return result

    def covers(self, station: Array, time: Array, has_clock: Array) -> Array:
        """Returns whether each `station` was working at its `time`.

        A date without a time of day needs the station to have worked for only a part of that day.
        """
        if self.periods is None:
            usage = np.pad(np.asarray(self.usage), ((0, 0), (0, 1)))
            return usage[station, np.minimum(time, usage.shape[1] - 1).astype(int)] > 0
        earliest = np.where(has_clock, time - SECOND / 2, time + SECOND / 2)
        latest = np.where(has_clock, time + SECOND / 2, time + 1 - SECOND / 2)
        covered = np.zeros(len(time), bool)
        order = np.argsort(station, kind="stable")
        parts = np.split(order, np.searchsorted(station[order], np.arange(1, len(self.periods))))
        for rows, periods in zip(parts, self.periods):
            begun = np.searchsorted(periods[:, 0], latest[rows], "right")
            covered[rows] = begun > np.searchsorted(periods[:, 1], earliest[rows])
        return covered

    def take(self, stations: Array) -> Operation:
        """Returns the operation of only the stations with these indices."""
        if self.periods is None:
            return Operation(usage=np.asarray(self.usage)[stations])
        return Operation([self.periods[station] for station in stations])


@dataclass(frozen=True, eq=False)
class Survey:
    """One session's stations, when they worked, and which animal was detected where and when."""

    stations: Sequence[str]
    """The name of each station."""
    xy: Array
    operation: Operation
    animals: Sequence[str]
    """The name of each animal."""
    animal: Array
    """For each detection, the index of its animal."""
    station: Array
    """For each detection, the index of its station."""
    time: Array
    """For each detection, the days since 1970, or the occasion counted from 0."""
    has_clock: Array
    """For each detection, whether its time of day is known."""
    sex: Array | None = None
    """For each animal, 0 for a female, 1 for a male, or UNSEXED. None if no sexes were recorded."""

    @property
    def is_timed(self) -> bool:
        return self.operation.periods is not None

    def only(self, detections: Array) -> Survey:
        """Returns the survey with only these detections (indices or a mask) and their animals."""
        present, animal = np.unique(self.animal[detections], return_inverse=True)
        return replace(
            self,
            animals=[self.animals[index] for index in present],
            animal=animal,
            station=self.station[detections],
            time=self.time[detections],
            has_clock=self.has_clock[detections],
            sex=None if self.sex is None else self.sex[present],
        )

    def later_by(self, days: float) -> Survey:
        """Returns a timed survey with its periods and its clock times moved later by `days`.

        Detections that have only a date stay on that date.
        """
        periods = [station_periods + days for station_periods in self.operation.periods or []]
        return replace(self, operation=Operation(periods), time=self.time + days * self.has_clock)

    def at_stations(self, stations: Array) -> Survey:
        """Returns the part of the survey at these stations, which are given as sorted indices."""
        part = self.only(np.isin(self.station, stations))
        return replace(
            part,
            stations=[self.stations[index] for index in stations],
            xy=self.xy[stations],
            operation=self.operation.take(stations),
            station=np.searchsorted(stations, part.station),
        )


def merged(working: Iterable[Sequence[float]], outages: Iterable[Sequence[float]] = ()) -> Array:
    """Returns the time that is in a `working` period and in none of the `outages`.

    All are pairs of start and end. The result's rows are sorted, and neither overlap nor touch.
    """
    on, off = (np.array(list(group), float).reshape(-1, 2) for group in (working, outages))
    edges = np.unique([*on.ravel(), *off.ravel()]).astype(float)
    middles = (edges[1:] + edges[:-1]) / 2

    def inside(periods: Array) -> Array:
        begun, ended = (np.searchsorted(np.sort(column), middles) for column in periods.T)
        return begun > ended

    is_on = np.concatenate([[False], inside(on) & ~inside(off), [False]])
    return edges[np.flatnonzero(np.diff(is_on))].reshape(-1, 2)


def periods_text(periods: Array) -> str:
    """Returns periods as a layer stores them: "from … to …", joined by semicolons.

    The words keep a file format from taking the whole for one date.
    """
    return "; ".join(f"from {iso(start)} to {iso(end)}" for start, end in periods)


def stored_days(text: str) -> float:
    """Returns an ISO date, with or without a time, as days since 1970, or raises a ValueError."""
    return (dt.datetime.fromisoformat(text.strip()).replace(tzinfo=None) - EPOCH) / dt.timedelta(1)


def stored_periods(text: str) -> Array:
    """Returns the periods in text that `periods_text` wrote, or raises a ValueError."""
    parts = (part.strip().removeprefix("from ") for part in text.split(";") if part.strip())
    periods = [[stored_days(end) for end in part.split(" to ")] for part in parts]
    if any(len(period) != 2 or period[1] < period[0] for period in periods):
        raise ValueError(text)
    return merged(periods)


def pooled(surveys: Sequence[Survey]) -> Survey:
    """Returns the sessions joined as one survey, in which no station or animal is shared."""
    if len(surveys) == 1:
        return surveys[0]
    operation = Operation(
        [periods for survey in surveys for periods in survey.operation.periods or []]
    )
    if not surveys[0].is_timed:
        longest = max(survey.operation.length for survey in surveys)
        operation = Operation(
            usage=np.vstack(
                [
                    np.pad(
                        np.asarray(survey.operation.usage),
                        ((0, 0), (0, longest - survey.operation.length)),
                    )
                    for survey in surveys
                ]
            )
        )

    def joined(name: str, counted: str = "") -> Array:
        offsets = (
            np.cumsum([0, *(len(getattr(survey, counted)) for survey in surveys)])
            if counted
            else None
        )
        parts = [getattr(survey, name) for survey in surveys]
        return np.concatenate(parts if offsets is None else list(map(np.add, parts, offsets)))

    return Survey(
        [name for survey in surveys for name in survey.stations],
        joined("xy"),
        operation,
        [name for survey in surveys for name in survey.animals],
        joined("animal", "animals"),
        joined("station", "stations"),
        joined("time"),
        joined("has_clock"),
        None if surveys[0].sex is None else joined("sex"),
    )
