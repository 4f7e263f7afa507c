"""Distances between points, and the spacing rule of Durbach et al."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array

# In σ. Nudged so that rounding cannot decide a pair that lies exactly on an edge.
BAND_EDGES = np.array([2.5, 3.5, 4.5]) * (1 + 1e-9)


def pairs_between(xy: Array, edges: Array) -> Array:
    """Returns how many pairs of detectors lie between each two successive distances in `edges`."""
    tree = cKDTree(xy)
    return np.diff(tree.count_neighbors(tree, edges)) // 2


def band_pairs(xy: Array, sigma: float) -> Array:
    """Returns the numbers of pairs of detectors that are 2.5–3.5σ and 3.5–4.5σ apart."""
    return pairs_between(xy, BAND_EDGES * sigma)


def nearest_gaps(xy: Array) -> Array:
    """Returns each point's distance to its nearest neighbour; infinite for a lone point."""
    return cKDTree(xy).query(xy, k=2)[0][:, 1]


def typical_gap(xy: Array) -> float:
    """Returns the median distance from a distinct point to its nearest; 0 if there is only one."""
    distinct = np.unique(xy, axis=0)
    return float(np.median(nearest_gaps(distinct))) if len(distinct) > 1 else 0.0


def first_at_each_place(xy: Array) -> Array:
    """Returns the sorted indices of the points that repeat no earlier one to the millimetre."""
    return np.sort(np.unique(np.round(xy, 3), axis=0, return_index=True)[1])
