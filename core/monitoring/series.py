"""Draws series of surveys in which the same animals live on from one to the next."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import special

from ..arrays import Array, starts
from ..likelihood.structure import NEGLIGIBLE
from ..model.distances import Distances, distances, runs_of
from ..model.encounters import Encounters, Rates, furthest_reach, kept_by, survey_rates
from ..model.exposure import Exposure
from ..model.landscape import Landscape, Sites, class_parts
from ..model.parameters import Model, learnt_heights
from ..model.patchiness import draw_patches
from ..runtime import limits
from ..simulation.truth import Surveys
from ..text import tr
from .power import Programme

_INSTANT = 1e-6  # years


class SeriesSimulator:
    """Draws a programme's surveys at some working detectors.

    A survivor keeps its centre, class, σ and preferences, but forgets what it has learnt. Recruits
    settle by the same patches as the animals before them.
    """

    def __init__(
        self,
        landscape: Landscape,
        model: Model,
        detectors: Sites,
        programme: Programme,
        survival: float | None = None,
        detection_variation: float = 0.0,
        survey_years: float = 0.0,
    ) -> None:
        """With a `survival`, animals also come and go in the `survey_years` that each lasts."""
        self._landscape, self._model, self._programme = landscape, model, programme
        self._survival = programme.surviving(survival)
        self._length = max(survey_years if survival else 0.0, _INSTANT)
        self._yearly_spread = math.sqrt(math.log1p(detection_variation**2))
        self._exposure, self._sites = Exposure.planned(model, detectors), len(detectors)
        pairs = distances(landscape, detectors.xy, furthest_reach(model, NEGLIGIBLE))
        parts = class_parts(model, detectors)
        classes = [replace(part, learnt_factor=None) for part, _ in parts]
        heights = [landscape.heights(*part) for part in parts]
        on_ground = pairs, self._exposure, len(landscape)
        self._rates = rates = survey_rates(classes, heights, *on_ground)
        self._learnt = None
        if model.learnt_factor:
            once_learnt = [learnt_heights(model, height) for height in heights]
            self._learnt = survey_rates(classes, once_learnt, *on_ground).expected
        self._first_entry = starts(np.bincount(rates.cell, minlength=len(rates.total)))
        self._animals = landscape.animals(model)
        everyone = rates.among_sigmas(np.outer(model.shares, self._animals).ravel())
        each = 1 + np.diff(self._first_entry) + rates.meetings * max(model.learnt_factor or 1, 1)
        self.size = float(everyone @ each * programme.levels.sum())
        if self._survival:
            self.size *= 1 - math.log(self._survival) * programme.years_between
        """The animals, detectors within their reach and encounters to expect in one series."""
        things = tr("simulated animals and detections in each series")
        fix = tr("Set REPLICATES to 0, or lower SURVEYS or YEARLY_CHANGE.")
        limits.require_within("REPLICATES", self.size, limits.ENCOUNTERS, things, fix)
        self.most_encounters = float(rates.over_sigmas(rates.meetings).max())
        """Those that an animal expects at the best place."""

    def _lives(self, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """For each animal of one series: its cell, and the years at which it comes and goes."""
        animals, programme = self._animals, self._programme
        if self._model.patchiness:
            animals = animals * draw_patches(self._landscape, self._model, rng)
        running, times = np.cumsum(animals), programme.times
        if self._survival:
            growth, loss = math.log1p(programme.yearly_change), abs(math.log(self._survival))
            end = programme.years + self._length
            # The levels are those in the middle of each survey.
            at_first = running[-1] * math.exp(-growth * self._length / 2)
            recruits = at_first * max(growth + loss, 0.0) * end * special.exprel(growth * end)
            share = rng.random(rng.poisson(recruits))
            born = np.log1p(share * math.expm1(growth * end)) / growth if growth else share * end
            arrival = np.append(np.zeros(rng.poisson(at_first)), born)
            departure = arrival + rng.exponential(1 / max(loss, 1e-12), len(arrival))
        else:
            arrival = np.repeat(times, rng.poisson(programme.levels * running[-1]))
            departure = arrival + programme.years_between / 2
        return np.searchsorted(running, rng.random(len(arrival)) * running[-1]), arrival, departure

    def draw(self, count: int, rng: np.random.Generator) -> Surveys:
        """Draws `count` series, and returns their surveys one series after another.

        An animal has a new number in each survey. The densities are those without the patches.
        """
        model, times = self._model, self._programme.times
        lives = [self._lives(rng) for _ in range(count)]
        cell, arrival, departure = map(np.concatenate, zip(*lives))
        series = np.repeat(np.arange(count), [len(life[0]) for life in lives])
        kind = rng.choice(len(model.shares), len(cell), p=model.shares)
        centre = self._rates.with_sigmas(cell + kind * len(self._landscape), rng)
        is_there = (arrival[:, None] < times + self._length) & (times < departure[:, None])
        animal, turn = np.nonzero(is_there)
        survey = series[animal] * len(times) + turn
        order = np.argsort(survey, kind="stable")
        animal, turn, survey = animal[order], turn[order], survey[order]
        occasions = self._exposure.occasions / self._length
        since, until = ((when[animal] - times[turn]) * occasions for when in (arrival, departure))

        def kept(met: Encounters) -> Array:
            there = np.flatnonzero((since[met.animal] <= met.time) & (met.time < until[met.animal]))
            return there[kept_by(model.detector, met.take(there))]

        spread = self._yearly_spread
        luck = rng.lognormal(-(spread**2) / 2, spread, count * len(times))
        rates, cells = self._own_rates(centre, animal, luck[survey], rng), np.arange(len(animal))
        met = rates.detections(rates.draw(cells, rng), cells, rng, kept)
        density = model.density * np.tile(self._programme.levels, count)
        return Surveys(count * len(times), survey, kind[animal], met, density)

    def _own_rates(
        self, centre: Array, animal: Array, luck: Array, rng: np.random.Generator
    ) -> Rates:
        """With a cell for each appearance of an `animal` in a survey, whose hazards have `luck`.

        Preferences must last from one survey to the next, so they are drawn outright.
        """
        model, exposure = self._model, self._exposure
        _, entry = runs_of(self._first_entry, centre)
        liking = np.ones(len(entry))
        if spread := model.variation.preference**2:
            liking = rng.gamma(1 / spread, spread, len(entry))
        appearance, at = runs_of(starts(np.diff(self._first_entry)[centre]), animal)
        site = self._rates.site[entry[at]]
        by_site = np.argsort(site.astype(np.min_scalar_type(self._sites)), kind="stable")
        appearance, at = appearance[by_site], at[by_site]
        pairs = Distances(starts(np.bincount(site, minlength=self._sites)), appearance, np.empty(0))
        factor, entry = liking[at] * luck[appearance], entry[at]
        expected = [factor * self._rates.expected[entry]]
        learnt = None if self._learnt is None else [factor * self._learnt[entry]]
        return Rates(pairs, expected, len(animal), exposure.occasions, learnt, exposure)
