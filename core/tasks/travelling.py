"""Turns the options about field work into the ground and the routine that routes are planned on."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..choices import Overnight
from ..errors import InputError, require_between, require_whole
from ..geometry.area import Lines, Polygons, bounds_of, densified
from ..geometry.features import as_polygons
from ..inputs.detectors import as_points
from ..inputs.roads import RoadLines, as_roads
from ..study.assumptions import RasterFile
from ..text import length, tr
from ..travel.barriers import Barriers
from ..travel.fieldwork import FURTHEST_CROSSING, Fieldwork, Routine
from ..travel.network import Network
from ..travel.relief import Relief, level_ground, read_relief
from ..travel.roads import Roads
from ..travel.walking import Terrain
from .ground import warn_if_elsewhere
from .host import Host

_FURTHEST_BASE = 500_000.0  # metres
_ROADS_MARGIN = 50_000.0
_RELIEF_MARGINS = 3_000.0, 40_000.0
_COARSEST_PIXEL = 250.0
_BRIDGE_PIECE = 25.0
_FASTEST_WALK, _FASTEST_DRIVE = 20, 300  # km/h


@dataclass(frozen=True, eq=False)
class Travel:
    """The keyword options that say how a team gets about. None takes the usual value."""

    walk_speed: float | None = None
    """In km/h on the level. Without it, routes are straight lines and take no time."""
    base: Any = None
    """The point at which each round starts."""
    roads: Any = None
    """Lines that can be driven."""
    speed_field: str | None = None
    """A field of the roads with their speed in km/h, where 0 marks a footpath."""
    drive_speed: float | None = None
    """On roads that have no speed of their own; usually 30 km/h."""
    road_gap: float | None = None
    """A road that ends within so many metres of another is joined to it; usually 25."""
    barriers: Any = None
    """Polygons that can be crossed only by road, as no-go areas can."""
    elevation: Any = None
    """A raster of heights in metres."""
    site_hours: float | None = None
    """The work at each detector; usually 0.5."""
    day_hours: float | None = None
    """A working day; usually 8."""
    overnight: Any = None
    """Whether to "camp" on the way, as is usual, or return to the "base" each night."""
    teams: int | None = None

    def base_in(self, crs: str, xy: Array, host: Host) -> Array | None:
        """Returns the base's coordinates, and warns if they are far from the points `xy`."""
        if self.base is None:
            return None
        points = as_points(self.base, "BASE", crs)
        if len(points) != 1:
            raise InputError(
                "BASE", tr("It has {0} points. Select one of them.").format(len(points))
            )
        if (away := np.hypot(*(xy - points.xy[0]).T).min()) > _FURTHEST_BASE:
            message = tr("BASE is {0} from the nearest detector. Check its CRS.")
            host.warn(message.format(length(away)))
        return points.xy[0]

    def warn_if_straight(self, host: Host, *used: str, **more: Any) -> None:
        """Without a walking speed, warns of each option that is given and is not among `used`.

        `more` are a task's own options that need one too.
        """
        if self.walk_speed is None:
            idle = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in used}
            host.unused(tr("routes are straight lines unless WALK_SPEED is given."), **idle, **more)

    def fieldwork(
        self, xy: Array, no_go: Polygons | None, crs: str, host: Host
    ) -> Fieldwork | None:
        """Returns what routes among the points `xy` depend on; None without a walking speed."""
        if self.walk_speed is None:
            return None
        require_between("WALK_SPEED", self.walk_speed, 0.05, _FASTEST_WALK)
        routine, base = self._routine(host), self.base_in(crs, xy, host)
        gap = Fieldwork.road_gap if self.road_gap is None else self.road_gap
        require_between("ROAD_GAP", gap, 0, 500)
        ends = xy if base is None else np.vstack([xy, base])
        areas = as_polygons(self.barriers, crs, "BARRIERS"), no_go
        warn_if_elsewhere(areas[0], "BARRIERS", bounds_of(ends, _RELIEF_MARGINS[0]), host)
        barriers = Barriers([area for area in areas if area is not None])
        roads, footpaths = self._roads(crs, ends, routine.drive_speed, gap, barriers, host)
        if roads is not None:
            roads.keep_one_network(xy, base)
            footpaths += roads.lines(used=False)
            ends = np.vstack([ends, roads.at(roads.nearest(ends))])
        if barriers:
            ends = bounds_of(ends, FURTHEST_CROSSING / 3)
        relief = self._relief(self.walk_speed, ends, crs, host)
        terrain = Terrain(relief, barriers, _footbridges(footpaths, barriers))
        fieldwork = Fieldwork(terrain, roads, base, routine, gap)
        return fieldwork if base is None else _with_way_out(fieldwork, base, host)

    def _routine(self, host: Host) -> Routine:
        given = {name: getattr(self, name) for name in asdict(Routine())}
        routine = Routine(**{name: value for name, value in given.items() if value is not None})
        require_between("DRIVE_SPEED", routine.drive_speed, 0.1, _FASTEST_DRIVE)
        require_between("DAY_HOURS", routine.day_hours, 0.5, 24)
        require_between("SITE_HOURS", routine.site_hours, 0, routine.day_hours)
        require_whole("TEAMS", routine.teams, 1, 100)
        overnight = Overnight.of(routine.overnight, "OVERNIGHT")
        if self.base is None and (overnight == Overnight.BASE or routine.teams > 1):
            message = tr("Several teams, or nights at the base, need a base. Choose one point.")
            raise InputError("BASE", message)
        if self.roads is None:
            about = {
                name: getattr(self, name) for name in ("drive_speed", "speed_field", "road_gap")
            }
            host.unused(tr("there are no ROADS."), **about)
        return replace(routine, overnight=overnight, teams=int(routine.teams))

    def _roads(
        self, crs: str, xy: Array, usual_speed: float, gap: float, barriers: Barriers, host: Host
    ) -> tuple[Roads | None, list[Array]]:
        """Returns the lines that can be driven, and the rest."""
        lines = as_roads(self.roads, crs)
        if lines is None:
            return None, []
        speeds = self._speeds(lines, usual_speed, host)
        low, high = bounds_of(xy, max(_ROADS_MARGIN, float(np.ptp(xy, axis=0).max())))
        boxes = np.array([bounds_of(path) for path in lines.paths])
        is_near = ((boxes[:, 0] <= high) & (boxes[:, 1] >= low)).all(axis=1)
        is_near &= (boxes[:, 1] > boxes[:, 0]).any(axis=1)
        if not is_near.any():
            message = tr("No road comes near the survey. Check the layer's CRS, or leave it out.")
            raise InputError("ROADS", message)
        driven, walked = (
            [lines.paths[at] for at in np.flatnonzero(is_near & which)]
            for which in (speeds > 0, speeds == 0)
        )
        if walked:
            message = tr(
                "{0} of ROADS have a speed of 0, so they are walked and not driven. If 0 means "
                "that the speed is not known, empty those cells."
            )
            host.warn(message.format(length(Lines(walked).length)))
        roads = Roads(driven, speeds[is_near & (speeds > 0)], gap, barriers) if driven else None
        return roads, walked

    def _speeds(self, lines: RoadLines, usual: float, host: Host) -> Array:
        if not self.speed_field:
            return np.full(len(lines.paths), float(usual))
        speeds = lines.attributes.numbers(self.speed_field, "SPEED_FIELD", allow_empty=True)
        if len(wild := np.flatnonzero((speeds < 0) | (speeds > _FASTEST_DRIVE))):
            message = tr("In ROADS, {0} has a speed of {1:g}. Give km/h, from 0 to {2}.")
            road = lines.attributes.row_label(int(wild[0]))
            raise InputError("SPEED_FIELD", message.format(road, speeds[wild[0]], _FASTEST_DRIVE))
        if unknown := int(np.isnan(speeds).sum()):
            message = tr("{0:,} of the {1:,} roads have no speed, and are driven at {2:g} km/h.")
            host.warn(message.format(unknown, len(speeds), usual))
        return np.nan_to_num(speeds, nan=usual)

    def _relief(self, speed: float, xy: Array, crs: str, host: Host) -> Relief:
        file = RasterFile.of(self.elevation)
        if file is None:
            return level_ground(speed)
        bounds = bounds_of(xy, np.clip(0.6 * np.ptp(xy, axis=0).max(), *_RELIEF_MARGINS))
        relief = read_relief(host.open_raster("ELEVATION", file, crs), bounds, speed)
        if relief.pixel > _COARSEST_PIXEL:
            message = tr(
                "ELEVATION was read in pixels of {0}, which smooth the slopes away. Walks will "
                "take longer than is stated."
            )
            host.warn(message.format(length(relief.pixel)))
        return relief


