"""Plots of a fitted survey."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..arrays import Array
from ..choices import SessionDensity
from ..fitting.diagnostics import PilotFit
from ..fitting.estimation import Estimate
from ..fitting.goodness import GoodnessTest
from ..geometry.area import bounds_of
from ..text import tr
from . import palette
from .canvas import legend_above, new_figure, safe_label
from .maps import Map, add_key
from .overlays import Overlays


def abundance_maps(analysis: PilotFit, overlays: Overlays) -> Figure:
    """Maps the region's animals with each detected one, and below that how unsure the map is."""
    pilot, located = analysis.pilot, analysis.animal_locations
    landscape, survey = pilot.landscape, pilot.survey
    stations, rows = np.unique(survey.xy, axis=0, return_index=True)
    shown = np.vstack([landscape.xy[landscape.inside], stations, located.centres])
    bounds = bounds_of(shown, 2 * landscape.cell_size)
    figure, views = Map.panels(bounds, overlays.crs, 2, has_colour_bar=True)
    maps = (
        (located.abundance, tr("Animals that live in the cell")),
        (located.abundance_sd, tr("Uncertainty of that number\n(standard deviation)")),
    )
    for view, (values, label) in zip(views, maps):
        values = np.where(landscape.inside, values, np.nan)
        image = view.cells(landscape, values, palette.ABUNDANCE_RAMP, palette.ramp_maximum(values))
        view.colour_bar(image, label)
        view.overlay(overlays)
    views[0].points(located.centres, palette.BLUE, tr("Centre of a detected animal"), "D", 14)
    views[0].names(located.centres, survey.animals)
    views[1].points(stations, palette.FIXED, tr("Station"), largest=12)
    views[1].names(stations, [survey.stations[row] for row in rows])
    add_key(figure)
    return figure


def daily_activity(analysis: PilotFit) -> Figure:
    """Plots the detections in each hour of the day, against those that the model expects."""
    pilot = analysis.pilot
    figure, (axes,) = new_figure(height=2.8)
    survey, schedule, structure = pilot.survey, pilot.schedule, pilot.structure
    days, steps = survey.operation.days, 24 * 12
    edges = days[0] + np.arange(len(days) * steps + 1) / steps
    starts, ends = (np.sort(column) for column in np.vstack(survey.operation.periods or []).T)
    middles = (edges[1:] + edges[:-1]) / 2
    rate = (np.searchsorted(starts, middles) - np.searchsorted(ends, middles)).astype(float)
    if schedule is not None:
        rate *= np.exp(
            schedule.at(middles) @ analysis.fit.theta[structure.time_at : structure.size]
        )
    hourly = rate.reshape(-1, steps).sum(axis=0)
    hourly *= len(survey.time) * 12 / hourly.sum()
    hours = 24 * (survey.time % 1)
    axes.hist(hours, np.arange(25), color=palette.PALE, edgecolor="white", label=tr("Detections"))
    axes.plot((np.arange(steps) + 0.5) / 12, hourly, color=palette.BLUE, label=tr("Fitted"))
    axes.plot(hours, np.zeros(len(hours)), "|", color=palette.DETECTOR, alpha=0.5)
    axes.set_xlim(0, 24)
    axes.set_xticks(range(0, 25, 3))
    axes.set_xlabel(tr("Hour of the day"))
    axes.set_ylabel(tr("Detections per hour"))
    legend_above(axes)
    return figure


