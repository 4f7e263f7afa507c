"""A search and the assessment of its result, in one call."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ..arrays import Array
from ..assessment.assess import Assessment, Expectation, assess
from ..assessment.counts import expected_counts
from ..choices import Criterion
from ..geometry.area import Area, Surroundings
from ..geometry.spacing import band_pairs, typical_gap
from ..model.analysis import USUAL_ANALYSIS, Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from ..text import length, tr
from ..travel.rounds import Round
from .constraints import Requirements
from .field_time import FieldTime, TimedSearch
from .finalists import Judge
from .optimize import SearchOutcome, Settings, optimize
from .rivals import Deployer, Rival

_MARGIN = 1.003


@dataclass(frozen=True, eq=False)
class DesignProblem:
    """All that is needed to design a survey."""

    landscape: Landscape
    models: Sequence[Model]
    """The alternative truths."""
    sites: Sites
    """The fixed detectors, and then the candidates."""
    needs: Requirements
    settings: Settings
    ground: Area | None = None
    """Where a standard pattern could go."""
    is_free: bool = False
    """Whether the sites only stand for the ground, so that a detector may go between them."""
    analysis: Analysis = USUAL_ANALYSIS
    """The one whose total error is to be least."""
    scheduled: Callable[[Sites], Sites] = lambda layout: layout
    """Gives a whole layout, fixed detectors first, the usage that depends on where all stand."""
    field_time: FieldTime | None = None
    """If there is one, the design keeps to its limit, and the quicker of equals is preferred."""

    @property
    def deployer(self) -> Deployer:
        """What sets standard patterns down under this problem's rules."""
        ground = self.ground or Surroundings.of_sites(self.sites.xy)
        return Deployer(self.landscape, self.models, self.sites, self.needs, ground, self.is_free)

    def solve(self, progress: Progress = SILENT) -> Solution:
        """Runs the search, and returns the detectors without assessing them.

        For the precision criterion, the best standard pattern is taken unless the search beats it.
        """
        landscape, sites, needs = self.landscape, self.sites, self.needs
        outcome = optimize(
            landscape,
            self.models,
            sites,
            needs,
            self.settings,
            self.ground,
            progress.part(0, 0.95 if self.field_time is None else 0.6),
            self.analysis,
            self.is_free,
        )
        quiet, contenders, timed = progress.silent(), [outcome.chosen], None
        if self.field_time is not None:
            about = outcome, needs, self.settings, progress.part(0.6, 0.95)
            timed = TimedSearch(self.field_time, *about)
            contenders = timed.contenders()
        rival = self.first_in_time(outcome.patterns, quiet)
        outcome = replace(outcome, patterns=[rival] if rival else [])
        solution = partial(Solution, outcome, timed)
        if rival is None:
            return solution(self.scheduled(sites.take(contenders[0])), contenders[0], False)
        pattern = self.scheduled(rival.layout.detectors)
        for chosen in contenders:
            found = self.scheduled(sites.take(chosen))
            if not np.array_equal(rival.layout.chosen, chosen) and self._beats(
                outcome.judge, found, pattern, quiet
            ):
                return solution(found, chosen, is_pattern=False)
        return solution(pattern, rival.layout.chosen, is_pattern=True)

    def is_in_time(self, layout: Sites, progress: Progress) -> bool:
        """Whether a whole layout's round keeps to any limit on field time."""
        timed = self.field_time
        return (
            timed is None
            or math.isinf(timed.limit)
            or timed.allows(layout, self.needs.fixed, progress)
        )

    def first_in_time(self, rivals: Sequence[Rival], progress: Progress) -> Rival | None:
        """The first of these patterns that does."""
        return next((r for r in rivals if self.is_in_time(r.layout.detectors, progress)), None)

    def _beats(self, judge: Judge, found: Sites, pattern: Sites, progress: Progress) -> bool:
        """Whether `found` is the better, both at the guesses and over their uncertainty.

        If its round is clearly the quicker, it need only be as good.
        """
        allowance = self.field_time.allowance(found, pattern, progress) if self.field_time else 1.0
        # Values are negative. The mean error is only good to about the margin.
        tests = [(judge.value_at_guesses, 1.0), (judge.value_of, _MARGIN)]
        for value, margin in tests[: 1 + bool(self.models[0].uncertainty)]:
            ours, theirs = map_threads(partial(value, progress=progress), [found, pattern])
            if ours * margin < theirs * allowance:
                return False
        return True


@dataclass(frozen=True, eq=False)
class Solution:
    """The detectors that a search arrived at."""

    outcome: SearchOutcome
    timed_search: TimedSearch | None
    """The stage that counted field time, with the tours that it found."""
    detectors: Sites
    chosen: Array
    """Their indices into the problem's sites. Empty if they stand between the sites."""
    is_pattern: bool
    """Whether they are the best standard pattern, and not the sites that the search chose."""


