"""The arrays that the search kernels use, and the tallies that hold a design to its rules."""

from __future__ import annotations

from typing import Callable, NamedTuple

from ..arrays import Array
from ..runtime.jit import arrays, helper, inlined

Step = Callable[..., None]


@arrays
class HazardRows(NamedTuple):
    """Each site's hazards over the cells within its reach, for each group of animals.

    A group is an alternative model, or a class of animal. Any truth groups (see `bias_guide`) come
    last, and each has cells of its own.
    """

    start: Array  # (group, site + 1)
    cell: Array
    hazard: Array  # per occasion
    slope: Array  # of log hazard by log σ; for precision only
    east: Array  # of the site from the cell, in σ; for precision only
    north: Array  # of the site from the cell, in σ; for precision only
    caught: Array  # the chance of a detection in the survey; for the shortcut only
    detections: Array  # (group, site): expected there; for the shortcut only
    bouts: Array  # expected in the survey; only if there are truth groups
    animals: Array  # (group, cell)
    cell_covariates: Array  # (group, density covariate, cell)
    site_marks: Array  # (group, site, density then detection covariate)


@arrays
class Patches(NamedTuple):
    """Unmapped patches of density, on bins of cells."""

    at: int  # where its totals begin
    terms: int  # the intercept and the density covariates; 0 if density is not patchy
    columns: int
    cell_bin: Array
    kernel: Array  # (group, row, column): the covariance round a bin
    pull: Array  # (group, bin): Ca
    constant: Array  # by group: aᵀCa


@arrays
class Truth(NamedTuple):
    """How the true animals differ from those of the groups that are fitted."""

    fitted_by: Array  # by truth group; empty if the fitted groups are the truth
    preference_variance: float
    shift: Array  # by fitted group: what to add to the guide's log density
    inflation: Array  # by fitted group: what multiplies the guide's variance
    bias_weight: float  # of the squared bias, in the criterion


@arrays
class Goal(NamedTuple):
    """What the search makes best."""

    criterion: int
    detector: int
    occasions: float
    has_shortcut: bool
    worst_group: bool
    weight: Array  # by fitted group, summing to 1
    abundance: Array
    variance_saved: Array  # 1/N for a group whose n is binomial
    patches: Patches
    truth: Truth


@arrays
class Rules(NamedTuple):
    """What a design must meet. The first `fixed` sites are in every design."""

    fixed: int
    xy: Array
    neighbours: Array  # (site, nearest first)
    bin: Array  # by site; empty if no rule depends on distance
    bin_columns: int
    min_spacing_squared: float
    band_edges_squared: Array
    band_pairs: Array  # pairs wanted in each band of the spacing rule
    cell: Array  # by site, from 1, or 0 if in none; empty if detectors may share cells
    classes: Array  # (site, partition): index into quota
    quota: Array
    cost: Array
    budget: float


@arrays
class State(NamedTuple):
    """One design, with the running sums that make a swap local."""

    design: Array
    chosen: Array
    sums: Array  # (group, feature, cell)
    totals: Array  # (group, total)
    bin_first: Array
    bin_next: Array
    members: Array  # by class
    occupants: Array  # by cell
    tally: Array  # see the indices below
    best: Array
    random: Array


@arrays
class Scratch(NamedTuple):
    """Working arrays for the kernels. Each thread has its own."""

    features: Array  # (feature, column)
    block: Array  # (feature, column)
    weight: Array
    cell: Array
    work: Array  # (row, column)
    totals: Array  # (trial or kept, group, total)
    matrix: Array
    field: Array  # (group, density term, bin): CP, which is the current design's
    slot: Array  # by bin; all 0 between uses
    places: Array  # (row or column, bin of a block)
    spread: Array


NEAR_PAIRS, FAR_PAIRS, SPENT, MISSING, BEST_VALUE, BEST_SHORTFALL = range(6)


@inlined
def crowding(rules: Rules, state: State, site: int) -> tuple[int, int, int]:
    """Of the placed detectors: how many are too close to `site`, and how many in each band.

    One in the same cell is too close.
    """
    close = near = far = 0
    if len(rules.cell):
        close += state.occupants[rules.cell[site]]
    if len(rules.bin) == 0:
        return close, near, far
    x, y, edges = rules.xy[site, 0], rules.xy[site, 1], rules.band_edges_squared
    for row in range(-1, 2):
        for column in range(-1, 2):
            other = state.bin_first[rules.bin[site] + row * rules.bin_columns + column]
            while other >= 0:
                squared = (rules.xy[other, 0] - x) ** 2 + (rules.xy[other, 1] - y) ** 2
                close += squared < rules.min_spacing_squared
                near += (squared > edges[0]) & (squared <= edges[1])
                far += (squared > edges[1]) & (squared <= edges[2])
                other = state.bin_next[other]
    return close, near, far


@inlined
def quotas_filled(rules: Rules, state: State, site: int) -> int:
    """How many classes that are short of their quota a detector at `site` would help."""
    filled = 0
    for member_of in rules.classes[site]:
        filled += state.members[member_of] < rules.quota[member_of]
    return filled


@inlined
def shortfall(rules: Rules, near: float, far: float) -> float:
    """How many pairs the spacing rule still wants."""
    return max(rules.band_pairs[0] - near, 0.0) + max(rules.band_pairs[1] - far, 0.0)


@inlined
def place(rules: Rules, state: State, site: int) -> int:
    """Enters a detector in the tallies. Returns how many placed ones are too close to it."""
    close, near, far = crowding(rules, state, site)
    state.tally[NEAR_PAIRS] += near
    state.tally[FAR_PAIRS] += far
    state.tally[SPENT] += rules.cost[site]
    state.tally[MISSING] -= quotas_filled(rules, state, site)
    for member_of in rules.classes[site]:
        state.members[member_of] += 1
    state.chosen[site] = True
    if len(rules.cell):
        state.occupants[rules.cell[site]] += 1
    if len(rules.bin):
        state.bin_next[site] = state.bin_first[rules.bin[site]]
        state.bin_first[rules.bin[site]] = site
    return close


@inlined
def lift(rules: Rules, state: State, site: int) -> None:
    """Takes a detector out of the tallies. It undoes `place`."""
    if len(rules.bin):
        before = state.bin_first[rules.bin[site]]
        if before == site:
            state.bin_first[rules.bin[site]] = state.bin_next[site]
        else:
            while state.bin_next[before] != site:
                before = state.bin_next[before]
            state.bin_next[before] = state.bin_next[site]
    state.chosen[site] = False
    if len(rules.cell):
        state.occupants[rules.cell[site]] -= 1
    for member_of in rules.classes[site]:
        state.members[member_of] -= 1
    _, near, far = crowding(rules, state, site)
    state.tally[NEAR_PAIRS] -= near
    state.tally[FAR_PAIRS] -= far
    state.tally[SPENT] -= rules.cost[site]
    state.tally[MISSING] += quotas_filled(rules, state, site)


@helper
def forget(rules: Rules, state: State) -> None:
    """Takes every detector of the current design out of the tallies."""
    for site in state.design:
        state.chosen[site] = False
        if len(rules.cell):
            state.occupants[rules.cell[site]] = 0
        if len(rules.bin):
            state.bin_first[rules.bin[site]] = -1
    state.tally[NEAR_PAIRS] = state.tally[FAR_PAIRS] = 0.0
    state.tally[SPENT] = state.tally[MISSING] = 0.0
    for index in range(len(rules.quota)):
        state.members[index] = 0
        state.tally[MISSING] += rules.quota[index]
