"""Log-linear covariates, and land cover."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import Array, floats
from ..errors import InputError
from ..runtime.limits import COVARIATES, require_within
from ..text import tr

_LARGEST_LOG_EFFECT = 50.0

Lookup = Callable[[Array], Array]
"""Gives the values at any places."""


@dataclass(frozen=True, eq=False)
class Covariates:
    """Raw values, a row for each place and a column for each name. NaN is no data.

    A landscape fills in whatever else is left out.
    """

    names: tuple[str, ...]
    values: Array
    centre: Array | None = None
    """The raw value at which each covariate has no effect."""
    scale: Array | None = None
    """A coefficient is per this many raw units. NaN asks for the region's standard deviation."""
    weights: Array | None = None
    """How much of the region each row stands for, in independent samples."""
    at: Lookup | None = None
    """Gives the raw values at any places."""
    kind: str = "DENSITY"
    """Or DETECTION: the start of the parameters that messages name."""

    @classmethod
    def none(cls, places: int) -> Covariates:
        """No covariates at all, at so many places."""
        return cls((), np.empty((places, 0)))

    def __len__(self) -> int:
        return len(self.names)

    @property
    def unique_names(self) -> list[str]:
        """The names, with a number added to any that repeats an earlier one."""
        names = self.names
        return [
            name if names.index(name) == index else f"{name}_{index + 1}"
            for index, name in enumerate(names)
        ]

    @property
    def in_region(self) -> tuple[Array, Array]:
        """The rows that have data and stand for some of the region, and their weights."""
        weights = np.ones(len(self.values)) if self.weights is None else self.weights
        kept = (weights > 0) & np.isfinite(self.values).all(axis=1)
        if not kept.any():
            message = tr("No part of the region has data in every raster. Choose wider rasters.")
            raise InputError(f"{self.kind}_RASTERS", message)
        return self.values[kept], weights[kept]

    def standardised(self) -> Covariates:
        """A copy with the region's mean and standard deviation wherever there is no scale yet."""
        values, weights = self.in_region
        lacks_scale = np.ones(len(self), bool) if self.scale is None else np.isnan(self.scale)
        for name, column in zip(np.array(self.names)[lacks_scale], values.T[lacks_scale]):
            if np.ptp(column) <= 1e-9 * np.abs(column).max():
                message = tr(
                    "“{0}” does not vary over the region, so it can have no effect. Remove it "
                    "and its coefficient."
                )
                raise InputError(f"{self.kind}_RASTERS", message.format(name))
        samples = max(weights.sum(), 2.0)
        mean = (values * weights[:, None]).sum(axis=0) / weights.sum()
        variance = ((values - mean) ** 2 * weights[:, None]).sum(axis=0) / weights.sum()
        spread = np.sqrt(variance * samples / (samples - 1))
        if self.centre is None or self.scale is None:
            return replace(self, centre=mean, scale=spread)
        centre = np.where(lacks_scale, mean, self.centre)
        return replace(self, centre=centre, scale=np.where(lacks_scale, spread, self.scale))

    def scaled(self, raw: Array) -> Array:
        """Raw values (place, covariate), less their centres and over their scales."""
        return floats((raw - self.centre) / self.scale)

    def log_effect(self, raw: Array, coefficients: Sequence[float]) -> Array:
        """The linear predictor at each row of raw values, with a coefficient for each column."""
        require_one_each(self.kind, len(coefficients), len(self))
        with np.errstate(over="ignore", invalid="ignore"):
            return (self.scaled(raw) * floats(coefficients)).sum(axis=1)

    def require_moderate(self, log_effect: Array) -> None:
        """Raises an InputError if these log effects are so large that they would overflow."""
        if not np.all(np.abs(log_effect) <= _LARGEST_LOG_EFFECT):
            message = tr(
                "The coefficients are so large that the effect overflows. Per standard deviation "
                "they usually lie between −3 and 3, and per raw unit they are far smaller. Check "
                "STANDARDISE, or the scale that the study gives each covariate."
            )
            raise InputError(f"{self.kind}_COEFFICIENTS", message)

    def log_mean_effect(self, coefficients: Sequence[float]) -> float:
        """The log of the covariates' mean effect over the region, with these coefficients."""
        values, weights = self.in_region
        return log_mean_exp(self.log_effect(values, coefficients), weights)


@dataclass(frozen=True, eq=False)
class LandCover:
    """Classes of ground, each with a density of its own."""

    names: tuple[str, ...]
    labels: Array
    """Of each piece of the landscape: an index into `names`."""
    at: Lookup
    """−1 where the class is unknown."""


def log_mean_exp(logs: Array, weights: Array) -> float:
    """The log of the weighted mean of exp(`logs`), without overflow."""
    top = logs[weights > 0].max()
    with np.errstate(invalid="ignore"):
        return float(top + np.log(np.average(np.exp(np.minimum(logs - top, 0)), weights=weights)))


def well_scaled(values: Array, weights: Array | None = None) -> Array:
    """Columns with mean 0 and sd 1, which keeps the algebra stable and changes no result."""
    centred = values - np.average(values, axis=0, weights=weights) if values.size else values
    spread = centred.std(axis=0, ddof=int(len(values) > 1))
    varies = spread > 1e-9 * np.abs(values).max(axis=0, initial=0)
    return floats(np.where(varies, centred, 0.0) / np.where(varies, spread, 1.0))


def require_one_each(kind: str, coefficients: int, covariates: int) -> None:
    """Raises an InputError unless there is a coefficient for each covariate, and not too many.

    `kind` is DENSITY or DETECTION, the start of the parameter to blame.
    """
    if coefficients != covariates:
        message = tr(
            "There are {0} coefficients for {1} rasters. Give one for each raster, as in "
            "Ruggedness=1; Aspect=-0.5."
        )
        raise InputError(f"{kind}_COEFFICIENTS", message.format(coefficients, covariates))
    require_within(f"{kind}_RASTERS", covariates, COVARIATES, tr("rasters"), tr("Use fewer."))
