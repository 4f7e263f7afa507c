"""The likelihood's compiled part: what all animals share, then each animal's own term.

An animal centred in a cell has its history with probability exp(−H), H being its total hazard,
times a factor for each detection: λ for counts, e^λ − 1 for binary proximity, and λ(e^h − 1)/h
for multi-catch traps whose hazards on that occasion add to h.

Its term is log μ(ω) = log ∫ D(x) P(ω | x) dx. The integral runs over the cells within reach of one
site at which it was detected, so its cost does not grow with the region.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..arrays import Array
from ..choices import Detector
from ..model.detection import HN, fill_curve, hazard
from ..runtime.jit import arrays, helper, kernel
from ..runtime.vector import decay, dot, dot_at, span, total
from .histories import Histories


@arrays
class Tables(NamedTuple):
    """A survey, on the cells within `radius` of its sites."""

    function: int
    detector: int
    has_shape: bool
    radius: float
    start: Array
    cell: Array
    distance: Array
    piece_start: Array  # by cell
    piece_offset: Array  # log animals in the piece, at zero coefficients
    piece_design: Array  # (density coefficient, piece)
    site_offset: Array  # log peak hazard, at zero coefficients
    site_design: Array  # (site, detection coefficient)
    effort: Array  # by site: multiplies its hazard on each occasion
    exposure: Array  # (site, time class): occasions or days of operation
    time_design: Array  # (time class, time coefficient)
    patterns: Array  # (pattern, site): which multi-catch traps are set together


@arrays
class Work(NamedTuple):
    """What depends on θ but not on the animals. Each thread has its own."""

    terms: Array  # (TERM…BY_SHAPE, pair): a detection's log factor, less that at the radius
    edges: Array  # (site, TERM…BY_SHAPE): the same at the radius
    sums: Array  # (all or 1 + pattern, value or 1 + derivative, cell): of hazards
    cells: Array  # (ANIMALS…POSTERIOR, cell)
    pieces: Array  # scratch
    slopes: Array  # (density coefficient, cell): the derivative of its log animals
    row: Array  # (TERM…HAZARD, pair of one site)
    exposed: Array  # one site's exposure, and its derivative by each time coefficient
    detected: Array  # E(n), and its derivative by each parameter


TERM, BY_HEIGHT, BY_SIGMA, BY_SHAPE, HAZARD = range(5)
ANIMALS, LOG_UNSEEN, GAIN, POSTERIOR = range(4)
_, PROXIMITY, MULTI_CATCH = map(int, Detector)


@helper
def excess_of(x: float) -> tuple[float, float]:
    """log((eˣ − 1)/x) and its derivative."""
    if x < 0.1:
        square = x * x
        value = 0.5 * x + square * (1 / 24 - square * (1 / 2880 - square / 181440))
        return value, 0.5 + x * (1 / 12 - square * (1 / 720 - square / 30240))
    caught = -math.expm1(-x)
    return x + math.log(caught / x), 1.0 / caught - 1.0 / x


@helper
def fill_row(tables: Tables, row: Array, theta: Array, site: int) -> None:
    """A site's hazards and their derivatives. The column after its last pair is the radius."""
    at = len(tables.piece_design)
    covariates = tables.site_design.shape[1]
    log_height = tables.site_offset[site] + dot(tables.site_design[site], theta[at:], covariates)
    stretch = 1.0
    if tables.function >= HN:
        peak = min(math.exp(log_height), 30.0)
        log_height, stretch = math.log(-math.expm1(-peak)), peak / math.expm1(peak)
    sigma = math.exp(theta[at + covariates])
    shape = math.exp(theta[at + covariates + 1]) if tables.has_shape else 1.0
    distance = tables.distance[tables.start[site] : tables.start[site + 1]]
    count, function = len(distance), tables.function
    value, term, by_height = row[HAZARD], row[TERM], row[BY_HEIGHT]
    by_sigma, by_shape = row[BY_SIGMA], row[BY_SHAPE]
    fill_curve(
        function, distance, sigma, shape, log_height, value, term, by_height, by_sigma, by_shape
    )
    edge = hazard(function, tables.radius, sigma, shape, log_height)
    value[count], term[count], by_height[count], by_sigma[count], by_shape[count] = edge
    effort = tables.effort[site]
    if effort != 1.0 or stretch != 1.0:
        log_effort = math.log(effort)
        for j in span(count + 1):
            value[j] *= effort
            term[j] += log_effort
            by_height[j] *= stretch


