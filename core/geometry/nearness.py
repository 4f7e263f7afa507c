"""How far points are from the nearest of some lines, and how much of a cell is near them."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from .area import Lines, bounds_of, marks_along, tree_along

_MOST_MARKS = 100_000
_PROBES_ACROSS = 4  # the width
_MOST_PROBES = 16  # along a cell's side


class Nearness:
    """Measures distances to `lines` from the ground that the points `xy` span.

    A distance is to the segment with the nearest of some marks that are `step` metres apart, so it
    is at most that much too long, and is usually exact.
    """

    def __init__(self, lines: Lines, xy: Array, step: float) -> None:
        first, last = lines.segments
        low, high = bounds_of(xy)
        # No point is further than this from the lines, so the rest of a country's can be left out.
        furthest = np.hypot(*(first - (low + high) / 2).T).min() + math.dist(low, high) / 2
        beyond = np.maximum(np.minimum(first, last) - high, low - np.maximum(first, last)).clip(0)
        may_be_nearest = np.hypot(*beyond.T) <= furthest + step
        first, direction = first[may_be_nearest], (last - first)[may_be_nearest]
        step = max(step, np.hypot(*direction.T).sum() / _MOST_MARKS)
        marks, segment = marks_along(first, direction, step)
        self._first, self._direction = first[segment], direction[segment]
        self._tree = tree_along(marks)

    def distances(self, xy: Array) -> Array:
        """Returns each point's distance from the lines."""
        mark = self._tree.query(xy)[1]
        offset, direction = xy - self._first[mark], self._direction[mark]
        foot = (offset * direction).sum(axis=1) / np.maximum((direction**2).sum(axis=1), 1e-300)
        return np.hypot(*(offset - foot.clip(0, 1)[:, None] * direction).T)

    def shares_within(self, width: float, xy: Array, side: float, distances: Array) -> Array:
        """Returns the share of each square cell that is within `width` of the lines.

        The cells have this `side`, and their centres `xy` are at these `distances`.
        """
        across = min(math.ceil(_PROBES_ACROSS * side / width), _MOST_PROBES)
        steps = ((np.arange(across) + 0.5) / across - 0.5) * side
        offsets = np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
        shares, is_cut = (distances < width) * 1.0, np.abs(distances - width) < 0.71 * side
        probed = self.distances((xy[is_cut, None] + offsets).reshape(-1, 2))
        # Each probe stands for a small square, which the strip's edge may cut too.
        parts = (0.5 + (width - probed) * across / side).clip(0, 1)
        shares[is_cut] = parts.reshape(-1, len(offsets)).mean(axis=1)
        return shares
