"""Builds mask cells and candidate sites from a region."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..errors import InputError, require_between, require_positive
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import batches, map_threads
from ..text import length, tr
from .area import Area, Polygons, Surroundings
from .lattice import Lattice, corner_anchor, points_in, share_covered

_RIM_CELLS = 12
_FEWEST_CLOSED_CELLS = 100


def mask_cells(
    around: Polygons | Array,
    buffer: float,
    spacing: float,
    progress: Progress = SILENT,
    corner: Array | None = None,
) -> Array:
    """Returns the centres of the mask cells within `buffer` of a region, or of some detectors.

    Cells are `spacing` metres wide. Their edges pass through `corner`, by default the south-western
    corner of that ground. Raises an InputError if there would be no cells or too many.
    """
    require_between("BUFFER", buffer, 0)
    require_positive("SPACING", spacing)
    area = around if isinstance(around, Polygons) else Surroundings(around, buffer)
    margin = buffer if isinstance(around, Polygons) else 0.0
    share, box = share_covered(area, margin)
    _require_cells(share * box / spacing**2)
    bounds = area.bounds + np.array([[-margin], [margin]])
    anchor = corner_anchor(area, spacing) if corner is None else corner + spacing / 2
    lattice = Lattice.over(bounds, spacing, anchor)

    def kept(batch: slice) -> Array:
        xy = lattice.points_at(np.arange(batch.start, batch.stop))
        return xy[area.covers(xy, buffer) if isinstance(area, Polygons) else area.contains(xy)]

    parts = map_threads(kept, batches(math.prod(lattice.shape), 200_000), progress)
    cells = np.vstack([np.empty((0, 2)), *parts])
    _require_cells(len(cells))
    if not len(cells):
        message = tr("No cell of {0} fits. Lower it, widen BUFFER, or check the layer's CRS.")
        raise InputError("SPACING", message.format(length(spacing)))
    return cells


def closed_cells(
    region: Polygons, spacing: float, refinements: int, progress: Progress = SILENT
) -> tuple[Array, float]:
    """Returns the centres of cells that fill a region without a buffer, and their size.

    The size starts at `spacing`, and shrinks up to `refinements` times, until there are enough
    cells and their area is within 2% of the region's.
    """
    for refinements_left in range(refinements, -1, -1):
        if refinements_left and region.area < _FEWEST_CLOSED_CELLS * spacing**2:
            spacing *= 0.7
            continue
        cells = mask_cells(region, 0.0, spacing, progress)
        if not refinements_left or not abs(len(cells) * spacing**2 / region.area - 1) > 0.02:
            break
        spacing *= 0.7
    return cells, spacing


def _require_cells(count: float) -> None:
    limits.require_within("SPACING", count, limits.CELLS, tr("mask cells"), limits.coarser_cells())


def rim_cells(cells: Array, spacing: float) -> Array:
    """Returns the centres of a band of cells round the outside of a mask.

    Holes in the mask are taken to be deliberate, and get no such cells.
    """
    lattice = Lattice.around_cells(cells, spacing, _RIM_CELLS * spacing)
    mask = ndimage.binary_fill_holes(np.isfinite(lattice.paint(cells, np.ones(len(cells)))))
    widened = ndimage.maximum_filter(mask, 2 * _RIM_CELLS + 1)
    return lattice.points_at(np.flatnonzero(widened & ~mask))


def candidate_lattice(area: Area, spacing: float) -> Array:
    """Returns candidate detector sites on a square lattice over `area`, `spacing` metres apart.

    Raises an InputError if there would be none or too many.
    """
    parameter = "CANDIDATE_SPACING"
    require_positive(parameter, spacing)
    share, box = share_covered(area)
    require_candidates(share * box / spacing**2)
    sites = points_in(area, spacing, corner_anchor(area, spacing), parameter)
    if not len(sites):
        message = tr("The region holds no site at {0} apart. Lower it, or check the region's CRS.")
        raise InputError(parameter, message.format(length(spacing)))
    return sites


def require_candidates(count: float) -> None:
    """Raises an InputError if `count` candidate sites are more than the limit."""
    fix = tr("Check that SIGMA is in metres, not kilometres. If it is, raise CANDIDATE_SPACING.")
    limits.require_within("CANDIDATE_SPACING", count, limits.CANDIDATES, tr("candidate sites"), fix)
