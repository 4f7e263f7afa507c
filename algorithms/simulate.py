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
    ID, GROUP, KIND = "simulate", "check", "simulation"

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
            *assumptions.refinements(),
            *assumptions.rarities("DETECTORS"),
            make.layer_output("OUTPUT", tr("Replicates"), rows, compat.TABLES, optional=True),
            make.report_output(),
            *truth.survey_files(),
            *truth.figures(),
            *layouts.figures(),
        ]

    def run_job(self, job: Job) -> Results:
        from ..core.assessment.check import check_by_simulation
        from ..core.reports.layout import LayoutView
        from ..core.reports.simulate import simulation_report, simulation_verdict
        from ..core.study.landscapes import MaskOptions
        from .reading.sites import as_detectors, check_placement, read_detectors, read_names
        from .reading.truth import read_truth, sigma_factor
        from .writing.layouts import figures_of
        from .writing.simulations import write_one_survey, write_replicates

        reader, points = read_detectors(job)
        area = reader.area(points.xy, MaskOptions([sigma_factor(job, reader.require_model()[0])]))
        detectors, unit = as_detectors(job, area, points, "DETECTORS"), area.study.density_unit
        names = read_names(job, area.study, points)
        check_placement(job, area.frame, area.study, points, names)
        truth = read_truth(job, area, detectors)
        count, seed = job.integer("REPLICATES"), job.integer("SEED")
        layout = area.landscape, area.models, detectors
        check = job.compute(lambda p: check_by_simulation(*layout, count, seed, truth, p), 0, 0.9)
        job.warn(*check.warnings)
        view = LayoutView(check.assessment, area.study, area.overlays, names)
        verdict = simulation_verdict(check, job.subject)
        job.conclude(verdict, lambda page: simulation_report(page, check, view))
        write_one_survey(job, area.frame, names, check)
        return {**figures_of(check.assessment), **write_replicates(job, check, unit)}
