"""Where animals may live (the mask) and where detectors stand (sites)."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, floats
from ..errors import InputError, require_positive
from ..text import tr
from .covariates import Covariates, Effect
from .parameters import Model, height_of, peak_hazard
from .resistance import Resistance


@dataclass(frozen=True, eq=False)
class Sites:
    """Detectors or candidates, with raw detection covariates or each site's own λ0."""

    xy: Array
    covariates: Array | None = None
    lambda0: Array | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "xy", floats(self.xy).reshape(-1, 2))

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def raw_covariates(self) -> Array:
        return np.empty((len(self), 0)) if self.covariates is None else self.covariates

    def take(self, which: Any) -> Sites:
        own = None if self.lambda0 is None else self.lambda0[which]
        return Sites(self.xy[which], self.raw_covariates[which], own)

    def followed_by(self, other: Sites) -> Sites:
        own = None
        if self.lambda0 is not None and other.lambda0 is not None:
            own = np.concatenate([self.lambda0, other.lambda0])
        covariates = np.vstack([self.raw_covariates, other.raw_covariates])
        return Sites(np.vstack([self.xy, other.xy]), covariates, own)

    def like_nearest(self, xy: Array) -> Sites:
        """Sites at other places, each as good for detection as the nearest of these."""
        nearest = self.take(cKDTree(self.xy).query(xy)[1])
        return Sites(xy, nearest.covariates, nearest.lambda0)


@dataclass(frozen=True, eq=False)
class Landscape:
    """The habitat mask: centres of square cells, and what is known about each."""

    xy: Array
    cell_size: float
    in_region: Array | None = None
    density_covariates: Covariates | None = None
    detection_covariates: Covariates | None = None
    surface: Array | None = None
    """Relative density, of which only the level will be estimated."""
    standardise: bool = True
    rim: Array = field(default_factory=lambda: np.empty((0, 2)))
    """Cells just beyond the buffer, by which to judge whether it is wide enough."""
    resistance: Resistance | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "xy", floats(self.xy).reshape(-1, 2))
        require_positive("SPACING", self.cell_size)
        if not len(self.xy):
            raise InputError("MASK", tr("No habitat cell is left. Widen it or lower SPACING."))

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def cell_area(self) -> float:
        return self.cell_size**2

    @property
    def area(self) -> float:
        return len(self) * self.cell_area

    @cached_property
    def inside(self) -> Array:
        """The cells over which means are kept: those in the region, or else all."""
        if self.in_region is None or not self.in_region.any():
            return np.ones(len(self), bool)
        return self.in_region

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.xy)

    @cached_property
    def density_effect(self) -> Effect:
        covariates = self.density_covariates or Covariates.none(len(self))
        return Effect.over("DENSITY", covariates, self.inside, self.standardise)

    @cached_property
    def detection_effect(self) -> Effect:
        covariates = self.detection_covariates or Covariates.none(len(self))
        return Effect.over("DETECTION", covariates, self.inside, self.standardise)

    def animals(self, model: Model) -> Array:
        """The expected number of activity centres in each cell."""
        effect = self.density_effect
        relative = effect.multiplier(effect.covariates.values, model.density_coefficients)
        if self.surface is not None:
            relative = relative * self.surface / self.surface[self.inside].mean()
        return relative * model.density * self.cell_area

    def sites_at(self, xy: Array) -> Sites:
        """Sites with the detection covariates of the cells that they stand in."""
        effect = self.detection_effect
        values = effect.covariates.values[self.tree.query(xy)[1]]
        return Sites(xy, np.where(np.isnan(values), effect.centre, values))

    def heights(self, model: Model, sites: Sites) -> Array:
        """Each site's λ0, or its g0 under a probability function."""
        effect = self.detection_effect.multiplier(
            sites.raw_covariates, model.detection_coefficients
        )
        base = np.full(len(sites), float(model.lambda0))
        if sites.lambda0 is not None:
            base = floats(sites.lambda0)
            top = 1.0 if model.function.is_probability else np.inf
            if not np.all((base >= 0) & (base < top)):
                message = tr("Every site needs a value of 0 or more, and below 1 if it is g0.")
                raise InputError("LAMBDA0_FIELD", message)
        # The floor keeps logarithms finite at a site that detects nothing.
        peak = np.maximum(peak_hazard(model.function, base) * effect, 1e-100)
        return height_of(model.function, peak)
