"""The reports of route and effort."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.arrays import Array
from ...core.field.costs import Bill
from ...core.field.effort import Answer
from ...core.field.route import Route
from ...core.text import length, number, percent, tr
from ..plots import field as plots
from .figures import range_sentence
from .page import Inputs, Page


def route_report(
    route: Route, base: Array | None, names: Sequence[str], bill: Bill, rounds: int, inputs: Inputs
) -> str:
    page = Page(tr("Route"))
    first = tr("One round of these {0} detectors is {1}, in straight lines.")
    second = tr("With {0} rounds the survey travels {1}.")
    verdict = [first.format(len(names), length(route.length))]
    verdict.append(second.format(rounds, length(rounds * route.length)))
    if bill.total:
        verdict[1] += " " + tr("It costs {0}.").format(number(bill.total))
    page.verdict(verdict, True)
    page.figure(plots.route_map(route, base, names), tr("The route takes no account of terrain."))
    if bill.total:
        page.heading(tr("Cost"))
        items = tr("Travel"), tr("Detectors"), tr("Visits"), tr("Detections"), tr("Total")
        page.table([tr("Item"), tr("Cost")], zip(items, map(number, (*bill, bill.total))))
    page.heading(tr("Visiting order"))
    page.paragraph(" → ".join(names[index] for index in route.order))
    return page.finish(inputs)


def effort_verdict(answer: Answer) -> list[str]:
    question, best = answer.question, answer.cheapest
    if best is None:
        best = min(answer.options, key=lambda option: option.total_error)
        first = tr(
            "No pair reaches an error of {0}. The best, {1} detectors for {2} occasions, gives "
            "{3}. Try more of either."
        )
    else:
        first = tr(
            "The cheapest way to an error of {0} is {1} detectors for {2} occasions, which gives "
            "{3}."
        )
    second = tr(
        "It costs {0}. Two such surveys would detect a change in density of {1} with a "
        "probability of {2}; 80% is the usual aim."
    )
    return [
        first.format(
            percent(question.target_cv, 0), best.count, best.occasions, percent(best.total_error)
        ),
        second.format(number(best.cost), percent(question.change, 0), percent(best.power, 0)),
        *(
            [range_sentence(answer.error_range)]
            if answer.error_range and best.result.model.uncertainty
            else []
        ),
    ]


def effort_report(answer: Answer, warnings: Sequence[str], inputs: Inputs) -> str:
    page = Page(tr("Survey effort"))
    page.verdict(effort_verdict(answer), answer.cheapest is not None)
    page.warnings(warnings)
    caption = tr(
        "Each point is a design optimised for that effort. A longer survey helps only while the "
        "population stays closed. With the default costs, the cost is the number of visits. "
        "Detectors already in place are visited too, but are not in the count."
    )
    page.figure(plots.effort_curves(answer), caption)
    page.table(
        [
            tr("Detectors"),
            tr("Occasions"),
            tr("CV"),
            tr("Total error"),
            tr("Animals"),
            tr("Power"),
            tr("Cost"),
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
    return page.finish(inputs)
