"""The few operations on whole polygons that are needed where there may be no GEOS."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .area import Polygons

_CIRCLE_SIDES = 96


def circle(centre: Array, radius: float) -> Polygons:
    """Returns a regular polygon whose corners lie on the circle."""
    angle = -2 * np.pi * (np.arange(_CIRCLE_SIDES + 1) % _CIRCLE_SIDES) / _CIRCLE_SIDES
    return Polygons([centre + radius * np.column_stack([np.cos(angle), np.sin(angle)])])


def inner_point(polygons: Polygons) -> Array:
    """Returns the centroid or, if that is outside, the middle of the widest span half way up.

    Holes must run the other way round from outer rings.
    """
    origin = polygons.bounds.mean(axis=0)
    first, last = (ends - origin for ends in polygons.segments)
    triangles = first[:, 0] * last[:, 1] - first[:, 1] * last[:, 0]
    centroid = origin + triangles @ (first + last) / (3 * triangles.sum())
    if polygons.contains(centroid[None])[0]:
        return centroid
    # The line runs between vertices, and through the tallest ring if there is a gap half way up.
    heights = max(polygons.paths, key=lambda ring: np.ptp(ring[:, 1]))[:, 1] - origin[1]
    middle, all_heights = (heights.min() + heights.max()) / 2, first[:, 1]
    y = (all_heights[all_heights <= middle].max() + all_heights[all_heights > middle].min()) / 2
    is_crossed = (first[:, 1] > y) != (last[:, 1] > y)
    start, way = first[is_crossed], (last - first)[is_crossed]
    spans = np.sort(start[:, 0] + (y - start[:, 1]) * way[:, 0] / way[:, 1]).reshape(-1, 2)
    return origin + np.array([spans[np.argmax(np.diff(spans))].mean(), y])


def are_within(first: Polygons, second: Polygons, distance: float) -> bool:
    """Whether two polygons overlap, or come within `distance` of each other."""
    for shape, other in ((first, second), (second, first)):
        start, end = other.segments
        way = end - start
        squared_lengths = np.maximum((way**2).sum(axis=1), 1e-300)
        corners = np.vstack(shape.paths)
        # Points along the edges find shapes that cross with no corner inside the other.
        edges = shape.points_every(shape.length / 200 or 1.0)
        if other.contains(np.vstack([corners, edges])).any():
            return True
        for some in np.array_split(corners, len(corners) * len(start) // 1_000_000 + 1):
            offset = some[:, None] - start
            foot = ((offset * way).sum(axis=2) / squared_lengths).clip(0, 1)
            if np.any(((offset - foot[..., None] * way) ** 2).sum(axis=2) <= distance**2):
                return True
    return False