def reachable(network: Network, candidates: slice, host: Host) -> Array:
    """Returns whether each of these sites can be visited, and tells `host` of those that cannot."""
    is_reached, can_visit = network.is_reached[candidates], network.can_visit[candidates]
    is_open = ~network.fieldwork.terrain.barriers.contains(network.times.xy[: network.home])
    cut_off = tr(
        "{0:,} of the {1:,} candidate sites are cut off by barriers or no-go areas, and were left "
        "out. If the team can get there, give ROADS that cross, or clear WALK_SPEED."
    )
    too_far = tr(
        "{0:,} of the {1:,} candidate sites cannot be visited from the base within a working day, "
        "and were left out. To use them, camp on the way or raise DAY_HOURS."
    )
    for parameter, message, lost, left in (
        ("BARRIERS", cut_off, ~is_reached & is_open[candidates], is_reached),
        ("DAY_HOURS", too_far, is_reached & ~can_visit, can_visit),
    ):
        if not left.any():
            raise InputError(parameter, message.format(len(left), len(left)))
        if lost.any():
            host.warn(message.format(int(lost.sum()), len(lost)))
    return can_visit


def _footbridges(paths: list[Array], barriers: Barriers) -> Array:
    if not (paths and barriers):
        return np.empty((0, 2, 2))
    first, last = Lines([densified(path, _BRIDGE_PIECE) for path in paths]).segments
    is_over = barriers.block(first, last) | barriers.contains(first)
    return np.stack([first, last], axis=1)[is_over]


def _with_way_out(fieldwork: Fieldwork, base: Array, host: Host) -> Fieldwork:
    """A village may be closed to detectors, and still be where the team lives."""
    barriers = fieldwork.terrain.barriers
    fieldwork = replace(fieldwork, base=barriers.off_edges(base[None])[0])
    if fieldwork.way_to_road is None and barriers.contains(np.atleast_2d(fieldwork.base))[0]:
        ways = [barriers.way_out(base)]
        if fieldwork.roads is not None:
            ways += [*fieldwork.roads.at(fieldwork.roads.nearest(base[None]))]
        way = min(ways, key=lambda place: math.dist(place, base))
        message = tr("BASE is in a barrier or no-go area. Rounds start {0} away, at the way out.")
        host.warn(message.format(length(math.dist(way, base))))
        fieldwork = replace(fieldwork, base=way)
    if fieldwork.roads is not None and fieldwork.way_to_road is None:
        message = tr("No road can be reached from BASE, so everything is walked. Check BARRIERS.")
        host.warn(message)
    return fieldwork
