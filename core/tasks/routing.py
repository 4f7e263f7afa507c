"""Takes a layout to the field: `route`, and the waypoints that exports are written from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, require_between, require_whole
from ..field.costs import Bill, UnitCosts
from ..field.formats import Waypoints
from ..field.route import Route, plan_route
from ..inputs.attributes import Attributes
from ..inputs.detectors import Detectors, as_detectors, as_points
from ..reports.field import route_report, route_verdict
from ..reports.page import Page, Verdict
from ..study.assumptions import Study
from ..text import length, number, tr
from .evaluating import check_placement, evaluate
from .ground import require_metres
from .host import PYTHON, Host, task
from .result import Result
from .usage import blocks_to_export, usage_to_export

_FURTHEST_BASE = 500_000.0  # metres


@dataclass(frozen=True, eq=False, repr=False)
class PlannedRoute(Result):
    """An order in which to visit the detectors, and what the survey will cost."""

    _given: Detectors
    _route: Route
    _base: Array | None
    _visits: int
    bill: Bill
    """The cost of travel, detectors, visits and detections."""

    @property
    def order(self) -> Array:
        """The indices of the detectors as they were given, in visiting order."""
        return self._route.order

    @property
    def detectors(self) -> Detectors:
        """In visiting order, with each one's `stop` number and its `leg` from the stop before."""
        stops = self._given.take(self.order)
        legs = np.append(0.0, self._route.legs) if self._base is None else self._route.legs
        columns = {"stop": np.arange(1, len(stops) + 1), "leg": legs[: len(stops)]}
        others = stops.attributes.without(*columns).columns
        return replace(stops, attributes=Attributes({**columns, **others}))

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
        return {"LENGTH": self.length, "COST": self.cost}

    def summary(self) -> Sequence[Sequence[str]]:
        return [(tr("One round"), length(self.length)), (tr("Cost"), number(self.cost))]

    def fill(self, page: Page) -> None:
        route_report(page, self._route, self._base, self._given.given_names(), self.bill)


@task()
def route(
    study: Any = None,
    detectors: Any = None,
    *,
    base: Any = None,
    returns: bool = True,
    visits: int = 2,
    cost_per_km: float = 0.0,
    cost_per_detector: float = 0.0,
    cost_per_visit: float = 0.0,
    cost_per_detection: float = 0.0,
    expected_detections: float | None = None,
    host: Host = PYTHON,
) -> PlannedRoute:
    """Returns a short order in which to visit the detectors, in straight lines, and the cost.

    The study is needed only to predict the detections, so `route(detectors)` will usually do.

    - `base`: the point at which each round starts.
    - `returns`: whether a round ends where it began, or at the last detector.
    - `visits`: how many rounds there are, counting setting up and collecting.
    - `cost_per_…`: unit costs in any one currency.
    - `expected_detections`: by default, the sum of the detectors' `detections` field.
    """
    if detectors is None and not isinstance(study, Study):
        study, detectors = None, study
    costs = UnitCosts(cost_per_km, cost_per_detector, cost_per_visit, cost_per_detection)
    require_whole("VISITS", visits, 1)
    detectors = as_detectors(detectors, "DETECTORS", study.crs if study else "")
    require_metres(detectors.xy, detectors.crs, "DETECTORS", host)
    detectors = replace(detectors, names=detectors.unique_names(host.warn))
    if base is not None:
        points = as_points(base, "BASE", detectors.crs)
        if len(points) != 1:
            message = tr("It has {0} points. Select one of them.")
            raise InputError("BASE", message.format(len(points)))
        base = points.xy[0]
        if (away := np.hypot(*(detectors.xy - base).T).min()) > _FURTHEST_BASE:
            message = tr("BASE is {0} from the nearest detector. Check its CRS.")
            host.warn(message.format(length(away)))
    if not cost_per_detection:
        host.unused(expected_detections=expected_detections)
        expected_detections = 0.0
    elif expected_detections is None:
        expected_detections = _detections(study, detectors, host)
    require_between("EXPECTED_DETECTIONS", expected_detections, 0)
    planned = plan_route(detectors.xy, base, returns, host.progress)
    bill = costs.bill(planned.length, len(detectors), int(visits), expected_detections)
    return PlannedRoute(host.log, detectors, planned, base, int(visits), bill)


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


@task()
def waypoints_of(
    study: Study,
    detectors: Any,
    *,
    id_field: str = "",
    covariate_fields: Sequence[str] = (),
    with_route: bool = True,
    with_usage: bool = True,
    effort_field: str | None = None,
    ignore_effort: bool = False,
    occasions: int | None = None,
    host: Host = PYTHON,
) -> Waypoints:
    """Returns the detectors as every file for the field takes them, checked against their rules.

    The stops of a route come in visiting order. Other detectors keep their order, and `with_route`
    plans a route through them. `id_field` names them, and `covariate_fields` go with them.
    Their usage is as in `evaluate`, but is left out if it is not for so many `occasions`.
    Blocks are fitted to those instead, and are visited one after another.
    """
    detectors = as_detectors(detectors, "DETECTORS", study.crs)
    detectors = replace(detectors, names=detectors.unique_names(host.warn, id_field))
    check_placement(study, detectors, host)
    visiting_order = np.arange(len(detectors))
    blocks = blocks_to_export(study, detectors, host, effort_field, ignore_effort, occasions)
    numbers = np.zeros(len(detectors), np.int64) if blocks is None else blocks.number
    rows = np.arange(len(detectors))
    stops = detectors.attributes.texts("stop") if detectors.attributes.has("stop") else [""]
    if all(stop.isdecimal() for stop in stops):
        rows = np.lexsort(([int(stop) for stop in stops], numbers))
        detectors = detectors.take(rows)
    else:
        if any(stop.isdecimal() for stop in stops):
            message = tr(
                "Some points have no stop number, so the order is new. Plan the route again."
            )
            host.warn(message)
        if with_route:
            groups = (np.flatnonzero(numbers == number) for number in np.unique(numbers))
            quiet = host.progress.silent()
            visiting_order = np.concatenate(
                [group[plan_route(detectors.xy[group], progress=quiet).order] for group in groups]
            )
    usage = None
    if blocks is not None:
        usage = blocks.usage[rows]
    elif with_usage:
        usage = usage_to_export(study, detectors, host, effort_field, ignore_effort, occasions)
    table, xy = detectors.attributes, detectors.xy
    return Waypoints(
        names=detectors.given_names(),
        xy=xy,
        crs=study.crs,
        degrees=host.degrees(xy, study.crs) if study.crs else np.full(xy.shape, np.nan),
        route=visiting_order,
        covariates={field: table.texts(field, "COVARIATE_FIELDS") for field in covariate_fields},
        usage=usage,
        blocks=numbers[rows] if numbers.any() else None,
    )
