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
    index: float = 1.0
    scr: float = 10.0

    def __post_init__(self) -> None:
        require_between("COST_INDEX", self.index, 0)
        require_positive("COST_SCR", self.scr)

    def total(self, indexed: float, surveyed: float) -> float:
        return self.index * indexed + self.scr * surveyed


@dataclass(frozen=True, eq=False)
class Selection:
    index: Array
    """NaN where it is missing."""
    chosen: Array
    threshold: float
    """Every site above it is chosen."""
    costs: PhaseCosts

    @property
    def effort_saved(self) -> float:
        return 1 - float(self.chosen.mean())

    @property
    def cost(self) -> float:
        return self.costs.total(int(np.isfinite(self.index).sum()), int(self.chosen.sum()))

    @property
    def cost_saved(self) -> float:
        """Against SCR at every site, without an index."""
        return self.costs.total(0, len(self.index)) - self.cost

    def doubts(self, close_pairs: int, sigma: float) -> Iterator[str]:
        """`close_pairs` are within a home range of each other, or touch if σ is unknown."""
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
    """With `affordable`, ties at the cut are drawn by lot, which the fit can ignore."""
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
    """Round the origin. A transect runs along the bearing; the U is the paper's, 2 by 1 by 2."""
    require_between("DETECTORS_PER_SITE", count, 1, limits.DETECTORS)
    require_positive("DETECTOR_SPACING", spacing)
    steps = np.arange(count, dtype=float)
    if pattern == SitePattern.GRID:
        xy = np.column_stack(np.divmod(steps, math.ceil(math.sqrt(count))))
    elif pattern == SitePattern.TRANSECT:
        xy = np.column_stack([0 * steps, steps])
    else:
        corners, unit = np.array([0, 2, 3, 5]), max(count - 1, 1) / 5
        xy = unit * np.column_stack(
            [np.interp(steps / unit, corners, a) for a in ([0, 0, 1, 1], [0, 2, 2, 0])]
        )
    cos, sin = math.cos(math.radians(bearing)), math.sin(math.radians(bearing))
    return spacing * (xy - xy.max(axis=0) / 2) @ np.array([[cos, -sin], [sin, cos]])
