"""A route in straight lines."""

from __future__ import annotations

from dataclasses import dataclass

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
