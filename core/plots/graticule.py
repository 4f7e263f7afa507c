"""What places a map on the ground: its coordinates, its scale bar and its north arrow."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..arrays import Array
from ..geometry.crs import DEGREES, crs_name, transformation
from ..text import tr
from . import palette

STRIP = 26.0
"""The points at the foot of a map that are kept clear for the scale bar and the arrow."""
_POINTS_PER_TICK = 80
_UPRIGHT = math.radians(4)  # Grid north is this near true north throughout a UTM zone.


def _round_values(low: float, high: float, most: int) -> Array:
    values = MaxNLocator(max(most, 2), steps=[1, 2, 5, 10]).tick_values(low, high)
    return values[(low <= values) & (values <= high)]


class Graticule:
    """The coordinates of a plane: its own metres, or degrees if it has no name to look up."""

    def __init__(self, crs: str) -> None:
        """An empty `crs` is a local grid."""
        self._name, self._is_local = crs and crs_name(crs), not crs
        has_gdal = self._name != crs
        self._to_degrees = transformation(crs, DEGREES, "CRS") if has_gdal else None

    @property
    def name(self) -> str:
        """What the coordinates on the axes are."""
        if self._is_local:
            return tr("Local grid, in metres")
        if self._name:
            return tr("{0}, in metres").format(self._name)
        return tr("Longitude and latitude (WGS 84)")

    def draw(self, axes: Any, bounds: Array, scale: float) -> None:
        """Labels `axes`, which show `bounds` at `scale` points to the metre."""
        for index, axis in enumerate((axes.xaxis, axes.yaxis)):
            most = round(np.ptp(bounds[:, index]) * scale / _POINTS_PER_TICK) + 1
            if self._is_local or self._name:
                places = _round_values(bounds[0, index], bounds[1, index], most)
                labels = [f"{place + 0.0:.10g}" for place in places]
            else:
                places, labels = self._degrees_along(bounds, index, most)
            axis.set_ticks(places)
            axis.set_ticklabels(labels, **({"rotation": 90, "va": "center"} if index else {}))
        _scale_bar(axes, bounds, scale)
        if not self._is_local:  # Nothing says that a local grid's y runs north.
            self._north_arrow(axes, bounds, scale)

    def _degrees_along(self, bounds: Array, index: int, most: int) -> tuple[Array, list[str]]:
        """Where round longitudes cross the lower edge, or latitudes the left one."""
        edge = np.tile(bounds[0], (33, 1))
        edge[:, index] = np.linspace(*bounds[:, index], len(edge))
        degrees = np.degrees(np.unwrap(np.radians(self._in_degrees(edge)[:, index])))
        if not np.all(np.diff(degrees) > 0):  # Round a pole, no one number fits a place on an edge.
            return np.empty(0), []
        ticks = _round_values(degrees[0], degrees[-1], most)
        signed = np.round((ticks + 180) % 360 - 180, 7)
        labels = [f"{abs(tick):.10g}°{('EW', 'NS')[index][int(tick < 0)]}" for tick in signed]
        return np.interp(ticks, degrees, edge[:, index]), labels

    def _in_degrees(self, xy: Array) -> Array:
        return self._to_degrees(xy) if self._to_degrees else np.full(xy.shape, np.nan)

    def _north_arrow(self, axes: Any, bounds: Array, scale: float) -> None:
        latitude = self._in_degrees(bounds.mean(axis=0) + np.array([[0, 0], [9, 0], [0, 9]]))[:, 1]
        bearing = math.atan2(*(latitude[1:] - latitude[0]))
        bearing = bearing if abs(bearing) > _UPRIGHT else 0.0
        sin, cos = math.sin(bearing), math.cos(bearing)
        outline = np.array([[0, 8], [4, -8], [0, -4], [-4, -8]]) @ [[cos, -sin], [sin, cos]]
        centre = np.array([bounds[1, 0] - 13 / scale, bounds[0, 1] + STRIP / 2 / scale])
        axes.fill(*(centre + outline / scale).T, color=palette.FIXED, linewidth=0, zorder=6)
        style = {"size": 9, "ha": "right", "va": "center", "zorder": 6}
        axes.text(centre[0] - 9 / scale, centre[1], tr("N"), **style)


def _scale_bar(axes: Any, bounds: Array, scale: float) -> None:
    longest = np.ptp(bounds[:, 0]) / 4
    power = 10.0 ** math.floor(math.log10(longest))
    metres = max(step * power for step in (1, 2, 5) if step * power <= longest * (1 + 1e-9))
    left, level = bounds[0] + np.array([9, STRIP / 2]) / scale
    for end, colour, width in ((1, palette.FIXED, 4.5), (0.5, "white", 2.8)):
        xs = left + metres * np.array([0.02 * (end < 1), end])
        axes.plot(xs, [level] * 2, color=colour, lw=width, solid_capstyle="butt", zorder=6)
    label = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    axes.text(left + metres + 5 / scale, level, label, size=9, va="center", zorder=6)
