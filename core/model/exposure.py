"""Turns the detectors' usage into exposure, for fitting, expected counts and simulation alike.

Usage multiplies a detector's hazard on each occasion. What follows depends on the detector type:

- For count detectors only each one's total matters.
- A binary proximity detector records at most one detection on an occasion, so occasions of
  different usage must be kept apart. The likelihood sees it as several sites in one place, one for
  each level of its usage.
- Multi-catch traps compete for an animal, so it matters which are set together. Each distinct
  column of the usage table is a "pattern".

Here a "station" is a real detector, and a "site" is what the likelihood sees. They differ only for
binary proximity detectors with more than one level of usage.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, floats, starts
from ..choices import Detector
from ..runtime import limits
from ..text import tr
from .distances import runs_of
from .landscape import Sites
from .parameters import Model
from .usage import Usage, distinct_rows

USAGE_STEP = 0.01
"""The step to which the usage of binary detectors may be rounded, to keep its levels few."""

_MOST_EXACT_LEVELS = 10_000  # over all stations


class _SiteTable(NamedTuple):
    """The sites that the likelihood sees, in the order of their stations."""

    station: Array
    """Of each site."""
    row: Array
    """Each site's index into `schedules`."""
    schedules: Array
    """(row, occasion). For binary proximity: 1 where the station is at this site's level."""
    level: Array | None
    """For binary proximity: the usage that each site stands for."""
    rank: Array
    """(schedule of a station, occasion): which of the station's sites is at work."""


