"""An invented mountain range, for the demo and the tutorial.

Coordinates are metres from its centre.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Array
from .text import tr

HALF_EXTENT = np.array([44_000.0, 36_000.0])
_LAKE_CENTRE, _LAKE_RADII, _LAKE_LEVEL = (-9000, -3500), (3200, 1900), 1950
_CAMP = 3, -6  # km
_VERTICES = 20  # from one waypoint of a road to the next


def _oval(points: int) -> tuple[Array, Array]:
    angle = np.append(np.linspace(0, 2 * np.pi, points, endpoint=False), 0)
    return angle, np.column_stack([np.cos(angle), np.sin(angle)])


def boundary() -> Array:
    """Returns the outline of the study region, as a closed ring of points."""
    angle, circle = _oval(240)
    lobes = (
        1 + 0.16 * np.sin(3 * angle + 0.6) + 0.09 * np.cos(5 * angle) + 0.03 * np.sin(11 * angle)
    )
    return circle * lobes[:, None] * [24_000, 15_000]


def lake() -> Array:
    """Returns the outline of a lake, where no animals live, as a closed ring."""
    return _oval(40)[1] * _LAKE_RADII + _LAKE_CENTRE


def mine() -> Array:
    """Returns the outline of a mine, where animals live but the team may not go."""
    return np.array([[9, 3], [15, 4], [16, 9], [10, 8.5], [9, 3]]) * 1000


def _mountains(xy: Array) -> Array:
    """Two ridges, from 0 on the plain to about 1 on the higher crest."""
    x, y = xy.T / 1000
    main_ridge = np.exp(-(((y - 0.35 * x - 3 * np.sin(x / 6)) / 5) ** 2) - (x / 30) ** 2)
    spur = np.exp(-(((x - 11) / 4) ** 2) - ((y + 7) / 7) ** 2)
    return main_ridge + 35 / 55 * spur


def ruggedness(xy: Array) -> Array:
    """Returns the ruggedness at each point, from about 0 to 100: two ridges and rolling ground."""
    x, y = xy.T / 1000
    return 15 + 55 * _mountains(xy) + 6 * np.sin(x / 1.7) * np.cos(y / 2.1 + x / 5)


def elevation(xy: Array) -> Array:
    """Returns the height of each point in metres. Roads follow valleys, and the lake is level."""
    from scipy import ndimage
    from scipy.spatial import cKDTree

    random, crests = np.random.default_rng(1), np.zeros(len(xy))
    for size in (5000, 2300, 1100, 500):
        noise = random.standard_normal((128, 128))
        turned = xy @ np.linalg.qr(random.standard_normal((2, 2)))[0] / size
        smooth = ndimage.map_coordinates(noise, turned.T, order=2, mode="grid-wrap")
        crests += size / 5000 * np.exp(-np.abs(1.5 * smooth))
    along_roads = cKDTree(np.vstack([road.path for road in roads()]))
    from_road = along_roads.query(xy, distance_upper_bound=5000)[0]
    mountains = _mountains(xy)
    relief = (130 + 520 * mountains) * (1 - 0.8 * np.exp(-((from_road / 1500) ** 2)))
    ground = 1700 + 600 * mountains + relief * crests
    from_shore = (np.hypot(*((xy - _LAKE_CENTRE) / _LAKE_RADII).T) - 1).clip(0)
    return _LAKE_LEVEL + (ground - _LAKE_LEVEL) * -np.expm1(-2 * from_shore)


class ExampleRoad(NamedTuple):
    """A road or track, with the speed in km/h at which it can be driven."""

    name: str
    speed: float
    path: Array


def _winding(*waypoints: tuple[float, float]) -> Array:
    """Returns a smooth path that has these points, in kilometres, among its vertices."""
    from scipy.interpolate import CubicSpline

    steps = np.arange(_VERTICES * (len(waypoints) - 1) + 1) / _VERTICES
    return np.round(1000 * CubicSpline(range(len(waypoints)), waypoints, bc_type="natural")(steps))


def roads() -> list[ExampleRoad]:
    """Returns a main road along the valley, and the lesser roads and tracks that branch from it."""
    west = (-42, -19), (-34, -17.5), (-27, -14.5), (-18, -14), (-9, -12.5), (-2, -9.5)
    east = (8, -1.5), (15, -0.5), (22, -2), (29, -1), (35, 2), (42, 3)
    over = (1.5, -2.5), (2.5, 1), (0.5, 4.5), (1.5, 9), (-1, 14), (0.5, 20), (-2, 27)
    lakeside = (0.5, 4.5), (-5, 4), (-10, 1.5), (-15, 2.5), (-20, 0.5)
    return [
        ExampleRoad(tr("Main road"), 50, _winding(*west, _CAMP, *east)),
        ExampleRoad(tr("Pass road"), 25, _winding(_CAMP, *over)),
        ExampleRoad(tr("Mine road"), 25, _winding((15, -0.5), (14.3, 1.6), (12.5, 3.4))),
        ExampleRoad(tr("Lake track"), 15, _winding(*lakeside)),
        ExampleRoad(tr("South track"), 15, _winding((-2, -9.5), (1, -12), (5, -12.5))),
        ExampleRoad(tr("East track"), 15, _winding((22, -2), (21.5, 1), (19.5, 3.5))),
    ]


def base_camp() -> Array:
    """Returns where the team is based: at the foot of the pass, on the main road."""
    return 1000.0 * np.array(_CAMP)
