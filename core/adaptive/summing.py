"""Sums each site's abundance N out of its likelihood.

A site with n animals detected contributes Σ_N P(N) P(index | N) N!/(N − n)! (1 − p̄)^(N − n),
where p̄ is the chance that an animal is detected. N! cancels against that in P(N).
"""

import math

from ..arrays import Array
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
