"""What is said of a round over real ground."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from .. import plots
from ..arrays import Array
from ..choices import Overnight
from ..geometry.area import Lines
from ..text import length, listed, number, percent, tr
from ..travel.rounds import Round
from .page import Page

_NOTABLE_SHARE = 0.02
_FAR_FROM_ROAD = 500.0  # metres
_MOST_DAYS_LISTED = 200


def in_days(days: int) -> str:
    """Returns a number of field days in words."""
    return tr("1 field day") if days == 1 else tr("{0:,} field days").format(days)


def round_sentence(found: Round) -> str:
    """Returns how long a round takes, and what its travel is."""
    routine, (walked, _), (driven, _) = (
        found.fieldwork.routine,
        *map(found.travel, ("walk", "drive")),
    )
    words = tr("One round takes {0} hours, or {1}").format(number(found.hours), in_days(found.days))
    if len(blocks := {shift.block for shift in found.shifts}) > 1:
        words += " " + tr("for all {0} blocks").format(len(blocks))
    if routine.teams > 1:
        teams, days = (max(shift[at] for shift in found.shifts) for at in (1, 2))
        words += " " + tr("(teams: {0}; days for the busiest: {1})").format(teams, days)
    if found.fieldwork.roads is None:
        words += tr(", with {0} on foot and no roads.").format(length(walked))
    else:
        words += tr(", with {0} driven and {1} on foot.").format(length(driven), length(walked))
    if len(found.unreached):
        words += " " + tr("That leaves out {0} that cannot be reached.").format(
            len(found.unreached)
        )
    return words


def round_warnings(found: Round, names: Sequence[str]) -> list[str]:
    """Returns the doubts about a round of the named detectors."""
    fieldwork, warnings = found.fieldwork, []
    if len(found.unreached):
        message = tr(
            "These detectors cannot be reached, and are left out of the route and its hours: {0}. "
            "They are in a barrier or no-go area, or cut off by one that no road crosses."
        )
        warnings.append(message.format(listed([names[at] for at in found.unreached], 50)))
    if found.overlong:
        message = tr(
            "These detectors take more than a working day from the base and back, the longest {0} "
            "hours: {1}. Camp on the way, or raise DAY_HOURS."
        )
        longest = number(max(found.shifts.values()))
        warnings.append(message.format(longest, listed([names[at] for at in found.overlong])))
    walks = [leg.stretch.path for leg in found.legs if leg.stretch.mode == "walk"]
    unknown = sum(fieldwork.terrain.steps(path)[1].sum() for path in walks)
    if unknown > _NOTABLE_SHARE * (walked := found.travel("walk")[0]):
        message = tr(
            "ELEVATION has no height for {0} of the walking, which was taken to be as hard as the "
            "rest. Check that it covers the survey, and is in metres."
        )
        warnings.append(message.format(percent(unknown / walked, 0)))
    way = fieldwork.way_to_road
    if way and not way[2] and (metres := Lines([way[0]]).length) > _FAR_FROM_ROAD:
        message = tr("BASE is {0} from the road, so the team walks to the vehicle and back.")
        warnings.append(message.format(length(metres)))
    loose, gaps = found.road_faults
    if loose:
        message = tr(
            "{0} of roads do not meet the rest, and are not driven. The route's map shows them. "
            "Join them in the layer, or raise ROAD_GAP."
        )
        warnings.append(message.format(length(Lines(loose).length)))
    if len(gaps):
        message = tr(
            "Places where a road stops just short of another, and was not joined: {0}. The gaps "
            "are up to {1} wide, and the route's map shows them. If they can be driven, close "
            "them in the layer or raise ROAD_GAP."
        )
        warnings.append(message.format(len(gaps), length(np.hypot(*np.diff(gaps, axis=1).T).max())))
    return warnings


def round_report(page: Page, found: Round, xy: Array, names: Sequence[str]) -> None:
    """Adds a round's map, how its hours are spent, and its days to `page`."""
    fieldwork, routine = found.fieldwork, found.fieldwork.routine
    ground = tr("Walking slows on slopes.")
    if not fieldwork.terrain.relief.heights.size:
        ground = tr("The ground is taken to be level: give ELEVATION to count slopes.")
    caption = [ground, tr("Undergrowth, weather and rests are not counted.")]
    if fieldwork.roads is not None and fieldwork.roads.joined:
        caption.append(
            tr("Small gaps in the roads were joined: {0}.").format(fieldwork.roads.joined)
        )
    if fieldwork.base is None:
        caption.append(tr("There is no BASE, so the way to the survey is not counted."))
    page.figure("route_map", plots.rounds.round_map(found, xy, names), " ".join(caption))
    rows = [
        (label, number(hours), length(metres), number(metres / 1000 / hours))
        for label, mode in ((tr("Driving"), "drive"), (tr("Walking"), "walk"))
        for metres, hours in [found.travel(mode)]
        if hours
    ]
    rows.append((tr("At the detectors"), number(routine.site_hours * len(found.visits)), "", ""))
    rows.append((tr("One round"), number(found.hours), length(found.length), ""))
    page.table(["", tr("Hours"), tr("Distance"), tr("Mean km/h")], rows)
    if routine.overnight == Overnight.CAMP:
        page.paragraph(tr("The team camps wherever its working day ends."))
    else:
        page.paragraph(tr("The team returns to the base each night."))
    _days_table(page, found, names)


def _days_table(page: Page, found: Round, names: Sequence[str]) -> None:
    shifts = list(found.shifts)[:_MOST_DAYS_LISTED]
    metres: Counter[tuple[object, str]] = Counter()
    for leg in found.legs:
        metres[leg.shift, leg.stretch.mode] += round(leg.stretch.length)
    visited: dict[object, list[str]] = {}
    for visit in found.visits:
        visited.setdefault(visit.shift, []).append(names[visit.detector])
    labels = tr("Block"), tr("Team"), tr("Day")
    shown = [at for at in (0, 1) if len({shift[at] for shift in found.shifts}) > 1] + [2]
    rows = (
        (
            *(shift[at] for at in shown),
            number(found.shifts[shift]),
            *(length(metres[shift, mode]) for mode in ("drive", "walk")),
            " → ".join(visited.get(shift, ["–"])),
        )
        for shift in shifts
    )
    header = *(labels[at] for at in shown), tr("Hours"), tr("Driven"), tr("Walked"), tr("Detectors")
    page.table(header, rows, numbers=False)
    if len(shifts) < found.days:
        page.paragraph(tr("The route's layer has the other days."))
