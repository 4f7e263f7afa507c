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
from .simulate import with_error


def selection_verdict(selection: Selection, is_good: bool) -> Verdict:
    """Returns the verdict on a choice of sites for phase two: how many, and what that saves."""
    counts = selection.chosen.sum(), len(selection.chosen)
    first = tr("{0:,} of {1:,} sites go to phase two, which saves {2} of the SCR effort.")
    second = tr(
        "All with an index above {0:g} are chosen. Both phases cost {1}, against {2} for SCR "
        "everywhere."
    )
    full = selection.cost + selection.cost_saved
    verdict = [
        first.format(*counts, percent(selection.effort_saved, 0)),
        second.format(selection.threshold, number(selection.cost), number(full)),
    ]
    return Verdict(tr("{0:,} of {1:,} sites").format(*counts), verdict, is_good)


def selection_report(
    page: Page, selection: Selection, centres: Array, outlines: Sequence[Polygons], detectors: Array
) -> None:
    """Adds a map of the chosen sites to `page`, from all sites' `centres` and `outlines`."""
    caption = tr("Keep the index of every site: the fit needs those that were not chosen too.")
    page.figure(
        "phase_map", plots.adaptive.phase_map(selection, centres, outlines, detectors), caption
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
    sentences = [density_sentence(found["density"], unit), total.format(*figures)]
    return Verdict(density_gist(found["density"], unit), sentences, is_good)


def adaptive_fit_report(
    page: Page,
    outcome: TwoPhaseFit,
    centres: Array,
    outlines: Sequence[Polygons],
    unit: DensityUnit,
) -> None:
    """Adds a two-phase fit's estimates, its plots of abundance by site and its chains to `page`."""
    add_estimates(page, in_units(outcome.fit.estimates, unit))
    page.heading(tr("Abundance by site"))
    caption = tr("Where there was no SCR, the estimate rests on the index and any covariates.")
    page.figure("abundance_map", plots.adaptive.abundance_map(outcome, centres, outlines), caption)
    caption = tr("The model takes the index to rise with abundance in the same way at every site.")
    page.figure("index_against_abundance", plots.adaptive.index_against_abundance(outcome), caption)
    add_traces(page, outcome.fit.traces, unit)


def schemes_verdict(comparison: SchemeComparison, is_good: bool) -> Verdict:
    """Returns the verdict on simulated schemes: their errors, and the best threshold."""
    error = percent(comparison.schemes[0].performance().rmse.value, 0)
    return Verdict(tr("adaptive survey, {0}").format(error), _schemes_in_words(comparison), is_good)


def _schemes_in_words(comparison: SchemeComparison) -> list[str]:
    adaptive, naive, _, _, random = comparison.schemes
    if math.isnan(adaptive.performance().rmse.value):
        return [tr("Too few of the adaptive surveys gave an estimate. Lower the threshold.")]
    first = tr(
        "Surveying {0:,.0f} sites chosen by the index gives density to within {1} (RMSE), against "
        "{2} for as many chosen at random."
    )
    rmses = (percent(result.performance().rmse.value, 0) for result in (adaptive, random))
    naive_bias = tr("Leaving the index out of the analysis would bias it by {0}.")
    sentences = [
        first.format(adaptive.sites, *rmses),
        naive_bias.format(percent(naive.performance().bias.value, 0)),
    ]
    best = comparison.recommended
    if best is not None:
        advice = tr(
            "A threshold of {0:g} buys the most precision for the money: {1:,.0f} sites, a cost "
            "of {2} and an RMSE of {3}."
        )
        sentences.append(
            advice.format(
                best.threshold,
                best.sites,
                number(best.cost),
                percent(best.performance().rmse.value, 0),
            )
        )
    return sentences


def _table(page: Page, first: str, names: Sequence[str], results: Sequence[SchemeResult]) -> None:
    header = [first, tr("Bias"), tr("RMSE"), tr("Coverage"), tr("Sites"), tr("Cost"), tr("Failed")]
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
            "AS runs SCR where the index is above the threshold, F at every site, and SRS at as "
            "many sites as AS but chosen at random. + uses the index in the analysis, and - does "
            "not. Each estimate is set against the animals really present in that replicate."
        )
    )
    _table(page, tr("Scheme"), [result.name for result in comparison.schemes], comparison.schemes)
    page.figure(
        "scheme_boxes",
        plots.adaptive.scheme_boxes(comparison),
        tr("Relative error of the density estimates."),
    )
    page.heading(tr("Choosing the threshold"))
    caption = tr(
        "The recommended threshold has the least cost × RMSE², among those with a bias under 5% "
        "and few failed fits. Its neighbours are often as good."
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
