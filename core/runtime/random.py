"""Seeded random numbers. Each job has its own stream, whichever thread runs it."""

import numpy as np

from ..arrays import Array
from .jit import helper


def generator(seed: int, *job: int) -> np.random.Generator:
    """Returns the random generator for a seed and the numbers that identify a job."""
    return np.random.default_rng([seed % 2**64, *job])


def stream(source: np.random.Generator, count: int = 1) -> Array:
    """Draws the state of a stream for kernels from `source`, or the seeds of `count` streams."""
    return source.integers(0, 2**63, count, dtype=np.uint64)


@helper
def uniform(state: Array) -> float:
    """Draws a number strictly between 0 and 1, by Steele, Lea and Flood's SplitMix64 method."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return (float(bits >> np.uint64(12)) + 0.5) / 2.0**52


@helper
def below(state: Array, count: int) -> int:
    """Draws an integer from 0 to `count` − 1 from the stream with this state."""
    return int(uniform(state) * count)
