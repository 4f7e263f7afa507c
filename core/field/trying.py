"""Designs and costs a survey for each effort that is to be tried."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..assessment.assess import Expectation, assess
from ..assessment.cautions import about_inputs, about_occasions
from ..assessment.counts import expected_counts
from ..assessment.information import expected_precision, quick_precision
from ..choices import Criterion, Search
from ..errors import InputError, require_between
from ..model.landscape import Sites
from ..model.sample import HISTORIES
from ..monitoring.power import two_survey_power
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from ..search.anchoring import counts_bias
from ..search.feasibility import first_design
from ..search.plan import DesignProblem
from ..search.sketch import sketch
from ..text import tr
from ..travel.rounds import Round
from .blocks import Blocks, Rota
from .effort import Answer, Option, Question
from .route import plan_route

_THOROUGH = 0.5  # From this length of search, every option gets the whole of it.
_NEAR = 1.03  # times the target: a sketch may miss it by so much where a search would not
_MOST_SEARCHES = 2


class _Effort(NamedTuple):
    detectors: int
    occasions: int
    rota: Rota


def _cost(
    question: Question,
    xy: Array,
    blocks: Blocks | None,
    found: Round | None,
    effort: _Effort,
    detections: float,
    progress: Progress,
) -> tuple[float, int | None]:
    """The cost of one option, in which only the new detectors are paid for, and its field days.

    Each block has its own rounds, from setting up to collecting. Detectors that stay put have
    theirs throughout the season.
    """
    costs = question.costs
    total, all_days = costs.bill(0.0, effort.detectors, 0, detections).total, 0
    numbers = np.ones(len(xy), np.int64) if blocks is None else blocks.number
    for number in np.unique(numbers):
        sites, metres, days = numbers == number, 0.0, 0
        stay = blocks.usage[sites].sum(axis=1).max() if blocks and number else effort.occasions
        rounds = question.rounds(stay)
        if found is not None:
            metres = sum(leg.stretch.length for leg in found.legs if leg.shift.block == number)
            days = sum(shift.block == number for shift in found.shifts)
        elif costs.per_km:
            metres = plan_route(xy[sites], progress=progress).length
        bill = costs.bill(metres, int(sites.sum()), rounds, 0.0, days)
        total, all_days = total + bill.travel + bill.visits + bill.days, all_days + rounds * days
    return total, all_days if found else None


def _possible(
    problem: DesignProblem, question: Question, progress: Progress
) -> tuple[list[_Effort], list[str]]:
    """Returns the efforts for which there is room and time, and warnings of the others."""
    efforts, refusals, warnings = [], [], []
    for rota in question.rotas:
        counts = []
        for count in question.counts:
            try:
                with rota.counting_sites():
                    require_between("COUNT", count * rota.blocks, 1, limits.DETECTORS)
                    first_design(replace(problem.needs, count=count * rota.blocks), progress)
                counts.append(count)
            except InputError as error:
                refusals.append(error)
                warnings.append(tr("One count was left out. {0}").format(error))
        for occasions in question.occasions:
            try:
                rota.schedules(occasions, problem.models[0].detector)
                efforts += [_Effort(count, occasions, rota) for count in counts]
            except InputError as error:
                refusals.append(error)
                message = tr("{0} blocks in {1} occasions were left out. {2}")
                warnings.append(message.format(rota.blocks, occasions, error))
    if not efforts:
        first = refusals[0]
        raise InputError("COUNTS", first.message) if first.parameter == "COUNT" else first
    return efforts, warnings


@dataclass(frozen=True, eq=False)
class _Trials:
    """Designs a survey for any one effort, and weighs it."""

    problem: DesignProblem
    question: Question
    fixed_blocks: Array
    progress: Progress

    @property
    def may_sketch(self) -> bool:
        """Whether a short search for precision was asked for, whose guide knows every bias."""
        settings, analysis = self.problem.settings, self.problem.analysis
        models = self.problem.models
        if models[0].learnt_factor and not counts_bias(models, analysis):
            return False  # The guide ignores learning, and the whole search is quick enough.
        is_usual = (settings.criterion, settings.search) == (Criterion.PRECISION, Search.EXCHANGE)
        return (
            is_usual and analysis.covariates and analysis.learning and settings.effort < _THOROUGH
        )

    def of_each_length(self, efforts: list[_Effort]) -> list[Option]:
        """For efforts that differ only in length. Each design starts from the one before."""
        if not self.may_sketch:
            return [self.searched(effort) for effort in efforts]
        options, design = [], None
        for effort in efforts:
            problem = self._posed(effort)
            design = sketch(problem, design, self.progress)
            detectors = problem.scheduled(problem.sites.take(design))
            options.append(self.weighed(effort, detectors, is_rough=True))
        return options

    def searched(self, effort: _Effort) -> Option:
        """By the whole search, as `design` makes it."""
        problem, costs = self._posed(effort), self.question.costs
        if not (costs.per_day or costs.per_km):  # Only then is a quicker round worth seeking.
            problem = replace(problem, field_time=None)
        return self.weighed(effort, problem.solve(self.progress).detectors)

    def weighed(self, effort: _Effort, detectors: Sites, is_rough: bool = False) -> Option:
        """If it `is_rough`, any bias comes from fewer cells and histories."""
        problem, question, progress = self._posed(effort), self.question, self.progress
        landscape, models, analysis = problem.landscape, problem.models, problem.analysis
        precision = quick_precision if is_rough else expected_precision
        is_slow = is_rough and counts_bias(models, analysis)
        histories = HISTORIES // 2 if is_slow else HISTORIES
        results = [
            Expectation(
                model,
                expected_counts(landscape, model, detectors, progress),
                precision(landscape, model, detectors, progress, histories, analysis),
            )
            for model in models
        ]
        worst, allowing = max(results, key=lambda result: result.total_error), None
        if worst.model.variation and not analysis.variation:
            about = (
                detectors,
                progress,
                histories // 2,
                replace(analysis, variation=True),
            )
            allowed = (precision(landscape, model, *about) for model in models)
            allowing = max(allowed, key=lambda found: found.total_error)
        by_model = [result.counts.n + result.counts.r for result in results]
        detections = float(np.average(by_model, weights=[model.weight for model in models]))
        blocks = effort.rota.blocks_of(detectors, effort.occasions, self.fixed_blocks)
        found = problem.field_time.round_of(detectors, progress) if problem.field_time else None
        cost, days = _cost(question, detectors.xy, blocks, found, effort, detections, progress)
        test = question.change, question.alpha, worst.model.survival
        chance = min(two_survey_power(landscape, detectors, result, *test) for result in results)
        about_it = worst, cost, chance, detectors, allowing, effort.rota.blocks, found, days
        return Option(effort.detectors, effort.occasions, *about_it)

    def settled(self, options: dict[_Effort, Option]) -> list[Option]:
        """Looks again at the sketches that may be the answer, from the cheapest up."""
        target, searches = self.question.target_cv, _MOST_SEARCHES
        if counts_bias(self.problem.models, self.problem.analysis):
            searches = 0  # Each would take as long as all the sketches, and gain about 1%.
        near = [
            effort for effort, option in options.items() if option.total_error <= _NEAR * target
        ]
        near.sort(key=lambda effort: (options[effort].cost, options[effort].total_error))
        for effort in near or [min(options, key=lambda effort: options[effort].total_error)]:
            options[effort] = self.weighed(effort, options[effort].detectors)
            if searches and target < options[effort].total_error <= _NEAR * target:
                tried, searches = [options[effort], self.searched(effort)], searches - 1
                options[effort] = min(tried, key=lambda option: option.total_error)
            if options[effort].total_error <= target:
                break
        return list(options.values())

    def _posed(self, effort: _Effort) -> DesignProblem:
        problem = self.problem
        models = [replace(model, occasions=effort.occasions) for model in problem.models]
        needs = replace(problem.needs, count=effort.detectors)
        return effort.rota.applied_to(
            replace(problem, models=models, needs=needs), self.fixed_blocks
        )


def weigh_effort(
    problem: DesignProblem,
    question: Question,
    progress: Progress = SILENT,
    fixed_blocks: Array | None = None,
) -> Answer:
    """Designs and costs a survey for each count, length and number of blocks in the question.

    Each gets a design of its own, since a longer survey is best spread wider. The usage of fixed
    detectors is stretched to each length. `fixed_blocks` has the block of each of those, or 0.
    """
    landscape, models, quiet = problem.landscape, problem.models, progress.silent()
    fixed = np.zeros(problem.needs.fixed, np.int64) if fixed_blocks is None else fixed_blocks
    trials = _Trials(problem, question, fixed, quiet)
    efforts, warnings = _possible(problem, question, quiet)
    series: dict[tuple[int, Rota], list[_Effort]] = {}
    for effort in sorted(efforts, key=lambda effort: -effort.detectors * effort.rota.blocks):
        series.setdefault((effort.detectors, effort.rota), []).append(effort)
    found = map_threads(trials.of_each_length, series.values(), progress.part(0, 0.8))
    by_effort = dict(zip(itertools.chain(*series.values()), itertools.chain(*found)))
    in_order = {effort: by_effort[effort] for effort in efforts}
    options = trials.settled(in_order) if trials.may_sketch else list(in_order.values())
    answer = Answer(question, options, warnings, fixed=len(fixed))
    best = answer.cheapest
    if best is None:
        for model in models:
            warnings += [
                *about_inputs(landscape, model),
                *about_occasions(model, answer.advised.detectors),
            ]
        return answer
    of_length = [replace(model, occasions=best.occasions) for model in models]
    assessment = assess(landscape, of_length, best.detectors, quiet, problem.analysis)
    return replace(answer, warnings=warnings + assessment.warnings, assessment=assessment)
