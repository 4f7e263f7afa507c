"""What a design must meet, whatever the criterion."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, starts
from ..assessment.covariate_coverage import site_covariates
from ..errors import require_between
from ..geometry.area import Area
from ..geometry.cells import polygon_labels
from ..geometry.strata import equal_strata
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime.progress import SILENT, Progress
from ..text import number, tr

ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Quota:
    """At least `least` detectors in each class. Sites labelled −1 are in no class."""

    parameter: str
    names: tuple[str, ...]
    labels: Array
    least: int

    def members(self, sites: Array | slice = slice(None)) -> Array:
        """How many of these sites are in each class."""
        return np.bincount(self.labels[sites] + 1, minlength=len(self.names) + 1)[1:]


@dataclass(frozen=True, eq=False)
class CellRule:
    """No new detector in a cell that has another. Only fixed ones may be in none, labelled −1."""

    parameter: str
    names: tuple[str, ...]
    labels: Array
    side: float = 0.0
    """Of a typical cell, in metres."""

    @cached_property
    def _by_cell(self) -> tuple[Array, Array]:
        order = np.argsort(self.labels, kind="stable")
        return order, np.searchsorted(self.labels[order], np.arange(len(self.names) + 1))

    def beside(self, site: int) -> Array:
        """The sites in the same cell as this one."""
        (order, start), cell = self._by_cell, self.labels[site]
        return order[start[cell] : start[cell + 1]] if cell >= 0 else order[:0]

    def field(self, sites: Array) -> Array:
        """The name of each site's cell, which is empty if it is in none."""
        return np.array([*self.names, ""])[self.labels[sites]]

    def filled(self, sites: Array | slice) -> Array:
        """The cells that hold any of these sites."""
        return np.setdiff1d(self.labels[sites], [-1])


@dataclass(frozen=True, eq=False)
class Requirements:
    """`count` new detectors among the sites `xy`, of which the first `fixed` are in place."""

    xy: Array
    count: int
    fixed: int = 0
    min_spacing: float = 0.0
    quotas: tuple[Quota, ...] = ()
    site_costs: Array | None = None
    budget: float = math.inf
    cells: CellRule | None = None

    @property
    def closest_allowed(self) -> float:
        """The minimum spacing, less a little to allow for rounding."""
        return self.min_spacing * (1 - ROUNDING)

    @property
    def most_spent(self) -> float:
        """The budget, and a little more to allow for rounding."""
        return self.budget * (1 + ROUNDING)

    @property
    def depends_on_sites(self) -> bool:
        """Whether some rule is known only at the sites, so that no detector may go between them."""
        return bool(self.quotas or self.cells or self.site_costs is not None)

    @cached_property
    def tree(self) -> cKDTree:
        """A spatial index of the sites."""
        return cKDTree(self.xy)

    @cached_property
    def cost(self) -> Array:
        """The cost of each site. Fixed detectors are already paid for."""
        cost = np.zeros(len(self.xy))
        if self.site_costs is not None:
            cost[self.fixed :] = self.site_costs[self.fixed :]
        return cost

    @cached_property
    def quota(self) -> Array:
        """The least number in each class of all quotas. The last class is that of no quota."""
        return np.array([q.least for q in self.quotas for _ in q.names] + [0], np.int64)

    @cached_property
    def classes(self) -> Array:
        """Each site's index into `quota`, a column for each quota."""
        first = starts([len(quota.names) for quota in self.quotas])
        classes = np.empty((len(self.xy), len(self.quotas)), np.int64)
        for column, quota in enumerate(self.quotas):
            classes[:, column] = np.where(quota.labels < 0, first[-1], quota.labels + first[column])
        return classes

    def barred_by(self, site: int) -> Array:
        """The sites that a detector at this one rules out, which include itself."""
        barred = [site]
        if self.min_spacing > 0:
            barred += self.tree.query_ball_point(self.xy[site], self.closest_allowed)
        return np.append(barred, self.cells.beside(site)) if self.cells else np.array(barred)

    @cached_property
    def is_open(self) -> Array:
        """Whether each site is still allowed once the fixed detectors stand."""
        is_open = np.ones(len(self.xy), bool)
        for site in range(self.fixed):
            is_open[self.barred_by(site)] = False
        return is_open

    @property
    def open_cells(self) -> Array:
        """The cells that could take a new detector."""
        return self.cells.filled(self.is_open) if self.cells else np.empty(0, np.int64)

    @property
    def unusable_cells(self) -> Array:
        """The cells that have neither a fixed detector nor a site for a new one."""
        if self.cells is None:
            return np.empty(0, np.int64)
        used = np.append(self.open_cells, self.cells.filled(slice(self.fixed)))
        return np.setdiff1d(np.arange(len(self.cells.names)), used)

    def missing(self, design: Array) -> Array:
        """How many detectors each class still lacks, in a design given as indices of sites."""
        members = np.bincount(self.classes[design].ravel(), minlength=len(self.quota))
        return np.maximum(self.quota - members, 0)

    def are_met_by(self, design: Array) -> bool:
        """Whether these sites, given as indices with the fixed ones, meet every requirement."""
        if len(np.unique(design)) != self.fixed + self.count or self.missing(design).any():
            return False
        if self.cells is not None:
            taken = len(self.cells.filled(slice(self.fixed)))
            if len(self.cells.filled(design)) != taken + self.count:
                return False
        if self.min_spacing > 0 and len(design) > 1:
            new = self.xy[design[design >= self.fixed]]
            if cKDTree(self.xy[design]).query(new, k=2)[0][:, 1].min() < self.closest_allowed:
                return False
        return bool(self.cost[design].sum() <= self.most_spent)


