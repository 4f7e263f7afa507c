"""A closed-form lower bound on the information about density, for count detectors.

Each detected animal gives statistics t: 1, [m = 1], m, SS, the mean of each density covariate
over its detections and the sum of each detection covariate (m detections, whose squared distances
from their centroid add to SS). With C the covariance of their totals and J the derivative of
their means, JᵀC⁻¹J is a lower bound on the information. docs/methods.md has the formulas.

A "mark" is a quantity that each detection carries: first the slope of log hazard by log σ,
then the site's density covariates, then its detection covariates.
"""

import math

import numpy as np
from scipy import special

from ..arrays import Array
from ..runtime.jit import helper
from ..runtime.vector import decay, dot, dot3, span, total
from .bias_guide import accumulate_truth, fill_truth
from .representation import add_block
from .state import Goal, HazardRows, Scratch

# Sums of hazard times 1, x, y, r², x², xy, r²x, r²y and r⁴; then four for each mark (times
# 1, x, y, r²); then one for each product of two marks.
_POSITION_SUMS = 9
_ONE, _SINGLE, _COUNT, _SPREAD, _FIRST_MARK = range(5)

# Work rows. Those up to _GROWS_SPREAD are multiplied by the cell's weight.
_MOMENT = 1  # _MOMENT + k is E[mᵏ; m ≥ 1], for k from −1 to 2
_SINGLE_ROW = 4
_SS = 5  # _SS + k is E[mᵏ·SS], for k = 0, 1
_SKEW = 7  # _SKEW + k is E[mᵏ(1 − 1/m); m ≥ 1]
_GROWS = 9  # _GROWS + k is the derivative of E[mᵏ; m ≥ 1] by log Λ
_GROWS_SINGLE, _GROWS_SPREAD = 11, 12
_INVERSE, _EAST, _NORTH, _VARIANCE, _PRODUCT, _ONES, _MARK_ROWS = range(13, 20)

_STEPS = 2048


def _mean_inverse_count() -> Array:
    """E[1/m | m ≥ 1] for Poisson m, at equal steps of Λ/(1 + Λ)."""
    position = np.arange(1, _STEPS) / _STEPS
    mean = position / (1 - position)
    low = np.minimum(mean, 600.0)
    exact = (special.expi(low) - np.euler_gamma - np.log(low)) / np.expm1(low)
    return np.concatenate([[1.0], np.where(mean < 600, exact, 1 / mean + 1 / mean**2), [0, 0]])


_MEAN_INVERSE = _mean_inverse_count()


def sizes(covariates: int) -> tuple[int, int, int, int]:
    """How many features, totals and work rows the bound needs, and the side of its matrix."""
    marks, statistics = 1 + covariates, _FIRST_MARK + covariates
    features = _POSITION_SUMS + 4 * marks + marks * (marks + 1) // 2 - 1
    side = 2 * statistics - 1
    return features, statistics * side, _MARK_ROWS + 2 * marks, side


@helper
def _product_sum(marks: int, a: int, b: int) -> int:
    """The feature that holds the product of marks a ≤ b, where b > 0."""
    return _POSITION_SUMS + 4 * marks + b * (b + 1) // 2 + a - 1


def fill_features(rows: HazardRows, goal: Goal, group: int, site: int, features: Array) -> None:
    """Fills `features` with what one detector adds to the sums of each cell that it reaches."""
    first, last = rows.start[group, site], rows.start[group, site + 1]
    hazard, slope = rows.hazard[first:last], rows.slope[first:last]
    east, north = rows.east[first:last], rows.north[first:last]
    count, site_marks = last - first, rows.site_marks[group, site]
    for j in span(count):
        h, x, y = float(hazard[j]), float(east[j]), float(north[j])
        squared = x * x + y * y
        features[0, j], features[1, j], features[2, j] = h, h * x, h * y
        features[3, j], features[4, j], features[5, j] = h * squared, h * x * x, h * x * y
    for j in span(count):
        far, x, y = features[3, j], float(east[j]), float(north[j])
        features[6, j], features[7, j], features[8, j] = far * x, far * y, far * (x * x + y * y)
    if group >= len(goal.weight):
        fill_truth(rows, goal, first, count, features)
        return
    for k in range(4):
        source, target = features[k], features[_POSITION_SUMS + k]
        for j in span(count):
            target[j] = source[j] * slope[j]
    marks = 1 + len(site_marks)
    for b in range(1, marks):
        for k in range(4 + b + 1):
            if k < 4:
                source, target = features[k], features[_POSITION_SUMS + 4 * b + k]
            else:
                source = features[_POSITION_SUMS + 4 * (k - 4)]
                target = features[_product_sum(marks, k - 4, b)]
            mark = site_marks[b - 1]
            for j in span(count):
                target[j] = source[j] * mark


