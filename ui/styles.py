"""Symbols for output layers."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsDataDefinedSizeLegend,
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRenderContext,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor, QPainter

from ..core.plots import palette
from ..core.text import number, tr
from . import compat
from .labels import label_with

WORTH_VARIABLE = "scr_design_worth"
WORTH = (
    f"if(length(@{WORTH_VARIABLE}) > 0, "
    f'map_get(from_json(@{WORTH_VARIABLE}), to_string("id")), "worth")'
)
"""The expression for a detector's worth: as `show_worth` last gave it, or else from its field."""
_ROUND_WORTH = np.outer(10.0 ** np.arange(-5, 0), [1, 2, 3, 4, 6, 8]).ravel()
_CONTOURS = 0.1, 0.5, 0.9
_SMALLEST, _LARGEST = 1.6, 4.6  # mm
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


def _block_name(block: int) -> str:
    return tr("Block {0}").format(block) if block else tr("In no block")


def detectors(layer: QgsVectorLayer, some_fixed: bool = False, blocks: Sequence[int] = ()) -> None:
    """Styles detectors, labelled by id, and sized by their worth if the layer has that field.

    Each of any `blocks` has a colour. With `some_fixed`, those already in place are squares.
    """
    kinds: list[tuple[Any, QgsMarkerSymbol, str]] = []
    for block in blocks:
        colour, shape = palette.block(block)
        kinds.append((str(block), marker(colour, *_MARKERS[shape]), _block_name(block)))
    if some_fixed:
        in_place = QgsFeatureRequest().setFilterExpression('"new" = 0')
        their_blocks = [point["block"] for point in layer.getFeatures(in_place) if blocks]
        for block in (block for block in blocks if block in their_blocks):
            square = marker(palette.block(block)[0], *_MARKERS["s"], edge=palette.FIXED)
            kinds.append((f"{block}fixed", square, tr("Block {0}, already in place").format(block)))
        if not blocks or any(block not in blocks for block in their_blocks):
            kinds.append(("fixed", marker(palette.FIXED, *_MARKERS["s"]), tr("Already in place")))
    rest = marker(palette.GREY if blocks else palette.DETECTOR, 2.8)
    renderer = QgsSingleSymbolRenderer(rest.clone())
    if kinds:
        # The empty value takes all others, such as detectors that the user adds by hand.
        kinds.append((None, rest, _block_name(0) if blocks else tr("New")))
        parts = ['"block"'] * bool(blocks) + ["""if("new" = 0, 'fixed', '')"""] * some_fixed
        categories = [QgsRendererCategory(*kind) for kind in kinds]
        renderer = QgsCategorizedSymbolRenderer(f"concat({', '.join(parts)})", categories)
        renderer.setSourceSymbol(marker(palette.PALE, 2.8, edge=palette.FIXED))
    if "worth" in layer.fields().names():
        _size_by_worth(renderer, _worth_in_field(layer))
    layer.setRenderer(renderer)
    label_with(layer, "id")


def show_worth(layer: QgsVectorLayer, worth: Mapping[Any, float] | None) -> None:
    """Draws detectors by this `worth`, given by id, in place of their field. None goes back to it.

    A style that the user has chosen instead is left as it is.
    """
    if worth is None:
        QgsExpressionContextUtils.setLayerVariable(layer, WORTH_VARIABLE, "")
        values = _worth_in_field(layer)
    else:
        known = {str(name): float(value) for name, value in worth.items() if np.isfinite(value)}
        QgsExpressionContextUtils.setLayerVariable(layer, WORTH_VARIABLE, json.dumps(known))
        values = list(known.values())
    sizes = _sizes_of(layer.renderer())
    if sizes and all(WORTH in size for size in sizes) and sizes != {_size_up_to(_top(values))}:
        renderer = layer.renderer().clone()
        _size_by_worth(renderer, values)
        layer.setRenderer(renderer)
    layer.triggerRepaint()


def _worth_in_field(layer: QgsVectorLayer) -> list[float]:
    index = layer.fields().indexOf("worth")
    request = QgsFeatureRequest().setSubsetOfAttributes([index])
    values = [point[index] for point in layer.getFeatures(request)] if index >= 0 else []
    return [value for value in values if isinstance(value, float)]


def _top(worth: Sequence[float]) -> float:
    """Returns the round worth at which symbols stop growing, so that one cannot dwarf the rest."""
    high = np.quantile(worth, 0.9) if len(worth) else 0.01
    return float(_ROUND_WORTH[np.searchsorted(_ROUND_WORTH[:-1], high)])


def _size_up_to(top: float) -> str:
    return f"coalesce(scale_linear({WORTH}, 0, {top:g}, {_SMALLEST}, {_LARGEST}), 2.8)"


def _sizes_of(renderer: Any) -> set[str]:
    """Returns the expressions that size the symbols of a renderer that has a legend of sizes."""
    if not getattr(renderer, "dataDefinedSizeLegend", lambda: None)():
        return set()
    return {size.dataDefinedSize().asExpression() for size in renderer.symbols(QgsRenderContext())}


def _size_by_worth(renderer: Any, worth: Sequence[float]) -> None:
    top = _top(worth)
    for symbol in renderer.symbols(QgsRenderContext()):
        symbol.setDataDefinedSize(QgsProperty.fromExpression(_size_up_to(top)))
    legend = QgsDataDefinedSizeLegend()
    legend.setTitle(tr("If lost, error (%) rises by about"))
    legend.setClasses(
        [
            QgsDataDefinedSizeLegend.SizeClass(_SMALLEST, tr("0 or less")),
            QgsDataDefinedSizeLegend.SizeClass((_SMALLEST + _LARGEST) / 2, f"{50 * top:g}"),
            QgsDataDefinedSizeLegend.SizeClass(_LARGEST, tr("{0:g} or more").format(100 * top)),
        ]
    )
    renderer.setDataDefinedSizeLegend(legend)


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


