"""A fixed quasi-random sample of detected animals, so that a layout always has the same figures."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ..arrays import Array, starts
from ..runtime import limits
from ..runtime.random import generator
from .distances import Distances, runs_of
from .encounters import Encounters, Rates, kept_by
from .exposure import Exposure
from .parameters import Model

HISTORIES = 16_000
_FEWEST_HISTORIES = 500
_ENCOUNTERS_DRAWN = 400_000
_STRIDES = np.sqrt([2.0, 3, 5, 7, 11, 13, 17, 19])
_NORMAL_ABOVE = 50.0


class Sample(NamedTuple):
    """Animals that stand, with equal weights, for all those that meet detectors."""

    detections: Encounters
    centre: Array
    """The cell of each animal."""
    weight: float
    """The animals that each one stands for."""


def sample_animals(
    rates: Rates, animals: Array, model: Model, fewest: int, wanted: int = HISTORIES
) -> Sample:
    """Samples up to `wanted` of the animals that meet detectors at least `fewest` (1 or 2) times.

    `animals` is the expected number in each cell. Fewer are drawn if each has many encounters.
    """
    running = np.cumsum(animals * special.gammainc(fewest, rates.total))
    meetings = animals @ (rates.total * (1 - (fewest - 1) * np.exp(-rates.total)))
    draws_per_animal = 2 + meetings / max(running[-1], 1e-300) * max(model.learnt_factor or 1, 1)
    count = int(
        np.clip(_ENCOUNTERS_DRAWN / draws_per_animal, min(_FEWEST_HISTORIES, wanted), wanted)
    )
    limits.require_encounters(count * draws_per_animal)
    order = np.arange(count) + 0.5
    rng = generator(0)
    centre = np.searchsorted(running, order / count * running[-1])
    lengths = _at_least(fewest, rates.total[centre], order * _STRIDES[0] % 1)

    animal = np.repeat(np.arange(count), lengths)
    turn = np.arange(len(animal)) - starts(lengths)[animal] + 1
    uniform, time = rng.random((2, len(animal)))
    early = turn < len(_STRIDES)
    uniform[early] = order[animal[early]] * _STRIDES[turn[early]] % 1
    site = rates.site[rates.entries(centre[animal], uniform)]
    met = Encounters(animal, site, rates.times(site, time))
    return Sample(
        rates.detections(met, centre, rng, partial(kept_by, model.detector)),
        centre,
        running[-1] / count,
    )


class HistorySample(NamedTuple):
    """Capture histories that, with their weights, stand for all that a survey may record."""

    detections: Encounters
    """The animal of each is the number of its history, and the site is a station."""
    centres: sparse.coo_matrix
    """(cell, history): the animals centred in each cell that each history stands for."""
    coverage: Array
    """For each cell, the chance that an animal centred there is detected."""

    @property
    def weights(self) -> Array:
        """The animals that each history stands for. They add up to E(n)."""
        return np.asarray(self.centres.sum(axis=0)).ravel()


def sample_histories(
    rates: Rates, pairs: Distances, exposure: Exposure, animals: Array, model: Model, wanted: int
) -> HistorySample:
    """Every history of a single encounter, and then a sample of up to `wanted` longer ones.

    `rates` are of one class, at the stations' `pairs`, and `animals` are those of each cell.
    Animals that learn have no simple chance of one encounter, so all of theirs are sampled.
    """
    learns = bool(model.learnt_factor)
    met_once = rates.expected * (animals * np.exp(-rates.total))[rates.cell] * (not learns)
    met_once = np.bincount(rates.pair, met_once, len(pairs.cell))
    station, occasion, share = exposure.single_detections()
    can_happen = np.bincount(pairs.site, met_once, len(exposure.total))[station] > 0
    station, occasion, share = station[can_happen], occasion[can_happen], share[can_happen]
    singles = len(station)
    single, pair = runs_of(pairs.start, station)

    longer, centre, weight = sample_animals(rates, animals, model, 1 if learns else 2, wanted)
    detections = Encounters(
        animal=np.append(np.arange(singles), singles + longer.animal),
        site=np.append(station, longer.site),
        time=np.append(occasion, longer.time),
    )
    cell = np.append(pairs.cell[pair], centre)
    history = np.append(single, singles + np.arange(len(centre)))
    amounts = np.append(met_once[pair] * share[single], np.full(len(centre), weight))
    centres = sparse.coo_matrix((amounts, (cell, history)), (len(animals), singles + len(centre)))
    return HistorySample(detections, centres, -np.expm1(-rates.total))


def _at_least(fewest: int, mean: Array, uniform: Array) -> Array:
    """Quantiles of Poisson counts, given that they are at least 1, or 2."""
    small = np.clip(mean, 1e-100, _NORMAL_ABOVE)
    chance = small**fewest / fewest * np.exp(-small) / special.gammainc(fewest, small)
    counts, left = np.full(len(mean), fewest), uniform - chance
    for count in range(fewest + 1, 3 * int(_NORMAL_ABOVE)):
        if left.max() <= 0:
            break
        counts += left > 0
        chance *= small / count
        left -= chance
    large = mean > _NORMAL_ABOVE
    normal = mean[large] + np.sqrt(mean[large]) * special.ndtri(uniform[large]).clip(-6, 6)
    counts[large] = np.rint(normal)
    return counts
