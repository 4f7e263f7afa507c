"""Wong et al.'s simulation study: five ways to survey the same populations."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..choices import Abundance, Detector, Function, IndexType, SitePattern
from ..errors import require_between, require_positive
from ..fitting.estimation import estimates_at, find_maximum
from ..geometry.area import Polygons
from ..geometry.mask import mask_cells
from ..likelihood.histories import Histories, movements
from ..likelihood.likelihood import Likelihood
from ..likelihood.structure import Structure
from ..model.distances import hazards
from ..model.encounters import Encounters, Rates, recorded
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..runtime.threads import map_threads
from ..simulation.performance import Performance, performance
from ..text import tr
from .joint import Captures, Joint
from .selection import PhaseCosts, site_detectors
from .twophase import TwoPhaseModel

SCHEMES = ("AS-SCR+", "AS-SCR-", "F-SCR+", "F-SCR-", "SRS-SCR")
"""The paper's names for the schemes.

AS surveys the sites whose index is above the threshold, F all sites, and SRS as many as AS but at
random. Only those marked + use the index in the fit.
"""
TRACKED = ("density", "sigma", "p0")

_SWEPT_REPLICATES = 200
_SWEPT_QUANTILES = (0.15, 0.3, 0.45, 0.6, 0.75, 0.88)
_TOLERABLE_BIAS = 0.05
_TOLERABLE_FAILURES = 0.05


@dataclass(frozen=True)
class Scenario:
    """The population, index, detectors and costs to simulate.

    The defaults are those of Wong et al., with their unit of distance as 1 km.
    """

    sites: int = 100
    abundance: float = 2.0
    dispersion: float | None = None
    index_rate: float = 3.0
    index_type: IndexType = IndexType.COUNT
    threshold: float = 4.0
    model: Model = field(
        default_factory=lambda: Model(1000, 0.1, 1, 3, Detector.PROXIMITY, Function.HN)
    )
    site_size: tuple[float, float] = (5000.0, 6000.0)
    pattern: SitePattern = SitePattern.U_TRANSECT
    detectors: int = 51
    spacing: float = 100.0
    costs: PhaseCosts = field(default_factory=PhaseCosts)

    def __post_init__(self) -> None:
        require_between("SITE_COUNT", self.sites, 2, 100_000)
        require_between("ABUNDANCE", self.abundance, 0.001, 1000)
        require_between("INDEX_RATE", self.index_rate, 0.001, 10_000)
        require_between("DISPERSION", 1.0 if self.dispersion is None else self.dispersion, 0.01)
        require_positive("SITE_WIDTH", self.site_size[0])
        require_positive("SITE_HEIGHT", self.site_size[1])
        is_count = self.index_type == IndexType.COUNT
        require_between("THRESHOLD", self.threshold, -1, math.inf if is_count else 0)


@dataclass(frozen=True, eq=False)
class SchemeResult:
    """How one scheme did at one threshold, with its mean number of sites surveyed and cost."""

    name: str
    threshold: float
    ratios: Array
    """Estimates divided by their truth, as (replicate, TRACKED, estimate and two limits).

    A replicate whose fit failed is NaN.
    """
    sites: float
    cost: float

    @property
    def fitted(self) -> Array:
        """The rows of `ratios` whose fits succeeded."""
        return self.ratios[np.isfinite(self.ratios[:, 0, 0])]

    @property
    def failed(self) -> int:
        return len(self.ratios) - len(self.fitted)

    def performance(self, quantity: str = "density") -> Performance:
        """Returns the bias, precision and coverage of one of the TRACKED quantities."""
        estimate, lower, upper = self.fitted[:, TRACKED.index(quantity)].T
        return performance(estimate, lower, upper, 1.0)


@dataclass(frozen=True, eq=False)
class SchemeComparison:
    """The results of the five schemes for one scenario, and of a sweep of thresholds."""

    scenario: Scenario
    schemes: list[SchemeResult]
    sweep: list[SchemeResult]
    """The result of AS-SCR+ at each threshold."""

    @property
    def recommended(self) -> SchemeResult | None:
        """The result in the sweep that gives most precision for the money: the least cost × MSE.

        Only thresholds with little bias and few failed fits count. None if there is no such one.
        """
        sound = [
            result
            for result in self.sweep
            if abs(result.performance().bias.value) <= _TOLERABLE_BIAS
            and result.failed <= _TOLERABLE_FAILURES * len(result.ratios)
        ]
        return min(
            sound,
            key=lambda result: result.cost * result.performance().rmse.value ** 2,
            default=None,
        )

    def doubts(self) -> Iterator[str]:
        """Yields warnings about failed fits, and about there being no threshold to recommend."""
        for result in self.schemes:
            if result.failed > _TOLERABLE_FAILURES * len(result.ratios):
                message = tr("{0}: {1:,} of {2:,} fits failed, and are left out of its figures.")
                yield message.format(result.name, result.failed, len(result.ratios))
        if self.recommended is None:
            yield tr(
                "No threshold gave unbiased estimates reliably. Add sites, or raise REPLICATES."
            )


@dataclass(frozen=True, eq=False)
class _Population:
    animals: Array
    index: Array
    home: Array
    """Each animal's site."""
    encounters: Encounters


