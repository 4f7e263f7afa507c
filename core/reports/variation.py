"""The section of a layout's report on animals that differ."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from .. import plots
from ..assessment.assess import Assessment
from ..assessment.information import Precision, expected_precision
from ..choices import Pattern
from ..geometry.spacing import nearest_gaps
from ..layouts.spacing_errors import Respacing
from ..model.variation import ALIKE
from ..runtime.threads import meanwhile
from ..text import length, percent, tr
from .bias import bias_cell, turnover_note
from .page import Page


def variation_section(
    assessment: Assessment, respacing: Respacing | None
) -> Callable[[Page], None]:
    """Returns what adds each analysis's error to a page, if animals differ.

    With `respacing`, it also plots the error of that pattern against its spacing. That is worked
    out from now on, while the maps are drawn.
    """
    if not assessment.worst.model.variation:
        return lambda page: None
    by_spacing = respacing and meanwhile(partial(respacing.precisions, assessment))

    def add(page: Page) -> None:
        _add_analyses(page, assessment)
        if respacing and by_spacing:
            _add_plot(page, assessment, respacing, by_spacing())

    return add


def _add_analyses(page: Page, assessment: Assessment) -> None:
    worst = assessment.worst
    page.heading(tr("If animals differ"))
    page.paragraph(
        tr(
            "Some animals range further than others, and each has its favourite detectors. The "
            "usual analysis takes them to be alike, overlooks those that are seldom detected, and "
            "reads low. Closer detectors miss fewer of them, but sample less ground."
        )
    )
    usual, allowing = worst.precision, assessment.with_variation
    if assessment.analysis.variation:
        usual, allowing = assessment.without_variation or Precision(), worst.precision
    alike = expected_precision(
        assessment.landscape,
        replace(worst.model, variation=ALIKE),
        assessment.detectors,
        analysis=replace(assessment.analysis, variation=False),
    )
    page.table(
        [tr("Analysis"), tr("Chance scatter"), tr("Bias"), tr("Total error")],
        [
            _row(tr("The usual one"), usual),
            _row(tr("One that allows for the differences"), allowing or Precision()),
            _row(tr("The usual one, if the animals turn out alike"), alike),
        ],
    )
    if worst.turnover_bias:
        page.paragraph(turnover_note())


def _row(label: str, precision: Precision) -> tuple[str, ...]:
    return label, percent(precision.scatter), bias_cell(precision), percent(precision.total_error)


def _add_plot(
    page: Page, assessment: Assessment, respacing: Respacing, by_spacing: dict[float, Precision]
) -> None:
    if len(by_spacing) < 2:
        return
    sigma = assessment.landscape.ground_sigma([assessment.worst.model])
    gap = float(np.median(nearest_gaps(assessment.detectors.working.xy)))
    pattern = respacing.pattern
    kind = {
        Pattern.GRID: tr("a grid"),
        Pattern.LACEWORK: tr("a lacework"),
        Pattern.HOLLOW_CLUSTERS: tr("{0} hollow clusters"),
    }.get(pattern.pattern, tr("{0} clusters"))
    caption = tr(
        "The error of the planned analysis with {0} detectors in {1}, at several spacings. σ is "
        "{2}. The total error is less than the sum of scatter and bias. This layout is marked at "
        "its typical gap, {3}."
    ).format(len(pattern.xy), kind.format(pattern.clusters), length(sigma), length(gap))
    plot = plots.checks.error_by_spacing(by_spacing, sigma, gap, assessment.total_error)
    page.figure("error_by_spacing", plot, caption)
