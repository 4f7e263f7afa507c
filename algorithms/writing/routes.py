"""Writes a route and its stops."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...core.field.names import highest_number
from ...core.geometry.area import Lines, densified
from ...core.inputs.attributes import STUDY_FIELD
from ...core.tasks.designing import Placed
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

_LONGEST_REPROJECTED = 500.0  # metres. A longer step could bend into a barrier.


def write_route(job: Job, frame: Frame, route: PlannedRoute) -> None:
    """The stops go on to other algorithms, so they keep the detectors' fields and their study."""
    detectors, names = route.detectors, route.detectors.given_names()
    _write_lines(job, "OUTPUT", frame, route)
    stops = located_table(frame, detectors.xy, names)
    fields = detectors.attributes.without("fid", STUDY_FIELD, *stops.columns)
    for name in fields.columns:
        stops.add(name, fields.typed(name), keep_name=True)
    layer = read_layer(job, "DETECTORS")
    study = carried_text(job, layer, job.layers("DETECTORS")[0]) if job.layers("DETECTORS") else ""
    write_detectors(job, "STOPS", stops, study, max(highest_number(names), highest_id(job, layer)))


def write_route_of(job: Job, frame: Frame, layout: Placed) -> None:
    """Writes the route of a new layout, if it is wanted."""
    if job.outputs.wanted("ROUTE") or job.outputs.wanted("ROAD_FAULTS"):
        _write_lines(job, "ROUTE", frame, layout.route)


def _write_lines(job: Job, name: str, frame: Frame, route: PlannedRoute) -> None:
    """Writes the route as the output `name`, and any faults in its roads as ROAD_FAULTS."""
    rows = route.legs
    blocks = sorted({row.get("block", 0) for row in rows})
    style = partial(
        styles.legs if route.round else styles.route, blocks=blocks if len(blocks) > 1 else ()
    )
    table = _lines(frame, {field: [row[field] for row in rows] for field in rows[0]})
    job.outputs.layer(name, table, Appearance(style, job.inputs))
    loose, gaps = route.round.road_faults if route.round else ([], np.empty(0))
    paths = [*loose, *gaps]
    faults = {
        "fault": np.array(["loose"] * len(loose) + ["gap"] * len(gaps), str),
        "length": np.array([Lines([path]).length for path in paths]),
        "path": paths,
    }
    job.outputs.layer("ROAD_FAULTS", _lines(frame, faults), Appearance(styles.road_faults))


def _lines(frame: Frame, columns: dict[str, Any]) -> Table:
    """Returns a table whose lines are the column `path`, which is in the working plane."""
    paths = columns.pop("path")
    if "mode" in columns and frame.is_located and frame.crs != frame.layer_crs:
        paths = [densified(path, _LONGEST_REPROJECTED) for path in paths]
    # A lone detector still needs two vertices to make a line.
    lines = [
        line_string(frame.from_metres(path if len(path) > 1 else path[[0, 0]])) for path in paths
    ]
    return Table(columns, lines, compat.LINE_STRING, frame.layer_crs)
