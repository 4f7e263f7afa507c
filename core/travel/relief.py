"""The time of a straight walk over an elevation raster, by Tobler's hiking function."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Array, floats
from ..errors import InputError
from ..geometry.raster import Raster
from ..runtime.jit import arrays, helper
from ..text import tr

LOWEST, HIGHEST = -450.0, 8900.0
"""Metres. Anything else is a code for no data."""

_SLOWING, _EASIEST_DESCENT = 3.5, 0.05  # Tobler (1993)
_STEEPEST = 3.0
_FINEST_PIXEL = 20.0  # metres. Smaller bumps are part of any walk.
_MOST_PIXELS = 60_000_000
_ROWS_READ_AT_ONCE = 256
_MOST_ANCHORS = 250_000


@arrays
class Relief(NamedTuple):
    """The raster's own pixels, as resampling would smooth the ground or put steps in it."""

    heights: Array  # empty on level ground
    anchors: Array  # (row, column, 2): where the points of a lattice lie among the pixels
    west: float
    south: float
    anchor_gap: float
    pixel: float  # in metres
    level_pace: float  # hours per metre
    usual_pace: float  # for ground that has no heights


def level_ground(speed: float) -> Relief:
    """Returns ground that is walked at `speed` km/h everywhere."""
    pace = 1 / (1000 * speed)
    return Relief(np.empty((0, 0), np.float32), np.empty((0, 0, 2)), 0.0, 0.0, 1.0, 0.0, pace, pace)


def read_relief(raster: Raster, bounds: Array, speed: float) -> Relief:
    """Returns the ground within `bounds`, for walking at `speed` km/h on the level."""
    gap = 1000.0
    while np.prod((bounds[1] - bounds[0]) / gap + 2) > _MOST_ANCHORS:
        gap *= 2
    xs, ys = (gap * np.arange(low // gap, high // gap + 2) for low, high in bounds.T)
    anchors = raster.position(np.stack(np.meshgrid(xs, ys), -1).reshape(-1, 2))
    anchors = np.where(np.isfinite(anchors), anchors, np.nan).reshape(len(ys), len(xs), 2)
    raster.require_some_data(anchors)
    low = np.floor(np.nanmin(anchors, axis=(0, 1))).clip(0, raster.size)
    high = np.ceil(np.nanmax(anchors, axis=(0, 1))).clip(0, raster.size)
    # Metres to the next pixel of a row, and of a column, which differ in a raster in degrees.
    east, north = np.diff(anchors, axis=1)[:-1], np.diff(anchors, axis=0)[:, :-1]
    metres = gap / np.nanmedian(np.hypot(east, north), axis=(0, 1))
    stride = max(_FINEST_PIXEL / metres.max(), math.sqrt(np.prod(high - low) / _MOST_PIXELS), 1)
    stride = math.ceil(stride)
    low -= low % stride
    heights = _heights(raster, low, ((high - low) // stride).astype(int), stride)
    if not np.isfinite(heights).any():
        message = tr(
            "“{0}” has no data from {1:,.0f} to {2:,.0f} in the study area. Choose heights in "
            "metres that cover it, and check the raster's CRS."
        )
        raise InputError(raster.parameter, message.format(raster.name, LOWEST, HIGHEST))
    metres *= stride
    return level_ground(speed)._replace(
        heights=heights,
        anchors=floats((anchors - low) / stride),
        west=float(xs[0]),
        south=float(ys[0]),
        anchor_gap=gap,
        pixel=float(f"{math.sqrt(metres.prod()):.2g}"),
    )


def heights_on(relief: Relief, xs: Array, ys: Array) -> Array:
    """Returns the heights of a lattice, as (row, column), with NaN where there are none."""
    up, across = np.meshgrid(ys - relief.south, xs - relief.west, indexing="ij")
    among = np.array([up, across]) / relief.anchor_gap
    pixels = [ndimage.map_coordinates(relief.anchors[..., at], among, order=1) for at in (1, 0)]
    return ndimage.map_coordinates(relief.heights, np.array(pixels) - 0.5, order=1, cval=np.nan)


def _heights(raster: Raster, low: Array, size: Array, stride: int) -> Array:
    columns, rows = size.tolist()
    heights = np.empty((rows, columns), np.float32)
    for first in range(0, rows if columns else 0, _ROWS_READ_AT_ONCE):
        count = min(_ROWS_READ_AT_ONCE, rows - first)
        corner = low + np.array([0, first * stride])
        strip = raster.read(corner, corner + stride * np.array([columns, count]), (count, columns))
        heights[first : first + count] = np.where(
            (strip >= LOWEST) & (strip <= HIGHEST), strip, np.nan
        )
    return heights


@helper
def _slowing(slope: float) -> tuple[float, float]:
    """How many times as long as on the level it takes to go up such a slope, and down it."""
    up = math.exp(_SLOWING * min(slope, _STEEPEST))
    if slope < _EASIEST_DESCENT:
        return up, 1 / up
    return up, up * math.exp(-2 * _SLOWING * _EASIEST_DESCENT)


@helper
def _among_pixels(relief: Relief, x: float, y: float) -> tuple[float, float]:
    across, up = (x - relief.west) / relief.anchor_gap, (y - relief.south) / relief.anchor_gap
    rows, columns, _ = relief.anchors.shape
    if not (0 <= across < columns - 1 and 0 <= up < rows - 1):
        return math.nan, math.nan
    column = _between(relief.anchors[:, :, 0], across, up)
    return column, _between(relief.anchors[:, :, 1], across, up)


@helper
def _between(values: Array, column: float, row: float) -> float:
    left, top = int(column), int(row)
    right, bottom = min(left + 1, values.shape[1] - 1), min(top + 1, values.shape[0] - 1)
    first = values[top, left] + (column - left) * (values[top, right] - values[top, left])
    second = values[bottom, left] + (column - left) * (values[bottom, right] - values[bottom, left])
    return first + (row - top) * (second - first)


@helper
def _height(heights: Array, column: float, row: float) -> float:
    if not (0 <= column < heights.shape[1] + 0.5 and 0 <= row < heights.shape[0] + 0.5):
        return math.nan
    column, row = min(column, heights.shape[1]) - 0.5, min(row, heights.shape[0]) - 0.5
    return _between(heights, max(column, 0.0), max(row, 0.0))


@helper
def step_hours(
    relief: Relief, x0: float, y0: float, x1: float, y1: float
) -> tuple[float, float, float]:
    """The hours of a straight step and of the step back, and its metres that have no heights."""
    metres = math.hypot(x1 - x0, y1 - y0)
    if relief.heights.size == 0 or metres == 0:
        return metres * relief.level_pace, metres * relief.level_pace, 0.0
    column, row = _among_pixels(relief, x0, y0)
    last_column, last_row = _among_pixels(relief, x1, y1)
    pieces = math.ceil(2 * metres / relief.pixel)
    across, down, run = (last_column - column) / pieces, (last_row - row) / pieces, metres / pieces
    there = back = unknown = 0.0
    height = _height(relief.heights, column, row)
    for piece in range(1, pieces + 1):
        next_height = _height(relief.heights, column + piece * across, row + piece * down)
        rise, height = next_height - height, next_height
        if math.isnan(rise):
            unknown += run
            continue
        ascent, descent = _slowing(abs(rise) / run)
        there += ascent if rise > 0 else descent
        back += descent if rise > 0 else ascent
    level, rest = run * relief.level_pace, unknown * relief.usual_pace
    return there * level + rest, back * level + rest, unknown
