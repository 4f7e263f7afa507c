"""scrdesign:monitor"""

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

_GUESSES = ("SIGMA_UNCERTAINTY", "LAMBDA0_UNCERTAINTY", "DENSITY_UNCERTAINTY")


def _figures() -> list[Any]:
    labels = {
        "TREND_SE": tr("Standard error of the yearly ratio"),
        "POWER": tr("Chance of detecting the change"),
        "FALSE_ALARMS": tr("Chance of finding a trend where there is none"),
        "SURVEYS_NEEDED": tr("Fewest surveys with 80% power"),
        "YEARS_NEEDED": tr("Years from the first of those to the last"),
        "SMALLEST_FALL": tr("Smallest yearly fall with 80% power"),
        "TREND_SE_SIMULATED": tr("Simulated standard error"),
        "POWER_SIMULATED": tr("Simulated chance of detecting the change"),
        "FAILED": tr("Simulated series with no estimate"),
    }
    words = tr("{0}, with detection estimated afresh")
    twins = {f"{name}_AFRESH": words.format(label) for name, label in labels.items()}
    return make.numeric_outputs(**labels, **twins)


class Monitor(Algorithm):
    ID, GROUP, KIND = "monitor", "check", "monitoring"

    def displayName(self) -> str:
        return tr("Plan to detect a trend")

    def shortHelpString(self) -> str:
        return tr(
            "If you repeat this survey, will you see the population fall? Gives the chance of "
            "detecting a yearly change, how many surveys and years an 80% chance takes, and the "
            "smallest fall that your surveys can detect.\n"
            "It compares two analyses: detection shared between years, as in Fit a survey, and "
            "each survey fitted by itself. It says which to trust. Give the animals' survival if "
            "many live from one survey to the next.\n"
            "A layer from Design a survey carries its study, so nothing else need be filled in."
        )

    def declare(self) -> list[Any]:
        surveys = tr("How many in all, counting the first. Each repeats this layout.")
        change = tr("As a fraction: −0.1 is a tenth less each year, and 0.05 a rise of 5%.")
        interval = tr("From the start of one survey to the start of the next.")
        variation = tr(
            "How much λ0 differs from survey to survey, as a CV, through weather, food or "
            "equipment. With 0.2, most surveys are within a fifth of the usual rate."
        )
        alpha = tr("The chance, in a two-sided test, of seeing a trend where there is none.")
        replicates = tr(
            "How many series of surveys to simulate and fit, as a check. 1,000 give the power to "
            "about 1.5 points. 0: none."
        )
        rows = tr("The power for each number of surveys and of years between them.")
        return [
            layouts.detectors(),
            make.integer("SURVEYS", tr("Number of surveys"), surveys, 5),
            make.number("YEARLY_CHANGE", tr("Yearly change to detect"), change, -0.1, 3),
            make.number("YEARS_BETWEEN", tr("Years between surveys"), interval, 1.0),
            make.number("DETECTION_VARIATION", tr("Yearly variation in λ0"), variation, 0.0),
            assumptions.region(),
            *assumptions.essentials(),
            *make.advanced(
                make.number("ALPHA", tr("Significance level"), alpha, 0.05, decimals=3),
                make.integer("REPLICATES", tr("Simulated series"), replicates, 0),
            ),
            *assumptions.recorded_effort("DETECTORS"),
            *assumptions.refinements(),
            *assumptions.rarities("DETECTORS"),
            make.layer_output("OUTPUT", tr("Power"), rows, compat.TABLES, optional=True),
            make.report_output(),
            *_figures(),
        ]

    def run_job(self, job: Job) -> Results:
        from .host import QgisHost
        from .reading import vectors
        from .reading.options import read_options
        from .reading.study import StudyReader

        layer = vectors.read_layer(job, "DETECTORS")
        reader = StudyReader(job, [layer], like_sites=True)
        detectors, host = reader.detectors(layer), QgisHost(job, reader.frame, reader)
        options = read_options(job, reader.frame, but=["DETECTORS"])
        options |= reader.effort_options(detectors)
        job.unused(tr("the power is that at the guesses themselves."), *_GUESSES)
        job.unused(tr("the power does not use the rule of thumb."), "CORRECTION")
        result = host.call(core.monitor, reader.whole_study(), detectors, **options)
        job.conclude(result)
        job.write_rows("OUTPUT", result.table)
        return result.outputs
