"""The grid spacing at which the rule-of-thumb CV is lowest."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import optimize

from ..arrays import Array
from ..assessment.counts import expected_counts
from ..assessment.information import expected_precision
from ..model.analysis import Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime.progress import Progress
from ..text import length, percent, tr
from .grid import Grid

# In home-range radii: from 0.4σ to 4.4σ for the half-normal.
_SPACINGS = np.linspace(1 / 6, 1.8, 13)
_COLLAPSED = 1.08


@dataclass(frozen=True, eq=False)
class SpacingCurve:
    """The hardest alternative's CV at each spacing, by the rule of thumb and by information."""

    spacing: Array
    cv_rule: Array
    cv: Array

    def doubts(self, chosen: float) -> Iterator[str]:
        """Yields a warning if a wider spacing than the `chosen` would be clearly more precise."""
        chosen_cv = self.cv[self.spacing == chosen][0]
        best = int(np.argmin(self.cv))
        if self.spacing[best] > chosen and chosen_cv > _COLLAPSED * self.cv[best]:
            yield tr(
                "The rule of thumb has collapsed the array to a spacing of {0}, since it ignores "
                "how well σ is estimated. The CV is {1}, against {2} at {3}, and real surveys will "
                "do worse still. Choose the best standard pattern instead."
            ).format(
                length(chosen),
                percent(chosen_cv),
                percent(self.cv[best]),
                length(self.spacing[best]),
            )


def optimal_grid(
    landscape: Landscape,
    models: Sequence[Model],
    grid_at: Callable[[float], Grid],
    progress: Progress,
    analysis: Analysis,
    layout_at: Callable[[Array], Sites],
) -> tuple[Grid, SpacingCurve]:
    """The grid whose rule-of-thumb CV is lowest, and the curve of CV against spacing.

    `grid_at` lays a grid at a spacing, and shrinks one that is too wide, so the result is the best
    that fits. `layout_at` gives the detectors at its points.
    """
    tried: dict[float, tuple[float, Grid]] = {}

    def rule_cv(spacing: float) -> float:
        progress.check()
        grid = grid_at(spacing)
        sites = layout_at(grid.xy)
        cv = max(expected_counts(landscape, model, sites).cv_rule for model in models)
        tried[grid.spacing] = cv, grid
        return min(cv, 1e6)

    radius = float(np.mean([model.home_range_radius for model in models])) / landscape.stretch
    steps = _SPACINGS * radius
    for step in steps:
        rule_cv(step)
        if step not in tried:
            break
    shown = sorted(tried)
    coarse = min(tried, key=lambda spacing: tried[spacing][0])
    gap = steps[1] - steps[0]
    bounds = max(coarse - gap, coarse / 2), coarse + gap
    optimize.minimize_scalar(rule_cv, bounds=bounds, method="bounded", options={"xatol": gap / 200})
    best = min(tried, key=lambda spacing: tried[spacing][0])
    shown = sorted({*shown, best})
    cvs = []
    for index, spacing in enumerate(shown):
        progress.update(index / len(shown))
        sites = layout_at(tried[spacing][1].xy)
        precisions = (
            expected_precision(landscape, model, sites, progress, analysis=analysis)
            for model in models
        )
        cvs.append(max(precision.cv for precision in precisions))
    rule = np.array([tried[spacing][0] for spacing in shown])
    return tried[best][1], SpacingCurve(np.array(shown), rule, np.array(cvs))
