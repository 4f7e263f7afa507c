"""Draws animals' encounters with detectors, and what each kind of detector records of them.

Encounters are a Poisson process in continuous time, so one generator serves every detector type.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Array, starts
from ..choices import Detector
from ..runtime import limits
from .distances import Distances, hazards
from .exposure import Exposure
from .parameters import Model, learnt_heights


class Encounters(NamedTuple):
    animal: Array
    site: Array
    time: Array
    """In occasions since the start."""

    def take(self, which: Array) -> Encounters:
        return Encounters(*(column[which] for column in self))


class Rates:
    """For each cell, the expected encounters of an animal centred there with each site.

    `expected` may have a row for each class of animal, whose cells are then numbered on from the
    last's. `learnt` is the same for an animal that the site has detected before. `exposure`
    says when each site works; without it, all work on each of the `occasions`.
    """

    def __init__(
        self,
        pairs: Distances,
        expected: Array,
        cells: int,
        occasions: int = 1,
        learnt: Array | None = None,
        exposure: Exposure | None = None,
    ) -> None:
        classes, self._sites = len(np.atleast_2d(expected)), len(pairs.start) - 1
        cell = np.concatenate([pairs.cell + np.uint32(at * cells) for at in range(classes)])
        order = np.argsort(cell, kind="stable")
        self._site = np.tile(pairs.site, classes)[order].astype(np.int64)
        self._running = np.concatenate([[0], np.cumsum(expected.ravel()[order])])
        self._first = starts(np.bincount(cell, minlength=classes * cells))
        self.expected, self._occasions, self._exposure = expected, occasions, exposure
        self.total = np.bincount(cell, expected.ravel(), classes * cells)
        self._learnt = None if learnt is None else learnt.ravel()[order]
        self._keys = (
            None if learnt is None else cell[order].astype(np.int64) * self._sites + self._site
        )

    def sites(self, cell: Array, uniform: Array) -> Array:
        """The site of one encounter for each entry of `cell`, from a uniform number for each."""
        first, last = self._first[cell], self._first[cell + 1]
        level = self._running[first] + uniform * self.total[cell]
        return self._site[(np.searchsorted(self._running, level) - 1).clip(first, last - 1)]

    def times(self, site: Array, uniform: Array) -> Array:
        """The time of one encounter with each entry of `site`, from a uniform number for each."""
        if self._exposure is None:
            return self._occasions * uniform
        return self._exposure.times(site, uniform)

    def draw(self, centre: Array, rng: np.random.Generator) -> Encounters:
        """The encounters of animals centred in these cells, were they never to learn."""
        animal = np.repeat(np.arange(len(centre)), rng.poisson(self.total[centre]))
        site = self.sites(centre[animal], rng.random(len(animal)))
        return Encounters(animal, site, self.times(site, rng.random(len(animal))))

    def detections(
        self,
        met: Encounters,
        centre: Array,
        rng: np.random.Generator,
        kept: Callable[[Encounters], Array],
        timed: Callable[[Encounters], Encounters] = lambda met: met,
        at_once: bool = False,
    ) -> Encounters:
        """What is recorded, with any learnt response. `kept` picks that from some encounters.

        `timed` turns even times into real ones. Lessons hold from the next occasion, or at once.
        """
        met = timed(met)
        if self._learnt is None or self._keys is None:
            return met.take(kept(met))
        known, naive = np.unique(met.animal * self._sites + met.site, return_inverse=True)
        animal, site = divmod(known, self._sites)
        rate = self._learnt[np.searchsorted(self._keys, centre[animal] * self._sites + site)]
        limits.require_encounters(rate.sum())
        again = np.repeat(np.arange(len(known)), rng.poisson(rate))
        more = timed(
            Encounters(animal[again], site[again], self.times(site[again], rng.random(len(again))))
        )
        both, pair = Encounters(*map(np.append, met, more)), np.append(naive, again)
        is_naive, since = np.arange(len(pair)) < len(naive), np.full(len(known), np.inf)
        # A trap may lose its first animal to another. Each pass settles at least one occasion.
        while True:
            real = np.flatnonzero(is_naive == (both.time < since[pair]))
            rows, before, since = real[kept(both.take(real))], since, np.full(len(known), np.inf)
            first = rows[is_naive[rows]]
            time = both.time[first]
            np.minimum.at(
                since, pair[first], np.nextafter(time, np.inf) if at_once else np.floor(time) + 1
            )
            if np.array_equal(since, before):
                return both.take(rows)


def survey_rates(
    models: Sequence[Model],
    heights: Sequence[Array],
    pairs: Distances,
    exposure: Exposure,
    cells: int,
) -> Rates:
    """The rates over a whole survey, for classes of animals on a mask of so many `cells`.

    Each class has a model, and `heights` (λ0 or g0) for each station. `pairs` are the stations'.
    """

    def expected(heights: Iterable[Array]) -> Array:
        return exposure.total[pairs.site] * np.array(
            [hazards(m, h, pairs) for m, h in zip(models, heights)]
        )

    learnt = expected(map(learnt_heights, models, heights)) if models[0].learnt_factor else None
    return Rates(pairs, expected(heights), cells, exposure.occasions, learnt, exposure)


def first_of_each(detector: Detector, animal: Array, site: Array, time: Array) -> Array:
    """Proximity keeps the first at each detector on each occasion, multi-catch the very first."""
    order = np.argsort(time, kind="stable")
    occasion = time.astype(np.int64)
    key = animal * (occasion.max(initial=0) + 1) + occasion
    if detector == Detector.PROXIMITY:
        key = key * (site.max(initial=0) + 1) + site
    return order[np.unique(key[order], return_index=True)[1]]


def kept_by(detector: Detector, encounters: Encounters) -> Array:
    if detector == Detector.COUNT:
        return np.arange(len(encounters.site))
    return first_of_each(detector, *encounters)


def recorded(detector: Detector, encounters: Encounters) -> Encounters:
    return encounters.take(kept_by(detector, encounters))


def kept_singly(survey: Array, encounters: Encounters) -> Array:
    """A single-catch trap closes on its first animal. `survey` is that of each animal."""
    order = np.argsort(encounters.time, kind="stable")
    ordered = encounters.take(order)
    columns = ordered.animal, survey[ordered.animal], ordered.site, ordered.time.astype(np.int64)
    held, closed, kept = set(), set(), []
    for index, (animal, *trap, occasion) in enumerate(zip(*(c.tolist() for c in columns))):
        if (animal, occasion) not in held and (*trap, occasion) not in closed:
            held.add((animal, occasion))
            closed.add((*trap, occasion))
            kept.append(index)
    return order[kept]
