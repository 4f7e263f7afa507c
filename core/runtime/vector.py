"""Arithmetic that the compiler can turn into vector instructions."""

from ..arrays import Array
from .jit import helper
from .span import span


@helper
def decay(x: float) -> float:
    """exp(−x) for x ≥ 0, to 1e-13. The library's exp would keep a loop from vectorising."""
    t = (x if x < 40.0 else 40.0) * (-1.0 / 256.0)
    y = 1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040)))
    y = 1.0 + t * (1.0 + t * (0.5 + t * (1 / 6 + t * y)))
    for _ in range(8):
        y *= y
    return y


@helper
def total(a: Array, count: int) -> float:
    result = 0.0
    for i in span(count):
        result += a[i]
    return result


@helper
def dot(a: Array, b: Array, count: int) -> float:
    result = 0.0
    for i in span(count):
        result += a[i] * b[i]
    return result


@helper
def dot3(a: Array, b: Array, c: Array, count: int) -> float:
    result = 0.0
    for i in span(count):
        result += a[i] * b[i] * c[i]
    return result


@helper
def dot_at(a: Array, b: Array, index: Array) -> float:
    """Σ a[i]·b[index[i]]."""
    result = 0.0
    for i in span(len(index)):
        result += a[i] * b[index[i]]
    return result
