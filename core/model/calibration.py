"""Reweights a sample of animals, so that it has the true totals of the statistics that matter.

The bias of a plain fit depends mostly on m, the encounters of each animal, and on SS, their squared
distances from their centroid. For any t, the population's totals of tᵐ, m·tᵐ⁻¹ and m·SS·tᵐ⁻² have
closed forms. A sample that matches them is as accurate as one many times its size.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, product
from .encounters import Encounters, Rates

_DECAYS = np.array([2.0, 0.6, 0.12])  # −log t, times the mean of m
_RIDGE = 1e-6


def calibrated(
    weights: Array, met: Encounters, rates: Rates, animals: Array, xy: Array, fewest: int
) -> Array:
    """New `weights` for the animals of `met`, which stand for all with at least `fewest` meetings.

    `animals` is the expected number in each of the `rates`' cells, and `xy` holds the stations.
    """
    xy = xy - xy.mean(axis=0)
    east, north = xy.T
    marks = east, north, east**2 + north**2
    m = np.bincount(met.animal)
    spread = _spread(m, *(np.bincount(met.animal, mark[met.site]) for mark in marks))
    whole = weights.sum()
    if not whole > 1e-9:
        return weights

    def by_cell(values: Array) -> Array:
        return np.bincount(rates.cell, values, len(animals))

    unseen = animals * np.exp(-rates.total)
    singles = unseen @ by_cell(rates.single_bouts) * (fewest == 2)
    columns, totals = [np.ones(len(m))], [animals.sum() - unseen.sum() - singles]
    of_sites, table = np.column_stack([np.ones(len(xy)), *marks]), rates.table(rates.expected)
    for t in np.exp(-_DECAYS * whole / (weights @ m)):
        thinned = rates.expected * (1 - t)
        table.data = rates.expected / (1 + rates.variation.preference**2 * thinned)
        power = animals * np.exp(-by_cell(rates.variation.bouts(thinned)))
        sums = (table @ of_sites).T
        falling = t**m
        columns += [falling, m * falling / t, spread * falling / t**2]
        totals += [(power - unseen).sum() - t * singles, power @ sums[0] - singles]
        totals += [power @ _spread(*sums)]
    return _nearest_weights(weights, np.array(columns), np.array(totals))


def _spread(count: Array, east: Array, north: Array, squares: Array) -> Array:
    """The sum of the squared distances between all pairs of some points, from their sums."""
    pairs = count * squares - east**2 - north**2
    return np.where(pairs > 1e-9 * count * squares, pairs, 0.0)


def _nearest_weights(weights: Array, columns: Array, totals: Array) -> Array:
    """The weights nearest to these under which each of the `columns` has its total.

    None is allowed to change more than threefold.
    """
    scale = np.sqrt(product(columns**2, weights[:, None]).ravel()) + 1e-300
    columns, totals = columns / scale[:, None], totals / scale
    values, vectors = np.linalg.eigh(product(columns * weights, columns.T))
    missing = totals - (columns * weights).sum(axis=1)
    multipliers = vectors @ (missing @ vectors / (values.clip(0) + _RIDGE))
    return weights * (1 + product(multipliers, columns)).clip(1 / 3, 3)
