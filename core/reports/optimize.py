"""The report of optimize, which describes the layout and how the search went."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .. import plots
from ..arrays import Array
from ..assessment.cautions import AS_GOOD
from ..geometry.spacing import nearest_gaps
from ..layouts.spacing_errors import Respacing
from ..model.landscape import Sites
from ..search.constraints import Requirements
from ..search.optimize import Settings
from ..search.plan import DesignProblem, Plan
from ..search.rivals import Rival
from ..text import length, listed, number, percent, tr
from . import wording
from .figures import error_name, figure_rows
from .layout import LayoutView, add_layout, pattern_words
from .methods import add_methods, search_sentence
from .page import Page


def optimize_report(
    page: Page, plan: Plan, view: LayoutView, problem: DesignProblem, removed: dict[str, int]
) -> None:
    """Adds a design's layout, its rival pattern, its constraints and its search to `page`.

    `removed` gives, by parameter name, the number of candidate sites that each restriction ruled
    out.
    """
    rival = plan.rival
    needs, settings = problem.needs, problem.settings
    deployer = problem.deployer

    def layout_at(xy: Array) -> Sites | None:
        layout = deployer.layout_at(xy)
        return layout and problem.scheduled(layout)

    respacing = Respacing(rival.pattern, deployer.ground, layout_at) if rival else None
    add_layout(page, view, rival and rival.layout.detectors.xy, respacing)
    if settings.keeps_spacing_rule:
        page.table(
            [tr("Spacing rule"), tr("Pairs in this design"), tr("Pairs in a compact 2σ grid")],
            zip(("2.5–3.5σ", "3.5–4.5σ"), plan.pairs, plan.pairs_wanted),
        )
    if rival is not None and not plan.is_pattern:
        page.heading(tr("Beside the best standard pattern"))
        header = [
            tr("Figure"),
            tr("This design"),
            pattern_words(rival.pattern).capitalize(),
        ]
        page.table(header, figure_rows([plan.assessment.worst, rival.result]))
    if rival is not None and (moves := rival.layout.moves).any():
        message = tr(
            "The pattern obeys the same rules as any design. For that, {0} of its {1} detectors "
            "were moved to the nearest allowed sites, by {2} on average and {3} at most."
        )
        moved = moves[moves > 0]
        page.paragraph(
            message.format(len(moved), len(moves), length(moved.mean()), length(moved.max()))
        )
    constraints = list(_constraints(plan, needs, removed))
    if plan.round and problem.field_time and np.isfinite(limit := problem.field_time.limit):
        constraints.append((tr("Hours of one round"), f"{limit:g}", number(plan.round.hours)))
    if constraints:
        page.heading(tr("Constraints"))
        page.table([tr("Constraint"), tr("Asked for"), tr("Result")], constraints, numbers=False)
    _add_search(page, plan, settings)
    placed = search_sentence(settings.criterion)
    if rival is not None and plan.is_pattern:
        placed = tr("The layout is {0}, which a computer search did not clearly improve on.")
        placed = placed.format(_rival_words(rival))
    add_methods(page, *view.methods, placed)


def _rival_words(rival: Rival) -> str:
    words, layout = pattern_words(rival.pattern), rival.layout
    if rival.pattern.is_gathered:
        words = tr("{0} on the richer ground").format(words)
    if layout.moves.any():
        words = tr("{0} (moved to allowed sites)").format(words)
    fixed = len(layout.detectors) - len(layout.moves)
    return tr("{0}, added to the {1} in place").format(words, fixed) if fixed else words


def against_pattern(plan: Plan, is_time_limited: bool = False) -> str:
    """Returns a remark on how the design in `plan` compares with the best standard pattern."""
    if plan.rival is None and is_time_limited:
        return tr("None of the best standard patterns fits in that time, under your constraints.")
    if plan.rival is None:
        return tr(
            "No standard pattern fits this ground and your constraints, so there is none to "
            "compare with."
        )
    design_error = plan.assessment.total_error
    pattern_error = plan.rival.result.total_error
    hours, our_hours = plan.rival.hours or 0.0, plan.round.hours if plan.round else 0.0
    if plan.is_pattern:
        remark = tr(
            "This is the best standard pattern, {0}: the search found nothing clearly better."
        )
    elif pattern_error * AS_GOOD < design_error:
        remark = tr("The best standard pattern, {0}, would be better: its {1} is {2}, against {3}.")
    elif pattern_error <= AS_GOOD * design_error and hours > 1.05 * our_hours:
        remark = tr(
            "The best standard pattern, {0}, would be as good: its {1} is {2}, against {3}. But "
            "its round takes {4} hours."
        )
    elif pattern_error <= AS_GOOD * design_error:
        remark = tr(
            "The best standard pattern, {0}, would be as good: its {1} is {2}, against {3}. It "
            "relies less on your guesses, so prefer it if you can place it."
        )
        if plan.rival.pattern.is_gathered or plan.rival.layout.moves.any():
            remark = tr(
                "The best standard pattern, {0}, would be as good: its {1} is {2}, against {3}."
            )
    else:
        remark = tr("This beats the best standard pattern, {0}, whose {1} is {2}, against {3}.")
    name = error_name(plan.assessment.worst, plan.rival.result)
    return remark.format(
        _rival_words(plan.rival), name, percent(pattern_error), percent(design_error), number(hours)
    )


def _constraints(
    plan: Plan, needs: Requirements, removed: dict[str, int]
) -> Iterator[tuple[str, str, str]]:
    chosen, detectors = plan.chosen, plan.detectors
    if needs.fixed:
        yield (
            tr("Detectors in place"),
            tr("Keep {0}").format(needs.fixed),
            tr("{0} added").format(needs.count),
        )
    barriers = {
        "EXCLUDE": tr("No-go areas"),
        "NON_HABITAT": tr("Non-habitat"),
        "ACCESS_DISTANCE": tr("Far from a road or trail"),
        "LIMIT_RASTER": tr("Outside the limits set on a raster"),
    }
    for parameter, sites in removed.items():
        yield barriers[parameter], tr("No new detector"), tr("{0:,} sites ruled out").format(sites)
    if needs.min_spacing:
        closest = nearest_gaps(detectors.xy)[needs.fixed :].min()
        yield tr("Least distance apart"), length(needs.min_spacing), length(closest)
    if (cells := needs.cells) is not None:
        filled = tr("{0:,} of {1:,} cells filled").format(
            len(cells.filled(chosen)), len(cells.names)
        )
        if empty := [cells.names[cell] for cell in needs.unusable_cells]:
            filled += ". " + tr("No usable site in: {0}").format(listed(empty, 30))
        yield tr("Cells"), tr("At most one station in each"), filled
    for quota in needs.quotas:
        members = quota.members(chosen)
        yield (
            tr("Strata") if quota.parameter.startswith("STRATA") else tr("Covariate classes"),
            tr("At least {0} in each of {1}").format(quota.least, len(members)),
            "; ".join(f"{name}: {count}" for name, count in zip(quota.names, members)),
        )
    if needs.site_costs is not None:
        yield tr("Cost of the sites"), number(needs.budget), number(needs.cost[chosen].sum())


def _add_search(page: Page, plan: Plan, settings: Settings) -> None:
    page.heading(tr("The search"))
    page.paragraph(tr("The search aimed for “{0}”.").format(wording.criteria()[settings.criterion]))
    traces = plan.traces
    if not traces:
        page.paragraph(
            tr(
                "There were few enough possible designs to score every one. The best were then "
                "compared in full."
            )
        )
    elif np.isfinite(traces).any():
        caption = tr(
            "Each line is one attempt of the search. If they level off together, a longer search "
            "would gain little."
        )
        page.figure("convergence", plots.design.convergence(traces, settings.criterion), caption)
