"""How much of each covariate's range the detectors sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model


@dataclass(frozen=True, eq=False)
class CovariateCoverage:
    """One covariate's raw values in the region, beside those at the working detectors."""

    name: str
    acts_on_density: bool
    in_region: Array
    weights: Array
    """How much of the region each of those values stands for."""
    at_detectors: Array
    slope: float
    """Of log density, or log λ0, per raw unit of the covariate."""

    @property
    def range_share(self) -> float:
        """The share of the covariate's range in the region that the detectors span."""
        low, high = self.in_region.min(), self.in_region.max()
        return (
            float(np.ptp(self.at_detectors.clip(low, high)) / (high - low)) if high > low else 1.0
        )

    @property
    def region_share(self) -> float:
        """The share of the region whose value lies within the detectors' range."""
        low, high = self.at_detectors.min(), self.at_detectors.max()
        is_spanned = (self.in_region >= low) & (self.in_region <= high)
        return float(np.average(is_spanned, weights=self.weights))

    @property
    def is_poor(self) -> bool:
        """Whether the covariate's effect would have to be extrapolated to much of the region.

        A few extreme cells can stretch the range, so the share of the region counts too.
        """
        return self.region_share < 0.5 or (self.range_share < 0.5 and self.region_share < 0.9)


@dataclass(frozen=True, eq=False)
class CoverSampling:
    """A value for each class of land cover that is on the mask."""

    names: list[str]
    density: Array
    """Each class's density over the region's mean."""
    region: Array
    """Each class's share of the region's area."""
    detectors: Array
    """Each class's share of the detectors."""
    detected: Array
    """Each class's share of the animals that will be detected."""

    @property
    def animals(self) -> Array:
        """Each class's share of the region's animals."""
        return self.density * self.region

    @property
    def is_poor(self) -> Array:
        """Whether each class holds over 5% of the animals, but far fewer of those detected."""
        return (self.animals > 0.05) & (self.detected < self.animals / 4)


def site_covariates(landscape: Landscape, sites: Sites) -> Array:
    """Density covariates of the square that each site stands in, then its detection covariates."""
    look_up = landscape.on_density.at
    return np.hstack([look_up(sites.xy) if look_up else [], sites.raw_covariates])


def covariate_coverage(
    landscape: Landscape, model: Model, detectors: Sites
) -> list[CovariateCoverage]:
    """How well the detectors span each density covariate, and then each detection covariate."""
    at_detectors = iter(site_covariates(landscape, detectors.working).T)
    coverage = []
    for covariates, coefficients in (
        (landscape.on_density, model.density_coefficients),
        (landscape.on_detection, model.detection_coefficients),
    ):
        offered, weights = covariates.in_region
        on_density = covariates.kind == "DENSITY"
        slopes = np.array(coefficients) / covariates.scale
        for name, values, slope in zip(covariates.names, offered.T, slopes):
            coverage.append(
                CovariateCoverage(name, on_density, values, weights, next(at_detectors), slope)
            )
    return coverage


def cover_sampling(
    landscape: Landscape, model: Model, detectors: Array, coverage: Array
) -> CoverSampling | None:
    """How well detectors at these places sample each land cover.

    None if there is no land cover. `coverage` is the chance that an animal of each cell is
    detected.
    """
    cover = landscape.land_cover
    if cover is None:
        return None

    def summed(values: Array) -> Array:
        return np.bincount(cover.labels, values, len(cover.names))

    animals, inside = landscape.piece_animals(model), landscape.piece_in_region
    area = summed(landscape.piece_area * inside)
    detected = summed(animals * coverage[landscape.pieces.cell])
    standing = np.bincount(cover.at(detectors) + 1, minlength=len(cover.names) + 1)[1:]
    # A class that lies only in the buffer has its density there.
    where = inside | (area == 0)[cover.labels]
    shown = summed(landscape.piece_area) > 0
    density = summed(animals * where)[shown] / summed(landscape.piece_area * where)[shown]
    return CoverSampling(
        names=np.array(cover.names)[shown].tolist(),
        density=density / model.density,
        region=area[shown] / area.sum(),
        detectors=standing[shown] / len(detectors),
        detected=detected[shown] / max(detected.sum(), 1e-300),
    )
