"""The report of effort."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Callable

from .. import plots
from ..choices import Detector
from ..field.effort import Answer, Option, Question
from ..model.landscape import Landscape
from ..study.assumptions import Study
from ..text import in_days, number, percent, tr
from . import bias
from .blocks import closure_sentence, in_blocks
from .figures import range_sentence, unsampled_sentence
from .methods import add_methods, planning_sentences
from .page import Page, Verdict
from .parts import predicted_parts
from .rounds import round_sentence

_FEW_OCCASIONS = 3
_LONG_UNATTENDED = 100  # days


def detectors_in_blocks(count: int, blocks: int) -> str:
    """Returns a phrase for so many detectors, which names their sites if they are moved."""
    return in_blocks(count, count * blocks, blocks)


def _effort_words(option: Option, fixed: int = 0) -> str:
    detectors = detectors_in_blocks(option.count, option.blocks)
    if fixed:
        words = tr("{0} besides the {1} in place ({2} in all)")
        detectors = words.format(detectors, fixed, fixed + option.count)
    return tr("{0} for {1} occasions").format(detectors, option.occasions)


def _visits_sentence(question: Question, option: Option) -> str:
    if question.visit_interval >= option.occasions:
        return tr("Each site is visited twice: to set it up and to collect it.")
    if question.visit_interval == 1:
        return tr(
            "Each site is visited on every occasion; change VISIT_INTERVAL if it need not be."
        )
    words = tr("Each site is visited to set it up, every {0:g} occasions, and to collect it.")
    return words.format(question.visit_interval)


def effort_warnings(answer: Answer, study: Study) -> Iterator[str]:
    """Yields the doubts about the question, and about how often the detectors are visited."""
    option, interval = answer.advised, min(answer.question.visit_interval, answer.advised.occasions)
    if study.detector != Detector.COUNT and interval > 1:
        yield tr(
            "The costs are for a visit every {0:g} occasions. Traps and hair snares must be "
            "checked on every occasion: for those, set VISIT_INTERVAL to 1."
        ).format(interval)
    elif (days := interval * (study.occasion_days or 1)) > _LONG_UNATTENDED and interval > 1:
        yield tr(
            "The costs are for visits {0:g} days apart. VISIT_INTERVAL counts occasions: lower it "
            "unless batteries and cards last that long."
        ).format(days)
    if answer.question.change > 1:
        message = tr("CHANGE is a rise of {0}. It is a fraction: −0.3 is a fall of 30%.")
        yield message.format(percent(answer.question.change, 0))
    # A survey of very few occasions says nothing of its days, unless the user gave their length.
    if option.round is not None and (study.occasion_days or study.occasions > _FEW_OCCASIONS):
        days = interval * (study.occasion_days or 1)
        if (needed := max(shift.day for shift in option.round.shifts)) > math.ceil(days):
            yield tr(
                "One round takes {0}, but the visits are only {1:g} days apart, so this cannot be "
                "done. Raise VISIT_INTERVAL or TEAMS, give ROADS, or check OCCASION_DAYS."
            ).format(in_days(needed), days)


def effort_verdict(answer: Answer, study: Study, landscape: Landscape) -> Verdict:
    """Returns the verdict on the cheapest effort that reaches the target, or else the best."""
    question = answer.question
    best = answer.advised
    spent = (
        tr("That survey takes {0} visits to detectors.")
        if question.counts_visits
        else tr("That survey costs {0}.")
    )
    spent = f"{spent.format(number(best.cost))} {_visits_sentence(question, best)}"
    change = (
        tr("a rise in density of {0}") if question.change > 0 else tr("a fall in density of {0}")
    )
    power = tr(
        "Two such surveys would detect {0} with a chance of {1} if animals are equally easy to "
        "detect in both, or {2} if that cannot be assumed; 80% is the usual aim."
    ).format(
        change.format(percent(abs(question.change), 0)),
        *(percent(chance, 0) for chance in best.power),
    )
    if best.result.model.survival is not None:
        power += " " + tr(
            "That is for surveys a year apart, which meet many of the same animals; the usual test "
            "is then too cautious. “Plan to detect a trend” says more."
        )
    sentences = [_headline(answer, best), _next_step(answer, best), spent, power]
    if bias.is_notable(best.result.precision.counted_bias):
        sentences[-1] += " " + tr("A bias that both surveys share does not hide a change.")
        sentences.append(
            bias.scatter_and_bias(best.result.precision, _left_out(answer, study, landscape))
        )
    sentences.extend(_about_length(answer, best))
    if best.round is not None and best.field_days is not None:
        whole = tr("All its rounds take {0}.").format(in_days(best.field_days))
        sentences.append(f"{round_sentence(best.round)} {whole}")
    sentences.extend(_about_variation(answer, best, study))
    assessment = answer.assessment
    if assessment and not assessment.represents_region:
        sentences.append(unsampled_sentence(assessment.unsampled))
    if assessment and best.result.model.uncertainty:
        sentences.append(range_sentence(assessment.error_range))
    if best.blocks > 1 and best.result.model.survival is None:
        sentences.append(closure_sentence())
    gist = f"{_effort_words(best, answer.fixed)}, {percent(best.total_error, 0)}"
    is_good = bool(assessment and assessment.represents_region)
    parts = predicted_parts(best.result.precision)
    return Verdict(gist, sentences, is_good, parts, question.target_cv)


def _headline(answer: Answer, best: Option) -> str:
    question = answer.question
    if answer.cheapest is None:
        words = tr("No effort that was tried reaches an error of {0}: the best, {1}, gives {2}.")
    elif question.counts_visits:
        words = tr("The fewest visits for an error of {0} are with {1}, which gives {2}.")
    else:
        words = tr("The cheapest way to an error of {0} is {1}, which gives {2}.")
    target = percent(question.target_cv, 0)
    return words.format(target, _effort_words(best, answer.fixed), percent(best.total_error))


def _next_step(answer: Answer, best: Option) -> str:
    if answer.cheapest is not None:
        words = tr("Design the survey with COUNT set to {0} and OCCASIONS to {1}.")
        if best.blocks > 1:
            words = tr(
                "Design the survey with COUNT set to {0}, OCCASIONS to {1} and BLOCKS to {2}."
            )
        return words.format(best.count, best.occasions, best.blocks)
    if answer.cheapest_with_variation is not None:
        return tr(
            "Tick FIT_VARIATION: with these efforts, only an analysis that allows for animals that "
            "differ reaches it."
        )
    if answer.best_length is not None:
        return tr("Try more detectors, or other survey lengths near the best.")
    if abs(best.result.bias) > min(answer.question.target_cv, best.result.precision.scatter):
        return tr(
            "Plan an analysis without this bias before you add effort. Much of the error is bias, "
            "which more effort lowers only slowly, if at all."
        )
    return tr("Try more detectors or more occasions.")


def _about_length(answer: Answer, best: Option) -> Iterator[str]:
    words = bias.closure_remark(best.result.model)
    if answer.best_length is not None:
        shorter, length, longer = answer.best_length
        words += " " + tr(
            "Of the lengths tried, {0} occasions is the best for those detectors, with {1}; the "
            "very best lies between {2} and {3}. Beyond it, the bias from animals being replaced "
            "outweighs the extra detections."
        ).format(length.occasions, percent(length.total_error), shorter, longer)
    if words:
        yield words


def _about_variation(answer: Answer, best: Option, study: Study) -> Iterator[str]:
    other = answer.cheapest_with_variation
    if study.analysis.variation:
        yield bias.planned_allowance()
    elif other and other.with_variation and (not answer.cheapest or other.cost < best.cost):
        words = tr(
            "With an analysis that allows for animals that differ, {0} would be enough, and give "
            "{1}."
        )
        error = percent(other.with_variation.total_error)
        yield f"{words.format(_effort_words(other, answer.fixed), error)} {bias.how_to_allow()}"
    elif best.with_variation:
        both = best.with_variation, best.total_error, answer.question.target_cv
        advice = f" {bias.how_to_allow()}" * bias.is_better(*both)
        yield bias.if_allowed_for(*both) + advice
    if study.has_variation:
        yield bias.variation_caveat(best.result.model.variation)


def _left_out(answer: Answer, study: Study, landscape: Landscape) -> str:
    truths = ((option.result.model, option.detectors) for option in answer.options)
    return bias.terms_left_out(study.analysis, landscape, truths)


def effort_report(page: Page, answer: Answer, study: Study, landscape: Landscape) -> None:
    """Adds the plot and table of every effort that was tried, and the methods, to `page`."""
    caption = tr(
        "Each point is a quick design for that effort, so a full design may do a little better."
    )
    if answer.fixed:
        caption += " " + tr("The detectors already in place are visited too.")
    if answer.question.has_blocks:
        caption += " " + tr("With blocks, the occasions are those of the whole season.")
    page.figure("effort_curves", plots.field.effort_curves(answer), caption)
    options = answer.options
    columns: dict[str, Callable[[Option], object]] = {
        tr("New detectors") if answer.fixed else tr("Detectors"): lambda option: option.count
    }
    if answer.fixed:
        columns[tr("In all")] = lambda option: option.count + answer.fixed
    columns[tr("Occasions")] = lambda option: option.occasions
    if answer.question.has_blocks:
        columns[tr("Blocks")] = lambda option: option.blocks
    columns[tr("CV")] = lambda option: percent(option.cv)
    if any(option.result.bias for option in options):
        columns[tr("Bias")] = lambda option: bias.bias_cell(option.result.precision)
    columns[tr("Total error")] = lambda option: percent(option.total_error)
    if any(option.with_variation for option in options):
        columns[tr("If the analysis allows for differences")] = lambda option: percent(
            option.with_variation.total_error if option.with_variation else math.nan
        )
    spent = tr("Visits") if answer.question.counts_visits else tr("Cost")
    columns[tr("Animals")] = lambda option: number(option.result.counts.n)
    columns[tr("Chance of detecting the change")] = lambda option: percent(option.power.shared, 0)
    if any(option.round for option in options):
        columns[tr("Days in a round")] = lambda option: option.round and option.round.days
        columns[tr("Field days in all")] = lambda option: option.field_days
    columns[spent] = lambda option: number(option.cost)
    page.table(list(columns), ([cell(option) for cell in columns.values()] for option in options))
    sought = tr("A layout was optimised for each number of detectors and of occasions.")
    left_out = _left_out(answer, study, landscape)
    planning = planning_sentences(study, landscape, with_occasions=False, left_out=left_out)
    add_methods(page, *planning, sought)
