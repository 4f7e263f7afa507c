"""Places detectors that join a survey that is under way."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..errors import InputError
from ..inputs.detectors import Detectors
from ..model.landscape import Sites
from ..model.usage import Usage
from ..study.assumptions import Placement, Study
from ..text import length, tr
from .candidates import Access, find_candidates
from .host import Host
from .problem import pose_problem


def place_latecomers(
    study: Study,
    standing: Detectors,
    count: int,
    usage: Array,
    unreachable: Array,
    distance: float,
    seed: int,
    host: Host,
) -> Array:
    """Returns the best sites for `count` detectors that will each have this `usage`.

    They keep to the rules of the `standing` detectors, and `distance` from `unreachable` sites.
    """
    rules = standing.placement or Placement()
    access = Access(
        exclude=rules.excluded,
        access=rules.access,
        access_distance=rules.access_distance,
        limit_raster=rules.limit_raster,
        limit_min=rules.limit_min,
        limit_max=rules.limit_max,
    )
    xy = find_candidates(study, access, host).points.xy
    if len(unreachable):
        xy = xy[cKDTree(unreachable).query(xy)[0] > distance]
    if len(xy) < count:
        message = tr("Only {0} candidate sites are over {1} from those not reached. Lower it.")
        parameter = "AVOID_DISTANCE" if len(unreachable) else "PLACE"
        raise InputError(parameter, message.format(len(xy), length(distance)))
    options = {"candidates": xy, "min_spacing": rules.min_spacing, "seed": seed}
    fixed = Usage.of(standing.usage)

    def scheduled(layout: Sites) -> Sites:
        late = Usage(usage[None], np.zeros(len(layout) - len(standing), np.int64))
        return replace(layout, usage=fixed.followed_by(late))

    try:
        problem = pose_problem(study, count, {**options, "fixed": standing}, host).problem
        problem = replace(problem, sites=scheduled(problem.sites), scheduled=scheduled)
        return problem.solve(host.progress).detectors.xy[len(standing) :]
    except InputError as error:
        if error.parameter not in ("COUNT", "MIN_SPACING"):
            raise
        message = tr("The design's rules leave no room for {0} more detectors. Lower it.")
        raise InputError("PLACE", message.format(count)) from None
