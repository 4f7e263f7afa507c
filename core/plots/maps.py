"""Maps in the working plane, with real coordinates, a scale bar and north."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from ..arrays import Array
from ..assessment.assess import Assessment
from ..field.blocks import Blocks
from ..geometry.area import Lines, Polygons, bounds_of
from ..geometry.lattice import Lattice
from ..model.landscape import Landscape
from ..text import tr
from . import palette
from .canvas import WIDTH, blank_figure, in_percent, safe_label, text_size
from .graticule import STRIP, Graticule
from .labels import LabelRoom
from .overlays import Overlays

_MOST_NAMED = 200
_MOST_BLOCKS_NAMED = 12
_NOTABLE_CHANCE = 0.02
_HALO = [withStroke(linewidth=1.8, foreground="white")]
_DPI = 150
# In inches. Fixed margins give the scale before anything is drawn, and spare a layout pass.
_LEFT, _BELOW, _ABOVE, _RIGHT, _FOOT = 0.36, 0.3, 0.28, 0.1, 0.24
_COLOUR_BAR, _LEGEND_ROW = 1.1, 0.21


class Map:
    """Draws metric coordinates on one pair of axes."""

    def __init__(self, axes: Any, bounds: Array) -> None:
        """The axes must already have their place in the figure, in the shape of `bounds`."""
        self.axes, self._origin = axes, bounds[0]
        axes.set(xlim=bounds[:, 0], ylim=bounds[:, 1], aspect="equal")
        corner = 72 * axes.get_position().size * axes.figure.get_size_inches()
        self.scale = float(corner[0] / np.ptp(bounds[:, 0]))
        """Points on paper to the metre."""
        self._room = LabelRoom(np.array([0, STRIP]), corner)

    @classmethod
    def panels(
        cls,
        bounds: Array,
        crs: str,
        count: int = 1,
        columns: int = 1,
        tallest: float = 6.6,
        has_colour_bar: bool = False,
    ) -> tuple[Figure, list[Map]]:
        """Returns a figure with so many maps of `bounds`, each at most `tallest` inches high."""
        beside = _LEFT + (_COLOUR_BAR if has_colour_bar else _RIGHT)
        widest, strip = WIDTH / columns - beside, STRIP / 72
        extent = np.maximum(bounds[1] - bounds[0], 1.0)
        inches_per_metre = min(widest / extent[0], (tallest - strip) / extent[1])
        size = np.maximum(extent * inches_per_metre, [0.55 * widest, 1.3])
        shown = bounds.mean(axis=0) + np.outer([-0.5, 0.5], size / inches_per_metre)
        shown[0, 1] -= strip / inches_per_metre
        size[1] += strip
        step, rows = size + np.array([beside, _BELOW + _ABOVE]), math.ceil(count / columns)
        whole = np.array([WIDTH, rows * step[1] + _FOOT])
        figure, graticule = blank_figure(WIDTH, whole[1], _DPI), Graticule(crs)
        first = np.array([(WIDTH - columns * step[0]) / 2 + _LEFT, _FOOT + _BELOW])
        views = []
        for row, column in (divmod(at, columns) for at in range(count)):
            corner = first + step * [column, rows - 1 - row]
            axes = figure.add_axes([*corner / whole, *size / whole])
            axes.tick_params(labelsize=8, color=palette.GREY)
            for spine in axes.spines.values():
                spine.set_color(palette.GREY)
            views.append(cls(axes, shown))
            graticule.draw(axes, shown, views[-1].scale)
        middle = (first[0] + ((columns - 1) * step[0] + size[0]) / 2, 0.1)
        style = {"size": 8.5, "ha": "center", "transform": figure.dpi_scale_trans}
        figure.text(*middle, safe_label(graticule.name, 90), **style)
        return figure, views

    @classmethod
    def single(cls, bounds: Array, crs: str, **shape: Any) -> tuple[Figure, Map]:
        """As `panels`, for one map."""
        figure, (view,) = cls.panels(bounds, crs, **shape)
        return figure, view

    def cells(self, landscape: Landscape, values: Array, ramp: Sequence[str], top: float) -> Any:
        """Colours each mask cell by its value, from 0 to `top`, and returns the image."""
        lattice = Lattice.around_cells(landscape.xy, landscape.cell_size)
        return self.axes.imshow(
            lattice.paint(landscape.xy, values),
            origin="lower",
            extent=lattice.bounds.T.ravel(),
            cmap=LinearSegmentedColormap.from_list("", ramp),
            vmin=0,
            vmax=top,
            interpolation="nearest",
        )

    def colour_bar(self, coloured: Any, label: str) -> Any:
        """Adds and returns a key to the colours of an image or of points, right of the map."""
        figure, box = self.axes.figure, self.axes.get_position()
        inch = 1 / figure.get_figwidth()
        place = box.x1 + 0.12 * inch, box.y0 + 0.12 * box.height, 0.15 * inch, 0.76 * box.height
        bar = figure.colorbar(coloured, cax=figure.add_axes(place))
        bar.set_label(label, size=9)
        bar.ax.tick_params(labelsize=8)
        return bar

    def overlay(self, overlays: Overlays) -> None:
        """Draws the strata, boundary, roads, non-habitat and no-go areas that there are."""
        self.lines(overlays.cells, color=palette.GREY, linewidth=0.5, label=tr("Cells"))
        self.fill(
            overlays.unusable_cells, color=palette.GREY, alpha=0.4, label=tr("No usable site")
        )
        for stratum in overlays.strata:
            self.lines(stratum, color=palette.GREY, linewidth=0.6)
        self.lines(overlays.region, color=palette.FIXED, linewidth=0.8, label=tr("Boundary"))
        if overlays.roads is not overlays.access:
            self.lines(overlays.roads, color=palette.EARTH, linewidth=0.8, label=tr("Road"))
        self.lines(overlays.access, color=palette.EARTH, linestyle="--", label=tr("Road or trail"))
        self.fill(overlays.non_habitat, fc=palette.PALE, ec=palette.GREY, label=tr("Non-habitat"))
        self.fill(
            overlays.excluded, fill=False, hatch="////", color=palette.PINK, label=tr("No-go")
        )

    def fill(self, polygons: Polygons | None, **style: Any) -> None:
        """Draws the polygons, if any. `style` goes to matplotlib's `PathPatch`."""
        if polygons is not None:
            rings = [Path(ring, closed=True) for ring in polygons.paths]
            self.axes.add_patch(PathPatch(Path.make_compound_path(*rings), linewidth=0.8, **style))

    def names(self, xy: Array, names: Sequence[str], **style: Any) -> None:
        """Writes a name beside each point, where there is room. Draw all the markers first."""
        size = 8 if len(xy) <= 60 else 6.5
        for place, name in zip(xy, names) if len(xy) <= _MOST_NAMED else ():
            self.label(place[None], safe_label(name, 12), size, path_effects=_HALO, **style)

    def label(self, places: Array, text: str, size: float, pad: float = 1.0, **style: Any) -> None:
        """Writes `text` beside the first of the `places` that has room for it and its `pad`."""
        box = text_size(text, size) + 2 * pad
        for place in places:
            if (centre := self._room.claim((place - self._origin) * self.scale, box)) is not None:
                x, y = self._origin + centre / self.scale
                self.axes.text(x, y, text, size=size, ha="center", va="center", zorder=5, **style)
                return

    def keep_clear(self, xy: Array) -> None:
        """Keeps labels off the markers at these points."""
        self._room.avoid((xy - self._origin) * self.scale)

    def lines(self, lines: Lines | None, **style: Any) -> None:
        """Draws the lines, if any. `style` goes to matplotlib's `LineCollection`."""
        if lines is not None:
            self.axes.add_collection(LineCollection(lines.paths, **style))

    def points(
        self, xy: Array, colour: str, label: str = "", marker: str = "o", largest: float = 30
    ) -> None:
        """Draws points with an area of at most `largest` pt², and smaller if there are many."""
        size = float(np.clip(2400 / max(len(xy), 1), 4, largest))
        style = {
            "c": colour,
            "marker": marker,
            "edgecolors": "white",
            "linewidths": min(size / 45, 0.7),
        }
        self.axes.scatter(*xy.T, s=size, label=label or None, zorder=3, **style)
        self.keep_clear(xy)

    def blocks(self, xy: Array, numbers: Array, largest: float = 30) -> None:
        """Draws each block's sites in a colour and shape of their own. Block 0 stays put."""
        largest = float(np.clip(2400 / max(len(xy), 1), 12, largest))
        for number in np.unique(numbers).tolist():
            colour, marker = palette.block(number)
            label = tr("Block {0}").format(number) if number else tr("Stays put")
            is_named = number <= _MOST_BLOCKS_NAMED
            self.points(xy[numbers == number], colour, label * is_named, marker, largest)


