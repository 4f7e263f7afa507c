"""Colours shared by maps and plots, chosen to stay apart for colour-blind readers."""

DETECTOR = "#d55e00"
FIXED = "#22303c"
BLUE = "#0072b2"
GREEN = "#009e73"
AMBER = "#e69f00"
PINK = "#cc79a7"
GREY = "#8a949c"
EARTH = "#7a5230"
PALE = "#d9dee2"
_SERIES = (DETECTOR, BLUE, GREEN, AMBER, PINK, FIXED, GREY, "#56b4e9", EARTH)

COVERAGE_RAMP = ("#f4f7e6", "#c5e5c0", "#7cc6c0", "#3f97c0", "#27569b")
ABUNDANCE_RAMP = ("#fff8dc", "#f9d77e", "#ee9b45", "#c9542f", "#73203a")
TERRAIN_RAMP = ("#fbfaf5", "#e6dfcb", "#c4b594", "#8f7f63")


def series(index: int) -> str:
    return _SERIES[index % len(_SERIES)]
