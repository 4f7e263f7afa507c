"""Capture histories, reduced to what the likelihood needs."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Array, floats, integers, starts
from ..model.distances import runs_of
from ..model.encounters import Encounters
from ..model.exposure import Exposure
from ..runtime.jit import arrays


@arrays
class Histories(NamedTuple):
    """Animal i's visits are start[i] to start[i + 1]. A visit is its detections at one site."""

    start: Array
    site: Array
    detections: Array
    pattern: Array
    """Of the multi-catch traps that were set at the time."""
    time_sums: Array
    """(animal, time coefficient): the time covariates, summed over its detections."""

    @property
    def animals(self) -> int:
        return len(self.start) - 1

    @classmethod
    def of(
        cls, animal: Array, site: Array, pattern: Array | None = None, times: Array | None = None
    ) -> Histories:
        """From a row for each detection. Animals come in the order of their numbers."""
        pattern = np.zeros(len(site), np.int64) if pattern is None else pattern
        sites, patterns = site.max(initial=0) + 1, pattern.max(initial=0) + 1
        key = (integers(animal) * sites + site) * patterns + pattern
        _, first, detections = np.unique(key, return_index=True, return_counts=True)
        numbers, start = np.unique(animal[first], return_index=True)
        time_sums = np.zeros((len(numbers), 0 if times is None else times.shape[1]))
        if time_sums.size:
            np.add.at(time_sums, np.searchsorted(numbers, animal), times)
        start = integers(np.append(start, len(first)))
        return cls(
            start, integers(site[first]), floats(detections), integers(pattern[first]), time_sums
        )


@arrays
class Lessons(NamedTuple):
    """Animal i has learnt of the sites start[i] to start[i + 1]."""

    start: Array
    site: Array
    since: Array
    exposure: Array
    """(lesson, time class): what the site had left by then."""
    occasion: Array
    """Of each visit to a multi-catch trap."""


class Records(NamedTuple):
    """All that one session says of its animals."""

    histories: Histories
    lessons: Lessons | None = None
    kind: Array | None = None
    """Each animal's class, or −1."""


def with_lessons(
    met: Encounters,
    since: Array,
    station: Array,
    exposure_after: Callable[[Array, Array], Array],
    patterns: Array | None = None,
    times: Array | None = None,
) -> Records:
    """Histories in which later detections are at the twins of their sites.

    `since` is when each detection would take effect, and `station` is that of each site, in order.
    Multi-catch traps need the `patterns` of the occasions.
    """
    stations, animal = int(station.max()) + 1, np.unique(met.animal, return_inverse=True)[1]
    known, pair = np.unique(animal * stations + station[met.site], return_inverse=True)
    first = np.full(len(known), np.inf)
    np.minimum.at(first, pair, since)
    occasion = None if patterns is None else integers(met.time)
    histories = Histories.of(
        animal, met.site + len(station) * (met.time >= first[pair]), occasion, times
    )

    # Every site of a station is learnt together.
    owner, own_station = divmod(known, stations)
    lesson, site = runs_of(starts(np.bincount(station)), own_station)
    lessons = Lessons(
        starts(np.bincount(owner[lesson], minlength=histories.animals)),
        integers(site),
        first[lesson],
        floats(exposure_after(site, first[lesson])),
        floats(histories.pattern),
    )
    if patterns is not None:
        histories = histories._replace(pattern=integers(patterns[histories.pattern]))
    return Records(histories, lessons)


def records_by_occasion(
    detections: Encounters, exposure: Exposure, learning: bool, times: Array | None = None
) -> Records:
    """The records of a survey by occasions, real or simulated, from its detections at stations.

    With `learning`, a detection changes that station's hazard from the next occasion. `times` holds
    the time covariates of each detection.
    """
    occasion, patterns = detections.time.astype(np.int64), exposure.pattern_of_occasion
    at_sites = detections._replace(site=exposure.site_of(detections.site, occasion))
    if learning:
        since = occasion + 1.0
        return with_lessons(at_sites, since, exposure.station, exposure.after, patterns, times)
    pattern = None if patterns is None else patterns[occasion]
    return Records(Histories.of(at_sites.animal, at_sites.site, pattern, times))


def movements(animal: Array, site: Array, time: Array) -> Array:
    """The animal of each detection that is at another site than the one before."""
    order = np.lexsort((time, animal))
    animal, site = animal[order], site[order]
    return animal[1:][(animal[1:] == animal[:-1]) & (site[1:] != site[:-1])]
