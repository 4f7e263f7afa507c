"""Chooses the layers under the field maps. All of it is for the main thread."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer

from ...core.geometry.rasterfile import file_in
from ...core.inputs.attributes import STUDY_FIELD
from ...core.reports.about import made_by, version
from ...core.study.assumptions import RasterFile, Study
from ...ui.fieldpack.symbols import style_as_background
from ..reading.frame import Crs
from ..reading.snapshot import STUDY_PROPERTY
from .layertree import is_of_a_run
from .replacing import OUR_STYLE


def _is_a_result(layer: QgsMapLayer) -> bool:
    """Whether the plugin made it, even if it was since opened from its file."""
    maker = made_by().partition(version())[0]
    return (
        is_of_a_run(layer)
        or any(layer.customProperty(mark) for mark in (STUDY_PROPERTY, OUR_STYLE))
        or any(entry.startswith(maker) for entry in layer.metadata().history())
        or (isinstance(layer, QgsVectorLayer) and STUDY_FIELD in layer.fields().names())
    )


def visible_layers(project: QgsProject, but: Collection[str]) -> list[QgsMapLayer]:
    """Returns what the project shows, from the top down, less results and the ids in `but`."""
    root = project.layerTreeRoot()
    shown = {layer.id() for layer in root.checkedLayers()} - set(but)
    return [
        layer
        for layer in root.layerOrder()
        if layer.id() in shown and layer.isValid() and not _is_a_result(layer)
    ]


def copy_to_draw(layer: QgsMapLayer, was_opened_by_run: bool) -> QgsMapLayer:
    """Returns a copy of a layer that is not in the project, and so may not outlive the run."""
    copy = layer.clone()
    if was_opened_by_run and not copy.loadDefaultStyle()[1]:
        style_as_background(copy)
    return copy


def study_rasters(study: Study) -> list[RasterFile]:
    """Returns the study's rasters, with those first that tell most about the ground."""
    covariates = (*study.density_covariates, *study.detection_covariates)
    limit = study.placement.limit_raster if study.placement else None
    others = study.land_cover, study.resistance, study.density_surface
    return list(filter(None, [limit, *(covariate.raster for covariate in covariates), *others]))


def first_raster(files: Sequence[RasterFile]) -> QgsRasterLayer | None:
    """Returns the first of these that is a file here, in pale greys."""
    for file in files:
        # Only a project may name what is not a local file.
        if file.provider == "gdal" and Path(file_in(file.source)).is_file():
            layer = QgsRasterLayer(
                file.source, file.name, "gdal", QgsRasterLayer.LayerOptions(False)
            )
            if layer.isValid():
                layer.setCrs(Crs(file.crs) if file.crs else layer.crs())
                layer.setDefaultContrastEnhancement()
                style_as_background(layer)
                return layer
    return None
