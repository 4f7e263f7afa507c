"""Maps in the working CRS, with axes in kilometres from the south-western corner."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ...core.arrays import Array
from ...core.assessment.assess import Assessment
from ...core.geometry.area import Polygons, bounds_of
from ...core.geometry.lattice import Lattice
from ...core.model.landscape import Landscape
from ...core.text import tr
from .. import palette
from .canvas import add_legend, new_figure


class Map:
    """Draws metric coordinates on one pair of axes."""

    def __init__(self, axes: Any, bounds: Array) -> None:
        self.axes, self._origin = axes, bounds[0]
        size = np.maximum(bounds[1] - bounds[0], 1.0)
        self._unit, name = (1000.0, "km") if size.max() > 3000 else (1.0, "m")
        axes.set_xlim(0, size[0] / self._unit)
        axes.set_ylim(0, size[1] / self._unit)
        axes.set_aspect("equal")
        axes.set_xlabel(tr("East ({0})").format(name))
        axes.set_ylabel(tr("North ({0})").format(name))

    @classmethod
    def single(cls, bounds: Array) -> tuple[Figure, Map]:
        width, height = np.maximum(bounds[1] - bounds[0], 1.0)
        figure, (axes,) = new_figure(7.6, float(np.clip(6.1 * height / width + 0.9, 2.8, 6.8)))
        return figure, cls(axes, bounds)

    def local(self, xy: Array) -> Array:
        return (xy - self._origin) / self._unit

    def cells(
        self, landscape: Landscape, values: Array, ramp: Sequence[str], top: float, label: str = ""
    ) -> None:
        lattice = Lattice.round_cells(landscape.xy, landscape.cell_size)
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

    def outline(self, region: Polygons | None) -> None:
        if region is not None:
            rings = [self.local(ring) for ring in region.paths]
            self.axes.add_collection(LineCollection(rings, colors=palette.FIXED, linewidths=0.8))

    def points(self, xy: Array, colour: str, label: str = "", marker: str = "o") -> None:
        size = float(np.clip(2400 / max(len(xy), 1), 4, 30))
        style = {"c": colour, "marker": marker, "edgecolors": "white", "linewidths": size / 45}
        self.axes.scatter(*self.local(xy).T, s=size, label=label or None, zorder=3, **style)

    def legend(self) -> None:
        add_legend(self.axes, loc="lower left", bbox_to_anchor=(0, 1), ncol=3, borderaxespad=0.2)


def survey_bounds(landscape: Landscape, detectors: Array) -> Array:
    return bounds_of(np.vstack([landscape.xy, detectors]), landscape.cell_size)


def coverage_map(assessment: Assessment, region: Polygons | None, fixed: int = 0) -> Figure:
    landscape, xy = assessment.landscape, assessment.detectors.xy
    figure, view = Map.single(survey_bounds(landscape, xy))
    label = tr("Chance that an animal\ncentred here is detected")
    view.cells(landscape, assessment.worst.counts.coverage, palette.COVERAGE_RAMP, 1.0, label)
    view.outline(region)
    if fixed:
        view.points(xy[:fixed], palette.FIXED, tr("Already in place"), "s")
    view.points(xy[fixed:], palette.DETECTOR, tr("New detector") if fixed else tr("Detector"))
    view.legend()
    return figure
