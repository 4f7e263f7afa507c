"""Plots of routes and of effort."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle, product

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Array
from ..field.effort import Answer
from ..field.route import Routes
from ..geometry.area import Lines, bounds_of
from ..text import tr
from . import palette
from .canvas import RING, in_percent, new_figure
from .checks import cv_axis
from .maps import Map, add_key

_BLOCK_STYLES = "o-", "^--", "s:", "D-.", "v-", "x--", "*:", "+-."


def route_map(routes: Routes, xy: Array, names: Sequence[str], crs: str) -> Figure:
    """Maps straight routes, each block's in its colour, with the named detectors at `xy`."""
    margin = 0.06 * float(np.ptp(routes.path, axis=0).max()) + 1
    figure, view = Map.single(bounds_of(routes.path, margin), crs)
    numbers = np.zeros(len(xy), int)
    for block, route in routes.by_block.items():
        colour = palette.BLUE if block is None else palette.block(block)[0]
        view.lines(Lines([route.path]), color=colour, linewidth=1.2)
        numbers[route.order] = block or 0
    starts = np.array([route.path[0] for route in routes.by_block.values()])
    ring = {"facecolors": "none", "edgecolors": palette.FIXED, "zorder": 4}
    view.axes.scatter(*starts.T, 110, label=tr("Start"), **ring)
    if numbers.any():
        view.blocks(xy, numbers)
    else:
        view.points(xy, palette.DETECTOR, tr("Detector"))
    view.names(xy, names)
    add_key(figure, 5)
    return figure


def effort_curves(answer: Answer) -> Figure:
    """Plots error and power against the number of detectors, and error against cost.

    There is a line for each number of occasions and of blocks, and a ring round the cheapest option
    that reaches the target.
    """
    figure, (precision, power, cost, key) = new_figure(height=6, columns=2, rows=2)
    question = answer.question
    colours = {length: palette.series(at) for at, length in enumerate(question.occasions)}
    dashes = dict(zip((rota.blocks for rota in question.rotas), cycle(_BLOCK_STYLES)))
    for occasions, colour in colours.items():
        label = tr("{0} occasions").format(occasions)
        precision.plot([], [], color=colour, label=label)
    for blocks, dash in dashes.items() if question.has_blocks else ():
        label = tr("{0} blocks").format(blocks) if blocks > 1 else tr("Not moved")
        precision.plot([], [], dash, color=palette.FIXED, markersize=4, label=label)
    for occasions, blocks in product(colours, dashes):
        options = [
            one for one in answer.options if (one.occasions, one.blocks) == (occasions, blocks)
        ]
        counts = [option.count for option in options]
        errors = [option.total_error for option in options]
        dash, style = dashes[blocks], {"color": colours[occasions], "markersize": 4}
        precision.plot(counts, errors, dash, **style)
        power.plot(counts, [option.power.shared for option in options], dash, **style)
        cost.plot([option.cost for option in options], errors, dash, **style)
    best = answer.cheapest
    target = {"color": palette.GREY, "linestyle": "--", "label": tr("Target")}
    for axes in (precision, cost):
        axes.axhline(answer.question.target_cv, **target)
        cv_axis(
            axes,
            np.array(
                [answer.question.target_cv, *(option.total_error for option in answer.options)]
            ),
        )
    if best is not None:
        precision.plot(
            best.count, best.total_error, "o", label=tr("Least effort that reaches it"), **RING
        )
        cost.plot(best.cost, best.total_error, "o", **RING)
    precision.set_xlabel(tr("New detectors") if answer.fixed else tr("Detectors"))
    power.set_xlabel(tr("New detectors") if answer.fixed else tr("Detectors"))
    power.set_ylabel(tr("Chance of detecting the change"))
    power.set_ylim(0, 1.02)
    in_percent(power.yaxis)
    cost.set_xlabel(tr("Visits") if answer.question.counts_visits else tr("Cost"))
    cost.locator_params(axis="x", nbins=4)
    key.axis("off")
    key.legend(*precision.get_legend_handles_labels(), loc="center", frameon=False)
    return figure
