"""Several layouts side by side, and how each holds up when the assumptions are wrong."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..model.analysis import USUAL_ANALYSIS, Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.sample import HISTORIES
from ..model.variation import Variation
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from ..simulation.replicates import Simulation, simulate
from ..text import tr
from .assess import Assessment, assess
from .check import doubts_about
from .guesses import mistaken
from .information import expected_precision

FACTORS = (0.5, 0.75, 1.0, 1.25, 1.5)
_HISTORIES_IF_UNLIKE = 3000  # Each history costs more where animals differ.


@dataclass(frozen=True, eq=False)
class Contender:
    """One layout in a comparison."""

    name: str
    assessment: Assessment
    sensitivity: dict[str, Array]
    """By parameter: the hardest alternative's CV and total error, a row for each of FACTORS."""
    simulation: Simulation | None
    """Of the hardest alternative. None if no replicates were asked for."""

    @property
    def cv(self) -> float:
        """The CV of density, if the assumptions are right."""
        return self.assessment.worst.cv

    @property
    def total_error(self) -> float:
        """The total error of density, if the assumptions are right."""
        return self.assessment.total_error

    @property
    def warnings(self) -> list[str]:
        """Those about the layout, and then those from its simulation."""
        doubts = [] if self.simulation is None else list(doubts_about(self.simulation))
        return self.assessment.warnings + doubts

    @property
    def worst_cv(self) -> float:
        """The highest CV under any of the mistakes that were tried."""
        return float(np.max([rows[:, 0] for rows in self.sensitivity.values()]))

    @property
    def worst_error(self) -> float:
        """The highest total error under any of the mistakes that were tried."""
        return float(np.max([rows[:, 1] for rows in self.sensitivity.values()]))


def compare(
    landscape: Landscape,
    models: Sequence[Model],
    layouts: Sequence[tuple[str, Sites]],
    replicates: int = 0,
    seed: int = 1,
    roomy: Landscape | None = None,
    progress: Progress = SILENT,
    analysis: Analysis = USUAL_ANALYSIS,
) -> list[Contender]:
    """Assesses each named layout, and again with each assumption wrong by each of `FACTORS`.

    With `replicates`, each is also simulated. `roomy` is a mask that is wide and fine enough for σ
    to vary. All figures are those of `analysis`.
    """
    contenders = []
    for (name, sites), part in zip(layouts, progress.parts(len(layouts))):
        assessment = assess(landscape, models, sites, part.part(0, 0.1), analysis)
        sensitivity = _sensitivity(roomy or landscape, assessment, part.part(0.1, 0.5))
        hardest = assessment.worst.model
        simulation = None
        if replicates:
            rest = part.part(0.5, 1)
            simulation = simulate(
                landscape, hardest, sites, replicates, seed, progress=rest, analysis=analysis
            )
        contenders.append(Contender(name, assessment, sensitivity, simulation))
    return contenders


def _sensitivity(roomy: Landscape, assessment: Assessment, progress: Progress) -> dict[str, Array]:
    def errors_at(factor: float) -> dict[str, Array]:
        errors: dict[str, Array] = {}
        for result in assessment.alternatives:
            for name, model, sites in _mistakes(assessment, result.model, factor):
                is_as_wide = model.default_buffer == result.model.default_buffer
                mask = assessment.landscape if is_as_wide else roomy
                found = result.precision
                if factor != 1:
                    histories = _HISTORIES_IF_UNLIKE if model.variation else HISTORIES
                    found = expected_precision(
                        mask, model, sites, progress.silent(), histories, assessment.analysis
                    )
                errors[name] = np.maximum([found.cv, found.total_error], errors.get(name, 0.0))
                progress.check()
        return errors

    rows = map_threads(errors_at, FACTORS, progress)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _with_variation_times(model: Model, factor: float) -> Model:
    """Each term stops at the most that `Variation` takes."""
    sigma, preference = model.variation.sigma * factor, model.variation.preference * factor
    return replace(model, variation=Variation(min(sigma, 1.0), min(preference, 5.0)))


def _mistakes(
    assessment: Assessment, model: Model, factor: float
) -> Iterator[tuple[str, Model, Sites]]:
    """Yields a name and a truth for each assumption, were that one wrong by `factor`."""
    landscape, sites = assessment.landscape, assessment.detectors
    yield "σ", *mistaken(landscape, model, sites, math.log(factor), 0)
    lambda0 = np.full(len(sites), model.lambda0) if sites.lambda0 is None else sites.lambda0
    top = 0.999 if model.function.is_probability else np.inf
    yield "λ0", model, replace(sites, lambda0=np.minimum(lambda0 * factor, top))
    if model.variation:
        yield tr("Differences between animals"), _with_variation_times(model, factor), sites
    for field, covariates, label in (
        ("density_coefficients", landscape.on_density, tr("Density coefficient {0}: {1}")),
        (
            "detection_coefficients",
            landscape.on_detection,
            tr("Detection coefficient {0}: {1}"),
        ),
    ):
        for index, name in enumerate(covariates.names):
            coefficients = list(getattr(model, field))
            coefficients[index] *= factor
            changes: dict = {field: tuple(coefficients)}
            yield label.format(index + 1, name), replace(model, **changes), sites

    if landscape.land_cover is not None:
        contrasts = tuple(density**factor for density in model.cover_densities)
        yield (
            tr("Log contrast between land covers"),
            replace(model, cover_densities=contrasts),
            sites,
        )
