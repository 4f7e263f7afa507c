"""What simulate takes as the truth, and what it returns."""

from __future__ import annotations

from typing import Any

from ...core.text import tr
from . import factories as make
from .factories import Definition


def replicates(default: int) -> Definition:
    help_text = tr("How many surveys to simulate. 1,000 give the CV to about 3% of its value.")
    return make.integer("REPLICATES", tr("Simulated surveys"), help_text, default)


def parameters() -> list[Definition]:
    """Returns the parameters that make the simulated truth differ from the study or the fit."""
    scaled = tr("Empty: as assumed. With several groups, all are scaled like the first.")
    return make.advanced(
        make.number("TRUE_SIGMA", tr("True σ (metres)"), scaled),
        make.number("TRUE_LAMBDA0", tr("True λ0 (per occasion)"), scaled, decimals=6),
        make.number(
            "DENSITY_SLOPE",
            tr("Slope of true density"),
            tr("Density at one end of the region divided by that at the other. 1 is level."),
            1.0,
        ),
        make.number(
            "SLOPE_DIRECTION",
            tr("Direction of the slope (degrees)"),
            tr("The compass bearing towards the denser end: 0 is north and 90 east."),
            90.0,
        ),
        make.switch(
            "SINGLE_CATCH",
            tr("Single-catch traps"),
            tr("Each trap closes on its first animal. The data are fitted as multi-catch."),
        ),
        make.number(
            "XI",
            tr("Day effect ξ"),
            tr(
                "Log of the detection rate by day over that by night: −1.7 for a mostly nocturnal "
                "tiger. Occasions are then days, and λ0 the mean over one. Empty: no such effect."
            ),
        ),
        make.number(
            "DAY_SHARE",
            tr("Share of daylight"),
            tr("The part of the 24 hours that is day, for the day effect."),
            0.5,
        ),
    )


def survey_files() -> list[Definition]:
    """Returns the parameters for the files to which one simulated survey is written."""
    help_text = tr("Of one simulated survey, to try Import a survey and Fit a survey on.")
    labels = {
        "DETECTIONS_FILE": tr("Detections file"),
        "STATIONS_FILE": tr("Stations file"),
        "SUN_TIMES": tr("Table of sun times"),
    }
    return [
        make.file_output(*pair, help_text, "CSV files (*.csv)", False) for pair in labels.items()
    ]


def figures() -> list[Any]:
    """Returns the numeric outputs of a simulation."""
    return make.numeric_outputs(
        CV_SIMULATED=tr("Simulated CV"),
        CV_SIMULATED_SE=tr("Monte Carlo error of the CV"),
        CV_SIMULATED_FEMALE=tr("Simulated CV for females"),
        CV_SIMULATED_MALE=tr("Simulated CV for males"),
        BIAS=tr("Relative bias"),
        BIAS_SE=tr("Monte Carlo error of the bias"),
        RMSE=tr("Relative root mean square error"),
        RMSE_SE=tr("Monte Carlo error of the RMSE"),
        EXPECTED_RMSE=tr("The RMSE that was predicted for the same analysis"),
        CI_COVERAGE=tr("Coverage of 95% intervals"),
        CI_COVERAGE_SE=tr("Monte Carlo error of the coverage"),
        TOTAL_COVERAGE=tr("Coverage of the intervals that allow for patchiness"),
        TOTAL_COVERAGE_SE=tr("Monte Carlo error of that coverage"),
        FAILED=tr("Number of failed fits"),
        WILD=tr("Number of wild fits"),
        MEAN_N=tr("Mean animals detected"),
        MEAN_R=tr("Mean recaptures"),
        MEAN_M=tr("Mean movements"),
    )
