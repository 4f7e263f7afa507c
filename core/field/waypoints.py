"""Detectors as they go to the field."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..text import tr
from .blocks import first_and_last


@dataclass(frozen=True, eq=False)
class Waypoints:
    """Named detectors, with all that the files for the field say of them."""

    names: Sequence[str]
    xy: Array
    """Metres, in `crs`."""
    crs: str
    degrees: Array
    """Longitude and latitude."""
    route: Array
    """Their indices in visiting order."""
    covariates: dict[str, Sequence[str]] = field(default_factory=dict)
    usage: Array | None = None
    """Each one's effort on each occasion, unless they all work throughout."""
    blocks: Array | None = None
    """Each one's block, or 0 if it stays put; unless none is moved."""
    shifts: dict[str, Sequence[str]] = field(default_factory=dict)
    """Each one's `route_day` and any `team`, if a round over real ground gave them."""

    leeway: Array | None = None
    """How many metres each may be moved at little cost, if there is a study to tell."""
    spares: Array | None = None
    """For each, a site in `crs` to use if it cannot be; NaN where there is none."""
    spare_degrees: Array | None = None

    def shift_of(self, index: int) -> str:
        """Returns a detector's team and day in words, or nothing if it has neither."""
        words = {"team": tr("team {0}"), "route_day": tr("day {0}")}
        known = (name for name in words if name in self.shifts and self.shifts[name][index])
        return ", ".join(words[name].format(self.shifts[name][index]) for name in known)

    @property
    def rounds(self) -> dict[int, Array]:
        """`route`, cut into the part for each block. Block 0 has those that stay put."""
        numbers = np.zeros(len(self.route), int) if self.blocks is None else self.blocks[self.route]
        return {number: self.route[numbers == number] for number in np.unique(numbers).tolist()}

    @property
    def block_columns(self) -> dict[str, list[Any]]:
        """Each one's block and its first and last occasion, by heading; or nothing."""
        if self.blocks is None or self.usage is None:
            return {}
        headings = "block", "first_occasion", "last_occasion"
        columns = self.blocks, *first_and_last(self.usage)
        return {
            heading: [int(value) if value > 0 else "" for value in column]
            for heading, column in zip(headings, columns)
        }

    def usage_cells(self, occasions: int = 0) -> list[list[str]]:
        """Returns each one's usage as text or, if it has none, a 1 for each of `occasions`."""
        if self.usage is None:
            return [["1"] * occasions] * len(self.names)
        return [[f"{effort:.6g}" for effort in row] for row in self.usage]
