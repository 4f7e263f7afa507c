"""The compiled part of a site preference: a gamma multiplier of each animal's hazard at a station.

With κ its variance and Λ the station's hazard over the survey, the animal is missed there with
probability exp(−B(Λ)), where B(Λ) = log(1 + κΛ)/κ. If it is counted y times, the factor is instead

    Π λ × Π_{j<y} (1 + jκ) × (1 + κΛ)^−y × exp(−B(Λ)),

in which Λ is the animal's own total, if it learns. For binary proximity, a detection's 1 − e^−x is
x e^(−x/2) S(x), with S(x) = sinh(x/2)/(x/2). So the same holds with half of each detection's hazard
taken from Λ, times the mean of Π S under the gamma that those counts would leave.

Here the sites of `Tables` are stations, followed by any learnt copies. The log of the preference
comes just before the time coefficients in θ.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..arrays import Array
from ..runtime.jit import arrays, helper, kernel
from ..runtime.vector import dot, dot_at, span
from .histories import Histories
from .kernels import (
    BY_HEIGHT,
    BY_SIGMA,
    HAZARD,
    POSTERIOR,
    TERM,
    Tables,
    Work,
    excess_of,
    fill_animals,
    fill_detected,
    fill_exposure,
    fill_row,
    locate,
)

NAIVE, LEARNT = range(2)
BY_NAIVE, BY_LEARNT, BY_WHOLE, BY_LEFT = range(4)
RISING, BY_RISING, LOG_AREA, MEAN_LOG = range(4)
_SERIES_LIMIT = 1e-3
_LEAST_SHARE = 1e-9
_MOST_STEPS = 400


@arrays
class Meetings(NamedTuple):
    """The distinct things that have happened between one animal and one station.

    Meeting i has the groups of detections start[i] to start[i + 1]. Those of a group have the same
    hazard.
    """

    is_binary: bool
    learns: bool
    station: Array
    left: Array  # (meeting, time class): the station's exposure after the animal has learnt of it
    start: Array
    state: Array  # by group: NAIVE or LEARNT
    level: Array  # by group: the usage that multiplies the hazard
    count: Array  # by group


@arrays
class PreferenceWork(NamedTuple):
    """What a preference adds to `Work`. Each thread has its own."""

    rows: Array  # (NAIVE or LEARNT, TERM…HAZARD, pair of one station)
    slopes: Array  # (BY_NAIVE…BY_LEFT, pair of one station): of a meeting's log factor
    left: Array  # a meeting's exposure left, and its derivative by each time coefficient


@helper
def _log_ratio(x: float) -> float:
    """log(1 + x)/x. Most pairs are far apart, and a series spares them the logarithm."""
    if x < 0.03:
        return 1 - x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x * (1 / 5 - x * (1 / 6 - x / 7)))))
    return math.log(1.0 + x) / x


@kernel
def fill_bouts(tables: Tables, work: Work, theta: Array, stations: int, with_scores: bool) -> None:
    """As `fill_surfaces`, with B(Λ) in place of each station's Λ. It leaves `work.terms` alone."""
    sums, row, exposed = work.sums[0], work.row, work.exposed
    times, covariates = len(exposed) - 1, tables.site_design.shape[1]
    spread = math.exp(2 * theta[len(theta) - times - 1])
    for index in range(len(sums)):
        target = sums[index]
        for c in span(len(target)):
            target[c] = 0.0
    value, bouts, by_preference = row[HAZARD], sums[0], sums[len(sums) - times - 1]
    for site in range(stations):
        fill_row(tables, row, theta, site)
        fill_exposure(tables, exposed, theta, site)
        cells, exposure = tables.cell[tables.start[site] : tables.start[site + 1]], exposed[0]
        for j in span(len(cells)):
            whole = exposure * value[j]
            ratio, thinning = _log_ratio(spread * whole), 1.0 / (1.0 + spread * whole)
            bouts[cells[j]] += whole * ratio
            by_preference[cells[j]] += 2 * whole * (thinning - ratio)
            value[j] *= thinning
        if not with_scores:
            continue
        for index in range(covariates + 1 + tables.has_shape):
            is_height = index < covariates
            factor = exposure * (tables.site_design[site, index] if is_height else 1.0)
            slope = row[BY_HEIGHT if is_height else BY_SIGMA + index - covariates]
            target = sums[1 + index]
            for j in span(len(cells)):
                target[cells[j]] += factor * value[j] * slope[j]
        for t in range(1, 1 + times):
            target = sums[len(sums) - 1 - times + t]
            for j in span(len(cells)):
                target[cells[j]] += exposed[t] * value[j]
    fill_animals(tables, work, theta)
    fill_detected(work)


