"""Maps in the working CRS, with axes in kilometres from the south-western corner."""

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

from ..arrays import Array
from ..assessment.assess import Assessment
from ..field.blocks import Blocks
from ..geometry.area import Lines, Polygons, bounds_of
from ..geometry.lattice import Lattice
from ..geometry.spacing import nearest_gaps
from ..model.landscape import Landscape
from ..text import tr
from . import palette
from .canvas import legend_above, new_figure, safe_label
from .overlays import Overlays

_ROOM_FOR_A_NAME = 0.028  # of the map's width
_MOST_NAMED = 150
_MOST_BLOCKS_NAMED = 12


class Map:
    """Draws metric coordinates on one pair of axes."""

    def __init__(self, axes: Any, bounds: Array, in_coordinates: bool = False) -> None:
        """Without `in_coordinates`, the axes are distances from the south-western corner."""
        size = np.maximum(bounds[1] - bounds[0], 1.0)
        self.axes = axes
        self._origin = bounds[0] * (not in_coordinates)
        self._unit, name = (
            (1000.0, "km") if size.max() > 3000 and not in_coordinates else (1.0, "m")
        )
        low, high = self.local(np.array([bounds[0], bounds[0] + size]))
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        if not in_coordinates:
            axes.set(xlabel=tr("East ({0})").format(name), ylabel=tr("North ({0})").format(name))

    @classmethod
    def single(cls, bounds: Array, tallest: float = 6.8) -> tuple[Figure, Map]:
        """Returns a figure shaped to `bounds`, at most `tallest` inches high, and its one map."""
        width, height = np.maximum(bounds[1] - bounds[0], 1.0)
        figure, (axes,) = new_figure(7.6, float(np.clip(6.1 * height / width + 0.9, 2.8, tallest)))
        return figure, cls(axes, bounds)

    def local(self, xy: Array) -> Array:
        """Converts metric coordinates to those of the axes."""
        return (xy - self._origin) / self._unit

    def cells(
        self, landscape: Landscape, values: Array, ramp: Sequence[str], top: float, label: str = ""
    ) -> None:
        """Colours each mask cell by its value, from 0 to `top`. A `label` adds a colour bar."""
        lattice = Lattice.around_cells(landscape.xy, landscape.cell_size)
        image = self.axes.imshow(
            lattice.paint(landscape.xy, values),
            origin="lower",
            extent=self.local(lattice.bounds).T.ravel(),
            cmap=LinearSegmentedColormap.from_list("", ramp),
            vmin=0,
            vmax=top,
            interpolation="nearest",
        )
        if label:
            self.axes.figure.colorbar(image, ax=self.axes, shrink=0.7, label=label)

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
            rings = [Path(self.local(ring), closed=True) for ring in polygons.paths]
            self.axes.add_patch(PathPatch(Path.make_compound_path(*rings), linewidth=0.8, **style))

    def names(self, xy: Array, names: Sequence[str]) -> None:
        """Writes a name beside each point, unless there are too many, or it would hit another."""
        places = self.local(xy) if len(xy) <= _MOST_NAMED else np.empty((0, 2))
        room = _ROOM_FOR_A_NAME * np.ptp(self.axes.get_xlim())
        gaps = nearest_gaps(places) if len(places) > 1 else np.full(len(places), np.inf)
        # In a tight cluster only the outermost point, to the upper right, has room.
        for name, place, gap in zip(names, places, gaps):
            offsets = places - place
            if gap < room and np.any((np.hypot(*offsets.T) < 2 * room) & (offsets @ [1, 1.1] > 0)):
                continue
            style = {
                "textcoords": "offset points",
                "size": 7 if len(xy) <= 60 else 5.5,
                "zorder": 4,
            }
            self.axes.annotate(safe_label(name, 12), place, (3, 3), **style)

    def lines(self, lines: Lines | None, **style: Any) -> None:
        """Draws the lines, if any. `style` goes to matplotlib's `LineCollection`."""
        if lines is not None:
            paths = [self.local(path) for path in lines.paths]
            self.axes.add_collection(LineCollection(paths, **style))

    def points(
        self, xy: Array, colour: str, label: str = "", marker: str = "o", largest: float = 30
    ) -> None:
        """Draws points with an area of at most `largest` pt², and smaller if there are many."""
        size = float(np.clip(2400 / max(len(xy), 1), 4, largest))
        style = {"c": colour, "marker": marker, "edgecolors": "white", "linewidths": size / 45}
        self.axes.scatter(*self.local(xy).T, s=size, label=label or None, zorder=3, **style)

    def blocks(self, xy: Array, numbers: Array, largest: float = 30) -> None:
        """Draws each block's sites in a colour and shape of their own. Block 0 stays put."""
        largest = float(np.clip(2400 / max(len(xy), 1), 12, largest))
        for number in np.unique(numbers).tolist():
            colour, marker = palette.block(number)
            label = tr("Block {0}").format(number) if number else tr("Stays put")
            is_named = number <= _MOST_BLOCKS_NAMED
            self.points(xy[numbers == number], colour, label * is_named, marker, largest)


