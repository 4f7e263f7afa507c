"""scrdesign:optimize"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
from ..core.text import tr
from .base import Algorithm, Results
from .parameters import assumptions, constraints, layouts, search
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class Optimize(Algorithm):
    ID, GROUP, KIND = "optimize", "design", "design"

    def displayName(self) -> str:
        return tr("Design a survey")

    def shortHelpString(self) -> str:
        return tr(
            "Finds where to put your detectors so that the region's density is estimated with the "
            "least total error, and says what that error is.\nA first run needs the study region, "
            "the number of detectors, and your best guesses at σ, λ0 and density. Hover over a "
            "box to see how to choose its value.\nThe dialog assumes that animals differ as "
            "large cats do, which calls for closer detectors. You can change that under the "
            "advanced parameters.\nCheck the result with Simulate a survey before you go to the "
            "field."
        )

    def declare(self) -> list[Any]:
        return [
            assumptions.region(),
            layouts.count(),
            *assumptions.essentials(),
            *layouts.blocks(),
            *assumptions.refinements(),
            *constraints.requirements(),
            *constraints.budget(),
            *assumptions.rarities("CANDIDATES"),
            *search.parameters(),
            *layouts.files(),
            *layouts.figures(),
            *make.numeric_outputs(
                ERROR_PATTERN=tr("Total error of the best standard pattern"),
                CV_GRID=tr("CV of a plain 2σ grid"),
                COST=tr("Cost of the new detectors' sites"),
            ),
        ]

    def run_job(self, job: Job) -> Results:
        from .host import QgisHost
        from .reading import vectors
        from .reading.options import read_design_options
        from .reading.study import StudyReader
        from .writing.layouts import write_layout

        candidates = vectors.optional_layer(job, "CANDIDATES")
        reader = StudyReader(job, [candidates] if candidates else [])
        reader.warn_of_dropped_rules()
        options = read_design_options(job, reader.frame, but=["COUNT"])
        host = QgisHost(job, reader.frame, reader)
        design = host.call(core.design, reader.whole_study(), job.integer("COUNT"), **options)
        job.conclude(design)
        write_layout(job, reader.frame, design)
        return design.outputs
