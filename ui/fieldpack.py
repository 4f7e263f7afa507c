"""The PDF for the field team: an overview, sheets to walk by, and the table in visiting order."""

from __future__ import annotations

import io
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from matplotlib import patheffects, rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ..core.arrays import Array
from ..core.field.mapsheets import MapSheet, overview, walking_sheets
from ..core.field.waypoints import Waypoints
from ..core.geometry.area import Lines, bounds_of
from ..core.plots import palette
from ..core.plots.canvas import drawing
from ..core.plots.maps import Map
from ..core.plots.overlays import Overlays
from ..core.reports.about import made_by
from ..core.reports.blocks import occasion_span
from ..core.runtime.progress import Progress
from ..core.text import length, tr

_PAGE = np.array([0.297, 0.210])  # A4, in metres
_MAP_CORNER, _MAP = np.array([0.024, 0.030]), np.array([0.250, 0.155])
_INCH = 0.0254
_ROWS = 20
_ON_MAP = 16  # characters of a name
_MOST_NAMED = 300
_HALO = [patheffects.withStroke(linewidth=2.2, foreground="white")]


@dataclass(frozen=True, eq=False)
class FieldPack:
    """What the field team's PDF shows. All coordinates are in the plane of `points`."""

    title: str
    points: Waypoints
    overlays: Overlays
    to_degrees: Callable[[Array], Array] | None
    """Converts points to longitude and latitude. It is None on a local grid."""


