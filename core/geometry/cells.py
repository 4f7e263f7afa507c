"""The cells of a protocol that allows one station in each: squares, or the user's polygons."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Union

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..runtime import limits
from ..text import tr
from .area import Area, Polygons
from .lattice import Lattice
from .spacing import first_at_each_place

_PROBES = 500_000
_MOST_ACROSS = 12
_MOST_SQUARES = 200_000
_SITES_ACROSS, _AFFORDABLE_SITES, _FEWEST_SITES = 4, 50_000, 3


def polygon_labels(xy: Array, areas: Sequence[Area]) -> Array:
    """Returns the index of the first area that holds each point, or −1."""
    labels = np.full(len(xy), -1)
    if not len(xy):
        return labels
    tree = cKDTree(xy, balanced_tree=False)
    for label, area in enumerate(areas):
        low, high = area.bounds
        reach = float((high - low).max()) / 2 * (1 + 1e-6)
        near = np.array(tree.query_ball_point((low + high) / 2, reach, math.inf), np.int64)
        if len(near := near[labels[near] < 0]):
            labels[near[area.contains(xy[near])]] = label
    return labels


@dataclass(frozen=True, eq=False)
class PolygonCells:
    """Cells of any shape. Where they overlap, the first has the ground."""

    polygons: Mapping[str, Polygons]

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.polygons)

    @cached_property
    def side(self) -> float:
        """Of a square with the area of the cell that a typical place lies in, in metres."""
        areas = np.sort([cell.area for cell in self.polygons.values()])
        return math.sqrt(areas[np.searchsorted(areas.cumsum(), areas.sum() / 2)])

    @cached_property
    def boxes(self) -> Array:
        """The bounds of each cell."""
        return np.array([cell.bounds for cell in self.polygons.values()]).reshape(-1, 2, 2)

    def rings(self, which: Iterable[int]) -> list[Array]:
        """Returns the outlines of these cells."""
        return [ring for cell in which for ring in self.polygons[self.names[cell]].paths]

    def on(self, ground: Area, xy: Array) -> PolygonCells:
        """Returns the cells that hold some of the ground, or one of the points."""
        low, high = self.boxes.transpose(1, 0, 2)
        is_near = ((low <= ground.bounds[1]) & (high >= ground.bounds[0])).all(axis=1)
        probed = _probes(self, np.flatnonzero(is_near), ground)[1]
        kept = np.setdiff1d(np.append(probed, self.label(xy)), [-1])
        return PolygonCells({self.names[at]: self.polygons[self.names[at]] for at in kept})

    def label(self, xy: Array) -> Array:
        """Returns each point's index into `names`, or −1 if it is in no cell."""
        return polygon_labels(xy, list(self.polygons.values()))


