"""Symbols for the field pack's layers. Most change with the atlas's page."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMapLayer,
    QgsNullSymbolRenderer,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRasterLayer,
    QgsRuleBasedLabeling,
    QgsRuleBasedRenderer,
    QgsSingleBandGrayRenderer,
    QgsTextFormat,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor, QFont

from ...core.field.outings import DRIVE, STRAIGHT, WALK
from ...core.plots import palette
from ...core.text import tr
from .. import compat
from ..styles import marker

INSET = "inset"
"""The id of the small map."""
_MOST_BLOCKS = 6
_SHAPES = {"o": "circle", "^": "triangle", "D": "diamond", "s": "square"}


def of_page(field: str) -> str:
    """Returns the expression for a field of the atlas's present page."""
    return f"attribute(@atlas_feature, '{field}')"


_IS_OVERVIEW = f"coalesce({of_page('is_index')}, 1) = 1"  # unless it is the only map
_IS_LARGE = f"coalesce(@map_id, '') != '{INSET}'"
_IS_DETAIL = f"not ({_IS_OVERVIEW}) and {_IS_LARGE}"
_IS_TODAY = f'coalesce({of_page("outing")}, 0) in (0, "outing")'


def text_format(size: float, is_bold: bool = False, colour: str = "black") -> QgsTextFormat:
    """Returns the pack's lettering, `size` points high."""
    font, text = QFont("Arial"), QgsTextFormat()
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setBold(is_bold)
    text.setFont(font)
    text.setSize(size)
    text.setColor(QColor(colour))
    return text


def _line(colour: str, width: float, dashes: str = "solid") -> QgsLineSymbol:
    about = {"line_color": colour, "line_width": str(width), "line_style": dashes}
    return QgsLineSymbol.createSimple(about | {"joinstyle": "round"})


def fill(edge: str, width: float, colour: str = "", pattern: str = "solid") -> QgsFillSymbol:
    """Returns a polygon symbol, which is only an outline unless it has a `colour`."""
    about = {"color": colour or edge, "style": pattern if colour else "no"}
    return QgsFillSymbol.createSimple(about | {"outline_color": edge, "outline_width": str(width)})


def _draw(layer: QgsVectorLayer, *rules: tuple[Any, str, str]) -> None:
    """Each rule is a symbol, the features that take it, and its words in the legend, if any."""
    root = QgsRuleBasedRenderer.Rule(None)
    for symbol, where, label in rules:
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, where, label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def _label(
    where: str, text: QgsTextFormat, priority: int, always: str = "", placement: Any = None
) -> QgsRuleBasedLabeling.Rule:
    """Labels by `name`. One with no room is left out, unless the expression `always` holds."""
    halo, settings = text.buffer(), QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.6)
    text.setBuffer(halo)
    settings.setFormat(text)
    settings.fieldName, settings.priority, settings.dist = "name", priority, 1.7
    settings.placement = compat.AROUND_POINT if placement is None else placement
    if always:
        key = QgsPalLayerSettings.Property.AlwaysShow
        settings.dataDefinedProperties().setProperty(key, QgsProperty.fromExpression(always))
    return QgsRuleBasedLabeling.Rule(settings, 0, 0, where)


def _name(layer: QgsVectorLayer, *rules: QgsRuleBasedLabeling.Rule) -> None:
    root = QgsRuleBasedLabeling.Rule(None)
    for rule in rules:
        root.appendChild(rule)
    layer.setLabeling(QgsRuleBasedLabeling(root))
    layer.setLabelsEnabled(True)


def _values(layer: QgsVectorLayer, field: str) -> list[Any]:
    return sorted(layer.uniqueValues(layer.fields().indexOf(field)))


def _sites(layer: QgsVectorLayer) -> None:
    blocks, today = _values(layer, "block"), f"{_IS_TODAY} and {_IS_LARGE}"
    rules = [(marker(palette.DETECTOR, 2.6), today, tr("Detector"))]
    if 1 < len(blocks) <= _MOST_BLOCKS:
        rules = [
            (
                marker(colour, 2.6 if shape in "os" else 3.3, _SHAPES[shape]),
                f'{today} and "block" = {block}',
                tr("Detector of block {0}").format(block) if block else tr("Detector that stays"),
            )
            for block, (colour, shape) in zip(blocks, map(palette.block, blocks))
        ]
    rules.append((marker(palette.DETECTOR, 1.5), f"{_IS_TODAY} and not ({_IS_LARGE})", ""))
    if _values(layer, "outing") not in ([0], [1]):
        others = f"not ({_IS_TODAY}) and {_IS_LARGE}"
        rules.append((marker("#68727a", 1.8), others, tr("Detector of another day")))
    _draw(layer, *rules)
    _name(
        layer,
        _label(f"{today} and {_IS_OVERVIEW}", text_format(7), 7),
        _label(
            f"{today} and {_IS_DETAIL}", text_format(9, True), 10, f'"page" = {of_page("page")}'
        ),
        _label(f"not ({_IS_TODAY}) and {_IS_LARGE}", text_format(7, colour="#4b5863"), 2),
    )


