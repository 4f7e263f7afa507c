"""Marks the text that users read, so that a host application can translate it."""

from collections.abc import Sequence
from typing import Callable

_translate: Callable[[str], str] = str


def tr(text: str) -> str:
    return _translate(text)


def set_translator(translate: Callable[[str], str]) -> None:
    global _translate
    _translate = translate


def percent(fraction: float, digits: int = 1) -> str:
    """A fraction as users read it; what cannot be estimated is said in words."""
    if not abs(fraction) < float("inf"):
        return tr("not estimable")
    return f"{100 * fraction:,.{digits}f}%"


def number(value: float) -> str:
    """Three significant figures, but never an exponent for a large value."""
    if not abs(value) < float("inf"):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def length(metres: float) -> str:
    return f"{number(metres / 1000)} km" if metres >= 9999.5 else f"{number(metres)} m"


def area(square_metres: float) -> str:
    """Hectares for small animals' ground."""
    return (
        f"{number(square_metres / 1e6)} km²"
        if square_metres >= 5e6
        else f"{number(square_metres / 1e4)} ha"
    )


def density_units() -> list[str]:
    return [tr("per 100 km²"), tr("per km²"), tr("per ha")]


def listed(names: Sequence[str], most: int = 12) -> str:
    """Says so if the list is cut short."""
    shown = ", ".join(names[:most])
    return (
        shown if len(names) <= most else tr("{0} and {1:,} more").format(shown, len(names) - most)
    )
