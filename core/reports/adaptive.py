"""The reports of the adaptive algorithms."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .. import plots
from ..adaptive.schemes import SchemeComparison, SchemeResult
from ..adaptive.selection import Selection
from ..adaptive.twophase import TwoPhaseFit
from ..arrays import Array
from ..choices import DensityUnit
from ..geometry.area import Polygons
from ..text import number, percent, tr
from .estimates import add_estimates, add_traces, density_gist, density_sentence, in_units
from .page import Page, Verdict
from .parts import simulated_parts
from .simulate import with_error


def selection_verdict(selection: Selection, is_good: bool) -> Verdict:
    """Returns the verdict on a choice of sites for phase two: how many, and what that saves."""
    counts = selection.chosen.sum(), len(selection.chosen)
    first = tr(
        "{0:,} of {1:,} sites go to phase two, which saves {2} of the effort of surveying them all."
    )
    second = tr(
        "All with an index above {0:g} are chosen. Both phases cost {1}, against {2} for a full "
        "survey of every site."
    )
    full = selection.cost + selection.cost_saved
    verdict = [
        first.format(*counts, percent(selection.effort_saved, 0)),
        tr("Run phase two at the chosen sites, and keep the index of every site for the fit."),
        second.format(selection.threshold, number(selection.cost), number(full)),
    ]
    return Verdict(tr("{0:,} of {1:,} sites").format(*counts), verdict, is_good)


def selection_report(
    page: Page,
    selection: Selection,
    centres: Array,
    outlines: Sequence[Polygons],
    detectors: Array,
    crs: str,
) -> None:
    """Adds a map of the chosen sites to `page`, from all sites' `centres` and `outlines`."""
    caption = tr("Keep the index of every site: the fit needs those that were not chosen too.")
    page.figure(
        "phase_map", plots.adaptive.phase_map(selection, centres, outlines, detectors, crs), caption
    )


def adaptive_fit_verdict(outcome: TwoPhaseFit, unit: DensityUnit, is_good: bool) -> Verdict:
    """Returns the verdict on a two-phase fit: the density in `unit`, and the number of animals."""
    found = outcome.fit.estimates
    joint = outcome.joint
    total = tr(
        "The {0:,} sites hold about {1:,.0f} animals, of which {2:,} were detected at the {3:,} "
        "surveyed."
    )
    surveyed = joint.is_surveyed
    figures = len(surveyed), found["total"].value, joint.detected.sum(), surveyed.sum()
    step = tr("Report the density with its interval.")
    if not is_good:
        step = tr("Act on the warnings, and fit again before you report this density.")
    sentences = [density_sentence(found["density"], unit), step, total.format(*figures)]
    return Verdict(density_gist(found["density"], unit), sentences, is_good)


def adaptive_fit_report(
    page: Page,
    outcome: TwoPhaseFit,
    centres: Array,
    outlines: Sequence[Polygons],
    crs: str,
    unit: DensityUnit,
) -> None:
    """Adds a two-phase fit's estimates, its plots of abundance by site and its chains to `page`."""
    add_estimates(page, in_units(outcome.fit.estimates, unit))
    page.heading(tr("Abundance by site"))
    caption = tr(
        "At sites that phase two left out, the estimate rests on the index and any covariates."
    )
    page.figure(
        "abundance_map", plots.adaptive.abundance_map(outcome, centres, outlines, crs), caption
    )
    caption = tr("The model takes the index to rise with abundance in the same way at every site.")
    page.figure("index_against_abundance", plots.adaptive.index_against_abundance(outcome), caption)
    add_traces(page, outcome.fit.traces, unit)


def schemes_verdict(comparison: SchemeComparison, is_good: bool) -> Verdict:
    """Returns the verdict on simulated schemes: their errors, and the best threshold."""
    _, bias, rmse, _ = comparison.schemes[0].performance()
    gist = tr("adaptive survey, {0}").format(percent(rmse.value, 0))
    parts = simulated_parts(rmse.value, bias.value)
    return Verdict(gist, _schemes_in_words(comparison), is_good, parts)


def _schemes_in_words(comparison: SchemeComparison) -> list[str]:
    adaptive, naive, _, _, random = comparison.schemes
    if math.isnan(adaptive.performance().rmse.value):
        return [
            tr("Too few of the adaptive surveys gave an estimate."),
            tr("Lower THRESHOLD, so that more sites are surveyed."),
        ]
    first = tr(
        "Surveying {0:,.0f} sites chosen by the index gives a total error of {1}, against {2} for "
        "as many chosen at random."
    )
    rmses = (percent(result.performance().rmse.value, 0) for result in (adaptive, random))
    naive_bias = tr("Leaving the index out of the analysis would bias it by {0}.")
    step = tr("Try lower thresholds or more sites, as none of those tried was reliable enough.")
    if (best := comparison.recommended) is not None:
        step = tr(
            "Use a threshold of {0:g}, which buys the most precision for the money: {1:,.0f} "
            "sites, a cost of {2} and a total error of {3}."
        ).format(
            best.threshold, best.sites, number(best.cost), percent(best.performance().rmse.value, 0)
        )
    return [
        first.format(adaptive.sites, *rmses),
        step,
        naive_bias.format(percent(naive.performance().bias.value, 0)),
    ]


def _table(page: Page, first: str, names: Sequence[str], results: Sequence[SchemeResult]) -> None:
    header = [
        first,
        tr("Bias"),
        tr("Total error"),
        tr("Intervals that held the truth"),
        tr("Sites"),
        tr("Cost"),
        tr("No estimate"),
    ]
    rows = (
        (name, *map(with_error, r.performance()[1:]), number(r.sites), number(r.cost), r.failed)
        for name, r in zip(names, results)
    )
    page.table(header, rows)


def schemes_report(page: Page, comparison: SchemeComparison) -> None:
    """Adds the tables and plots that compare the five schemes, and the thresholds, to `page`."""
    page.heading(tr("The five schemes"))
    page.paragraph(
        tr(
            "The names are those of Wong, Fuller and Royle. AS (adaptive) surveys the sites whose "
            "index is above the threshold, F (full) every site, and SRS as many sites as AS but "
            "chosen at random. A + means that the analysis uses the index, and a - that it does "
            "not. Each estimate is compared with the animals really present in that simulated "
            "survey."
        )
    )
    _table(page, tr("Scheme"), [result.name for result in comparison.schemes], comparison.schemes)
    page.figure(
        "scheme_boxes",
        plots.adaptive.scheme_boxes(comparison),
        tr(
            "How far the estimates were from the true density. Each box holds the middle half of "
            "them."
        ),
    )
    page.heading(tr("Choosing the threshold"))
    caption = tr(
        "The recommended threshold gives the most precision for its cost, among those with a bias "
        "under 5% that nearly always give an estimate. Its neighbours are often as good."
    )
    page.figure(
        "precision_against_cost", plots.adaptive.precision_against_cost(comparison), caption
    )
    _table(
        page,
        tr("Threshold"),
        [f"{result.threshold:g}" for result in comparison.sweep],
        comparison.sweep,
    )
