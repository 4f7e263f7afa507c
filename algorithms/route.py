"""scrdesign:route"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import costs, layouts
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class PlanRoute(Algorithm):
    ID, GROUP, KIND = "route", "field", "route"

    def displayName(self) -> str:
        return tr("Plan a route")

    def shortHelpString(self) -> str:
        return tr(
            "Finds a short order in which to visit the detectors, in straight lines, and adds up "
            "what the survey will cost."
        )

    def declare(self) -> list[Any]:
        base = tr("One point: the camp or road head where each round starts.")
        returns = tr("Off: the route ends at the last detector.")
        rounds = tr("How many times the route is travelled, counting setting up and collecting.")
        detections = tr(
            "For the cost per detection. Empty: the sum of the layer's detections field."
        )
        stops = tr("The detectors, numbered in visiting order.")
        return [
            layouts.detectors(),
            make.features("BASE", tr("Base"), base, compat.POINTS),
            make.switch("RETURN", tr("Return to the start"), returns, True),
            make.integer("VISITS", tr("Visits to each detector"), rounds, 2),
            *costs.unit_costs(),
            *make.advanced(
                make.number("EXPECTED_DETECTIONS", tr("Expected detections"), detections),
                make.assume_metres(),
            ),
            make.layer_output("OUTPUT", tr("Route"), tr("One line for one round."), compat.LINES),
            make.layer_output("STOPS", tr("Stops"), stops, optional=True),
            make.report_output(),
            *make.numeric_outputs(LENGTH=tr("Length of one round (metres)"), COST=tr("Total cost")),
        ]

    def run_job(self, job: Job) -> Results:
        from ..core.errors import require_between
        from ..core.field.route import plan_route
        from ..core.reports.field import route_report, route_verdict
        from .reading import vectors
        from .reading.fieldwork import read_base, read_detections, read_unit_costs
        from .reading.sites import Points
        from .reading.storedstudy import highest_id
        from .writing.routes import write_route

        unit_costs, rounds = read_unit_costs(job), job.integer("VISITS")
        require_between("VISITS", rounds, 1)
        layer = vectors.read_layer(job, "DETECTORS")
        frame = vectors.frame_of(job, layer)
        points = Points.read(job, layer, frame)
        names = points.names(job, highest_before=highest_id(job, layer))
        base, returns = read_base(job, frame), job.switch("RETURN")
        detections = read_detections(job, points) if unit_costs.per_detection else 0.0
        route = job.compute(lambda progress: plan_route(points.xy, base, returns, progress), 0, 0.9)
        bill = unit_costs.bill(route.length, len(points.xy), rounds, detections)
        verdict = route_verdict(route, bill, rounds)
        job.conclude(verdict, lambda page: route_report(page, route, base, names, bill))
        write_route(job, frame, points, names, route, bill)
        return {"LENGTH": route.length, "COST": bill.total}
