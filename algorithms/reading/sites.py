"""Reads detectors and candidate sites."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError, require_between
from ...core.geometry.spacing import first_at_each_place
from ...core.model.landscape import Landscape, Sites
from ...core.runtime import limits
from ...core.text import tr
from ..job import Job
from . import vectors
from .frame import Frame
from .models import read_models
from .study import Study, read_place, read_study, sample_all
from .vectors import Layer

_ID_FIELDS = ("id", "station", "name", "site", "detector", "trap")


@dataclass(frozen=True, eq=False)
class Points:
    """Positions in the working plane and, if they come from a layer, their features."""

    xy: Array
    layer: Layer | None = None
    rows: Array | None = None

    @classmethod
    def read(cls, job: Job, layer: Layer, frame: Frame) -> Points:
        xy, rows = vectors.points(job, layer, frame)
        return cls(xy, layer, rows)

    def take(self, which: Array) -> Points:
        return Points(self.xy[which], self.layer, None if self.rows is None else self.rows[which])

    def numbers(self, field: str, parameter: str) -> Array:
        if self.layer is None:
            message = tr("A field needs a layer of sites. Give CANDIDATES, or clear this.")
            raise InputError(parameter, message)
        return self.layer.numbers(field, parameter)[self.rows]

    def texts(self, field: str, parameter: str) -> list[str]:
        if self.layer is None or self.rows is None:
            return [""] * len(self.xy)
        texts = self.layer.texts(field, parameter)
        return [texts[row] for row in self.rows]

    def names(self) -> list[str]:
        return self.labels() or [str(index + 1) for index in range(len(self.xy))]

    def labels(self, field: str = "", parameter: str = "") -> list[str] | None:
        """The values of `field`, or else of the first usual id field that is unique."""
        if self.layer is None:
            return None
        for name in [field] if field else filter(self.layer.has, _ID_FIELDS):
            labels = self.texts(name, parameter)
            if all(labels) and len(set(labels)) == len(labels):
                return labels
        if field:
            message = tr("“{0}” has empty or repeated values. Choose a field that is unique.")
            raise InputError(parameter, message.format(field))
        return None


def as_sites(job: Job, frame: Frame, points: Points) -> Sites:
    """Detection covariates are NaN where a raster has no data."""
    covariates = sample_all(job, job.rasters("DETECTION_RASTERS"), frame, points.xy)
    field, layer = job.text("LAMBDA0_FIELD"), points.layer
    if (
        field
        and layer
        and layer.parameter == "FIXED"
        and not layer.has(field)
        and job.number("LAMBDA0")
    ):
        return Sites(points.xy, covariates, np.full(len(points.xy), job.number("LAMBDA0")))
    return Sites(points.xy, covariates, points.numbers(field, "LAMBDA0_FIELD") if field else None)


def as_detectors(job: Job, frame: Frame, points: Points, parameter: str) -> Sites:
    """Sites that must all be kept."""
    require_between(parameter, len(points.xy), 1, limits.DETECTORS)
    sites = as_sites(job, frame, points)
    lacking = int(np.isnan(sites.raw_covariates).any(axis=1).sum())
    if lacking:
        message = tr(
            "{0} detectors stand where a raster has no data. Use a wider raster, or set "
            "MISSING_DATA to the nearest value."
        )
        raise InputError("DETECTION_RASTERS", message.format(lacking))
    repeats = len(sites) - len(first_at_each_place(sites.xy))
    if repeats:
        message = tr(
            "{0} points of {1} are duplicates, and count as separate detectors. Delete them if "
            "they are the second camera of a station."
        )
        job.warn(message.format(repeats, parameter))
    return sites


def require_near_habitat(job: Job, study: Study, xy: Array, parameter: str) -> None:
    landscape = study.landscape
    reach = landscape.cell_size + max(model.default_buffer for model in study.models)
    far = np.isinf(landscape.tree.query(xy, distance_upper_bound=reach)[0])
    if far.all():
        message = tr(
            "None of its points lies near the habitat of the region or mask. Check that the "
            "layers are of the same place and that each has the right CRS."
        )
        raise InputError(parameter, message)
    if far.any():
        message = tr("{0} points of {1} lie far outside the habitat, and detect nothing.")
        job.warn(message.format(int(far.sum()), parameter))


def read_survey(job: Job, sigma_factors: Sequence[float] = ()) -> tuple[Study, Points, Sites]:
    """The study and the DETECTORS of an algorithm that assesses one layout."""
    models = read_models(job)
    layer = vectors.read_layer(job, "DETECTORS")
    place = read_place(job, layer, like_sites=True)
    points = Points.read(job, layer, place.frame)
    detectors = as_detectors(job, place.frame, points, "DETECTORS")
    study = read_study(job, place, models, points.xy, sigma_factors)
    require_near_habitat(job, study, points.xy, "DETECTORS")
    return study, points, detectors


def read_layouts(
    job: Job, sigma_factors: Sequence[float]
) -> tuple[Study, Landscape, list[tuple[str, Sites]]]:
    """The study, a mask that also suits other σ, and each of LAYOUTS under a name of its own."""
    models, layers = read_models(job), vectors.read_layers(job, "LAYOUTS")
    place, layouts = read_place(job, layers[0][1]), []
    names = [name for name, _ in layers]
    for index, (name, layer) in enumerate(layers, 1):
        sites = as_detectors(job, place.frame, Points.read(job, layer, place.frame), "LAYOUTS")
        layouts.append((name if name and names.count(name) == 1 else f"{name} ({index})", sites))
    xy = np.vstack([sites.xy for _, sites in layouts])
    study = read_study(job, place, models, xy)
    for _, sites in layouts:
        require_near_habitat(job, study, sites.xy, "LAYOUTS")
    with job.without_warnings():
        roomy = read_study(job, place, models, xy, sigma_factors).landscape
    return study, roomy, layouts
