"""The count-based criteria, written as functions of running sums over detectors.

`assessment.counts` gives the same quantities in full; tests hold the two together.
"""

import math

from ..arrays import Array
from ..choices import Criterion, Detector
from ..runtime.jit import helper
from ..runtime.vector import decay, dot, span
from .state import Goal, HazardRows, Scratch

_, MIN_N_R, P_BAR, P_BAR_M, P_BAR_BOTH, RECAPTURES, MOVEMENTS = map(int, Criterion)
COUNT, PROXIMITY, MULTI_CATCH = map(int, Detector)

TOTALS = 2
"""E(n), and whichever other expected count the criterion needs."""

# Detection is certain long before this; the cap keeps the running sum of odds accurate.
_CERTAIN = 20.0
_MOST_POWERS = 8


def feature_count(goal: Goal) -> int:
    """How many running sums each cell needs for this criterion and detector type."""
    if goal.criterion in (P_BAR_M, P_BAR_BOTH):
        return min(int(goal.occasions), _MOST_POWERS) if goal.detector == MULTI_CATCH else 2
    if goal.has_shortcut:
        return 2
    return 1 + (goal.detector == PROXIMITY) + (goal.criterion == MOVEMENTS)


def fill_features(rows: HazardRows, goal: Goal, group: int, site: int, features: Array) -> None:
    """Fills `features` with what one detector adds to each cell's sums. The first is its hazard."""
    hazard = rows.hazard[rows.start[group, site] : rows.start[group, site + 1]]
    count, last = len(hazard), len(features) - 1
    for j in span(count):
        features[0, j] = hazard[j]
    if goal.criterion == P_BAR_M or goal.criterion == P_BAR_BOTH:
        if goal.detector == MULTI_CATCH:
            for power in range(1, last + 1):
                for j in span(count):
                    features[power, j] = features[power - 1, j] * hazard[j]
        else:
            for j in span(count):
                capped = min(goal.occasions * hazard[j], _CERTAIN)
                features[0, j] = capped / goal.occasions
                features[1, j] = 1.0 / decay(capped) - 1.0
    elif last > 0:
        if goal.detector == PROXIMITY:
            for j in span(count):
                features[1, j] = 1.0 - decay(features[0, j])
        if goal.criterion == MOVEMENTS:
            for j in span(count):
                features[last, j] = features[0, j] ** 2


def accumulate(
    rows: HazardRows, goal: Goal, group: int, scratch: Scratch, count: int, totals: Array
) -> None:
    """Adds the weighted expected counts of the block's `count` cells to `totals`."""
    sums, weight = scratch.block, scratch.weight
    occasions, hazard = goal.occasions, sums[0]
    detected, other = scratch.work[0], scratch.work[1]
    for j in span(count):
        detected[j] = 1.0 - decay(occasions * hazard[j])
    totals[0] += dot(weight, detected, count)
    if goal.criterion == P_BAR_M or goal.criterion == P_BAR_BOTH:
        if goal.detector == MULTI_CATCH:
            for j in span(count):
                other[j] = detected[j] - _one_trap_only(sums, j, occasions)
        else:
            for j in span(count):
                other[j] = detected[j] - decay(occasions * hazard[j]) * sums[1, j]
    else:
        if goal.detector == MULTI_CATCH:
            for j in span(count):
                other[j] = occasions * (1.0 - decay(hazard[j])) - detected[j]
        else:
            caught = sums[1 if goal.detector == PROXIMITY else 0]
            for j in span(count):
                other[j] = occasions * caught[j] - detected[j]
        if goal.criterion == MOVEMENTS:
            squares = sums[len(sums) - 1]
            for j in span(count):
                other[j] *= 1.0 - squares[j] / (hazard[j] ** 2 + 1e-12)
    totals[1] += dot(weight, other, count)


@helper
def _one_trap_only(sums: Array, j: int, occasions: float) -> float:
    """Σ over c of P(c captures) × P(all in one trap), from the hazards' power sums.

    Past the last stored power, each further capture is as likely to repeat as the last was.
    """
    hazard = sums[0, j]
    if hazard < 1e-9:
        return 0.0
    free = decay(hazard)
    caught = 1.0 - free
    stored = len(sums)
    result, ways, same, repeat, chance, power = 0.0, 1.0, 1.0, 1.0, 1.0, 1.0
    counted = 0.0
    for captures in range(1, stored + 1):
        ways *= (occasions - captures + 1) / captures
        chance *= caught
        power *= hazard
        previous, same = same, min(max(sums[captures - 1, j] / power, 0.0), same)
        repeat = same / (previous + 1e-300)
        exactly = ways * chance * free ** int(occasions - captures)
        result += exactly * same
        counted += exactly * repeat**captures
    if occasions > stored and repeat > 1e-2:
        # The binomial theorem sums the geometric tail.
        tail = (free + caught * repeat) ** int(occasions) - free ** int(occasions) - counted
        result += max(tail, 0.0) * same / repeat**stored
    return result


@helper
def value(goal: Goal, totals: Array, abundance: float, softness: float) -> float:
    """One group's criterion. `softness` rounds the ridge of min(n, r), to let a search along."""
    n, other = totals[0], totals[1]
    if goal.criterion == MIN_N_R:
        return soft_minimum(n, other, softness)
    if goal.criterion == P_BAR:
        return n / abundance
    if goal.criterion == P_BAR_M:
        return other / abundance
    if goal.criterion == P_BAR_BOTH:
        return (n + other) / abundance
    return other


@helper
def soft_minimum(a: float, b: float, softness: float) -> float:
    """The lesser of a and b, rounded off where they are within about `softness` of each other."""
    lower, gap = min(a, b), abs(a - b)
    return lower - 0.5 * (math.sqrt(gap * gap + (softness * lower) ** 2) - gap)
