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
    """The ground that one printed map shows, and its scale."""

    bounds: Array
    scale: float
    """The metres of ground for each metre of paper."""

    @classmethod
    def centred_on(cls, middle: Array, scale: float, paper: Array) -> MapSheet:
        """Returns the sheet centred on `middle`.

        `paper` is the map's width and height in metres.
        """
        return cls(middle + np.outer([-0.5, 0.5], scale * paper), scale)

    def holds(self, xy: Array) -> Array:
        """Returns whether each point is on the sheet."""
        return ((xy >= self.bounds[0]) & (xy <= self.bounds[1])).all(axis=1)


def overview(bounds: Array, paper: Array) -> MapSheet:
    """Returns the most detailed sheet at a round scale that shows all of `bounds`.

    `paper` is the width and height of the map, in metres.
    """
    needed = max(float((np.ptp(bounds, axis=0) / paper).max()) / (1 - _MARGIN), 100)
    return MapSheet.centred_on(
        bounds.mean(axis=0), _ROUND_SCALES[needed <= _ROUND_SCALES][0], paper
    )


def walking_sheets(xy: Array, whole: MapSheet, paper: Array) -> tuple[list[MapSheet], Array]:
    """Returns detailed sheets that cover the detectors, and the index of each detector's sheet.

    `xy` is in visiting order, and so are the sheets. If the overview, `whole`, will do, there are
    no sheets and every index is −1.
    """
    wanted = min(_WALKING_SCALE, (typical_gap(xy) or np.inf) / _CLEAR_GAP)
    first = max(int(np.searchsorted(_ROUND_SCALES, wanted, "right")) - 1, 0)
    for scale in _ROUND_SCALES[first:][_ROUND_SCALES[first:] < whole.scale]:
        sheets: list[MapSheet] = []
        sheet_of = np.full(len(xy), -1)
        size = scale * paper * (1 - 2 * _MARGIN)
        while sheet_of.min() < 0 and len(sheets) < _MOST_SHEETS:
            members = _fullest_window(xy, np.flatnonzero(sheet_of < 0), size)
            sheet_of[members] = len(sheets)
            middle = (xy[members].min(axis=0) + xy[members].max(axis=0)) / 2
            sheets.append(MapSheet.centred_on(middle, scale, paper))
        if sheet_of.min() >= 0:
            return sheets, sheet_of
    return [], np.full(len(xy), -1)


def _fullest_window(xy: Array, unplaced: Array, size: Array) -> Array:
    """Returns the most `unplaced` detectors that fit in one window with the first of them."""
    steps = np.linspace(0, 1, 9)
    corners = xy[unplaced[0]] - size * np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 1, 2)
    offsets = (xy[unplaced] - corners) / size
    fits = ((offsets > -1e-9) & (offsets < 1 + 1e-9)).all(axis=2)
    return unplaced[fits[fits.sum(axis=1).argmax()]]
