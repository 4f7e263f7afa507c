"""Sparse distances and hazards from sites to the mask cells within their reach."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..arrays import Array, floats, integers, starts
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import batches, map_threads
from ..text import tr
from .detection import fill_hazards
from .landscape import Landscape
from .parameters import Model

_PAIRS_PER_BATCH = 300_000
_MEASURED_PER_PAIR = (
    12  # Measuring to so many cells is still quicker than searching a tree for one.
)


class Distances(NamedTuple):
    """Pairs of a site and a mask cell within its reach, with the distance between them.

    Site k has the pairs start[k] to start[k + 1].
    """

    start: Array
    cell: Array
    distance: Array

    @property
    def site(self) -> Array:
        """The site of each pair."""
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.int32), np.diff(self.start))

    def take(self, sites: Array) -> Distances:
        """The pairs of these sites, in their order. A site may be repeated."""
        lengths = np.diff(self.start)[sites]
        _require_room(lengths.sum())
        _, pair = runs_of(self.start, sites)
        return Distances(starts(lengths), self.cell[pair], self.distance[pair])

    def where(self, is_kept: Array) -> Distances:
        """The pairs that this mask picks out, for all the same sites."""
        return self.at(np.flatnonzero(is_kept))

    def at(self, kept: Array) -> Distances:
        """The same for these indices, which rise."""
        start = integers(np.searchsorted(kept, self.start))
        return Distances(start, self.cell[kept], self.distance[kept])


def runs_of(start: Array, which: Array) -> tuple[Array, Array]:
    """Lists the members of some runs, where run k has the indices start[k] to start[k + 1].

    For each member in turn, returns the place of its run in `which`, and its index.
    """
    lengths = np.diff(start)[which]
    place = np.repeat(np.arange(len(which)), lengths)
    return place, np.arange(len(place)) + (start[which] - starts(lengths)[:-1])[place]


def _require_room(pairs: float) -> None:
    things = tr("pairs of a site and a cell within its reach")
    limits.require_within("SPACING", pairs, limits.PAIRS, things, limits.coarser_cells())


def cells_within(landscape: Landscape, radius: float) -> float:
    """About how many of the landscape's cells lie within `radius` of a site."""
    resistance, cheap = landscape.resistance, 0.0
    if resistance is not None:
        radius, cheap = radius / resistance.low, resistance.cheap_share**2 * len(landscape)
    return min(len(landscape), math.pi * (radius / landscape.cell_size + 1) ** 2 + cheap)


def site_batches(landscape: Landscape, count: int, radius: float) -> list[slice]:
    """Cuts `count` sites into runs whose pairs within `radius` are few enough to handle at once.

    Raises an InputError if there would be too many pairs in all.
    """
    per_site = cells_within(landscape, radius)
    _require_room(count * per_site)
    return batches(count, int(_PAIRS_PER_BATCH / per_site))


def batch_distances(landscape: Landscape, xy: Array, radius: float) -> Distances:
    """As `distances`, for one batch of sites on this thread."""
    cells, is_straight = len(landscape), landscape.resistance is None
    if is_straight and cells <= _MEASURED_PER_PAIR * cells_within(landscape, radius):
        squares = cdist(xy, landscape.xy, "sqeuclidean").ravel()
        near = np.flatnonzero(squares <= radius**2)
        start = integers(np.searchsorted(near, cells * np.arange(len(xy) + 1)))
        cell = near - np.repeat(cells * np.arange(len(xy)), np.diff(start))
        return Distances(start, cell.astype(np.uint32), np.sqrt(squares[near]))
    if landscape.resistance is None:
        found = cKDTree(xy).sparse_distance_matrix(landscape.tree, radius, output_type="ndarray")
        site, cell, distance = found["i"], found["j"], found["v"]
    else:
        site, cell, distance = landscape.resistance.pairs(xy, landscape.tree, radius)
    rows = sparse.csr_matrix((distance, (site, cell)), (len(xy), cells))
    return Distances(integers(rows.indptr), rows.indices.astype(np.uint32), floats(rows.data))


def distances(
    landscape: Landscape, xy: Array, radius: float, progress: Progress = SILENT
) -> Distances:
    """The cells within `radius` of each site `xy`, in the order of the cells, and their distances.

    Distances are straight, or least-cost if the landscape has resistance.
    """
    parts = map_threads(
        lambda batch: batch_distances(landscape, xy[batch], radius),
        site_batches(landscape, len(xy), radius),
        progress,
    )
    return Distances(
        starts(np.concatenate([np.diff(part.start) for part in parts])),
        np.concatenate([part.cell for part in parts]),
        np.concatenate([part.distance for part in parts]),
    )


def hazards(model: Model, heights: Array, pairs: Distances, slope: Array | None = None) -> Array:
    """Each pair's hazard per occasion, given each site's λ0 or g0 in `heights`.

    If `slope` is given, it receives the derivative of each log hazard by log σ.
    """
    value = np.empty(len(pairs.cell))
    slope = np.empty(0) if slope is None else slope
    fill_hazards(*model.curve, floats(heights), pairs.start, pairs.distance, value, slope)
    return value
