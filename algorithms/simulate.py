"""scrdesign:simulate"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .. import core
from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import assumptions, layouts, truth
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job

# Here these change what is fitted and not the study's plan, whose prediction scripts rely on.
_DEPARTURES = ("FIT_COVARIATES", "FIT_CLASSES", "FIT_LEARNT_RESPONSE")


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
            *assumptions.recorded_effort("DETECTORS"),
            *assumptions.refinements(),
            *assumptions.rarities("DETECTORS"),
            make.layer_output("OUTPUT", tr("Replicates"), rows, compat.TABLES, optional=True),
            make.report_output(),
            *truth.survey_files(),
            *truth.figures(),
            *layouts.figures(),
        ]

    def run_job(self, job: Job) -> Results:
        from .host import QgisHost
        from .reading import vectors
        from .reading.options import read_options
        from .reading.study import StudyReader
        from .writing.simulations import write_simulation

        layer = vectors.read_layer(job, "DETECTORS")
        reader = StudyReader(job, [layer], like_sites=True, but=_DEPARTURES)
        detectors, host = reader.detectors(layer), QgisHost(job, reader.frame, reader)
        options = read_options(job, reader.frame, but=["DETECTORS"])
        options |= reader.effort_options(detectors)
        switches = {name.lower(): job.switch(name) for name in _DEPARTURES}
        asked: dict[str, Any] = {
            name: on for name, on in switches.items() if job.is_set(name.upper())
        }
        options["analysis"] = replace(reader.study, **asked).analysis
        if not (job.given("XI") or job.outputs.wanted("SUN_TIMES")):
            job.unused(tr("it has no effect with these settings."), "DAY_SHARE")
        result = host.call(core.simulate, reader.whole_study(), detectors, **options)
        job.conclude(result, subject=job.subject)
        write_simulation(job, reader.frame, result)
        return result.outputs