def _route(layer: QgsVectorLayer) -> None:
    kinds = (
        (DRIVE, _line(palette.BLUE, 1.0), tr("Drive")),
        (WALK, _line(palette.PURPLE, 0.5, "dash"), tr("Walk")),
        (STRAIGHT, _line(palette.BLUE, 0.3), tr("Visiting order (not a path)")),
    )
    rules = []
    for mode, symbol, label in kinds:
        if mode in _values(layer, "mode"):
            thin, where = symbol.clone(), f"\"mode\" = '{mode}' and {_IS_TODAY}"
            thin.setWidth(max(symbol.width() * 0.6, 0.25))
            rules += [(symbol, f"{where} and {_IS_DETAIL}", label)]
            rules += [(thin, f"{where} and not ({_IS_DETAIL})", "")]
    _draw(layer, *rules)


def _places(layer: QgsVectorLayer) -> None:
    kinds = (
        (
            "vehicle",
            marker("white", 2.2, "square", palette.BLUE),
            _IS_DETAIL,
            tr("Leave the vehicle"),
        ),
        ("camp", marker("white", 3.2, "triangle", "black"), _IS_LARGE, tr("Camp for the night")),
        ("base", marker("black", 5.5, "star"), "true", tr("Base")),
    )
    rules = [
        (symbol, f'"kind" = \'{kind}\' and {where} and ("outing" = 0 or {_IS_TODAY})', label)
        for kind, symbol, where, label in kinds
        if kind in _values(layer, "kind")
    ]
    _draw(layer, *rules)
    _name(layer, _label("\"kind\" = 'base'", text_format(8, True), 9))


def _key(layer: QgsVectorLayer) -> None:
    """On the overview, tells which sheet to turn to."""
    if layer.geometryType() == compat.POLYGON_GEOMETRY:
        _draw(layer, (fill(palette.GREEN, 0.25), _IS_OVERVIEW, tr("Detectors of one sheet")))
    else:
        layer.setRenderer(QgsNullSymbolRenderer())
    placement = compat.OVER_POINT if layer.geometryType() == compat.POLYGON_GEOMETRY else None
    _name(layer, _label(_IS_OVERVIEW, text_format(10, True, "#00694d"), 10, "true", placement))


def style_layers(layers: Mapping[str, QgsVectorLayer]) -> None:
    """Gives each of the pack's layers, known by the name of its table, its symbols and labels."""
    nearby = f"{_IS_TODAY} and {_IS_LARGE}"
    spare = marker("white", 2.4, "diamond", palette.DETECTOR)
    plain = {
        "spares": (spare, f"{_IS_TODAY} and {_IS_DETAIL}", tr("Spare site")),
        "circles": (
            fill(palette.DETECTOR, 0.25, "213,94,0,40"),
            nearby,
            tr("Room to shift a site"),
        ),
        "region": (fill(palette.FIXED, 0.4), "", tr("Study area")),
        "no_go": (fill(palette.ALARM, 0.3, "196,18,47,30"), "", tr("No-go area")),
        "non_habitat": (fill("#6f9fbf", 0.2, "185,217,238,150"), "", tr("Not habitat")),
        "tracks": (_line(palette.EARTH, 0.35), "", tr("Road or track")),
        "pages": (fill(palette.ALARM, 0.35), f'"page" = {of_page("page")}', ""),
    }
    styled = {"sites": _sites, "route": _route, "places": _places, "key": _key}
    for name, layer in layers.items():
        if name in styled:
            styled[name](layer)
        else:
            _draw(layer, plain[name])
    if "spares" in layers:
        text = text_format(7, colour="#8a3d00")
        _name(layers["spares"], _label(f"{_IS_TODAY} and {_IS_DETAIL}", text, 4))


def style_as_background(layer: QgsMapLayer) -> None:
    """Tones down a layer that nobody has styled, so that it hides nothing."""
    if isinstance(layer, QgsRasterLayer) and isinstance(
        layer.renderer(), QgsSingleBandGrayRenderer
    ):
        layer.renderer().setGradient(QgsSingleBandGrayRenderer.Gradient.WhiteToBlack)
        layer.renderer().setOpacity(0.55)
        layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())
    elif isinstance(layer, QgsVectorLayer) and layer.geometryType() == compat.POLYGON_GEOMETRY:
        _draw(layer, (fill(palette.GREY, 0.3), "", layer.name()))
    elif isinstance(layer, QgsVectorLayer) and layer.geometryType() == compat.LINE_GEOMETRY:
        _draw(layer, (_line(palette.EARTH, 0.3), "", layer.name()))
