"""The data and method of a fit."""

from __future__ import annotations

import threading
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

from ...core.text import tr
from ...ui import compat
from . import factories as make
from .factories import Definition


def survey() -> list[Definition]:
    """Returns the parameters for an imported survey's layers of stations and detections."""
    stations, detections = (
        tr("The stations from Import a survey."),
        tr("The detections from Import a survey."),
    )
    both = (
        make.features("STATIONS", tr("Stations"), stations, compat.POINTS, required=True),
        make.features("DETECTIONS", tr("Detections"), detections, compat.TABLES, required=True),
    )
    # A model creates its steps in the background, where the project must be left alone.
    if threading.current_thread() is threading.main_thread():
        both[0].setGuiDefaultValueOverride(_newest_with("station", "effort"))
        both[1].setGuiDefaultValueOverride(
            _newest_with("station", "animal") or tr("Choose a table")
        )
    return list(both)


def _newest_with(*fields: str) -> str | None:
    """Returns the id of the topmost vector layer that has all these `fields`, or None.

    Without it as a default, QGIS would offer the selected layer as both the stations and the
    detections.
    """
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        layer = node.layer()
        if isinstance(layer, QgsVectorLayer) and set(fields) <= set(layer.fields().names()):
            return str(layer.id())
    return None


def terms() -> list[Definition]:
    """Returns the parameters that add sex, learning, variation and sessions, and compare them."""
    sex = tr(
        "Estimates λ0, σ and density for each sex. Animals of unknown sex count as a mixture of "
        "the two."
    )
    learnt = tr("For baited detectors: λ0 at a detector changes once it has detected the animal.")
    sessions = tr(
        "For a survey that was imported with every session. Detection is the same in all."
    )
    options = [tr("The same in all"), tr("Each its own"), tr("A steady trend")]
    compare = tr(
        "Also fits each combination of sex, learning and sessions, with a short and a long tail to "
        "the detection function, and tries animals that differ in your model and in the best. It "
        "tables their AIC and density. The other outputs stay those of your own choice. A script "
        "that omits FIT_VARIATION does not try animals that differ."
    )
    varied = tr(
        "Animals differ in how far they range, and each has favourite detectors. Where they do, a "
        "fit without this reads low, and warns you. It takes several times as long."
    )
    return [
        make.switch("SEX", tr("The sexes differ"), sex),
        make.switch("LEARNT_RESPONSE", tr("Learnt response"), learnt),
        make.switch("FIT_VARIATION", tr("Allow for animals that differ"), varied),
        make.choice("SESSION_DENSITY", tr("Density between sessions"), sessions, options),
        make.switch("COMPARE_MODELS", tr("Compare models"), compare),
    ]


def held_variation() -> list[Definition]:
    """Returns the parameters that hold the terms of FIT_VARIATION at given values."""
    sigma = tr(
        "With FIT_VARIATION: holds the CV of σ among animals at this value, such as 0.3 for large "
        "cats. Empty estimates it, with a weak prior."
    )
    preference = tr(
        "With FIT_VARIATION: holds the CV of an animal's liking for each detector at this value, "
        "such as 1 for large cats. Empty estimates it, with a weak prior. It is not fitted for "
        "multi-catch traps."
    )
    return [
        make.number("SIGMA_VARIATION", tr("Hold the variation in σ at"), sigma, decimals=3),
        make.number("SITE_PREFERENCE", tr("Hold the site preference at"), preference, decimals=3),
    ]


def method() -> Definition:
    help_text = tr(
        "Maximum likelihood takes seconds and gives AIC. A Bayesian fit takes longer, and its "
        "intervals are more trustworthy with few data."
    )
    return make.choice(
        "METHOD", tr("Method"), help_text, [tr("Maximum likelihood"), tr("Bayesian")]
    )


def sampling() -> list[Definition]:
    """Returns the parameters for the number of chains and of samples in a Bayesian fit."""
    chains = tr("Independent runs of the Bayesian fit, which must agree with each other.")
    samples = tr("Kept from each chain after its warm-up. Raise it if the report asks you to.")
    return [
        make.integer("CHAINS", tr("Chains"), chains, 4),
        make.integer("SAMPLES", tr("Samples in each chain"), samples, 1000),
    ]


def day_night() -> list[Definition]:
    """Returns the parameters that let the detection rate differ between day and night."""
    return [
        make.switch(
            "DAY_NIGHT",
            tr("Detection differs by day and night"),
            tr("Estimates the day effect ξ. It needs the UTC offset or a table of sun times."),
        ),
        make.number(
            "UTC_OFFSET",
            tr("UTC offset of the clocks (hours)"),
            tr("Such as 5.5 for India or −5 for Peru. Sunrise and sunset are then computed."),
        ),
    ]


def time_covariates() -> list[Definition]:
    """Returns the parameters for sun times, a daily cycle and the user's own time covariate."""
    return [
        make.file(
            "SUN_TIMES",
            tr("Table of sun times"),
            tr(
                "Columns date (or year, month and day), sunrise and sunset, by the cameras' clocks."
            ),
        ),
        make.integer(
            "DAILY_CYCLE",
            tr("Waves in a smooth daily cycle"),
            tr("0 for none, 1 for one peak of activity, 2 for peaks at dawn and dusk; at most 4."),
            0,
        ),
        make.file(
            "TIME_STEPS",
            tr("Your own time covariate"),
            tr(
                "A table with columns start and value. Each value holds until the next start. "
                "Starts are dates, or times of day that repeat daily."
            ),
        ),
    ]


def figures() -> list[Any]:
    """Returns the numeric outputs of a fit."""
    return make.numeric_outputs(
        DENSITY=tr("Mean density, in the density unit"),
        DENSITY_SE=tr("Its standard error"),
        DENSITY_LOWER=tr("Its lower 95% limit"),
        DENSITY_UPPER=tr("Its upper 95% limit"),
        SIGMA=tr("σ (metres)"),
    )
