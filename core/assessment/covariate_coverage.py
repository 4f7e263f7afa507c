"""How much of each covariate's range the detectors sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model


@dataclass(frozen=True, eq=False)
class CovariateCoverage:
    name: str
    acts_on_density: bool
    in_region: Array
    at_detectors: Array
    slope: float
    """Of log density, or log λ0, per raw unit of the covariate."""

    @property
    def range_share(self) -> float:
        low, high = self.in_region.min(), self.in_region.max()
        return float(np.ptp(self.at_detectors.clip(low, high)) / (high - low))

    @property
    def region_share(self) -> float:
        """The share of the region whose value lies within the detectors' range."""
        low, high = self.at_detectors.min(), self.at_detectors.max()
        return float(np.mean((self.in_region >= low) & (self.in_region <= high)))

    @property
    def is_poor(self) -> bool:
        """A few extreme cells can stretch the range, so the share of the region counts too."""
        return self.region_share < 0.5 or (self.range_share < 0.5 and self.region_share < 0.9)


def site_covariates(landscape: Landscape, sites: Sites) -> Array:
    """Density covariates of the cell that each site stands in, then its detection covariates."""
    cells = landscape.tree.query(sites.xy)[1]
    return np.hstack([landscape.density_effect.covariates.values[cells], sites.raw_covariates])


def covariate_coverage(
    landscape: Landscape, model: Model, detectors: Sites
) -> list[CovariateCoverage]:
    at_detectors = iter(site_covariates(landscape, detectors).T)
    coverage = []
    for effect, coefficients in (
        (landscape.density_effect, model.density_coefficients),
        (landscape.detection_effect, model.detection_coefficients),
    ):
        offered = effect.covariates.values[landscape.inside].T
        for name, values, slope in zip(
            effect.covariates.names, offered, coefficients / effect.spread
        ):
            known, on_density = values[np.isfinite(values)], effect.kind == "DENSITY"
            coverage.append(CovariateCoverage(name, on_density, known, next(at_detectors), slope))
    return coverage
