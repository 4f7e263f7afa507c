"""What is assumed about the animals and the detectors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import optimize

from ..arrays import Array, floats, integers
from ..choices import Detector, Distribution, Function, GroupRule
from ..errors import InputError, require_between, require_positive
from ..runtime import limits
from ..text import tr
from . import detection
from .variation import ALIKE, Variation

EXACT = 1e-14
"""A hazard this far below its peak is lost in rounding, so leaving it out cuts nothing."""

DAYS_IN_A_YEAR = 365.25

_WIDEST_BUFFER_SIGMAS = 20.0
_MOST_GENERATIONS = 50.0


@dataclass(frozen=True)
class Uncertainty:
    """The CVs of the guesses at σ, λ0 and density, each log-normal about its guess."""

    sigma: float = 0.0
    lambda0: float = 0.0
    density: float = 0.0
    correlations: tuple[float, ...] = ()
    """Of their logs, from a fit: σ with λ0, σ with density, and λ0 with density."""

    def __post_init__(self) -> None:
        require_between("SIGMA_UNCERTAINTY", self.sigma, 0, 1)
        require_between("LAMBDA0_UNCERTAINTY", self.lambda0, 0, 2)
        require_between("DENSITY_UNCERTAINTY", self.density, 0, 2)

    def __bool__(self) -> bool:
        return bool(self.sigma or self.lambda0 or self.density)

    @property
    def covariance(self) -> Array:
        """The covariance matrix of the logs of σ, λ0 and density."""
        spread = np.sqrt(np.log1p(np.square([self.sigma, self.lambda0, self.density])))
        upper = np.zeros((3, 3))
        upper[np.triu_indices(3, 1)] = self.correlations or 0
        return (np.eye(3) + upper + upper.T) * np.outer(spread, spread)


@dataclass(frozen=True)
class AnimalClass:
    """A part of one population, such as a sex. The ratios are to the population's σ and λ0."""

    name: str
    share: float
    sigma_ratio: float = 1.0
    lambda0_ratio: float = 1.0
    """Of the peak hazards, under a probability function."""


def classes_of(
    names: Sequence[str], amounts: Array, sigmas: Array, peaks: Array
) -> tuple[tuple[AnimalClass, ...], float, float]:
    """Classes from each one's name, relative abundance, σ and peak hazard.

    Also returns the population's σ, which is their geometric mean by share, and its peak hazard,
    their mean.
    """
    shares = amounts / amounts.sum()
    sigma = float(np.exp(shares @ np.log(sigmas)))
    peak = float(shares @ peaks)
    columns = np.array([shares, sigmas / sigma, peaks / peak]).tolist()
    return tuple(map(AnimalClass, names, *columns)), sigma, peak


