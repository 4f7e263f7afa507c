"""The annealed exchange: lift one detector, and set it down at the best of a few sites."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..runtime.jit import arrays, helper, kernel
from ..runtime.progress import Progress
from ..runtime.random import below, stream, uniform
from ..runtime.vector import span
from ..travel import tour as tours
from ..travel.tour import Times, Tour, add_stop, cheapest_stop, drop_stop, measure_legs
from .objective import add_gain, design_value, update_sums
from .problem import SearchTables
from .representation import commit
from .shortcut import UNDETECTED
from .state import (
    BEST_SHORTFALL,
    BEST_VALUE,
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
    crowding,
    lift,
    place,
    quotas_filled,
    shortfall,
)

# Indices into `controls`, which hold for one stage of cooling: the temperature, how far the ridge
# of a minimum is rounded, the share of moves that are not to a nearby site, and the charges for
# each pair that the spacing rule lacks, for each unit of cost and for each hour in the field.
TEMPERATURE, SOFTNESS, LEAP_SHARE, PAIR_PENALTY, COST_PRICE, HOUR_PRICE = range(6)
# Indices into a clock's `hours`: of the present tour and the best, the most that the best may
# take, and the most that a move may lead to.
NOW, OF_BEST, LIMIT, CEILING = range(4)

_TRIALS = 6
_STAGES = 100
_COLDEST = 1e-4
_WORK_PER_CALL = 1e8
_POLISH_WORK = 3e8
_RETOUCHING = 1500  # tries at a quicker tour in each stage, times its stops
_MOST_GAINED = 3.0  # by one move, in shares of what one detector contributes
_FIRST_TRADE = 0.3  # the share of the criterion that the same share of the hours is worth
_LATENESS = 1e6  # pairs of the spacing rule that count as much as an hour over the limit


@dataclass(frozen=True, eq=False)
class Start:
    """A design from which one run of the search begins."""

    design: Array
    heat: float
    """The first temperature, as a share of what one detector contributes. 0 is greedy."""
    is_finalist: bool = False
    """Whether the design itself is also ranked at the end, as a grid is."""
    stops: Array | None = None
    """Its tour, if the run counts field time."""


class Timing(NamedTuple):
    """How a run counts field time."""

    times: Times
    points: Array
    """Each site's point in `times`."""
    limit: float
    """On the hours. The run finds the price of an hour that just meets it."""


def untimed() -> Timing:
    """Returns the timing of a run in which field time does not count."""
    return Timing(tours.no_times(), np.empty(0, np.int64), math.inf)


@arrays
class _Clock(NamedTuple):
    """The tour that is carried along. It is empty if field time does not count."""

    times: Times
    points: Array
    tour: Tour
    best_stops: Array
    hours: Array


@dataclass(frozen=True, eq=False)
class Run:
    """The best design that one run found, as indices of sites."""

    design: Array
    trace: Array
    """The best value so far, at equal steps of the run; NaN while the spacing rule is unmet."""
    stops: Array | None = None
    hours: float = 0.0
    """The design's tour and its hours, if the run counted field time."""


@helper
def _propose(rules: Rules, state: State, site: int, leap_share: float) -> int:
    """Mostly a site nearby; otherwise any site, or one beside another detector."""
    rng = state.random
    kind = uniform(rng)
    if kind < 0.5 * leap_share:
        return rules.fixed + below(rng, len(rules.xy) - rules.fixed)
    if kind < leap_share:
        site = state.design[below(rng, len(state.design))]
    return rules.neighbours[site, int(uniform(rng) ** 1.5 * rules.neighbours.shape[1])]


@helper
def _merit(
    value: float, missing_pairs: float, cost: float, hours: float, controls: Array, rng: Array
) -> float:
    """The log of the criterion, less the charges for missing pairs, cost and hours.

    Gumbel noise is added, so that the highest merit is a draw from the Boltzmann distribution.
    """
    merit = math.log(max(value, 1e-300))
    merit -= controls[PAIR_PENALTY] * missing_pairs + controls[COST_PRICE] * cost
    merit -= controls[HOUR_PRICE] * hours
    return merit - controls[TEMPERATURE] * math.log(-math.log(uniform(rng)))


@helper
def _copy(source: Array, target: Array) -> None:
    for group in range(source.shape[0]):
        for k in span(source.shape[1]):
            target[group, k] = source[group, k]


