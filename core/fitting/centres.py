"""Where the animals are: each detected one's centre, and the abundance of all in each cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..runtime.progress import SILENT, Progress
from .pilot import Fit


@dataclass(frozen=True, eq=False)
class Whereabouts:
    abundance: Array
    """For each cell: the expected animals, detected and undetected, given the data."""
    abundance_sd: Array
    expected: Array
    """For each cell: the animals of the fitted density surface."""
    centres: Array
    centre_error: Array
    """The root mean square distance of each true centre from its estimate."""


def whereabouts(fit: Fit, progress: Progress = SILENT) -> Whereabouts:
    """Means are at the maximum, or over the posterior. The sd adds the uncertainty of θ."""
    sums: list = [0.0] * 4
    for done, theta in enumerate(fit.plausible):
        progress.update(done / len(fit.plausible))
        mean, variance, expected, moments = _given(fit, theta)
        sums = [a + b for a, b in zip(sums, (mean, variance + mean**2, expected, moments))]
    mean, square, expected, moments = (total / len(fit.plausible) for total in sums)
    spread = np.sqrt(np.maximum(square - mean**2, 0))
    if fit.traces is None:
        mean, _, expected, moments = _given(fit, fit.summit.theta)
    error = np.sqrt(np.maximum(moments[:, 2] - (moments[:, :2] ** 2).sum(axis=1), 0))
    origin = fit.summit.terms.landscape.xy[0]
    return Whereabouts(mean, spread, expected, origin + moments[:, :2], error)


def _given(fit: Fit, theta: Array) -> tuple[Array, Array, Array, Array]:
    likelihood, terms = fit.summit.likelihood, fit.summit.terms
    histories, xy = terms.observations.histories, terms.landscape.xy - terms.landscape.xy[0]
    powers = np.column_stack([xy, (xy**2).sum(axis=1)])
    likelihood.move_to(theta, with_scores=False)
    expected = terms.structure.animals(theta)
    mean = expected * np.exp(-likelihood.total_hazard())
    variance, moments = mean.copy(), np.empty((histories.animals, 3))
    for animal in range(histories.animals):
        cells, chance = likelihood.centre(histories, animal)
        mean[cells] += chance
        variance[cells] += chance * (1 - chance)
        moments[animal] = chance @ powers[cells]
    return mean, variance, expected, moments
