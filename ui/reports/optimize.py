"""The report of optimize: the layout's own, and how the search went."""

from __future__ import annotations

import numpy as np

from ...core.search.optimize import Settings
from ...core.search.plan import Plan
from ...core.text import tr
from .. import wording
from ..plots import design as plots
from .layout import LayoutView, layout_page
from .page import Inputs, Page


def optimize_report(plan: Plan, view: LayoutView, settings: Settings, inputs: Inputs) -> str:
    grid = plan.design.grid
    page = layout_page(tr("Survey design"), view, [], None if grid is None else grid.xy)
    if settings.keeps_spacing_rule:
        page.table(
            [tr("Spacing rule"), tr("Pairs in this design"), tr("Pairs in a compact 2σ grid")],
            zip(("2.5–3.5σ", "3.5–4.5σ"), plan.pairs, plan.design.pairs_wanted),
        )
    _add_search(page, plan, settings)
    return page.finish(inputs)


def _add_search(page: Page, plan: Plan, settings: Settings) -> None:
    page.heading(tr("The search"))
    page.paragraph(tr("Criterion: {0}.").format(wording.criteria()[settings.criterion]))
    traces = plan.design.traces
    if not traces:
        page.paragraph(tr("There were few enough possible designs to try every one."))
    elif np.isfinite(traces).any():
        caption = tr(
            "Convergence. Lines that level off together mean that a longer search would gain "
            "little."
        )
        page.figure(plots.convergence(traces, settings.criterion), caption)
