"""Fits many simulated surveys of one design."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, cast

import numpy as np

from ..arrays import Array, integers
from ..likelihood.histories import Histories, Records
from ..likelihood.kernels import Tables, Work, fill_surfaces, score_animals
from ..likelihood.likelihood import Likelihood
from ..likelihood.maximiser import Maximiser, advance, begin, first_covariance, maximise
from ..likelihood.mixture import Mixture
from ..likelihood.structure import Contrasts
from ..likelihood.varied import AnyLikelihood, likelihood_of
from ..runtime.jit import kernel
from ..runtime.progress import SILENT

_WIDENINGS = 2


@kernel
def _fit_each(
    tables: Tables,
    work: Work,
    histories: Histories,
    ranges: Array,
    search: Maximiser,
    covariance: Array,
    scores: Array,
    result: Array,
    thetas: Array,
    information: Array,
) -> None:
    """`thetas` holds the starts, and then the estimates."""
    for survey in range(len(ranges)):
        first = ranges[survey, 0]
        survey_scores = scores[: ranges[survey, 1] - first]
        begin(search, thetas[survey], covariance)
        searching = with_scores = len(survey_scores) > 0
        while searching:
            fill_surfaces(tables, work, search.trial, with_scores)
            score_animals(tables, work, histories, search.trial, first, with_scores, survey_scores)
            for k in range(len(result)):
                result[k] = -work.detected[k]
                for animal in range(len(survey_scores)):
                    result[k] += survey_scores[animal, k]
            searching = advance(search, result)
        for i in range(len(search.best)):
            thetas[survey, i] = search.best[i]
            for j in range(len(search.best)):
                information[survey, i, j] = (
                    search.information[i, j] + search.information[j, i]
                ) / 2


class Fitter:
    """Fits surveys of one design by maximum likelihood, each from the same `start`.

    Any variation that is estimated has its prior, whose curvature is part of the information.

    Threads may share one. A fit whose σ outgrows the stored pairs is redone with wider ones. Fits
    return the estimates and the information of each survey, and NaN information is a failure.
    """

    def __init__(self, contrasts: Contrasts, start: Array, far_ratio: float = 1.0) -> None:
        """`far_ratio` widens the pairs for a plain fit of animals that differ."""
        self.contrasts = contrasts
        self.structure = contrasts.structure
        self._start = start
        radius = far_ratio * self.structure.radius_for(contrasts.widest(start))
        self._levels = {0: likelihood_of(self.structure, radius)}

    @property
    def pairs(self) -> int:
        """How many pairs of a site and a cell are stored, which is what a fit's time goes by."""
        return self._levels[0].size

    def _likelihood(self, level: int) -> AnyLikelihood:
        if level not in self._levels:
            self._levels[level] = likelihood_of(self.structure, self._levels[0].radius * 1.7**level)
        return self._levels[level].copy()

    def _widening(
        self, count: int, fit: Callable[[AnyLikelihood, Array], tuple[Array, Array]]
    ) -> tuple[Array, Array]:
        size, pending = self.contrasts.size, np.arange(count)
        thetas, information = np.tile(self._start, (count, 1)), np.full((count, size, size), np.nan)
        for level in range(_WIDENINGS + 1):
            if not len(pending):
                break
            likelihood = self._likelihood(level)
            thetas[pending], information[pending] = fit(likelihood, pending)
            is_held = [likelihood.holds(self.contrasts.widest(theta)) for theta in thetas[pending]]
            pending = pending[~np.array(is_held)]
        return thetas, information

    def fit(self, histories: Histories, ranges: Array) -> tuple[Array, Array]:
        """Fits surveys of animals that are alike and do not learn, wholly in compiled code.

        Each row of `ranges` gives one survey's first animal in `histories`, and the one after its
        last.
        """
        size = self.structure.size

        def fit(of_alike: AnyLikelihood, pending: Array) -> tuple[Array, Array]:
            likelihood = cast(Likelihood, of_alike)
            likelihood.move_to(self._start)
            scores = likelihood.scores(histories)
            covariance = first_covariance(scores[:, 1:], len(ranges))
            thetas = np.tile(self._start, (len(pending), 1))
            information = np.zeros((len(pending), size, size))
            _fit_each(
                likelihood.tables,
                likelihood.work,
                histories,
                integers(ranges[pending]),
                Maximiser.of_size(size),
                covariance,
                scores,
                np.zeros(1 + size),
                thetas,
                information,
            )
            return thetas, information

        return self._widening(len(ranges), fit)

    def fit_records(self, surveys: Sequence[Records]) -> tuple[Array, Array]:
        """Fits surveys that may have classes, learning or variation, from each one's records."""

        def fit(likelihood: AnyLikelihood, pending: Array) -> tuple[Array, Array]:
            tops = []
            for mixture in (Mixture([likelihood], [surveys[at]], self.contrasts) for at in pending):
                with np.errstate(all="ignore"):
                    covariance = first_covariance(mixture.scores_with_prior(self._start))
                    tops.append(maximise(mixture.penalised, self._start, covariance, SILENT))
            thetas = np.array([top.theta for top in tops])
            return thetas, np.array([top.information for top in tops])

        return self._widening(len(surveys), fit)
