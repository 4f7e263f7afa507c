"""SCR Design from Python, without QGIS. `import scr_design` offers these names."""

from __future__ import annotations

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import Array, floats
from .assessment.assess import Assessment, assess
from .choices import Criterion, DensityUnit, Detector, Distribution, Function, MissingData
from .errors import InputError
from .geometry.area import Polygons
from .geometry.mask import candidate_lattice
from .geometry.raster import Raster
from .geometry.rasterfile import FilePixels, file_in
from .model.landscape import Landscape, Sites
from .search.constraints import Requirements
from .search.optimize import Settings
from .search.plan import DesignProblem
from .simulation import replicates
from .study import storage
from .study.assumptions import Alternative, Covariate, CoverClass, RasterFile, Study
from .study.landscapes import LandscapeBuilder, open_ground, settled
from .text import tr


def design(study: Study, count: int, **settings: Any) -> Assessment:
    """The best places for `count` detectors. `settings` are those of `search.optimize.Settings`."""
    ground = open_ground(study)
    xy = candidate_lattice(ground, _builder(study).candidate_spacing(study))
    study, landscape, sites = _on_ground(study, xy)
    sites = sites.take(np.isfinite(sites.raw_covariates).all(axis=1))
    needs = Requirements(sites.xy, count)
    problem = DesignProblem(
        landscape, study.models, sites, needs, Settings(**settings), ground, True
    )
    return assess(landscape, study.models, problem.solve().detectors)


def evaluate(study: Study, xy: Array) -> Assessment:
    study, landscape, detectors = _with_detectors(study, xy)
    return assess(landscape, study.models, detectors)


def simulate(study: Study, xy: Array, count: int = 1000, seed: int = 1) -> replicates.Simulation:
    """`count` surveys of the alternative that is hardest to estimate."""
    study, landscape, detectors = _with_detectors(study, xy)
    hardest = assess(landscape, study.models, detectors).worst.model
    return replicates.simulate(landscape, hardest, detectors, count, seed)


def save(study: Study, path: str | Path) -> None:
    """As the study file that the plugin takes as STUDY."""
    Path(path).write_text(storage.study_text(study, Path(path).resolve().parent), "utf-8")


def load(path: str | Path) -> Study:
    path = Path(path).resolve()
    items = storage.stored_items(storage.read_study_text(path), "STUDY")

    def found(file: RasterFile) -> RasterFile:
        return replace(
            file, source=storage.located(file, file.source, [path.parent]) or file.source
        )

    return storage.study_from(items, "STUDY").with_rasters(found)


def _builder(study: Study) -> LandscapeBuilder:
    return LandscapeBuilder(lambda name, file: _GdalRaster(name, file, study.crs), warnings.warn)


def _on_ground(study: Study, xy: Array) -> tuple[Study, Landscape, Sites]:
    if study.lambda0_field:
        raise InputError("LAMBDA0_FIELD", tr("A field needs a layer. Clear it, and give lambda0."))
    study, landscape = _builder(study).build(study, xy)
    look_up = landscape.on_detection.at
    return (
        settled(study, landscape, warnings.warn),
        landscape,
        Sites(xy, look_up(xy) if look_up else None),
    )


def _with_detectors(study: Study, xy: Array) -> tuple[Study, Landscape, Sites]:
    study, landscape, detectors = _on_ground(study, floats(xy).reshape(-1, 2))
    detectors.require_covariates()
    return study, landscape, detectors


class _GdalRaster(Raster):
    def __init__(self, parameter: str, file: RasterFile, crs: str) -> None:
        try:
            from osgeo import osr
        except ImportError:
            raise InputError(parameter, tr("Reading rasters needs GDAL. Install it.")) from None
        is_there = Path(file_in(file.source)).exists()
        pixels = FilePixels.open(file.source, not file.no_data_is_off) if is_there else None
        if pixels is None:
            raise InputError(parameter, tr("“{0}” cannot be opened.").format(file.source))
        super().__init__(parameter, file.name, pixels.size)
        self._pixels, self._no_data, self._transform = pixels, file.no_data, None
        systems = osr.SpatialReference(), osr.SpatialReference()
        if crs and (own := file.crs or pixels.crs):
            for system, text in zip(systems, (crs, own)):
                system.SetFromUserInput(text)
                system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
            if not systems[0].IsSame(systems[1]):
                self._transform = osr.CoordinateTransformation(*systems)
        self._is_degrees = self._transform is not None and bool(systems[1].IsGeographic())

    def position(self, xy: Array) -> Array:
        if self._transform is not None and len(xy):
            xy = np.array(self._transform.TransformPoints(xy.tolist()))[:, :2]
        return self._pixels.position(xy, self._is_degrees)

    def read(self, low: Array, high: Array, shape: tuple[int, int]) -> Array:
        return self.checked(self._pixels.read(low, high, shape), self._no_data)
