"""Reads where detectors may go."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, require_between, require_positive
from ...core.geometry.area import Area, Lines, Polygons, Restricted, Surroundings, bounds_of
from ...core.geometry.mask import candidate_lattice, require_candidates
from ...core.geometry.spacing import first_at_each_place
from ...core.plots.overlays import Overlays
from ...core.study.assumptions import Placement
from ...core.study.landscapes import open_ground
from ...core.text import tr
from ..job import Job
from . import rasters, vectors
from .frame import Frame
from .sites import Points
from .study import StudyReader
from .vectors import Layer


@dataclass(frozen=True, eq=False)
class Candidates:
    points: Points
    ground: Area
    """Where a detector of a grid could stand."""
    overlays: Overlays
    placement: Placement
    removed: dict[str, int]
    """How many sites each parameter ruled out."""


def restricted(ground: Area, *barred: Polygons | None) -> Area:
    for polygons in filter(None, barred):
        ground = Restricted.outside(ground, polygons)
    return ground


def read_candidates(
    job: Job, reader: StudyReader, layer: Layer | None, spacing: float | None = None
) -> Candidates:
    """`spacing` is for when CANDIDATE_SPACING is empty; by default 2σ/3."""
    frame, study = reader.frame, reader.study
    roads = vectors.optional_layer(job, "ACCESS")
    access = vectors.lines(roads, frame) if roads else None
    distance = job.number("ACCESS_DISTANCE")
    require_between("ACCESS_DISTANCE", distance, 0)
    if distance and access is None:
        raise InputError(
            "ACCESS", tr("It is empty, but a distance from it is given. Choose lines.")
        )
    points = _offered(job, reader, layer, None if distance else access, spacing)
    require_candidates(len(points.xy))
    excluded = vectors.optional_polygons(job, "EXCLUDE", frame)

    allowed = {"LIMIT_RASTER": _within_limits(job, frame, points.xy)}
    for parameter, barred in (("EXCLUDE", excluded), ("NON_HABITAT", study.non_habitat)):
        allowed[parameter] = None if barred is None else ~barred.contains(points.xy)
    if access is not None and (distance or layer is not None):
        near = distance or 1.0  # A user's own sites count as on a line within a metre of it.
        allowed["ACCESS_DISTANCE"] = job.compute(lambda _: access.within(points.xy, near))
    kept, removed = np.ones(len(points.xy), bool), {}
    for parameter, passes in allowed.items():
        if passes is not None:
            removed[parameter], kept = int((kept & ~passes).sum()), kept & passes
            if not kept.any():
                message = tr("It leaves no candidate site, so 0 detectors fit. Relax it.")
                raise InputError(parameter, message)
    points = points.take(kept)
    job.info(tr("{0:,} candidate sites.").format(len(points.xy)))

    is_patchy = study.region is None or access is not None or job.given("LIMIT_RASTER")
    area = Surroundings.of_sites(points.xy) if is_patchy else open_ground(study)
    ground = restricted(area, excluded, study.non_habitat if is_patchy else None)
    near_by = access and access.near(
        bounds_of(points.xy, distance + np.ptp(points.xy, axis=0).max())
    )
    limit = next(iter(rasters.raster_files(job, "LIMIT_RASTER")), None)
    low, high = job.optional_number("LIMIT_MIN"), job.optional_number("LIMIT_MAX")
    rules = Placement(excluded, near_by, distance, job.number("MIN_SPACING"), limit, low, high)
    reader.warn_of_dropped_rules()
    return Candidates(points, ground, Overlays.of(study, rules), rules, removed)


def _offered(
    job: Job, reader: StudyReader, layer: Layer | None, along: Lines | None, spacing: float | None
) -> Points:
    """The user's own sites, or else points along lines, a lattice or the mask's cells."""
    study = reader.study
    if layer is not None:
        job.unused(tr("CANDIDATES gives the sites."), "CANDIDATE_SPACING")
        points = Points.read(job, layer, reader.frame)
        return points.take(vectors.without_repeats(job, points.xy, layer.parameter))
    # Non-habitat is ruled out later, so that the report can count it.
    area = open_ground(replace(study, non_habitat=None))
    if job.given("CANDIDATE_SPACING"):
        spacing = job.number("CANDIDATE_SPACING")
    elif study.region is None and study.mask is not None and along is None:
        return Points(study.mask)
    step = (
        job.compute(lambda _: reader.builder.candidate_spacing(study))
        if spacing is None
        else spacing
    )
    require_positive("CANDIDATE_SPACING", step)
    if along is None:
        return Points(job.compute(lambda _: candidate_lattice(area, step)))
    along = along.near(area.bounds)
    if along.paths:
        require_candidates(along.length / step)
        xy = along.points_every(step)
        xy = xy[first_at_each_place(xy)]
        if area.contains(xy).any():
            return Points(xy[area.contains(xy)])
    raise InputError("ACCESS", tr("No line crosses the region, so 0 detectors fit."))


def _within_limits(job: Job, frame: Frame, xy: Array) -> Array | None:
    low, high = job.number("LIMIT_MIN", -math.inf), job.number("LIMIT_MAX", math.inf)
    if job.given("LIMIT_RASTER") != (math.isfinite(low) or math.isfinite(high)):
        message = tr("It goes together with LIMIT_MIN or LIMIT_MAX. Give both, or neither.")
        raise InputError("LIMIT_RASTER", message)
    if raster := rasters.optional_raster(job, "LIMIT_RASTER", frame):
        values = raster.at(xy)
        raster.require_some_data(values)
        if np.isnan(values).any():
            message = tr("{0:,} candidate sites have no data in “{1}” and were left out.")
            job.warn(message.format(int(np.isnan(values).sum()), raster.name))
        return (values >= low) & (values <= high)
    return None
