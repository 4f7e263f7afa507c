"""A search and the assessment of its result, in one call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..assessment.assess import Assessment, Expectation, assess, expectation
from ..choices import Criterion
from ..geometry.area import Area, Surroundings
from ..geometry.spacing import band_pairs, nearest_gaps, typical_gap
from ..layouts.best import StandardPattern, best_patterns
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model, Uncertainty
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from ..text import length, tr
from .constraints import Requirements
from .finalists import Judge
from .optimize import Design, Settings, optimize

_MARGIN = 1.003


@dataclass(frozen=True, eq=False)
class DesignProblem:
    landscape: Landscape
    models: Sequence[Model]
    sites: Sites
    needs: Requirements
    settings: Settings
    ground: Area | None = None
    """Where a standard pattern could go."""

    is_free: bool = False
    """Whether the sites only stand for the ground, so that a detector may go between them."""

    def solve(self, progress: Progress = SILENT) -> Solution:
        """A pattern between the sites is taken, where it may be, unless the search beats it."""
        landscape, models, sites, needs = self.landscape, self.models, self.sites, self.needs
        part = progress.part(0, 0.95)
        design = optimize(landscape, models, sites, needs, self.settings, self.ground, part)
        found = sites.take(design.chosen)
        if design.patterns and self.is_free and not needs.rules_out_patterns:
            pattern = landscape.sites_at(design.patterns[0].xy, sites)
            if self._allows(pattern) and not self._beats(found, pattern, progress.silent()):
                return Solution(design, pattern, None)
        return Solution(design, found, design.chosen)

    def _allows(self, pattern: Sites) -> bool:
        look_up = self.landscape.on_detection.at
        has_data = look_up is None or np.isfinite(look_up(pattern.xy)).all()
        return bool(has_data and nearest_gaps(pattern.xy).min() >= self.needs.closest_allowed)

    def _beats(self, found: Sites, pattern: Sites, progress: Progress) -> bool:
        """Both at the guesses and over their uncertainty."""
        certain = [replace(model, uncertainty=Uncertainty()) for model in self.models]
        rule = self.settings.group_rule
        for models in (certain, self.models)[: 1 + bool(self.models[0].uncertainty)]:
            judges = [
                Judge(self.landscape, models, own, Criterion.PRECISION, rule)
                for own in (found, pattern)
            ]
            ours, theirs = map_threads(lambda j: j.value(np.arange(len(j.sites)), progress), judges)
            # Values are negative. The mean error is only good to about the margin.
            if ours * (_MARGIN if models[0].uncertainty else 1) < theirs:
                return False
        return True


@dataclass(frozen=True, eq=False)
class Solution:
    design: Design
    detectors: Sites
    chosen: Array | None
    """The sites that those are; None if they are the best standard pattern."""


@dataclass(frozen=True, eq=False)
class Rival:
    """The best standard pattern with as many detectors, and its hardest alternative."""

    pattern: StandardPattern
    result: Expectation


@dataclass(frozen=True, eq=False)
class Plan:
    solution: Solution
    assessment: Assessment
    rival: Rival | None
    grid_cv: float | None
    """Of a plain 2σ grid."""
    pairs: Array
    """In the two bands of the spacing rule."""
    warnings: list[str]
    """About the search. Those about the layout are in the assessment."""


def plan_survey(problem: DesignProblem, progress: Progress = SILENT) -> Plan:
    landscape, models, sites = problem.landscape, problem.models, problem.sites
    needs, settings = problem.needs, problem.settings
    solution = problem.solve(progress.part(0, 0.9))
    design, detectors, sigma = solution.design, solution.detectors, landscape.ground_sigma(models)
    assessment = assess(landscape, models, detectors, progress.part(0.9, 1))
    pairs, warnings = band_pairs(detectors.xy, sigma), []
    if np.any(pairs < design.pairs_wanted):
        warnings.append(
            tr(
                "The spacing rule could not be met: the design has {0} and {1} pairs 2.5–3.5σ "
                "and 3.5–4.5σ apart, where a compact 2σ grid has {2} and {3}. Offer more "
                "candidate sites, or check the design by simulation."
            ).format(*pairs, *design.pairs_wanted)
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

    def hardest(xy: Array) -> Expectation:
        placed = landscape.sites_at(xy, sites)
        results = (expectation(landscape, model, placed, progress.silent()) for model in models)
        return max(results, key=lambda result: result.total_error)

    patterns = design.patterns[:1]
    if settings.criterion != Criterion.PRECISION:
        ground, rule = problem.ground or Surroundings.of_sites(sites.xy), settings.group_rule
        quiet, size = progress.silent(), len(detectors.working)
        patterns = best_patterns(
            landscape, models, ground, size, rule, sites, needs.min_spacing, quiet
        )[:1]
    results = map_threads(
        hardest, [own.xy for own in patterns] + [own.xy for own in design.grids], progress.silent()
    )
    rival = Rival(patterns[0], results[0]) if patterns else None
    grid_cv = min((result.cv for result in results[len(patterns) :]), default=None)
    return Plan(solution, assessment, rival, grid_cv, pairs, warnings)
