"""The plot of the power to detect a trend."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..monitoring.power import WANTED_POWER, Programme
from ..monitoring.prospects import Prospect, Prospects
from ..text import tr
from . import palette
from .canvas import RING, in_percent, new_figure

_ALL_BUT_SURE = 0.99


def power_curves(prospects: Prospects) -> Figure:
    """Plots each analysis's power against the number of surveys, and against the years taken."""
    figure, panels = new_figure(height=6, columns=2, rows=2)
    lines = {interval: _line(prospects, interval) for interval in prospects.intervals}
    titles = tr("Detection shared between years"), tr("Each survey fitted by itself")
    for column, prospect in enumerate((prospects.shared, prospects.afresh)):
        by_surveys, by_years = panels[column::2]
        _curves(by_surveys, prospect, lines, "surveys")
        _curves(by_years, prospect, lines, "years")
        by_surveys.set_xlabel(tr("Number of surveys"))
        by_years.set_xlabel(tr("Years since the first survey"))
        if prospect.is_rash:
            title = titles[column] + "\n" + tr("(too many false alarms)")
            by_surveys.set_title(title, fontsize=10, color=palette.ALARM)
        else:
            by_surveys.set_title(titles[column], fontsize=10)
    for axes in panels[::2]:
        axes.set_ylabel(tr("Chance of finding a trend"))
    panels[0].legend(frameon=False, fontsize=9, loc="best")
    return figure


def _line(prospects: Prospects, interval: float) -> list[Programme]:
    """The programmes with this interval, until more surveys would add nothing."""
    line, tests = [], (prospects.shared.test, prospects.afresh.test)
    for programme in (other for other in prospects.others if other.years_between == interval):
        line.append(programme)
        if min(test.power(programme) for test in tests) > _ALL_BUT_SURE:
            break
    return line


def _curves(axes: Any, prospect: Prospect, lines: dict[float, list[Programme]], along: str) -> None:
    for index, (interval, line) in enumerate(lines.items()):
        label = tr("Every year") if interval == 1 else tr("Every {0:g} years").format(interval)
        points = [getattr(other, along) for other in line], list(map(prospect.test.power, line))
        axes.plot(*points, "o-", color=palette.series(index), markersize=4, label=label)
    axes.axhline(WANTED_POWER, color=palette.GREY, linestyle="--", linewidth=1)
    asked = getattr(prospect.programme, along), prospect.outlook.power
    axes.plot(*asked, "o", label=tr("Your programme"), **RING)
    axes.set_ylim(0, 1.04)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    in_percent(axes.yaxis)
