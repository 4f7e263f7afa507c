"""The report of route."""

from __future__ import annotations

from collections.abc import Sequence

from .. import plots
from ..arrays import Array
from ..field.costs import Bill
from ..field.route import Route
from ..text import length, number, tr
from ..travel.rounds import Round
from .page import Page, Verdict
from .rounds import in_days, round_sentence


def route_verdict(route: Route | Round, bill: Bill, rounds: int) -> Verdict:
    """Returns the verdict on a route: what one round and all `rounds` take, and any cost."""
    count, gist = len(route.order), length(route.length)
    first = tr("One round of these {0} detectors is {1}, in straight lines.").format(count, gist)
    second = tr("With {0} rounds the survey travels {1}.").format(
        rounds, length(rounds * route.length)
    )
    is_whole = True
    if isinstance(route, Round):
        first, gist, is_whole = round_sentence(route), in_days(route.days), not len(route.unreached)
        second = tr("With {0} rounds the survey takes {1}.").format(
            rounds, in_days(rounds * route.days)
        )
    if bill.total:
        second += " " + tr("It costs {0}.").format(number(bill.total))
    return Verdict(tr("{0} stops, {1}").format(count, gist), [first, second], is_whole)


def route_report(page: Page, route: Route, base: Array | None, names: Sequence[str]) -> None:
    """Adds the map of a straight route, and the visiting order of the named detectors."""
    page.figure(
        "route_map",
        plots.field.route_map(route, base, names),
        tr("The route takes no account of terrain. Give WALK_SPEED for one that does."),
    )
    page.heading(tr("Visiting order"))
    page.paragraph(" → ".join(names[index] for index in route.order))


def cost_report(page: Page, bill: Bill) -> None:
    """Adds what the survey costs, if anything, to `page`."""
    if bill.total:
        page.heading(tr("Cost"))
        items = tr("Travel"), tr("Detectors"), tr("Visits"), tr("Detections"), tr("Field days")
        rows = [(item, number(cost)) for item, cost in zip(items, bill) if cost]
        page.table([tr("Item"), tr("Cost")], [*rows, (tr("Total"), number(bill.total))])
