"""Reads the resistance raster onto a lattice twice as fine as the mask."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.geometry.lattice import Lattice
from ...core.model.resistance import Resistance
from ...core.text import number, tr
from ..job import Job
from . import rasters
from .frame import Frame

_DETOUR_CELLS = 6


def read_resistance(job: Job, frame: Frame, cells: Array, cell_size: float) -> Resistance | None:
    for raster in job.rasters("RESISTANCE"):
        lattice = Lattice.round_cells(cells, cell_size / 2, _DETOUR_CELLS * cell_size)
        cost = rasters.sample(raster, frame, lattice.points(), job.progress, lattice.spacing)
        rasters.require_some_data(raster, cost)
        if np.nanmin(cost) <= 0:
            message = tr("It has values of zero or less. Rescale it so that ordinary ground is 1.")
            raise InputError("RESISTANCE", message)
        image, typical = cost.reshape(lattice.shape), float(np.nanmedian(cost))
        lacking = int(np.isnan(image[lattice.nearest(cells)]).sum())
        if lacking:
            message = tr(
                "{0:,} mask cells have no resistance data and were given the median, {1}. To mark "
                "a barrier, use a high value instead."
            )
            job.warn(message.format(lacking, number(typical)))
        if not 0.5 <= typical <= 2:
            message = tr(
                "The median resistance is {0}, which multiplies every distance. Rescale it so that "
                "ordinary ground is 1, unless σ was fitted with this raster."
            )
            job.warn(message.format(number(typical)))
        return Resistance(lattice, np.where(np.isnan(image), typical, image))
    return None
