"""Whether a survey's data favour animals that differ, and what the other kind of fit would give.

A fit with variation takes many times as long as a plain one. So a plain fit first tries set
amounts of each kind of variation, roughly, and goes on to estimate them only if they gain.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..likelihood.maximiser import Maximum
from ..likelihood.mixture import Mixture
from ..likelihood.variation_terms import NO_VARIATION, VariationTerms
from ..likelihood.varied import likelihood_of
from ..model.variation import USUAL_VARIATION, Variation
from ..runtime.progress import SILENT, Progress
from .estimation import Estimate, covariance_at, fit_at
from .maximum import maximum_of, radius_holding_all
from .pilot import PilotModel

_SIGMA, _PREFERENCE = USUAL_VARIATION.sigma, USUAL_VARIATION.preference
# Half the usual amount and then all, of each kind by itself: one may be there without the other.
_TRIED = {
    "sigma_variation": [
        VariationTerms(Variation(_SIGMA / 2), order=3),
        VariationTerms(Variation(_SIGMA), order=5),
    ],
    "site_preference": [VariationTerms(Variation(0, _PREFERENCE * share)) for share in (0.5, 1)],
}
# Gains in log likelihood.
_AGAINST = -2.0
_PROMISING = 1.0
_FAVOURED = 3.0
_MOST_STEPS = 4
_MOST_PAIRS = 3_000_000  # A plain fit with more is not kept waiting for the other's density.


@dataclass(frozen=True)
class VariationCheck:
    """A fit with variation, set against a plain one of the same data and other terms."""

    gain: float
    """How far the variation raises the log likelihood. NaN if that could not be found."""
    other_density: Estimate | None = None
    """By the kind of fit that the user did not choose, if it was made."""
    rejected: tuple[str, ...] = ()
    """The kinds of variation without which the data are over seven times as likely."""

    @property
    def is_favoured(self) -> bool:
        """Whether the data are over twenty times as likely with variation."""
        return self.gain > _FAVOURED


def check_variation(
    pilot: PilotModel, maximum: Maximum, progress: Progress = SILENT
) -> VariationCheck:
    """Sets a fit, with or without variation, against the other kind on the same mask."""
    is_varied, gain = bool(pilot.structure.variation), math.nan
    try:
        if not is_varied:
            gain, rejected = _rough_gain(pilot, maximum, progress)
            pairs = sum(likelihood.size for likelihood in pilot.mixture.likelihoods)
            if not gain > _PROMISING or pairs > _MOST_PAIRS:
                return VariationCheck(gain, rejected=() if gain > _PROMISING else rejected)
        terms = replace(pilot.terms, variation=NO_VARIATION if is_varied else VariationTerms.of())
        other, top = maximum_of(
            replace(pilot, terms=terms), False, progress.silent(), rough=not is_varied
        )
        gain = (top.value - pilot.mixture.evaluate(maximum.theta, False)[0]) * (-1) ** is_varied
        density = fit_at(other, top).estimates["density"]
    except InputError:  # The other fit is too large, or the data are too few for it.
        return VariationCheck(gain)
    return VariationCheck(gain, density)


def _rough_gain(
    pilot: PilotModel, maximum: Maximum, progress: Progress
) -> tuple[float, tuple[str, ...]]:
    """What the kinds of variation that gain do so together, and the kinds that clearly lose.

    The usual amount of a kind is tried only if half of it is not clear either way.
    """
    plain = _climbed(pilot.mixture, maximum, progress)
    radius = pilot.structure.radius_needed(pilot.contrasts.widest(maximum.theta))
    least = radius_holding_all(pilot, pilot.guess.sigma)

    def gain_from(terms: VariationTerms) -> float:
        likelihoods = [
            likelihood_of(structure.with_variation(terms), radius, progress.silent(), least)
            for structure in pilot.structures
        ]
        mixture = Mixture(likelihoods, pilot.mixture.records, pilot.contrasts)
        return _climbed(mixture, maximum, progress, plain) - plain

    total, rejected = 0.0, []
    for kind, (half, whole) in _TRIED.items():
        if total > _FAVOURED or not whole.for_detector(pilot.structure.detector):
            break
        gains = [gain_from(half)]
        if _AGAINST <= gains[0] <= _PROMISING:
            gains.append(gain_from(whole))
        total += float(np.max([*gains, 0.0]))
        if gains[0] < 0 and gains[-1] < _AGAINST:
            rejected.append(kind)
    return total, tuple(rejected)


def _climbed(
    mixture: Mixture, maximum: Maximum, progress: Progress, rival: float = math.nan
) -> float:
    """About the top of a likelihood, by Newton's steps with the plain fit's curvature.

    It stops as soon as it is clear that the top is well above or below the `rival`.
    """
    theta, covariance, best = maximum.theta, covariance_at(maximum), -math.inf
    for _ in range(_MOST_STEPS):
        progress.check()
        with np.errstate(all="ignore"):
            result = mixture.evaluate(theta)
        if not result[0] > best:
            return best if math.isfinite(best) else math.nan
        best, step = float(result[0]), covariance @ result[1:]
        rise = float(step @ result[1:]) / 2
        if best > rival + _FAVOURED:
            return best
        if rise < 0.1 or best + 3 * rise < rival + _AGAINST:
            return best + rise
        theta = theta + step
    return best
