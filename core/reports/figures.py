"""A layout's verdict and figures in words, for reports and the results panel."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ..assessment.assess import Assessment, Expectation
from ..assessment.guesses import GOOD_ERROR, ErrorRange
from ..assessment.information import Precision
from ..model.patchiness import USUAL_PATCHINESS, patch_size
from ..simulation.performance import Z95
from ..text import area, length, number, percent, tr
from .bias import (
    bias_cell,
    closure_remark,
    is_notable,
    left_out_of,
    other_analysis,
    scatter_and_bias,
    variation_caveat,
)
from .roadside import roadside_sentence

USELESS_ERROR = 1.0


def interval_factor(cv: float) -> float:
    """Returns the factor that gives the log-normal 95% interval of an estimate with this `cv`.

    The interval runs from the estimate divided by the factor to the estimate times the factor.
    """
    return math.exp(Z95 * math.sqrt(math.log1p(cv**2)))


def headline(assessment: Assessment) -> str:
    """Returns the one sentence that judges a layout."""
    worst, error = assessment.worst, assessment.total_error
    if not error < USELESS_ERROR:
        words = tr("These {0} detectors will not give a usable estimate of density.")
    elif error <= GOOD_ERROR and not assessment.represents_region:
        words = tr(
            "These {0} detectors sample only part of the region, so their {1} of {2} holds only if "
            "density is fairly even."
        )
    elif error <= GOOD_ERROR:
        words = tr("These {0} detectors should estimate density well: the {1} is about {2}.")
    elif error <= 1.5 * GOOD_ERROR:
        words = tr(
            "These {0} detectors should give a rough estimate of density: a {1} of about {2}."
        )
    else:
        words = tr("These {0} detectors will estimate density poorly: the {1} is {2} or more.")
    return words.format(len(assessment.detectors), error_name(worst), percent(error, 0))


def class_cvs(group: Expectation) -> Sequence[float]:
    """Returns the CV of density for each class in `group`. They are infinite if there are none."""
    return group.precision.by_class or [math.inf] * len(group.model.classes)


def _pools_classes(group: Expectation) -> bool:
    """Whether a biased analysis fits the classes as one, so that they have no CVs to report."""
    return bool(group.bias) and not group.precision.by_class


def bias_rows(groups: Sequence[Expectation], label: str) -> list[tuple[str, ...]]:
    """Returns a table's row for the bias of `groups`, and rows for its parts if it has two."""
    rows = [(label, *(bias_cell(group.precision) for group in groups))]
    if any(group.turnover_bias and group.precision.other_bias for group in groups):
        turnover = (percent(group.turnover_bias) for group in groups)
        other = (percent(group.precision.other_bias) for group in groups)
        rows += [
            (tr("Of that, from animals being replaced"), *turnover),
            (tr("From other causes"), *other),
        ]
    return rows


def figure_rows(groups: Sequence[Expectation]) -> list[tuple[str, ...]]:
    """Returns a table's rows: each has a figure's label, then its value for each of `groups`."""
    labels = (
        tr("CV of density"),
        tr("CV by the rule of thumb"),
        tr("CV of σ"),
        tr("CV of the effective sampling area"),
        tr("Animals detected, E(n)"),
        tr("Recaptures, E(r)"),
        tr("Movements between detectors, E(m)"),
        tr("Animals at two or more detectors, E(n2)"),
        tr("Share of animals detected, p̄"),
        tr("Share at two or more detectors, p̄m"),
        tr("Effective sampling area"),
        tr("Animals in all the habitat, with any buffer"),
    )
    rows = list(zip(labels, *map(_column, groups)))
    classes = () if any(map(_pools_classes, groups)) else groups[0].model.classes
    for at, animal_class in enumerate(classes):
        rows.insert(
            1 + at,
            (
                tr("CV of density: {0}").format(animal_class.name),
                *(percent(class_cvs(group)[at]) for group in groups),
            ),
        )
    if any(group.bias for group in groups):
        rows[:0] = bias_rows(groups, tr("Bias"))
    if groups[0].model.patchiness:
        precisions = (group.precision for group in groups)
        spatial = (_of_true_density(precision.spatial_error, precision) for precision in precisions)
        rows.insert(0, (tr("Error from unsampled ground"), *map(percent, spatial)))
    if groups[0].model.patchiness or any(group.bias for group in groups):
        rows.insert(0, (tr("Total error"), *(percent(group.total_error) for group in groups)))
    return rows


