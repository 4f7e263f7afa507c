"""Writes an assessed layout: detectors, coverage and figures."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.assessment.assess import Assessment
from ...core.geometry.lattice import Lattice
from ...core.model.landscape import Landscape
from ...core.text import tr
from ...ui import styles
from ...ui.reports.figures import verdict
from .. import settings
from ..job import Job
from ..reading import rasters
from ..reading.frame import Frame
from ..reading.record import describe_inputs
from ..reading.study import Study
from .appearance import Appearance
from .table import Table


def located_table(frame: Frame, xy: Array, ids: Sequence[Any] | None = None) -> Table:
    """Points with an id, their coordinates in the layer's CRS, and latitude and longitude."""
    own, degrees = frame.from_metres(xy), frame.degrees(xy)
    if ids is not None and all(str(i).isdecimal() and str(int(i))[:9] == str(i) for i in ids):
        ids = [int(i) for i in ids]
    columns = {
        "id": np.arange(1, len(xy) + 1) if ids is None else ids,
        "x": own[:, 0],
        "y": own[:, 1],
        "latitude": degrees[:, 1],
        "longitude": degrees[:, 0],
    }
    return Table.of_points(columns, own, frame.layer_crs)


def figures_of(assessment: Assessment) -> dict[str, float]:
    counts, precision = assessment.worst.counts, assessment.worst.precision
    return {
        "CV": precision.cv,
        "CV_SIGMA": precision.cv_sigma,
        "CV_ESA": precision.cv_area,
        "EN": counts.n,
        "ER": counts.r,
        "EM": counts.m,
        "EN2": counts.n2,
        "P_BAR": counts.p_bar,
        "P_BAR_M": counts.p_bar_m,
        "ESA": counts.area / 1e6,
        "CV_RULE": counts.cv_rule,
        "IMBALANCE": assessment.imbalance,
    }


def write_cells(
    job: Job, name: str, frame: Frame, landscape: Landscape, bands: dict[str, Array], style: Any
) -> None:
    """Values of the mask's cells, as a raster in the working CRS."""
    if job.outputs.wanted(name):
        lattice = Lattice.round_cells(landscape.xy, landscape.cell_size)
        images = {label: lattice.paint(landscape.xy, values) for label, values in bands.items()}
        crs = frame.crs if frame.is_located else frame.layer_crs
        job.outputs.raster(name, lattice, images, crs, Appearance(style, describe_inputs(job)))


def write_layout(
    job: Job,
    study: Study,
    assessment: Assessment,
    ids: Sequence[Any] | None = None,
    fixed: int = 0,
    extra: dict[str, Any] | None = None,
) -> dict[str, float]:
    """With several groups, detections are summed; the rest is for the hardest group."""
    landscape, detectors, worst = assessment.landscape, assessment.detectors, assessment.worst
    frame = study.place.frame
    groups = sorted(assessment.groups, key=lambda group: group is not worst)
    bands = {
        group.model.name or tr("Detection probability"): group.counts.coverage for group in groups
    }
    write_cells(job, "COVERAGE", frame, landscape, bands, styles.coverage)

    table = located_table(frame, detectors.xy, ids)
    table.columns["new"] = np.arange(len(detectors)) >= fixed
    table.columns["lambda0"] = landscape.heights(worst.model, detectors)
    table.columns["detections"] = sum(group.counts.detections for group in groups)
    if detectors.lambda0 is not None:
        table.columns[settings.OWN_RATE_FIELD] = detectors.lambda0
    table.columns.update(extra or {})
    covariates = job.rasters("DENSITY_RASTERS") + job.rasters("DETECTION_RASTERS")
    for raster in {(r.name, r.provider.dataSourceUri()): r for r in covariates}.values():
        table.add(raster.name, rasters.sample(raster, frame, detectors.xy, job.progress))
    style = partial(styles.detectors, some_fixed=fixed > 0)
    stored = {settings.PROPERTY: settings.settings_of(job, study)}
    job.outputs.layer("OUTPUT", table, Appearance(style, describe_inputs(job), stored))
    job.info(" ".join(verdict(assessment)))
    return figures_of(assessment)
