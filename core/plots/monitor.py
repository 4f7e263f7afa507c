"""The plot of the power to detect a trend."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..monitoring.power import WANTED_POWER
from ..monitoring.prospects import Prospects
from ..text import tr
from . import palette
from .canvas import in_percent, new_figure


def power_curves(prospects: Prospects) -> Figure:
    """Plots each analysis's power against time: a line for each interval, a dot for each survey."""
    figure, panels = new_figure(height=3.9, columns=2)
    asked = prospects.programme
    titles = tr("Detection shared between years"), tr("Detection estimated afresh")
    for axes, title, prospect in zip(panels, titles, (prospects.shared, prospects.afresh)):
        for index, interval in enumerate(prospects.intervals):
            line = [other for other in prospects.others if other.years_between == interval]
            label = tr("Every year") if interval == 1 else tr("Every {0:g} years").format(interval)
            points = [other.years for other in line], list(map(prospect.test.power, line))
            axes.plot(*points, "o-", color=palette.series(index), markersize=4, label=label)
        axes.axhline(WANTED_POWER, color=palette.GREY, linestyle="--", linewidth=1)
        ring = {"markersize": 13, "fillstyle": "none", "color": palette.FIXED}
        label = tr("Your {0} surveys").format(asked.surveys)
        axes.plot(asked.years, prospect.outlook.power, "o", label=label, **ring)
        if prospect.is_rash:
            title += "\n" + tr("(too many false alarms)")
        axes.set_title(title, fontsize=10, color=palette.ALARM if prospect.is_rash else "black")
        axes.set_xlabel(tr("Years since the first survey"))
        axes.set_xlim(left=0)
        axes.set_ylim(0, 1.04)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        in_percent(axes.yaxis)
    panels[0].set_ylabel(tr("Chance of finding a trend"))
    panels[0].legend(frameon=False, fontsize=9, loc="best")
    return figure
