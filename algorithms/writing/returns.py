"""Writes what became of each site of a plan."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.reports.returns import ReturnView
from ...ui import changestyles
from ..job import Job
from ..reading.frame import Frame
from .appearance import Appearance
from .table import Table


def write_changes(job: Job, frame: Frame, view: ReturnView) -> None:
    """Writes CHANGES: a point for every site, where it stands or else where it was planned."""
    sites = view.sites
    planned = np.array([site.planned_xy for site in sites])
    was_planned = np.isfinite(planned).all(axis=1)
    planned[was_planned] = frame.from_metres(planned[was_planned])
    columns = {
        "id": [site.name for site in sites],
        "status": [site.status.value for site in sites],
        "moved_m": np.round([site.shift for site in sites], 1),
        "planned_x": planned[:, 0],
        "planned_y": planned[:, 1],
        "start": [site.dates[0] for site in sites],
        "end": [site.dates[1] for site in sites],
        "effort": view.usage.sum(axis=1),
        "record": [site.record.name if site.record else "" for site in sites],
        "matched_by": [site.matched_by for site in sites],
        "notes": [site.record.words if site.record else "" for site in sites],
        # The detectors' own layer names the rest.
        "label": [site.name * (not site.gives_data) for site in sites],
    }
    xy = frame.from_metres(np.array([site.xy for site in sites]))
    labels = {status.value: f"{status.label} ({count})" for status, count in view.counts.items()}
    style = partial(changestyles.changes, labels=labels)
    table = Table.of_points(columns, xy, frame.layer_crs)
    job.outputs.layer("CHANGES", table, Appearance(style, job.inputs))
