"""The tables behind the field pack's layout, and the GeoPackage that holds them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsGeometry, QgsVectorFileWriter

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.field.gps import SPARE_SUFFIX
from ...core.field.mapsheets import MapSheet, sheet_name, sheet_round, walking_sheets
from ...core.field.outings import DRIVE, STRAIGHT, WALK, Outing
from ...core.field.packtable import short_name, table_columns, table_pages
from ...core.field.waypoints import Waypoints
from ...core.geometry.area import Lines, Polygons, bounds_of
from ...core.plots.overlays import Overlays
from ...core.reports.about import made_by
from ...core.text import length, listed, tr
from ...ui import compat
from ...ui.fieldpack.pages import INSET_PAPER, MAP_PAPER
from ..reading.frame import Crs
from ..reading.shapes import line_string, point, polygon
from .table import Table

_LOCAL_GRID = 'LOCAL_CS["Local grid",UNIT["metre",1]]'
_STEPS = np.outer(10.0 ** np.arange(-6, 8), [1, 2, 5]).ravel()
_GRID_PAPER = 0.018  # metres, at least, between the grid's lines
_DEGREE = 111_000  # metres of latitude
_CIRCLE = np.exp(2j * np.pi * (np.arange(49) % 48) / 48).view(float).reshape(-1, 2)

Row = tuple[QgsGeometry, dict[str, Any]]


def _box(bounds: Array) -> QgsGeometry:
    return polygon(Polygons.rectangle(*bounds.ravel()).paths)


def _area(shape: Polygons) -> QgsGeometry:
    """Rings come in no order, and a ring within another is a hole."""
    whole, *others = (polygon([ring]).buffer(0, 1) for ring in shape.paths)
    for ring in others:
        whole = whole.symDifference(ring)
    return whole


def _travel(outing: Outing) -> str:
    """Returns a day's distances in words."""
    ways = (tr("{0} on foot"), outing.paths(WALK)), (tr("{0} by vehicle"), outing.paths(DRIVE))
    return ", ".join(words.format(length(Lines(paths).length)) for words, paths in ways if paths)


