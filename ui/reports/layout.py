"""The report on one layout, as evaluate, layout, optimize and the results panel give it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.arrays import Array
from ...core.assessment.assess import Assessment, Expectation
from ...core.assessment.cautions import GOOD_CV
from ...core.assessment.covariate_coverage import CovariateCoverage
from ...core.choices import Pattern
from ...core.layouts.patterns import Layout
from ...core.text import length, number, percent, tr
from .. import wording
from ..overlays import Overlays
from ..plots import checks, design, maps
from . import figures
from .page import Inputs, Page


@dataclass(frozen=True, eq=False)
class LayoutView:
    assessment: Assessment
    overlays: Overlays
    warnings: Sequence[str]
    fixed: int = 0


def layout_page(
    title: str, view: LayoutView, remarks: Sequence[str] = (), grid: Array | None = None
) -> Page:
    """`remarks` follow the verdict. `grid` is set beside the layout's pair distances."""
    assessment, page = view.assessment, Page(title)
    groups = assessment.alternatives
    page.verdict([*figures.verdict(assessment), *remarks], assessment.worst.cv <= GOOD_CV)
    page.warnings(view.warnings)
    add_map(page, view)

    page.heading(tr("What to expect"))
    page.table([tr("Figure"), *group_names(groups)], figures.figure_rows(groups))
    page.paragraph(
        tr(
            "A CV is the standard error of an estimate divided by the estimate. That of density "
            "is for the region's mean, as maximum likelihood attains it in large samples. The rule "
            "of thumb, 1/√min(n, r), ignores how well σ is estimated and is often too hopeful."
        )
    )
    page.paragraph(figures.balance_remark(assessment.imbalance))

    if assessment.covariates or assessment.cover:
        page.heading(tr("Covariate coverage"))
    _add_covariates(page, assessment)

    page.heading(tr("Distances between detectors"))
    sigma = assessment.landscape.ground_sigma([group.model for group in groups])
    caption = tr("σ is {0}. Pairs 2.5–4.5σ apart help to tell how far animals range.")
    page.figure(
        design.pair_distances(assessment.detectors.xy, sigma, grid), caption.format(length(sigma))
    )
    return page


def _add_covariates(page: Page, assessment: Assessment, width: float = 7.6) -> None:
    for covariate in assessment.covariates:
        page.figure(design.rug_plot(covariate, width), _coverage_caption(covariate))
    if assessment.cover:
        caption = tr("The density assumed in each land cover, and how the detectors sample them.")
        page.figure(design.cover_bars(assessment.cover, width), caption)


def _coverage_caption(covariate: CovariateCoverage) -> str:
    return tr("“{0}”: detectors cover {1} of its range, which takes in {2} of the region.").format(
        covariate.name, percent(covariate.range_share, 0), percent(covariate.region_share, 0)
    )


def group_names(groups: Sequence[Expectation]) -> list[str]:
    return [group.model.name for group in groups] if len(groups) > 1 else [tr("Value")]


def add_map(page: Page, view: LayoutView) -> None:
    landscape = view.assessment.landscape
    caption = tr("The mask has {0:,} cells of {1}, or {2} km² of habitat.").format(
        len(landscape), length(landscape.cell_size), number(landscape.area / 1e6)
    )
    page.heading(tr("Map"))
    page.figure(maps.coverage_map(view.assessment, view.overlays, view.fixed), caption)


def pattern_report(layout: Layout, pattern: Pattern, view: LayoutView, inputs: Inputs) -> str:
    spaced = tr("Neighbouring detectors are {0} apart.").format(length(layout.spacing))
    remarks = [] if math.isnan(layout.spacing) else [spaced]
    page = layout_page(wording.patterns()[pattern], view, remarks)
    if layout.curve is not None:
        page.heading(tr("Precision against spacing"))
        caption = tr(
            "The spacing is chosen by the rule of thumb, as in Durbach et al. (2021). The curves "
            "end where the grid no longer fits the region."
        )
        page.figure(checks.spacing_curve(layout.curve, layout.spacing), caption)
    return page.finish(inputs)


_PLOT_INCHES = 4.4
_PLOT_PIXELS = 345


def panel_summary(assessment: Assessment, warnings: Sequence[str]) -> str:
    page, (headline, _) = Page(""), figures.verdict(assessment)
    page.heading(headline)
    page.table(
        [tr("Figure"), *group_names(assessment.alternatives)],
        figures.figure_rows(assessment.alternatives)[:7],
    )
    page.warnings(warnings)
    _add_covariates(page, assessment, _PLOT_INCHES)
    return page.for_panel(_PLOT_PIXELS)
