"""Least-cost distance over a resistance surface, searched only within reach of each site.

A path on a lattice zigzags, so each is compared with the same lattice at unit cost, and the
straight-line distance is stretched by the ratio. Uniform resistance then changes nothing but scale.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ..arrays import Array
from ..geometry.lattice import Lattice

# With their opposites, the sixteen moves of a king and a knight, as rows and columns.
_MOVES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))
_NODES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Resistance:
    lattice: Lattice
    cost: Array
    """An image of the cost of crossing one metre; positive throughout."""

    @cached_property
    def lowest(self) -> float:
        return float(self.cost.min())

    def stretch(self, xy: Array, start: Array, ends: Array, radius: float) -> Array:
        """Least-cost over straight-line distance, from site k to `ends[start[k]:start[k + 1]]`.

        It is infinite for some ends whose least-cost distance is beyond `radius`.
        """
        sources, targets = (np.column_stack(self.lattice.nearest(p)) for p in (xy, ends))
        limit = 1.03 * radius / self.lattice.spacing + 2 * float(
            np.median(self.cost[tuple(sources.T)])
        )
        margin = math.ceil(min(limit / self.lowest, max(self.lattice.shape)))
        stretch = np.empty(len(ends))
        tile = (sources // (2 * margin)) @ [2**24, 1]
        for members in (np.flatnonzero(tile == label) for label in np.unique(tile)):
            low = np.maximum(sources[members].min(axis=0) - margin, 0)
            high = sources[members].max(axis=0) + margin + 1
            window = self.cost[low[0] : high[0], low[1] : high[1]]
            graph, strides = _graph(window), np.array([window.shape[1], 1])
            for sites in np.array_split(members, len(members) * window.size // _NODES_AT_ONCE + 1):
                reached = dijkstra(graph, False, (sources[sites] - low) @ strides, limit=limit)
                for site, costs in zip(sites, reached):
                    own = slice(start[site], start[site + 1])
                    nodes = (targets[own] - low).clip(0, np.array(window.shape) - 1)
                    plain = _unit_cost(nodes + low - sources[site])
                    at_home = self.cost[tuple(sources[site])]
                    stretch[own] = np.where(plain, costs[nodes @ strides] / plain.clip(1), at_home)
        return stretch


def _graph(cost: Array) -> sparse.csr_matrix:
    """A knight's move also pays for the two cells that it passes, so it cannot jump a barrier."""
    rows, columns = cost.shape
    padded = np.pad(cost, 2, constant_values=np.nan)

    def shifted(row: float, column: float) -> Array:
        return padded[2 + int(row) :, 2 + int(column) :][:rows, :columns]

    weights = []
    for row, column in _MOVES:
        crossed = [cost, shifted(row, column)]
        if abs(row * column) == 2:
            crossed += [
                shifted(row / 2, column / 2),
                shifted(row - int(row / 2), column - int(column / 2)),
            ]
        weights.append(math.hypot(row, column) * sum(crossed) / len(crossed))
    weight = np.stack(weights, axis=-1).reshape(cost.size, -1)
    source, move = np.nonzero(np.isfinite(weight))
    target = source + (np.array(_MOVES) @ [columns, 1])[move]
    return sparse.csr_matrix((weight[source, move], (source, target)), (cost.size, cost.size))


def _unit_cost(offset: Array) -> Array:
    """The length of the shortest path of those moves over level ground."""
    short, long = np.sort(np.abs(offset), axis=1).T
    knights = np.minimum(short, long - short)
    diagonals = short - knights
    return math.sqrt(5) * knights + math.sqrt(2) * diagonals + (long - 2 * knights - diagonals)
