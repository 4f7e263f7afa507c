"""The report of simulate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .. import plots
from ..assessment.assess import Expectation
from ..assessment.check import Check, doubts_about, loses_many
from ..assessment.guesses import GOOD_ERROR
from ..simulation.performance import Statistic, mean_of
from ..simulation.replicates import Simulation
from ..text import density_units, number, percent, tr
from .advice import against_largest_part, against_patchiness, more_recaptures, to_the_field
from .bias import (
    and_turnover,
    closure_remark,
    how_far_off,
    left_out_of,
    planned_allowance,
    variation_caveat,
)
from .figures import bias_rows, class_cvs
from .layout import LayoutView, add_map, group_names
from .methods import add_methods, planning_sentences, simulation_sentence
from .page import Page, Verdict
from .parts import simulated_parts

_NOTABLE_GAP = 0.005
_MUCH_WORSE = 1.15


def with_error(figure: Statistic) -> str:
    """Returns a simulated `figure` as a percentage, ± its Monte Carlo error if that is known."""
    if math.isnan(figure.error):
        return percent(figure.value)
    return f"{percent(figure.value)}\u00a0±\u00a0{100 * figure.error:.1f}"


def simulation_verdict(check: Check) -> Verdict:
    """Returns the verdict on simulated surveys: their error, bias, coverage and failures."""
    error, predicted = check.worst.performance.rmse.value, check.predicted
    hidden = predicted.total_error - predicted.precision.rmse if predicted.turnover_bias else 0.0
    is_good = error + hidden <= GOOD_ERROR and check.assessment.represents_region
    is_good = is_good and not any(doubts_about(check.worst))
    if math.isnan(check.worst.performance.cv.value):
        words = tr("Too few of the simulated surveys gave an estimate to judge its precision.")
        step = more_recaptures() if check.worst.kept.size > 1 else tr("Raise REPLICATES.")
        return Verdict(percent(error, 0), [words, step], False)
    answer = tr("In {0:,} simulated surveys, the estimate of density had a total error of {1}.")
    sentences = [
        answer.format(len(check.worst.kept), percent(error, 0)),
        to_the_field() if is_good else _next_step(check, error + hidden),
        *_details(check),
    ]
    parts = simulated_parts(error, check.worst.performance.bias.value)
    return Verdict(percent(error, 0), sentences, is_good, parts)


def _next_step(check: Check, error: float) -> str:
    worst, predicted = check.worst, check.predicted.total_error
    rmse = worst.performance.rmse
    if loses_many(worst):
        return more_recaptures()
    if rmse.value - 2 * rmse.error > _MUCH_WORSE * predicted:
        words = tr(
            "Plan on this figure and not on the predicted {0}: design again with more effort, or "
            "with the values that you simulated."
        )
        return words.format(percent(predicted, 0))
    if error > GOOD_ERROR:
        assessment = replace(
            check.assessment, alternatives=[check.predicted], analysis=check.analysis
        )
        return against_largest_part(assessment)
    if not check.assessment.represents_region:
        return against_patchiness(check.assessment)
    return tr("Act on the warnings before you go to the field: the error alone looks too good.")


def _details(check: Check) -> Iterator[str]:
    worst = check.worst
    cv, bias, _, coverage = worst.performance
    if len(check.simulations) > 1:
        yield tr("This is for “{0}”, the hardest group.").format(worst.model.name)
    words = tr(
        "The estimates varied by {0} from survey to survey (the CV), and on average were {1}."
    )
    yield words.format(percent(cv.value, 0), how_far_off(bias.value))
    yield tr("Of the 95% intervals, {0} contained the true density.").format(
        percent(coverage.value, 0)
    )
    if worst.model.patchiness:
        yield tr(
            "Density was patchy (PATCHINESS set to {0:g}). Of the wider intervals that allow for "
            "that, {1} contained the true density."
        ).format(worst.model.patchiness, percent(worst.total_coverage.value, 0))
    if worst.kept.all():
        yield tr("Every survey gave a usable estimate.")
    else:
        yield tr(
            "The figures leave out surveys that gave no estimate ({0:,}), or one that was four or "
            "more times too high ({1:,})."
        ).format(worst.failed.sum(), worst.wild.sum())
    yield from _about_analysis(check)
    if not check.assessment.represents_region:
        yield tr(
            "The detectors sample only part of the region, so this holds only if density is fairly "
            "even."
        )


def _about_analysis(check: Check) -> Iterator[str]:
    """Yields what the fits left out or allowed for, and what was predicted of such fits."""
    analysis, predicted = check.analysis, check.predicted
    left_out = left_out_of(check.assessment, analysis=analysis)
    if predicted.model.turnover:
        left_out = and_turnover(left_out)
    if left_out:
        yield tr("These fits were of a simpler model than the truth: they left out {0}.").format(
            left_out
        )
    if (left_out or analysis.variation) and math.isfinite(predicted.total_error):
        _, bias, rmse, _ = check.worst.performance
        figures = predicted.bias, predicted.precision.rmse, bias.value, rmse.value
        yield tr(
            "If the guesses hold, such fits are predicted to have a bias of {0} and a total error "
            "of {1}. The simulated ones had {2} and {3}."
        ).format(*(percent(figure, 0) for figure in figures))
    if _has_cancelling_biases(predicted):
        yield tr(
            "The replacement of animals during the survey raises the estimate by about {0} of the "
            "true density, and so offsets another bias. Both rest on guesses, so designs are "
            "judged as if they did not cancel, by a total error of {1}."
        ).format(percent(predicted.turnover_bias, 0), percent(predicted.total_error, 0))
    yield from filter(None, [closure_remark(predicted.model)])
    if analysis.variation:
        yield planned_allowance()
    elif predicted.model.variation:
        yield tr(
            "The usual analysis also takes animals to be alike. To simulate one that does not, "
            "tick FIT_VARIATION."
        )
    if predicted.model.variation:
        yield variation_caveat(predicted.model.variation)


def _has_cancelling_biases(group: Expectation) -> bool:
    return group.total_error - group.precision.rmse > _NOTABLE_GAP


def predicted_rows(groups: Sequence[Expectation]) -> list[tuple[str, ...]]:
    """Returns a table's rows with the predicted bias, if there is one, and total error."""
    apart = (percent(group.total_error) for group in groups)
    return [
        *bias_rows(groups, tr("Predicted bias")) * any(group.bias for group in groups),
        (tr("Predicted total error"), *(percent(group.precision.rmse) for group in groups)),
        *[(tr("The same, if the biases do not cancel"), *apart)]
        * any(map(_has_cancelling_biases, groups)),
    ]


