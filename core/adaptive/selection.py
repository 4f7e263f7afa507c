"""Chooses the sites of phase two, and lays detectors in them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..choices import SitePattern
from ..errors import InputError, require_between, require_positive
from ..runtime import limits
from ..runtime.random import generator
from ..text import tr

_FEWEST_SITES = 5


@dataclass(frozen=True)
class PhaseCosts:
    """The cost per site of measuring the index (phase one) and of an SCR survey (phase two)."""

    index: float = 1.0
    scr: float = 10.0

    def __post_init__(self) -> None:
        require_between("COST_INDEX", self.index, 0)
        require_positive("COST_SCR", self.scr)

    def total(self, indexed: float, surveyed: float) -> float:
        """Returns the cost of the index at `indexed` sites and of SCR at `surveyed` sites."""
        return self.index * indexed + self.scr * surveyed


@dataclass(frozen=True, eq=False)
class Selection:
    """The sites that were chosen for phase two, and what that costs."""

    index: Array
    """Each site's index, or NaN where it is missing."""
    chosen: Array
    """Whether each site goes to phase two."""
    threshold: float
    """Every site with an index above this is chosen."""
    costs: PhaseCosts

    @property
    def effort_saved(self) -> float:
        """The share of sites that need no SCR survey."""
        return 1 - float(self.chosen.mean())

    @property
    def cost(self) -> float:
        """The cost of both phases."""
        return self.costs.total(int(np.isfinite(self.index).sum()), int(self.chosen.sum()))

    @property
    def cost_saved(self) -> float:
        """The saving against an SCR survey of every site, without an index."""
        return self.costs.total(0, len(self.index)) - self.cost

    def doubts(self, close_pairs: int, sigma: float) -> Iterator[str]:
        """Yields warnings about close sites, missing indices and too few chosen sites.

        `close_pairs` counts the pairs of sites within a home range of each other, or that touch if
        `sigma` is unknown (0).
        """
        if close_pairs:
            yield tr(
                "{0:,} pairs of sites are close enough to share animals, and the model takes sites "
                "as independent. Keep them a home range (5σ) apart, or merge them."
            ).format(close_pairs)
        elif not sigma:
            yield tr("Give SIGMA to check whether sites are close enough to share animals.")
        if np.isnan(self.index).any():
            message = tr("Sites without an index: {0:,}. They were not chosen, and are not zeros.")
            yield message.format(np.isnan(self.index).sum())
        if self.chosen.sum() < _FEWEST_SITES:
            message = tr(
                "Only {0} sites go to phase two, too few to calibrate the index. Choose more."
            )
            yield message.format(self.chosen.sum())


def select(
    index: Array, threshold: float | None, affordable: int | None, costs: PhaseCosts, seed: int = 1
) -> Selection:
    """Chooses the sites of phase two from each site's `index`, and returns the selection.

    Give either `threshold`, to take every site above it, or `affordable`, to take that many with
    the highest index. Ties at the cut are then drawn by lot from `seed`, which the fit can ignore.
    """
    if (threshold is None) == (affordable is None):
        raise InputError("THRESHOLD", tr("Give either it or AFFORDABLE, the number of sites."))
    known = np.flatnonzero(np.isfinite(index))
    if not len(known):
        raise InputError("INDEX_FIELD", tr("It is empty at every site. Choose another field."))
    chosen = np.zeros(len(index), bool)
    if affordable is None:
        chosen[known] = index[known] > threshold
        return Selection(index, chosen, float(threshold or 0), costs)
    require_between("AFFORDABLE", affordable, 1)
    ranked = known[np.lexsort((generator(seed).random(len(known)), -index[known]))]
    chosen[ranked[:affordable]] = True
    cut = index[ranked[affordable]] if affordable < len(ranked) else index[known].min() - 1
    return Selection(index, chosen, float(cut), costs)


def site_detectors(pattern: SitePattern, count: int, spacing: float, bearing: float = 0.0) -> Array:
    """Returns the coordinates of `count` detectors in a pattern centred on the origin.

    They are `spacing` metres apart, and a transect runs along `bearing`, in degrees. The U is that
    of Wong et al., with sides in the ratio 2 : 1 : 2.
    """
    require_between("DETECTORS_PER_SITE", count, 1, limits.DETECTORS)
    require_positive("DETECTOR_SPACING", spacing)
    steps = np.arange(count, dtype=float)
    if pattern == SitePattern.GRID:
        xy = np.column_stack(np.divmod(steps, math.ceil(math.sqrt(count))))
    elif pattern == SitePattern.TRANSECT:
        xy = np.column_stack([0 * steps, steps])
    else:
        corners = np.array([0, 2, 3, 5])
        unit = max(count - 1, 1) / 5
        xy = unit * np.column_stack(
            [
                np.interp(steps / unit, corners, corner_coordinates)
                for corner_coordinates in ([0, 0, 1, 1], [0, 2, 2, 0])
            ]
        )
    cos, sin = math.cos(math.radians(bearing)), math.sin(math.radians(bearing))
    return spacing * (xy - xy.max(axis=0) / 2) @ np.array([[cos, -sin], [sin, cos]])
