"""The walks and drives among a set of sites: quick estimates of all, and the true line of any."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from ..arrays import Array, floats, integers
from ..choices import Overnight
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import batches
from .fieldwork import Fieldwork, around, nearest_of
from .tour import NEVER, Times, parking_elsewhere
from .walking import Mesh, Terrain

_MOST_HUBS = 250
_HUB_MESH_SHARE = 0.4  # of the nodes of the mesh for a few sites
_HUBS_AT_ONCE = 50
_DOUBTFUL = 1.1  # times its estimate: a walk that takes longer may have missed a way round

Mode = Literal["walk", "drive"]


@dataclass(frozen=True, eq=False)
class Stretch:
    """A line on the ground, walked or driven."""

    mode: Mode
    path: Array
    clock: Array
    """The hours to each vertex."""

    @property
    def hours(self) -> float:
        return float(self.clock[-1])

    @property
    def length(self) -> float:
        """In metres."""
        return float(np.hypot(*np.diff(self.path, axis=0).T).sum())

    def cut(self, hours: float) -> tuple[Stretch, Stretch]:
        """Returns the part up to so many `hours`, and the rest."""
        at = int(np.searchsorted(self.clock, hours, "right"))
        place = [np.interp(hours, self.clock, axis) for axis in self.path.T]
        first = np.vstack([self.path[:at], place]), np.append(self.clock[:at], hours)
        rest = np.vstack([place, self.path[at:]]), np.append(0, self.clock[at:] - hours)
        return Stretch(self.mode, *first), Stretch(self.mode, *rest)


class Network:
    """Its points are those of `Times`. One more site comes after those given: `home`.

    That is the base or, without one, the handiest place to start from.
    """

    def __init__(
        self, fieldwork: Fieldwork, xy: Array, most_parkings: int, progress: Progress = SILENT
    ) -> None:
        """Parking places that are near each other are merged, to keep to `most_parkings`."""
        fieldwork = replace(fieldwork, terrain=fieldwork.terrain.as_found_within(around(xy)))
        if fieldwork.base is not None and fieldwork.way_to_road is None:
            fieldwork = replace(fieldwork, roads=None)
        terrain, roads, base = fieldwork.terrain, fieldwork.roads, fieldwork.base
        self.fieldwork, self.home = fieldwork, len(xy)
        xy = terrain.barriers.off_edges(xy)
        if base is None and roads is None:
            base = _central_site(fieldwork, xy)
        found = fieldwork.approaches(xy, base)
        progress.update(0.3)
        self.is_reached = found.spot >= 0
        """Whether each site can be reached at all."""
        home = (
            len(found.spots) - 1 if base is not None else max(found.spot[found.hours.argmin()], 0)
        )
        spot = np.append(np.where(self.is_reached, found.spot, home), home)
        is_walled_in = terrain.barriers.contains(found.spots)
        both = np.r_[spot, np.where(self.is_reached, found.other_spot, home), home]
        kept, index = _merged(found.spots, both, home, is_walled_in, most_parkings)
        parking, other_parking = index.reshape(2, -1)
        sites = np.vstack([xy, found.spots[home]])
        sites = np.where(is_walled_in[spot, None], found.spots[spot], sites)
        points = floats(np.vstack([sites, found.spots[kept]]))
        self._mesh, self._node = found.mesh, np.r_[: len(xy), len(xy) + np.append(home, kept)]
        self._home_parking = int(parking[-1])

        drive = np.zeros((1, 1), np.float32)
        if roads is not None:
            places = found.road_places[kept]
            if fieldwork.way_to_road:
                places[self._home_parking] = fieldwork.way_to_road[1]
            self._drives = roads.drives(places)
            drive = self._drives.hours(progress)
            to_road = sum(stretch.hours for stretch in self._way_to_road(1))
            drive[self._home_parking] += to_road
            drive[:, self._home_parking] += to_road
            np.fill_diagonal(drive, 0)
            drive = np.minimum(drive, drive.T)
        progress.update(0.5)
        is_open = np.r_[self.is_reached, [True] * (1 + len(kept))]
        is_open &= ~is_walled_in[np.append(spot, kept)]
        self.times = Times(
            points,
            *self._hub_tables(points, is_open, progress),
            parking=integers(len(sites) + parking),
            to_parking=np.append(np.minimum(found.hours, NEVER), 0.0),
            other_parking=integers(len(sites) + other_parking),
            work=np.append(np.full(len(xy), float(fieldwork.routine.site_hours)), 0.0),
            drive=np.ascontiguousarray(drive),
        )
        self._walks: dict[tuple[int, int], Array] = {}

    @property
    def hours_from_home(self) -> Array:
        """To each site, one way."""
        return np.minimum(
            *(
                times.drive[self._home_parking, times.parking - len(times.parking)]
                + times.to_parking
                for times in (self.times, parking_elsewhere(self.times))
            )
        )[:-1]

    @property
    def can_visit(self) -> Array:
        """Whether each site can be reached, and within a day if each night is spent at the base."""
        routine = self.fieldwork.routine
        if routine.overnight == Overnight.CAMP:
            return self.is_reached
        return self.is_reached & (
            2 * self.hours_from_home + routine.site_hours <= routine.day_hours
        )

    def walk(self, start: int, end: int) -> Stretch:
        """Returns the walk between two points."""
        pair = min(start, end), max(start, end)
        if pair not in self._walks:
            self._walks[pair] = self._traced(*pair)
        return _walked(self.fieldwork.terrain, self._walks[pair][:: 1 if start < end else -1])

    def drive(self, start: int, end: int) -> list[Stretch]:
        """Returns the way between two parking places. To a base off the road, it ends on foot."""
        start, end = start - len(self.times.parking), end - len(self.times.parking)
        limit = 1.001 * float(self.times.drive[start, end]) + 1e-3
        out = self._way_to_road(1) if start == self._home_parking else []
        back = self._way_to_road(-1) if end == self._home_parking else []
        return [*out, Stretch("drive", *self._drives.path(start, end, limit)), *back]

    def _way_to_road(self, direction: int) -> list[Stretch]:
        if self.fieldwork.way_to_road is None:
            return []
        path, _, is_driven = self.fieldwork.way_to_road
        if not is_driven:
            return [_walked(self.fieldwork.terrain, path[::direction])]
        hours = math.dist(*path) / 1000 / self.fieldwork.routine.drive_speed
        return [Stretch("drive", path[::direction], np.array([0, hours]))]

    def _traced(self, start: int, end: int) -> Array:
        terrain, times = self.fieldwork.terrain, self.times
        path = terrain.walk(times.xy[start], times.xy[end])
        hubs, metres = (times.hub[start], times.hub[end]), math.dist(*times.xy[[start, end]])
        estimate = metres * times.pace[hubs] + times.detour[hubs]
        hours = math.inf if path is None else terrain.mean_hours(path)
        if self._mesh is not None and hours > _DOUBTFUL * estimate:
            wider = terrain.path(self._mesh, self._node[start], self._node[end], hours)
            path = path if wider is None else wider
        if path is None:
            raise RuntimeError("A walk was planned between points that nothing links.")
        return path

    def _hub_tables(
        self, points: Array, is_open: Array, progress: Progress
    ) -> tuple[Array, Array, Array]:
        """Returns each point's hub, and the paces and detours. The last hub leads nowhere."""
        terrain = self.fieldwork.terrain
        if self._mesh is None or not is_open.any():
            pace = np.full((1, 1), terrain.relief.level_pace)
            return np.zeros(len(points), np.int64), pace, np.full((1, 1), NEVER * ~is_open.any())
        hubs = np.flatnonzero(is_open)[_spread_out(points[is_open], _MOST_HUBS)]
        number = np.full(len(self._mesh.xy) + 1, len(hubs))
        number[self._node[hubs]] = np.arange(len(hubs))
        hub = number[nearest_of(self._mesh, self._node[hubs])[1][self._node].clip(-1)]
        fineness = _HUB_MESH_SHARE * self.fieldwork.lattice_nodes(0)
        mesh = terrain.mesh([points[hubs]], around(points[is_open]), fineness)
        nodes = np.arange(len(hubs))
        if not np.array_equal(_are_linked(mesh, nodes), _are_linked(self._mesh, self._node[hubs])):
            mesh, nodes = self._mesh, self._node[hubs]  # The coarse mesh missed a narrow way.
        pace, detour = _paces_and_detours(terrain, mesh, nodes, progress)
        return (
            integers(np.where(is_open, hub, len(hubs))),
            np.pad(pace, (0, 1)),
            np.pad(detour, (0, 1), constant_values=NEVER),
        )


