"""Builds the field pack's print layout: a page for maps, a page for tables, and an atlas.

Each feature of the layer `pages` is printed on one of the two. Users' text reaches the paper only
through fields and variables, since a label's own text is evaluated.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsLayoutFrame,
    QgsLayoutItemAttributeTable,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPage,
    QgsLayoutItemPolygon,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutObject,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLayoutTableColumn,
    QgsLegendRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProperty,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtGui import QColor, QPolygonF

from ...core.field.packtable import TableColumn
from ...core.plots import palette
from ...core.text import tr
from .. import compat
from .symbols import INSET, fill, of_page, text_format

# Left, top, width and height, in millimetres.
_MAP, _INSET, _TABLE = (14, 24, 212, 168), (234, 28, 55, 50), (8, 20, 281, 176)
_PAGE = 297, 210
MAP_PAPER, INSET_PAPER = np.array(_MAP[2:]) / 1000, np.array(_INSET[2:]) / 1000
_DPI = 200
_CELL_MARGIN, _RULE = 1.8, 0.15
_MOST_IN_LEGEND = 18
_INSET_FIELDS = "west", "south", "east", "north"
_Property, _Grid = QgsLayoutObject.DataDefinedProperty, QgsLayoutItemMapGrid


@dataclass(frozen=True, eq=False)
class PackContents:
    """What the layout is built from."""

    layers: Mapping[str, QgsVectorLayer]
    """The pack's own, by the names of their tables, from the top down."""
    background: Sequence[QgsMapLayer]
    shading: str
    """What the shades of the background mean, if that is known."""
    columns: Sequence[TableColumn]
    is_located: bool
    in_kilometres: bool


def build(layout: QgsPrintLayout, contents: PackContents) -> None:
    """Fills an empty layout."""
    layout.renderContext().setDpi(_DPI)
    for kind in ("map", "table"):
        page = QgsLayoutItemPage(layout)
        page.setPageSize(QgsLayoutSize(*_PAGE))
        layout.pageCollection().addPage(page)
        _bind(page, _Property.ExcludeFromExports, f"{of_page('kind')} != '{kind}'")
    atlas = layout.atlas()
    atlas.setCoverageLayer(contents.layers["pages"])
    atlas.setPageNameExpression('"title"')
    atlas.setSortFeatures(True)
    atlas.setSortExpression('"page"')
    atlas.setEnabled(True)
    for number in (0, 1):
        _text(layout, _field("title"), (8, 6, 281, 8), 13, number, is_bold=True)
        _text(layout, _field("subtitle"), (8, 13, 281, 5), 8.5, number)
        _text(layout, _field("footer"), (8, 199, 258, 5), 7, number)
        folio = _text(layout, _field("folio"), (269, 199, 20, 5), 7, number)
        folio.setHAlign(Qt.AlignmentFlag.AlignRight)
    main = _main_map(layout, contents)
    _inset(layout, contents)
    _legend(layout, main, contents)
    _scale_and_north(layout, main, contents.in_kilometres)
    QgsExpressionContextUtils.setLayoutVariable(layout, "shading", contents.shading)
    _text(layout, "[% @shading %]", (_INSET[0], 169, _INSET[2], 7), 7.5)
    _table(layout, contents)


def _field(name: str) -> str:
    return f"[% {of_page(name)} %]"


def _bind(item: Any, key: Any, expression: str) -> None:
    item.dataDefinedProperties().setProperty(key, QgsProperty.fromExpression(expression))


def _place(item: Any, box: Sequence[float], page: int = 0) -> Any:
    item.attemptMove(QgsLayoutPoint(*box[:2]), page=page)
    item.attemptResize(QgsLayoutSize(*box[2:]))
    return item


def _add(layout: QgsPrintLayout, kind: Any, box: Sequence[float], page: int = 0) -> Any:
    item = kind(layout)
    layout.addLayoutItem(item)
    return _place(item, box, page)


def _text(
    layout: QgsPrintLayout,
    text: str,
    box: Sequence[float],
    size: float,
    page: int = 0,
    is_bold: bool = False,
) -> QgsLayoutItemLabel:
    label = _add(layout, QgsLayoutItemLabel, box, page)
    label.setText(text)
    compat.set_text_format(label, text_format(size, is_bold))
    return label


