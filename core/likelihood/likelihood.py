"""The full likelihood of a Poisson process of capture histories: Σ log μ(ω) − E(n)."""

from __future__ import annotations

import copy
from typing import cast

import numpy as np

from ..arrays import Array, floats, starts
from ..choices import Detector
from ..model.distances import Distances, distances
from ..model.exposure import require_room_for_spells
from ..runtime.progress import SILENT, Progress
from .histories import Histories, KnownSites, Records
from .kernels import TERM, Tables, Work, fill_surfaces, score_animals
from .learning import LearningWork, fill_gains, score_learners
from .structure import Structure


class Likelihood:
    """The likelihood of one class of animal in one session, on the cells within `radius` of a site.

    It holds the θ that it was last moved to, so give each thread its own `copy`. Its animals are
    alike: `varied.likelihood_of` also serves a structure with variation.
    """

    def __init__(
        self,
        structure: Structure,
        radius: float,
        progress: Progress = SILENT,
        station_pairs: Distances | None = None,
    ) -> None:
        if structure.variation:
            raise ValueError("A structure with variation needs `likelihood_of`.")
        if station_pairs is None:
            stations = structure.xy[structure.station_sites]
            station_pairs = distances(structure.landscape, stations, radius, progress)
        self._set_up(structure, radius, station_pairs)

    def _set_up(self, structure: Structure, radius: float, station_pairs: Distances) -> None:
        self.structure = structure
        self.radius = radius
        self.station_pairs = station_pairs
        """The cells within `radius` of each station."""
        self.pairs = self.station_pairs
        """The same for each site, without the learnt copies."""
        if len(structure.station_sites) < structure.sites:
            self.pairs = self.station_pairs.take(structure.stations_exposure.station)
        is_reached = np.bincount(self.pairs.cell, minlength=len(structure.landscape)) > 0
        self.reached = np.flatnonzero(is_reached)
        """The mask's cells that some site reaches. The kernels see only these."""
        self.tables = self._lay_out(self.pairs, np.cumsum(is_reached) - 1)
        self._theta = np.zeros(structure.size)
        self._make_room()

    def _make_room(self) -> None:
        self.work = self._new_work(len(self.tables.cell))
        self._learning = self._new_learning_work()

    @property
    def is_dense(self) -> bool:
        """Whether every site reaches every cell, so that a wider radius would add nothing."""
        return len(self.pairs.cell) == self.structure.sites * len(self.structure.landscape)

    @property
    def size(self) -> int:
        """How many pairs of a site and a cell are stored, which is what its time goes by."""
        return len(self.pairs.cell)

    def holds(self, theta: Array) -> bool:
        """Whether the stored pairs reach far enough for the likelihood to be accurate at θ."""
        return self.is_dense or not self.structure.radius_needed(theta) > self.radius

    def copy(self) -> Likelihood:
        """One that shares the tables but has its own working arrays, for another thread."""
        other = copy.copy(self)
        other._make_room()
        return other

    def _lay_out(self, pairs: Distances, renumbered: Array) -> Tables:
        structure, sites = self.structure, len(self.structure.xy)
        patterns = structure.patterns
        if patterns is None:
            patterns = np.ones((int(structure.detector == Detector.MULTI_CATCH), sites))
        if structure.learns:
            lengths, cell, distance = (
                np.tile(column, 2) for column in (np.diff(pairs.start), *pairs[1:])
            )
            pairs = Distances(starts(lengths), cell, distance)
        pieces = structure.landscape.pieces
        is_reached = np.isin(pieces.cell, self.reached)
        return Tables(
            function=int(structure.function),
            detector=int(structure.detector),
            has_shape=structure.function.has_shape,
            radius=float(self.radius),
            start=pairs.start,
            cell=renumbered.astype(np.uint32)[pairs.cell],
            distance=pairs.distance,
            piece_start=starts(np.diff(pieces.start)[self.reached]),
            piece_offset=floats(structure.piece_offset[is_reached]),
            piece_design=floats(structure.piece_design[is_reached].T),
            site_offset=floats(structure.site_offset),
            site_design=floats(structure.site_design),
            effort=np.ones(sites) if structure.effort is None else floats(structure.effort),
            exposure=floats(structure.exposure),
            time_design=floats(structure.time_design),
            patterns=floats(patterns),
        )

    def _new_work(self, pairs: int) -> Work:
        structure, tables, cells = self.structure, self.tables, len(self.reached)
        derivatives = structure.size - structure.detection_at
        if len(tables.patterns) > 1:
            require_room_for_spells(len(tables.patterns) * (1 + derivatives) * cells)
        return Work(
            terms=np.zeros((3 + tables.has_shape, pairs + 1)),  # `narrowing` needs a spare.
            edges=np.zeros((len(structure.xy), 4)),
            sums=np.zeros((1 + len(tables.patterns), 1 + derivatives, cells)),
            cells=np.zeros((4, cells)),
            pieces=np.zeros(len(tables.piece_offset)),
            slopes=floats(tables.piece_design[:, tables.piece_start[:-1]]),
            row=np.zeros((5, np.diff(tables.start).max() + 1)),
            exposed=np.zeros(1 + structure.size - structure.time_at),
            detected=np.zeros(1 + structure.size),
        )

    def _new_learning_work(self) -> LearningWork | None:
        cells, patterns = len(self.reached), len(self.tables.patterns)
        shapes = (5, len(self.pairs.cell)), (patterns, cells), (4, cells)
        return LearningWork(*map(np.zeros, shapes)) if self.structure.learns else None

    def move_to(self, theta: Array, with_scores: bool = True) -> Array:
        """Computes all that the animals share at this θ. Returns E(n), then its derivatives."""
        self._theta = floats(theta).copy()
        fill_surfaces(self.tables, self.work, self._theta, with_scores)
        self._has_gains = False
        return self.work.detected.copy()

    def scores(
        self,
        histories: Histories,
        animals: slice | None = None,
        with_scores: bool = True,
        known_sites: KnownSites | None = None,
    ) -> Array:
        """A row for each of the `animals` (all by default): log μ, then its derivatives.

        They are at the θ last moved to. A learnt response needs the `known_sites`.
        """
        first, last = (animals.start, animals.stop) if animals else (0, histories.animals)
        scores = np.zeros((last - first, 1 + len(self._theta)))
        arguments = self._theta, first, with_scores, scores
        if self._learning is None:
            score_animals(self.tables, self.work, histories, *arguments)
            return scores
        if not self._has_gains:
            fill_gains(self.tables, self.work, self._learning)
            self._has_gains = True
        score_learners(
            self.tables,
            self.work,
            self._learning,
            histories,
            cast(KnownSites, known_sites),
            *arguments,
        )
        return scores

    def evaluate(self, theta: Array, histories: Histories, with_scores: bool = True) -> Array:
        """Moves to θ, and returns the log-likelihood less its constants, then its derivatives."""
        detected = self.move_to(theta, with_scores)
        return self.scores(histories, None, with_scores).sum(axis=0) - detected

    def total_hazard(self) -> Array:
        """For each cell of the mask, the hazard of all sites over the whole survey."""
        hazard = np.zeros(len(self.structure.landscape))
        hazard[self.reached] = self.work.sums[0, 0]
        return hazard

    def sampling_area(self) -> Array:
        """The effective sampling area, then its derivatives."""
        sums, habitat = self.work.sums[0], self.structure.landscape.habitat[self.reached]
        by_density = np.zeros(self.structure.detection_at)
        by_detection = sums[1:] @ (habitat * np.exp(-sums[0]))
        return np.concatenate([[habitat @ -np.expm1(-sums[0])], by_density, by_detection])

    def _first_stations(self, histories: Histories) -> Array:
        """For each animal, the station round which its centre is sought."""
        sites = histories.site[histories.start[:-1]]
        return self.structure.station_of_site[sites % self.structure.sites]

    def cells_of(self, records: Records) -> list[Array]:
        """For each animal, the cells in which it may be centred."""
        pairs, stations = self.station_pairs, self._first_stations(records.histories)
        return [pairs.cell[pairs.start[station] : pairs.start[station + 1]] for station in stations]

    def centres(self, records: Records) -> tuple[Array, list[Array]]:
        """Each animal's log μ, and the probability of each of its `cells_of`."""
        values, chances = [], []
        for animal, cells in enumerate(self.cells_of(records)):
            one = slice(animal, animal + 1)
            values.append(self.scores(records.histories, one, False, records.known_sites)[0, 0])
            chances.append(self.work.row[TERM, : len(cells)].copy())
        return np.array(values), chances
