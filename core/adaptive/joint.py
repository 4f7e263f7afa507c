"""The joint likelihood of each site's index and captures, with its abundance N summed out.

A site with n animals detected contributes Σ_N P(N) P(index | N) N!/(N − n)! (1 − p̄)^(N − n) Π μ,
where μ is the SCR likelihood of each history and p̄ the chance that an animal is detected.

θ holds the abundance coefficients; log index rate and log dispersion, where the model has them;
then log peak hazard, log σ and any log shape.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..arrays import Array
from ..choices import Abundance, IndexType
from ..likelihood.histories import Histories
from ..likelihood.likelihood import Likelihood

_NEGLIGIBLE = 25.0
_MOST_TERMS = 20_000_000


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
    first: Array
    chance: Array
    """(site, k): the posterior probability that N is first + k."""

    @property
    def mean(self) -> Array:
        return self.first + self.chance @ np.arange(self.chance.shape[1])

    @property
    def variance(self) -> Array:
        square = self.chance @ np.arange(self.chance.shape[1]) ** 2
        return np.maximum(square - (self.mean - self.first) ** 2, 0)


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
        return np.bincount(sites, minlength=len(self.area))

    @cached_property
    def is_surveyed(self) -> Array:
        return np.isin(np.arange(len(self.area)), np.concatenate([c.sites for c in self.captures]))

    def expected(self, theta: Array) -> Array:
        return self.area / self.area.mean() * np.exp(self.design @ theta[: self.index_at])

    def at(self, theta: Array, with_histories: bool = True, with_scores: bool = True) -> Summed:
        """The posterior of N does not need the histories; only the value and scores do."""
        scores, value = np.zeros((len(self.area), len(theta))), 0.0
        seen = np.zeros((len(self.area), 1 + len(theta) - self.detection_at))
        for captures in self.captures:
            detected = captures.likelihood.move_to(
                np.append(0.0, theta[self.detection_at :]), with_scores
            )
            seen[captures.sites] = np.delete(detected, 1)
            if with_histories:
                own = captures.likelihood.scores(captures.histories, None, with_scores)
                value += own[:, 0].sum()
                np.add.at(scores[:, self.detection_at :], captures.animal_site, own[:, 2:])
        missed = np.maximum(1 - seen[:, 0], 1e-12)

        animals, terms = self._enough_terms(theta, missed)
        top = terms.max(axis=1, keepdims=True)
        chance = np.exp(terms - top)
        total = chance.sum(axis=1, keepdims=True)
        summed = Summed(value + (top + np.log(total)).sum(), scores, self.detected, chance / total)
        if with_scores:
            unseen = summed.mean - self.detected
            scores[:, self.detection_at :] -= (unseen / missed)[:, None] * seen[:, 1:]
            self._fill_scores(theta, animals, summed)
        return summed

    def _enough_terms(self, theta: Array, missed: Array) -> tuple[Array, Array]:
        width = int(min(20 + 3 * (self.expected(theta) * missed).max(), _MOST_TERMS / len(missed)))
        while True:
            animals = self.detected[:, None] + np.arange(width)
            terms = self._log_terms(theta, missed, animals)
            falling = terms[:, -1] < terms.max(axis=1) - _NEGLIGIBLE
            if falling.all() or 2 * terms.size > _MOST_TERMS or not np.isfinite(terms[:, -1]).all():
                return animals, terms
            width *= 2

    def _log_terms(self, theta: Array, missed: Array, animals: Array) -> Array:
        """N! cancels between P(N) and the number of ways to pick the detected animals."""
        expected, unseen = self.expected(theta)[:, None], np.arange(animals.shape[1])
        terms = unseen * np.log(missed)[:, None] - special.gammaln(unseen + 1)
        if self.is_patchy:
            k = np.exp(theta[self.detection_at - 1])
            rising = np.append(0.0, np.cumsum(np.log1p(np.arange(animals.max()) / k)))
            terms += (
                rising[animals]
                + animals * np.log(expected)
                - (animals + k) * np.log1p(expected / k)
            )
        else:
            terms += animals * np.log(expected) - expected
        if self.has_index:
            known = np.isfinite(self.index)
            index, mean = self.index[known, None], np.exp(theta[self.index_at]) * animals[known]
            if self.index_type == IndexType.COUNT:
                terms[known] += special.xlogy(index, mean) - mean
            else:
                terms[known] += special.xlogy(index > 0, -np.expm1(-mean)) - (index == 0) * mean
        return terms

    def _fill_scores(self, theta: Array, animals: Array, summed: Summed) -> None:
        """Each is the posterior mean of the score that would hold if N were known."""
        scores, mean, expected = summed.scores, summed.mean, self.expected(theta)
        pull = mean - expected
        if self.is_patchy:
            k = np.exp(theta[self.detection_at - 1])
            pull *= k / (k + expected)
            harmonic = np.append(0.0, np.cumsum(k / (k + np.arange(animals.max()))))
            by_k = (summed.chance * harmonic[animals]).sum(axis=1) - k * np.log1p(expected / k)
            scores[:, self.detection_at - 1] = by_k - pull
        scores[:, : self.index_at] = pull[:, None] * self.design
        if self.has_index:
            rate = np.exp(theta[self.index_at])
            by_rate = self.index - rate * mean
            if self.index_type == IndexType.DETECTION:
                if_found = (summed.chance / special.exprel(np.minimum(rate * animals, 700))).sum(
                    axis=1
                )
                by_rate = np.where(self.index > 0, if_found, -rate * mean)
            scores[:, self.index_at] = np.where(np.isnan(self.index), 0.0, by_rate)