@kernel
def _exchange(
    rows: HazardRows,
    goal: Goal,
    rules: Rules,
    fill: Step,
    accumulate: Step,
    state: State,
    scratch: Scratch,
    clock: _Clock,
    controls: Array,
    first_visit: int,
    visits: int,
    try_all: bool,
) -> int:
    """Visits detectors in turn. Only swaps that keep the constraints are tried.

    The visits before 0 set the design down on empty ground, which spares compiling `score`.
    """
    tally, totals, softness = state.tally, state.totals, controls[SOFTNESS]
    trial, kept = scratch.totals[0], scratch.totals[1]
    moves, highest = 0, 0.0
    is_timed, saved, stop = len(clock.points) > 0, 0.0, (0.0, 0, 0)
    trial_stop, dearest = stop, _MOST_GAINED / len(state.design) + 10 * controls[TEMPERATURE]
    refresh = np.bool_(True)  # A literal would be compiled for separately.
    for visit in range(first_visit, first_visit + visits):
        is_new = visit < 0
        slot = visit if is_new else rules.fixed + visit % (len(state.design) - rules.fixed)
        home = choice = state.design[slot]
        if not is_new:
            if is_timed:
                stop = drop_stop(clock.times, clock.tour, clock.points[home])
                saved = stop[0]
                measure_legs(clock.times, clock.tour)
                trial_stop = cheapest_stop(clock.times, clock.tour, clock.points[home], stop[1])
                stop = trial_stop if trial_stop[0] < saved else stop
            value = design_value(goal, totals, scratch.matrix, softness)
            short = shortfall(rules, tally[NEAR_PAIRS], tally[FAR_PAIRS])
            highest = _merit(value, short, rules.cost[home], stop[0], controls, state.random)
            highest += 1e-12
            _copy(totals, kept)
            update_sums(rows, goal, fill, state.sums, scratch, home, -1.0, refresh)
            lift(rules, state, home)
        sign = 1.0 if is_new else -1.0
        add_gain(rows, goal, fill, accumulate, state.sums, scratch, home, sign, totals)
        commit(goal.patches, scratch.field, totals, 1.0)

        for attempt in range(0 if is_new else len(rules.xy) if try_all else _TRIALS):
            site = attempt if try_all else _propose(rules, state, home, controls[LEAP_SHARE])
            if state.chosen[site] or site == home or site == choice:
                continue
            if tally[SPENT] + rules.cost[site] > rules.budget:
                continue
            if quotas_filled(rules, state, site) < tally[MISSING]:
                continue
            close, near, far = crowding(rules, state, site)
            if close:
                continue
            if is_timed:
                trial_stop = cheapest_stop(clock.times, clock.tour, clock.points[site], stop[1])
                more = trial_stop[0] - saved
                if more > 0 and clock.hours[NOW] + more > clock.hours[CEILING]:
                    continue
                if more * controls[HOUR_PRICE] > dearest:
                    continue
            _copy(totals, trial)
            add_gain(rows, goal, fill, accumulate, state.sums, scratch, site, 1.0, trial)
            value = design_value(goal, trial, scratch.matrix, softness)
            short = shortfall(rules, tally[NEAR_PAIRS] + near, tally[FAR_PAIRS] + far)
            merit = _merit(value, short, rules.cost[site], trial_stop[0], controls, state.random)
            if merit > highest:
                highest, choice, stop = merit, site, trial_stop
                _copy(trial, kept)

        state.design[slot] = choice
        place(rules, state, choice)
        update_sums(rows, goal, fill, state.sums, scratch, choice, 1.0, refresh)
        if not is_new:
            stays = choice == home
            commit(goal.patches, scratch.field, totals if stays else kept, -1.0 if stays else 1.0)
            _copy(kept, totals)
            if is_timed:
                add_stop(clock.tour, clock.points[choice], stop[1], stop[2])
                clock.hours[NOW] += stop[0] - saved
        moves += choice != home
        if choice != home or visit == -1:
            _record_if_best(rules, state, clock, design_value(goal, totals, scratch.matrix, 0.0))
    return moves


@helper
def _record_if_best(rules: Rules, state: State, clock: _Clock, value: float) -> None:
    tally, hours = state.tally, clock.hours
    short = shortfall(rules, tally[NEAR_PAIRS], tally[FAR_PAIRS])
    short += _LATENESS * max(hours[NOW] - hours[LIMIT], 0.0)
    if short < tally[BEST_SHORTFALL] or (
        short == tally[BEST_SHORTFALL] and value > tally[BEST_VALUE]
    ):
        tally[BEST_SHORTFALL], tally[BEST_VALUE] = short, value
        for slot in range(len(state.design)):
            state.best[slot] = state.design[slot]
        hours[OF_BEST] = hours[NOW]
        tours.copy_stops(clock.tour.stops, clock.best_stops, clock.tour.size[0])


