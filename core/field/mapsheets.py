"""Cuts a survey into map sheets at a scale that a team can walk by."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, integers
from ..geometry.area import bounds_of, densified
from ..geometry.spacing import typical_gap
from .outings import DRIVE, STRAIGHT, WALK
from .waypoints import Waypoints

_WALKING_SCALE = 75_000
_CLOSEST = 3  # times the walking scale, so that a lone stop is shown with its surroundings
_CLEAR_GAP = 0.009  # metres of paper between detectors, for their names to be read
_MOST_SHEETS, _MOST_FOR_A_DAY = 80, 6
_MARGIN = 0.05  # of a sheet, on each side
_ROUND_SCALES = np.outer(10.0 ** np.arange(10), [1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5]).ravel()


@dataclass(frozen=True, eq=False)
class MapSheet:
    """The ground that one printed map shows, and its scale."""

    bounds: Array
    scale: float
    """The metres of ground for each metre of paper."""
    stops: Array = field(default_factory=lambda: integers([]))
    """The detectors that are to be found by it."""
    outing: int | None = None
    """The index of the day that it is for, if the round has days."""


def sheet_name(index: int) -> str:
    """Returns a sheet's name in letters, so that no one takes it for a detector's."""
    return (sheet_name(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def sheet_round(xy: Array, paper: Array, closest: float = 100) -> MapSheet:
    """Returns the most detailed sheet at a round scale, `closest` at best, that shows all of `xy`.

    `paper` is the width and height of the map, in metres.
    """
    bounds = bounds_of(xy)
    needed = max(float((np.ptp(bounds, axis=0) / paper).max()) / (1 - 2 * _MARGIN), closest)
    scale = float(_ROUND_SCALES[needed <= _ROUND_SCALES * (1 + 1e-9)][0])
    return MapSheet(bounds.mean(axis=0) + np.outer([-0.5, 0.5], scale * paper), scale)


def walking_sheets(points: Waypoints, whole: MapSheet, paper: Array) -> list[MapSheet]:
    """Returns the detailed sheets, in visiting order.

    Each day has its own: one if all its travel, or at least its walking, fits. Without days,
    neighbours share a sheet, and there are none if the overview, `whole`, will do.
    """
    wanted = min(_WALKING_SCALE, (typical_gap(points.xy) or np.inf) / _CLEAR_GAP)
    scale = float(_ROUND_SCALES[max(np.searchsorted(_ROUND_SCALES, wanted, "right") - 1, 0)])
    if not points.has_days:
        if whole.scale <= scale:
            return []
        return _covering(points, points.route, [], scale, paper, _MOST_SHEETS)
    sheets = []
    for index, outing in enumerate(points.outings):
        travel = [points.ground_of(outing.stops), *outing.paths(WALK, DRIVE, STRAIGHT)]
        found = [
            replace(sheet_round(np.vstack(travel), paper, scale / _CLOSEST), stops=outing.stops)
        ]
        walks = outing.paths(WALK)
        if found[0].scale > scale and (walks or len(outing.stops)):
            most = max(_MOST_FOR_A_DAY, len(outing.stops))
            found = _covering(points, outing.stops, walks, scale, paper, most)
        sheets += [replace(sheet, outing=index) for sheet in found]
    return sheets


def _covering(
    points: Waypoints, stops: Array, walks: list[Array], finest: float, paper: Array, most: int
) -> list[MapSheet]:
    """Returns at `most` so many sheets that show the stops and the walks among them."""
    step = finest * paper.min() * _MARGIN
    walked = np.vstack([np.empty((0, 2)), *(densified(path, step) for path in walks)])
    xy = np.vstack([points.xy[stops], walked])
    spans = np.repeat(xy[:, None], 2, axis=1)
    for row in range(len(stops)):
        spans[row] = bounds_of(points.ground_of(stops[[row]]))
    for scale in _ROUND_SCALES[finest <= _ROUND_SCALES]:
        tiles = _tiles(xy, spans, scale * paper * (1 - 2 * _MARGIN))
        if len(tiles) <= most:
            break
    # The walks are in the order of the day, and so are the stops.
    tiles.sort(key=lambda members: min(members[members >= len(stops)], default=members[0]))
    return [
        replace(
            sheet_round(spans[members].reshape(-1, 2), paper, scale / _CLOSEST),
            stops=stops[members[members < len(stops)]],
        )
        for members in tiles
    ]


def _tiles(xy: Array, spans: Array, size: Array) -> list[Array]:
    """Parts the points into a few groups that do not overlap, and whose `spans` fit in `size`.

    They lie in rows or in columns, from whichever side and offset takes fewest.
    """
    trials = []
    for offset, axis, side in itertools.product(np.arange(4) / 4, (1, 0), (-1, 1)):
        other = 1 - axis
        trials.append(
            [
                np.sort(band[run])
                for band in _runs(side * xy[:, axis], spans[..., axis], size[axis], offset)
                for run in _runs(xy[band, other], spans[band, :, other], size[other])
            ]
        )
    return min(trials, key=len)


def _runs(values: Array, spans: Array, width: float, offset: float = 0.0) -> list[Array]:
    """Returns the values' indices in runs that span `width` at most; the first less `offset`."""
    order = np.argsort(values, kind="stable")
    runs: list[Array] = []
    while len(order):
        widths = np.maximum.accumulate(spans[order, 1]) - np.minimum.accumulate(spans[order, 0])
        count = max(int((widths <= width * (1 if runs else 1 - offset)).sum()), 1)
        runs.append(order[:count])
        order = order[count:]
    return runs
