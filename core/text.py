"""Marks the text that users read, so that a host application can translate it."""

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


def density_units() -> list[str]:
    return [tr("per 100 km²"), tr("per km²"), tr("per ha")]
