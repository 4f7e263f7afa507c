"""Colours shared by maps and plots, chosen to stay apart for colour-blind readers."""

from typing import Any

import numpy as np

DETECTOR = "#d55e00"
FIXED = "#22303c"
BLUE = "#0072b2"
GREEN = "#009e73"
AMBER = "#e69f00"
PINK = "#cc79a7"
PURPLE = "#5e2b97"
GREY = "#8a949c"
EARTH = "#7a5230"
LINK = "#2f8fd8"
WATER = "#b9d9ee"
GAP = "#e4007c"
ALARM = "#c4122f"
PALE = "#d9dee2"
_SERIES = (DETECTOR, BLUE, GREEN, AMBER, PINK, FIXED, GREY, "#56b4e9", EARTH)

COVERAGE_RAMP = ("#f4f7e6", "#c5e5c0", "#7cc6c0", "#3f97c0", "#27569b")
COVERAGE_TINT = ("#ffffff", "#e6f4e2", "#bfe4dc", "#9cc8e8")
ABUNDANCE_RAMP = ("#fff8dc", "#f9d77e", "#ee9b45", "#c9542f", "#73203a")
WEIGHT_RAMP = ("#b35806", "#f6c98a", "#f7f7f7", "#b4d3e6", "#4a8fc0")
TERRAIN_RAMP = ("#fbfaf5", "#e6dfcb", "#c4b594", "#8f7f63")


def series(index: int) -> str:
    """Returns the colour of the line or group with this index. The colours repeat."""
    return _SERIES[index % len(_SERIES)]


def block(number: int) -> tuple[str, str]:
    """Returns the colour and matplotlib marker of a block, from 1. Block 0 stays put."""
    colours, markers = (DETECTOR, PURPLE, AMBER, PINK, GREEN, EARTH, GREY), "o^D"
    if not number:
        return FIXED, "s"
    return colours[(number - 1) % len(colours)], markers[(number - 1) % len(markers)]


def ramp_maximum(values: Any) -> float:
    """Returns the value at which a ramp should end, so that a few high cells do not dominate."""
    return float(np.nanquantile(values, 0.995) or np.nanmax(values) or 1.0)