@dataclass(frozen=True)
class Model:
    """What is true of one population and its detection.

    `sigma` is in metres, `lambda0` is per occasion, and `density` is the region's mean per square
    metre.
    """

    sigma: float
    lambda0: float
    density: float
    occasions: int = 1
    detector: Detector = Detector.COUNT
    function: Function = Function.HHN
    shape: float | None = None
    distribution: Distribution = Distribution.POISSON
    correction: float = 1.0
    """Multiplies the variance in the rule of thumb."""
    density_coefficients: tuple[float, ...] = ()
    detection_coefficients: tuple[float, ...] = ()
    name: str = ""
    weight: float = 1.0
    """Of this model among alternatives."""
    cover_densities: tuple[float, ...] = ()
    """Relative, for each class of land cover."""
    patchiness: float = 0.0
    """The CV of density from place to place, beyond what the covariates explain."""
    patch_size: float | None = None
    """In metres; 10σ by default."""
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    classes: tuple[AnimalClass, ...] = ()
    learnt_factor: float | None = None
    """Multiplies a detector's hazard on the occasions after it first detects the animal."""
    variation: Variation = ALIKE
    """How the animals of each class differ among themselves."""
    variation_is_stated: bool = True
    """False if the animals are alike only because nobody said how they differ."""
    survival: float | None = None
    """Over a year. Those that go are replaced. None is not stated, and counts as 1."""
    occasion_days: float | None = None
    """None is not stated, and counts as 1."""

    def __post_init__(self) -> None:
        require_positive("SIGMA", self.sigma)
        require_between("SIGMA", self.sigma, 0.001, 1e7)
        require_positive("LAMBDA0", self.lambda0)
        require_positive("DENSITY", self.density)
        require_positive("CORRECTION", self.correction)
        require_between("OCCASIONS", self.occasions, 1, limits.OCCASIONS)
        if self.function.is_probability and self.lambda0 >= 1:
            message = tr(
                "For {0} it is a probability, g0, and {1:g} is not below 1. Lower it, or choose "
                "a hazard function such as HHN."
            )
            raise InputError("LAMBDA0", message.format(self.function.name, self.lambda0))
        if self.function.has_shape:
            require_positive("SHAPE", self.shape)
        require_between("PATCHINESS", self.patchiness, 0, 10)
        if self.patch_size is not None:
            require_positive("PATCH_SIZE", self.patch_size)
        if self.learnt_factor is not None:
            require_between("LEARNT_FACTOR", self.learnt_factor, 1e-3, 1e3)
        require_turnover(self.survival, self.occasion_days)
        if self.turnover * self.occasions > _MOST_GENERATIONS:
            message = tr(
                "In a survey of {0:,.0f} days, the animals would all be replaced {1:,.0f} times. "
                "Check it, OCCASIONS and OCCASION_DAYS."
            )
            raise InputError("SURVIVAL", message.format(self.days, self.turnover * self.occasions))

    @property
    def days(self) -> float:
        """How long the survey lasts."""
        return self.occasions * (self.occasion_days or 1.0)

    @property
    def turnover(self) -> float:
        """The rate per occasion at which an animal dies or leaves. It is 0 if none does."""
        return abs(math.log(self.survival or 1.0)) * (self.occasion_days or 1.0) / DAYS_IN_A_YEAR

    @property
    def shares(self) -> Array:
        """Each class's share of the population; just 1 if there are no classes."""
        amounts = floats([animal_class.share for animal_class in self.classes] or [1])
        return amounts / amounts.sum()

    @cached_property
    def by_class(self) -> list[Model]:
        """Each class as a population of its own, or else this one."""
        peak = peak_hazard(self.function, np.array(self.lambda0))
        return [
            replace(
                self,
                sigma=self.sigma * animal_class.sigma_ratio,
                lambda0=float(height_of(self.function, peak * animal_class.lambda0_ratio)),
                density=self.density * share,
                name=animal_class.name,
                classes=(),
            )
            for animal_class, share in zip(self.classes, self.shares.tolist())
        ] or [self]

    @property
    def widest(self) -> Model:
        """The class with the largest σ, as a population of its own."""
        return max(self.by_class, key=lambda part: part.sigma)

    @property
    def curve(self) -> tuple[int, float, float]:
        """Function, σ and shape, as kernels take them."""
        return (
            int(self.function),
            float(self.sigma),
            float(self.shape or 1.0) if self.function.has_shape else 1.0,
        )

    @property
    def curve_parameters(self) -> tuple[float, ...]:
        """The parameters of the curve that a fit estimates: σ, and the shape if there is one."""
        return self.curve[1 : 2 + self.function.has_shape]

    def on_ground(self, stretch: float) -> Model:
        """The same curve, in metres of a ground whose resistance is `stretch`."""
        shape = self.shape / stretch if self.shape and self.function == Function.HAN else self.shape
        return replace(self, sigma=self.sigma / stretch, shape=shape)

    def reach(self, tolerance: float = EXACT) -> float:
        """The distance beyond which the hazard stays below `tolerance` times its peak."""
        return detection.reach(*self.curve, tolerance)

    def hazards(self, distance: Array) -> Array:
        """Hazard per occasion at these distances from an average detector."""
        value = np.empty(len(distance))
        rows = floats([self.lambda0]), integers([0, len(distance)])
        detection.fill_hazards(*self.curve, *rows, floats(distance), value, np.empty(0))
        return value

    def radius_holding(self, share: float) -> float:
        """Radius round an activity centre that holds this share of the animal's activity."""
        radius, activity = self._activity_within
        return float(np.interp(share, activity, radius))

    @property
    def home_range_radius(self) -> float:
        """The radius that holds 95% of an animal's activity, in metres."""
        return self.radius_holding(0.95)

    @property
    def default_buffer(self) -> float:
        """The mask's buffer in metres: 4σ for the half-normal, and as far into other tails.

        It is wider where σ varies among animals.
        """
        factor = self.variation.buffer_factor if self.variation.sigma else 1.0
        if self.function in (Function.HHN, Function.HN):
            return 4.0 * self.sigma * factor
        wide = max(self.reach(math.exp(-8.0)), self.radius_holding(0.997))
        return min(wide * factor, self._widest_radius * math.sqrt(factor))

    @property
    def _widest_radius(self) -> float:
        return self.reach(0.5) + _WIDEST_BUFFER_SIGMAS * self.sigma

    @cached_property
    def _activity_within(self) -> tuple[Array, Array]:
        edges = np.linspace(0, min(self.reach(1e-9), 5 * self._widest_radius), 4001)
        middles = (edges[1:] + edges[:-1]) / 2
        activity = np.cumsum(self.hazards(middles) * middles)
        return edges[1:], activity / activity[-1]


