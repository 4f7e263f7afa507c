"""A survey and the model that is fitted to it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, floats, product
from ..choices import Detector, Function
from ..model import detection
from ..model.covariates import well_scaled
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model, height_of, peak_hazard
from ..model.patchiness import Representation

NEGLIGIBLE = 1e-7
"""The share of its peak at which a hazard is left out of the likelihood."""

_TOLERABLE = 1e-4


def with_intercept(columns: Array) -> Array:
    return np.column_stack([np.ones(len(columns)), columns])


def planned_covers(landscape: Landscape, model: Model, xy: Array) -> Array:
    """The land covers that a survey at `xy` would estimate."""
    if landscape.land_cover is None:
        return np.empty(0, np.int64)
    return landscape.estimated_covers(landscape.piece_animals(model), xy, model.sigma)


def planned_columns(landscape: Landscape, model: Model, covers: Array) -> Array:
    """The density terms that a survey would estimate, for each piece.

    They are centred on the region's animals, which makes the intercept the region's log density.
    """
    weights = landscape.piece_animals(model) * landscape.piece_in_region
    return well_scaled(landscape.density_columns(covers), weights)


@dataclass(frozen=True, eq=False)
class Structure:
    """The one home of θ's order: the density coefficients, from the intercept to land cover; the
    detection coefficients; log σ; log shape, if the function has one; the time coefficients.

    See `kernels.Tables` for the arrays.
    """

    landscape: Landscape
    xy: Array
    function: Function
    detector: Detector
    piece_offset: Array
    piece_design: Array
    """(piece, density coefficient); the first column is the intercept."""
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
        animals = landscape.piece_animals(model)
        peak = peak_hazard(model.function, landscape.heights(model, detectors))
        on_density = planned_columns(
            landscape, model, planned_covers(landscape, model, detectors.xy)
        )
        on_detection = detectors.raw_covariates
        on_detection = well_scaled(on_detection[:, np.ptp(on_detection, axis=0) > 0])
        if not covariates:
            on_density, on_detection = on_density[:, :0], on_detection[:, :0]
            animals, peak = model.density * landscape.piece_area, np.full(len(peak), peak.mean())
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
        return int(self.piece_design.shape[1])

    @property
    def sigma_at(self) -> int:
        return self.detection_at + int(self.site_design.shape[1])

    @property
    def has_site_covariates(self) -> bool:
        return self.site_design.shape[1] > 1

    @property
    def time_at(self) -> int:
        return self.sigma_at + 1 + self.function.has_shape

    @property
    def size(self) -> int:
        return self.time_at + int(self.time_design.shape[1])

    # The animals, density and heights also take many θ at once, a row for each.

    def piece_animals(self, theta: Array) -> Array:
        return np.exp(
            self.piece_offset + product(theta[..., : self.detection_at], self.piece_design.T)
        )

    def animals(self, theta: Array) -> Array:
        """In each cell."""
        return self.landscape.pieces.summed(self.piece_animals(theta))

    def log_density(self, theta: Array) -> tuple[Array, Array]:
        """The region's mean, with its gradient."""
        landscape, gradient = self.landscape, np.zeros(theta.shape)
        totals = product(self.piece_animals(theta) * landscape.piece_in_region, self.piece_design)
        gradient[..., : self.detection_at] = totals / totals[..., :1]
        return np.log(totals[..., 0] / landscape.region_area), gradient

    def representation(self, theta: Array, coverage: Array, patch_size: float) -> Representation:
        """For one θ. `coverage` is the chance that an animal of each cell is detected."""
        animals = self.piece_animals(theta)
        return Representation.of(self.landscape, patch_size, animals, self.piece_design, coverage)

    def heights(self, theta: Array) -> Array:
        """Each site's λ0 or g0, where the time covariates are zero."""
        effect = product(theta[..., self.detection_at : self.sigma_at], self.site_design.T)
        return height_of(self.function, np.exp(self.site_offset + effect))

    def as_counts(self, theta: Array) -> Structure:
        """With every visit counted, and the effects of time folded into each site's exposure."""
        exposure = self.exposure @ np.exp(self.time_design @ theta[self.time_at :])
        exposure = exposure * (1.0 if self.effort is None else self.effort)
        untimed = {"time_design": np.empty((1, 0)), "effort": None, "patterns": None}
        return replace(self, detector=Detector.COUNT, exposure=exposure[:, None], **untimed)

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
