"""Loops and arithmetic that the compiler can turn into vector instructions.

`span(n)` is `range(n)` for inner loops. Debian 12's numba cannot vectorise a loop over `range`,
whose iterator advances only while it is valid. This one always advances, so the compiler sees a
plain counter; such loops run up to five times as fast.
"""

from __future__ import annotations

from typing import Any

from ..arrays import Array
from .jit import helper

# numba comes after jit, which asks whether it may be loaded.
# isort: split
from numba import types
from numba.core import cgutils, imputils
from numba.extending import intrinsic, lower_builtin, models, register_model


class _SpanType(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__(f"{__name__}.span", types.intp)


@register_model(_SpanType)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("next", types.EphemeralPointer(types.intp)), ("stop", types.intp)]
        super().__init__(manager, kind, members)


@intrinsic
def _start(typing_context: Any, count: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        counter = context.make_helper(builder, signature.return_type)
        counter.next = cgutils.alloca_once_value(builder, context.get_constant(types.intp, 0))
        counter.stop = arguments[0]
        return counter._getvalue()

    return _SpanType()(types.intp), build


@lower_builtin("iternext", _SpanType)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _advance(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    counter = context.make_helper(builder, signature.args[0], arguments[0])
    index = builder.load(counter.next)
    builder.store(cgutils.increment_index(builder, index), counter.next)
    result.set_valid(builder.icmp_signed("<", index, counter.stop))
    result.yield_(index)


span: Any = _start


@helper
def decay(x: float) -> float:
    """Returns exp(−x) for x ≥ 0, to 1e-13. The library's exp would keep a loop from vectorising."""
    t = (x if x < 40.0 else 40.0) * (-1.0 / 256.0)
    y = 1 / 24 + t * (1 / 120 + t * (1 / 720 + t * (1 / 5040)))
    y = 1.0 + t * (1.0 + t * (0.5 + t * (1 / 6 + t * y)))
    for _ in range(8):
        y *= y
    return y


@helper
def total(a: Array, count: int) -> float:
    """Returns the sum of the first `count` entries."""
    result = 0.0
    for i in span(count):
        result += a[i]
    return result


@helper
def dot(a: Array, b: Array, count: int) -> float:
    """Returns Σ a[i]·b[i] over the first `count` entries."""
    result = 0.0
    for i in span(count):
        result += a[i] * b[i]
    return result


@helper
def dot3(a: Array, b: Array, c: Array, count: int) -> float:
    """Returns Σ a[i]·b[i]·c[i] over the first `count` entries."""
    result = 0.0
    for i in span(count):
        result += a[i] * b[i] * c[i]
    return result


@helper
def dot_at(a: Array, b: Array, index: Array) -> float:
    """Returns Σ a[i]·b[index[i]] over all of `index`."""
    result = 0.0
    for i in span(len(index)):
        result += a[i] * b[index[i]]
    return result
