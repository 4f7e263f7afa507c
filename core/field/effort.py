"""How much effort to spend: the question, and each option's error, cost and power."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..assessment.assess import Assessment, Expectation
from ..assessment.information import Precision
from ..errors import InputError, require_between
from ..model.landscape import Sites
from ..monitoring.power import Powers
from ..text import tr
from ..travel.rounds import Round
from .blocks import Rota
from .costs import UnitCosts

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

    def rounds(self, occasions: float) -> int:
        """Returns the visits to a site that works so long, counting setting up and collecting."""
        return 1 + math.ceil(occasions / self.visit_interval - 1e-6)

    @property
    def counts_visits(self) -> bool:
        """Whether no cost was given, so that the "cost" is only the number of visits."""
        return self.costs == UnitCosts(per_visit=1.0)


@dataclass(frozen=True, eq=False)
class Option:
    """The design for one number of new detectors, of occasions and of blocks, with its cost."""

    count: int
    occasions: int
    result: Expectation
    """What to expect of it under the hardest alternative."""
    cost: float
    power: Powers
    """The chance of detecting the question's change between two such surveys, a year apart."""
    detectors: Sites
    with_variation: Precision | None = None
    """Of the same design, if animals differ and the analysis were to allow for it."""
    blocks: int = 1
    round: Round | None = None
    """Over real ground, if a walking speed was given."""
    field_days: int | None = None
    """Of all its rounds together."""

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
    fixed: int = 0
    """The detectors that were already in place, which no option's count includes."""

    @property
    def cheapest(self) -> Option | None:
        """The cheapest option that reaches the target, or None."""
        enough = (
            option for option in self.options if option.total_error <= self.question.target_cv
        )
        return min(enough, key=lambda option: (option.cost, option.total_error), default=None)

    @property
    def advised(self) -> Option:
        """That option or, failing it, the most precise."""
        return self.cheapest or min(self.options, key=lambda option: option.total_error)

    @property
    def best_length(self) -> tuple[int, Option, int] | None:
        """The most precise length tried for the advised detectors, between its neighbours.

        None unless turnover makes a longer one worse.
        """
        like = self.advised.count, self.advised.blocks
        tried = [option for option in self.options if (option.count, option.blocks) == like]
        best = min(tried, key=lambda option: option.total_error)
        shorter = [option.occasions for option in tried if option.occasions < best.occasions]
        longer = [option.occasions for option in tried if option.occasions > best.occasions]
        if not (longer and best.result.model.turnover):
            return None
        return max(shorter, default=1), best, min(longer)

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