def detection_curve(analysis: PilotFit) -> Figure:
    """Plots the fitted hazard against distance, with a 95% band, for each class of animal."""
    pilot = analysis.pilot
    figure, (axes,) = new_figure(height=2.8)
    model = pilot.as_model(analysis.fit.theta)
    distance = np.linspace(0, 1.6 * model.widest.home_range_radius, 120)
    for kind, class_model in enumerate(model.by_class):
        colour = (palette.BLUE, palette.DETECTOR)[kind]
        to_class = pilot.contrasts.matrix(kind)
        curves = [
            pilot.as_model(to_class @ theta).hazards(distance) for theta in analysis.fit.theta_draws
        ]
        band = np.quantile(curves, [0.025, 0.975], axis=0)
        axes.fill_between(
            distance,
            *band,
            color=colour,
            alpha=0.15,
            linewidth=0,
            label=None if kind else tr("95% interval"),
        )
        axes.plot(
            distance,
            class_model.hazards(distance),
            color=colour,
            label=class_model.name or tr("Fitted"),
        )
        axes.axvline(
            class_model.home_range_radius,
            color=colour,
            linestyle=":",
            label=None if kind else tr("95% home range"),
        )
        # Nine animals in ten have a σ between these.
        log_sd = model.variation.log_sd
        for z in (-1.645, 1.645) if log_sd else ():
            axes.plot(
                distance,
                class_model.on_ground(math.exp(log_sd * (log_sd - z))).hazards(distance),
                color=colour,
                linestyle="--",
                linewidth=0.8,
                label=tr("9 in 10 animals") if z > 0 and not kind else None,
            )
    axes.set_xlim(0, distance[-1])
    axes.set_ylim(bottom=0)
    axes.set_xlabel(tr("Distance from the centre of an animal's range (m)"))
    axes.set_ylabel(tr("Detections per\nday or occasion"))
    legend_above(axes, 5)
    return figure


def sessions(analysis: PilotFit, densities: Sequence[Estimate], unit: str) -> Figure:
    """Plots each session's density, which is already in `unit`, with its 95% interval."""
    pilot = analysis.pilot
    figure, (axes,) = new_figure(height=2.8)
    is_trend = pilot.terms.density == SessionDensity.TREND
    times = pilot.session_times.since_first if is_trend else np.arange(len(densities))
    value, _, lower, upper = np.array([estimate[:4] for estimate in densities]).T
    axes.vlines(times, lower, upper, color=palette.BLUE)
    axes.plot(times, value, "o-" if is_trend else "o", color=palette.BLUE)
    step = len(times) // 12 + 1
    axes.set_xticks(times[::step])
    axes.set_xticklabels([safe_label(name, 10) for name in pilot.surveys][::step])
    axes.margins(x=0.4 / len(times))
    axes.set(xlabel=tr("Session"), ylabel=tr("Density ({0})").format(unit), ylim=(0, None))
    return figure


def goodness(tests: Sequence[GoodnessTest]) -> Figure:
    """Plots each goodness-of-fit statistic against a histogram of its simulated values."""
    figure, panels = new_figure(height=2.6, columns=len(tests))
    for axes, test in zip(panels, tests):
        axes.hist(test.simulated, 25, color=palette.PALE, label=tr("Simulated"))
        axes.axvline(test.observed, color=palette.DETECTOR, linewidth=2, label=tr("Your survey"))
        axes.set_xlabel(f"{textwrap.fill(test.name, 20)}\np = {test.p_value:.3f}", fontsize=9)
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.set_yticks([])
    legend_above(panels[0], 1 if len(tests) > 4 else 2)
    return figure


def traces(draws: dict[str, Array]) -> Figure:
    """Draws a trace plot for each quantity, from its draws as (chain, draw)."""
    rows = math.ceil(len(draws) / 2)
    figure, panels = new_figure(height=1.6 * rows, columns=2, rows=rows)
    for axes, (name, chains) in zip(panels, draws.items()):
        step = max(1, chains.shape[1] // 500)
        for index, chain in enumerate(chains):
            style = {"color": palette.series(index), "linewidth": 0.4, "alpha": 0.7}
            axes.plot(np.arange(len(chain))[::step], chain[::step], **style)
        axes.set_ylabel(safe_label(name, 18))
    for axes in panels[len(draws) :]:
        axes.set_visible(False)
    return figure
