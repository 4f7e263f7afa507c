"""How a layout lies to the roads, and the bias that may come of it. `roads.py` finds these."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..geometry.area import Lines

_SLIGHT_BIAS, _GRAVE_BIAS = 0.05, 0.1


@dataclass(frozen=True)
class RoadsideBias:
    """How far one group's estimate leans on the ground near roads."""

    name: str
    width: float
    """How far that ground reaches on each side of a road, in metres."""
    region: float
    """Its share of the region's animals."""
    survey: float
    """Its share of the estimate. This and the biases are NaN if there can be no estimate."""
    if_halved: float
    """The bias that half the density there adds, as a share of the true density."""
    if_doubled: float
    total_error: float
    """Of the layout, without those."""

    @property
    def largest(self) -> float:
        """The size of the larger of those two."""
        return max(abs(self.if_halved), abs(self.if_doubled))

    @property
    def matters(self) -> bool:
        """Whether that reaches a third of the total error. Under 5% never does, and 10% always."""
        limit = np.clip(self.total_error / 3, _SLIGHT_BIAS, _GRAVE_BIAS)
        return bool(self.largest >= limit)


@dataclass(frozen=True, eq=False)
class Roadside:
    """How a layout and its region lie to the roads. Distances are in metres."""

    roads: Lines
    in_region: Array
    """The distance from a road of each cell of the region."""
    weights: Array
    """How much of the region each of those stands for."""
    at_detectors: Array
    """The distance of each working detector."""
    groups: list[RoadsideBias]
    """One for each of the assessment's alternatives."""

    @property
    def hardest(self) -> RoadsideBias:
        """That of the group with the highest total error."""
        return max(self.groups, key=lambda group: group.total_error)

    @property
    def gravest(self) -> RoadsideBias | None:
        """Of the groups whose bias matters, the one with the largest."""
        grave = (group for group in self.groups if group.matters)
        return max(grave, key=lambda group: group.largest, default=None)
