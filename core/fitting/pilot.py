"""Dorazio and Karanth's model of a pilot survey: its covariates, priors and quantities."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Array
from ..choices import Function
from ..errors import InputError
from ..likelihood.histories import Histories
from ..likelihood.likelihood import Likelihood
from ..likelihood.maximiser import Maximum, covariance_of
from ..likelihood.structure import Structure, with_intercept
from ..model.covariates import Covariates, Effect
from ..model.landscape import Landscape
from ..model.parameters import Model, height_of
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..text import tr
from .estimation import Estimate, Quantity, find_maximum, log_normal
from .observations import Observations, offsets_from_centroids

_KM = 1000.0
_PRIOR_SD = 10.0
_SIGMA_PRIOR_SCALE = 10 * _KM
_SHAPE_PRIOR_SD = 1.0
_WIDENINGS = 4


@dataclass(eq=False)
class PilotModel:
    """Covariates are always standardised for fitting, and reported as `landscape` asks."""

    landscape: Landscape
    observations: Observations
    guess: Model
    rasters_at_stations: Array
    station_covariates: Covariates
    time_names: tuple[str, ...] = ()
    likelihood: Likelihood = field(init=False)
    """Set by `maximum_of`, since its radius depends on the fitted σ."""
    plausible_draws = 40

    def copy(self) -> PilotModel:
        other = copy.copy(self)
        other.likelihood = self.likelihood.copy()
        return other

    def log_likelihood(self, theta: Array, with_gradient: bool = True) -> Array:
        return self.likelihood.evaluate(theta, self.observations.histories, with_gradient)

    def scores(self, theta: Array) -> Array:
        self.likelihood.move_to(theta)
        return self.likelihood.scores(self.observations.histories)[:, 1:]

    def widen_for_unseen(self, estimates: dict[str, Estimate], theta: Array) -> None:
        """The animals that were missed vary about their expected number as a Poisson count."""
        missed = estimates["undetected"]
        variance = math.log1p(missed.cv**2 + 1 / missed.value) if missed.value > 1e-9 else 0.0
        estimates["undetected"] = log_normal(missed.value, variance)

    def draw_unseen(self, traces: dict[str, Array], chains: Array, seed: int) -> None:
        traces["undetected"] = generator(seed, 4).poisson(traces["undetected"].clip(0, 1e15))

    @cached_property
    def _effects(self) -> tuple[Effect, Effect, Effect]:
        landscape, everywhere = self.landscape, np.ones(len(self.observations.survey.xy), bool)
        on_density, on_detection = landscape.density_effect, landscape.detection_effect
        return (
            Effect.over("DENSITY", on_density.covariates, landscape.inside, True),
            Effect.over("DETECTION", on_detection.covariates, landscape.inside, True),
            Effect.over("DETECTION", self.station_covariates, everywhere, True),
        )

    @cached_property
    def structure(self) -> Structure:
        on_density, by_raster, by_station = self._effects
        at_stations = [by_raster.scaled(self.rasters_at_stations)]
        at_stations.append(by_station.scaled(self.station_covariates.values))
        observations = self.observations
        designs = {
            "DENSITY_RASTERS": with_intercept(on_density.scaled(on_density.covariates.values)),
            "STATION_COVARIATES": with_intercept(np.hstack(at_stations)),
            "DAY_NIGHT" if "xi" in self.time_names else "TIME_STEPS": with_intercept(
                observations.time_design
            ),
        }
        for parameter, design in designs.items():
            if np.linalg.matrix_rank(design.T @ design, 1e-9 * len(design)) < design.shape[1]:
                message = tr("A covariate is constant here, or repeats what others say. Remove it.")
                raise InputError(parameter, message)
        offset = np.full(len(self.landscape), math.log(self.landscape.cell_area / _KM**2))
        cells, stations, _ = designs.values()
        return observations.structure(self.landscape, self.guess.function, offset, cells, stations)

    @cached_property
    def names(self) -> list[str]:
        """Of θ's entries."""
        density, *detection = (effect.covariates for effect in self._effects)
        on_detection = Covariates(detection[0].names + detection[1].names, np.empty((0, 0)))
        return [
            "beta0",
            *(f"beta_{name}" for name in density.unique_names),
            "alpha0",
            *(f"alpha_{name}" for name in on_detection.unique_names),
            *("sigma", "shape")[: 1 + self.guess.function.has_shape],
            *self.time_names,
        ]

    @cached_property
    def to_reported(self) -> Array:
        """The matrix that turns θ into the coefficients as they are reported."""
        matrix, structure = np.eye(self.structure.size), self.structure
        if not self.landscape.standardise:
            for at, effects in (
                (0, self._effects[:1]),
                (structure.detection_at, self._effects[1:]),
            ):
                centre = np.concatenate([effect.centre for effect in effects])
                spread = np.concatenate([effect.spread for effect in effects])
                own = at + 1 + np.arange(len(centre))
                matrix[at, own], matrix[own, own] = -centre / spread, 1 / spread
        return matrix

    def log_prior(self, theta: Array) -> Array:
        """Dorazio and Karanth's, in km and days, on the scale of θ; then its gradient."""
        structure, reported = self.structure, self.to_reported @ theta
        at = structure.sigma_at
        reported[at : structure.time_at] = 0
        gradient = -self.to_reported.T @ reported / _PRIOR_SD**2
        value = -0.5 * reported @ reported / _PRIOR_SD**2
        ratio = math.exp(2 * min(theta[at], 100)) / _SIGMA_PRIOR_SCALE**2 / 2
        value += theta[at] - 1.5 * math.log1p(ratio)
        gradient[at] = 1 - 3 * ratio / (1 + ratio)
        if structure.function.has_shape:
            away = (theta[at + 1] - math.log(self.guess.curve[2])) / _SHAPE_PRIOR_SD
            value, gradient[at + 1] = value - away**2 / 2, -away / _SHAPE_PRIOR_SD
        return np.append(value, gradient)

    def mean_height(self, theta: Array, rasters: Array | None = None) -> float:
        """λ0 or g0, averaged over the region (or at `rasters`), the stations and their time."""
        structure, (_, by_raster, by_station) = self.structure, self._effects
        intercept, *slopes = theta[structure.detection_at : structure.sigma_at]
        peak, split = math.exp(intercept), len(by_raster.covariates)
        for effect, raw, own in (
            (by_raster, by_raster.reference if rasters is None else rasters, slopes[:split]),
            (by_station, by_station.reference, slopes[split:]),
        ):
            if own:
                peak *= np.exp(np.minimum(effect.scaled(np.asarray(raw)) @ own, 600)).mean()
        return float(height_of(structure.function, np.array(peak * self.time_average(theta))))

    def raster_coefficients(self, values: dict[str, float]) -> tuple[list[float], list[float]]:
        """Of reported `values`, those for the density rasters and the detection rasters."""
        at, rasters = self.structure.detection_at, self.rasters_at_stations.shape[1]
        in_order = [values[name] for name in self.names]
        return in_order[1:at], in_order[at + 1 :][:rasters]

    def intercepts(self, theta: Array) -> tuple[float, float]:
        """Density and the mean height where every raster's raw value is zero."""
        on_density, by_raster, _ = self._effects
        at_zero = np.append(1.0, on_density.scaled(np.zeros(len(on_density.covariates))))
        density = math.exp(min(at_zero @ theta[: len(at_zero)], 700)) / _KM**2
        return density, self.mean_height(theta, np.zeros((1, len(by_raster.covariates))))

    def time_average(self, theta: Array) -> float:
        structure = self.structure
        rates = np.exp(structure.time_design @ theta[structure.time_at :])
        return float(np.average(rates, weights=structure.exposure.sum(axis=0)))

    def as_model(self, theta: Array) -> Model:
        """The detection curve and mean density at θ."""
        _, sigma, shape = self.structure.curve(theta)
        density = (
            self.structure.animals(theta)[self.landscape.inside].mean() / self.landscape.cell_area
        )
        function, detector = self.guess.function, self.observations.detector
        return Model(sigma, self.mean_height(theta), density, 1, detector, function, shape)

    @cached_property
    def quantities(self) -> list[Quantity]:
        derived = map(Quantity, ("density", "abundance", "undetected", "lambda0", "home_range"))
        return [*derived, *(Quantity(name, name in ("sigma", "shape")) for name in self.names)]

    def values(self, theta: Array) -> Array:
        """Of the `quantities`, in metres."""
        structure, inside = self.structure, self.landscape.inside
        animals, reported = structure.animals(theta), self.to_reported @ theta
        _, sigma, shape = structure.curve(theta)
        reported[structure.sigma_at : structure.time_at] = (sigma, shape)[
            : 1 + structure.function.has_shape
        ]
        relative_shape = shape / sigma if structure.function == Function.HAN else shape
        radius = sigma * _range_in_sigmas(structure.function, relative_shape)
        density = animals[inside].mean() / self.landscape.cell_area
        self.likelihood.move_to(theta, with_scores=False)
        undetected = animals @ np.exp(-self.likelihood.total_hazard())
        derived = density, animals[inside].sum(), undetected, self.mean_height(theta)
        return np.array([*derived, math.pi * radius**2, *reported])


