"""The compiled part of a learnt response: what sets one animal's hazards apart from a new one's.

After its first detection there, an animal meets a site at the hazard of the site's learnt copy (see
`Structure.with_learning`). The difference between the two hazards is the "gain". It changes the
animal's chance of going unseen, and the competition among multi-catch traps on each later capture.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..arrays import Array
from ..runtime.jit import arrays, helper, kernel
from ..runtime.vector import dot, dot_at, span
from .histories import Histories, KnownSites
from .kernels import (
    BY_HEIGHT,
    BY_SIGMA,
    LOG_UNSEEN,
    MULTI_CATCH,
    PROXIMITY,
    TERM,
    Tables,
    Work,
    excess_of,
    fill_score,
    locate,
)

MORE, BY_LEARNT = TERM, 4
SHIFT, EXTRA, SAVED, WEIGHT = range(4)


@arrays
class LearningWork(NamedTuple):
    """What a learnt response adds to `Work`. Each thread has its own."""

    gains: Array  # (MORE…BY_LEARNT, pair): the learnt hazard less the naive, and its derivatives
    crowds: Array  # (pattern, cell): a new animal's total hazard on one occasion
    cells: Array  # (SHIFT…WEIGHT, cell)


@helper
def _hazard(tables: Tables, work: Work, site: int, pair: int) -> tuple[float, float]:
    """A pair's hazard, from its term; and what turns that term's derivatives into the hazard's."""
    factor = math.exp(min(work.terms[TERM, pair] + work.edges[site, TERM], 600.0))
    if tables.detector == PROXIMITY:
        return math.log1p(factor), factor / (1.0 + factor)
    return factor, factor


@kernel
def fill_gains(tables: Tables, work: Work, learning: LearningWork) -> None:
    """Fills `learning` for the θ at which `fill_surfaces` last filled `work`."""
    sites, gains, crowds = len(tables.effort) // 2, learning.gains, learning.crowds
    offset = tables.start[sites]
    for pattern in range(len(crowds)):
        for c in range(crowds.shape[1]):
            crowds[pattern, c] = 0.0
    for site in range(sites):
        for pair in range(tables.start[site], tables.start[site + 1]):
            naive, naive_rate = _hazard(tables, work, site, pair)
            learnt_hazard, learnt_rate = _hazard(tables, work, site + sites, pair + offset)
            gains[MORE, pair] = learnt_hazard - naive
            for kind in range(BY_HEIGHT, len(work.terms)):
                learnt = learnt_rate * (
                    work.terms[kind, pair + offset] + work.edges[site + sites, kind]
                )
                gains[kind, pair] = learnt - naive_rate * (
                    work.terms[kind, pair] + work.edges[site, kind]
                )
                if kind == BY_HEIGHT:
                    gains[BY_LEARNT, pair] = learnt
            for pattern in range(len(crowds)):
                crowds[pattern, tables.cell[pair]] += tables.patterns[pattern, site] * naive


@helper
def _add_gain(
    tables: Tables, learning: LearningWork, site: int, factor: float, target: Array
) -> None:
    first = tables.start[site]
    reached, more = tables.cell[first : tables.start[site + 1]], learning.gains[MORE, first:]
    for j in span(len(reached)):
        target[reached[j]] += factor * more[j]


@helper
def _score_gain(
    tables: Tables, learning: LearningWork, site: int, factor: float, detection: Array
) -> float:
    """Adds the derivatives of the gain's mean under WEIGHT, and returns that mean."""
    first, covariates = tables.start[site], tables.site_design.shape[1]
    reached, weight = tables.cell[first : tables.start[site + 1]], learning.cells[WEIGHT]
    by_height = factor * dot_at(learning.gains[BY_HEIGHT, first:], weight, reached)
    for index in range(covariates - 1):
        detection[index] += by_height * tables.site_design[site, index]
    detection[covariates - 1] += factor * dot_at(learning.gains[BY_LEARNT, first:], weight, reached)
    for index in range(1 + tables.has_shape):
        detection[covariates + index] += factor * dot_at(
            learning.gains[BY_SIGMA + index, first:], weight, reached
        )
    return dot_at(learning.gains[MORE, first:], weight, reached)


@helper
def _exposure(tables: Tables, known_sites: KnownSites, entry: int, theta: Array, by: int) -> float:
    """An entry's exposure under the time effects; or its derivative by effect `by`, unless −1."""
    count, result = tables.time_design.shape[1], 0.0
    for period in range(len(tables.time_design)):
        covariates = tables.time_design[period]
        rate = math.exp(dot(covariates, theta[len(theta) - count :], count))
        result += known_sites.exposure[entry, period] * rate * (covariates[by] if by >= 0 else 1.0)
    return result


