"""A fixed quasi-random sample of detected animals, so that a layout always has the same figures."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Array, starts
from ..runtime import limits
from ..runtime.random import generator
from .encounters import Encounters, Rates, kept_by
from .parameters import Model

HISTORIES = 16_000
_FEWEST_HISTORIES = 500
_ENCOUNTERS_DRAWN = 400_000
_STRIDES = np.sqrt([2.0, 3, 5, 7, 11, 13, 17, 19])
_NORMAL_ABOVE = 50.0


class Sample(NamedTuple):
    detections: Encounters
    centre: Array
    weight: float
    """The animals that each one stands for."""


def sample_animals(
    rates: Rates, animals: Array, model: Model, fewest: int, wanted: int = HISTORIES
) -> Sample:
    """Of those that meet detectors at least once, or at least twice."""
    running = np.cumsum(animals * special.gammainc(fewest, rates.total))
    meetings = animals @ (rates.total * (1 - (fewest - 1) * np.exp(-rates.total)))
    each = 2 + meetings / max(running[-1], 1e-300) * max(model.learnt_factor or 1, 1)
    count = int(np.clip(_ENCOUNTERS_DRAWN / each, min(_FEWEST_HISTORIES, wanted), wanted))
    limits.require_encounters(count * each)
    order, rng = np.arange(count) + 0.5, generator(0)
    centre = np.searchsorted(running, order / count * running[-1])
    lengths = _at_least(fewest, rates.total[centre], order * _STRIDES[0] % 1)

    animal = np.repeat(np.arange(count), lengths)
    turn = np.arange(len(animal)) - starts(lengths)[animal] + 1
    uniform, time = rng.random((2, len(animal)))
    early = turn < len(_STRIDES)
    uniform[early] = order[animal[early]] * _STRIDES[turn[early]] % 1
    site = rates.sites(centre[animal], uniform)
    met = Encounters(animal, site, rates.times(site, time))
    return Sample(
        rates.detections(met, centre, rng, partial(kept_by, model.detector)),
        centre,
        running[-1] / count,
    )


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