@helper
def _binary_by_quadrature(
    meetings: Meetings,
    meeting: int,
    naive: float,
    learnt: float,
    shape: float,
    by_count: Array,
) -> tuple[float, float, float, float, float]:
    """The mean of Π S(gλ) for a gamma g of mean 1 and this `shape`, by the trapezoid rule in log g.

    Returns its log; that log's derivatives by the logs of the two hazards; and the means of g − 1
    and of log g, with Π S as a weight. The integrand has one peak, so each side ends where it has
    faded.
    """
    step = 0.75 / math.sqrt(shape + 1.0)
    area = by_naive = by_learnt = mean = mean_log = first = 0.0
    for side in range(2):
        for node in range(side, _MOST_STEPS):
            u = step * node * (1 - 2 * side)
            above = math.expm1(u)
            value, of_naive, of_learnt = shape * (u - above), 0.0, 0.0
            for group in range(meetings.start[meeting], meetings.start[meeting + 1]):
                state, count = meetings.state[group], meetings.count[group]
                x = (1.0 + above) * meetings.level[group] * (learnt if state else naive)
                excess, slope = excess_of(x)
                value += count * (excess - 0.5 * x)
                of_naive += (1 - state) * count * x * (slope - 0.5)
                of_learnt += state * count * x * (slope - 0.5)
            first = first if node else value
            weight = math.exp(value - first)
            area += weight
            by_naive += weight * of_naive
            by_learnt += weight * of_learnt
            mean += weight * above
            mean_log += weight * u
            if not weight > _LEAST_SHARE * area:
                break
    value = first + math.log(step * area) - by_count[LOG_AREA]
    return value, by_naive / area, by_learnt / area, mean / area, mean_log / area


