"""How much room the rules of a design leave round each of its detectors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..geometry.area import Lines
from ..geometry.cells import polygon_labels
from ..geometry.nearness import Nearness
from ..geometry.raster import Raster
from ..study.assumptions import Placement, Study
from ..study.landscapes import open_ground
from .rules import breaches


@dataclass(frozen=True, eq=False)
class RoomToShift:
    """Detectors at `xy`, of which those that are new may shift within the `rules`."""

    study: Study
    rules: Placement
    xy: Array
    is_new: Array
    limits: Raster | None
    """The rules' limiting raster."""

    def allows(self, which: Array, xy: Array) -> Array:
        """Whether each detector of `which` may stand at its `xy`, if the others are ignored."""
        is_allowed = np.ones(len(xy), bool)
        limited = None if self.limits is None else self.limits.at(xy)
        for _, broken in breaches(self.study, self._of_ground, xy, is_allowed.copy(), limited):
            is_allowed[broken] = False
        if self._is_confined.any():
            is_allowed &= open_ground(self.study).contains(xy) | ~self._is_confined[which]
        return is_allowed & (polygon_labels(xy, self.rules.cells) == self._cell[which])

    def clearance(self, step: float) -> Array:
        """How far each can go in any direction, while the others do too. It is good to `step`.

        A limiting raster, and the edge of a mask, are known only to `allows`.
        """
        study, rules, xy = self.study, self.rules, self.xy

        def distances(lines: Lines) -> Array:
            return Nearness(lines, xy, step).distances(xy)

        reaches = [self._share_of_gaps()]
        edges = [study.non_habitat, rules.excluded, *rules.cells]
        if paths := [path for polygons in filter(None, edges) for path in polygons.paths]:
            reaches.append(distances(Lines(paths)))
        if study.region is not None:
            reaches.append(np.where(self._is_confined, distances(study.region), np.inf))
        if rules.access is not None and rules.access.paths:
            reaches.append(rules.access_distance - distances(rules.access))
        may_shift = self.is_new & self.allows(np.arange(len(xy)), xy)
        return np.min(reaches, axis=0).clip(0) * may_shift

    def _share_of_gaps(self) -> Array:
        """Two new detectors share what their gap has to spare."""
        shares = np.full(len(self.xy), 1e30)
        for others, sharers, nearest in ((self.is_new, 2, 2), (~self.is_new, 1, 1)):
            gaps = cKDTree(self.xy[others]).query(self.xy, [nearest])[0][:, 0]
            shares = np.minimum(shares, (gaps - self.rules.min_spacing) / sharers)
        return shares

    @cached_property
    def _of_ground(self) -> Placement:
        return replace(self.rules, min_spacing=0.0, may_leave_region=True)

    @cached_property
    def _is_confined(self) -> Array:
        """Which must keep to the region: all if a design did, or else those that are in it."""
        study, rules = self.study, self.rules
        if study.region is None and study.mask is None:
            return np.zeros(len(self.xy), bool)
        is_ruled = study.region is not None and rules.highest_id and not rules.may_leave_region
        return open_ground(study).contains(self.xy) | bool(is_ruled)

    @cached_property
    def _cell(self) -> Array:
        return polygon_labels(self.xy, self.rules.cells)
