"""The likelihood of animals that differ: a mixture of likelihoods, one for each value of σ."""

from __future__ import annotations

import copy
import math
from dataclasses import replace
from typing import Callable, Union

import numpy as np

from ..arrays import Array, product
from ..choices import Function
from ..model import detection
from ..model.distances import distances
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from ..text import tr
from .histories import Histories, KnownSites, Records
from .likelihood import Likelihood
from .preference import PreferenceLikelihood
from .structure import TOLERABLE, Structure
from .variation_terms import VariationTerms

_LEAST_PREFERENCE = 1e-4
_LEAST_SHARE = 1e-9
_PAIRS_FOR_THREADS = 1_000_000


class VariedLikelihood:
    """As `Likelihood`, for a structure with variation.

    `radius` is for an animal with the population's σ. Each node's is in proportion to its own σ,
    at the variation that the structure expects, but not under `least_radius`.
    """

    def __init__(
        self,
        structure: Structure,
        radius: float,
        progress: Progress = SILENT,
        least_radius: float = 0.0,
    ) -> None:
        self.structure, self.radius = structure, radius
        terms, landscape = structure.variation, structure.landscape
        self._nodes = terms.nodes(terms.start)
        least_radius = max(least_radius, min(radius, landscape.cell_size * landscape.stretch))
        self._radii = np.maximum(radius * np.exp(self._nodes.logs[:, 1]), least_radius)
        stations = structure.xy[structure.station_sites]
        self.station_pairs = distances(landscape, stations, self._radii[-1], progress)
        """The cells that the widest-ranging animals may come from, for each station."""
        first_node = np.searchsorted(self._radii, self.station_pairs.distance)
        things = tr("pairs of a station and a cell, over all the values of σ among animals")
        pairs = (len(self._radii) - first_node).sum()
        limits.require_within("SPACING", pairs, limits.PAIRS, things, limits.coarser_cells())
        of_node = replace(
            structure, variation=VariationTerms(estimated=(False, terms.has_preference))
        )
        pairs = self.station_pairs
        near = [(reach, pairs.where(pairs.distance <= reach)) for reach in self._radii.tolist()]
        self._parts = [
            PreferenceLikelihood(of_node, reach, within)
            if terms.has_preference
            else Likelihood(of_node, reach, station_pairs=within)
            for reach, within in near
        ]
        # What a node's θ takes from the whole. A preference that is held comes from none of it.
        at, time_at = structure.variation_at, structure.time_at
        self._from_whole = np.delete(np.eye(structure.size), np.arange(at, time_at), axis=0)
        if terms.has_preference:
            source = terms.estimated[1] * (np.arange(structure.size) == time_at - 1)
            self._from_whole = np.insert(self._from_whole, at, source, axis=0)
        # Where a node's log share and its log ratio go in its θ.
        self._from_node = np.zeros((2, of_node.size))
        self._from_node[0, 0] = self._from_node[1, structure.sigma_at] = 1
        if structure.function == Function.HAN:
            self._from_node[1, structure.sigma_at + 1] = 1

    @property
    def is_dense(self) -> bool:
        """Whether every site reaches every cell, so that a wider radius would add nothing."""
        return self._parts[0].is_dense

    @property
    def size(self) -> int:
        """How many pairs of a site and a cell are stored, which is what its time goes by."""
        return sum(part.size for part in self._parts)

    def holds(self, theta: Array) -> bool:
        """Whether the stored pairs reach far enough for the likelihood to be accurate at θ."""
        structure = self.structure
        nodes = structure.variation.nodes(theta[structure.variation_at : structure.time_at])
        # A node that stands for few animals can bear a rougher tail.
        tolerances = TOLERABLE * np.sqrt(nodes.weights.max() / nodes.weights)
        curve = structure.curve(theta)
        return all(
            part.is_dense or ratio * detection.reach(*curve, tolerance) <= part.radius
            for part, ratio, tolerance in zip(self._parts, np.exp(nodes.logs[:, 1]), tolerances)
        )

    def copy(self) -> VariedLikelihood:
        """One that shares the tables but has its own working arrays, for another thread."""
        other = copy.copy(self)
        other._parts = [part.copy() for part in self._parts]
        return other

    def move_to(self, theta: Array, with_scores: bool = True) -> Array:
        """Computes all that the animals share at this θ. Returns E(n), then its derivatives."""
        structure, terms = self.structure, self.structure.variation
        logs = theta[structure.variation_at : structure.time_at]
        self._nodes, shared = terms.nodes(logs), self._from_whole @ theta
        if terms.has_preference:
            shared[structure.variation_at] = np.log(max(terms.at(logs)[1], _LEAST_PREFERENCE))
        thetas = shared + self._nodes.logs @ self._from_node
        each = self._of_each(lambda node: self._parts[node].move_to(thetas[node], with_scores))
        return self._summed(each[:, None])[0]

    def _of_each(self, function: Callable[[int], Array]) -> Array:
        """The function of each node's index, on several threads if that is worth starting them."""
        nodes = range(len(self._parts))
        is_large = self.size > _PAIRS_FOR_THREADS
        return np.array(map_threads(function, nodes) if is_large else list(map(function, nodes)))

    def _summed(self, each: Array) -> Array:
        """Adds up (node, row, value or derivative by the node's θ), with derivatives by θ."""
        whole = each.sum(axis=0)
        result = np.column_stack([whole[:, 0], product(whole[:, 1:], self._from_whole)])
        if self.structure.variation.estimated[0]:
            slopes = self._nodes.slopes @ self._from_node
            result[:, 1 + self.structure.variation_at] = np.einsum(
                "nrk,nk->r", each[:, :, 1:], slopes
            )
        return result

    def scores(
        self,
        histories: Histories,
        animals: slice | None = None,
        with_scores: bool = True,
        known_sites: KnownSites | None = None,
    ) -> Array:
        """A row for each of the `animals` (all by default): log μ, then its derivatives."""
        each = self._of_each(
            lambda node: self._parts[node].scores(histories, animals, with_scores, known_sites)
        )
        total = np.logaddexp.reduce(each[:, :, 0], axis=0)
        chances = np.exp(each[:, :, 0] - total)[:, :, None]
        scores = self._summed(np.where(chances > 0, each, 0.0) * chances)
        scores[:, 0] = total
        return scores

    def total_hazard(self) -> Array:
        """For each cell of the mask, minus the log of the chance that its animal is missed."""
        hazards = np.array([part.total_hazard() for part in self._parts])
        missed = np.logaddexp.reduce(self._nodes.logs[:, :1] - hazards, axis=0)
        return np.where(hazards.any(axis=0), np.maximum(-missed, 0.0), 0.0)

    def sampling_area(self) -> Array:
        """The effective sampling area, then its derivatives."""
        each = np.array([part.sampling_area() for part in self._parts])
        each[:, 1] = each[:, 0]  # A node's share is in its intercept, unlike the level of density.
        area = self._summed((np.exp(self._nodes.logs[:, :1]) * each)[:, None])[0]
        area[1] = 0.0
        return area

    def cells_of(self, records: Records) -> list[Array]:
        """For each animal, the cells in which it may be centred."""
        return self._parts[-1].cells_of(records)

    def centres(self, records: Records) -> tuple[Array, list[Array]]:
        """Each animal's log μ, and the probability of each of its `cells_of`."""
        each = [(*part.centres(records), part.cells_of(records)) for part in self._parts]
        total = np.logaddexp.reduce([values for values, _, _ in each], axis=0)
        found, spread = [], np.zeros(len(self.structure.landscape))
        for animal, widest in enumerate(each[-1][2]):
            spread[widest] = 0.0
            for values, chances, cells in each:
                if (share := math.exp(values[animal] - total[animal])) > _LEAST_SHARE:
                    spread[cells[animal]] += share * chances[animal]
            found.append(spread[widest])
        return total, found


AnyLikelihood = Union[Likelihood, VariedLikelihood]


def likelihood_of(
    structure: Structure, radius: float, progress: Progress = SILENT, least_radius: float = 0.0
) -> AnyLikelihood:
    """The likelihood that a structure needs. No animal's radius is under `least_radius`."""
    if structure.variation:
        return VariedLikelihood(structure, radius, progress, least_radius)
    return Likelihood(structure, max(radius, least_radius), progress)
