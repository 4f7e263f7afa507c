"""Lets a program that numba might crash refuse to load it, whichever module asks first."""

from __future__ import annotations

from typing import Callable

_guard: Callable[[], None] | None = None


def guard_with(guard: Callable[[], None]) -> None:
    """Sets the function that is called before numba is imported. It refuses by raising."""
    global _guard
    _guard = guard


def ask() -> None:
    """Raises the guard's exception if numba may not be imported."""
    if _guard is not None:
        _guard()
