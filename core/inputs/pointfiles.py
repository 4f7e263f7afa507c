"""Reads the points of a GIS file, and makes a table of stations of any layer's points."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..geometry.crs import DEGREES, metres_per_unit, system_text, transformed
from ..survey.dates import iso
from ..survey.headers import Wanted, sheet_of
from ..survey.reading import Reading
from ..survey.records import stored_periods
from ..survey.roles import NONE
from ..survey.sheet import Sheet
from ..text import listed, tr
from .attributes import STUDY_FIELD
from .gpsfiles import is_gps_file, read_marks

_DRIVERS = {
    ".gpkg": "GPKG",
    ".shp": "ESRI Shapefile",
    ".zip": "ESRI Shapefile",
    ".geojson": "GeoJSON",
    ".json": "GeoJSON",
    ".fgb": "FlatGeobuf",
    ".sqlite": "SQLite",
    ".tab": "MapInfo File",
    ".gdb": "OpenFileGDB",
}
GIS_SUFFIXES = (*_DRIVERS, ".gpx", ".kml", ".kmz")
_LAYER_NAME = "|layername="
_OF_POSITION = ("x", "y", "longitude", "latitude", "crs", "planned")


@dataclass(frozen=True, eq=False)
class PointTable:
    """The features of a point layer."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    xy: Array
    """NaN for a feature without a position."""
    crs: str
    """Empty if the layer has none."""


def read_point_file(path: Path, parameter: str) -> PointTable | None:
    """Returns the points of a GIS file, or None if it is a file of another kind."""
    file, _, layer_name = str(path).partition(_LAYER_NAME)
    path = Path(file)
    if is_gps_file(path):
        marks = read_marks(path, parameter)
        fields = list(dict.fromkeys(name for mark in marks for name in mark.fields))
        rows = [[*map(mark.fields.get, fields), mark.name, mark.words] for mark in marks]
        xy = np.array([(mark.longitude, mark.latitude) for mark in marks])
        return PointTable(path.name, [*fields, "name", "notes"], rows, xy, DEGREES)
    if path.suffix.lower() not in _DRIVERS or not path.exists() or _is_text_table(path):
        return None
    try:
        from osgeo import gdal
    except ImportError:
        message = tr("Reading a GIS file needs GDAL. Install it, or save the file as CSV.")
        raise InputError(parameter, message) from None
    source, address = None, "/vsizip/" * (path.suffix.lower() == ".zip") + file
    with contextlib.suppress(RuntimeError):
        source = gdal.OpenEx(address, gdal.OF_VECTOR, [_DRIVERS[path.suffix.lower()]])
    if source is None:
        message = tr("“{0}” cannot be opened as a layer. Check that it opens in QGIS.")
        raise InputError(parameter, message.format(path.name))
    layers = [source.GetLayer(index) for index in range(source.GetLayerCount())]
    layers = [
        layer
        for layer in layers
        if layer_name in ("", layer.GetName()) and any(map(_position, layer))
    ]
    if len(layers) > 1:
        message = tr("“{0}” has several layers of points: {1}. Give one as STATIONS_LAYER.")
        names = listed([layer.GetName() for layer in layers])
        raise InputError(parameter, message.format(path.name, names))
    return (
        _table(path.name, layers[0]) if layers else PointTable(path.name, [], [], np.empty(0), "")
    )


def _is_text_table(path: Path) -> bool:
    """Both MapInfo's files and text with tabs may end in .tab."""
    if path.suffix.lower() != ".tab":
        return False
    with path.open("rb") as file:
        return file.read(6).lower() != b"!table"


def _position(feature: Any) -> tuple[float, float] | None:
    geometry = feature.GetGeometryRef()
    if geometry is not None and geometry.GetGeometryCount() == 1:
        geometry = geometry.GetGeometryRef(0)
    if geometry is None or geometry.IsEmpty() or geometry.GetGeometryName() != "POINT":
        return None
    return geometry.GetX(), geometry.GetY()


def _table(name: str, layer: Any) -> PointTable:
    from osgeo import ogr

    def cell(feature: Any, index: int) -> Any:
        value = feature.GetField(index)
        is_moment = value and feature.GetFieldType(index) == ogr.OFTDateTime
        return value.removesuffix("+00") if is_moment else value

    layer.ResetReading()
    features, crs = list(layer), system_text(layer.GetSpatialRef())
    header = [definition.GetName() for definition in layer.schema]
    rows = [[cell(feature, index) for index in range(len(header))] for feature in features]
    xy = np.array([_position(feature) or (np.nan, np.nan) for feature in features])
    return PointTable(name, header, rows, xy, crs)


def points_sheet(points: PointTable, parameter: str, wanted: Wanted, reading: Reading) -> Sheet:
    """Returns the points as a table of stations, in the CRS of `reading`.

    If that has none yet, it takes the points' own.
    """
    if not np.isfinite(points.xy).any():
        message = tr("“{0}” has no points. Choose a layer with a point for each station.")
        raise InputError(parameter, message.format(points.name))
    header, rows = _with_periods([*points.header], [[*map(_text, row)] for row in points.rows])
    xy, is_placed = points.xy.copy(), np.isfinite(points.xy).all(axis=1)
    crs = "" if "local_grid" in header else points.crs
    if crs and metres_per_unit(crs, parameter) == 0 and np.any(np.abs(xy) > 360):
        crs = ""  # Some formats claim degrees whatever they hold.
    if crs:
        if not reading.crs:
            reading.crs, reading.crs_metres = crs, metres_per_unit(crs, parameter)
        xy[is_placed] = transformed(xy[is_placed], crs, reading.crs, parameter)
        if reading.unit_metres:
            reading.notes.append(tr("METRES_PER_UNIT was not used: the stations have a CRS."))
            reading.unit_metres = None
    guesses, named, given = wanted.roles(header)
    roles = {
        place: NONE for place, name in enumerate(header) if name in (STUDY_FIELD, "local_grid")
    }
    if not named.keys() & _OF_POSITION:
        # Fields of coordinates are not changed when a point is moved.
        roles |= {place: NONE for role in _OF_POSITION for place in guesses[role]}
        pair = ("longitude", "latitude") if reading.crs_metres == 0 else ("x", "y")
        roles |= dict(enumerate(pair, len(header)))
        header += [tr("{0} of the point").format(role) for role in pair]
        for row, point, has_place in zip(rows, xy, is_placed):
            for period in row:
                period += [f"{value:.10f}" * bool(has_place) for value in point]
    keyed = {f"#{place + 1}": role for place, role in roles.items() if place not in given}
    numbered = [(line, period) for line, row in enumerate(rows, 1) for period in row]
    wanted = replace(wanted, given={**keyed, **wanted.given})
    return sheet_of(parameter, points.name, header, numbered, wanted)


def _text(value: Any) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _with_periods(
    header: list[str], rows: list[list[str]]
) -> tuple[list[str], list[list[list[str]]]]:
    """Returns each feature's rows: one, or one for each period in our layers' `operation`."""
    if "operation" in header and not {"start", "end"} & {*header}:
        at = header.index("operation")
        with contextlib.suppress(ValueError):
            periods = [[[*map(iso, span)] for span in stored_periods(row[at])] for row in rows]
            return [*header[:at], "start", "end", *header[at + 1 :]], [
                [[*row[:at], *ends, *row[at + 1 :]] for ends in spans or [["", ""]]]
                for row, spans in zip(rows, periods)
            ]
    return header, [[row] for row in rows]
