"""Reads vector layers into the working plane."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsProcessingFeatureSource
from qgis.PyQt.QtCore import QDate, QDateTime, Qt

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.geometry.area import Lines, Polygons
from ...core.geometry.spacing import first_at_each_place
from ...core.text import tr
from ...ui import compat
from ..job import Job
from .frame import Crs, Frame
from .shapes import Shape, polygon, shapes

POINT, LINE, POLYGON = range(3)


def _text(value: Any) -> str:
    if isinstance(value, (QDate, QDateTime)):
        return str(value.toString(Qt.DateFormat.ISODate)).rstrip("Z")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value).strip()


@dataclass(frozen=True, eq=False)
class Layer:
    """The features of one input, in its own CRS."""

    parameter: str
    crs: Crs
    field_names: list[str]
    geometries: list[QgsGeometry]
    rows: list[list[Any]]

    def values(self, field: str, parameter: str) -> list[Any]:
        """A field's values, with None for NULL. `parameter` is the one that named the field."""
        names = self.field_names
        matches = [name for name in names if name == field] or [
            name for name in names if name.lower() == field.lower()
        ]
        if not matches:
            message = tr("{0} has no field “{1}”. Choose one of: {2}.")
            raise InputError(parameter, message.format(self.parameter, field, ", ".join(names)))
        column = names.index(matches[0])
        return [None if compat.is_null(row[column]) else row[column] for row in self.rows]

    def has(self, field: str) -> bool:
        return field.lower() in (name.lower() for name in self.field_names)

    @property
    def is_on_local_grid(self) -> bool:
        """importsurvey marks stations without a CRS, since some formats then claim WGS 84."""
        is_projected = self.crs.authid().startswith("EPSG") and not self.crs.isGeographic()
        return self.has("local_grid") and not is_projected

    def numbers(self, field: str, parameter: str, allow_empty: bool = False) -> Array:
        numbers = []
        for row, value in enumerate(self.values(field, parameter), 1):
            empty = value is None or str(value).strip() in ("", "NA", "nan")
            try:
                numbers.append(math.nan if empty else float(value))
            except (TypeError, ValueError):
                numbers.append(math.inf)
            if math.isinf(numbers[-1]) or (empty and not allow_empty):
                message = tr(
                    "Feature {0} of {1} has “{2}” in the field “{3}”. Enter a number there."
                )
                shown = "" if value is None else value
                raise InputError(parameter, message.format(row, self.parameter, shown, field))
        return np.array(numbers)

    def texts(self, field: str, parameter: str) -> list[str]:
        """Whole numbers lose their “.0”, so that ids match between layers."""
        return [_text(value) for value in self.values(field, parameter)]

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


def _read_source(job: Job, parameter: str, source: QgsProcessingFeatureSource | None) -> Layer:
    if source is None:
        raise InputError(parameter, tr("The layer is missing or cannot be opened. Choose another."))
    features = source.getFeatures(QgsFeatureRequest(), compat.SKIP_VALIDITY_CHECKS)
    return _read_features(job, parameter, source.sourceCrs(), source.fields().names(), features)


def _read_features(job: Job, parameter: str, crs: Crs, fields: list[str], features: Any) -> Layer:
    geometries, rows = [], []
    for feature in features:
        job.progress.check()
        geometries.append(feature.geometry())
        rows.append(feature.attributes())
    return Layer(parameter, crs, fields, geometries, rows)


def read_layers(job: Job, parameter: str) -> list[tuple[str, Layer]]:
    """The name and features of each layer of a parameter that takes several."""
    job.mark_used(parameter)
    sources = job.snapshot.sources.get(parameter, [])
    if not sources:
        raise InputError(parameter, tr("It has no layer that can be opened. Choose some."))
    return [
        (name, _read_features(job, parameter, crs, fields, source.getFeatures()))
        for name, crs, fields, source in sources
    ]


def read_layer(job: Job, parameter: str) -> Layer:
    job.mark_used(parameter)
    if parameter not in job.layers_read:
        source = job.algorithm.parameterAsSource(job.parameters, parameter, job.context)
        job.layers_read[parameter] = _read_source(job, parameter, source)
    return job.layers_read[parameter]


def optional_layer(job: Job, parameter: str) -> Layer | None:
    return read_layer(job, parameter) if job.given(parameter) else None


def frame_of(job: Job, layer: Layer, in_metres: bool = False) -> Frame:
    context = job.context.transformContext()
    if job.switch("ASSUME_METRES") or in_metres or layer.is_on_local_grid:
        return Frame.as_they_stand(layer.crs, context)
    xy = np.vstack([shape[0] for _, shape in layer.shapes(layer.dimension)])
    return Frame.round(xy, layer.crs, context, layer.parameter)


def points(job: Job, layer: Layer, frame: Frame) -> tuple[Array, Array]:
    """Each point's position, and the index of its feature."""
    found = layer.shapes(POINT)
    rows = np.array([row for row, _ in found])
    lacking = len(layer.rows) - len(np.unique(rows))
    if lacking:
        message = tr("{0} features of {1} have no geometry and were left out.")
        job.warn(message.format(lacking, layer.parameter))
    xy = np.vstack([shape[0] for _, shape in found])
    return frame.to_metres(xy, layer.crs, layer.parameter), rows


def lines(layer: Layer, frame: Frame) -> Lines:
    paths = [shape[0] for _, shape in layer.shapes(LINE)]
    return Lines([frame.path_to_metres(path, layer.crs, layer.parameter) for path in paths])


def dissolve(layer: Layer, parts: Sequence[Shape], frame: Frame) -> Polygons:
    """The parts repaired and merged."""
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
    return dissolve(layer, [shape for _, shape in layer.shapes(POLYGON)], frame)


def optional_polygons(job: Job, parameter: str, frame: Frame) -> Polygons | None:
    """A layer without features marks no ground, which is no mistake."""
    layer = optional_layer(job, parameter)
    return polygons(layer, frame) if layer is not None and layer.rows else None


def named_polygons(job: Job, parameter: str, frame: Frame) -> list[tuple[str, Polygons]]:
    """Each feature's polygons, under its name if it has one."""
    layer = optional_layer(job, parameter)
    if layer is None:
        return []
    parts: dict[int, list[Shape]] = {}
    for row, shape in layer.shapes(POLYGON):
        parts.setdefault(row, []).append(shape)
    names = layer.texts("name", parameter) if layer.has("name") else [""] * len(layer.rows)
    return [
        (names[row] or tr("feature {0}").format(row + 1), dissolve(layer, own, frame))
        for row, own in parts.items()
    ]


def without_repeats(job: Job, xy: Array, parameter: str) -> Array:
    """The indices of the distinct points."""
    kept = first_at_each_place(xy)
    if len(kept) < len(xy):
        message = tr("{0} duplicate points of {1} were left out.")
        job.warn(message.format(len(xy) - len(kept), parameter))
    return kept
