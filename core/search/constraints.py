"""What a design must meet, whatever the criterion."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, starts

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
class Requirements:
    """`count` new detectors among the sites `xy`, of which the first `fixed` are in place."""

    xy: Array
    count: int
    fixed: int = 0
    min_spacing: float = 0.0
    quotas: tuple[Quota, ...] = ()
    site_costs: Array | None = None
    budget: float = math.inf

    @property
    def closest_allowed(self) -> float:
        """Sites exactly the minimum apart are allowed, despite rounding."""
        return self.min_spacing * (1 - ROUNDING)

    @property
    def most_spent(self) -> float:
        return self.budget * (1 + ROUNDING)

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.xy)

    @cached_property
    def cost(self) -> Array:
        """Fixed detectors are already paid for."""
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

    def missing(self, design: Array) -> Array:
        """How many detectors each class still lacks."""
        members = np.bincount(self.classes[design].ravel(), minlength=len(self.quota))
        return np.maximum(self.quota - members, 0)

    def are_met_by(self, design: Array) -> bool:
        if len(np.unique(design)) != self.fixed + self.count or self.missing(design).any():
            return False
        if self.min_spacing > 0 and len(design) > 1:
            new = self.xy[design[design >= self.fixed]]
            if cKDTree(self.xy[design]).query(new, k=2)[0][:, 1].min() < self.closest_allowed:
                return False
        return bool(self.cost[design].sum() <= self.most_spent)
