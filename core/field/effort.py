"""Precision, cost and power against the number of detectors and occasions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Array
from ..assessment.assess import Assessment, Expectation, assess, expectation
from ..assessment.cautions import about_inputs
from ..assessment.information import Precision, expected_precision
from ..errors import InputError, require_between
from ..model.landscape import Sites
from ..model.parameters import Model
from ..model.sample import HISTORIES
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from ..search.feasibility import first_design
from ..search.plan import DesignProblem
from ..text import tr
from .blocks import Blocks, Rota
from .costs import UnitCosts
from .route import plan_route

_MOST_OPTIONS = 400


@dataclass(frozen=True)
class Question:
    """Which numbers of detectors and occasions to try, and what they should achieve."""

    counts: Sequence[int]
    occasions: Sequence[int]
    target_cv: float = 0.2
    """The total error to reach."""
    change: float = -0.3
    """In density between two surveys, as a fraction of the first."""
    alpha: float = 0.05
    """The level of the test for that change."""
    costs: UnitCosts = UnitCosts(per_visit=1.0)  # noqa: RUF009 (it is frozen)
    visit_interval: float = 1.0
    """The occasions between visits to each detector."""
    rotas: Sequence[Rota] = (Rota(),)
    """One for each number of blocks to try."""

    def __post_init__(self) -> None:
        require_between("TARGET_CV", self.target_cv, 0.001, 1)
        require_between("CHANGE", self.change, -0.99, 10)
        require_between("ALPHA", self.alpha, 0.0001, 0.5)
        require_between("VISIT_INTERVAL", self.visit_interval, 0.01)
        if not 0 < len(self.counts) * len(self.occasions) * len(self.rotas) <= _MOST_OPTIONS:
            message = tr(
                "With OCCASION_COUNTS and BLOCKS it must make from 1 to {0} combinations. Change a "
                "list."
            )
            raise InputError("COUNTS", message.format(_MOST_OPTIONS))

    @property
    def has_blocks(self) -> bool:
        """Whether detectors are moved in any of the options."""
        return any(rota.blocks > 1 for rota in self.rotas)

    @property
    def counts_visits(self) -> bool:
        """Whether no cost was given, so that the "cost" is only the number of visits."""
        return self.costs == UnitCosts(per_visit=1.0)


class _Effort(NamedTuple):
    detectors: int
    occasions: int
    rota: Rota


@dataclass(frozen=True, eq=False)
class Option:
    """The design for one number of new detectors, of occasions and of blocks, with its cost."""

    count: int
    occasions: int
    result: Expectation
    """What to expect of it under the hardest alternative."""
    cost: float
    power: float
    """The chance of detecting the question's change between two such surveys."""
    detectors: Sites
    with_variation: Precision | None = None
    """Of the same design, if animals differ and the analysis were to allow for it."""
    blocks: int = 1

    @property
    def cv(self) -> float:
        """The CV of density under the hardest alternative."""
        return self.result.cv

    @property
    def total_error(self) -> float:
        """The total error of density under the hardest alternative."""
        return self.result.total_error


@dataclass(frozen=True, eq=False)
class Answer:
    """Every option that was tried for a question."""

    question: Question
    options: list[Option]
    warnings: list[str]
    assessment: Assessment | None = None
    """Of the cheapest option that reaches the target, if any does."""

    @property
    def cheapest(self) -> Option | None:
        """The cheapest option that reaches the target, or None."""
        enough = (
            option for option in self.options if option.total_error <= self.question.target_cv
        )
        return min(enough, key=lambda option: (option.cost, option.total_error), default=None)

    @property
    def cheapest_with_variation(self) -> Option | None:
        """The cheapest option that would reach it if the analysis allowed for variation."""
        enough = (
            option
            for option in self.options
            if option.with_variation
            and option.with_variation.total_error <= self.question.target_cv
        )
        return min(enough, key=lambda option: (option.cost, option.total_error), default=None)


