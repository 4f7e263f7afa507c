"""Reads the inputs of route, effort and export."""

from __future__ import annotations

import re

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, require_between
from ...core.field.costs import UnitCosts
from ...core.field.effort import Question
from ...core.field.formats import Waypoints
from ...core.field.route import plan_route
from ...core.runtime import limits
from ...core.study.assumptions import Study
from ...core.study.overrides import parse_number
from ...core.text import tr
from ..job import Job
from . import vectors
from .frame import Frame
from .sites import Points, check_placement, read_names


def read_base(job: Job, frame: Frame) -> Array | None:
    layer = vectors.optional_layer(job, "BASE")
    if layer is None:
        return None
    xy = vectors.points(job, layer, frame)[0]
    if len(xy) > 1:
        raise InputError("BASE", tr("It has {0} points. Select one of them.").format(len(xy)))
    return xy[0]


def read_unit_costs(job: Job) -> UnitCosts:
    units = "KM", "DETECTOR", "VISIT", "DETECTION"
    return UnitCosts(*(job.number(f"COST_PER_{unit}") for unit in units))


def read_detections(job: Job, points: Points) -> float:
    parameter = "EXPECTED_DETECTIONS"
    if job.given(parameter):
        require_between(parameter, job.number(parameter), 0)
        return job.number(parameter)
    if points.layer is None or not points.layer.has("detections"):
        message = tr("The detectors have no detections field. Enter E(n) + E(r) from their report.")
        raise InputError(parameter, message)
    if not all(points.texts("detections", parameter)):
        message = tr("Some detectors were added by hand. Run Evaluate a layout first, or give it.")
        raise InputError(parameter, message)
    return float(points.numbers("detections", parameter).sum())


def _whole_numbers(job: Job, parameter: str, most: int) -> list[int]:
    pieces = re.split(r"[;,\s]+", job.text(parameter))
    numbers = [parse_number(piece, parameter) for piece in pieces if piece]
    for value in numbers:
        require_between(parameter, value, 1, most)
        if not value.is_integer():
            message = tr("{0:g} is not a whole number. Separate them with semicolons, as in 20;40.")
            raise InputError(parameter, message.format(value))
    return sorted({int(value) for value in numbers})


def read_counts(job: Job) -> list[int]:
    return _whole_numbers(job, "COUNTS", limits.DETECTORS)


def read_question(job: Job, usual_length: int) -> Question:
    occasions = _whole_numbers(job, "OCCASION_COUNTS", limits.OCCASIONS)
    if occasions:
        job.unused(tr("OCCASION_COUNTS replaces it."), "OCCASIONS")
    usual = {max(1, round(usual_length * times)) for times in (0.5, 1, 2, 3)}
    return Question(
        counts=read_counts(job),
        occasions=occasions or sorted(usual),
        target_cv=job.number("TARGET_CV"),
        change=job.number("CHANGE"),
        alpha=job.number("ALPHA"),
        costs=read_unit_costs(job),
        visit_interval=job.number("VISIT_INTERVAL"),
    )


def read_waypoints(job: Job, frame: Frame, study: Study, points: Points) -> Waypoints:
    """In visiting order, if the layer is the stops of a route."""
    names, order = read_names(job, study, points, job.text("ID_FIELD")), np.arange(len(points.xy))
    check_placement(job, frame, study, points, names)
    stops = points.texts("stop", "DETECTORS") if points.layer and points.layer.has("stop") else [""]
    is_ordered = all(stop.isdecimal() for stop in stops)
    if is_ordered:
        order = np.argsort([int(stop) for stop in stops], kind="stable")
    elif any(stop.isdecimal() for stop in stops):
        job.warn(tr("Some points have no stop number, so the order is new. Plan the route again."))
    points, fields = points.take(order), job.field_names("COVARIATE_FIELDS")
    route = np.arange(len(order))
    if not is_ordered and (job.outputs.wanted("GPX") or job.outputs.wanted("FIELD_MAP")):
        route = job.compute(lambda progress: plan_route(points.xy, progress=progress).order)
    return Waypoints(
        names=[names[index] for index in order],
        xy=points.xy,
        crs=frame.description,
        degrees=frame.degrees(points.xy),
        route=route,
        covariates={field: points.texts(field, "COVARIATE_FIELDS") for field in fields},
    )
