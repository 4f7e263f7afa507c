"""A shortcut for the criteria that need only E(n) and E(r), with independent detectors.

A site then detects a fixed share of the animals that the others miss, and makes a fixed number of
detections. So each cell keeps its undetected animals, and trying a site is one dot product.
"""

from ..arrays import Array
from ..choices import Criterion, Detector
from ..runtime.jit import helper, inlined
from ..runtime.vector import decay, dot_at, span
from .state import Goal, HazardRows

HAZARD, UNDETECTED = range(2)


def applies(criterion: Criterion, detector: Detector) -> bool:
    """Whether the shortcut is exact for this criterion and detector type."""
    needs_recaptures = criterion in (Criterion.MIN_N_R, Criterion.RECAPTURES)
    return criterion == Criterion.P_BAR or (needs_recaptures and detector != Detector.MULTI_CATCH)


@inlined
def update_sums(
    rows: HazardRows, goal: Goal, sums: Array, spare: Array, site: int, sign: float, refresh: bool
) -> None:
    """Adds a site's hazards to the cells' totals (`sign` +1), or takes them away (−1).

    With `refresh`, the undetected animals of those cells are brought up to date.
    """
    for group in range(len(sums)):
        first, last = rows.start[group, site], rows.start[group, site + 1]
        cells, hazard, count = rows.cell[first:last], rows.hazard[first:last], last - first
        total, undetected = sums[group, HAZARD], sums[group, UNDETECTED]
        for j in span(count):
            total[cells[j]] += sign * hazard[j]
        if refresh:
            animals = rows.animals[group]
            for j in span(count):
                spare[j] = total[cells[j]]
            for j in span(count):
                spare[j] = decay(goal.occasions * spare[j])
            for j in span(count):
                undetected[cells[j]] = animals[cells[j]] * spare[j]


@inlined
def add_gain(rows: HazardRows, sums: Array, site: int, sign: float, totals: Array) -> None:
    """Adds to `totals` (`sign` +1), or takes from them (−1), a site's gain in E(n) and E(r)."""
    for group in range(len(sums)):
        first, last = rows.start[group, site], rows.start[group, site + 1]
        gain = dot_at(rows.caught[first:last], sums[group, UNDETECTED], rows.cell[first:last])
        totals[group, 0] += sign * gain
        totals[group, 1] += sign * (rows.detections[group, site] - gain)


@helper
def recount(rows: HazardRows, goal: Goal, sums: Array, design: Array, totals: Array) -> None:
    """Sets `totals` to the design's E(n) and E(r), from the total hazards of all cells."""
    for group in range(len(sums)):
        total, undetected = sums[group, HAZARD], sums[group, UNDETECTED]
        animals = rows.animals[group]
        detected = detections = 0.0
        for cell in span(len(total)):
            undetected[cell] = animals[cell] * decay(goal.occasions * total[cell])
            detected += animals[cell] - undetected[cell]
        for site in design:
            detections += rows.detections[group, site]
        totals[group, 0], totals[group, 1] = detected, detections - detected
