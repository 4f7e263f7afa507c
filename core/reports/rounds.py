"""What is said of a round over real ground."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from .. import plots
from ..arrays import Array
from ..choices import Overnight
from ..geometry.area import Lines
from ..text import in_days, length, listed, number, percent, tr
from ..travel.rounds import Round
from .page import Page

_NOTABLE_SHARE = 0.02
_SLOWEST = 0.35  # of the speed on the level, as on slopes of 1 in 3 all the way
_FAR_FROM_ROAD = 500.0  # metres
_MOST_DAYS_LISTED = 200
_WORTH_A_DAY = 0.001  # of total error


def block_label(block: int) -> str:
    """Returns the name of a block, where 0 holds the detectors that are never moved."""
    return tr("Block {0}").format(block) if block else tr("Staying put")


def round_sentence(found: Round) -> str:
    """Returns how long a round takes, and what its travel is."""
    return " ".join([round_time(found), *round_details(found)])


def round_time(found: Round) -> str:
    """Returns a sentence on how long a round takes, and on any detectors that it leaves out."""
    words = tr("One round takes {0} hours, or {1}.")
    if len(found.unreached):
        words = tr("One round takes {0} hours, or {1}, but leaves out {2} that cannot be reached.")
    return words.format(number(found.hours), in_days(found.days), len(found.unreached))


def round_details(found: Round) -> Iterator[str]:
    """Yields sentences on a round's blocks, teams and travel."""
    if len({shift.block for shift in found.shifts}) > 1:
        yield tr("That time is for all the blocks together.")
    if found.fieldwork.routine.teams > 1 and found.shifts:
        by_team = Counter(shift.team for shift in found.shifts)
        words = tr("The days are shared among the teams ({0} used), and the busiest works {1}.")
        yield words.format(len(by_team), in_days(max(by_team.values())))
    walked, driven = (length(found.travel(mode)[0]) for mode in ("walk", "drive"))
    if found.fieldwork.roads is None:
        yield tr("A round is {0} on foot, with no roads.").format(walked)
    else:
        yield tr("A round is {0} driven and {1} on foot.").format(driven, walked)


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
            "ELEVATION gives no height for {0} of the walking, which was taken to be as hard as "
            "the rest. Check that it covers the survey, and is in metres."
        )
        warnings.append(message.format(percent(unknown / walked, 0)))
    if (hours := found.travel("walk")[1]) * _SLOWEST > walked * fieldwork.terrain.relief.level_pace:
        message = tr(
            "The slopes slow walking to {0} km/h, which is suspect. Check that ELEVATION is in "
            "metres, and that a gap in it is marked as no data and not as 0."
        )
        warnings.append(message.format(number(walked / 1000 / hours)))
    way = fieldwork.way_to_road
    if way and not way[2] and (metres := Lines([way[0]]).length) > _FAR_FROM_ROAD:
        message = tr(
            "BASE is a walk of {0} from the roads that are driven, and the vehicle waits there."
        )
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


def round_report(page: Page, found: Round, xy: Array, names: Sequence[str], crs: str) -> None:
    """Adds a round's map, how its hours are spent, and its days to `page`."""
    fieldwork, routine = found.fieldwork, found.fieldwork.routine
    ground = tr("Walking slows on slopes.")
    if not fieldwork.terrain.relief.heights.size:
        ground = tr("The ground is taken to be level: give ELEVATION to count slopes.")
    caption = [
        tr("Each day's walks and detectors have the colour of its tag."),
        ground,
        tr("Undergrowth, weather and rests are not counted."),
    ]
    if fieldwork.roads is not None and fieldwork.roads.joined:
        caption.append(
            tr("Small gaps in the roads were joined: {0}.").format(fieldwork.roads.joined)
        )
    if fieldwork.base is None:
        caption.append(tr("BASE is not given, so the way to the survey is not counted."))
    page.figure("route_map", plots.rounds.round_map(found, xy, names, crs), " ".join(caption))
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


def _frontier(hours: float, error: float, others: Sequence[tuple[float, float]]) -> Array:
    """Returns rows of hours and error, for this design and the others that none beats in both."""
    kept: list[tuple[float, float]] = []
    for other in sorted([(hours, error), *(o for o in others if abs(o[0] / hours - 1) > 0.02)]):
        if other == (hours, error) or not kept or other[1] < kept[-1][1]:
            kept.append(other)
    return np.array([row for row in kept if np.isfinite(row[1])]).reshape(-1, 2)


def one_more_day(found: Round, error: float, others: Sequence[tuple[float, float]]) -> str:
    """Returns what another field day would buy, by the hours and errors of `others`."""
    if not (found.hours and len(rows := _frontier(found.hours, error, others))):
        return ""
    then = np.interp(found.hours + found.fieldwork.routine.day_hours, *rows.T)
    if not error - then >= _WORTH_A_DAY:
        return tr("One more field day would gain next to nothing.")
    return tr("One more field day would lower the error to about {0}.").format(percent(then))


def add_trade_off(
    page: Page, found: Round, error: float, others: Sequence[tuple[float, float]]
) -> None:
    """Adds the plot of total error against field days, if there are `others` to compare with."""
    if found.hours and len(rows := _frontier(found.hours, error, others)) > 1:
        day_hours = found.fieldwork.routine.day_hours
        figure = plots.rounds.error_by_days(rows, (found.hours, error), day_hours)
        caption = tr(
            "What field time buys. Each point is a design of as many detectors, from a shorter "
            "search. To get one like it, enter its hours in FIELD_HOURS. {0}"
        )
        page.figure(
            "error_by_field_days", figure, caption.format(one_more_day(found, error, others))
        )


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
            *(shift[at] or block_label(0) for at in shown),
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
