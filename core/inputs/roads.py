"""Road lines as users give them, with the fields that may hold their speeds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..geometry.area import Lines
from ..geometry.features import features_of
from ..text import tr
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
    found = [
        (path, feature.properties)
        for feature in features_of(source, "ROADS")
        for (path,) in feature.parts("LineString", crs, "ROADS")
    ]
    if not found:
        raise InputError("ROADS", tr("It holds no {0}. Give shapes that do.").format("LineString"))
    paths, rows = zip(*found)
    return RoadLines(paths, Attributes.of_rows(rows, "ROADS"))
