"""Goes on from the most precise design to one whose round is quicker, or fits a limit on hours."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Array, integers
from ..choices import Overnight
from ..errors import InputError
from ..model.landscape import Sites
from ..runtime.progress import Progress
from ..runtime.random import generator
from ..runtime.threads import map_threads
from ..text import tr
from ..travel.network import Network
from ..travel.rounds import Round, plan_round
from ..travel.tour import Times, retouch
from ..travel.trips import quick_tour
from .constraints import Requirements
from .exchange import Run, Start, Timing, anneal
from .optimize import SearchOutcome, Settings, design_near

_NO_WORSE = 1.01  # times the least error
_CLEARLY_QUICKER = 0.95  # of the hours

_VISITS = 150  # for each detector
_FEWEST_BUDGETED, _MOST_BUDGETED = 40, 150
_HOT, _WARM, _COOL = 0.3, 0.03, 0.003
_NEARLY_ALL = 0.985
_ATTEMPTS = 6
_MOST_TOURED_UNASKED = 1000  # detectors. Carrying a tour of more would slow the search greatly.
_ROUND_A_DAY = (0.85, 0.93, 1.0, 1.08, 1.2)
# Shares of a design's travel: those that may do as well, and those that are plotted beside it.
_QUICKER, _PLOTTED = (0.7, 0.8, 0.87, 0.94), (0.5, 0.75, 1.4, 2.0)


@dataclass(frozen=True, eq=False)
class FieldTime:
    """What a design's round takes, and the most that it may."""

    network: Network
    points: Array
    """Each of the problem's sites, among the network's."""
    limit: float = math.inf
    blocks_of: Callable[[Sites], Array | None] = lambda layout: None
    """Gives the block of each detector of a layout, if they are moved."""
    _rounds: dict[bytes, Round] = field(default_factory=dict, init=False)

    @property
    def is_specific(self) -> bool:
        """Whether more is known than a walking speed, so that the hours deserve a long search."""
        fieldwork = self.network.fieldwork
        has_ways = fieldwork.roads is not None or fieldwork.base is not None
        return has_ways or math.isfinite(self.limit)

    def round_of(self, layout: Sites, progress: Progress) -> Round:
        """Returns the round of a whole layout, just as `route` would plan it."""
        if (key := layout.xy.tobytes()) not in self._rounds:
            about = self.network.fieldwork, layout.xy, self.blocks_of(layout)
            self._rounds[key] = plan_round(*about, progress=progress.silent())
        return self._rounds[key]

    def allowance(self, layout: Sites, rival: Sites, progress: Progress) -> float:
        """How many times the rival's error a layout may have and still be preferred."""
        if not self.is_specific:
            return 1.0
        ours, theirs = (self.round_of(sites, progress).hours for sites in (layout, rival))
        return _NO_WORSE if ours < _CLEARLY_QUICKER * theirs else 1.0

    def allows(self, layout: Sites, fixed: int, progress: Progress) -> bool:
        """Whether the round reaches all but the first `fixed` detectors, within any limit."""
        found = self.round_of(layout, progress)
        return found.hours <= self.limit and not np.any(found.unreached >= fixed)


class TimedDesign(NamedTuple):
    """A design, and about how many hours its round takes."""

    design: Array
    hours: float


