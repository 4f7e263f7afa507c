"""What the study panel shows of a layer after each edit. It is not in the toolbox."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Callable

from .base import Results
from .evaluate import Evaluate

if TYPE_CHECKING:
    from ..core.assessment.rugs import Rug
    from .job import Job


@dataclass(frozen=True, eq=False)
class Summary:
    """What the panel needs of an evaluation that a Processing result cannot hold."""

    gist: str
    bars: Sequence[tuple[str, float]]
    likely_range: str
    """Of the error, over the uncertain guesses; empty unless the evaluation is whole."""
    rugs: list[Rug]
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
        from ..core.assessment.rugs import rugs
        from ..core.reports.layout import edit_summary
        from .reading import vectors
        from .writing.layouts import write_coverage

        frame, as_designed, evaluation = self.evaluated(job, with_error_range=self._is_whole)
        job.conclude(evaluation)
        write_coverage(job, frame, evaluation)
        headline, details = job.compute(lambda _: edit_summary(evaluation.view, as_designed))
        if self._keep is not None:
            p = evaluation.assessment.worst.precision
            self._keep(
                Summary(
                    job.name.gist,
                    [
                        ("Too few detections", p.cv),
                        ("Bias", abs(p.bias)),
                        ("Total error", p.total_error),
                    ],
                    "",
                    []
                    if self._is_whole
                    else job.compute(lambda _: rugs(evaluation.study, evaluation.assessment)),
                    frame.crs if frame.is_located else frame.layer_crs,
                    vectors.points(job, vectors.read_layer(job, "DETECTORS"), frame)[1].tolist(),
                    {},
                )
            )
        misplaced = frame.from_metres(evaluation.xy)[evaluation.misplaced]
        return {
            "CV": evaluation.cv,
            "TOTAL_ERROR": evaluation.total_error,
            "HEADLINE": headline,
            "HTML": details,
            "FLAGGED": [f"POINT({x} {y})" for x, y in misplaced],
        }
