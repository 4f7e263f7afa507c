"""The map of a round over real ground, and what each field day buys."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Array
from ..geometry.area import Lines, bounds_of
from ..text import number, tr
from ..travel.relief import Relief, heights_on
from ..travel.rounds import Round
from . import palette
from .canvas import add_legend, in_percent, legend_above, new_figure
from .maps import Map

_SHADED_PIXELS = 500  # across the map


def round_map(found: Round, xy: Array, names: Sequence[str]) -> Figure:
    """Maps what is driven and walked, with the named detectors at `xy` and any faults in roads."""
    fieldwork, (loose, gaps) = found.fieldwork, found.road_faults
    shown = np.vstack([found.path, xy])
    bounds = bounds_of(shown, 0.06 * float(np.ptp(shown, axis=0).max()) + 1)
    figure, view = Map.single(bounds)
    _shade(view, fieldwork.terrain.relief, bounds)
    for at, area in enumerate(fieldwork.terrain.barriers.areas):
        label = None if at else tr("Barrier or no-go")
        view.fill(area, fc=palette.PALE, ec=palette.GREY, hatch="xxx", label=label)

    def draw(paths: list[Array], label: str, colour: str, width: float, dashes: str = "-") -> None:
        if paths:
            view.lines(Lines(paths), color=colour, linewidth=width, linestyle=dashes, label=label)

    if fieldwork.roads is not None:
        draw(fieldwork.roads.lines(used=True), tr("Road"), palette.GREY, 0.7)
    draw(loose, tr("Loose road"), palette.ALARM, 1.0, ":")
    for mode, *style in (
        ("drive", tr("Driven"), palette.EARTH, 2.2),
        ("walk", tr("Walked"), palette.BLUE, 1.1),
    ):
        draw([leg.stretch.path for leg in found.legs if leg.stretch.mode == mode], *style)  # type: ignore[arg-type]
    view.points(np.delete(xy, found.unreached, axis=0), palette.DETECTOR, tr("Detector"))
    marks = (
        (xy[found.unreached], palette.ALARM, tr("Not reached"), "X"),
        (gaps.mean(axis=1), palette.ALARM, tr("Gap in a road"), "D"),
        (found.camps, palette.GREEN, tr("Camp"), "^"),
        (found.path[:1], palette.FIXED, tr("Start") if fieldwork.base is None else tr("Base"), "s"),
    )
    for places, colour, label, marker in marks:
        if len(places):
            view.points(places, colour, label, marker, 55)
    view.names(xy, names)
    legend_above(view.axes, 5)
    return figure


def error_by_days(rows: Array, chosen: tuple[float, float], day_hours: float) -> Figure:
    """Plots `rows` of hours and total error, with a ring round the design that was `chosen`."""
    figure, (axes,) = new_figure()
    hours, errors = rows.T
    axes.plot(hours / day_hours, errors, color=palette.BLUE, marker="o", markersize=4)
    ring = {"markersize": 13, "fillstyle": "none", "color": palette.FIXED}
    axes.plot(chosen[0] / day_hours, chosen[1], "o", label=tr("This design"), **ring)
    has_room = np.diff(hours, append=np.inf) > 0.07 * np.ptp(hours)
    for time, error in rows[has_room]:
        label = tr("{0} h").format(number(time))
        axes.annotate(label, (time / day_hours, error), (7, 7), textcoords="offset points", size=8)
    axes.set_xlabel(tr("Field days of {0:g} hours, for one round").format(day_hours))
    axes.set_ylabel(tr("Total error"))
    axes.set_ylim(0.9 * errors.min(), 1.1 * min(errors.max(), 3 * errors.min()))
    axes.margins(x=0.08)
    in_percent(axes.yaxis)
    add_legend(axes)
    return figure


def _shade(view: Map, relief: Relief, bounds: Array) -> None:
    if not relief.heights.size:
        return
    step = max(float((bounds[1] - bounds[0]).max()) / _SHADED_PIXELS, 1e-3)
    xs, ys = (np.arange(low, high + step, step) for low, high in bounds.T)
    north, east = np.gradient(heights_on(relief, xs, ys), step)
    light = np.clip(0.93 + 0.35 * (east - north), 0.55, 1)  # from the north-west
    extent = view.local(np.array([[xs[0], ys[0]], [xs[-1], ys[-1]]])).T.ravel()
    view.axes.imshow(light, "gray", vmin=0, vmax=1, origin="lower", extent=extent)
