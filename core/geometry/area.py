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
    @property
    def bounds(self) -> Array:
        """[[west, south], [east, north]]."""

    def contains(self, xy: Array) -> Array: ...


def bounds_of(xy: Array, margin: float = 0.0) -> Array:
    return np.array([xy.min(axis=0) - margin, xy.max(axis=0) + margin])


def _tree_along(xy: Array) -> cKDTree:
    """These options suit points that lie along lines."""
    return cKDTree(xy, compact_nodes=False, balanced_tree=False)


@dataclass(frozen=True, eq=False)
class Lines:
    """Paths, each an array of vertices."""

    paths: Sequence[Array]

    @cached_property
    def segments(self) -> tuple[Array, Array]:
        return np.vstack([p[:-1] for p in self.paths]), np.vstack([p[1:] for p in self.paths])

    @cached_property
    def bounds(self) -> Array:
        return bounds_of(np.vstack(self.paths))

    @cached_property
    def length(self) -> float:
        first, last = self.segments
        return float(np.hypot(*(last - first).T).sum())

    def points_every(self, step: float) -> Array:
        """Points this far apart along each path, centred on it."""
        points = []
        for path in self.paths:
            along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(path, axis=0).T))])
            count = max(1, int(along[-1] / step + 1e-9))
            at = (along[-1] - (count - 1) * step) / 2 + step * np.arange(count)
            points.append(np.column_stack([np.interp(at, along, axis) for axis in path.T]))
        return np.vstack(points)

    def near(self, bounds: Array) -> Lines:
        """The paths whose extent meets `bounds`."""
        boxes = map(bounds_of, self.paths)
        meets = (np.all((low <= bounds[1]) & (high >= bounds[0])) for low, high in boxes)
        return Lines(list(itertools.compress(self.paths, meets)))

    def within(self, xy: Array, distance: float) -> Array:
        """Which points lie within `distance`."""
        distance, (low, high) = distance * (1 + 1e-9), bounds_of(xy, 2 * distance)
        first, last = self.segments
        meets = ((np.minimum(first, last) <= high) & (np.maximum(first, last) >= low)).all(axis=1)
        if not meets.any():
            return np.zeros(len(xy), bool)
        first, way = first[meets], (last - first)[meets]
        lengths = np.hypot(*way.T)
        step = max(distance / 50, lengths.sum() / _MOST_STEPS)
        counts = (lengths // step + 1).astype(np.int64)
        segment = np.repeat(np.arange(len(counts)), counts)
        along = (np.arange(len(segment)) - starts(counts)[segment] + 0.5) / counts[segment]
        marks = first[segment] + along[:, None] * way[segment]
        # Thinning spares the first search the crowded vertices of a detailed boundary.
        squares = np.floor((marks - marks.min(axis=0)) / (step / 4)).astype(np.int64)
        sparse = marks[np.unique(squares[:, 0] * 2**31 + squares[:, 1], return_index=True)[1]]
        gap = _tree_along(sparse).query(xy, distance_upper_bound=distance + step)[0]
        is_within, unsure = gap <= distance, np.flatnonzero(np.isfinite(gap) & (gap > distance))
        if len(unsure):
            pairs = cKDTree(xy[unsure]).sparse_distance_matrix(
                _tree_along(marks), distance + step / 2, output_type="ndarray"
            )
            point, own = unsure[pairs["i"]], segment[pairs["j"]]
            offset = xy[point] - first[own]
            foot = (offset * way[own]).sum(axis=1) / np.maximum(lengths[own] ** 2, 1e-300)
            exact = np.hypot(*(offset - foot.clip(0, 1)[:, None] * way[own]).T)
            is_within[point[exact <= distance]] = True
        return is_within


@dataclass(frozen=True, eq=False)
class Polygons(Lines):
    """Valid polygons that do not overlap, as closed rings. Holes are rings like any other."""

    area: float = math.nan
    """In square metres. It is measured if the maker does not know it."""

    def __post_init__(self) -> None:
        if math.isnan(self.area):
            object.__setattr__(self, "area", sum(map(self._signed_area, self.paths)))

    def _signed_area(self, ring: Array) -> float:
        """Negative for a hole."""
        x, y = (ring - ring[0]).T
        others = Polygons([path for path in self.paths if path is not ring], 0.0)
        is_hole = others.paths and others.contains((ring[:1] + ring[1:2]) / 2)[0]
        return abs(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / (-2 if is_hole else 2)

    def contains(self, xy: Array) -> Array:
        """Even-odd rule, pairing each edge only with the points level with it."""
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
            (x0, y0), (dx, dy) = first[part].T, (last[part] - first[part]).T
            run = (y[point] - np.repeat(y0, counts)) * np.repeat(dx / dy, counts)
            crossed = x[point] < np.repeat(x0, counts) + run
            crossings += np.bincount(point[crossed], minlength=len(xy))
        inside = np.empty(len(xy), bool)
        inside[order] = crossings % 2 == 1
        return inside

    def covers(self, xy: Array, buffer: float) -> Array:
        """Which points lie inside, or nearer than `buffer` to the edge."""
        covered = self.contains(xy)
        if buffer > 0 and not covered.all():
            covered[~covered] = self.within(xy[~covered], buffer * (1 - 1e-6))
        return covered

    @classmethod
    def rectangle(cls, west: float, south: float, east: float, north: float) -> Polygons:
        corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
        return cls([np.array(corners, float)], (east - west) * (north - south))


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The ground within `radius` of some points."""

    xy: Array
    radius: float
    norm: float = 2
    """Infinite for squares in place of circles."""

    @classmethod
    def of_cells(cls, xy: Array, cell_size: float) -> Surroundings:
        return cls(xy, cell_size / 2, math.inf)

    @classmethod
    def of_sites(cls, xy: Array) -> Surroundings:
        """The ground that sites stand for, when no region says."""
        return cls(xy, 0.71 * typical_gap(xy))

    @cached_property
    def bounds(self) -> Array:
        return bounds_of(self.xy, self.radius)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.xy)

    def contains(self, xy: Array) -> Array:
        limit = self.radius * (1 + 1e-9) + 1e-9
        return np.isfinite(self._tree.query(xy, p=self.norm, distance_upper_bound=limit)[0])


@dataclass(frozen=True, eq=False)
class Restricted:
    """The part of an area that also passes a test."""

    area: Area
    test: Callable[[Array], Array]

    @classmethod
    def outside(cls, area: Area, barred: Area) -> Restricted:
        return cls(area, lambda xy: ~barred.contains(xy))

    @property
    def bounds(self) -> Array:
        return self.area.bounds

    def contains(self, xy: Array) -> Array:
        inside = self.area.contains(xy)
        if inside.any():
            inside[inside] = self.test(xy[inside])
        return inside
