"""scrdesign:optimize"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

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
            "box to see how to choose its value.\nCheck the result with Simulate a survey before "
            "you go to the field."
        )

    def declare(self) -> list[Any]:
        return [
            assumptions.region(),
            layouts.count(),
            *assumptions.essentials(),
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
        from ..core.field.names import numbered
        from ..core.reports.layout import LayoutView, layout_verdict
        from ..core.reports.optimize import against_pattern, optimize_report
        from ..core.search.plan import plan_survey
        from .reading.design import read_design_task
        from .writing.layouts import write_layout

        task = read_design_task(job, job.integer("COUNT"))
        problem, needs, candidates = task.problem, task.problem.needs, task.candidates
        plan = job.compute(lambda progress: plan_survey(problem, progress), 0.05, 0.9)
        job.warn(*plan.warnings, *plan.assessment.warnings)
        chosen, assessment = plan.solution.chosen, plan.assessment
        names = numbered(len(assessment.xy)) if chosen is None else task.names(job, chosen)
        view = LayoutView(assessment, task.area.study, candidates.overlays, names, needs.fixed)
        job.conclude(
            layout_verdict(assessment, against_pattern(plan)),
            lambda page: optimize_report(page, plan, view, problem, candidates.removed),
        )
        figures = {
            "CV_GRID": plan.grid_cv,
            "ERROR_PATTERN": plan.rival and plan.rival.result.total_error,
            "COST": 0.0 if chosen is None else float(needs.cost[chosen].sum()),
        }
        if chosen is None:
            return {**write_layout(job, task.area, view), **figures}
        extra: dict[str, Any] = {}
        if needs.site_costs is not None:
            extra["cost"] = needs.cost[chosen]
        for quota in needs.quotas:
            if quota.parameter.startswith("STRATA"):
                extra["stratum"] = quota.labels[chosen] + 1
        sources = task.fixed, task.new_points(chosen)
        return {**write_layout(job, task.area, view, sources, extra), **figures}
