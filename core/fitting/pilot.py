"""Dorazio and Karanth's model of a pilot survey: its covariates, priors and quantities."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from ..arrays import Array
from ..choices import Function
from ..errors import InputError
from ..likelihood.maximiser import Maximum
from ..likelihood.mixture import Mixture
from ..likelihood.structure import Contrasts, Structure, with_intercept
from ..model.covariates import Covariates
from ..model.landscape import Landscape
from ..model.parameters import AnimalClass, Model, classes_of, height_of
from ..runtime import limits
from ..runtime.random import generator
from ..study.assumptions import Covariance, Study
from ..study.landscapes import settled
from ..survey.records import Survey, pooled
from ..survey.schedules import Schedule
from ..text import tr
from .estimation import Estimate, Quantity, covariance_at, jacobian, log_normal
from .observations import Observations, observe
from .terms import (
    BY_SEX,
    LEARNT,
    SEXES,
    TREND,
    VARIATION_NAMES,
    SessionTimes,
    Terms,
    session_design,
    session_times,
)

_KM = 1000.0
_PRIOR_SD = 10.0
_SIGMA_PRIOR_SCALE = 10 * _KM
_SHAPE_PRIOR_SD = 1.0
_SEX_PRIOR_SD = 2.0


@dataclass(eq=False)
class PilotModel:
    """The SCR model of a pilot survey together with its data, as an `Estimable`.

    Covariates are always standardised for fitting, and are reported so if `standardise`.
    """

    landscape: Landscape
    surveys: dict[str, Survey]
    """The survey of each session as it was recorded, by the session's name."""
    guess: Model
    """Starting values. They also give the detector type, and the land cover that has no animals."""
    rasters_at_stations: Array
    """The detection rasters' values at the stations of every session in turn."""
    station_covariates: Covariates
    """The covariates of the stations of every session in turn."""
    schedule: Schedule | None = None
    standardise: bool = True
    terms: Terms = field(default_factory=Terms)
    mixture: Mixture = field(init=False, repr=False)
    """The likelihood. `maximum_of` sets it, since its radius depends on the fitted σ."""

    @property
    def plausible_draws(self) -> int:
        """Fewer with variation, since each then costs ten times as much to map."""
        return 20 if self.terms.variation else 40

    @cached_property
    def survey(self) -> Survey:
        """All sessions pooled as one survey."""
        return pooled(list(self.surveys.values()))

    @cached_property
    def sessions(self) -> list[Observations]:
        """Each session's detections and effort, in the form that the likelihood takes."""
        return [
            observe(survey, self.guess.detector, self.schedule, self.terms.learning)
            for survey in self.surveys.values()
        ]

    @cached_property
    def session_times(self) -> SessionTimes:
        return session_times(self.surveys)

    @cached_property
    def _by_session(self) -> dict[str, Array]:
        return session_design(self.terms, list(self.surveys), self.session_times.since_first)

    @cached_property
    def contrasts(self) -> Contrasts:
        """How the parameters of each sex and session follow from θ."""
        columns = np.reshape(list(self._by_session.values()), (-1, len(self.surveys)))
        return Contrasts(self.structure, 1 + self.terms.sex, columns.T)

    def copy(self) -> PilotModel:
        """Returns a copy for use on another thread."""
        other = copy.copy(self)
        other.mixture = self.mixture.copy()
        return other

    def log_likelihood(self, theta: Array, with_gradient: bool = True) -> Array:
        """Returns the log likelihood at θ, followed by its gradient.

        It includes the prior of any variation that is estimated, which every method uses.
        """
        return self.mixture.penalised(theta, with_gradient)

    def scores(self, theta: Array) -> Array:
        """Returns a row of the gradient for each independent unit of the data."""
        return self.mixture.scores_with_prior(theta)

    def widen_for_unseen(self, estimates: dict[str, Estimate], theta: Array) -> None:
        """Widens the estimate of the undetected animals, which vary as a Poisson count.

        It also gives the share of males the interval of its log odds.
        """
        missed = estimates["undetected"]
        variance = math.log1p(missed.cv**2 + 1 / missed.value) if missed.value > 1e-9 else 0.0
        estimates["undetected"] = log_normal(missed.value, variance)
        if self.terms.sex:  # Its interval is that of its log odds.
            odds = np.array(estimates[BY_SEX[0]][2:4])
            lower, upper = special.expit(odds).tolist()
            estimates["share_male"] = estimates["share_male"]._replace(lower=lower, upper=upper)

    def draw_unseen(self, traces: dict[str, Array], chains: Array, seed: int) -> None:
        """Replaces each expected number of undetected animals in `traces` with a Poisson draw."""
        traces["undetected"] = generator(seed, 4).poisson(traces["undetected"].clip(0, 1e15))

    @cached_property
    def _effects(self) -> tuple[Covariates, Covariates, Covariates]:
        by_station = replace(self.station_covariates, kind="DETECTION").standardised()
        return self.landscape.on_density, self.landscape.on_detection, by_station

    @cached_property
    def _open_area(self) -> Array:
        """The area of each piece of the mask, or almost 0 where its land cover holds no animals."""
        landscape = self.landscape
        if landscape.land_cover is None:
            return landscape.piece_area
        is_open = np.array(self.guess.cover_densities)[landscape.land_cover.labels] > 0
        return landscape.piece_area * np.where(is_open, 1.0, 1e-200)

    @cached_property
    def covers(self) -> Array:
        """The land-cover classes that are estimated, each relative to the first."""
        stations = self.survey.xy
        return self.landscape.estimated_covers(self._open_area, stations, self.guess.sigma)

    @cached_property
    def cover_names(self) -> list[str]:
        """The names of the land-cover coefficients. The first class has none."""
        cover = self.landscape.land_cover
        return [] if cover is None else [f"class_{cover.names[index]}" for index in self.covers[1:]]

    def cover_densities(self, theta: Array) -> Array:
        """Returns the density of every land-cover class at θ, relative to the first.

        A class that is too rare to estimate is given the density of the first.
        """
        densities = (np.array(self.guess.cover_densities) > 0) * 1.0
        covers_end = self.structure.detection_at
        densities[self.covers[1:]] = np.exp(
            theta[covers_end - len(self.cover_names) : covers_end].clip(None, 600)
        )
        return densities

    @property
    def structure(self) -> Structure:
        """The first session's structure. All sessions have the same landscape and layout of θ."""
        return self.structures[0]

    @cached_property
    def structures(self) -> list[Structure]:
        """Each session's design matrices.

        A constant or redundant covariate raises an InputError.
        """
        _, by_raster, by_station = self._effects
        at_stations = [by_raster.scaled(self.rasters_at_stations)]
        at_stations.append(by_station.scaled(self.station_covariates.values))
        designs = {
            "DENSITY_RASTERS": with_intercept(self.landscape.density_columns(self.covers)),
            "STATION_COVARIATES": with_intercept(np.hstack(at_stations)),
            "DAY_NIGHT" if "xi" in self._time_names else "TIME_STEPS": with_intercept(
                np.vstack([session.time_design for session in self.sessions])
            ),
        }
        for parameter, design in designs.items():
            if np.linalg.matrix_rank(design.T @ design, 1e-9 * len(design)) < design.shape[1]:
                message = tr("A covariate is constant here, or repeats what others say. Remove it.")
                raise InputError(parameter, message)
        offset = np.log(self._open_area / _KM**2)
        cells, stations, _ = designs.values()
        parts = np.split(stations, np.cumsum([len(survey.xy) for survey in self.surveys.values()]))
        of_alike = (
            session.structure(self.landscape, self.guess.function, offset, cells, part)
            for session, part in zip(self.sessions, parts)
        )
        return [structure.with_variation(self.terms.variation) for structure in of_alike]

    @property
    def _time_names(self) -> Sequence[str]:
        return self.schedule.names if self.schedule else ()

    @cached_property
    def names(self) -> list[str]:
        """The names of the entries of θ."""
        density, *detection = self._effects
        on_detection = Covariates(detection[0].names + detection[1].names, np.empty((0, 0)))
        return [
            "beta0",
            *(f"beta_{name}" for name in density.unique_names),
            *self.cover_names,
            "alpha0",
            *(f"alpha_{name}" for name in on_detection.unique_names),
            *[LEARNT] * self.terms.learning,
            *("sigma", "shape")[: 1 + self.guess.function.has_shape],
            *itertools.compress(VARIATION_NAMES, self.structure.variation.estimated),
            *self._time_names,
            *BY_SEX * self.terms.sex,
            *self._by_session,
        ]

    @cached_property
    def to_reported(self) -> Array:
        """The matrix that turns θ into the coefficients as they are reported."""
        matrix, structure = np.eye(self.contrasts.size), self.structure
        if not self.standardise:
            for intercept, effects in (
                (0, self._effects[:1]),
                (structure.detection_at, self._effects[1:]),
            ):
                centre = np.concatenate([effect.centre for effect in effects])
                spread = np.concatenate([effect.scale for effect in effects])
                slopes = intercept + 1 + np.arange(len(centre))
                matrix[intercept, slopes] = -centre / spread
                matrix[slopes, slopes] = 1 / spread
        return matrix

    def log_prior(self, theta: Array) -> Array:
        """Returns the log prior at θ, followed by its gradient.

        The priors are Dorazio and Karanth's, in km and days, transformed to the scale of θ.
        """
        structure, reported = self.structure, self.to_reported @ theta
        sigma_at = structure.sigma_at
        reported[sigma_at : structure.time_at] = 0
        spread = np.full(len(theta), _PRIOR_SD)
        spread[structure.size : self.contrasts.sessions_at] = _SEX_PRIOR_SD
        gradient = -self.to_reported.T @ (reported / spread**2)
        value = -0.5 * reported @ (reported / spread**2)
        ratio = math.exp(2 * min(theta[sigma_at], 100)) / _SIGMA_PRIOR_SCALE**2 / 2
        value += theta[sigma_at] - 1.5 * math.log1p(ratio)
        gradient[sigma_at] = 1 - 3 * ratio / (1 + ratio)
        if structure.function.has_shape:
            z_score = (theta[sigma_at + 1] - math.log(self.guess.curve[2])) / _SHAPE_PRIOR_SD
            value = value - z_score**2 / 2
            gradient[sigma_at + 1] = -z_score / _SHAPE_PRIOR_SD
        return np.append(value, gradient)

    def time_average(self, theta: Array) -> float:
        """Returns the time covariates' factor on the hazard, averaged over the survey's effort."""
        rates, days = self._time_classes
        return float(np.exp(rates @ theta[self.structure.time_at : self.structure.size]) @ days)

    @cached_property
    def _time_classes(self) -> tuple[Array, Array]:
        """The covariates of each class of time, and each class's share of the effort."""
        days = np.concatenate([session.exposure.sum(axis=0) for session in self.sessions])
        return np.vstack([session.time_design for session in self.sessions]), days / days.sum()

    def slopes(self, theta: Array) -> list[tuple[float, ...]]:
        """Returns the slopes of the density rasters, detection rasters and station covariates."""
        first_detection_slope = self.structure.detection_at + 1
        density, rasters, stations = map(len, self._effects)
        parts = (
            theta[1 : 1 + density],
            theta[first_detection_slope:][:rasters],
            theta[first_detection_slope + rasters :][:stations],
        )
        return [tuple(part.tolist()) for part in parts]

    def mean_peak(self, theta: Array) -> float:
        """Returns the peak hazard, averaged over the region, the stations and their effort."""
        theta = self.contrasts.pooled(theta)
        effects = zip(self._effects[1:], self.slopes(theta)[1:])
        log_peak = sum(effect.log_mean_effect(slopes) for effect, slopes in effects if slopes)
        log_peak += theta[self.structure.detection_at]
        return math.exp(min(log_peak, 600)) * self.time_average(theta)

    def intercepts(self, theta: Array) -> tuple[float, float]:
        """Returns density per m² and the mean peak hazard where all rasters' raw values are 0."""
        theta = self.contrasts.pooled(theta)
        on_density, by_raster, _ = self._effects
        slopes = self.slopes(theta)
        density, peak = (
            effect.log_effect(np.zeros((1, len(effect_slopes))), effect_slopes)[0]
            for effect, effect_slopes in zip((on_density, by_raster), slopes)
        )
        peak -= by_raster.log_mean_effect(slopes[1])
        at_zero = np.exp(np.minimum([theta[0] + density, peak], 600)).tolist()
        return at_zero[0] / _KM**2, at_zero[1] * self.mean_peak(theta)

    def as_model(self, theta: Array) -> Model:
        """Returns θ as a `Model` for one occasion of a mean session.

        Given the shorter θ of one sex, it returns the model of that sex alone.
        """
        classes: tuple[AnimalClass, ...] = ()
        if self.terms.sex and len(theta) > self.structure.size:
            amounts, peaks, sigmas = np.exp(self.contrasts.differences(theta).clip(-100, 100)).T
            classes = classes_of([sex.capitalize() for sex in SEXES], amounts, sigmas, peaks)[0]
        theta = self.contrasts.pooled(theta)
        learnt = math.exp(np.clip(theta[self.structure.sigma_at - 1], -6.9, 6.9))
        function = self.guess.function
        _, sigma, shape = self.structure.curve(theta)
        on_density, on_detection, _ = self.slopes(theta)
        return Model(
            sigma=sigma,
            lambda0=float(height_of(function, np.array(self.mean_peak(theta)))),
            density=math.exp(self.structure.log_density(theta)[0]),
            detector=self.guess.detector,
            function=function,
            shape=shape if function.has_shape else None,
            density_coefficients=on_density,
            detection_coefficients=on_detection,
            cover_densities=tuple(self.cover_densities(theta).tolist()),
            patchiness=self.guess.patchiness,
            patch_size=self.guess.patch_size,
            classes=classes,
            learnt_factor=learnt if self.terms.learning else None,
            variation=self.structure.variation_of(theta),
        )

    def _uncertainties(self, maximum: Maximum, spatial_error: float) -> dict[str, Any]:
        def logs(theta: Array) -> Array:
            structure, theta = self.structure, self.contrasts.pooled(theta)
            return np.array(
                [
                    theta[structure.sigma_at],
                    math.log(self.mean_peak(theta)),
                    structure.log_density(theta)[0],
                ]
            )

        slopes = jacobian(logs, maximum.theta)
        covariance = slopes @ covariance_at(maximum) @ slopes.T
        covariance[2, 2] += math.log1p(spatial_error**2)
        spread = np.sqrt(np.diag(covariance))
        cvs = np.minimum(np.sqrt(np.expm1(np.minimum(spread, 2) ** 2)), [1, 2, 2]).tolist()
        names = "sigma_uncertainty", "lambda0_uncertainty", "density_uncertainty"
        correlations = (covariance / np.outer(spread, spread))[np.triu_indices(3, 1)]
        slopes = jacobian(self.coefficients, maximum.theta)
        record = Covariance(
            tuple(f"log_{name}" if name in self._logged else name for name in self.names),
            tuple(self.coefficients(maximum.theta).tolist()),
            tuple(map(tuple, (slopes @ covariance_at(maximum) @ slopes.T).tolist())),
        )
        return {
            **dict(zip(names, cvs)),
            "correlations": tuple(correlations.clip(-1, 1).tolist()),
            "covariance": record,
        }

    def as_study(self, maximum: Maximum, study: Study, spatial_error: float = 0.0) -> Study:
        """Returns `study`, which is that of the landscape, with all the estimates filled in.

        They are taken at the mode, where the model predicts the animals that were detected.
        `spatial_error` is added to the uncertainty of density.
        """
        theta = maximum.theta
        model = self.as_model(theta)
        lengths = [survey.operation.length for survey in self.surveys.values()]
        by_station, slopes = self._effects[2], self.slopes(theta)[2]
        raw = (np.array(slopes) / by_station.scale).tolist()

        def with_values(
            key: str, covariates: Sequence[Any], values: Sequence[float]
        ) -> tuple[Any, ...]:
            return tuple(
                replace(covariate, **{key: value}) for covariate, value in zip(covariates, values)
            )

        fitted = replace(
            study,
            sigma=model.sigma,
            lambda0=model.lambda0,
            density=model.density,
            shape=model.shape,
            occasions=min(round(sum(lengths) / len(lengths)), limits.OCCASIONS),
            classes=model.classes,
            learnt_factor=model.learnt_factor,
            effort_field="effort",
            **self._uncertainties(maximum, spatial_error),
            density_covariates=with_values(
                "coefficient", study.density_covariates, model.density_coefficients
            ),
            cover_classes=with_values("density", study.cover_classes, model.cover_densities),
            detection_covariates=with_values(
                "coefficient", study.detection_covariates, model.detection_coefficients
            ),
            station_covariates=with_values("coefficient", study.station_covariates, raw),
            station_baseline=by_station.log_mean_effect(slopes) + float(raw @ by_station.centre),
        )
        fitted = settled(fitted, self.landscape, lambda _: None)
        return fitted if self.standardise else fitted.in_raw_units()

    @property
    def _logged(self) -> tuple[str, ...]:
        return "sigma", "shape", *VARIATION_NAMES, *self.cover_names

    def coefficients(self, theta: Array) -> Array:
        """Returns the coefficients as reported, but with σ, shape, variation and cover as logs.

        The intercept of density is that of both sexes together.
        """
        reported = self.to_reported @ theta
        reported[0] -= math.log(self.contrasts.shares(theta)[0])
        return reported

    @cached_property
    def quantities(self) -> list[Quantity]:
        """The derived quantities, with density first, and then the coefficients."""
        derived = map(Quantity, self._derived(np.zeros(self.contrasts.size), 0.0))
        return [*derived, *(Quantity(name, name in self._logged) for name in self.names)]

    def values(self, theta: Array) -> Array:
        """Returns the `quantities` at θ, with lengths in metres."""
        reported = self.coefficients(theta)
        is_logged = [name in self._logged for name in self.names]
        reported[self.structure.sigma_at] = self.contrasts.pooled(theta)[self.structure.sigma_at]
        reported[is_logged] = np.exp(reported[is_logged])
        return np.array([*self._derived(theta, self.mixture.expected(theta)).values(), *reported])

    def _derived(self, theta: Array, detected: float) -> dict[str, float]:
        """Returns the derived quantities by name. The first five are means over the sessions."""
        structure, landscape, contrasts = self.structure, self.landscape, self.contrasts
        pooled_theta = contrasts.pooled(theta)
        function = structure.function
        _, sigma, shape = structure.curve(pooled_theta)
        relative_shape = shape / sigma if function == Function.HAN else shape
        radius = sigma / landscape.stretch * _range_in_sigmas(function, relative_shape)
        animals = structure.piece_animals(pooled_theta)
        abundance = animals[landscape.piece_in_region].sum()
        density = abundance / landscape.region_area

        def height(class_theta: Array) -> float:
            return float(height_of(function, np.array(self.mean_peak(class_theta))))

        found = {
            "density": density,
            "abundance": abundance,
            "undetected": max(animals.sum() - detected / len(self.surveys), 0.0),
            "lambda0": height(pooled_theta),
            "home_range": math.pi * radius**2,
        }
        for kind, (sex, share) in enumerate(zip(SEXES * self.terms.sex, contrasts.shares(theta))):
            class_theta = contrasts.matrix(kind) @ theta
            found |= {
                f"density_{sex}": density * share,
                f"lambda0_{sex}": height(class_theta),
                f"sigma_{sex}": structure.curve(class_theta)[1],
            }
            found |= {"share_male": share} if kind else {}
        if self.terms.learning:
            found["learnt_factor"] = np.exp(theta[structure.sigma_at - 1])
        if self._by_session:
            names, levels = list(self.surveys), contrasts.levels(theta)
            found |= {
                f"density_in_{name}": session_density
                for name, session_density in zip(names, density * levels / levels.mean())
            }
            if TREND in self._by_session:
                found["change_rate"] = np.exp(theta[-1])
            else:
                found |= {
                    f"change_to_{name}": ratio
                    for name, ratio in zip(names[1:], levels[1:] / levels[:-1])
                }
            found["change_overall"] = levels[-1] / levels[0]
        return found


@lru_cache(maxsize=16)
def _range_in_sigmas(function: Function, shape: float) -> float:
    return Model(1.0, 1e-3, 1.0, function=function, shape=shape).home_range_radius
