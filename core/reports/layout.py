"""The report on one layout, as evaluate, layout, optimize and the results panel give it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from .. import plots
from ..arrays import Array
from ..assessment.assess import Assessment, Expectation
from ..assessment.covariate_coverage import CovariateCoverage
from ..choices import Pattern
from ..field.blocks import Blocks
from ..layouts.best import StandardPattern
from ..layouts.patterns import Layout
from ..layouts.spacing_errors import Respacing
from ..plots.overlays import Overlays
from ..study.assumptions import Study
from ..text import area, length, percent, tr
from ..travel.rounds import Round
from . import figures, wording
from .advice import next_step
from .bias import is_notable, left_out_of
from .blocks import add_blocks, block_methods, naming_blocks
from .methods import add_methods, assumption_sentences, planning_sentences
from .page import Page, Verdict
from .parts import error_parts
from .roadside import add_roadside, roadside_methods
from .rounds import add_trade_off, one_more_day, round_report, round_sentence
from .variation import variation_section


@dataclass(frozen=True, eq=False)
class LayoutView:
    """All that a layout's maps and reports are drawn from.

    `names` are those of the detectors, and the first `fixed` of them were already in place.
    """

    assessment: Assessment
    study: Study
    overlays: Overlays
    names: Sequence[str]
    fixed: int = 0
    blocks: Blocks | None = None
    round: Round | None = None
    trade_off: Sequence[tuple[float, float]] = ()
    """The hours and the total error of designs for less and for more field time."""

    @property
    def methods(self) -> list[str]:
        """The sentences of the methods paragraph that every report on this layout has."""
        left_out = left_out_of(self.assessment)
        planning = planning_sentences(self.study, self.assessment.landscape, left_out=left_out)
        return [*planning, *block_methods(self.blocks), *roadside_methods(self.assessment)]


def layout_verdict(assessment: Assessment, *remarks: str, is_quick: bool = False) -> Verdict:
    """Returns the verdict on an assessed layout, whose details open with any `remarks`.

    If it `is_quick`, it gives no figure for another analysis.
    """
    error = assessment.total_error
    gist = tr("{0} detectors, {1}").format(len(assessment.detectors), percent(error, 0))
    sentences = [
        figures.headline(assessment),
        next_step(assessment, is_quick),
        *filter(None, remarks),
        *figures.details(assessment, is_quick),
    ]
    return Verdict(gist, sentences, assessment.is_good, error_parts(assessment))


def field_remark(view: LayoutView, is_limited: bool = False) -> str:
    """Returns what a round takes and, if its time `is_limited`, what another day would buy."""
    if view.round is None:
        return ""
    about = view.round, view.assessment.total_error, view.trade_off
    return f"{round_sentence(view.round)} {one_more_day(*about) if is_limited else ''}".strip()


def add_layout(
    page: Page, view: LayoutView, grid: Array | None = None, respacing: Respacing | None = None
) -> None:
    """Adds the sections that describe a layout to `page`: its map, errors, counts and spacing.

    `grid` holds the coordinates of another layout, whose distances between detectors are plotted
    beside this one's. `respacing` is as in `variation_section`.
    """
    assessment = view.assessment
    groups = assessment.alternatives
    add_variation = variation_section(assessment, respacing)
    add_map(page, view)
    if view.round is not None:
        page.heading(tr("Field time"))
        add_trade_off(page, view.round, assessment.total_error, view.trade_off)
        round_report(page, view.round, assessment.detectors.xy, view.names, view.overlays.crs)
    add_variation(page)
    _add_total_error(page, view)
    add_roadside(page, assessment)

    page.heading(tr("What to expect"))
    page.table([tr("Figure"), *group_names(groups)], figures.figure_rows(groups))
    page.paragraph(
        tr(
            "A CV says how far an estimate typically strays by chance, as a share of the estimate: "
            "20% or less is good. σ is how far animals range, and the effective sampling area is "
            "the area whose animals the survey in effect counts. The rule of thumb looks only at "
            "the numbers of animals and recaptures, and is often too hopeful."
        )
    )
    if any(is_notable(group.bias) for group in groups):
        page.paragraph(
            tr(
                "As the estimate is biased, the errors here are percentages of the true density, "
                "and not of the estimate."
            )
        )

    if assessment.covariates or assessment.cover:
        page.heading(tr("Covariate coverage"))
    _add_covariates(page, assessment)

    page.heading(tr("Distances between detectors"))
    sigma = assessment.landscape.ground_sigma([group.model for group in groups])
    caption = tr(
        "σ, the scale of an animal's movements, is {0}. Pairs of detectors 2.5–4.5σ apart help to "
        "tell how far animals range."
    )
    page.figure(
        "pair_distances",
        plots.design.pair_distances(assessment.detectors.xy, sigma, grid),
        caption.format(length(sigma)),
    )


def _add_total_error(page: Page, view: LayoutView) -> None:
    assessment = view.assessment
    page.heading(tr("If density is patchy"))
    page.paragraph(
        tr(
            "Real density varies in ways that nobody has mapped, and a layout samples only part of "
            "that. Patchiness says how much: at 0.5, density typically differs from its mean by "
            "50%. It cannot be known before the survey, so here is the error for several values. "
            "If density also depends strongly on a covariate, the error can be up to a fifth "
            "larger."
        )
    )
    precision = assessment.worst.precision
    bias = [tr("Bias")] if precision.other_bias else []
    if precision.turnover_bias:
        bias = [tr("Bias without turnover")] * len(bias) + [tr("Bias from turnover")]
    sources = [tr("Too few detections"), tr("Unsampled ground"), *bias]
    header = [tr("Patchiness"), *sources, tr("Total error")]
    page.table(header, figures.patchiness_rows(assessment))
    caption = tr(
        "How well each part of the region is sampled, averaged over about {0}. Ground has its fair "
        "share if it counts as much in the estimate as it holds of the region's animals. Brown "
        "ground has less than that, and {1} of the animals live where it has under half."
    ).format(length(assessment.sampling_scale), percent(assessment.unsampled, 0))
    page.figure("weight_map", plots.maps.weight_map(assessment, view.overlays), caption)
    page.paragraph(figures.balance_remark(assessment.imbalance))
    if assessment.worst.model.uncertainty and math.isfinite(assessment.total_error):
        page.heading(tr("If the guesses are off"))
        columns = (
            tr("Guess"),
            tr("Its uncertainty"),
            tr("Range of the error from this guess alone (percentage points)"),
        )
        page.table(columns, figures.swing_rows(assessment))


def _add_covariates(page: Page, assessment: Assessment) -> None:
    for covariate in assessment.covariates:
        page.figure("rug_plot", plots.design.rug_plot(covariate), _coverage_caption(covariate))
    if assessment.cover:
        caption = tr("The density assumed in each land cover, and how the detectors sample them.")
        page.figure("cover_bars", plots.design.cover_bars(assessment.cover), caption)


def _coverage_caption(covariate: CovariateCoverage) -> str:
    return tr(
        "“{0}”: the detectors span {1} of its range of values, and {2} of the region has values in "
        "that span."
    ).format(covariate.name, percent(covariate.range_share, 0), percent(covariate.region_share, 0))


def group_names(groups: Sequence[Expectation]) -> list[str]:
    """Returns a column heading for each group of animals: its name, or "Value" if it is alone."""
    return [group.model.name for group in groups] if len(groups) > 1 else [tr("Value")]


def add_map(page: Page, view: LayoutView) -> None:
    """Adds the map of a layout's detectors, and of the ground that they cover, to `page`."""
    landscape = view.assessment.landscape
    caption = tr(
        "The habitat covers {2}, in {0:,} cells of {1}. An animal is taken to live at the centre "
        "of its range. Names are left out where there is no room."
    ).format(len(landscape), length(landscape.cell_size), area(landscape.area))
    page.heading(tr("Map"))
    page.figure(
        "coverage_map",
        plots.maps.coverage_map(
            view.assessment, view.overlays, view.fixed, view.names, view.blocks
        ),
        caption,
    )
    add_blocks(page, view.assessment, view.blocks)


