"""Draws animals' encounters with detectors, and what each kind of detector records of them.

Encounters are a Poisson process in continuous time, so one generator serves every detector type.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, starts
from ..choices import Detector
from .distances import Distances


class Encounters(NamedTuple):
    animal: Array
    site: Array
    time: Array
    """In occasions since the start."""

    def take(self, which: Array) -> Encounters:
        return Encounters(*(column[which] for column in self))


class Rates:
    """For each cell, the expected encounters of an animal centred there with each site."""

    def __init__(self, pairs: Distances, expected: Array, cells: int, occasions: int = 1) -> None:
        order = np.argsort(pairs.cell, kind="stable")
        self._site = pairs.site[order].astype(np.int64)
        self._running = np.concatenate([[0], np.cumsum(expected[order])])
        self._first = starts(np.bincount(pairs.cell, minlength=cells))
        self._occasions = occasions
        self.total = np.bincount(pairs.cell, expected, cells)

    def sites(self, cell: Array, uniform: Array) -> Array:
        """The site of one encounter for each entry of `cell`, from a uniform number for each."""
        first, last = self._first[cell], self._first[cell + 1]
        level = self._running[first] + uniform * self.total[cell]
        return self._site[(np.searchsorted(self._running, level) - 1).clip(first, last - 1)]

    def draw(self, centre: Array, rng: np.random.Generator) -> Encounters:
        """The encounters of animals centred in these cells."""
        animal = np.repeat(np.arange(len(centre)), rng.poisson(self.total[centre]))
        site = self.sites(centre[animal], rng.random(len(animal)))
        return Encounters(animal, site, self._occasions * rng.random(len(animal)))


def first_of_each(detector: Detector, animal: Array, site: Array, time: Array) -> Array:
    """Proximity keeps the first at each detector on each occasion, multi-catch the very first."""
    order = np.argsort(time, kind="stable")
    occasion = time.astype(np.int64)
    key = animal * (occasion.max(initial=0) + 1) + occasion
    if detector == Detector.PROXIMITY:
        key = key * (site.max(initial=0) + 1) + site
    return order[np.unique(key[order], return_index=True)[1]]


def recorded(detector: Detector, encounters: Encounters) -> Encounters:
    if detector == Detector.COUNT:
        return encounters
    return encounters.take(first_of_each(detector, *encounters))


def recorded_singly(encounters: Encounters, survey: Array) -> Encounters:
    """A single-catch trap closes on its first animal. `survey` is that of each animal."""
    ordered = encounters.take(np.argsort(encounters.time, kind="stable"))
    columns = ordered.animal, survey[ordered.animal], ordered.site, ordered.time.astype(np.int64)
    held, closed, kept = set(), set(), []
    for index, (animal, *trap, occasion) in enumerate(zip(*(c.tolist() for c in columns))):
        if (animal, occasion) not in held and (*trap, occasion) not in closed:
            held.add((animal, occasion))
            closed.add((*trap, occasion))
            kept.append(index)
    return ordered.take(np.array(kept, np.int64))
