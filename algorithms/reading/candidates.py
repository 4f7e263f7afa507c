"""Reads where detectors may go."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.geometry.area import Area, Surroundings
from ...core.geometry.mask import candidate_lattice, require_candidates
from ...core.text import tr
from ..job import Job
from .sites import Points
from .study import Place, without_repeats
from .vectors import Layer


@dataclass(frozen=True, eq=False)
class Candidates:
    points: Points
    ground: Area
    """Where a detector of a grid could stand."""


def read_candidates(job: Job, place: Place, layer: Layer | None, spacing: float) -> Candidates:
    """The user's own sites, or else a lattice in the region, or else the mask's cells."""
    spacing = job.number("CANDIDATE_SPACING", spacing)
    region = place.region
    if layer is not None:
        points = Points.read(job, layer, place.frame)
        points = points.take(without_repeats(job, points.xy, layer.parameter)[1])
    elif region is not None:
        points = Points(job.compute(lambda _: candidate_lattice(region, spacing)))
    else:
        points = Points(np.asarray(place.mask))
    require_candidates(len(points.xy))
    job.info(tr("{0:,} candidate sites.").format(len(points.xy)))
    return Candidates(points, region or Surroundings.of_sites(points.xy))
