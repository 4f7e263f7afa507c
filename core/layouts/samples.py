"""Random layouts: simple, spatially balanced, and a subgrid in each stratum."""

from __future__ import annotations

import contextlib
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..errors import InputError
from ..geometry.area import Area
from ..geometry.lattice import points_in
from ..geometry.strata import equal_strata
from ..runtime.progress import Progress
from ..text import length, tr
from .grid import nearest_on_lattice

_MOST_DRAWS = 2**23


def _first_inside(ground: Area, count: int, draw: Callable[[int], Array]) -> Array:
    """The first points of a sequence in the unit square that fall on the ground."""
    low, high = ground.bounds
    found, size = np.empty((0, 2)), 1024
    while len(found) < count:
        if size > _MOST_DRAWS:
            message = tr("Almost none of its extent is open to detectors. Check it and EXCLUDE.")
            raise InputError("REGION", message)
        xy = low + (high - low) * draw(size)
        found, size = np.vstack([found, xy[ground.contains(xy)]]), 2 * size
    return found[:count]


def simple_random(ground: Area, count: int, rng: np.random.Generator) -> Array:
    """`count` points, each drawn uniformly from the ground."""
    return _first_inside(ground, count, lambda size: rng.random((size, 2)))


def _halton(rng: np.random.Generator) -> Callable[[int], Array]:
    """Gives the next points of a Halton sequence whose digits are permuted at random."""
    with contextlib.suppress(ImportError):
        from scipy.stats import qmc  # Slow to import, and missing before scipy 1.7.

        return qmc.Halton(2, seed=rng).random
    digits = {base: [rng.permutation(base) for _ in range(52 // (base - 1))] for base in (2, 3)}
    drawn = 0

    def draw(size: int) -> Array:
        nonlocal drawn
        index = drawn + np.arange(size, dtype=np.int64)
        drawn += size
        return np.column_stack(
            [
                sum(
                    order[index // base**k % base] / base ** (k + 1)
                    for k, order in enumerate(orders)
                )
                for base, orders in digits.items()
            ]
        )

    return draw


def spatially_balanced(ground: Area, count: int, rng: np.random.Generator) -> Array:
    """`count` points by balanced acceptance sampling.

    They follow a Halton sequence, scrambled so that any place can be drawn.
    """
    low, high = ground.bounds
    draw = _halton(rng)
    stretch = (high - low).max() / np.maximum(high - low, 1e-9)
    # Drawn on a square, or a long region would be more even across than along.
    return _first_inside(ground, count, lambda size: draw(size) * stretch)


def spatial_coverage(
    ground: Area, sizes: Array, spacing: float, rng: np.random.Generator, progress: Progress
) -> Array:
    """The points of a subgrid at a random place in each of some compact strata of equal area.

    `sizes` gives the detectors in each. Raises an InputError if a stratum is too small.
    """
    probes = spatially_balanced(ground, max(3000, 30 * len(sizes)), rng)
    strata = equal_strata(probes, len(sizes), progress)
    lattice = points_in(ground, spacing, probes[0], "DETECTOR_SPACING")
    labels, subgrids = strata.label(lattice), []
    for stratum, size in enumerate(sizes):
        progress.check()
        room = lattice[labels == stratum]
        if len(room) < size:
            message = tr(
                "A stratum holds only {0} detectors at {1} apart, and needs {2}. Lower the "
                "spacing or COUNT, or choose the grid."
            )
            raise InputError("DETECTOR_SPACING", message.format(len(room), length(spacing), size))
        # Of a few random places, the first at which the edge does not squeeze the subgrid.
        tree = cKDTree(room)
        places = room[rng.integers(len(room), size=12)]
        options = [room[rows] for rows in nearest_on_lattice(tree, places, size, spacing)]
        subgrids.append(min(options, key=lambda xy: round(xy.var(axis=0).sum() / spacing**2, 6)))
    return np.vstack(subgrids)
