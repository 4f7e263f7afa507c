"""A survey and the model that is fitted to it."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np

from ..arrays import Array, floats, product
from ..choices import Detector, Function
from ..model import detection
from ..model.covariates import well_scaled
from ..model.exposure import Exposure
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model, height_of, peak_hazard
from ..model.patchiness import Representation
from ..model.usage import Usage
from ..model.variation import Variation
from .variation_terms import NO_VARIATION, VariationTerms

NEGLIGIBLE = 1e-7
"""The share of its peak at which a hazard is left out of the likelihood."""

TOLERABLE = 1e-4
"""The share of its peak at which it may still be left out, once σ has grown in a fit."""


def with_intercept(columns: Array) -> Array:
    """The columns, after a first one of ones."""
    return np.column_stack([np.ones(len(columns)), columns])


def planned_covers(landscape: Landscape, model: Model, xy: Array) -> Array:
    """The indices of the land covers whose density a survey at `xy` would estimate."""
    if landscape.land_cover is None:
        return np.empty(0, np.int64)
    return landscape.estimated_covers(landscape.piece_animals(model), xy, model.sigma)


def planned_columns(landscape: Landscape, model: Model, covers: Array) -> Array:
    """The density terms that a survey would estimate, for each piece.

    They are centred on the region's animals, which makes the intercept the region's log density.
    """
    weights = landscape.piece_animals(model) * landscape.piece_in_region
    return well_scaled(landscape.density_columns(covers), weights)


@dataclass(frozen=True, eq=False)
class Structure:
    """The sites, exposure and covariates of one session, and the order of the parameters θ.

    θ holds the density coefficients, from the intercept to land cover; the detection coefficients,
    ending with any learnt response; log σ; log shape, if the function has one; the logs of the
    terms of `variation` that are estimated; and the time coefficients. `Contrasts` adds those of
    classes and sessions.

    See `kernels.Tables` for the arrays.
    """

    landscape: Landscape
    xy: Array
    function: Function
    detector: Detector
    piece_offset: Array
    piece_design: Array
    """(piece, density coefficient); the first column is the intercept."""
    site_offset: Array
    site_design: Array
    exposure: Array
    time_design: Array = field(default_factory=lambda: np.empty((1, 0)))
    effort: Array | None = None
    patterns: Array | None = None
    learns: bool = False
    """Whether there is a learnt response. The second half of the sites are then learnt copies."""
    by_occasion: Exposure | None = None
    """The source of the sites, `exposure`, `effort` and `patterns`. None if by the clock."""
    variation: VariationTerms = NO_VARIATION
    """How the fit allows for animals that differ. Set it by `with_variation`."""

    @classmethod
    def of_stations(
        cls,
        landscape: Landscape,
        xy: Array,
        function: Function,
        piece_offset: Array,
        piece_design: Array,
        station_offset: Array,
        station_design: Array,
        by_occasion: Exposure,
    ) -> Structure:
        """For a survey by occasions, from arrays that have a row for each piece or station."""
        station = by_occasion.station
        return cls(
            landscape,
            xy[station],
            function,
            by_occasion.detector,
            piece_offset,
            piece_design,
            station_offset[station],
            station_design[station],
            by_occasion.of_sites,
            effort=by_occasion.level,
            patterns=by_occasion.patterns,
            by_occasion=by_occasion,
        )

    @classmethod
    def assumed(
        cls,
        landscape: Landscape,
        model: Model,
        detectors: Sites,
        covariates: bool = True,
        covers: Array | None = None,
        varied: bool = False,
    ) -> tuple[Structure, Array]:
        """The analysis that a design plans for, and the θ at which it equals `model`.

        Without `covariates`, density and λ0 are the same everywhere. `covers` are the land covers
        to estimate; by default, those near the detectors. Both terms of variation are estimated if
        the model has either, or if `varied`.
        """
        animals = landscape.piece_animals(model)
        peak = peak_hazard(model.function, landscape.heights(model, detectors))
        covers = planned_covers(landscape, model, detectors.xy) if covers is None else covers
        on_density = planned_columns(landscape, model, covers)
        on_detection = detectors.raw_covariates
        on_detection = well_scaled(on_detection[:, np.ptp(on_detection, axis=0) > 0])
        if not covariates:
            on_density, on_detection = on_density[:, :0], on_detection[:, :0]
            animals, peak = model.density * landscape.piece_area, np.full(len(peak), peak.mean())
        structure = cls.of_stations(
            landscape,
            detectors.xy,
            model.function,
            np.log(np.maximum(animals, 1e-300)),
            with_intercept(on_density),
            np.log(peak),
            with_intercept(on_detection),
            Exposure.planned(model, detectors),
        )
        curve = np.log(model.curve_parameters)
        learnt = [np.log(model.learnt_factor)] if model.learnt_factor else []
        if varied or model.variation:
            structure = structure.with_variation(VariationTerms(model.variation, (True, True)))
        variation = structure.variation.start
        theta = np.concatenate([np.zeros(structure.sigma_at), learnt, curve, variation])
        return structure.with_learning() if learnt else structure, theta

    def with_learning(self) -> Structure:
        """The same, with a learnt response as the last detection coefficient.

        Each site gets a "learnt copy": a second site in the same place, whose hazard is that for an
        animal which the site has detected before. A copy has no exposure of its own. Once an animal
        has been detected at a site, the rest of that animal's exposure there moves to the copy.
        """
        sites, patterns = len(self.xy), self.patterns
        if patterns is None:
            patterns = np.ones((int(self.detector == Detector.MULTI_CATCH), sites))
        return replace(
            self,
            xy=np.tile(self.xy, (2, 1)),
            site_offset=np.tile(self.site_offset, 2),
            site_design=np.column_stack(
                [np.tile(self.site_design, (2, 1)), np.arange(2 * sites) >= sites]
            ),
            exposure=np.vstack([self.exposure, 0 * self.exposure]),
            effort=None if self.effort is None else np.tile(self.effort, 2),
            patterns=np.hstack([patterns, 0 * patterns]),
            learns=True,
        )

    def with_variation(self, terms: VariationTerms) -> Structure:
        """The same, allowing for animals that differ, as far as this type of detector can."""
        return replace(self, variation=terms.for_detector(self.detector))

    def with_time_classes(self, shares: Array, design: Array) -> Structure:
        """With every occasion cut into classes of time, such as night and day.

        Each class has a share of the occasion, and a row of time covariates in `design`.
        """
        by_occasion = replace(self.stations_exposure, time_shares=shares)
        exposure = self.exposure * shares
        return replace(self, exposure=exposure, time_design=design, by_occasion=by_occasion)

    @property
    def stations_exposure(self) -> Exposure:
        """`by_occasion`, for a survey that is known to have it."""
        return cast(Exposure, self.by_occasion)

    @property
    def station_sites(self) -> Array:
        """The index of one site of each station."""
        return np.arange(self.sites) if self.by_occasion is None else self.by_occasion.first_site

    @property
    def station_of_site(self) -> Array:
        """The station of each site, without the learnt copies."""
        return np.arange(self.sites) if self.by_occasion is None else self.by_occasion.station

    @property
    def sites(self) -> int:
        """The number of sites, without the learnt copies."""
        return len(self.xy) // (1 + self.learns)

    @property
    def detection_at(self) -> int:
        """Where the detection coefficients begin in θ."""
        return int(self.piece_design.shape[1])

    @property
    def sigma_at(self) -> int:
        """Where log σ is in θ."""
        return self.detection_at + int(self.site_design.shape[1])

    @property
    def has_site_covariates(self) -> bool:
        """Whether any covariate of detection is estimated, besides a learnt response."""
        return self.site_design.shape[1] > 1 + self.learns

    @property
    def variation_at(self) -> int:
        """Where the terms of variation begin in θ."""
        return self.sigma_at + 1 + self.function.has_shape

    @property
    def time_at(self) -> int:
        """Where the time coefficients begin in θ."""
        return self.variation_at + self.variation.size

    @property
    def size(self) -> int:
        """The length of θ."""
        return self.time_at + int(self.time_design.shape[1])

    def variation_of(self, theta: Array) -> Variation:
        """How the animals differ at θ."""
        return self.variation.variation(theta[self.variation_at : self.time_at])

    def log_prior(self, theta: Array) -> Array:
        """The log prior of the variation that is estimated, then its gradient; or else zeros.

        θ may go on to the parameters of classes and sessions.
        """
        result, at, end = np.zeros(1 + len(theta)), self.variation_at, self.time_at
        if end > at:
            result[0], result[1 + at : 1 + end], _ = self.variation.log_prior(theta[at:end])
        return result

    def prior_curvature(self, theta: Array) -> Array:
        """The matrix of minus the second derivatives of `log_prior`."""
        diagonal, part = np.zeros(len(theta)), slice(self.variation_at, self.time_at)
        diagonal[part] = self.variation.log_prior(theta[part])[2]
        return np.diag(diagonal)

    def piece_animals(self, theta: Array) -> Array:
        """The expected animals in each piece. Given a row for each θ, it returns a row for each."""
        return np.exp(
            self.piece_offset + product(theta[..., : self.detection_at], self.piece_design.T)
        )

    def animals(self, theta: Array) -> Array:
        """The expected animals in each cell. Given a row for each θ, it returns a row for each."""
        return self.landscape.pieces.summed(self.piece_animals(theta))

    def log_density(self, theta: Array) -> tuple[Array, Array]:
        """The log of the region's mean density, and its gradient; for one θ, or for each row."""
        landscape, gradient = self.landscape, np.zeros(theta.shape)
        totals = product(self.piece_animals(theta) * landscape.piece_in_region, self.piece_design)
        gradient[..., : self.detection_at] = totals / totals[..., :1]
        return np.log(totals[..., 0] / landscape.region_area), gradient

    def representation(self, theta: Array, coverage: Array, patch_size: float) -> Representation:
        """How well the survey stands for the region at θ, with patches of this size.

        `coverage` is the chance that an animal of each cell is detected.
        """
        animals = self.piece_animals(theta)
        return Representation.of(self.landscape, patch_size, animals, self.piece_design, coverage)

    def heights(self, theta: Array) -> Array:
        """Each site's λ0 or g0, for a new animal and where the time covariates are zero.

        Given a row for each θ, it returns a row for each.
        """
        effect = product(theta[..., self.detection_at : self.sigma_at], self.site_design.T)
        return height_of(self.function, np.exp(self.site_offset + effect)[..., : self.sites])

    def as_counts(self, theta: Array) -> Structure:
        """The same survey with count detectors, on one long occasion, of animals that are alike.

        The effects of time at θ are folded into each site's exposure.
        """
        exposure = self.exposure @ np.exp(self.time_design @ theta[self.time_at :])
        exposure = exposure * (1.0 if self.effort is None else self.effort)
        return replace(
            self,
            detector=Detector.COUNT,
            exposure=exposure[:, None],
            time_design=np.empty((1, 0)),
            effort=None,
            patterns=None,
            by_occasion=Exposure(Usage.of(exposure[: self.sites, None]), Detector.COUNT),
            variation=NO_VARIATION,
        )

    def curve(self, theta: Array) -> tuple[int, float, float]:
        """The detection function, σ and shape at θ, as kernels take them."""
        sigma, *shape = np.exp(floats(theta[self.sigma_at : self.variation_at])).tolist()
        return int(self.function), sigma, shape[0] if shape else 1.0

    def radius_for(self, theta: Array) -> float:
        """How far from each site to store cells, for a fit that starts at θ.

        It leaves room for the estimate of σ to grow.
        """
        curve = self.curve(theta)
        long_tail = max(detection.reach(*curve, TOLERABLE / 10), 20 * curve[1])
        return min(detection.reach(*curve, NEGLIGIBLE), long_tail)

    def radius_needed(self, theta: Array) -> float:
        """The least radius at which the likelihood is still accurate at θ."""
        return detection.reach(*self.curve(theta), TOLERABLE)


