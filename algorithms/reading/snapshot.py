"""What a run needs from the project, copied before it moves to a background thread."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ...core.geometry.rasterfile import file_in
from ..writing.layertree import run_numbers

STUDY_PROPERTY = "scr_design/settings"
ORIGIN_PROPERTY = "scr_design/copy_of"
"""The file of which a layer in memory is a copy, beside which its rasters may lie."""


def crs_text(crs: QgsCoordinateReferenceSystem) -> str:
    """Returns a CRS as text to store: its EPSG code if it has one, and otherwise WKT."""
    return str(crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt())


@dataclass(frozen=True)
class LayerReference:
    """Plain facts about an input layer, which are safe to read on any thread."""

    name: str
    layer_id: str
    provider: str
    source: str
    selected_only: bool = False
    crs: str = ""
    """The CRS that the user assigned to a raster, if it differs from the file's."""
    no_data: tuple[tuple[float, float], ...] = ()
    """The ranges of a raster's values that the user marked as no data."""
    no_data_is_off: bool = False
    """Whether the user switched off the no-data value of the raster's file."""
    study: str = ""
    """The study stored in the layer's properties, as text, if it has one."""

    @classmethod
    def of_raster(cls, layer: QgsRasterLayer) -> LayerReference:
        """Returns the reference to a raster layer, with the user's CRS and no-data settings."""
        crs, provider = layer.crs(), layer.dataProvider()
        assigned = "" if crs == provider.crs() else crs_text(crs)
        blanks = tuple((span.min(), span.max()) for span in provider.userNoDataValues(1))
        name = layer.name() or Path(layer.publicSource()).stem
        about = name, layer.id(), layer.providerType(), layer.publicSource()
        is_off = provider.sourceHasNoDataValue(1) and not provider.useSourceNoDataValue(1)
        return cls(*about, crs=assigned, no_data=blanks, no_data_is_off=is_off)


class LoadedFile(NamedTuple):
    """The file and table behind a layer of the project, and whether it has unsaved edits."""

    path: Path
    table: str
    name: str
    is_edited: bool


@dataclass
class Snapshot:
    """The input layers and project facts of one run, in forms that a background thread may use."""

    providers: dict[str, tuple[QgsRasterDataProvider, QgsCoordinateReferenceSystem]] = field(
        default_factory=dict
    )
    """A clone of each raster's provider, and its CRS, by layer id or source."""
    pixels: dict[str, Any] = field(default_factory=dict)
    """The open reader of each raster, by layer id or source."""
    loaded: list[LoadedFile] = field(default_factory=list)
    project_rasters: dict[str, LayerReference] = field(default_factory=dict)
    project_folder: str = ""
    labels: dict[str, str] = field(default_factory=dict)
    """Of the parameters, if messages are to use them."""
    run_numbers: dict[str, int] = field(default_factory=dict)
    layers: dict[str, list[LayerReference]] = field(default_factory=dict)
    """The layers given for each parameter."""
    sources: dict[str, list[tuple[str, Any, list[str], Any]]] = field(default_factory=dict)
    """Name, CRS, fields and features of each vector layer, where a parameter takes several."""
    files: list[tuple[str, Path, str]] = field(default_factory=list)
    """The parameter, path and table of each input that is a file."""
    is_edited: bool = False
    """Whether the detectors have changed since their round was planned, if the run asked."""

    def close(self) -> None:
        """Lets go of the input files."""
        for opened in (self.pixels, self.providers, self.sources):
            opened.clear()

    def add_source(self, parameter: str, layer: QgsVectorLayer) -> None:
        """Records a layer's features as they now are."""
        about = layer.name(), layer.crs(), layer.fields().names()
        self.sources.setdefault(parameter, []).append((*about, QgsVectorLayerFeatureSource(layer)))

    def add_project(self, project: QgsProject) -> None:
        """Records the project's folder, run numbers, files and rasters.

        The rasters are needed because a stored study may name them.
        """
        self.project_folder = project.homePath()
        self.run_numbers = run_numbers(project)
        for layer in project.mapLayers().values():
            path, table = _file_of(layer)
            if path:
                is_edited = isinstance(layer, QgsVectorLayer) and layer.isModified()
                self.loaded.append(LoadedFile(Path(path), table, layer.name(), is_edited))
            if isinstance(layer, QgsRasterLayer) and layer.isValid():
                self.project_rasters[layer.id()] = LayerReference.of_raster(layer)


def take_snapshot(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> Snapshot:
    """Copies what a run needs of its input layers and the project. Call it on the main thread."""
    snapshot = Snapshot()
    if context.project() is not None:
        snapshot.add_project(context.project())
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
                snapshot.add_source(name, layer)
    return snapshot


def _file_of(layer: QgsMapLayer) -> tuple[str, str]:
    """Returns a layer's path and table name, each empty if it has none."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return file_in(parts.get("path") or ""), str(parts.get("layerName") or "")


def _add(snapshot: Snapshot, parameter: str, layer: QgsMapLayer, selected_only: bool) -> None:
    path, table = _file_of(layer)
    if path:
        snapshot.files.append((parameter, Path(path), table))
    if isinstance(layer, QgsRasterLayer) and layer.dataProvider() is not None:
        snapshot.providers[layer.id()] = layer.dataProvider().clone(), layer.crs()
        reference = LayerReference.of_raster(layer)
    else:
        study = layer.customProperty(STUDY_PROPERTY)
        if not study and path and parameter in ("DETECTORS", "LAYOUTS"):
            # Processing opens a file without the style in which its properties are kept.
            study = QgsVectorLayer(layer.source(), "", layer.providerType()).customProperty(
                STUDY_PROPERTY
            )
        about = (
            layer.name(),
            layer.id(),
            layer.providerType(),
            path or layer.customProperty(ORIGIN_PROPERTY, ""),
        )
        reference = LayerReference(*about, selected_only, study=str(study or ""))
    snapshot.layers.setdefault(parameter, []).append(reference)
