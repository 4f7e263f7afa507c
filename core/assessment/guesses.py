"""What becomes of the total error when σ, λ0 and density are only guesses."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Array
from ..model.analysis import USUAL_ANALYSIS, Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.patchiness import patch_size
from ..model.sample import HISTORIES
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from .information import Precision, expected_precision, quick_precision, total_error

GOOD_ERROR = 0.2
_NODE = 1.5  # in standard deviations
_NODE_HISTORIES = 4000
_DRAWS = 4096
_HOPELESS = 10.0
# Error grows faster as σ and λ0 fall than it shrinks as they rise, so the mean error is that of a
# truth below the guesses, by these multiples of their variances. Designs change little within ±50%.
_LOPSIDEDNESS = np.array([1.3, 0.7])


def mistaken(
    landscape: Landscape, model: Model, sites: Sites, log_sigma: float, log_lambda0: float
) -> tuple[Model, Sites]:
    """The true model and sites, if the logs of σ and λ0 are so far above their guesses.

    The patches stay as they are.
    """
    sigma = model.sigma * math.exp(log_sigma)
    size = patch_size(landscape, model)
    factor = sites.factors * math.exp(log_lambda0)
    return replace(model, sigma=sigma, patch_size=size), replace(sites, factor=factor)


def cautious(landscape: Landscape, model: Model, sites: Sites) -> tuple[Model, Sites]:
    """One truth that ranks layouts nearly as their mean error over the guesses does.

    Lower σ and λ0 favour recaptures. A higher density keeps that from outweighing the patches.
    """
    # Where σ varies, a higher σ is a risk too: one animal may then link two clusters, and decide σ.
    lopsidedness = _LOPSIDEDNESS * [not model.variation.sigma, 1]
    shift = model.uncertainty.covariance[:2, :2] @ lopsidedness
    model = replace(model, density=model.density * math.exp(shift @ lopsidedness))
    return mistaken(landscape, model, sites, *-shift)


def _root(covariance: Array) -> Array:
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(values.clip(0))) @ vectors.T


def mean_error(
    landscape: Landscape,
    model: Model,
    detectors: Sites,
    progress: Progress = SILENT,
    histories: int = HISTORIES,
    analysis: Analysis = USUAL_ANALYSIS,
) -> float:
    """The total error of `analysis`, averaged over the uncertainty in the guesses at σ and λ0.

    The mean is over four truths that have the guesses' covariance.
    """
    covariance = model.uncertainty.covariance[:2, :2]
    if not covariance.any():
        at_guess = expected_precision(landscape, model, detectors, progress, histories, analysis)
        return at_guess.total_error
    steps = math.sqrt(2) * _root(covariance)

    def error_at(step: Array) -> float:
        truth = mistaken(landscape, model, detectors, *step)
        return quick_precision(landscape, *truth, progress, histories // 2, analysis).total_error

    errors = map_threads(error_at, [*steps, *-steps])
    return float(np.minimum(errors, _HOPELESS).mean())


@dataclass(frozen=True)
class ErrorRange:
    """How the total error may turn out, since σ, λ0 and density are only guesses."""

    low: float
    """The 10th percentile of the total error."""
    high: float
    """The 90th percentile of the total error."""
    chance_of_good: float
    """The chance that it is 20% or less."""
    swings: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """For σ, λ0 and density: the width of that range if only this guess were uncertain."""


def error_range(
    landscape: Landscape,
    model: Model,
    detectors: Sites,
    at_guess: Precision,
    progress: Progress = SILENT,
    analysis: Analysis = USUAL_ANALYSIS,
) -> ErrorRange:
    """The likely range of the total error, given how uncertain the model's guesses are.

    `at_guess` is the precision of `analysis` if they are right. The CV, the spatial error and the
    bias are interpolated on a 3 × 3 grid of σ and λ0, and the CV goes as 1/√density.
    """
    total = at_guess.total_error
    if not model.uncertainty or math.isinf(total):
        return ErrorRange(total, total, float(total <= GOOD_ERROR))
    covariance = model.uncertainty.covariance
    spread = np.sqrt(np.diag(covariance))

    def figures_at(node: tuple[float, ...]) -> tuple[float, ...]:
        found = at_guess
        if any(node):
            truth = mistaken(landscape, model, detectors, *node)
            found = quick_precision(
                landscape, *truth, progress, _NODE_HISTORIES, analysis, to_first_order=False
            )
        return found.cv, found.spatial_error, 1 + found.bias, 1 + found.turnover_bias

    nodes = list(itertools.product(*(_NODE * sd * np.arange(-1, 2) for sd in spread[:2])))
    distinct = sorted(set(nodes))
    at_node = dict(zip(distinct, map_threads(figures_at, distinct, progress)))
    logs = np.log(np.clip([at_node[node] for node in nodes], 1e-9, _HOPELESS)).reshape(3, 3, -1)

    def errors(mistakes: Array) -> Array:
        """For rows of how far the logs of σ, λ0 and density are from their guesses."""
        t = (mistakes[:, :2] / np.maximum(_NODE * spread[:2], 1e-12)).T
        by_sigma, by_lambda0 = np.stack([t * (t - 1) / 2, 1 - t**2, t * (t + 1) / 2], axis=1)
        interpolated = np.einsum("in,jn,ijk->kn", by_sigma, by_lambda0, logs)
        cv, spatial_error, ratio, by_turnover = np.exp(interpolated.clip(None, 5))
        cv = cv * np.exp(-mistakes[:, 2] / 2)
        return total_error(cv, spatial_error, ratio - 1, by_turnover - 1)

    evenly = (np.arange(_DRAWS)[:, None] + 0.5) * [1 / _DRAWS, (5**0.5 - 1) / 2, 2**0.5 - 1] % 1
    drawn = errors(np.einsum("ni,ij->nj", special.ndtri(evenly), _root(covariance)))
    tails = special.ndtri(0.9) * np.diag(spread)
    low, high = np.quantile(drawn, [0.1, 0.9]).tolist()
    by_sigma, by_lambda0, by_density = np.abs(errors(tails) - errors(-tails)).tolist()
    return ErrorRange(
        low, high, float(np.mean(drawn <= GOOD_ERROR)), (by_sigma, by_lambda0, by_density)
    )
