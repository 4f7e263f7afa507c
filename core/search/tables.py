"""The arrays that the search kernels read and write."""

from typing import Callable, NamedTuple

from ..arrays import Array
from ..runtime.jit import arrays

Step = Callable[..., None]


@arrays
class Rows(NamedTuple):
    """Each site's hazards over the cells within its reach, for each group of animals."""

    start: Array  # (group, site + 1)
    cell: Array
    hazard: Array  # per occasion
    slope: Array  # of log hazard by log σ; this and the next two for precision only
    east: Array  # of the site from the cell, in σ
    north: Array
    caught: Array  # the chance of a detection in the survey; this and the next for the shortcut
    detections: Array  # (group, site)
    animals: Array  # (group, cell)
    cell_covariates: Array  # (group, density covariate, cell)
    site_marks: Array  # (group, site, density then detection covariate)


@arrays
class Goal(NamedTuple):
    criterion: int
    detector: int
    occasions: float
    has_shortcut: bool
    worst_group: bool
    weight: Array  # by group, summing to 1
    abundance: Array
    variance_saved: Array  # 1/N for a group whose n is binomial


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
    tally: Array  # see the indices below
    best: Array
    random: Array


@arrays
class Scratch(NamedTuple):
    features: Array  # (feature, column)
    block: Array  # (feature, column)
    weight: Array
    cell: Array
    work: Array  # (row, column)
    totals: Array  # (trial or kept, group, total)
    matrix: Array


NEAR_PAIRS, FAR_PAIRS, SPENT, MISSING, BEST_VALUE, BEST_SHORTFALL = range(6)
