"""Writes a route and its stops."""

from __future__ import annotations

from ...core.field.names import highest_number
from ...core.inputs.attributes import STUDY_FIELD
from ...core.tasks.routing import PlannedRoute
from ...ui import compat, styles
from ..job import Job
from ..reading.frame import Frame
from ..reading.shapes import line_string
from ..reading.storedstudy import carried_text, highest_id
from ..reading.vectors import read_layer
from .appearance import Appearance
from .layouts import located_table, write_detectors
from .table import Table


def write_route(job: Job, frame: Frame, route: PlannedRoute) -> None:
    """The stops go on to other algorithms, so they keep the detectors' fields and their study."""
    detectors, names = route.detectors, route.detectors.given_names()
    # A lone detector still needs two vertices to make a line.
    path = frame.from_metres(route.path if len(route.path) > 1 else route.path[[0, 0]])
    columns = {"length": [route.length], "detectors": [len(detectors)], "cost": [route.cost]}
    line = Table(columns, [line_string(path)], compat.LINE_STRING, frame.layer_crs)
    job.outputs.layer("OUTPUT", line, Appearance(styles.route, job.inputs))

    stops = located_table(frame, detectors.xy, names)
    fields = detectors.attributes.without("fid", STUDY_FIELD, *stops.columns)
    for name in fields.columns:
        stops.add(name, fields.typed(name), keep_name=True)
    layer = read_layer(job, "DETECTORS")
    study = carried_text(job, layer, job.layers("DETECTORS")[0]) if job.layers("DETECTORS") else ""
    write_detectors(job, "STOPS", stops, study, max(highest_number(names), highest_id(job, layer)))