def _walked(terrain: Terrain, path: Array) -> Stretch:
    return Stretch("walk", path, np.append(0, np.cumsum(terrain.steps(path)[0])))


def _central_site(fieldwork: Fieldwork, xy: Array) -> Array:
    """Returns a site from which as many others as possible can be walked to."""
    barriers = fieldwork.terrain.barriers
    if barriers and (is_open := ~barriers.contains(xy)).any():
        xy = xy[is_open]
        mesh = fieldwork.terrain.mesh([xy], around(xy), fieldwork.lattice_nodes(0))
        part = csgraph.connected_components(mesh.graph)[1][: len(xy)]
        xy = xy[part == np.bincount(part).argmax()]
    return xy[np.argmin(np.hypot(*(xy - xy.mean(axis=0)).T))]


def _merged(
    spots: Array, spot: Array, home: int, is_walled_in: Array, most: int
) -> tuple[Array, Array]:
    """Returns the spots that are kept, and for each entry of `spot` an index into those."""
    used, index = np.unique(spot, return_inverse=True)
    keys, side = used, 20.0
    stays = is_walled_in[used] | (used == home)
    while len(np.unique(keys)) > most + stays.sum():
        squares = ((spots[used] - spots.min(axis=0)) // side).astype(np.int64) @ [2**31, 1]
        keys, side = np.where(stays, -1 - used, squares), 1.3 * side
    _, first, merged = np.unique(keys, return_index=True, return_inverse=True)
    return used[first], merged[index]


def _spread_out(xy: Array, most: int) -> list[int]:
    """Returns up to so many distinct points, each as far as can be from those before it."""
    chosen, gaps = [0], np.hypot(*(xy - xy[0]).T)
    while len(chosen) < most and gaps.max() > 0:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.hypot(*(xy - xy[chosen[-1]]).T))
    return chosen


