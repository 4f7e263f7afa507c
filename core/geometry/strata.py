"""Compact strata of equal area, and how evenly a layout represents a region."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..runtime.progress import SILENT, Progress

_ROUNDS = 100
_RECENTRED_ROUNDS = 30
_QUICK_ROUNDS = 8
_TOLERANCE = 0.03
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Strata:
    """A division of the plane, in which a place has the stratum of the nearest labelled point."""

    xy: Array
    labels: Array

    def label(self, xy: Array) -> Array:
        """Returns the stratum of each point."""
        return self.labels[cKDTree(self.xy).query(xy)[1]]


def equal_strata(xy: Array, count: int, progress: Progress = SILENT) -> Strata:
    """Returns `count` compact strata of equal area, from points `xy` that cover an area evenly.

    Repeated halving gives equal blocks. k-means then rounds them off, with a handicap on each
    centre that evens out the sizes. If that fails, as it can across a gap, the blocks stay.
    """
    size = max(6000, 40 * count)
    if len(xy) > size:
        xy = xy[np.unique((np.arange(size) * _GOLDEN % 1 * len(xy)).astype(np.int64))]
    blocks = np.zeros(len(xy), np.int64)
    _halve(xy, np.arange(len(xy)), 0, count, blocks)
    labels = blocks
    target_size = len(xy) / count
    centres = np.zeros((count, 2))
    handicaps, previous_excess = np.zeros((2, count))
    step = np.full(count, 0.1 * xy.var(axis=0).sum() / count)
    for turn in range(_ROUNDS):
        progress.check()
        sizes = np.bincount(labels, minlength=count)
        excess = sizes - target_size
        if turn < _RECENTRED_ROUNDS:
            sums = np.column_stack([np.bincount(labels, axis, count) for axis in xy.T])
            centres = (sums + 1e-9 * centres) / (sizes[:, None] + 1e-9)
        elif np.abs(excess).max() <= max(1.5, _TOLERANCE * target_size) and sizes.all():
            return Strata(xy, labels)
        step *= np.where(excess * previous_excess > 0, 1.2, 0.7)
        handicaps, previous_excess = handicaps + step * np.sign(excess), excess
        # A handicap is a height above the plane, which a k-d tree can search.
        lifted = np.column_stack([centres, np.sqrt(handicaps - handicaps.min())])
        labels = cKDTree(lifted).query(np.column_stack([xy, np.zeros(len(xy))]))[1]
    return Strata(xy, blocks)


def stratum_centres(xy: Array, count: int) -> Array:
    """Returns the centres of `count` compact strata of about equal area, quickly.

    It runs k-means from the blocks that `equal_strata` starts with. With fewer points than strata,
    the result is empty.
    """
    labels, centres = np.zeros(len(xy), np.int64), np.zeros((count, 2))
    if len(xy) < count:
        return centres[:0]
    _halve(xy, np.arange(len(xy)), 0, count, labels)
    for _ in range(_QUICK_ROUNDS):
        sums = np.column_stack([np.bincount(labels, axis, count) for axis in xy.T])
        centres = (sums + 1e-9 * centres) / (np.bincount(labels, minlength=count)[:, None] + 1e-9)
        labels = cKDTree(centres).query(xy)[1]
    return centres


def _halve(xy: Array, members: Array, first: int, count: int, labels: Array) -> None:
    labels[members] = first
    if count > 1:
        points, half = xy[members], count // 2
        ordered = members[np.argsort(points[:, np.argmax(points.var(axis=0))], kind="stable")]
        cut = len(members) * half // count
        _halve(xy, ordered[:cut], first, half, labels)
        _halve(xy, ordered[cut:], first + half, count - half, labels)


def imbalance(detectors: Array, cells: Array) -> float:
    """Returns how unevenly detectors represent the ground of `cells`, by Stevens and Olsen.

    That is the variance of each detector's share of the nearest ground, relative to the mean share.
    0 is perfectly even, a random sample gives about 0.3, and one clump gives well over 1.
    """
    nearest = np.bincount(cKDTree(detectors).query(cells)[1], minlength=len(detectors))
    return float(np.var(nearest / nearest.mean()))
