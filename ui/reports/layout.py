"""The report on one layout, as evaluate, layout and optimize give it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...core.arrays import Array
from ...core.assessment.assess import Assessment
from ...core.assessment.cautions import GOOD_CV
from ...core.assessment.covariate_coverage import CovariateCoverage
from ...core.geometry.area import Polygons
from ...core.model.parameters import typical_sigma
from ...core.text import length, number, percent, tr
from ..plots import design, maps
from . import figures
from .page import Page


@dataclass(frozen=True, eq=False)
class LayoutView:
    assessment: Assessment
    region: Polygons | None
    warnings: Sequence[str]
    fixed: int = 0


def layout_page(
    title: str, view: LayoutView, remarks: Sequence[str] = (), grid: Array | None = None
) -> Page:
    """`remarks` follow the verdict. `grid` is set beside the layout's pair distances."""
    assessment, page = view.assessment, Page(title)
    landscape, groups = assessment.landscape, assessment.groups
    page.verdict([*figures.verdict(assessment), *remarks], assessment.worst.cv <= GOOD_CV)
    page.warnings(view.warnings)

    page.heading(tr("Map"))
    caption = tr("The mask has {0:,} cells of {1}, or {2} km² of habitat.").format(
        len(landscape),
        length(landscape.cell_size),
        number(len(landscape) * landscape.cell_area / 1e6),
    )
    page.figure(maps.coverage_map(assessment, view.region, view.fixed), caption)

    page.heading(tr("What to expect"))
    names = [group.model.name for group in groups] if len(groups) > 1 else [tr("Value")]
    page.table([tr("Figure"), *names], figures.figure_rows(groups))
    page.paragraph(
        tr("The CV is the standard error of the density estimate divided by the estimate.")
    )

    if assessment.covariates:
        page.heading(tr("Covariate coverage"))
    for covariate in assessment.covariates:
        page.figure(design.rug_plot(covariate), coverage_caption(covariate))

    page.heading(tr("Distances between detectors"))
    sigma = typical_sigma([group.model for group in groups])
    caption = tr("σ is {0}. Pairs 2.5–4.5σ apart help to tell how far animals range.")
    page.figure(
        design.pair_distances(assessment.detectors.xy, sigma, grid), caption.format(length(sigma))
    )
    return page


def coverage_caption(covariate: CovariateCoverage) -> str:
    return tr("“{0}”: detectors cover {1} of its range, which takes in {2} of the region.").format(
        covariate.name, percent(covariate.range_share, 0), percent(covariate.region_share, 0)
    )