def _are_linked(mesh: Mesh, nodes: Array) -> Array:
    part = csgraph.connected_components(mesh.graph)[1][nodes]
    return part == part[:, None]


def _paces_and_detours(
    terrain: Terrain, mesh: Mesh, nodes: Array, progress: Progress
) -> tuple[Array, Array]:
    """Slopes slow a walk in proportion to its length, but the way round a barrier is extra."""
    xy, hubs = mesh.xy[nodes], len(nodes)
    hours = np.empty((hubs, hubs))
    for batch in batches(hubs, _HUBS_AT_ONCE):
        progress.check()
        hours[batch] = csgraph.dijkstra(mesh.graph, indices=nodes[batch])[:, nodes]
    hours, metres = np.minimum(np.minimum(hours, hours.T), NEVER), cdist(xy, xy)
    is_blocked = terrain.barriers.block(np.repeat(xy, hubs, axis=0), np.tile(xy, (hubs, 1)))
    is_blocked = is_blocked.reshape(hubs, hubs) | (hours == NEVER)
    pace = np.full((hubs, hubs), terrain.relief.usual_pace)
    if terrain.relief.heights.size:
        is_clear = ~is_blocked & (metres > 0)
        weight = np.where(is_clear, np.maximum(metres, 1e-3) ** -4.0, 1e-40)
        pace[is_clear] = hours[is_clear] / metres[is_clear]
        nearby = (weight * pace).sum(axis=1) / weight.sum(axis=1)
        pace = np.where(is_clear, pace, (nearby + nearby[:, None]) / 2)
    return pace, np.where(is_blocked, np.maximum(hours - metres * pace, 0), 0.0)
