"""A route in straight lines."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..runtime.progress import SILENT, Progress
from ..travel.order import short_order


@dataclass(frozen=True, eq=False)
class Route:
    """A path in straight lines that visits every detector."""

    order: Array
    """The indices of the detectors, in visiting order."""
    path: Array
    """The coordinates of every vertex, including any base and the return."""
    has_base: bool = False

    @property
    def approaches(self) -> Array:
        """The metres to each detector from the stop before it."""
        return (self.legs if self.has_base else np.append(0.0, self.legs))[: len(self.order)]

    @property
    def legs(self) -> Array:
        """The length of each leg, in metres."""
        return np.hypot(*np.diff(self.path, axis=0).T)

    @property
    def length(self) -> float:
        return float(self.legs.sum())


def plan_route(
    xy: Array, base: Array | None = None, returns: bool = True, progress: Progress = SILENT
) -> Route:
    """Returns a short route, in straight lines, through the detectors at `xy`.

    It starts from `base` if there is one, and with `returns` it ends where it started.
    """
    points = xy if base is None else np.vstack([base, xy])
    loop = short_order(points, base is not None, returns, progress)
    path = points[np.append(loop, 0) if returns else loop]
    return Route(loop if base is None else loop[1:] - 1, path, base is not None)


@dataclass(frozen=True, eq=False)
class Routes:
    """A route for each block, by its number; or one, under None. Orders index all the detectors."""

    by_block: dict[int | None, Route]

    @property
    def order(self) -> Array:
        return np.concatenate([route.order for route in self.by_block.values()])

    @property
    def approaches(self) -> Array:
        return np.concatenate([route.approaches for route in self.by_block.values()])

    @property
    def path(self) -> Array:
        return np.vstack([route.path for route in self.by_block.values()])

    @property
    def length(self) -> float:
        return sum(route.length for route in self.by_block.values())


def plan_routes(
    xy: Array,
    blocks: Array | None,
    base: Array | None = None,
    returns: bool = True,
    progress: Progress = SILENT,
) -> Routes:
    """As `plan_route`, for each of the detectors' `blocks`, if they have any."""
    numbers, routes = [None] if blocks is None else np.unique(blocks).tolist(), {}
    for number, part in zip(numbers, progress.parts(len(numbers))):
        members = np.arange(len(xy)) if blocks is None else np.flatnonzero(blocks == number)
        route = plan_route(xy[members], base, returns, part)
        routes[number] = replace(route, order=members[route.order])
    return Routes(routes)
