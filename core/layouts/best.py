"""The best standard pattern: a grid or clusters, at the spacing and number that suit the survey."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Callable

import numpy as np

from ..arrays import Array
from ..assessment.guesses import cautious, mean_error
from ..assessment.information import quick_precision
from ..choices import GroupRule, Pattern
from ..errors import InputError
from ..geometry.area import Area
from ..geometry.lattice import points_in, share_covered
from ..geometry.strata import stratum_centres
from ..model.analysis import USUAL_ANALYSIS, Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model, combined
from ..model.sample import HISTORIES
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from .clusters import centred_clusters, cluster_sizes, clusters, lacework
from .grid import fitted_grid, richest_site

_FIRST_SPACING = 1.8  # in σ
_CLUSTER_SIZES: Sequence[int] = (2, 3, 4, 6, 9, 16, 36)
# Where animals differ, clusters do best if they are larger and tighter.
_FIRST_SPACING_IF_VARIED = 1.2
_CLUSTER_SIZES_IF_VARIED = (6, 10, 15, 24)
_STEPS = (1.25, 1.08)
_PROBES = 1500
_FINALISTS = 3
_QUICK_HISTORIES = 1500


@dataclass(frozen=True, eq=False)
class StandardPattern:
    """A standard pattern as it was laid out: its points, their spacing and its clusters."""

    pattern: Pattern
    xy: Array
    spacing: float
    clusters: int = 1


Choice = tuple[Pattern, int, float]
"""A pattern, its number of clusters and its spacing."""


@dataclass(eq=False)
class PatternSearch:
    """Tunes the kind, spacing and number of clusters of a pattern of `count` detectors."""

    ground: Area
    count: int
    sigma: float
    error: Callable[[Array], float]
    """A quick estimate, for detectors at any places, of what is to be made least."""
    richest: Array | None = None
    """The place of highest density or λ0, round which a grid is also tried."""
    closest: float = 0.0
    """The least spacing that is allowed."""
    progress: Progress = SILENT
    animals_differ: bool = False
    _tried: dict[Choice, tuple[float, StandardPattern | None]] = field(default_factory=dict)
    _centres: dict[int, Array] = field(default_factory=dict)

    def finalists(self) -> list[StandardPattern]:
        """Runs the search, and returns the best few patterns, best first. Empty if nothing fits."""
        spacing, sizes = _FIRST_SPACING, _CLUSTER_SIZES
        if self.animals_differ:
            spacing, sizes = _FIRST_SPACING_IF_VARIED, _CLUSTER_SIZES_IF_VARIED
        first = max(round(spacing * self.sigma, 3), self.closest)
        numbers = sorted({1, *(max(round(self.count / size), 1) for size in sizes)})
        self._try((Pattern.COVERAGE if n > 1 else Pattern.GRID, n, first) for n in numbers)
        if self.richest is not None:
            self._try([(Pattern.GRID, 0, first)])
        for choice in (*self._ranked()[:2], (Pattern.GRID, 1, first)):
            self._respaced(choice, _STEPS[:1])
        _, number, spacing = self._ranked()[0]
        if number > 1:
            others = {
                *(round(number * share) for share in (0.8, 0.9, 1.1, 1.25)),
                number - 1,
                number + 1,
            }
            self._try(
                (Pattern.COVERAGE, n, spacing) for n in sorted(others) if 1 < n <= self.count // 2
            )
            _, number, spacing = self._ranked()[0]
            kinds = Pattern.SOLID_CLUSTERS, Pattern.HOLLOW_CLUSTERS, Pattern.LACEWORK
            self._try((kind, number, spacing) for kind in kinds)
        self._respaced(self._ranked()[0], _STEPS)
        found = (self._tried[choice][1] for choice in self._ranked())
        return [pattern for pattern in found if pattern][:_FINALISTS]

    def _ranked(self) -> list[Choice]:
        return sorted(self._tried, key=lambda choice: self._tried[choice][0])

    def _respaced(self, choice: Choice, steps: Sequence[float]) -> None:
        """Moves the spacing for as long as that gains."""
        for step in steps:
            while True:
                around = [
                    (*choice[:2], max(round(choice[2] * k, 3), self.closest))
                    for k in (1, step, 1 / step)
                ]
                self._try(around)
                best = min(around, key=lambda nearby: self._tried[nearby][0])
                if not self._tried[best][0] < 0.999 * self._tried[around[0]][0]:
                    break
                choice = best

    def _try(self, choices: Iterable[Choice]) -> None:
        def attempt(choice: Choice) -> tuple[float, StandardPattern | None]:
            with contextlib.suppress(InputError):
                if (laid := self.laid_out(*choice)) is not None:
                    return min(self.error(laid.xy), 1e9), laid
            return math.inf, None

        fresh = [choice for choice in dict.fromkeys(choices) if choice not in self._tried]
        self._tried.update(zip(fresh, map_threads(attempt, fresh, self.progress.silent())))

    def laid_out(self, pattern: Pattern, number: int, spacing: float) -> StandardPattern | None:
        """The pattern, if it fits. A grid of 0 clusters gathers round the richest site."""
        ground, count, progress = self.ground, self.count, self.progress
        if pattern == Pattern.GRID:
            centre = None if number else self.richest
            anchor = ground.bounds.mean(axis=0) if centre is None else centre
            grid = fitted_grid(ground, count, spacing, anchor, centre, progress, self.closest)
            return None if grid is None else StandardPattern(pattern, grid.xy, grid.spacing)
        sizes = cluster_sizes(count, number)
        if pattern == Pattern.LACEWORK:
            return StandardPattern(pattern, lacework(ground, count, spacing, progress), spacing)
        if pattern == Pattern.COVERAGE:
            xy = centred_clusters(ground, self._strata(number), sizes, spacing)
        else:
            xy = clusters(ground, sizes, spacing, pattern == Pattern.HOLLOW_CLUSTERS, progress)
        return None if xy is None else StandardPattern(pattern, xy, spacing, number)

    def _strata(self, number: int) -> Array:
        if number not in self._centres:
            share, box = share_covered(self.ground)
            step = math.sqrt(max(share, 1e-3) * box / max(_PROBES, 20 * number))
            probes = points_in(self.ground, step, self.ground.bounds.mean(axis=0))
            self._centres[number] = stratum_centres(probes, number)
        return self._centres[number]


def best_patterns(
    landscape: Landscape,
    models: Sequence[Model],
    ground: Area,
    count: int,
    rule: GroupRule = GroupRule.WORST,
    like: Sites | None = None,
    closest: float = 0.0,
    progress: Progress = SILENT,
    analysis: Analysis = USUAL_ANALYSIS,
) -> list[StandardPattern]:
    """The best few standard patterns of `count` detectors on the ground, best first.

    They are ranked by the total error of `analysis`, over any uncertain guesses, with the
    alternatives combined by `rule`. No spacing is under `closest`. `like` is as in
    `Landscape.sites_at`.
    """

    animals_differ = bool(models[0].variation)

    def quick_error(xy: Array) -> float:
        truths = (cautious(landscape, model, landscape.sites_at(xy, like)) for model in models)
        found = (
            quick_precision(landscape, *truth, progress.silent(), _QUICK_HISTORIES, analysis)
            for truth in truths
        )
        return -combined(models, [-precision.total_error for precision in found], rule)

    def full_error(pattern: StandardPattern) -> float:
        sites = landscape.sites_at(pattern.xy, like)
        errors = [
            mean_error(landscape, model, sites, progress.silent(), HISTORIES // 2, analysis)
            for model in models
        ]
        return -combined(models, [-error for error in errors], rule)

    cells = landscape.xy[ground.contains(landscape.xy)]
    richest = (
        richest_site(landscape, models[0], landscape.sites_at(cells, like)) if len(cells) else None
    )
    sigma = landscape.ground_sigma(models)
    finalists = PatternSearch(
        ground, count, sigma, quick_error, richest, closest, progress, animals_differ
    ).finalists()
    return [
        finalists[at]
        for at in np.argsort(map_threads(full_error, finalists, progress), kind="stable")
    ]
