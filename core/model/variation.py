"""How the animals of one class differ from each other."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from ..arrays import Array
from ..errors import require_between

_LEAST_WEIGHT = 1e-5
_BEYOND_BUFFER = 0.002  # The share of a detector's detections that may come from beyond it.
_hermite_rule = cache(special.roots_hermitenorm)


@dataclass(frozen=True)
class Variation:
    """How animals differ. Neither term changes the expected number of encounters."""

    sigma: float = 0.0
    """The CV of σ among animals. It is log-normal, with the model's σ² as the mean of σ²."""
    preference: float = 0.0
    """The CV of an animal's liking for each detector: a gamma multiplier of their hazard."""

    def __post_init__(self) -> None:
        require_between("SIGMA_VARIATION", self.sigma, 0, 1)
        require_between("SITE_PREFERENCE", self.preference, 0, 5)

    def __bool__(self) -> bool:
        return bool(self.sigma or self.preference)

    @property
    def log_sd(self) -> float:
        """The standard deviation of log σ among animals."""
        return math.sqrt(math.log1p(self.sigma**2))

    def sigma_nodes(self, count: int) -> tuple[Array, Array]:
        """Up to `count` values that stand for all animals' σ, over the model's; and their shares.

        They are Gauss–Hermite nodes for the animals that are encountered, which range further than
        the rest. The shares are of all animals.
        """
        if not self.sigma:
            return np.ones(1), np.ones(1)
        z, weights = _hermite_rule(count)
        z, weights = (values[weights > _LEAST_WEIGHT] for values in (z, weights))
        ratios = np.exp(self.log_sd * z)
        shares = weights / ratios**2 / (weights / ratios**2).sum()
        return ratios / math.sqrt(shares @ ratios**2), shares

    @property
    def far_ratio(self) -> float:
        """The σ, over the model's, of the animals that make the furthest 6% or so of encounters.

        A plain fit must store hazards for that far, or it would forgive them their long moves.
        """
        return math.exp(self.log_sd * (1.55 + self.log_sd))

    @property
    def buffer_factor(self) -> float:
        """How much wider than usual a buffer must be, to hold the animals that range widely."""
        ratios, shares = self.sigma_nodes(15)
        factors = np.geomspace(1, 16, 200)
        beyond = np.exp(-8 * (factors[:, None] / ratios) ** 2) @ (shares * ratios**2)
        return float(np.interp(-_BEYOND_BUFFER, -beyond, factors))

    def bouts(self, encounters: Array) -> Array:
        """The expected bouts of an animal at a detector where so many `encounters` are expected.

        A gamma preference makes the encounters negative binomial. That is the same as a Poisson
        number of bouts, each of one encounter or more. So the chance of none is exp(−bouts).
        """
        spread = self.preference**2
        return np.log1p(spread * encounters) / spread if spread > 1e-12 else encounters


ALIKE = Variation()
USUAL_VARIATION = Variation(0.3, 1.0)
"""What the dialogs suggest. It fits camera surveys of tigers and leopards."""