class _Annealer:
    def __init__(
        self, problem: SearchTables, timing: Timing, rng: np.random.Generator, progress: Progress
    ) -> None:
        self.problem, self.timing, self.progress = problem, timing, progress
        self.random = stream(rng)
        self.controls = np.zeros(6)
        self.visited = 0

    def start_from(self, design: Array, stops: Array | None) -> None:
        times, points, limit = self.timing
        tour = tours.new_tour(np.empty((2, 0)) if stops is None else stops)
        hours = tours.retouch(times, tour.stops)
        self.clock = _Clock(
            times, points, tour, tour.stops.copy(), np.array([hours, hours, limit, math.inf])
        )
        problem, visited = self.problem, self.visited
        self.state = problem.new_state()._replace(random=self.random)
        self.scratch = problem.new_scratch()
        self.state.design[:] = self.state.best[:] = design
        self.state.tally[[MISSING, BEST_SHORTFALL]] = problem.rules.quota.sum(), math.inf
        if problem.goal.has_shortcut:
            self.state.sums[:, UNDETECTED] = problem.rows.animals
        self.visited = -len(design)
        self.visit(len(design))
        self.visited = visited

    @property
    def stops(self) -> Array | None:
        """The best design's tour, if field time counts."""
        return self.clock.best_stops if len(self.timing.points) else None

    def visit(self, visits: int, try_all: bool = False) -> int:
        trials = len(self.problem.rules.xy) if try_all else _TRIALS + 2
        step = max(1, int(_WORK_PER_CALL / (trials * self.problem.work_per_trial)))
        moves = 0
        for done in range(0, visits, step):
            self.progress.check()
            now = min(step, visits - done)
            arguments = (*self.problem.tables, self.state, self.scratch, self.clock, self.controls)
            moves += _exchange(*arguments, self.visited, now, try_all)
            self.visited += now
        return moves

    def cool(self, heat: float, visits: int) -> list[float]:
        rules, tally, controls = self.problem.rules, self.state.tally, self.controls
        share = 1 / len(self.state.design)
        controls[PAIR_PENALTY] = 0.01 * share
        cost_spread = float(rules.cost[rules.fixed :].std())
        if cost_spread > 0 and math.isfinite(rules.budget):
            controls[COST_PRICE] = 0.01 * share / cost_spread
        if len(self.timing.points):
            hours = min(self.clock.hours[NOW], self.timing.limit or math.inf)
            controls[HOUR_PRICE] = _FIRST_TRADE / max(hours, 1e-6)
        stages = int(np.clip(visits // self.problem.count, 5, _STAGES))
        trace = []
        for stage, cooled in enumerate(np.linspace(0, 1, stages)):
            controls[TEMPERATURE] = share * heat ** (1 - cooled) * _COLDEST**cooled if heat else 0
            controls[SOFTNESS] = min(share, 0.1) * 0.01**cooled
            controls[LEAP_SHARE] = 1.0 if not heat and cooled < 0.2 else 0.3
            self.visit(math.ceil(visits / stages))
            # Charges rise while their limit bites, so that the search stays near its edge.
            met = np.all(tally[[NEAR_PAIRS, FAR_PAIRS]] >= rules.band_pairs)
            controls[PAIR_PENALTY] *= 0.85 if met else 1.3
            controls[COST_PRICE] *= 1.25 if rules.budget - tally[SPENT] < cost_spread else 0.8
            if len(self.timing.points):
                self._retime(_STAGES / stages)
            trace.append(math.nan if tally[BEST_SHORTFALL] else tally[BEST_VALUE])
            self.progress.update((stage + 1) / stages)
        return trace

    def _retime(self, pace: float) -> None:
        """Shortens the tour, and moves the price of an hour towards what meets the limit."""
        clock, limit = self.clock, self.timing.limit
        stops = clock.tour.stops
        tries = _RETOUCHING // stops.shape[1]
        hours = clock.hours[NOW] = tours.retouch(clock.times, stops, tries, self.random)
        work = clock.times.work[stops[0, stops[0] != stops[0, 0]]]
        travel = max(hours - len(work) * work.min(initial=hours), 1e-6)
        change = 3 * (hours - limit) / travel + (0.03 if hours > limit else -0.03)
        self.controls[HOUR_PRICE] *= math.exp(np.clip(change, -0.2, 0.2) * pace**0.5)

    def polish(self, visits: int) -> None:
        """Takes the best design to where no single swap improves it, if that is affordable."""
        problem = self.problem
        self.start_from(self.state.best.copy(), self.stops)
        self.clock.hours[CEILING] = self.timing.limit
        is_late = self.clock.hours[NOW] > self.timing.limit
        price = self.controls[HOUR_PRICE] if is_late else 0.0
        self.controls[:] = 0
        self.controls[HOUR_PRICE] = price
        self.controls[PAIR_PENALTY] = 1e3
        sweep = problem.count * len(problem.rules.xy) * problem.work_per_trial
        sweeps = int(min(_POLISH_WORK, 6 * visits * problem.work_per_trial) / sweep)
        for _ in range(min(sweeps, 20) or 10):
            if not self.visit(problem.count, try_all=sweeps > 0):
                break


def anneal(
    problem: SearchTables,
    start: Start,
    visits: int,
    rng: np.random.Generator,
    progress: Progress,
    timing: Timing | None = None,
) -> Run:
    """Runs the exchange from `start`, cooling over so many `visits` to detectors, and polishes."""
    annealer = _Annealer(problem, timing or untimed(), rng, progress)
    annealer.start_from(start.design, start.stops)
    trace = annealer.cool(start.heat, visits)
    annealer.polish(visits)
    tally, clock = annealer.state.tally, annealer.clock
    trace.append(math.nan if tally[BEST_SHORTFALL] else tally[BEST_VALUE])
    return Run(annealer.state.best, np.array(trace), annealer.stops, float(clock.hours[OF_BEST]))
