"""What is reported with a pilot fit: where the animals are, goodness of fit, and doubts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..assessment import cautions
from ..assessment.counts import expected_counts
from ..assessment.covariate_coverage import CoverSampling, cover_sampling
from ..choices import Detector, Function
from ..likelihood.histories import movements
from ..likelihood.information import information_at
from ..likelihood.maximiser import Maximum
from ..likelihood.sampler import Sampling
from ..likelihood.structure import Structure
from ..model.distances import hazards
from ..model.encounters import Rates, recorded
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.patchiness import Representation, patch_size, sampling_scale
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..simulation.performance import Z95
from ..survey.records import Survey
from ..text import length, tr
from .estimation import Estimate, Fit, fit_at
from .observations import offsets_from_centroids, pooled_spread
from .pilot import PilotModel


@dataclass(frozen=True, eq=False)
class Whereabouts:
    abundance: Array
    """For each cell: the expected animals, detected and undetected, given the data."""
    abundance_sd: Array
    expected: Array
    """For each cell: the animals of the fitted density surface."""
    centres: Array
    centre_error: Array
    """The root mean square distance of each true centre from its estimate."""


def whereabouts(pilot: PilotModel, fit: Fit, progress: Progress = SILENT) -> Whereabouts:
    """Means are at the maximum, or over the posterior. The sd adds the uncertainty of θ."""
    sums: list = [0.0] * 4
    for done, theta in enumerate(fit.plausible):
        progress.update(done / len(fit.plausible))
        mean, variance, expected, moments = _given(pilot, theta)
        sums = [a + b for a, b in zip(sums, (mean, variance + mean**2, expected, moments))]
    mean, square, expected, moments = (total / len(fit.plausible) for total in sums)
    spread = np.sqrt(np.maximum(square - mean**2, 0))
    if fit.traces is None:
        mean, _, expected, moments = _given(pilot, fit.theta)
    error = np.sqrt(np.maximum(moments[:, 2] - (moments[:, :2] ** 2).sum(axis=1), 0))
    origin = pilot.landscape.xy[0]
    return Whereabouts(mean, spread, expected, origin + moments[:, :2], error)


def _given(pilot: PilotModel, theta: Array) -> tuple[Array, Array, Array, Array]:
    likelihood = pilot.likelihood
    histories, xy = pilot.observations.histories, pilot.landscape.xy - pilot.landscape.xy[0]
    powers = np.column_stack([xy, (xy**2).sum(axis=1)])
    likelihood.move_to(theta, with_scores=False)
    expected = pilot.structure.animals(theta)
    mean = expected * np.exp(-likelihood.total_hazard())
    variance, moments = mean.copy(), np.empty((histories.animals, 3))
    for animal in range(histories.animals):
        cells, chance = likelihood.centre(histories, animal)
        mean[cells] += chance
        variance[cells] += chance * (1 - chance)
        moments[animal] = chance @ powers[cells]
    return mean, variance, expected, moments


_SURVEYS = 399
_POOR = 0.02


@dataclass(frozen=True, eq=False)
class GoodnessTest:
    name: str
    advice: str
    observed: float
    simulated: Array

    @property
    def p_value(self) -> float:
        """Two-sided."""
        tail = min((self.simulated >= self.observed).sum(), (self.simulated <= self.observed).sum())
        return min(1.0, 2 * float(tail + 1) / (len(self.simulated) + 1))

    @property
    def is_poor(self) -> bool:
        return self.p_value < _POOR


def goodness_of_fit(
    pilot: PilotModel, theta: Array, seed: int = 1, progress: Progress = SILENT
) -> list[GoodnessTest]:
    pairs = pilot.likelihood.pairs
    structure, observations, rng = pilot.structure, pilot.observations, generator(seed, 5)
    survey, animals = observations.survey, structure.animals(theta)
    exposure = structure.as_counts(theta).exposure[:, 0]
    expected = exposure[pairs.site] * hazards(
        pilot.as_model(theta), structure.heights(theta), pairs
    )
    rates = Rates(pairs, expected, len(animals))

    def simulated(done: int) -> Survey:
        progress.update(done / _SURVEYS)
        met = rates.draw(np.repeat(np.arange(len(animals)), rng.poisson(animals)), rng)
        met = met._replace(site=observations.station[met.site])
        if observations.detector != Detector.COUNT:
            running = np.cumsum(survey.operation.usage, axis=1)[met.site]
            occasion = (running < rng.random((len(running), 1)) * running[:, -1:]).sum(axis=1)
            met = recorded(observations.detector, met._replace(time=occasion + met.time))
        seen, animal = np.unique(met.animal, return_inverse=True)
        return replace(survey, animals=[""] * len(seen), animal=animal, station=met.site)

    def statistics(data: Survey) -> tuple[Array, float, float]:
        each = np.bincount(data.animal, minlength=1)
        at_stations = np.bincount(data.station, minlength=len(survey.xy))
        spread = pooled_spread(data) if len(data.animal) else 0.0
        return at_stations, each.var() / max(each.mean(), 1), spread

    at_stations, by_animal, spread = map(
        np.array, zip(*map(statistics, [survey, *map(simulated, range(_SURVEYS))]))
    )
    usual = at_stations[1:].mean(axis=0) + 1e-9
    scaled = usual * (at_stations.sum(axis=1, keepdims=True) + 1e-9) / usual.sum()
    by_station = ((np.sqrt(at_stations) - np.sqrt(scaled)) ** 2).mean(axis=1)
    has_long_tail = structure.function in (Function.HEX, Function.EX)
    other = Function.HHR if has_long_tail else Function.HEX
    tests = (
        (
            tr("Variation between animals"),
            tr("Sexes may differ, which makes density too low: try fitting each by itself."),
            by_animal,
        ),
        (
            tr("Variation between stations"),
            tr("Try station covariates, such as being on a trail, or density covariates."),
            by_station,
        ),
        (
            tr("Spread of recaptures (m)"),
            tr("Try another DETECTION_FUNCTION, such as {0}.").format(other.name),
            spread,
        ),
    )
    return [
        GoodnessTest(name, advice, float(values[0]), values[1:]) for name, advice, values in tests
    ]


_ENOUGH_MOVEMENTS = 20
_OUTLYING = 8.0
_LEAST_LIKELY_SIGMA = 4.0


@dataclass(frozen=True, eq=False)
class PilotFit:
    pilot: PilotModel
    fit: Fit
    whereabouts: Whereabouts
    tests: list[GoodnessTest]
    cover: CoverSampling | None
    representation: Representation
    warnings: list[str]

    def error_at(self, patchiness: float) -> float:
        return math.hypot(self.fit.estimates["density"].cv, self.representation.error(patchiness))

    @property
    def patchiness(self) -> float:
        return self.pilot.guess.patchiness

    @property
    def unsampled(self) -> float:
        landscape, stations = self.pilot.landscape, len(self.pilot.observations.survey.xy)
        scale = sampling_scale(landscape, self.pilot.as_model(self.fit.theta), stations)
        return self.representation.unsampled(self.representation.ratio(landscape, scale))

    @property
    def region_density(self) -> Estimate:
        """With the error of having sampled only part of a patchy region."""
        density, spatial = self.fit.estimates["density"], self.representation.error(self.patchiness)
        more = Z95 * math.sqrt(math.log1p(spatial**2))
        below, above = (math.hypot(math.log(end / density.value), more) for end in density[2:4])
        ends = density.value * math.exp(-below), density.value * math.exp(above)
        return Estimate(
            density.value, density.value * self.error_at(self.patchiness), *ends, *density[4:]
        )


def analyse(
    pilot: PilotModel,
    top: Maximum,
    sampling: Sampling | None,
    seed: int = 1,
    progress: Progress = SILENT,
) -> PilotFit:
    """Bayesian if `sampling` is given; `top` is then the posterior's."""
    fit = fit_at(pilot, top, sampling, seed, progress.part(0, 0.85))
    located = whereabouts(pilot, fit, progress.part(0.85, 0.95))
    tests = goodness_of_fit(pilot, fit.theta, seed, progress.part(0.95, 1))
    landscape, model = pilot.landscape, pilot.as_model(fit.theta)
    pilot.likelihood.move_to(fit.theta, with_scores=False)
    coverage = -np.expm1(-pilot.likelihood.total_hazard())
    cover = cover_sampling(landscape, model, pilot.observations.survey.xy, coverage)
    sample = _representation(pilot.structure, fit.theta, model, coverage)
    result = PilotFit(pilot, fit, located, tests, cover, sample, list(_doubts(pilot, fit, tests)))
    result.warnings.extend(cautions.about_patchiness(result.patchiness, result.error_at))
    return result


