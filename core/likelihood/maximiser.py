"""A BFGS maximiser that asks for one evaluation at a time, so Python and kernels can both use it.

Start with `begin`. Evaluate at `trial` and call `advance` until it returns False. The last few
trials measure the observed information by differences of the gradient.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Array, floats, product
from ..runtime.jit import arrays, helper, kernel
from ..runtime.progress import Progress
from ..runtime.vector import dot

VALUE, SLOPE, STEP, TRIALS, PROBE = range(5)

_CLOSE_ENOUGH = 1e-7  # The squared distance to the top, in standard errors.
_NEARLY = 1e-3
_LONGEST_STEP = 1.5
_MOST_TRIALS = 300
_NUDGE = 1e-4


@arrays
class Maximiser(NamedTuple):
    """The state of one maximisation, in arrays that kernels can change."""

    trial: Array
    best: Array
    gradient: Array  # at the best
    direction: Array
    spare: Array
    inverse: Array  # the running estimate of the covariance
    information: Array
    state: Array

    @classmethod
    def of_size(cls, size: int) -> Maximiser:
        """A blank state for so many parameters."""
        return cls._make([*np.zeros((5, size)), *np.zeros((2, size, size)), np.zeros(5)])


@kernel
def begin(search: Maximiser, start: Array, covariance: Array) -> None:
    """Starts a maximisation at `start`, with `covariance` as the first guess at the curvature."""
    for i in range(len(start)):
        search.trial[i] = search.best[i] = start[i]
        for j in range(len(start)):
            search.inverse[i, j], search.information[i, j] = covariance[i, j], math.nan
    search.state[VALUE], search.state[SLOPE] = -math.inf, math.inf
    search.state[TRIALS], search.state[PROBE] = 0, -1


@helper
def _learn_curvature(search: Maximiser, gradient: Array) -> None:
    size, inverse, fall, image = len(gradient), search.inverse, search.gradient, search.spare
    moved = search.direction
    for i in range(size):
        fall[i] -= gradient[i]
        moved[i] *= search.state[STEP]
    curvature = dot(moved, fall, size)
    if curvature > 1e-14:
        for i in range(size):
            image[i] = dot(inverse[i], fall, size)
        scale = 1.0 + dot(fall, image, size) / curvature
        for i in range(size):
            for j in range(size):
                change = scale * moved[i] * moved[j] - image[i] * moved[j] - moved[i] * image[j]
                inverse[i, j] += change / curvature


@helper
def _accept(search: Maximiser, value: float, gradient: Array) -> None:
    size, longest = len(gradient), _LONGEST_STEP
    if search.state[TRIALS] > 1:
        _learn_curvature(search, gradient)
    for i in range(size):
        search.best[i], search.gradient[i] = search.trial[i], gradient[i]
        search.direction[i] = dot(search.inverse[i], gradient, size)
        longest = max(longest, abs(search.direction[i]))
    search.state[VALUE], search.state[STEP] = value, _LONGEST_STEP / longest
    search.state[SLOPE] = dot(search.direction, gradient, size)


@kernel
def advance(search: Maximiser, result: Array) -> bool:
    """Takes the value and then the gradient at `search.trial`, and sets the next trial.

    Returns False when no more are needed.
    """
    state, value, gradient = search.state, result[0], result[1:]
    size, probe = len(gradient), int(state[PROBE])
    if probe >= 0:
        for i in range(size):
            search.information[probe, i] = (search.gradient[i] - gradient[i]) / _NUDGE
    else:
        state[TRIALS] += 1
        is_sound = math.isfinite(value + dot(gradient, gradient, size))
        if is_sound and value > state[VALUE]:
            _accept(search, value, gradient)
        elif state[TRIALS] == 1:
            return False
        else:
            state[STEP] *= 0.25
        if state[SLOPE] > _CLOSE_ENOUGH and state[STEP] > 1e-9 and state[TRIALS] < _MOST_TRIALS:
            for i in range(size):
                search.trial[i] = search.best[i] + state[STEP] * search.direction[i]
            return True
        if not state[SLOPE] < _NEARLY:
            return False
    state[PROBE] = probe + 1
    for i in range(size):
        search.trial[i] = search.best[i] + _NUDGE * (i == probe + 1)
    return probe + 1 < size


@dataclass(frozen=True, eq=False)
class Maximum:
    """The top of a function: where it is, its value, and the curvature there."""

    theta: Array
    value: float
    information: Array
    """NaN if the search did not converge."""


def first_covariance(scores: Array, surveys: int = 1) -> Array:
    """A guess at one survey's covariance, from the scores of the animals of so many `surveys`.

    Their outer products estimate the information.
    """
    scores = np.nan_to_num(scores, posinf=0.0, neginf=0.0).clip(-1e100, 1e100)
    # Not `inv`, which wakes the threads of BLAS even for a tiny matrix.
    values, vectors = np.linalg.eigh(product(scores.T, scores) / surveys)
    return floats(product(vectors / (np.maximum(values, 0) + 0.5), vectors.T))


def maximise(
    function: Callable[[Array], Array], start: Array, covariance: Array, progress: Progress
) -> Maximum:
    """Climbs from `start` to the top of `function`, which returns the value and then the gradient.

    `covariance` is a guess at the inverse curvature.
    """
    search = Maximiser.of_size(len(start))
    begin(search, floats(start), floats(covariance))
    while advance(search, floats(function(search.trial))):
        progress.check()
    information = (search.information + search.information.T) / 2
    return Maximum(search.best.copy(), float(search.state[VALUE]), information)


_SINGULAR = 1e-9


def variances_of(gradients: Array, information: Array) -> Array:
    """The variances of quantities with these gradients, by the delta method.

    One is infinite where the information says nothing of a direction that matters to it.
    """
    is_sound = np.isfinite(information).all(axis=(-2, -1), keepdims=True)
    values, vectors = np.linalg.eigh(np.where(is_sound, information, 0.0))
    loading = (gradients[..., None] * vectors).sum(axis=-2) ** 2
    known = values > _SINGULAR * np.maximum(values[..., -1:], 0.0)
    variance = np.where(known, loading / np.where(known, values, 1.0), 0.0).sum(axis=-1)
    unknown = np.where(known, 0.0, loading).sum(axis=-1) >= 1e-6 * loading.sum(axis=-1)
    return np.where(unknown, np.inf, variance)


def covariance_of(information: Array) -> Array | None:
    """The inverse of the information, or None unless every parameter can be estimated."""
    if not np.isfinite(information).all():
        return None
    values = np.linalg.eigvalsh(information)
    return np.linalg.inv(information) if values[0] > _SINGULAR * abs(values[-1]) else None