def _map(
    layout: QgsPrintLayout, name: str, box: Sequence[float], layers: Sequence[QgsMapLayer]
) -> QgsLayoutItemMap:
    pages = layout.atlas().coverageLayer()
    item = _add(layout, QgsLayoutItemMap, box)
    item.setId(name)
    item.setCrs(pages.crs())
    item.setLayers(list(layers))
    item.setKeepLayerSet(True)
    first = next(pages.getFeatures())
    corners = QgsRectangle(*(first[field] for field in _INSET_FIELDS))
    item.setExtent(corners if name == INSET else first.geometry().boundingBox())
    item.setFrameEnabled(True)
    item.setFrameStrokeWidth(QgsLayoutMeasurement(0.25))
    return item


def _main_map(layout: QgsPrintLayout, contents: PackContents) -> QgsLayoutItemMap:
    drawn = [layer for name, layer in contents.layers.items() if name != "pages"]
    item = _map(layout, "map", _MAP, [*drawn, *contents.background])
    item.setAtlasDriven(True)
    item.setAtlasScalingMode(QgsLayoutItemMap.AtlasScalingMode.Auto)
    item.setAtlasMargin(0)
    sides = _Grid.BorderSide
    metres = _grid(item, "metres", sides.Bottom, sides.Left, "black")
    metres.setLineSymbol(QgsLineSymbol.createSimple({"color": "60,70,80,110", "width": "0.1"}))
    metres.setAnnotationPrecision(0)
    if contents.is_located:
        degrees = _grid(item, "degrees", sides.Top, sides.Right, palette.BLUE)
        degrees.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
        degrees.setStyle(_Grid.GridStyle.FrameAnnotationsOnly)
        degrees.setFrameStyle(_Grid.FrameStyle.InteriorTicks)
        degrees.setFramePenColor(QColor(palette.BLUE))
        degrees.setAnnotationFormat(_Grid.AnnotationFormat.CustomFormat)
        degrees.setAnnotationExpression(
            "round(abs(@grid_number), 6) || '°' || "
            "if(@grid_axis = 'x', if(@grid_number < 0, 'W', 'E'), if(@grid_number < 0, 'S', 'N'))"
        )
    return item


def _grid(item: QgsLayoutItemMap, unit: str, across: Any, upright: Any, colour: str) -> Any:
    """Adds a grid whose step is the page's field `unit`, with its numbers along two sides."""
    grid, sides, modes = _Grid(unit, item), _Grid.BorderSide, _Grid.DisplayMode
    item.grids().addGrid(grid)
    for key in (_Property.MapGridIntervalX, _Property.MapGridIntervalY):
        _bind(grid, key, of_page(unit))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(text_format(7, colour=colour))
    shown = {across: modes.LongitudeOnly, upright: modes.LatitudeOnly}
    for side in (sides.Left, sides.Right, sides.Top, sides.Bottom):
        grid.setAnnotationDisplay(shown.get(side, modes.HideAll), side)
        grid.setFrameDivisions(shown.get(side, modes.HideAll), side)
    grid.setAnnotationDirection(_Grid.AnnotationDirection.Vertical, upright)
    return grid


def _inset(layout: QgsPrintLayout, contents: PackContents) -> None:
    names = "pages", "places", "sites", "route", "region", "tracks", "non_habitat"
    drawn = [contents.layers[name] for name in names if name in contents.layers]
    item = _map(layout, INSET, _INSET, [*drawn, *contents.background])
    keys = _Property.MapXMin, _Property.MapYMin, _Property.MapXMax, _Property.MapYMax
    for key, field in zip(keys, _INSET_FIELDS):
        _bind(item, key, of_page(field))
    _bind(item, _Property.ExcludeFromExports, f"{of_page('page')} = 1")
    _text(layout, _field("inset"), (_INSET[0], _INSET[1] - 4.5, _INSET[2], 4.5), 7.5)