def _representation(
    structure: Structure, theta: Array, model: Model, coverage: Array
) -> Representation:
    size = patch_size(structure.landscape, model)
    if structure.has_site_covariates:
        counts = replace(model, detector=Detector.COUNT)
        if found := information_at(structure.as_counts(theta), theta[: structure.time_at], counts):
            return found.representation(size)
    return structure.representation(theta, coverage, size)


def _doubts(pilot: PilotModel, fit: Fit, tests: list[GoodnessTest]) -> Iterator[str]:
    survey, model = pilot.observations.survey, pilot.as_model(fit.theta)
    moves = len(movements(survey.animal, survey.station, survey.time))
    if moves < _ENOUGH_MOVEMENTS:
        yield tr(
            "Only {0} movements between stations were seen, so σ is rough. Design for a range of "
            "values, with GROUPS."
        ).format(moves)
    yield from fit.doubts()
    yield from _about_places(pilot.landscape, model.on_ground(pilot.landscape.stretch), survey)
    for test in tests:
        if test.is_poor:
            yield tr("The model fits poorly (p = {0:.3f}). {1}: {2}").format(
                test.p_value, test.name, test.advice
            )
    yield from _about_mask(pilot.landscape, model, survey.xy, survey.operation.effort.mean())


def _about_places(landscape: Landscape, model: Model, survey: Survey) -> Iterator[str]:
    offsets = offsets_from_centroids(survey)
    # A gross error inflates σ itself, so it is also measured against the typical movement.
    if offsets.max() > min(model.reach(1e-5), _OUTLYING * np.median(offsets[offsets > 1e-6])):
        farthest = int(np.argmax(offsets))
        yield tr(
            "“{0}” was detected at “{1}”, {2} from the middle of its range, which is implausibly "
            "far and inflates σ. Check its identity and its stations' coordinates."
        ).format(
            survey.animals[survey.animal[farthest]],
            survey.stations[survey.station[farthest]],
            length(offsets.max()),
        )
    away = landscape.tree.query(survey.xy[np.unique(survey.station)])[0]
    outside = int((away > landscape.cell_size + model.sigma / 2).sum())
    if outside:
        yield tr(
            "{0} stations with detections lie outside the habitat, which makes density too high. "
            "Widen REGION or BUFFER."
        ).format(outside)
    if model.sigma < _LEAST_LIKELY_SIGMA:
        yield tr("σ is only {0}. Check that coordinates are metres, not km.").format(
            length(model.sigma)
        )


def _about_mask(landscape: Landscape, model: Model, xy: np.ndarray, effort: float) -> Iterator[str]:
    bare = Landscape(
        landscape.xy, landscape.cell_size, rim=landscape.rim, resistance=landscape.resistance
    )
    whole = Model(
        model.sigma,
        model.lambda0,
        model.density,
        int(np.clip(effort, 1, 1000)),
        function=model.function,
        shape=model.shape,
    )
    yield from cautions.about_cells(bare, whole)
    if len(bare.rim):
        yield from cautions.about_buffer(
            bare, whole, Sites(xy), expected_counts(bare, whole, Sites(xy))
        )
