"""Reads the study area: the working plane, the region, the mask and its covariates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Array
from ...core.choices import Function, MissingData
from ...core.errors import InputError, require_positive
from ...core.geometry.area import Polygons
from ...core.geometry.lattice import cell_side
from ...core.geometry.mask import closed_cells, mask_cells, rim_cells
from ...core.geometry.spacing import first_at_each_place
from ...core.model.covariates import Covariates
from ...core.model.landscape import Landscape
from ...core.model.parameters import Model, default_spacing
from ...core.text import length, percent, tr
from ...ui.overlays import Overlays
from ..job import Job
from . import rasters, vectors
from .frame import Frame
from .models import density_unit
from .resistance import read_resistance
from .snapshot import RasterSource
from .vectors import Layer

_REFINEMENTS = 6


@dataclass(frozen=True, eq=False)
class Place:
    """The study area as the user drew it."""

    frame: Frame
    region: Polygons | None
    mask: Array | None
    non_habitat: Polygons | None

    @property
    def overlays(self) -> Overlays:
        return Overlays(self.region)


@dataclass(frozen=True, eq=False)
class Study:
    place: Place
    landscape: Landscape
    models: list[Model]


def read_place(job: Job, sites: Layer | None = None, like_sites: bool = False) -> Place:
    """Output layers take the region's CRS, or that of `sites` if `like_sites` or there is none."""
    region, mask = (vectors.optional_layer(job, name) for name in ("REGION", "MASK"))
    leading = mask or region or sites
    if leading is None:
        raise InputError("REGION", tr("It is empty. Choose the polygons of the study area."))
    frame = vectors.frame_of(job, sites if sites and sites.is_on_local_grid else leading)
    frame = replace(frame, layer_crs=((sites if like_sites else region or sites) or leading).crs)
    cells = None
    if mask is not None:
        cells = without_repeats(job, vectors.points(job, mask, frame)[0], "MASK")[0]
    non_habitat = vectors.optional_polygons(job, "NON_HABITAT", frame)
    return Place(frame, vectors.polygons(region, frame) if region else None, cells, non_habitat)


def without_repeats(job: Job, xy: Array, parameter: str) -> tuple[Array, Array]:
    """The distinct points, and their indices."""
    kept = first_at_each_place(xy)
    if len(kept) < len(xy):
        message = tr("{0} duplicate points of {1} were left out.")
        job.warn(message.format(len(xy) - len(kept), parameter))
    return xy[kept], kept


def read_study(
    job: Job,
    place: Place,
    models: list[Model],
    sites: Array | None,
    sigma_factors: Sequence[float] = (),
) -> Study:
    """Without a region or a mask, the buffer is drawn round `sites`.

    The default buffer and cells also suit these multiples of σ. Cells may be as wide as those.
    """
    buffer = job.compute(lambda _: max(model.default_buffer for model in models))
    cell_size = default_spacing(models) * min(1.0, 1.5 * min(sigma_factors, default=1))
    landscape = read_landscape(job, place, sites, buffer * max([1, *sigma_factors]), cell_size)
    if landscape.surface is not None:
        mean = landscape.surface[landscape.inside].mean() / density_unit(job).square_metres
        models = [replace(model, density=mean) for model in models]
    for model in models:
        landscape.animals(model)  # Overflowing coefficients fail here, before any long work.
    return Study(place, landscape, models)


def read_bare_mask(job: Job, place: Place, sites: Array | None) -> Landscape:
    """For an algorithm without a model, which needs σ only for the defaults."""
    if place.mask is not None or (job.given("BUFFER") and job.given("SPACING")):
        return read_landscape(job, place, sites, 0.0, 0.0)
    function, shape = Function(job.choice("DETECTION_FUNCTION")), job.optional_number("SHAPE")
    curve = Model(job.number("SIGMA"), 0.1, 1.0, function=function, shape=shape)
    buffer = job.compute(lambda _: curve.default_buffer)
    return read_landscape(job, place, sites, buffer, default_spacing([curve]))


