"""Reads back the lines that a run wrote as its route.

It is not in `reading`, which may not import `core.field`.
"""

from __future__ import annotations

import numpy as np

from ..core.errors import InputError
from ..core.field.outings import DRIVE, WALK, RouteLine
from ..core.text import tr
from .job import Job
from .reading import vectors
from .reading.frame import Frame


def read_route(job: Job, frame: Frame) -> list[RouteLine]:
    """Returns the lines of ROUTE in order, or else those of the detectors' own route, or none."""
    if job.given("ROUTE"):
        return _lines(vectors.read_layer(job, "ROUTE"), frame)
    if "ROUTE" not in job.snapshot.sources:
        return []
    ((name, layer),) = vectors.read_layers(job, "ROUTE")
    try:
        lines = _lines(layer, frame)
    except InputError:
        job.warn(tr("The route “{0}” cannot be read, and is left out. Plan it again.").format(name))
        return []
    job.info(tr("The route is that of “{0}”.").format(name))
    return lines


def _lines(layer: vectors.Layer, frame: Frame) -> list[RouteLine]:
    table, shapes = layer.attributes, layer.shapes(vectors.LINE)
    is_timed = all(map(table.has, ("leg", "mode", "ends_at", "day")))
    if not (is_timed or table.has("detectors")):
        message = tr(
            "These lines are not a planned route. Choose the route from Design a survey or Plan a "
            "route. To show other lines on the maps, give them as BACKGROUND."
        )
        raise InputError("ROUTE", message)
    legs, blocks, teams, days, hours, counts = (
        table.numbers(name, "ROUTE") if table.has(name) else np.zeros(len(layer.rows))
        for name in ("leg", "block", "team", "day", "hours", "detectors")
    )
    modes, ends = (table.texts(name) if is_timed else [] for name in ("mode", "ends_at"))
    lines = []
    for row, (path,) in sorted(shapes, key=lambda shape: legs[shape[0]]):
        line = RouteLine(frame.to_metres(path, layer.crs, "ROUTE"), block=int(blocks[row]))
        if is_timed:
            mode = DRIVE if modes[row] == DRIVE else WALK
            line = line._replace(mode=mode, ends_at=ends[row], hours=hours[row])
        lines.append(
            line._replace(team=int(teams[row]), day=int(days[row]), detectors=int(counts[row]))
        )
    return lines
