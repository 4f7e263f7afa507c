"""Scores the same animals again and again, each on just the cells where it may well be centred.

Those are a small part of the cells within reach of its sites. They are found at one θ, and serve
for a θ that is not far off; whoever uses them must check the result against the whole likelihood.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..choices import Detector
from ..model.detection import HN
from ..runtime.jit import arrays, kernel
from ..runtime.vector import decay, dot_at, span, total
from .histories import Histories
from .kernels import BY_HEIGHT, BY_SIGMA, LOG_UNSEEN, PROXIMITY, TERM, Tables, Work, locate
from .likelihood import Likelihood
from .varied import AnyLikelihood

_LEAST_CHANCE = 1e-7
_MOST_PAIRS = 8_000_000


@arrays
class LikelyCells(NamedTuple):
    """For each animal, a row of cells, and then for each of its visits a row of their pairs.

    A cell that is out of the site's reach has the spare pair, whose terms are 0.
    """

    count: Array  # by animal: the length of its rows
    rows: Array  # end to end


def likely_cells(likelihood: AnyLikelihood, histories: Histories) -> LikelyCells | None:
    """The cells at the θ last moved to. None if they are too many, or the likelihood not plain."""
    if type(likelihood) is not Likelihood or likelihood.structure.learns:
        return None
    tables = likelihood.tables
    if tables.detector == Detector.MULTI_CATCH or histories.time_sums.size:
        return None
    room = (histories.animals + len(histories.site)) * likelihood.work.row.shape[1]
    likely = LikelyCells(
        np.empty(histories.animals, np.int64), np.empty(min(room, _MOST_PAIRS), np.uint32)
    )
    pair_of_cell = np.full(len(likelihood.reached), len(tables.cell), np.uint32)
    filled = _find_likely(tables, likelihood.work, histories, pair_of_cell, likely)
    return None if filled < 0 else likely


def scores_on(likely: LikelyCells, likelihood: Likelihood, histories: Histories) -> Array:
    """As `Likelihood.scores`, for the `histories` whose cells these are."""
    scores = np.zeros((histories.animals, 1 + likelihood.structure.size))
    _score_on_likely(likelihood.tables, likelihood.work, histories, likely, scores)
    return scores


@kernel
def _find_likely(
    tables: Tables, work: Work, histories: Histories, pair_of_cell: Array, likely: LikelyCells
) -> int:
    """Returns how much of `likely.rows` it filled, or −1 if there was no room."""
    chance, spare, filled = work.row[TERM], len(tables.cell), 0
    for animal in range(len(likely.count)):
        begin, end = histories.start[animal], histories.start[animal + 1]
        site = histories.site[begin]
        cells = tables.cell[tables.start[site] : tables.start[site + 1]]
        if filled + (1 + end - begin) * len(cells) > len(likely.rows):
            return -1
        locate(tables, work, histories, animal, cells)
        kept, count = likely.rows[filled:], 0
        for j in span(len(cells)):
            kept[count] = cells[j]
            count += chance[j] > _LEAST_CHANCE
        likely.count[animal] = count
        filled += count
        for visit in range(begin, end):
            site = histories.site[visit]
            first, last = tables.start[site], tables.start[site + 1]
            reached, pairs = tables.cell[first:last], likely.rows[filled:]
            for j in span(last - first):
                pair_of_cell[reached[j]] = first + j
            for j in span(count):  # What another site left behind is outside this one's pairs.
                pair = np.int64(pair_of_cell[kept[j]])
                pairs[j] = pair if (pair >= first) & (pair < last) else spare
            filled += count
    return filled


@kernel
def _score_on_likely(
    tables: Tables, work: Work, histories: Histories, likely: LikelyCells, scores: Array
) -> None:
    """As `locate` and `fill_score`."""
    weight, log_unseen, term = work.row[TERM], work.cells[LOG_UNSEEN], work.terms[TERM]
    densities, covariates = len(tables.piece_design), tables.site_design.shape[1]
    is_linear, at = tables.function < HN and tables.detector != PROXIMITY, 0
    for animal in range(len(scores)):
        begin, end = histories.start[animal], histories.start[animal + 1]
        count, constant, top = likely.count[animal], 0.0, -math.inf
        cells, score = likely.rows[at : at + count], scores[animal, 1:]
        for j in span(count):
            weight[j] = log_unseen[cells[j]]
        for visit in range(begin, end):
            pairs = likely.rows[at + (1 + visit - begin) * count :]
            detections = histories.detections[visit]
            constant += detections * work.edges[histories.site[visit], TERM]
            for j in span(count):
                weight[j] += detections * term[pairs[j]]
        for j in span(count):
            top = weight[j] if weight[j] > top else top
        for j in span(count):
            weight[j] = decay(top - weight[j])
        whole = total(weight, count)
        scores[animal, 0], score[0] = constant + top + math.log(whole), 1.0
        detection = score[densities:]
        for index in range(1, densities):
            score[index] = dot_at(weight, work.slopes[index], cells) / whole
        for index in range(len(detection)):
            detection[index] = -dot_at(weight, work.sums[0, 1 + index], cells) / whole
        for visit in range(begin, end):
            at += count
            site, pairs = histories.site[visit], likely.rows[at : at + count]
            for kind in range(BY_HEIGHT, len(work.terms)):
                slope = work.edges[site, kind]
                if kind != BY_HEIGHT or not is_linear:
                    slope += dot_at(weight, work.terms[kind], pairs) / whole
                slope *= histories.detections[visit]
                if kind == BY_HEIGHT:
                    for index in range(covariates):
                        detection[index] += slope * tables.site_design[site, index]
                else:
                    detection[covariates + kind - BY_SIGMA] += slope
        at += count
