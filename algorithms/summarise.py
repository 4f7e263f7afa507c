"""What the study panel shows of a layer after each edit. It is not in the toolbox."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Callable

from ..core.text import tr
from .base import Results
from .evaluate import Evaluate

if TYPE_CHECKING:
    from ..core.assessment.rugs import Rug
    from ..core.tasks.evaluating import Evaluation
    from .job import Job
    from .reading.frame import Frame


@dataclass(frozen=True, eq=False)
class Summary:
    """What the panel needs of an evaluation that a Processing result cannot hold."""

    gist: str
    bars: Sequence[tuple[str, float, str]]
    """The label, size and colour of each part of the error, and last of the total."""
    likely_range: str
    """Of the error, over the uncertain guesses; empty unless the evaluation is whole."""
    rugs: list[Rug]
    """Empty if the evaluation is whole, as are the `columns`: the quick one has given them."""
    crs: Any
    """That of the rugs' ground."""
    rows: Sequence[int]
    """The index of each detector's feature in the layer."""
    columns: dict[str, Any]
    """The fields that follow from where the detectors stand, with a value for each detector."""


class Summarise(Evaluate):
    """Evaluates a layer, and gives its `Summary` to `keep`.

    Unless it `is_whole`, it leaves out what takes longest: the range over uncertain guesses, and
    the figure for another analysis.
    """

    def __init__(
        self, keep: Callable[[Summary], None] | None = None, is_whole: bool = False
    ) -> None:
        super().__init__()
        self._keep, self._is_whole = keep, is_whole

    def createInstance(self) -> Summarise:
        return Summarise(self._keep, self._is_whole)

    def run_job(self, job: Job) -> Results:
        from ..core.reports.layout import edit_summary
        from .writing.layouts import write_coverage

        frame, as_designed, evaluation = self.evaluated(job, with_error_range=self._is_whole)
        job.conclude(evaluation)
        write_coverage(job, frame, evaluation)
        headline, details = job.compute(lambda _: edit_summary(evaluation.view, as_designed))
        if self._keep is not None:
            self._keep(self._summary(job, frame, evaluation))
        misplaced = frame.from_metres(evaluation.xy)[evaluation.misplaced]
        return {
            "CV": evaluation.cv,
            "TOTAL_ERROR": evaluation.total_error,
            "HEADLINE": headline,
            "HTML": details,
            "FLAGGED": [f"POINT({x} {y})" for x, y in misplaced],
        }

    def _summary(self, job: Job, frame: Frame, evaluation: Evaluation) -> Summary:
        from ..core.assessment.rugs import rugs
        from ..core.plots import palette
        from ..core.reports.figures import USELESS_ERROR, short_range
        from ..core.reports.parts import error_parts
        from .reading import vectors
        from .writing.layouts import layout_table

        assessment, is_usable = evaluation.assessment, evaluation.total_error < USELESS_ERROR
        bars = [(part.label, part.value, part.colour) for part in error_parts(assessment)]
        bars += [(tr("Total error"), evaluation.total_error, palette.GREY)] * (len(bars) > 1)
        has_range = self._is_whole and is_usable and assessment.worst.model.uncertainty
        summary = Summary(
            gist=job.name.gist,
            bars=bars if is_usable else [],
            likely_range=short_range(evaluation.error_range) if has_range else "",
            rugs=[],
            crs=frame.crs if frame.is_located else frame.layer_crs,
            rows=vectors.points(job, vectors.read_layer(job, "DETECTORS"), frame)[1].tolist(),
            columns={},
        )
        if not self._is_whole:
            summary.rugs.extend(job.compute(lambda _: rugs(evaluation.study, assessment)))
            table, computed = layout_table(job, frame, evaluation)
            summary.columns.update(
                {name: list(map(float, table.columns[name])) for name in computed}
            )
        return summary
