"""The one value that says what is assumed about a survey's animals, detectors and ground."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..arrays import Array, floats
from ..choices import DensityUnit, Detector, Distribution, Function, MissingData
from ..errors import InputError, require_between, require_positive, require_whole
from ..geometry.area import Lines, Polygons, Surroundings
from ..geometry.crs import crs_text
from ..geometry.features import as_polygons, features_of, holds_features
from ..model.analysis import USUAL_ANALYSIS, Analysis
from ..model.parameters import AnimalClass, Model, Uncertainty, require_turnover
from ..model.variation import Variation
from ..runtime import limits
from ..text import density_units, number, tr

_ANY_RATE = 0.1  # Where each site has its own λ0, this one only shapes the default buffer.
_STRAYS = 0.1  # The share of the sites that may lie outside the ground that a study was drawn for.
# No study has both 100 animals on a hectare and 7,500 in a home range.
_CROWDED_DENSITY, _CROWDED_OVERLAP = 0.01, 20.0


def per_100_km2(density: float) -> float:
    """Returns a density per 100 km² as animals per square metre, which is what a `Study` takes."""
    return density / DensityUnit.PER_100_KM2.square_metres


def per_km2(density: float) -> float:
    """Returns a density per km² as animals per square metre, which is what a `Study` takes."""
    return density / DensityUnit.PER_KM2.square_metres


def per_ha(density: float) -> float:
    """Returns a density per hectare as animals per square metre, which is what a `Study` takes."""
    return density / DensityUnit.PER_HA.square_metres


@dataclass(frozen=True)
class RasterFile:
    """Where a raster is, and how to read it. Wherever one is wanted, its path will do."""

    name: str
    source: str
    provider: str = "gdal"
    layer_id: str = ""
    crs: str = ""
    """The CRS that a QGIS project gives the raster, in place of the file's."""
    no_data: tuple[tuple[float, float], ...] = ()
    """Further ranges of values that the project takes as missing."""
    relative_path: str = ""
    """From the folder in which the study was stored."""
    no_data_is_off: bool = False
    """Whether the project takes the file's no-data value as real."""

    @classmethod
    def of(cls, raster: Any) -> Any:
        """Returns a path as a `RasterFile` named after it. Anything else is returned as it is."""
        if isinstance(raster, (str, os.PathLike)):
            return cls(Path(raster).stem, os.path.abspath(raster))
        return raster


@dataclass(frozen=True)
class Covariate:
    """A raster that adds coefficient × (value − centre) ÷ scale to log density, or to log λ0."""

    raster: RasterFile
    coefficient: float = 0.0
    centre: float | None = None
    """By default, the raster's mean over the region."""
    scale: float | None = None
    """By default, its standard deviation there."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "raster", RasterFile.of(self.raster))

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
    """The covariates' effect at which density, or λ0, has the value that the study states.

    It is usually their mean effect over the first region that the study was used in, which lets
    the model be applied unchanged to other ground. If the coefficients are then changed, it no
    longer holds, and the stated value is again taken as the mean of the region at hand.
    """

    log_effect: float
    terms: tuple[float, ...] = ()
    """The coefficients, centres and scales for which it was worked out."""
    is_typed: bool = False
    """Whether the user chose it, as by giving an intercept."""

    def holds_for(self, terms: Sequence[float]) -> bool:
        """Whether these are still the terms for which it was worked out."""
        return len(terms) == len(self.terms) and bool(np.allclose(terms, self.terms, 1e-3, 0))


def _terms(covariates: Sequence[Covariate]) -> tuple[float, ...]:
    return tuple(
        x
        for covariate in covariates
        for x in (covariate.coefficient, covariate.centre or 0, covariate.scale or 0)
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
    """Whether the design itself put detectors outside the region."""
    highest_id: int = 0
    """The highest number ever given, so that no new detector takes a deleted one's name."""
    total_error: float | None = None
    """Of the layout as it was designed, before any edit."""
    cells: tuple[Polygons, ...] = ()
    """Those that hold its detectors, if each cell may have only one."""

    @property
    def limit_range(self) -> tuple[float, float]:
        """The least and the most that the limiting raster may be, which are infinite if open."""
        low = -math.inf if self.limit_min is None else self.limit_min
        return low, math.inf if self.limit_max is None else self.limit_max


