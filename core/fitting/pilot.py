"""Dorazio and Karanth's model of a pilot survey: its covariates, priors and quantities."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..choices import Function
from ..errors import InputError
from ..likelihood.histories import Histories
from ..likelihood.likelihood import Likelihood
from ..likelihood.maximiser import Maximum, covariance_of
from ..likelihood.structure import Structure, with_intercept
from ..model.covariates import Covariates
from ..model.landscape import Landscape
from ..model.parameters import Model, height_of
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..study.assumptions import Study
from ..study.landscapes import settled
from ..text import tr
from .estimation import Estimate, Quantity, covariance_at, find_maximum, jacobian, log_normal
from .observations import Observations, offsets_from_centroids

_KM = 1000.0
_PRIOR_SD = 10.0
_SIGMA_PRIOR_SCALE = 10 * _KM
_SHAPE_PRIOR_SD = 1.0
_WIDENINGS = 4
_EMPTY = -7.0  # A class whose log density is this far below another's is on its way to none.


@dataclass(eq=False)
class PilotModel:
    """Covariates are always standardised for fitting, and reported so if `standardise`."""

    landscape: Landscape
    observations: Observations
    guess: Model
    """Its land-cover classes of density 0 are known to hold no animals."""
    rasters_at_stations: Array
    station_covariates: Covariates
    time_names: tuple[str, ...] = ()
    standardise: bool = True
    likelihood: Likelihood = field(init=False, repr=False)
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
    def _effects(self) -> tuple[Covariates, Covariates, Covariates]:
        by_station = replace(self.station_covariates, kind="DETECTION").standardised()
        return self.landscape.on_density, self.landscape.on_detection, by_station

    @cached_property
    def _open_area(self) -> Array:
        """Of each piece, less the land cover that holds no animals."""
        landscape = self.landscape
        if landscape.land_cover is None:
            return landscape.piece_area
        is_open = np.array(self.guess.cover_densities)[landscape.land_cover.labels] > 0
        return landscape.piece_area * np.where(is_open, 1.0, 1e-200)

    @cached_property
    def covers(self) -> Array:
        """The land-cover classes that are estimated, each relative to the first."""
        stations = self.observations.survey.xy
        return self.landscape.estimated_covers(self._open_area, stations, self.guess.sigma)

    @cached_property
    def cover_names(self) -> list[str]:
        cover = self.landscape.land_cover
        return [] if cover is None else [f"class_{cover.names[index]}" for index in self.covers[1:]]

    def cover_densities(self, theta: Array) -> Array:
        """Of every class. One that is too rare to estimate is like the first."""
        densities, at = (
            (np.array(self.guess.cover_densities) > 0) * 1.0,
            self.structure.detection_at,
        )
        densities[self.covers[1:]] = np.exp(theta[at - len(self.cover_names) : at].clip(None, 600))
        return densities

    @cached_property
    def structure(self) -> Structure:
        _, by_raster, by_station = self._effects
        at_stations = [by_raster.scaled(self.rasters_at_stations)]
        at_stations.append(by_station.scaled(self.station_covariates.values))
        observations = self.observations
        designs = {
            "DENSITY_RASTERS": with_intercept(self.landscape.density_columns(self.covers)),
            "STATION_COVARIATES": with_intercept(np.hstack(at_stations)),
            "DAY_NIGHT" if "xi" in self.time_names else "TIME_STEPS": with_intercept(
                observations.time_design
            ),
        }
        for parameter, design in designs.items():
            if np.linalg.matrix_rank(design.T @ design, 1e-9 * len(design)) < design.shape[1]:
                message = tr("A covariate is constant here, or repeats what others say. Remove it.")
                raise InputError(parameter, message)
        offset = np.log(self._open_area / _KM**2)
        cells, stations, _ = designs.values()
        return observations.structure(self.landscape, self.guess.function, offset, cells, stations)

    @cached_property
    def names(self) -> list[str]:
        """Of θ's entries."""
        density, *detection = self._effects
        on_detection = Covariates(detection[0].names + detection[1].names, np.empty((0, 0)))
        return [
            "beta0",
            *(f"beta_{name}" for name in density.unique_names),
            *self.cover_names,
            "alpha0",
            *(f"alpha_{name}" for name in on_detection.unique_names),
            *("sigma", "shape")[: 1 + self.guess.function.has_shape],
            *self.time_names,
        ]

    @cached_property
    def to_reported(self) -> Array:
        """The matrix that turns θ into the coefficients as they are reported."""
        matrix, structure = np.eye(self.structure.size), self.structure
        if not self.standardise:
            for at, effects in (
                (0, self._effects[:1]),
                (structure.detection_at, self._effects[1:]),
            ):
                centre = np.concatenate([effect.centre for effect in effects])
                spread = np.concatenate([effect.scale for effect in effects])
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

    def time_average(self, theta: Array) -> float:
        structure = self.structure
        rates = np.exp(structure.time_design @ theta[structure.time_at :])
        return float(np.average(rates, weights=structure.exposure.sum(axis=0)))

    def slopes(self, theta: Array) -> list[tuple[float, ...]]:
        """Of the density rasters, the detection rasters and the station covariates."""
        at, (density, rasters, stations) = self.structure.detection_at + 1, map(len, self._effects)
        parts = theta[1 : 1 + density], theta[at:][:rasters], theta[at + rasters :][:stations]
        return [tuple(part.tolist()) for part in parts]

    def mean_peak(self, theta: Array) -> float:
        """The peak hazard, averaged over the region, the stations and their time."""
        effects = zip(self._effects[1:], self.slopes(theta)[1:])
        log_peak = sum(effect.log_mean_effect(own) for effect, own in effects if own)
        log_peak += theta[self.structure.detection_at]
        return math.exp(min(log_peak, 600)) * self.time_average(theta)

    def intercepts(self, theta: Array) -> tuple[float, float]:
        """Density and the mean peak hazard where every raster's raw value is zero."""
        (on_density, by_raster, _), slopes = self._effects, self.slopes(theta)
        density, peak = (
            effect.log_effect(np.zeros((1, len(own))), own)[0]
            for effect, own in zip((on_density, by_raster), slopes)
        )
        peak -= by_raster.log_mean_effect(slopes[1])
        at_zero = np.exp(np.minimum([theta[0] + density, peak], 600)).tolist()
        return at_zero[0] / _KM**2, at_zero[1] * self.mean_peak(theta)

    def as_model(self, theta: Array) -> Model:
        """For one occasion."""
        function, (_, sigma, shape) = self.guess.function, self.structure.curve(theta)
        on_density, on_detection, _ = self.slopes(theta)
        return Model(
            sigma=sigma,
            lambda0=float(height_of(function, np.array(self.mean_peak(theta)))),
            density=math.exp(self.structure.log_density(theta)[0]),
            detector=self.observations.detector,
            function=function,
            shape=shape if function.has_shape else None,
            density_coefficients=on_density,
            detection_coefficients=on_detection,
            cover_densities=tuple(self.cover_densities(theta).tolist()),
            patchiness=self.guess.patchiness,
            patch_size=self.guess.patch_size,
        )

    def _uncertainties(self, top: Maximum, spatial_error: float) -> dict[str, Any]:
        def logs(theta: Array) -> Array:
            structure = self.structure
            return np.array(
                [
                    theta[structure.sigma_at],
                    math.log(self.mean_peak(theta)),
                    structure.log_density(theta)[0],
                ]
            )

        slopes = jacobian(logs, top.theta)
        covariance = slopes @ covariance_at(top) @ slopes.T
        covariance[2, 2] += math.log1p(spatial_error**2)
        spread = np.sqrt(np.diag(covariance))
        cvs = np.minimum(np.sqrt(np.expm1(np.minimum(spread, 2) ** 2)), [1, 2, 2]).tolist()
        names = "sigma_uncertainty", "lambda0_uncertainty", "density_uncertainty"
        correlations = (covariance / np.outer(spread, spread))[np.triu_indices(3, 1)]
        return {**dict(zip(names, cvs)), "correlations": tuple(correlations.clip(-1, 1).tolist())}

    def as_study(self, top: Maximum, study: Study, spatial_error: float = 0.0) -> Study:
        """`study` is that of the landscape, and gains all that was estimated.

        It is taken at the mode, where the model predicts the animals that were seen.
        """
        theta = top.theta
        model, survey = self.as_model(theta), self.observations.survey
        by_station, slopes = self._effects[2], self.slopes(theta)[2]
        raw = (np.array(slopes) / by_station.scale).tolist()

        def having(key: str, items: Sequence[Any], values: Sequence[float]) -> tuple[Any, ...]:
            return tuple(replace(item, **{key: value}) for item, value in zip(items, values))

        fitted = replace(
            study,
            sigma=model.sigma,
            lambda0=model.lambda0,
            density=model.density,
            shape=model.shape,
            occasions=min(survey.operation.length, limits.OCCASIONS),
            effort_field="effort",
            **self._uncertainties(top, spatial_error),
            density_covariates=having(
                "coefficient", study.density_covariates, model.density_coefficients
            ),
            cover_classes=having("density", study.cover_classes, model.cover_densities),
            detection_covariates=having(
                "coefficient", study.detection_covariates, model.detection_coefficients
            ),
            station_covariates=having("coefficient", study.station_covariates, raw),
            station_baseline=by_station.log_mean_effect(slopes) + float(raw @ by_station.centre),
        )
        fitted = settled(fitted, self.landscape, lambda _: None)
        return fitted if self.standardise else fitted.in_raw_units()

    @cached_property
    def quantities(self) -> list[Quantity]:
        derived = map(Quantity, ("density", "abundance", "undetected", "lambda0", "home_range"))
        positive = "sigma", "shape", *self.cover_names
        return [*derived, *(Quantity(name, name in positive) for name in self.names)]

    def values(self, theta: Array) -> Array:
        """Of the `quantities`, in metres."""
        structure, landscape, reported = self.structure, self.landscape, self.to_reported @ theta
        is_logged = [quantity.is_positive for quantity in self.quantities[-len(theta) :]]
        reported[is_logged] = np.exp(theta[is_logged])
        function, (_, sigma, shape) = structure.function, structure.curve(theta)
        relative_shape = shape / sigma if function == Function.HAN else shape
        radius = sigma / landscape.stretch * _range_in_sigmas(function, relative_shape)
        animals = structure.piece_animals(theta)
        abundance = animals[landscape.piece_in_region].sum()
        self.likelihood.move_to(theta, with_scores=False)
        undetected = (
            landscape.pieces.summed(animals) * np.exp(-self.likelihood.total_hazard())
        ).sum()
        height = height_of(function, np.array(self.mean_peak(theta)))
        derived = abundance / landscape.region_area, abundance, undetected, height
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
    return landscape.stretch * (max(away, stray) + landscape.cell_size) + 2 * sigma


