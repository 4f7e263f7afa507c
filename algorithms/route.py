"""scrdesign:route"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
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
        from .host import QgisHost
        from .reading import vectors
        from .reading.options import read_options
        from .writing.routes import write_route

        frame = vectors.frame_of(job, vectors.read_layer(job, "DETECTORS"))
        options = read_options(job, frame, but=["RETURN"]) | {"returns": job.switch("RETURN")}
        route = QgisHost(job, frame).call(core.route, **options)
        job.conclude(route)
        write_route(job, frame, route)
        return route.outputs
