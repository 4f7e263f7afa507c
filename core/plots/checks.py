"""Plots of simulations, comparisons and spacing."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Array
from ..assessment.comparison import FACTORS, Contender
from ..assessment.information import Precision
from ..layouts.optimal_spacing import SpacingCurve
from ..simulation.replicates import WILD, Simulation
from ..text import tr
from . import palette
from .canvas import add_legend, in_percent, legend_above, new_figure, plain_figure, safe_label

_INTERVALS_SHOWN = 60


def cv_axis(axes: Any, cvs: Array) -> None:
    """Sets up the y axis for these errors of density.

    It runs from zero, and not so high that a few hopeless values flatten the rest.
    """
    finite = cvs[np.isfinite(cvs) & (cvs > 0)]
    axes.set_ylim(0, min(1.08 * finite.max(), 8 * finite.min()) if len(finite) else 1)
    axes.set_ylabel(tr("Error of density"))
    in_percent(axes.yaxis)


def estimates(simulation: Simulation, to_density: float, unit: str) -> Figure:
    """Plots a histogram of the simulated estimates, and the first surveys' 95% intervals.

    `to_density` converts from animals per m² to `unit`. Wild estimates are capped at WILD times the
    truth, so they pile up at the histogram's right and at the top of the intervals.
    """
    figure, (spread, intervals) = new_figure(columns=2)
    # Where patches give each survey a truth of its own, all are scaled to the mean truth.
    truth = simulation.replicates.truth.mean() * to_density
    scale = truth / simulation.replicates.truth
    values = np.minimum(simulation.replicates.density * scale, WILD * truth)
    kept, wild = values[simulation.kept], values[simulation.wild]
    top = max(np.nanmax(np.append(values, truth)), 1.2 * truth)
    edges = np.linspace(0, 1.001 * top, 41)
    spread.hist(kept, edges, color=palette.BLUE, label=tr("Estimates"))
    if len(wild):
        spread.hist(wild, edges, color=palette.DETECTOR, label=tr("Far too high"))
    spread.axvline(truth, color=palette.FIXED, label=tr("Truth"))
    spread.set_xlabel(tr("Estimated density ({0})").format(unit))
    spread.set_ylabel(tr("Simulated surveys"))
    legend_above(spread)

    lower, upper = ((end * scale)[:_INTERVALS_SHOWN] for end in simulation.interval)
    number = np.arange(1, len(lower) + 1)
    holds = (lower <= truth) & (truth <= upper)
    for surveys, colour, label in (
        (holds, palette.GREY, tr("Includes the truth")),
        (~holds, palette.DETECTOR, tr("Misses")),
    ):
        intervals.vlines(
            number[surveys], lower[surveys], upper[surveys], colors=colour, label=label
        )
    intervals.plot(number, values[:_INTERVALS_SHOWN], ".", color=palette.FIXED, markersize=3)
    intervals.axhline(truth, color=palette.FIXED, linewidth=0.8)
    intervals.set_ylim(0, 1.2 * top)
    intervals.set_xlabel(tr("The first simulated surveys"))
    intervals.set_ylabel(tr("95% interval"))
    legend_above(intervals)
    return figure


def spacing_curve(curve: SpacingCurve, chosen: float) -> Figure:
    """Plots the CV and its rule of thumb against detector spacing, marking the `chosen` one."""
    figure, (axes,) = plain_figure()
    axes.plot(curve.spacing, curve.cv, "o-", color=palette.DETECTOR, label=tr("CV"))
    axes.plot(curve.spacing, curve.cv_rule, "s--", color=palette.BLUE, label=tr("Rule of thumb"))
    axes.axvline(chosen, color=palette.GREY, label=tr("Chosen"))
    axes.set_xlabel(tr("Detector spacing (m)"))
    cv_axis(axes, np.concatenate([curve.cv, curve.cv_rule]))
    legend_above(axes)
    return figure


def error_by_spacing(
    precisions: Mapping[float, Precision], sigma: float, gap: float, error: float
) -> Figure:
    """Plots a pattern's scatter, bias and total error against its spacing in metres.

    A star marks the layout whose typical `gap` and total `error` these are.
    """
    figure, (axes,) = plain_figure()
    spacing, found = np.array(list(precisions)) / sigma, precisions.values()
    total = [precision.total_error for precision in found]
    for values, style, colour, label in (
        (total, "o-", palette.FIXED, tr("Total error")),
        ([precision.scatter for precision in found], "s--", palette.BLUE, tr("Chance scatter")),
        (
            [precision.counted_bias for precision in found],
            "^--",
            palette.AMBER,
            tr("Size of the bias"),
        ),
    ):
        axes.plot(spacing, values, style, color=colour, markersize=4, label=label)
    axes.plot(
        gap / sigma, error, "*", color=palette.DETECTOR, markersize=15, label=tr("This layout")
    )
    axes.set_xlabel(tr("Distance between neighbouring detectors, in multiples of σ"))
    cv_axis(axes, np.array([*total, error]))
    legend_above(axes, 4)
    return figure


def sensitivity(contenders: Sequence[Contender]) -> Figure:
    """Plots each layout's error when an assumption is wrong, in a panel for each assumption."""
    names = list(contenders[0].sensitivity)
    rows = math.ceil(len(names) / 2)
    figure, panels = new_figure(height=2.8 * rows, columns=2, rows=rows)
    for axes, name in zip(panels, names):
        for index, contender in enumerate(contenders):
            style = {"color": palette.series(index), "label": safe_label(contender.name, 24)}
            axes.plot(FACTORS, contender.sensitivity[name][:, 1], "o-", markersize=4, **style)
        axes.set_title(safe_label(name), fontsize=10)
        axes.set_xticks(FACTORS)
        axes.set_xlabel(tr("True value, in multiples of your guess"))
        cv_axis(
            axes, np.concatenate([contender.sensitivity[name][:, 1] for contender in contenders])
        )
    for axes in panels[len(names) :]:
        axes.set_visible(False)
    add_legend(panels[1], loc="upper left", bbox_to_anchor=(1, 1))
    return figure
