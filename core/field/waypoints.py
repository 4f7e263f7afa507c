"""Detectors as they go to the field."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Callable

import numpy as np

from ..arrays import Array
from .blocks import first_and_last
from .outings import Outing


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
    known: Sequence[Sequence[Sequence[str]]] = ()
    """After a return, the start, end and status of each period in which each has worked."""

    leeway: Array | None = None
    """How many metres each may be moved at little cost, if there is a study to tell."""
    spares: Array | None = None
    """For each, a site in `crs` to use if it cannot be; NaN where there is none."""
    spare_degrees: Array | None = None

    outings: Sequence[Outing] = ()
    """The parts of `route`, each with its way over the ground."""
    base: Array | None = None
    base_degrees: Array | None = None
    tracks: Sequence[Outing] = ()
    """The `outings` in longitude and latitude."""

    @property
    def has_days(self) -> bool:
        return any(outing.day for outing in self.outings)

    def ground_of(self, stops: Array) -> Array:
        """Returns points that span these detectors, their circles and their spare sites."""
        reach = 0.0 if self.leeway is None else np.nan_to_num(self.leeway[stops, None])
        spares = [] if self.spares is None else [self.spares[stops]]
        xy = np.vstack([self.xy[stops] - reach, self.xy[stops] + reach, *spares])
        return xy[np.isfinite(xy).all(axis=1)]

    def moved(self, move: Callable[[Array], Array], crs: str) -> Waypoints:
        """Returns them in another metric plane, into which `move` takes points."""
        spares = None if self.spares is None else self.spares.astype(float)
        if spares is not None:
            exists = np.isfinite(spares).all(axis=1)
            spares[exists] = move(spares[exists])
        return replace(
            self,
            xy=move(self.xy),
            crs=crs,
            spares=spares,
            outings=[outing.moved(move) for outing in self.outings],
            base=None if self.base is None else move(self.base[None])[0],
        )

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
