"""Reads where detectors may go."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, require_between, require_positive
from ...core.geometry.area import Area, Lines, Polygons, Restricted, Surroundings
from ...core.geometry.mask import candidate_lattice, require_candidates
from ...core.geometry.spacing import first_at_each_place
from ...core.text import tr
from ...ui.overlays import Overlays
from ..job import Job
from . import rasters, vectors
from .sites import Points
from .study import Place, without_repeats
from .vectors import Layer


@dataclass(frozen=True, eq=False)
class Candidates:
    points: Points
    ground: Area
    """Where a detector of a grid could stand."""
    overlays: Overlays
    removed: dict[str, int]
    """How many sites each parameter ruled out."""


def read_ground(job: Job, place: Place) -> tuple[Area, Overlays]:
    """The region, less the no-go areas and non-habitat."""
    return _open_ground(place, vectors.optional_polygons(job, "EXCLUDE", place.frame))


def _open_ground(
    place: Place, excluded: Polygons | None, area: Area | None = None
) -> tuple[Area, Overlays]:
    overlays = replace(place.overlays, excluded=excluded)
    ground = area or place.region
    if ground is None:
        raise InputError("REGION", tr("It is empty. Choose the polygons of the study area."))
    for barred in (overlays.excluded, place.non_habitat):
        if barred is not None:
            ground = Restricted.outside(ground, barred)
    return ground, overlays


def read_candidates(job: Job, place: Place, layer: Layer | None, spacing: float) -> Candidates:
    spacing = job.number("CANDIDATE_SPACING", spacing)
    require_positive("CANDIDATE_SPACING", spacing)
    roads = vectors.optional_layer(job, "ACCESS")
    access = vectors.lines(roads, place.frame) if roads else None
    distance = job.number("ACCESS_DISTANCE")
    require_between("ACCESS_DISTANCE", distance, 0)
    if distance and access is None:
        raise InputError(
            "ACCESS", tr("It is empty, but a distance from it is given. Choose lines.")
        )
    points = _offered(job, place, layer, None if distance else access, spacing)
    require_candidates(len(points.xy))
    excluded = vectors.optional_polygons(job, "EXCLUDE", place.frame)

    allowed = {"LIMIT_RASTER": _within_limits(job, place, points.xy)}
    for parameter, barred in (("EXCLUDE", excluded), ("NON_HABITAT", place.non_habitat)):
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

    is_patchy = place.region is None or access is not None or job.given("LIMIT_RASTER")
    ground, overlays = _open_ground(
        place, excluded, Surroundings.of_sites(points.xy) if is_patchy else None
    )
    return Candidates(points, ground, replace(overlays, access=access), removed)


def _offered(
    job: Job, place: Place, layer: Layer | None, along: Lines | None, spacing: float
) -> Points:
    """The user's own sites, or else points along lines, a lattice or the mask's cells."""
    region = place.region
    if layer is not None:
        points = Points.read(job, layer, place.frame)
        return points.take(without_repeats(job, points.xy, layer.parameter)[1])
    if along is not None:
        require_candidates(along.length / spacing)
        xy = along.points_every(spacing)
        xy = xy[first_at_each_place(xy)]
        xy = xy if region is None else xy[region.contains(xy)]
        if not len(xy):
            raise InputError("ACCESS", tr("No line crosses the region, so 0 detectors fit."))
        return Points(xy)
    if region is not None:
        return Points(job.compute(lambda _: candidate_lattice(region, spacing)))
    return Points(np.asarray(place.mask))


def _within_limits(job: Job, place: Place, xy: Array) -> Array | None:
    low, high = job.number("LIMIT_MIN", -math.inf), job.number("LIMIT_MAX", math.inf)
    if job.given("LIMIT_RASTER") != (math.isfinite(low) or math.isfinite(high)):
        message = tr("It goes together with LIMIT_MIN or LIMIT_MAX. Give both, or neither.")
        raise InputError("LIMIT_RASTER", message)
    for raster in job.rasters("LIMIT_RASTER"):
        values = rasters.sample(raster, place.frame, xy, job.progress)
        rasters.require_some_data(raster, values)
        if np.isnan(values).any():
            message = tr("{0:,} candidate sites have no data in “{1}” and were left out.")
            job.warn(message.format(int(np.isnan(values).sum()), raster.name))
        return (values >= low) & (values <= high)
    return None