_MOST_STRATA = 2000
_MOST_CLASSES = 100


def polygon_strata(xy: Array, strata: Sequence[tuple[str, Area]], least: int) -> Quota:
    """A quota of `least` detectors in each named area. A site in several belongs to the first."""
    labels = polygon_labels(xy, [area for _, area in strata])
    return Quota("STRATA", tuple(name for name, _ in strata), labels, least)


def automatic_strata(
    xy: Array, landscape: Landscape, count: int, least: int, progress: Progress = SILENT
) -> Quota:
    """A quota of `least` detectors in each of `count` compact strata of equal area."""
    cells = landscape.xy[landscape.inside]
    require_between("STRATA_COUNT", count, 1, min(len(cells), _MOST_STRATA))
    names = tuple(tr("stratum {0}").format(index + 1) for index in range(count))
    return Quota("STRATA_COUNT", names, equal_strata(cells, count, progress).label(xy), least)


def covariate_classes(
    landscape: Landscape, model: Model, sites: Sites, classes: int
) -> list[Quota]:
    """Quotas of a detector in each of so many `classes` of each covariate, and in each land cover.

    Classes are of equal area, and tied values give fewer.
    """
    require_between("COVARIATE_CLASSES", classes, 1, _MOST_CLASSES)
    offered = [
        (name, values, covariates.in_region[1])
        for covariates in (landscape.on_density, landscape.on_detection)
        for name, values in zip(covariates.names, covariates.in_region[0].T)
    ]
    quotas = []
    for (name, values, weights), at_sites in zip(offered, site_covariates(landscape, sites).T):
        order = np.argsort(values)
        values, below = values[order], np.cumsum(weights[order]) / weights.sum()
        tops = np.unique(values[np.searchsorted(below, np.arange(1, classes + 1) / classes - 1e-9)])
        # Averaging a raster leaves rounding noise, which must not split equal values.
        noise = 1e-7 * (values[-1] - values[0])
        tops = tops[np.append(np.diff(tops) > noise, True)]
        labels = np.searchsorted(tops[:-1] + noise, at_sites)
        titles = tuple(tr("{0} up to {1}").format(name, number(top)) for top in tops)
        quotas.append(Quota("COVARIATE_CLASSES", titles, labels, 1))
    cover = landscape.land_cover
    if cover is not None:
        animals = landscape.piece_animals(model) * landscape.piece_in_region
        lived_in = np.sort(landscape.estimated_covers(animals, sites.xy, model.sigma))
        labels = np.full(len(cover.names) + 1, -1)
        labels[lived_in] = np.arange(len(lived_in))
        titles = tuple(tr("land cover {0}").format(cover.names[index]) for index in lived_in)
        quotas.append(Quota("COVARIATE_CLASSES", titles, labels[cover.at(sites.xy)], 1))
    return quotas
