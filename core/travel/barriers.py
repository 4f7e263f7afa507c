"""Ground that cannot be walked: whether a step crosses it, and the ways round it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array, floats, integers, starts
from ..geometry.area import Polygons, bounds_of, densified
from ..runtime.jit import arrays, helper, kernel

_CLEARANCE = 0.5  # metres between a barrier and the way along its edge
_TOUCH = 1e-4  # metres
_MOST_EDGE_POINTS = 200_000
_MOST_BINS_ACROSS = 1000


@arrays
class Edges(NamedTuple):
    """The barriers' edges, in square bins."""

    ends: Array  # (edge, x0 y0 x1 y1), sorted by bin
    first: Array  # by bin, row after row
    west: float
    south: float
    side: float
    columns: int
    rows: int


@helper
def _straddles(x: float, y: float, dx: float, dy: float, ends: tuple[float, ...]) -> bool:
    """Whether the `ends` are not both to one side of the line through x, y along dx, dy."""
    one = dx * (ends[1] - y) - dy * (ends[0] - x)
    other = dx * (ends[3] - y) - dy * (ends[2] - x)
    slack = _TOUCH * (abs(dx) + abs(dy))
    return min(one, other) <= slack and max(one, other) >= -slack


@helper
def is_blocked(edges: Edges, x0: float, y0: float, x1: float, y1: float) -> bool:
    """Whether a straight step crosses or touches the edge of a barrier."""
    if y1 < y0:
        x0, y0, x1, y1 = x1, y1, x0, y0
    west, east, side = min(x0, x1) - _TOUCH, max(x0, x1) + _TOUCH, edges.side
    lowest, highest = math.floor((y0 - edges.south) / side), math.floor((y1 - edges.south) / side)
    for row in range(max(lowest, 0), min(highest + 1, edges.rows)):
        enters, leaves = x0, x1
        if row > lowest:
            enters = x0 + (x1 - x0) * (edges.south + row * side - y0) / (y1 - y0)
        if row < highest:
            leaves = x0 + (x1 - x0) * (edges.south + (row + 1) * side - y0) / (y1 - y0)
        left = max(math.floor((min(enters, leaves) - edges.west) / side), 0)
        right = min(math.floor((max(enters, leaves) - edges.west) / side) + 1, edges.columns)
        if left >= right:
            continue
        bins = row * edges.columns
        for edge in range(edges.first[bins + left], edges.first[bins + right]):
            ax, ay = edges.ends[edge, 0], edges.ends[edge, 1]
            bx, by = edges.ends[edge, 2], edges.ends[edge, 3]
            if max(ax, bx) < west or min(ax, bx) > east:
                continue
            if max(ay, by) < y0 - _TOUCH or min(ay, by) > y1 + _TOUCH:
                continue
            if _straddles(x0, y0, x1 - x0, y1 - y0, (ax, ay, bx, by)) and _straddles(
                ax, ay, bx - ax, by - ay, (x0, y0, x1, y1)
            ):
                return True
    return False


@kernel
def _fill_blocked(edges: Edges, first: Array, last: Array, blocked: Array) -> None:
    for k in range(len(first)):
        blocked[k] = is_blocked(edges, first[k, 0], first[k, 1], last[k, 0], last[k, 1])


@kernel
def _thin(edges: Edges, xy: Array, step: float, is_kept: Array) -> None:
    """Marks enough points that each can see the next, and is no further from it than `step`."""
    last = 0
    for k in range(1, len(xy) - 1):
        x, y, next_x, next_y = xy[last, 0], xy[last, 1], xy[k + 1, 0], xy[k + 1, 1]
        is_far = math.hypot(next_x - x, next_y - y) > step
        if is_kept[k] or is_far or is_blocked(edges, x, y, next_x, next_y):
            is_kept[k], last = True, k