CHOICE_PARAMETERS = {
    "detector": "DETECTOR",
    "function": "DETECTION_FUNCTION",
    "distribution": "DISTRIBUTION",
    "missing_data": "MISSING_DATA",
    "density_unit": "DENSITY_UNIT",
}
"""The parameter that gives each of a study's choices."""

ANALYSIS_PARAMETERS = {
    "FIT_VARIATION": "variation",
    "FIT_COVARIATES": "covariates",
    "FIT_CLASSES": "classes",
    "FIT_LEARNT_RESPONSE": "learning",
}
"""The term of the `Analysis` that each parameter, and the study's field of its name, switches."""


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What is taken to be true of the animals, the detector type and the ground.

    Lengths are metres in `crs`. `density` is the region's mean in animals per square metre,
    whatever `density_unit` says: write `per_100_km2(30)`. `lambda0` is the region's mean for one
    occasion. Choices may be given by name, rasters by path, and polygons as anything with
    `__geo_interface__`. Use `revise` to change a study that was fitted or loaded.
    """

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
    sigma_variation: float | None = None
    """The CV of σ among the animals of a class. None is not stated, and counts as 0."""
    site_preference: float | None = None
    """The CV of an animal's liking for each detector. None is not stated, and counts as 0."""
    fit_variation: bool | None = None
    """Whether the planned analysis allows for those two. None is not stated, and counts as no."""
    fit_covariates: bool | None = None
    """Whether it fits this term, and likewise the next two. None counts as yes."""
    fit_classes: bool | None = None
    fit_learnt_response: bool | None = None

    patchiness: float | None = None
    """The CV of density from place to place. None means that it is not stated, and counts as 0."""
    patch_size: float | None = None
    sigma_uncertainty: float | None = None
    """Each uncertainty is the CV of a guess. None means that it is not stated, and counts as 0."""
    lambda0_uncertainty: float | None = None
    density_uncertainty: float | None = None
    correlations: tuple[float, ...] = ()
    """From a fit, of the logs: σ with λ0, σ with density, and λ0 with density."""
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
    """A field of the detectors that gives each its own λ0."""
    effort_field: str = ""
    """A field with each detector's effort in occasions, for layers without another record."""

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
    """The CRS in which the plugin writes layers."""
    density_unit: DensityUnit = DensityUnit.PER_100_KM2
    """The unit in which densities are shown and stored."""
    cell_size: float | None = None
    """Of the mask's cells; by default 2σ/3."""
    placement: Placement | None = None
    """Only in the study that is stored with a detector layer."""

    survival: float | None = None
    """The share of animals that are still there a year later. The rest are replaced."""
    occasion_days: float | None = None
    """The length of an occasion; by default a day."""

    def __post_init__(self) -> None:
        def store(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        for name, parameter in CHOICE_PARAMETERS.items():
            store(name, type(getattr(Study, name)).of(getattr(self, name), parameter))
        for name in ("land_cover", "density_surface", "resistance"):
            store(name, RasterFile.of(getattr(self, name)))
        for name in ("alternatives", "classes", "density_covariates", "detection_covariates"):
            store(name, tuple(getattr(self, name)))
        if not all(isinstance(part, AnimalClass) for part in self.classes):
            message = tr("Give them to `revise`, as rows of name, share, λ0 and σ.")
            raise InputError("ANIMAL_CLASSES", message)
        if self.occasions % 1:
            require_whole("OCCASIONS", self.occasions, 1)
        store("occasions", int(self.occasions))
        require_turnover(self.survival, self.occasion_days)
        store("crs", crs_text(self.crs))
        if holds_features(self.region):
            features = features_of(self.region, "REGION")
            store("crs", self.crs or next((feature.crs for feature in features), ""))
            store("region", features)
        store("region", as_polygons(self.region, self.crs, "REGION"))
        store("non_habitat", as_polygons(self.non_habitat, self.crs, "NON_HABITAT"))
        store("mask", None if self.mask is None else floats(getattr(self.mask, "xy", self.mask)))

    def __repr__(self) -> str:
        density = self.density and self.density * self.density_unit.square_metres
        values = self.sigma, self.lambda0, density
        return "Study(σ {} m, λ0 {}, density {} {}, {} occasions, {} detectors)".format(
            *("?" if value is None else number(value) for value in values),
            density_units()[self.density_unit],
            self.occasions,
            self.detector.name.lower(),
        )

    @property
    def analysis(self) -> Analysis:
        """The one that is planned. Tasks assess it, unless they are given another."""
        stated = {term: getattr(self, name.lower()) for name, term in ANALYSIS_PARAMETERS.items()}
        switches = {term: bool(value) for term, value in stated.items() if value is not None}
        return replace(USUAL_ANALYSIS, **switches)

    def with_analysis(self, analysis: Analysis | None) -> Study:
        """Returns the study with this as its planned analysis. None leaves it as it is."""
        changes: dict[str, Any] = {
            name.lower(): bool(getattr(analysis, term))
            for name, term in ANALYSIS_PARAMETERS.items()
            if analysis is not None and getattr(analysis, term) != getattr(self.analysis, term)
        }
        return replace(self, **changes) if changes else self

    @property
    def has_variation(self) -> bool:
        """Whether the animals of a class differ among themselves."""
        return bool(self.sigma_variation or self.site_preference)

    @property
    def varies_in_space(self) -> bool:
        """Whether any raster shapes density or detection."""
        varying = self.density_covariates, self.land_cover, self.density_surface
        return any((*varying, self.detection_covariates))

    @property
    def density_terms(self) -> tuple[float, ...]:
        """Every number that shapes density, by which to tell whether a `Baseline` still holds."""
        known = [cover.density for cover in self.cover_classes] + [1.0] * bool(self.density_surface)
        return *_terms(self.density_covariates), *known

    @property
    def detection_terms(self) -> tuple[float, ...]:
        """Every number that shapes λ0, by which to tell whether a `Baseline` still holds."""
        return _terms(self.detection_covariates)

    @property
    def baselines(self) -> list[Baseline | None]:
        """That of density and that of detection; None for one that no longer holds."""
        both = (
            (self.density_baseline, self.density_terms),
            (self.detection_baseline, self.detection_terms),
        )
        return [
            baseline if baseline and terms and baseline.holds_for(terms) else None
            for baseline, terms in both
        ]

    def surrounds(self, xy: Array) -> bool:
        """Whether the ground that stands for its missing region holds nearly all the points."""
        around = self.surroundings
        return around is not None and bool(around.contains(xy).mean() >= 1 - _STRAYS)

    def in_raw_units(self) -> Study:
        """Returns the same model with each coefficient per raw unit. Every scale must be known."""
        study = self
        for kind, baseline in zip(("density", "detection"), self.baselines):
            old = getattr(self, f"{kind}_covariates")
            raw = tuple(
                Covariate(covariate.raster, covariate.coefficient / covariate.scale, 0.0, 1.0)
                for covariate in old
            )
            changes: dict[str, Any] = {f"{kind}_covariates": raw}
            if baseline is not None:
                shift = sum(
                    covariate.coefficient * covariate.centre / covariate.scale for covariate in old
                )
                terms = getattr(replace(study, **changes), f"{kind}_terms")
                changes[f"{kind}_baseline"] = Baseline(baseline.log_effect + shift, terms)
            study = replace(study, **changes)
        return study

    def with_rasters(self, change: Callable[[RasterFile], RasterFile]) -> Study:
        """Returns the study with `change` applied to each of its rasters."""

        def changed(covariates: tuple[Covariate, ...]) -> tuple[Covariate, ...]:
            return tuple(
                replace(covariate, raster=change(covariate.raster)) for covariate in covariates
            )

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
        """The population that each alternative describes, or else the study's only one."""
        require_between("GROUPS", len(self.alternatives), 0, limits.GROUPS)
        return [*map(self._alternative, self.alternatives)] or [self._model(Alternative(""))]

    @property
    def curves(self) -> list[Model]:
        """The models' detection curves, which is all that a mask needs."""
        bare = [Alternative(group.name, sigma=group.sigma) for group in self.alternatives]
        models = replace(self, lambda0=_ANY_RATE, density=1e-9, alternatives=tuple(bare)).models
        return [curve for model in models for curve in model.by_class]

    def _alternative(self, group: Alternative) -> Model:
        try:
            require_positive("WEIGHT", group.weight)
            return self._model(group)
        except InputError as error:
            if error.parameter not in ("DENSITY", "LAMBDA0", "SIGMA", "WEIGHT"):
                raise
            raise InputError("GROUPS", f"“{group.name}”, {error}") from None

    def _model(self, group: Alternative) -> Model:
        for key, value, rival, is_given in (
            ("DENSITY", group.density, "DENSITY_SURFACE", self.density_surface),
            ("LAMBDA0", group.lambda0, "LAMBDA0_FIELD", self.lambda0_field),
        ):
            if value is not None and is_given:
                message = tr(
                    "“{0}” has a {1} of its own, which {2} would replace. Clear one of them."
                )
                raise InputError("GROUPS", message.format(group.name, key, rival))
        lambda0 = self.lambda0 or (_ANY_RATE if self.lambda0_field else None)
        density = (self.density or 0.0) if group.density is None else group.density
        require_positive(
            "SIGMA", sigma := (self.sigma or 0.0) if group.sigma is None else group.sigma
        )
        require_positive(
            "LAMBDA0", rate := (lambda0 or 0.0) if group.lambda0 is None else group.lambda0
        )
        require_positive("DENSITY", density * self.density_unit.square_metres)
        self._require_possible(density, sigma)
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
            density_coefficients=tuple(term.coefficient for term in self.density_covariates),
            detection_coefficients=tuple(term.coefficient for term in self.detection_covariates),
            name=group.name,
            weight=group.weight,
            cover_densities=tuple(cover.density for cover in self.cover_classes),
            patchiness=self.patchiness or 0.0,
            patch_size=self.patch_size,
            classes=self.classes,
            learnt_factor=self.learnt_factor,
            variation=Variation(self.sigma_variation or 0.0, self.site_preference or 0.0),
            variation_is_stated=(self.sigma_variation, self.site_preference) != (None, None),
            survival=self.survival,
            occasion_days=self.occasion_days,
            uncertainty=Uncertainty(
                self.sigma_uncertainty or 0.0,
                self.lambda0_uncertainty or 0.0,
                self.density_uncertainty or 0.0,
                self.correlations,
            ),
        )

    def _require_possible(self, density: float, sigma: float) -> None:
        if density >= _CROWDED_DENSITY and sigma * math.sqrt(density) > _CROWDED_OVERLAP:
            message = tr(
                "It comes to {0} animals on each square metre, or {1} {2}, which cannot be with a "
                "σ of {3} m. Check its unit. In Python it is always per square metre, so write "
                "per_100_km2(30), per_km2(0.3) or per_ha(5)."
            )
            in_unit = number(density * self.density_unit.square_metres)
            figures = number(density), in_unit, density_units()[self.density_unit], number(sigma)
            raise InputError("DENSITY", message.format(*figures))


def require_study(study: Any) -> None:
    """Refuses a first argument that is not a `Study`."""
    if not isinstance(study, Study):
        raise InputError("STUDY", tr("Give a Study, such as the `study` of a fit or a design."))
