"""A fixed quasi-random sample of detected animals, so that a layout always has the same figures."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from ..arrays import Array, starts
from ..runtime import limits
from ..runtime.random import generator
from .calibration import calibrated
from .distances import Distances, distances, runs_of
from .encounters import Encounters, Rates, furthest_reach, kept_by, survey_rates
from .exposure import Exposure
from .landscape import Landscape, Sites
from .parameters import Model
from .turnover import cut_by_turnover

HISTORIES = 16_000
_CALIBRATION_GAIN = 3  # A calibrated history is worth at least this many others.
_FEWEST_HISTORIES = 500
_ENCOUNTERS_DRAWN = 400_000
_STRIDES = np.sqrt([2.0, 3, 5, 7, 11, 13, 17, 19])
_NORMAL_ABOVE = 50.0
_SIGMAS = 5
_ORDINARY_SWAY = 10.0  # squared
_FAINTEST_IF_VARIED = 1e-4  # of the peak hazard


def rates_to_sample(
    landscape: Landscape, model: Model, detectors: Sites, exposure: Exposure
) -> tuple[Rates, Distances]:
    """The rates of one class at these detectors, and the pairs that they are over."""
    faintest = _FAINTEST_IF_VARIED if model.variation.sigma else 1e-7
    radius = furthest_reach(model, faintest, _SIGMAS)
    pairs, heights = distances(landscape, detectors.xy, radius), landscape.heights(model, detectors)
    cells = len(landscape)
    return survey_rates([model], [heights], pairs, exposure, cells, _SIGMAS, faintest), pairs


class Sample(NamedTuple):
    """Animals that, with their weights, stand for all those that meet detectors."""

    met: Encounters
    """The encounters that they would have if they never learnt."""
    centre: Array
    """The kind's cell of each animal, as in `Rates`."""
    weights: Array
    """The animals that each one stands for."""


class Detected(NamedTuple):
    """Animals that, with their weights, stand for those that a closed population has detected."""

    detections: Encounters
    centre: Array
    """Each animal's cell."""
    weights: Array
    with_turnover: Detected | None = None
    """If the model has any: the same animals, and then the parts into which it cuts some."""


def sample_detections(
    rates: Rates,
    animals: Array,
    model: Model,
    xy: Array | None,
    fewest: int,
    wanted: int = HISTORIES,
) -> Detected:
    """Samples the animals that meet detectors at least `fewest` (1 or 2) times.

    The sample is as accurate as `wanted` equal draws, or less so if each has many encounters.
    `rates` are of one class, and `animals` is the expected number in each cell. Given the stations'
    `xy`, the sample is smaller, and is weighted and calibrated for a fit of another model.
    """
    rng, of_kinds = generator(0), rates.among_sigmas(animals)
    favour = np.ones(len(of_kinds))
    if xy is not None:
        wanted, favour = wanted // _CALIBRATION_GAIN, _sway(rates, xy / model.sigma)
    sample = _with_bouts(rates, of_kinds, favour, model, fewest, wanted, rng)
    if fewest == 2 and rates.variation.preference:
        sample = _joined(sample, _with_one_long_bout(rates, of_kinds, sample, rng))
    weights = sample.weights
    if xy is not None:
        weights = calibrated(weights, sample.met, rates, of_kinds, xy, fewest)
    kept = partial(kept_by, model.detector)
    detections = rates.detections(sample.met, sample.centre, rng, kept)
    closed = Detected(detections, sample.centre % len(animals), weights)
    if not model.turnover:
        return closed
    end = model.occasions if model.learnt_factor else None
    parts = cut_by_turnover(sample.met, weights, model.turnover, end, rng)
    more = rates.detections(parts.met, sample.centre[parts.whole], rng, parts.stays.limiting(kept))
    opened = Detected(
        Encounters(*map(np.append, detections, more._replace(animal=more.animal + len(weights)))),
        np.append(closed.centre, closed.centre[parts.whole]),
        np.append(weights * (1 - parts.share), (weights * parts.share)[parts.whole]),
    )
    return closed._replace(with_turnover=opened)


def _evenly(count: int, dimension: int) -> Array:
    """One coordinate of `count` quasi-random points."""
    return (np.arange(count) + 0.5) * (_STRIDES[dimension - 1] if dimension else 1 / count) % 1


def _sway(rates: Rates, xy: Array) -> Array:
    """For each kind's cell, about how far a recaptured animal moves an estimate of σ.

    A few that range widely, and link distant detectors, cause much of the variance. `xy` is in σ.
    """
    cell, cells, total = rates.cell, len(rates.total), np.maximum(rates.total, 1e-9)
    squared = np.zeros(len(cell))
    for axis in xy.T:
        along = axis[rates.site]
        squared += (along - (np.bincount(cell, rates.bouts * along, cells) / total)[cell]) ** 2
    fourth_powers = np.bincount(cell, rates.bouts * squared**2, cells)
    return np.sqrt(_ORDINARY_SWAY + fourth_powers * (1 + 2 / total) * (rates.total > 1e-9))


