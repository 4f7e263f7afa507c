"""Parts of the plane that answer, for many points at once, which lie in them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Callable, Protocol

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, starts
from .spacing import typical_gap

_CROSSINGS_PER_BATCH = 2_000_000
_MOST_STEPS = 500_000


class Area(Protocol):
    """A part of the plane that has bounds and can say which points lie in it."""

    @property
    def bounds(self) -> Array:
        """[[west, south], [east, north]]."""

    def contains(self, xy: Array) -> Array:
        """Returns whether each point lies in the area."""


def bounds_of(xy: Array, margin: float = 0.0) -> Array:
    """Returns [[west, south], [east, north]] of some points, widened by `margin` on each side."""
    return np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin])


def densified(path: Array, step: float) -> Array:
    """Returns the path without repeated vertices, and with none over `step` from the next."""
    pieces = np.ceil(np.hypot(*np.diff(path, axis=0).T) / step).astype(np.int64)
    segment = np.repeat(np.arange(len(pieces)), pieces)
    share = (np.arange(len(segment)) - starts(pieces)[segment]) / pieces[segment]
    return np.vstack([path[segment] + share[:, None] * np.diff(path, axis=0)[segment], path[-1:]])


def closed_ring(ring: Array) -> Array:
    """Returns the ring with its first vertex at its end too."""
    return ring if np.all(ring[0] == ring[-1]) else np.vstack([ring, ring[:1]])


def marks_along(first: Array, direction: Array, step: float) -> tuple[Array, Array]:
    """Returns points under `step` apart along some segments, and the segment of each."""
    counts = (np.hypot(*direction.T) // step + 1).astype(np.int64)
    segment = np.repeat(np.arange(len(counts)), counts)
    along = (np.arange(len(segment)) - starts(counts)[segment] + 0.5) / counts[segment]
    return first[segment] + along[:, None] * direction[segment], segment


def tree_along(xy: Array) -> cKDTree:
    """Returns a k-d tree with the options that suit points along lines."""
    return cKDTree(xy, compact_nodes=False, balanced_tree=False)


@dataclass(frozen=True, eq=False)
class Lines:
    """Paths, each an array of vertices."""

    paths: Sequence[Array]

    @cached_property
    def segments(self) -> tuple[Array, Array]:
        """The first and the last point of every segment of every path, as two arrays."""
        return np.vstack([path[:-1] for path in self.paths]), np.vstack(
            [path[1:] for path in self.paths]
        )

    @cached_property
    def bounds(self) -> Array:
        return bounds_of(np.vstack(self.paths))

    @cached_property
    def length(self) -> float:
        first, last = self.segments
        return float(np.hypot(*(last - first).T).sum())

    def points_every(self, step: float) -> Array:
        """Returns points `step` metres apart along each path, centred on it; at least one each."""
        points = []
        for path in self.paths:
            along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(path, axis=0).T))])
            count = max(1, int(along[-1] / step + 1e-9))
            distances = (along[-1] - (count - 1) * step) / 2 + step * np.arange(count)
            points.append(np.column_stack([np.interp(distances, along, axis) for axis in path.T]))
        return np.vstack(points)

    def near(self, bounds: Array) -> Lines:
        """Returns the paths whose bounding boxes meet `bounds`."""
        boxes = map(bounds_of, self.paths)
        meets = (np.all((low <= bounds[1]) & (high >= bounds[0])) for low, high in boxes)
        return Lines(list(itertools.compress(self.paths, meets)))

    def within(self, xy: Array, distance: float) -> Array:
        """Returns whether each point lies within `distance` metres of any path."""
        low, high = bounds_of(xy, 2 * distance)
        distance = distance * (1 + 1e-9)
        first, last = self.segments
        meets = ((np.minimum(first, last) <= high) & (np.maximum(first, last) >= low)).all(axis=1)
        if not meets.any():
            return np.zeros(len(xy), bool)
        first, direction = first[meets], (last - first)[meets]
        lengths = np.hypot(*direction.T)
        step = max(distance / 50, lengths.sum() / _MOST_STEPS)
        marks, segment = marks_along(first, direction, step)
        # Thinning spares the first search the crowded vertices of a detailed boundary.
        squares = np.floor((marks - marks.min(axis=0)) / (step / 4)).astype(np.int64)
        sparse = marks[np.unique(squares[:, 0] * 2**31 + squares[:, 1], return_index=True)[1]]
        gap = tree_along(sparse).query(xy, distance_upper_bound=distance + step)[0]
        is_within = gap <= distance
        unsure = np.flatnonzero(np.isfinite(gap) & (gap > distance))
        if len(unsure):
            pairs = cKDTree(xy[unsure]).sparse_distance_matrix(
                tree_along(marks), distance + step / 2, output_type="ndarray"
            )
            point, near_segment = unsure[pairs["i"]], segment[pairs["j"]]
            offset = xy[point] - first[near_segment]
            foot = (offset * direction[near_segment]).sum(axis=1) / np.maximum(
                lengths[near_segment] ** 2, 1e-300
            )
            exact = np.hypot(*(offset - foot.clip(0, 1)[:, None] * direction[near_segment]).T)
            is_within[point[exact <= distance]] = True
        return is_within


@dataclass(frozen=True, eq=False)
class Polygons(Lines):
    """Valid polygons that do not overlap, as closed rings. Holes are rings like any other."""

    area: float = math.nan
    """The area in square metres. It is measured from the rings if it is not given."""

    def __post_init__(self) -> None:
        if math.isnan(self.area):
            object.__setattr__(self, "area", sum(map(self._signed_area, self.paths)))

    def _signed_area(self, ring: Array) -> float:
        """Returns a ring's area, which is negative for a hole."""
        x, y = (ring - ring[0]).T
        others = Polygons([path for path in self.paths if path is not ring], 0.0)
        is_hole = others.paths and others.contains((ring[:1] + ring[1:2]) / 2)[0]
        return abs(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / (-2 if is_hole else 2)

    def contains(self, xy: Array) -> Array:
        """Returns whether each point lies inside.

        It uses the even-odd rule, and pairs each edge only with the points that are level with it.
        """
        order = np.argsort(xy[:, 1], kind="stable")
        x, y = xy[order].T
        first, last = self.segments
        low = np.searchsorted(y, np.minimum(first[:, 1], last[:, 1]))
        level = np.searchsorted(y, np.maximum(first[:, 1], last[:, 1])) - low
        edges = np.flatnonzero(level)
        batch = np.cumsum(level[edges]) // _CROSSINGS_PER_BATCH
        crossings = np.zeros(len(xy), np.int64)
        for part in np.split(edges, np.flatnonzero(np.diff(batch)) + 1):
            counts = level[part]
            offsets = starts(counts)
            point = np.arange(offsets[-1]) + np.repeat(low[part] - offsets[:-1], counts)
            x0, y0 = first[part].T
            dx, dy = (last[part] - first[part]).T
            run = (y[point] - np.repeat(y0, counts)) * np.repeat(dx / dy, counts)
            crossed = x[point] < np.repeat(x0, counts) + run
            crossings += np.bincount(point[crossed], minlength=len(xy))
        inside = np.empty(len(xy), bool)
        inside[order] = crossings % 2 == 1
        return inside

    def covers(self, xy: Array, buffer: float) -> Array:
        """Returns whether each point lies inside, or nearer than `buffer` metres to the edge."""
        covered = self.contains(xy)
        if buffer > 0 and not covered.all():
            covered[~covered] = self.within(xy[~covered], buffer * (1 - 1e-6))
        return covered

    @classmethod
    def rectangle(cls, west: float, south: float, east: float, north: float) -> Polygons:
        """Returns the rectangle with these edges, in metres."""
        corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
        return cls([np.array(corners, float)], (east - west) * (north - south))


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The ground within `radius` of some points."""

    xy: Array
    radius: float
    norm: float = 2
    """The Minkowski norm of the distance: 2 for circles, or infinity for squares."""

    @classmethod
    def of_cells(cls, xy: Array, cell_size: float) -> Surroundings:
        """Returns the ground covered by square cells with these centres."""
        return cls(xy, cell_size / 2, math.inf)

    @classmethod
    def of_sites(cls, xy: Array) -> Surroundings:
        """Returns the ground that sites stand for where no region is given.

        The circles are just wide enough to leave no gaps in a square grid of the sites' spacing.
        """
        return cls(xy, 0.71 * typical_gap(xy))

    @cached_property
    def bounds(self) -> Array:
        return bounds_of(self.xy, self.radius)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.xy)

    def contains(self, xy: Array) -> Array:
        """Returns whether each point lies within the radius of any of the centres."""
        limit = self.radius * (1 + 1e-9) + 1e-9
        return np.isfinite(self._tree.query(xy, p=self.norm, distance_upper_bound=limit)[0])


@dataclass(frozen=True, eq=False)
class Restricted:
    """The part of an area that also passes a test."""

    area: Area
    test: Callable[[Array], Array]

    @classmethod
    def outside(cls, area: Area, barred: Area) -> Restricted:
        """Returns the part of `area` that is not in `barred`."""
        return cls(area, lambda xy: ~barred.contains(xy))

    @property
    def bounds(self) -> Array:
        return self.area.bounds

    def contains(self, xy: Array) -> Array:
        """Returns whether each point lies in the area and passes the test."""
        inside = self.area.contains(xy)
        if inside.any():
            inside[inside] = self.test(xy[inside])
        return inside
