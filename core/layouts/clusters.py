"""Systematic layouts with gaps: clusters, solid or hollow, and lacework."""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ..arrays import Array
from ..errors import InputError
from ..geometry.area import Area, Restricted
from ..geometry.lattice import points_in, share_covered
from ..runtime.progress import Progress
from ..text import length, tr
from .grid import fitted_grid, nearest_on_lattice


def cluster_sizes(count: int, clusters: int) -> Array:
    """Shares `count` detectors among so many clusters, as evenly as can be."""
    return count // clusters + (np.arange(clusters) < count % clusters)


def _solid(size: int) -> Array:
    columns = math.ceil(math.sqrt(size))
    return np.column_stack(np.divmod(np.arange(size), columns)[::-1]).astype(float)


def _hollow(size: int) -> Array:
    """At unit steps round a square."""
    corners = size / 4 * np.array([[0, 1, 1, 0, 0], [0, 0, 1, 1, 0]])
    along = np.linspace(0, size, 5)
    return np.column_stack([np.interp(np.arange(size), along, axis) for axis in corners])


def clusters(ground: Area, sizes: Array, spacing: float, hollow: bool, progress: Progress) -> Array:
    """The points of whole clusters of these sizes, on the widest square lattice that fits.

    Each is a solid or `hollow` square, with detectors `spacing` apart. Raises an InputError if they
    do not fit.
    """
    shapes = {size: spacing * (_hollow if hollow else _solid)(size) for size in set(sizes)}
    shapes = {size: xy - xy.max(axis=0) / 2 for size, xy in shapes.items()}
    offsets = np.unique(np.vstack(list(shapes.values())), axis=0)

    def holds_cluster(centres: Array) -> Array:
        points = (centres[:, None] + offsets).reshape(-1, 2)
        return ground.contains(points).reshape(len(centres), -1).all(axis=1)

    share, box = share_covered(ground)
    closest = float(np.ptp(offsets, axis=0).max()) + spacing
    apart = max(math.sqrt(share * box / len(sizes)), closest)
    room, middle = Restricted(ground, holds_cluster), ground.bounds.mean(axis=0)
    centres = fitted_grid(room, len(sizes), apart, middle, None, progress, closest)
    if centres is None:
        message = tr(
            "{0} whole clusters of up to {1} detectors, {2} apart, do not fit in the region. "
            "Lower the spacing or COUNT, or raise CLUSTERS to make each smaller."
        )
        raise InputError(
            "DETECTOR_SPACING", message.format(len(sizes), max(sizes), length(spacing))
        )
    return np.vstack([centre + shapes[size] for centre, size in zip(centres.xy, sizes)])


def centred_clusters(ground: Area, centres: Array, sizes: Array, spacing: float) -> Array | None:
    """The points of a compact subgrid of one lattice round each centre. None if they do not fit."""
    points = points_in(ground, spacing, ground.bounds.mean(axis=0), "DETECTOR_SPACING")
    if len(points) < sizes.sum() or len(centres) < len(sizes):
        return None
    tree, is_taken = cKDTree(points), np.zeros(len(points), bool)
    shifts = spacing / 2 * np.array(list(itertools.product((0, -1, 1), repeat=2)))
    for centre, size in zip(centres, sizes):
        near, wanted = np.empty(0, np.int64), 2 * size + 8
        while len(near) < size:
            near = np.atleast_1d(tree.query(centre, min(wanted, len(points)))[1])
            near, wanted = near[~is_taken[near]], 4 * wanted
        middles = points[near[0]] + shifts + spacing * np.array([3e-4, 1e-4])
        options = near[np.argsort(cdist(middles, points[near]), axis=1)[:, :size]]
        spread = np.round(points[options].var(axis=1).sum(axis=1) / spacing**2, 6)
        away = np.hypot(*(points[options].mean(axis=1) - centre).T)
        is_taken[options[np.lexsort((away, spread))[0]]] = True
    return points[is_taken]


def lacework(ground: Area, count: int, spacing: float, progress: Progress) -> Array:
    """`count` points along two sets of crossing lines, as far apart as the ground allows.

    Points are `spacing` apart along each line. Raises an InputError if they do not fit.
    """
    points = points_in(ground, spacing, ground.bounds.mean(axis=0), "DETECTOR_SPACING")
    steps = np.rint((points - ground.bounds.mean(axis=0)) / spacing).astype(np.int64)
    # Any wider, and there would be too few detectors to close a mesh.
    widest = min(max(3, count // 10), 2 * len(points) // count + 1)
    for every in range(widest, 1, -1):
        options = []
        for shift in itertools.product({0, every // 3, every // 2, 2 * every // 3}, repeat=2):
            progress.check()
            lace = points[((steps + shift) % every == 0).any(axis=1)]
            if len(lace) >= count:
                middle = points.mean(axis=0)[None]
                options.append(lace[nearest_on_lattice(cKDTree(lace), middle, count, spacing)[0]])
        if options:
            return min(options, key=lambda xy: float(xy.var(axis=0).sum()))
    message = tr(
        "A lacework at {0} holds only about {1} detectors in the region. Lower the spacing or "
        "COUNT, or choose the grid."
    )
    raise InputError("DETECTOR_SPACING", message.format(length(spacing), 3 * len(points) // 4))
