"""Parameters that the adaptive algorithms share."""

from __future__ import annotations

from ...core.text import tr
from ...ui import compat
from . import factories as make
from .factories import Definition


def sites() -> list[Definition]:
    """Returns the parameters for the layer of phase-one sites and the field with their index."""
    layer = tr("A polygon or a point for every site of phase one, surveyed by SCR or not.")
    index = tr("The cheap index, such as a count of tracks or scats. Leave it empty where unknown.")
    return [
        make.features("SITES", tr("Sites"), layer, compat.POLYGONS, compat.POINTS, required=True),
        make.field("INDEX_FIELD", tr("Field with the index"), index, "SITES", required=True),
    ]


def threshold(default: float | None = None) -> Definition:
    help_text = tr("A site goes to phase two when its index is strictly above this.")
    return make.number("THRESHOLD", tr("Threshold"), help_text, default)


def index_type() -> Definition:
    help_text = tr(
        "A count rises in step with abundance. A detection is 1 if any sign was found, or 0."
    )
    options = [tr("Count"), tr("Detection or non-detection")]
    return make.choice("INDEX_TYPE", tr("Kind of index"), help_text, options)


def site_pattern(default: int, count: int | None) -> list[Definition]:
    """Returns the parameters for the detectors in each site.

    `default` is the index of the default pattern, and `count` the default number of detectors.
    """
    options = [tr("Straight transect"), tr("Grid"), tr("U-shaped transect")]
    each = tr("How many detectors, or stretches of a searched transect, each chosen site gets.")
    return [
        make.integer("DETECTORS_PER_SITE", tr("Detectors in each site"), each, count),
        make.choice(
            "DETECTOR_PATTERN",
            tr("Their pattern"),
            tr("It is centred on the site."),
            options,
            default,
        ),
    ]


def phase_costs() -> list[Definition]:
    """Returns the parameters for the cost of the index and the cost of SCR."""
    return [
        make.number(
            "COST_INDEX", tr("Cost of the index"), tr("At one site, in any currency."), 1.0
        ),
        make.number("COST_SCR", tr("Cost of SCR"), tr("At one site, in the same currency."), 10.0),
    ]
