"""Cuts mask cells into pieces of uniform ground, so that their size changes no answer.

Density covariates are means over squares that belong to the study, not to the mask. A cell that
an edge crosses, be it the region's, a lake's or that of a raster's data, is sampled at points.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..choices import MissingData
from ..errors import InputError
from ..geometry.area import Polygons
from ..geometry.lattice import Lattice
from ..geometry.raster import Raster
from ..text import tr
from .assumptions import Study

_GOLDEN = (5**0.5 - 1) / 2
_FIBONACCI = (8, 13, 21, 34, 55, 89, 144, 233)
_EDGE_POINTS = 400_000
_SLIVER = 1e-4


def spread_points(centres: Array, side: float, count: int) -> Array:
    """Returns `count` evenly spread points in each square with these centres, square by square.

    Each square's points are shifted differently, so that they cannot all miss a stripe of ground.
    """
    steps = np.arange(count)
    shift = np.rint(centres / side + 0.123) @ [_GOLDEN, 2**0.5 - 1] % 1
    across = (steps + 0.5) / count + 0 * shift[:, None]
    up = (np.argsort(np.argsort(steps * _GOLDEN % 1)) + 0.5) / count
    up = (up + np.floor(shift[:, None] * count) / count) % 1
    return (centres[:, None] + side * (np.stack([across, up], axis=-1) - 0.5)).reshape(-1, 2)


def points_each(affordable: float) -> int:
    """Returns the most points per square, a Fibonacci number, that is `affordable`; at least 8."""
    return max(count for count in _FIBONACCI if count <= max(affordable, _FIBONACCI[0]))


class Samples(NamedTuple):
    """Parts of cells, each within one square: its cell, the square's centre and its share."""

    cell: Array
    xy: Array
    share: Array


@dataclass(frozen=True, eq=False)
class Squares:
    """The squares that the mask touches, and each density covariate's mean in them."""

    xy: Array
    side: float
    values: Array
    """The mean of each covariate in each square, as (square, covariate)."""
    data_share: Array
    """The share of each square with data, in the raster that has least. Filled gaps count."""
    is_known: Array
    """Whether each square has enough data in every raster. Filled gaps count as data."""

    @classmethod
    def read(cls, xy: Array, side: float, rasters: Sequence[Raster], fill: bool) -> Squares:
        """Averages the rasters over the squares centred at `xy`.

        A square with little data takes the nearest square's mean, since its own would be
        unreliable. With `fill`, such a square also counts as having data.
        """
        values, share = np.empty((len(xy), len(rasters))), np.ones(len(xy))
        is_known = np.ones(len(xy), bool)
        for column, raster in zip(values.T, rasters):
            means = raster.means(xy, side)
            raster.require_some_data(means.mean)
            has_enough = means.share >= min(0.5, means.share.max())
            column[:] = means.mean
            if not has_enough.all():
                # The offset breaks ties the same way on any mask.
                nearest = cKDTree(xy[has_enough]).query(
                    xy[~has_enough] + side * np.array([3e-4, 1e-4])
                )[1]
                column[~has_enough] = column[has_enough][nearest]
            if not fill:
                share = np.minimum(share, means.share)
                is_known = is_known & means.is_known
        return cls(xy, side, values, share, is_known)

    def index(self, xy: Array) -> Array:
        """Returns the index of the square that each point is in."""
        return self._tree.query(xy)[1] if self.values.size else np.zeros(len(xy), np.int64)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.xy)


@dataclass(frozen=True, eq=False)
class Cutting:
    """The pieces of a mask, in the order of their cells. Cells without habitat have none."""

    cell: Array
    """The index of each piece's cell."""
    share: Array
    """The share of its cell that each piece covers."""
    in_region: Array
    square: Array
    """The index of each piece's square in `squares`."""
    code: Array
    """Each piece's land-cover code, or 0 if there is no land cover."""
    surface: Array
    """The mean of the density surface in each piece, or 1 if there is none."""
    squares: Squares
    lacking: Array
    """For each cell, the share that was lost for want of data."""


