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
    """Sums each site's likelihood over its abundance N, and fills `results` (quantity, site).

    For each site, `detected` is the number of animals caught, `index` the phase-one index,
    `expected` the mean of N, and `missed` is 1 − p̄. `rate` is the index per animal. `clumping` is
    1/k of the gamma-Poisson, and 0 for the Poisson. `terms` is scratch space.

    The rows of `results` are VALUE to TERMS. A derivative is the posterior mean of the score that
    would hold if N were known. Unless it is empty, `chance` receives the posterior of the number of
    undetected animals.
    """
    for site in range(len(detected)):
        seen, mean = detected[site], expected[site]
        log_odds = math.log(mean / (1.0 + clumping * mean))
        minus_log_empty = math.log1p(clumping * mean) / clumping if clumping > 0 else mean
        log_term, harmonic = seen * log_odds - minus_log_empty, 0.0
        for animals in range(seen if clumping > 0 else 0):
            log_term += math.log1p(clumping * animals)
            harmonic += 1.0 / (1.0 + clumping * animals)
        largest, count, log_step = -math.inf, 0, log_odds + math.log(missed[site])
        while count < len(terms):
            animals = seen + count
            log_index, terms[count, 1] = _log_index(index[site], rate * animals, is_count)
            terms[count, 0], terms[count, 2] = log_term + log_index, harmonic
            largest = max(largest, terms[count, 0])
            count += 1
            if not terms[count - 1, 0] >= largest - _NEGLIGIBLE:
                break
            log_term += log_step + math.log((1.0 + clumping * animals) / count)
            harmonic += 1.0 / (1.0 + clumping * animals)

        total = first = second = by_rate = by_dispersion = 0.0
        for unseen in range(count):
            weight = terms[unseen, 0] = math.exp(terms[unseen, 0] - largest)
            total += weight
            first += weight * unseen
            second += weight * unseen**2
            by_rate += weight * terms[unseen, 1]
            by_dispersion += weight * terms[unseen, 2]
        for unseen in range(min(count, chance.shape[1])):
            chance[site, unseen] = terms[unseen, 0] / total
        by_expected = (seen + first / total - mean) / (1.0 + clumping * mean)
        results[VALUE, site], results[MEAN, site] = largest + math.log(total), seen + first / total
        results[VARIANCE, site] = max(second / total - (first / total) ** 2, 0.0)
        results[BY_EXPECTED, site], results[BY_RATE, site] = by_expected, by_rate / total
        results[BY_DISPERSION, site] = by_dispersion / total - minus_log_empty - by_expected
        results[TERMS, site] = count


@dataclass(frozen=True, eq=False)
class Captures:
    """The captures at some sites that have the same detectors in the same place."""

    likelihood: Likelihood
    """The SCR likelihood of one animal that is equally likely to be in any cell."""
    histories: Histories
    sites: Array
    """The indices of the sites that were surveyed in this way."""
    animal_site: Array
    """The index of each detected animal's site."""


@dataclass(frozen=True, eq=False)
class Summed:
    """The joint log likelihood at one θ, its gradient by site, and each site's abundance."""

    value: float
    scores: Array
    """Each site's share of the gradient, as (site, parameter)."""
    mean: Array
    """The mean of each site's N, given the data."""
    variance: Array
    """The variance of each site's N, given the data."""


