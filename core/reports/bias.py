"""What reports say of an analysis's bias, and of animals that differ."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

from ..assessment.assess import Assessment
from ..assessment.cautions import AS_GOOD
from ..assessment.guesses import GOOD_ERROR
from ..assessment.information import Precision
from ..model.analysis import Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import DAYS_IN_A_YEAR, Model
from ..model.variation import ALIKE, USUAL_VARIATION, Variation
from ..text import number, percent, tr

_NOTABLE_BIAS = 0.01
_LONG_SURVEY_DAYS = 100
_TYPICAL_SURVIVAL = 0.75
# The bias over the deaths per animal: where animals are seldom detected, and where they often are.
_BIAS_PER_DEATH = 1 / 3, 0.8


def terms_left_out(
    analysis: Analysis, landscape: Landscape, truths: Iterable[tuple[Model, Sites]]
) -> str:
    """Returns a phrase for what `analysis` leaves out of any of these models, at its detectors.

    It is empty if the analysis fits them in full.
    """
    truths = list(truths)
    names = []
    for term, name in (
        ("covariates", tr("the covariates")),
        ("classes", tr("the classes")),
        ("learning", tr("the learnt response")),
    ):
        without_term = Analysis(**{term: False})
        if not getattr(analysis, term) and any(
            without_term.omits_something(landscape, replace(model, variation=ALIKE), sites)
            for model, sites in truths
        ):
            names.append(name)
    at_best = Analysis(variation=analysis.variation)
    if any(at_best.omits_something(landscape, *truth) for truth in truths):
        preference = tr("each animal's preference for particular traps")
        names.append(preference if analysis.variation else _differences())
    if len(names) > 1:
        return tr("{0} and {1}").format(", ".join(names[:-1]), names[-1])
    return "".join(names)


def left_out_of(*assessments: Assessment, analysis: Analysis | None = None) -> str:
    """As `terms_left_out`, for layouts on one mask. `analysis` replaces their own."""
    first = assessments[0]
    truths = (
        (group.model, assessment.detectors)
        for assessment in assessments
        for group in assessment.alternatives
    )
    return terms_left_out(analysis or first.analysis, first.landscape, truths)


def and_turnover(left_out: str) -> str:
    """Returns the phrase of `terms_left_out`, with turnover added."""
    turnover = tr("the turnover of animals")
    return tr("{0}, and also {1}").format(left_out, turnover) if left_out else turnover


def _differences() -> str:
    return tr("the differences between individual animals")


def is_notable(bias: float) -> bool:
    """Whether a bias is large enough to be worth a sentence."""
    return abs(bias) >= _NOTABLE_BIAS


def bias_cell(precision: Precision) -> str:
    """Returns the bias for a table. Where there can be no estimate, there is none to give."""
    return percent(precision.bias if math.isfinite(precision.cv) else math.nan)


def how_far_off(bias: float) -> str:
    """Returns a phrase for a bias, such as "about 18% low"."""
    amount = tr("about {0}").format(percent(abs(bias), 0)) if is_notable(bias) else tr("under 1%")
    return (tr("{0} low") if bias < 0 else tr("{0} high")).format(amount)


def bias_sentence(bias: float, left_out: str) -> str:
    """Returns a sentence on how far off an analysis will read, which leaves out those terms."""
    if left_out == _differences():
        words = tr("The usual analysis takes animals to be alike, and so will read {0}.")
    elif left_out:
        words = tr("An analysis that leaves out {1} will read {0}.")
    else:
        words = tr(
            "The fit leans towards typical differences between animals, and yours are not typical, "
            "so it will read {0}."
        )
    return words.format(how_far_off(bias), left_out)


def scatter_and_bias(precision: Precision, left_out: str) -> str:
    """Returns sentences on the two parts of a biased analysis's total error.

    They are empty if the analysis leaves nothing out, and has next to no bias. `left_out` does not
    name turnover, which `precision` tells of.
    """
    has_other = bool(left_out) or is_notable(precision.other_bias)
    has_turnover = is_notable(precision.turnover_bias)
    if not (has_other or has_turnover):
        return ""
    sentences = (
        tr("By chance, an estimate will scatter by about {0}.").format(
            percent(precision.scatter, 0)
        ),
        bias_sentence(precision.other_bias, left_out) if has_other else "",
        _turnover_sentences(precision, has_other)
        if has_turnover
        else tr("The total error counts both."),
    )
    return " ".join(filter(None, sentences))


def _turnover_sentences(precision: Precision, has_other: bool) -> str:
    cause = tr(
        "Animals die or leave during the survey and others take their place, so it counts more "
        "than were ever there at once."
    )
    if not has_other:
        words = tr("The estimate will therefore read {1}. The total error counts both.")
    elif precision.turnover_bias * precision.other_bias < 0:
        words = tr(
            "This turnover adds about {0} of the true density, which leaves the estimate {1}. Both "
            "biases rest on guesses, so the total error counts each in full and does not let them "
            "cancel."
        )
    else:
        words = tr(
            "This turnover adds about {0} of the true density, which makes the estimate {1}. The "
            "total error counts the scatter and both biases."
        )
    figures = percent(precision.turnover_bias, 0), how_far_off(precision.bias)
    return f"{cause} {words.format(*figures)}"


def turnover_note() -> str:
    """Returns a note for a table whose biases include turnover's."""
    return tr(
        "Each bias includes the rise that comes from animals being replaced during the survey. The "
        "total error does not let that cancel a fall from another cause, so it can be more than "
        "the scatter and the bias suggest."
    )