@helper
def _fill_count_moments(
    occasions: float, hazard: Array, weight: Array, count: int, work: Array
) -> None:
    """The work rows that depend only on the total hazard."""
    for j in span(count):
        mean = max(occasions * hazard[j], 0.0)
        at = _STEPS * mean / (1.0 + mean)
        step = np.uint32(at)
        low = _MEAN_INVERSE[step]
        work[_PRODUCT, j] = low + (at - step) * (_MEAN_INVERSE[step + np.uint32(1)] - low)
    for j in span(count):
        reached = hazard[j] > 1e-11
        mean = occasions * hazard[j] if reached else 0.0
        work[_INVERSE, j] = 1.0 / hazard[j] if reached else 0.0
        missed = decay(mean)
        work[_MOMENT, j] = weight[j] * (1.0 - missed)
        work[_SINGLE_ROW, j] = weight[j] * mean * missed
    for j in span(count):
        mean, detected = occasions * hazard[j], work[_MOMENT, j]
        work[_MOMENT - 1, j] = detected * work[_PRODUCT, j]
        work[_SKEW, j] = detected * (1.0 - work[_PRODUCT, j])
        work[_SKEW + 1, j] = weight[j] * mean - detected
    for j in span(count):
        mean = occasions * hazard[j]
        work[_MOMENT + 1, j] = work[_GROWS + 1, j] = weight[j] * mean
        work[_MOMENT + 2, j] = weight[j] * mean * (1.0 + mean)
    for j in span(count):
        single = work[_SINGLE_ROW, j]
        work[_GROWS, j] = single
        work[_GROWS_SINGLE, j] = single * (1.0 - occasions * hazard[j])
        work[_ONES, j] = 1.0


@helper
def _fill_spread_moments(occasions: float, sums: Array, count: int, work: Array) -> float:
    """The work rows that depend on where detections fall. Returns the total of E[SS²]."""
    for j in span(count):
        inverse = work[_INVERSE, j]
        x, y = sums[1, j] * inverse, sums[2, j] * inverse
        work[_EAST, j], work[_NORTH, j] = x, y
        work[_VARIANCE, j] = sums[3, j] * inverse - x * x - y * y
    for j in span(count):
        mean, variance = occasions * sums[0, j], work[_VARIANCE, j]
        work[_SS, j] = work[_SKEW + 1, j] * variance
        work[_SS + 1, j] = work[_MOMENT + 1, j] * mean * variance
        work[_GROWS_SPREAD, j] = work[_MOMENT, j] * mean * variance
    result = 0.0
    for j in span(count):
        inverse, x, y = work[_INVERSE, j], work[_EAST, j], work[_NORTH, j]
        variance, offset = work[_VARIANCE, j], x * x + y * y
        xx, xy = sums[4, j] * inverse - x * x, sums[5, j] * inverse - x * y
        yy = variance - xx
        fourth = (
            (sums[8, j] - 4.0 * (x * sums[6, j] + y * sums[7, j])) * inverse
            + 4.0 * (x * x * xx + 2.0 * x * y * xy + y * y * yy)
            + offset * (2.0 * variance + 3.0 * offset)
        )
        result += (
            (work[_SS + 1, j] - work[_SS, j]) * variance
            + (work[_SKEW + 1, j] - work[_SKEW, j]) * (fourth - variance * variance)
            + 2.0 * work[_SKEW, j] * (xx * xx + 2.0 * xy * xy + yy * yy)
        )
    return result


@helper
def _fill_mark_moments(sums: Array, mark: int, count: int, work: Array) -> None:
    """A mark's mean, and its covariance with squared distance from the mean position."""
    at, row = _POSITION_SUMS + 4 * mark, _MARK_ROWS + 2 * mark
    for j in span(count):
        inverse, x, y = work[_INVERSE, j], work[_EAST, j], work[_NORTH, j]
        mean = sums[at, j] * inverse
        raw = (sums[at + 3, j] - 2.0 * (x * sums[at + 1, j] + y * sums[at + 2, j])) * inverse
        work[row, j] = mean
        work[row + 1, j] = raw + mean * (x * x + y * y - work[_VARIANCE, j])


@helper
def _mean_row(statistic: int, density_count: int) -> tuple[int, int]:
    """The two work rows whose product is a statistic's weighted expectation."""
    if statistic < _FIRST_MARK:
        return (_MOMENT, _SINGLE_ROW, _MOMENT + 1, _SS)[statistic], _ONES
    mark = statistic - _FIRST_MARK + 1
    return _MOMENT + (mark > density_count), _MARK_ROWS + 2 * mark


