"""The joint likelihood of each site's index and captures, with its abundance N summed out.

It is the product of the sums in `summing` and the SCR likelihood of each history.

θ holds the abundance coefficients; log index rate and log dispersion, where the model has them;
then log peak hazard, log σ and any log shape.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, floats, integers
from ..choices import Abundance, IndexType
from ..likelihood.histories import Histories
from ..likelihood.likelihood import Likelihood
from . import summing


@dataclass(frozen=True, eq=False)
class Captures:
    """The captures at some sites that have the same detectors in the same place."""

    likelihood: Likelihood
    """Of one animal, equally likely to be in any cell."""
    histories: Histories
    sites: Array
    animal_site: Array


@dataclass(frozen=True, eq=False)
class Summed:
    value: float
    scores: Array
    """(site, parameter)."""
    mean: Array
    variance: Array
    """Of each site's N, given the data."""


@dataclass(frozen=True, eq=False)
class Joint:
    area: Array
    index: Array
    """NaN where there is none."""
    design: Array
    """(site, abundance coefficient); the first column is the intercept."""
    captures: Sequence[Captures]
    index_type: IndexType = IndexType.COUNT
    abundance: Abundance = Abundance.POISSON

    def copy(self) -> Joint:
        """For another thread."""
        return replace(
            self, captures=[replace(c, likelihood=c.likelihood.copy()) for c in self.captures]
        )

    @cached_property
    def has_index(self) -> bool:
        return bool(np.isfinite(self.index).any())

    @property
    def is_patchy(self) -> bool:
        return self.abundance == Abundance.GAMMA_POISSON

    @property
    def index_at(self) -> int:
        return int(self.design.shape[1])

    @property
    def detection_at(self) -> int:
        return self.index_at + self.has_index + self.is_patchy

    @cached_property
    def detected(self) -> Array:
        sites = np.concatenate([captures.animal_site for captures in self.captures])
        return integers(np.bincount(sites, minlength=len(self.area)))

    @cached_property
    def is_surveyed(self) -> Array:
        return np.isin(np.arange(len(self.area)), np.concatenate([c.sites for c in self.captures]))

    @cached_property
    def _offset(self) -> Array:
        return np.log(self.area / self.area.mean())

    @cached_property
    def _terms(self) -> Array:
        return np.empty((summing.MOST_TERMS, 3))

    def at(self, theta: Array, with_histories: bool = True, with_scores: bool = True) -> Summed:
        """The posterior of N does not need the histories; only the value and scores do."""
        at, seen = self.detection_at, self._seen(theta, with_scores)
        scores, results = np.zeros((len(self.area), len(theta))), self._sum(theta, seen)
        value = results[summing.VALUE].sum()
        for captures in self.captures if with_histories else ():
            own = captures.likelihood.scores(captures.histories, None, with_scores)
            value += own[:, 0].sum()
            for column in range(at, len(theta) if with_scores else at):
                scores[:, column] += np.bincount(
                    captures.animal_site, own[:, 2 + column - at], len(scores)
                )
        if with_scores:
            unseen = (results[summing.MEAN] - self.detected) / np.maximum(1 - seen[:, 0], 1e-12)
            scores[:, at:] -= unseen[:, None] * seen[:, 2:]
            scores[:, : self.index_at] = results[summing.BY_EXPECTED, :, None] * self.design
            if self.has_index:
                scores[:, self.index_at] = results[summing.BY_RATE]
            if self.is_patchy:
                scores[:, at - 1] = results[summing.BY_DISPERSION]
        return Summed(value, scores, results[summing.MEAN], results[summing.VARIANCE])

    def undetected(self, theta: Array) -> Array:
        """(site, k): the posterior probability that k animals were missed."""
        seen = self._seen(theta, False)
        chance = np.zeros((len(seen), int(self._sum(theta, seen)[summing.TERMS].max())))
        self._sum(theta, seen, chance)
        return chance

    def _seen(self, theta: Array, with_scores: bool) -> Array:
        """Each site's p̄ and its derivatives. This moves the SCR likelihoods to θ."""
        own = np.concatenate([[0.0], theta[self.detection_at :]])
        seen = np.zeros((len(self.area), 1 + len(own)))
        for captures in self.captures:
            seen[captures.sites] = captures.likelihood.move_to(own, with_scores)
        return seen

    def _sum(self, theta: Array, seen: Array, chance: Array | None = None) -> Array:
        expected = np.exp(self._offset + self.design @ theta[: self.index_at])
        missed, results = np.maximum(1 - seen[:, 0], 1e-12), np.empty((7, len(seen)))
        index = float(np.exp(theta[self.index_at])), self.index_type == IndexType.COUNT
        clumping = float(np.exp(-theta[self.detection_at - 1])) if self.is_patchy else 0.0
        sites = self.detected, floats(self.index), expected, missed
        chance = np.empty((0, 0)) if chance is None else chance
        summing.sum_sites(*sites, *index, clumping, self._terms, results, chance)
        return results
