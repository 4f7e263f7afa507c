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
class Climb(NamedTuple):
    trial: Array
    best: Array
    gradient: Array  # at the best
    direction: Array
    spare: Array
    inverse: Array  # the running estimate of the covariance
    information: Array
    state: Array

    @classmethod
    def of_size(cls, size: int) -> Climb:
        return cls._make([*np.zeros((5, size)), *np.zeros((2, size, size)), np.zeros(5)])


@kernel
def begin(climb: Climb, start: Array, covariance: Array) -> None:
    for i in range(len(start)):
        climb.trial[i] = climb.best[i] = start[i]
        for j in range(len(start)):
            climb.inverse[i, j], climb.information[i, j] = covariance[i, j], math.nan
    climb.state[VALUE], climb.state[SLOPE] = -math.inf, math.inf
    climb.state[TRIALS], climb.state[PROBE] = 0, -1


@helper
def _learn_curvature(climb: Climb, gradient: Array) -> None:
    size, inverse, fall, image = len(gradient), climb.inverse, climb.gradient, climb.spare
    moved = climb.direction
    for i in range(size):
        fall[i] -= gradient[i]
        moved[i] *= climb.state[STEP]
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
def _accept(climb: Climb, value: float, gradient: Array) -> None:
    size, longest = len(gradient), _LONGEST_STEP
    if climb.state[TRIALS] > 1:
        _learn_curvature(climb, gradient)
    for i in range(size):
        climb.best[i], climb.gradient[i] = climb.trial[i], gradient[i]
        climb.direction[i] = dot(climb.inverse[i], gradient, size)
        longest = max(longest, abs(climb.direction[i]))
    climb.state[VALUE], climb.state[STEP] = value, _LONGEST_STEP / longest
    climb.state[SLOPE] = dot(climb.direction, gradient, size)


@kernel
def advance(climb: Climb, result: Array) -> bool:
    """`result` holds the value at `climb.trial`, then the gradient."""
    state, value, gradient = climb.state, result[0], result[1:]
    size, probe = len(gradient), int(state[PROBE])
    if probe >= 0:
        for i in range(size):
            climb.information[probe, i] = (climb.gradient[i] - gradient[i]) / _NUDGE
    else:
        state[TRIALS] += 1
        is_sound = math.isfinite(value + dot(gradient, gradient, size))
        if is_sound and value > state[VALUE]:
            _accept(climb, value, gradient)
        elif state[TRIALS] == 1:
            return False
        else:
            state[STEP] *= 0.25
        if state[SLOPE] > _CLOSE_ENOUGH and state[STEP] > 1e-9 and state[TRIALS] < _MOST_TRIALS:
            for i in range(size):
                climb.trial[i] = climb.best[i] + state[STEP] * climb.direction[i]
            return True
        if not state[SLOPE] < _NEARLY:
            return False
    state[PROBE] = probe + 1
    for i in range(size):
        climb.trial[i] = climb.best[i] + _NUDGE * (i == probe + 1)
    return probe + 1 < size


@dataclass(frozen=True, eq=False)
class Maximum:
    theta: Array
    value: float
    information: Array
    """NaN if the search did not converge."""


def first_covariance(scores: Array, surveys: int = 1) -> Array:
    """From the animals' scores, whose outer products estimate the information."""
    scores = np.nan_to_num(scores, posinf=0.0, neginf=0.0).clip(-1e100, 1e100)
    # Not `inv`, which wakes the threads of BLAS even for a tiny matrix.
    values, vectors = np.linalg.eigh(product(scores.T, scores) / surveys)
    return floats(product(vectors / (np.maximum(values, 0) + 0.5), vectors.T))


def maximise(
    function: Callable[[Array], Array], start: Array, covariance: Array, progress: Progress
) -> Maximum:
    """`function` returns the value, then the gradient."""
    climb = Climb.of_size(len(start))
    begin(climb, floats(start), floats(covariance))
    while advance(climb, floats(function(climb.trial))):
        progress.check()
    information = (climb.information + climb.information.T) / 2
    return Maximum(climb.best.copy(), float(climb.state[VALUE]), information)
