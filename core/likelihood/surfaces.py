"""The part of the likelihood that all animals share: hazards, density and E(n).

An animal centred in a cell has its history with probability exp(−H), H being its total hazard,
times a factor for each detection: λ for counts, e^λ − 1 for binary proximity, and λ(e^h − 1)/h
for multi-catch traps whose hazards on that occasion add to h.
"""

import math

from ..arrays import Array
from ..choices import Detector
from ..model.detection import HN, fill_curve, hazard
from ..runtime.jit import helper, kernel
from ..runtime.span import span
from ..runtime.vector import decay, dot
from .tables import (
    ANIMALS,
    BY_HEIGHT,
    BY_SHAPE,
    BY_SIGMA,
    GAIN,
    HAZARD,
    LOG_UNSEEN,
    TERM,
    Setting,
    Work,
)

PROXIMITY = int(Detector.PROXIMITY)


@helper
def _excess(x: float) -> tuple[float, float]:
    """log((eˣ − 1)/x) and its derivative."""
    if x < 0.1:
        square = x * x
        value = 0.5 * x + square * (1 / 24 - square * (1 / 2880 - square / 181440))
        return value, 0.5 + x * (1 / 12 - square * (1 / 720 - square / 30240))
    caught = -math.expm1(-x)
    return x + math.log(caught / x), 1.0 / caught - 1.0 / x


@helper
def _fill_row(setting: Setting, row: Array, theta: Array, site: int) -> None:
    """A site's hazards and their derivatives. The column after its last pair is the radius."""
    at = len(setting.cell_design)
    covariates = setting.site_design.shape[1]
    log_height = setting.site_offset[site] + dot(setting.site_design[site], theta[at:], covariates)
    stretch = 1.0
    if setting.function >= HN:
        peak = min(math.exp(log_height), 30.0)
        log_height, stretch = math.log(-math.expm1(-peak)), peak / math.expm1(peak)
    sigma = math.exp(theta[at + covariates])
    shape = math.exp(theta[at + covariates + 1]) if setting.has_shape else 1.0
    distance = setting.distance[setting.start[site] : setting.start[site + 1]]
    count, function = len(distance), setting.function
    value, term, by_height = row[HAZARD], row[TERM], row[BY_HEIGHT]
    by_sigma, by_shape = row[BY_SIGMA], row[BY_SHAPE]
    fill_curve(
        function, distance, sigma, shape, log_height, value, term, by_height, by_sigma, by_shape
    )
    edge = hazard(function, setting.radius, sigma, shape, log_height)
    value[count], term[count], by_height[count], by_sigma[count], by_shape[count] = edge
    effort = setting.effort[site]
    if effort != 1.0 or stretch != 1.0:
        log_effort = math.log(effort)
        for j in span(count + 1):
            value[j] *= effort
            term[j] += log_effort
            by_height[j] *= stretch


@helper
def _fill_exposure(setting: Setting, exposed: Array, theta: Array, site: int) -> None:
    count = len(exposed) - 1
    coefficients = theta[len(theta) - count :]
    for t in range(count + 1):
        exposed[t] = 0.0
    for period in range(len(setting.time_design)):
        covariates = setting.time_design[period]
        time = setting.exposure[site, period] * math.exp(dot(covariates, coefficients, count))
        exposed[0] += time
        for t in range(count):
            exposed[1 + t] += time * covariates[t]


@helper
def _scatter(target: Array, cells: Array, factor: float, value: Array, slope: Array) -> None:
    for j in span(len(cells)):
        target[cells[j]] += factor * value[j] * slope[j]


@helper
def _add_site(setting: Setting, work: Work, site: int, layer: int, with_scores: bool) -> None:
    cells = setting.cell[setting.start[site] : setting.start[site + 1]]
    weight = setting.patterns[layer - 1, site] if layer else work.exposed[0]
    sums, value = work.sums[layer], work.row[HAZARD]
    total = sums[0]
    for j in span(len(cells)):
        total[cells[j]] += weight * value[j]
    if not with_scores:
        return
    covariates = setting.site_design.shape[1]
    for index in range(covariates):
        factor = weight * setting.site_design[site, index]
        _scatter(sums[1 + index], cells, factor, value, work.row[BY_HEIGHT])
    for index in range(1 + setting.has_shape):
        _scatter(sums[1 + covariates + index], cells, weight, value, work.row[BY_SIGMA + index])
    for t in range(1, len(work.exposed)):
        target = sums[len(sums) - len(work.exposed) + t]
        for j in span(len(cells)):
            target[cells[j]] += work.exposed[t] * value[j]


@helper
def _store_terms(setting: Setting, work: Work, site: int) -> None:
    """Terms are kept as differences from the radius, so that a cell out of reach adds nothing."""
    first, row = setting.start[site], work.row
    count = setting.start[site + 1] - first
    if setting.detector == PROXIMITY:
        for j in range(count + 1):
            excess, slope = _excess(row[HAZARD, j])
            row[TERM, j] += excess
            for kind in range(BY_HEIGHT, HAZARD):
                row[kind, j] *= 1.0 + row[HAZARD, j] * slope
    for kind in range(BY_SHAPE + setting.has_shape):
        source, target = row[kind], work.terms[kind, first:]
        edge = work.edges[site, kind] = source[count]
        for j in span(count):
            target[j] = source[j] - edge


@helper
def _fill_detected(setting: Setting, work: Work, theta: Array) -> None:
    design, total = setting.cell_design, work.sums[0, 0]
    animals, log_unseen, spare = work.cells[ANIMALS], work.cells[LOG_UNSEEN], work.cells[GAIN]
    count = len(total)
    for c in span(count):
        log_unseen[c] = setting.cell_offset[c]
    for index in range(len(design)):
        values, coefficient = design[index], theta[index]
        for c in span(count):
            log_unseen[c] += coefficient * values[c]
    for c in range(count):
        animals[c] = math.exp(log_unseen[c])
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
def fill_surfaces(setting: Setting, work: Work, theta: Array, with_scores: bool) -> None:
    sums = work.sums
    layers, rows, cells = sums.shape
    for layer in range(layers):
        for index in range(rows):
            target = sums[layer, index]
            for c in span(cells):
                target[c] = 0.0
    for site in range(len(setting.effort)):
        _fill_row(setting, work.row, theta, site)
        _fill_exposure(setting, work.exposed, theta, site)
        for layer in range(layers):
            if layer == 0 or setting.patterns[layer - 1, site] > 0:
                _add_site(setting, work, site, layer, with_scores)
        _store_terms(setting, work, site)
    for layer in range(1, layers):
        for c in range(cells):
            sums[layer, 0, c], slope = _excess(sums[layer, 0, c])
            for index in range(1, rows):
                sums[layer, index, c] *= slope
    _fill_detected(setting, work, theta)
