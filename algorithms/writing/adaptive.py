"""Writes the layers of the adaptive algorithms."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsGeometry

from ...core.tasks.adaptive import FittedPhases, SelectedSites
from ...ui import compat, styles
from ..job import Job
from ..reading.frame import Frame
from ..reading.shapes import point, polygon, shapes
from ..reading.vectors import POINT, POLYGON, Layer, read_layer
from .appearance import Appearance
from .layouts import located_table
from .table import Table


def _site_table(layer: Layer, added: dict[str, Any]) -> Table:
    """The user's own features and fields, then ours. One of theirs with our name is renamed."""
    table, fields = Table({}, crs=layer.crs), layer.attributes.without("fid")
    for name in fields.columns:
        table.add(name, fields.typed(name), list(added), keep_name=True)
    table.columns |= added
    if layer.dimension == POLYGON:
        table.geometry_type = compat.MULTI_POLYGON
        features = (list(map(polygon, shapes(geometry, POLYGON))) for geometry in layer.geometries)
        table.geometries = [QgsGeometry.collectGeometry(parts) for parts in features]
    else:
        table.geometry_type = compat.POINT
        xy = (shapes(geometry, POINT)[0][0][0] for geometry in layer.geometries)
        table.geometries = list(map(point, xy))
    return table


def write_selection(job: Job, frame: Frame, selection: SelectedSites) -> None:
    """Writes the sites, marked by phase, and any detectors in them."""
    sites = _site_table(read_layer(job, "SITES"), selection.table)
    job.outputs.layer("OUTPUT", sites, Appearance(styles.phases, job.inputs))
    if len(detectors := selection.detectors):
        table = located_table(frame, detectors.xy, detectors.names)
        table.columns |= detectors.attributes.columns
        job.outputs.layer("DETECTORS", table, Appearance(styles.detectors, job.inputs))


def write_phases(job: Job, fit: FittedPhases) -> None:
    """Writes the sites with their abundance, and the estimates."""
    sites = _site_table(read_layer(job, "SITES"), fit.by_site)
    style = partial(styles.site_abundance, top=float(fit.by_site["abundance"].max()))
    job.outputs.layer("OUTPUT", sites, Appearance(style, job.inputs))
    job.write_rows("ESTIMATES", fit.table)
