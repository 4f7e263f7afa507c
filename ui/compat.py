"""Names that differ between QGIS 3.22 and QGIS 4. No other module checks the version."""

from typing import Any

from qgis import core
from qgis.core import Qgis
from qgis.PyQt import QtCore, QtGui, QtWidgets, sip


def _first(*paths: str) -> Any:
    """The first of these dotted names that this QGIS has, newest spelling first."""
    for path in paths:
        found: Any = core
        for name in path.split("."):
            found = getattr(found, name, None)
        if found is not None:
            return found
    raise ImportError(f"QGIS has none of {paths}")


_SOURCE = "Qgis.ProcessingSourceType.{0}", "QgsProcessing.SourceType.Type{0}"
POINTS, LINES, POLYGONS, ANY_GEOMETRY, TABLES, RASTERS = (
    _first(*(path.format(name) for path in _SOURCE))
    for name in (
        "VectorPoint",
        "VectorLine",
        "VectorPolygon",
        "VectorAnyGeometry",
        "Vector",
        "Raster",
    )
)
MAP_LAYERS = _first(*(path.format("MapLayer") for path in _SOURCE))
FILES = _first(*(path.format("File") for path in _SOURCE))
POINT, LINE_STRING, MULTI_POLYGON, NO_GEOMETRY = (
    _first(f"Qgis.WkbType.{name}", f"QgsWkbTypes.Type.{name}")
    for name in ("Point", "LineString", "MultiPolygon", "NoGeometry")
)
INTEGER, DOUBLE = (
    _first(
        f"Qgis.ProcessingNumberParameterType.{name}", f"QgsProcessingParameterNumber.Type.{name}"
    )
    for name in ("Integer", "Double")
)
ADVANCED = _first(
    "Qgis.ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.Flag.FlagAdvanced"
)
OPTIONAL = _first(
    "Qgis.ProcessingParameterFlag.Optional", "QgsProcessingParameterDefinition.Flag.FlagOptional"
)
SKIP_VALIDITY_CHECKS = _first(
    "Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks",
)
FAST_INSERT = _first("QgsFeatureSink.Flag.FastInsert")
NO_FORM = _first(
    "Qgis.AttributeFormSuppression.On", "QgsEditFormConfig.FeatureFormSuppress.SuppressOn"
)
POINT_LAYERS, LINE_LAYERS, POLYGON_LAYERS, RASTER_LAYERS = (
    _first(f"Qgis.LayerFilter.{name}Layer", f"QgsMapLayerProxyModel.Filter.{name}Layer")
    for name in ("Point", "Line", "Polygon", "Raster")
)
TABLE_LAYERS = _first("Qgis.LayerFilter.NoGeometry", "QgsMapLayerProxyModel.Filter.NoGeometry")
POINT_GEOMETRY, LINE_GEOMETRY, POLYGON_GEOMETRY = (
    _first(f"Qgis.GeometryType.{name}", f"QgsWkbTypes.GeometryType.{name}Geometry")
    for name in ("Point", "Line", "Polygon")
)
METRES = _first("Qgis.DistanceUnit.Meters", "QgsUnitTypes.DistanceUnit.DistanceMeters")
FLOAT64 = _first("Qgis.DataType.Float64")
BESIDE_POINT = _first(
    "Qgis.LabelPlacement.OrderedPositionsAroundPoint",
    "QgsPalLayerSettings.Placement.OrderedPositionsAroundPoint",
)
FROM_SYMBOL = _first(
    "Qgis.LabelOffsetType.FromSymbolBounds", "QgsPalLayerSettings.OffsetType.FromSymbolBounds"
)
MAP_UNITS = _first("Qgis.DistanceUnit.Unknown", "QgsUnitTypes.DistanceUnit.DistanceUnknownUnit")
AROUND_POINT, OVER_POINT = (
    _first(f"Qgis.LabelPlacement.{name}", f"QgsPalLayerSettings.Placement.{name}")
    for name in ("AroundPoint", "OverPoint")
)
TEXT_AS_TEXT = _first(
    "Qgis.TextRenderFormat.AlwaysText", "QgsRenderContext.TextRenderFormat.TextFormatAlwaysText"
)
FIT_WIDTH = _first(
    "Qgis.ScaleBarSegmentSizeMode.FitWidth",
    "QgsScaleBarSettings.SegmentSizeMode.SegmentSizeFitWidth",
)
LEGEND_PART = _first("Qgis.LegendComponent", "QgsLegendStyle.Style")

