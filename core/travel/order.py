"""A short order in which to visit detectors: 2-opt, kicked out of each local optimum."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, floats, integers
from ..runtime.jit import arrays, helper, kernel
from ..runtime.progress import Progress
from ..runtime.random import below, generator, stream

_NEIGHBOURS = 12
_ROUNDS = 20
_LONGEST_KICK = 30


@arrays
class _Loop(NamedTuple):
    """A one-way route is a loop through one more stop, which has no place and joins its ends."""

    xy: Array
    gaps: Array  # (stop, stop); empty if they are the straight distances
    to_end: Array  # by stop: the cost of ending there
    neighbours: Array
    stops: Array
    place: Array  # of each stop in `stops`
    best: Array
    waiting: Array
    random: Array


@helper
def _gap(loop: _Loop, a: int, b: int) -> float:
    if max(a, b) == len(loop.xy):
        return loop.to_end[min(a, b)]
    if loop.gaps.size:
        return loop.gaps[a, b]
    return math.sqrt((loop.xy[a, 0] - loop.xy[b, 0]) ** 2 + (loop.xy[a, 1] - loop.xy[b, 1]) ** 2)


@helper
def _reverse(loop: _Loop, first: int, count: int) -> float:
    """Turns a run of stops round. Returns the change in length."""
    stops, size = loop.stops, len(loop.stops)
    before, a = stops[(first - 1) % size], stops[first % size]
    b, after = stops[(first + count - 1) % size], stops[(first + count) % size]
    for step in range(count // 2):
        i, j = (first + step) % size, (first + count - 1 - step) % size
        stops[i], stops[j] = stops[j], stops[i]
        loop.place[stops[i]], loop.place[stops[j]] = i, j
    loop.waiting[before] = loop.waiting[a] = loop.waiting[b] = loop.waiting[after] = True
    joined = _gap(loop, before, b) + _gap(loop, a, after)
    return joined - _gap(loop, before, a) - _gap(loop, b, after)


@helper
def _shorten_at(loop: _Loop, a: int) -> float:
    stops, size = loop.stops, len(loop.stops)
    for way in (1, -1):
        beside_a = stops[(loop.place[a] + way) % size]
        for b in loop.neighbours[a]:
            beside_b = stops[(loop.place[b] + way) % size]
            saved = _gap(loop, a, beside_a) + _gap(loop, b, beside_b)
            if b != a and _gap(loop, a, b) + _gap(loop, beside_a, beside_b) < saved - 1e-6:
                first, last = loop.place[a] + (way > 0), loop.place[b] + (way > 0)
                if 2 * ((last - first) % size) > size:
                    first, last = last, first
                return _reverse(loop, first, (last - first) % size)
    return 0.0


@kernel
def _improve(loop: _Loop, kicks: int) -> None:
    size = len(loop.stops)
    for _ in range(kicks):
        is_new, change = loop.waiting[0], 0.0
        if not is_new:
            # Three reversals swap two neighbouring runs, which 2-opt cannot undo.
            first, longest = below(loop.random, size), min(_LONGEST_KICK, (size - 1) // 2)
            first_run, second_run = 1 + below(loop.random, longest), 1 + below(loop.random, longest)
            change += _reverse(loop, first, first_run + second_run)
            change += _reverse(loop, first, second_run) + _reverse(
                loop, first + second_run, first_run
            )
        moved = True
        while moved:
            moved = False
            for stop in range(size):
                if loop.waiting[stop]:
                    loop.waiting[stop], moved = False, True
                    change += _shorten_at(loop, stop)
        for index in range(size):
            if is_new or change <= 0:
                loop.best[index] = loop.stops[index]
            loop.stops[index] = loop.best[index]
            loop.place[loop.best[index]] = index


def _nearest_first(xy: Array) -> Array:
    tree, free = cKDTree(xy), np.ones(len(xy), bool)
    order = [0]
    for _ in range(len(xy) - 1):
        free[order[-1]] = False
        near = tree.query(xy[order[-1]], k=min(len(xy), _NEIGHBOURS))[1]
        near = near[free[near]] if free[near].any() else np.flatnonzero(free)
        order.append(near[np.argmin(((xy[near] - xy[order[-1]]) ** 2).sum(axis=1))])
    return integers(order)


def _short_loop(xy: Array, gaps: Array, to_end: Array | None, progress: Progress) -> Array:
    stops, count = _nearest_first(xy), min(len(xy), _NEIGHBOURS + 1)
    if gaps.size:
        neighbours = np.array([np.argsort(row, kind="stable")[:count] for row in gaps])
    else:
        neighbours = cKDTree(xy).query(xy, k=list(range(1, count + 1)))[1]
    if to_end is not None:
        stops = np.append(stops, len(xy))
        neighbours = np.column_stack([neighbours, np.full(len(xy), len(xy))])
        neighbours = np.vstack([neighbours, neighbours[:1]])
    if len(stops) < 4:
        return stops
    ends = np.empty(0) if to_end is None else to_end
    state = stops, integers(np.argsort(stops)), stops.copy(), np.ones(len(stops), bool)
    loop = _Loop(floats(xy), gaps, floats(ends), integers(neighbours), *state, stream(generator(0)))
    for done in range(_ROUNDS):
        progress.update(done / _ROUNDS)
        _improve(loop, min(20 * len(stops), 5_000_000 // len(stops)))
    return loop.best


def short_order(
    xy: Array, from_first: bool, returns: bool, progress: Progress, gaps: Array | None = None
) -> Array:
    """Returns the indices of the points in a short order. With `returns` it is a loop.

    It begins at the first point if `from_first`, or if it is a loop. `gaps`, a symmetric table of
    single-precision numbers, replaces the straight distances.
    """
    gaps = np.empty((0, 0), np.float32) if gaps is None else gaps
    to_end = None
    if not returns:
        to_end = np.zeros(len(xy))
        # Starting at the first point saves more than any detour could cost.
        widest = gaps.max() if gaps.size else np.ptp(xy, axis=0).sum()
        to_end[0] = -3 * widest - 1 if from_first else 0
    loop = _short_loop(xy, gaps, to_end, progress)
    loop = np.roll(loop, -int(np.argmax(loop == (0 if returns else len(xy)))))
    if returns:
        return loop
    return loop[1:] if not from_first or loop[1] == 0 else loop[:0:-1]