@lru_cache(maxsize=16)
def _range_in_sigmas(function: Function, shape: float) -> float:
    return Model(1.0, 1e-3, 1.0, function=function, shape=shape).home_range_radius


def _scaled_start(likelihood: Likelihood, histories: Histories, theta: Array) -> Array:
    """The intercepts at which the expected animals and detections are those that were seen."""
    structure, theta = likelihood.structure, theta.copy()
    likelihood.move_to(theta, with_scores=False)
    hazard, animals = likelihood.work.sums[0, 0], structure.animals(theta)[likelihood.reached]
    factors = np.exp(np.arange(-20, 12, 0.5))
    seen = np.array([animals @ -np.expm1(-factor * hazard) for factor in factors]) + 1e-300
    each = max(histories.detections.sum() / histories.animals, 1.05)
    best = int(np.argmin(np.abs(factors * (animals @ hazard) / seen - each)))
    theta[0] += math.log(histories.animals / seen[best])
    theta[structure.detection_at] += math.log(factors[best])
    return theta


def _radius_holding_all(pilot: PilotModel, sigma: float) -> float:
    """Far enough from any one of an animal's stations to reach wherever its centre may be."""
    survey, landscape = pilot.observations.survey, pilot.landscape
    stray = landscape.tree.query(survey.xy[survey.station])[0].max()
    # The half-normal keeps a centre near the centroid; with a longer tail it may be at either end.
    stretch = 1 if pilot.guess.function in (Function.HHN, Function.HN) else 2
    away = stretch * offsets_from_centroids(survey).max()
    return max(away, stray) + 2 * sigma + landscape.cell_size


