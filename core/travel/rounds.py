"""Plans a round of the detectors over real ground, and cuts it into teams and working days."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, integers
from ..choices import Overnight
from ..geometry.area import Lines
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from .fieldwork import Fieldwork, around
from .network import Network, Stretch
from .order import short_order
from .tour import ANYWHERE, Times, fill_gaps, new_tour, parking_elsewhere, quickened, tidy

HOME, VEHICLE, CAMP = -1, -2, -3
"""Where a leg may end, if not at a detector."""

_MOST_IN_A_TABLE = 6000
_WINDOW = 100  # stops that are rearranged together
_MOST_AT_ONCE = 150
_TRIES = 30  # for each stop
_WAYS_BACK = (1.0, 0.5, 0.2, 0.0)  # Each leads to tours of another shape.
_SHORTEST_LEG = 1e-3  # metres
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
    network = Network(fieldwork, np.round(xy, 2)[given], _MOST_IN_A_TABLE, progress.part(0, 0.2))
    diary, numbers = (
        _Diary(network, given, progress),
        np.unique(blocks[network.is_reached]).tolist(),
    )
    for at, block in enumerate(numbers):
        part = progress.part(0.2 + 0.8 * at / len(numbers), 0.2 + 0.8 * (at + 1) / len(numbers))
        sites = np.flatnonzero((blocks == block) & network.is_reached)
        stops = quick_tour(network, sites, returns, part.part(0, 0.4))
        trips = _trips(network, stops, part.part(0.4, 1))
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


def quick_tour(
    network: Network, sites: Array, returns: bool, progress: Progress, is_rough: bool = False
) -> Array:
    """Returns the stops of a tour of these sites, with its ends, as in `Tour`.

    One that `is_rough` comes sooner, and is a few percent longer.
    """
    times, home = network.times, network.home
    from_home = returns or network.fieldwork.base is not None
    points = integers(np.append([home] * from_home, sites))

    def tour_for(shape: tuple[Times, float]) -> tuple[float, Array]:
        (times, way_back), gaps, quiet = shape, None, progress.silent()
        if len(points) <= _MOST_IN_A_TABLE:
            gaps = np.empty((len(points), len(points)), np.float32)
            fill_gaps(times, points, way_back, gaps)
        order = points[short_order(times.xy[points], from_home, returns, quiet, gaps, effort)]
        order = integers(np.r_[[ANYWHERE] * (not from_home), order, home if returns else ANYWHERE])
        tour = new_tour(np.array([order, times.parking[order]]))
        tidy(times, tour, may_reorder=False)
        if is_driven and len(order) <= _MOST_AT_ONCE:
            tour = new_tour(quickened(times, tour.stops, effort * len(order)))
        return tidy(times, tour, may_reorder=False), tour.stops

    # With no driving, the order is found on the true times, and there is no more to do.
    is_driven = len(times.drive) > 1
    effort = 1 if is_rough else 8 if is_driven else 3
    shapes = [(times, way_back) for way_back in (_WAYS_BACK if is_driven else [1.0])]
    if np.any(times.parking[sites] != times.other_parking[sites]):
        shapes.append((parking_elsewhere(times), 1.0))
    found = map_threads(tour_for, shapes, progress.part(0, 0.5))
    _, stops = min(found, key=lambda tour: tour[0])
    return _improved(times, stops, progress.part(0.5, 1)) if is_driven and not is_rough else stops


def _improved(times: Times, stops: Array, progress: Progress) -> Array:
    """A long tour is improved a window at a time, so that the time grows only with its length."""
    size = stops.shape[1]
    if size <= _MOST_AT_ONCE:
        return quickened(times, stops, _TRIES * size)
    for offset in (0, _WINDOW // 2):
        windows = [stops[:, at : at + _WINDOW + 1] for at in range(offset, size - 1, _WINDOW)]
        found = map_threads(
            lambda window: quickened(times, window, _TRIES * _WINDOW // 2),
            windows,
            progress.part(offset / _WINDOW, offset / _WINDOW + 0.5),
        )
        for window, better in zip(windows, found):
            window[:] = better
    return stops


def _trips(network: Network, stops: Array, progress: Progress) -> list[Array]:
    """Cuts a tour into trips from the base: one for each day, or else one for each team."""
    routine, times = network.fieldwork.routine, network.times
    is_daily = routine.overnight == Overnight.BASE
    if routine.teams == 1 and not is_daily:
        return [stops]

    def cut(way: Array, allowed: float) -> tuple[int, float]:
        hours = [hours for _, hours in _cut(times, way, allowed)]
        return len(hours), sum(hours)

    allowed = routine.day_hours
    if not is_daily:
        too_short, allowed = 0.0, tidy(times, new_tour(stops)) + 1
        for _ in range(16):
            middle = (too_short + allowed) / 2
            if cut(stops, middle)[0] <= routine.teams:
                allowed = middle
            else:
                too_short = middle
    if stops[0, -1] != ANYWHERE:
        stops = min(stops, stops[:, ::-1], key=lambda way: cut(way, allowed))
    trips, first, end = [], 1, stops.shape[1] - 1
    while first < end:
        progress.update(first / end)
        # The cuts rest on estimates, so a day that turns out too long gives up its last stop.
        for count in range(_longest_trip(times, stops, first, allowed)[0], 0, -1):
            trip = quickened(times, _trip(times, stops, first, count)[0], _TRIES * min(count, 50))
            if not is_daily or _true_hours(network, trip) <= allowed:
                break
        trips.append(trip)
        first += count
    return trips


def _cut(times: Times, stops: Array, allowed: float) -> list[tuple[int, float]]:
    """Returns the stops and the hours of the fewest trips that keep the order and fit the time."""
    trips, first = [], 1
    while first < stops.shape[1] - 1:
        trips.append(_longest_trip(times, stops, first, allowed))
        first += trips[-1][0]
    return trips


def _trip(times: Times, stops: Array, first: int, count: int) -> tuple[Array, float]:
    """Returns the trip to so many stops from position `first` on, and its hours."""
    tour = new_tour(stops[:, np.r_[0, first : first + count, -1]])
    return tour.stops, tidy(times, tour, may_reorder=count <= _WINDOW)


def _longest_trip(times: Times, stops: Array, first: int, allowed: float) -> tuple[int, float]:
    """Returns how many stops from position `first` on fit, which is at least one, and the hours."""
    fits, too_many = 1, stops.shape[1] - first
    while too_many - fits > 1:
        count = min(2 * fits, (fits + too_many) // 2)
        if _trip(times, stops, first, count)[1] <= allowed:
            fits = count
        else:
            too_many = count
    return fits, _trip(times, stops, first, fits)[1]


def _ways(network: Network, stops: Array) -> Iterator[tuple[list[Stretch], int]]:
    """Yields each site after the first, with the stretches that lead there."""
    has_vehicle = network.fieldwork.roads is not None
    for (a, p), (b, q) in zip(stops.T.tolist(), stops.T[1:].tolist()):
        if ANYWHERE in (a, b):
            pair = (q, b) if a == ANYWHERE else (a, p)
            stretches = [network.walk(*pair)] if has_vehicle else []
        elif p == q:
            stretches = [network.walk(a, b)]
        else:
            stretches = [network.walk(a, p), *network.drive(p, q), network.walk(q, b)]
        yield [part for part in stretches if part.length > _SHORTEST_LEG], b


def _true_hours(network: Network, stops: Array) -> float:
    travel = sum(part.hours for stretches, _ in _ways(network, stops) for part in stretches)
    return travel + float(network.times.work[stops[0, 1:-1]].sum())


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
        for stretches, site in _ways(self.network, stops):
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
