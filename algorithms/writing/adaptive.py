"""Writes the layers and tables of the adaptive algorithms."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY

from ...core.adaptive.schemes import SchemeComparison, SchemeResult
from ...core.adaptive.selection import Selection
from ...core.adaptive.twophase import TwoPhaseFit
from ...core.arrays import Array
from ...core.choices import DensityUnit
from ...core.text import tr
from ...ui import compat, styles
from ..job import Job
from ..reading.adaptive import SiteLayer
from ..reading.shapes import polygon, shapes
from ..reading.vectors import POINT, POLYGON
from .appearance import Appearance
from .layouts import located_table
from .table import Table


def _site_table(sites: SiteLayer, added: dict[str, Any]) -> Table:
    """The user's own features and fields. One of theirs with an added name is renamed."""
    layer, table = sites.layer, Table(dict(added), crs=sites.layer.crs)
    for name in (name for name in layer.field_names if name.lower() != "fid"):
        values = layer.values(name, "SITES")
        kinds = {type(value) for value in values if value is not None}
        if kinds == {int} and None not in values and max(map(abs, values)) < 2**31:
            table.add(name, values, keep_name=True)
        else:
            is_numeric = bool(kinds) and kinds <= {int, float}
            numbers = [np.nan if value is None else value for value in values]
            table.add(
                name,
                np.array(numbers, float) if is_numeric else layer.texts(name, "SITES"),
                keep_name=True,
            )
    table.columns = {
        name: table.columns[name] for name in [*list(table.columns)[len(added) :], *added]
    }
    if layer.dimension == POLYGON:
        table.geometry_type = compat.MULTI_POLYGON
        parts = (list(map(polygon, shapes(geometry, POLYGON))) for geometry in layer.geometries)
        table.geometries = [QgsGeometry.collectGeometry(own) for own in parts]
    else:
        table.geometry_type = compat.POINT
        xy = (shapes(geometry, POINT)[0][0][0] for geometry in layer.geometries)
        table.geometries = [QgsGeometry.fromPointXY(QgsPointXY(*point)) for point in xy]
    return table


def write_selection(
    job: Job, sites: SiteLayer, selection: Selection, pattern: Array | None
) -> Array:
    """Returns where the detectors are."""
    inputs, chosen = job.inputs, np.flatnonzero(selection.chosen)
    status = np.select(
        [selection.chosen, np.isnan(sites.index)], ["phase two", "no index"], "index only"
    )
    table = _site_table(sites, {"selected": selection.chosen, "status": status})
    job.outputs.layer("OUTPUT", table, Appearance(styles.phases, inputs))
    if pattern is None or not len(chosen):
        return np.empty((0, 2))
    xy, names = (sites.centres[chosen, None] + pattern).reshape(-1, 2), sites.names
    ids = [f"{names[site]}-{number + 1}" for site in chosen for number in range(len(pattern))]
    detectors = located_table(sites.frame, xy, ids)
    detectors.columns["site"] = [names[site] for site in np.repeat(chosen, len(pattern))]
    job.outputs.layer("DETECTORS", detectors, Appearance(styles.detectors, inputs))
    if sites.layer.dimension == POLYGON:
        outlines, own = sites.outlines, xy.reshape(len(chosen), -1, 2)
        outside = sum(int((~outlines[site].contains(at)).sum()) for site, at in zip(chosen, own))
        if outside:
            message = tr(
                "{0} detectors lie outside their site. Lower DETECTOR_SPACING, or move them."
            )
            job.warn(message.format(outside))
    return xy


def write_site_abundance(
    job: Job, sites: SiteLayer, outcome: TwoPhaseFit, unit: DensityUnit
) -> None:
    joint, summaries = outcome.joint, outcome.sites
    added = {"surveyed": joint.is_surveyed, "detected": joint.detected}
    added.update(zip(("abundance", "se", "lower", "upper"), summaries.T))
    added["density"] = summaries[:, 0] / joint.area * unit.square_metres
    style = partial(styles.site_abundance, top=float(summaries[:, 0].max()))
    job.outputs.layer("OUTPUT", _site_table(sites, added), Appearance(style, job.inputs))


def _row(result: SchemeResult) -> dict[str, Any]:
    _, bias, rmse, coverage = result.performance()
    row = {
        "scheme": result.name,
        "bias": bias.value,
        "rmse": rmse.value,
        "coverage": coverage.value,
    }
    row |= {"sites": result.sites, "cost": result.cost, "threshold": float(result.threshold)}
    row |= {"failed": result.failed, "bias_se": bias.error, "rmse_se": rmse.error}
    for quantity in ("sigma", "p0"):
        figures = result.performance(quantity)[1:]
        row |= {f"{quantity}_{n}": f.value for n, f in zip(("bias", "rmse", "coverage"), figures)}
    return row


def write_schemes(job: Job, comparison: SchemeComparison) -> None:
    for name, results in (("OUTPUT", comparison.schemes), ("SWEEP", comparison.sweep)):
        table = Table.of_rows([_row(result) for result in results])
        job.outputs.layer(name, table, Appearance(None, job.inputs))
