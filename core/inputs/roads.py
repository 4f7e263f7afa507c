"""Road lines as users give them, with the fields that may hold their speeds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..geometry.area import Lines
from ..geometry.features import parts_of
from .attributes import Attributes


@dataclass(frozen=True, eq=False)
class RoadLines(Lines):
    """Lines with a row of `attributes` for each path."""

    attributes: Attributes = field(default_factory=lambda: Attributes(parameter="ROADS"))


def as_roads(source: Any, crs: str) -> RoadLines | None:
    """Returns `Lines`, or any form of features, as `RoadLines` in `crs`. None stays None."""
    if source is None or isinstance(source, RoadLines):
        return source
    if isinstance(source, Lines):
        return RoadLines(source.paths)
    parts, rows = parts_of(source, "LineString", crs, "ROADS")
    return RoadLines([path for (path,) in parts], Attributes.of_rows(rows, "ROADS"))
