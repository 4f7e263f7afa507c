"""Plots that explain a layout and the search that found it."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Array
from ..assessment.covariate_coverage import CovariateCoverage, CoverSampling
from ..assessment.roadside import Roadside
from ..choices import Criterion
from ..geometry.spacing import pairs_between
from ..text import tr
from . import palette
from .canvas import (
    WIDTH,
    add_legend,
    in_percent,
    legend_above,
    new_figure,
    plain_figure,
    safe_label,
)


def rug_plot(covariate: CovariateCoverage) -> Figure:
    """Plots a covariate's assumed response, its values in the region and those at detectors."""
    figure, (axes,) = plain_figure(2.7)
    offered, sampled = covariate.in_region, covariate.at_detectors
    values = np.linspace(min(offered.min(), sampled.min()), max(offered.max(), sampled.max()), 100)
    centre, weights = offered.mean(), covariate.weights
    response = np.exp(covariate.slope * (values - centre))
    response /= np.average(np.exp(covariate.slope * (offered - centre)), weights=weights)
    top = response.max()
    cells, edges = np.histogram(offered, 30, weights=weights)
    axes.plot(values, response, color=palette.BLUE, label=tr("Assumed effect"))
    _bars_and_rug(axes, edges, 0.6 * top * cells / cells.max(), sampled, top)
    axes.set_xlabel(safe_label(covariate.name))
    axes.set_ylabel(
        tr("Density\n(1 = average)")
        if covariate.acts_on_density
        else tr("Detection rate\n(1 = average)")
    )
    legend_above(axes)
    return figure


def road_rug_plot(roadside: Roadside, width: float, cell_size: float) -> Figure:
    """Plots how far the region and the detectors are from a road. Within `width` is near."""
    figure, (axes,) = plain_figure(2.7)
    furthest = max(roadside.in_region.max(), roadside.at_detectors.max(), width)
    unit, name = (1000, "km") if furthest > 3000 else (1, "m")
    # Narrower bars than a cell would show the mask's rows along a straight road.
    step = cell_size * np.ceil(furthest / 30 / cell_size)
    edges = np.arange(0, furthest + step, step) / unit
    shares = np.histogram(roadside.in_region / unit, edges, weights=roadside.weights)[0]
    shares /= shares.sum()
    sampled = roadside.at_detectors / unit
    _bars_and_rug(axes, edges, shares, sampled, shares.max())
    axes.axvline(width / unit, color=palette.EARTH, linestyle="--", label=tr("σ from a road"))
    axes.set_xlabel(tr("Distance from the nearest road ({0})").format(name))
    axes.set_ylabel(tr("Share of the region"))
    in_percent(axes.yaxis)
    legend_above(axes)
    return figure


def _bars_and_rug(axes: Any, edges: Array, heights: Array, sampled: Array, top: float) -> None:
    """Draws the region's values as bars, and below them a tick for each detector's."""
    axes.bar(
        edges[:-1], heights, np.diff(edges), align="edge", color=palette.PALE, label=tr("Region")
    )
    rug = np.full(len(sampled), -0.07 * top)
    axes.plot(sampled, rug, "|", color=palette.DETECTOR, markersize=11, label=tr("Detectors"))
    axes.set_ylim(-0.14 * top, 1.05 * top)
    axes.set_yticks([tick for tick in axes.get_yticks() if 0 <= tick <= 1.05 * top])


def cover_bars(cover: CoverSampling) -> Figure:
    """Plots each land cover's density, and its share of the region and of the detectors."""
    figure, (density, shares) = new_figure(WIDTH, 1.3 + 0.36 * len(cover.names), columns=2)
    rows = -np.arange(len(cover.names))
    density.barh(rows, cover.density, 0.7, color=palette.BLUE)
    density.set_yticks(rows)
    density.set_yticklabels([safe_label(name, 16) for name in cover.names])
    density.set_ylabel(tr("Land cover"))
    density.set_xlabel(tr("Density\n(1 = average)"))
    shares.barh(rows + 0.18, cover.region, 0.35, color=palette.GREY, label=tr("Region"))
    shares.barh(rows - 0.18, cover.detectors, 0.35, color=palette.DETECTOR, label=tr("Detectors"))
    shares.set_yticks([])
    shares.set_ylim(density.get_ylim())
    shares.set_xlabel(tr("Share"))
    in_percent(shares.xaxis)
    shares.locator_params(axis="x", nbins=4)
    legend_above(shares)
    return figure


def pair_distances(xy: Array, sigma: float, grid: Array | None) -> Figure:
    """Plots a histogram of the distances between detectors, in units of σ.

    `grid` is the best regular pattern, if there is one to compare with.
    """
    figure, (axes,) = plain_figure(2.7)
    edges = np.arange(0, 8.5, 0.5)
    metres = edges * sigma * (1 + 1e-9)
    axes.axvspan(2.5, 4.5, color=palette.PALE, alpha=0.5, linewidth=0, label=tr("2.5–4.5σ"))
    pairs = pairs_between(xy, metres)
    axes.bar(edges[:-1] + 0.25, pairs, 0.44, color=palette.DETECTOR, label=tr("This layout"))
    if grid is not None:
        pairs = pairs_between(grid, metres)
        middles = edges[:-1][pairs > 0] + 0.25
        axes.plot(
            middles,
            pairs[pairs > 0],
            "D",
            color=palette.BLUE,
            markersize=5,
            label=tr("Best pattern"),
        )
    axes.set_xlim(0, 8)
    axes.set_xlabel(tr("Distance between two detectors, in multiples of σ"))
    axes.set_ylabel(tr("Pairs"))
    legend_above(axes)
    return figure


def convergence(traces: list[Array], criterion: Criterion) -> Figure:
    """Plots the best value so far of the search's criterion, with a line for each run."""
    figure, (axes,) = plain_figure(2.7)
    precision = criterion == Criterion.PRECISION
    for run, trace in enumerate(traces):
        shown = np.where(trace > 1e-3, trace, np.nan) ** -0.5 if precision else trace
        style = {"color": palette.series(run), "linewidth": 1.3}
        axes.plot(
            np.linspace(0, 1, len(trace)), shown, label=tr("Attempt {0}").format(run + 1), **style
        )
    axes.ticklabel_format(axis="y", useOffset=False)
    in_percent(axes.xaxis)
    if precision:
        in_percent(axes.yaxis)
    axes.set_xlim(0, 1)
    axes.set_xlabel(tr("Progress of the search"))
    axes.set_ylabel(tr("Approximate error") if precision else tr("Best score so far"))
    if 1 < len(traces) <= 4:
        add_legend(axes, ncol=2)
    return figure
