"""The reports of route and effort."""

from __future__ import annotations

from collections.abc import Sequence

from .. import plots
from ..arrays import Array
from ..field.costs import Bill
from ..field.effort import Answer
from ..field.route import Route
from ..model.landscape import Landscape
from ..study.assumptions import Study
from ..text import length, number, percent, tr
from .figures import range_sentence, terms_left_out, unsampled_sentence
from .methods import add_methods, planning_sentences
from .page import Page, Verdict


def route_verdict(route: Route, bill: Bill, rounds: int) -> Verdict:
    """Returns the verdict on a route: the length of one round and of all `rounds`, and any cost."""
    count = len(route.order)
    distance = length(route.length)
    first = tr("One round of these {0} detectors is {1}, in straight lines.").format(
        count, distance
    )
    second = tr("With {0} rounds the survey travels {1}.").format(
        rounds, length(rounds * route.length)
    )
    if bill.total:
        second += " " + tr("It costs {0}.").format(number(bill.total))
    return Verdict(tr("{0} stops, {1}").format(count, distance), [first, second])


def route_report(
    page: Page, route: Route, base: Array | None, names: Sequence[str], bill: Bill
) -> None:
    """Adds the route's map, any costs and the visiting order of the named detectors to `page`."""
    page.figure(
        "route_map",
        plots.field.route_map(route, base, names),
        tr("The route takes no account of terrain."),
    )
    if bill.total:
        page.heading(tr("Cost"))
        items = tr("Travel"), tr("Detectors"), tr("Visits"), tr("Detections"), tr("Total")
        page.table([tr("Item"), tr("Cost")], zip(items, map(number, (*bill, bill.total))))
    page.heading(tr("Visiting order"))
    page.paragraph(" → ".join(names[index] for index in route.order))


def effort_verdict(answer: Answer) -> Verdict:
    """Returns the verdict on the cheapest effort that reaches the target, or else the best."""
    question = answer.question
    best = answer.cheapest
    if best is None:
        best = min(answer.options, key=lambda option: option.total_error)
        first = tr(
            "No combination of detectors and occasions reaches an error of {0}. The best, {1} "
            "detectors for {2} occasions, gives {3}. Try more of either."
        )
    else:
        first = tr(
            "The cheapest way to an error of {0} is {1} detectors for {2} occasions, which gives "
            "{3}."
        )
        if question.counts_visits:
            first = tr(
                "The fewest visits for an error of {0} are with {1} detectors for {2} occasions, "
                "which gives {3}."
            )
    second = tr(
        "{0} Two such surveys would detect a change in density of {1} with a "
        "probability of {2}; 80% is the usual aim."
    )
    spent = (
        tr("It takes {0} visits to detectors.") if question.counts_visits else tr("It costs {0}.")
    )
    sentences = [
        first.format(
            percent(question.target_cv, 0), best.count, best.occasions, percent(best.total_error)
        ),
        second.format(
            spent.format(number(best.cost)), percent(question.change, 0), percent(best.power, 0)
        ),
    ]
    assessment = answer.assessment
    if assessment and not assessment.represents_region:
        sentences.append(unsampled_sentence(assessment.unsampled))
    if assessment and best.result.model.uncertainty:
        sentences.append(range_sentence(assessment.error_range))
    gist = tr("{0} detectors for {1} occasions, {2}")
    gist = gist.format(best.count, best.occasions, percent(best.total_error, 0))
    return Verdict(gist, sentences, bool(assessment and assessment.represents_region))


def effort_report(page: Page, answer: Answer, study: Study, landscape: Landscape) -> None:
    """Adds the plot and table of every effort that was tried, and the methods, to `page`."""
    caption = tr(
        "Each point is a design optimised for that effort. A longer survey helps only while the "
        "population stays closed. "
        "Detectors already in place are visited too, but are not in the count."
    )
    page.figure("effort_curves", plots.field.effort_curves(answer), caption)
    page.table(
        [
            tr("Detectors"),
            tr("Occasions"),
            tr("CV"),
            tr("Total error"),
            tr("Animals"),
            tr("Power"),
            tr("Visits") if answer.question.counts_visits else tr("Cost"),
        ],
        (
            (
                o.count,
                o.occasions,
                percent(o.cv),
                percent(o.total_error),
                number(o.result.counts.n),
                percent(o.power, 0),
                number(o.cost),
            )
            for o in answer.options
        ),
    )
    sought = tr("A layout was optimised for each number of detectors and of occasions.")
    left_out = terms_left_out(answer.assessment) if answer.assessment else ""
    if not left_out and any(option.result.bias for option in answer.options):
        left_out = tr("some of these terms")  # Only an assessment records which they are.
    planning = planning_sentences(study, landscape, with_occasions=False, left_out=left_out)
    add_methods(page, *planning, sought)
