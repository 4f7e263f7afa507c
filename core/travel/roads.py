"""Road lines as a network: what meets is joined, and the drives between places on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..arrays import Array, starts
from ..geometry.area import densified
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import batches
from .barriers import Barriers
from .walking import graph_of, path_back

_TOUCHING = 0.5  # metres
_NEAR_BASE = 1000.0
_RIVAL_NETWORKS = 5
_MOST_SAMPLES = 5000
_WORTH_PARKING_ELSEWHERE = 0.05  # hours
_MOST_PIECES = 2_000_000
_SUSPECT_GAP = 10  # times the gap that is joined
_SUSPECT_DETOUR = 0.25  # hours
_MOST_SUSPECTS = 500
_DISTANCES_AT_ONCE = 4_000_000


class Roads:
    """All the lines, laid end to end. A *place* on them is a vertex's index, with a fraction."""

    def __init__(
        self, paths: Sequence[Array], speeds: Array, gap: float, barriers: Barriers
    ) -> None:
        """`speeds` are in km/h. A line that ends within `gap` metres of another is joined to it."""
        lengths = np.concatenate([np.hypot(*np.diff(path, axis=0).T) for path in paths])
        usual = np.clip(2 * np.median(lengths), 20, 200)
        self._piece = float(max(usual, lengths.sum() / _MOST_PIECES))
        paths = [densified(path, self._piece) for path in paths]
        self.xy, self._first = np.vstack(paths), starts([len(path) for path in paths])
        self._line = np.repeat(np.arange(len(paths)), np.diff(self._first))
        self._pace = 1 / (1000 * speeds[self._line])
        steps = np.hypot(*np.diff(self.xy, axis=0).T) * (np.diff(self._line) == 0)
        self._metres = np.append(0, np.cumsum(steps))
        self._hours = np.append(0, np.cumsum(steps * self._pace[1:]))
        self._pieces = np.flatnonzero(np.diff(self._line) == 0)
        self._gap, self._barriers = gap, barriers
        self._junctions = self._crossings()
        self._near_misses = np.empty((0, 2))
        self.joined = self._join_ends()
        """How many gaps were closed."""
        self._is_used = np.ones(len(paths), bool)

    def at(self, places: Array) -> Array:
        """Returns the coordinates of places."""
        vertex = np.minimum(places.astype(np.int64), len(self.xy) - 2)
        return self.xy[vertex] + (places - vertex)[:, None] * (
            self.xy[vertex + 1] - self.xy[vertex]
        )

    def nearest(self, xy: Array) -> Array:
        """Returns the nearest place on the network to each point."""
        count = min(8, len(self._pieces))
        piece = self._pieces[self._tree.query(xy, list(range(1, count + 1)))[1]]
        places, gaps = self._feet(np.repeat(xy, count, axis=0), piece.ravel())
        return places.reshape(-1, count)[np.arange(len(xy)), gaps.reshape(-1, count).argmin(axis=1)]

    def every(self, step: float, bounds: Array) -> Array:
        """Returns places on the network within `bounds`: its ends, and others `step` apart."""
        is_chosen = np.append(True, np.diff(self._metres // step) > 0)
        is_chosen[self._first[:-1]] = is_chosen[self._first[1:] - 1] = True
        is_inside = ((self.xy >= bounds[0]) & (self.xy <= bounds[1])).all(axis=1)
        return np.flatnonzero(is_chosen & is_inside & self._is_used[self._line]).astype(float)

    def beside_barriers(self) -> Array:
        """Returns the places on the network just before and after it crosses a barrier's edge."""
        crossing = self._pieces[
            self._barriers.block(self.xy[self._pieces], self.xy[self._pieces + 1])
        ]
        return np.union1d(crossing, crossing + 1).astype(float)

    def handiest(self, xy: Array, start: float, pace: float, bounds: Array) -> Array:
        """Returns where to park for the quickest way to each point from the place `start`.

        Walks are taken to be straight, at `pace` hours a metre. Where that gains little on the
        nearest place, it is the nearest place.
        """
        step = max(self._piece, float(self._metres[-1]) / _MOST_SAMPLES)
        nearest, samples = self.nearest(xy), self.every(step, bounds)
        if not len(samples):
            return nearest
        drives = self.drives(np.r_[start, nearest, samples]).hours_from(0)
        usual = drives[1 : 1 + len(xy)] + pace * np.hypot(*(self.at(nearest) - xy).T)
        best, least = np.zeros(len(xy), np.int64), np.zeros(len(xy))
        for batch in batches(len(xy), _DISTANCES_AT_ONCE // len(samples)):
            hours = pace * cdist(xy[batch], self.at(samples)) + drives[1 + len(xy) :]
            best[batch], least[batch] = hours.argmin(axis=1), hours.min(axis=1)
        which = np.flatnonzero(usual - least > _WORTH_PARKING_ELSEWHERE)
        vertex, reach = samples[best[which]].astype(np.int64), math.ceil(step / self._piece) + 1
        line = self._line[vertex, None]
        pieces = vertex[:, None] + np.arange(-reach, reach)
        pieces = pieces.clip(self._first[line], self._first[line + 1] - 2)
        places, gaps = self._feet(np.repeat(xy[which], 2 * reach, axis=0), pieces.ravel())
        closest = gaps.reshape(pieces.shape).argmin(axis=1)
        nearest[which] = places.reshape(pieces.shape)[np.arange(len(which)), closest]
        return nearest

    def keep_one_network(self, xy: Array, base: Array | None) -> None:
        """Sets aside all lines but one network: near any `base`, and nearest to the points."""
        network, ends = self._networks(), xy if base is None else base[None]
        reach = np.hypot(*(self.at(self.nearest(ends)) - ends).T).min() + _NEAR_BASE
        is_near = cKDTree(ends).query(self.xy)[0] <= reach + self._piece / 2
        lengths = np.bincount(network, np.diff(self._metres[self._first.clip(0, len(self.xy) - 1)]))
        near = np.unique(network[self._line[is_near]])

        def walking(number: int) -> float:
            tree = cKDTree(self.xy[network[self._line] == number])
            return float(tree.query(xy)[0].sum() + (0 if base is None else tree.query(base)[0]))

        self._is_used = network == min(
            near[np.argsort(-lengths[near])][:_RIVAL_NETWORKS], key=walking
        )
        self._pieces = self._pieces[self._is_used[self._line[self._pieces]]]
        del self._tree

    def lines(self, used: bool) -> list[Array]:
        """Returns the lines of the network, or else those that were set aside."""
        which = np.flatnonzero(self._is_used == used)
        return [self.xy[self._first[line] : self._first[line + 1]] for line in which]

    def open_gaps(self, bounds: Array) -> Array:
        """Returns (gap, end, x or y): where a road within `bounds` stops just short of another.

        Only gaps count that cut a line off from the network, or cost a long way round.
        """
        ends = self.at(self._near_misses.ravel()).reshape(-1, 2, 2)
        matters = self._is_used[self._line[self._near_misses.astype(np.int64)]].any(axis=1)
        matters &= ((ends[:, 0] >= bounds[0]) & (ends[:, 0] <= bounds[1])).all(axis=1)
        which = np.flatnonzero(matters)
        which = which[np.argsort(np.hypot(*(ends[which, 1] - ends[which, 0]).T))[:_MOST_SUSPECTS]]
        hours = self.drives(self._near_misses[which].ravel()).hours(limit=_SUSPECT_DETOUR)
        which = which[~np.isfinite(np.diagonal(hours[::2, 1::2]))]
        # Two ends that face each other make one gap.
        middles = np.round(ends[which].mean(axis=1))
        return ends[which[np.unique(middles, axis=0, return_index=True)[1]]]

    def drives(self, places: Array) -> Drives:
        """Returns the network with a node at each junction, and at each of these places."""
        marks, node = np.unique(np.append(places, self._junctions), return_inverse=True)
        clock = self._along(self._hours, marks)
        following = np.flatnonzero(np.diff(self._line[marks.astype(np.int64)]) == 0)
        across = np.sort(node[len(places) :].reshape(-1, 2), axis=1)
        gaps = np.hypot(*(self.at(marks[across[:, 0]]) - self.at(marks[across[:, 1]])).T)
        paces = self._pace[marks[across].astype(np.int64)].max(axis=1)
        links = np.vstack([np.column_stack([following, following + 1]), across])
        # Where two nodes are linked both along a line and across a gap, the line is kept.
        kept = np.unique(links @ [len(marks), 1], return_index=True)[1]
        hours = np.append(np.diff(clock)[following], gaps * paces)
        return Drives(
            self, marks, node[: len(places)], graph_of(links[kept], hours[kept], len(marks))
        )

    def stretch(self, first: float, last: float) -> tuple[Array, Array]:
        """Returns the vertices after place `first` up to `last`, and the hours to each."""
        low, high = sorted((first, last))
        between = np.arange(int(low) + 1, np.ceil(high))[:: 1 if first < last else -1]
        places = np.append(between, last)
        hours = self._along(self._hours, np.append(first, places))
        return self.at(places), np.abs(hours[1:] - hours[0])

    def is_one_line(self, first: float, last: float) -> bool:
        """Whether two places are on the same line."""
        return bool(self._line[int(first)] == self._line[int(last)])

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree((self.xy[self._pieces] + self.xy[self._pieces + 1]) / 2)

    def _along(self, totals: Array, places: Array) -> Array:
        vertex = np.minimum(places.astype(np.int64), len(totals) - 2)
        return totals[vertex] + (places - vertex) * (totals[vertex + 1] - totals[vertex])

    def _feet(self, xy: Array, piece: Array) -> tuple[Array, Array]:
        """Returns the place on each piece that is nearest to its point, and how far that is."""
        offset, along = xy - self.xy[piece], self.xy[piece + 1] - self.xy[piece]
        squared = np.maximum((along**2).sum(axis=1), 1e-300)
        share = ((offset * along).sum(axis=1) / squared).clip(0, 1)
        return piece + share, np.hypot(*(offset - share[:, None] * along).T)

    def _crossings(self) -> Array:
        """Returns the two places of every crossing. A bridge over another road counts too."""
        a, b = self._pieces[self._tree.query_pairs(1.001 * self._piece, output_type="ndarray")].T
        a, b = a[b > a + 1], b[b > a + 1]
        along_a, along_b = self.xy[a + 1] - self.xy[a], self.xy[b + 1] - self.xy[b]
        offset = self.xy[b] - self.xy[a]
        with np.errstate(divide="ignore", invalid="ignore"):
            turn = _cross(along_a, along_b)
            shares = (
                np.column_stack([_cross(offset, along_b), _cross(offset, along_a)]) / turn[:, None]
            )
            meets = (np.abs(shares - 0.5) <= 0.5 + 1e-9).all(axis=1)
        return np.column_stack([a, b])[meets] + shares[meets].clip(0, 1)

    def _join_ends(self) -> int:
        ends = np.concatenate([self._first[:-1], self._first[1:] - 1])
        end, places, gaps = self._beside(ends, max(self._gap, _TOUCHING))
        pairs, touches = np.column_stack([end, places]), gaps <= _TOUCHING
        self._junctions = np.vstack([self._junctions, pairs[touches]])
        # An end that already meets a road takes no short cut across a hairpin or a roundabout.
        network = self._networks()[self._line[pairs.astype(np.int64)]]
        joins = ~touches & (~np.isin(end, end[touches]) | (network[:, 0] != network[:, 1]))
        joins[joins] = ~self._barriers.block(self.xy[end[joins]], self.at(places[joins]))
        self._junctions = np.vstack([self._junctions, pairs[joins]])
        dead_ends = np.setdiff1d(ends, end[touches | joins])
        end, places, gaps = self._beside(dead_ends, _SUSPECT_GAP * max(self._gap, 10.0))
        self._near_misses = np.column_stack([end, places])
        middles = (self.xy[pairs[joins, 0].astype(np.int64)] + self.at(pairs[joins, 1])) / 2
        return len(np.unique(np.round(middles), axis=0))

    def _beside(self, ends: Array, reach: float) -> tuple[Array, Array, Array]:
        """Returns, for each line within `reach` of an end: that end, the nearest place, the gap."""
        found = cKDTree(self.xy[ends]).sparse_distance_matrix(
            self._tree, reach + self._piece / 2, output_type="ndarray"
        )
        end, piece = ends[found["i"]], self._pieces[found["j"]]
        places, gaps = self._feet(self.xy[end], piece)
        round_about = np.abs(self._along(self._metres, places) - self._metres[end]) > 3 * reach
        is_near = (gaps <= reach) & ((self._line[end] != self._line[piece]) | round_about)
        order = np.flatnonzero(is_near)[np.argsort(gaps[is_near], kind="stable")]
        keys = end[order] * len(self._first) + self._line[piece[order]]
        kept = order[np.unique(keys, return_index=True)[1]]
        return end[kept], places[kept], gaps[kept]

    def _networks(self) -> Array:
        """Returns a number for each line, which is the same for all that are joined."""
        one, other = self._line[self._junctions.astype(np.int64)].T
        shape = (len(self._first) - 1,) * 2
        meetings = sparse.csr_matrix((np.ones(len(one)), (one, other)), shape)
        return csgraph.connected_components(meetings, directed=False)[1]


def _cross(a: Array, b: Array) -> Array:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


@dataclass(frozen=True, eq=False)
class Drives:
    """The quickest drives between some places, which are known by their number."""

    _roads: Roads
    _marks: Array
    """The place of each node."""
    _node: Array
    _graph: sparse.csr_matrix

    def hours(self, progress: Progress = SILENT, limit: float = np.inf) -> Array:
        """Returns the hours from each place to each; infinite if they are over `limit`."""
        node = self._node
        hours = np.empty((len(node), len(node)), np.float32)
        for batch in batches(len(node), _DISTANCES_AT_ONCE // max(len(self._marks), 1)):
            progress.check()
            hours[batch] = csgraph.dijkstra(self._graph, indices=node[batch], limit=limit)[:, node]
        return hours

    def hours_from(self, start: int) -> Array:
        """Returns the hours from one place to each."""
        return csgraph.dijkstra(self._graph, indices=self._node[start])[self._node]

    def path(self, start: int, end: int, limit: float) -> tuple[Array, Array]:
        """Returns the vertices of a drive of at most `limit` hours, and the hours to each."""
        hours, previous = csgraph.dijkstra(
            self._graph, indices=self._node[start], return_predecessors=True, limit=limit
        )
        nodes, roads, marks = path_back(previous, self._node[end]), self._roads, self._marks
        paths, clocks = [roads.at(marks[nodes[:1]])], [np.zeros(1)]
        for a, b in zip(nodes, nodes[1:]):
            if abs(a - b) == 1 and roads.is_one_line(marks[a], marks[b]):
                path, clock = roads.stretch(marks[a], marks[b])
            else:
                path, clock = roads.at(marks[[b]]), np.array([hours[b] - hours[a]])
            paths.append(path)
            clocks.append(hours[a] + clock)
        return np.vstack(paths), np.concatenate(clocks)