def accumulate(
    rows: HazardRows, goal: Goal, group: int, scratch: Scratch, count: int, totals: Array
) -> None:
    """Adds the block's cells to `totals`: a row for each statistic, holding C and then J.

    C's upper triangle is filled. J's columns are each mark's parameter in the marks' order,
    then log λ0, then log density.
    """
    sums, work, occasions = scratch.block, scratch.work, goal.occasions
    density_count, marks = rows.cell_covariates.shape[1], 1 + rows.site_marks.shape[2]
    statistics = _FIRST_MARK + marks - 1
    side = 2 * statistics - 1
    if group >= len(goal.weight):
        accumulate_truth(goal, scratch, count, side, totals)
        return
    _fill_count_moments(occasions, sums[0], scratch.weight, count, work)
    if goal.patches.terms:
        covariates = rows.cell_covariates[group]
        add_block(goal.patches, covariates, group, scratch, count, work[_MOMENT], totals)
    totals[_SPREAD * side + _SPREAD] += _fill_spread_moments(occasions, sums, count, work)
    for mark in range(marks):
        _fill_mark_moments(sums, mark, count, work)

    for statistic in range(statistics):
        row, mean = _mean_row(statistic, density_count)
        expected = dot(work[row], work[mean], count)
        totals[_ONE * side + statistic] += expected
        totals[statistic * side + side - 1] += expected
    single = total(work[_SINGLE_ROW], count)
    totals[_SINGLE * side + _SINGLE] += single
    totals[_SINGLE * side + _COUNT] += single
    totals[_COUNT * side + _COUNT] += total(work[_MOMENT + 2], count)
    totals[_COUNT * side + _SPREAD] += total(work[_SS + 1], count)

    for mark in range(marks + 1):
        column = statistics + mark
        if 0 < mark <= density_count:
            values, product = rows.cell_covariates[group, mark - 1], work[_PRODUCT]
            for j in span(count):
                product[j] = values[scratch.cell[j]]
            for statistic in range(statistics):
                row, mean = _mean_row(statistic, density_count)
                totals[statistic * side + column] += dot3(work[row], work[mean], product, count)
            continue
        slope = work[_MARK_ROWS + 2 * mark if mark < marks else _ONES]
        for statistic in range(_FIRST_MARK):
            row = (_GROWS, _GROWS_SINGLE, _GROWS + 1, _GROWS_SPREAD)[statistic]
            totals[statistic * side + column] += dot(work[row], slope, count)
        if mark < marks:
            skew = work[_MARK_ROWS + 2 * mark + 1]
            totals[_SPREAD * side + column] += dot(work[_SKEW + 1], skew, count)
    for mark in range(1, marks):
        _accumulate_mark(sums, work, count, mark, marks, density_count, totals)


@helper
def _accumulate_mark(
    sums: Array, work: Array, count: int, b: int, marks: int, density_count: int, totals: Array
) -> None:
    """The entries of covariate mark b's statistic: its mean (power 0) or its sum (power 1)."""
    statistics = _FIRST_MARK + marks - 1
    side = 2 * statistics - 1
    statistic = _FIRST_MARK + b - 1
    power = int(b > density_count)
    mean, skew = work[_MARK_ROWS + 2 * b], work[_MARK_ROWS + 2 * b + 1]
    totals[_SINGLE * side + statistic] += dot(work[_SINGLE_ROW], mean, count)
    totals[_COUNT * side + statistic] += dot(work[_MOMENT + 1 + power], mean, count)
    totals[_SPREAD * side + statistic] += dot(work[_SS + power], mean, count)
    totals[_SPREAD * side + statistic] += dot(work[_SKEW + power], skew, count)
    totals[statistic * side + statistics + marks] += dot(work[_GROWS + power], mean, count)
    covariance, inverse = work[_PRODUCT], work[_INVERSE]
    for a in range(marks):
        other, products = work[_MARK_ROWS + 2 * a], sums[_product_sum(marks, min(a, b), max(a, b))]
        for j in span(count):
            covariance[j] = products[j] * inverse[j] - mean[j] * other[j]
        if 0 < a <= b:
            both = _MOMENT + power + (a > density_count)
            entry = dot3(work[both], mean, other, count) + dot(work[both - 1], covariance, count)
            totals[(_FIRST_MARK + a - 1) * side + statistic] += entry
        if a == 0 or a > density_count:
            entry = dot3(work[_GROWS + power], mean, other, count)
            entry += dot(work[_MOMENT + power], covariance, count)
            totals[statistic * side + statistics + a] += entry


@helper
def inverse_variance(totals: Array, matrix: Array) -> float:
    """1/CV² by the bound.

    Eliminating C from [[C, J], [Jᵀ, 0]] leaves −JᵀC⁻¹J; eliminating the other parameters from
    that leaves the information on log density, with its sign turned.
    """
    side = len(matrix)
    statistics = (side + 1) // 2
    ridge = 1e-9 * abs(totals[0]) + 1e-300
    for i in range(side):
        for j in range(i, side):
            matrix[i, j] = totals[i * side + j] if i < statistics else 0.0
    for pivot in range(side - 1):
        sign = 1.0 if pivot < statistics else -1.0
        inverse = sign / (max(sign * matrix[pivot, pivot], 0.0) + ridge)
        for i in range(pivot + 1, side):
            factor = matrix[pivot, i] * inverse
            for j in range(i, side):
                matrix[i, j] -= factor * matrix[pivot, j]
    result = -matrix[side - 1, side - 1]
    # No design knows more than its count of animals tells; more is rounding in a singular one.
    return result if math.isfinite(result) and 0.0 < result <= 1.001 * totals[0] else 0.0