def key_rows(assessment: Assessment) -> list[tuple[str, str]]:
    """Returns the few figures of the hardest group that a result prints."""
    worst = assessment.worst
    counts = worst.counts
    return [
        (tr("Total error"), percent(worst.total_error)),
        (tr("CV of density"), percent(worst.cv)),
        *[(tr("Bias"), percent(worst.bias))] * bool(worst.bias),
        (tr("Animals detected, E(n)"), number(counts.n)),
        (tr("Recaptures, E(r)"), number(counts.r)),
        (tr("Movements between detectors, E(m)"), number(counts.m)),
    ]


def _column(group: Expectation) -> tuple[str, ...]:
    counts, precision = group.counts, group.precision
    return (
        *map(percent, (precision.cv, counts.cv_rule, precision.cv_sigma, precision.cv_area)),
        *map(number, (counts.n, counts.r, counts.m, counts.n2)),
        *map(percent, (counts.p_bar, counts.p_bar_m)),
        area(counts.area),
        number(counts.abundance),
    )


def balance_remark(imbalance: float) -> str:
    """Returns a remark that gives a layout's spatial `imbalance`, and says how to read it."""
    remark = tr(
        "The detectors' unevenness (spatial imbalance) is {0}. An even spread scores 0, random "
        "sites about 0.3, and clusters more."
    )
    return remark.format(f"{imbalance:.2f}")


def error_name(*groups: Expectation) -> str:
    """Returns what to call the error of `groups`: "CV", unless patchiness or a bias adds to it."""
    is_more_than_cv = any(group.model.patchiness or group.bias for group in groups)
    return tr("total error") if is_more_than_cv else tr("CV")


def _of_true_density(spatial_error: float, precision: Precision) -> float:
    """Converts a spatial error from a share of the biased estimate to a share of the truth."""
    return (1 + precision.bias) * spatial_error


def _interval_sentence(group: Expectation) -> str:
    """Says how wide the 95% interval will be. A bias moves the interval, and does not widen it."""
    factor = interval_factor(group.precision.interval_cv)
    sentence = tr(
        "The 95% interval will run from about {0} below the estimate to {1} above it."
    ).format(percent(1 - 1 / factor, 0), percent(factor - 1, 0))
    if is_notable(group.bias):
        sentence += " " + tr("It does not allow for the bias, so it is likelier to miss the truth.")
    return sentence


def _sources(assessment: Assessment) -> Iterator[str]:
    model, precision = assessment.worst.model, assessment.worst.precision
    if not model.patchiness:
        words = tr(
            "The figures hold if density is as even as the study says. If it is mildly patchy "
            "(PATCHINESS set to 0.5), the total error is {0}."
        )
        yield words.format(percent(precision.error_at(USUAL_PATCHINESS), 0))
        return
    yield tr(
        "Too few detections alone would give an error of {0} (the CV), and unsampled ground alone "
        "{1}."
    ).format(
        percent(precision.cv, 0), percent(_of_true_density(precision.spatial_error, precision), 0)
    )
    yield tr(
        "The error from unsampled ground rests on an assumption: that density varies by about {0} "
        "from place to place (PATCHINESS), in patches {1} wide."
    ).format(percent(model.patchiness, 0), length(patch_size(assessment.landscape, model)))


def unsampled_sentence(share: float) -> str:
    """Returns a sentence saying that this `share` of the animals is on under-represented ground."""
    words = tr("{0} of the region's animals live on ground that is too thinly sampled.")
    return words.format(percent(share, 0))


