"""Marks the text that users read for translation, and formats the figures in it."""

from collections.abc import Sequence
from typing import Callable

_translate: Callable[[str], str] = str


def tr(text: str) -> str:
    """Returns the text in the user's language. Pass a literal, so that it can be extracted."""
    return _translate(text)


def set_translator(translate: Callable[[str], str]) -> None:
    """Sets the function by which `tr` translates."""
    global _translate
    _translate = translate


def percent(fraction: float, digits: int = 1) -> str:
    """Formats a fraction as a percentage with `digits` decimals, or as "not estimable"."""
    if not abs(fraction) < float("inf"):
        return tr("not estimable")
    return f"{round(100 * fraction, digits) + 0.0:,.{digits}f}%"  # Never "-0%".


def number(value: float) -> str:
    """Formats a number to three significant figures, but never a large one with an exponent.

    A value that is not finite gives a dash.
    """
    if not abs(value) < float("inf"):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def length(metres: float) -> str:
    """Formats a length in metres, or from 10 km up in kilometres."""
    return f"{number(metres / 1000)} km" if metres >= 9999.5 else f"{number(metres)} m"


def area(square_metres: float) -> str:
    """Formats an area in km², or below 5 km² in hectares, which suit small animals."""
    return (
        f"{number(square_metres / 1e6)} km²"
        if square_metres >= 5e6
        else f"{number(square_metres / 1e4)} ha"
    )


def in_days(days: int) -> str:
    """Returns a number of field days in words."""
    return tr("1 field day") if days == 1 else tr("{0:,} field days").format(days)


def density_units() -> list[str]:
    """Returns the names of the units of density, in the order of the choices in the dialogs."""
    return [tr("per 100 km²"), tr("per km²"), tr("per ha")]


def listed(names: Sequence[str], most: int = 12) -> str:
    """Joins names with commas. Beyond the first `most`, it only says how many more there are."""
    shown = ", ".join(names[:most])
    return (
        shown if len(names) <= most else tr("{0} and {1:,} more").format(shown, len(names) - most)
    )
