"""Array types, and the conversion that keeps each kernel at one compiled signature."""

from typing import Any

import numpy as np
from numpy import ndarray as Array


def floats(values: Any) -> Array:
    return np.require(values, np.float64, ["C", "W"])


def integers(values: Any) -> Array:
    return np.require(values, np.int64, ["C", "W"])


def starts(lengths: Any) -> Array:
    """Where each run begins when runs of these lengths lie end to end, and where they end."""
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def product(a: Array, b: Array) -> Array:
    """a @ b for a matrix b, without BLAS, whose idle threads spin on the cores that we need."""
    return np.einsum("...i,ij->...j", a, b)
