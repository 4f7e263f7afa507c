"""How a field team gets about, and the route that comes of it."""

from __future__ import annotations

from typing import Any

from ...core.text import tr
from ...ui import compat
from . import factories as make
from .factories import Definition


def ground() -> list[Definition]:
    """Returns the parameters for the base, roads, barriers and heights, and the walking speed."""
    base = tr("One point: the camp or road head where each round starts.")
    roads = tr("Lines that the team can drive along. It walks to the detectors from them.")
    barriers = tr("Polygons such as lakes, rivers and cliffs, which can be crossed only by road.")
    elevation = tr("A raster of heights in metres, so that walking is slower on slopes.")
    speed = tr(
        "On level ground, with a load and with rests. About 3 in open country, and 1 to 2 in "
        "forest. Empty: routes are straight lines, and field time is not counted."
    )
    return [
        make.features("BASE", tr("Base"), base, compat.POINTS),
        make.features("ROADS", tr("Roads to drive"), roads, compat.LINES),
        make.features("BARRIERS", tr("Barriers to walking"), barriers, compat.POLYGONS),
        make.raster("ELEVATION", tr("Elevation"), elevation),
        make.in_dialog(3.0, make.number("WALK_SPEED", tr("Walking speed (km/h)"), speed)),
    ]


def routine() -> list[Definition]:
    """Returns the parameters for driving, the working day and the teams."""
    speed_field = tr("In km/h. 0 marks a footpath, and an empty cell takes the driving speed.")
    speed = tr("On roads that have no speed of their own.")
    gap = tr("A road that ends this close to another is taken to meet it.")
    site = tr("To find the spot, and to set up, check or collect one detector.")
    day = tr("Of travel and work together.")
    night = tr("Returning each night adds the way there and back to every day.")
    nights = [tr("Camp on the way"), tr("Return to the base")]
    teams = tr("Each has a vehicle. Hours and field days are summed over the teams.")
    return [
        make.optional(parameter)
        for parameter in (
            make.field("SPEED_FIELD", tr("Field with each road's speed"), speed_field, "ROADS"),
            make.number("DRIVE_SPEED", tr("Driving speed (km/h)"), speed, 30.0),
            make.number("ROAD_GAP", tr("Widest gap in the roads to join (metres)"), gap, 25.0),
            make.number("SITE_HOURS", tr("Hours at each detector"), site, 0.5),
            make.number("DAY_HOURS", tr("Hours in a working day"), day, 8.0),
            make.choice("OVERNIGHT", tr("At night"), night, nights),
            make.integer("TEAMS", tr("Teams"), teams, 1),
        )
    ]


def route_output(name: str, optional: bool) -> Definition:
    help_text = tr("One round. With a walking speed, there is a line for each walk and drive.")
    return make.layer_output(name, tr("Route"), help_text, compat.LINES, optional)


def faults_output() -> Definition:
    help_text = tr("The roads that do not meet the rest, and the gaps that were left open.")
    made = make.layer_output(
        "ROAD_FAULTS", tr("Faults in the roads"), help_text, compat.LINES, True
    )
    made.setCreateByDefault(False)
    return made


def figures() -> list[Any]:
    return make.numeric_outputs(
        HOURS=tr("Hours of travel and work in one round"), FIELD_DAYS=tr("Field days of one round")
    )
