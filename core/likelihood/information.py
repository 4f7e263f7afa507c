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

from ..arrays import Array, product
from ..model.encounters import survey_rates
from ..model.landscape import Landscape, Sites, class_parts
from ..model.parameters import Model
from ..model.patchiness import Representation
from ..model.sample import HISTORIES, sample_histories
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import batches
from .histories import Records, records_by_occasion
from .likelihood import Likelihood
from .maximiser import variances_of
from .structure import Contrasts, Structure, planned_covers
from .varied import AnyLikelihood


@dataclass(frozen=True, eq=False)
class ClassInformation:
    """What the animals of one class tell of that class's parameters."""

    likelihood: AnyLikelihood
    """Moved to `theta`."""
    theta: Array
    matrix: Array
    """E(n)·E[s sᵀ]."""
    by_cell: Array
    """(cell, parameter): the expected sum of the scores of the animals centred there."""

    @property
    def area(self) -> Array:
        """The effective sampling area, then its derivatives."""
        return self.likelihood.sampling_area()


@dataclass(frozen=True, eq=False)
class Information:
    """What a whole survey tells, and what follows from that for the estimate of density."""

    parts: Sequence[ClassInformation]
    shares: Array
    """Each class's share of the population."""

    @property
    def _structure(self) -> Structure:
        return self.parts[0].likelihood.structure

    @cached_property
    def _to_class(self) -> list[Array]:
        contrasts = Contrasts(self._structure, len(self.parts))
        return list(map(contrasts.matrix, range(len(self.parts))))

    @cached_property
    def matrix(self) -> Array:
        """E(n)·E[s sᵀ] for the parameters of all classes, in the order of `Contrasts`."""
        each = [to.T @ part.matrix @ to for part, to in zip(self.parts, self._to_class)]
        return np.sum(each, axis=0)

    @cached_property
    def gradients(self) -> Array:
        """A row each for the logs of density, σ, the sampling area and each class's density."""
        rows = []
        for part, to in zip(self.parts, self._to_class):
            structure = part.likelihood.structure
            by_density = structure.log_density(part.theta)[1] @ to
            rows.append([by_density, to[structure.sigma_at], part.area[1:] @ to])
        whole = np.einsum("k,kij->ij", self.shares, rows)
        whole[2] /= self.shares @ [part.area[0] for part in self.parts]
        return np.vstack([whole, *(of_class[0] for of_class in rows)])

    @property
    def variances(self) -> Array:
        """Of the logs that `gradients` lists. Infinite for one that cannot be estimated."""
        return variances_of(self.gradients, self.matrix)

    @property
    def _curvature(self) -> Array:
        """Of the expected log-likelihood. It is the information, when the model is true."""
        return self.matrix

    @property
    def _piece_animals(self) -> Array:
        return self._structure.piece_animals(self.parts[0].theta) / self.shares[0]

    @property
    def _coverage(self) -> Array:
        hazards = np.array([part.likelihood.total_hazard() for part in self.parts])
        return product(self.shares, -np.expm1(-hazards))

    def representation(self, patch_size: float) -> Representation:
        """How well the survey's animals stand for the region's, with patches of this size.

        A patch can tilt the slope of a detection covariate, which the closed form leaves out, so
        the scores are used where there is one.
        """
        structure = self._structure
        sample = Representation.of(
            structure.landscape,
            patch_size,
            self._piece_animals,
            structure.piece_design,
            self._coverage,
        )
        return self.by_scores(sample) if structure.has_site_covariates else sample

    def by_scores(self, sample: Representation) -> Representation:
        """`sample`, with the patches free to move every parameter and not only those of density."""
        return replace(sample, survey=self._influence / self._influence.sum())

    @cached_property
    def _influence(self) -> Array:
        """How far each cell's animals move the log of the region's density."""
        weights = np.linalg.pinv(self._curvature, 1e-9, True) @ self.gradients[0]
        each = zip(self.parts, self._to_class)
        return np.sum([product(to @ weights, part.by_cell.T) for part, to in each], axis=0)

    @property
    def census_variance(self) -> float:
        """The part of log density's variance that comes from how many animals the region holds.

        Fixing that number (binomial n) removes it. It is 1/N if every animal lives in the region.
        """
        landscape, animals = self._structure.landscape, self._piece_animals
        in_region = landscape.pieces.summed(animals * landscape.piece_in_region)
        covariance = self._influence @ (in_region / landscape.pieces.summed(animals))
        return float(covariance**2 / in_region.sum())


def in_fixed_order(detectors: Sites) -> Sites:
    """Sorted by position, so that a sample of histories is the same however a layer is sorted."""
    return detectors.take(np.lexsort(np.round(detectors.xy - detectors.xy.min(axis=0), 2).T))


def expected_information(
    landscape: Landscape,
    model: Model,
    detectors: Sites,
    progress: Progress = SILENT,
    histories: int = HISTORIES,
    covariates: bool = True,
) -> Information | None:
    """The information of a survey at these detectors, or None if no animal can be recaptured.

    Up to `histories` are sampled for each class. Without `covariates`, density and λ0 are taken to
    be the same everywhere, in truth as well as in the analysis.
    """
    detectors = in_fixed_order(detectors.working)
    covers, parts = planned_covers(landscape, model, detectors.xy), []
    for of_class, sites in class_parts(model, detectors):
        structure, theta = Structure.assumed(landscape, of_class, sites, covariates, covers)
        if (part := information_at(structure, theta, of_class, progress, histories)) is None:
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
    """The information of one class at the true θ, or None if no animal can be recaptured.

    `structure` is by occasions and has no time covariates. `model` gives the detection curve, the
    detector type and any learnt response.
    """
    likelihood = Likelihood(structure, structure.radius_for(theta), progress.silent())
    detected, exposure = likelihood.move_to(theta), structure.stations_exposure
    if not (detected[0] > 1e-9 and exposure.allows_recapture):
        return None
    animals, pairs = structure.animals(theta), likelihood.station_pairs
    heights = structure.heights(theta)[structure.station_sites]
    rates = survey_rates([model], [heights], pairs, exposure, len(animals))
    sample = sample_histories(rates, pairs, exposure, animals, model, histories)
    records = records_by_occasion(sample.detections, exposure, structure.learns)
    scores, weights = scores_in_batches(likelihood, records, progress)[:, 1:], sample.weights
    # The mean score is known exactly, so only the covariance is estimated.
    mean = detected[1:] / detected[0]
    centred = scores - np.average(scores, axis=0, weights=weights)
    covariance = product(centred.T, centred * (weights / weights.sum())[:, None])
    matrix = detected[0] * (covariance + np.outer(mean, mean))
    by_cell = sample.centres @ (centred + mean) * (detected[0] / weights.sum())
    return ClassInformation(likelihood, theta, matrix, by_cell)


def scores_in_batches(likelihood: AnyLikelihood, records: Records, progress: Progress) -> Array:
    """Each animal's log μ and its derivatives, with a check for Cancel between batches."""
    parts = []
    for batch in batches(records.histories.animals, 2000):
        progress.check()
        parts.append(likelihood.scores(records.histories, batch, True, records.known_sites))
    return np.vstack(parts)
