"""How a fit allows for animals that differ: its two parameters, their prior, and the nodes of σ."""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Array
from ..choices import Detector
from ..model.variation import ALIKE, USUAL_VARIATION, Variation

USUAL_ORDER = 9
"""Of the quadrature over σ. It suits animals that are detected a few times each."""

_HIGHEST_ORDER = 64
_LEAST_WEIGHT = 1e-4
_USUAL = np.array(astuple(USUAL_VARIATION))
_NEARLY_NONE = 0.02  # Of the usual value. It stands for 0, which has no log.
_PRIOR_MEAN, _PRIOR_SD = 0.75, 0.5  # Of the usual value.


class SigmaNodes(NamedTuple):
    """The values of σ that stand for all animals, narrowest first."""

    weights: Array
    """Each one's share of the encounters."""
    logs: Array
    """(node, 2): the log of its share of the animals, and of its σ over the population's."""
    slopes: Array
    """The derivatives of `logs` by the log of the CV of σ."""


@dataclass(frozen=True)
class VariationTerms:
    """The CV of σ and the site preference in a fit. Each is estimated, or held at a value.

    The logs of those that are estimated are in θ, and the methods take just that part of it.
    """

    values: Variation = ALIKE
    """Where each is held; or, if it is estimated, about where it is expected."""
    estimated: tuple[bool, bool] = (False, False)
    order: int = USUAL_ORDER
    """Of the Gauss–Hermite rule over σ. Its slightest nodes are left out."""

    @classmethod
    def of(cls, sigma: float | None = None, preference: float | None = None) -> VariationTerms:
        """Holds each term at the value given, and estimates one that is None."""
        values = Variation(
            USUAL_VARIATION.sigma if sigma is None else sigma,
            USUAL_VARIATION.preference if preference is None else preference,
        )
        return cls(values, (sigma is None, preference is None))

    @classmethod
    def expecting(cls, truth: Variation, detections: float) -> VariationTerms:
        """Estimates both terms, for animals like these that have up to so many `detections`.

        The prior keeps an estimate from 0, so at least half the usual value is expected.
        """
        values = Variation(*np.maximum(astuple(truth), _USUAL / 2).tolist())
        return cls(values, (True, True), order_for(values, detections))

    def for_detector(self, detector: Detector) -> VariationTerms:
        """Multi-catch traps get no preference: they compete, so it cannot be integrated out."""
        if detector != Detector.MULTI_CATCH:
            return self
        values = replace(self.values, preference=0.0)
        return replace(self, values=values, estimated=(self.estimated[0], False))

    def __bool__(self) -> bool:
        return self.has_sigma or self.has_preference

    @property
    def has_sigma(self) -> bool:
        return self.estimated[0] or self.values.sigma > 0

    @property
    def has_preference(self) -> bool:
        return self.estimated[1] or self.values.preference > 0

    @property
    def size(self) -> int:
        """How many terms are estimated."""
        return sum(self.estimated)

    @property
    def start(self) -> Array:
        """The part of θ at which the terms have their `values`, or are nearly 0 if those are 0."""
        values = np.maximum(astuple(self.values), _NEARLY_NONE * _USUAL)
        return np.log(values)[list(self.estimated)]

    def at(self, logs: Array) -> Array:
        """The CV of σ and the preference."""
        values = np.array([self.values.sigma, self.values.preference], float)
        values[list(self.estimated)] = np.exp(logs.clip(-30, 30))
        return values

    def variation(self, logs: Array) -> Variation:
        """The same as `at`, within the limits that a study allows."""
        return Variation(*np.minimum(self.at(logs), [1, 5]).tolist())

    def log_prior(self, logs: Array) -> tuple[float, Array, Array]:
        """The log prior less its constant, its gradient, and minus its second derivatives.

        Each term is normal, cut at 0, with a mean of 0.75 and an sd of 0.5 times its usual value.
        So its log has its mode at the usual value, and no variation at all is a third as likely as
        the likeliest amount.
        """
        ratio = np.exp(logs.clip(-30, 30)) / _USUAL[list(self.estimated)]
        pull = (ratio - _PRIOR_MEAN) / _PRIOR_SD**2
        value = np.log(ratio) - pull * (ratio - _PRIOR_MEAN) / 2
        return float(value.sum()), 1 - ratio * pull, ratio * pull + (ratio / _PRIOR_SD) ** 2

    def nodes(self, logs: Array) -> SigmaNodes:
        """As `Variation.sigma_nodes`, with derivatives."""
        z, weights = _rule(self.order if self.has_sigma else 1)
        square = self.at(logs)[0] ** 2
        sd = math.sqrt(math.log1p(square))
        amounts = weights * np.exp(-2 * sd * z)
        level, mean = math.log(amounts.sum()), amounts @ z / amounts.sum()
        found = np.column_stack([np.log(amounts) - level, sd * z + level / 2])
        by_log_cv = square / (1 + square) / sd if sd else 0.0
        return SigmaNodes(weights, found, np.outer(z - mean, [-2 * by_log_cv, by_log_cv]))


NO_VARIATION = VariationTerms()


def order_for(variation: Variation, detections: float) -> int:
    """The order of quadrature that suits animals with up to so many `detections`.

    They fix an animal's log σ to about 1/(2√detections), and the nodes must be at most twice that
    apart. Those of order n are π/√n standard deviations of log σ apart.
    """
    needed = math.ceil((math.pi * variation.log_sd) ** 2 * detections)
    return min(max(needed, USUAL_ORDER), _HIGHEST_ORDER)


@cache
def _rule(order: int) -> tuple[Array, Array]:
    z, weights = special.roots_hermitenorm(order)
    is_kept = weights > _LEAST_WEIGHT * weights.sum()
    return z[is_kept], weights[is_kept] / weights[is_kept].sum()