@helper
def fill_exposure(tables: Tables, exposed: Array, theta: Array, site: int) -> None:
    """A site's exposure under the time effects, and its derivative by each of them."""
    count = len(exposed) - 1
    coefficients = theta[len(theta) - count :]
    for t in range(count + 1):
        exposed[t] = 0.0
    for period in range(len(tables.time_design)):
        covariates = tables.time_design[period]
        time = tables.exposure[site, period] * math.exp(dot(covariates, coefficients, count))
        exposed[0] += time
        for t in range(count):
            exposed[1 + t] += time * covariates[t]


@helper
def _scatter(target: Array, cells: Array, factor: float, value: Array, slope: Array) -> None:
    for j in span(len(cells)):
        target[cells[j]] += factor * value[j] * slope[j]


@helper
def _add_site(tables: Tables, work: Work, site: int, layer: int, with_scores: bool) -> None:
    cells = tables.cell[tables.start[site] : tables.start[site + 1]]
    weight = tables.patterns[layer - 1, site] if layer else work.exposed[0]
    sums, value = work.sums[layer], work.row[HAZARD]
    total = sums[0]
    for j in span(len(cells)):
        total[cells[j]] += weight * value[j]
    if not with_scores:
        return
    covariates = tables.site_design.shape[1]
    for index in range(covariates):
        factor = weight * tables.site_design[site, index]
        _scatter(sums[1 + index], cells, factor, value, work.row[BY_HEIGHT])
    for index in range(1 + tables.has_shape):
        _scatter(sums[1 + covariates + index], cells, weight, value, work.row[BY_SIGMA + index])
    for t in range(1, len(work.exposed)):
        target = sums[len(sums) - len(work.exposed) + t]
        for j in span(len(cells)):
            target[cells[j]] += work.exposed[t] * value[j]


@helper
def _store_terms(tables: Tables, work: Work, site: int) -> None:
    """Terms are kept as differences from the radius, so that a cell out of reach adds nothing."""
    first, row = tables.start[site], work.row
    count = tables.start[site + 1] - first
    if tables.detector == PROXIMITY:
        for j in range(count + 1):
            excess, slope = excess_of(row[HAZARD, j])
            row[TERM, j] += excess
            for kind in range(BY_HEIGHT, HAZARD):
                row[kind, j] *= 1.0 + row[HAZARD, j] * slope
    for kind in range(BY_SHAPE + tables.has_shape):
        source, target = row[kind], work.terms[kind, first:]
        edge = work.edges[site, kind] = source[count]
        for j in span(count):
            target[j] = source[j] - edge


@helper
def fill_animals(tables: Tables, work: Work, theta: Array) -> None:
    """Each cell's animals and their log. The slopes of a cell of one piece never change."""
    design, logs, slopes = tables.piece_design, work.pieces, work.slopes
    animals, log_animals = work.cells[ANIMALS], work.cells[LOG_UNSEEN]
    for piece in span(len(logs)):
        logs[piece] = tables.piece_offset[piece]
    for index in range(len(design)):
        values, coefficient = design[index], theta[index]
        for piece in span(len(logs)):
            logs[piece] += coefficient * values[piece]
    for c in range(len(animals)):
        first, last = tables.piece_start[c], tables.piece_start[c + 1]
        animals[c], log_animals[c] = math.exp(logs[first]), logs[first]
        if last - first > 1:
            logs[first] = animals[c]
            for piece in range(first + 1, last):
                logs[piece] = math.exp(logs[piece])
                animals[c] += logs[piece]
            log_animals[c] = math.log(animals[c])
            for index in range(1, len(design)):
                weighted = dot(logs[first:], design[index, first:], last - first)
                slopes[index, c] = weighted / animals[c]


@helper
def fill_detected(work: Work) -> None:
    """E(n) and its derivatives, once the hazards are summed and `fill_animals` has run."""
    design, total = work.slopes, work.sums[0, 0]
    animals, log_unseen, spare = work.cells[ANIMALS], work.cells[LOG_UNSEEN], work.cells[GAIN]
    count = len(total)
    for c in span(count):
        log_unseen[c] -= total[c]
        spare[c] = animals[c] * (1.0 - decay(total[c]))
    for index in range(len(design)):
        work.detected[1 + index] = dot(spare, design[index], count)
    work.detected[0] = work.detected[1]  # The first coefficient is the intercept.
    for c in span(count):
        spare[c] = animals[c] - spare[c]
    for index in range(1, work.sums.shape[1]):
        work.detected[len(design) + index] = dot(spare, work.sums[0, index], count)


