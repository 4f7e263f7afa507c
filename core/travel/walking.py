"""The quickest walks: a graph over the ground, whose paths are then pulled straight."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from ..arrays import Array, floats, integers
from ..geometry.area import bounds_of
from ..runtime.jit import helper, kernel
from .barriers import Barriers, Edges, is_blocked
from .relief import Relief, step_hours

# With their opposites, 16 directions: a path on the lattice is at most 3% longer than a line.
_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))
_LATTICE_LINKS, _OTHER_LINKS = 12, 6
_FEWEST_STEPS, _MOST_STEPS = 20, 80  # of the lattice, along one walk
_WALK_MARGIN = 0.4  # of its length
INSTANT = 1e-9
"""Hours. A link of 0 would be no link to scipy."""


@helper
def _mean_hours(relief: Relief, edges: Edges, xy: Array, a: int, b: int) -> float:
    x0, y0, x1, y1 = xy[a, 0], xy[a, 1], xy[b, 0], xy[b, 1]
    if is_blocked(edges, x0, y0, x1, y1):
        return math.inf
    there, back, _ = step_hours(relief, x0, y0, x1, y1)
    return (there + back) / 2


@kernel
def _fill_links(relief: Relief, edges: Edges, xy: Array, links: Array, hours: Array) -> None:
    for k in range(len(links)):
        hours[k] = _mean_hours(relief, edges, xy, links[k, 0], links[k, 1])


@kernel
def _fill_steps(relief: Relief, path: Array, steps: Array) -> None:
    for k in range(len(steps)):
        steps[k, 0], _, steps[k, 1] = step_hours(
            relief, path[k, 0], path[k, 1], path[k + 1, 0], path[k + 1, 1]
        )


@kernel
def _straighten(relief: Relief, edges: Edges, xy: Array, is_pinned: Array, kept: Array) -> int:
    """Drops vertices from `kept` while that loses no time. Returns how many are left."""
    count, before = len(kept), 0
    while count != before and count > 2:
        before, count, has_dropped = count, 1, False
        for k in range(1, before - 1):
            a, b, c = kept[count - 1], kept[k], kept[k + 1]
            # Never two in a row, so that a pass takes time in proportion to the length.
            has_dropped = not (has_dropped or is_pinned[b]) and _is_no_detour(
                relief, edges, xy, a, b, c
            )
            if not has_dropped:
                kept[count], count = b, count + 1
        kept[count], count = kept[before - 1], count + 1
    return count


@helper
def _is_no_detour(relief: Relief, edges: Edges, xy: Array, a: int, b: int, c: int) -> bool:
    direct = _mean_hours(relief, edges, xy, a, c)
    by_b = _mean_hours(relief, edges, xy, a, b) + _mean_hours(relief, edges, xy, b, c)
    return direct < math.inf and direct <= by_b * (1 + 1e-4)


def graph_of(links: Array, hours: Array, nodes: int) -> sparse.csr_matrix:
    """Returns the graph of these two-way links, none of which may be given twice."""
    first, last = np.concatenate([links, links[:, ::-1]]).astype(np.int32).T
    return sparse.csr_matrix((np.tile(hours + INSTANT, 2), (first, last)), (nodes, nodes))


def path_back(previous: Array, node: int) -> list[int]:
    """Returns the nodes from the source of a search to `node`."""
    nodes = [node]
    while previous[nodes[-1]] >= 0:
        nodes.append(int(previous[nodes[-1]]))
    return nodes[::-1]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Places linked by straight steps. A link takes the mean of the hours there and back."""

    xy: Array
    """The points that it was made for come first."""
    graph: sparse.csr_matrix


