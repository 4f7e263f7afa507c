"""scrdesign:optimize"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import factories as make
from .parameters import layouts, model, search

if TYPE_CHECKING:
    from .job import Job


class Optimize(Algorithm):
    ID, GROUP = "optimize", "design"

    def displayName(self) -> str:
        return tr("Design a survey")

    def shortHelpString(self) -> str:
        return tr(
            "Finds where to put your detectors so that density is estimated as precisely as "
            "possible, and says how precise that is.\n"
            "A first run needs the study region, the number of detectors, and your best guesses at "
            "σ, λ0 and density. Hover over a box to see how to choose its value.\n"
            "Check the result with Simulate a survey before you go to the field."
        )

    def declare(self) -> list[Any]:
        own_sites = tr(
            "Points to choose from, in place of a lattice in the region. To thin an existing "
            "array, give it here."
        )
        return [
            model.region(),
            layouts.count(),
            *model.essentials(),
            *make.advanced(
                make.features("CANDIDATES", tr("Candidate sites"), own_sites, compat.POINTS),
                layouts.candidate_spacing(),
            ),
            *model.refinements("CANDIDATES"),
            *search.parameters(),
            *layouts.files(),
            *layouts.figures(),
        ]

    def run_job(self, job: Job) -> Results:
        from ..core.search.plan import plan_survey
        from ..ui.reports.layout import LayoutView
        from ..ui.reports.optimize import optimize_report
        from .reading.brief import read_brief
        from .writing.layouts import write_layout
        from .writing.reports import write_report

        brief = read_brief(job)
        study, settings = brief.study, brief.settings
        problem = study.landscape, study.models, brief.sites, brief.needs, settings, brief.ground
        plan = job.compute(lambda progress: plan_survey(*problem, progress), 0.05, 0.9)
        job.warn(*plan.warnings, *plan.assessment.warnings)
        view = LayoutView(plan.assessment, study.place.overlays, job.warnings, brief.needs.fixed)
        write_report(job, lambda inputs: optimize_report(plan, view, settings, inputs))
        return write_layout(job, study, plan.assessment, fixed=brief.needs.fixed)
