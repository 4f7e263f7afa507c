"""Checks a layout by simulation, for each alternative model."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..errors import require_between
from ..model.analysis import USUAL_ANALYSIS, Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..simulation.replicates import Simulation, simulate
from ..simulation.truth import Departures
from ..text import percent, tr
from .assess import Assessment, Expectation, assess, expectation

_MANY_LOST = 0.05
_LARGE_BIAS = 0.1
_POOR_COVERAGE = 0.9


@dataclass(frozen=True, eq=False)
class Check:
    """What simulation found for a layout, beside what was predicted."""

    assessment: Assessment
    """What the study predicts: with no departures, and for the analysis that it plans."""
    departures: Departures
    """How the simulated truth departed from the study."""
    analysis: Analysis
    """What was fitted to each simulated survey."""
    simulations: list[Simulation]
    """One for each alternative."""
    predictions: list[Expectation]
    """What the study predicts of each, for the analysis that was fitted."""

    @property
    def predicted(self) -> Expectation:
        """The prediction to set beside `worst`."""
        return self.predictions[self.assessment.alternatives.index(self.assessment.worst)]

    @property
    def worst(self) -> Simulation:
        """The simulation of the alternative that is predicted to be hardest."""
        return self.simulations[self.assessment.alternatives.index(self.assessment.worst)]

    @property
    def warnings(self) -> list[str]:
        """Those from the simulations, and then those about the layout."""
        named = len(self.simulations) > 1
        doubts = [
            f"{simulation.model.name}: {warning}" if named else warning
            for simulation in self.simulations
            for warning in doubts_about(simulation)
        ]
        reported = self.worst.performance.cv
        for simulation in self.simulations:
            cv = simulation.performance.cv
            if cv.value > reported.value + 2 * math.hypot(cv.error, reported.error):
                message = tr(
                    "The outputs are for “{0}”, but “{1}” did worse in simulation: its CV was {2}."
                )
                names = self.worst.model.name, simulation.model.name
                doubts.append(message.format(*names, percent(cv.value)))
        return doubts + self.assessment.warnings


def check_by_simulation(
    landscape: Landscape,
    models: Sequence[Model],
    detectors: Sites,
    replicates: int,
    seed: int,
    departures: Departures,
    analysis: Analysis = USUAL_ANALYSIS,
    progress: Progress = SILENT,
    planned: Analysis = USUAL_ANALYSIS,
) -> Check:
    """Simulates and fits so many `replicates` of a survey, under each of the alternative `models`.

    The truth is each model with the `departures`, and `analysis` is what is fitted. The
    layout is assessed for the `planned` analysis.
    """
    require_between("REPLICATES", replicates, 1, limits.REPLICATES)
    assumed, quiet = list(map(departures.analysed, models)), progress.silent()
    assessment = assess(landscape, assumed, detectors, quiet, planned)
    predictions = assessment.alternatives
    if analysis != planned:
        predictions = [
            expectation(landscape, model, detectors, quiet, analysis) for model in assumed
        ]
    simulations = [
        simulate(landscape, model, detectors, replicates, seed, departures, True, part, analysis)
        for model, part in zip(models, progress.parts(len(models)))
    ]
    return Check(assessment, departures, analysis, simulations, predictions)


def loses_many(simulation: Simulation) -> bool:
    """Whether so many surveys gave no usable estimate that the figures of the rest mislead."""
    return bool(1 - simulation.kept.mean() > _MANY_LOST)


def doubts_about(simulation: Simulation) -> Iterator[str]:
    """Yields warnings about failed fits, bias, and intervals that too often miss the truth."""
    _, bias, _, coverage = simulation.performance
    if loses_many(simulation):
        yield tr(
            "Of {0:,} simulated surveys, {1:,} gave no estimate and {2:,} an estimate four or more "
            "times too high. The figures leave them out, so the real risk is greater. Add "
            "detectors or occasions."
        ).format(len(simulation.kept), simulation.failed.sum(), simulation.wild.sum())
    if abs(bias.value) > max(_LARGE_BIAS, 2 * bias.error):
        yield tr("Density is biased by {0} on average.").format(percent(bias.value))
    total = simulation.total_coverage
    if total.value + 2 * total.error < _POOR_COVERAGE:
        words = tr(
            "Only {0} of the 95% intervals hold the truth, so a real survey would look surer than "
            "it is. Include in the analysis all that you simulated{1}, and sample the whole region "
            "evenly."
        )
        varied = tr(" (tick FIT_VARIATION)") * bool(simulation.model.variation)
        shorter = " " + tr("A shorter survey has less bias from turnover.")
        yield words.format(percent(total.value, 0), varied) + shorter * bool(
            simulation.model.turnover
        )
    elif coverage.value + 2 * coverage.error < _POOR_COVERAGE:
        yield tr(
            "Only {0} of the usual 95% intervals hold the truth. Give PATCHINESS when you fit the "
            "survey, for an interval that holds it in {1}."
        ).format(percent(coverage.value, 0), percent(total.value, 0))