class PackTables:
    """Cuts waypoints into pages, and makes a table for each layer of the layout.

    Pages and outings are numbered from 1. Outing 0 stands for all, or for a round without days.
    """

    def __init__(self, title: str, points: Waypoints, overlays: Overlays, crs: Crs) -> None:
        """`crs` is that of `points` and `overlays`, and is invalid on a local grid."""
        self._title, self._points, self._overlays = title, points, overlays
        self.is_located = bool(crs.isValid())
        self._crs = crs if self.is_located else Crs.fromWkt(_LOCAL_GRID)
        spanned = [self._ground_of(outing) for outing in points.outings]
        self._ground = np.vstack(spanned + ([] if points.base is None else [points.base]))
        closest = self._whole = sheet_round(self._ground, MAP_PAPER)
        if overlays.region:
            self._ground = np.vstack([self._ground, overlays.region.bounds])
            with_region = sheet_round(self._ground, MAP_PAPER)
            self._whole = with_region if with_region.scale <= closest.scale else closest
        self._sheets = walking_sheets(points, self._whole, MAP_PAPER)
        self._table_pages = table_pages(points)
        self.columns = table_columns(points, self._sheets)
        self.page_count = 1 + len(self._sheets) + len(self._table_pages)
        self.finest_scale = min(sheet.scale for sheet in (self._whole, *self._sheets))
        self._days = list(enumerate(points.outings, 1)) if points.has_days else []
        self._outing_of = np.zeros(len(points.xy), int)
        for number, outing in self._days:
            self._outing_of[outing.stops] = number

    def tables(self) -> dict[str, Table]:
        """Returns those that have rows, by name, from the top of the map down."""
        overlays, areas = self._overlays, compat.MULTI_POLYGON
        tracks = overlays.access.paths if overlays.access else []

        def shaded(shape: Polygons | None) -> list[Row]:
            return [(_area(shape), {})] if shape else []

        layers: dict[str, tuple[Any, list[Row]]] = {
            "sites": (compat.POINT, self._sites()),
            "spares": (compat.POINT, self._spares()),
            "places": (compat.POINT, self._places()),
            "circles": (areas, self._circles()),
            "route": (compat.LINE_STRING, self._route()),
            "key": (compat.POINT if self._days else areas, self._key()),
            "no_go": (areas, shaded(overlays.excluded)),
            "region": (areas, shaded(overlays.region)),
            "tracks": (compat.LINE_STRING, [(line_string(path), {}) for path in tracks]),
            "non_habitat": (areas, shaded(overlays.non_habitat)),
            "pages": (areas, self._pages()),
        }
        return {name: self._table(kind, rows) for name, (kind, rows) in layers.items() if rows}

    def _table(self, kind: Any, rows: Sequence[Row]) -> Table:
        geometries, cells = zip(*rows)
        for geometry in geometries if kind == compat.MULTI_POLYGON else ():
            geometry.convertToMultiType()
        columns = Table.of_rows(cells).columns or {"part": range(len(rows))}
        return Table(columns, geometries, kind, self._crs)

    def _ground_of(self, outing: Outing) -> Array:
        return np.vstack(
            [self._points.ground_of(outing.stops), *outing.paths(WALK, DRIVE, STRAIGHT)]
        )

    def _sites(self) -> list[Row]:
        points, first = self._points, len(self._sheets) + 2
        page_of = {stop: at for at, sheet in enumerate(self._sheets, 2) for stop in sheet.stops}
        table_of = {
            stop: at for at, (_, rows) in enumerate(self._table_pages, first) for stop in rows
        }
        return [
            (
                point(points.xy[stop]),
                {
                    "name": short_name(points.names[stop]),
                    "visit": visit,
                    "block": 0 if points.blocks is None else points.blocks[stop],
                    "outing": self._outing_of[stop],
                    "page": page_of.get(stop, 1),
                    "table_page": table_of[stop],
                    **{f"cell_{one.field}": one.cells[stop] for one in self.columns if one.cells},
                },
            )
            for visit, stop in enumerate(points.route, 1)
        ]

    def _spares(self) -> list[Row]:
        spares = () if self._points.spares is None else self._points.spares
        return [
            (point(xy), {"name": short_name(name) + SPARE_SUFFIX, "outing": outing})
            for xy, name, outing in zip(spares, self._points.names, self._outing_of)
            if np.isfinite(xy).all()
        ]

    def _circles(self) -> list[Row]:
        radii = () if self._points.leeway is None else self._points.leeway
        rows = [
            (polygon([xy + radius * _CIRCLE]), {"outing": outing})
            for xy, radius, outing in zip(self._points.xy, radii, self._outing_of)
            if 0 < radius < np.inf
        ]
        if self._overlays.excluded:  # No circle may invite the team in there.
            no_go = _area(self._overlays.excluded)
            rows = [(circle.difference(no_go), cells) for circle, cells in rows]
        return [(circle, cells) for circle, cells in rows if not circle.isEmpty()]

    def _places(self) -> list[Row]:
        found = [] if self._points.base is None else [(self._points.base, "base", 0)]
        for number, outing in self._days:
            for line, after in zip(outing.lines, outing.lines[1:]):
                if (line.mode, after.mode) == (DRIVE, WALK):
                    found.append((line.path[-1], "vehicle", number))
        for (number, today), (_, tomorrow) in zip(self._days, self._days[1:]):
            goes_on = tomorrow.day > today.day > 0 and today.paths(WALK, DRIVE)
            if goes_on and not today.lines[-1].ends_at_any("base"):
                found += [(today.lines[-1].path[-1], "camp", number + later) for later in (0, 1)]
        return [
            (point(xy), {"kind": kind, "name": tr("Base") * (kind == "base"), "outing": number})
            for xy, kind, number in found
        ]

    def _route(self) -> list[Row]:
        return [
            (line_string(line.path), {"mode": line.mode, "outing": number * bool(self._days)})
            for number, outing in enumerate(self._points.outings, 1)
            for line in outing.lines
        ]

    def _key(self) -> list[Row]:
        """Each sheet's letter for the overview: among a day's stops, or in a frame round them."""
        rows = []
        for index, sheet in enumerate(self._sheets):
            xy = self._points.xy[sheet.stops] if len(sheet.stops) else sheet.bounds
            shape = point(xy.mean(axis=0))
            if not self._days:
                shape = _box(bounds_of(xy, 0.002 * self._whole.scale))
            rows.append((shape, {"name": sheet_name(index)}))
        return rows

    def _pages(self) -> list[Row]:
        points = self._points
        summary = tr("{0} detectors.").format(len(points.xy))
        if self._sheets:
            summary += " " + tr("The green letters name the sheets that follow.")
        pages = [self._page("map", tr("Overview"), summary, self._whole)]
        for index, sheet in enumerate(self._sheets):
            heading = tr("Sheet {0}").format(sheet_name(index))
            names = [short_name(points.names[stop]) for stop in sheet.stops]
            words = tr("Detectors here, in order: {0}.").format(listed(names, 8)) * bool(names)
            if sheet.outing is not None:
                outing = points.outings[sheet.outing]
                parts = [other for other in self._sheets if other.outing == sheet.outing]
                heading += f"  ·  {outing.title}"
                if len(parts) > 1:
                    heading += " " + tr("({0} of {1})").format(parts.index(sheet) + 1, len(parts))
                if travel := _travel(outing):
                    words = f"{tr('The day has {0}.').format(travel)} {words}"
            pages.append(self._page("map", heading, words, sheet))
        advice = tr(
            "Write down where each detector really stands, and the dates it went out and in."
        )
        pages += [self._page("table", text, advice, self._whole) for text, _ in self._table_pages]
        for number, (_, cells) in enumerate(pages, 1):
            cells |= {"page": number, "folio": f"{number} / {len(pages)}"}
        return pages

    def _page(self, kind: str, heading: str, subtitle: str, sheet: MapSheet) -> Row:
        points, around, caption = self._points, self._ground, tr("This sheet in the survey")
        if sheet.outing is not None:
            day = self._ground_of(points.outings[sheet.outing])
            if (day < sheet.bounds[0]).any() or (day > sheet.bounds[1]).any():
                around, caption = day, tr("This sheet in the whole day's route")
        inset = sheet_round(np.vstack([around, sheet.bounds]), INSET_PAPER).bounds
        datum = tr("; latitude and longitude are WGS 84") * self.is_located
        least = _GRID_PAPER * sheet.scale
        narrowing = np.cos(np.radians(np.nan_to_num(points.degrees[0, 1]))).clip(0.02)
        return _box(sheet.bounds), {
            "kind": kind,
            "is_index": sheet is self._whole and bool(self._sheets),
            "title": "  ·  ".join(filter(None, [short_name(self._title), heading])),
            "subtitle": subtitle,
            "footer": f"{points.crs}{datum}. {made_by()}.",
            "outing": 0 if sheet.outing is None else sheet.outing + 1,
            "scale": tr("1:{0:,.0f} on A4").format(sheet.scale),
            "metres": _STEPS[max(least, 1) <= _STEPS][0],
            "degrees": _STEPS[1.3 * least / _DEGREE / narrowing <= _STEPS][0],
            "inset": caption * (sheet is not self._whole),
            **dict(zip(("west", "south", "east", "north"), inset.ravel())),
        }


def write_tables(path: Path, tables: dict[str, Table]) -> None:
    """Writes the tables as the layers of a new GeoPackage."""
    options, actions = (
        QgsVectorFileWriter.SaveVectorOptions(),
        QgsVectorFileWriter.ActionOnExistingFile,
    )
    options.driverName, options.layerOptions = "GPKG", ["SPATIAL_INDEX=NO"]
    for name, table in tables.items():
        options.layerName = name
        about = table.fields(), table.geometry_type, table.crs, QgsCoordinateTransformContext()
        writer = QgsVectorFileWriter.create(str(path), *about, options)
        is_written, cause = (
            all(map(writer.addFeature, table.features(False))),
            writer.errorMessage(),
        )
        del writer  # closes the file
        if not is_written:
            message = tr("“{0}” cannot be written ({1}). Choose another folder.")
            raise InputError("FIELD_MAP", message.format(path, cause))
        options.actionOnExistingFile = actions.CreateOrOverwriteLayer
