"""What a map shows besides the results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..core.geometry.area import Lines, Polygons


@dataclass(frozen=True, eq=False)
class Overlays:
    region: Polygons | None = None
    excluded: Polygons | None = None
    access: Lines | None = None
    strata: Sequence[Polygons] = ()
