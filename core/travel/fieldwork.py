"""How a team gets about, and how it spends its days."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from ..arrays import Array
from ..choices import Overnight
from ..geometry.area import bounds_of
from .roads import Roads
from .walking import Mesh, Terrain

_FEWEST_NODES, _NODES_FOR_EACH_SITE, _MOST_NODES = 8_000, 8, 200_000
_LEVEL_NODES = 2_000  # Without slopes, the lattice only leads from one barrier to the next.
_MARGIN = 0.15  # of the sites' extent
_WORTH_WALKING = 3000.0  # metres, to spare a long drive
FURTHEST_CROSSING = 30_000.0
"""Metres from the sites, within which any way over a barrier is found."""


@dataclass(frozen=True)
class Routine:
    """A team's speed on the road in km/h, and its hours at a detector and in a day."""

    drive_speed: float = 30.0
    site_hours: float = 0.5
    day_hours: float = 8.0
    overnight: Overnight = Overnight.CAMP
    teams: int = 1


@dataclass(frozen=True, eq=False)
class Approaches:
    """For each of some sites, the parking place that is quickest to walk to."""

    spots: Array
    """Where one may park."""
    road_places: Array
    """Of each spot; NaN for one that is not on a road."""
    spot: Array
    """Each site's index into `spots`, or −1 if it can reach none."""
    hours: Array
    other_spot: Array
    """One that is further to walk from, but sooner driven to; or else the same."""
    mesh: Mesh | None
    """Its first nodes are the sites and then the spots. None on plain ground."""


@dataclass(frozen=True, eq=False)
class Fieldwork:
    """All that a round depends on, but its detectors."""

    terrain: Terrain
    roads: Roads | None = None
    base: Array | None = None
    routine: Routine = field(default_factory=Routine)
    road_gap: float = 25.0
    """Whatever is within so many metres of a road is on it."""

    def is_on_road(self, xy: Array) -> Array:
        """Returns whether each point can be driven to."""
        if self.roads is None:
            return np.zeros(len(xy), bool)
        return np.hypot(*(self.roads.at(self.roads.nearest(xy)) - xy).T) <= self.road_gap

    @cached_property
    def way_to_road(self) -> tuple[Array, float, bool] | None:
        """The path from the base to the road, its place there, and whether it can be driven."""
        if self.roads is None or self.base is None:
            return None
        base, terrain = self.base[None], self.terrain
        place = self.roads.nearest(base)
        foot = self.roads.at(place)
        if self.is_on_road(base)[0] and not terrain.barriers.block(base, foot)[0]:
            return np.vstack([base, foot]), float(place[0]), True
        found = self.approaches(base, None)
        if (spot := found.spot[0]) < 0:
            return None
        path = terrain.walk(self.base, found.spots[spot])
        if path is None and found.mesh is not None:
            path = terrain.path(found.mesh, 0, 1 + spot)
        return None if path is None else (path, float(found.road_places[spot]), False)

    def lattice_nodes(self, sites: int) -> int:
        """Returns how fine a mesh among so many sites should be."""
        if not self.terrain.relief.heights.size:
            return _LEVEL_NODES
        return int(np.clip(_NODES_FOR_EACH_SITE * sites, _FEWEST_NODES, _MOST_NODES))

    def approaches(self, xy: Array, base: Array | None) -> Approaches:
        """Returns the quickest walk from each site to a road or to `base`, the last spot."""
        terrain, roads, nodes = self.terrain, self.roads, self.lattice_nodes(len(xy))
        bases = np.reshape([] if base is None else base, (-1, 2))
        if roads is None:
            places, spots, bounds = np.empty(0), bases, around(np.vstack([xy, bases]))
        else:
            nearest = roads.nearest(xy)
            bounds = around(np.vstack([xy, roads.at(nearest)]))
            both = np.append(nearest, self._handiest(roads, xy, nearest, bounds, base))
            places, index = np.unique(both, return_inverse=True)
            foot, other = index.reshape(2, -1)
            places = np.append(places, np.setdiff1d(self._further(roads, bounds, nodes), places))
            spots = np.vstack([roads.at(places), bases])
        road_places = np.append(places, [np.nan] * len(bases))

        def others(spot: Array) -> Array:
            if roads is None:
                return spot
            is_barred = terrain.barriers.block(xy, spots[other]) | terrain.barriers.contains(xy)
            return np.where((other == foot) | is_barred | (spot < 0), spot, other)

        if terrain.is_plain:
            options = [] if roads is None else [foot]
            options += [np.full(len(xy), len(places))] * len(bases)
            metres = np.array([np.hypot(*(spots[option] - xy).T) for option in options])
            spot = np.choose(metres.argmin(axis=0), options)
            hours = metres.min(axis=0) * terrain.relief.level_pace
            return Approaches(spots, road_places, spot, hours, others(spot), None)

        mesh = terrain.mesh([xy, spots], bounds, nodes)
        open_spots = np.flatnonzero(~terrain.barriers.contains(spots))
        hours, source = nearest_of(mesh, len(xy) + open_spots)
        spot = np.where(source < 0, -1, source - len(xy))[: len(xy)]
        hours = hours[: len(xy)]
        if roads is not None:  # A site on a road through a barrier is reached by that road alone.
            is_driven_to = terrain.barriers.contains(xy) & self.is_on_road(xy)
            spot[is_driven_to], hours[is_driven_to] = foot[is_driven_to], 0.0
        return Approaches(spots, road_places, spot, hours, others(spot), mesh)

    def _handiest(
        self, roads: Roads, xy: Array, nearest: Array, bounds: Array, base: Array | None
    ) -> Array:
        """A slow track may be a little nearer than a good road."""
        start = nearest[np.argmin(np.hypot(*(xy - xy.mean(axis=0)).T))]
        if base is not None and self.way_to_road:
            start = self.way_to_road[1]
        wider = bounds_of(bounds, _WORTH_WALKING)
        return roads.handiest(xy, start, self.terrain.relief.usual_pace, wider)

    def _further(self, roads: Roads, bounds: Array, nodes: int) -> Array:
        """Returns the places that slopes or barriers may make quicker to reach than the nearest."""
        places = [np.empty(0)]
        if not self.terrain.is_plain:
            places.append(roads.every(math.sqrt(np.prod(bounds[1] - bounds[0]) / nodes), bounds))
        if self.terrain.barriers:  # The road on this side of a river may be far off.
            wider = bounds_of(bounds, max(float(np.ptp(bounds, axis=0).max()), FURTHEST_CROSSING))
            bridges = self.terrain.footbridges.reshape(-1, 2)
            crossings = np.append(roads.beside_barriers(), roads.nearest(bridges))
            is_near = ((roads.at(crossings) >= wider[0]) & (roads.at(crossings) <= wider[1])).all(
                axis=1
            )
            places += [crossings[is_near], roads.every(np.ptp(wider, axis=0).max() / 50, wider)]
        return np.concatenate(places)


def around(xy: Array) -> Array:
    """Returns the bounds of the ground that walks among these points may cross."""
    return bounds_of(xy, max(_MARGIN * float(np.ptp(xy, axis=0).max()), 100.0))


def nearest_of(mesh: Mesh, sources: Array) -> tuple[Array, Array]:
    """Returns each node's hours to the nearest of the `sources`, and which that is, or below 0."""
    if not len(sources):
        return np.full(len(mesh.xy), np.inf), np.full(len(mesh.xy), -1)
    hours, _, source = csgraph.dijkstra(
        mesh.graph, indices=sources, min_only=True, return_predecessors=True
    )
    return hours, source.astype(np.int64)
