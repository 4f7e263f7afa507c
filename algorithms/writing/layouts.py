"""Writes an assessed layout: detectors, coverage and figures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.assessment.assess import Assessment
from ...core.assessment.guesses import ErrorRange
from ...core.field.names import highest_number
from ...core.field.rules import SLACK
from ...core.geometry.lattice import Lattice
from ...core.model.landscape import Landscape
from ...core.model.parameters import Model
from ...core.reports.layout import LayoutView
from ...core.study.assumptions import Placement, Study
from ...core.study.storage import study_text
from ...core.survey.identities import sex_of
from ...core.text import tr
from ...ui import editing, styles
from ..job import Job
from ..reading.frame import Frame
from ..reading.rasters import LayerRaster
from ..reading.sites import OWN_RATE_FIELD, Points, site_fields
from ..reading.snapshot import STUDY_FIELD, STUDY_PROPERTY
from ..reading.study import StudyArea
from .appearance import Appearance
from .table import Table

_SHORT_TEXT = (".shp", ".csv", ".xlsx", ".ods", ".gpx", ".kml", ".tab", ".mif", ".dxf")
_STUDY_BYTES = 4_000_000  # A study with a very detailed boundary is not held by every feature.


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


def error_figures(total_error: float, likely: ErrorRange) -> dict[str, float]:
    return {
        "TOTAL_ERROR": total_error,
        "ERROR_LOW": likely.low,
        "ERROR_HIGH": likely.high,
        "TARGET_CHANCE": likely.chance_of_good,
    }


def by_sex(stem: str, model: Model, values: Sequence[float]) -> dict[str, Any]:
    """From a value for each class. Empty unless just one is named for that sex."""
    sexes = [sex_of(own.name) for own in model.classes]
    found = {sex: value for sex, value in zip(sexes, values) if sexes.count(sex) == 1}
    return {f"{stem}_FEMALE": found.get(0), f"{stem}_MALE": found.get(1)}


def figures_of(assessment: Assessment) -> dict[str, float]:
    counts, precision = assessment.worst.counts, assessment.worst.precision
    return {
        "CV": precision.cv,
        **by_sex("CV", assessment.worst.model, precision.by_class),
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
        **error_figures(precision.total_error, assessment.error_range),
    }


def cell_columns(area: StudyArea) -> dict[str, Array]:
    """Each cell's covariates, and the share of it that each land cover has."""
    landscape, covariates = area.landscape, area.landscape.density_covariates
    pieces, cover = landscape.pieces, landscape.land_cover
    columns = dict(zip(covariates.unique_names, covariates.values.T)) if covariates else {}
    if cover is not None:
        columns |= {f"class_{name}": cover.labels == at for at, name in enumerate(cover.names)}
        densities = np.array([own.density for own in area.study.cover_classes])
        columns |= {"relative": densities[cover.labels]} if np.ptp(densities) else {}
    return {name: pieces.summed(values * pieces.share) for name, values in columns.items()}


def write_cells(
    job: Job, name: str, frame: Frame, landscape: Landscape, bands: dict[str, Array], style: Any
) -> None:
    """Values of the mask's cells, as a raster in the working CRS."""
    if job.outputs.wanted(name):
        lattice = Lattice.round_cells(landscape.xy, landscape.cell_size)
        images = {label: lattice.paint(landscape.xy, values) for label, values in bands.items()}
        crs = frame.crs if frame.is_located else frame.layer_crs
        job.outputs.raster(name, lattice, images, crs, Appearance(style, job.inputs))


def write_coverage(job: Job, frame: Frame, assessment: Assessment) -> None:
    bands = {
        own.model.name or tr("Detection probability"): own.counts.coverage
        for own in sorted(assessment.alternatives, key=lambda own: own is not assessment.worst)
    }
    write_cells(job, "COVERAGE", frame, assessment.landscape, bands, styles.coverage)


