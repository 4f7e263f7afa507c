"""scrdesign:compare"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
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
            *assumptions.recorded_effort("LAYOUTS"),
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
        from .host import QgisHost
        from .reading import vectors
        from .reading.options import read_options
        from .reading.study import StudyReader

        names, layers = zip(*vectors.read_layers(job, "LAYOUTS"))
        reader, named = StudyReader(job, layers), {}
        for number, (name, layer) in enumerate(zip(names, layers), 1):
            title = name if name and names.count(name) == 1 else f"{name} ({number})"
            named[title] = reader.detectors(layer)
        options = read_options(job, reader.frame, but=["LAYOUTS"])
        options |= reader.effort_options(*named.values())
        host = QgisHost(job, reader.frame, reader)
        result = host.call(core.compare, reader.whole_study(), named, **options)
        job.conclude(result)
        job.write_rows("OUTPUT", result.table)
        job.write_rows("SENSITIVITY", result.sensitivity)
        return result.outputs
