"""Symbols for the example's layers."""

from __future__ import annotations

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsHillshadeRenderer,
    QgsLineSymbol,
    QgsRasterLayer,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QPainter

from ..core.plots import palette
from ..core.text import tr
from .styles import colour_ramp, marker, surface


def terrain(layer: QgsRasterLayer) -> None:
    """Styles the raster of ruggedness, from 0 to 100."""
    surface(layer, colour_ramp(palette.TERRAIN_RAMP), 100.0)


def lake(layer: QgsVectorLayer) -> None:
    """Styles polygons as water."""
    fill = {"color": palette.WATER, "outline_color": palette.BLUE, "outline_width": "0.2"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(fill)))


def no_go(layer: QgsVectorLayer) -> None:
    """Styles polygons as hatched no-go areas."""
    fill = {"style": "b_diagonal", "color": palette.PINK, "outline_color": palette.PINK}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(fill)))


def outline(layer: QgsVectorLayer) -> None:
    """Styles polygons as a boundary without a fill."""
    edge = {"style": "no", "outline_color": palette.FIXED, "outline_width": "0.5"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(edge)))


def hillshade(layer: QgsRasterLayer) -> None:
    """Styles heights as a light shading, through which the layers below show."""
    renderer = QgsHillshadeRenderer(layer.dataProvider(), 1, 315, 45)
    renderer.setOpacity(0.45)
    layer.setRenderer(renderer)
    layer.brightnessFilter().setBrightness(60)  # Level ground is then nearly white.
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    layer.setBlendMode(QPainter.CompositionMode.CompositionMode_Multiply)


def roads(layer: QgsVectorLayer, speed_field: str) -> None:
    """Styles lines as tracks, roads and main roads, by their speed in km/h."""
    ranges = []
    for low, high, width, dashes, label in (
        (0, 20, 0.35, "dash", tr("Track")),
        (20, 40, 0.4, "solid", tr("Road")),
        (40, 200, 0.8, "solid", tr("Main road")),
    ):
        line = {"line_color": palette.EARTH, "line_width": str(width), "line_style": dashes}
        ranges.append(QgsRendererRange(low, high, QgsLineSymbol.createSimple(line), label))
    layer.setRenderer(QgsGraduatedSymbolRenderer(speed_field, ranges))


def camp(layer: QgsVectorLayer) -> None:
    """Styles points as tents."""
    layer.setRenderer(QgsSingleSymbolRenderer(marker(palette.FIXED, 4.5, "triangle")))
