"""The report of route."""

from __future__ import annotations

from collections.abc import Sequence

from .. import plots
from ..arrays import Array
from ..field.costs import Bill
from ..field.route import Routes
from ..text import in_days, length, number, tr
from ..travel.rounds import Round
from .page import Page, Verdict
from .rounds import block_label, round_details, round_time


def route_verdict(route: Routes | Round, bill: Bill, rounds: int) -> Verdict:
    """Returns the verdict on a route: what one round and all `rounds` take, and any cost."""
    count, gist = len(route.order), length(route.length)
    first = tr("One round of these {0} detectors is {1}, in straight lines.").format(count, gist)
    if isinstance(route, Routes) and len(route.by_block) > 1:
        first = tr(
            "The routes to these {0} sites, one for each block, add up to {1} in straight lines."
        ).format(count, gist)
    step = tr(
        "Export the sites for the field, which keeps this order. For hours and days over real "
        "ground, first fill in WALK_SPEED and plan again."
    )
    details = [
        tr("With {0} rounds the survey travels {1}.").format(rounds, length(rounds * route.length))
    ]
    is_whole = True
    if isinstance(route, Round):
        gist, is_whole, step = in_days(route.days), not len(route.unreached), _next_step(route)
        first = round_time(route)
        whole = tr("With {0} rounds the survey takes {1}.")
        details = [*round_details(route), whole.format(rounds, in_days(rounds * route.days))]
    if bill.total:
        details.append(tr("It costs {0}.").format(number(bill.total)))
    return Verdict(tr("{0} stops, {1}").format(count, gist), [first, step, *details], is_whole)


def _next_step(found: Round) -> str:
    if len(found.unreached):
        return tr("Move the detectors that cannot be reached, or add ROADS that lead to them.")
    if found.overlong:
        return tr("Camp on the way or raise DAY_HOURS, as some detectors take more than a day.")
    return tr("Check the route on the map, then export the sites for the field, day by day.")


def route_report(page: Page, route: Routes, xy: Array, names: Sequence[str], crs: str) -> None:
    """Adds the map of a straight route, and the visiting order of the named detectors."""
    page.figure(
        "route_map",
        plots.field.route_map(route, xy, names, crs),
        tr("The route takes no account of terrain. Fill in WALK_SPEED for one that does."),
    )
    page.heading(tr("Visiting order"))
    for block, part in route.by_block.items():
        label = "" if block is None else block_label(block) + ": "
        page.paragraph(label + " → ".join(names[index] for index in part.order))


def cost_report(page: Page, bill: Bill) -> None:
    """Adds what the survey costs, if anything, to `page`."""
    if bill.total:
        page.heading(tr("Cost"))
        items = tr("Travel"), tr("Detectors"), tr("Visits"), tr("Detections"), tr("Field days")
        rows = [(item, number(cost)) for item, cost in zip(items, bill) if cost]
        page.table([tr("Item"), tr("Cost")], [*rows, (tr("Total"), number(bill.total))])
