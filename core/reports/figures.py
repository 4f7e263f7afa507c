"""A layout's verdict and figures in words, for reports and the results panel."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ..assessment.assess import Assessment, Expectation
from ..assessment.guesses import GOOD_ERROR, ErrorRange
from ..model.parameters import Model
from ..model.patchiness import USUAL_PATCHINESS, patch_size
from ..simulation.performance import Z95
from ..text import area, length, number, percent, tr

_USELESS_CV = 1.0


def interval_factor(cv: float) -> float:
    """A 95% interval runs from the estimate divided by this to the estimate times this."""
    return math.exp(Z95 * math.sqrt(math.log1p(cv**2)))


def _headline(assessment: Assessment) -> str:
    worst, error = assessment.worst, assessment.total_error
    if not error < _USELESS_CV:
        words = tr("These {0} detectors will not give a usable estimate of density.")
    elif error <= GOOD_ERROR and not assessment.represents_region:
        words = tr(
            "These {0} detectors sample only part of the region, so their {1} of {2} rests on how "
            "even density is."
        )
    elif error <= GOOD_ERROR:
        words = tr("These {0} detectors should estimate density well: the {1} is about {2}.")
    elif error <= 1.5 * GOOD_ERROR:
        words = tr(
            "These {0} detectors should give a rough estimate of density: a {1} of about {2}."
        )
    else:
        words = tr("These {0} detectors will estimate density poorly: the {1} is {2} or more.")
    return words.format(len(assessment.detectors), error_name(worst.model), percent(error, 0))


def class_cvs(group: Expectation) -> Sequence[float]:
    return group.precision.by_class or [math.inf] * len(group.model.classes)


def figure_rows(groups: Sequence[Expectation]) -> list[tuple[str, ...]]:
    """A row for each figure, with a column for each result."""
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
        tr("Animals on the mask"),
    )
    rows = list(zip(labels, *map(_column, groups)))
    for at, own in enumerate(groups[0].model.classes):
        rows.insert(
            1 + at,
            (
                tr("CV of density: {0}").format(own.name),
                *(percent(class_cvs(group)[at]) for group in groups),
            ),
        )
    if groups[0].model.patchiness:
        rows.insert(0, (tr("Total error"), *(percent(own.total_error) for own in groups)))
        spatial = (percent(own.precision.spatial_error) for own in groups)
        rows.insert(1, (tr("Error from unsampled ground"), *spatial))
    return rows


def key_rows(assessment: Assessment) -> list[tuple[str, str]]:
    """Returns the few figures of the hardest group that a result prints."""
    worst, counts = assessment.worst, assessment.worst.counts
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
    remark = tr(
        "The spatial imbalance of single detectors is {0}: 0 is even, a random sample has 0.3, and "
        "clusters have more."
    )
    return remark.format(f"{imbalance:.2f}")


def error_name(model: Model) -> str:
    return tr("total error") if model.patchiness else tr("CV")


def _sources(assessment: Assessment) -> str:
    model, precision = assessment.worst.model, assessment.worst.precision
    if not model.patchiness:
        words = tr(
            "That holds if density follows the model exactly. With mild patchiness (0.5) the "
            "total error is {0}."
        )
        return words.format(percent(precision.error_at(USUAL_PATCHINESS), 0))
    return tr(
        "Too few detections give {0} (the CV) and unsampled ground {1}; they add as squares. The "
        "second rests on an assumption: a patchiness of {2:g}, in patches {3} wide."
    ).format(
        percent(precision.cv, 0),
        percent(precision.spatial_error, 0),
        model.patchiness,
        length(patch_size(assessment.landscape, model)),
    )


def unsampled_sentence(share: float) -> str:
    words = tr("{0} of the region's animals live on ground that is under-represented.")
    return words.format(percent(share, 0))


def range_sentence(likely: ErrorRange) -> str:
    names, decimals = ("σ", "λ0", tr("density")), int(likely.high - likely.low < 0.02)
    return tr(
        "As σ, λ0 and density are uncertain, the error is likely to be between {0} and {1}, and "
        "the chance of 20% or better is {2}. A better value of {3} would narrow that most."
    ).format(
        percent(likely.low, decimals),
        percent(likely.high, decimals),
        percent(min(max(likely.chance_of_good, 0.01), 0.99), 0),
        max(zip(likely.swings, names))[1],
    )


def verdict(assessment: Assessment) -> list[str]:
    worst, sentences = assessment.worst, [_headline(assessment)]
    counts = tr("Expect to detect about {0:,.0f} animals, with {1:,.0f} recaptures.")
    expected = counts.format(worst.counts.n, worst.counts.r)
    if worst.total_error < _USELESS_CV:
        factor = interval_factor(worst.total_error)
        expected += " " + tr(
            "The 95% interval will run from about {0} below the estimate to {1} above it."
        ).format(percent(1 - 1 / factor, 0), percent(factor - 1, 0))
        sentences.append(_sources(assessment))
        if not assessment.represents_region:
            sentences[-1] += " " + unsampled_sentence(assessment.unsampled)
        if worst.model.uncertainty:
            sentences.append(range_sentence(assessment.error_range))
    if worst.model.classes:
        each = (
            f"{own.name} {percent(cv, 0)}" for own, cv in zip(worst.model.classes, class_cvs(worst))
        )
        expected += " " + tr("That is for all animals; the CV of each class is: {0}.").format(
            ", ".join(each)
        )
    if len(assessment.alternatives) > 1:
        expected += " " + tr("This is for “{0}”, the hardest group.").format(worst.model.name)
    return [*sentences, expected]


def patchiness_rows(assessment: Assessment) -> Iterator[tuple[str, ...]]:
    stated, precision = assessment.worst.model.patchiness, assessment.worst.precision
    names = {0: tr("none"), USUAL_PATCHINESS: tr("mild"), 1: tr("strong")}
    for value in sorted({*names, stated}):
        notes = filter(None, [names.get(value), tr("assumed") if value == stated else ""])
        spatial = precision.representation.error(value) if precision.representation else math.nan
        errors = precision.cv, spatial, precision.error_at(value)
        yield f"{value:g} ({', '.join(notes)})", *map(percent, errors)


def swing_rows(assessment: Assessment) -> Iterator[tuple[str, ...]]:
    cvs = assessment.worst.model.uncertainty
    guesses = zip(("σ", "λ0", tr("Density")), (cvs.sigma, cvs.lambda0, cvs.density))
    for (name, cv), swing in zip(guesses, assessment.error_range.swings):
        yield name, percent(cv, 0), f"{100 * swing:.1f}"
