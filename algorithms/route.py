"""scrdesign:route"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import costs, layouts, travel
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class PlanRoute(Algorithm):
    ID, GROUP, KIND = "route", "field", "route"

    def displayName(self) -> str:
        return tr("Plan a route")

    def shortHelpString(self) -> str:
        return tr(
            "Finds a quick round of the detectors, driving along your roads and walking round "
            "barriers and over hills. It cuts the round into working days, and adds up what the "
            "survey will cost.\nWithout a walking speed, the route is in straight lines."
        )

    def declare(self) -> list[Any]:
        returns = tr("Off: the route ends at the last detector, or at the vehicle after it.")
        rounds = tr("How many times the route is travelled, counting setting up and collecting.")
        detections = tr(
            "For the cost per detection. Empty: the sum of the layer's detections field."
        )
        no_go = tr("Polygons that the team must go round. Empty: those of the design.")
        stops = tr("The detectors, numbered in visiting order.")
        return [
            layouts.detectors(),
            *travel.ground(),
            make.switch("RETURN", tr("Return to the start"), returns, True),
            make.integer("VISITS", tr("Visits to each detector"), rounds, 2),
            *costs.unit_costs(),
            *make.advanced(
                make.features("EXCLUDE", tr("No-go areas"), no_go, compat.POLYGONS),
                *travel.routine(),
                make.number("EXPECTED_DETECTIONS", tr("Expected detections"), detections),
                make.assume_metres(),
            ),
            travel.route_output("OUTPUT", optional=False),
            make.layer_output("STOPS", tr("Stops"), stops, optional=True),
            travel.faults_output(),
            make.report_output(),
            *make.numeric_outputs(LENGTH=tr("Length of one round (metres)"), COST=tr("Total cost")),
            *travel.figures(),
        ]

    def run_job(self, job: Job) -> Results:
        from .host import QgisHost
        from .reading import vectors
        from .reading.options import read_options
        from .reading.storedstudy import stored_placement
        from .writing.routes import write_route

        frame = vectors.frame_of(job, vectors.read_layer(job, "DETECTORS"))
        options = read_options(job, frame, but=["RETURN"]) | {"returns": job.switch("RETURN")}
        if job.given("WALK_SPEED") and not job.given("EXCLUDE"):
            rules = stored_placement(job, "DETECTORS", frame)
            options["exclude"] = rules and rules.excluded
        route = QgisHost(job, frame).call(core.route, **options)
        job.conclude(route)
        write_route(job, frame, route)
        return route.outputs