@dataclass(frozen=True, eq=False)
class Cutter:
    """Cuts the cells centred at `xy` into pieces, by a study's polygons and rasters."""

    study: Study
    xy: Array
    cell_size: float
    corner: Array | None
    """A corner of the squares' lattice, or None if the cells are the squares."""
    is_whole: bool
    """Whether a cell is all habitat or none, as in a mask that the user sees."""
    covariates: Sequence[Raster]
    land_cover: Raster | None
    surface: Raster | None

    @property
    def _fills(self) -> bool:
        return self.study.missing_data == MissingData.NEAREST

    def _overlaps(self) -> tuple[Samples, Array]:
        """Each cell's overlaps with the squares, and the squares' centres."""
        count, side = len(self.xy), self.study.grain
        if self.corner is None or side is None:
            return Samples(np.arange(count), self.xy, np.ones(count)), self.xy
        width = self.cell_size / side
        low = (self.xy - self.corner) / side - width / 2
        steps = np.floor(low + _SLIVER)[..., None] + np.arange(math.ceil(width - _SLIVER) + 1)
        ends = np.minimum(steps + 1, low[..., None] + width)
        shares = (ends - np.maximum(steps, low[..., None])) / width
        shares[shares < _SLIVER] = 0
        shares /= shares.sum(axis=-1, keepdims=True)
        both = shares[:, 0, :, None] * shares[:, 1, None, :]
        cell, column, row = np.nonzero(both)
        index = np.column_stack([steps[cell, 0, column], steps[cell, 1, row]])
        first = np.unique(index @ [1, 2.0**26], return_index=True)[1]
        centres = self.corner + side * (index + 0.5)
        return Samples(cell, centres, both[cell, column, row]), centres[first]

    def _crossed_by(self, polygons: Polygons | None) -> Array:
        if polygons is None or self.is_whole:
            return np.zeros(len(self.xy), bool)
        lattice = Lattice.around_cells(self.xy, self.cell_size, self.cell_size)
        edges = polygons.near(lattice.bounds)
        marked = np.zeros(lattice.shape, bool)
        if edges.paths:
            step = max(self.cell_size / 8, edges.length / 2e6)
            marked[lattice.nearest(np.vstack([*edges.paths, edges.points_every(step)]))] = True
        return marked[lattice.nearest(self.xy)]

    def _habitat(self, xy: Array) -> tuple[Array, Array]:
        """Which places the polygons leave as habitat, and which are in the region."""
        study = self.study
        area = study.region or study.surroundings
        in_region = np.ones(len(xy), bool) if area is None else area.contains(xy)
        is_open = in_region | (study.buffer != 0) | (study.mask is not None)
        if study.non_habitat is not None:
            is_open &= ~study.non_habitat.contains(xy)
        return is_open, in_region

    def _cell_means(self) -> tuple[dict[int, Array], Array, Array, Array]:
        """Returns four summaries of the land cover and density surface in each cell.

        They are each code's share, the surface's mean, the share with data, and whether that is
        enough.
        """
        count = len(self.xy)
        codes, surface, share = {0: np.ones(count)}, np.ones(count), np.ones(count)
        is_known = np.ones(count, bool)
        if self.land_cover is not None:
            codes = self.land_cover.class_shares(self.xy, self.cell_size)
            self.land_cover.require_some_data(np.zeros(len(codes)))
            share = np.sum(list(codes.values()), axis=0)
            is_known = share >= 0.5
            codes = {
                code: code_share / np.maximum(share, 1e-9) for code, code_share in codes.items()
            }
        if self.surface is not None:
            surface, share, is_known = self.surface.means(self.xy, self.cell_size)
            self.surface.require_some_data(surface)
        return codes, surface, share, is_known

    def _whole_cells(self, overlaps: Samples, kept: Array, means: tuple) -> list[Array]:
        codes, surface, in_region = means
        shares = np.array(list(codes.values())).T[overlaps.cell] * kept[overlaps.cell, None]
        row, column = np.nonzero(shares)
        cell = overlaps.cell[row]
        share = overlaps.share[row] * shares[row, column]
        code = np.array(list(codes))[column]
        return [cell, overlaps.xy[row], share, in_region[cell], code, surface[cell]]

    def _by_points(self, cells: Array, in_region: Array) -> tuple[list[Array], Array]:
        """Samples these cells at points.

        Returns the pieces, and every cell's share without data.
        """
        per_cell = min(points_each(_EDGE_POINTS / max(len(cells), 1)), 89)
        cell = np.repeat(cells, per_cell)
        xy = spread_points(self.xy[cells], self.cell_size, per_cell)
        is_open, inside = self._habitat(xy)
        if self.is_whole or self.study.region is None:
            inside = in_region[cell]
        is_open |= self.is_whole
        cell, xy, inside = cell[is_open], xy[is_open], inside[is_open]
        code, surface = (
            np.full(len(xy), otherwise) if raster is None else raster.at(xy, self._fills)
            for raster, otherwise in ((self.land_cover, 0.0), (self.surface, 1.0))
        )
        has_data = np.isfinite(code + surface)
        for raster in () if self._fills else self.covariates:
            has_data &= np.isfinite(raster.at(xy))
        columns = cell, xy, np.full(len(xy), 1 / per_cell), inside, np.nan_to_num(code), surface
        lacking = np.bincount(cell, ~has_data, len(self.xy)) / per_cell
        return [column[has_data] for column in columns], lacking

    def cut(self) -> Cutting:
        """Returns the pieces of all cells, or raises an InputError if no habitat is left."""
        count = len(self.xy)
        overlaps, centres = self._overlaps()
        side = self.cell_size if self.corner is None else self.study.grain or self.cell_size
        squares = Squares.read(centres, side, self.covariates, self._fills)
        codes, surface, share, is_known = self._cell_means()
        is_open, in_region = self._habitat(self.xy)
        is_mixed = self._crossed_by(self.study.region) | self._crossed_by(self.study.non_habitat)
        if self._fills:
            is_mixed |= (share < 1 - _SLIVER) & is_open
        elif self.is_whole:
            is_known = is_known & squares.is_known[squares.index(self.xy)]
        else:
            overlap_with_data = overlaps.share * squares.data_share[squares.index(overlaps.xy)]
            share = np.minimum(share, np.bincount(overlaps.cell, overlap_with_data, count))
            is_known = share > _SLIVER
            is_mixed |= is_known & (share < 1 - _SLIVER)
        kept = is_open & is_known & ~is_mixed
        whole = self._whole_cells(overlaps, kept, (codes, surface, in_region))
        sampled, lacking = self._by_points(np.flatnonzero(is_mixed), in_region)
        cell, xy, share, in_region, code, surface = map(np.concatenate, zip(whole, sampled))
        if not len(cell):
            if not is_open.any() and self.study.non_habitat is not None:
                raise InputError(
                    "NON_HABITAT", tr("It covers the whole mask. Choose other polygons.")
                )
            message = tr("No cell has data in every raster. Choose rasters that overlap.")
            raise InputError("DENSITY_RASTERS", message)
        square = squares.index(xy)
        label = np.unique(code, return_inverse=True)[1]
        key = ((cell * len(centres) + square) * (label.max() + 1) + label) * 2 + in_region
        _, first, piece = np.unique(key, return_index=True, return_inverse=True)
        area = np.bincount(piece, share)
        return Cutting(
            cell=cell[first],
            share=area,
            in_region=in_region[first],
            square=square[first],
            code=code[first].astype(np.int64),
            surface=np.bincount(piece, share * surface) / area,
            squares=squares,
            lacking=lacking + (is_open & ~is_known & ~is_mixed),
        )
