"""Draws animals' encounters with detectors, and what each kind of detector records of them.

Encounters are a Poisson process in continuous time, so one generator serves every detector type.
Those of an animal that prefers some detectors come in bouts: see `Variation.bouts`.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Array, product, starts
from ..choices import Detector
from ..runtime import limits
from .distances import Distances, hazards
from .exposure import Exposure
from .parameters import Model, learnt_heights
from .variation import ALIKE, Variation

DRAWN_SIGMAS = 16
"""The values of σ among which simulated animals choose, before the rarest are left out."""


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

    `expected` has a row over the `pairs` for each kind of animal, and each kind's cells are
    numbered on from the last's. `learnt` is the same for an animal that the site has detected
    before. `exposure` says when each site works; without it, all work on each of the `occasions`.
    Where σ varies, the classes are repeated for each of `variation.sigma_nodes(sigmas)`.

    An "entry" is one kind's pair, if it has any encounters. They are in the order of their cells.
    """

    def __init__(
        self,
        pairs: Distances,
        expected: Iterable[Array],
        cells: int,
        occasions: int = 1,
        learnt: Iterable[Array] | None = None,
        exposure: Exposure | None = None,
        variation: Variation = ALIKE,
        sigmas: int = 1,
    ) -> None:
        self._sites, self._occasions, self._exposure = len(pairs.start) - 1, occasions, exposure
        self.variation = variation
        self.sigma_shares = variation.sigma_nodes(sigmas)[1]
        # numpy sorts short integers by counting, several times as fast.
        by_cell = np.argsort(pairs.cell.astype(np.min_scalar_type(cells)), kind="stable")
        kinds = [(pair := by_cell[row[by_cell] > 0], row[pair]) for row in expected]
        self.pair, self.expected = map(np.concatenate, zip(*kinds))
        """Of each entry."""
        lengths = [len(pair) for pair, _ in kinds]
        self.cell = pairs.cell[self.pair] + np.repeat(cells * np.arange(len(kinds)), lengths)
        self.site = pairs.site[self.pair].astype(np.int64)
        self.bouts = variation.bouts(self.expected)
        self._running = np.concatenate([[0], np.cumsum(self.bouts)])
        self._first = starts(np.bincount(self.cell, minlength=len(kinds) * cells))
        self.total = np.bincount(self.cell, self.bouts, len(kinds) * cells)
        """For each cell: the bouts that an animal has at all sites, if it never learns."""
        self._learnt = None
        if learnt is not None:
            self._learnt = np.concatenate([row[pair] for row, (pair, _) in zip(learnt, kinds)])

    def table(self, values: Array) -> sparse.csr_matrix:
        """A value for each entry, as (kind's cell, site)."""
        return sparse.csr_matrix((values, self.site, self._first), (len(self.total), self._sites))

    def among_sigmas(self, animals: Array) -> Array:
        """Shares the animals of each class's cells out among each kind's cells."""
        return np.outer(self.sigma_shares, animals).ravel()

    def over_sigmas(self, values: Array) -> Array:
        """Averages a value for each kind's cells into one for each class's cells."""
        return product(self.sigma_shares, values.reshape(len(self.sigma_shares), -1))

    @property
    def coverage(self) -> Array:
        """For each class's cells, the chance that an animal centred there is detected."""
        return self.over_sigmas(-np.expm1(-self.total))

    @cached_property
    def meetings(self) -> Array:
        """For each kind's cells, the encounters that an animal has, if it never learns."""
        return np.bincount(self.cell, self.expected, len(self.total))

    @property
    def single_bouts(self) -> Array:
        """For each entry, the expected bouts of just one encounter."""
        return self.expected / (1 + self.variation.preference**2 * self.expected)

    def with_sigmas(self, centre: Array, rng: np.random.Generator) -> Array:
        """Draws a σ for the animals of these classes' cells, and returns their kinds' cells."""
        if (count := len(self.sigma_shares)) == 1:
            return centre
        node = rng.choice(count, len(centre), p=self.sigma_shares)
        return centre + node * (len(self.total) // count)

    def entries(self, cell: Array, uniform: Array) -> Array:
        """The entry of one bout in each `cell`, from a uniform number for each."""
        first, last = self._first[cell], self._first[cell + 1]
        level = self._running[first] + uniform * self.total[cell]
        return (np.searchsorted(self._running, level) - 1).clip(first, last - 1)

    def bout_sizes(self, entry: Array, uniforms: Array, fewest: int = 1) -> Array:
        """The encounters in one bout of each entry, given `fewest` (1 or 2), from two uniform rows.

        A size is logarithmic, which is geometric with a ratio of 1 − exp(−t) for a uniform t.
        """
        longest = self.variation.preference**2 * self.bouts[entry]
        t = longest * uniforms[0]
        if fewest == 2:  # A second encounter is as likely as that ratio is high.
            t = np.interp(np.sqrt(uniforms[0]) * _root_area(longest), _root_area(_T), _T)
        log_ratio = np.log(-np.expm1(-t.clip(1e-300, 30)))
        return fewest + (np.log1p(-uniforms[1]) / log_ratio).astype(np.int64)

    def times(self, site: Array, uniform: Array) -> Array:
        """The time of one encounter with each entry of `site`, from a uniform number for each."""
        if self._exposure is None:
            return self._occasions * uniform
        return self._exposure.times(site, uniform)

    def draw(self, centre: Array, rng: np.random.Generator) -> Encounters:
        """The encounters of animals centred in these kinds' cells, were they never to learn."""
        animal = np.repeat(np.arange(len(centre)), rng.poisson(self.total[centre]))
        entry = self.entries(centre[animal], rng.random(len(animal)))
        if self.variation.preference:
            sizes = self.bout_sizes(entry, rng.random((2, len(entry))))
            animal, entry = np.repeat(animal, sizes), np.repeat(entry, sizes)
        site = self.site[entry]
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
        if self._learnt is None:
            return met.take(kept(met))
        # Each pair of an animal and a site that met gets a second set of encounters, as if learnt.
        pairs, naive_pair = np.unique(met.animal * self._sites + met.site, return_inverse=True)
        animal, site = divmod(pairs, self._sites)
        entry = np.searchsorted(self._keys, centre[animal] * self._sites + site)
        rate = self._learnt[entry]
        if self.variation.preference:  # The naive encounters tell of the animal's liking.
            shape = self.variation.preference**-2
            rate = (
                rate * rng.gamma(shape + np.bincount(naive_pair)) / (shape + self.expected[entry])
            )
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

    @cached_property
    def _keys(self) -> Array:
        return self.cell * self._sites + self.site


_T = np.append(0, np.geomspace(1e-4, 40, 400))


def _root_area(t: Array) -> Array:
    """The root of ∫(1 − exp(−t))dt from 0, which is nearly linear in t."""
    return np.sqrt(np.maximum(t + np.expm1(-t), 0))


def survey_rates(
    models: Sequence[Model],
    heights: Sequence[Array],
    pairs: Distances,
    exposure: Exposure,
    cells: int,
    sigmas: int = DRAWN_SIGMAS,
    tolerance: float = 1e-7,
) -> Rates:
    """The rates over a whole survey, for classes of animals on a mask of so many `cells`.

    Each class has a model, and `heights` (λ0 or g0) for each station. `pairs` are the stations'.
    Where σ varies, it takes up to `sigmas` values, each of whose curves ends at this `tolerance`.
    """
    variation, effort = models[0].variation, exposure.total[pairs.site]
    ratios, _ = variation.sigma_nodes(sigmas)

    def expected(heights: Sequence[Array]) -> Iterator[Array]:
        for ratio, (model, height) in itertools.product(ratios.tolist(), zip(models, heights)):
            if not variation.sigma:
                yield effort * hazards(model, height, pairs)
                continue
            row, model = np.zeros(len(effort)), model.on_ground(1 / ratio)
            near = np.flatnonzero(pairs.distance <= model.reach(tolerance))
            row[near] = effort[near] * hazards(model, height, pairs.at(near))
            yield row

    learnt = None
    if models[0].learnt_factor:
        learnt = expected(list(map(learnt_heights, models, heights)))
    occasions = exposure.occasions
    return Rates(pairs, expected(heights), cells, occasions, learnt, exposure, variation, sigmas)


def furthest_reach(model: Model, tolerance: float, sigmas: int = DRAWN_SIGMAS) -> float:
    """The radius of the pairs that `survey_rates` needs, for the animals that range furthest."""
    return model.widest.reach(tolerance) * float(model.variation.sigma_nodes(sigmas)[0].max())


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
