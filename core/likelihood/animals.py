"""Each animal's part of the likelihood: log μ(ω) = log ∫ D(x) P(ω | x) dx, and its scores.

The integral runs over the cells within reach of one site at which the animal was detected, so
its cost does not grow with the region.
"""

import math

from ..arrays import Array
from ..choices import Detector
from ..model.detection import HN
from ..runtime.jit import helper, kernel
from ..runtime.span import span
from ..runtime.vector import decay, dot, dot_at, total
from .histories import Histories
from .tables import BY_HEIGHT, BY_SIGMA, GAIN, LOG_UNSEEN, POSTERIOR, TERM, Setting, Work

_, PROXIMITY, MULTI_CATCH = map(int, Detector)


@helper
def _locate(setting: Setting, work: Work, histories: Histories, animal: int, cells: Array) -> float:
    """Returns log μ, and leaves the posterior of the animal's centre in the TERM row."""
    gain, log_unseen, weight = work.cells[GAIN], work.cells[LOG_UNSEEN], work.row[TERM]
    count, constant = len(cells), 0.0
    for j in span(count):
        gain[cells[j]] = log_unseen[cells[j]]
    for visit in range(histories.start[animal], histories.start[animal + 1]):
        site, detections = histories.site[visit], histories.detections[visit]
        first, last = setting.start[site], setting.start[site + 1]
        reached, term = setting.cell[first:last], work.terms[TERM, first:]
        constant += detections * work.edges[site, TERM]
        for j in span(last - first):
            gain[reached[j]] += detections * term[j]
        if setting.detector == MULTI_CATCH:
            crowding = work.sums[1 + histories.pattern[visit], 0]
            for j in span(count):
                gain[cells[j]] += detections * crowding[cells[j]]
    top = -math.inf
    for j in span(count):
        weight[j] = gain[cells[j]]
        top = weight[j] if weight[j] > top else top
    for j in span(count):
        weight[j] = decay(top - weight[j])
    scale = 1.0 / total(weight, count)
    for j in span(count):
        weight[j] *= scale
    return constant + top - math.log(scale)


@helper
def _fill_score(
    setting: Setting, work: Work, histories: Histories, animal: int, cells: Array, score: Array
) -> None:
    """The posterior mean of the score that would hold if the centre were known."""
    weight, posterior = work.row[TERM], work.cells[POSTERIOR]
    densities, covariates = len(setting.cell_design), setting.site_design.shape[1]
    detection = score[densities:]
    score[0] = 1.0
    for index in range(1, densities):
        score[index] = dot_at(weight, setting.cell_design[index], cells)
    for index in range(len(detection)):
        detection[index] = -dot_at(weight, work.sums[0, 1 + index], cells)
    for j in span(len(cells)):
        posterior[cells[j]] = weight[j]
    is_linear = setting.function < HN and setting.detector != PROXIMITY
    for visit in range(histories.start[animal], histories.start[animal + 1]):
        site, detections = histories.site[visit], histories.detections[visit]
        first = setting.start[site]
        reached = setting.cell[first : setting.start[site + 1]]
        by_height = work.edges[site, BY_HEIGHT]
        if not is_linear:
            by_height += dot_at(work.terms[BY_HEIGHT, first:], posterior, reached)
        for index in range(covariates):
            detection[index] += detections * by_height * setting.site_design[site, index]
        for index in range(1 + setting.has_shape):
            slope = dot_at(work.terms[BY_SIGMA + index, first:], posterior, reached)
            slope += work.edges[site, BY_SIGMA + index]
            detection[covariates + index] += detections * slope
        if setting.detector == MULTI_CATCH:
            crowding = work.sums[1 + histories.pattern[visit]]
            for index in range(len(detection)):
                detection[index] += detections * dot_at(weight, crowding[1 + index], cells)
    for j in span(len(cells)):
        posterior[cells[j]] = 0.0


@kernel
def score_animals(
    setting: Setting,
    work: Work,
    histories: Histories,
    theta: Array,
    first: int,
    with_scores: bool,
    scores: Array,
) -> None:
    """Fills a row for each animal from `first` on: log μ, then its derivatives."""
    times = histories.time_sums.shape[1]
    for row in range(len(scores)):
        animal = first + row
        site = histories.site[histories.start[animal]]
        cells = setting.cell[setting.start[site] : setting.start[site + 1]]
        scores[row, 0] = _locate(setting, work, histories, animal, cells)
        scores[row, 0] += dot(histories.time_sums[animal], theta[len(theta) - times :], times)
        if with_scores:
            _fill_score(setting, work, histories, animal, cells, scores[row, 1:])
            for t in range(times):
                scores[row, 1 + len(theta) - times + t] += histories.time_sums[animal, t]
