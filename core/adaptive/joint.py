"""The joint likelihood of each site's index and captures, with its abundance N summed out.

A site with n animals detected contributes Σ_N P(N) P(index | N) N!/(N − n)! (1 − p̄)^(N − n), times
the SCR likelihood of each history. p̄ is the chance that an animal is detected, and N! cancels
against that in P(N).

θ holds the abundance coefficients; log index rate and log dispersion, where the model has them;
then log peak hazard, log σ and any log shape.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, floats, integers
from ..choices import Abundance, IndexType
from ..likelihood.histories import Histories
from ..likelihood.likelihood import Likelihood
from ..runtime.jit import helper, kernel

VALUE, MEAN, VARIANCE, BY_EXPECTED, BY_RATE, BY_DISPERSION, TERMS = range(7)
MOST_TERMS = 100_000

_NEGLIGIBLE = 25.0


@helper
def _log_index(index: float, mean: float, is_count: bool) -> tuple[float, float]:
    """log P(index | N), without its constant, and its derivative by the log of the mean."""
    if math.isnan(index):
        return 0.0, 0.0
    if index == 0:
        return -mean, -mean
    if mean == 0:
        return -math.inf, 0.0
    if is_count:
        return index * math.log(mean) - mean, index - mean
    return math.log(-math.expm1(-mean)), mean / math.expm1(mean)


@kernel
def sum_sites(
    detected: Array,
    index: Array,
    expected: Array,
    missed: Array,
    rate: float,
    is_count: bool,
    clumping: float,
    terms: Array,
    results: Array,
    chance: Array,
) -> None:
    """`clumping` is 1/k of the gamma-Poisson, and 0 for the Poisson.

    A derivative is the posterior mean of the score that would hold if N were known. Unless it is
    empty, `chance` receives the posterior of the number of undetected animals.
    """
    for site in range(len(detected)):
        seen, mean = detected[site], expected[site]
        log_odds = math.log(mean / (1.0 + clumping * mean))
        none = math.log1p(clumping * mean) / clumping if clumping > 0 else mean
        log_term, harmonic = seen * log_odds - none, 0.0
        for animals in range(seen if clumping > 0 else 0):
            log_term += math.log1p(clumping * animals)
            harmonic += 1.0 / (1.0 + clumping * animals)
        top, count, log_step = -math.inf, 0, log_odds + math.log(missed[site])
        while count < len(terms):
            animals = seen + count
            log_index, terms[count, 1] = _log_index(index[site], rate * animals, is_count)
            terms[count, 0], terms[count, 2] = log_term + log_index, harmonic
            top = max(top, terms[count, 0])
            count += 1
            if not terms[count - 1, 0] >= top - _NEGLIGIBLE:
                break
            log_term += log_step + math.log((1.0 + clumping * animals) / count)
            harmonic += 1.0 / (1.0 + clumping * animals)

        total = first = second = by_rate = by_dispersion = 0.0
        for unseen in range(count):
            weight = terms[unseen, 0] = math.exp(terms[unseen, 0] - top)
            total += weight
            first += weight * unseen
            second += weight * unseen**2
            by_rate += weight * terms[unseen, 1]
            by_dispersion += weight * terms[unseen, 2]
        for unseen in range(min(count, chance.shape[1])):
            chance[site, unseen] = terms[unseen, 0] / total
        pull = (seen + first / total - mean) / (1.0 + clumping * mean)
        results[VALUE, site], results[MEAN, site] = top + math.log(total), seen + first / total
        results[VARIANCE, site] = max(second / total - (first / total) ** 2, 0.0)
        results[BY_EXPECTED, site], results[BY_RATE, site] = pull, by_rate / total
        results[BY_DISPERSION, site] = by_dispersion / total - none - pull
        results[TERMS, site] = count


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
        return np.empty((MOST_TERMS, 3))

    def at(self, theta: Array, with_histories: bool = True, with_scores: bool = True) -> Summed:
        """The posterior of N does not need the histories; only the value and scores do."""
        at, seen = self.detection_at, self._seen(theta, with_scores)
        scores, results = np.zeros((len(self.area), len(theta))), self._sum(theta, seen)
        value = results[VALUE].sum()
        for captures in self.captures if with_histories else ():
            own = captures.likelihood.scores(captures.histories, None, with_scores)
            value += own[:, 0].sum()
            for column in range(at, len(theta) if with_scores else at):
                scores[:, column] += np.bincount(
                    captures.animal_site, own[:, 2 + column - at], len(scores)
                )
        if with_scores:
            unseen = (results[MEAN] - self.detected) / np.maximum(1 - seen[:, 0], 1e-12)
            scores[:, at:] -= unseen[:, None] * seen[:, 2:]
            scores[:, : self.index_at] = results[BY_EXPECTED, :, None] * self.design
            if self.has_index:
                scores[:, self.index_at] = results[BY_RATE]
            if self.is_patchy:
                scores[:, at - 1] = results[BY_DISPERSION]
        return Summed(value, scores, results[MEAN], results[VARIANCE])

    def undetected(self, theta: Array) -> Array:
        """(site, k): the posterior probability that k animals were missed."""
        seen = self._seen(theta, False)
        chance = np.zeros((len(seen), int(self._sum(theta, seen)[TERMS].max())))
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
        sum_sites(*sites, *index, clumping, self._terms, results, chance)
        return results