def colour_ramp(colours: Sequence[str]) -> QgsGradientColorRamp:
    """Returns a ramp through evenly spaced colours."""
    first, *middle, last = (QColor(colour) for colour in colours)
    stops = [
        QgsGradientStop((i + 1) / (len(middle) + 1), colour) for i, colour in enumerate(middle)
    ]
    return QgsGradientColorRamp(first, last, False, stops)


def _shade(layer: QgsRasterLayer, items: list[Any]) -> QgsColorRampShader:
    """Colours a raster's first band by these items, from zero to the value of the last."""
    top = items[-1].value
    colours = QgsColorRampShader(0, top)
    colours.setColorRampItemList(items)
    colours.setSourceColorRamp(colours.createColorRamp())
    shader = QgsRasterShader(0, top)
    shader.setRasterShaderFunction(colours)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(0)
    renderer.setClassificationMax(top)
    layer.setRenderer(renderer)
    return colours


def surface(layer: QgsRasterLayer, ramp: QgsGradientColorRamp, top: float) -> None:
    """Colours a raster's first band from zero to `top`, with a continuous legend."""
    items = [
        QgsColorRampShader.ColorRampItem(top * i / 4, ramp.color(i / 4), f"{top * i / 4:.3g}")
        for i in range(5)
    ]
    _shade(layer, items)
    layer.renderer().setOpacity(0.75)


def coverage(layer: QgsRasterLayer) -> None:
    """Styles a raster of the chance of detection as a smooth tint, through which all else shows.

    The contours are steps in its colours, so they follow whatever the file holds.
    """
    ramp, items = colour_ramp(palette.COVERAGE_TINT), []
    edges = 0.0, *_CONTOURS, 1.0
    # The colour changes twice as much at a contour as it does across the band before it.
    shades = np.linspace(0, 1, 3 * len(edges) - 4)
    for band, (low, high) in enumerate(zip(edges, edges[1:])):
        for value, shade in ((low + 1e-3 * bool(band), 3 * band), (high, 3 * band + 1)):
            colour = ramp.color(float(shades[shade]))
            items.append(QgsColorRampShader.ColorRampItem(value, colour, f"{value:.0%}"))
    legend = QgsColorRampLegendNodeSettings()
    legend.setMinimumLabel("0%")
    legend.setMaximumLabel(tr("100%, with steps at {0:.0%}, {1:.0%}, {2:.0%}").format(*_CONTOURS))
    _shade(layer, items).setLegendSettings(legend)
    _as_tint(layer)


def _as_tint(layer: QgsRasterLayer) -> None:
    layer.setBlendMode(QPainter.CompositionMode.CompositionMode_Multiply)
    compat.interpolate_values(layer)


def weight(layer: QgsRasterLayer) -> None:
    """Styles a raster of the ground's relative weight in the estimate, where 1 is neutral."""
    surface(layer, colour_ramp(palette.WEIGHT_RAMP), 2.0)


def route(layer: QgsVectorLayer, blocks: Sequence[int] = ()) -> None:
    """Styles lines as visiting routes, in the colours of any `blocks`."""
    line = QgsLineSymbol.createSimple({"line_color": palette.BLUE, "line_width": "0.6"})
    layer.setRenderer(QgsSingleSymbolRenderer(line))
    if blocks:
        kinds = [(str(n), _block_name(n), palette.block(n)[0], "0.6", "solid") for n in blocks]
        _line_categories(layer, "block", *kinds)


def _line_categories(layer: QgsVectorLayer, field: str, *kinds: tuple[str, ...]) -> None:
    """Each of `kinds` is a value of the field, its label, and a colour, width and line style."""
    keys = "line_color", "line_width", "line_style"
    categories = [
        QgsRendererCategory(value, QgsLineSymbol.createSimple(dict(zip(keys, look))), label)
        for value, label, *look in kinds
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))


def legs(layer: QgsVectorLayer, blocks: Sequence[int] = ()) -> None:
    """Styles the legs of a round by whether they are driven or walked, and by any `blocks`."""
    modes = ("drive", tr("Driven"), "0.9", "solid"), ("walk", tr("Walked"), "0.4", "dash")
    kinds = [
        (f"{block}{mode}", f"{_block_name(block)}: {label.lower()}", palette.block(block)[0], *look)
        for block in blocks
        for mode, label, *look in modes
    ] or [(mode, label, palette.FIXED, *look) for mode, label, *look in modes]
    _line_categories(layer, 'concat("block", "mode")' if blocks else "mode", *kinds)


def road_faults(layer: QgsVectorLayer) -> None:
    """Styles the roads that do not meet the rest, and the gaps that were left open."""
    loose = "loose", tr("Loose road"), palette.ALARM, "0.6", "dot"
    _line_categories(layer, "fault", loose, ("gap", tr("Gap"), palette.ALARM, "2.5", "solid"))


def abundance(layer: QgsRasterLayer, top: float) -> None:
    """Styles a raster of the animals in each cell, from 0 to `top`."""
    surface(layer, colour_ramp(palette.ABUNDANCE_RAMP), top)
    layer.renderer().setOpacity(0.55)
    _as_tint(layer)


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
    label_with(layer, "id", palette.BLUE)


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
