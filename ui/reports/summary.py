"""The text of the results panel, in the little HTML that Qt shows."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.assessment.assess import Assessment
from ...core.text import tr
from ..plots import design
from . import figures
from .layout import coverage_caption, group_names
from .page import Page

_PLOT_INCHES = 4.4
_PLOT_PIXELS = 345


def panel_summary(assessment: Assessment, warnings: Sequence[str]) -> str:
    page, (headline, _) = Page(""), figures.verdict(assessment)
    page.heading(headline)
    page.table(
        [tr("Figure"), *group_names(assessment.groups)], figures.figure_rows(assessment.groups)[:7]
    )
    page.warnings(warnings)
    for covariate in assessment.covariates:
        page.figure(design.rug_plot(covariate, _PLOT_INCHES), coverage_caption(covariate))
    return page.for_panel(_PLOT_PIXELS)
