"""The bias and variance of a plain fit of animals that differ, kept up to date through a swap.

The fit is taken to match the totals t of the bound's first four statistics: 1, [m = 1], m and SS.
Its own group of rows is at the parameters where its estimates centre, and gives their means μ,
covariance C and derivative J there. Further "truth" groups, one for each class and value of σ, give
their true means and covariance. With a the row of (JᵀC⁻¹J)⁻¹JᵀC⁻¹ for log density, the estimate
moves by aᵀ(true means − μ), and its variance is aᵀ(true covariance)a.

With a preference, the moments of SS have no closed form, and those here are good to a few percent.
That is enough, since `anchoring` ties both figures to a full evaluation.
"""

import math

from ..arrays import Array
from ..runtime.jit import helper, inlined
from ..runtime.vector import decay, span
from .state import Goal, HazardRows, Scratch

# After the bound's sums of position: those of squared hazard times 1, x, y and r²; and then the
# bouts, and the bouts of one encounter.
_SQUARES, _BOUTS, _SINGLES, FEATURES = 9, 13, 14, 15
_ONE, _SINGLE, _COUNT, _SPREAD, _STATISTICS = range(5)
_PARAMETERS = 3  # log σ, log λ0 and log density


@helper
def fill_truth(rows: HazardRows, goal: Goal, first: int, count: int, features: Array) -> None:
    """Adds a truth group's own features, once those of position are filled."""
    hazard, bouts = rows.hazard[first:], rows.bouts[first:]
    for k in range(4):
        source, target = features[k], features[_SQUARES + k]
        for j in span(count):
            target[j] = source[j] * hazard[j]
    spread = goal.truth.preference_variance * goal.occasions
    for j in span(count):
        features[_BOUTS, j] = bouts[j]
        features[_SINGLES, j] = goal.occasions * hazard[j] / (1.0 + spread * hazard[j])


@inlined
def _positions(sums: Array, j: int) -> tuple[float, float, float, float]:
    """Moments of detector position about its mean, weighted by hazard; the last by its square.

    They are the variance, the sum of the squared covariances, the fourth moment and the scatter.
    """
    inverse = 1.0 / sums[0, j] if sums[0, j] > 1e-7 else 0.0
    x, y = sums[1, j] * inverse, sums[2, j] * inverse
    offset = x * x + y * y
    variance = max(sums[3, j] * inverse - offset, 0.0)
    xx, xy = sums[4, j] * inverse - x * x, sums[5, j] * inverse - x * y
    yy = variance - xx
    fourth = (
        (sums[8, j] - 4.0 * (x * sums[6, j] + y * sums[7, j])) * inverse
        + 4.0 * (x * x * xx + 2.0 * x * y * xy + y * y * yy)
        + offset * (2.0 * variance + 3.0 * offset)
    )
    crossed = x * sums[_SQUARES + 1, j] + y * sums[_SQUARES + 2, j]
    scatter = sums[_SQUARES + 3, j] - 2.0 * crossed + offset * sums[_SQUARES, j]
    return variance, xx * xx + 2.0 * xy * xy + yy * yy, fourth, scatter


@helper
def accumulate_truth(goal: Goal, scratch: Scratch, count: int, side: int, totals: Array) -> None:
    """Adds the block's cells to the true covariance, whose first row is also the true means.

    The loop stores nothing, since it would otherwise not be vectorised.
    """
    sums, occasions, preference = scratch.block, goal.occasions, goal.truth.preference_variance
    spread = preference * occasions * occasions
    all_seen = all_once = all_m = all_ss = all_m2 = all_mss = all_ss2 = 0.0
    for j in span(count):
        variance, squares, fourth, by_square = _positions(sums, j)
        missed = decay(max(sums[_BOUTS, j], 0.0))
        seen, once = 1.0 - missed, missed * sums[_SINGLES, j]
        mean = max(occasions * sums[0, j], 1e-9)
        extra = min(max(spread * sums[_SQUARES, j], 0.0), preference * mean * mean)
        # E[SS] = E[m·SS]·E[1/(2 + others)], where the others are the encounters besides a pair.
        liking = (extra + spread * max(by_square, 0.0) / (variance + 1e-9)) / mean
        liking = min(liking, preference * mean)
        others = mean + liking
        others_variance = others + extra + liking * extra / mean
        lowered = others_variance / (1.0 + others + others_variance / others + 1.0 / (1.0 + others))
        pairs = mean * mean * variance
        ss = pairs / (2.0 + others - lowered)
        # E[SS²] is its regression on m, and the scatter about that.
        recaptures, again = mean - seen, seen - once
        skew = again * (1.0 - again / (abs(mean - once) + 1e-9))
        scatter = (recaptures - skew) * (fourth - variance * variance) + 2 * skew * squares
        clumping = 1.0 + extra / (mean * mean)
        scatter *= (1.0 + extra / mean) / (clumping * clumping)
        along = (pairs - ss) * (pairs - ss) / (abs(mean * mean + extra - recaptures) + 1e-9)
        weight = scratch.weight[j]
        all_seen += weight * seen
        all_once += weight * once
        all_m += weight * mean
        all_ss += weight * ss
        all_m2 += weight * (mean * (1.0 + mean) + extra)
        all_mss += weight * pairs
        all_ss2 += weight * (along + scatter)
    totals[_ONE] += all_seen
    totals[_SINGLE] += all_once
    totals[_COUNT] += all_m
    totals[_SPREAD] += all_ss
    totals[_SINGLE * side + _SINGLE] += all_once
    totals[_SINGLE * side + _COUNT] += all_once
    totals[_COUNT * side + _COUNT] += all_m2
    totals[_COUNT * side + _SPREAD] += all_mss
    totals[_SPREAD * side + _SPREAD] += all_ss2