@helper
def _fill_meeting(
    meetings: Meetings,
    meeting: int,
    extra: PreferenceWork,
    exposure: float,
    spread: float,
    by_count: Array,
    value: Array,
    by_preference: Array,
) -> None:
    """Fills `value` with a meeting's log factor over that of no detection, for each pair.

    Its derivatives go to `by_preference` and `extra.slopes`: by the logs of the two hazards, by the
    station's exposure, and by the exposure that was left.
    """
    counts0 = counts1 = used0 = used1 = square0 = square1 = fourth0 = fourth1 = constant = 0.0
    for group in range(meetings.start[meeting], meetings.start[meeting + 1]):
        count, level = meetings.count[group], meetings.level[group]
        constant += count * math.log(level)
        half = 0.5 * count * level * meetings.is_binary
        square, fourth = count * level**2 / 24, count * level**4 / 2880
        if meetings.state[group]:
            counts1, used1 = counts1 + count, used1 + half
            square1, fourth1 = square1 + square, fourth1 + fourth
        else:
            counts0, used0 = counts0 + count, used0 + half
            square0, fourth0 = square0 + square, fourth0 + fourth
    count, left = counts0 + counts1, extra.left[0]
    at = by_count[int(count)]
    constant += at[RISING]
    # The second and fourth moments of the gamma, at a rate of 1/κ; and their logs' derivatives.
    beyond2, beyond4 = by_count[int(count) + 2], by_count[int(count) + 4]
    moment2, by_moment2 = math.exp(beyond2[RISING] - at[RISING]), beyond2[BY_RISING] - at[BY_RISING]
    moment4, by_moment4 = math.exp(beyond4[RISING] - at[RISING]), beyond4[BY_RISING] - at[BY_RISING]
    row0, row1 = extra.rows[NAIVE], extra.rows[int(meetings.learns)]
    time0, time1 = exposure - left - used0, left - used1
    differs = meetings.learns or meetings.is_binary
    slopes = extra.slopes
    for j in span(len(value)):
        # The station's hazard over the survey, for an animal that is missed and for this one.
        naive, learnt = row0[HAZARD, j], row1[HAZARD, j]
        whole, felt = exposure * naive, time0 * naive + time1 * learnt
        ratio, thinning = _log_ratio(spread * felt), 1.0 / (1.0 + spread * felt)
        term = constant + counts0 * row0[TERM, j] + counts1 * row1[TERM, j]
        term -= count * spread * felt * ratio
        by_spread = at[BY_RISING] - count * spread * felt * thinning
        mean = (1.0 + spread * count) * thinning
        by_felt, by_naive, by_learnt, by_whole = -mean, counts0, counts1, thinning
        if differs:
            whole_ratio, by_whole = _log_ratio(spread * whole), 1.0 / (1.0 + spread * whole)
            term += whole * whole_ratio - felt * ratio
            by_spread += whole * (by_whole - whole_ratio) - felt * (thinning - ratio)
        if meetings.is_binary:
            x0, x1 = (naive * thinning) ** 2, (learnt * thinning) ** 2
            squares = square0 * x0 + square1 * x1
            second = moment2 * squares
            if second < _SERIES_LIMIT:
                fourth = moment4 * (0.5 * squares**2 - fourth0 * x0**2 - fourth1 * x1**2)
                scale, common = 2.0 / (1.0 + second + fourth), moment2 + moment4 * squares
                term += (second + fourth) * _log_ratio(second + fourth)
                of_naive = scale * x0 * (common * square0 - 2 * moment4 * fourth0 * x0)
                of_learnt = scale * x1 * (common * square1 - 2 * moment4 * fourth1 * x1)
                by_spread += 0.5 * scale * (second * by_moment2 + fourth * by_moment4)
                by_spread -= (of_naive + of_learnt) * spread * felt * thinning
            else:
                excess, of_naive, of_learnt, above, mean_log = _binary_by_quadrature(
                    meetings, meeting, mean * naive, mean * learnt, 1.0 / spread + count, at
                )
                term += excess
                by_spread += (mean * above - mean_log + at[MEAN_LOG]) / spread
            by_felt -= (of_naive + of_learnt) * spread * thinning
            by_naive, by_learnt = by_naive + of_naive, by_learnt + of_learnt
        value[j], by_preference[j] = term, 2 * by_spread
        slopes[BY_NAIVE, j] = by_naive + by_felt * time0 * naive + by_whole * whole
        slopes[BY_LEARNT, j] = by_learnt + by_felt * time1 * learnt
        slopes[BY_WHOLE, j] = (by_felt + by_whole) * naive
        slopes[BY_LEFT, j] = by_felt * (learnt - naive)


@helper
def _combine(target: Array, a: float, x: Array, u: Array, b: float, y: Array, v: Array) -> None:
    for j in span(len(target)):
        target[j] = a * x[j] * u[j] + b * y[j] * v[j]


