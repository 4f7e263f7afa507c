"""How far one survey of a series errs, and how much of that error the next one shares.

With the layout repeated and detection shared between years, the likelihood's only word on a trend
is the number of animals that each survey detects. With detection estimated afresh, it is each
survey's own estimate of density. A bias or a patch that is the same each year cancels in both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..arrays import Array
from ..assessment.assess import Expectation
from ..choices import Distribution
from ..model.encounters import Rates
from ..model.exposure import Exposure
from ..model.landscape import Landscape, Sites, class_parts
from ..model.patchiness import Bins
from ..model.sample import rates_to_sample
from ..model.thinning import thinned

_NODES = 7


@dataclass(frozen=True)
class Errors:
    """The variances of the log of what one analysis takes from the first survey.

    The first three are inversely proportional to density.
    """

    claimed: float
    """What the analysis believes, and bases its test on."""
    real: float
    lasting: float = 0.0
    """The part of `real` that would recur if every animal lived on to the next survey."""
    yearly: float = 0.0
    """What good and bad years for detection add to `real`."""
    patches: float = 0.0
    """The squared CV of the density round the detectors, which is the same in every year."""

    def at_density(self, factor: float) -> Errors:
        """The same, if density were multiplied by `factor`."""
        claimed, real, lasting = (part / factor for part in (self.claimed, self.real, self.lasting))
        return replace(self, claimed=claimed, real=real, lasting=lasting)


def log_normal(variance: float) -> tuple[Array, Array]:
    """Values that stand for a log-normal factor with mean 1 and this squared CV; and weights."""
    z, weights = special.roots_hermitenorm(_NODES if variance else 1)
    spread = math.log1p(variance)
    return np.exp(math.sqrt(spread) * z - spread / 2), weights / weights.sum()


@dataclass(frozen=True, eq=False)
class RepeatedSurvey:
    """A layout that is surveyed again and again, and what to expect of it the first time.

    Only survival and varying detection need more than `expected` holds: one pass over the hazards.
    """

    landscape: Landscape
    detectors: Sites
    expected: Expectation
    survival: float | None = None
    """Over a year. Without it, every survey meets other animals."""
    years: float = 0.0
    """How long each survey lasts."""

    def shared(self, detection_variation: float = 0.0) -> Errors:
        """With detection shared between years, when it really varies with this CV."""
        animals, yearly = self.expected.counts.n, 0.0
        if self.expected.precision.by_scores is None:
            return Errors(math.inf, math.inf)
        if detection_variation:
            factors, weights = log_normal(detection_variation**2)
            logs = np.log([self._detected(factor) / self._detected(1) for factor in factors])
            animals *= math.exp(weights @ logs)
            yearly = float(weights @ (logs - weights @ logs) ** 2)
        lasting = 0.0
        if self.survival:  # Animals that are replaced during a survey add to its count alone.
            lasting = self.seen_again * self._detected(1) / self.expected.counts.n / animals
        return Errors(1 / animals, 1 / animals, lasting, yearly, self._patches)

    def afresh(self) -> Errors:
        """With each survey fitted by itself, which varying detection does not mislead."""
        precision = self.expected.precision
        if precision.by_scores is None:
            return Errors(math.inf, math.inf)
        real = (precision.cv / (1 + precision.bias)) ** 2
        if self.expected.model.distribution == Distribution.BINOMIAL:
            real += self._census_variance()
        claimed = real if precision.reported_cv is None else precision.reported_cv**2
        lasting = self._lasting(real) if self.survival else 0.0
        # As for the log of a Poisson count, whose variance is 1/n + 1.5/n² and not just 1/n.
        small_sample = 1 + 1.5 * claimed
        return Errors(small_sample * claimed, small_sample * real, lasting, patches=self._patches)

    @cached_property
    def seen_again(self) -> float:
        """The chance that a survey detects an animal which the last did, if it is still alive.

        The animals that either of two surveys detects are those that twice the hazard would.
        """
        return 2 - self._detected(2) / self._detected(1)

    @cached_property
    def _patches(self) -> float:
        sample, patchiness = self.expected.precision.representation, self.expected.model.patchiness
        if sample is None or not patchiness:
            return 0.0
        return sample.variance_of_mean(patchiness, sample.survey.clip(0))

    @cached_property
    def _ground(self) -> Landscape:
        """The cells that the precision was found on, which are fewer if it was found quickly."""
        sample = self.expected.precision.representation
        if sample is None or len(sample.survey) == len(self.landscape):
            return self.landscape
        return thinned(self.landscape, self.expected.model.by_class)

    @cached_property
    def _classes(self) -> list[tuple[Rates, Array]]:
        """Each class's rates, and its animals in each of their cells."""
        model, detectors, ground = self.expected.model, self.detectors.working, self._ground
        exposure, found = Exposure.planned(model, detectors), []
        for part, sites in class_parts(model, detectors):
            rates, _ = rates_to_sample(ground, part, sites, exposure)
            found.append((rates, rates.among_sigmas(ground.animals(part))))
        return found

    def _detected(self, factor: float) -> float:
        """The animals that a survey would detect, with every hazard multiplied by `factor`."""
        total = 0.0
        for rates, animals in self._classes:
            bouts = rates.variation.bouts(factor * rates.expected)
            total += animals @ -np.expm1(-np.bincount(rates.cell, bouts, len(animals)))
        return float(total)

    @property
    def _influence(self) -> Array:
        """How far each cell's animals move the log of the estimate."""
        sample = self.expected.precision.by_scores
        return sample.survey if sample else np.zeros(len(self._ground))

    def _census_variance(self) -> float:
        """What a fixed number of animals took off the variance. A series cannot hold it fixed."""
        ground = self._ground
        animals = ground.piece_animals(self.expected.model)
        inside, anywhere = map(ground.pieces.summed, (animals * ground.piece_in_region, animals))
        return float(
            (self._influence @ (inside / np.maximum(anywhere, 1e-300))) ** 2 / inside.sum()
        )

    def _lasting(self, variance: float) -> float:
        """The part of an estimate's `variance` that is due to which animals are there.

        That due to their centres is known. Their class, σ and preferences are taken to explain as
        much of the rest as they do of whether an animal is detected.
        """
        ground, model = self._ground, self.expected.model
        animals = ground.animals(model)
        # Single cells hold too few of the sampled histories.
        bins = Bins.no_wider_than(ground, model.sigma / ground.stretch)
        squares = bins.summed(self._influence) ** 2 / np.maximum(bins.summed(animals), 1e-300)
        of_centres = min(float(squares.sum()), variance)
        coverage = model.shares @ [rates.coverage for rates, _ in self._classes]
        again_by_centre = float(animals @ coverage**2 / (animals @ coverage))
        of_traits = (self.seen_again - again_by_centre) / max(1 - again_by_centre, 1e-9)
        return of_centres + max(of_traits, 0.0) * (variance - of_centres)
