"""Each covariate's values in the region and at the detectors, and the ground that has them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..geometry.area import bounds_of
from ..geometry.lattice import Lattice
from ..study.assumptions import Study
from ..text import tr
from .assess import Assessment

_GROUND_POINTS = 20_000
_BARS = 30


@dataclass(frozen=True, eq=False)
class Rug:
    """One covariate, as a rug plot shows it. A land cover's value is the index of its class."""

    name: str
    in_region: Array
    weights: Array
    """How much of the region each of those values stands for."""
    detectors: Array
    """The indices of those that work."""
    at_detectors: Array
    lattice: Lattice
    ground: Array
    """The value at each point of the lattice; NaN outside the region's habitat."""
    classes: tuple[str, ...] = ()

    @property
    def span(self) -> tuple[float, float]:
        """The two ends of the axis."""
        if self.classes:
            return -0.5, len(self.classes) - 0.5
        values = np.concatenate([self.in_region, self.at_detectors])
        low, high = float(values.min()), float(values.max())
        return (low, high) if high > low else (low - 0.5, high + 0.5)

    @property
    def bars(self) -> Array:
        """The share of the region in each of some equal parts of `span`."""
        count = len(self.classes) or _BARS
        shares = np.histogram(self.in_region, count, self.span, weights=self.weights)[0]
        return np.asarray(shares / shares.sum())

    def gap_at(self, value: float) -> tuple[float, float]:
        """Returns the detectors' nearest values below and above this one, or its class's bounds."""
        if self.classes:
            index = min(max(round(value), 0), len(self.classes) - 1)
            return index - 0.5, index + 0.5
        ticks = self.at_detectors
        return ticks[ticks <= value].max(initial=-np.inf), ticks[ticks > value].min(initial=np.inf)

    def share_between(self, low: float, high: float) -> float:
        """Returns the share of the region whose value lies strictly between these."""
        is_between = (self.in_region > low) & (self.in_region < high)
        return float(np.average(is_between, weights=self.weights))

    def ground_between(self, low: float, high: float) -> Array:
        """Returns that ground as strips: a row of west, south, east and north for each."""
        is_between = ((self.ground > low) & (self.ground < high)).reshape(self.lattice.shape)
        steps = np.diff(is_between.astype(np.int8), axis=1, prepend=0, append=0)
        (row, first), (_, after) = np.nonzero(steps == 1), np.nonzero(steps == -1)
        corners = np.column_stack([first, row, after, row + 1]) * self.lattice.spacing
        return np.asarray(corners + np.tile(self.lattice.bounds[0], 2))


def rugs(study: Study, assessment: Assessment) -> list[Rug]:
    """Returns a rug for each covariate of density and of detection, and for any land cover."""
    landscape, sites = assessment.landscape, assessment.detectors
    if not (assessment.covariates or landscape.land_cover):
        return []
    lattice, is_habitat = _habitat(study, assessment)
    xy = lattice.points()[is_habitat]
    works = np.arange(len(sites))
    if len(sites.working) < len(sites) and sites.usage is not None:
        works = works[sites.usage.effort > 0]

    def rug(
        name: str, about: tuple[Array, Array], ticks: Array, at_xy: Array, *classes: str
    ) -> Rug:
        ground, is_known = np.full(len(is_habitat), np.nan), np.isfinite(ticks)
        ground[is_habitat] = at_xy
        return Rug(name, *about, works[is_known], ticks[is_known], lattice, ground, classes)

    kinds = landscape.on_density, landscape.on_detection
    columns = (column for kind in kinds if len(kind) and kind.at for column in kind.at(xy).T)
    found = [
        rug(one.name, (one.in_region, one.weights), one.at_detectors, column)
        for one, column in zip(assessment.covariates, columns)
    ]
    if (cover := landscape.land_cover) is not None:
        area = landscape.piece_area * landscape.piece_in_region
        ticks, at_xy = (np.where(at < 0, np.nan, at) for at in map(cover.at, (sites.xy[works], xy)))
        found.append(rug(tr("Land cover"), (cover.labels, area), ticks, at_xy, *cover.names))
    return found


def _habitat(study: Study, assessment: Assessment) -> tuple[Lattice, Array]:
    """Returns a lattice over the region, and which of its points are habitat in it."""
    landscape = assessment.landscape
    bounds = bounds_of(landscape.xy[landscape.region_habitat > 0], landscape.cell_size / 2)
    spacing = float(np.sqrt(np.ptp(bounds, axis=0).prod() / _GROUND_POINTS))
    lattice = Lattice.over(bounds, spacing, bounds[0] + spacing / 2)
    xy = lattice.points()
    distance, cell = landscape.tree.query(xy, p=np.inf)
    is_habitat = (distance <= 0.51 * landscape.cell_size) & (landscape.region_habitat[cell] > 0)
    if study.region is not None:
        is_habitat &= study.region.contains(xy)
    if study.non_habitat is not None:
        is_habitat &= ~study.non_habitat.contains(xy)
    return lattice, is_habitat