def read_landscape(
    job: Job, place: Place, sites: Array | None, default_buffer: float, default_cell: float
) -> Landscape:
    buffer = job.number("BUFFER", default_buffer)
    xy, cell_size = _cells(job, place, sites, buffer, default_cell)
    rim = rim_cells(xy, cell_size) if buffer else np.empty((0, 2))
    if place.non_habitat is not None:
        xy, rim = (cells[~place.non_habitat.contains(cells)] for cells in (xy, rim))
        if not len(xy):
            raise InputError("NON_HABITAT", tr("It covers the whole mask. Choose other polygons."))

    def sampled(parameter: str) -> Array:
        return sample_all(job, job.rasters(parameter), place.frame, xy, cell_size)

    density, surface = sampled("DENSITY_RASTERS"), sampled("DENSITY_SURFACE")
    _check_surface(density, surface)
    habitat = np.isfinite(np.hstack([density, surface])).all(axis=1)
    if not habitat.any():
        message = tr("No cell has data in every raster. Choose rasters that overlap.")
        raise InputError("DENSITY_RASTERS", message)
    if not habitat.all():
        job.warn(
            tr(
                "{0:,} of {1:,} mask cells have no density data and were treated as non-habitat. "
                "If animals live there, use a wider raster or set MISSING_DATA to the nearest "
                "value."
            ).format(int((~habitat).sum()), len(xy))
        )
        # The buffer is not to blame where the habitat ends before it does.
        rim = rim[habitat[cKDTree(xy).query(rim)[1]]] if len(rim) else rim
    xy = xy[habitat]
    landscape = Landscape(
        xy=xy,
        cell_size=cell_size,
        in_region=None if place.region is None else place.region.contains(xy),
        density_covariates=Covariates(_names(job, "DENSITY_RASTERS"), density[habitat]),
        detection_covariates=Covariates(
            _names(job, "DETECTION_RASTERS"), sampled("DETECTION_RASTERS")
        ),
        surface=surface[habitat, 0] if surface.size else None,
        standardise=job.switch("STANDARDISE"),
        rim=rim,
        resistance=read_resistance(job, place.frame, xy, cell_size),
    )
    if landscape.surface is not None and not landscape.surface[landscape.inside].any():
        raise InputError("DENSITY_SURFACE", tr("It is zero throughout the region. Choose another."))
    return landscape


def _cells(
    job: Job, place: Place, sites: Array | None, buffer: float, default_cell: float
) -> tuple[Array, float]:
    if place.mask is not None:
        return place.mask, _own_cell_size(job, place.mask)
    around = sites if place.region is None else place.region
    if around is None or (place.region is None and buffer == 0):
        message = tr("A buffer of 0 closes the region, but there is none. Give REGION or a buffer.")
        raise InputError("BUFFER", message)
    cell_size = job.number("SPACING", default_cell)
    if buffer == 0 and place.region is not None:
        return _closed_cells(job, place.region, cell_size)
    return job.compute(lambda progress: mask_cells(around, buffer, cell_size, progress)), cell_size


def _own_cell_size(job: Job, mask: Array) -> float:
    found, given = cell_side(mask), job.optional_number("SPACING")
    if given is not None:
        require_positive("SPACING", given)
        if found is None or abs(given / found - 1) < 0.02:
            return given
        job.warn(tr("SPACING was not used: the cells of MASK are {0} wide.").format(length(found)))
    if found is None:
        message = tr(
            "Its points are not a regular grid. Use one, or give their cell size in SPACING."
        )
        raise InputError("MASK", message)
    return found


def _closed_cells(job: Job, region: Polygons, cell_size: float) -> tuple[Array, float]:
    """Without a buffer the region's area decides the result, so default cells shrink to fit."""
    refinements = 0 if job.given("SPACING") else _REFINEMENTS
    xy, cell_size = job.compute(lambda p: closed_cells(region, cell_size, refinements, p))
    excess = len(xy) * cell_size**2 / region.area - 1
    if abs(excess) > 0.05:
        message = tr(
            "The mask's area is {0} off the region's, as its cells are coarse. Lower SPACING."
        )
        job.warn(message.format(percent(excess, 0)))
    return xy, cell_size


def _check_surface(covariates: Array, surface: Array) -> None:
    if surface.size and covariates.size:
        message = tr("It is given together with density covariates. Use one or the other.")
        raise InputError("DENSITY_SURFACE", message)
    if np.any(surface < 0):
        message = tr("It has negative values. Set its no-data value, or use it as a covariate.")
        raise InputError("DENSITY_SURFACE", message)


def _names(job: Job, parameter: str) -> tuple[str, ...]:
    return tuple(raster.name for raster in job.rasters(parameter))


def sample_all(
    job: Job, sources: Sequence[RasterSource], frame: Frame, xy: Array, cell_size: float = 0.0
) -> Array:
    """A column for each raster, with gaps filled if the user asked for that."""
    columns = np.empty((len(xy), len(sources)))
    for column, raster in zip(columns.T, sources):
        column[:] = rasters.sample(raster, frame, xy, job.progress, cell_size)
        rasters.require_some_data(raster, column)
        known = np.isfinite(column)
        if job.choice("MISSING_DATA") == MissingData.NEAREST and not known.all():
            column[~known] = column[known][cKDTree(xy[known]).query(xy[~known])[1]]
    return columns
