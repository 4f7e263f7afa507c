"""Writes the example landscape as layers, and as a project."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsProject,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from ..algorithms.reading.shapes import line_string, polygon
from ..algorithms.writing.images import write_image
from ..core import example
from ..core.geometry.lattice import Lattice
from ..core.text import tr
from ..ui import compat, styles

_CRS = "EPSG:32647"
_CENTRE = np.array([480_000.0, 4_900_000.0])


def write_layers(folder: Path) -> dict[str, str]:
    """The files of the region, the tracks and the ruggedness. Those already there are kept."""
    folder.mkdir(parents=True, exist_ok=True)
    crs = QgsCoordinateReferenceSystem(_CRS)
    reserve = polygon([ring + _CENTRE for ring in example.boundary()])
    reserve.convertToMultiType()
    tracks = [line_string(path + _CENTRE) for path in example.tracks()]
    _write_vector(folder / "region.gpkg", [reserve], compat.MULTI_POLYGON, crs)
    _write_vector(folder / "tracks.gpkg", tracks, compat.LINE_STRING, crs)
    if not (folder / "ruggedness.tif").exists():
        bounds = _CENTRE + np.array([-example.HALF_EXTENT, example.HALF_EXTENT])
        lattice = Lattice.over(bounds, 250.0, _CENTRE)
        values = example.ruggedness(lattice.points() - _CENTRE).reshape(lattice.shape)
        write_image(folder / "ruggedness.tif", lattice, {"ruggedness": values}, crs)
    names = ("region.gpkg", "tracks.gpkg", "ruggedness.tif")
    return {Path(name).stem: str(folder / name) for name in names}


def _write_vector(
    path: Path, geometries: list[QgsGeometry], kind: Any, crs: QgsCoordinateReferenceSystem
) -> None:
    if path.exists():
        return
    options = QgsVectorFileWriter.SaveVectorOptions()
    context = QgsCoordinateTransformContext()
    writer = QgsVectorFileWriter.create(str(path), QgsFields(), kind, crs, context, options)
    for geometry in geometries:
        feature = QgsFeature()
        feature.setGeometry(geometry)
        if not writer.addFeature(feature):
            raise OSError(writer.errorMessage())


def design_parameters(layers: dict[str, str]) -> dict[str, Any]:
    """A snow-leopard-like survey: 60 days of cameras, with more animals on rugged ground."""
    return {
        "REGION": layers["region"],
        "COUNT": 50,
        "SIGMA": 2000,
        "LAMBDA0": 0.02,
        "OCCASIONS": 60,
        "DENSITY": 5,
        "PATCHINESS": 0.5,
        "DENSITY_RASTERS": [layers["ruggedness"]],
        "DENSITY_COEFFICIENTS": "0.5",
    }


def write_project(folder: Path) -> Path:
    """A project that the user has saved over is left as it is."""
    files, path = write_layers(folder), folder / "example.qgz"
    if path.exists():
        return path
    ruggedness = QgsRasterLayer(files["ruggedness"], tr("Ruggedness"))
    tracks = QgsVectorLayer(files["tracks"], tr("Tracks"))
    region = QgsVectorLayer(files["region"], tr("Reserve"))
    styles.terrain(ruggedness)
    styles.track(tracks)
    styles.outline(region)
    project = QgsProject()
    project.setCrs(region.crs())
    for layer in (ruggedness, tracks, region):
        project.addMapLayer(layer, False)
        project.layerTreeRoot().insertLayer(0, layer)
    view = QgsReferencedRectangle(ruggedness.extent(), region.crs())
    project.viewSettings().setDefaultViewExtent(view)
    if not project.write(str(path)):
        raise OSError(project.error())
    return path