@kernel
def fill_meetings(
    tables: Tables,
    work: Work,
    extra: PreferenceWork,
    meetings: Meetings,
    theta: Array,
    by_count: Array,
    start: Array,
    with_scores: bool,
) -> None:
    """Fills `work.terms` and `work.edges` as if each meeting were a site with pairs from `start`.

    Their rows are the log factor, and its derivative by each parameter after those of density.
    `by_count` has the columns RISING…MEAN_LOG for each number of detections.
    """
    terms, exposed, left, slopes = work.terms, work.exposed, extra.left, extra.slopes
    times, covariates = len(exposed) - 1, tables.site_design.shape[1]
    stations, preference_at = len(tables.effort) // (1 + meetings.learns), len(terms) - times - 1
    spread = math.exp(2 * theta[len(theta) - times - 1])
    row0, row1 = extra.rows[NAIVE], extra.rows[int(meetings.learns)]
    for meeting in range(len(meetings.station)):
        station = meetings.station[meeting]
        copy = station + stations * meetings.learns
        if meeting == 0 or station != meetings.station[meeting - 1]:
            fill_exposure(tables, exposed, theta, station)
            for state in range(1 + meetings.learns):
                fill_row(tables, extra.rows[state], theta, station + stations * state)
        for t in range(1 + times):
            left[t] = 0.0
        for period in range(len(tables.time_design)):
            design = tables.time_design[period]
            time = math.exp(dot(design, theta[len(theta) - times :], times))
            time *= meetings.left[meeting, period]
            left[0] += time
            for t in range(times):
                left[1 + t] += time * design[t]
        # The column after the last pair is the radius. The next meeting writes over it.
        first, last = start[meeting], start[meeting + 1]
        value, by_preference = terms[0, first : last + 1], terms[preference_at, first : last + 1]
        _fill_meeting(meetings, meeting, extra, exposed[0], spread, by_count, value, by_preference)
        for index in range(len(terms) if with_scores else 1):
            target = terms[index, first : last + 1]
            if index > preference_at:
                t = index - preference_at
                for j in span(len(target)):
                    target[j] = exposed[t] * slopes[BY_WHOLE, j] + left[t] * slopes[BY_LEFT, j]
            elif 0 < index < preference_at:
                kind, a, b = BY_SIGMA + index - 1 - covariates, 1.0, 1.0
                if index <= covariates:
                    kind = BY_HEIGHT
                    a, b = (
                        tables.site_design[station, index - 1],
                        tables.site_design[copy, index - 1],
                    )
                _combine(target, a, slopes[BY_NAIVE], row0[kind], b, slopes[BY_LEARNT], row1[kind])
            edge = work.edges[meeting, index] = target[last - first]
            for j in span(last - first):
                target[j] -= edge


@kernel
def score_meetings(
    tables: Tables,
    work: Work,
    histories: Histories,
    first: int,
    with_scores: bool,
    scores: Array,
    centres: Array,
) -> None:
    """As `score_animals` without the time effects, where the sites are meetings.

    Unless `centres` is empty, it receives the probability of each cell of each animal in turn.
    """
    weight, posterior, densities = work.row[TERM], work.cells[POSTERIOR], len(tables.piece_design)
    filled = 0
    for row in range(len(scores)):
        animal, score = first + row, scores[row, 1:]
        meeting = histories.site[histories.start[animal]]
        cells = tables.cell[tables.start[meeting] : tables.start[meeting + 1]]
        scores[row, 0] = locate(tables, work, histories, animal, cells)
        if len(centres):
            for j in span(len(cells)):
                centres[filled + j] = weight[j]
            filled += len(cells)
        if not with_scores:
            continue
        score[0] = 1.0
        for index in range(1, densities):
            score[index] = dot_at(weight, work.slopes[index], cells)
        for index in range(1, len(work.terms)):
            score[densities + index - 1] = -dot_at(weight, work.sums[0, index], cells)
        for j in span(len(cells)):
            posterior[cells[j]] = weight[j]
        for visit in range(histories.start[animal], histories.start[animal + 1]):
            meeting, repeats = histories.site[visit], histories.detections[visit]
            begin = tables.start[meeting]
            reached = tables.cell[begin : tables.start[meeting + 1]]
            for index in range(1, len(work.terms)):
                slope = dot_at(work.terms[index, begin:], posterior, reached)
                score[densities + index - 1] += repeats * (slope + work.edges[meeting, index])
        for j in span(len(cells)):
            posterior[cells[j]] = 0.0
