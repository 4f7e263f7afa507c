"""Checks detectors against the rules of their design, such as after the user has moved some."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..geometry.spacing import nearest_gaps
from ..study.assumptions import Placement, Study
from ..text import length, tr

SLACK = 0.1  # metres, for the rounding of a reprojection


def breaches(
    study: Study, rules: Placement, xy: Array, is_new: Array, limited: Array | None = None
) -> Iterator[tuple[str, Array]]:
    """Yields a phrase for each rule that is broken, with the indices of the detectors at fault.

    Only those marked in `is_new` count, since detectors that were already in place break no rule.
    `limited` has the values of the rules' limiting raster at `xy`.
    """
    checks = []
    if study.non_habitat is not None:
        checks.append((tr("in non-habitat"), study.non_habitat.contains(xy)))
    if study.region is not None and not rules.may_leave_region:
        checks.append((tr("outside the region"), ~study.region.covers(xy, SLACK)))
    if rules.excluded is not None:
        checks.append((tr("in a no-go area"), rules.excluded.contains(xy)))
    if rules.access is not None:
        reach = rules.access_distance or 1.0
        rule = tr("over {0} from a road or trail").format(length(reach))
        checks.append((rule, ~rules.access.within(xy, reach + SLACK)))
    if rules.min_spacing and len(xy) > 1:
        rule = tr("under {0} from another").format(length(rules.min_spacing))
        checks.append((rule, nearest_gaps(xy) < rules.min_spacing - SLACK))
    if limited is not None and rules.limit_raster is not None:
        low, high = rules.limit_range
        rule = tr("beyond the limits of “{0}”").format(rules.limit_raster.name)
        checks.append((rule, ~((limited >= low) & (limited <= high))))
    for rule, is_broken in checks:
        if np.any(is_broken & is_new):
            yield rule, np.flatnonzero(is_broken & is_new)