def pattern_words(best: StandardPattern) -> str:
    """Returns a phrase for a standard pattern, such as "a grid with detectors 2 km apart"."""
    words = {
        Pattern.GRID: tr("a grid with detectors {1} apart"),
        Pattern.LACEWORK: tr("a lacework with detectors {1} apart"),
        Pattern.HOLLOW_CLUSTERS: tr("{0} hollow clusters with detectors {1} apart"),
    }.get(best.pattern, tr("{0} clusters with detectors {1} apart"))
    return words.format(best.clusters, length(best.spacing))


def pattern_remark(layout: Layout, pattern: Pattern) -> str:
    """Returns a remark that names the pattern of `layout`, and its spacing if it has one."""
    if layout.best is not None:
        return tr("The best standard pattern is {0}.").format(pattern_words(layout.best))
    remark = tr("The pattern is “{0}”.").format(wording.patterns()[pattern])
    spaced = tr("Neighbouring detectors are {0} apart.").format(length(layout.spacing))
    return remark if math.isnan(layout.spacing) else f"{remark} {spaced}"


def evaluation_report(page: Page, view: LayoutView) -> None:
    """Adds the report of evaluate to `page`: the layout's sections, and the methods."""
    add_layout(page, view)
    add_methods(page, *view.methods)


def pattern_report(
    page: Page, layout: Layout, pattern: Pattern, view: LayoutView, respacing: Respacing
) -> None:
    """Adds the report of layout to `page`, with precision against spacing if that was chosen."""
    add_layout(page, view, respacing=respacing)
    if layout.curve is not None:
        page.heading(tr("Precision against spacing"))
        caption = tr(
            "The spacing is the one that the rule of thumb favours, as in Durbach et al. (2021). "
            "The curves end where the grid no longer fits the region."
        )
        page.figure(
            "spacing_curve", plots.checks.spacing_curve(layout.curve, layout.spacing), caption
        )
    add_methods(page, *view.methods, pattern_remark(layout, pattern))


def edit_summary(view: LayoutView, before: float | None) -> tuple[str, str]:
    """Returns the study panel's headline, and the other figures as HTML.

    `before` is the total error that the layout had when it was designed.
    """
    assessment = view.assessment
    page = Page()
    error = assessment.total_error
    headline = tr("{0} detectors: {1} {2}").format(
        len(view.names), figures.error_name(assessment.worst), percent(error)
    )
    if before and percent(before) != percent(error):
        words = tr("{0}, up from {1}") if error > before else tr("{0}, down from {1}")
        headline = words.format(headline, percent(before))
    groups = assessment.alternatives
    rows = figures.figure_rows(groups)
    page.table([tr("Figure"), *group_names(groups)], rows[: 8 + len(figures.bias_rows(groups, ""))])
    for covariate in assessment.covariates:
        page.paragraph(_coverage_caption(covariate))
    for sentence in assumption_sentences(view.study):
        page.paragraph(sentence)
    return naming_blocks(headline, view.blocks), page.for_panel()
