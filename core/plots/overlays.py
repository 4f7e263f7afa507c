"""What a map shows besides the results."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..geometry.area import Lines, Polygons
from ..study.assumptions import Placement, Study


@dataclass(frozen=True, eq=False)
class Overlays:
    """The boundary, no-go areas, roads, strata, cells and non-habitat to draw over a map."""

    region: Polygons | None = None
    excluded: Polygons | None = None
    access: Lines | None = None
    strata: Sequence[Polygons] = ()
    non_habitat: Polygons | None = None
    cells: Lines | None = None
    """The outlines of cells that take one station each."""
    unusable_cells: Polygons | None = None
    roads: Lines | None = None
    """Those that the team drives on, where `access` is what detectors must be near."""
    crs: str = ""
    """The plane that they and the results lie in; empty for a local grid."""

    @classmethod
    def of(cls, study: Study, rules: Placement | None = None) -> Overlays:
        """Returns the overlays of a study and of any rules for placing detectors."""
        rules = rules or Placement()
        return cls(study.region, rules.excluded, rules.access, (), study.non_habitat, crs=study.crs)
