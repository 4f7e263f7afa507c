"""Writes an assessed layout: detectors, coverage and figures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Array
from ...core.assessment.assess import Assessment
from ...core.assessment.guesses import ErrorRange
from ...core.geometry.lattice import Lattice
from ...core.model.landscape import Landscape
from ...core.study.assumptions import Study
from ...core.study.storage import study_text
from ...core.text import tr
from ...ui import styles
from ...ui.reports.figures import verdict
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


def write_study(job: Job, study: Study) -> None:
    if job.outputs.wanted("STUDY_FILE"):
        job.outputs.text("STUDY_FILE", study_text(study, job.outputs.folder_of("STUDY_FILE")))


def write_with_study(job: Job, name: str, table: Table, style: Any, study: str) -> None:
    """The features hold it as well as the layer, since Save As keeps only those."""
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
    assessment: Assessment,
    ids: Sequence[Any] | None = None,
    sources: Sequence[Points] = (),
    extra: dict[str, Any] | None = None,
) -> dict[str, float]:
    """`sources` are the detectors as they were read: any that are fixed, then the rest."""
    landscape, detectors, worst = assessment.landscape, assessment.detectors, assessment.worst
    frame, study, fixed = area.frame, area.study, sum(len(points.xy) for points in sources[:-1])
    bands = {
        own.model.name or tr("Detection probability"): own.counts.coverage
        for own in sorted(assessment.alternatives, key=lambda own: own is not worst)
    }
    write_cells(job, "COVERAGE", frame, landscape, bands, styles.coverage)
    if job.outputs.wanted("REPRESENTATION"):
        ratio = np.where(landscape.inside, assessment.weight_ratio, np.nan)
        write_cells(job, "REPRESENTATION", frame, landscape, {tr("Weight"): ratio}, styles.weight)

    table = located_table(frame, detectors.xy, ids)
    table.columns["new"] = np.arange(len(detectors)) >= fixed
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
    style = partial(styles.detectors, some_fixed=fixed > 0)
    text = study_text(study, job.outputs.folder_of("OUTPUT"), None)
    write_with_study(job, "OUTPUT", table, style, text)
    write_study(job, study)
    job.info(" ".join(verdict(assessment)))
    return figures_of(assessment)
