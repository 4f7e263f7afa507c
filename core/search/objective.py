"""The criterion of a design, kept up to date as detectors come and go.

Each criterion has two steps. `fill` gives the features that a site adds to each cell's running
sums; `accumulate` turns a block of cells' sums into totals.
"""

from ..arrays import Array
from ..choices import Criterion
from ..runtime.jit import helper, inlined
from ..runtime.vector import span
from . import bias_guide, count_criteria, precision_bound, shortcut
from .representation import commit, spatial_variance
from .state import Goal, HazardRows, Scratch, Step

PRECISION = int(Criterion.PRECISION)


@inlined
def update_sums(
    rows: HazardRows,
    goal: Goal,
    fill: Step,
    sums: Array,
    scratch: Scratch,
    site: int,
    sign: float,
    refresh: bool,
) -> None:
    """Adds a site's features to the cells' running sums (`sign` +1), or takes them away (−1).

    Without `refresh`, the sums are fit only for `recount`.
    """
    if goal.has_shortcut:
        shortcut.update_sums(rows, goal, sums, scratch.weight, site, sign, refresh)
        return
    for group in range(len(sums)):
        cells = rows.cell[rows.start[group, site] : rows.start[group, site + 1]]
        fill(rows, goal, group, site, scratch.features)
        for feature in range(sums.shape[1]):
            target, source = sums[group, feature], scratch.features[feature]
            for j in span(len(cells)):
                target[cells[j]] += sign * source[j]


@inlined
def add_gain(
    rows: HazardRows,
    goal: Goal,
    fill: Step,
    accumulate: Step,
    sums: Array,
    scratch: Scratch,
    site: int,
    sign: float,
    totals: Array,
) -> None:
    """Adds (+1) to `totals`, or takes (−1) from them, what a site would add to the sums' design.

    The site's cells enter one block twice: as they would be, and as they are with the weight's
    sign turned.
    """
    if goal.has_shortcut:
        shortcut.add_gain(rows, sums, site, sign, totals)
        return
    for group in range(len(sums)):
        cells = rows.cell[rows.start[group, site] : rows.start[group, site + 1]]
        fill(rows, goal, group, site, scratch.features)
        count = len(cells)
        for feature in range(sums.shape[1]):
            current, change = sums[group, feature], scratch.features[feature]
            before, after = scratch.block[feature], scratch.block[feature, count:]
            for j in span(count):
                before[j] = current[cells[j]]
            for j in span(count):
                after[j] = before[j] + change[j]
        animals, weight_after = rows.animals[group], scratch.weight[count:]
        cell_after = scratch.cell[count:]
        for j in span(count):
            weight_after[j] = sign * animals[cells[j]]
            scratch.weight[j] = -weight_after[j]
            scratch.cell[j] = cell_after[j] = cells[j]
        accumulate(rows, goal, group, scratch, 2 * count, totals[group])


@helper
def recount(
    rows: HazardRows,
    goal: Goal,
    accumulate: Step,
    sums: Array,
    scratch: Scratch,
    design: Array,
    totals: Array,
) -> None:
    """Sets `totals` from the sums of all cells."""
    if goal.has_shortcut:
        shortcut.recount(rows, goal, sums, design, totals)
        return
    cell_count, width = sums.shape[2], len(scratch.weight)
    for group in range(len(sums)):
        for k in range(totals.shape[1]):
            totals[group, k] = 0.0
        for term in range(goal.patches.terms if group < len(scratch.field) else 0):
            for place in span(scratch.field.shape[2]):
                scratch.field[group, term, place] = 0.0
    for first in range(0, cell_count, width):
        count = min(width, cell_count - first)
        for group in range(len(sums)):
            for feature in range(sums.shape[1]):
                source, target = sums[group, feature, first:], scratch.block[feature]
                for j in span(count):
                    target[j] = source[j]
            animals = rows.animals[group, first:]
            for j in span(count):
                scratch.weight[j] = animals[j]
                scratch.cell[j] = first + j
            accumulate(rows, goal, group, scratch, count, totals[group])
        commit(goal.patches, scratch.field, totals, 1.0)


@helper
def design_value(goal: Goal, totals: Array, matrix: Array, softness: float) -> float:
    """The criterion over all groups; higher is better. For precision it is 1/error²."""
    combined = 0.0
    for group in range(len(goal.weight)):
        if goal.criterion == PRECISION:
            information = precision_bound.inverse_variance(totals[group], matrix) + 1e-12
            variance = max(1.0 / information - goal.variance_saved[group], 1e-3 / information)
            spatial = 0.0
            if goal.patches.terms:
                spatial = spatial_variance(goal.patches, group, totals[group], matrix)
            if len(goal.truth.fitted_by):
                value = 1 / bias_guide.squared_error(goal, totals, group, matrix, variance, spatial)
            else:
                value = 1.0 / (variance + spatial)
        else:
            value = count_criteria.value(goal, totals[group], goal.abundance[group], softness)
        if goal.worst_group:
            combined = count_criteria.soft_minimum(combined, value, softness) if group else value
        else:
            combined += goal.weight[group] * (value**-0.5 if goal.criterion == PRECISION else value)
    if goal.criterion == PRECISION and not goal.worst_group:
        return 1.0 / combined**2
    return combined
