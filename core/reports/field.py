"""The report of route."""

from __future__ import annotations

from collections.abc import Sequence

from .. import plots
from ..arrays import Array
from ..field.costs import Bill
from ..field.route import Route
from ..text import length, number, tr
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
