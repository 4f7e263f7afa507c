"""Symbols for output layers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from ..core.plots import palette
from ..core.text import number, tr

_MOST_LABELLED = 150
_MARKERS = {
    "o": (2.8, "circle"),
    "^": (3.4, "triangle"),
    "D": (3.4, "diamond"),
    "s": (2.6, "square"),
}


def marker(colour: str, size: float, shape: str = "circle", edge: str = "white") -> QgsMarkerSymbol:
    """Returns a point symbol, `size` millimetres wide."""
    return QgsMarkerSymbol.createSimple(
        {
            "name": shape,
            "color": colour,
            "size": str(size),
            "outline_color": edge,
            "outline_width": "0.3",
        }
    )


def label_with(layer: QgsVectorLayer, field: str) -> None:
    """Labels a layer by a field. The labels start switched off if there are many features."""
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text = QgsTextFormat()
    text.setSize(8)
    text.setBuffer(halo)
    settings = QgsPalLayerSettings()
    settings.fieldName = field
    settings.dist = 1.6
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(layer.featureCount() <= _MOST_LABELLED)


def detectors(layer: QgsVectorLayer, some_fixed: bool = False, blocks: Sequence[int] = ()) -> None:
    """Styles detectors, labelled by id. With `some_fixed`, those already in place differ.

    If there are `blocks`, it is those that differ.
    """
    new = marker(palette.DETECTOR, 2.8)
    if blocks:
        categories = []
        for block in (*blocks, 0):
            colour, shape = palette.block(block)
            label = tr("Block {0}").format(block) if block else tr("In no block")
            symbol = marker(colour, *_MARKERS[shape])
            categories.append(QgsRendererCategory(block or None, symbol, label))
        layer.setRenderer(QgsCategorizedSymbolRenderer("block", categories))
    elif some_fixed:
        categories = [
            QgsRendererCategory(0, marker(palette.FIXED, 2.6, "square"), tr("Already in place")),
            # The empty value takes all others, such as detectors that the user adds by hand.
            QgsRendererCategory(None, new, tr("New")),
        ]
        layer.setRenderer(QgsCategorizedSymbolRenderer("new", categories))
    else:
        layer.setRenderer(QgsSingleSymbolRenderer(new))
    label_with(layer, "id")


def lake(layer: QgsVectorLayer) -> None:
    """Styles polygons as water."""
    fill = {"color": palette.WATER, "outline_color": palette.BLUE, "outline_width": "0.2"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(fill)))


def no_go(layer: QgsVectorLayer) -> None:
    """Styles polygons as hatched no-go areas."""
    fill = {"style": "b_diagonal", "color": palette.PINK, "outline_color": palette.PINK}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(fill)))


def candidates(layer: QgsVectorLayer) -> None:
    """Styles candidate sites as small dots."""
    layer.setRenderer(QgsSingleSymbolRenderer(marker(palette.BLUE, 1.3)))


def mask(layer: QgsVectorLayer) -> None:
    """Styles mask cells by whether they are in the region or in the buffer."""
    categories = [
        QgsRendererCategory(1, marker(palette.GREEN, 1.3, "square"), tr("Habitat in the region")),
        QgsRendererCategory(None, marker(palette.GREY, 1.1, "square"), tr("Habitat in the buffer")),
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("in_region", categories))


def colour_ramp(colours: Sequence[str], fade_in: bool = False) -> QgsGradientColorRamp:
    """Returns a ramp through evenly spaced colours. With `fade_in`, it starts nearly clear."""
    first, *middle, last = (QColor(colour) for colour in colours)
    first.setAlpha(40 if fade_in else 255)
    stops = [
        QgsGradientStop((i + 1) / (len(middle) + 1), colour) for i, colour in enumerate(middle)
    ]
    return QgsGradientColorRamp(first, last, False, stops)


def surface(layer: QgsRasterLayer, ramp: QgsGradientColorRamp, top: float) -> None:
    """Colours a raster's first band from zero to `top`, with a continuous legend."""
    colours = QgsColorRampShader(0, top, ramp)
    colours.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(top * i / 4, ramp.color(i / 4), f"{top * i / 4:.3g}")
            for i in range(5)
        ]
    )
    shader = QgsRasterShader(0, top)
    shader.setRasterShaderFunction(colours)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(0)
    renderer.setClassificationMax(top)
    renderer.setOpacity(0.75)
    layer.setRenderer(renderer)


