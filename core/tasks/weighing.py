"""`effort`: how many detectors, for how long."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import require_whole
from ..field.blocks import MOST_BLOCKS, Rota
from ..field.costs import UnitCosts
from ..field.effort import Answer, Question
from ..field.names import complete
from ..field.trying import weigh_effort
from ..model.analysis import Analysis
from ..reports.effort import detectors_in_blocks, effort_report, effort_verdict, effort_warnings
from ..reports.outputs import bias_output, error_outputs
from ..reports.page import Page, Verdict
from ..reports.rounds import round_warnings
from ..runtime import limits
from ..study.assumptions import Study
from ..text import percent, tr
from .ground import Ground, planned
from .host import PYTHON, Host, task
from .problem import pose_problem
from .result import Result
from .routing import time_outputs
from .usage import fixed_blocks

_SHORT_SEARCH = 0.15


@dataclass(frozen=True, eq=False, repr=False)
class EffortChoice(Result):
    """The error, cost and power of each number of detectors for each length of survey."""

    _ground: Ground
    _answer: Answer

    @property
    def study(self) -> Study:
        """As it was used, with all that depends on the ground filled in."""
        return self._ground.study

    @property
    def reaches_target(self) -> bool:
        """Whether any pair does. If not, the figures of the cheapest are None."""
        return self._answer.cheapest is not None

    @property
    def best_count(self) -> int | None:
        """The new detectors of the cheapest pair that reaches the target."""
        return self.outputs["BEST_COUNT"]

    @property
    def best_occasions(self) -> int | None:
        """The occasions of that pair."""
        return self.outputs["BEST_OCCASIONS"]

    @property
    def best_blocks(self) -> int | None:
        """The blocks in which that pair is cheapest."""
        return self.outputs["BEST_BLOCKS"]

    @property
    def table(self) -> list[dict[str, Any]]:
        """A row for each pair and number of blocks, with the toolbox's fields."""
        cheapest = self._answer.cheapest
        return [
            {
                "detectors": option.count,
                "occasions": option.occasions,
                "cv": option.cv,
                "total_error": option.total_error,
                "cv_rule": option.result.counts.cv_rule,
                "en": option.result.counts.n,
                "er": option.result.counts.r,
                "power": option.power.shared,
                "cost": option.cost,
                "cheapest": option is cheapest,
                "expected_bias": bias_output(option.result),
                "error_with_variation": option.with_variation and option.with_variation.total_error,
                "blocks": option.blocks,
                "power_afresh": option.power.afresh,
                "all_detectors": option.count + self._answer.fixed,
                "hours": option.round.hours if option.round else math.nan,
                "field_days": option.round.days if option.round else math.nan,
                "survey_days": math.nan if option.field_days is None else option.field_days,
            }
            for option in self._answer.options
        ]

    @property
    def verdict(self) -> Verdict:
        return effort_verdict(self._answer, self.study, self._ground.landscape)

    @property
    def outputs(self) -> dict[str, Any]:
        best = self._answer.cheapest
        names = "BEST_COUNT", "BEST_OCCASIONS", "BEST_BLOCKS", "COST", "CV", "POWER", "POWER_AFRESH"
        values = (
            [None] * len(names)
            if best is None
            else [best.count, best.occasions, best.blocks, best.cost, best.cv, *best.power]
        )
        more = error_outputs(self._answer.assessment) | time_outputs(best.round if best else None)
        return dict(zip(names, values)) | more

    def summary(self) -> Sequence[Sequence[str]]:
        errors = {
            ((option.count, option.blocks), option.occasions): percent(option.total_error)
            for option in self._answer.options
        }
        teams, lengths = (sorted(set(values)) for values in zip(*errors))
        header = tr("Total error"), *(tr("{0} occasions").format(length) for length in lengths)
        rows = (
            (detectors_in_blocks(*team), *(errors.get((team, k), "–") for k in lengths))
            for team in teams
        )
        return [header, *rows]

    def fill(self, page: Page) -> None:
        effort_report(page, self._answer, self.study, self._ground.landscape)


@task()
def effort(
    study: Study,
    counts: Sequence[int] = (20, 30, 45, 70, 100),
    occasion_counts: Sequence[int] | None = None,
    *,
    blocks: Sequence[int] | int = 1,
    move_occasions: float = 0.0,
    target_cv: float = 0.2,
    change: float = -0.3,
    alpha: float = 0.05,
    cost_per_km: float = 0.0,
    cost_per_detector: float = 0.0,
    cost_per_visit: float = 1.0,
    cost_per_detection: float = 0.0,
    cost_per_day: float = 0.0,
    visit_interval: float = 1.0,
    analysis: Analysis | None = None,
    host: Host = PYTHON,
    **options: Any,
) -> EffortChoice:
    """Designs a survey for each effort, and finds the cheapest whose total error is `target_cv`.

    - `counts`: the numbers of new detectors to try.
    - `occasion_counts`: the lengths to try; by default ½, 1, 2 and 3 times the study's.
    - `blocks`: the numbers of blocks to try, or just one. See `design`, also for `move_occasions`.
    - `change`, `alpha`: the change in density between two surveys, and the test's significance
      level, for which the power is given.
    - `cost_per_…`: unit costs in any one currency. Detectors are visited when set up, and then
      every `visit_interval` occasions. `cost_per_day` needs a `walk_speed`.

    `analysis` and the other options are those of `design`, with a shorter search by default.
    """
    study = planned(study, analysis)
    if occasion_counts is None or not np.size(occasion_counts):
        occasion_counts = [max(1, round(study.occasions * times)) for times in (0.5, 1, 2, 3)]
    numbers = _distinct_counts(blocks, "BLOCKS", MOST_BLOCKS) or [1]
    if numbers == [1]:
        host.unused(tr("BLOCKS is 1."), move_occasions=move_occasions or None)
    question = Question(
        counts=_distinct_counts(counts, "COUNTS", limits.DETECTORS),
        occasions=_distinct_counts(occasion_counts, "OCCASION_COUNTS", limits.OCCASIONS),
        target_cv=target_cv,
        change=change,
        alpha=alpha,
        costs=UnitCosts(
            cost_per_km, cost_per_detector, cost_per_visit, cost_per_detection, cost_per_day
        ),
        visit_interval=visit_interval,
        rotas=[Rota(number, move_occasions) for number in numbers],
    )
    posed = pose_problem(study, question.counts[0], options, host, _SHORT_SEARCH)
    posed.travel.warn_if_straight(host, cost_per_day=cost_per_day or None)
    fixed = fixed_blocks(study, posed.fixed, options, host)
    answer = weigh_effort(posed.problem, question, host.progress, fixed)
    result = EffortChoice(host.log, posed.ground, answer)
    host.caution(*answer.warnings, *effort_warnings(answer, result.study))
    if (found := answer.advised.round) is not None:
        names = complete(
            posed.fixed.given_names() + [""] * (len(found.order) - len(fixed)), 0
        ).names
        host.caution(*round_warnings(found, names))
    if not result.reaches_target:
        host.caution(" ".join(result.verdict.sentences[:2]))
    return result


def _distinct_counts(values: Any, parameter: str, most: int) -> list[int]:
    for value in np.ravel(values):
        require_whole(parameter, value, 1, most)
    return sorted({int(value) for value in np.ravel(values)})