@dataclass(frozen=True, eq=False)
class TimedSearch:
    """The exchange with a tour carried along, and a price on its hours.

    Those hours are estimates. A design is taken to fit only once its round has been planned.
    """

    field_time: FieldTime
    outcome: SearchOutcome
    needs: Requirements
    settings: Settings
    progress: Progress
    _tours: dict[bytes, Array] = field(default_factory=dict, init=False)

    def contenders(self) -> list[Array]:
        """Returns the best design that fits, after any that is as good and quicker.

        Raises an InputError if no design is found to fit.
        """
        limit, chosen = self.field_time.limit, self.outcome.chosen
        if math.isfinite(limit) and self._true_hours(chosen) > limit:
            return [self._best_within(limit)]
        if not self.field_time.is_specific and len(chosen) > _MOST_TOURED_UNASKED:
            return [chosen]
        hours, shares, heat, effort = self._estimate(chosen), list(_QUICKER), _WARM, 0.3
        if not self.field_time.is_specific:
            shares, heat, effort = shares[2:], _COOL, 0.1
        jobs = [(Start(chosen, heat), self._with_travel(share, hours)) for share in shares]
        runs = [run for run in self._runs(jobs, effort) if run.hours < _NEARLY_ALL * hours]
        designs = [run.design for run in sorted(runs, key=lambda run: run.hours)]
        if not designs:
            return [chosen]
        best = self._value(chosen)
        least = best - (_NO_WORSE - 1) * abs(best)
        as_good = (design for design in designs if self._value(design) >= least)
        fitting = (d for d in as_good if math.isinf(limit) or self._true_hours(d) <= limit)
        return [*itertools.islice(fitting, 1), chosen]

    def alternatives(self, design: Array) -> list[TimedDesign]:
        """Returns good designs for less and for more time than `design`."""
        routine, hours = self.field_time.network.fieldwork.routine, self._true_hours(design)
        scale = max(hours, 1e-6) / max(self._estimate(design), 1e-6)
        longest = scale * self._estimate(self.outcome.chosen)
        limits = [self._with_travel(share, hours) for share in _PLOTTED]
        limits = [limit for limit in (*limits, hours + routine.day_hours) if limit < longest]
        runs = self._runs([(Start(design, _WARM), limit / scale) for limit in limits], 0.25)
        found = [TimedDesign(run.design, scale * run.hours) for run in runs]
        found.append(TimedDesign(self.outcome.chosen, longest))
        if routine.overnight == Overnight.CAMP and self._blocks(design) is None:
            return found
        # Another day or other blocks add a whole trip from the base, which no estimate follows.
        return [TimedDesign(other, self._true_hours(other)) for other, _ in found]

    def _best_within(self, limit: float) -> Array:
        chosen, rng = self.outcome.chosen, generator(self.settings.seed, 3)
        allowed = limit * self._estimate(chosen) / self._true_hours(chosen)
        anywhere = self._picked(rng.permutation(len(self.needs.xy)))
        starts = [Start(design, _HOT) for design in (chosen, anywhere, self._near_home)]
        starts.append(Start(chosen, _WARM))
        runs = self._runs([(start, allowed) for start in starts], 1.0)
        spare = self._whole_days(chosen, allowed, limit)
        runs.sort(key=lambda run: (max(run.hours, allowed), -np.nan_to_num(run.trace[-1])))
        runs = [run for run in runs[:3] if run.hours <= max(allowed, runs[0].hours)]
        leader = runs[int(np.argmax(map_threads(self._value, [run.design for run in runs])))]
        fitting = self._fitted_to(limit, leader) + spare
        if not fitting:
            (quickest,) = self._runs([(Start(self._near_home, _HOT), 0.0)], 1.0)
            if (least := self._true_hours(quickest.design)) > limit:
                raise self._nothing_fits(least)
            fitting = self._fitted_to(limit, quickest)
        return self.outcome.judge.best(fitting, self.outcome.pairs_wanted, self.progress.silent())

    def _whole_days(self, start: Array, allowed: float, limit: float) -> list[Array]:
        """With nights at the base, hours rise a day at a time. Returns what fits, of a few more."""
        if self.field_time.network.fieldwork.routine.overnight == Overnight.CAMP:
            return []
        jobs = [(Start(start, _WARM), self._with_travel(share, allowed)) for share in _ROUND_A_DAY]
        return [
            run.design for run in self._runs(jobs, 0.4) if self._true_hours(run.design) <= limit
        ]

    def _fitted_to(self, limit: float, run: Run) -> list[Array]:
        """Moves the run's own limit until the true round just fits. Returns each that did."""
        fitting, fits, fails = [], 0.0, math.inf
        for attempt in range(_ATTEMPTS):
            hours = self._true_hours(run.design)
            if self._blocks(run.design) is not None:  # They are cut afresh for each design.
                run = replace(run, stops=self._stops(run.design), hours=self._estimate(run.design))
            if hours <= limit:
                fitting.append(run.design)
                fits = max(fits, run.hours)
            else:
                fails = min(fails, run.hours)
            if _NEARLY_ALL * limit <= hours <= limit or fits > _NEARLY_ALL * fails:
                break
            allowed = run.hours * limit / max(hours, 1e-6)
            allowed -= (0.003 + 0.003 * attempt**2) * max(allowed - self._work, 0.0)
            if fitting and math.isfinite(fails) and not fits < allowed < fails:
                allowed = (fits + fails) / 2
            is_far = abs(allowed - run.hours) > 0.05 * (run.hours - self._work)
            start, before = (
                Start(run.design, _WARM if is_far else _COOL, stops=run.stops),
                run.hours,
            )
            (run,) = self._runs([(start, allowed)], 0.4 if is_far else 0.15, attempt)
            if allowed < _NEARLY_ALL * before < run.hours:  # It can get no quicker.
                break
        return fitting

    def _nothing_fits(self, least: float) -> InputError:
        message = tr(
            "No design was found whose round fits in {0:g} hours. The quickest takes {1:g} hours, "
            "of which {2:g} are spent at the detectors. Allow that or more, or place fewer."
        )
        least = math.ceil(10 * least) / 10
        return InputError("FIELD_HOURS", message.format(self.field_time.limit, least, self._work))

    def _runs(self, jobs: list[tuple[Start, float]], effort: float, *job: int) -> list[Run]:
        """Each job is a start and a limit on the hours."""
        count, tables = self.needs.count, self.outcome.tables
        budgeted = np.clip(count, _FEWEST_BUDGETED, max(_MOST_BUDGETED, count / 3))
        visits = _VISITS * budgeted * effort * self.settings.effort
        visits = math.ceil(visits / (3 if tables.counts_bias else 1))

        def run(index: int) -> Run:
            start, limit = jobs[index]
            if start.stops is None:
                start = replace(start, stops=self._stops(start.design, is_rough=True))
            timing = Timing(self._times, integers(self.field_time.points), limit)
            rng = generator(self.settings.seed, 4, index, *job)
            found = anneal(tables, start, visits, rng, self.progress.silent(), timing)
            return replace(found, design=np.sort(found.design))

        return map_threads(run, range(len(jobs)), self.progress.silent())

    def _with_travel(self, share: float, hours: float) -> float:
        return self._work + share * max(hours - self._work, 0.0)

    @property
    def _work(self) -> float:
        """The hours at the detectors, which no design can save."""
        network = self.field_time.network
        visited = network.is_reached[self.field_time.points[self.outcome.chosen]].sum()
        return network.fieldwork.routine.site_hours * int(visited)

    def _value(self, design: Array) -> float:
        return self.outcome.judge.value(design, self.progress.silent())

    def _true_hours(self, design: Array) -> float:
        layout = self.outcome.judge.sites.take(design)
        return self.field_time.round_of(layout, self.progress).hours

    def _estimate(self, design: Array) -> float:
        return retouch(self._times, self._stops(design).copy())

    def _stops(self, design: Array, is_rough: bool = False) -> Array:
        if (key := design.tobytes()) not in self._tours:
            network, points = self.field_time.network, self.field_time.points[design]
            is_rough |= not self.field_time.is_specific
            about = network.fieldwork.base is not None, self.progress.silent(), is_rough
            blocks = self._blocks(design)
            blocks = np.zeros(len(design)) if blocks is None else blocks
            points, blocks = points[network.is_reached[points]], blocks[network.is_reached[points]]
            trips = [quick_tour(network, points[blocks == at], *about) for at in np.unique(blocks)]
            self._tours[key] = np.hstack([trips[0], *(trip[:, 1:] for trip in trips[1:])])
        return self._tours[key]

    def _blocks(self, design: Array) -> Array | None:
        return self.field_time.blocks_of(self.outcome.judge.sites.take(design))

    def _picked(self, order: Array) -> Array:
        design = design_near(self.needs, None, order, self.progress.silent())
        return self.outcome.chosen if design is None else np.sort(design)

    @cached_property
    def _near_home(self) -> Array:
        return self._picked(
            np.argsort(self.field_time.network.hours_from_home[self.field_time.points])
        )

    @cached_property
    def _times(self) -> Times:
        """A team that sleeps at the base charges each site its share of the daily way there."""
        network, chosen = self.field_time.network, self.outcome.chosen
        routine, times = network.fieldwork.routine, network.times
        if routine.overnight == Overnight.CAMP:
            return times
        each = retouch(times, self._stops(chosen).copy()) / len(chosen)
        commute = 2 * np.minimum(network.hours_from_home, routine.day_hours)
        share = each / np.maximum(routine.day_hours - commute, each)
        return times._replace(work=times.work + np.append(share * commute, 0.0))
