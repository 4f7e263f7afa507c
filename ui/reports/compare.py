"""The report of compare."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.assessment.cautions import AS_GOOD, GOOD_CV
from ...core.assessment.comparison import Contender
from ...core.text import number, percent, tr
from ..overlays import Overlays
from ..plots import checks, maps
from .figures import figure_rows
from .page import Inputs, Page
from .simulate import simulation_rows


def comparison_verdict(contenders: Sequence[Contender]) -> list[str]:
    best = min(contenders, key=lambda contender: contender.cv)
    if math.isinf(best.cv):
        return [tr("None of these layouts will give a usable estimate of density.")]
    first = tr("“{0}” is the most precise, with a CV of {1}.")
    sentences = [first.format(best.name, percent(best.cv))]
    equals = [f"“{c.name}”" for c in contenders if c is not best and c.cv <= AS_GOOD * best.cv]
    if equals:
        sentences.append(tr("As good, in practice: {0}.").format(", ".join(equals)))
    safest = min(contenders, key=lambda contender: contender.worst_cv)
    robust = tr("If one guess is up to 50% off, “{0}” holds up best, with a CV of at most {1}.")
    if math.isfinite(safest.worst_cv):
        sentences.append(robust.format(safest.name, percent(safest.worst_cv, 0)))
    return sentences


def comparison_report(
    contenders: Sequence[Contender], overlays: Overlays, warnings: Sequence[str], inputs: Inputs
) -> str:
    page, header = Page(tr("Layouts compared")), [tr("Figure"), *(c.name for c in contenders)]
    page.verdict(comparison_verdict(contenders), min(c.cv for c in contenders) <= GOOD_CV)
    page.warnings(warnings)
    page.heading(tr("Maps"))
    named = [(contender.name, contender.assessment) for contender in contenders]
    caption = tr("Blue is the chance that an animal centred there is detected.")
    page.figure(maps.coverage_maps(named, overlays), caption)

    page.heading(tr("What to expect"))
    rows = [
        (tr("Detectors"), *(str(len(c.assessment.detectors)) for c in contenders)),
        *figure_rows([contender.assessment.worst for contender in contenders]),
        (
            tr("Spatial imbalance (0 is even)"),
            *(number(c.assessment.imbalance) for c in contenders),
        ),
        (tr("Highest CV with one guess 50% off"), *(percent(c.worst_cv) for c in contenders)),
    ]
    page.table(header, rows)
    simulations = [c.simulation for c in contenders if c.simulation is not None]
    if simulations:
        page.heading(tr("By simulation"))
        page.table(header, simulation_rows(simulations))
    page.heading(tr("If the guesses are wrong"))
    caption = tr("The CV of each layout when one parameter differs from the value that you gave.")
    page.figure(checks.sensitivity(contenders), caption)
    return page.finish(inputs)
