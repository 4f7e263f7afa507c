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
    """A place belongs to the stratum of the nearest of some labelled points."""

    xy: Array
    labels: Array

    def label(self, xy: Array) -> Array:
        return self.labels[cKDTree(self.xy).query(xy)[1]]


def equal_strata(xy: Array, count: int, progress: Progress = SILENT) -> Strata:
    """From points that cover an area evenly.

    Repeated halving gives equal blocks. k-means then rounds them off, with a handicap on each
    centre that evens out the sizes. If that fails, as it can across a gap, the blocks stay.
    """
    size = max(6000, 40 * count)
    if len(xy) > size:
        xy = xy[np.unique((np.arange(size) * _GOLDEN % 1 * len(xy)).astype(np.int64))]
    blocks = np.zeros(len(xy), np.int64)
    _halve(xy, np.arange(len(xy)), 0, count, blocks)
    labels, each = blocks, len(xy) / count
    centres, (handicaps, previous) = np.zeros((count, 2)), np.zeros((2, count))
    step = np.full(count, 0.1 * xy.var(axis=0).sum() / count)
    for turn in range(_ROUNDS):
        progress.check()
        sizes = np.bincount(labels, minlength=count)
        excess = sizes - each
        if turn < _RECENTRED_ROUNDS:
            sums = np.column_stack([np.bincount(labels, axis, count) for axis in xy.T])
            centres = (sums + 1e-9 * centres) / (sizes[:, None] + 1e-9)
        elif np.abs(excess).max() <= max(1.5, _TOLERANCE * each) and sizes.all():
            return Strata(xy, labels)
        step *= np.where(excess * previous > 0, 1.2, 0.7)
        handicaps, previous = handicaps + step * np.sign(excess), excess
        # A handicap is a height above the plane, which a k-d tree can search.
        lifted = np.column_stack([centres, np.sqrt(handicaps - handicaps.min())])
        labels = cKDTree(lifted).query(np.column_stack([xy, np.zeros(len(xy))]))[1]
    return Strata(xy, blocks)


def stratum_centres(xy: Array, count: int) -> Array:
    """Of compact strata of about equal area, quickly: k-means from the blocks of `equal_strata`."""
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
        own, half = xy[members], count // 2
        ordered = members[np.argsort(own[:, np.argmax(own.var(axis=0))], kind="stable")]
        cut = len(members) * half // count
        _halve(xy, ordered[:cut], first, half, labels)
        _halve(xy, ordered[cut:], first + half, count - half, labels)


def imbalance(detectors: Array, cells: Array) -> float:
    """Stevens and Olsen's measure: the variance of each detector's share of the nearest ground.

    0 is perfectly even, a random sample gives about 0.3, and one clump gives well over 1.
    """
    nearest = np.bincount(cKDTree(detectors).query(cells)[1], minlength=len(detectors))
    return float(np.var(nearest / nearest.mean()))
