"""scrdesign:compare"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import assumptions, layouts
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class Compare(Algorithm):
    ID, GROUP, KIND = "compare", "check", "comparison"

    def displayName(self) -> str:
        return tr("Compare layouts")

    def shortHelpString(self) -> str:
        return tr(
            "Sets several detector layers side by side, and shows how each holds up if your guess "
            "at σ, λ0 or a coefficient is up to 50% off."
        )

    def declare(self) -> list[Any]:
        layers = tr("A point layer for each layout. They may be in different CRSs.")
        replicates = tr("How many surveys to simulate for each layout. 0 skips the simulation.")
        sensitivity = tr(
            "The error of each layout with each parameter from half to 1.5 times its guess."
        )
        return [
            make.layers("LAYOUTS", tr("Detector layers"), layers, compat.POINTS, required=True),
            assumptions.region(),
            *assumptions.essentials(),
            make.integer("REPLICATES", tr("Simulated surveys"), replicates, 0),
            *assumptions.refinements(),
            *assumptions.rarities("LAYOUTS"),
            make.layer_output(
                "OUTPUT", tr("Comparison"), tr("A row for each layout."), compat.TABLES
            ),
            make.layer_output("SENSITIVITY", tr("Sensitivity"), sensitivity, compat.TABLES, True),
            make.report_output(),
            make.text_output("BEST", tr("The most precise layout")),
            *make.numeric_outputs(CV=tr("Its CV of density"), **layouts.error_labels()),
        ]

    def run_job(self, job: Job) -> Results:
        from ..core.assessment.comparison import FACTORS, compare
        from ..core.errors import require_between
        from ..core.reports.compare import comparison_report, comparison_verdict
        from ..core.runtime import limits
        from .reading.sites import read_layouts
        from .writing.comparisons import write_comparison

        replicates = job.integer("REPLICATES")
        seed = job.integer("SEED") if replicates else 1
        require_between("REPLICATES", replicates, 0, limits.REPLICATES)
        area, roomy, named = read_layouts(job, FACTORS)
        landscape, models = area.landscape, area.models
        contenders = job.compute(
            lambda progress: compare(landscape, models, named, replicates, seed, roomy, progress),
            0.05,
            0.9,
        )
        job.warn(*(f"{c.name}: {warning}" for c in contenders for warning in c.warnings))
        context = contenders, area.study, area.overlays
        job.conclude(comparison_verdict(contenders), lambda page: comparison_report(page, *context))
        return write_comparison(job, contenders)
