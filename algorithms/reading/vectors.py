"""Reads vector layers into the working plane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsProcessingFeatureSource
from qgis.PyQt.QtCore import QDate, QDateTime, Qt

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.geometry.area import Lines, Polygons, densified
from ...core.inputs.attributes import Attributes
from ...core.inputs.roads import RoadLines
from ...core.text import listed, tr
from ...ui import compat
from ..job import Job
from .frame import Crs, Frame
from .shapes import Shape, polygon, shapes

POINT, LINE, POLYGON = range(3)
_PIECES_OF_A_LONG_ROAD = 50  # It is straight in its own CRS, and so bends in another.


def plain(value: Any) -> Any:
    """Returns a cell as Python's own type: None for NULL, and a date as ISO text."""
    if isinstance(value, (str, int, float)):
        return value
    if compat.is_null(value):
        return None
    if isinstance(value, (QDate, QDateTime)):
        return str(value.toString(Qt.DateFormat.ISODate)).rstrip("Z")
    return value


@dataclass(frozen=True, eq=False)
class Layer:
    """The features of one input, in its own CRS."""

    parameter: str
    crs: Crs
    field_names: list[str]
    geometries: list[QgsGeometry]
    rows: list[list[Any]]

    @cached_property
    def attributes(self) -> Attributes:
        """A row for each feature."""
        columns = {
            name: [plain(row[index]) for row in self.rows]
            for index, name in enumerate(self.field_names)
        }
        return Attributes(columns, self.parameter)

    def has(self, field: str) -> bool:
        return field.lower() in (name.lower() for name in self.field_names)

    @property
    def is_on_local_grid(self) -> bool:
        """importsurvey marks stations without a CRS, since some formats then claim WGS 84."""
        is_projected = self.crs.authid().startswith("EPSG") and not self.crs.isGeographic()
        return self.has("local_grid") and not is_projected

    @cached_property
    def dimension(self) -> int:
        """That of the first feature with a geometry."""
        for geometry in self.geometries:
            for dimension in (POLYGON, LINE, POINT):
                if shapes(geometry, dimension):
                    return dimension
        return POINT

    def shapes(self, dimension: int) -> list[tuple[int, Shape]]:
        """Each single part, with the index of its feature."""
        found = [
            (row, shape)
            for row, geometry in enumerate(self.geometries)
            for shape in shapes(geometry, dimension)
        ]
        if not found:
            kind = (tr("points"), tr("lines"), tr("polygons"))[dimension]
            message = tr(
                "It has no {0}. Choose a layer that has, and check any selection or filter."
            )
            if self.rows and self.has("station") | self.has("x"):
                message = tr(
                    "It has no {0}: a CSV file or spreadsheet keeps no geometry. Save the layer as "
                    "a GeoPackage, or add the file as a delimited text layer."
                )
            raise InputError(self.parameter, message.format(kind))
        return found


def open_source(job: Job, parameter: str) -> QgsProcessingFeatureSource:
    """Returns the source of a layer parameter's features, or refuses it."""
    job.mark_used(parameter)
    source = job.algorithm.parameterAsSource(job.parameters, parameter, job.context)
    if source is None:
        raise InputError(parameter, tr("The layer is missing or cannot be opened. Choose another."))
    return source


def _read_features(job: Job, parameter: str, crs: Crs, fields: list[str], features: Any) -> Layer:
    geometries, rows = [], []
    for feature in features:
        job.progress.check()
        geometries.append(feature.geometry())
        rows.append(feature.attributes())
    return Layer(parameter, crs, fields, geometries, rows)


def read_layers(job: Job, parameter: str) -> list[tuple[str, Layer]]:
    """Returns the name and features of each layer of a parameter that takes several."""
    job.mark_used(parameter)
    sources = job.snapshot.sources.get(parameter, [])
    if not sources:
        raise InputError(parameter, tr("It has no layer that can be opened. Choose some."))
    return [
        (name, _read_features(job, parameter, crs, fields, source.getFeatures()))
        for name, crs, fields, source in sources
    ]


def read_layer(job: Job, parameter: str) -> Layer:
    """Returns the features of a layer parameter, which are read only once."""
    job.mark_used(parameter)
    if parameter not in job.layers_read:
        source = open_source(job, parameter)
        features = source.getFeatures(QgsFeatureRequest(), compat.SKIP_VALIDITY_CHECKS)
        about = source.sourceCrs(), source.fields().names(), features
        job.layers_read[parameter] = _read_features(job, parameter, *about)
    return job.layers_read[parameter]


