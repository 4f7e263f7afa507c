"""Animals that die or leave during a survey, and the newcomers that replace them.

Each animal stays for an exponential time, and numbers are steady. So the histories to expect are
those of a closed population, cut at the times of a Poisson process, with each part a new animal.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Array, starts
from ..runtime import limits
from .distances import runs_of
from .encounters import Encounters

_SHARE_CUT = 0.3  # of a sample's animals, however rare a death is


class Stays(NamedTuple):
    """When each animal arrives and leaves, in occasions since the start."""

    arrival: Array
    departure: Array

    def limiting(self, kept: Callable[[Encounters], Array]) -> Callable[[Encounters], Array]:
        """Returns `kept`, for detectors that can record an animal only while it is there."""

        def while_there(met: Encounters) -> Array:
            is_there = self.arrival[met.animal] <= met.time
            there = np.flatnonzero(is_there & (met.time < self.departure[met.animal]))
            return there[kept(met.take(there))]

        return while_there


def draw_stays(
    first: Array, expected: float, is_fixed: bool, rate: float, end: int, rng: np.random.Generator
) -> tuple[Array, Stays]:
    """Draws all the animals of some surveys that begin with so many `first`, and last until `end`.

    `rate` is of leaving, per occasion. If the number `is_fixed`, each is replaced as it leaves.
    Otherwise newcomers arrive at random, so that `expected` are there on average. Returns each
    animal's survey, and the stays.
    """
    survey = np.repeat(np.arange(len(first)), first)
    arrival = np.zeros(len(survey))
    if not is_fixed:
        later = np.repeat(np.arange(len(first)), rng.poisson(expected * rate * end, len(first)))
        survey, arrival = np.append(survey, later), np.append(arrival, end * rng.random(len(later)))
    generations = []
    while True:
        departure = arrival + rng.exponential(1 / rate, len(arrival))
        generations.append((survey, arrival, departure))
        survey, arrival = survey[departure < end], departure[departure < end]
        if not (is_fixed and len(survey)):
            survey, *times = map(np.concatenate, zip(*generations))
            return survey, Stays(*times)


class Parts(NamedTuple):
    """The animals into which turnover cuts some of a closed sample's."""

    whole: Array
    """The animal of the closed sample that each part is of."""
    met: Encounters
    """Each part has all the encounters of its whole, since they tell of its liking for a site."""
    stays: Stays
    share: Array
    """For each animal of the closed sample, the share of its weight that passes to each part."""


def cut_by_turnover(
    met: Encounters, weights: Array, rate: float, end: int | None, rng: np.random.Generator
) -> Parts:
    """Cuts some of the animals of a weighted sample, in which each has encounters `met`.

    `rate` is of leaving, per occasion. Give the survey's `end` if a death matters even after the
    last of those encounters, as it does for animals that learn.
    """
    met = met.take(np.lexsort((met.time, met.animal)))
    start = starts(np.bincount(met.animal))
    first = met.time[start[:-1]]
    last = met.time[start[1:] - 1] if end is None else np.full(len(first), float(end))
    risk = -np.expm1(-rate * (last - first))
    chance = np.minimum(risk * max(_SHARE_CUT / max(risk.mean(), 1e-300), 1.25), 1.0)
    cut = np.flatnonzero(np.diff(np.floor(np.append(0, np.cumsum(chance)) + 0.5)))

    evenly = (np.arange(len(cut)) + 0.5) * (5**0.5 - 1) / 2 % 1
    death = first[cut] - np.log1p(-evenly * risk[cut]) / rate
    left = (last[cut] - death).clip(0)
    again = np.repeat(np.arange(len(cut)), rng.poisson(rate * left))
    whole = np.concatenate([cut, cut, cut[again]])
    later = death[again] + left[again] * rng.random(len(again))
    arrival = np.concatenate([np.zeros(len(cut)), death, later])
    order = np.lexsort((arrival, whole))
    whole, arrival = whole[order], arrival[order]
    departure = np.where(np.diff(whole, append=-1) == 0, np.roll(arrival, -1), np.inf)

    limits.require_encounters(np.diff(start)[whole].sum())
    part, index = runs_of(start, whole)
    copies = Encounters(part, met.site[index], met.time[index])
    is_there = (arrival[part] <= copies.time) & (copies.time < departure[part])
    is_met = np.bincount(part[is_there], minlength=len(whole)) > 0
    copies = copies._replace(animal=(np.cumsum(is_met) - 1)[part]).take(is_met[part])

    # Each gap between encounters adds an animal if it holds a death, so their total is known.
    gaps = np.diff(met.time) * (np.diff(met.animal) == 0)
    added = (weights[met.animal[1:]] * -np.expm1(-rate * gaps)).sum()
    share = np.zeros(len(weights))
    share[cut] = risk[cut] / chance[cut]
    drawn = (weights * share * (np.bincount(whole[is_met], minlength=len(weights)) - 1)).sum()
    share = np.minimum(share * (added / drawn if drawn > 0 else 1.0), 1.0)
    return Parts(whole[is_met], copies, Stays(arrival[is_met], departure[is_met]), share)
