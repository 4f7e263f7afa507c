"""A layout's verdict and figures in words, for reports and the results panel."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.assessment.assess import Assessment, Expectation
from ...core.assessment.cautions import GOOD_CV
from ...core.text import number, percent, tr

_USELESS_CV = 1.0
_AS_EVEN_AS_RANDOM = 0.5


def interval_factor(cv: float) -> float:
    """A 95% interval runs from the estimate divided by this to the estimate times this."""
    return math.exp(1.96 * math.sqrt(math.log1p(cv**2)))


def verdict(assessment: Assessment) -> list[str]:
    worst, count = assessment.worst, len(assessment.detectors)
    if not worst.cv < _USELESS_CV:
        first = tr("These {0} detectors will not give a usable estimate of density.")
    elif worst.cv <= GOOD_CV:
        first = tr("These {0} detectors should estimate density well: the CV is about {1}.")
    elif worst.cv <= 1.5 * GOOD_CV:
        first = tr(
            "These {0} detectors should give a rough estimate of density: a CV of about {1}."
        )
    else:
        first = tr("These {0} detectors will estimate density poorly: the CV is {1} at best.")
    second = tr("Expect to detect about {0:,.0f} animals, with {1:,.0f} recaptures.").format(
        worst.counts.n, worst.counts.r
    )
    if worst.cv < _USELESS_CV:
        factor = interval_factor(worst.cv)
        second += " " + tr(
            "The 95% interval will run from about {0} below the estimate to {1} above it, if "
            "the assumed σ, λ0 and density are right."
        ).format(percent(1 - 1 / factor, 0), percent(factor - 1, 0))
    if len(assessment.alternatives) > 1:
        second += " " + tr("This is for “{0}”, the hardest group.").format(worst.model.name)
    return [first.format(count, percent(worst.cv, 0)), second]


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
        tr("Effective sampling area (km²)"),
        tr("Animals on the mask"),
    )
    return list(zip(labels, *map(_column, groups)))


def _column(group: Expectation) -> tuple[str, ...]:
    counts, precision = group.counts, group.precision
    return (
        *map(percent, (precision.cv, counts.cv_rule, precision.cv_sigma, precision.cv_area)),
        *map(number, (counts.n, counts.r, counts.m, counts.n2)),
        *map(percent, (counts.p_bar, counts.p_bar_m)),
        *map(number, (counts.area / 1e6, counts.abundance)),
    )


def balance_remark(imbalance: float) -> str:
    if imbalance < _AS_EVEN_AS_RANDOM:
        remark = tr("The detectors represent the region well: the spatial imbalance is {0}.")
    else:
        remark = tr(
            "The detectors represent the region unevenly: the spatial imbalance is {0}. If density "
            "varies in ways that the model lacks, the estimate will be that of the parts sampled."
        )
    return remark.format(f"{imbalance:.2f}") + " " + tr("0 is even, and a random sample has 0.3.")
