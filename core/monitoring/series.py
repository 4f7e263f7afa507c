"""Draws series of surveys in which the same animals live on from one to the next."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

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
    ) -> None:
        self._landscape, self._model, self._levels = landscape, model, programme.levels
        self._staying = programme.surviving(survival) ** programme.years_between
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
        self.size = float(everyone @ each * self._levels.sum())
        """The animals, detectors within their reach and encounters to expect in one series."""
        things = tr("simulated animals and detections in each series")
        fix = tr("Set REPLICATES to 0, or lower SURVEYS or YEARLY_CHANGE.")
        limits.require_within("REPLICATES", self.size, limits.ENCOUNTERS, things, fix)
        self.most_encounters = float(rates.over_sigmas(rates.meetings).max())
        """Those that an animal expects at the best place."""

    def _lives(self, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """For each animal of one series: its cell, and its first and last surveys."""
        animals, levels = self._animals, self._levels
        if self._model.patchiness:
            animals = animals * draw_patches(self._landscape, self._model, rng)
        running = np.cumsum(animals)
        recruits = (levels - self._staying * np.append(0, levels[:-1])).clip(0)
        first = np.repeat(np.arange(len(levels)), rng.poisson(recruits * running[-1]))
        cell = np.searchsorted(running, rng.random(len(first)) * running[-1])
        outlives = rng.random((len(first), 1)) < self._staying ** np.arange(1, len(levels))
        return cell, first, np.minimum(first + outlives.sum(axis=1), len(levels) - 1)

    def draw(self, count: int, rng: np.random.Generator) -> Surveys:
        """Draws `count` series, and returns their surveys one series after another.

        An animal has a new number in each survey. The densities are those without the patches.
        """
        model, length = self._model, len(self._levels)
        lives = [self._lives(rng) for _ in range(count)]
        cell, first, last = map(np.concatenate, zip(*lives))
        series = np.repeat(np.arange(count), [len(life[0]) for life in lives])
        kind = rng.choice(len(model.shares), len(cell), p=model.shares)
        centre = self._rates.with_sigmas(cell + kind * len(self._landscape), rng)
        turn = np.arange(length)
        animal, turn = np.nonzero((first[:, None] <= turn) & (turn <= last[:, None]))
        survey = series[animal] * length + turn
        order = np.argsort(survey, kind="stable")
        animal, survey = animal[order], survey[order]
        spread = self._yearly_spread
        luck = rng.lognormal(-(spread**2) / 2, spread, count * length)
        met = self._detections(centre, animal, luck[survey], rng)
        density = model.density * np.tile(self._levels, count)
        return Surveys(count * length, survey, kind[animal], met, density)

    def _detections(
        self, centre: Array, animal: Array, luck: Array, rng: np.random.Generator
    ) -> Encounters:
        """Of each appearance of an `animal` in a survey, whose hazards `luck` multiplies.

        Preferences must last, so they are drawn outright, and each appearance is a cell of its own.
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
        rates = Rates(pairs, expected, len(animal), exposure.occasions, learnt, exposure)
        cells = np.arange(len(animal))
        met = rates.draw(cells, rng)
        return rates.detections(met, cells, rng, partial(kept_by, model.detector))
