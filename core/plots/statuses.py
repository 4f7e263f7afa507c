"""How each status of a site looks, in reports and in QGIS."""

from . import palette

LOOKS = {
    "as planned": (palette.FIXED, "o"),
    "moved": (palette.BLUE, "D"),
    "lost": (palette.ALARM, "X"),
    "not reached": (palette.AMBER, "v"),
    "added": (palette.GREEN, "P"),
    "to come": (palette.GREY, "s"),
    "new": (palette.PURPLE, "^"),
}
"""Its colour and matplotlib marker."""
