"""The one value that says what is assumed about a survey's animals, detectors and ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ..arrays import Array
from ..choices import DensityUnit, Detector, Distribution, Function, MissingData
from ..errors import InputError, require_between, require_positive
from ..geometry.area import Lines, Polygons, Surroundings
from ..model.parameters import AnimalClass, Model, Uncertainty
from ..runtime import limits
from ..text import tr

_ANY_RATE = 0.1  # Where each site has its own λ0, this one only shapes the default buffer.


@dataclass(frozen=True)
class RasterFile:
    name: str
    source: str
    provider: str = "gdal"
    layer_id: str = ""
    crs: str = ""
    """This and the next are what a project says of the raster, in place of the file."""
    no_data: tuple[tuple[float, float], ...] = ()
    relative_path: str = ""
    """From the folder in which the study was stored."""
    no_data_is_off: bool = False
    """Whether the project takes the file's own no-data value as real."""


@dataclass(frozen=True)
class Covariate:
    """Adds coefficient × (value − centre) ÷ scale to log density, or to log λ0."""

    raster: RasterFile
    coefficient: float = 0.0
    centre: float | None = None
    scale: float | None = None
    """Without them, the first landscape gives the region's mean and standard deviation."""

    @property
    def name(self) -> str:
        return self.raster.name


@dataclass(frozen=True)
class StationCovariate:
    """A field of the detectors that adds coefficient × its value to log λ0."""

    field: str
    coefficient: float
    level: str | None = None
    """For a text field: the value is 1 where it holds this, and otherwise 0."""
    known_levels: tuple[str, ...] = ()


@dataclass(frozen=True)
class CoverClass:
    """Codes of the land-cover raster that share one relative density."""

    codes: tuple[int, ...]
    density: float = 1.0

    @property
    def name(self) -> str:
        return "+".join(map(str, self.codes))


@dataclass(frozen=True)
class Alternative:
    """Another species or another guess. Alternatives never add up. None is the study's value."""

    name: str
    density: float | None = None
    lambda0: float | None = None
    sigma: float | None = None
    weight: float = 1.0


@dataclass(frozen=True)
class Baseline:
    """The covariates' effect at which density, or λ0, has its stated value.

    Once settled it is their mean over the region, which lets the model be applied unchanged to
    other ground. It lapses when the effect is changed, and the stated value is then the mean again.
    """

    log_effect: float
    terms: tuple[float, ...] = ()
    is_typed: bool = False
    """By the user, as an intercept is."""

    def holds_for(self, terms: Sequence[float]) -> bool:
        return len(terms) == len(self.terms) and bool(np.allclose(terms, self.terms, 1e-3, 0))


def _terms(covariates: Sequence[Covariate]) -> tuple[float, ...]:
    return tuple(
        x for own in covariates for x in (own.coefficient, own.centre or 0, own.scale or 0)
    )


@dataclass(frozen=True)
class Covariance:
    """A fit's coefficients, for the record. A design uses the uncertainties that follow from it."""

    names: tuple[str, ...]
    estimates: tuple[float, ...]
    matrix: tuple[tuple[float, ...], ...]


@dataclass(frozen=True, eq=False)
class Placement:
    """The rules under which a layer's detectors were placed, so that hand edits can be checked."""

    excluded: Polygons | None = None
    access: Lines | None = None
    access_distance: float = 0.0
    min_spacing: float = 0.0
    limit_raster: RasterFile | None = None
    limit_min: float | None = None
    limit_max: float | None = None
    may_leave_region: bool = False
    highest_id: int = 0
    """So that a new detector never takes the name of a deleted one."""
    total_error: float | None = None
    """Before any edit."""


