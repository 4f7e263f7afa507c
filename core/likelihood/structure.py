"""A survey and the model that is fitted to it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, floats, product
from ..choices import Detector, Function
from ..model import detection
from ..model.covariates import well_scaled
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model, height_of, peak_hazard

NEGLIGIBLE = 1e-7
"""The share of its peak at which a hazard is left out of the likelihood."""

_TOLERABLE = 1e-4


def with_intercept(columns: Array) -> Array:
    return np.column_stack([np.ones(len(columns)), columns])


@dataclass(frozen=True, eq=False)
class Structure:
    """See `tables.Tables` for the arrays, and `tables` for the order of θ."""

    landscape: Landscape
    xy: Array
    function: Function
    detector: Detector
    cell_offset: Array
    cell_design: Array
    """(cell, density coefficient); the first column is the intercept."""
    site_offset: Array
    site_design: Array
    exposure: Array
    time_design: Array = field(default_factory=lambda: np.empty((1, 0)))
    effort: Array | None = None
    patterns: Array | None = None

    @classmethod
    def assumed(
        cls, landscape: Landscape, model: Model, detectors: Sites, covariates: bool = True
    ) -> tuple[Structure, Array]:
        """The analysis that a design plans for, and the θ at which it equals `model`."""
        animals = landscape.animals(model)
        peak = peak_hazard(model.function, landscape.heights(model, detectors))
        on_density = well_scaled(landscape.density_effect.covariates.values, animals)
        on_detection = detectors.raw_covariates
        on_detection = well_scaled(on_detection[:, np.ptp(on_detection, axis=0) > 0])
        if not covariates:
            on_density, on_detection = on_density[:, :0], on_detection[:, :0]
            animals, peak = np.full(len(animals), animals.mean()), np.full(len(peak), peak.mean())
        structure = cls(
            landscape,
            detectors.xy,
            model.function,
            model.detector,
            np.log(np.maximum(animals, 1e-300)),
            with_intercept(on_density),
            np.log(peak),
            with_intercept(on_detection),
            np.full((len(detectors), 1), float(model.occasions)),
        )
        curve = np.log(model.curve_parameters)
        return structure, np.concatenate([np.zeros(structure.sigma_at), curve])

    @property
    def detection_at(self) -> int:
        return int(self.cell_design.shape[1])

    @property
    def sigma_at(self) -> int:
        return self.detection_at + int(self.site_design.shape[1])

    @property
    def time_at(self) -> int:
        return self.sigma_at + 1 + self.function.has_shape

    @property
    def size(self) -> int:
        return self.time_at + int(self.time_design.shape[1])

    # The next three also take many θ at once, a row for each.
    def animals(self, theta: Array) -> Array:
        return np.exp(
            self.cell_offset + product(theta[..., : self.detection_at], self.cell_design.T)
        )

    def log_abundance(self, theta: Array) -> tuple[Array, Array]:
        """On the mask, with its gradient."""
        animals, gradient = self.animals(theta), np.zeros(theta.shape)
        totals = product(animals, self.cell_design)
        gradient[..., : self.detection_at] = totals / totals[..., :1]
        return np.log(totals[..., 0]), gradient

    def heights(self, theta: Array) -> Array:
        """Each site's λ0 or g0, where the time covariates are zero."""
        effect = product(theta[..., self.detection_at : self.sigma_at], self.site_design.T)
        return height_of(self.function, np.exp(self.site_offset + effect))

    def curve(self, theta: Array) -> tuple[int, float, float]:
        sigma, *shape = np.exp(floats(theta[self.sigma_at : self.time_at])).tolist()
        return int(self.function), sigma, shape[0] if shape else 1.0

    def radius_for(self, theta: Array) -> float:
        """How far to store pairs. It leaves room for the estimate of σ to grow."""
        curve = self.curve(theta)
        long_tail = max(detection.reach(*curve, _TOLERABLE / 10), 20 * curve[1])
        return min(detection.reach(*curve, NEGLIGIBLE), long_tail)

    def radius_needed(self, theta: Array) -> float:
        return detection.reach(*self.curve(theta), _TOLERABLE)
