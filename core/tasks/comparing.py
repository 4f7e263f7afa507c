"""`compare`: several layouts side by side, and how each holds up when the guesses are wrong."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..assessment import comparison
from ..assessment.comparison import FACTORS, Contender
from ..errors import InputError, require_whole
from ..inputs.detectors import as_detectors
from ..model.analysis import Analysis
from ..plots.overlays import Overlays
from ..reports.compare import BlocksByName, comparison_report, comparison_verdict, size_rows
from ..reports.outputs import error_outputs, layout_outputs, simulation_outputs
from ..reports.page import Page, Verdict
from ..runtime import limits
from ..study.assumptions import Study
from ..study.landscapes import MaskOptions
from ..text import percent, tr
from .ground import as_layout, builder_for, places_of, planned, prepare
from .host import PYTHON, Host, task
from .result import Result
from .usage import planned_blocks, planned_usage


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """The figures of several layouts under one study."""

    study: Study
    _contenders: list[Contender]
    _blocks: BlocksByName
    _overlays: Overlays

    @property
    def best(self) -> str:
        """The name of the layout with the least total error."""
        return self._best.name

    @property
    def total_errors(self) -> dict[str, float]:
        """Each layout's, by name."""
        return {contender.name: contender.total_error for contender in self._contenders}

    @property
    def table(self) -> list[dict[str, Any]]:
        """A row for each layout, with the toolbox's fields."""
        return [_row(contender) for contender in self._contenders]

    @property
    def sensitivity(self) -> list[dict[str, Any]]:
        """A row for each layout with each guess wrong by each factor."""
        return [
            {
                "layout": contender.name,
                "parameter": parameter,
                "factor": factor,
                "cv": cv,
                "total_error": error,
            }
            for contender in self._contenders
            for parameter, errors in contender.sensitivity.items()
            for factor, (cv, error) in zip(FACTORS, errors)
        ]

    @property
    def _best(self) -> Contender:
        return min(self._contenders, key=lambda contender: contender.total_error)

    @property
    def verdict(self) -> Verdict:
        return comparison_verdict(self._contenders, self._blocks)

    @property
    def outputs(self) -> dict[str, Any]:
        best = self._best
        return {"BEST": best.name, "CV": best.cv, **error_outputs(best.assessment)}

    def summary(self) -> Sequence[Sequence[str]]:
        table = self.table
        shown = {"cv": tr("CV"), "expected_bias": tr("Bias"), "total_error": tr("Total error")}
        if not any(row["expected_bias"] for row in table):
            del shown["expected_bias"]
        labels, *sizes = zip(*size_rows(self._contenders, self._blocks))
        rows = (
            (
                row["layout"],
                *size,
                *(percent(math.nan if row[key] is None else row[key]) for key in shown),
            )
            for row, size in zip(table, sizes)
        )
        return [(tr("Layout"), *labels, *shown.values()), *rows]

    def fill(self, page: Page) -> None:
        comparison_report(page, self._contenders, self._blocks, self.study, self._overlays)


def _occasions(contender: Contender) -> int:
    return contender.assessment.worst.model.occasions


def _row(contender: Contender) -> dict[str, Any]:
    figures = layout_outputs(contender.assessment)
    figures |= {"CV_WORST": contender.worst_cv, "ERROR_WORST": contender.worst_error}
    if contender.simulation is not None:
        figures |= simulation_outputs(contender.simulation)
    row = {"layout": contender.name, "detectors": len(contender.assessment.detectors)}
    return row | {name.lower(): value for name, value in figures.items()}


@task()
def compare(
    study: Study,
    layouts: Mapping[str, Any] | Sequence[Any],
    *,
    replicates: int = 0,
    analysis: Analysis | None = None,
    effort_field: str | None = None,
    ignore_effort: bool = False,
    seed: int = 1,
    host: Host = PYTHON,
) -> Comparison:
    """Evaluates several layouts on one mask, and again with each guess up to 50% off.

    `layouts` is a dict of detectors by name, or a list. With `replicates`, each is also simulated
    that many times. The other options are as in `evaluate`; `effort_field` is read from the
    layouts that have it.
    """
    study = planned(study, analysis)
    analysis = study.analysis
    require_whole("REPLICATES", replicates, 0, limits.REPLICATES)
    if not replicates:
        host.unused(seed=None)
    if not isinstance(layouts, (Mapping, list, tuple)):
        raise InputError("LAYOUTS", tr("Give a list of layouts, or a dict of them by name."))
    if not isinstance(layouts, Mapping):
        layouts = {tr("layout {0}").format(at): points for at, points in enumerate(layouts, 1)}
    named = {str(name): as_detectors(layouts[name], "LAYOUTS", study.crs) for name in layouts}
    if not named:
        raise InputError("LAYOUTS", tr("It has no layout. Give some."))
    with_field = {name for name in named if named[name].attributes.has(effort_field or "")}
    xy = places_of(*named.values())
    ground = prepare(study, xy, host)
    # Wider and finer, so that it also suits the other values of σ.
    quiet = replace(builder_for(study, host), warn=lambda _: None)
    roomy = quiet.build(ground.study, xy, MaskOptions(FACTORS, finds_classes=True))[1]
    contenders, in_blocks = [], {}
    for (name, detectors), progress in zip(named.items(), host.progress.parts(len(named))):
        field = effort_field if name in with_field or not with_field else None
        usage = planned_usage(study, detectors, host, field, ignore_effort, name=f"“{name}”")
        blocks = planned_blocks(study, detectors, host, field, ignore_effort)
        if blocks is not None and blocks.members:
            in_blocks[name] = blocks
        models = (ground.lasting(usage.occasions) if usage else ground).models
        layout = name, replace(as_layout(ground, detectors, host), usage=usage)
        contenders += comparison.compare(
            ground.landscape, models, [layout], replicates, seed, roomy, progress, analysis=analysis
        )
        host.caution(*(f"{name}: {warning}" for warning in contenders[-1].warnings))
    if len({_occasions(contender) for contender in contenders}) > 1:
        message = tr(
            "The layouts are not compared like for like, since their surveys differ in length: "
            "{0} occasions. Set OCCASIONS to the recorded length, or tick IGNORE_EFFORT."
        )
        lengths = (f"{contender.name} {_occasions(contender)}" for contender in contenders)
        host.warn(message.format(", ".join(lengths)))
    overlays = Overlays.of(ground.study, next(iter(named.values())).placement)
    return Comparison(host.log, ground.study, contenders, in_blocks, overlays)
