"""Log-linear covariates and their standardisation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, floats
from ..errors import InputError
from ..runtime.limits import COVARIATES, require_within
from ..text import tr

_LARGEST_LOG_EFFECT = 50.0


@dataclass(frozen=True, eq=False)
class Covariates:
    """Raw values, a row for each place and a column for each name. NaN is no data."""

    names: tuple[str, ...]
    values: Array

    @classmethod
    def none(cls, places: int) -> Covariates:
        return cls((), np.empty((places, 0)))

    @property
    def unique_names(self) -> list[str]:
        """A repeated name is numbered."""
        names = self.names
        return [
            n if names.index(n) == index else f"{n}_{index + 1}" for index, n in enumerate(names)
        ]

    def by_name(self) -> dict[str, Array]:
        return dict(zip(self.unique_names, self.values.T))

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Effect:
    """How covariates multiply density or λ0. `kind` is DENSITY or DETECTION, for messages."""

    kind: str
    covariates: Covariates
    centre: Array
    spread: Array
    reference: Array | None
    """Raw values over which the multiplier averages 1, or None to leave it unscaled."""

    @classmethod
    def over(cls, kind: str, covariates: Covariates, inside: Array, standardise: bool) -> Effect:
        reference = covariates.values[inside]
        reference = reference[np.isfinite(reference).all(axis=1)]
        for name, column in zip(covariates.names, reference.T):
            if len(column) < 2 or np.ptp(column) <= 1e-9 * np.abs(column).max():
                message = tr(
                    "“{0}” does not vary over the region, so it can have no effect. Remove it "
                    "and its coefficient."
                )
                raise InputError(f"{kind}_RASTERS", message.format(name))
        if standardise and len(covariates):
            spread = reference.std(axis=0, ddof=1)
            return cls(kind, covariates, reference.mean(axis=0), spread, reference)
        return cls(kind, covariates, np.zeros(len(covariates)), np.ones(len(covariates)), None)

    def scaled(self, raw: Array) -> Array:
        return floats((raw - self.centre) / self.spread)

    def multiplier(self, raw: Array, coefficients: Sequence[float]) -> Array:
        log_effect = self._log_effect(raw, coefficients)
        if self.reference is not None:
            log_effect -= np.log(np.exp(self._log_effect(self.reference, coefficients)).mean())
        return np.exp(log_effect)

    def _log_effect(self, raw: Array, coefficients: Sequence[float]) -> Array:
        require_one_each(self.kind, len(coefficients), len(self.covariates))
        with np.errstate(over="ignore", invalid="ignore"):
            log_effect = self.scaled(raw) @ floats(coefficients)
        if not np.all(np.abs(log_effect) <= _LARGEST_LOG_EFFECT):
            message = tr(
                "The coefficients are so large that the effect overflows. With standardised "
                "covariates they usually lie between −3 and 3; for coefficients on a raster's "
                "own scale, turn off STANDARDISE."
            )
            raise InputError(f"{self.kind}_COEFFICIENTS", message)
        return log_effect


def well_scaled(values: Array, weights: Array | None = None) -> Array:
    """Columns with mean 0 and sd 1, which keeps the algebra stable and changes no result."""
    centred = values - np.average(values, axis=0, weights=weights) if values.size else values
    spread = centred.std(axis=0, ddof=int(len(values) > 1))
    return floats(centred / np.where(spread > 0, spread, 1.0))


def require_one_each(kind: str, coefficients: int, covariates: int) -> None:
    if coefficients != covariates:
        message = tr(
            "There are {0} coefficients for {1} rasters. Give one for each raster, in the same "
            "order, as in 1;-0.5."
        )
        raise InputError(f"{kind}_COEFFICIENTS", message.format(coefficients, covariates))
    require_within(f"{kind}_RASTERS", covariates, COVARIATES, tr("rasters"), tr("Use fewer."))
