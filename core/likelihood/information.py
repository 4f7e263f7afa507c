"""The information that a planned survey is expected to give.

I = E(n)·E[s sᵀ] over detected animals, where s is a history's score. The histories of animals met
once are summed exactly. The rest are drawn by a fixed quasi-random sequence, so that one layout
always has one CV and two layouts are compared on common numbers.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse, special

from ..arrays import Array, product, starts
from ..choices import Detector
from ..model.distances import hazards
from ..model.encounters import Encounters, Rates, recorded
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.patchiness import Representation
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..runtime.threads import batches
from .histories import Histories
from .likelihood import Likelihood
from .structure import Structure

HISTORIES = 16_000
_FEWEST_HISTORIES = 500
_ENCOUNTERS_DRAWN = 400_000
_STRIDES = np.sqrt([2.0, 3, 5, 7, 11, 13, 17, 19])
_NORMAL_ABOVE = 50.0


@dataclass(frozen=True, eq=False)
class Information:
    likelihood: Likelihood
    theta: Array
    matrix: Array
    by_cell: Array
    """(cell, parameter): the expected sum of the scores of the animals centred there."""

    def representation(self, patch_size: float) -> Representation:
        """A patch can tilt the slope of a detection covariate, which the closed form leaves out."""
        structure, coverage = self.likelihood.structure, -np.expm1(-self.likelihood.total_hazard())
        sample = structure.representation(self.theta, coverage, patch_size)
        if not structure.has_site_covariates:
            return sample
        return replace(sample, survey=self._influence / self._influence.sum())

    @cached_property
    def _influence(self) -> Array:
        """How far each cell's animals move the log of the region's density."""
        gradient = self.likelihood.structure.log_density(self.theta)[1]
        return product(np.linalg.pinv(self.matrix, 1e-9, True) @ gradient, self.by_cell.T)

    @property
    def census_variance(self) -> float:
        """The part of log density's variance that comes from how many animals the region holds.

        Fixing that number (binomial n) removes it. It is 1/N if every animal lives in the region.
        """
        structure = self.likelihood.structure
        landscape, animals = structure.landscape, structure.piece_animals(self.theta)
        own = landscape.pieces.summed(animals * landscape.piece_in_region)
        covariance = self._influence @ (own / landscape.pieces.summed(animals))
        return float(covariance**2 / own.sum())


def expected_information(
    landscape: Landscape,
    model: Model,
    detectors: Sites,
    progress: Progress = SILENT,
    histories: int = HISTORIES,
    covariates: bool = True,
) -> Information | None:
    """None if no animal can be recaptured."""
    # A fixed order makes the result the same however the layer is sorted.
    detectors = detectors.take(np.lexsort(np.round(detectors.xy - detectors.xy.min(axis=0), 2).T))
    structure, theta = Structure.assumed(landscape, model, detectors, covariates)
    return information_at(structure, theta, model, progress, histories)


def information_at(
    structure: Structure,
    theta: Array,
    model: Model,
    progress: Progress = SILENT,
    histories: int = HISTORIES,
) -> Information | None:
    """`structure` has no time covariates. `model` gives the curve and the detector type."""
    likelihood = Likelihood(structure, structure.radius_for(theta), progress.silent())
    detected = likelihood.move_to(theta)
    can_recapture = model.occasions > 1 or model.detector != Detector.MULTI_CATCH
    if not (detected[0] > 1e-9 and can_recapture):
        return None
    drawn, centres = _weighted_histories(likelihood, model, theta, histories)
    weights = np.asarray(centres.sum(axis=0)).ravel()
    parts = []
    for batch in batches(drawn.animals, 2000):
        progress.check()
        parts.append(likelihood.scores(drawn, batch)[:, 1:])
    scores = np.vstack(parts)
    # The mean score is known exactly, so only the covariance is estimated.
    mean = detected[1:] / detected[0]
    centred = scores - np.average(scores, axis=0, weights=weights)
    covariance = product(centred.T, centred * (weights / weights.sum())[:, None])
    matrix = detected[0] * (covariance + np.outer(mean, mean))
    by_cell = centres @ (centred + mean) * (detected[0] / weights.sum())
    return Information(likelihood, theta, matrix, by_cell)


def _weighted_histories(
    likelihood: Likelihood, model: Model, theta: Array, wanted: int
) -> tuple[Histories, sparse.coo_matrix]:
    """One history for each detector's single encounter, then a sample of all longer ones.

    Returns them with the animals that each stands for, as (cell, history).
    """
    structure, pairs = likelihood.structure, likelihood.pairs
    animals, heights = structure.animals(theta), structure.heights(theta)
    expected = structure.exposure[pairs.site, 0] * hazards(model, heights, pairs)
    rates = Rates(pairs, expected, len(animals))
    unseen = animals * np.exp(-rates.total)
    once = expected * unseen[pairs.cell]
    singles = np.bincount(pairs.site, once, len(heights))
    sites = np.flatnonzero(singles > 0)

    repeated = np.cumsum(animals * special.gammainc(2, rates.total))
    each = 2 + (animals @ rates.total - singles.sum()) / max(repeated[-1], 1e-300)
    count = int(np.clip(_ENCOUNTERS_DRAWN / each, min(_FEWEST_HISTORIES, wanted), wanted))
    limits.require_encounters(count * each)
    order = np.arange(count) + 0.5
    centre = np.searchsorted(repeated, order / count * repeated[-1])
    lengths = _two_or_more(rates.total[centre], order * _STRIDES[0] % 1)

    animal = np.repeat(np.arange(count), lengths)
    turn = np.arange(len(animal)) - starts(lengths)[animal] + 1
    uniform, time = generator(0).random((2, len(animal)))
    early = turn < len(_STRIDES)
    uniform[early] = order[animal[early]] * _STRIDES[turn[early]] % 1
    met = Encounters(animal, rates.sites(centre[animal], uniform), model.occasions * time)
    met = recorded(model.detector, met)
    drawn = Histories.of(
        np.concatenate([np.arange(len(sites)), len(sites) + met.animal]),
        np.concatenate([sites, met.site]),
    )
    single = np.cumsum(singles > 0)[pairs.site].clip(1) - 1
    places = np.append(pairs.cell, centre), np.append(single, len(sites) + np.arange(count))
    shares = np.append(once, np.full(count, repeated[-1] / count))
    return drawn, sparse.coo_matrix((shares, places), (len(animals), drawn.animals))


def _two_or_more(mean: Array, uniform: Array) -> Array:
    """Quantiles of Poisson counts, given that they are at least 2."""
    small = np.clip(mean, 1e-100, _NORMAL_ABOVE)
    chance = small**2 / 2 * np.exp(-small) / special.gammainc(2, small)
    counts, left = np.full(len(mean), 2), uniform - chance
    for count in range(3, 3 * int(_NORMAL_ABOVE)):
        if left.max() <= 0:
            break
        counts += left > 0
        chance *= small / count
        left -= chance
    large = mean > _NORMAL_ABOVE
    normal = mean[large] + np.sqrt(mean[large]) * special.ndtri(uniform[large]).clip(-6, 6)
    counts[large] = np.rint(normal)
    return counts