@dataclass(frozen=True, eq=False)
class Exposure:
    """How long, and when, animals are exposed to detectors of one type that have this usage."""

    usage: Usage
    detector: Detector
    time_shares: Array = field(default_factory=lambda: np.ones(1))
    """The share of every occasion that falls in each class of time, such as night and day."""

    @classmethod
    def planned(cls, model: Model, detectors: Sites) -> Exposure:
        """For a survey of the model's length and detector type, whatever the usage's length."""
        usage = detectors.usage or Usage.throughout(len(detectors), model.occasions)
        usage = usage.over(model.occasions)
        if model.detector == Detector.PROXIMITY and len(usage.schedules):
            levels = sum(len(np.unique(schedule)) for schedule in usage.in_use[0])
            if levels > _MOST_EXACT_LEVELS:
                steps = np.maximum(np.rint(usage.schedules / USAGE_STEP), usage.schedules > 0)
                usage = Usage(steps * USAGE_STEP, usage.row)
        return cls(usage, model.detector)

    @property
    def occasions(self) -> int:
        """The length of the survey."""
        return self.usage.occasions

    @cached_property
    def total(self) -> Array:
        """Each station's usage, summed over the occasions."""
        return self.usage.effort

    @cached_property
    def _in_use(self) -> tuple[Array, Array]:
        return self.usage.in_use

    @property
    def allows_recapture(self) -> bool:
        """False for multi-catch traps that are set on fewer than two occasions."""
        schedules, _ = self._in_use
        return self.detector != Detector.MULTI_CATCH or schedules.any(axis=0).sum() > 1

    @cached_property
    def spells(self) -> tuple[Array, Array]:
        """The runs of occasions during which no station's usage changes, in order of time.

        Returns the usage as (spell, station), and the number of occasions in each spell.
        """
        schedules, row = self._in_use
        changes = (schedules[:, 1:] != schedules[:, :-1]).any(axis=0)
        edges = np.flatnonzero(np.concatenate([[True], changes, [True]]))
        return schedules[:, edges[:-1]].T[:, row], np.diff(edges)

    @cached_property
    def _sites(self) -> _SiteTable:
        schedules, row = self._in_use
        if self.detector != Detector.PROXIMITY:
            rank = np.zeros(schedules.shape, np.int64)
            return _SiteTable(np.arange(len(row)), row, schedules, None, rank)
        # A station that never works keeps one site, which has no exposure.
        levels = [np.unique(usage[usage > 0]) if usage.any() else np.ones(1) for usage in schedules]
        station, site_row = runs_of(starts(list(map(len, levels))), row)
        at_level = [usage == values[:, None] for usage, values in zip(schedules, levels)]
        rank = np.array(list(map(np.searchsorted, levels, schedules)))
        level = np.concatenate(levels)[site_row]
        return _SiteTable(station, site_row, floats(np.vstack(at_level)), level, rank)

    @property
    def station(self) -> Array:
        """The station of each site."""
        return self._sites.station

    @cached_property
    def first_site(self) -> Array:
        """The first site of each station."""
        return starts(np.bincount(self.station))[:-1]

    @property
    def level(self) -> Array | None:
        """For binary proximity, what multiplies each site's hazard. Otherwise None."""
        return self._sites.level

    def site_of(self, station: Array, occasion: Array) -> Array:
        """The site of each detection that these stations made on these occasions."""
        if len(self.station) == len(self.usage):
            return station
        _, row = self._in_use
        return self.first_site[station] + self._sites.rank[row[station], occasion]

    @property
    def of_sites(self) -> Array:
        """(site, time class): the exposure over the whole survey."""
        return self._remaining[self._sites.row, :1] * self.time_shares

    def after(self, site: Array, occasion: Array) -> Array:
        """(entry, time class): what each of these sites has left when that occasion begins."""
        left = self._remaining[self._sites.row[site], occasion.astype(np.int64)]
        return left[:, None] * self.time_shares

    @cached_property
    def _remaining(self) -> Array:
        schedules = self._sites.schedules
        remaining = np.zeros((len(schedules), self.occasions + 1))
        remaining[:, :-1] = np.cumsum(schedules[:, ::-1], axis=1)[:, ::-1]
        return remaining

    @cached_property
    def _patterns(self) -> tuple[Array, Array] | tuple[None, None]:
        if self.detector != Detector.MULTI_CATCH:
            return None, None
        schedules, row = self._in_use
        columns, of_occasion = distinct_rows(schedules.T)
        return columns[:, row], of_occasion

    @property
    def patterns(self) -> Array | None:
        """For multi-catch traps, the distinct ways in which they are set, as (pattern, site)."""
        return self._patterns[0]

    @property
    def pattern_of_occasion(self) -> Array | None:
        """For multi-catch traps, each occasion's index into `patterns`."""
        return self._patterns[1]

    def single_detections(self) -> tuple[Array, Array, Array]:
        """Every history of just one detection that the likelihood can tell from the others.

        Returns each one's station, an occasion on which it can happen, and the share of that
        station's usage that leads to it.
        """
        schedules, row = self._in_use
        schedule, occasion = np.nonzero(schedules)
        patterns = self.pattern_of_occasion
        kind = self._sites.rank[schedule, occasion] if patterns is None else patterns[occasion]
        amount = np.zeros((len(schedules), kind.max(initial=0) + 1))
        example = np.zeros(amount.shape, np.int64)
        np.add.at(amount, (schedule, kind), schedules[schedule, occasion])
        example[schedule, kind] = occasion
        station, kind = np.nonzero(amount[row])
        return (
            station,
            example[row[station], kind],
            amount[row[station], kind] / self.total[station],
        )

    def times(self, station: Array, uniform: Array) -> Array:
        """When encounters with these stations happen, from a uniform random number for each.

        Times are in occasions since the start. An occasion is as likely as its usage is high.
        """
        if len(self.spells[1]) == 1:
            return self.occasions * uniform
        _, row = self._in_use
        edges, position = self._cumulative_usage, row[station] + uniform.clip(1e-9, 1 - 1e-9)
        index = np.searchsorted(edges, position) - 1
        within = (position - edges[index]) / (edges[index + 1] - edges[index])
        return index % self.occasions + np.minimum(within, 1 - 1e-9)

    @cached_property
    def _cumulative_usage(self) -> Array:
        """The schedules end to end, scaled so that schedule k runs from k to k + 1."""
        schedules, _ = self._in_use
        running = np.cumsum(np.where(schedules.any(axis=1)[:, None], schedules, 1.0), axis=1)
        return np.append(0, running / running[:, -1:] + np.arange(len(running))[:, None])


def require_room_for_spells(values: int) -> None:
    """Refuses a table of so many values, by cell and change of usage, if it is too large."""
    things = tr("values, for each cell whenever the detectors' usage changes")
    fix = tr("Raise SPACING, or join the occasions into fewer and longer ones.")
    limits.require_within("SPACING", values, limits.PAIRS, things, fix)
