"""The bias of a layout if the animals near roads are fewer or more than elsewhere.

An animal is near the roads if its activity centre is within σ of one. With A the share of the
region's animals that are, and U their share of the estimate, k times the density there multiplies
the truth by 1 + (k − 1)A, but the estimate by about 1 + (k − 1)U.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..geometry.area import Lines
from ..geometry.nearness import Nearness
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from .information import Precision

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
    """Its weight in the estimate. NaN if there can be no estimate."""
    precision: Precision

    @property
    def share(self) -> float:
        """`survey` within 0 to 1. The rest is a covariate's extrapolation, which is log-linear."""
        return float(np.clip(self.survey, 0, 1))

    def at(self, factor: float) -> float:
        """The bias that `factor` times the density there adds, as a share of the true density."""
        estimate = (1 + (factor - 1) * self.share) * factor ** (self.survey - self.share)
        return (1 + self.precision.bias) * (estimate / (1 + (factor - 1) * self.region) - 1)

    @property
    def if_halved(self) -> float:
        return self.at(0.5)

    @property
    def if_doubled(self) -> float:
        return self.at(2)

    @property
    def largest(self) -> float:
        """The size of the larger of those two."""
        return max(abs(self.if_halved), abs(self.if_doubled))

    @property
    def matters(self) -> bool:
        """Whether that reaches a third of the total error. Under 5% never does, and 10% always."""
        limit = np.clip(self.precision.total_error / 3, _SLIGHT_BIAS, _GRAVE_BIAS)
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

    @classmethod
    def of(
        cls,
        roads: Lines,
        landscape: Landscape,
        detectors: Sites,
        groups: list[tuple[Model, Precision]],
    ) -> Roadside:
        """Measures the cells and detectors from `roads`, and finds each group's bias."""
        widths = [model.sigma / landscape.stretch for model, _ in groups]
        working = detectors.working.xy
        nearness = Nearness(roads, np.vstack([landscape.xy, working]), min(widths) / 8)
        gaps, biases = nearness.distances(landscape.xy), []
        for (model, precision), width in zip(groups, widths):
            near = nearness.shares_within(width, landscape.xy, landscape.cell_size, gaps)
            # The scores count that animals crowding round the detectors also move σ and λ0.
            sample = precision.by_scores
            shares = (near @ sample.region, near @ sample.survey) if sample else (math.nan,) * 2
            biases.append(
                RoadsideBias(model.name, width, float(shares[0]), float(shares[1]), precision)
            )
        inside = landscape.region_habitat > 0
        weights = landscape.region_habitat[inside]
        return cls(roads, gaps[inside], weights, nearness.distances(working), biases)

    @property
    def hardest(self) -> RoadsideBias:
        """That of the group with the highest total error."""
        return max(self.groups, key=lambda group: group.precision.total_error)

    @property
    def gravest(self) -> RoadsideBias | None:
        """Of the groups whose bias matters, the one with the largest."""
        grave = (group for group in self.groups if group.matters)
        return max(grave, key=lambda group: group.largest, default=None)
