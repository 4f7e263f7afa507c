"""scrdesign:effort"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.text import tr
from ..ui import compat
from .base import Algorithm, Results
from .parameters import assumptions, constraints, costs, layouts, search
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
            "surveys would show a change in density."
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
        interval = tr("The detectors are visited at the start, and then after this many occasions.")
        return [
            assumptions.region(),
            *assumptions.essentials(),
            make.text("COUNTS", tr("Numbers of detectors"), counts, "20;30;45;70;100"),
            make.text("OCCASION_COUNTS", tr("Numbers of occasions"), occasions),
            make.number("TARGET_CV", tr("Target error"), target, 0.2, decimals=3),
            make.number("CHANGE", tr("Change in density to detect"), change, -0.3),
            *make.advanced(
                make.number("ALPHA", tr("Significance level"), alpha, 0.05, decimals=3),
                *costs.unit_costs(per_visit=1.0),
                make.number("VISIT_INTERVAL", tr("Occasions between visits"), interval, 1.0),
                search.group_rule(),
                search.effort(0.15),
            ),
            *assumptions.refinements(),
            *constraints.requirements(),
            *assumptions.rarities("CANDIDATES"),
            make.layer_output("OUTPUT", tr("Effort"), tr("A row for each pair."), compat.TABLES),
            make.report_output(),
            *make.numeric_outputs(
                BEST_COUNT=tr("Detectors of the cheapest pair that reaches the target"),
                BEST_OCCASIONS=tr("Its occasions"),
                COST=tr("Its cost or, if no costs are given, its number of visits"),
                CV=tr("Its CV of density"),
                **layouts.error_labels(),
                POWER=tr("Its power to detect the change"),
            ),
        ]

    def run_job(self, job: Job) -> Results:
        from ..core.field.effort import weigh_effort
        from ..core.reports.field import effort_report, effort_verdict
        from .reading.design import read_design_task
        from .reading.fieldwork import read_counts, read_question
        from .writing.appearance import Appearance
        from .writing.layouts import error_figures
        from .writing.table import Table

        task = read_design_task(job, min(read_counts(job), default=1))
        question = read_question(job, task.area.study.occasions)
        answer = job.compute(
            lambda progress: weigh_effort(task.problem, question, progress), 0.02, 0.95
        )
        best, verdict = answer.cheapest, effort_verdict(answer)
        job.warn(*answer.warnings, *([] if best else verdict.sentences[:1]))
        context = answer, task.area.study, task.area.landscape
        job.conclude(verdict, lambda page: effort_report(page, *context))
        rows = [
            {
                "detectors": option.count,
                "occasions": option.occasions,
                "cv": option.cv,
                "total_error": option.total_error,
                "cv_rule": option.result.counts.cv_rule,
                "en": option.result.counts.n,
                "er": option.result.counts.r,
                "power": option.power,
                "cost": option.cost,
                "cheapest": option is best,
            }
            for option in answer.options
        ]
        job.outputs.layer("OUTPUT", Table.of_rows(rows), Appearance(None, job.inputs))
        if best is None or answer.assessment is None:
            return dict.fromkeys(
                ("BEST_COUNT", "BEST_OCCASIONS", "COST", "CV", "POWER", *layouts.error_labels())
            )
        figures = {"BEST_COUNT": best.count, "BEST_OCCASIONS": best.occasions, "COST": best.cost}
        figures |= {"CV": best.cv, "POWER": best.power}
        return figures | error_figures(best.total_error, answer.assessment.error_range)
