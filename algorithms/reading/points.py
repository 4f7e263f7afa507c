"""Turns point layers into detectors, and a survey's layers into its tables."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core.errors import InputError
from ...core.inputs.detectors import OWN_RATE_FIELD, Detectors
from ...core.inputs.indexsites import IndexSites
from ...core.inputs.tables import SurveyTables
from ...core.study.assumptions import Placement
from ...core.text import tr
from ..job import Job
from . import vectors
from .frame import Frame
from .shapes import Shape
from .storedstudy import highest_id
from .vectors import POINT, POLYGON, Layer


def read_points(job: Job, layer: Layer, frame: Frame) -> Detectors:
    """Returns a layer's points in the working plane, each with its feature's attributes."""
    xy, rows = vectors.points(job, layer, frame)
    table = layer.attributes.take(rows)
    rate_field = job.text("LAMBDA0_FIELD")
    if rate_field and rate_field.lower() != OWN_RATE_FIELD and table.has(rate_field):
        table = table.without(OWN_RATE_FIELD)  # The user's choice beats the layer's stored rates.
    elif rate_field and layer.parameter != "FIXED" and not table.has(OWN_RATE_FIELD):
        table.values(rate_field, "LAMBDA0_FIELD")  # This refuses a field that is not there.
    return Detectors(xy, attributes=table, crs=frame.crs_text)


def read_numbered_points(job: Job, layer: Layer, frame: Frame) -> Detectors:
    """As `read_points`, with the highest id that the layer's design ever gave."""
    placement = Placement(highest_id=highest_id(job, layer))
    return replace(read_points(job, layer, frame), placement=placement)


def read_survey_tables(job: Job, frame: Frame) -> SurveyTables:
    """Returns the layers STATIONS and DETECTIONS as a survey."""
    stations = read_points(job, vectors.read_layer(job, "STATIONS"), frame)
    return SurveyTables(stations, vectors.read_layer(job, "DETECTIONS").attributes)


def read_index_sites(job: Job, frame: Frame) -> IndexSites:
    """Returns the layer SITES, with a polygon or a point for each feature."""
    layer = vectors.read_layer(job, "SITES")
    are_polygons = layer.dimension == POLYGON
    parts: list[list[Shape]] = [[] for _ in layer.rows]
    for row, shape in layer.shapes(POLYGON if are_polygons else POINT):
        parts[row].append(shape)
    if not all(parts):
        message = tr("There is no geometry, or no area, for {0}. Draw it or delete it.")
        raise InputError("SITES", message.format(layer.attributes.row_label(parts.index([]))))
    shapes: list[Any] = []
    for feature_parts in parts:
        job.progress.check()
        if are_polygons:
            shapes.append(vectors.dissolve(layer, feature_parts, frame))
        else:
            shapes.append(frame.to_metres(feature_parts[0][0], layer.crs, "SITES")[0])
    return IndexSites(shapes, layer.attributes, frame.crs_text)
