"""The map of a round over real ground, and what each field day buys."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Array
from ..geometry.area import Lines, bounds_of
from ..text import number, tr
from ..travel.relief import Relief, heights_on
from ..travel.rounds import Round, Shift
from . import palette
from .canvas import RING, add_legend, in_percent, plain_figure
from .maps import Map, add_key

_SHADED_PIXELS = 500  # across the map
_MOST_PANELS = 8
_MOST_TAGS = 60
_TEAM_STYLES = ("o", "-"), ("^", "--"), ("D", ":"), ("v", "-."), ("P", "-"), ("p", "--")
_DAY_COLOURS = (
    palette.BLUE,
    palette.DETECTOR,
    palette.GREEN,
    palette.PURPLE,
    palette.AMBER,
    palette.PINK,
)


def round_map(found: Round, xy: Array, names: Sequence[str], crs: str) -> Figure:
    """Maps a round of the named detectors at `xy`, with any faults in the roads.

    Each block has a map, each day a colour and a tag, and each team its own marker and line.
    """
    shown = np.vstack([found.path, xy])
    bounds = bounds_of(shown, 0.06 * float(np.ptp(shown, axis=0).max()) + 1)
    blocks = sorted({shift.block for shift in found.shifts})
    groups = [list(found.shifts)]
    if 1 < len(blocks) <= _MOST_PANELS:
        groups = [[shift for shift in found.shifts if shift.block == block] for block in blocks]
    figure, views = Map.panels(bounds, crs, len(groups), 1 + (len(groups) > 3))
    light = _light(found.fieldwork.terrain.relief, bounds)
    for view, shifts in zip(views, groups):
        if light is not None:
            view.axes.imshow(light, "gray", vmin=0, vmax=1, origin="lower", extent=bounds.T.ravel())
        _draw_ground(view, found, xy)
        visited = _draw_days(view, found, xy, shifts)
        named = [*visited, *found.unreached]
        view.names(xy[named], [names[at] for at in named])
        if len(groups) > 1:
            view.axes.set_title(_tag(shifts[0], (0,)), fontsize=10)
    add_key(figure, 5)
    return figure


def _draw(
    view: Map, paths: list[Array], label: str, colour: str, width: float, dashes: str
) -> None:
    if paths:
        view.lines(Lines(paths), color=colour, linewidth=width, linestyle=dashes, label=label)


def _draw_ground(view: Map, found: Round, xy: Array) -> None:
    fieldwork, (loose, gaps) = found.fieldwork, found.road_faults
    for area in fieldwork.terrain.barriers.areas:
        view.fill(area, fc=palette.PALE, ec=palette.GREY, hatch="xxx", label=tr("Barrier or no-go"))
    if fieldwork.roads is not None:
        _draw(view, fieldwork.roads.lines(used=True), tr("Road"), palette.GREY, 0.7, "-")
    _draw(view, loose, tr("Unconnected road"), palette.ALARM, 1.0, ":")
    marks = (
        (xy[found.unreached], palette.ALARM, tr("Not reached"), "X"),
        (gaps.mean(axis=1), palette.ALARM, tr("Gap in a road"), "D"),
        (found.path[:1], palette.FIXED, tr("Start") if fieldwork.base is None else tr("Base"), "s"),
    )
    for places, colour, label, marker in marks:
        if len(places):
            view.points(places, colour, label, marker, 55)


def _draw_days(view: Map, found: Round, xy: Array, shifts: Sequence[Shift]) -> list[int]:
    """Returns the detectors that are visited in these `shifts`."""
    paths, stops = defaultdict(list), defaultdict(list)
    for leg in found.legs:
        paths[leg.shift, leg.stretch.mode].append(leg.stretch.path)
    for visit in found.visits:
        stops[visit.shift].append(visit.detector)
    driven = [path for shift in shifts for path in paths[shift, "drive"]]
    _draw(view, driven, tr("Driven"), palette.EARTH, 2.2, "-")
    ends = {tuple(leg.stretch.path[-1]) for leg in found.legs if leg.shift in shifts}
    if camps := [camp for camp in found.camps if tuple(camp) in ends]:
        view.points(np.array(camps), palette.FIXED, tr("Camp"), "*", 130)
    teams = sorted({shift.team for shift in found.shifts})
    styles = dict(zip(teams, cycle(_TEAM_STYLES)))
    for team, (marker, dashes) in styles.items():
        label = tr("Team {0}, on foot").format(team) if len(teams) > 1 else tr("On foot")
        view.axes.plot([], [], marker + dashes, color=palette.GREY, markersize=5, label=label)
    colours = dict(zip(shifts, cycle(_DAY_COLOURS)))
    for shift, colour in colours.items():
        marker, dashes = styles[shift.team]
        _draw(view, paths[shift, "walk"], "", colour, 1.3, dashes)
        view.points(xy[stops[shift]], colour, "", marker, 34 if len(xy) <= 100 else 12)
    varying = [at for at in (0, 1) if len({shift[at] for shift in shifts}) > 1]
    for shift, colour in list(colours.items())[:_MOST_TAGS]:
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": colour, "lw": 1.3}
        places = np.vstack([xy[stops[shift]], *(path[-1:] for path in paths[shift, "walk"])])
        view.label(places, _tag(shift, (*varying, 2)), 7.5, 3, bbox=box)
    return [detector for shift in shifts for detector in stops[shift]]


def _tag(shift: Shift, fields: Sequence[int]) -> str:
    block = tr("Block {0}") if shift.block else tr("Staying put")
    words = block, tr("Team {0}"), tr("Day {0}")
    return ", ".join(words[at].format(shift[at]) for at in fields)


def error_by_days(rows: Array, chosen: tuple[float, float], day_hours: float) -> Figure:
    """Plots `rows` of hours and total error, with a ring round the design that was `chosen`."""
    figure, (axes,) = plain_figure()
    hours, errors = rows.T
    axes.plot(hours / day_hours, errors, color=palette.BLUE, marker="o", markersize=4)
    axes.plot(chosen[0] / day_hours, chosen[1], "o", label=tr("This design"), **RING)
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


def _light(relief: Relief, bounds: Array) -> Array | None:
    """Returns the shading of the hills over `bounds`, or None on level ground."""
    if not relief.heights.size:
        return None
    step = max(float((bounds[1] - bounds[0]).max()) / _SHADED_PIXELS, 1e-3)
    xs, ys = (np.arange(low, high + step, step) for low, high in bounds.T)
    north, east = np.gradient(heights_on(relief, xs, ys), step)
    return np.clip(0.93 + 0.35 * (east - north), 0.55, 1)  # from the north-west