if Qgis.QGIS_VERSION_INT >= 33800:
    _TYPES = QtCore.QMetaType.Type
    _FIELD_TYPES = {int: _TYPES.Int, float: _TYPES.Double, str: _TYPES.QString}
else:
    _TYPES = QtCore.QVariant
    _FIELD_TYPES = {int: _TYPES.Int, float: _TYPES.Double, str: _TYPES.String}


def field(name: str, kind: type) -> core.QgsField:
    """Returns a QGIS field for values of this Python type: int, float or str."""
    return core.QgsField(name, _FIELD_TYPES[kind])


def is_null(value: Any) -> bool:
    """Returns whether an attribute is NULL, which is a QVariant in Qt 5 and None in Qt 6."""
    return value is None or (isinstance(value, QtCore.QVariant) and value.isNull())


def is_deleted(wrapper: Any) -> bool:
    """Returns whether Qt has deleted the C++ object behind a Python wrapper."""
    return bool(sip.isdeleted(wrapper))


def discard(qt_object: Any) -> None:
    """Deletes a Qt object soon, and holds its Python half until then.

    Qt's own way leaves that half as garbage. If another thread collects it while Qt is calling on
    it, as when Qt styles a new widget, QGIS crashes.
    """
    QtCore.QTimer.singleShot(0, lambda: delete_now(qt_object))


def delete_now(qt_object: Any) -> None:
    """Deletes a Qt object that no signal or event is using, where no event loop may be running."""
    if not is_deleted(qt_object):
        sip.delete(qt_object)


def set_text_format(holder: Any, text_format: core.QgsTextFormat) -> None:
    """Sets the text of a layout's label or a legend's style. Older versions take only a font."""
    if hasattr(holder, "setTextFormat"):
        holder.setTextFormat(text_format)
    else:
        holder.setFont(text_format.toQFont())


def action(*arguments: Any) -> Any:
    """Returns a new QAction, which Qt 6 moved to another module."""
    return (getattr(QtGui, "QAction", None) or QtWidgets.QAction)(*arguments)


def show_window(window: Any) -> None:
    """Shows a dialog.

    From QGIS 4.2 an algorithm's dialog is a widget, inside a dock or a window that it shows.
    """
    getattr(window, "showWidget", window.show)()


def save_style_in_database(layer: core.QgsVectorLayer) -> None:
    """Saves a layer's style as the default one inside its GeoPackage."""
    save = getattr(layer, "saveStyleToDatabaseV2", None) or layer.saveStyleToDatabase
    save("SCR Design", "", True, "")


def interpolate_values(layer: core.QgsRasterLayer) -> None:
    """Has a raster's values interpolated before they are coloured, so that no cell shows."""
    bilinear = _first(
        "Qgis.RasterResamplingMethod.Bilinear", "QgsRasterDataProvider.ResamplingMethod.Bilinear"
    )
    layer.dataProvider().setZoomedInResamplingMethod(bilinear)
    layer.setResamplingStage(Qgis.RasterResamplingStage.Provider)


def add_to_history(algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
    """Records a run in Processing's history, from which the user can repeat it."""
    from qgis.gui import QgsGui

    command = algorithm.asPythonCommand(parameters, context)
    if hasattr(QgsGui, "historyProviderRegistry"):
        entry = {"python_command": command, "algorithm_id": algorithm.id()}
        entry["parameters"] = algorithm.asMap(parameters, context)
        QgsGui.historyProviderRegistry().addEntry("processing", entry)
    else:
        from processing.core.ProcessingLog import ProcessingLog

        ProcessingLog.addToLog(command)
