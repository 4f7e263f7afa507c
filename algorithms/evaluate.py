"""scrdesign:evaluate"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import assumptions, layouts
from .parameters import factories as make

if TYPE_CHECKING:
    from ..core.tasks.evaluating import Evaluation
    from .job import Job
    from .reading.frame import Frame


class Evaluate(Algorithm):
    ID, GROUP, KIND = "evaluate", "check", "evaluation"

    def displayName(self) -> str:
        return tr("Evaluate a layout")

    def shortHelpString(self) -> str:
        return tr(
            "Tells what a given set of detectors will achieve: the precision of the density "
            "estimate, and how many animals, recaptures and movements to expect. It warns of "
            "layouts that are likely to fail.\n"
            "A layer from Design a survey carries its study, so nothing else need be filled in."
        )

    def declare(self) -> list[Any]:
        roads = tr(
            "Lines, to find the bias if animals avoid or favour the ground near them. Empty: any "
            "roads or trails that the layout was designed to be near."
        )
        return [
            layouts.detectors(),
            assumptions.region(),
            *assumptions.essentials(),
            *assumptions.recorded_effort("DETECTORS"),
            *assumptions.refinements(),
            *assumptions.rarities("DETECTORS"),
            *make.advanced(make.features("ROADS", tr("Roads"), roads, compat.LINES)),
            *layouts.files(detectors_optional=True),
            *layouts.figures(),
            *layouts.roadside_bias(),
        ]

    def evaluated(self, job: Job, **options: Any) -> tuple[Frame, float | None, Evaluation]:
        """Returns the working plane, the layer's total error as designed, and its evaluation."""
        from .host import QgisHost
        from .reading import vectors
        from .reading.options import read_options
        from .reading.study import StudyReader

        layer = vectors.read_layer(job, "DETECTORS")
        reader = StudyReader(job, [layer], like_sites=True)
        detectors, host = reader.detectors(layer), QgisHost(job, reader.frame, reader)
        options |= read_options(job, reader.frame, but=("DETECTORS", "SEED"))
        options |= reader.effort_options(detectors)
        evaluation = host.call(core.evaluate, reader.whole_study(), detectors, **options)
        as_designed = detectors.placement.total_error if detectors.placement else None
        return reader.frame, as_designed, evaluation

    def run_job(self, job: Job) -> Results:
        from .writing.layouts import write_layout

        frame, _, evaluation = self.evaluated(job)
        job.conclude(evaluation)
        write_layout(job, frame, evaluation)
        return evaluation.outputs
