"""A search and the assessment of its result, in one call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..assessment.assess import Assessment, Expectation, assess, expectation
from ..choices import Criterion
from ..geometry.area import Area
from ..geometry.spacing import band_pairs, typical_gap
from ..layouts.grid import Grid
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from ..text import length, tr
from .constraints import Requirements
from .optimize import Design, Settings, optimize


@dataclass(frozen=True, eq=False)
class DesignProblem:
    landscape: Landscape
    models: Sequence[Model]
    sites: Sites
    needs: Requirements
    settings: Settings
    ground: Area | None = None
    """Where a standard pattern could go."""

    def solve(self, progress: Progress = SILENT) -> Design:
        return optimize(
            self.landscape,
            self.models,
            self.sites,
            self.needs,
            self.settings,
            self.ground,
            progress,
        )


@dataclass(frozen=True, eq=False)
class Rival:
    """A plain grid with as many detectors, and its hardest group."""

    grid: Grid
    result: Expectation


@dataclass(frozen=True, eq=False)
class Plan:
    design: Design
    assessment: Assessment
    rival: Rival | None
    pairs: Array
    """In the two bands of the spacing rule."""
    warnings: list[str]
    """About the search. Those about the layout are in the assessment."""


def plan_survey(problem: DesignProblem, progress: Progress = SILENT) -> Plan:
    landscape, models, sites = problem.landscape, problem.models, problem.sites
    needs, settings = problem.needs, problem.settings
    design = problem.solve(progress.part(0, 0.9))
    detectors, sigma = sites.take(design.chosen), landscape.ground_sigma(models)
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

    def rival_of(grid: Grid) -> Rival:
        placed = landscape.sites_at(grid.xy, sites)
        results = (expectation(landscape, model, placed, progress) for model in models)
        return Rival(grid, max(results, key=lambda result: result.cv))

    rivals = map_threads(rival_of, design.grids, progress.silent())
    best_rival = min(rivals, key=lambda rival: rival.result.cv, default=None)
    return Plan(design, assessment, best_rival, pairs, warnings)
