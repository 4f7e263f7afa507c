"""The rows of an output layer."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
)

from ...core.arrays import Array
from ...core.inputs.attributes import free_field_name
from ...core.spreadsheets import as_text
from ...ui import compat
from ..reading.shapes import point


@dataclass(eq=False)
class Table:
    """Columns of numbers or text. NaN and infinity are written as NULL."""

    columns: dict[str, Any]
    geometries: Sequence[QgsGeometry] = ()
    geometry_type: Any = compat.NO_GEOMETRY
    crs: QgsCoordinateReferenceSystem = field(default_factory=QgsCoordinateReferenceSystem)

    @classmethod
    def of_points(
        cls, columns: dict[str, Any], xy: Array, crs: QgsCoordinateReferenceSystem
    ) -> Table:
        """Returns a table with a point at each of `xy`, which are already in `crs`."""
        return cls(columns, list(map(point, xy.tolist())), compat.POINT, crs)

    @classmethod
    def of_rows(cls, rows: Sequence[dict[str, Any]]) -> Table:
        """Returns a table without geometry from one or more rows that have the same keys."""
        return cls({name: [row[name] for row in rows] for name in rows[0]})

    def add(
        self, name: str, values: Any, reserved: Sequence[str] = (), keep_name: bool = False
    ) -> None:
        """Adds a column named after a user's layer or field.

        The name is made safe, unless `keep_name`, and gets a number if it is taken or is among the
        lower-case `reserved` names.
        """
        self.columns[free_field_name(name, (*reserved, *self.columns), keep_name)] = values

    def fields(self) -> QgsFields:
        """Returns the QGIS fields, whose types follow the columns' values."""
        fields = QgsFields()
        for name, values in self.columns.items():
            fields.append(compat.field(name, _kind(values)))
        return fields

    def features(self, for_spreadsheet: bool) -> Iterator[QgsFeature]:
        """Yields each row as a feature.

        The same object is reused, so copy it to keep it. With `for_spreadsheet`, text is guarded
        against being run as a formula.
        """
        feature = QgsFeature(self.fields())  # A sink copies it.
        columns = [_cells(values, for_spreadsheet) for values in self.columns.values()]
        for index, row in enumerate(zip(*columns)):
            feature.setAttributes(list(row))
            if self.geometries:
                feature.setGeometry(self.geometries[index])
            yield feature


def _kind(values: Any) -> type:
    if len(values) and isinstance(values[0], str):
        return str
    return {"f": float, "i": int, "u": int, "b": int}.get(np.asarray(values).dtype.kind, str)


def _cells(values: Any, for_spreadsheet: bool) -> list[Any]:
    kind = _kind(values)
    if kind is str:
        return [as_text(str(value)) if for_spreadsheet else str(value) for value in values]
    return [kind(value) if math.isfinite(value) else None for value in np.asarray(values).tolist()]
