"""scrdesign:effort"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import core
from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import assumptions, constraints, costs, layouts, search, travel
from .parameters import factories as make

if TYPE_CHECKING:
    from .job import Job


class Effort(Algorithm):
    ID, GROUP, KIND = "effort", "design", "effort"

    def displayName(self) -> str:
        return tr("Choose the effort")

    def shortHelpString(self) -> str:
        return tr(
            "How many detectors, for how long? Designs a survey for each pair, and finds the "
            "cheapest that reaches your target error. It also gives the chance that two such "
            "surveys would show a change in density.\nIf you could move the detectors during the "
            "season, list the numbers of blocks to compare under the advanced parameters."
        )

    def declare(self) -> list[Any]:
        counts = tr("The numbers of new detectors to try, separated by semicolons.")
        occasions = tr(
            "The survey lengths to try, as in 30;60;90. Empty: ½, 1, 2 and 3 times Occasions."
        )
        target = tr(
            "For the total error, as a fraction. 0.2 is the usual aim; following a trend needs "
            "0.1 or less."
        )
        change = tr("Between two surveys, as a fraction: −0.3 is a fall of 30%.")
        alpha = tr("The chance, in a two-sided test, of seeing a change where there is none.")
        interval = tr(
            "Each site is visited to set it up, after every so many occasions, and to collect it. "
            "About 30 days suits cameras. Traps and hair snares need 1."
        )
        return [
            assumptions.region(),
            *assumptions.essentials(),
            make.text("COUNTS", tr("Numbers of detectors"), counts, "20;30;45;70;100"),
            make.text("OCCASION_COUNTS", tr("Numbers of occasions"), occasions),
            make.number("TARGET_CV", tr("Target error"), target, 0.2, decimals=3),
            make.number("CHANGE", tr("Change in density to detect"), change, -0.3),
            make.in_dialog(
                30.0, make.number("VISIT_INTERVAL", tr("Occasions between visits"), interval, 1.0)
            ),
            *make.advanced(
                make.number("ALPHA", tr("Significance level"), alpha, 0.05, decimals=3),
                *costs.unit_costs(per_visit=1.0),
                search.group_rule(),
                search.effort(0.15),
            ),
            *layouts.blocks(as_list=True),
            *assumptions.refinements(),
            *constraints.requirements(),
            *travel.for_designs(),
            *assumptions.rarities("CANDIDATES"),
            make.layer_output("OUTPUT", tr("Effort"), tr("A row for each pair."), compat.TABLES),
            make.report_output(),
            *travel.figures(),
            *make.numeric_outputs(
                BEST_COUNT=tr("New detectors of the cheapest pair that reaches the target"),
                BEST_OCCASIONS=tr("Its occasions"),
                BEST_BLOCKS=tr("Its blocks"),
                COST=tr("Its cost or, if no costs are given, its number of visits"),
                CV=tr("Its CV of density"),
                **layouts.error_labels(),
                POWER=tr("Its power to detect the change, with detection shared"),
                POWER_AFRESH=tr("The same, with detection estimated afresh"),
            ),
        ]

    def run_job(self, job: Job) -> Results:
        from .host import QgisHost
        from .reading import vectors
        from .reading.options import read_design_options, read_numbers
        from .reading.study import StudyReader

        candidates = vectors.optional_layer(job, "CANDIDATES")
        reader = StudyReader(job, [candidates] if candidates else [])
        reader.warn_of_dropped_rules()
        counts, lengths = read_numbers(job, "COUNTS"), read_numbers(job, "OCCASION_COUNTS")
        if lengths and not job.given("FIXED"):
            job.unused(tr("OCCASION_COUNTS replaces it."), "OCCASIONS")
        options = read_design_options(
            job, reader.frame, but=("COUNTS", "OCCASION_COUNTS", "BLOCKS")
        )
        options["blocks"] = read_numbers(job, "BLOCKS")
        host = QgisHost(job, reader.frame, reader)
        result = host.call(core.effort, reader.whole_study(), counts, lengths, **options)
        job.conclude(result)
        job.write_rows("OUTPUT", result.table)
        return result.outputs
