"""Scores whole designs: for the genetic search, for enumeration and to rank finalists."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ..arrays import Array, integers
from ..runtime.jit import kernel
from ..runtime.progress import Progress
from ..runtime.threads import batches
from ..runtime.vector import span
from .objective import design_value, recount, update_sums
from .problem import SearchTables
from .state import (
    FAR_PAIRS,
    MISSING,
    NEAR_PAIRS,
    SPENT,
    Goal,
    HazardRows,
    Rules,
    Scratch,
    State,
    Step,
    forget,
    place,
    shortfall,
)

BREACHES, SHORTFALL, VALUE = range(3)

_WORK_PER_CALL = 5e7
_MOST_ENUMERATED = 30_000


@kernel
def _score(
    rows: HazardRows,
    goal: Goal,
    rules: Rules,
    fill: Step,
    accumulate: Step,
    state: State,
    scratch: Scratch,
    designs: Array,
    scores: Array,
) -> None:
    sums, refresh = state.sums, np.bool_(False)  # A literal would be compiled for separately.
    for index in range(len(designs)):
        forget(rules, state)
        for group in range(sums.shape[0]):
            for feature in range(sums.shape[1]):
                for cell in span(sums.shape[2]):
                    sums[group, feature, cell] = 0.0
        breaches = 0.0
        for slot in range(len(state.design)):
            site = state.design[slot] = designs[index, slot]
            breaches += place(rules, state, site) * (slot >= rules.fixed)
            update_sums(rows, goal, fill, sums, scratch, site, 1.0, refresh)
        recount(rows, goal, accumulate, sums, scratch, state.design, state.totals)
        tally = state.tally
        if tally[SPENT] > rules.budget:
            breaches += 1.0 - rules.budget / tally[SPENT] + 1e-9
        scores[index, BREACHES] = breaches + tally[MISSING]
        scores[index, SHORTFALL] = shortfall(rules, tally[NEAR_PAIRS], tally[FAR_PAIRS])
        scores[index, VALUE] = design_value(goal, state.totals, scratch.matrix, 0.0)


def score(
    problem: SearchTables, state: State, scratch: Scratch, designs: Array, progress: Progress
) -> Array:
    """Scores each row of `designs`, as a row of BREACHES, SHORTFALL and VALUE.

    Those are how far it breaks the constraints, the pairs that the spacing rule lacks, and the
    criterion. `state` and `scratch` are overwritten.
    """
    designs, scores = integers(designs), np.empty((len(designs), 3))
    for batch in batches(len(designs), int(_WORK_PER_CALL / problem.work_per_design)):
        progress.check()
        _score(*problem.tables, state, scratch, designs[batch], scores[batch])
    return scores


def best_first(scores: Array) -> Array:
    """The order of these scores: fewest breaches, then least shortfall, then highest value."""
    return np.lexsort((-scores[:, VALUE], scores[:, SHORTFALL], scores[:, BREACHES]))


def can_enumerate(problem: SearchTables) -> bool:
    """Whether the problem is small enough for every design to be scored."""
    free = len(problem.rules.xy) - problem.rules.fixed
    if min(problem.count, free - problem.count) > 10:
        return False
    designs = math.comb(free, problem.count)
    return designs <= _MOST_ENUMERATED and designs * problem.work_per_design <= 1e9


def enumerate_best(problem: SearchTables, keep: int, progress: Progress) -> list[Array]:
    """The best few of all designs that meet the constraints."""
    fixed = tuple(range(problem.rules.fixed))
    choices = itertools.combinations(range(len(fixed), len(problem.rules.xy)), problem.count)
    designs = np.array([fixed + choice for choice in choices])
    scores = score(problem, problem.new_state(), problem.new_scratch(), designs, progress)
    return [designs[index] for index in best_first(scores)[:keep] if not scores[index, BREACHES]]
