"""The compact square grid of Durbach et al.: a point of a lattice and its nearest neighbours."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..geometry.area import Area
from ..geometry.lattice import Lattice
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import batches

_CENTRES_TRIED = 30
_SHIFTS = np.array(list(itertools.product((0, 1 / 3, 2 / 3), repeat=2)))


@dataclass(frozen=True, eq=False)
class Grid:
    """The points of a square grid, and the spacing at which it fitted."""

    xy: Array
    spacing: float


def fitted_grid(
    ground: Area,
    count: int,
    spacing: float,
    anchor: Array,
    centre: Array | None = None,
    progress: Progress = SILENT,
    closest: float = 0.0,
) -> Grid | None:
    """`count` points at `spacing`, or at the widest spacing below it that fits the ground.

    The grid gathers round `centre`, or else wherever it is most compact. Its lattice is tried
    through `anchor` and at thirds of a step from it, where default candidates lie.
    """
    finest = float(np.ptp(ground.bounds, axis=0).max()) / 2000
    while finest > 0:
        lattices = _lattices(ground, spacing, anchor, 20 * count + 2000, progress)
        roomy = [points for points in lattices if len(points) >= count]
        if roomy:
            return Grid(_gather(roomy, count, spacing, centre), spacing)
        if spacing <= max(finest, closest):
            break
        most = max(len(points) for points in lattices)
        spacing = max(closest, spacing * float(np.clip(np.sqrt((most + 1) / count), 0.5, 0.99)))
    return None


def _lattices(
    ground: Area, spacing: float, anchor: Array, plenty: int, progress: Progress
) -> list[Array]:
    """The points on the ground for each shift; or for the first alone, if that has `plenty`."""
    over = [Lattice.over(ground.bounds, spacing, at, "SIGMA") for at in anchor + _SHIFTS * spacing]
    # Asking the ground about a few points costs as much as about many.
    is_small = math.prod(over[0].shape) <= plenty
    found: list[Array] = []
    for batch in batches(len(over), len(over) if is_small else 1):
        progress.check()
        each = [lattice.points() for lattice in over[batch]]
        inside = np.split(ground.contains(np.vstack(each)), np.cumsum([*map(len, each)])[:-1])
        found += [points[is_in] for points, is_in in zip(each, inside)]
        if len(found[0]) > plenty:
            break
    return found


def _gather(lattices: list[Array], count: int, spacing: float, centre: Array | None) -> Array:
    target = lattices[0].mean(axis=0) if centre is None else centre
    options = []
    for points in lattices:
        tree = cKDTree(points)
        centres = points[[tree.query(target)[1]]]
        if centre is None:
            centres = np.vstack([centres, points[:: max(1, len(points) // _CENTRES_TRIED)]])
        options.append(points[nearest_on_lattice(tree, centres, count, spacing)])
    grids = np.concatenate(options)
    spread = np.round(grids.var(axis=1).sum(axis=1) / spacing**2, 6)
    return grids[np.lexsort((np.hypot(*(grids.mean(axis=1) - target).T), spread))[0]]


def nearest_on_lattice(tree: cKDTree, centres: Array, count: int, spacing: float) -> Array:
    """For each centre, the sorted indices of the `count` nearest points."""
    # The tiny offset breaks ties between equally near points the same way on any machine.
    nearest = tree.query(centres + spacing * np.array([3e-4, 1e-4]), k=count)[1]
    return np.sort(nearest.reshape(len(centres), count))


def richness(landscape: Landscape, model: Model, sites: Sites) -> tuple[Array, Array]:
    """The density at each site, and its λ0."""
    density = (landscape.animals(model) / landscape.habitat)[landscape.tree.query(sites.xy)[1]]
    return density, landscape.heights(model, sites)


def richest_site(landscape: Landscape, model: Model, sites: Sites) -> Array | None:
    """Where Durbach et al. start a grid: the site of highest density, or else of highest λ0.

    None if neither varies.
    """
    for value in richness(landscape, model, sites):
        if np.ptp(value) > 1e-9 * value.max():
            return sites.xy[np.argmax(value)]
    return None


def snap(xy: Array, sites: Array) -> Array:
    """For each point in turn, the index of the nearest site that no earlier point took."""
    tree, taken = cKDTree(sites), np.zeros(len(sites), bool)
    chosen = []
    for point, site in zip(xy[: len(sites)], tree.query(xy)[1]):
        wanted = 1
        while taken[site]:
            wanted = min(4 * wanted, len(sites))
            near = tree.query(point, k=wanted)[1]
            site = near[np.argmin(taken[near])]
        taken[site] = True
        chosen.append(site)
    return np.array(chosen, np.int64)