@dataclass(frozen=True, eq=False)
class Joint:
    """The data of a two-phase survey, by site, and their joint likelihood."""

    area: Array
    index: Array
    """Each site's phase-one index, or NaN where there is none."""
    design: Array
    """The design matrix of abundance, as (site, coefficient). The first column is the intercept."""
    captures: Sequence[Captures]
    index_type: IndexType = IndexType.COUNT
    abundance: Abundance = Abundance.POISSON

    def copy(self) -> Joint:
        """Returns a copy with its own working arrays, for use on another thread."""
        return replace(
            self,
            captures=[
                replace(captures, likelihood=captures.likelihood.copy())
                for captures in self.captures
            ],
        )

    @cached_property
    def has_index(self) -> bool:
        return bool(np.isfinite(self.index).any())

    @property
    def is_patchy(self) -> bool:
        return self.abundance == Abundance.GAMMA_POISSON

    @property
    def index_at(self) -> int:
        """The position in θ after the abundance coefficients, where any log index rate is."""
        return int(self.design.shape[1])

    @property
    def detection_at(self) -> int:
        """The position in θ of the log peak hazard, which is the first detection parameter."""
        return self.index_at + self.has_index + self.is_patchy

    @cached_property
    def detected(self) -> Array:
        """The number of animals detected at each site."""
        sites = np.concatenate([captures.animal_site for captures in self.captures])
        return integers(np.bincount(sites, minlength=len(self.area)))

    @cached_property
    def is_surveyed(self) -> Array:
        """Whether each site had detectors in phase two."""
        return np.isin(
            np.arange(len(self.area)),
            np.concatenate([captures.sites for captures in self.captures]),
        )

    @cached_property
    def _offset(self) -> Array:
        return np.log(self.area / self.area.mean())

    @cached_property
    def _terms(self) -> Array:
        return np.empty((MOST_TERMS, 3))

    def at(self, theta: Array, with_histories: bool = True, with_scores: bool = True) -> Summed:
        """Returns the log likelihood at θ, its scores and the posterior of each site's N.

        That posterior does not need the capture histories, so `with_histories` may be false if the
        value and the scores are not wanted.
        """
        detection_at = self.detection_at
        seen = self._seen(theta, with_scores)
        scores = np.zeros((len(self.area), len(theta)))
        results = self._sum(theta, seen)
        value = results[VALUE].sum()
        for captures in self.captures if with_histories else ():
            by_animal = captures.likelihood.scores(captures.histories, None, with_scores)
            value += by_animal[:, 0].sum()
            for column in range(detection_at, len(theta) if with_scores else detection_at):
                scores[:, column] += np.bincount(
                    captures.animal_site, by_animal[:, 2 + column - detection_at], len(scores)
                )
        if with_scores:
            unseen = (results[MEAN] - self.detected) / np.maximum(1 - seen[:, 0], 1e-12)
            scores[:, detection_at:] -= unseen[:, None] * seen[:, 2:]
            scores[:, : self.index_at] = results[BY_EXPECTED, :, None] * self.design
            if self.has_index:
                scores[:, self.index_at] = results[BY_RATE]
            if self.is_patchy:
                scores[:, detection_at - 1] = results[BY_DISPERSION]
        return Summed(value, scores, results[MEAN], results[VARIANCE])

    def undetected(self, theta: Array) -> Array:
        """Returns the posterior probability that k animals were missed at θ, as (site, k)."""
        seen = self._seen(theta, False)
        chance = np.zeros((len(seen), int(self._sum(theta, seen)[TERMS].max())))
        self._sum(theta, seen, chance)
        return chance

    def _seen(self, theta: Array, with_scores: bool) -> Array:
        """Returns each site's p̄ and its derivatives. This moves the SCR likelihoods to θ."""
        scr_theta = np.concatenate([[0.0], theta[self.detection_at :]])
        seen = np.zeros((len(self.area), 1 + len(scr_theta)))
        for captures in self.captures:
            seen[captures.sites] = captures.likelihood.move_to(scr_theta, with_scores)
        return seen

    def _sum(self, theta: Array, seen: Array, chance: Array | None = None) -> Array:
        expected = np.exp(self._offset + self.design @ theta[: self.index_at])
        missed = np.maximum(1 - seen[:, 0], 1e-12)
        results = np.empty((7, len(seen)))
        rate = float(np.exp(theta[self.index_at]))
        is_count = self.index_type == IndexType.COUNT
        clumping = float(np.exp(-theta[self.detection_at - 1])) if self.is_patchy else 0.0
        sites = self.detected, floats(self.index), expected, missed
        chance = np.empty((0, 0)) if chance is None else chance
        sum_sites(*sites, rate, is_count, clumping, self._terms, results, chance)
        return results