def _legend(layout: QgsPrintLayout, main: QgsLayoutItemMap, contents: PackContents) -> None:
    """Lists the pack's symbols, and those of as many background layers as there is room for."""
    legend = _add(layout, QgsLayoutItemLegend, (_INSET[0] - 1, 80, 57, 89))
    legend.setAutoUpdateModel(False)
    legend.setResizeToContents(False)
    legend.setLinkedMap(main)
    legend.setBoxSpace(1)
    legend.setSymbolHeight(3)
    legend.setSymbolWidth(6)
    parts, root = compat.LEGEND_PART, legend.model().rootGroup()
    for part in (parts.Subgroup, parts.SymbolLabel):
        compat.set_text_format(legend.rstyle(part), text_format(7.5))
    legend.rstyle(parts.Symbol).setMargin(legend.rstyle(parts.Symbol).Side.Top, 1.3)
    root.removeAllChildren()
    room = _MOST_IN_LEGEND
    for layer in main.layers():
        if not isinstance(layer, QgsVectorLayer) or layer.renderer() is None:
            continue
        labels = [item.label() for item in layer.renderer().legendSymbolItems()]
        is_ours = layer in contents.layers.values()
        rows = [row for row, label in enumerate(labels) if label or not is_ours]
        # A legend, too, evaluates what is between [% and %].
        is_plain = is_ours or not any("[%" in text for text in (layer.name(), *labels))
        if rows and is_plain and (is_ours or len(rows) <= room):
            room -= len(rows)
            node = root.addLayer(layer)
            QgsMapLayerLegendUtils.setLegendNodeOrder(node, rows)
            if any(labels):
                QgsLegendRenderer.setNodeLegendStyle(node, parts.Hidden)
            legend.model().refreshLayerLegend(node)


def _scale_and_north(layout: QgsPrintLayout, main: QgsLayoutItemMap, in_kilometres: bool) -> None:
    bar = _add(layout, QgsLayoutItemScaleBar, (_INSET[0] - 1, 178, 45, 9))
    bar.setLinkedMap(main)
    bar.setStyle("Single Box")
    bar.setUnits(compat.MAP_UNITS)  # which are metres, also on a local grid
    bar.setMapUnitsPerScaleBarUnit(1000 if in_kilometres else 1)
    bar.setUnitLabel("km" if in_kilometres else "m")
    bar.setNumberOfSegments(1)
    bar.setNumberOfSegmentsLeft(0)
    bar.setSegmentSizeMode(compat.FIT_WIDTH)
    bar.setMinimumBarWidth(10)
    bar.setMaximumBarWidth(38)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(text_format(7.5))
    _text(layout, _field("scale"), (_INSET[0], 188, 40, 4), 7.5)
    corners = (284, 176), (286.5, 185), (284, 183), (281.5, 185)
    arrow = QgsLayoutItemPolygon(QPolygonF([QPointF(*corner) for corner in corners]), layout)
    arrow.setSymbol(fill("black", 0.1, "black"))
    layout.addLayoutItem(arrow)
    north = _text(layout, tr("Grid north"), (274, 188, 20, 4), 7.5)
    north.setHAlign(Qt.AlignmentFlag.AlignHCenter)


def _table(layout: QgsPrintLayout, contents: PackContents) -> None:
    table = QgsLayoutItemAttributeTable.create(layout)
    layout.addMultiFrame(table)
    table.setVectorLayer(contents.layers["sites"])
    table.setFilterFeatures(True)
    table.setFeatureFilter(f'"table_page" = {of_page("page")}')
    blank = sum(column.width for column in contents.columns if not column.cells)
    used = sum(column.width + 2 * _CELL_MARGIN + _RULE for column in contents.columns) + _RULE
    columns = []
    for column in contents.columns:
        columns.append(QgsLayoutTableColumn(column.heading))
        columns[-1].setAttribute(f"cell_{column.field}" if column.cells else "''")
        columns[-1].setWidth(column.width * (1 if column.cells else 1 + (_TABLE[2] - used) / blank))
    table.setColumns(columns)
    order = QgsLayoutTableColumn()
    order.setAttribute("visit")
    table.setSortColumns([order])
    table.setCellMargin(_CELL_MARGIN)
    table.setGridStrokeWidth(_RULE)
    table.setHeaderTextFormat(text_format(6.5, True))
    table.setContentTextFormat(text_format(8))
    frame = QgsLayoutFrame(layout, table)
    table.addFrame(_place(frame, _TABLE, 1))