def survey_bounds(landscape: Landscape, detectors: Array) -> Array:
    """Returns bounds that hold the whole mask and all detectors."""
    return bounds_of(np.vstack([landscape.xy, detectors]), landscape.cell_size)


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
    figure, view = Map.single(survey_bounds(landscape, xy))
    label = tr("Chance that an animal\ncentred here is detected")
    view.cells(landscape, assessment.worst.counts.coverage, palette.COVERAGE_RAMP, 1.0, label)
    view.overlay(overlays)
    if blocks is not None:
        view.blocks(xy, blocks.number)
    else:
        if fixed:
            view.points(xy[:fixed], palette.FIXED, tr("Already in place"), "s")
        view.points(xy[fixed:], palette.DETECTOR, tr("New detector") if fixed else tr("Detector"))
    view.names(xy, names)
    legend_above(view.axes, 4)
    return figure


def weight_map(assessment: Assessment, overlays: Overlays) -> Figure:
    """Maps each place's share of the density estimate, over its share of the region's animals."""
    landscape, xy = assessment.landscape, assessment.xy
    figure, view = Map.single(survey_bounds(landscape, xy), 5.0)
    ratio = np.where(landscape.inside, assessment.weight_ratio, np.nan)
    view.cells(
        landscape,
        ratio,
        palette.WEIGHT_RAMP,
        2.0,
        tr("Share of the estimate ÷\nshare of the animals"),
    )
    view.overlay(overlays)
    view.points(xy, palette.FIXED, tr("Detector"), largest=12)
    legend_above(view.axes, 4)
    return figure


def coverage_maps(layouts: Sequence[tuple[str, Assessment]], overlays: Overlays) -> Figure:
    """Draws a small map of the chance of detection for each named layout, on the same bounds."""
    landscape, rows = layouts[0][1].landscape, math.ceil(len(layouts) / 2)
    bounds = survey_bounds(landscape, np.vstack([layout.detectors.xy for _, layout in layouts]))
    width, height = bounds[1] - bounds[0]
    panel_height = float(np.clip(3.1 * height / width + 0.9, 1.8, 3.8))
    figure, panels = new_figure(height=panel_height * rows, columns=2, rows=rows)
    for axes, (name, assessment) in zip(panels, layouts):
        view = Map(axes, bounds)
        view.cells(landscape, assessment.worst.counts.coverage, palette.COVERAGE_RAMP, 1.0)
        view.overlay(overlays)
        view.points(assessment.detectors.xy, palette.DETECTOR, largest=12)
        axes.set_title(safe_label(name), fontsize=10)
    for axes in panels[len(layouts) :]:
        axes.set_visible(False)
    return figure
