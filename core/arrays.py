"""Array types, and the conversion that keeps each kernel at one compiled signature."""

from typing import Any

import numpy as np
from numpy import ndarray as Array


def floats(values: Any) -> Array:
    """Returns the values as a writable, C-ordered float64 array, copying only if it must."""
    return np.require(values, np.float64, ["C", "W"])


def integers(values: Any) -> Array:
    """Returns the values as a writable, C-ordered int64 array, copying only if it must."""
    return np.require(values, np.int64, ["C", "W"])


def starts(lengths: Any) -> Array:
    """Returns where each run begins when runs of these lengths lie end to end.

    One more entry gives the end of the last run.
    """
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def product(a: Array, b: Array) -> Array:
    """Returns a @ b for a matrix b.

    It avoids BLAS, whose idle threads spin on the cores that the kernels need.
    """
    return np.einsum("...i,ij->...j", a, b)
