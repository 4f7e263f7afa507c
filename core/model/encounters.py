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
    """Meetings of animals with detectors, with an entry in each array for each meeting."""

    animal: Array
    site: Array
    time: Array
    """In occasions since the start."""

    def take(self, which: Array) -> Encounters:
        """The encounters that these indices, or this mask, pick out."""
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
        classes = len(np.atleast_2d(expected))
        self._sites = len(pairs.start) - 1
        cell = np.concatenate([pairs.cell + np.uint32(at * cells) for at in range(classes)])
        order = np.argsort(cell, kind="stable")
        self._site = np.tile(pairs.site, classes)[order].astype(np.int64)
        self._running = np.concatenate([[0], np.cumsum(expected.ravel()[order])])
        self._first = starts(np.bincount(cell, minlength=classes * cells))
        self._occasions = occasions
        self._exposure = exposure
        self.expected = expected
        self.total = np.bincount(cell, expected.ravel(), classes * cells)
        """For each cell: the encounters that an animal has with all sites, if it never learns."""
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
        """What the detectors record of the encounters `met`, of animals centred in the cells
        `centre`.

        `kept` gives the indices of the encounters that this kind of detector records, and `timed`
        may move encounters to other times of day. With a learnt response, an animal's encounters
        with a site after its first detection there are drawn anew at the learnt rate: from the next
        occasion, or straight away if `at_once`.
        """
        met = timed(met)
        if self._learnt is None or self._keys is None:
            return met.take(kept(met))
        # Each pair of an animal and a site that met gets a second set of encounters, as if learnt.
        pairs, naive_pair = np.unique(met.animal * self._sites + met.site, return_inverse=True)
        animal, site = divmod(pairs, self._sites)
        rate = self._learnt[np.searchsorted(self._keys, centre[animal] * self._sites + site)]
        limits.require_encounters(rate.sum())
        learnt_pair = np.repeat(np.arange(len(pairs)), rng.poisson(rate))
        times = self.times(site[learnt_pair], rng.random(len(learnt_pair)))
        learnt = timed(Encounters(animal[learnt_pair], site[learnt_pair], times))
        both = Encounters(*map(np.append, met, learnt))
        pair = np.append(naive_pair, learnt_pair)
        is_naive = np.arange(len(pair)) < len(naive_pair)

        # The naive ones happen before the pair's first detection, and the learnt ones after it. But
        # a trap may lose its first animal to another, so repeat. Each pass settles an occasion.
        known_since = np.full(len(pairs), np.inf)
        while True:
            happen = np.flatnonzero(is_naive == (both.time < known_since[pair]))
            detected = happen[kept(both.take(happen))]
            first = detected[is_naive[detected]]
            time = both.time[first]
            takes_effect = np.nextafter(time, np.inf) if at_once else np.floor(time) + 1
            updated = np.full(len(pairs), np.inf)
            np.minimum.at(updated, pair[first], takes_effect)
            if np.array_equal(updated, known_since):
                return both.take(detected)
            known_since = updated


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
            [hazards(model, height, pairs) for model, height in zip(models, heights)]
        )

    learnt = expected(map(learnt_heights, models, heights)) if models[0].learnt_factor else None
    return Rates(pairs, expected(heights), cells, exposure.occasions, learnt, exposure)


def first_of_each(detector: Detector, animal: Array, site: Array, time: Array) -> Array:
    """The indices of the encounters that a binary detector records.

    Proximity detectors keep an animal's first at each detector on each occasion, and multi-catch
    traps its very first of the occasion.
    """
    order = np.argsort(time, kind="stable")
    occasion = time.astype(np.int64)
    key = animal * (occasion.max(initial=0) + 1) + occasion
    if detector == Detector.PROXIMITY:
        key = key * (site.max(initial=0) + 1) + site
    return order[np.unique(key[order], return_index=True)[1]]


def kept_by(detector: Detector, encounters: Encounters) -> Array:
    """The indices of the encounters that this type of detector records."""
    if detector == Detector.COUNT:
        return np.arange(len(encounters.site))
    return first_of_each(detector, *encounters)


def recorded(detector: Detector, encounters: Encounters) -> Encounters:
    """The encounters that this type of detector records."""
    return encounters.take(kept_by(detector, encounters))


def kept_singly(survey: Array, encounters: Encounters) -> Array:
    """The indices of the encounters that single-catch traps record.

    A trap closes on its first animal, and holds it for the rest of the occasion. `survey` gives the
    simulated survey that each animal is in.
    """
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
