"""A short order in which to visit detectors: 2-opt, kicked out of each local optimum."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, floats, integers
from ..runtime.jit import arrays, helper, kernel
from ..runtime.progress import SILENT, Progress
from ..runtime.random import below, generator, stream

_NEIGHBOURS = 12
_ROUNDS = 20
_LONGEST_KICK = 30


@dataclass(frozen=True, eq=False)
class Route:
    """A path in straight lines that visits every detector."""

    order: Array
    """The indices of the detectors, in visiting order."""
    path: Array
    """The coordinates of every vertex, including any base and the return."""

    @property
    def legs(self) -> Array:
        """The length of each leg, in metres."""
        return np.hypot(*np.diff(self.path, axis=0).T)

    @property
    def length(self) -> float:
        return float(self.legs.sum())


@arrays
class _Tour(NamedTuple):
    """A one-way route is a loop through one more stop, which has no place and joins its ends."""

    xy: Array
    to_end: Array  # by stop: the cost of ending there
    neighbours: Array
    stops: Array
    place: Array  # of each stop in `stops`
    best: Array
    waiting: Array
    random: Array


@helper
def _gap(tour: _Tour, a: int, b: int) -> float:
    if max(a, b) == len(tour.xy):
        return tour.to_end[min(a, b)]
    return math.sqrt((tour.xy[a, 0] - tour.xy[b, 0]) ** 2 + (tour.xy[a, 1] - tour.xy[b, 1]) ** 2)


@helper
def _reverse(tour: _Tour, first: int, count: int) -> float:
    """Turns a run of stops round. Returns the change in length."""
    stops, size = tour.stops, len(tour.stops)
    before, a = stops[(first - 1) % size], stops[first % size]
    b, after = stops[(first + count - 1) % size], stops[(first + count) % size]
    for step in range(count // 2):
        i, j = (first + step) % size, (first + count - 1 - step) % size
        stops[i], stops[j] = stops[j], stops[i]
        tour.place[stops[i]], tour.place[stops[j]] = i, j
    tour.waiting[before] = tour.waiting[a] = tour.waiting[b] = tour.waiting[after] = True
    joined = _gap(tour, before, b) + _gap(tour, a, after)
    return joined - _gap(tour, before, a) - _gap(tour, b, after)


@helper
def _shorten_at(tour: _Tour, a: int) -> float:
    stops, size = tour.stops, len(tour.stops)
    for way in (1, -1):
        beside_a = stops[(tour.place[a] + way) % size]
        for b in tour.neighbours[a]:
            beside_b = stops[(tour.place[b] + way) % size]
            saved = _gap(tour, a, beside_a) + _gap(tour, b, beside_b)
            if b != a and _gap(tour, a, b) + _gap(tour, beside_a, beside_b) < saved - 1e-6:
                first, last = tour.place[a] + (way > 0), tour.place[b] + (way > 0)
                if 2 * ((last - first) % size) > size:
                    first, last = last, first
                return _reverse(tour, first, (last - first) % size)
    return 0.0


@kernel
def _improve(tour: _Tour, kicks: int) -> None:
    size = len(tour.stops)
    for _ in range(kicks):
        is_new, change = tour.waiting[0], 0.0
        if not is_new:
            # Three reversals swap two neighbouring runs, which 2-opt cannot undo.
            first, longest = below(tour.random, size), min(_LONGEST_KICK, (size - 1) // 2)
            first_run, second_run = 1 + below(tour.random, longest), 1 + below(tour.random, longest)
            change += _reverse(tour, first, first_run + second_run)
            change += _reverse(tour, first, second_run) + _reverse(
                tour, first + second_run, first_run
            )
        moved = True
        while moved:
            moved = False
            for stop in range(size):
                if tour.waiting[stop]:
                    tour.waiting[stop], moved = False, True
                    change += _shorten_at(tour, stop)
        for index in range(size):
            if is_new or change <= 0:
                tour.best[index] = tour.stops[index]
            tour.stops[index] = tour.best[index]
            tour.place[tour.best[index]] = index


def _nearest_first(xy: Array) -> Array:
    tree, free = cKDTree(xy), np.ones(len(xy), bool)
    order = [0]
    for _ in range(len(xy) - 1):
        free[order[-1]] = False
        near = tree.query(xy[order[-1]], k=min(len(xy), _NEIGHBOURS))[1]
        near = near[free[near]] if free[near].any() else np.flatnonzero(free)
        order.append(near[np.argmin(((xy[near] - xy[order[-1]]) ** 2).sum(axis=1))])
    return integers(order)


def _short_loop(xy: Array, to_end: Array | None, progress: Progress) -> Array:
    stops = _nearest_first(xy)
    neighbours = cKDTree(xy).query(xy, k=list(range(1, min(len(xy), _NEIGHBOURS + 1) + 1)))[1]
    if to_end is not None:
        stops = np.append(stops, len(xy))
        neighbours = np.column_stack([neighbours, np.full(len(xy), len(xy))])
        neighbours = np.vstack([neighbours, neighbours[:1]])
    if len(stops) < 4:
        return stops
    ends = np.empty(0) if to_end is None else to_end
    state = stops, integers(np.argsort(stops)), stops.copy(), np.ones(len(stops), bool)
    tour = _Tour(floats(xy), floats(ends), integers(neighbours), *state, stream(generator(0)))
    for done in range(_ROUNDS):
        progress.update(done / _ROUNDS)
        _improve(tour, min(20 * len(stops), 5_000_000 // len(stops)))
    return tour.best


def plan_route(
    xy: Array, base: Array | None = None, returns: bool = True, progress: Progress = SILENT
) -> Route:
    """Returns a short route, in straight lines, through the detectors at `xy`.

    It starts from `base` if there is one, and with `returns` it ends where it started.
    """
    points = xy if base is None else np.vstack([base, xy])
    to_end = None
    if not returns:
        to_end = np.zeros(len(points))
        # Starting at the base saves more than any detour could cost.
        to_end[0] = 0 if base is None else -3 * np.ptp(points, axis=0).sum() - 1
    loop = _short_loop(points, to_end, progress)
    loop = np.roll(loop, -int(np.argmax(loop == (0 if returns else len(points)))))
    if not returns:
        loop = loop[1:] if base is None or loop[1] == 0 else loop[:0:-1]
    path = points[np.append(loop, 0) if returns else loop]
    return Route(loop if base is None else loop[1:] - 1, path)