@dataclass(frozen=True, eq=False)
class Contrasts:
    """Extends θ, whose first part is then for the first class in the first session.

    Each further class adds its differences in log density, log λ0 and log σ. The coefficients of
    the sessions' log density come last.
    """

    structure: Structure
    classes: int = 1
    sessions: Array = field(default_factory=lambda: np.empty((1, 0)))
    """(session, coefficient): the terms of each session's log density."""

    @cached_property
    def sessions_at(self) -> int:
        """Where the sessions' coefficients begin in the whole θ."""
        return self.structure.size + 3 * (self.classes - 1)

    @cached_property
    def size(self) -> int:
        """The length of the whole θ."""
        return self.sessions_at + int(self.sessions.shape[1])

    @property
    def _moved(self) -> list[int]:
        return [0, self.structure.detection_at, self.structure.sigma_at]

    def matrix(self, kind: int, session: int = 0) -> Array:
        """The matrix that turns the whole θ into the θ of class `kind` in one session."""
        matrix = np.eye(self.structure.size, self.size)
        if kind:
            matrix[self._moved, self.structure.size + 3 * (kind - 1) + np.arange(3)] = 1
        matrix[0, self.sessions_at :] = self.sessions[session]
        return matrix

    def widest(self, theta: Array) -> Array:
        """The θ of the first class, with the largest σ of any."""
        widest = theta[: self.structure.size].copy()
        if self.classes > 1:
            widest[self.structure.sigma_at] += self.differences(theta)[:, 2].max()
        return widest

    def differences(self, theta: Array) -> Array:
        """Each class's log density, log λ0 and log σ less the first's, as (class, those three).

        Given a row for each θ, it returns such a table for each.
        """
        later = theta[..., self.structure.size : self.sessions_at]
        all_classes = np.concatenate([np.zeros((*theta.shape[:-1], 3)), later], axis=-1)
        return all_classes.reshape(*theta.shape[:-1], self.classes, 3)

    def shares(self, theta: Array) -> Array:
        """Each class's share of the population; for one θ, or for each row."""
        amounts = np.exp(self.differences(theta)[..., 0].clip(-300, 300))
        return amounts / amounts.sum(axis=-1, keepdims=True)

    def levels(self, theta: Array) -> Array:
        """Each session's density over the first's; for one θ, or for each row."""
        return np.exp(product(theta[..., self.sessions_at :], self.sessions.T).clip(-300, 300))

    def pooled(self, theta: Array) -> Array:
        """The θ of the whole population in a mean session; for one whole θ, or for each row.

        Classes are averaged as in `classes_of`.
        """
        pooled = theta[..., : self.structure.size].copy()
        if theta.shape[-1] > self.structure.size:
            shares, differences = self.shares(theta), self.differences(theta).clip(-300, 300)
            density, peak, sigma = self._moved
            pooled[..., density] += np.log(self.levels(theta).mean(axis=-1) / shares[..., 0])
            pooled[..., peak] += np.log((shares * np.exp(differences[..., 1])).sum(axis=-1))
            pooled[..., sigma] += (shares * differences[..., 2]).sum(axis=-1)
        return pooled

    def log_density(self, theta: Array) -> tuple[Array, Array]:
        """The log of the region's mean density of all classes, and its gradient.

        It is for a survey of one session, and for one whole θ or for each row.
        """
        value, pooled_gradient = self.structure.log_density(self.pooled(theta))
        gradient = np.zeros(theta.shape)
        gradient[..., : self.structure.size] = pooled_gradient
        gradient[..., self.structure.size : self.sessions_at : 3] = self.shares(theta)[..., 1:]
        return value, gradient

    def start(self, theta: Array, differences: Array) -> Array:
        """The whole θ, from a pooled one and each class's logs of its ratios to that."""
        whole = np.concatenate(
            [theta, (differences[1:] - differences[0]).ravel(), np.zeros(self.sessions.shape[1])]
        )
        whole[self._moved] += differences[0]
        return whole

    def start_for(self, model: Model, theta: Array) -> Array:
        """The whole θ at which the classes are the model's, from the θ of its whole population."""
        ratios = [
            (share, animal_class.lambda0_ratio, animal_class.sigma_ratio)
            for animal_class, share in zip(model.classes, model.shares)
        ]
        return self.start(theta, np.log(ratios or [(1, 1, 1)]))