def power(cv: float, change: float, alpha: float) -> float:
    """The chance that two independent surveys detect a `change` in density, at level `alpha`.

    The test is two-sided, on the log ratio of their estimates. `cv` is the first survey's.
    Information is proportional to density, which gives the second's.
    """
    spread = math.sqrt(math.log1p(cv**2) + math.log1p(cv**2 / (1 + change)))
    shift, critical = abs(math.log1p(change)) / max(spread, 1e-12), -special.ndtri(alpha / 2)
    return float(special.ndtr(shift - critical) + special.ndtr(-shift - critical))


def _with_variation(
    problem: DesignProblem, models: Sequence[Model], detectors: Sites, progress: Progress
) -> Precision | None:
    """As `Assessment.with_variation`, without the rest of an assessment."""
    if problem.analysis.variation or not models[0].variation:
        return None
    analysis = replace(problem.analysis, variation=True)
    found = (
        expected_precision(problem.landscape, model, detectors, progress, HISTORIES // 2, analysis)
        for model in models
    )
    return max(found, key=lambda precision: precision.total_error)


def _cost(
    question: Question,
    xy: Array,
    blocks: Blocks | None,
    effort: _Effort,
    detections: float,
    progress: Progress,
) -> float:
    """The cost of one option, in which only the new detectors are paid for.

    Each block has its own rounds, from setting up to collecting. Detectors that stay put have
    theirs throughout the season.
    """
    costs = question.costs
    total = costs.bill(0.0, effort.detectors, 0, detections).total
    numbers = np.zeros(len(xy), np.int64) if blocks is None else blocks.number
    for number in np.unique(numbers):
        sites = numbers == number
        stay = blocks.usage[sites].sum(axis=1).max() if blocks and number else effort.occasions
        rounds = 1 + math.ceil(stay / question.visit_interval - 1e-6)
        metres = plan_route(xy[sites], progress=progress).length if costs.per_km else 0.0
        bill = costs.bill(metres, int(sites.sum()), rounds, 0.0)
        total += bill.travel + bill.visits
    return total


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
    landscape, models, needs = problem.landscape, problem.models, problem.needs
    fixed = np.zeros(needs.fixed, np.int64) if fixed_blocks is None else fixed_blocks

    def option(effort: _Effort) -> Option:
        (count, occasions, rota), quiet = effort, progress.silent()
        of_length = [replace(model, occasions=occasions) for model in models]
        resized = replace(problem, models=of_length, needs=replace(needs, count=count))
        detectors = rota.applied_to(resized).solve(quiet).detectors
        results = [
            expectation(landscape, model, detectors, quiet, problem.analysis) for model in of_length
        ]
        worst = max(results, key=lambda result: result.total_error)
        by_model = [result.counts.n + result.counts.r for result in results]
        detections = float(np.average(by_model, weights=[model.weight for model in models]))
        blocks = rota.blocks_of(detectors, occasions, fixed)
        cost = _cost(question, detectors.xy, blocks, effort, detections, quiet)
        # A bias that two surveys share cancels in their ratio.
        scatter = max(result.precision.relative_scatter for result in results)
        chance = power(scatter, question.change, question.alpha)
        allowing = _with_variation(problem, of_length, detectors, quiet)
        return Option(count, occasions, worst, cost, chance, detectors, allowing, rota.blocks)

    efforts, warnings = _possible(problem, question, progress.silent())
    answer = Answer(question, map_threads(option, efforts, progress), warnings)
    best = answer.cheapest
    if best is None:
        warnings.extend(warning for model in models for warning in about_inputs(landscape, model))
        return answer
    of_length = [replace(model, occasions=best.occasions) for model in models]
    assessment = assess(landscape, of_length, best.detectors, progress.silent(), problem.analysis)
    return replace(answer, warnings=warnings + assessment.warnings, assessment=assessment)