@dataclass(frozen=True, eq=False)
class AssessedRival(Rival):
    """The best standard pattern that obeys the rules, with its hardest alternative."""

    result: Expectation
    hours: float | None = None
    """Of its round, if the design was chosen with an eye to that."""


@dataclass(frozen=True, eq=False)
class Plan:
    """A designed survey, with its assessment and what it can be compared with."""

    detectors: Sites
    is_pattern: bool
    """Whether the best standard pattern was taken, because the search did not beat it."""
    chosen: Array
    """The detectors' indices into the problem's sites, fixed ones first. Empty if between them."""
    assessment: Assessment
    rival: AssessedRival | None
    """None if no standard pattern fits the ground and the rules."""
    grid_cv: float | None
    """The CV with the new detectors in a plain 2σ grid, under the same rules. None if none fits."""
    pairs: Array
    """The pairs of detectors in each of the two bands of the spacing rule."""
    pairs_wanted: Array
    """Those that the spacing rule asks for; zeros if it is off."""
    traces: list[Array]
    """Each run's best value over time. Empty if every design was tried."""
    warnings: list[str]
    """About the search. Those about the layout are in the assessment."""
    round: Round | None = None
    """Over real ground, if field time counts."""
    trade_off: Sequence[tuple[float, float]] = ()
    """The hours and the total error of designs for less and for more field time."""


def plan_survey(problem: DesignProblem, progress: Progress = SILENT) -> Plan:
    """Solves the problem, assesses the result, and sets it against standard patterns."""
    landscape, models, sites = problem.landscape, problem.models, problem.sites
    needs, settings, analysis = problem.needs, problem.settings, problem.analysis
    solution = problem.solve(progress.part(0, 0.9))
    outcome, detectors = solution.outcome, solution.detectors
    sigma, quiet = landscape.ground_sigma(models), progress.silent()
    known = outcome.judge.precisions(detectors, quiet)
    assessment = assess(landscape, models, detectors, progress.part(0.9, 1), analysis, known)
    pairs, warnings = band_pairs(detectors.xy, sigma), []
    if np.any(pairs < outcome.pairs_wanted):
        warnings.append(
            tr(
                "The spacing rule could not be met: the design has {0} and {1} pairs 2.5–3.5σ "
                "and 3.5–4.5σ apart, where a compact 2σ grid has {2} and {3}. Offer more "
                "candidate sites, or check the design by simulation."
            ).format(*pairs, *outcome.pairs_wanted)
        )
    gap = max(typical_gap(sites.xy[needs.fixed :]), needs.min_spacing)
    if settings.criterion != Criterion.PRECISION and 0 < gap < 0.499 * sigma:
        warnings.append(
            tr(
                "Candidates are closer than σ/2 ({0} apart). A count-based criterion then favours "
                "tight clumps that tell little about σ. Set MIN_SPACING to {1} or more, or use "
                "the precision criterion."
            ).format(length(gap), length(sigma / 2))
        )

    def hardest(layout: Sites) -> Expectation:
        placed = problem.scheduled(layout)
        each = zip(models, outcome.judge.precisions(placed, quiet))
        model, precision = max(each, key=lambda pair: pair[1].total_error)
        return Expectation(model, expected_counts(landscape, model, placed, quiet), precision)

    deployer, rivals = problem.deployer, outcome.patterns[:1]
    if settings.criterion != Criterion.PRECISION:
        rival = problem.first_in_time(deployer.best(settings.group_rule, analysis, quiet), quiet)
        rivals = [rival] if rival else []
    grids = [grid for grid in deployer.plain_grids(quiet) if problem.is_in_time(grid, quiet)]
    layouts = [rival.layout.detectors for rival in rivals] + grids
    results = map_threads(hardest, layouts, quiet)
    found, trade_off, rival_hours = None, [], None
    if (search := solution.timed_search) is not None:
        timed = search.field_time
        found = timed.round_of(detectors, quiet)
        if timed.is_specific:
            rival_hours = timed.round_of(layouts[0], quiet).hours if rivals else None
            start = solution.chosen if len(solution.chosen) else outcome.chosen
            others = search.alternatives(start)
            errors = map_threads(lambda other: hardest(sites.take(other.design)), others, quiet)
            trade_off = [(other.hours, error.total_error) for other, error in zip(others, errors)]
    return Plan(
        detectors=detectors,
        is_pattern=solution.is_pattern,
        chosen=solution.chosen,
        assessment=assessment,
        rival=AssessedRival(rivals[0].pattern, rivals[0].layout, results[0], rival_hours)
        if rivals
        else None,
        grid_cv=min((result.cv for result in results[len(rivals) :]), default=None),
        pairs=pairs,
        pairs_wanted=outcome.pairs_wanted,
        traces=outcome.traces,
        warnings=warnings,
        round=found,
        trade_off=trade_off,
    )
