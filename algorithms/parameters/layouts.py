"""Inputs and outputs of the algorithms that make or assess a layout."""

from __future__ import annotations

from typing import Any

from ...core.text import tr
from ...ui import compat
from . import assumptions
from . import factories as make
from .factories import Definition


def detectors() -> Definition:
    help_text = tr(
        "A point for each camera, snare or trap, in any CRS. If σ, λ0 and density are all left at "
        "0, the study that the layer was designed with is used."
    )
    return make.features("DETECTORS", tr("Detectors"), help_text, compat.POINTS, required=True)


def count() -> Definition:
    help_text = tr(
        "How many new cameras, snares or traps to place. Count a pair of cameras as one."
    )
    return make.integer("COUNT", tr("Number of detectors"), help_text, 40)


def blocks(as_list: bool = False) -> list[Definition]:
    """Returns the parameters for detectors that are moved. `as_list` lets several be compared."""
    one = tr(
        "If you will move your detectors: at how many sites each stands in turn. 20 detectors in "
        "3 blocks have 60 sites. Occasions is then the whole season, over which the population "
        "must stay closed."
    )
    several = tr(
        "If you could move your detectors: the numbers of sites at which each might stand in turn, "
        "as in 1;2;3. The numbers of occasions are then of the whole season."
    )
    move = tr("How long the detectors are out of action each time that they go to the next block.")
    return make.advanced(
        make.text("BLOCKS", tr("Numbers of blocks"), several, "1")
        if as_list
        else make.optional(make.integer("BLOCKS", tr("Blocks"), one, 1)),
        make.optional(make.number("MOVE_OCCASIONS", tr("Occasions lost at each move"), move, 0.0)),
    )


def candidate_spacing() -> Definition:
    help_text = tr(
        "Distance between the sites that are offered to the search. Empty: 2σ/3, or less in a "
        "narrow region with patchiness."
    )
    return make.number("CANDIDATE_SPACING", tr("Candidate spacing (metres)"), help_text)


def files(detectors_optional: bool = False) -> list[Definition]:
    """Returns the parameters for what is written about a layout, such as its detectors and maps.

    With `detectors_optional`, the layer of detectors may be skipped.
    """
    return [
        make.layer_output(
            "OUTPUT",
            tr("Detectors"),
            tr("The detectors, with coordinates, covariates and expected detections."),
            optional=detectors_optional,
        ),
        make.raster_output(
            "COVERAGE",
            tr("Detection probability"),
            tr("The chance that an animal centred in each cell is detected at least once."),
        ),
        make.raster_output(
            "REPRESENTATION",
            tr("Weight in the estimate"),
            tr(
                "The ground's share of the estimate, divided by its share of the region's animals. "
                "Under 0.5 is too little."
            ),
            by_default=False,
        ),
        make.report_output(),
        assumptions.study_file(),
    ]


def error_labels() -> dict[str, str]:
    """Returns the labels of the outputs about the total error, by output name."""
    return {
        "TOTAL_ERROR": tr("Total error of the region's density"),
        "ERROR_LOW": tr("Its 10th percentile over the guesses"),
        "ERROR_HIGH": tr("Its 90th percentile"),
        "TARGET_CHANCE": tr("The chance that it is 20% or less"),
        "EXPECTED_BIAS": tr("Expected bias of the analysis, as a share of the true density"),
    }


def roadside_bias() -> list[Any]:
    """Returns the output of an algorithm that assesses a layout beside roads."""
    return make.numeric_outputs(ROADSIDE_BIAS=tr("Added bias if density near roads is doubled"))


def figures() -> list[Any]:
    """Returns the numeric outputs of an algorithm that assesses a layout."""
    return make.numeric_outputs(
        **error_labels(),
        CV=tr("CV of density"),
        CV_FEMALE=tr("CV of the density of females"),
        CV_MALE=tr("CV of the density of males"),
        CV_SIGMA=tr("CV of σ"),
        CV_ESA=tr("CV of the effective sampling area"),
        EN=tr("Expected animals detected"),
        ER=tr("Expected recaptures"),
        EM=tr("Expected movements"),
        EN2=tr("Expected animals at two or more detectors"),
        P_BAR=tr("Share of animals detected"),
        P_BAR_M=tr("Share of animals at two or more detectors"),
        ESA=tr("Effective sampling area (km²)"),
        CV_RULE=tr("CV by the rule of thumb"),
        IMBALANCE=tr("Spatial imbalance (0 is even)"),
    )
