"""What is reported with a pilot fit: where the animals are, and doubts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Array
from ..assessment import cautions
from ..assessment.counts import expected_counts
from ..assessment.covariate_coverage import CoverSampling, cover_sampling
from ..choices import Detector
from ..likelihood.histories import movements
from ..likelihood.information import Information, information_at
from ..likelihood.maximiser import Maximum
from ..likelihood.sampler import Sampling
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.patchiness import Representation, patch_size, sampling_scale
from ..model.sample import HISTORIES
from ..model.variation import ALIKE
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import batches, map_threads
from ..simulation.performance import Z95
from ..survey.records import Survey
from ..text import length, listed, number, tr
from .estimation import Estimate, Fit, fit_at
from .goodness import GoodnessTest, goodness_of_fit
from .observations import ENOUGH_MOVEMENTS, offsets_from_centroids
from .pilot import PilotModel
from .terms import TREND, doubts_of_data, parameter_of
from .variation_check import VariationCheck, check_variation


@dataclass(frozen=True, eq=False)
class AnimalLocations:
    """Where a fit puts the animals: by mask cell, and the centre of each detected animal."""

    abundance: Array
    """The expected animals in each cell, detected and undetected, given the data."""
    abundance_sd: Array
    expected: Array
    """The animals in each cell by the fitted density surface alone."""
    centres: Array
    """The posterior mean of each detected animal's activity centre."""
    centre_error: Array
    """The root mean square distance of each true centre from its estimate."""


def animal_locations(pilot: PilotModel, fit: Fit, progress: Progress = SILENT) -> AnimalLocations:
    """Returns each cell's abundance and each detected animal's centre under a fit.

    Means are taken at the maximum, or over the posterior of a Bayesian fit. The sd includes the
    uncertainty of θ.
    """

    def summed(batch: slice) -> list[Array]:
        thread_pilot = pilot.copy()
        sums = [np.zeros(1)] * 4
        for theta in fit.theta_draws[batch]:
            mean, variance, expected, moments = _posterior_at(
                thread_pilot, theta, fit.traces is not None
            )
            sums = [
                total + term
                for total, term in zip(sums, (mean, variance + mean**2, expected, moments))
            ]
        return sums

    parts = map_threads(summed, batches(len(fit.theta_draws), 10), progress)
    mean, square, expected, moments = (
        np.sum(batch_sums, 0) / len(fit.theta_draws) for batch_sums in zip(*parts)
    )
    spread = np.sqrt(np.maximum(square - mean**2, 0))
    if fit.traces is None:
        mean, _, expected, moments = _posterior_at(pilot, fit.theta, True)
    error = np.sqrt(np.maximum(moments[:, 2] - (moments[:, :2] ** 2).sum(axis=1), 0))
    origin = pilot.landscape.xy[0]
    return AnimalLocations(mean, spread, expected, origin + moments[:, :2], error)


def _posterior_at(
    pilot: PilotModel, theta: Array, with_moments: bool
) -> tuple[Array, Array, Array, Array]:
    """Returns, at one θ, each cell's mean, variance and expected animals, and the centres' moments.

    The maps are of a mean session. The moments are the mean x, y and x² + y² of each animal's
    centre, measured from the first cell.
    """
    xy = pilot.landscape.xy - pilot.landscape.xy[0]
    sessions = len(pilot.sessions)
    powers = np.column_stack([xy, (xy**2).sum(axis=1)])
    mean, variance, expected = np.zeros((3, len(xy)))
    moments: list[Array] = []
    for session, records in enumerate(pilot.mixture.records):
        places = pilot.mixture.likelihoods[session].cells_of(records)
        known = (
            records.kind
            if pilot.terms.sex and records.kind is not None
            else np.full(len(places), -1)
        )
        found: dict[int, tuple[float, Array]] = {}
        for kind, (likelihood, class_theta) in enumerate(pilot.mixture.visit(theta, session)):
            animals = pilot.structure.animals(class_theta)
            missed = animals * np.exp(-likelihood.total_hazard())
            mean, variance, expected = mean + missed, variance + missed, expected + animals
            centres = list(zip(*likelihood.centres(records)))
            for animal in np.flatnonzero((known < 0) | (known == kind)).tolist():
                value, chance = centres[animal]
                if animal in found:  # It may be of either sex.
                    share = special.expit(value - found[animal][0])
                    chance = share * chance + (1 - share) * found[animal][1]
                found[animal] = value, chance
        if places:
            chances = [found[animal][1] for animal in range(len(places))]
            cells = np.concatenate(places).astype(np.intp)
            chance = np.concatenate(chances)
            mean = mean + np.bincount(cells, chance, len(xy))
            variance = variance + np.bincount(cells, chance * (1 - chance), len(xy))
            moments += [
                posterior @ powers[animal_cells]
                for posterior, animal_cells in zip(chances, places)
                if with_moments
            ]
    return mean / sessions, variance / sessions**2, expected / sessions, np.array(moments)