def optional_layer(job: Job, parameter: str) -> Layer | None:
    """As `read_layer`, but None if the parameter is empty."""
    return read_layer(job, parameter) if job.given(parameter) else None


def frame_of(job: Job, layer: Layer, in_metres: bool = False) -> Frame:
    """Returns the working plane that suits `layer`. With `in_metres`, its CRS is ignored."""
    context = job.context.transformContext()
    if job.switch("ASSUME_METRES") or in_metres or layer.is_on_local_grid:
        return Frame.as_they_stand(layer.crs, context)
    xy = np.vstack([shape[0] for _, shape in layer.shapes(layer.dimension)])
    return Frame.round(xy, layer.crs, context, layer.parameter)


def points(job: Job, layer: Layer, frame: Frame) -> tuple[Array, Array]:
    """Returns each point's position in the working plane, and the index of its feature."""
    found = layer.shapes(POINT)
    rows = np.array([row for row, _ in found])
    if lacking := np.setdiff1d(np.arange(len(layer.rows)), rows).tolist():
        message = tr("{0} features of {1} have no geometry and were left out: {2}.")
        table = layer.attributes
        names = table.row_names()
        which = listed([table.row_label(row, names) for row in lacking])
        job.warn(message.format(len(lacking), layer.parameter, which))
    xy = np.vstack([shape[0] for _, shape in found])
    return frame.to_metres(xy, layer.crs, layer.parameter), rows


def lines(layer: Layer, frame: Frame) -> Lines:
    """Returns all the layer's lines, in the working plane."""
    paths = [shape[0] for _, shape in layer.shapes(LINE)]
    return Lines([frame.path_to_metres(path, layer.crs, layer.parameter) for path in paths])


def roads(layer: Layer, frame: Frame) -> RoadLines:
    """As `lines`, with each one's fields, and quick for a layer of many."""
    rows, paths = zip(*((row, shape[0]) for row, shape in layer.shapes(LINE)))
    if frame.is_located and layer.crs != frame.crs:
        longest = max(float(np.ptp(path, axis=0).max()) for path in paths) / _PIECES_OF_A_LONG_ROAD
        paths = tuple(densified(path, longest or 1.0) for path in paths)
    xy = frame.to_metres(np.vstack(paths), layer.crs, layer.parameter)
    in_metres = np.split(xy, np.cumsum([len(path) for path in paths[:-1]]))
    return RoadLines(in_metres, layer.attributes.take(np.array(rows)))


def dissolve(layer: Layer, parts: Sequence[Shape], frame: Frame) -> Polygons:
    """Returns these polygons of `layer`, repaired and merged, in the working plane."""
    geometries = []
    for part in parts:
        geometry = polygon([frame.path_to_metres(r, layer.crs, layer.parameter) for r in part])
        if geometry.isGeosValid():
            geometries.append(geometry)
        else:
            geometries.extend(map(polygon, shapes(geometry.makeValid(), POLYGON)))
    merged = geometries[0] if len(geometries) == 1 else QgsGeometry.unaryUnion(geometries)
    # Holes run the other way round, which lets a map leave them unfilled.
    rings = [ring for shape in shapes(merged.forceRHR(), POLYGON) for ring in shape]
    if not rings:
        raise InputError(layer.parameter, tr("Its polygons have no area. Redraw them."))
    return Polygons(rings, merged.area())


def polygons(layer: Layer, frame: Frame) -> Polygons:
    """Returns all the layer's polygons, repaired and merged, in the working plane."""
    return dissolve(layer, [shape for _, shape in layer.shapes(POLYGON)], frame)


def optional_polygons(job: Job, parameter: str, frame: Frame) -> Polygons | None:
    """As `polygons`, but None for an empty parameter or a layer without features."""
    layer = optional_layer(job, parameter)
    return polygons(layer, frame) if layer is not None and layer.rows else None


def named_polygons(layer: Layer, frame: Frame) -> dict[str, Polygons]:
    """Returns each feature's polygons, under its name or else its number."""
    parts: dict[int, list[Shape]] = {}
    for row, shape in layer.shapes(POLYGON):
        parts.setdefault(row, []).append(shape)
    names = layer.attributes.texts("name") if layer.has("name") else [""] * len(layer.rows)
    found: dict[str, Polygons] = {}
    for row, feature_parts in parts.items():
        name = names[row] or tr("feature {0}").format(row + 1)
        found[f"{name} ({row + 1})" if name in found else name] = dissolve(
            layer, feature_parts, frame
        )
    return found
