"""How bad input is refused, and the two ways in which a run ends early."""

from __future__ import annotations

import difflib
import inspect
import math
import warnings
from collections.abc import Callable, Iterable, Sequence

from .text import tr

Warn = Callable[[str], None]
"""Tells the user of a doubt, and lets the run go on."""


class InputError(ValueError):
    """Input that cannot be used. The message gives the cause and the fix."""

    def __init__(self, parameter: str, message: str) -> None:
        super().__init__(f"{parameter}: {message}")
        self.parameter = parameter
        self.message = message


class Cancelled(Exception):
    """The user stopped the run."""


def require_positive(parameter: str, value: float | None) -> None:
    """Raises an InputError that names `parameter` unless `value` is finite and above zero."""
    if not value:
        raise InputError(parameter, tr("It is empty or 0. Enter a number above zero."))
    if not (math.isfinite(value) and value > 0):
        raise InputError(parameter, tr("It is {0:g}. Enter a number above zero.").format(value))


def require_between(parameter: str, value: float, low: float, high: float = math.inf) -> None:
    """Raises an InputError that names `parameter` unless `value` is finite and within limits.

    The limits themselves are allowed.
    """
    if math.isfinite(value) and low <= value <= high:
        return
    if math.isinf(high):
        message = tr("It is {0:g}. Enter {1:,.10g} or more.")
    else:
        message = tr("It is {0:g}. Enter a number from {1:,.10g} to {2:,.10g}.")
    raise InputError(parameter, message.format(value, low, high))


def require_known(given: Iterable[str], known: Sequence[str]) -> None:
    """Refuses any keyword option in `given` that is not `known`, and suggests the nearest."""
    for name in (name for name in given if name not in known):
        message = tr("There is no such option here.")
        for nearest in difflib.get_close_matches(name.lower(), known, 1):
            message += " " + tr("Did you mean {0}?").format(nearest)
        raise InputError(name, message)


def require_whole(parameter: str, value: float, low: float, high: float = math.inf) -> None:
    """As `require_between`, for a count."""
    require_between(parameter, value, low, high)
    if value % 1:
        raise InputError(parameter, tr("It is {0:g}. Enter a whole number.").format(value))


def warn_caller(message: str) -> None:
    """Raises a Python warning at the line of the user's script that called into this package."""
    frame, level, package = inspect.currentframe(), 1, __name__.rpartition(".")[0]
    while frame is not None and frame.f_globals.get("__name__", "").startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