def closure_remark(model: Model) -> str:
    """Returns sentences on what a survey of the model's length assumes about turnover.

    Without a stated survival they say what it might do, and are empty if the survey is short. With
    one, they give the days over which it acts.
    """
    if model.survival is not None:
        words = tr("At a yearly survival of {0:g}, {1} of the animals are replaced in {2}.")
        replaced = percent(-math.expm1(-model.turnover * model.occasions), 0)
        if not is_notable(model.turnover * model.occasions):
            replaced = tr("under 1%")
        return words.format(model.survival, replaced, _survey_days(model)) * bool(model.turnover)
    if model.days <= _LONG_SURVEY_DAYS:
        return ""
    deaths = -math.log(_TYPICAL_SURVIVAL) * model.days / DAYS_IN_A_YEAR
    low, high = (percent(deaths * factor, 0) for factor in _BIAS_PER_DEATH)
    return tr(
        "The population is assumed to be closed, with no animal dying, leaving or arriving in {0}. "
        "At a yearly survival of {1:g}, the estimate would read roughly {2} to {3} higher. Fill "
        "in SURVIVAL to count that."
    ).format(_survey_days(model), _TYPICAL_SURVIVAL, low, high)


def _survey_days(model: Model) -> str:
    if model.days == model.occasions:
        words = tr("the survey's {0} days (an occasion is taken to be one day)")
        return tr("the survey's one day") if model.days == 1 else words.format(f"{model.days:,.0f}")
    words = tr("the survey's {0} days (an occasion is taken to be {1} days)")
    return words.format(number(model.days), f"{model.occasion_days:g}")


def how_to_allow() -> str:
    """Returns a sentence on how to run the analysis that allows for variation."""
    return tr("Tick FIT_VARIATION here to plan for it, and again when you fit the survey.")


def planned_allowance() -> str:
    """Returns a sentence saying that the figures hold only if the fit allows for variation."""
    return tr(
        "These figures are for an analysis that allows for animals that differ, so tick "
        "FIT_VARIATION when you fit the survey."
    )


def is_better(other: Precision, error: float, target: float = GOOD_ERROR) -> bool:
    """Whether the `other` analysis is worth planning for, in place of one with this `error`."""
    is_clearly_lower = other.total_error < 1 and AS_GOOD * other.total_error < error
    return is_clearly_lower or other.total_error <= target < error


def if_allowed_for(other: Precision, error: float, target: float = GOOD_ERROR) -> str:
    """Returns sentences on the `other` analysis, which allows for variation.

    `error` is the total error of the one that does not.
    """
    if not other.total_error < 1:
        return tr(
            "There would be too few data for an analysis that allows for animals that differ."
        )
    words = tr(
        "An analysis that allows for animals that differ would have a total error of about {0}."
    )
    sentences = [words.format(percent(other.total_error, 0))]
    if is_notable(other.bias):
        words = tr("It would still read {0}.")
        if is_notable(other.turnover_bias):
            words = tr("With the turnover, it would read {0}.")
        sentences.append(words.format(how_far_off(other.bias)))
    if other.total_error <= target < error:
        sentences.append(
            tr("Only that analysis reaches the aim of {0}.").format(percent(target, 0))
        )
    elif not is_better(other, error):
        sentences.append(tr("Its estimates vary more by chance, so it is no better."))
    return " ".join(sentences)


def _if_ignored(usual: Precision | None) -> str:
    if usual is None or math.isinf(usual.total_error):
        return ""
    if not is_notable(usual.bias):
        words = tr("The usual analysis would have a total error of about {1}.")
    else:
        words = tr("The usual analysis would read {0}, with a total error of about {1}.")
    return words.format(how_far_off(usual.bias), percent(usual.total_error, 0))


def other_analysis(assessment: Assessment, is_quick: bool) -> str:
    """Returns sentences on what allowing for variation, or not doing so, would change.

    If it `is_quick` they have no figures, which take time. They are empty if nothing would change.
    """
    if assessment.analysis.variation:
        usual = "" if is_quick else _if_ignored(assessment.without_variation)
        return f"{planned_allowance()} {usual}".strip()
    if is_quick or (other := assessment.with_variation) is None:
        return ""
    return if_allowed_for(other, assessment.total_error)


def variation_caveat(variation: Variation) -> str:
    """Returns sentences saying that `variation` is an assumption. They are empty without any."""
    if not variation:
        return ""
    basis = tr(
        "here by {0:.0%} in how far they range, and {1:.0%} in their liking for each detector"
    )
    basis = basis.format(variation.sigma, variation.preference)
    if variation == USUAL_VARIATION:
        basis = tr("the defaults rest on large cats at cameras")
    return tr(
        "How much animals differ is an assumption ({0}), and some populations show no difference. "
        "A density that is corrected for it is only as good as the model of those differences."
    ).format(basis)
