"""A coarser mask for searches, whose cost goes as the cells within a site's reach."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, starts
from ..choices import Function
from .landscape import Landscape, Pieces
from .parameters import Model

_WIDEST_CELL = 0.95  # in σ. Sums of half-normals over such cells are good to about 0.1%.
_made: WeakKeyDictionary[Landscape, dict[int, Landscape | None]] = WeakKeyDictionary()


def thinned(landscape: Landscape, models: Sequence[Model]) -> Landscape:
    """A landscape with the same animals on fewer cells, if the models' curves are smooth enough.

    Otherwise the landscape itself.
    """
    room = _WIDEST_CELL * min(model.sigma for model in models) / landscape.cell_size
    is_smooth = models[0].function in (Function.HHN, Function.HN) and not landscape.resistance
    if room < math.sqrt(2) or not is_smooth:
        return landscape
    made, across = _made.setdefault(landscape, {}), int(room)
    if across not in made:
        made[across] = _coarser(landscape, across)
    return made[across] or landscape


def _coarser(landscape: Landscape, across: int) -> Landscape | None:
    """With so many cells merged each way, or √2 for 1. None if they are not on a square lattice."""
    steps = (landscape.xy - landscape.xy.min(axis=0)) / landscape.cell_size
    index = np.rint(steps).astype(np.int64)
    if np.abs(steps - index).max() > 0.05:
        return None
    if across == 1:
        return _merged(landscape, math.sqrt(2), *_onto_black_squares(landscape, index))
    _, block, sizes = np.unique(index // across @ [1, 2**31], False, True, True)
    xy = np.column_stack([np.bincount(block, axis) / sizes for axis in landscape.xy.T])
    return _merged(landscape, across, xy, np.arange(len(landscape)), block)


def _onto_black_squares(landscape: Landscape, index: Array) -> tuple[Array, Array, Array]:
    """As on a chessboard, each white cell is shared among its black neighbours."""
    is_kept = index.sum(axis=1) % 2 == 0
    is_kept |= cKDTree(index[is_kept]).query(index)[0] > 1
    pairs = cKDTree(index).sparse_distance_matrix(cKDTree(index[is_kept]), 1, output_type="ndarray")
    pairs = np.sort(pairs[~is_kept[pairs["i"]] | (pairs["v"] == 0)], order=("i", "j"))
    return landscape.xy[is_kept], pairs["i"], pairs["j"]


def _merged(
    landscape: Landscape, factor: float, xy: Array, source: Array, target: Array
) -> Landscape:
    """Each `source` cell, in order, is shared equally among its `target` cells."""
    old, ways = landscape.pieces, np.bincount(source)
    piece = np.repeat(np.arange(len(old.cell)), ways[old.cell])
    turn = np.arange(len(piece)) - starts(ways[old.cell])[piece]
    cell = target[starts(ways)[old.cell[piece]] + turn]
    order = np.argsort(cell, kind="stable")
    piece, cover, covariates = piece[order], landscape.land_cover, landscape.on_density
    portion = 1 / ways[old.cell[piece]]
    weights = np.asarray(covariates.weights)[piece] * portion
    return Landscape(
        xy=xy,
        cell_size=factor * landscape.cell_size,
        in_region=landscape.piece_in_region[piece],
        density_covariates=replace(covariates, values=covariates.values[piece], weights=weights),
        detection_covariates=landscape.on_detection,
        surface=None if landscape.surface is None else landscape.surface[piece],
        land_cover=cover and replace(cover, labels=cover.labels[piece]),
        cut=Pieces(cell[order], old.share[piece] * portion / factor**2),
    )
