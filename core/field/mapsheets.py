"""Cuts a survey into map sheets at a scale that a team can walk by."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..geometry.spacing import typical_gap

_WALKING_SCALE = 50_000
_CLEAR_GAP = 0.007  # metres of paper between detectors, for their names to be read
_MOST_SHEETS = 80
_MARGIN = 0.08  # of a sheet, on each side
_ROUND_SCALES = np.outer(10.0 ** np.arange(9), [1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5]).ravel()


@dataclass(frozen=True, eq=False)
class MapSheet:
    bounds: Array
    scale: float
    """Metres of ground for each of paper."""

    @classmethod
    def round(cls, middle: Array, scale: float, paper: Array) -> MapSheet:
        return cls(middle + np.outer([-0.5, 0.5], scale * paper), scale)

    def holds(self, xy: Array) -> Array:
        return ((xy >= self.bounds[0]) & (xy <= self.bounds[1])).all(axis=1)


def overview(bounds: Array, paper: Array) -> MapSheet:
    """`paper` is the width and height of the map, in metres."""
    needed = max(float((np.ptp(bounds, axis=0) / paper).max()) / (1 - _MARGIN), 100)
    return MapSheet.round(bounds.mean(axis=0), _ROUND_SCALES[needed <= _ROUND_SCALES][0], paper)


def walking_sheets(xy: Array, whole: MapSheet, paper: Array) -> tuple[list[MapSheet], Array]:
    """The sheets, and that of each detector. There are none if the overview will do.

    `xy` is in visiting order, and so are the sheets.
    """
    wanted = min(_WALKING_SCALE, (typical_gap(xy) or np.inf) / _CLEAR_GAP)
    first = max(int(np.searchsorted(_ROUND_SCALES, wanted, "right")) - 1, 0)
    for scale in _ROUND_SCALES[first:][_ROUND_SCALES[first:] < whole.scale]:
        sheets: list[MapSheet] = []
        own, size = np.full(len(xy), -1), scale * paper * (1 - 2 * _MARGIN)
        while own.min() < 0 and len(sheets) < _MOST_SHEETS:
            members = _fullest_window(xy, np.flatnonzero(own < 0), size)
            own[members] = len(sheets)
            middle = (xy[members].min(axis=0) + xy[members].max(axis=0)) / 2
            sheets.append(MapSheet.round(middle, scale, paper))
        if own.min() >= 0:
            return sheets, own
    return [], np.full(len(xy), -1)


def _fullest_window(xy: Array, left: Array, size: Array) -> Array:
    """Of the detectors that are left, the most that fit in one window with the first of them."""
    steps = np.linspace(0, 1, 9)
    corners = xy[left[0]] - size * np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 1, 2)
    offsets = (xy[left] - corners) / size
    fits = ((offsets > -1e-9) & (offsets < 1 + 1e-9)).all(axis=2)
    return left[fits[fits.sum(axis=1).argmax()]]
