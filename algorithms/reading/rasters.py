"""Reads rasters at points or averaged over cells, a tile at a time and only where needed."""

from __future__ import annotations

import math

import numpy as np
from qgis.core import QgsRectangle
from scipy import ndimage

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.runtime.progress import Progress
from ...core.text import tr
from ...ui import compat
from .frame import Frame
from .snapshot import RasterSource

_TILE = 768
_PIXELS_READ_IN_FULL = 50_000_000
_FEWEST_PIXELS_ACROSS_CELL = 9


def sample(
    raster: RasterSource, frame: Frame, xy: Array, progress: Progress, cell_size: float = 0.0
) -> Array:
    """Band 1 at each point or, given a `cell_size`, averaged over the cell. NaN is no data."""
    provider = raster.provider
    size = np.array([provider.xSize(), provider.ySize()])
    if not size.all():
        message = tr("“{0}” has no pixels of its own, as a web map has not. Save it as a GeoTIFF.")
        raise InputError(raster.parameter, message.format(raster.name))
    frame.require_usable(raster.crs, raster.parameter)
    centre = _pixel_position(raster, frame, xy)
    half = np.zeros_like(centre)
    if cell_size:
        # The box that stands for a cell has its size, but the raster's orientation.
        east, north = (
            _pixel_position(raster, frame, xy + step) - centre for step in np.eye(2) * cell_size / 2
        )
        half = np.nan_to_num(np.hypot(east, north))
        # A cell beside the antimeridian has a neighbour at the raster's other end.
        half = np.minimum(half, 2 * np.median(half, axis=0))
        half[(half <= 0.5001).all(axis=1)] = 0
    with np.errstate(invalid="ignore"):
        covered = np.flatnonzero(((centre + half >= 0) & (centre - half < size)).all(axis=1))
    values = np.full(len(xy), np.nan)
    if not len(covered):
        return values

    across = 2 * float(np.median(half[covered]))
    surplus = math.sqrt(len(covered) * across**2 / _PIXELS_READ_IN_FULL)
    stride = max(1.0, min(surplus, across / _FEWEST_PIXELS_ACROSS_CELL))
    tile = (centre[covered] // (_TILE * stride)).astype(np.int64) @ [1, 2**24]
    order = np.argsort(tile, kind="stable")
    for members in np.split(covered[order], np.flatnonzero(np.diff(tile[order])) + 1):
        progress.check()
        low = np.floor((centre[members] - half[members]).min(axis=0)).clip(0, size - 1)
        high = (np.floor((centre[members] + half[members]).max(axis=0)) + 1).clip(low + 1, size)
        pixels = _read_window(raster, low, high, stride)
        scale = np.array(pixels.shape[::-1]) / (high - low)
        values[members] = _box_means(pixels, (centre[members] - low) * scale, half[members] * scale)
    return values


def _pixel_position(raster: RasterSource, frame: Frame, xy: Array) -> Array:
    provider = raster.provider
    extent = provider.extent()
    x, y = frame.from_metres(xy, raster.crs).T
    east = x - extent.xMinimum()
    if frame.is_located and raster.crs.isGeographic():
        spare = max(360 - extent.width(), 0) / 2
        east = (east + spare) % 360 - spare
    across = east / extent.width() * provider.xSize()
    return np.column_stack([across, (extent.yMaximum() - y) / extent.height() * provider.ySize()])


def _read_window(raster: RasterSource, low: Array, high: Array, stride: float) -> Array:
    provider = raster.provider
    extent = provider.extent()
    width, height = extent.width() / provider.xSize(), extent.height() / provider.ySize()
    west, north = extent.xMinimum(), extent.yMaximum()
    window = QgsRectangle(
        west + low[0] * width,
        north - high[1] * height,
        west + high[0] * width,
        north - low[1] * height,
    )
    columns, rows = (math.ceil(count / stride) for count in high - low)
    block = provider.block(1, window, columns, rows)
    if block is None or not block.isValid() or not block.convert(compat.FLOAT64):
        message = tr("“{0}” cannot be read as numbers. Check that the file opens in QGIS.")
        raise InputError(raster.parameter, message.format(raster.name))
    pixels = np.frombuffer(bytes(block.data()), np.float64).reshape(rows, columns).copy()
    missing = ~np.isfinite(pixels)
    if block.hasNoDataValue():
        blank = block.noDataValue()
        missing |= np.abs(pixels - blank) <= 1e-7 * abs(blank)
    for span in provider.userNoDataValues(1):
        missing |= ~(pixels < span.min()) & ~(pixels > span.max())
    pixels[missing] = np.nan
    return pixels


def _box_means(pixels: Array, centre: Array, half: Array) -> Array:
    """Area-weighted means, exact for part pixels, from a summed-area table.

    A box has data if its centre has, or at least half of its area.
    """
    size = np.array(pixels.shape[::-1])
    column, row = centre.clip(0, size - 1).astype(np.int64).T
    values = np.where(((centre >= 0) & (centre < size)).all(axis=1), pixels[row, column], np.nan)
    known = np.isfinite(pixels)
    if not half.any() or not known.any():
        return values

    def box_sums(image: Array) -> Array:
        table = np.zeros((size[1] + 1, size[0] + 1))
        np.cumsum(np.cumsum(image, axis=0), axis=1, out=table[1:, 1:])
        total = np.zeros(len(centre))
        for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            corner = (centre + half * signs).clip(0, size).T[::-1]
            total += math.prod(signs) * ndimage.map_coordinates(
                table, corner, order=1, mode="nearest"
            )
        return total

    lowest, highest = np.nanmin(pixels), np.nanmax(pixels)
    area, excess = box_sums(known), box_sums(np.where(known, pixels - lowest, 0.0))
    enough = (area > 1e-6) & (np.isfinite(values) | (area >= 2 * half.prod(axis=1)))
    # Rounding in the table must not turn a patch of zeros into tiny numbers.
    excess[excess < 1e-9 * (highest - lowest)] = 0.0
    values[enough] = lowest + excess[enough] / area[enough]
    return values


def require_some_data(raster: RasterSource, values: Array) -> None:
    if not np.isfinite(values).any():
        message = tr(
            "“{0}” has no data in the study area. Choose a raster that covers it, and check the "
            "raster's CRS and no-data value."
        )
        raise InputError(raster.parameter, message.format(raster.name))
