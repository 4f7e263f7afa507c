"""`span(n)`: like `range(n)`, for the inner loops of kernels.

Debian 12's numba cannot vectorise a loop over `range`, whose iterator advances only while it is
valid. This one always advances, so the compiler sees a plain counter; such loops run up to five
times as fast.
"""

from typing import Any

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
