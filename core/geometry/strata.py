"""Compact strata of equal area, and how evenly a layout represents a region."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..runtime.progress import SILENT, Progress

_ROUNDS = 150
_RECENTRED_ROUNDS = 40


@dataclass(frozen=True, eq=False)
class Strata:
    """A place belongs to the centre with the least squared distance plus handicap."""

    centres: Array
    handicaps: Array

    def label(self, xy: Array) -> Array:
        lifted = np.column_stack([self.centres, np.sqrt(self.handicaps - self.handicaps.min())])
        return cKDTree(lifted).query(np.column_stack([xy, np.zeros(len(xy))]))[1]


def equal_strata(xy: Array, count: int, progress: Progress = SILENT) -> Strata:
    """k-means on points that cover an area evenly, with handicaps that even out the sizes."""
    size = max(3000, 30 * count)
    if len(xy) > size:
        xy = xy[np.random.default_rng(0).choice(len(xy), size, replace=False)]
    parts = _bisect(xy, count)
    strata = best = Strata(np.array([part.mean(axis=0) for part in parts]), np.zeros(count))
    step = np.full(count, 0.1 * np.mean([part.var(axis=0).sum() for part in parts]))
    previous, least = np.zeros(count), np.inf
    for turn in range(_ROUNDS):
        progress.check()
        labels = strata.label(xy)
        sizes = np.bincount(labels, minlength=count)
        excess = sizes - len(xy) / count
        centres = strata.centres
        if turn < _RECENTRED_ROUNDS:
            sums = np.column_stack([np.bincount(labels, axis, count) for axis in xy.T])
            centres = (sums + 1e-9 * centres) / (sizes[:, None] + 1e-9)
        elif np.abs(excess).max() < least:
            best, least = strata, np.abs(excess).max()
            if least <= max(1, 0.01 * len(xy) / count):
                break
        # Steps grow while a stratum stays too large or too small, as across a gap in the region.
        step *= np.where(excess * previous > 0, 1.2, 0.6)
        strata, previous = Strata(centres, strata.handicaps + step * np.sign(excess)), excess
    return best


def _bisect(xy: Array, count: int) -> list[Array]:
    if count == 1:
        return [xy]
    ordered = xy[np.argsort(xy[:, np.argmax(xy.var(axis=0))], kind="stable")]
    half = count // 2
    cut = len(xy) * half // count
    return _bisect(ordered[:cut], half) + _bisect(ordered[cut:], count - half)


def imbalance(detectors: Array, cells: Array) -> float:
    """Stevens and Olsen's measure: the variance of each detector's share of the nearest ground.

    0 is perfectly even, a random sample gives about 0.3, and one clump gives well over 1.
    """
    nearest = np.bincount(cKDTree(detectors).query(cells)[1], minlength=len(detectors))
    return float(np.var(nearest / nearest.mean()))
