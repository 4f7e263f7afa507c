"""Reads a raster at points or averaged over cells, a tile at a time and only where needed."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..arrays import Array
from ..errors import InputError
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..text import tr
from .rasterfile import is_within

_TILE = 768
_PIXELS_READ_IN_FULL = 50_000_000
_FEWEST_PIXELS_ACROSS_CELL = 9
_PIXELS_SEARCHED = 4_000_000
# In pixels. A point on an edge must not change pixel with the rounding of a reprojection.
_NUDGE = np.array([1.0e-3, 1.1e-3])


class Averages(NamedTuple):
    """A raster averaged over cells, with an entry for each cell."""

    mean: Array
    """The mean over the part of the cell that has data; NaN if none has."""
    share: Array
    """The share of the cell that has data."""
    is_known: Array
    """Whether the cell has data at its centre, or in half of its area."""


class Raster:
    """Band 1, with NaN for no data. A subclass says where its pixels are, and reads them."""

    def __init__(self, parameter: str, name: str, size: Array, progress: Progress = SILENT) -> None:
        """`size` is columns and rows. `parameter` is the one that messages blame."""
        self.parameter, self.name, self.size, self._progress = parameter, name, size, progress

    def position(self, xy: Array) -> Array:
        """Returns where points of the working plane lie, in pixels from the raster's corner."""
        raise NotImplementedError

    def read(self, low: Array, high: Array, shape: tuple[int, int]) -> Array:
        """Returns the pixels between the corners `low` and `high`, thinned to `shape`."""
        raise NotImplementedError

    def checked(self, pixels: Array | None, no_data: Sequence[tuple[float, float]]) -> Array:
        """Returns the pixels that a subclass has read, with NaN in the `no_data` ranges.

        `pixels` of None means that reading failed, and raises an InputError.
        """
        if pixels is None:
            message = tr("“{0}” cannot be read as numbers. Check that the file opens in QGIS.")
            raise InputError(self.parameter, message.format(self.name))
        missing = ~np.isfinite(pixels)
        for least, most in no_data:
            missing |= is_within(pixels, least, most)
        return np.where(missing, np.nan, pixels)

    def require_some_data(self, values: Array) -> None:
        """Raises an InputError if all the values that were read from this raster are missing."""
        if not np.isfinite(values).any():
            message = tr(
                "“{0}” has no data in the study area. Choose a raster that covers it, and check "
                "the raster's CRS and no-data value."
            )
            raise InputError(self.parameter, message.format(self.name))

    def at(self, xy: Array, fill: bool = False) -> Array:
        """Returns the raster's value at each point, or NaN where it has no data.

        With `fill`, a point without data takes the value of the nearest pixel that has.
        """
        centre = self.position(xy) + _NUDGE
        values = np.full(len(xy), np.nan)
        for members, pixels, box_centres, _ in self._windows(centre, np.zeros_like(centre), 1.0):
            values[members] = _pixels_at(pixels, box_centres)
        lacking = np.flatnonzero(np.isnan(values) & np.isfinite(centre).all(axis=1))
        if fill and len(lacking):
            metres = 1 / self._half_cell(xy[lacking[:1]], 2.0)[0]
            for members in self._tiles(centre[lacking].clip(0, self.size), lacking, _TILE):
                values[members] = self._nearest(centre[members], metres / metres.min())
        return values

    def _nearest(self, centre: Array, aspect: Array) -> Array:
        """Returns the value of the nearest pixel with data to each position.

        The window that is searched widens until no pixel outside it could be nearer.
        """
        values = np.full(len(centre), np.nan)
        pending = np.arange(len(centre))
        margin = 16
        while len(pending):
            inner = centre[pending].clip(0, self.size)
            low = np.floor(inner.min(axis=0) - margin).clip(0)
            high = np.minimum(np.ceil(inner.max(axis=0) + margin), self.size)
            pixels, scale = self._window(
                low, high, math.sqrt((high - low).prod() / _PIXELS_SEARCHED)
            )
            is_whole = np.all(high - low == self.size)
            known = np.isfinite(pixels)
            row, column = np.nonzero(known & ~ndimage.binary_erosion(known))
            is_done = np.full(len(pending), is_whole)
            if len(row):
                edge_of_data = cKDTree(
                    (low + (np.column_stack([column, row]) + 0.5) / scale) * aspect
                )
                gap, nearest = edge_of_data.query(centre[pending] * aspect)
                values[pending] = pixels[row[nearest], column[nearest]]
                is_done |= gap**2 <= (((centre[pending] - inner) * aspect) ** 2).sum(1) + margin**2
            pending, margin = pending[~is_done], 4 * margin
        return values

    def means(self, xy: Array, cell_size: float) -> Averages:
        """Returns the raster's averages over square cells centred at `xy`.

        They are weighted by area, and exact for part pixels. A cell no larger than a pixel takes
        the value at its centre.
        """
        centre, half = self.position(xy), self._half_cell(xy, cell_size)
        across = 2 * float(np.median(half))
        surplus = math.sqrt(len(xy) * across**2 / _PIXELS_READ_IN_FULL)
        stride = max(1.0, min(surplus, across / _FEWEST_PIXELS_ACROSS_CELL))
        mean, middle = np.full((2, len(xy)), np.nan)
        share = np.zeros(len(xy))
        for members, pixels, box_centres, half_sizes in self._windows(centre, half, stride):
            known = np.isfinite(pixels)
            middle[members] = _pixels_at(pixels, box_centres + _NUDGE)
            if known.any():
                lowest, highest = np.nanmin(pixels), np.nanmax(pixels)
                share[members] = covered = _box_means(known, box_centres, half_sizes)
                excess = _box_means(np.where(known, pixels - lowest, 0.0), box_centres, half_sizes)
                # Rounding in the table must not turn a patch of zeros into tiny numbers.
                excess[excess < 1e-9 * (highest - lowest)] = 0.0
                mean[members] = lowest + excess / np.where(covered > 1e-6, covered, np.nan)
        mean = np.where((half <= 0.5001).all(axis=1) & np.isfinite(middle), middle, mean)
        return Averages(mean, share, np.isfinite(mean) & (np.isfinite(middle) | (share >= 0.5)))

    def class_shares(self, xy: Array, cell_size: float) -> dict[int, Array]:
        """Returns, for each class code, the share that it covers of each cell centred at `xy`.

        Raises an InputError if the values are not whole numbers, or are too many.
        """
        shares: dict[int, Array] = {}
        windows = self._windows(self.position(xy), self._half_cell(xy, cell_size), 1.0)
        for members, pixels, box_centres, half_sizes in windows:
            codes = np.unique(pixels[np.isfinite(pixels)])
            if np.any(codes % 1) or len({*shares, *codes}) > limits.COVER_CLASSES:
                message = tr(
                    "“{0}” does not hold class codes: they are whole numbers, at most {1} of them. "
                    "Reclassify it, or give it as a density covariate."
                )
                raise InputError(self.parameter, message.format(self.name, limits.COVER_CLASSES))
            for code in codes.astype(np.int64).tolist():
                share = _box_means(pixels == code, box_centres, half_sizes)
                if share.max() > 1e-6:
                    shares.setdefault(code, np.zeros(len(xy)))[members] = share * (share > 1e-6)
        return shares

    def _half_cell(self, xy: Array, cell_size: float) -> Array:
        """Returns half of each cell's width and height, in pixels.

        The box that stands for a cell has the cell's size, but the raster's orientation.
        """
        centre = self.position(xy)
        east, north = (self.position(xy + step) - centre for step in np.eye(2) * cell_size / 2)
        half = np.nan_to_num(np.hypot(east, north))
        # A cell beside the antimeridian has a neighbour at the raster's other end.
        return np.minimum(half, 2 * np.median(half, axis=0)).clip(1e-9)

    def _tiles(self, centre: Array, rows: Array, side: float) -> list[Array]:
        tile = (centre // side).astype(np.int64) @ [1, 2**24]
        order = np.argsort(tile, kind="stable")
        return np.split(rows[order], np.flatnonzero(np.diff(tile[order])) + 1) if len(rows) else []

    def _window(self, low: Array, high: Array, stride: float) -> tuple[Array, Array]:
        """Returns a window's pixels, and how many of them span one pixel of the raster."""
        self._progress.check()
        columns, rows = (math.ceil(count / max(stride, 1.0)) for count in high - low)
        return self.read(low, high, (rows, columns)), np.array([columns, rows]) / (high - low)

    def _windows(self, centre: Array, half: Array, stride: float) -> Iterator[tuple[Array, ...]]:
        """Yields, for each tile, the boxes that are in it and the pixels that they need.

        That is the boxes' indices, the pixels, and the boxes' centres and half sizes in those.
        """
        with np.errstate(invalid="ignore"):
            meets = ((centre + half >= 0) & (centre - half < self.size)).all(axis=1)
        for members in self._tiles(centre[meets], np.flatnonzero(meets), _TILE * stride):
            box_centres, half_sizes = centre[members], half[members]
            low = np.floor((box_centres - half_sizes).min(axis=0)).clip(0, self.size - 1)
            high = (np.floor((box_centres + half_sizes).max(axis=0)) + 1).clip(low + 1, self.size)
            pixels, scale = self._window(low, high, stride)
            yield members, pixels, (box_centres - low) * scale, half_sizes * scale


def _pixels_at(pixels: Array, position: Array) -> Array:
    size = np.array(pixels.shape[::-1])
    column, row = position.clip(0, size - 1).astype(np.int64).T
    return np.where(((position >= 0) & (position < size)).all(axis=1), pixels[row, column], np.nan)


def _box_means(image: Array, centre: Array, half: Array) -> Array:
    """Returns the image's mean in each box, from a summed-area table.

    What lies outside the image counts as zero.
    """
    size = np.array(image.shape[::-1])
    table = np.zeros((size[1] + 1, size[0] + 1))
    total = np.zeros(len(centre))
    np.cumsum(np.cumsum(image, axis=0), axis=1, out=table[1:, 1:])
    for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        corner = (centre + half * signs).clip(0, size).T[::-1]
        total += math.prod(signs) * ndimage.map_coordinates(table, corner, order=1, mode="nearest")
    return total / (4 * half.prod(axis=1))