def add_key(figure: Figure, columns: int = 4) -> None:
    """Makes a figure of maps taller, and puts there one legend for all that they show."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= zip(labels, handles)
    if not entries:
        return
    height = figure.get_figheight()
    room = _LEGEND_ROW * math.ceil(len(entries) / columns) + 0.12
    taller = height + room - (0 if figure.axes[0].get_title() else _ABOVE - 0.05)
    boxes = [axes.get_position().bounds for axes in figure.axes]
    figure.set_size_inches(WIDTH, taller)
    for axes, box in zip(figure.axes, boxes):
        axes.set_position(box * np.array([1, height / taller] * 2))
    style = {"frameon": False, "fontsize": 9, "columnspacing": 1.2, "handletextpad": 0.5}
    figure.legend(entries.values(), entries, loc="upper center", ncol=columns, **style)


def survey_bounds(layouts: Sequence[Assessment]) -> Array:
    """Returns bounds that hold the region, the detectors and the ground that they cover."""
    landscape = layouts[0].landscape
    coverage = np.max([layout.worst.counts.coverage for layout in layouts], axis=0)
    cells = landscape.xy[landscape.inside | (coverage > _NOTABLE_CHANCE)]
    return bounds_of(
        np.vstack([cells, *(layout.xy for layout in layouts)]), 2 * landscape.cell_size
    )


def coverage_map(
    assessment: Assessment,
    overlays: Overlays,
    fixed: int,
    names: Sequence[str],
    blocks: Blocks | None = None,
) -> Figure:
    """Maps the chance of detecting an animal centred in each cell, with the named detectors.

    The first `fixed` detectors are shown as already in place.
    """
    landscape, xy = assessment.landscape, assessment.detectors.xy
    figure, view = Map.single(survey_bounds([assessment]), overlays.crs, has_colour_bar=True)
    image = view.cells(landscape, assessment.worst.counts.coverage, palette.COVERAGE_RAMP, 1.0)
    in_percent(
        view.colour_bar(image, tr("Chance of detecting an\nanimal that lives here")).ax.yaxis
    )
    view.overlay(overlays)
    if blocks is not None:
        view.blocks(xy, blocks.number)
    else:
        if fixed:
            view.points(xy[:fixed], palette.FIXED, tr("Already in place"), "s")
        view.points(xy[fixed:], palette.DETECTOR, tr("New detector") if fixed else tr("Detector"))
    view.names(xy, names)
    add_key(figure)
    return figure


def weight_map(assessment: Assessment, overlays: Overlays) -> Figure:
    """Maps each place's share of the density estimate, over its share of the region's animals."""
    landscape, xy = assessment.landscape, assessment.xy
    bounds = survey_bounds([assessment])
    figure, view = Map.single(bounds, overlays.crs, tallest=4.4, has_colour_bar=True)
    ratio = np.where(landscape.inside, assessment.weight_ratio, np.nan)
    image = view.cells(landscape, ratio, palette.WEIGHT_RAMP, 2.0)
    bar = view.colour_bar(image, "")
    bar.set_ticks([0, 0.5, 1, 2])
    bar.set_ticklabels(
        [tr("Not\nsampled"), tr("Half its\nshare"), tr("Its fair\nshare"), tr("Twice,\nor more")]
    )
    view.overlay(overlays)
    view.points(xy, palette.FIXED, tr("Detector"), largest=12)
    add_key(figure)
    return figure


def coverage_maps(
    layouts: Sequence[tuple[str, Assessment, Blocks | None]], overlays: Overlays
) -> Figure:
    """Draws a small map of the chance of detection for each named layout, on the same bounds."""
    landscape = layouts[0][1].landscape
    bounds = survey_bounds([layout for _, layout, _ in layouts])
    figure, views = Map.panels(bounds, overlays.crs, len(layouts), min(len(layouts), 2), 3.6)
    for view, (name, assessment, blocks) in zip(views, layouts):
        view.cells(landscape, assessment.worst.counts.coverage, palette.COVERAGE_RAMP, 1.0)
        view.overlay(overlays)
        if blocks is None:
            view.points(assessment.xy, palette.DETECTOR, tr("Detector"), largest=12)
        else:
            view.blocks(assessment.xy, blocks.number, 12)
        view.axes.set_title(safe_label(name), fontsize=10)
    add_key(figure, 5)
    return figure
