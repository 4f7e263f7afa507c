"""Distances between detectors, and the spacing rule of Durbach et al."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array

# In σ. Nudged so that rounding cannot decide a pair that lies exactly on an edge.
BAND_EDGES = np.array([2.5, 3.5, 4.5]) * (1 + 1e-9)


def pairs_between(xy: Array, edges: Array) -> Array:
    """How many pairs of detectors lie between each two successive distances."""
    tree = cKDTree(xy)
    return np.diff(tree.count_neighbors(tree, edges)) // 2


def band_pairs(xy: Array, sigma: float) -> Array:
    """The numbers of pairs 2.5–3.5σ and 3.5–4.5σ apart."""
    return pairs_between(xy, BAND_EDGES * sigma)
