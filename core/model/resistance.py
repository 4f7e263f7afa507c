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
from scipy.spatial import cKDTree

from ..arrays import Array, integers
from ..geometry.lattice import Lattice
from ..runtime.threads import batches

# With their opposites, the sixteen moves of a king and a knight, as rows and columns.
_MOVES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))
_NODES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Resistance:
    """How hard the ground is for animals to cross, on a lattice."""

    lattice: Lattice
    cost: Array
    """An image of the cost of crossing one metre; positive throughout."""
    typical: float = 1.0
    """The cost of the region's ordinary ground."""

    @cached_property
    def low(self) -> float:
        """A cost that most of the ground exceeds."""
        return float(np.quantile(self.cost, 0.25))

    @cached_property
    def cheap_share(self) -> float:
        """Of the ground that animals cross much more easily than the rest."""
        return float(np.mean(self.cost < self.low / 2))

    def pairs(self, xy: Array, cells: cKDTree, radius: float) -> tuple[Array, Array, Array]:
        """Site, cell and least-cost distance of each pair within `radius`, in no order.

        Each site is searched in a window, which widens only if a path leaves it.
        """
        sources = np.column_stack(self.lattice.nearest(xy))
        limit = 1.03 * radius / self.lattice.spacing + 2 * self.typical
        margin = math.ceil(min(limit / self.low, max(self.lattice.shape))) + 3
        found, pending = [], np.arange(len(xy))
        while len(pending):
            tile, escaped = (sources[pending] // (2 * margin)) @ [2**24, 1], []
            for members in (pending[tile == label] for label in np.unique(tile)):
                site, cell, stretch, left = self._search(sources[members], cells, margin, limit)
                straight = np.hypot(*(xy[members[site]] - cells.data[cell]).T)
                distance = np.maximum(straight, 1e-12) * stretch
                kept = (distance <= radius) & ~left[site]
                found.append((members[site[kept]], cell[kept], distance[kept]))
                escaped.append(members[left])
            pending, margin = np.concatenate(escaped), 2 * margin
        site, cell, distance = map(np.concatenate, zip(*found))
        return site, cell, distance

    def _search(self, sources: Array, cells: cKDTree, margin: int, limit: float) -> list[Array]:
        """Site, cell and stretch of each pair that is reached, and which sites left the window."""
        shape, spacing = np.array(self.lattice.shape), self.lattice.spacing
        low = np.maximum(sources.min(axis=0) - margin, 0)
        high = np.minimum(sources.max(axis=0) + margin + 1, shape)
        window = self.cost[low[0] : high[0], low[1] : high[1]]
        graph, strides = _graph(window), np.array([window.shape[1], 1])
        middle = self.lattice.origin + spacing * (low + high - 1)[::-1] / 2
        near = integers(cells.query_ball_point(middle, spacing * (high - low).max() / 2, np.inf))
        nodes = np.column_stack(self.lattice.nearest(cells.data[near]))
        is_within = ((nodes >= low) & (nodes < high)).all(axis=1)
        near, nodes = near[is_within], nodes[is_within]
        is_border = np.ones(window.shape, bool)
        first, last = 2 * (low > 0), high - low - 2 * (high < shape)
        is_border[first[0] : last[0], first[1] : last[1]] = False
        parts = []
        for batch in batches(len(sources), _NODES_AT_ONCE // window.size):
            costs = dijkstra(graph, False, (sources[batch] - low) @ strides, limit=limit)
            left = np.isfinite(costs[:, is_border.ravel()]).any(axis=1)
            costs = costs[:, (nodes - low) @ strides]
            site, cell = np.nonzero(np.isfinite(costs))
            home = sources[batch][site]
            plain = _unit_cost(nodes[cell] - home)
            stretch = np.where(plain, costs[site, cell] / plain.clip(1), self.cost[tuple(home.T)])
            parts.append((batch.start + site, near[cell], stretch, left))
        return [np.concatenate(column) for column in zip(*parts)]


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