def maximum_of(
    pilot: PilotModel, with_prior: bool = False, progress: Progress = SILENT
) -> tuple[PilotModel, Maximum]:
    """The model comes back without any land cover in which the data find no animals."""
    _require_sampled_covers(pilot)
    structure, histories = pilot.structure, pilot.observations.histories
    theta = np.zeros(structure.size)
    theta[structure.detection_at] = -5.0
    theta[structure.sigma_at : structure.time_at] = np.log(pilot.guess.curve_parameters)
    radius = max(structure.radius_for(theta), _radius_holding_all(pilot, pilot.guess.sigma))
    for attempt in range(_WIDENINGS):
        pilot.likelihood = likelihood = Likelihood(structure, radius, progress.silent())
        theta = theta if attempt else _scaled_start(likelihood, histories, theta)
        top = find_maximum(pilot, theta, with_prior, progress)
        densities = pilot.cover_densities(top.theta)
        is_empty = (densities > 0) & (densities < math.exp(_EMPTY) * densities.max(initial=0))
        if is_empty.any():
            guess = replace(pilot.guess, cover_densities=tuple(densities * ~is_empty))
            return maximum_of(replace(pilot, guess=guess), with_prior, progress)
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
    return pilot, top


def _require_sampled_covers(pilot: PilotModel) -> None:
    landscape, cover = pilot.landscape, pilot.landscape.land_cover
    if cover is None:
        return
    if not len(pilot.covers):
        raise InputError("CLASS_DENSITIES", tr("Density is zero throughout the region. Raise it."))
    gaps = cKDTree(pilot.observations.survey.xy).query(landscape.xy)[0]
    is_near = gaps[landscape.pieces.cell] < 2 * pilot.guess.sigma / landscape.stretch
    unsampled = [cover.names[at] for at in pilot.covers if at not in cover.labels[is_near]]
    if unsampled:
        message = tr(
            "No station is near this land cover, so its density cannot be estimated: {0}. Join it "
            "to a like class, as in 10+20=1, or give it 0 if no animal lives there."
        )
        raise InputError("CLASS_DENSITIES", message.format(", ".join(unsampled)))


def _not_estimable(pilot: PilotModel, top: Maximum) -> InputError:
    name = "sigma"
    if np.isfinite(top.information).all():
        name = pilot.names[int(np.argmax(np.abs(np.linalg.eigh(top.information)[1][:, 0])))]
    message = tr(
        "The model cannot be fitted, because the data say too little about “{0}”. There may be too "
        "few recaptures: use fewer covariates or a simpler detection function, or gather more data."
    )
    return InputError("DETECTIONS", message.format(name))
