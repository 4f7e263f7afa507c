"""What the panel draws over the map: rings round detectors, a rug's gap, and stations."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtGui import QColor

from ...core.arrays import Array
from ...core.plots import palette
from ...ui import compat

_CLEAR = QColor(0, 0, 0, 0)


class MapMarks:
    """Marks on a map canvas, which are no part of the project."""

    def __init__(self, canvas: Any) -> None:
        self._canvas = canvas
        self.rings = QgsRubberBand(canvas, compat.POINT_GEOMETRY)
        self.rings.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
        self.rings.setIconSize(24)
        self.rings.setWidth(3)
        self.rings.setStrokeColor(QColor(palette.ALARM))
        self.rings.setFillColor(_CLEAR)
        self.ground, shade = QgsRubberBand(canvas, compat.POLYGON_GEOMETRY), QColor(palette.GAP)
        shade.setAlpha(150)
        self.ground.setFillColor(shade)
        self.ground.setStrokeColor(_CLEAR)
        self.stations = QgsRubberBand(canvas, compat.POINT_GEOMETRY)
        self.stations.setIcon(QgsRubberBand.IconType.ICON_FULL_DIAMOND)
        self.stations.setIconSize(11)
        self.stations.setColor(QColor(palette.PURPLE))

    def plot(
        self, xy: Array | Sequence[Any] = (), crs: Any = None, brings_into_view: bool = False
    ) -> None:
        """Marks these stations, and no others."""
        self.stations.reset(compat.POINT_GEOMETRY)
        if len(xy):
            points = QgsGeometry.fromMultiPointXY([QgsPointXY(x, y) for x, y in xy])
            self.stations.addGeometry(points, crs)
            extent = self.stations.asGeometry().boundingBox()
            if (
                brings_into_view
                and self.stations.size()
                and not self._canvas.extent().contains(extent)
            ):
                extent.scale(1.2)
                self._canvas.zoomToFeatureExtent(extent)

    def ring(self, points: Sequence[str] = (), layer: Any = None) -> None:
        """Rings these points, given as WKT in the layer's CRS, and no others."""
        self.rings.reset(compat.POINT_GEOMETRY)
        for point in points:
            self.rings.addGeometry(QgsGeometry.fromWkt(point), layer)

    def shade(self, strips: Array | Sequence[Any] = (), crs: Any = None) -> None:
        """Shades these rectangles, each its west, south, east and north, and no others."""
        self.ground.reset(compat.POLYGON_GEOMETRY)
        if len(strips):
            parts = [QgsGeometry.fromRect(QgsRectangle(*strip)) for strip in strips]
            self.ground.addGeometry(QgsGeometry.collectGeometry(parts), crs)

    def remove(self) -> None:
        """Takes the marks off the canvas for good."""
        for band in (self.rings, self.ground, self.stations):
            self._canvas.scene().removeItem(band)
