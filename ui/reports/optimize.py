"""The report of optimize: the layout's own, and how the search went."""

from __future__ import annotations

import numpy as np

from ...core.assessment.cautions import AS_GOOD
from ...core.search.optimize import Settings
from ...core.search.plan import Plan
from ...core.text import length, percent, tr
from .. import wording
from ..plots import design as plots
from .figures import figure_rows
from .layout import LayoutView, layout_page
from .page import Inputs, Page


def optimize_report(plan: Plan, view: LayoutView, settings: Settings, inputs: Inputs) -> str:
    rival = plan.rival
    page = layout_page(tr("Survey design"), view, [_against_grid(plan)], rival and rival.grid.xy)
    if settings.keeps_spacing_rule:
        page.table(
            [tr("Spacing rule"), tr("Pairs in this design"), tr("Pairs in a compact 2σ grid")],
            zip(("2.5–3.5σ", "3.5–4.5σ"), plan.pairs, plan.design.pairs_wanted),
        )
    if rival is not None:
        page.heading(tr("Beside a plain grid"))
        header = [
            tr("Figure"),
            tr("This design"),
            tr("Grid at {0}").format(length(rival.grid.spacing)),
        ]
        page.table(header, figure_rows([plan.assessment.worst, rival.result]))
    _add_search(page, plan, settings)
    return page.finish(inputs)


def _against_grid(plan: Plan) -> str:
    if plan.rival is None:
        return tr("No grid fits this ground, so there is none to compare with.")
    own, grid = plan.assessment.worst.cv, plan.rival.result.cv
    if grid * AS_GOOD < own:
        remark = tr("A plain 2σ grid would be better: its CV is {0}, against {1} for this design.")
    elif grid <= AS_GOOD * own:
        remark = tr(
            "A plain 2σ grid would be as good: its CV is {0}, against {1} for this design. A grid "
            "relies less on your guesses, so prefer it if you can place one."
        )
    else:
        remark = tr("This beats a plain 2σ grid, whose CV is {0}, against {1} for this design.")
    return remark.format(percent(grid), percent(own))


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
