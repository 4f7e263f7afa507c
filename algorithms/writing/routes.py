"""Writes a route and its stops."""

from __future__ import annotations

import numpy as np

from ...core.field.costs import Bill
from ...core.field.route import Route
from ...ui import compat, styles
from ..job import Job
from ..reading.frame import Frame
from ..reading.shapes import line_string
from ..reading.sites import OWN_RATE_FIELD, Points
from ..reading.storedstudy import carried_text
from ..reading.vectors import read_layer
from .appearance import Appearance
from .layouts import located_table, write_with_study
from .table import Table


def write_route(
    job: Job, frame: Frame, points: Points, route: Route, has_base: bool, bill: Bill
) -> None:
    inputs, count = job.inputs, len(route.order)
    # A lone detector still needs two vertices to make a line.
    path = frame.from_metres(route.path if len(route.path) > 1 else route.path[[0, 0]])
    columns = {"length": [route.length], "detectors": [count], "cost": [bill.total]}
    line = Table(columns, [line_string(path)], compat.LINE_STRING, frame.layer_crs)
    job.outputs.layer("OUTPUT", line, Appearance(styles.route, inputs))

    names = points.names()
    stops = located_table(frame, points.xy[route.order], [names[index] for index in route.order])
    stops.columns["stop"] = np.arange(1, count + 1)
    stops.columns["leg"] = (route.legs if has_base else np.append(0.0, route.legs))[:count]
    # The stops go on to export, which needs the study as the detectors had it.
    layer = read_layer(job, "DETECTORS")
    study = carried_text(job, layer, job.layers("DETECTORS")[0]) if job.layers("DETECTORS") else ""
    for field in filter(layer.has, [OWN_RATE_FIELD]):
        stops.columns[field] = layer.numbers(field, "DETECTORS", True)[points.rows][route.order]
    write_with_study(job, "STOPS", stops, styles.stops, study)
