"""Where detectors may go, and what a design must meet."""

from __future__ import annotations

from ...core.text import tr
from ...ui import compat
from . import assumptions, layouts
from . import factories as make
from .factories import Definition


def exclude() -> Definition:
    help_text = tr(
        "Polygons where no detector may go but animals still live, such as private land."
    )
    return make.features("EXCLUDE", tr("No-go areas"), help_text, compat.POLYGONS)


def roads() -> Definition:
    return make.features(
        "ACCESS",
        tr("Roads or trails"),
        tr("Lines along which, or near which, detectors must stand."),
        compat.LINES,
    )


def access() -> list[Definition]:
    """Returns the parameters that rule out ground: no-go areas, roads and a raster's limits."""
    limit = tr("In the raster's own unit. Empty: no limit on this side.")
    return make.advanced(
        exclude(),
        roads(),
        make.number(
            "ACCESS_DISTANCE",
            tr("Greatest distance from them (metres)"),
            tr("How far the team can walk from a road or trail. Empty: detectors go on the lines."),
        ),
        make.raster(
            "LIMIT_RASTER",
            tr("Raster that limits access"),
            tr("Such as slope or altitude. Detectors go only where it is within the limits below."),
        ),
        make.number("LIMIT_MIN", tr("Lowest value allowed"), limit, decimals=4),
        make.number("LIMIT_MAX", tr("Highest value allowed"), limit, decimals=4),
        layouts.candidate_spacing(),
    )


def requirements() -> list[Definition]:
    """Returns the parameters for fixed detectors, sites, access, spacing, quotas and cells."""
    own_sites = tr(
        "Points to choose from, in place of a lattice in the region. To thin an existing array, "
        "give it here."
    )
    fixed = tr("Detectors that stay where they are. The new ones are added to them.")
    return make.advanced(
        make.features("FIXED", tr("Detectors already in place"), fixed, compat.POINTS),
        *assumptions.recorded_effort("FIXED"),
        *access(),
        make.features("CANDIDATES", tr("Candidate sites"), own_sites, compat.POINTS),
        make.number(
            "MIN_SPACING",
            tr("Least distance between detectors (metres)"),
            tr("A new detector keeps this far from all others, those in place included."),
        ),
        make.features(
            "STRATA",
            tr("Strata"),
            tr("Polygons that must each get detectors, so that the layout represents the region."),
            compat.POLYGONS,
        ),
        make.integer(
            "STRATA_COUNT",
            tr("Automatic strata"),
            tr("Without polygons of your own: cut the region into this many parts of equal area."),
        ),
        make.integer(
            "STRATA_MINIMUM",
            tr("Least detectors in each stratum"),
            tr(
                "Those in place count. For an even spread, give nearly all detectors to the strata."
            ),
            1,
        ),
        make.integer(
            "COVARIATE_CLASSES",
            tr("Covariate classes to cover"),
            tr(
                "Cut each covariate into this many classes of equal area, such as 5, and put a "
                "detector in every one. Empty: no such rule."
            ),
        ),
        make.number(
            "STATION_CELL_SIZE",
            tr("One station in each cell: side of a cell (metres)"),
            tr(
                "Lays square cells on the region, such as 2000 for cells of 4 km², and finds the "
                "best site in each. With fewer detectors than cells, it chooses the best cells."
            ),
        ),
        make.features(
            "STATION_CELLS",
            tr("One station in each cell: your own cells"),
            tr(
                "Polygons, such as a national grid, instead of a cell size. A cell with a detector "
                "in place gets no other, and no new one goes outside the cells."
            ),
            compat.POLYGONS,
        ),
    )


def budget() -> list[Definition]:
    """Returns the parameters for the cost of each site and the budget for them all."""
    return make.advanced(
        make.field(
            "COST_FIELD",
            tr("Field with each site's cost"),
            tr("A numeric field of the candidate sites, in any currency."),
            "CANDIDATES",
        ),
        make.raster(
            "COST_RASTER",
            tr("Raster of site cost"),
            tr("The cost of a detector at each place, instead of a field."),
        ),
        make.number(
            "BUDGET",
            tr("Budget"),
            tr("The most that the new detectors' sites may cost together, in the same currency."),
        ),
    )
