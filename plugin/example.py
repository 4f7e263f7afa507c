"""Writes the example landscape as layers, and as a project."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import partial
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

from ..algorithms.reading.shapes import line_string, point, polygon
from ..algorithms.writing.images import write_image
from ..core import example
from ..core.geometry.lattice import Lattice
from ..core.text import tr
from ..ui import compat, examplestyles
from .panel.controller import ENTRY

_CRS = "EPSG:32647"
_CENTRE = np.array([480_000.0, 4_900_000.0])
_SPEED_FIELD = "speed"


def write_layers(folder: Path) -> dict[str, str]:
    """Writes the example's layers into `folder`, and returns their paths by name.

    Files that are already there are kept.
    """
    folder.mkdir(parents=True, exist_ok=True)
    crs = QgsCoordinateReferenceSystem(_CRS)
    for name, ring in (
        ("reserve", example.boundary),
        ("lake", example.lake),
        ("mine", example.mine),
    ):
        _write_vector(
            folder / f"{name}.gpkg", [polygon([ring() + _CENTRE])], compat.MULTI_POLYGON, crs
        )
    names, speeds, paths = zip(*example.roads())
    lines = [line_string(path + _CENTRE) for path in paths]
    columns = {"name": names, _SPEED_FIELD: list(map(float, speeds))}
    _write_vector(folder / "roads.gpkg", lines, compat.LINE_STRING, crs, columns)
    camp = point(example.base_camp() + _CENTRE)
    _write_vector(folder / "base.gpkg", [camp], compat.POINT, crs)
    bounds = _CENTRE + np.array([-example.HALF_EXTENT, example.HALF_EXTENT])
    for name, surface, pixel in (
        ("ruggedness", example.ruggedness, 250.0),
        ("elevation", example.elevation, 90.0),
    ):
        if not (folder / f"{name}.tif").exists():
            lattice = Lattice.over(bounds, pixel, _CENTRE)
            values = surface(lattice.points() - _CENTRE).reshape(lattice.shape)
            write_image(folder / f"{name}.tif", lattice, {name: values}, crs)
    files = [f"{name}.gpkg" for name in ("reserve", "lake", "mine", "roads", "base")]
    return {
        Path(file).stem: str(folder / file) for file in (*files, "ruggedness.tif", "elevation.tif")
    }


def _write_vector(
    path: Path,
    geometries: list[QgsGeometry],
    kind: Any,
    crs: QgsCoordinateReferenceSystem,
    columns: Mapping[str, Sequence[Any]] | None = None,
) -> None:
    if path.exists():
        return
    columns, fields = columns or {}, QgsFields()
    for name, values in columns.items():
        fields.append(compat.field(name, type(values[0])))
    options = QgsVectorFileWriter.SaveVectorOptions()
    context = QgsCoordinateTransformContext()
    writer = QgsVectorFileWriter.create(str(path), fields, kind, crs, context, options)
    for geometry, *attributes in zip(geometries, *columns.values()):
        feature = QgsFeature(fields)
        if kind == compat.MULTI_POLYGON:
            geometry.convertToMultiType()
        feature.setGeometry(geometry)
        feature.setAttributes(attributes)
        if not writer.addFeature(feature):
            raise OSError(writer.errorMessage())


def design_parameters(layers: dict[str, str]) -> dict[str, Any]:
    """Returns the parameters of `optimize` for the example, given its layers by name.

    The survey is like one of snow leopards: 60 days of cameras, with more animals on rugged ground.
    """
    return {
        "REGION": layers["reserve"],
        "NON_HABITAT": layers["lake"],
        "EXCLUDE": layers["mine"],
        "COUNT": 50,
        "SIGMA": 2000,
        "LAMBDA0": 0.02,
        "OCCASIONS": 60,
        "DENSITY": 5,
        "PATCHINESS": 0.5,
        "SIGMA_VARIATION": 0.3,
        "SITE_PREFERENCE": 1,
        "DENSITY_RASTERS": [layers["ruggedness"]],
        "DENSITY_COEFFICIENTS": "0.5",
    }


def field_parameters(layers: dict[str, str]) -> dict[str, Any]:
    """Returns the parameters that say how the example's team gets about."""
    return {
        "ROADS": layers["roads"],
        "SPEED_FIELD": _SPEED_FIELD,
        "BARRIERS": layers["lake"],
        "ELEVATION": layers["elevation"],
        "BASE": layers["base"],
        "WALK_SPEED": 3,
    }


def write_project(folder: Path) -> Path:
    """Writes the example's layers and project into `folder`, and returns the project's path.

    A project that is already there is left as it is, since the user may have saved over it.
    """
    files, path = write_layers(folder), folder / "snow leopard survey.qgz"
    if path.exists():
        return path
    project, ids = QgsProject(), {}
    project.setCrs(QgsCoordinateReferenceSystem(_CRS))
    for name, title, style in (
        ("ruggedness", tr("Ruggedness"), examplestyles.terrain),
        ("elevation", tr("Elevation"), examplestyles.hillshade),
        ("lake", tr("Lake"), examplestyles.lake),
        ("mine", tr("Mine"), examplestyles.no_go),
        ("roads", tr("Roads"), partial(examplestyles.roads, speed_field=_SPEED_FIELD)),
        ("base", tr("Base camp"), examplestyles.camp),
        ("reserve", tr("Reserve"), examplestyles.outline),
    ):
        kind = QgsRasterLayer if files[name].endswith(".tif") else QgsVectorLayer
        layer = kind(files[name], title)
        style(layer)
        ids[name] = project.addMapLayer(layer, False).id()
        project.layerTreeRoot().insertLayer(0, layer).setExpanded(False)
    values = design_parameters(ids) | field_parameters(ids)
    form = {
        key: value if isinstance(value, str) else [str(value), 0] for key, value in values.items()
    }
    form["DENSITY_RASTERS"] = [[ids["ruggedness"], 0, values["DENSITY_COEFFICIENTS"]]]
    project.writeEntry(*ENTRY, json.dumps(form))
    view = QgsReferencedRectangle(layer.extent().buffered(4000), layer.crs())
    project.viewSettings().setDefaultViewExtent(view)
    if not project.write(str(path)):
        raise OSError(project.error())
    return path
