"""Takes points, lines and polygons as Python users hold them.

That is anything with `__geo_interface__` (shapely, GeoPandas, Fiona, pyshp), a GeoJSON mapping, a
list of those or, with GDAL, the path of a GIS file. What knows its CRS is reprojected.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, floats
from ..errors import InputError
from ..text import tr
from .area import Lines, Polygons, bounds_of, closed_ring
from .crs import system_text, transformed

_OVERLAP_PROBES = 300  # along each side of the polygons' extent


class Feature(NamedTuple):
    """A GeoJSON geometry, which may be None, with its properties and any CRS that it came in."""

    geometry: Mapping[str, Any] | None
    properties: Mapping[str, Any]
    crs: str = ""

    def parts(self, kind: str, crs: str, parameter: str) -> Iterator[list[Array]]:
        """Yields each Point, LineString or Polygon in it, as a list of paths in `crs`."""
        for coordinates in _coordinates(self.geometry, kind):
            paths = {"Point": [[coordinates]], "LineString": [coordinates]}.get(kind, coordinates)
            yield [transformed(floats(path)[:, :2], self.crs, crs, parameter) for path in paths]


def _coordinates(geometry: Mapping[str, Any] | None, kind: str) -> Iterator[Any]:
    if geometry is None:
        return
    for member in geometry.get("geometries", ()):
        yield from _coordinates(member, kind)
    if geometry["type"] == f"Multi{kind}":
        yield from filter(len, geometry["coordinates"])
    elif geometry["type"] == kind and len(geometry["coordinates"]):
        yield geometry["coordinates"]


def holds_features(source: Any) -> bool:
    """Whether `source` is in one of the forms that this module takes, and not bare numbers."""
    if isinstance(source, (list, tuple)) and not isinstance(source, Feature):
        return len(source) > 0 and holds_features(source[0])
    is_named = isinstance(source, (str, os.PathLike, Mapping, Feature))
    return is_named or hasattr(source, "__geo_interface__")


def features_of(source: Any, parameter: str) -> list[Feature]:
    """Returns the features of `source`, or blames `parameter` if it holds none."""
    if isinstance(source, Feature):
        return [source]
    if isinstance(source, (str, os.PathLike)):
        return _in_file(os.fspath(source), parameter)
    if isinstance(source, (list, tuple)) and not hasattr(source, "__geo_interface__"):
        return [feature for part in source for feature in features_of(part, parameter)]
    mapping = getattr(source, "__geo_interface__", source)
    if not isinstance(mapping, Mapping) or "type" not in mapping:
        message = tr("Give a GIS file, GeoJSON, or an object with __geo_interface__.")
        raise InputError(parameter, message)
    crs = str(getattr(source, "crs", None) or "")
    crs = crs or (mapping.get("crs") or {}).get("properties", {}).get("name", "")
    return [
        Feature(member["geometry"], member.get("properties") or {}, crs)
        if member["type"] == "Feature"
        else Feature(member, {}, crs)
        for member in mapping.get("features", [mapping])
    ]


def _in_file(path: str, parameter: str) -> list[Feature]:
    try:
        from osgeo import ogr
    except ImportError:
        message = tr("Reading a GIS file needs GDAL. Install it, or open the file with GeoPandas.")
        raise InputError(parameter, message) from None
    try:
        dataset = ogr.Open(path) if os.path.exists(path) else None
    except RuntimeError:  # If anyone has turned GDAL's exceptions on.
        dataset = None
    layers = [layer for layer in dataset or () if layer.GetGeomType() != ogr.wkbNone]
    if len(layers) != 1:
        message = tr("“{0}” cannot be opened, or does not hold just one map layer. Choose another.")
        raise InputError(parameter, message.format(path))
    crs, features = system_text(layers[0].GetSpatialRef()), []
    for record in layers[0]:
        shape = record.GetGeometryRef()
        geometry = json.loads(shape.GetLinearGeometry().ExportToJson()) if shape else None
        features.append(Feature(geometry, record.items(), crs))
    return features


def parts_of(
    source: Any, kind: str, crs: str, parameter: str
) -> tuple[list[list[Array]], list[Mapping[str, Any]]]:
    """Returns every part of this `kind`, and the properties of each. There must be some."""
    found = [
        (part, feature.properties)
        for feature in features_of(source, parameter)
        for part in feature.parts(kind, crs, parameter)
    ]
    if not found:
        raise InputError(parameter, tr("It holds no {0}. Give shapes that do.").format(kind))
    return [part for part, _ in found], [properties for _, properties in found]


def as_lines(source: Any, crs: str, parameter: str) -> Lines | None:
    """Returns `source` as `Lines` in `crs`. None stays None."""
    if source is None or isinstance(source, Lines):
        return source
    return Lines([path for (path,) in parts_of(source, "LineString", crs, parameter)[0]])


def as_polygons(source: Any, crs: str, parameter: str) -> Polygons | None:
    """Returns `source` as `Polygons` in `crs`, with any overlaps merged. None stays None."""
    if source is None or isinstance(source, Polygons):
        return source
    polygons = _dissolved(parts_of(source, "Polygon", crs, parameter)[0], parameter)
    rings, area = [], 0.0
    for polygon in polygons:
        for index, ring in enumerate(polygon):
            x, y = (ring - ring[0]).T
            clockwise_area = (y[:-1] @ x[1:] - x[:-1] @ y[1:]) / 2
            sign = -1 if index else 1  # Holes run the other way, so that maps leave them unfilled.
            rings.append(ring if sign * clockwise_area > 0 else ring[::-1])
            area += sign * abs(clockwise_area)
    if not area > 0:
        raise InputError(parameter, tr("Its polygons have no area. Redraw them."))
    return Polygons(rings, area)


def _dissolved(polygons: list[list[Array]], parameter: str) -> list[list[Array]]:
    """Repairs and merges the polygons. Without GDAL, it can only refuse those that overlap."""
    polygons = [list(map(closed_ring, rings)) for rings in polygons]
    try:
        from osgeo import ogr
    except ImportError:
        _require_apart(polygons, parameter)
        return polygons
    together = ogr.Geometry(ogr.wkbMultiPolygon)

    def from_rings(rings: Sequence[Any]) -> Any:
        return ogr.CreateGeometryFromJson(json.dumps({"type": "Polygon", "coordinates": rings}))

    for rings in polygons:
        repaired = from_rings([ring.tolist() for ring in rings]).MakeValid()
        for part in _coordinates(repaired and json.loads(repaired.ExportToJson()), "Polygon"):
            together.AddGeometry(from_rings(part))
    if together.IsEmpty():
        return []
    merged = Feature(json.loads(together.UnionCascaded().ExportToJson()), {})
    return list(merged.parts("Polygon", "", parameter))


def _require_apart(polygons: list[list[Array]], parameter: str) -> None:
    low, high = bounds_of(np.vstack([rings[0] for rings in polygons]))
    steps = (np.arange(_OVERLAP_PROBES) + 0.382) / _OVERLAP_PROBES
    probes = low + (high - low) * np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
    holders = np.sum([Polygons(rings, 0.0).contains(probes) for rings in polygons], axis=0)
    if np.sum(holders > 1) > 0.001 * np.sum(holders > 0):
        raise InputError(parameter, tr("Its polygons overlap. Dissolve them, or install GDAL."))


def as_named_polygons(source: Any, crs: str, parameter: str) -> dict[str, Polygons]:
    """Returns each feature's polygons under its `name` property, or else under its number.

    `source` may also be a list of `Polygons`, or a mapping from names to polygons.
    """
    named: list[tuple[Any, Any]]
    if isinstance(source, Mapping) and not isinstance(source.get("type"), str):
        named = list(source.items())
    elif isinstance(source, (list, tuple)) and all(isinstance(part, Polygons) for part in source):
        named = [(None, part) for part in source]
    else:
        features = [feature for feature in features_of(source, parameter) if feature.geometry]
        named = [(feature.properties.get("name"), feature) for feature in features]
    found: dict[str, Polygons] = {}
    for number, (name, shape) in enumerate(named, 1):
        name = str(name or tr("feature {0}").format(number))
        if polygons := as_polygons(shape, crs, parameter):
            found[f"{name} ({number})" if name in found else name] = polygons
    return found