def write_study(job: Job, study: Study) -> None:
    if job.outputs.wanted("STUDY_FILE"):
        study = replace(study, placement=None)
        job.outputs.text("STUDY_FILE", study_text(study, job.outputs.folder_of("STUDY_FILE")))


def write_detectors(job: Job, name: str, table: Table, study: str, highest_id: int) -> None:
    """The features hold the study as well as the layer, since Save As keeps only those."""
    some_fixed = not np.all(table.columns.get("new", 1))

    def style(layer: Any) -> None:
        styles.detectors(layer, some_fixed)
        editing.hide_field(layer, STUDY_FIELD)
        editing.prepare_for_edits(layer, highest_id)

    if study and not job.outputs.destination(name).lower().endswith(_SHORT_TEXT):
        rows = len(table.geometries)
        step = max(1, min(rows * len(study) // _STUDY_BYTES, rows // 3))
        table.columns[STUDY_FIELD] = ["" if row % step else study for row in range(rows)]
    properties = {STUDY_PROPERTY: study} if study else {}
    job.outputs.layer(name, table, Appearance(style, job.inputs, properties))


def _site_columns(study: Study, sources: Sequence[Points]) -> Iterator[tuple[str, list[str]]]:
    for field in site_fields(study):
        has = [bool(points.layer and points.layer.has(field)) for points in sources]
        if any(has):
            parts = (p.texts(field, "") if on else [""] * len(p.xy) for p, on in zip(sources, has))
            yield field, [text for part in parts for text in part]


def write_layout(
    job: Job,
    area: StudyArea,
    view: LayoutView,
    sources: Sequence[Points] = (),
    extra: dict[str, Any] | None = None,
) -> dict[str, float]:
    """`sources` are the detectors as they were read: any that are fixed, then the rest."""
    assessment, frame, study = view.assessment, area.frame, area.study
    landscape, detectors, worst = assessment.landscape, assessment.detectors, assessment.worst
    write_coverage(job, frame, assessment)
    if job.outputs.wanted("REPRESENTATION"):
        ratio = np.where(landscape.inside, assessment.weight_ratio, np.nan)
        write_cells(job, "REPRESENTATION", frame, landscape, {tr("Weight"): ratio}, styles.weight)

    table = located_table(frame, detectors.xy, view.names)
    table.columns["new"] = np.arange(len(detectors)) >= view.fixed
    table.columns["lambda0"] = landscape.heights(worst.model, detectors)
    table.columns["detections"] = assessment.detections
    if detectors.lambda0 is not None:
        table.columns[OWN_RATE_FIELD] = detectors.lambda0
    if not frame.is_located and not frame.layer_crs.isValid():
        table.columns["local_grid"] = np.ones(len(detectors), int)
    table.columns.update(extra or {})
    for field, texts in _site_columns(study, sources):
        table.columns.setdefault(field, texts)
    files = [own.raster for own in (*study.density_covariates, *study.detection_covariates)]
    for file in {(f.name, f.source): f for f in filter(None, [*files, study.land_cover])}.values():
        values = LayerRaster(job, frame, "DENSITY_RASTERS", file).at(detectors.xy)
        table.add(file.name, values, reserved=[STUDY_FIELD, *map(str.lower, site_fields(study))])
    rules = study.placement or Placement()
    if not rules.highest_id and study.region is not None:
        placed = detectors.xy[table.columns["new"]]
        rules = replace(rules, may_leave_region=not study.region.covers(placed, SLACK).all())
    highest, error = max(rules.highest_id, highest_number(view.names), 1), assessment.total_error
    rules = replace(rules, highest_id=highest, total_error=error if np.isfinite(error) else None)
    text = study_text(replace(study, placement=rules), job.outputs.folder_of("OUTPUT"), None)
    write_detectors(job, "OUTPUT", table, text, highest)
    write_study(job, study)
    return figures_of(assessment)
