"""Plots of two-phase surveys."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ..adaptive.schemes import SchemeComparison
from ..adaptive.selection import Selection
from ..adaptive.twophase import TwoPhaseFit
from ..arrays import Array
from ..geometry.area import Lines, Polygons, bounds_of
from ..text import tr
from . import palette
from .canvas import in_percent, legend_above, new_figure
from .maps import Map, add_key


def _site_map(
    centres: Array, outlines: Sequence[Polygons], crs: str, **shape: Any
) -> tuple[Figure, Map]:
    rings = [ring for site in outlines for ring in site.paths]
    everything = np.vstack([centres, *rings])
    figure, view = Map.single(
        bounds_of(everything, 0.04 * float(np.ptp(everything, axis=0).max()) + 1), crs, **shape
    )
    view.lines(Lines(rings), color=palette.GREY, linewidth=0.6)
    return figure, view


def phase_map(
    selection: Selection, centres: Array, outlines: Sequence[Polygons], detectors: Array, crs: str
) -> Figure:
    """Maps which sites go to phase two, with their outlines and any detectors."""
    figure, view = _site_map(centres, outlines, crs)
    missing = np.isnan(selection.index)
    for sites, colour, label in (
        (selection.chosen, palette.GREEN, tr("Phase two")),
        (~selection.chosen & ~missing, palette.GREY, tr("Index only")),
        (missing, palette.AMBER, tr("No index")),
    ):
        if sites.any():
            view.points(centres[sites], colour, label, "s", 60)
    if len(detectors):
        view.points(detectors, palette.DETECTOR, tr("Detector"), largest=10)
    add_key(figure)
    return figure


def abundance_map(
    outcome: TwoPhaseFit, centres: Array, outlines: Sequence[Polygons], crs: str
) -> Figure:
    """Maps each site's estimated abundance, and whether it was surveyed by SCR."""
    figure, view = _site_map(centres, outlines, crs, has_colour_bar=True)
    abundance, surveyed = outcome.sites[:, 0], outcome.joint.is_surveyed
    ramp = LinearSegmentedColormap.from_list("", palette.ABUNDANCE_RAMP)
    style = {
        "cmap": ramp,
        "vmin": 0,
        "vmax": abundance.max(),
        "edgecolors": palette.FIXED,
        "linewidths": 0.5,
    }
    size = float(np.clip(9000 / len(centres), 8, 110))
    for sites, marker, label in (
        (surveyed, "s", tr("Surveyed by SCR")),
        (~surveyed, "o", tr("Not surveyed")),
    ):
        dots = view.axes.scatter(*centres[sites].T, size, abundance[sites], marker=marker, **style)
        view.axes.scatter([], [], 40, "white", marker=marker, edgecolors=palette.FIXED, label=label)
    view.colour_bar(dots, tr("Animals in the site"))
    add_key(figure)
    return figure


def index_against_abundance(outcome: TwoPhaseFit) -> Figure:
    """Plots each site's index against its estimated abundance."""
    figure, (axes,) = new_figure(height=3)
    joint, abundance = outcome.joint, outcome.sites[:, 0]
    for sites, colour, label in (
        (joint.is_surveyed, palette.GREEN, tr("Surveyed by SCR")),
        (~joint.is_surveyed, palette.GREY, tr("Not surveyed")),
    ):
        axes.plot(abundance[sites], joint.index[sites], "o", color=colour, alpha=0.6, label=label)
    axes.set_xlabel(tr("Estimated animals in the site"))
    axes.set_ylabel(tr("Index"))
    legend_above(axes)
    return figure


def scheme_boxes(comparison: SchemeComparison) -> Figure:
    """Draws a box plot of the relative error in density for each survey scheme."""
    figure, (axes,) = new_figure(height=3.4)
    errors = [result.fitted[:, 0, 0] - 1 for result in comparison.schemes]
    dots = {"marker": ".", "markersize": 3, "markeredgecolor": palette.GREY}
    axes.boxplot(errors, medianprops={"color": palette.DETECTOR}, flierprops=dots)
    axes.set_xticks(range(1, len(errors) + 1))
    axes.set_xticklabels([result.name for result in comparison.schemes])
    axes.axhline(0, color=palette.BLUE, linewidth=0.8, linestyle="--")
    axes.set_ylim(top=min(axes.get_ylim()[1], 3))
    axes.set_ylabel(tr("Error in density"))
    in_percent(axes.yaxis)
    return figure


def precision_against_cost(comparison: SchemeComparison) -> Figure:
    """Plots the RMSE of density against cost, for each threshold and for the other schemes."""
    figure, (axes,) = new_figure(height=3.4)
    points = np.array(
        [(result.cost, result.performance().rmse.value) for result in comparison.sweep]
    ).reshape(-1, 2)
    axes.plot(*points.T, "o-", color=palette.DETECTOR, label=tr("Adaptive, by threshold"))
    for result, point in zip(comparison.sweep, points):
        axes.annotate(f"{result.threshold:g}", point, (5, 7), textcoords="offset points", size=9)
        if result is comparison.recommended:
            ring = {"markersize": 14, "fillstyle": "none", "color": palette.FIXED}
            axes.plot(*point, "o", label=tr("Recommended"), **ring)
    for index, result in enumerate(comparison.schemes[2:], 1):
        point = result.cost, result.performance().rmse.value
        axes.plot(*point, "s", color=palette.series(index), label=result.name)
    axes.set_xlim(left=0)
    axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
    axes.set_xlabel(tr("Cost"))
    axes.set_ylabel(tr("Total error of density"))
    in_percent(axes.yaxis)
    legend_above(axes, 5)
    return figure