class _Simulator:
    """Draws and fits surveys. All sites have the same mask and detectors, so share a likelihood."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, model = scenario, scenario.model
        half = np.array(scenario.site_size) / 2
        cell_size = min(model.sigma / 2, min(scenario.site_size) / 8)
        landscape = Landscape(
            mask_cells(Polygons.rectangle(*-half, *half), 0.0, cell_size), cell_size
        )
        sites = Sites(site_detectors(scenario.pattern, scenario.detectors, scenario.spacing))
        structure, theta = Structure.assumed(landscape, model, sites)
        self.p0 = -math.expm1(-math.exp(structure.site_offset[0]))
        flat = {
            "piece_offset": np.full(len(landscape), -math.log(len(landscape))),
            "site_offset": np.zeros(len(sites)),
        }
        self.likelihood = Likelihood(replace(structure, **flat), 2 * structure.radius_for(theta))
        pairs = self.likelihood.pairs
        expected = model.occasions * hazards(model, landscape.heights(model, sites), pairs)
        self.rates = Rates(pairs, [expected], len(landscape), model.occasions)
        limits.require_encounters(
            scenario.sites * scenario.abundance * (1 + self.rates.total.mean())
        )

    def indices(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draws the number of animals and the index at each of `count` sites."""
        scenario, dispersion = self.scenario, self.scenario.dispersion
        richness = (
            np.ones(count) if dispersion is None else rng.gamma(dispersion, 1 / dispersion, count)
        )
        animals = rng.poisson(scenario.abundance * richness)
        index = rng.poisson(scenario.index_rate * animals)
        return animals, (index if scenario.index_type == IndexType.COUNT else index > 0) * 1.0

    def population(self, rng: np.random.Generator) -> _Population:
        """Draws the animals, the indices, and the encounters if every site were surveyed."""
        animals, index = self.indices(self.scenario.sites, rng)
        home = np.repeat(np.arange(len(animals)), animals)
        encounters = self.rates.draw(rng.integers(len(self.rates.total), size=len(home)), rng)
        return _Population(animals, index, home, recorded(self.scenario.model.detector, encounters))

    def fit(
        self, population: _Population, surveyed: Array, with_index: bool, progress: Progress
    ) -> Array:
        """Fits the `surveyed` sites, and returns one replicate of `SchemeResult.ratios`."""
        scenario = self.scenario
        failure = np.full((len(TRACKED), 3), np.nan)
        encounters = population.encounters.take(
            surveyed[population.home[population.encounters.animal]]
        )
        if not len(movements(*encounters)):
            return failure
        animal_site = population.home[np.unique(encounters.animal)]
        histories = Histories.of(encounters.animal, encounters.site)
        joint = Joint(
            np.ones(scenario.sites),
            population.index if with_index else np.full(scenario.sites, np.nan),
            np.ones((scenario.sites, 1)),
            [Captures(self.likelihood.copy(), histories, np.flatnonzero(surveyed), animal_site)],
            scenario.index_type,
            Abundance(scenario.dispersion is not None),
        )
        model = TwoPhaseModel(joint, scenario.model.curve_parameters)
        maximum = find_maximum(model, model.start, False, progress)
        if not np.isfinite(maximum.information).all():
            return failure
        found = estimates_at(model, maximum)
        truths = population.animals.mean(), scenario.model.sigma, self.p0
        ratios = np.array([found[name].times(1 / truth) for name, truth in zip(TRACKED, truths)])
        return ratios[:, [0, 2, 3]] if math.isfinite(found["total"].error) else failure


def compare_schemes(
    scenario: Scenario,
    replicates: int,
    thresholds: Sequence[float] | None = None,
    seed: int = 1,
    progress: Progress = SILENT,
) -> SchemeComparison:
    """Simulates `replicates` populations, and returns how well each scheme estimates them.

    AS-SCR+ is also tried at each of `thresholds`, on at most 200 of the populations. By default the
    thresholds run from surveying most sites to surveying few.
    """
    require_between("REPLICATES", replicates, 1, limits.REPLICATES)
    simulator, count = _Simulator(scenario), scenario.sites
    if thresholds is None:
        indices = simulator.indices(20_000, generator(0))[1]
        levels = np.floor(np.quantile(indices, _SWEPT_QUANTILES))
        thresholds = sorted({*levels[levels < indices.max()].tolist(), scenario.threshold})
    swept = list(thresholds)
    require_between("THRESHOLDS", len(swept), 0, 50)

    def replicate(number: int) -> list[tuple[Array, int]]:
        rng = generator(seed, number)
        population = simulator.population(rng)
        everywhere = np.ones(count, bool)
        above = population.index > scenario.threshold
        plans = [(above, True), (above, False), (everywhere, True), (everywhere, False)]
        plans.append((rng.permutation(above), False))
        if number < _SWEPT_REPLICATES:
            plans += [(population.index > threshold, True) for threshold in swept]
        return [(simulator.fit(population, *plan, progress), int(plan[0].sum())) for plan in plans]

    runs = map_threads(replicate, range(replicates), progress)
    results = []
    names = [(name, scenario.threshold) for name in SCHEMES] + [
        (SCHEMES[0], level) for level in swept
    ]
    for column, (name, threshold) in enumerate(names):
        ratios, sites = zip(*(run[column] for run in runs if column < len(run)))
        # AS-SCR- pays for the index, since that is how it chooses its sites.
        cost = scenario.costs.total(
            0 if name in ("F-SCR-", "SRS-SCR") else count, float(np.mean(sites))
        )
        results.append(SchemeResult(name, threshold, np.array(ratios), float(np.mean(sites)), cost))
    return SchemeComparison(scenario, results[: len(SCHEMES)], results[len(SCHEMES) :])