def simulation_rows(simulations: Sequence[Simulation]) -> list[tuple[str, ...]]:
    """Returns a table's rows: each has a figure's label, and then its value in each simulation."""
    labels = (
        tr("Simulated CV"),
        tr("Bias"),
        tr("Total error (RMSE)"),
        tr("95% intervals that contained the truth"),
        tr("The same, allowing for patchiness"),
        tr("Surveys with no estimate"),
        tr("Estimates 4 or more times too high"),
        tr("CV with those left in"),
        tr("Mean animals detected"),
        tr("Mean recaptures"),
        tr("Mean movements"),
    )
    return list(zip(labels, *map(_column, simulations)))


def _column(simulation: Simulation) -> tuple[str, ...]:
    replicates = simulation.replicates
    fitted = (replicates.density / replicates.truth)[~simulation.failed].clip(0, 1e100)
    return (
        *map(with_error, (*simulation.performance, simulation.total_coverage)),
        f"{simulation.failed.sum():,}",
        f"{simulation.wild.sum():,}",
        percent(fitted.std(ddof=1) / fitted.mean() if len(fitted) > 1 else math.nan),
        *(number(counts.mean()) for counts in (replicates.n, replicates.r, replicates.m)),
    )


def simulation_report(page: Page, check: Check, view: LayoutView) -> None:
    """Adds the simulated and predicted figures, the estimates, a map and the methods to `page`."""
    groups = check.predictions
    unit = view.study.density_unit
    page.heading(tr("Results"))
    rows = simulation_rows(check.simulations)
    if check.departures.day_effect is not None:
        xi = (s.replicates.xi[np.isfinite(s.replicates.xi)] for s in check.simulations)
        rows.append(
            (
                tr("Mean estimate of the effect of daytime, ξ"),
                *(number(mean_of(x).value) for x in xi),
            )
        )
    # A simulated CV is a share of the mean estimate, and a predicted one of the truth.
    cvs = (percent(g.cv / (1 + g.bias)) for g in groups)
    rows.append((tr("Predicted CV, if the guesses hold"), *cvs))
    for at, animal_class in enumerate(check.worst.model.classes if check.worst.class_cvs else ()):
        simulated = (
            percent(s.class_cvs[at] if s.class_cvs else math.nan) for s in check.simulations
        )
        rows.append((tr("Simulated CV: {0}").format(animal_class.name), *simulated))
        rows.append(
            (
                tr("Predicted CV: {0}").format(animal_class.name),
                *(percent(class_cvs(g)[at] / (1 + g.bias)) for g in groups),
            )
        )
    rows.extend(predicted_rows(groups))
    rows.append((tr("CV by the rule of thumb"), *(percent(g.counts.cv_rule) for g in groups)))
    page.table([tr("Figure"), *group_names(groups)], rows)
    page.paragraph(
        tr(
            "± is how far a figure may be off, in percentage points, because only so many surveys "
            "were simulated. A survey gives no estimate if no animal moved between detectors, or "
            "if the fit finds no answer. Those surveys, and estimates 4 or more times too high, "
            "are left out of the first five figures."
        )
    )
    to_density = unit.square_metres
    for simulation in check.simulations:
        caption = tr("Estimates of the region's mean density. {0}").format(simulation.model.name)
        page.figure(
            "estimates",
            plots.checks.estimates(simulation, to_density, density_units()[unit]),
            caption,
        )
    add_map(page, view)
    left_out = left_out_of(check.assessment, analysis=check.analysis)
    planning = planning_sentences(view.study, check.assessment.landscape, left_out=left_out)
    add_methods(page, *planning, simulation_sentence(len(check.worst.kept)))
