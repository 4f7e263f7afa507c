"""A round of the detectors over real ground, leg by leg and day by day."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, integers
from ..choices import Overnight
from ..geometry.area import Lines
from ..runtime.progress import SILENT, Progress
from .fieldwork import Fieldwork, around
from .network import Network, Stretch
from .tour import ANYWHERE
from .trips import cut_into_trips, quick_tour, stretches_of

HOME, VEHICLE, CAMP = -1, -2, -3
"""Where a leg may end, if not at a detector."""

_MOST_PARKINGS = 6000
_SLACK = 1e-6  # hours


class Shift(NamedTuple):
    """One team's working day in one block. Each is counted from 1."""

    block: int
    team: int
    day: int


@dataclass(frozen=True, eq=False)
class Leg:
    """What is walked or driven without a halt."""

    stretch: Stretch
    shift: Shift
    end: int
    """The index of a detector; or HOME, VEHICLE or CAMP."""


class Visit(NamedTuple):
    """The work at one detector, and the travel to it from the one before."""

    detector: int
    shift: Shift
    metres: float
    hours: float


@dataclass(frozen=True, eq=False)
class Round:
    """One visit to every detector that can be reached."""

    fieldwork: Fieldwork
    legs: list[Leg]
    visits: list[Visit]
    unreached: Array
    """The indices of the detectors that are left out."""
    shifts: dict[Shift, float]
    """The hours of each working day, in order."""

    @property
    def hours(self) -> float:
        """Of travel and work, summed over teams and blocks."""
        return sum(self.shifts.values())

    @property
    def days(self) -> int:
        """The working days, summed likewise."""
        return len(self.shifts)

    @property
    def order(self) -> Array:
        """The indices of the detectors in visiting order, and then any that are left out."""
        return integers([*(visit.detector for visit in self.visits), *self.unreached])

    @property
    def path(self) -> Array:
        """Every vertex of every leg."""
        return np.vstack([np.empty((0, 2)), *(leg.stretch.path for leg in self.legs)])

    @property
    def length(self) -> float:
        """In metres."""
        return sum(leg.stretch.length for leg in self.legs)

    def travel(self, mode: str) -> tuple[float, float]:
        """Returns the metres and the hours that are walked, or driven."""
        parts = [leg.stretch for leg in self.legs if leg.stretch.mode == mode]
        return sum(part.length for part in parts), sum(part.hours for part in parts)

    @property
    def camps(self) -> Array:
        """Where each night away from the base is spent."""
        pairs = zip(self.legs, self.legs[1:])
        nights = [a for a, b in pairs if a.shift != b.shift and a.shift[:2] == b.shift[:2]]
        return np.reshape([leg.stretch.path[-1] for leg in nights if leg.end != HOME], (-1, 2))

    @cached_property
    def road_faults(self) -> tuple[list[Array], Array]:
        """Near the round: the roads that do not meet the rest, and the gaps that were left open."""
        roads = self.fieldwork.roads
        if roads is None or not self.legs:
            return [], np.empty((0, 2, 2))
        bounds = around(self.path)
        return [*Lines(roads.lines(used=False)).near(bounds).paths], roads.open_gaps(bounds)

    @property
    def overlong(self) -> list[int]:
        """The detectors that take more than a working day to visit from the base."""
        longest = self.fieldwork.routine.day_hours + 2 * _SLACK
        return [visit.detector for visit in self.visits if self.shifts[visit.shift] > longest]


def plan_round(
    fieldwork: Fieldwork,
    xy: Array,
    blocks: Array | None = None,
    returns: bool = True,
    progress: Progress = SILENT,
) -> Round:
    """Returns a quick round of the detectors at `xy`, whatever the order in which they come.

    Each of their `blocks` has a route of its own. Without `returns`, it ends at the vehicle after
    the last detector.
    """
    # So that a layer that has been saved and read again gives the same round.
    given = np.lexsort(np.round(xy, 2).T)
    blocks = np.ones(len(xy), np.int64) if blocks is None else blocks[given]
    network = Network(fieldwork, np.round(xy, 2)[given], _MOST_PARKINGS, progress.part(0, 0.2))
    diary = _Diary(network, given, progress)
    numbers = np.unique(blocks[network.is_reached]).tolist()
    for block, part in zip(numbers, progress.part(0.2, 1).parts(len(numbers))):
        sites = np.flatnonzero((blocks == block) & network.is_reached)
        stops = quick_tour(network, sites, returns, part.part(0, 0.4))
        trips = cut_into_trips(network, stops, part.part(0.4, 1))
        teams = min(fieldwork.routine.teams, len(trips))
        for team in range(teams):
            for day, trip in enumerate(trips[team::teams]):
                diary.follow(trip, Shift(block, team + 1, day + 1))
    return Round(
        network.fieldwork,
        diary.legs,
        diary.visits,
        np.sort(given[~network.is_reached]),
        diary.shifts,
    )


@dataclass(eq=False)
class _Diary:
    """Follows trips through their working days, and notes each leg and visit."""

    network: Network
    detector: Array
    """Of each site."""
    progress: Progress
    legs: list[Leg] = field(default_factory=list)
    visits: list[Visit] = field(default_factory=list)
    shifts: dict[Shift, float] = field(default_factory=dict)
    _now: Shift = Shift(1, 1, 1)  # noqa: RUF009 (it is immutable)

    def follow(self, stops: Array, first: Shift) -> None:
        self._now = first
        for stretches, site in stretches_of(self.network, stops):
            self.progress.check()
            end = {ANYWHERE: VEHICLE, self.network.home: HOME}.get(site)
            for rest in stretches:
                goal = VEHICLE if rest is not stretches[-1] else end or int(self.detector[site])
                while rest.hours > (left := self._left_today()) + _SLACK:
                    today, rest = rest.cut(left)
                    self._travel(today, CAMP)
                self._travel(rest, goal)
            if end is None:
                come = sum(part.length for part in stretches), sum(part.hours for part in stretches)
                self._work(int(self.detector[site]), *come)

    def _travel(self, stretch: Stretch, end: int) -> None:
        self.legs.append(Leg(stretch, self._now, end))
        self._spend(stretch.hours)

    def _work(self, detector: int, metres: float, hours: float) -> None:
        """What is not done by nightfall is finished in the morning."""
        work = self.network.fieldwork.routine.site_hours
        today = min(work, self._left_today()) if work else 0.0
        self.visits.append(Visit(detector, self._now, metres, hours))
        self._spend(today)
        if work > today + _SLACK:
            self._left_today()
        self._spend(work - today)

    def _spend(self, hours: float) -> None:
        self.shifts[self._now] = self.shifts.get(self._now, 0.0) + hours

    def _left_today(self) -> float:
        """Returns the hours that are left, after turning to the next day if there are none."""
        routine = self.network.fieldwork.routine
        if routine.overnight == Overnight.BASE:
            return np.inf
        if self.shifts.get(self._now, 0.0) > routine.day_hours - _SLACK:
            self._now = self._now._replace(day=self._now.day + 1)
        return routine.day_hours - self.shifts.get(self._now, 0.0)
