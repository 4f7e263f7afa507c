"""Fits many simulated surveys by maximum likelihood, without returning to Python between steps."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, integers
from ..likelihood.animals import score_animals
from ..likelihood.climb import Climb, advance, begin, first_covariance
from ..likelihood.histories import Histories
from ..likelihood.likelihood import Likelihood
from ..likelihood.structure import Structure
from ..likelihood.surfaces import fill_surfaces
from ..likelihood.tables import Setting, Work
from ..runtime.jit import kernel

_WIDENINGS = 2


@kernel
def _fit_each(
    setting: Setting,
    work: Work,
    histories: Histories,
    ranges: Array,
    climb: Climb,
    covariance: Array,
    scores: Array,
    result: Array,
    thetas: Array,
    information: Array,
) -> None:
    """`thetas` holds the starts, and then the estimates."""
    for survey in range(len(ranges)):
        first = ranges[survey, 0]
        own = scores[: ranges[survey, 1] - first]
        begin(climb, thetas[survey], covariance)
        climbing = with_scores = len(own) > 0
        while climbing:
            fill_surfaces(setting, work, climb.trial, with_scores)
            score_animals(setting, work, histories, climb.trial, first, with_scores, own)
            for k in range(len(result)):
                result[k] = -work.detected[k]
                for animal in range(len(own)):
                    result[k] += own[animal, k]
            climbing = advance(climb, result)
        for i in range(len(climb.best)):
            thetas[survey, i] = climb.best[i]
            for j in range(len(climb.best)):
                information[survey, i, j] = (climb.information[i, j] + climb.information[j, i]) / 2


class Fitter:
    """Threads may share one. A fit whose σ outgrows the stored pairs is redone with wider ones."""

    def __init__(self, structure: Structure, start: Array) -> None:
        self.structure, self._start = structure, start
        self._levels = {0: Likelihood(structure, structure.radius_for(start))}

    @property
    def pairs(self) -> int:
        return len(self._levels[0].pairs.cell)

    def _likelihood(self, level: int) -> Likelihood:
        if level not in self._levels:
            self._levels[level] = Likelihood(self.structure, self._levels[0].radius * 1.7**level)
        return self._levels[level].copy()

    def fit(self, histories: Histories, ranges: Array) -> tuple[Array, Array]:
        """Estimates and information for each range of animals. NaN information is a failure."""
        size = self.structure.size
        thetas = np.tile(self._start, (len(ranges), 1))
        information = np.full((len(ranges), size, size), np.nan)
        pending, likelihood = np.arange(len(ranges)), self._likelihood(0)
        likelihood.move_to(self._start)
        scores = likelihood.scores(histories)
        covariance = first_covariance(scores[:, 1:], max(len(ranges), 1))
        for level in range(_WIDENINGS + 1):
            if not len(pending):
                break
            likelihood = self._likelihood(level) if level else likelihood
            found = np.tile(self._start, (len(pending), 1)), information[pending]
            tables = likelihood.setting, likelihood.work, histories, integers(ranges[pending])
            _fit_each(*tables, Climb.of_size(size), covariance, scores, np.zeros(1 + size), *found)
            thetas[pending], information[pending] = found
            if likelihood.is_dense:
                break
            needed = np.array([self.structure.radius_needed(theta) for theta in found[0]])
            pending = pending[needed > likelihood.radius]
        return thetas, information
