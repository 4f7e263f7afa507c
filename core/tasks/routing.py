"""`route`: the order in which to visit a layout, and what that costs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..choices import Overnight
from ..errors import InputError, require_between, require_whole
from ..field.costs import Bill, UnitCosts
from ..field.route import Routes, plan_routes
from ..geometry.features import as_polygons
from ..inputs.attributes import Attributes
from ..inputs.blockfields import read_blocks
from ..inputs.detectors import Detectors, as_detectors
from ..reports.field import cost_report, route_report, route_verdict
from ..reports.page import Page, Verdict
from ..reports.rounds import round_report, round_warnings
from ..study.assumptions import Study
from ..text import length, number, tr
from ..travel.network import Stretch
from ..travel.rounds import CAMP, HOME, VEHICLE, Leg, Round, Shift, plan_round
from .candidates import grouped_options
from .evaluating import evaluate
from .ground import require_metres
from .host import PYTHON, Host, task
from .result import Result
from .travelling import Travel

_OF_A_TIMED_ROUTE = ("leg_hours", "day", "team")


@dataclass(frozen=True, eq=False, repr=False)
class PlannedRoute(Result):
    """An order in which to visit the detectors, and what the survey will cost."""

    _given: Detectors
    _route: Routes | Round
    _visits: int
    bill: Bill
    """The cost of travel, detectors, visits, detections and field days."""

    @property
    def order(self) -> Array:
        """The indices of the detectors as they were given, in visiting order."""
        return self._route.order

    @property
    def detectors(self) -> Detectors:
        """In visiting order, with each one's `stop` number and its `leg` from the stop before.

        Over real ground they also have `leg_hours`, the `day` and any `team`.
        """
        stops, columns = self._given.take(self.order), stop_columns(self._route)
        stale = _OF_A_TIMED_ROUTE if all(map(stops.attributes.has, ("stop", "day"))) else ()
        others = stops.attributes.without(*columns, *stale).columns
        return replace(stops, attributes=Attributes({**columns, **others}))

    @property
    def round(self) -> Round | None:
        """The detail of a route over real ground; None for one in straight lines."""
        return self._route if isinstance(self._route, Round) else None

    @property
    def hours(self) -> float | None:
        """Of travel and work in one round, summed over teams and blocks."""
        return self.round.hours if self.round else None

    @property
    def field_days(self) -> int | None:
        """The working days of one round, summed likewise."""
        return self.round.days if self.round else None

    @property
    def legs(self) -> list[dict[str, Any]]:
        """The rows of the toolbox's layer, each with its `path`.

        Over real ground there is one for each walk and drive, and otherwise one for each block.
        """
        if isinstance(self._route, Round):
            return _leg_rows(self._route, self._given)
        rows = []
        for block, part in self._route.by_block.items():
            share = len(part.order) / len(self._given)
            row = {"length": part.length, "detectors": len(part.order), "cost": share * self.cost}
            rows.append(row | ({} if block is None else {"block": block}) | {"path": part.path})
        return rows

    @property
    def path(self) -> Array:
        """Every vertex of one round, with the base and the way back."""
        return self._route.path

    @property
    def length(self) -> float:
        """Of one round, in metres."""
        return self._route.length

    @property
    def cost(self) -> float:
        """Of the whole survey."""
        return self.bill.total

    @property
    def verdict(self) -> Verdict:
        return route_verdict(self._route, self.bill, self._visits)

    @property
    def outputs(self) -> dict[str, Any]:
        return {"LENGTH": self.length, "COST": self.cost} | time_outputs(self.round)

    def summary(self) -> Sequence[Sequence[str]]:
        return [(tr("One round"), length(self.length)), (tr("Cost"), number(self.cost))]

    def fill(self, page: Page) -> None:
        names = self._given.given_names()
        if isinstance(self._route, Round):
            round_report(page, self._route, self._given.xy, names, self._given.crs)
        else:
            route_report(page, self._route, self._given.xy, names, self._given.crs)
        cost_report(page, self.bill)


def time_outputs(found: Round | None) -> dict[str, Any]:
    """Returns the toolbox's figures for a round over real ground, which are None without one."""
    return {"HOURS": found and found.hours, "FIELD_DAYS": found and found.days}


def stop_columns(route: Routes | Round) -> dict[str, Array]:
    """Returns the fields that a route gives its detectors, in visiting order."""
    if isinstance(route, Routes):
        return {"stop": np.arange(1, len(route.order) + 1), "leg": route.approaches}
    columns: dict[str, Any] = {
        "leg": [float(visit.metres) for visit in route.visits],
        "leg_hours": [float(visit.hours) for visit in route.visits],
        "day": [visit.shift.day for visit in route.visits],
    }
    if route.fieldwork.routine.teams > 1:
        columns["team"] = [visit.shift.team for visit in route.visits]
    missed = [np.nan] * len(route.unreached)
    # Those that cannot be reached come last, so that the others keep their order in the field.
    filled = {name: np.array([*values, *missed]) for name, values in columns.items()}
    return {"stop": np.arange(1, len(route.order) + 1), **filled}