def maximum_of(pilot: PilotModel, with_prior: bool = False, progress: Progress = SILENT) -> Maximum:
    structure, histories = pilot.structure, pilot.observations.histories
    theta = np.zeros(structure.size)
    theta[structure.detection_at] = -5.0
    theta[structure.sigma_at : structure.time_at] = np.log(pilot.guess.curve_parameters)
    radius = max(structure.radius_for(theta), _radius_holding_all(pilot, pilot.guess.sigma))
    for attempt in range(_WIDENINGS):
        pilot.likelihood = likelihood = Likelihood(structure, radius, progress.silent())
        theta = theta if attempt else _scaled_start(likelihood, histories, theta)
        top = find_maximum(pilot, theta, with_prior, progress)
        covariance = covariance_of(top.information)
        if covariance is None:
            raise _not_estimable(pilot, top)
        theta, generous = top.theta, top.theta.copy()
        generous[structure.sigma_at] += min(
            3 * covariance[structure.sigma_at, structure.sigma_at] ** 0.5, 0.7
        )
        if (
            structure.radius_needed(generous if with_prior else theta) <= radius
            or likelihood.is_dense
        ):
            break
        radius = max(1.3 * radius, structure.radius_for(generous))
    return top


def _not_estimable(pilot: PilotModel, top: Maximum) -> InputError:
    name = "sigma"
    if np.isfinite(top.information).all():
        name = pilot.names[int(np.argmax(np.abs(np.linalg.eigh(top.information)[1][:, 0])))]
    message = tr(
        "The model cannot be fitted, because the data say too little about “{0}”. There may be too "
        "few recaptures: use fewer covariates or a simpler detection function, or gather more data."
    )
    return InputError("DETECTIONS", message.format(name))
