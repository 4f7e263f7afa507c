"""The report of compare."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from .. import plots
from ..assessment.cautions import AS_GOOD
from ..assessment.comparison import Contender
from ..field.blocks import Blocks
from ..plots.overlays import Overlays
from ..study.assumptions import Study
from ..text import number, percent, tr
from .advice import more_recaptures, next_step
from .bias import is_notable, left_out_of
from .blocks import closure_sentence, deployment
from .figures import analysis_paragraphs, error_name, figure_rows
from .methods import add_methods, planning_sentences, simulation_sentence
from .page import Page, Verdict
from .parts import error_parts
from .simulate import predicted_rows, simulation_rows

BlocksByName = Mapping[str, Blocks]
"""Of those layouts whose detectors are moved."""


def comparison_verdict(contenders: Sequence[Contender], blocks: BlocksByName) -> Verdict:
    """Returns the verdict on several layouts: which is best, and which is safest."""
    best = min(contenders, key=lambda contender: contender.total_error)
    if math.isinf(best.total_error):
        words = tr("None of these layouts will give a usable estimate of density.")
        return Verdict(tr("{0} layouts").format(len(contenders)), [words, more_recaptures()], False)
    first = tr("“{0}” is the most precise, with a {2} of {1}.")
    if is_notable(best.assessment.worst.precision.counted_bias):
        first = tr("“{0}” is the best, with a {2} of {1}.")
    equals = [f"“{c.name}”" for c in contenders if c.total_error <= AS_GOOD * best.total_error]
    choice = tr("Use “{0}”.").format(best.name)
    if len(equals) > 1:
        words = tr("Use whichever is easiest in the field, as these are equally good: {0}.")
        choice = words.format(", ".join(equals))
    sentences = [
        first.format(best.name, percent(best.total_error), error_name(best.assessment.worst)),
        f"{choice} {next_step(best.assessment)}",
    ]
    safest = min(contenders, key=lambda contender: contender.worst_error)
    robust = tr("If one guess is up to 50% off, “{0}” holds up best, with an error of at most {1}.")
    if math.isfinite(safest.worst_error):
        sentences.append(robust.format(safest.name, percent(safest.worst_error, 0)))
    sentences.extend(analysis_paragraphs(best.assessment))
    if allowing := _errors_with_variation(contenders):
        error, other = min(zip(allowing, (contender.name for contender in contenders)))
        if error * AS_GOOD < min(best.total_error, allowing[contenders.index(best)]):
            words = tr("If the analysis allows for the differences, “{0}” is better still: {1}.")
            sentences.append(words.format(other, percent(error, 0)))
    if blocks:
        sentences += [
            tr("“{0}” has {1}.").format(name, deployment(blocks[name])) for name in blocks
        ]
        sentences.append(closure_sentence())
    gist = tr("{0} layouts, {1} at best").format(len(contenders), percent(best.total_error, 0))
    return Verdict(gist, sentences, best.assessment.is_good, error_parts(best.assessment))


def size_rows(contenders: Sequence[Contender], blocks: BlocksByName) -> list[tuple[str, ...]]:
    """Returns a table's row of each layout's detectors and, if any are moved, one of its sites."""
    sites = {contender.name: len(contender.assessment.detectors) for contender in contenders}
    detectors = sites | {name: one.moving + one.staying for name, one in blocks.items()}
    rows = [(tr("Detectors"), *map(str, detectors.values()))]
    return rows + [(tr("Sites"), *map(str, sites.values()))] * bool(blocks)


def _errors_with_variation(contenders: Sequence[Contender]) -> list[float]:
    """Each layout's total error if variation were allowed for. Empty if that changes nothing."""
    precisions = (contender.assessment.with_variation for contender in contenders)
    return [precision.total_error for precision in precisions if precision is not None]


def comparison_report(
    page: Page,
    contenders: Sequence[Contender],
    blocks: BlocksByName,
    study: Study,
    overlays: Overlays,
) -> None:
    """Adds the layouts' maps, figures, simulations, sensitivity and methods to `page`."""
    header = [tr("Figure"), *(c.name for c in contenders)]
    page.heading(tr("Maps"))
    named = [(c.name, c.assessment, blocks.get(c.name)) for c in contenders]
    caption = tr(
        "The darker the blue, the likelier it is that an animal which lives there is detected."
    )
    page.figure("coverage_maps", plots.maps.coverage_maps(named, overlays), caption)

    page.heading(tr("What to expect"))
    rows = [
        *size_rows(contenders, blocks),
        *figure_rows([contender.assessment.worst for contender in contenders]),
        (
            tr("Unevenness of the spread (0 is even)"),
            *(number(c.assessment.imbalance) for c in contenders),
        ),
        (tr("Highest error with one guess 50% off"), *(percent(c.worst_error) for c in contenders)),
    ]
    if allowing := _errors_with_variation(contenders):
        label = tr("Total error if the analysis allows for animals that differ")
        rows.append((label, *map(percent, allowing)))
    for value in (0, 0.5, 1):
        errors = (percent(c.assessment.worst.precision.error_at(value)) for c in contenders)
        rows.append((tr("Total error if patchiness is {0:g}").format(value), *errors))
    shares = (percent(c.assessment.unsampled, 0) for c in contenders)
    rows.append((tr("Animals on too thinly sampled ground"), *shares))
    if contenders[0].assessment.worst.model.uncertainty:
        ranges = (c.assessment.error_range for c in contenders)
        spans = (f"{percent(likely.low, 0)}–{percent(likely.high, 0)}" for likely in ranges)
        rows.append((tr("Likely range of the error"), *spans))
    page.table(header, rows)
    simulations = [c.simulation for c in contenders if c.simulation is not None]
    if simulations:
        page.heading(tr("By simulation"))
        groups = [contender.assessment.worst for contender in contenders]
        predicted = predicted_rows(groups) if groups[0].model.turnover else []
        page.table(header, [*simulation_rows(simulations), *predicted])
    page.heading(tr("If the guesses are wrong"))
    caption = tr(
        "The error of each layout when one parameter differs from the value that you gave."
    )
    page.figure("sensitivity", plots.checks.sensitivity(contenders), caption)
    checked = [simulation_sentence(len(simulation.kept)) for simulation in simulations[:1]]
    left_out = left_out_of(*(contender.assessment for contender in contenders))
    planning = planning_sentences(study, contenders[0].assessment.landscape, left_out=left_out)
    add_methods(page, *planning, *checked)
