"""Precision, cost and power against the number of detectors and occasions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..assessment.assess import Assessment, Expectation, assess, expectation
from ..assessment.cautions import about_inputs
from ..errors import InputError, require_between
from ..model.landscape import Sites
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from ..search.feasibility import first_design
from ..search.plan import DesignProblem
from ..text import tr
from .costs import UnitCosts
from .route import plan_route

_MOST_OPTIONS = 400


@dataclass(frozen=True)
class Question:
    counts: Sequence[int]
    occasions: Sequence[int]
    target_cv: float = 0.2
    change: float = -0.3
    """In density between two surveys, as a fraction of the first."""
    alpha: float = 0.05
    costs: UnitCosts = UnitCosts(per_visit=1.0)  # noqa: RUF009 (it is frozen)
    visit_interval: float = 1.0

    def __post_init__(self) -> None:
        require_between("TARGET_CV", self.target_cv, 0.001, 1)
        require_between("CHANGE", self.change, -0.99, 10)
        require_between("ALPHA", self.alpha, 0.0001, 0.5)
        require_between("VISIT_INTERVAL", self.visit_interval, 0.01)
        if not 0 < len(self.counts) * len(self.occasions) <= _MOST_OPTIONS:
            message = tr("With OCCASION_COUNTS it must make from 1 to {0} pairs. Change a list.")
            raise InputError("COUNTS", message.format(_MOST_OPTIONS))

    @property
    def counts_visits(self) -> bool:
        """Whether no cost was given, so that the "cost" is only the number of visits."""
        return self.costs == UnitCosts(per_visit=1.0)


@dataclass(frozen=True, eq=False)
class Option:
    count: int
    occasions: int
    result: Expectation
    """Of the hardest alternative."""
    cost: float
    power: float
    detectors: Sites

    @property
    def cv(self) -> float:
        return self.result.cv

    @property
    def total_error(self) -> float:
        return self.result.total_error


@dataclass(frozen=True, eq=False)
class Answer:
    question: Question
    options: list[Option]
    warnings: list[str]
    assessment: Assessment | None = None
    """Of the cheapest."""

    @property
    def cheapest(self) -> Option | None:
        """Of those that reach the target."""
        enough = (
            option for option in self.options if option.total_error <= self.question.target_cv
        )
        return min(enough, key=lambda option: (option.cost, option.total_error), default=None)


def power(cv: float, change: float, alpha: float) -> float:
    """Of a two-sided test on the log ratio of two independent surveys' estimates.

    Information is proportional to density, which gives the second survey's CV.
    """
    spread = math.sqrt(math.log1p(cv**2) + math.log1p(cv**2 / (1 + change)))
    shift, critical = abs(math.log1p(change)) / max(spread, 1e-12), -special.ndtri(alpha / 2)
    return float(special.ndtr(shift - critical) + special.ndtr(-shift - critical))


def weigh_effort(problem: DesignProblem, question: Question, progress: Progress = SILENT) -> Answer:
    """Each pair gets a design of its own, since a longer survey is best spread wider."""
    landscape, models, needs = problem.landscape, problem.models, problem.needs
    counts, refusals = [], []
    for count in question.counts:
        try:
            first_design(replace(needs, count=count), progress.silent())
            counts.append(count)
        except InputError as error:
            refusals.append(error)
    if not counts:
        first = refusals[0]
        raise InputError("COUNTS", first.message) if first.parameter == "COUNT" else first

    def option(pair: tuple[int, int]) -> Option:
        (count, occasions), quiet = pair, progress.silent()
        longer = [replace(model, occasions=occasions) for model in models]
        own = replace(problem, models=longer, needs=replace(needs, count=count))
        detectors = own.solve(quiet).detectors
        results = [
            expectation(landscape, model, detectors, quiet, problem.analysis) for model in longer
        ]
        worst, costs = max(results, key=lambda result: result.total_error), question.costs
        metres = plan_route(detectors.xy, progress=quiet).length if costs.per_km else 0.0
        rounds = 1 + math.ceil(occasions / question.visit_interval)
        each = [result.counts.n + result.counts.r for result in results]
        detections = float(np.average(each, weights=[model.weight for model in models]))
        bill = costs.bill(metres, len(detectors), rounds, detections)
        cost = bill.total - costs.per_detector * needs.fixed  # Those in place are paid for.
        return Option(
            count,
            occasions,
            worst,
            cost,
            power(worst.total_error, question.change, question.alpha),
            detectors,
        )

    pairs = [(count, occasions) for occasions in question.occasions for count in counts]
    warnings = [tr("One count was left out. {0}").format(error) for error in refusals]
    answer = Answer(question, map_threads(option, pairs, progress), warnings)
    best = answer.cheapest
    if best is None:
        warnings.extend(own for model in models for own in about_inputs(landscape, model))
        return answer
    longer = [replace(model, occasions=best.occasions) for model in models]
    assessment = assess(landscape, longer, best.detectors, progress.silent(), problem.analysis)
    return replace(answer, warnings=warnings + assessment.warnings, assessment=assessment)
