"""The map of a plan against what the team did."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..field.returns import SiteOutcome, Status
from ..geometry.area import Lines, bounds_of
from ..text import tr
from . import palette
from .maps import Map, add_key
from .overlays import Overlays
from .statuses import LOOKS


def changes_map(sites: Sequence[SiteOutcome], overlays: Overlays) -> Figure:
    """Maps each site by its status, and names those that are not as planned."""
    moved = [site for site in sites if site.shift > 0 and site.status != Status.AS_PLANNED]
    xy = np.array([*(site.xy for site in sites), *(site.planned_xy for site in moved)])
    xy = xy if overlays.region is None else np.vstack([xy, overlays.region.bounds])
    figure, view = Map.single(bounds_of(xy, 0.05 * np.ptp(xy, axis=0).max()), overlays.crs)
    view.overlay(overlays)
    if moved:
        paths = [np.array([site.planned_xy, site.xy]) for site in moved]
        view.lines(Lines(paths), color=palette.BLUE, linewidth=1.2)
        origins = np.array([site.planned_xy for site in moved])
        view.points(origins, palette.LINK, tr("Planned site"), largest=12)
    # A new detector may take a lost one's site, so the cross goes on top and the names are joined.
    for status in sorted(Status, key=lambda status: status == Status.LOST):
        if places := [site.xy for site in sites if site.status == status]:
            colour, marker = LOOKS[status.value]
            largest = 24 if status == Status.AS_PLANNED else 55
            view.points(np.array(places), colour, status.label, marker, largest)
    names: dict[tuple[float, ...], list[str]] = {}
    for site in (site for site in sites if site.status != Status.AS_PLANNED):
        names.setdefault(tuple(site.xy.round()), []).append(site.name)
    if names:
        view.names(np.array(list(names)), list(map(", ".join, names.values())))
    add_key(figure, 5)
    return figure
