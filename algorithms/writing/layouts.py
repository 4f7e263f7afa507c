"""Writes an assessed layout: its detectors, its rasters and its study."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.geometry.lattice import Lattice
from ...core.inputs.attributes import STUDY_FIELD
from ...core.inputs.blockfields import BLOCK_FIELDS
from ...core.inputs.schedules import schedule_columns
from ...core.model.landscape import Landscape
from ...core.study.assumptions import Placement, Study
from ...core.study.storage import study_text
from ...core.survey.records import Operation
from ...core.tasks.evaluating import Evaluation
from ...core.tasks.ground import station_fields
from ...core.text import tr
from ...ui import editing, styles
from ..job import Job
from ..reading.frame import Frame
from ..reading.rasters import LayerRaster
from ..reading.snapshot import STUDY_PROPERTY
from .appearance import Appearance
from .table import Table

_SHORT_TEXT = (".shp", ".csv", ".xlsx", ".ods", ".gpx", ".kml", ".tab", ".mif", ".dxf")
_STUDY_BYTES = 4_000_000  # A study with a very detailed boundary is not held by every feature.


def located_table(frame: Frame, xy: Array, ids: Sequence[Any] | None = None) -> Table:
    """Returns points with an id, x and y in the layer's CRS, and latitude and longitude."""
    in_layer_crs, degrees = frame.from_metres(xy), frame.degrees(xy)
    if ids is not None and all(str(i).isdecimal() and str(int(i))[:9] == str(i) for i in ids):
        ids = [int(i) for i in ids]
    columns = {
        "id": np.arange(1, len(xy) + 1) if ids is None else ids,
        "x": in_layer_crs[:, 0],
        "y": in_layer_crs[:, 1],
        "latitude": degrees[:, 1],
        "longitude": degrees[:, 0],
    }
    return Table.of_points(columns, in_layer_crs, frame.layer_crs)


def write_cells(
    job: Job, name: str, frame: Frame, landscape: Landscape, bands: dict[str, Array], style: Any
) -> None:
    """Writes values of the mask's cells, as a raster in the working CRS."""
    if job.outputs.wanted(name):
        lattice = Lattice.around_cells(landscape.xy, landscape.cell_size)
        images = {label: lattice.paint(landscape.xy, values) for label, values in bands.items()}
        crs = frame.crs if frame.is_located else frame.layer_crs
        job.outputs.raster(name, lattice, images, crs, Appearance(style, job.inputs))


def write_coverage(job: Job, frame: Frame, layout: Evaluation) -> None:
    """Writes the chance of detection, with a band for each group of animals, the hardest first."""
    bands = {
        group.model.name or tr("Detection probability"): group.counts.coverage
        for group in sorted(layout.alternatives, key=lambda group: group is not layout.worst)
    }
    write_cells(job, "COVERAGE", frame, layout.landscape, bands, styles.coverage)


def write_study(job: Job, study: Study) -> None:
    """Writes STUDY_FILE, if it is wanted."""
    if job.outputs.wanted("STUDY_FILE"):
        job.outputs.text("STUDY_FILE", study_text(study, job.outputs.folder_of("STUDY_FILE")))


def write_detectors(
    job: Job, name: str, table: Table, study: str, highest_id: int, computed: Sequence[str] = ()
) -> None:
    """Writes a layer of detectors that carries the text of its `study`, and can be edited.

    The features hold the study as well as the layer, since Save As keeps only those. The
    `computed` fields are read-only, as is the position.
    """
    some_fixed = any(value == 0 for value in table.columns.get("new", ()))
    has_stops = "stop" in table.columns
    numbers = table.columns["block"] if set(BLOCK_FIELDS) <= set(table.columns) else ()
    blocks = sorted({int(float(number)) for number in numbers if str(number)[:1].isdecimal()} - {0})

    def style(layer: Any) -> None:
        styles.detectors(layer, some_fixed, blocks)
        editing.hide_field(layer, STUDY_FIELD)
        editing.prepare_for_edits(layer, highest_id)
        editing.lock_fields(layer, computed)
        if has_stops:
            editing.mark_round(layer)

    if study and not job.outputs.destination(name).lower().endswith(_SHORT_TEXT):
        rows = len(table.geometries)
        step = max(1, min(rows * len(study) // _STUDY_BYTES, rows // 3))
        table.columns[STUDY_FIELD] = ["" if row % step else study for row in range(rows)]
    properties = {STUDY_PROPERTY: study} if study else {}
    job.outputs.layer(name, table, Appearance(style, job.inputs, properties))


def layout_table(job: Job, frame: Frame, layout: Evaluation) -> tuple[Table, list[str]]:
    """Returns a layout's detectors, and the names of the fields that the evaluation filled in."""
    study, detectors = layout.study, layout.detectors
    table = located_table(frame, detectors.xy, detectors.names)
    if not frame.is_located and not frame.layer_crs.isValid():
        table.columns["local_grid"] = np.ones(len(detectors), int)
    table.columns = table.columns | dict(detectors.attributes.columns) | table.columns
    table.columns["worth"] = job.compute(lambda _: layout.worth)
    if detectors.usage is not None:
        table.columns |= schedule_columns(Operation(usage=detectors.usage))
    files = [term.raster for term in (*study.density_covariates, *study.detection_covariates)]
    distinct = {(file.name, file.source): file for file in (*files, study.land_cover) if file}
    reserved = STUDY_FIELD, "effort", "usage", "operation", *station_fields(study)
    before = len(table.columns)
    for file in distinct.values():
        values = LayerRaster(job, frame, "DENSITY_RASTERS", file).at(detectors.xy)
        table.add(file.name, values, reserved)
    return table, ["lambda0", "detections", "worth", *list(table.columns)[before:]]


def write_layout(job: Job, frame: Frame, layout: Evaluation) -> None:
    """Writes every output of a run that ends in one layout, but its report."""
    study, detectors, landscape = layout.study, layout.detectors, layout.landscape
    write_coverage(job, frame, layout)
    if job.outputs.wanted("REPRESENTATION"):
        ratio = np.where(landscape.inside, layout.assessment.weight_ratio, np.nan)
        write_cells(job, "REPRESENTATION", frame, landscape, {tr("Weight"): ratio}, styles.weight)

    write_study(job, study)
    if not job.outputs.wanted("OUTPUT"):
        return
    table, computed = layout_table(job, frame, layout)
    rules = detectors.placement or Placement()
    text = study_text(replace(study, placement=rules), job.outputs.folder_of("OUTPUT"), None)
    write_detectors(job, "OUTPUT", table, text, rules.highest_id, computed)
