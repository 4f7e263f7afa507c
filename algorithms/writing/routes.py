"""Writes a route and its stops."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.field.costs import Bill
from ...core.field.names import highest_number
from ...core.field.route import Route
from ...ui import compat, styles
from ..job import Job
from ..reading.frame import Frame
from ..reading.shapes import line_string
from ..reading.sites import OWN_RATE_FIELD, Points, read_is_new
from ..reading.storedstudy import carried_text, highest_id
from ..reading.vectors import read_layer
from .appearance import Appearance
from .layouts import located_table, write_detectors
from .table import Table


def write_route(
    job: Job, frame: Frame, points: Points, names: Sequence[str], route: Route, bill: Bill
) -> None:
    inputs, count = job.inputs, len(route.order)
    # A lone detector still needs two vertices to make a line.
    path = frame.from_metres(route.path if len(route.path) > 1 else route.path[[0, 0]])
    columns = {"length": [route.length], "detectors": [count], "cost": [bill.total]}
    line = Table(columns, [line_string(path)], compat.LINE_STRING, frame.layer_crs)
    job.outputs.layer("OUTPUT", line, Appearance(styles.route, inputs))

    stops = located_table(frame, points.xy[route.order], [names[index] for index in route.order])
    stops.columns["stop"] = np.arange(1, count + 1)
    stops.columns["leg"] = (route.legs if job.given("BASE") else np.append(0.0, route.legs))[:count]
    # The stops go on to export, which needs the study as the detectors had it.
    layer = read_layer(job, "DETECTORS")
    study = carried_text(job, layer, job.layers("DETECTORS")[0]) if job.layers("DETECTORS") else ""
    for field in filter(layer.has, [OWN_RATE_FIELD]):
        stops.columns[field] = layer.numbers(field, "DETECTORS", True)[points.rows][route.order]
    if layer.has("new"):
        stops.columns["new"] = read_is_new(points)[route.order]
    write_detectors(job, "STOPS", stops, study, max(highest_number(names), highest_id(job, layer)))
