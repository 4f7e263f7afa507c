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
    """The detections of some animals, as visits.

    A visit is all an animal's detections at one site, and animal i has the visits start[i] to
    start[i + 1].
    """

    start: Array
    site: Array
    """Of each visit."""
    detections: Array
    """How many each visit holds."""
    pattern: Array
    """For each visit, the pattern in which multi-catch traps were set at the time."""
    time_sums: Array
    """(animal, time coefficient): the time covariates, summed over its detections."""

    @property
    def animals(self) -> int:
        """How many animals there are."""
        return len(self.start) - 1

    @classmethod
    def of(
        cls, animal: Array, site: Array, pattern: Array | None = None, times: Array | None = None
    ) -> Histories:
        """Builds histories from arrays with a row for each detection.

        `times` holds the time covariates. Animals come in the order of their numbers.
        """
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
class KnownSites(NamedTuple):
    """For a learnt response: the sites that have detected each animal, and since when.

    Animal i has the entries start[i] to start[i + 1].
    """

    start: Array
    site: Array
    since: Array
    """When the learnt hazard begins, for each entry."""
    exposure: Array
    """(entry, time class): the exposure that the site had left by then."""
    occasion: Array
    """The occasion of each visit in the histories, for multi-catch traps."""


class Records(NamedTuple):
    """All that one session says of its animals."""

    histories: Histories
    known_sites: KnownSites | None = None
    """None unless a learnt response is fitted."""
    kind: Array | None = None
    """Each animal's class, or −1 if that is unknown."""


def records_with_learning(
    met: Encounters,
    since: Array,
    station: Array,
    exposure_after: Callable[[Array, Array], Array],
    patterns: Array | None = None,
    times: Array | None = None,
) -> Records:
    """Records in which an animal's later detections at a site are at that site's learnt copy.

    `since` is when each of the detections `met` would change the hazard. `station` is that of each
    site, in order, and `exposure_after(site, since)` gives what is left of sites' exposure.
    Multi-catch traps need the `patterns` of the occasions. `Structure.with_learning` explains the
    copies.
    """
    stations = int(station.max()) + 1
    animal = np.unique(met.animal, return_inverse=True)[1]
    pairs, pair = np.unique(animal * stations + station[met.site], return_inverse=True)
    known_since = np.full(len(pairs), np.inf)
    np.minimum.at(known_since, pair, since)
    is_learnt = met.time >= known_since[pair]
    occasion = None if patterns is None else integers(met.time)
    histories = Histories.of(animal, met.site + len(station) * is_learnt, occasion, times)

    # Every site of a station is learnt together.
    pair_animal, pair_station = divmod(pairs, stations)
    entry_pair, site = runs_of(starts(np.bincount(station)), pair_station)
    known_sites = KnownSites(
        start=starts(np.bincount(pair_animal[entry_pair], minlength=histories.animals)),
        site=integers(site),
        since=known_since[entry_pair],
        exposure=floats(exposure_after(site, known_since[entry_pair])),
        occasion=floats(histories.pattern),
    )
    if patterns is not None:
        histories = histories._replace(pattern=integers(patterns[histories.pattern]))
    return Records(histories, known_sites)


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
        return records_with_learning(
            at_sites, since, exposure.station, exposure.after, patterns, times
        )
    pattern = None if patterns is None else patterns[occasion]
    return Records(Histories.of(at_sites.animal, at_sites.site, pattern, times))


def movements(animal: Array, site: Array, time: Array) -> Array:
    """The animal of each detection that is at another site than the one before."""
    order = np.lexsort((time, animal))
    animal, site = animal[order], site[order]
    return animal[1:][(animal[1:] == animal[:-1]) & (site[1:] != site[:-1])]