class Barriers:
    """Any number of sets of polygons, which may overlap."""

    def __init__(self, areas: Sequence[Polygons] = ()) -> None:
        self.areas = list(areas)
        self.step = max(25.0, sum(area.length for area in areas) / _MOST_EDGE_POINTS)
        """The longest gap between the points of a way along an edge."""
        self.edges = _binned([ring for area in areas for ring in area.paths], self.step)
        ways = [way for area in areas for way in _ways_round(area, self.step)]
        self._ways = np.vstack([np.empty((0, 2)), *ways])
        self._ring = np.repeat(np.arange(len(ways)), [len(way) for way in ways])
        self._ring_bounds = np.array([bounds_of(way) for way in ways]).reshape(-1, 2, 2)
        is_open = ~self.contains(self._ways)
        self._ways, self._ring = self._ways[is_open], self._ring[is_open]

    def __bool__(self) -> bool:
        return bool(self.areas)

    def contains(self, xy: Array) -> Array:
        """Returns whether each point lies in a barrier."""
        inside = np.zeros(len(xy), bool)
        for area in self.areas:
            inside |= area.contains(xy)
        return inside

    def block(self, first: Array, last: Array) -> Array:
        """Returns whether each straight step from `first` to `last` meets a barrier's edge."""
        blocked = np.zeros(len(first), bool)
        if self:
            _fill_blocked(self.edges, floats(first), floats(last), blocked)
        return blocked

    def off_edges(self, xy: Array) -> Array:
        """Returns the points, with any that is on an edge moved just outside."""
        xy, reach = xy.copy(), _CLEARANCE / 5
        for angle in np.arange(8) * np.pi / 4:
            on_edge = np.flatnonzero(self._are_near_edge(xy, reach / 10))
            moved = xy[on_edge] + reach * np.array([np.cos(angle), np.sin(angle)])
            is_clear = ~(self.contains(moved) | self._are_near_edge(moved, reach / 10))
            xy[on_edge[is_clear]] = moved[is_clear]
        return xy

    def _are_near_edge(self, xy: Array, reach: float) -> Array:
        return np.any([self.block(xy - arm, xy + arm) for arm in reach * np.eye(2)], axis=0)

    def way_out(self, point: Array) -> Array:
        """Returns the nearest place that is outside every barrier."""
        return self._ways[np.argmin(np.hypot(*(self._ways - point).T))]

    def ways_round(self, bounds: Array, step: float, whole: bool) -> Array:
        """Returns points in order along the edges within `bounds`, about `step` apart.

        With `whole`, they go right round each barrier that reaches into the bounds.
        """
        low, high = self._ring_bounds[:, 0], self._ring_bounds[:, 1]
        is_near = ((low <= bounds[1]) & (high >= bounds[0])).all(axis=1)
        which = np.flatnonzero(is_near[self._ring]) if is_near.any() else np.empty(0, np.int64)
        if not whole:
            xy = self._ways[which]
            which = which[((xy >= bounds[0]) & (xy <= bounds[1])).all(axis=1)]
        breaks = (np.diff(which) > 1) | (np.diff(self._ring[which]) > 0)
        is_kept = np.ones(len(which), bool)
        is_kept[1:-1] = breaks[:-1] | breaks[1:]
        if len(which):
            _thin(self.edges, self._ways[which], float(step), is_kept)
        return self._ways[which[is_kept]]


def _binned(rings: Sequence[Array], step: float) -> Edges:
    if not rings:
        return Edges(np.empty((0, 4)), np.zeros(1, np.int64), 0.0, 0.0, 1.0, 0, 0)
    low, high = bounds_of(np.vstack(rings), 1.0)
    side = max(4 * step, float((high - low).max()) / _MOST_BINS_ACROSS)
    rings = [densified(ring, side / 2) for ring in rings]
    ends = np.vstack([np.hstack([ring[:-1], ring[1:]]) for ring in rings])
    columns, rows = ((high - low) // side + 1).astype(int).tolist()
    # An edge is shorter than a bin, so the corners of its box give all the bins that it meets.
    box = [
        ((extreme(ends[:, :2], ends[:, 2:]) + slack - low) // side).astype(np.int64)
        for extreme, slack in ((np.minimum, -0.01), (np.maximum, 0.01))
    ]
    bins = np.array([up[:, 1] * columns + across[:, 0] for up in box for across in box])
    bins, edge = np.divmod(np.unique(bins * len(ends) + np.arange(len(ends))), len(ends))
    first = starts(np.bincount(bins, minlength=columns * rows))
    return Edges(
        floats(ends[edge]), integers(first), float(low[0]), float(low[1]), side, columns, rows
    )


def _ways_round(area: Polygons, step: float) -> list[Array]:
    """Returns each ring, moved a little to its open side."""
    rings = [ring for ring in (densified(path, step) for path in area.paths) if len(ring) > 3]
    lefts, probes = [], []
    for ring in rings:
        along = np.diff(ring, axis=0)
        lengths = np.hypot(*along.T)
        lefts.append(along[:, ::-1] * [-1, 1] / np.maximum(lengths, 1e-12)[:, None])
        longest = np.argmax(lengths)
        probes.append(ring[longest] + along[longest] / 2 + 10 * _TOUCH * lefts[-1][longest])
    ways = []
    for ring, left, is_inside in zip(rings, lefts, area.contains(np.reshape(probes, (-1, 2)))):
        bisector = left + np.roll(left, 1, axis=0)
        bisector /= np.maximum(np.hypot(*bisector.T), 1e-12)[:, None]
        way = ring[:-1] + (-_CLEARANCE if is_inside else _CLEARANCE) * bisector
        ways.append(np.vstack([way, way[:1]]))
    return ways
