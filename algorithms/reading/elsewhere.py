"""Finds the input layers and rasters that lie nowhere near a run's ground."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator

import numpy as np
from qgis.core import QgsRectangle

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.study.assumptions import Study
from ...core.text import tr
from ..job import Job
from .frame import Crs, Frame

_NEAR = 200_000.0  # metres. A base may be a day's drive away.
_LEADING = ("REGION", "MASK", "SITES", "DETECTORS", "STATIONS", "CANDIDATES")


def _inputs(job: Job) -> Iterator[tuple[str, Crs, Iterable[QgsRectangle]]]:
    """Yields the parameter, the CRS and the features' extents of each layer and raster."""
    for name, layer in job.layers_read.items():
        yield name, layer.crs, (one.boundingBox() for one in layer.geometries if not one.isEmpty())
    for name, sources in job.snapshot.sources.items():
        for _, crs, _, source in sources:
            features = (feature for feature in source.getFeatures() if feature.hasGeometry())
            yield name, crs, (feature.geometry().boundingBox() for feature in features)
    for name, references in job.snapshot.layers.items():
        for key in (layer.layer_id for layer in references):
            if key in job.snapshot.providers:
                provider, crs = job.snapshot.providers[key]
                yield name, crs, [provider.extent()]


def _ground(job: Job, frame: Frame, study: Study | None) -> Array | None:
    """Returns points of the working plane that span the region, or else the run's main layer."""
    if study is not None and (study.region or study.mask is not None):
        return study.region.bounds if study.region else study.mask
    for layer in (job.layers_read[name] for name in _LEADING if name in job.layers_read):
        with contextlib.suppress(InputError):  # The run will say what is wrong with it.
            xy = np.vstack([shape[0] for _, shape in layer.shapes(layer.dimension)])
            return frame.to_metres(xy, layer.crs, layer.parameter)
    return None


def inputs_elsewhere(job: Job, frame: Frame, study: Study | None) -> list[str]:
    """Returns the parameters that have a layer or raster of which no part is near the ground."""
    if (ground := _ground(job, frame, study)) is None:
        return []
    steps = np.linspace(ground.min(axis=0) - _NEAR, ground.max(axis=0) + _NEAR, 5)
    around = np.stack(np.meshgrid(*steps.T), -1).reshape(-1, 2)
    found = []
    for name, crs, extents in _inputs(job):
        xy = frame.from_metres(around, crs) if crs.isValid() else around
        if not np.isfinite(xy).all():
            continue
        turns = ([0, 0], [360, 0], [-360, 0]) if crs.isGeographic() else ([0, 0],)
        boxes = [QgsRectangle(*(xy.min(axis=0) + by), *(xy.max(axis=0) + by)) for by in turns]
        is_far = False
        for extent in extents:
            if not (is_far := not any(box.intersects(extent) for box in boxes)):
                break
        found += [name] * is_far
    return list(dict.fromkeys(found))


def crs_in_words(job: Job, parameter: str) -> list[str]:
    """Returns sentences on the CRS of a parameter's layers, and on any sign that it is wrong."""
    sentences = []
    for _, crs, extents in (found for found in _inputs(job) if found[0] == parameter):
        name = crs.authid() or crs.description() or tr("not set")
        sentences.append(tr("Its CRS is {0}.").format(name))
        globe = QgsRectangle(-180, -90, 360, 90)
        if not crs.isGeographic() and all(map(globe.contains, extents)):
            sentences.append(tr("Its coordinates look like degrees: if so, assign it EPSG:4326."))
    return list(dict.fromkeys(sentences))
