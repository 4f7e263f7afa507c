"""A survey at a glance."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from ..geometry.area import bounds_of
from ..geometry.crs import transformed
from ..survey.dates import iso
from ..survey.records import Survey, merged
from ..text import tr
from . import palette
from .canvas import legend_above, new_figure, safe_label
from .maps import Map

_MOST_NAMED = 30
_MOST_DOTS = 50_000


def station_map(survey: Survey, file_crs: str, crs: str) -> Figure:
    """Maps the stations, coloured by effort. Their `xy` are in `file_crs`, and `crs` is a plane."""
    xy, effort = transformed(survey.xy, file_crs, crs, "CRS"), survey.operation.effort
    bounds = bounds_of(xy, 0.08 * np.ptp(xy, axis=0).max() + 1)
    figure, view = Map.single(bounds, crs, has_colour_bar=True)
    size = float(np.clip(4000 / len(xy), 6, 60))
    colours = {"c": effort, "cmap": "viridis", "vmin": 0, "vmax": effort.max() or 1}
    dots = view.axes.scatter(*xy.T, s=size, edgecolors=palette.GREY, linewidths=0.4, **colours)
    label = tr("Days worked") if survey.is_timed else tr("Occasions worked")
    view.colour_bar(dots, label)
    view.keep_clear(xy)
    view.names(xy, survey.stations)
    return figure


def calendar(survey: Survey) -> Figure:
    """Plots when each station worked, and when it detected an animal."""
    count, periods = len(survey.stations), survey.operation.periods
    figure, (axes,) = new_figure(height=float(np.clip(1.5 + 0.12 * count, 2.5, 6)))
    if periods is None:
        usage = np.asarray(survey.operation.usage)
        periods = [
            merged((occasion + 0.5, occasion + 1.5) for occasion in np.flatnonzero(row))
            for row in usage
        ]
        first, times = 0.0, survey.time + 1
        axes.set_xlabel(tr("Occasion"))
    else:
        first = survey.operation.days[0]
        times = survey.time + 0.5 * ~survey.has_clock
        axes.set_xlabel(tr("Days from {0}").format(iso(first, False)))
    rows = np.repeat(np.arange(count), [len(station_periods) for station_periods in periods])
    starts, ends = (np.vstack(periods) - first).T
    thickness = float(np.clip(300 / count, 0.5, 7))
    axes.hlines(rows, starts, ends, colors=palette.PALE, linewidth=thickness, label=tr("Working"))
    axes.plot(
        times[:: len(times) // _MOST_DOTS + 1] - first,
        survey.station[:: len(times) // _MOST_DOTS + 1],
        ".",
        color=palette.DETECTOR,
        markersize=4,
        label=tr("Detection"),
    )
    named = np.arange(0, count, count // _MOST_NAMED + 1)
    axes.set_yticks(named)
    axes.set_yticklabels([safe_label(survey.stations[row], 16) for row in named], fontsize=7)
    axes.set_ylim(count, -1)
    axes.set_ylabel(tr("Station"))
    legend_above(axes)
    return figure