@helper
def _fill_extra(
    tables: Tables,
    learning: LearningWork,
    known_sites: KnownSites,
    animal: int,
    visit: int,
    pattern: int,
    cells: Array,
) -> bool:
    """Fills EXTRA with what learning adds to the total hazard at one capture.

    Returns False if the animal knew no site yet.
    """
    extra, has_any = learning.cells[EXTRA], False
    for j in span(len(cells)):
        extra[cells[j]] = 0.0
    for entry in range(known_sites.start[animal], known_sites.start[animal + 1]):
        if known_sites.since[entry] <= known_sites.occasion[visit]:
            site, has_any = known_sites.site[entry], True
            _add_gain(tables, learning, site, tables.patterns[pattern, site], extra)
    return has_any


@helper
def _score_crowding(
    tables: Tables,
    work: Work,
    learning: LearningWork,
    known_sites: KnownSites,
    animal: int,
    visit: int,
    pattern: int,
    cells: Array,
    detection: Array,
) -> None:
    posterior, weight, extra = work.row[TERM], learning.cells[WEIGHT], learning.cells[EXTRA]
    for j in range(len(cells)):
        c = cells[j]
        crowd = learning.crowds[pattern, c]
        weight[c] = posterior[j] * excess_of(crowd + extra[c])[1]
        change = weight[c] / excess_of(crowd)[1] - posterior[j]
        for index in range(len(detection)):
            detection[index] += change * work.sums[1 + pattern, 1 + index, c]
    for entry in range(known_sites.start[animal], known_sites.start[animal + 1]):
        if known_sites.since[entry] <= known_sites.occasion[visit]:
            site = known_sites.site[entry]
            _score_gain(tables, learning, site, tables.patterns[pattern, site], detection)


@kernel
def score_learners(
    tables: Tables,
    work: Work,
    learning: LearningWork,
    histories: Histories,
    known_sites: KnownSites,
    theta: Array,
    first: int,
    with_scores: bool,
    scores: Array,
) -> None:
    """As `score_animals`, for animals with a learnt response. Call `fill_gains` first."""
    times, log_unseen = histories.time_sums.shape[1], work.cells[LOG_UNSEEN]
    shift, extra = learning.cells[SHIFT], learning.cells[EXTRA]
    saved, weight = learning.cells[SAVED], learning.cells[WEIGHT]
    for row in range(len(scores)):
        animal = first + row
        first_visit, last_visit = histories.start[animal], histories.start[animal + 1]
        last_capture = last_visit if tables.detector == MULTI_CATCH else first_visit
        site = histories.site[first_visit]
        cells = tables.cell[tables.start[site] : tables.start[site + 1]]
        for c in cells:
            shift[c], saved[c] = 0.0, log_unseen[c]
        for entry in range(known_sites.start[animal], known_sites.start[animal + 1]):
            _add_gain(
                tables,
                learning,
                known_sites.site[entry],
                -_exposure(tables, known_sites, entry, theta, -1),
                shift,
            )
        for visit in range(first_visit, last_capture):
            pattern = histories.pattern[visit]
            if _fill_extra(tables, learning, known_sites, animal, visit, pattern, cells):
                for c in cells:
                    shift[c] += (
                        excess_of(learning.crowds[pattern, c] + extra[c])[0]
                        - work.sums[1 + pattern, 0, c]
                    )
        for c in cells:
            log_unseen[c] += shift[c]
        scores[row, 0] = locate(tables, work, histories, animal, cells)
        scores[row, 0] += dot(histories.time_sums[animal], theta[len(theta) - times :], times)
        for c in cells:
            log_unseen[c] = saved[c]
        if not with_scores:
            continue

        fill_score(tables, work, histories, animal, cells, scores[row, 1:])
        detection = scores[row, 1 + len(tables.piece_design) :]
        by_time = scores[row, 1 + len(theta) - times :]
        for j in range(len(cells)):
            weight[cells[j]] = work.row[TERM, j]
        for t in range(times):
            by_time[t] += histories.time_sums[animal, t]
        for entry in range(known_sites.start[animal], known_sites.start[animal + 1]):
            gain = _score_gain(
                tables,
                learning,
                known_sites.site[entry],
                -_exposure(tables, known_sites, entry, theta, -1),
                detection,
            )
            for t in range(times):
                by_time[t] -= gain * _exposure(tables, known_sites, entry, theta, t)
        for visit in range(first_visit, last_capture):
            pattern = histories.pattern[visit]
            if _fill_extra(tables, learning, known_sites, animal, visit, pattern, cells):
                _score_crowding(
                    tables, work, learning, known_sites, animal, visit, pattern, cells, detection
                )
        for c in cells:
            weight[c] = 0.0