def short_range(likely: ErrorRange) -> str:
    """Returns one sentence on the `likely` range of the error."""
    decimals = int(likely.high - likely.low < 0.02)
    words = tr(
        "As σ, λ0 and density are only guesses, the error is likely to be between {0} and {1}."
    )
    return words.format(percent(likely.low, decimals), percent(likely.high, decimals))


def range_sentence(likely: ErrorRange) -> str:
    """As `short_range`, with the chance of a good error and the guess that widens it most."""
    names = "σ", "λ0", tr("density")
    words = tr("The chance of 20% or less is {0}. A better value of {1} would narrow that most.")
    chance = percent(min(max(likely.chance_of_good, 0.01), 0.99), 0)
    return f"{short_range(likely)} {words.format(chance, max(zip(likely.swings, names))[1])}"


def analysis_paragraphs(assessment: Assessment, is_quick: bool = False) -> list[str]:
    """Returns what there is to say of a layout's bias, of another analysis, and of variation.

    `is_quick` is as in `other_analysis`.
    """
    worst = assessment.worst
    if not worst.total_error < USELESS_ERROR:
        return [closure_remark(worst.model)] if worst.model.turnover else []
    paragraphs = (
        scatter_and_bias(worst.precision, left_out_of(assessment)) if worst.bias else "",
        closure_remark(worst.model),
        other_analysis(assessment, is_quick),
        variation_caveat(worst.model.variation),
    )
    return list(filter(None, paragraphs))


def details(assessment: Assessment, is_quick: bool = False) -> Iterator[str]:
    """Yields what lies behind a layout's headline: the counts, the causes of error, the caveats."""
    worst = assessment.worst
    if len(assessment.alternatives) > 1:
        yield tr("This is for “{0}”, the hardest group.").format(worst.model.name)
    counts = tr("Expect to detect about {0:,.0f} animals, with {1:,.0f} recaptures.")
    yield counts.format(worst.counts.n, worst.counts.r)
    if worst.total_error < USELESS_ERROR:
        yield _interval_sentence(worst)
        if worst.model.uncertainty:
            yield range_sentence(assessment.error_range)
        yield from _sources(assessment)
        if not assessment.represents_region:
            yield unsampled_sentence(assessment.unsampled)
        yield from filter(None, [roadside_sentence(assessment)])
    yield from analysis_paragraphs(assessment, is_quick)
    if worst.model.classes and not _pools_classes(worst):
        each = (
            f"{animal_class.name} {percent(cv, 0)}"
            for animal_class, cv in zip(worst.model.classes, class_cvs(worst))
        )
        words = tr("The figures are for all animals together. The CV of each class is: {0}.")
        yield words.format(", ".join(each))


def patchiness_rows(assessment: Assessment) -> Iterator[tuple[str, ...]]:
    """Yields a table row for no, mild, strong and the assumed patchiness.

    Each gives the CV, the error from unsampled ground, any bias, any more from turnover, and the
    total error.
    """
    stated = assessment.worst.model.patchiness
    precision = assessment.worst.precision
    names = {0: tr("none"), USUAL_PATCHINESS: tr("mild"), 1: tr("strong")}
    for value in sorted({*names, stated}):
        notes = filter(None, [names.get(value), tr("assumed") if value == stated else ""])
        spatial = precision.representation.error(value) if precision.representation else math.nan
        bias = filter(None, [precision.other_bias, precision.turnover_bias])
        errors = (
            precision.cv,
            _of_true_density(spatial, precision),
            *bias,
            precision.error_at(value),
        )
        yield f"{value:g} ({', '.join(notes)})", *map(percent, errors)


def swing_rows(assessment: Assessment) -> Iterator[tuple[str, ...]]:
    """Yields a table row for each of σ, λ0 and density.

    Each gives the CV of that guess, and the width of the error's likely range, in percentage
    points, if only that guess were uncertain.
    """
    cvs = assessment.worst.model.uncertainty
    guesses = zip(("σ", "λ0", tr("Density")), (cvs.sigma, cvs.lambda0, cvs.density))
    for (name, cv), swing in zip(guesses, assessment.error_range.swings):
        yield name, percent(cv, 0), f"{100 * swing:.1f}"
