"""What to do next about a layout."""

from __future__ import annotations

from ..assessment.assess import Assessment
from ..assessment.guesses import GOOD_ERROR
from ..model.patchiness import MUCH_UNSAMPLED
from ..text import percent, tr
from .bias import how_to_allow, is_better
from .figures import USELESS_ERROR
from .parts import error_parts


def to_the_field() -> str:
    """Returns the step that follows a layout which is good enough."""
    return tr("Check any warnings, then plan the route and export the sites for the field.")


def more_recaptures() -> str:
    """Returns the step that follows a layout which gives no estimate."""
    return tr(
        "Add detectors or occasions, or put the detectors closer together, so that more animals "
        "are detected at two or more of them."
    )


def against_patchiness(assessment: Assessment) -> str:
    """Returns the step that follows a layout whose error holds only if density is even."""
    if assessment.unsampled <= MUCH_UNSAMPLED:
        return tr("Set PATCHINESS to 0.5 and run this again, since real density is seldom even.")
    return tr("Spread the detectors over more of the region, or add some where there are none.")


def next_step(assessment: Assessment, is_quick: bool = False) -> str:
    """Returns the one thing that would help a layout most, or says that it is ready.

    If it `is_quick`, another analysis is not tried.
    """
    error = assessment.total_error
    if not error < USELESS_ERROR:
        return more_recaptures()
    other = None if is_quick else assessment.with_variation
    if other is not None and is_better(other, error):
        words = tr("Allow for animals that differ, which lowers the total error to about {0}.")
        return f"{words.format(percent(other.total_error, 0))} {how_to_allow()}"
    if assessment.is_good:
        return to_the_field()
    if error <= GOOD_ERROR:
        return against_patchiness(assessment)
    return against_largest_part(assessment)


def against_largest_part(assessment: Assessment) -> str:
    """Returns what would lower the largest part of a layout's error."""
    parts = error_parts(assessment)
    if not parts:
        return more_recaptures()
    source, analysis = max(parts, key=lambda part: part.value).source, assessment.analysis
    if source == "detections":
        return tr(
            "Add detectors or occasions, since too few detections are the main cause of the "
            "error. “Choose the effort” finds how many you need."
        )
    if source == "ground":
        return tr(
            "Put detectors in the parts of the region that have none, since unsampled ground is "
            "the main cause of the error. A longer survey would help little."
        )
    if source == "turnover":
        return tr(
            "Shorten the survey and use more detectors, since the main cause of the error is that "
            "animals are replaced while it runs."
        )
    model = assessment.worst.model
    omitted = {
        "FIT_COVARIATES": not analysis.covariates and (assessment.covariates or assessment.cover),
        "FIT_CLASSES": not analysis.classes and model.classes,
        "FIT_LEARNT_RESPONSE": not analysis.learning and model.learnt_factor,
    }
    if names := [name for name, is_omitted in omitted.items() if is_omitted]:
        words = tr("Plan a fuller analysis, since bias is the main cause of the error: tick {0}.")
        return words.format(", ".join(names))
    return tr(
        "Add detectors between the others, or add occasions, since the main cause of the error is "
        "that seldom-detected animals are overlooked."
    )
