"""Reads the sites and settings of the adaptive algorithms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qgis.core import QgsGeometry, QgsPointXY, QgsSpatialIndex

from ...core.adaptive.schemes import Scenario
from ...core.adaptive.selection import PhaseCosts
from ...core.adaptive.twophase import TwoPhase
from ...core.arrays import Array
from ...core.choices import Abundance, Detector, Function, IndexType, SitePattern
from ...core.errors import InputError, require_positive
from ...core.geometry.area import Polygons
from ...core.model.parameters import Model
from ...core.text import tr
from ..job import Job
from . import vectors
from .frame import Frame
from .shapes import polygon, shapes
from .sites import Points
from .surveylayers import field_covariates, read_survey_layers
from .vectors import POINT, POLYGON, Layer


@dataclass(frozen=True, eq=False)
class SiteLayer:
    layer: Layer
    frame: Frame
    geometries: list[QgsGeometry]
    """In the working plane: a polygon or a point for each feature."""
    index: Array

    @property
    def centres(self) -> Array:
        """The centroid, or a point inside where the centroid is not."""
        points = [(g.centroid(), g) for g in self.geometries]
        inner = [centre if g.intersects(centre) else g.pointOnSurface() for centre, g in points]
        return np.array([tuple(point.asPoint()) for point in inner])

    @property
    def names(self) -> list[str]:
        return Points(self.centres, self.layer, np.arange(len(self.index))).names()

    @property
    def outlines(self) -> list[Polygons]:
        found = ([ring for part in shapes(g, POLYGON) for ring in part] for g in self.geometries)
        return [Polygons(rings) for rings in found if rings]


def read_sites(job: Job, frame: Frame | None = None) -> SiteLayer:
    layer = vectors.read_layer(job, "SITES")
    frame, dimension = frame or vectors.frame_of(job, layer), layer.dimension
    parts: list[list[QgsGeometry]] = [[] for _ in layer.rows]
    for row, shape in layer.shapes(POLYGON if dimension == POLYGON else POINT):
        job.progress.check()
        if dimension == POLYGON:
            rings = [frame.path_to_metres(ring, layer.crs, "SITES") for ring in shape]
            parts[row].extend(map(polygon, shapes(polygon(rings).makeValid(), POLYGON)))
        else:
            xy = frame.to_metres(shape[0], layer.crs, "SITES")[0]
            parts[row].append(QgsGeometry.fromPointXY(QgsPointXY(*xy)))
    if not all(parts):
        message = tr("Feature {0} has no geometry, or no area. Draw it or delete it.")
        raise InputError("SITES", message.format(parts.index([]) + 1))
    index = layer.numbers(job.text("INDEX_FIELD"), "INDEX_FIELD", allow_empty=True)
    if np.any(index < 0):
        message = tr("Some values are negative. Leave the index empty where it is unknown.")
        raise InputError("INDEX_FIELD", message)
    return SiteLayer(layer, frame, [QgsGeometry.unaryUnion(own) for own in parts], index)


def close_pairs(geometries: list[QgsGeometry], distance: float) -> int:
    """How many pairs are no more than `distance` apart."""
    tree, pairs = QgsSpatialIndex(), 0
    for number, geometry in enumerate(geometries):
        near = tree.intersects(geometry.boundingBox().buffered(distance + 1e-6))
        pairs += sum(geometry.distance(geometries[other]) <= distance + 1e-6 for other in near)
        tree.addFeature(number, geometry.boundingBox())
    return pairs


def read_phase_costs(job: Job) -> PhaseCosts:
    return PhaseCosts(job.number("COST_INDEX"), job.number("COST_SCR"))


def _shape(job: Job) -> float | None:
    has_shape = Function(job.choice("DETECTION_FUNCTION")).has_shape
    return job.optional_number("SHAPE") if has_shape else None


def read_two_phase(job: Job) -> tuple[SiteLayer, TwoPhase]:
    stations = vectors.read_layer(job, "STATIONS")
    sites = read_sites(job, vectors.frame_of(job, stations) if stations.is_on_local_grid else None)
    if sites.layer.dimension != POLYGON:
        if not job.given("SITE_RADIUS"):
            raise InputError(
                "SITE_RADIUS", tr("The sites are points. Give their radius in metres.")
            )
        require_positive("SITE_RADIUS", job.number("SITE_RADIUS"))
        circles = [point.buffer(job.number("SITE_RADIUS"), 24) for point in sites.geometries]
        sites = SiteLayer(sites.layer, sites.frame, circles, sites.index)
    if close_pairs(sites.geometries, 0.0):
        job.warn(tr("Some sites touch or overlap, so their animals may be counted twice."))
    index_type, known = IndexType(job.choice("INDEX_TYPE")), sites.index[np.isfinite(sites.index)]
    if not known.any():
        raise InputError("INDEX_FIELD", tr("It is empty or zero at every site. Choose another."))
    if index_type == IndexType.COUNT and np.any(known % 1):
        raise InputError("INDEX_FIELD", tr("A count needs whole numbers. Give counts, not rates."))
    if index_type == IndexType.COUNT and known.max() == 1:
        job.warn(tr("The index is only 0 or 1. If it is a detection, say so in INDEX_TYPE."))
    data = TwoPhase(
        sites.outlines,
        np.array([geometry.area() for geometry in sites.geometries]),
        sites.index,
        field_covariates(job, "SITE_COVARIATES", sites.layer, np.arange(len(sites.index)))[0],
        read_survey_layers(job, stations, sites.frame, Detector(job.choice("DETECTOR"))),
        index_type,
        Abundance(job.choice("ABUNDANCE_MODEL")),
        Detector(job.choice("DETECTOR")),
        Function(job.choice("DETECTION_FUNCTION")),
        _shape(job),
        job.optional_number("SPACING"),
    )
    return sites, data


def read_scenario(job: Job) -> Scenario:
    sigma, index_type = job.number("SIGMA"), IndexType(job.choice("INDEX_TYPE"))
    kinds = Detector(job.choice("DETECTOR")), Function(job.choice("DETECTION_FUNCTION"))
    model = Model(
        sigma,
        job.number("LAMBDA0"),
        1.0,
        job.integer("OCCASIONS"),
        *kinds,
        _shape(job),
    )
    threshold = job.number("THRESHOLD")
    if index_type != IndexType.COUNT and threshold > 0:
        job.unused(tr("a detection index is only 0 or 1, so 0 was used."), "THRESHOLD")
        threshold = 0.0
    return Scenario(
        sites=job.integer("SITE_COUNT"),
        abundance=job.number("ABUNDANCE"),
        dispersion=job.optional_number("DISPERSION"),
        index_rate=job.number("INDEX_RATE"),
        index_type=index_type,
        threshold=threshold,
        model=model,
        site_size=(job.number("SITE_WIDTH", 5 * sigma), job.number("SITE_HEIGHT", 6 * sigma)),
        pattern=SitePattern(job.choice("DETECTOR_PATTERN")),
        detectors=job.integer("DETECTORS_PER_SITE"),
        spacing=job.number("DETECTOR_SPACING", sigma / 10),
        costs=read_phase_costs(job),
    )