@dataclass(frozen=True, eq=False)
class Terrain:
    """The ground, as it is to someone on foot."""

    relief: Relief
    barriers: Barriers = field(default_factory=Barriers)
    footbridges: Array = field(default_factory=lambda: np.empty((0, 2, 2)))
    """(piece, end, x or y): the pieces of path that lead over barriers."""

    @property
    def is_plain(self) -> bool:
        """Whether every straight line can be walked, at one speed."""
        return not (self.barriers or self.relief.heights.size)

    @cached_property
    def _bridge_places(self) -> set[tuple[float, ...]]:
        ends = self.footbridges.reshape(-1, 2)
        return set(map(tuple, ends[self.barriers.contains(ends)].tolist()))

    def steps(self, path: Array) -> tuple[Array, Array]:
        """Returns the hours of each step of a path, and its metres that have no heights."""
        steps = np.empty((len(path) - 1, 2))
        _fill_steps(self.relief, floats(path), steps)
        return steps[:, 0], steps[:, 1]

    def as_found_within(self, bounds: Array) -> Terrain:
        """Returns the same, where ground without heights is as hard as is usual within `bounds`.

        Otherwise a hole in the raster would be a short cut.
        """
        if not self.relief.heights.size:
            return self
        starts = bounds[0] + np.argwhere(np.ones((20, 20))) / 20 * (bounds[1] - bounds[0])
        square = self.relief.pixel * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
        walks = np.array([self.steps(start + square) for start in starts]).sum(axis=2)
        paces = walks[walks[:, 1] == 0, 0] / (4 * self.relief.pixel)
        usual = float(f"{np.median(paces):.3g}") if len(paces) else self.relief.level_pace
        return replace(self, relief=self.relief._replace(usual_pace=usual))

    def mean_hours(self, path: Array) -> float:
        """Returns the mean of the hours along a path and back."""
        return float(self.steps(path)[0].sum() + self.steps(path[::-1])[0].sum()) / 2

    def mesh(self, groups: list[Array], bounds: Array, nodes: float) -> Mesh:
        """Returns a mesh for these `groups` of open points, with about so many lattice `nodes`."""
        size = bounds[1] - bounds[0]
        cell = max(math.sqrt(size.prod() / nodes), self.relief.pixel / 2)
        xs, ys = (np.arange(low, high + cell, cell) for low, high in bounds.T)
        return self._mesh(groups, np.stack(np.meshgrid(xs, ys), -1), cell, whole_barriers=True)

    def walk(self, start: Array, end: Array) -> Array | None:
        """Returns the quickest path that stays near the straight line; None if there is none."""
        line, metres = np.array([start, end]), math.dist(start, end)
        is_clear = not self.barriers.block(line[:1], line[1:])[0]
        if metres == 0 or (is_clear and metres <= self.relief.pixel):
            return line
        if is_clear and not self.relief.heights.size:
            return line
        steps = int(np.clip(metres / (self.relief.pixel or math.inf), _FEWEST_STEPS, _MOST_STEPS))
        # The lattice lies along the line, so that walking straight is one of its paths.
        along, margin = (end - start) / steps, math.ceil(_WALK_MARGIN * steps)
        ahead, aside = np.meshgrid(
            np.arange(-margin // 2, steps + margin // 2 + 1), np.arange(-margin, margin + 1)
        )
        lattice = start + ahead[..., None] * along + aside[..., None] * along[::-1] * [-1, 1]
        return self.path(self._mesh([line], lattice, metres / steps, whole_barriers=False), 0, 1)

    def path(self, mesh: Mesh, start: int, end: int, limit: float = math.inf) -> Array | None:
        """Returns the quickest path between two nodes; None if none is within `limit` hours."""
        hours, previous = csgraph.dijkstra(
            mesh.graph, indices=start, return_predecessors=True, limit=limit
        )
        if not math.isfinite(hours[end]):
            return None
        xy = floats(mesh.xy[path_back(previous, end)])
        is_pinned = np.array([tuple(place) in self._bridge_places for place in xy.tolist()])
        kept = np.arange(len(xy), dtype=np.int64)
        count = _straighten(self.relief, self.barriers.edges, xy, is_pinned, kept)
        return xy[kept[:count]] if count > 1 else xy[[0, 0]]

    def _mesh(self, groups: list[Array], lattice: Array, cell: float, whole_barriers: bool) -> Mesh:
        bounds = bounds_of(lattice.reshape(-1, 2))
        ways = self.barriers.ways_round(bounds, cell, whole_barriers)
        is_near = ((self.footbridges >= bounds[0]) & (self.footbridges <= bounds[1])).all(axis=2)
        ends = self.footbridges[is_near.any(axis=1) | whole_barriers].reshape(-1, 2)
        places, bridges = np.unique(ends, axis=0, return_inverse=True)
        parts = [*groups, ways, places, lattice.reshape(-1, 2)]
        xy, first = floats(np.vstack(parts)), np.cumsum([0, *map(len, parts)])
        # Nodes inside a barrier link only to each other, unless a footbridge leads there.
        is_on_bridge = np.zeros(len(xy), bool)
        is_on_bridge[first[-3] : first[-2]] = [
            tuple(place) in self._bridge_places for place in places.tolist()
        ]
        points, loose = first[len(groups)], first[-2]
        reach = 3 * max(cell, self.barriers.step * bool(len(ways)))
        along_ways = np.column_stack([np.arange(len(ways) - 1), np.arange(1, len(ways))])
        found = [points + along_ways[np.hypot(*np.diff(ways, axis=0).T) <= reach]]
        for part, offset in zip(parts, first):
            if len(part):
                count = _LATTICE_LINKS if part is parts[-1] else _OTHER_LINKS
                gaps, nearest = cKDTree(part).query(xy[:loose], list(range(1, count + 1)))
                # A point or a footbridge may be far from all else. Ways only link to what is near.
                is_linked = gaps <= (reach if part is ways else np.finfo(float).max)
                is_linked[points : first[-3]] &= gaps[points : first[-3]] <= reach
                node, rank = np.nonzero(is_linked)
                found.append(np.column_stack([node, offset + nearest[node, rank]]))
        links = _distinct(np.vstack(found), len(xy))
        links = np.vstack([links[~is_on_bridge[links].any(axis=1)], loose + _neighbours(lattice)])
        hours = self._link_hours(xy, links, self.barriers.edges)
        links, hours = links[np.isfinite(hours)], hours[np.isfinite(hours)]
        graph = graph_of(links, hours, len(xy))
        if len(places):
            links = _distinct(first[-3] + bridges.reshape(-1, 2), len(xy))
            over = graph_of(links, self._link_hours(xy, links, Barriers().edges), len(xy))
            graph = graph.maximum(over)
        return Mesh(xy, graph)

    def _link_hours(self, xy: Array, links: Array, edges: Edges) -> Array:
        hours = np.empty(len(links))
        _fill_links(self.relief, edges, xy, integers(links), hours)
        return hours


def _distinct(links: Array, nodes: int) -> Array:
    low, high = links.min(axis=1).astype(np.int64), links.max(axis=1)
    return np.column_stack(np.divmod(np.unique((low * nodes + high)[low != high]), nodes))


def _neighbours(lattice: Array) -> Array:
    rows, columns, _ = lattice.shape
    index = np.arange(rows * columns).reshape(rows, columns)
    links = []
    for down, across in _DIRECTIONS:
        first = index[: rows - down, max(-across, 0) : columns - max(across, 0)].ravel()
        links.append(np.column_stack([first, first + down * columns + across]))
    return np.vstack(links)