@kernel
def fill_surfaces(tables: Tables, work: Work, theta: Array, with_scores: bool) -> None:
    """Fills `work` with all that the animals share at this θ: hazards, their sums, and E(n).

    Derivatives are filled only `with_scores`.
    """
    sums = work.sums
    layers, rows, cells = sums.shape
    for layer in range(layers):
        for index in range(rows):
            target = sums[layer, index]
            for c in span(cells):
                target[c] = 0.0
    for site in range(len(tables.effort)):
        fill_row(tables, work.row, theta, site)
        fill_exposure(tables, work.exposed, theta, site)
        for layer in range(layers):
            if layer == 0 or tables.patterns[layer - 1, site] > 0:
                _add_site(tables, work, site, layer, with_scores)
        _store_terms(tables, work, site)
    for layer in range(1, layers):
        for c in range(cells):
            sums[layer, 0, c], slope = excess_of(sums[layer, 0, c])
            for index in range(1, rows):
                sums[layer, index, c] *= slope
    fill_animals(tables, work, theta)
    fill_detected(work)


@helper
def locate(tables: Tables, work: Work, histories: Histories, animal: int, cells: Array) -> float:
    """Returns the animal's log μ, summed over the `cells` in which it may be centred.

    The posterior probability of each of those cells is left in the TERM row of `work.row`.
    """
    gain, log_unseen, weight = work.cells[GAIN], work.cells[LOG_UNSEEN], work.row[TERM]
    count, constant = len(cells), 0.0
    for j in span(count):
        gain[cells[j]] = log_unseen[cells[j]]
    for visit in range(histories.start[animal], histories.start[animal + 1]):
        site, detections = histories.site[visit], histories.detections[visit]
        first, last = tables.start[site], tables.start[site + 1]
        reached, term = tables.cell[first:last], work.terms[TERM, first:]
        constant += detections * work.edges[site, TERM]
        for j in span(last - first):
            gain[reached[j]] += detections * term[j]
        if tables.detector == MULTI_CATCH:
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
def fill_score(
    tables: Tables, work: Work, histories: Histories, animal: int, cells: Array, score: Array
) -> None:
    """Fills `score` with the derivatives of the animal's log μ, after a call to `locate`.

    They are the posterior mean of the score that would hold if the centre were known.
    """
    weight, posterior = work.row[TERM], work.cells[POSTERIOR]
    densities, covariates = len(tables.piece_design), tables.site_design.shape[1]
    detection = score[densities:]
    score[0] = 1.0
    for index in range(1, densities):
        score[index] = dot_at(weight, work.slopes[index], cells)
    for index in range(len(detection)):
        detection[index] = -dot_at(weight, work.sums[0, 1 + index], cells)
    for j in span(len(cells)):
        posterior[cells[j]] = weight[j]
    is_linear = tables.function < HN and tables.detector != PROXIMITY
    for visit in range(histories.start[animal], histories.start[animal + 1]):
        site, detections = histories.site[visit], histories.detections[visit]
        first = tables.start[site]
        reached = tables.cell[first : tables.start[site + 1]]
        by_height = work.edges[site, BY_HEIGHT]
        if not is_linear:
            by_height += dot_at(work.terms[BY_HEIGHT, first:], posterior, reached)
        for index in range(covariates):
            detection[index] += detections * by_height * tables.site_design[site, index]
        for index in range(1 + tables.has_shape):
            slope = dot_at(work.terms[BY_SIGMA + index, first:], posterior, reached)
            slope += work.edges[site, BY_SIGMA + index]
            detection[covariates + index] += detections * slope
        if tables.detector == MULTI_CATCH:
            crowding = work.sums[1 + histories.pattern[visit]]
            for index in range(len(detection)):
                detection[index] += detections * dot_at(weight, crowding[1 + index], cells)
    for j in span(len(cells)):
        posterior[cells[j]] = 0.0


@kernel
def score_animals(
    tables: Tables,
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
        cells = tables.cell[tables.start[site] : tables.start[site + 1]]
        scores[row, 0] = locate(tables, work, histories, animal, cells)
        scores[row, 0] += dot(histories.time_sums[animal], theta[len(theta) - times :], times)
        if with_scores:
            fill_score(tables, work, histories, animal, cells, scores[row, 1:])
            for t in range(times):
                scores[row, 1 + len(theta) - times + t] += histories.time_sums[animal, t]