@helper
def _eliminate(matrix: Array, first: int, size: int, columns: int) -> None:
    """Gauss–Jordan elimination of the `size` rows from `first`, on their leading square."""
    for pivot in range(size):
        row = matrix[first + pivot]
        inverse = 1.0 / (abs(row[pivot]) + 1e-9 * abs(matrix[first, 0]) + 1e-300)
        for j in range(pivot, columns):
            row[j] *= inverse
        for i in range(size):
            factor = matrix[first + i, pivot] if i != pivot else 0.0
            for j in range(pivot, columns):
                matrix[first + i, j] -= factor * row[j]


@helper
def shift_and_inflation(
    goal: Goal, totals: Array, group: int, matrix: Array
) -> tuple[float, float]:
    """How far the truth moves a group's log density, and by what it multiplies its variance."""
    side, fitted = len(matrix), totals[group]
    columns = (side + 1) // 2, side - 2, side - 1
    for i in range(_STATISTICS):
        for j in range(_STATISTICS):
            matrix[i, j] = fitted[min(i, j) * side + max(i, j)]
        for k in range(_PARAMETERS):
            matrix[i, _STATISTICS + k] = fitted[i * side + columns[k]]
    _eliminate(matrix, 0, _STATISTICS, _STATISTICS + _PARAMETERS)
    for k in range(_PARAMETERS):  # JᵀC⁻¹J, beside a column that picks log density.
        row = matrix[_STATISTICS + k]
        for other in range(_PARAMETERS):
            row[other] = 0.0
            for i in range(_STATISTICS):
                row[other] += fitted[i * side + columns[k]] * matrix[i, _STATISTICS + other]
        row[_PARAMETERS] = 1.0 if k == _PARAMETERS - 1 else 0.0
    _eliminate(matrix, _STATISTICS, _PARAMETERS, _PARAMETERS + 1)
    plain_variance, weights, shift = matrix[_STATISTICS + 2, _PARAMETERS], matrix[0], 0.0
    for i in range(_STATISTICS):
        weights[i] = 0.0
        for k in range(_PARAMETERS):
            weights[i] += matrix[i, _STATISTICS + k] * matrix[_STATISTICS + k, _PARAMETERS]
        shift -= weights[i] * fitted[i]
    variance, fits = 0.0, len(goal.weight)
    for true in range(fits, len(totals)):
        for i in range(_STATISTICS if goal.truth.fitted_by[true - fits] == group else 0):
            shift += weights[i] * totals[true, i]
            for j in range(i, _STATISTICS):
                variance += (1 + (j > i)) * weights[i] * weights[j] * totals[true, i * side + j]
    inflation = variance / plain_variance if plain_variance > 0 else math.nan
    if not (math.isfinite(shift) and inflation > 0):
        return 0.0, 1e6
    return shift, inflation


@helper
def squared_error(
    goal: Goal, totals: Array, group: int, matrix: Array, variance: float, spatial: float
) -> float:
    """A group's total error², from the `variance` and `spatial` term that it has if it is true."""
    truth = goal.truth
    shift, inflation = shift_and_inflation(goal, totals, group, matrix)
    ratio = math.exp(min(max(shift + truth.shift[group], -5.0), 5.0))
    scatter = variance * inflation * truth.inflation[group] + spatial
    # Where a design is hopeless, a low estimate must not pass for a precise one.
    shrunk = ratio * ratio if truth.bias_weight == 1 and scatter < 1 else 1.0
    return shrunk * scatter + truth.bias_weight * (ratio - 1.0) ** 2
