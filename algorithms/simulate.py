"""scrdesign:simulate"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import assumptions, layouts, truth
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class Simulate(Algorithm):
    ID, GROUP = "simulate", "check"

    def displayName(self) -> str:
        return tr("Simulate a survey")

    def shortHelpString(self) -> str:
        return tr(
            "Runs your survey many times on simulated animals, and estimates density from each as "
            "you would from real data. This is the surest check of a layout, above all when the CV "
            "is over 20%.\n"
            "Under the advanced parameters you can make the truth differ from your guesses, to "
            "see what a mistake would cost."
        )

    def declare(self) -> list[Any]:
        rows = tr("The counts and estimates of each simulated survey.")
        return [
            layouts.detectors(),
            assumptions.region(),
            *assumptions.essentials(),
            truth.replicates(1000),
            *truth.parameters(),
            *assumptions.refinements("DETECTORS"),
            make.layer_output("OUTPUT", tr("Replicates"), rows, compat.TABLES, optional=True),
            make.report_output(),
            *truth.survey_files(),
            *truth.figures(),
            *layouts.figures(),
        ]

    def run_job(self, job: Job) -> Results:
        from ..core.assessment.check import check_by_simulation
        from ..ui.reports.layout import LayoutView
        from ..ui.reports.simulate import simulation_report
        from .reading.models import density_unit, read_models, read_truth
        from .reading.sites import read_survey
        from .writing.layouts import figures_of
        from .writing.reports import write_report
        from .writing.simulations import write_one_survey, write_replicates

        truth, unit = read_truth(job, read_models(job)[0]), density_unit(job)
        study, points, detectors = read_survey(job, (truth.sigma_factor,))
        plan = job.integer("REPLICATES"), job.integer("SEED"), truth, job.switch("FIT_COVARIATES")
        problem = (study.landscape, study.models, detectors, *plan)
        check = job.compute(lambda progress: check_by_simulation(*problem, progress), 0, 0.9)
        job.warn(*check.warnings)
        view = LayoutView(check.assessment, study.place.overlays, job.warnings)
        write_report(job, lambda inputs: simulation_report(check, view, unit, inputs))
        write_one_survey(job, study.place.frame, points.names(), check)
        return {**figures_of(check.assessment), **write_replicates(job, check, unit)}