def coverage(layer: QgsRasterLayer) -> None:
    """Styles a raster of the chance of detection, from 0 to 1."""
    surface(layer, colour_ramp(palette.COVERAGE_RAMP, fade_in=True), 1.0)
    layer.renderer().setOpacity(0.45)  # The route lies over it, and the roads and base under it.


def weight(layer: QgsRasterLayer) -> None:
    """Styles a raster of the ground's relative weight in the estimate, where 1 is neutral."""
    surface(layer, colour_ramp(palette.WEIGHT_RAMP), 2.0)


def terrain(layer: QgsRasterLayer) -> None:
    """Styles the example's raster of ruggedness, from 0 to 100."""
    surface(layer, colour_ramp(palette.TERRAIN_RAMP), 100.0)


def outline(layer: QgsVectorLayer) -> None:
    """Styles polygons as a boundary without a fill."""
    edge = {"style": "no", "outline_color": palette.FIXED, "outline_width": "0.5"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(edge)))


def route(layer: QgsVectorLayer) -> None:
    """Styles a line as a visiting route."""
    line = QgsLineSymbol.createSimple({"line_color": palette.BLUE, "line_width": "0.6"})
    layer.setRenderer(QgsSingleSymbolRenderer(line))


def _line_categories(layer: QgsVectorLayer, field: str, *kinds: tuple[str, ...]) -> None:
    """Each of `kinds` is a value of the field, its label, and a colour, width and line style."""
    keys = "line_color", "line_width", "line_style"
    categories = [
        QgsRendererCategory(value, QgsLineSymbol.createSimple(dict(zip(keys, look))), label)
        for value, label, *look in kinds
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))


def legs(layer: QgsVectorLayer) -> None:
    """Styles the legs of a round by whether they are driven or walked."""
    driven = "drive", tr("Driven"), palette.FIXED, "0.9", "solid"
    _line_categories(layer, "mode", driven, ("walk", tr("Walked"), palette.FIXED, "0.4", "dash"))


def road_faults(layer: QgsVectorLayer) -> None:
    """Styles the roads that do not meet the rest, and the gaps that were left open."""
    loose = "loose", tr("Loose road"), palette.ALARM, "0.6", "dot"
    _line_categories(layer, "fault", loose, ("gap", tr("Gap"), palette.ALARM, "2.5", "solid"))


def abundance(layer: QgsRasterLayer, top: float) -> None:
    """Styles a raster of the animals in each cell, from 0 to `top`."""
    surface(layer, colour_ramp(palette.ABUNDANCE_RAMP), top)


def stations(layer: QgsVectorLayer) -> None:
    """Styles stations by whether they had detections, labelled by name."""
    categories = [
        QgsRendererCategory(0, marker(palette.GREY, 2.2), tr("No detection")),
        QgsRendererCategory(None, marker(palette.DETECTOR, 2.8), tr("Some detections")),
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("detections", categories))
    label_with(layer, "station")


def centres(layer: QgsVectorLayer) -> None:
    """Styles animals' activity centres, labelled by id."""
    layer.setRenderer(QgsSingleSymbolRenderer(marker(palette.BLUE, 2.8, "diamond")))
    label_with(layer, "id")


def _site_symbol(layer: QgsVectorLayer, colour: str) -> QgsSymbol:
    symbol = QgsSymbol.defaultSymbol(layer.geometryType())
    symbol.setColor(QColor(colour))
    if isinstance(symbol, QgsMarkerSymbol):
        symbol.setSize(3.2)
    else:
        symbol.setOpacity(0.8)
    return symbol


def phases(layer: QgsVectorLayer) -> None:
    """Styles the sites of a two-phase survey by whether they go to phase two."""
    categories = [
        QgsRendererCategory(value, _site_symbol(layer, colour), label)
        for value, colour, label in (
            ("phase two", palette.GREEN, tr("Phase two: run SCR")),
            ("index only", palette.PALE, tr("Index only")),
            ("no index", palette.AMBER, tr("No index")),
        )
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("status", categories))


def site_abundance(layer: QgsVectorLayer, top: float) -> None:
    """Colours sites by their abundance, in equal classes from 0 to `top`."""
    colours = palette.ABUNDANCE_RAMP
    edges = np.linspace(0, 1.0001 * top, len(colours) + 1).tolist()
    ranges = [
        QgsRendererRange(low, high, _site_symbol(layer, colour), f"{number(low)} – {number(high)}")
        for low, high, colour in zip(edges, edges[1:], colours)
    ]
    layer.setRenderer(QgsGraduatedSymbolRenderer("abundance", ranges))
