"""`leeway`: how far each site may shift in the field, and where to go if it proves impossible."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..assessment.information import quick_precision
from ..field.room import RoomToShift
from ..geometry.area import bounds_of
from ..geometry.spacing import typical_gap
from ..model.landscape import Sites
from ..model.sample import HISTORIES
from ..runtime.progress import Progress
from ..search.changes import LayoutChanges
from ..study.assumptions import Placement, Study
from ..text import tr
from .evaluating import GivenLayout
from .host import PYTHON, Host, task

LITTLE_COST = 0.02
"""What it may add to the total error, as a share of that, if all detectors shift at once."""
_ROUND_RADII = np.outer(10.0 ** np.arange(-3, 3), [1, 2, 3, 5]).ravel()
_WIDEST = 0.25  # in σ
_RINGS = 6
_PROBES, _RULE_PROBES = 6, 48  # on each ring
_SPARE_RINGS, _SPARE_PROBES = np.array([1.5, 2.5, 4.0]), 12  # in the widest radius
_GOLDEN_TURN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Leeway:
    """What a team may change in the field, in the order of the detectors."""

    radius: Array
    """In metres: of the circle within which each can shift at little cost. 0 if there is none."""
    spares: Array
    """A row of x and y for each: the site to use if its circle is impossible. NaN if none."""


@task()
def leeway(
    study: Study,
    detectors: Any,
    *,
    effort_field: str | None = None,
    ignore_effort: bool = False,
    host: Host = PYTHON,
) -> Leeway:
    """Returns a circle and a spare site for each detector that is not yet in place.

    If all shift at random within their circles, the total error is expected to rise by at most a
    fiftieth of itself. A spare is the site that costs least, 1.5 to 4 of the widest radii away.
    Both keep to the rules of the layout's design. The arguments are those of `evaluate`.
    """
    given = GivenLayout.of(study, detectors, host, effort_field, ignore_effort)
    ground, sites, rules = given.ground, given.sites, given.detectors.placement or Placement()
    study, landscape, is_new = ground.study, ground.landscape, given.detectors.is_new
    if not is_new.any():
        return Leeway(np.zeros(len(sites)), np.full((len(sites), 2), np.nan))
    if given.detectors.attributes.has("cell") and rules.highest_id and not rules.cells:
        message = tr(
            "The layer does not hold the outlines of its cells, so a circle or a spare site may "
            "lie in another cell. Check them on the map, or make the design again."
        )
        host.warn(message)
    file = rules.limit_raster
    limits = None if file is None else host.open_raster("DETECTORS", file, study.crs)
    room = RoomToShift(study, rules, sites.xy, is_new, limits)
    about = sites, host.progress.silent(), HISTORIES // 2, study.analysis
    found = [(model, quick_precision(landscape, model, *about)) for model in ground.models]
    trials = _Moves(room, LayoutChanges(landscape, sites, study.analysis, found), host.progress)

    sigma = min(model.sigma for model in ground.models) / landscape.stretch
    widest = min(_WIDEST * sigma, max(typical_gap(sites.xy) / 3, _WIDEST * sigma / 5))
    radii = _ROUND_RADII[: max(np.searchsorted(_ROUND_RADII, widest * 1.001), 1)][-_RINGS:]
    radius = _circles(trials, radii)
    return Leeway(radius, _spares(trials, radius, radii[-1]))


@dataclass(frozen=True, eq=False)
class _Moves:
    """Tries each detector of `which` at its row of `xy`."""

    room: RoomToShift
    changes: LayoutChanges
    progress: Progress

    def allows(self, which: Array, xy: Array) -> Array:
        has_data = np.isfinite(self._sites(which, xy).raw_covariates).all(axis=1)
        return self.room.allows(which, xy) & has_data

    def costs(self, which: Array, xy: Array) -> Array:
        """As shares of the total error. A layout that gives no estimate has nothing to lose."""
        rises = self.changes.if_moved(which, self._sites(which, xy), self.progress)
        return np.nan_to_num(rises / self.changes.total_error)

    def _sites(self, which: Array, xy: Array) -> Sites:
        """A detector keeps its usage and its fields, and takes the covariates of its new place."""
        rasters = self.changes.landscape.on_detection
        covariates = rasters.at(xy) if len(rasters) and rasters.at and len(xy) else None
        return replace(self.changes.sites.take(which), xy=xy, covariates=covariates)


def _rings(radii: Array, probes: int) -> Array:
    """(ring, probe, x or y): points evenly round each ring, in line with no other ring's."""
    turns = (np.arange(probes) + _GOLDEN_TURN * np.arange(1, len(radii) + 1)[:, None]) / probes
    angles = 2 * np.pi * turns
    return radii[:, None, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def _circles(trials: _Moves, radii: Array) -> Array:
    """Returns each detector's radius, which is 0 or one of the rising `radii`."""
    xy, areas = trials.room.xy, np.diff(radii**2, prepend=0)
    fits = radii <= trials.room.clearance(radii[0] / 2)[:, None] * (1 + 1e-9)
    # Each band between two radii is probed along the ring that halves its area.
    middles = np.sqrt(radii**2 - areas / 2)
    for rings in (_rings(radii * 0.999, _RULE_PROBES), _rings(middles, _RULE_PROBES)):
        if fits.any():
            which, ring = np.nonzero(fits)
            places = (xy[which, None] + rings[ring]).reshape(-1, 2)
            is_allowed = trials.allows(which.repeat(_RULE_PROBES), places)
            fits[which, ring] = is_allowed.reshape(len(which), -1).all(axis=1)
            fits = np.logical_and.accumulate(fits, axis=1)
    which, ring = np.nonzero(fits)
    places = xy[which, None] + _rings(middles, _RULE_PROBES)[ring, :: _RULE_PROBES // _PROBES]
    by_band = np.full(fits.shape, np.inf)
    costs = trials.costs(which.repeat(_PROBES), places.reshape(-1, 2))
    by_band[which, ring] = costs.reshape(-1, _PROBES).mean(axis=1)
    by_circle = np.cumsum(by_band * areas, axis=1) / radii**2
    return np.append(0, radii)[_affordable(np.maximum.accumulate(by_circle.clip(0), axis=1))]


def _affordable(costs: Array) -> Array:
    """How many of its rising `costs` each row passes, under the highest ceiling that all can share.

    The last costs that the rows pass add up to no more than `LITTLE_COST`.
    """
    row, column = np.nonzero(np.isfinite(costs))
    steps = costs[row, column] - np.where(column > 0, costs[row, column - 1], 0.0)
    order = np.argsort(costs[row, column], kind="stable")
    return np.bincount(row[order[np.cumsum(steps[order]) <= LITTLE_COST]], minlength=len(costs))


def _spares(trials: _Moves, radius: Array, widest: float) -> Array:
    """Gives out the sites, cheapest first, so that any or all of them can be used at once."""
    room, spares = trials.room, np.full((len(radius), 2), np.nan)
    which, xy = _sites_nearby(room, widest)
    gap = max(room.rules.min_spacing, widest)
    near = cKDTree(xy).sparse_distance_matrix(cKDTree(room.xy), gap + widest, output_type="ndarray")
    crowds = (near["j"] != which[near["i"]]) & (near["v"] < gap + radius[near["j"]])
    is_open = trials.allows(which, xy) if len(xy) else np.zeros(0, bool)
    is_open[near["i"][crowds]] = False
    which, xy = which[is_open], xy[is_open]
    tree, is_taken = cKDTree(xy), np.zeros(len(xy), bool)
    # Of sites that cost the same, the nearest is best.
    walks = np.hypot(*(xy - room.xy[which]).T)
    for site in np.lexsort((walks, trials.costs(which, xy).round(7))):
        if not is_taken[site] and np.isnan(spares[which[site], 0]):
            spares[which[site]] = xy[site]
            is_taken[tree.query_ball_point(xy[site], gap)] = True
    return spares


def _sites_nearby(room: RoomToShift, widest: float) -> tuple[Array, Array]:
    """Returns places on rings and on tracks round the new detectors, after whose each is."""
    new, distances = np.flatnonzero(room.is_new), widest * _SPARE_RINGS
    offsets = _rings(distances, _SPARE_PROBES).reshape(-1, 2)
    which, xy = new.repeat(len(offsets)), (room.xy[new, None] + offsets).reshape(-1, 2)
    tracks = room.rules.access and room.rules.access.near(bounds_of(room.xy, distances[-1]))
    if tracks is None or not tracks.paths:
        return which, xy
    along = tracks.points_every(widest / 2)
    pairs = cKDTree(room.xy[new]).sparse_distance_matrix(
        cKDTree(along), distances[-1], output_type="ndarray"
    )
    pairs = pairs[pairs["v"] >= distances[0]]
    which, xy = np.append(which, new[pairs["i"]]), np.vstack([xy, along[pairs["j"]]])
    order = np.argsort(which, kind="stable")
    return which[order], xy[order]
