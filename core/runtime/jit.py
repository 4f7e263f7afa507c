"""Compiles kernels, and keeps the compiled code between runs."""

from __future__ import annotations

import os
import threading
from functools import partial
from typing import Any, Callable, TypeVar, cast

import numpy as np

from . import cache, gate

gate.ask()

import numba  # noqa: E402
from numba.core import event  # noqa: E402
from numba.extending import typeof_impl  # noqa: E402

Compiled = TypeVar("Compiled", bound=Callable[..., Any])

# Kernels never allocate, so reference counting is off (_nrt): its atomic updates on shared
# arrays would make threads wait for each other. Infinities and NaN keep their meaning.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "_nrt": False,
}
_LAYOUT_FLAGS = 0x1 | 0x2 | 0x100 | 0x400  # C order, Fortran order, aligned, writable
_callbacks: dict[Callable[..., None], Any] = {}
_configuration, _callback_lock = threading.Lock(), threading.Lock()


def helper(function: Compiled, **extra: Any) -> Compiled:
    """Decorates a function that only kernels call. It is cached as part of them."""
    options = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, **extra}
    return cast(Compiled, numba.njit(**options)(function))


def inlined(function: Compiled) -> Compiled:
    """Decorates a short helper whose tables would cost more to pass than it does to run."""
    return helper(function, forceinline=True)


def kernel(function: Compiled) -> Compiled:
    """Decorates a compiled function that Python calls.

    It fills arrays that its caller allocates.
    """
    compiled = _cached(numba.njit, function, no_cfunc_wrapper=True)
    compiled.compile = partial(_despite_bad_cache, function, compiled.compile)
    return cast(Compiled, compiled)


def arrays(kind: Compiled) -> Compiled:
    """Decorates a NamedTuple that kernels take, to make passing it cheap.

    numba works out such a tuple's type afresh at each call, which can take longer than the kernel
    and holds up other threads. This remembers the answer for each layout of its members.
    """
    known: dict[tuple[Any, ...], Any] = {}

    @typeof_impl.register(kind)
    def remembered(value: Any, context: Any) -> Any:
        layout = tuple(
            (member.dtype, member.ndim, member.flags.num & _LAYOUT_FLAGS)
            if type(member) is np.ndarray
            else type(member)
            for member in value
        )
        if layout not in known:
            known[layout] = typeof_impl.dispatch(tuple)(value, context)
        return known[layout]

    return kind


def callback(function: Callable[..., None], *examples: Any) -> Any:
    """Returns `function` compiled for arguments like `examples`, to be passed to a kernel.

    A helper is optimised again inside each of its callers. A callback is compiled once, and only if
    it is used, which more than halves the wait on a first run.
    """
    with _callback_lock:
        if function not in _callbacks:
            signature = numba.void(*map(numba.typeof, examples))
            decorator = partial(numba.cfunc, signature)
            _callbacks[function] = _despite_bad_cache(function, _cached, decorator, function)
            compilations.count += not _callbacks[function].cache_hits
        return _callbacks[function]


def _cached(decorator: Callable[..., Any], function: Callable[..., Any], **options: Any) -> Any:
    folder = cache.folder_for(function.__module__)
    if folder is None:
        return decorator(**_OPTIONS, **options)(function)
    with _configuration:
        # numba reads its setting while decorating; other plugins get theirs back.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, os.fspath(folder)
        try:
            return decorator(cache=True, **_OPTIONS, **options)(function)
        finally:
            numba.config.CACHE_DIR = previous


def _despite_bad_cache(
    function: Callable[..., Any], build: Callable[..., Any], *arguments: Any
) -> Any:
    """Calls `build`, and if that fails, deletes the function's cached code and tries again.

    numba fails for ever on a file that was cut short, or saved after the plugin was unloaded.
    """
    try:
        return build(*arguments)
    except Exception:  # Any other fault will be met again.
        cache.forget(function.__module__, function.__qualname__)
    return build(*arguments)


class _CompilationCounter(event.Listener):
    """Lets a run tell the user why it is slow the first time."""

    count = 0

    def on_start(self, started: event.Event) -> None:
        self.count += started.data["dispatcher"].py_func.__module__ in cache.fingerprints()

    def on_end(self, ended: event.Event) -> None:
        """Only the start matters."""


compilations = _CompilationCounter()
event.register("numba:compile", compilations)