def _leg_rows(found: Round, detectors: Detectors) -> list[dict[str, Any]]:
    names = detectors.given_names()
    at_rest = Leg(Stretch("walk", detectors.xy[:1], np.zeros(1)), Shift(1, 1, 1), 0)
    home = tr("start") if found.fieldwork.base is None else tr("base")
    places = {HOME: home, VEHICLE: tr("vehicle"), CAMP: tr("camp")}
    return [
        {
            "leg": number,
            "mode": leg.stretch.mode,
            "ends_at": places[leg.end] if leg.end in places else names[leg.end],
            "length": leg.stretch.length,
            "hours": leg.stretch.hours,
            **leg.shift._asdict(),
            "path": leg.stretch.path,
        }
        for number, leg in enumerate(found.legs or [at_rest], 1)
    ]


@task()
def route(
    study: Any = None,
    detectors: Any = None,
    *,
    returns: bool = True,
    visits: int = 2,
    cost_per_km: float = 0.0,
    cost_per_detector: float = 0.0,
    cost_per_visit: float = 0.0,
    cost_per_detection: float = 0.0,
    cost_per_day: float = 0.0,
    expected_detections: float | None = None,
    exclude: Any = None,
    host: Host = PYTHON,
    **options: Any,
) -> PlannedRoute:
    """Returns a short order in which to visit the detectors, and the cost.

    The study is needed only to predict the detections, so `route(detectors)` will usually do.

    - `returns`: whether a round ends where it began, or at the last detector.
    - `visits`: how many rounds there are, counting setting up and collecting.
    - `cost_per_…`: unit costs in any one currency.
    - `expected_detections`: by default, the sum of the detectors' `detections` field.
    - `exclude`: no-go areas to go round; by default, those of the detectors' design.
    - the options of `Travel`, such as `base`, `roads` and `elevation`. With `walk_speed` the route
      follows the ground and is cut into days; without, it is in straight lines.

    For example, `route(design, base=(0, 0), roads="roads.gpkg", walk_speed=3)`.
    """
    if detectors is None and not isinstance(study, Study):
        study, detectors = None, study
    (travel,) = grouped_options(options, Travel)
    costs = UnitCosts(
        cost_per_km, cost_per_detector, cost_per_visit, cost_per_detection, cost_per_day
    )
    require_whole("VISITS", visits, 1)
    detectors = as_detectors(detectors, "DETECTORS", study.crs if study else "")
    require_metres(detectors.xy, detectors.crs, "DETECTORS", host)
    detectors = replace(detectors, names=detectors.unique_names(host.warn))
    if not cost_per_detection:
        host.unused(expected_detections=expected_detections)
        expected_detections = 0.0
    elif expected_detections is None:
        expected_detections = _detections(study, detectors, host)
    require_between("EXPECTED_DETECTIONS", expected_detections, 0)
    xy, crs = detectors.xy, detectors.crs
    no_go = as_polygons(exclude, crs, "EXCLUDE")
    if no_go is None and detectors.placement is not None:
        no_go = detectors.placement.excluded
    travel.warn_if_straight(host, "base", exclude=exclude, cost_per_day=cost_per_day or None)
    fieldwork = travel.fieldwork(xy, no_go, crs, host)
    if fieldwork and not returns and fieldwork.routine.overnight == Overnight.BASE:
        message = tr("A team that sleeps at the base must return to it. Tick this, or camp.")
        raise InputError("RETURN", message)
    blocks = read_blocks(detectors, host.warn)
    numbers = None if blocks is None else blocks.number
    planned: Routes | Round
    if fieldwork is None:
        base = travel.base_in(crs, xy, host)
        planned, days = plan_routes(xy, numbers, base, returns, host.progress), 0
    else:
        planned = plan_round(fieldwork, xy, numbers, returns, host.progress)
        days = planned.days
        host.caution(*round_warnings(planned, detectors.given_names()))
        if not planned.visits:
            message = tr(
                "No detector can be reached. Check BARRIERS and the no-go areas, or give ROADS "
                "that cross them."
            )
            raise InputError("DETECTORS", message)
    bill = costs.bill(planned.length, len(detectors), int(visits), expected_detections, days)
    if blocks is not None:  # A detector that is moved is bought only once.
        bill = bill._replace(detectors=cost_per_detector * (blocks.moving + blocks.staying))
    return PlannedRoute(host.log, detectors, planned, int(visits), bill)


def _detections(study: Study | None, detectors: Detectors, host: Host) -> float:
    parameter, table = "EXPECTED_DETECTIONS", detectors.attributes
    if study is not None:
        return float(evaluate(study, detectors, with_error_range=False, host=host).detections.sum())
    if not table.has("detections"):
        message = tr("The detectors have no detections field. Enter E(n) + E(r) from their report.")
        raise InputError(parameter, message)
    if not all(table.texts("detections")):
        message = tr("Some detectors were added by hand. Run Evaluate a layout first, or give it.")
        raise InputError(parameter, message)
    return float(table.numbers("detections", parameter).sum())