@dataclass(frozen=True, eq=False)
class SquareCells:
    """Those squares of a grid that hold some ground."""

    corner: Array
    side: float
    keys: Array
    """Sorted, as `_keys` gives them."""

    @classmethod
    def over(cls, ground: Area, side: float) -> SquareCells:
        """Shifts the grid so that few squares are only partly on the ground, and fewer barely."""
        low, high = ground.bounds
        squares = float(np.prod((high - low) / side + 1))
        fix = tr("Give the side of a cell in metres, not kilometres.")
        limits.require_within("STATION_CELL_SIZE", squares, _MOST_SQUARES, tr("cells"), fix)
        # Each square is probed at so many points each way, and the grid is shifted by those steps.
        across = _probes_across(squares)
        step = min(side, float((high - low).max())) / across
        if step * across < side:  # One square holds all.
            middle = ground.bounds.mean(axis=0)
            return cls(middle - side / 2, side, np.empty(0, np.int64)).including(middle[None])
        lattice = Lattice.over(ground.bounds, step, low + step / 2)
        covered = ground.contains(lattice.points()).reshape(lattice.shape)
        sums = np.pad(covered, [(across + 1, across)] * 2).cumsum(axis=0).cumsum(axis=1)
        options = []
        for north, east in itertools.product(range(across, 0, -1), repeat=2):
            held = np.diff(np.diff(sums[north::across, east::across], axis=0), axis=1)
            slivers = np.sum((1 - held[held > 0] / across**2) ** 4)
            options.append(
                (round(slivers, 9), low + step * (np.array([east, north]) - across), held)
            )
        _, corner, held = min(options, key=lambda option: option[0])
        middles = corner + side * (np.argwhere(held)[:, ::-1] + 0.5)
        return cls(corner, side, np.empty(0, np.int64)).including(middles)

    def including(self, xy: Array) -> SquareCells:
        """Returns these squares, and those of the same grid that hold the points."""
        return SquareCells(self.corner, self.side, np.union1d(self.keys, self._keys(xy)))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Each one's column from the west and row from the south, such as "E3 N12"."""
        places = self._places - self._places.min(axis=0) + 1
        return tuple(f"E{column} N{row}" for column, row in places.tolist())

    @cached_property
    def boxes(self) -> Array:
        """The bounds of each cell."""
        return self.corner + self.side * (self._places[:, None] + [[0, 0], [1, 1]])

    def rings(self, which: Iterable[int]) -> list[Array]:
        """Returns the outlines of these cells."""
        return [Polygons.rectangle(*self.boxes[cell].ravel()).paths[0] for cell in which]

    def label(self, xy: Array) -> Array:
        """Returns each point's index into `names`, or −1 if it is in no cell."""
        keys = self._keys(xy)
        return np.where(np.isin(keys, self.keys), np.searchsorted(self.keys, keys), -1)

    @cached_property
    def _places(self) -> Array:
        return np.column_stack(np.divmod(self.keys, 2**31)[::-1]) - 2**30

    def _keys(self, xy: Array) -> Array:
        column, row = np.floor((xy - self.corner) / self.side).astype(np.int64).T + 2**30
        return row * 2**31 + column


Cells = Union[PolygonCells, SquareCells]


def site_spacing(cells: Cells, usual: float) -> float:
    """Returns a spacing of candidates, at most `usual`, that gives each cell several."""
    across = np.clip(int(math.sqrt(_AFFORDABLE_SITES / len(cells.names))), 2, _SITES_ACROSS)
    return float(cells.side / max(across, math.ceil(cells.side / usual)))


def sites_for_each(cells: Cells, lattice: Array, ground: Area) -> Array:
    """Returns the points of `lattice` that are clearly in a cell, and more where one has few."""
    # A site on an edge would belong to either cell, as rounding fell.
    nudge = min(cells.side / 1000, 1.0) * np.array([1, 0.7])
    labels = cells.label(lattice + nudge)
    is_clear = (labels >= 0) & (labels == cells.label(lattice - nudge))
    held = np.bincount(labels[is_clear], minlength=len(cells.names))
    extra, cell = _probes(cells, np.flatnonzero(held < _FEWEST_SITES), ground)
    _, first, found = np.unique(cell, return_index=True, return_counts=True)
    shares = (np.arange(_FEWEST_SITES) + 0.4) / _FEWEST_SITES
    spread = np.unique((first[:, None] + found[:, None] * shares).astype(np.int64))
    sites = np.vstack([lattice[is_clear], extra[spread]])
    sites = sites[first_at_each_place(sites)]
    return sites[np.lexsort(sites.T)]


def _probes(cells: Cells, which: Array, ground: Area) -> tuple[Array, Array]:
    """Points all over the ground of each of these cells in turn, and the cell of each."""
    across = _probes_across(len(which))
    shares = (np.indices((across, across)).reshape(2, -1).T + 0.5) / across
    low, high = cells.boxes[which, :1], cells.boxes[which, 1:]
    xy, cell = (low + (high - low) * shares).reshape(-1, 2), np.repeat(which, len(shares))
    kept = np.flatnonzero(ground.contains(xy))
    kept = kept[cells.label(xy[kept]) == cell[kept]]
    return xy[kept], cell[kept]


def _probes_across(cells: float) -> int:
    return int(np.clip(math.sqrt(_PROBES / max(cells, 1)), 3, _MOST_ACROSS))