_ROUGH_TERM = 0.7
_OUTLYING = 8.0
_LEAST_LIKELY_SIGMA = 4.0


@dataclass(frozen=True, eq=False)
class PilotFit:
    """A fitted pilot model with all that is reported of it: maps, tests of fit and warnings."""

    pilot: PilotModel
    fit: Fit
    animal_locations: AnimalLocations
    tests: list[GoodnessTest]
    cover: CoverSampling | None
    representation: Representation
    variation_check: VariationCheck
    warnings: list[str]
    coverage: Array
    """The chance that a mean session detects an animal centred in each cell."""

    def error_at(self, patchiness: float) -> float:
        """Returns the relative error of regional density: the CV and the spatial term together."""
        return math.hypot(self.fit.estimates["density"].cv, self.representation.error(patchiness))

    @property
    def patchiness(self) -> float:
        return self.pilot.guess.patchiness

    @property
    def unsampled(self) -> float:
        """The share of the region's animals that live on under-represented ground."""
        landscape = self.pilot.landscape
        stations = len(np.unique(self.pilot.survey.xy, axis=0))
        scale = sampling_scale(landscape, self.pilot.as_model(self.fit.theta), stations)
        return self.representation.unsampled(self.representation.ratio(landscape, scale))

    @property
    def missed_in_region(self) -> float:
        """The animals centred in the region that a mean session did not detect."""
        return float(self.animal_locations.expected * (1 - self.coverage) @ self._in_region)

    @property
    def detected_beyond(self) -> float:
        """The share of the detected animals that the fit expects to be centred outside it."""
        detected = self.animal_locations.expected * self.coverage
        return float(detected @ (1 - self._in_region) / detected.sum())

    @property
    def _in_region(self) -> Array:
        landscape = self.pilot.landscape
        return landscape.region_habitat / np.maximum(landscape.habitat, 1e-300)

    @property
    def region_density(self) -> Estimate:
        """The density, with its error widened for having sampled only part of a patchy region."""
        density = self.fit.estimates["density"]
        spatial = self.representation.error(self.patchiness)
        spatial_margin = Z95 * math.sqrt(math.log1p(spatial**2))
        below, above = (
            math.hypot(math.log(end / density.value), spatial_margin) for end in density[2:4]
        )
        ends = density.value * math.exp(-below), density.value * math.exp(above)
        return Estimate(
            density.value, density.value * self.error_at(self.patchiness), *ends, *density[4:]
        )


def analyse(
    pilot: PilotModel,
    maximum: Maximum,
    sampling: Sampling | None,
    seed: int = 1,
    progress: Progress = SILENT,
) -> PilotFit:
    """Completes a pilot fit from its `maximum`: estimates, maps, tests of fit and warnings.

    The fit is Bayesian if `sampling` is given, and `maximum` must then be the posterior's.
    """
    fit = fit_at(pilot, maximum, sampling, seed, progress.part(0, 0.8))
    check = check_variation(pilot, maximum, progress.part(0.8, 0.85))
    located = animal_locations(pilot, fit, progress.part(0.85, 0.95))
    tests = goodness_of_fit(pilot, fit.theta, seed, progress.part(0.95, 1))
    landscape, model = pilot.landscape, pilot.as_model(fit.theta)
    shares = pilot.contrasts.shares(fit.theta) / len(pilot.sessions)
    coverage = np.zeros(len(landscape))
    for session in range(len(pilot.sessions)):
        for share, (likelihood, _) in zip(shares, pilot.mixture.visit(fit.theta, session)):
            coverage -= share * np.expm1(-likelihood.total_hazard())
    cover = cover_sampling(landscape, model, pilot.survey.xy, coverage)
    sample = _representation(pilot, pilot.contrasts.pooled(fit.theta), coverage)
    doubts = list(_doubts(pilot, fit, tests))
    result = PilotFit(pilot, fit, located, tests, cover, sample, check, doubts, coverage)
    result.warnings.extend(cautions.about_patchiness(result.patchiness, result.error_at))
    return result