def _plain(text: str, longest: int) -> str:
    """A user's text, on one line and safe from being read as a formula."""
    text = " ".join(text.split())
    if len(text) > longest:  # A name's number is usually at its end.
        text = text[: longest // 4] + "…" + text[longest // 4 + 1 - longest :]
    return text.replace("$", r"\$")


def _page(pack: FieldPack, heading: str) -> Figure:
    figure = Figure(figsize=_PAGE / _INCH, facecolor="white")
    figure.text(0.08, 0.945, f"{_plain(pack.title, 60)}  ·  {heading}", size=13, weight="bold")
    place = pack.points.crs + (tr("; latitude and longitude are WGS 84") if pack.to_degrees else "")
    figure.text(0.08, 0.035, f"{place}. {made_by()}.", size=7.5, color="#4b5863")
    return figure


def _grid(axes: Any, sheet: MapSheet, pack: FieldPack) -> None:
    """Draws the grid, with metres on the lower and left edges, and degrees on the others."""
    step = float(np.diff(MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(*sheet.bounds[:, 0]))[0])
    for axis, (low, high) in zip((axes.xaxis, axes.yaxis), sheet.bounds.T):
        ticks = step * np.arange(math.ceil(low / step), high / step)
        axis.set_ticks(ticks)
        axis.set_ticklabels([f"{tick:.0f}" for tick in ticks])
    axes.tick_params(labelsize=7.5)
    axes.grid(color=palette.GREY, linewidth=0.3)
    axes.set_axisbelow(True)
    if pack.to_degrees is None:
        return
    for index, side, letters in ((0, "top", "EW"), (1, "right", "NS")):
        edge = np.tile(sheet.bounds[1], (2, 1))
        edge[0, index] = sheet.bounds[0, index]
        low, high = pack.to_degrees(edge)[:, index]
        high = low + (high - low) % 360
        ticks = [
            tick
            for tick in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
            if low < tick < high
        ]
        second = (axes.secondary_yaxis if index else axes.secondary_xaxis)(side)
        axis = second.yaxis if index else second.xaxis
        axis.set_ticks(np.interp(ticks, [low, high], edge[:, index]))
        signed = [round((tick + 180) % 360 - 180, 6) for tick in ticks]
        axis.set_ticklabels([f"{abs(tick):.9g}°{letters[int(tick < 0)]}" for tick in signed])
        second.tick_params(labelsize=7.5, colors=palette.BLUE)


def _scale_and_north(figure: Figure, sheet: MapSheet) -> None:
    """Draws the scale bar and north arrow below the map, where they hide nothing."""
    strip = figure.add_axes([0, 0.06, 1, 0.05], xlim=(0, _PAGE[0]), ylim=(0, 1))
    strip.axis("off")
    bar = float(np.diff(MaxNLocator(1, steps=[1, 2, 5, 10]).tick_values(0, 0.04 * sheet.scale))[0])
    left, width = _MAP_CORNER[0], bar / sheet.scale / 2
    for half, colour in enumerate(("black", "white")):
        strip.add_patch(
            Rectangle((left + half * width, 0.2), width, 0.18, fc=colour, ec="black", lw=0.6)
        )
    for position, text in ((left, "0"), (left + 2 * width, length(bar))):
        strip.text(position, 0.48, text, size=8, ha="center")
    strip.text(left + 2 * width + 0.003, 0.15, tr("1:{0:,.0f} on A4").format(sheet.scale), size=8)
    arrow = _MAP_CORNER[0] + _MAP[0] - 0.002
    strip.annotate("", (arrow, 1), (arrow, 0), arrowprops={"arrowstyle": "-|>", "color": "black"})
    strip.text(arrow - 0.003, 0.3, tr("Grid north"), size=8, ha="right")


def _map_page(
    pack: FieldPack, heading: str, sheet: MapSheet, detail_sheets: Sequence[MapSheet] = ()
) -> Figure:
    figure, points = _page(pack, heading), pack.points
    axes = figure.add_axes([*_MAP_CORNER / _PAGE, *_MAP / _PAGE])
    view = Map(axes, sheet.bounds)
    shown = sheet.holds(points.xy)
    _grid(axes, sheet, pack)
    view.overlay(pack.overlays)
    route = Lines([points.xy[stops] for stops in points.rounds.values()])
    view.lines(route, color=palette.BLUE, linewidth=0.6, alpha=0.7, label=tr("Visiting order"))
    if points.blocks is None:
        view.points(points.xy[shown], palette.DETECTOR, tr("Detector"), largest=26)
    else:
        view.blocks(points.xy[shown], points.blocks[shown], largest=26)
    size = 9 if shown.sum() <= 40 else 7 if shown.sum() <= 120 else 5
    for detector in np.flatnonzero(shown) if shown.sum() <= _MOST_NAMED else ():
        name = _plain(points.names[detector], _ON_MAP)
        style = {"path_effects": _HALO, "zorder": 4}
        axes.annotate(
            name, points.xy[detector], (3, 3), textcoords="offset points", size=size, **style
        )
    for number, detail_sheet in enumerate(detail_sheets, 1):
        (west, south), (east, north) = detail_sheet.bounds
        outline = {"fill": False, "color": palette.GREEN, "linewidth": 0.5}
        axes.add_patch(Rectangle((west, south), east - west, north - south, **outline))
        label = {"color": palette.GREEN, "size": 7, "va": "top", "annotation_clip": True}
        axes.annotate(
            _sheet_name(number), (west, north), (2, -2), textcoords="offset points", **label
        )
    _scale_and_north(figure, sheet)
    placement = {"loc": "center", "bbox_to_anchor": (0.585, 0.083), "ncol": 6, "columnspacing": 1}
    figure.legend(frameon=False, fontsize=7.5, handlelength=1.4, handletextpad=0.4, **placement)
    return figure


def _sheet_name(number: int) -> str:
    """Returns a sheet's name in letters, so that no one takes it for a detector's."""
    tens, units = divmod(number - 1, 26)
    return (chr(64 + tens) if tens else "") + chr(65 + units)


def _table_pages(pack: FieldPack, block: int, sheet_of: Array) -> Iterator[Figure]:
    """The stops of one block. `sheet_of` is in the order of the whole route."""
    points, order = pack.points, pack.points.rounds[block]
    sheet_of = sheet_of[np.isin(points.route, order)]
    xy, steps = points.xy[order], np.diff(points.xy[order], axis=0)
    bearings = np.round(np.degrees(np.arctan2(*steps.T))) % 360
    legs = [
        f"{length(math.hypot(*step))}, {bearing:03.0f}°" for step, bearing in zip(steps, bearings)
    ]
    shifts = [points.shift_of(detector) for detector in order]
    legs = [
        leg if now == last else now for leg, last, now in zip(["", *legs], ["", *shifts], shifts)
    ]
    longest = min(max(map(len, points.names)), 24)
    columns: list[tuple[str, float, list[str]]] = [
        (tr("Stop"), 4, [str(stop + 1) for stop in range(len(order))]),
        (
            tr("Detector"),
            max(7, longest),
            [_plain(points.names[detector], 24) for detector in order],
        ),
    ]
    if sheet_of.max() >= 0:
        columns.append((tr("Sheet"), 5, [_sheet_name(sheet + 1) for sheet in sheet_of]))
    heading = tr("Stops {0} to {1}")
    if points.blocks is not None and points.usage is not None:
        spans = [occasion_span(points.usage[[detector]]) for detector in order]
        columns.append((tr("Occasions"), 9, spans))
        heading = (
            tr("Block {2}, stops {0} to {1}") if block else tr("Staying put, stops {0} to {1}")
        )
    if pack.to_degrees is not None:
        for title, degrees in zip((tr("Latitude"), tr("Longitude")), points.degrees[order].T[::-1]):
            columns.append((title, 9.5, [f"{value:.6f}" for value in degrees]))
    for title, metres in zip((tr("Easting"), tr("Northing")), xy.T):
        columns.append((title, 7.5, [f"{value:.0f}" for value in metres]))
    columns.append((tr("From the last"), 12, legs))
    columns += [(tr("Date and time"), 13, []), (tr("Device"), 7, []), (tr("Notes"), 22, [])]
    edges = np.cumsum([0, *(width for _, width, _ in columns)])
    for first in range(0, len(order), _ROWS):
        rows = min(_ROWS, len(order) - first)
        figure = _page(pack, heading.format(first + 1, first + rows, block))
        axes = figure.add_axes([0.08, 0.07, 0.86, 0.84], xlim=(0, edges[-1]), ylim=(_ROWS + 1, 0))
        axes.axis("off")
        rule = {"color": palette.GREY, "linewidth": 0.5, "clip_on": False}
        axes.hlines(range(rows + 2), 0, edges[-1], **rule)
        axes.vlines(edges, 0, rows + 1, **rule)
        for column, (title, _, cells) in enumerate(columns):
            for row, text in enumerate([title, *cells[first : first + rows]]):
                weight = "bold" if not row or column == 1 else "normal"
                axes.text(edges[column] + 0.4, row + 0.55, text, size=8, va="center", weight=weight)
        yield figure


def field_pack(pack: FieldPack, progress: Progress) -> bytes:
    """Draws the overview, the walking sheets and the table, and returns the PDF's bytes."""
    xy, region = pack.points.xy[pack.points.route], pack.overlays.region
    whole = overview(bounds_of(np.vstack([xy, *([region.bounds] if region else [])])), _MAP)
    sheets, sheet_of = walking_sheets(xy, whole, _MAP)
    rounds = pack.points.rounds

    def pages() -> Iterator[Figure]:
        yield _map_page(pack, tr("Overview"), whole, sheets)
        for number, sheet in enumerate(sheets, 1):
            yield _map_page(pack, tr("Sheet {0}").format(_sheet_name(number)), sheet)
        for block in rounds:
            yield from _table_pages(pack, block, sheet_of)

    buffer = io.BytesIO()
    page_count = 1 + len(sheets) + sum(math.ceil(len(stops) / _ROWS) for stops in rounds.values())
    # TrueType keeps the text searchable.
    with drawing, rc_context({"pdf.fonttype": 42}), PdfPages(buffer) as pdf:
        for number, figure in enumerate(pages(), 1):
            progress.update(number / page_count)
            figure.text(0.94, 0.035, f"{number} / {page_count}", size=7.5, ha="right")
            pdf.savefig(figure)
    return buffer.getvalue()


def unprintable(names: Sequence[str]) -> list[str]:
    """Returns the names that the PDF's font cannot show, or that look alike once shortened."""
    known = get_font(findfont(FontProperties())).get_charmap()
    shown = Counter(_plain(name, _ON_MAP) for name in names)
    return [
        name
        for name in names
        if shown[_plain(name, _ON_MAP)] > 1
        or not all(ord(character) in known or character.isspace() for character in name)
    ]
