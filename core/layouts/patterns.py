"""Lays out any of the standard patterns."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

from ..arrays import Array
from ..choices import Pattern
from ..errors import InputError, require_between, require_positive
from ..geometry.area import Area
from ..model.analysis import USUAL_ANALYSIS, Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..text import length, tr
from . import samples
from .best import StandardPattern, best_patterns
from .clusters import cluster_sizes, clusters, lacework
from .grid import Grid, fitted_grid, richest_site
from .optimal_spacing import SpacingCurve, optimal_grid


@dataclass(frozen=True)
class Recipe:
    """Which standard pattern to lay out, and with how many detectors."""

    pattern: Pattern
    count: int
    spacing: float | None = None
    """Between neighbouring detectors; 2σ by default."""
    clusters: int | None = None
    seed: int = 1

    def __post_init__(self) -> None:
        require_between("COUNT", self.count, 1, limits.DETECTORS)
        if self.spacing is not None:
            require_positive("DETECTOR_SPACING", self.spacing)
        if self.clusters is not None:
            require_between("CLUSTERS", self.clusters, 1, self.count)

    @property
    def cluster_sizes(self) -> Array:
        """The detectors in each cluster: about 9 by default, or 8 in a hollow one."""
        usual = 8 if self.pattern == Pattern.HOLLOW_CLUSTERS else 9
        return cluster_sizes(self.count, self.clusters or math.ceil(self.count / usual))


@dataclass(frozen=True, eq=False)
class Layout:
    """A pattern as it was laid out."""

    xy: Array
    spacing: float = math.nan
    """Between neighbouring detectors, in metres. NaN for a random sample."""
    curve: SpacingCurve | None = None
    """For the optimal-spacing grid: the CV against spacing."""
    warnings: Sequence[str] = ()
    best: StandardPattern | None = None
    """For the best standard pattern: which one that was."""


def lay_out(
    landscape: Landscape,
    models: Sequence[Model],
    ground: Area,
    recipe: Recipe,
    progress: Progress = SILENT,
    analysis: Analysis = USUAL_ANALYSIS,
    layout_at: Callable[[Array], Sites] | None = None,
) -> Layout:
    """Puts exactly `recipe.count` points on the ground, or raises an InputError that says why not.

    The best standard pattern is the one with the least total error under `analysis`. A pattern is
    tuned for the detectors that `layout_at` gives; by default, ones that work throughout.
    """
    layout_at = layout_at or landscape.sites_at
    pattern, count, rng = recipe.pattern, recipe.count, generator(recipe.seed)
    spacing = recipe.spacing or 2 * landscape.ground_sigma(models)
    if pattern in (Pattern.GRID, Pattern.OPTIMAL_GRID):
        return _grid(landscape, models, ground, recipe, spacing, progress, analysis, layout_at)
    if pattern == Pattern.BEST:
        ranked = best_patterns(
            landscape,
            models,
            [ground],
            count,
            progress=progress,
            analysis=analysis,
            layout_at=layout_at,
        )
        for best in ranked:
            return Layout(best.xy, best.spacing, best=best)
        raise _no_room(count)
    if pattern == Pattern.RANDOM:
        return Layout(samples.simple_random(ground, count, rng))
    if pattern == Pattern.BALANCED:
        return Layout(samples.spatially_balanced(ground, count, rng))
    if pattern == Pattern.LACEWORK:
        xy = lacework(ground, count, spacing, progress)
    elif pattern == Pattern.COVERAGE:
        xy = samples.spatial_coverage(ground, recipe.cluster_sizes, spacing, rng, progress)
    else:
        hollow = pattern == Pattern.HOLLOW_CLUSTERS
        xy = clusters(ground, recipe.cluster_sizes, spacing, hollow, progress)
    return Layout(xy, spacing)


def _no_room(count: int) -> InputError:
    message = tr("It has no room for {0} detectors. Check it and EXCLUDE, or lower COUNT.")
    return InputError("REGION", message.format(count))


def _grid(
    landscape: Landscape,
    models: Sequence[Model],
    ground: Area,
    recipe: Recipe,
    spacing: float,
    progress: Progress,
    analysis: Analysis,
    layout_at: Callable[[Array], Sites],
) -> Layout:
    cells = landscape.xy[ground.contains(landscape.xy)]
    centre = richest_site(landscape, models[0], landscape.sites_at(cells)) if len(cells) else None
    anchor = ground.bounds.mean(axis=0) if centre is None else centre

    def grid_at(wanted: float) -> Grid:
        grid = fitted_grid(ground, recipe.count, wanted, anchor, centre, progress)
        if grid is None:
            raise _no_room(recipe.count)
        return grid

    if recipe.pattern == Pattern.OPTIMAL_GRID:
        grid, curve = optimal_grid(landscape, models, grid_at, progress, analysis, layout_at)
        return Layout(grid.xy, grid.spacing, curve, list(curve.doubts(grid.spacing)))
    grid = grid_at(spacing)
    if grid.spacing == spacing:
        return Layout(grid.xy, spacing)
    figures = recipe.count, length(spacing), length(grid.spacing)
    if recipe.spacing is not None:
        message = tr("{0} detectors do not fit {1} apart. Lower it to {2}, or lower COUNT.")
        raise InputError("DETECTOR_SPACING", message.format(*figures))
    warning = tr("{0} detectors do not fit 2σ ({1}) apart, so the grid was tightened to {2}.")
    return Layout(grid.xy, grid.spacing, None, [warning.format(*figures)])
