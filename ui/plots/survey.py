"""A survey at a glance."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from ...core.survey.dates import iso
from ...core.survey.records import Survey, merged
from ...core.text import tr
from .. import palette
from .canvas import legend_above, literal, new_figure

_MOST_NAMED = 30


def calendar(survey: Survey) -> Figure:
    """When each station worked, and when it detected an animal."""
    count, periods = len(survey.stations), survey.operation.periods
    figure, (axes,) = new_figure(height=float(np.clip(1.5 + 0.12 * count, 2.5, 6)))
    if periods is None:
        usage = np.asarray(survey.operation.usage)
        periods = [merged((at + 0.5, at + 1.5) for at in np.flatnonzero(row)) for row in usage]
        first, times = 0.0, survey.time + 1
        axes.set_xlabel(tr("Occasion"))
    else:
        first, times = survey.operation.days[0], survey.time + 0.5 * ~survey.has_clock
        axes.set_xlabel(tr("Days from {0}").format(iso(first, False)))
    rows = np.repeat(np.arange(count), [len(own) for own in periods])
    starts, ends = (np.vstack(periods) - first).T
    thickness = float(np.clip(300 / count, 0.5, 7))
    axes.hlines(rows, starts, ends, colors=palette.PALE, linewidth=thickness, label=tr("Working"))
    axes.plot(
        times - first,
        survey.station,
        ".",
        color=palette.DETECTOR,
        markersize=4,
        label=tr("Detection"),
    )
    named = np.arange(0, count, count // _MOST_NAMED + 1)
    axes.set_yticks(named)
    axes.set_yticklabels([literal(survey.stations[row], 16) for row in named], fontsize=7)
    axes.set_ylim(count, -1)
    axes.set_ylabel(tr("Station"))
    legend_above(axes)
    return figure