def _representation(pilot: PilotModel, theta: Array, coverage: Array) -> Representation:
    counts = replace(pilot.as_model(theta), detector=Detector.COUNT, variation=ALIKE)
    size = patch_size(pilot.landscape, counts)
    surveys = []
    sample = pilot.structure.representation(theta, coverage, size)
    for structure in pilot.structures if pilot.structure.has_site_covariates else ():
        count_model = structure.as_counts(theta), theta[: structure.variation_at], counts
        if part := information_at(*count_model, histories=HISTORIES // len(pilot.structures) + 500):
            surveys.append(Information([part], np.ones(1)).representation(size).survey)
    return replace(sample, survey=np.mean(surveys, axis=0)) if surveys else sample


def _doubts(pilot: PilotModel, fit: Fit, tests: list[GoodnessTest]) -> Iterator[str]:
    survey, model = pilot.survey, pilot.as_model(fit.theta)
    moves = len(movements(survey.animal, survey.station, survey.time))
    if moves < ENOUGH_MOVEMENTS:
        yield tr(
            "Only {0} movements between stations were seen, so σ is rough. Design for a range of "
            "values, with GROUPS."
        ).format(moves)
    yield from doubts_of_data(pilot.terms, pilot.surveys, survey)
    yield from fit.doubts()
    for name, estimate in fit.estimates.items():
        if name != TREND and (parameter := parameter_of(name)) and estimate.error > _ROUGH_TERM:
            yield tr(
                "There are few data for {2}, so its effect is poorly known: “{0}” could be out by "
                "a factor of {1}."
            ).format(name, number(math.exp(min(Z95 * estimate.error, 20))), parameter)
    model = model.widest
    yield from _about_places(pilot.landscape, model.on_ground(pilot.landscape.stretch), survey)
    for test in tests:
        if test.is_poor:
            yield tr("The model fits poorly in one respect: {1} (p = {0:.3f}). {2}").format(
                test.p_value, test.name.lower(), test.advice
            )
    yield from _about_mask(
        pilot.landscape, model, np.unique(survey.xy, axis=0), survey.operation.effort.mean()
    )


def _about_places(landscape: Landscape, model: Model, survey: Survey) -> Iterator[str]:
    offsets = offsets_from_centroids(survey)
    # A gross error inflates σ itself, so it is also measured against the typical movement.
    limit = min(model.reach(1e-5), _OUTLYING * np.median(offsets[offsets > 1e-6]))
    if offsets.max() > limit * model.variation.far_ratio:
        farthest = int(np.argmax(offsets))
        yield tr(
            "Animal “{0}” was detected at station “{1}”, {2} from the middle of its range, which "
            "is implausibly far and inflates σ. Check its identity and its stations' coordinates."
        ).format(
            survey.animals[survey.animal[farthest]],
            survey.stations[survey.station[farthest]],
            length(offsets.max()),
        )
    used = np.unique(survey.station)
    away = landscape.tree.query(survey.xy[used])[0]
    if outside := [
        survey.stations[at] for at in used[away > landscape.cell_size + model.sigma / 2]
    ]:
        yield tr(
            "{0} stations with detections lie outside the habitat, which makes density too high: "
            "{1}. Widen REGION or BUFFER."
        ).format(len(outside), listed(outside))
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
        variation=model.variation,
    )
    yield from cautions.about_cells(bare, whole)
    if len(bare.rim):
        yield from cautions.about_buffer(
            bare, whole, Sites(xy), expected_counts(bare, whole, Sites(xy))
        )
