"""Cuts points into compact groups of equal size, and puts the groups in a short order."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Array

_DIRECTIONS = np.linspace(0, np.pi, 6, endpoint=False)
_NEIGHBOURS = 6
_MOST_SWEEPS = 30


def equal_groups(xy: Array, groups: int) -> Array:
    """Returns each point's group, by k-means in which sizes differ by at most one.

    There must be at least as many points as groups.
    """
    xy = xy - xy.mean(axis=0)
    points = np.arange(len(xy))
    found = [_settled(xy, _halved(xy, points, groups, angle)) for angle in _DIRECTIONS]
    labels = np.empty(len(xy), np.int64)
    for label, members in enumerate(min(found, key=lambda parts: _scatter(xy, parts))):
        labels[members] = label
    return labels


def _scatter(xy: Array, parts: list[Array]) -> float:
    return sum(len(members) * float(xy[members].var(axis=0).sum()) for members in parts)


def _cut(xy: Array, members: Array, direction: Array, size: int) -> list[Array]:
    """The `size` members that lie least far in this direction, and then the others."""
    ordered = members[np.argsort(xy[members] @ direction, kind="stable")]
    return [ordered[:size], ordered[size:]]


def _halved(xy: Array, members: Array, groups: int, turn: float = 0.0) -> list[Array]:
    """Cuts across the long axis again and again. The first cut is turned by `turn` radians."""
    if groups == 1:
        return [members]
    east, north = (xy[members] - xy[members].mean(axis=0)).T
    angle = turn + np.arctan2(2 * east @ north, east @ east - north @ north) / 2
    fewer, direction = groups // 2, np.array([np.cos(angle), np.sin(angle)])
    first, second = _cut(xy, members, direction, len(members) * fewer // groups)
    return _halved(xy, first, fewer) + _halved(xy, second, groups - fewer)


def _settled(xy: Array, parts: list[Array]) -> list[Array]:
    """Lets neighbouring groups trade points until none gains.

    For two centres, the best balanced assignment is a cut across the line between them.
    """
    centres = np.array([xy[members].mean(axis=0) for members in parts])
    for _ in range(_MOST_SWEEPS):
        before = centres.copy()
        nearest = np.argsort(cdist(centres, centres), kind="stable")[:, : _NEIGHBOURS + 1]
        for one, others in enumerate(nearest.tolist()):
            for other in (other for other in others if other > one):
                both, towards = np.append(parts[one], parts[other]), centres[other] - centres[one]
                parts[one], parts[other] = _cut(xy, both, towards, len(parts[one]))
                centres[[one, other]] = xy[parts[one]].mean(axis=0), xy[parts[other]].mean(axis=0)
        if np.allclose(before, centres):
            break
    return parts


def short_path(xy: Array) -> Array:
    """Returns an order of a few points that makes a short path, which may start at any of them."""
    # A further point at no distance from any other turns the path into a tour.
    gaps = np.pad(cdist(xy, xy), (0, 1))
    tours = (_untangled(gaps, _by_nearest(gaps, start)) for start in range(len(xy)))
    path = min(tours, key=lambda tour: gaps[tour[:-1], tour[1:]].sum())[1:-1]
    return path if tuple(xy[path[0]]) <= tuple(xy[path[-1]]) else path[::-1]


def _by_nearest(gaps: Array, start: int) -> Array:
    ends = len(gaps) - 1
    tour, is_taken = [ends, start], np.isin(np.arange(len(gaps)), [ends, start])
    while not is_taken.all():
        tour.append(int(np.where(is_taken, np.inf, gaps[tour[-1]]).argmin()))
        is_taken[tour[-1]] = True
    return np.array([*tour, ends])


def _untangled(gaps: Array, tour: Array) -> Array:
    """Reverses stretches of the tour for as long as that shortens it."""
    while True:
        here, there = tour[:-1], tour[1:]
        legs = gaps[here, there]
        gains = legs + legs[:, None] - gaps[np.ix_(here, here)] - gaps[np.ix_(there, there)]
        first, last = divmod(int(np.triu(gains, 2).argmax()), len(legs))
        if last == first or gains[first, last] < 1e-6:
            return tour
        tour[first + 1 : last + 1] = tour[last:first:-1].copy()