def _with_bouts(
    rates: Rates,
    animals: Array,
    favour: Array,
    model: Model,
    fewest: int,
    wanted: int,
    rng: np.random.Generator,
) -> Sample:
    """Animals with at least `fewest` bouts, drawn more thickly from cells of higher `favour`.

    Fewer are drawn if each has many encounters.
    """
    running = np.cumsum(animals * favour * special.gammainc(fewest, rates.total))
    meetings = (animals * favour) @ (rates.meetings * (1 - (fewest - 1) * np.exp(-rates.total)))
    draws_per_animal = 2 + meetings / max(running[-1], 1e-300) * max(model.learnt_factor or 1, 1)
    count = int(
        np.clip(_ENCOUNTERS_DRAWN / draws_per_animal, min(_FEWEST_HISTORIES, wanted), wanted)
    )
    limits.require_encounters(count * draws_per_animal)
    order = np.arange(count) + 0.5
    centre = np.searchsorted(running, order / count * running[-1])
    lengths = _at_least(fewest, rates.total[centre], order * _STRIDES[0] % 1)

    animal = np.repeat(np.arange(count), lengths)
    turn = np.arange(len(animal)) - starts(lengths)[animal] + 1
    uniform, time = rng.random((2, len(animal)))
    early = turn < len(_STRIDES)
    uniform[early] = order[animal[early]] * _STRIDES[turn[early]] % 1
    entry = rates.entries(centre[animal], uniform)
    if rates.variation.preference:
        sizes = rates.bout_sizes(entry, rng.random((2, len(entry))))
        animal, entry = np.repeat(animal, sizes), np.repeat(entry, sizes)
        time = rng.random(len(entry))
    met = Encounters(animal, rates.site[entry], rates.times(rates.site[entry], time))
    return Sample(met, centre, running[-1] / count / favour[centre])


def _with_one_long_bout(
    rates: Rates, animals: Array, others: Sample, rng: np.random.Generator
) -> Sample:
    """Animals with several encounters, all in one bout. They are drawn as thinly as `others`."""
    amounts = (animals * np.exp(-rates.total))[rates.cell] * (rates.bouts - rates.single_bouts)
    running = np.cumsum(amounts.clip(0))
    count = int(np.clip(running[-1] / others.weights.max(), 1, len(others.centre)))
    entry = np.searchsorted(running, _evenly(count, 0) * running[-1])
    sizes = rates.bout_sizes(entry, np.array([_evenly(count, 1), _evenly(count, 2)]), 2)
    animal, site = np.repeat([np.arange(count), rates.site[entry]], sizes, axis=1)
    met = Encounters(animal, site, rates.times(site, rng.random(len(site))))
    return Sample(met, rates.cell[entry], np.full(count, running[-1] / count))


def _joined(first: Sample, second: Sample) -> Sample:
    later = second.met._replace(animal=second.met.animal + len(first.centre))
    met = Encounters(*map(np.append, first.met, later))
    return Sample(met, *map(np.append, first[1:], second[1:]))


class HistorySample(NamedTuple):
    """Capture histories that, with their weights, stand for all that a survey may record."""

    detections: Encounters
    """The animal of each is the number of its history, and the site is a station."""
    centres: sparse.coo_matrix
    """(cell, history): the animals centred in each cell that each history stands for."""
    coverage: Array
    """For each cell, the chance that an animal centred there is detected."""
    with_turnover: HistorySample | None = None
    """The rest is of a closed population. This is the sample if the model has turnover."""

    @property
    def weights(self) -> Array:
        """The animals that each history stands for. They add up to E(n)."""
        return np.asarray(self.centres.sum(axis=0)).ravel()


def sample_histories(
    rates: Rates,
    pairs: Distances,
    exposure: Exposure,
    animals: Array,
    model: Model,
    wanted: int,
    xy: Array | None = None,
) -> HistorySample:
    """Every history of a single encounter, and then a sample of up to `wanted` longer ones.

    `rates` are of one class, at the stations' `pairs`, and the rest is as in `sample_detections`.
    Animals that learn have no simple chance of one encounter, so all of theirs are sampled.
    """
    learns = bool(model.learnt_factor)
    unseen = rates.among_sigmas(animals) * np.exp(-rates.total)
    met_once = np.bincount(rates.pair, rates.single_bouts * unseen[rates.cell], len(pairs.cell))
    met_once *= not learns
    station, occasion, share = exposure.single_detections()
    can_happen = np.bincount(pairs.site, met_once, len(exposure.total))[station] > 0
    station, occasion, share = station[can_happen], occasion[can_happen], share[can_happen]
    singles = len(station)
    single, pair = runs_of(pairs.start, station)

    def after_singles(sample: Detected) -> HistorySample:
        longer, centre, weights, opened = sample
        detections = Encounters(
            animal=np.append(np.arange(singles), singles + longer.animal),
            site=np.append(station, longer.site),
            time=np.append(occasion, longer.time),
        )
        cell = np.append(pairs.cell[pair], centre)
        history = np.append(single, singles + np.arange(len(centre)))
        amounts = np.append(met_once[pair] * share[single], weights)
        shape = len(animals), singles + len(centre)
        centres = sparse.coo_matrix((amounts, (cell, history)), shape)
        return HistorySample(detections, centres, rates.coverage, opened and after_singles(opened))

    return after_singles(sample_detections(rates, animals, model, xy, 2 - learns, wanted))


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