def require_turnover(survival: float | None, occasion_days: float | None) -> None:
    """Refuses a yearly survival, or a length of occasion, that is stated and cannot be."""
    if survival is not None and not 0 < survival <= 1:
        message = tr(
            "It is {0:g}. Enter a share above 0 and up to 1, such as 0.8 if 80% of the animals "
            "are still there a year later. Or leave it empty."
        )
        raise InputError("SURVIVAL", message.format(survival))
    if occasion_days is not None:
        require_between("OCCASION_DAYS", occasion_days, 0.001, 3660)


def typical_sigma(models: Sequence[Model]) -> float:
    """The geometric mean of the alternatives' σ."""
    if len(models) == 1:
        return models[0].sigma
    return float(np.exp(np.mean([math.log(model.sigma) for model in models])))


def peak_hazard(function: Function, height: Array) -> Array:
    """The hazard at the peak of a curve whose height is this λ0 or g0.

    Covariates act on it log-linearly, which keeps a probability g0 below 1.
    """
    return -np.log1p(-height) if function.is_probability else height


def height_of(function: Function, peak: Array) -> Array:
    """The λ0 or g0 of a curve with this peak hazard. It undoes `peak_hazard`."""
    return -np.expm1(-np.minimum(peak, 30.0)) if function.is_probability else peak


def learnt_heights(model: Model, heights: Array) -> Array:
    """What these values of λ0 or g0 become for an animal that the site has detected before."""
    peak = peak_hazard(model.function, heights) * (model.learnt_factor or 1.0)
    return height_of(model.function, peak)


def combined(models: Sequence[Model], values: Sequence[float], rule: GroupRule) -> float:
    """The worst or the weighted mean of a value for each alternative, where higher is better."""
    if rule == GroupRule.WORST:
        return min(values)
    return float(np.average(values, weights=[model.weight for model in models]))


def sigma_of_home_range(area: float, function: Function, shape: float | None) -> float:
    """The σ at which `area`, in square metres, holds 95% of an animal's activity."""
    radius = math.sqrt(area / math.pi)

    def excess(sigma: float) -> float:
        return Model(sigma, 1e-3, 1.0, function=function, shape=shape).home_range_radius - radius

    if excess(max(radius / 1000, 0.001)) > 0:
        raise InputError("HOME_RANGE", tr("It is too small for this SHAPE. Check both."))
    return float(optimize.brentq(excess, max(radius / 1000, 0.001), 3 * radius, rtol=1e-9))


def lambda0_of_rate(rate: float, model: Model) -> float:
    """The λ0 at which one count detector would make `rate` detections on an occasion."""
    edges = np.linspace(0, min(model.reach(1e-9), 100 * model.sigma), 4001)
    middles, rings = (edges[1:] + edges[:-1]) / 2, math.pi * np.diff(edges**2)

    def excess(lambda0: float) -> float:
        return model.density * replace(model, lambda0=lambda0).hazards(middles) @ rings - rate

    if not model.function.is_probability:
        return 0.1 * rate / (excess(0.1) + rate)
    if excess(1 - 1e-9) < 0:
        message = tr("No g0 gives so many detections. Check it, σ and density, or choose HHN.")
        raise InputError("DETECTION_RATE", message)
    return float(optimize.brentq(excess, 1e-15, 1 - 1e-9, xtol=1e-18, rtol=1e-9))
