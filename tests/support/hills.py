"""Invented hills, winding roads and lakes, and independent checks of a round over them."""

import numpy as np
from scipy import ndimage

from scr_design.core.geometry.area import Lines, Polygons, densified
from scr_design.core.geometry.raster import Raster
from scr_design.core.tasks.host import Host


class Heights(Raster):
    """An array as a raster, with its first row at y = 0 and its first column at x = 0."""

    def __init__(self, values, pixel):
        super().__init__("ELEVATION", "heights", np.array(values.shape[::-1]))
        self.values, self.pixel = values, pixel

    def position(self, xy):
        return xy / self.pixel

    def read(self, low, high, shape):
        (left, top), (right, bottom) = low.astype(int), high.astype(int)
        step = (bottom - top) // shape[0]
        return self.values[top + step // 2 : bottom : step, left + step // 2 : right : step]

    def options(self):
        """The keywords that give a task this ground."""
        host = Host()
        host.open_raster = lambda *_: self
        return {"elevation": "heights", "host": host}

    def hours(self, path, speed=3.0):
        """Tobler's time along a path, in very small steps."""
        xy = densified(path, self.pixel / 10)
        heights = ndimage.map_coordinates(self.values, xy.T[::-1] / self.pixel - 0.5, order=1)
        run = np.hypot(*np.diff(xy, axis=0).T)
        return float((run / (1000 * tobler(np.diff(heights) / run, speed))).sum())


def tobler(slope, speed=3.0):
    return speed * np.exp(-3.5 * (np.abs(slope + 0.05) - 0.05))


def hills(seed, width, height, pixel=90.0, steepness=0.15):
    """Hills at three scales, in whole metres, whose mean slope is about `steepness`."""
    random, shape = np.random.default_rng(seed), (int(height / pixel), int(width / pixel))
    total = np.zeros(shape, np.float32)
    for scale in (1, 4, 16):
        coarse = random.standard_normal([side // scale + 2 for side in shape], np.float32)
        smooth = ndimage.gaussian_filter(coarse, 1.2)
        total += scale * ndimage.zoom(smooth, scale, order=1)[: shape[0], : shape[1]]
    slope = np.abs(np.diff(total[:200], axis=1)).mean() / pixel
    return Heights(np.round(3000 + total * (steepness / slope)), pixel)


def winding_roads(seed, width, height, length, step=150.0):
    """Roads of about this total length, from side to side. None is split where they cross."""
    random, paths = np.random.default_rng(seed), []
    count = max(round(length / (width + height) / 1.03), 1)
    for along, across, turn in ((width, height, 1), (height, width, -1)):
        for at in (np.arange(count) + 0.5) / count * across:
            x = np.arange(0, along, step)
            bends = ndimage.gaussian_filter1d(random.standard_normal(len(x)), 6)
            paths.append(np.column_stack([x, at + 14 * step * bends])[:, ::turn])
    return Lines(paths)


def lakes(seed, width, height, count, radius):
    """Lakes with bays and headlands, one to each of some squares so that none overlap."""
    random, side = np.random.default_rng(seed), 4 * radius
    squares = np.argwhere(np.ones((int(width // side), int(height // side))))
    angle, rings = np.linspace(0, 2 * np.pi, 41), []
    for centre in side * (random.permutation(squares)[:count] + 0.5):
        reach = radius * random.uniform(0.3, 1.9, 41)
        reach[-1] = reach[0]
        ring = centre + reach[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
        rings.append(np.vstack([ring[:-1], ring[:1]]))
    return Polygons(rings, 1.0)


def check_round(route, xy, base=None, roads=None, barriers=None, day_hours=8.0, site_hours=0.5):
    """Asserts what must hold of every round that returns, from its rows alone."""
    legs, stops = route.legs, route.detectors
    reached = np.isfinite(stops.attributes.numbers("day", allow_empty=True))
    assert sorted(route.order) == list(range(len(xy)))
    for trip in {(leg["block"], leg["team"]) for leg in legs}:
        trip_legs = [leg for leg in legs if (leg["block"], leg["team"]) == trip]
        for before, after in zip(trip_legs, trip_legs[1:] + trip_legs[:1]):
            assert np.allclose(before["path"][-1], after["path"][0], atol=0.02), "the team jumps"
        drives = [leg["path"] for leg in trip_legs if leg["mode"] == "drive"]
        for before, after in zip(drives, drives[1:] + drives[:1]):
            assert np.allclose(before[-1], after[0], atol=0.02), "the vehicle jumps"
        assert base is None or np.allclose(trip_legs[0]["path"][0], base, atol=0.2)
    for leg in legs:
        points = densified(leg["path"], 5.0)
        if leg["mode"] == "drive":
            assert roads.within(points, 25.0).all()
        elif barriers is not None:
            assert not barriers.contains(points).any()
    ends = np.array([leg["path"][-1] for leg in legs])
    for place in stops.xy[reached]:
        assert np.hypot(*(ends - place).T).min() < 25
    hours = sum(leg["hours"] for leg in legs) + site_hours * reached.sum()
    assert np.isclose(route.hours, hours)
    assert route.field_days >= np.ceil(hours / day_hours - 1e-6) or route.round.overlong
    assert max(route.round.shifts.values()) <= day_hours + 1e-5 or route.round.overlong
