"""The information that a planned survey is expected to give.

I = E(n)·E[s sᵀ] over detected animals, where s is a history's score. The histories of animals met
once are summed exactly, unless animals learn. The rest are a fixed sample, so that two layouts are
compared on common numbers. Classes add their information, since each animal's will be known.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..arrays import Array, product
from ..model.distances import runs_of
from ..model.encounters import Encounters, survey_rates
from ..model.landscape import Landscape, Sites, class_parts
from ..model.parameters import Model
from ..model.patchiness import Representation
from ..model.sample import HISTORIES, sample_animals
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import batches
from .histories import Records, records_by_occasion
from .likelihood import Likelihood
from .structure import Contrasts, Structure, planned_covers


@dataclass(frozen=True, eq=False)
class ClassInformation:
    likelihood: Likelihood
    theta: Array
    matrix: Array
    by_cell: Array
    """(cell, parameter): the expected sum of the scores of the animals centred there."""

    @property
    def area(self) -> Array:
        """The effective sampling area, then its derivatives."""
        structure, sums = self.likelihood.structure, self.likelihood.work.sums[0]
        habitat = structure.landscape.habitat[self.likelihood.reached]
        by_detection = sums[1:] @ (habitat * np.exp(-sums[0]))
        return np.concatenate(
            [[habitat @ -np.expm1(-sums[0])], np.zeros(structure.detection_at), by_detection]
        )


@dataclass(frozen=True, eq=False)
class Information:
    parts: Sequence[ClassInformation]
    shares: Array

    @cached_property
    def _maps(self) -> list[Array]:
        contrasts = Contrasts(self.parts[0].likelihood.structure, len(self.parts))
        return list(map(contrasts.matrix, range(len(self.parts))))

    @cached_property
    def matrix(self) -> Array:
        return np.sum([to.T @ part.matrix @ to for part, to in zip(self.parts, self._maps)], axis=0)

    @cached_property
    def gradients(self) -> Array:
        """Of the logs of density, σ, the sampling area and each class's density."""
        rows = []
        for part, to in zip(self.parts, self._maps):
            structure = part.likelihood.structure
            by_density = structure.log_density(part.theta)[1] @ to
            rows.append([by_density, to[structure.sigma_at], part.area[1:] @ to])
        whole = np.einsum("k,kij->ij", self.shares, rows)
        whole[2] /= self.shares @ [part.area[0] for part in self.parts]
        return np.vstack([whole, *(own[0] for own in rows)])

    def representation(self, patch_size: float) -> Representation:
        """A patch can tilt the slope of a detection covariate, which the closed form leaves out."""
        structure = self.parts[0].likelihood.structure
        coverage = product(
            self.shares, -np.expm1([-own.likelihood.total_hazard() for own in self.parts])
        )
        sample = structure.representation(self.parts[0].theta, coverage, patch_size)
        return self.by_scores(sample) if structure.has_site_covariates else sample

    def by_scores(self, sample: Representation) -> Representation:
        """With the patches free to move every parameter, and not only those of density."""
        return replace(sample, survey=self._influence / self._influence.sum())

    @cached_property
    def _influence(self) -> Array:
        """How far each cell's animals move the log of the region's density."""
        weights = np.linalg.pinv(self.matrix, 1e-9, True) @ self.gradients[0]
        return np.sum(
            [product(to @ weights, part.by_cell.T) for part, to in zip(self.parts, self._maps)],
            axis=0,
        )

    @property
    def census_variance(self) -> float:
        """The part of log density's variance that comes from how many animals the region holds.

        Fixing that number (binomial n) removes it. It is 1/N if every animal lives in the region.
        """
        structure = self.parts[0].likelihood.structure
        landscape = structure.landscape
        animals = structure.piece_animals(self.parts[0].theta) / self.shares[0]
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
    detectors = detectors.working
    # A fixed order makes the result the same however the layer is sorted.
    detectors = detectors.take(np.lexsort(np.round(detectors.xy - detectors.xy.min(axis=0), 2).T))
    covers, parts = planned_covers(landscape, model, detectors.xy), []
    for own, sites in class_parts(model, detectors):
        structure, theta = Structure.assumed(landscape, own, sites, covariates, covers)
        if (part := information_at(structure, theta, own, progress, histories)) is None:
            return None
        parts.append(part)
    return Information(parts, model.shares)


def information_at(
    structure: Structure,
    theta: Array,
    model: Model,
    progress: Progress = SILENT,
    histories: int = HISTORIES,
) -> ClassInformation | None:
    """`structure` has no time covariates. `model` gives the curve and the detector type."""
    likelihood = Likelihood(structure, structure.radius_for(theta), progress.silent())
    detected = likelihood.move_to(theta)
    if not (detected[0] > 1e-9 and structure.stations_exposure.allows_recapture):
        return None
    (drawn, lessons, _), centres = _weighted_histories(likelihood, model, theta, histories)
    weights = np.asarray(centres.sum(axis=0)).ravel()
    parts = []
    for batch in batches(drawn.animals, 2000):
        progress.check()
        parts.append(likelihood.scores(drawn, batch, True, lessons)[:, 1:])
    scores = np.vstack(parts)
    # The mean score is known exactly, so only the covariance is estimated.
    mean = detected[1:] / detected[0]
    centred = scores - np.average(scores, axis=0, weights=weights)
    covariance = product(centred.T, centred * (weights / weights.sum())[:, None])
    matrix = detected[0] * (covariance + np.outer(mean, mean))
    by_cell = centres @ (centred + mean) * (detected[0] / weights.sum())
    return ClassInformation(likelihood, theta, matrix, by_cell)


def _weighted_histories(
    likelihood: Likelihood, model: Model, theta: Array, wanted: int
) -> tuple[Records, sparse.coo_matrix]:
    """One history for each detector's single encounter, then a sample of all longer ones.

    Returns them with the animals that each stands for, as (cell, history).
    """
    structure, pairs = likelihood.structure, likelihood.station_pairs
    exposure, animals = structure.stations_exposure, structure.animals(theta)
    heights = structure.heights(theta)[structure.station_sites]
    rates = survey_rates([model], [heights], pairs, exposure, len(animals))
    once = rates.expected[0] * (animals * np.exp(-rates.total))[pairs.cell] * (not structure.learns)
    station, occasion, share = exposure.single_detections()
    can_happen = np.bincount(pairs.site, once, len(heights))[station] > 0
    station, occasion, share = station[can_happen], occasion[can_happen], share[can_happen]
    single, pair = runs_of(pairs.start, station)
    met, centre, weight = sample_animals(rates, animals, model, 2 - structure.learns, wanted)
    singles = np.arange(len(station)), station, occasion
    both = Encounters(*map(np.append, singles, met._replace(animal=len(station) + met.animal)))
    cell = np.append(pairs.cell[pair], centre)
    history = np.append(single, len(station) + np.arange(len(centre)))
    amounts = np.append(once[pair] * share[single], np.full(len(centre), weight))
    shape = len(animals), len(station) + len(centre)
    centres = sparse.coo_matrix((amounts, (cell, history)), shape)
    return records_by_occasion(both, exposure, structure.learns), centres
