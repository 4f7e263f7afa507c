"""The likelihood of animals that share one σ, but have each their own liking for every station."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy import special

from ..arrays import Array, floats, integers, starts
from ..choices import Detector
from ..model.distances import Distances, runs_of
from .histories import Histories, KnownSites, Records
from .kernels import Tables
from .likelihood import Likelihood
from .preference_kernels import (
    BY_RISING,
    RISING,
    Meetings,
    PreferenceWork,
    fill_bouts,
    fill_meetings,
    score_meetings,
)
from .structure import Structure

_ROOM = 500_000  # The pairs of a meeting and a cell to hold at once, if the stations have fewer.
_REMEMBERED = 8  # Sets of histories.


class _Animals(NamedTuple):
    """Some consecutive animals, with their histories told as meetings."""

    first: int
    histories: Histories
    """Its sites are the meetings."""
    meetings: Meetings
    tables: Tables
    """Its sites are the meetings too."""
    repeats: Array
    """For each visit of `histories`: the detections for which its meeting is repeated."""
    cells: Array
    """For each animal: how many cells it may be centred in."""


class PreferenceLikelihood(Likelihood):
    """As `Likelihood`, with the log of the preference in θ. It is not for multi-catch traps.

    Animals often have the same meeting with a station, such as two detections there, and its factor
    is then computed once. The `structure` that it keeps has a site for each station.
    """

    def __init__(self, structure: Structure, radius: float, station_pairs: Distances) -> None:
        sites, first = structure.sites, structure.station_sites
        self._station = structure.station_of_site
        self._rank = np.arange(sites) - first[self._station]
        self._level = np.ones(sites) if structure.effort is None else structure.effort[:sites]
        self._first_site, self._is_binary = first, structure.detector == Detector.PROXIMITY
        kept = np.concatenate([first, first + sites][: 1 + structure.learns])
        exposure = np.zeros((len(kept), structure.exposure.shape[1]))
        np.add.at(exposure, self._station, structure.exposure[:sites] * self._level[:, None])
        by_station = replace(
            structure,
            xy=structure.xy[kept],
            detector=Detector.COUNT,
            site_offset=structure.site_offset[kept],
            site_design=structure.site_design[kept],
            exposure=exposure,
            effort=None,
            patterns=None,
            by_occasion=None,
        )
        self._set_up(by_station, radius, station_pairs)

    def _make_room(self) -> None:
        self.work = self._new_work(pairs=0)
        rows, times = self.work.row.shape, len(self.work.exposed)
        self._extra = PreferenceWork(np.zeros((2, *rows)), np.zeros((4, rows[1])), np.zeros(times))
        self._batches: dict[int, tuple[Histories, list[_Animals]]] = {}
        self._filled: tuple[_Animals, bool, Array] | None = None

    def move_to(self, theta: Array, with_scores: bool = True) -> Array:
        self._theta, self._filled = floats(theta).copy(), None
        fill_bouts(self.tables, self.work, self._theta, self.structure.sites, with_scores)
        return self.work.detected.copy()

    def scores(
        self,
        histories: Histories,
        animals: slice | None = None,
        with_scores: bool = True,
        known_sites: KnownSites | None = None,
    ) -> Array:
        first, last = (animals.start, animals.stop) if animals else (0, histories.animals)
        return self._scores(histories, known_sites, first, last, with_scores, None)

    def centres(self, records: Records) -> tuple[Array, list[Array]]:
        histories, found = records.histories, cast("list[Array]", [])
        scores = self._scores(histories, records.known_sites, 0, histories.animals, False, found)
        return scores[:, 0], found

    def _scores(
        self,
        histories: Histories,
        known_sites: KnownSites | None,
        first: int,
        last: int,
        with_scores: bool,
        centres: list[Array] | None,
    ) -> Array:
        """The `scores` of the animals from `first` to `last`. It adds theirs to any `centres`."""
        scores, time_at = np.zeros((last - first, 1 + len(self._theta))), self.structure.time_at
        for batch in self._batches_of(histories, known_sites) if len(scores) else ():
            begin, end = max(first, batch.first), min(last, batch.first + batch.histories.animals)
            if begin < end:
                wanted = slice(begin - batch.first, end - batch.first)
                rising, part = (
                    self._fill(batch, with_scores)[wanted],
                    scores[begin - first : end - first],
                )
                chances = np.empty(0 if centres is None else batch.cells[wanted].sum())
                score_meetings(
                    batch.tables,
                    self.work,
                    batch.histories,
                    wanted.start,
                    with_scores,
                    part,
                    chances,
                )
                if centres is not None:
                    centres += np.split(chances, np.cumsum(batch.cells[wanted])[:-1])
                part[:, 0] += rising[:, RISING]
                part[:, time_at] += 2 * rising[:, BY_RISING]
        if time_at < len(self._theta):
            scores[:, 0] += (histories.time_sums[first:last] * self._theta[time_at:]).sum(axis=1)
            scores[:, 1 + time_at :] += histories.time_sums[first:last]
        return scores

    def _station_of(self, site: Array) -> Array:
        return self._station[site % len(self._station)]

    def _first_stations(self, histories: Histories) -> Array:
        """An animal's meetings are in the order of their stations, learnt or not."""
        stations = self._station_of(histories.site)
        return np.minimum.reduceat(stations, histories.start[:-1]) if len(stations) else stations

    def _fill(self, batch: _Animals, with_scores: bool) -> Array:
        """Fills `work` for a batch. Returns each animal's sum of `_by_count` over its repeats."""
        if self._filled and self._filled[0] is batch and self._filled[1] >= with_scores:
            return self._filled[2]
        meetings, start, rows = batch.meetings, batch.tables.start, self.work.sums.shape[1]
        if self.work.terms.shape[1] <= start[-1]:
            self.work = self.work._replace(terms=np.zeros((rows, start[-1] + 1)))
        if self.work.edges.shape != (len(start), rows):
            self.work = self.work._replace(edges=np.zeros((len(start), rows)))
        most = max(np.add.reduceat(meetings.count, meetings.start[:-1]).max(), batch.repeats.max())
        by_count = _by_count(math.exp(2 * self._theta[self.structure.time_at - 1]), int(most) + 5)
        fill_meetings(
            self.tables, self.work, self._extra, meetings, self._theta, by_count, start, with_scores
        )
        rising = np.add.reduceat(by_count[batch.repeats], batch.histories.start[:-1])
        self._filled = batch, with_scores, rising
        return rising

    def _batches_of(self, histories: Histories, known_sites: KnownSites | None) -> list[_Animals]:
        # Keeping the histories keeps their id from being used again.
        if id(histories) not in self._batches:
            if len(self._batches) >= _REMEMBERED:
                self._batches.clear()
            rows = self._meeting_rows(histories, known_sites)
            self._batches[id(histories)] = histories, self._cut(*rows, 0, histories.animals)
        return self._batches[id(histories)][1]

    def _meeting_rows(
        self, histories: Histories, known_sites: KnownSites | None
    ) -> tuple[Array, Array, Array]:
        """Each animal's first row; a row for each station that it met; and that row's repeats.

        A row has the station, the exposure left in each time class, and the detections in each
        state at each level of usage.
        """
        stations, sites, ranks = self.structure.sites, len(self._station), self._rank.max() + 1
        animals = np.arange(histories.animals)
        animal = np.repeat(animals, np.diff(histories.start))
        keys, row = np.unique(
            animal * stations + self._station_of(histories.site), return_inverse=True
        )
        counts = np.zeros((len(keys), (1 + self.structure.learns) * ranks))
        state, site = divmod(histories.site, sites)
        np.add.at(counts, (row, state * ranks + self._rank[site]), histories.detections)
        left, repeats = np.zeros((len(keys), len(self.tables.time_design))), np.ones(len(keys))
        if self.structure.learns:
            known = cast(KnownSites, known_sites)
            key = np.repeat(animals, np.diff(known.start)) * stations + self._station[known.site]
            exposure = known.exposure * self._level[known.site, None]
            np.add.at(left, np.searchsorted(keys, key), exposure)
        elif not self._is_binary:  # But for Π(1 + jκ), each count has the factor of a first.
            counts, repeats = np.ones(counts.shape), counts[:, 0]
        first = starts(np.bincount(keys // stations))
        return first, np.column_stack([keys % stations, left, counts]), repeats

    def _cut(
        self, start: Array, rows: Array, repeats: Array, first: int, last: int
    ) -> list[_Animals]:
        """Batches of the animals from `first` to `last`, each with few enough meetings to hold."""
        of_animals = slice(start[first], start[last])
        distinct, meeting = _in_order(rows[of_animals])
        station = integers(distinct[:, 0])
        lengths = np.diff(self.tables.start)[station]
        if lengths.sum() > max(_ROOM, 2 * len(self.pairs.cell)):
            middle, whole = (first + last) // 2, (start, rows, repeats)
            return self._cut(*whole, first, middle) + self._cut(*whole, middle, last)
        left, counts = np.split(distinct[:, 1:], [len(self.tables.time_design)], axis=1)
        of_meeting, column = np.nonzero(counts)
        state, rank = divmod(column, self._rank.max() + 1)
        meetings = Meetings(
            is_binary=bool(self._is_binary),
            learns=self.structure.learns,
            station=station,
            left=floats(left),
            start=starts(np.bincount(of_meeting)),
            state=integers(state),
            level=floats(self._level[self._first_site[station[of_meeting]] + rank]),
            count=floats(counts[of_meeting, column]),
        )
        histories = Histories(
            integers(start[first : last + 1] - start[first]),
            integers(meeting),
            floats(repeats[of_animals]),
            np.zeros(len(meeting), np.int64),
            np.zeros((last - first, 0)),
        )
        cell = self.tables.cell[runs_of(self.tables.start, station)[1]]
        tables = self.tables._replace(start=starts(lengths), cell=cell)
        cells = lengths[histories.site[histories.start[:-1]]]
        return [_Animals(first, histories, meetings, tables, integers(repeats[of_animals]), cells)]


def _in_order(rows: Array) -> tuple[Array, Array]:
    """The distinct rows, sorted, and each row's index into them. `np.unique` is far slower."""
    order, index = np.lexsort(rows.T[::-1]), np.empty(len(rows), np.int64)
    is_new = np.append(True, np.diff(rows[order], axis=0).any(axis=1))
    index[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], index


def _by_count(spread: float, size: int) -> Array:
    """What depends only on κ and on a meeting's number y of detections, with a row for each y.

    The columns are Σ_{j<y} log(1 + jκ); its derivative by log κ; and, for a gamma g of mean 1 and
    shape s = 1/κ + y, the log of ∫ exp(s(log g − g + 1)) d log g, and the mean of log g.
    """
    table, steps = np.zeros((size, 4)), spread * np.arange(size - 1)
    table[1:, 0], table[1:, 1] = np.cumsum(np.log1p(steps)), np.cumsum(steps / (1 + steps))
    s = 1 / spread + np.arange(size)
    # Stirling's series take over where the differences would be lost in rounding.
    stirling = 0.5 * np.log(2 * np.pi / s) + 1 / (12 * s)
    table[:, 2] = np.where(s < 1e3, special.gammaln(s) + s - s * np.log(s), stirling)
    table[:, 3] = np.where(s < 1e3, special.digamma(s) - np.log(s), -(0.5 + 1 / (12 * s)) / s)
    return table