@dataclass(frozen=True, eq=False)
class Study:
    """Lengths are metres in `crs`. `density`, per square metre, and `lambda0` are region means."""

    region: Polygons | None = None
    sigma: float | None = None
    lambda0: float | None = None
    density: float | None = None
    occasions: int = 1
    detector: Detector = Detector.COUNT
    function: Function = Function.HHN
    shape: float | None = None
    distribution: Distribution = Distribution.POISSON
    correction: float = 1.0
    alternatives: tuple[Alternative, ...] = ()
    classes: tuple[AnimalClass, ...] = ()
    """They add up to the population, of which `sigma` and `lambda0` are then the means."""
    learnt_factor: float | None = None

    patchiness: float | None = None
    """This and the three uncertainties count as 0 while they are not stated."""
    patch_size: float | None = None
    sigma_uncertainty: float | None = None
    lambda0_uncertainty: float | None = None
    density_uncertainty: float | None = None
    correlations: tuple[float, ...] = ()
    """As in `Uncertainty`."""
    covariance: Covariance | None = None

    density_covariates: tuple[Covariate, ...] = ()
    land_cover: RasterFile | None = None
    cover_classes: tuple[CoverClass, ...] = ()
    density_surface: RasterFile | None = None
    density_baseline: Baseline | None = None

    detection_covariates: tuple[Covariate, ...] = ()
    detection_baseline: Baseline | None = None
    station_covariates: tuple[StationCovariate, ...] = ()
    station_baseline: float = 0.0
    """The log of their mean effect over the stations that were fitted."""
    lambda0_field: str = ""
    effort_field: str = ""
    """Where a detector has this field, it works for so many of the occasions."""

    buffer: float | None = None
    """None means that habitat goes on for as far as it matters."""
    non_habitat: Polygons | None = None
    mask: Array | None = None
    surroundings: Surroundings | None = None
    """What stands for the region when there is neither one nor a mask."""
    resistance: RasterFile | None = None
    missing_data: MissingData = MissingData.NON_HABITAT
    grain: float | None = None
    """The side of the squares over which density covariates are averaged, whatever the mask."""

    crs: str = ""
    """Empty for a local grid."""
    layer_crs: str = ""
    """This and the next two are no assumptions, but how the user likes it shown or summed."""
    density_unit: DensityUnit = DensityUnit.PER_100_KM2
    cell_size: float | None = None
    placement: Placement | None = None
    """Only with a detector layer."""

    @property
    def varies_in_space(self) -> bool:
        varying = self.density_covariates, self.land_cover, self.density_surface
        return any((*varying, self.detection_covariates))

    @property
    def density_terms(self) -> tuple[float, ...]:
        known = [own.density for own in self.cover_classes] + [1.0] * bool(self.density_surface)
        return *_terms(self.density_covariates), *known

    @property
    def detection_terms(self) -> tuple[float, ...]:
        return _terms(self.detection_covariates)

    @property
    def baselines(self) -> list[Baseline | None]:
        """Of density and of detection, unless they have lapsed."""
        both = (
            (self.density_baseline, self.density_terms),
            (self.detection_baseline, self.detection_terms),
        )
        return [own if own and terms and own.holds_for(terms) else None for own, terms in both]

    def in_raw_units(self) -> Study:
        """The same settled study, with each coefficient per raw unit."""
        study = self
        for kind, baseline in zip(("density", "detection"), self.baselines):
            old = getattr(self, f"{kind}_covariates")
            raw = tuple(Covariate(own.raster, own.coefficient / own.scale, 0.0, 1.0) for own in old)
            changes: dict[str, Any] = {f"{kind}_covariates": raw}
            if baseline is not None:
                shift = sum(own.coefficient * own.centre / own.scale for own in old)
                terms = getattr(replace(study, **changes), f"{kind}_terms")
                changes[f"{kind}_baseline"] = Baseline(baseline.log_effect + shift, terms)
            study = replace(study, **changes)
        return study

    def with_rasters(self, change: Callable[[RasterFile], RasterFile]) -> Study:
        def changed(covariates: tuple[Covariate, ...]) -> tuple[Covariate, ...]:
            return tuple(replace(own, raster=change(own.raster)) for own in covariates)

        rules = self.placement
        return replace(
            self,
            placement=rules
            and replace(rules, limit_raster=rules.limit_raster and change(rules.limit_raster)),
            density_covariates=changed(self.density_covariates),
            detection_covariates=changed(self.detection_covariates),
            land_cover=self.land_cover and change(self.land_cover),
            density_surface=self.density_surface and change(self.density_surface),
            resistance=self.resistance and change(self.resistance),
        )

    @property
    def models(self) -> list[Model]:
        """One for each alternative, or else the only one."""
        require_between("GROUPS", len(self.alternatives), 0, limits.GROUPS)
        return [*map(self._alternative, self.alternatives)] or [self._model(Alternative(""))]

    @property
    def curves(self) -> list[Model]:
        """The models' detection curves, which is all that a mask needs."""
        bare = [Alternative(own.name, sigma=own.sigma) for own in self.alternatives]
        models = replace(self, lambda0=_ANY_RATE, density=1.0, alternatives=tuple(bare)).models
        return [own for model in models for own in model.by_class]

    def _alternative(self, own: Alternative) -> Model:
        try:
            require_positive("WEIGHT", own.weight)
            return self._model(own)
        except InputError as error:
            if error.parameter not in ("DENSITY", "LAMBDA0", "SIGMA", "WEIGHT"):
                raise
            raise InputError("GROUPS", f"“{own.name}”, {error}") from None

    def _model(self, own: Alternative) -> Model:
        for key, value, rival, is_given in (
            ("DENSITY", own.density, "DENSITY_SURFACE", self.density_surface),
            ("LAMBDA0", own.lambda0, "LAMBDA0_FIELD", self.lambda0_field),
        ):
            if value is not None and is_given:
                message = tr(
                    "“{0}” has a {1} of its own, which {2} would replace. Clear one of them."
                )
                raise InputError("GROUPS", message.format(own.name, key, rival))
        lambda0 = self.lambda0 or (_ANY_RATE if self.lambda0_field else None)
        density = (self.density or 0.0) if own.density is None else own.density
        require_positive("SIGMA", sigma := (self.sigma or 0.0) if own.sigma is None else own.sigma)
        require_positive(
            "LAMBDA0", rate := (lambda0 or 0.0) if own.lambda0 is None else own.lambda0
        )
        require_positive("DENSITY", density * self.density_unit.square_metres)
        return Model(
            sigma=sigma,
            lambda0=rate,
            density=density,
            occasions=self.occasions,
            detector=self.detector,
            function=self.function,
            shape=self.shape,
            distribution=self.distribution,
            correction=self.correction,
            density_coefficients=tuple(own.coefficient for own in self.density_covariates),
            detection_coefficients=tuple(own.coefficient for own in self.detection_covariates),
            name=own.name,
            weight=own.weight,
            cover_densities=tuple(own.density for own in self.cover_classes),
            patchiness=self.patchiness or 0.0,
            patch_size=self.patch_size,
            classes=self.classes,
            learnt_factor=self.learnt_factor,
            uncertainty=Uncertainty(
                self.sigma_uncertainty or 0.0,
                self.lambda0_uncertainty or 0.0,
                self.density_uncertainty or 0.0,
                self.correlations,
            ),
        )
