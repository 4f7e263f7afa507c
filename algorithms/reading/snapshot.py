"""What a run needs from the project, copied before it moves to a background thread."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)


@dataclass(frozen=True)
class RasterSource:
    parameter: str
    name: str
    crs: QgsCoordinateReferenceSystem
    provider: QgsRasterDataProvider


@dataclass(frozen=True)
class LayerReference:
    name: str
    layer_id: str
    provider: str
    source: str
    selected_only: bool


@dataclass
class Snapshot:
    rasters: dict[str, list[RasterSource]] = field(default_factory=dict)
    layers: dict[str, list[LayerReference]] = field(default_factory=dict)
    sources: dict[str, list[tuple[str, Any, list[str], Any]]] = field(default_factory=dict)
    """Name, CRS, fields and features of each vector layer, where a parameter takes several."""
    files: list[tuple[str, Path, str]] = field(default_factory=list)
    """The parameter, path and table of each input that is a file."""


def take_snapshot(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> Snapshot:
    snapshot = Snapshot()
    for definition in algorithm.parameterDefinitions():
        name, kind = definition.name(), definition.type()
        value = parameters.get(name)
        if kind == "file" and value:
            snapshot.files.append(
                (name, Path(algorithm.parameterAsFile(parameters, name, context)), "")
            )
        if kind not in ("source", "raster", "multilayer") or value is None:
            continue
        selected_only = False
        if kind == "multilayer":
            layers = algorithm.parameterAsLayerList(parameters, name, context)
        elif isinstance(value, QgsProcessingFeatureSourceDefinition):
            source = value.source.valueAsString(context.expressionContext())[0]
            layers = [QgsProcessingUtils.mapLayerFromString(source, context)]
            selected_only = value.selectedFeaturesOnly
        elif kind == "raster":
            layers = [algorithm.parameterAsRasterLayer(parameters, name, context)]
        else:
            layers = [algorithm.parameterAsVectorLayer(parameters, name, context)]
        for layer in layers:
            if layer is not None:
                _add(snapshot, name, layer, selected_only)
            if kind == "multilayer" and isinstance(layer, QgsVectorLayer):
                about = layer.name(), layer.crs(), layer.fields().names()
                snapshot.sources.setdefault(name, []).append(
                    (*about, QgsVectorLayerFeatureSource(layer))
                )
    return snapshot


def _add(snapshot: Snapshot, parameter: str, layer: QgsMapLayer, selected_only: bool) -> None:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    path, table = parts.get("path") or "", str(parts.get("layerName") or "")
    if path:
        snapshot.files.append((parameter, Path(path), table))
    name = layer.name()
    if isinstance(layer, QgsRasterLayer) and layer.dataProvider() is not None:
        source = RasterSource(parameter, name, layer.crs(), layer.dataProvider().clone())
        snapshot.rasters.setdefault(parameter, []).append(source)
    selected_only = selected_only and isinstance(layer, QgsVectorLayer)
    reference = LayerReference(
        name, layer.id(), layer.providerType(), layer.publicSource(), selected_only
    )
    snapshot.layers.setdefault(parameter, []).append(reference)
