"""QGIS geometries as arrays of vertices, and back. WKB carries them without a Python loop."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsCurve,
    QgsCurvePolygon,
    QgsGeometry,
    QgsGeometryCollection,
    QgsPoint,
    QgsPointXY,
)

from ...core.arrays import Array

Shape = list[Array]
"""A polygon's rings, outer first; or a line's one path; or a point's one vertex."""


def _packed_vertices(xy: Array) -> bytes:
    return struct.pack("<I", len(xy)) + np.ascontiguousarray(xy, "<f8").tobytes()


def _from_wkb(wkb: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(wkb)
    return geometry


def point(xy: Iterable[float]) -> QgsGeometry:
    """Returns a point geometry."""
    return QgsGeometry.fromPointXY(QgsPointXY(*map(float, xy)))


def line_string(xy: Array) -> QgsGeometry:
    """Returns a line geometry through these vertices."""
    return _from_wkb(struct.pack("<BI", 1, 2) + _packed_vertices(xy))


def polygon(rings: Sequence[Array]) -> QgsGeometry:
    """Returns a polygon geometry from closed rings, the outer one first."""
    return _from_wkb(struct.pack("<BII", 1, 3, len(rings)) + b"".join(map(_packed_vertices, rings)))


def vertices(curve: QgsCurve) -> Array:
    """Returns a curve's x and y as an array, with arcs cut into straight pieces."""
    line = curve.curveToLine()
    line.dropZValue()
    line.dropMValue()
    return np.frombuffer(bytes(line.asWkb()), "<f8", offset=9).reshape(-1, 2).copy()


def shapes(geometry: QgsGeometry, dimension: int) -> list[Shape]:
    """Returns the parts of a geometry of one `dimension`, however they are nested.

    The dimension is 0 for points, 1 for lines and 2 for polygons.
    """
    return [] if geometry.isNull() else list(_shapes(geometry.constGet(), dimension))


def _shapes(part: Any, dimension: int) -> Iterator[Shape]:
    if isinstance(part, QgsGeometryCollection):
        for index in range(part.numGeometries()):
            yield from _shapes(part.geometryN(index), dimension)
    elif part.isEmpty():
        return
    elif dimension == 0 and isinstance(part, QgsPoint):
        yield [np.array([[part.x(), part.y()]])]
    elif dimension == 1 and isinstance(part, QgsCurve) and part.numPoints() > 1:
        yield [vertices(part)]
    elif dimension == 2 and isinstance(part, QgsCurvePolygon):
        holes = (part.interiorRing(index) for index in range(part.numInteriorRings()))
        outer, *inner = (vertices(ring) for ring in (part.exteriorRing(), *holes))
        if len(outer) > 3:
            yield [outer, *(ring for ring in inner if len(ring) > 3)]
