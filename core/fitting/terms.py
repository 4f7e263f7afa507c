"""The model of a pilot fit: its covariates, its priors, and the quantities that it reports."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Array
from ..choices import Function
from ..errors import InputError
from ..likelihood.structure import Structure, with_intercept
from ..model.covariates import Covariates, Effect
from ..model.landscape import Landscape
from ..model.parameters import Model, height_of
from ..text import tr
from .estimates import Quantity
from .observations import Observations

_KM = 1000.0
_PRIOR_SD = 10.0
_SIGMA_PRIOR_SCALE = 10 * _KM
_SHAPE_PRIOR_SD = 1.0


@dataclass(frozen=True, eq=False)
class Terms:
    """Covariates are always standardised for fitting, and reported as `landscape` asks."""

    landscape: Landscape
    observations: Observations
    guess: Model
    rasters_at_stations: Array
    station_covariates: Covariates
    time_names: tuple[str, ...] = ()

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

    def model(self, theta: Array) -> Model:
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

    def values(self, theta: Array, total_hazard: Array) -> Array:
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
        undetected = animals @ np.exp(-total_hazard)
        derived = density, animals[inside].sum(), undetected, self.mean_height(theta)
        return np.array([*derived, math.pi * radius**2, *reported])


@lru_cache(maxsize=16)
def _range_in_sigmas(function: Function, shape: float) -> float:
    return Model(1.0, 1e-3, 1.0, function=function, shape=shape).home_range_radius
