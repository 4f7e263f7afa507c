"""Symbols for the layer that sets a plan against what the team did."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsRendererCategory,
    QgsSymbolLayer,
    QgsVectorLayer,
)

from ..core.plots import palette
from ..core.plots.statuses import LOOKS
from .styles import label_with, marker

_SHAPES = {
    "o": ("circle", 2.4, 0),
    "D": ("diamond", 4.4, 0),
    "X": ("cross_fill", 4.6, 45),
    "v": ("equilateral_triangle", 4.8, 180),
    "P": ("cross_fill", 4.6, 0),
    "s": ("square", 3.0, 0),
    "^": ("equilateral_triangle", 4.8, 0),
}
_PLANNED = 'make_point("planned_x", "planned_y")'


def _generated(kind: str, expression: str, symbol: object) -> QgsSymbolLayer:
    geometry = f'if("moved_m" > 0, {expression}, NULL)'
    made = QgsGeometryGeneratorSymbolLayer.create(
        {"geometryModifier": geometry, "SymbolType": kind}
    )
    made.setSubSymbol(symbol)
    return made


def changes(layer: QgsVectorLayer, labels: Mapping[str, str]) -> None:
    """Styles sites by status, with a line from where each was planned. `labels` are by status."""
    categories = []
    for status, label in labels.items():
        colour, look = LOOKS[status]
        shape, size, angle = _SHAPES[look]
        symbol = marker(colour, size, shape)
        symbol.setAngle(angle)
        if status in ("moved", "lost"):
            line = QgsLineSymbol.createSimple({"color": colour, "width": "0.5"})
            origin = marker("white", 1.8, edge=palette.FIXED)
            symbol.insertSymbolLayer(0, _generated("Marker", _PLANNED, origin))
            symbol.insertSymbolLayer(
                0, _generated("Line", f"make_line({_PLANNED}, $geometry)", line)
            )
        categories.append(QgsRendererCategory(status, symbol, label))
    layer.setRenderer(QgsCategorizedSymbolRenderer("status", categories))
    label_with(layer, "label")
