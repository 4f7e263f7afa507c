"""Finds room on a map for labels, so that none covers another or a marker."""

from __future__ import annotations

import numpy as np

from ..arrays import Array

_SIDES = np.array([[1, 1], [1, 0], [-1, 1], [-1, 0], [1, -1], [-1, -1], [0, 1], [0, -1]])
_GAP = 4.0
_MARKER = 2.5  # half of its width


class LabelRoom:
    """The free space of one map. Everything is in points from its lower left corner."""

    def __init__(self, low: Array, high: Array) -> None:
        self._low, self._high = low, high
        self._centres, self._halves = np.empty((2, 0, 2))

    def avoid(self, markers: Array) -> None:
        """Keeps later labels off the markers at these places."""
        self._take(markers, np.full(markers.shape, _MARKER))

    def claim(self, place: Array, size: Array) -> Array | None:
        """Returns the centre for a label of this width and height beside `place`, if one fits."""
        half = size / 2
        centres = place + _SIDES * (half + _GAP / np.hypot(*_SIDES.T)[:, None])
        is_near = (np.abs(self._centres - place) < self._halves + size + _GAP).all(axis=1)
        apart = np.abs(centres[:, None] - self._centres[is_near])
        is_free = (apart >= self._halves[is_near] + half).any(axis=2).all(axis=1)
        is_free &= ((centres - half >= self._low) & (centres + half <= self._high)).all(axis=1)
        if not is_free.any():
            return None
        centre: Array = centres[is_free.argmax()]
        self._take(centre[None], half[None])
        return centre

    def _take(self, centres: Array, halves: Array) -> None:
        self._centres = np.vstack([self._centres, centres])
        self._halves = np.vstack([self._halves, halves])
