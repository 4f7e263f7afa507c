"""Labels for points, which give way where the points are crowded."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsPalLayerSettings,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsUnitTypes,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from . import compat

_SYMBOL, _LETTER = 0.0015, 0.0016  # Widths on the map, in metres.


def label_with(layer: QgsVectorLayer, field: str, colour: str = "black") -> None:
    """Labels points by a field, at the scales at which a label fits between typical neighbours.

    Even then, one that would cover a point or another label is left out.
    """
    halo = QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    text = QgsTextFormat()
    text.setSize(8)
    text.setColor(QColor(colour))
    text.setBuffer(halo)
    settings = QgsPalLayerSettings()
    settings.fieldName = field
    settings.setFormat(text)
    settings.placement, settings.offsetType = compat.BESIDE_POINT, compat.FROM_SYMBOL
    settings.dist = 0.3
    obstacles = settings.obstacleSettings()
    obstacles.setFactor(2.0)
    settings.setObstacleSettings(obstacles)
    settings.minimumScale = _smallest_scale(layer, field)
    settings.scaleVisibility = settings.minimumScale > 0
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _smallest_scale(layer: QgsVectorLayer, field: str) -> float:
    """Returns the scale's denominator at which labels just fit, or 0 if they always do."""
    from ..core.geometry.spacing import typical_gap

    index = layer.fields().lookupField(field)
    request = QgsFeatureRequest().setSubsetOfAttributes([index])
    points = [point for point in layer.getFeatures(request) if point.hasGeometry()]
    if index < 0 or not points:
        return 0.0
    places = (point.geometry().vertexAt(0) for point in points)
    gap = typical_gap(np.array([(place.x(), place.y()) for place in places]))
    metres = gap * QgsUnitTypes.fromUnitToUnitFactor(layer.crs().mapUnits(), compat.METRES)
    return float(metres / (_SYMBOL + _LETTER * np.median([len(str(p[index])) for p in points])))
