"""Where animals may live (the mask) and where detectors stand (sites)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, floats, starts
from ..errors import InputError, require_positive
from ..text import tr
from .covariates import Covariates, LandCover, log_mean_exp
from .parameters import Model, height_of, peak_hazard, typical_sigma
from .resistance import Resistance
from .usage import Usage

_RARE_COVER = 0.01
_NEXT_TO_NONE = 1e-200  # Keeps logarithms finite where no animal lives.


@dataclass(frozen=True, eq=False)
class Sites:
    """Detectors or candidate sites: where each stands, what is known of it, and when it works."""

    xy: Array
    """(site, east or north), in metres."""
    covariates: Array | None = None
    """(site, detection covariate), in raw units."""
    lambda0: Array | None = None
    """Each site's own λ0 or g0, in place of the model's."""
    factor: Array | None = None
    """A known multiplier of each site's hazard, such as the effect of being on a trail."""
    usage: Usage | None = None
    """When each site works. None if all work throughout."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "xy", floats(self.xy).reshape(-1, 2))
        if self.usage is not None and len(self.usage) != len(self.xy):
            message = tr("There are {0:,} detectors, but usage for {1:,}. Give a row for each.")
            raise InputError("DETECTORS", message.format(len(self.xy), len(self.usage)))

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def working(self) -> Sites:
        """The sites that ever work. If none does, all are kept, so that there is still a shape."""
        works = np.ones(1, bool) if self.usage is None else self.usage.effort > 0
        return self if works.all() or not works.any() else self.take(works)

    @property
    def raw_covariates(self) -> Array:
        """`covariates`, with no columns if there are none."""
        return np.empty((len(self), 0)) if self.covariates is None else self.covariates

    @property
    def factors(self) -> Array:
        """`factor`, or ones if there is none."""
        return np.ones(len(self)) if self.factor is None else self.factor

    @property
    def key(self) -> tuple[Any, ...]:
        """For a dictionary: it is equal for sites that are alike in every way."""
        usage = (None,) if self.usage is None else (self.usage.schedules, self.usage.row)
        arrays = self.xy, self.raw_covariates, self.lambda0, self.factors, *usage
        return tuple(None if array is None else array.tobytes() for array in arrays)

    def require_covariates(self) -> None:
        """Raises an InputError if a site lacks the value of a detection covariate."""
        lacking = int(np.isnan(self.raw_covariates).any(axis=1).sum())
        if lacking:
            message = tr(
                "{0} detectors stand where a raster has no data. Use a wider raster, or set "
                "MISSING_DATA to the nearest value."
            )
            raise InputError("DETECTION_RASTERS", message.format(lacking))

    def take(self, which: Any) -> Sites:
        """The sites that these indices, or this mask or slice, pick out."""
        return Sites(
            self.xy[which],
            self.raw_covariates[which],
            None if self.lambda0 is None else self.lambda0[which],
            self.factors[which],
            None if self.usage is None else self.usage.take(which),
        )

    def followed_by(self, other: Sites) -> Sites:
        """These sites and then the other's. Those that have no usage work throughout."""
        lambda0 = usage = None
        if self.lambda0 is not None and other.lambda0 is not None:
            lambda0 = np.concatenate([self.lambda0, other.lambda0])
        if self.usage or other.usage:
            first, second = (sites.usage or Usage.throughout(len(sites)) for sites in (self, other))
            usage = first.followed_by(second)
        covariates = np.vstack([self.raw_covariates, other.raw_covariates])
        factor = np.concatenate([self.factors, other.factors])
        return Sites(np.vstack([self.xy, other.xy]), covariates, lambda0, factor, usage)


@dataclass(frozen=True, eq=False)
class Pieces:
    """The mask's cells, cut wherever the ground changes. In the order of their cells."""

    cell: Array
    """The cell of each piece."""
    share: Array
    """Of the cell's area. What no piece covers is not habitat."""

    @cached_property
    def start(self) -> Array:
        """Cell c has the pieces start[c] to start[c + 1]."""
        return starts(np.bincount(self.cell))

    def summed(self, values: Array) -> Array:
        """Adds up values of pieces, along the last axis, into values of cells."""
        return np.add.reduceat(values, self.start[:-1], axis=-1)


@dataclass(frozen=True, eq=False)
class Landscape:
    """The habitat mask: centres of square cells, and what is known about the ground.

    An animal lives at a cell's centre, but density is summed over the cell's pieces, so that the
    size of the cells changes no meaning. Without `cut`, each cell is one piece.
    """

    xy: Array
    cell_size: float
    in_region: Array | None = None
    """Whether each piece is in the region, and not in its buffer."""
    density_covariates: Covariates | None = None
    """With a row for each piece."""
    detection_covariates: Covariates | None = None
    """At points of the region; without weights, one for each piece."""
    surface: Array | None = None
    """Each piece's relative density, of which only the level will be estimated."""
    rim: Array = field(default_factory=lambda: np.empty((0, 2)))
    """Cells just beyond the buffer, by which to judge whether it is wide enough."""
    resistance: Resistance | None = None
    land_cover: LandCover | None = None
    cut: Pieces | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "xy", floats(self.xy).reshape(-1, 2))
        require_positive("SPACING", self.cell_size)
        if not len(self.xy):
            raise InputError("MASK", tr("No habitat cell is left. Widen it or lower SPACING."))

    def __len__(self) -> int:
        return len(self.xy)

    @cached_property
    def pieces(self) -> Pieces:
        """The parts of cells over which density is summed."""
        return self.cut or Pieces(np.arange(len(self)), np.ones(len(self)))

    @cached_property
    def piece_in_region(self) -> Array:
        """Whether each piece is in the region. Without a region, the whole mask stands for it."""
        if self.in_region is None or not self.in_region.any():
            return np.ones(len(self.pieces.cell), bool)
        return self.in_region

    @cached_property
    def piece_area(self) -> Array:
        """Square metres in each piece."""
        return self.pieces.share * self.cell_size**2

    @cached_property
    def habitat(self) -> Array:
        """Square metres of habitat in each cell."""
        return self.pieces.summed(self.piece_area)

    @cached_property
    def region_habitat(self) -> Array:
        """Square metres of the region's habitat in each cell."""
        return self.pieces.summed(self.piece_area * self.piece_in_region)

    @property
    def area(self) -> float:
        """Square metres of habitat on the whole mask."""
        return float(self.habitat.sum())

    @property
    def region_area(self) -> float:
        """Square metres of habitat in the region."""
        return float(self.region_habitat.sum())

    @cached_property
    def inside(self) -> Array:
        """Whether each cell is mostly in the region."""
        return self.region_habitat >= 0.499 * self.region_habitat.max()

    @cached_property
    def tree(self) -> cKDTree:
        """A spatial index of the cells' centres."""
        return cKDTree(self.xy)

    @property
    def stretch(self) -> float:
        """How many metres of σ a metre of ordinary ground counts for."""
        return self.resistance.typical if self.resistance else 1.0

    def ground_sigma(self, models: Sequence[Model]) -> float:
        """The models' typical σ in metres of ordinary ground, by which spacings are measured."""
        return typical_sigma(models) / self.stretch

    def _completed(self, covariates: Covariates | None, kind: str) -> Covariates:
        covariates = replace(covariates or Covariates.none(len(self.pieces.cell)), kind=kind)
        if covariates.weights is None:
            covariates = replace(covariates, weights=self.pieces.share * self.piece_in_region)
        if covariates.at is None:
            values, first = covariates.values, self.pieces.start
            covariates = replace(covariates, at=lambda xy: values[first[self.tree.query(xy)[1]]])
        return covariates.standardised()

    @cached_property
    def on_density(self) -> Covariates:
        """The density covariates, complete with centres, scales, weights and a look-up."""
        return self._completed(self.density_covariates, "DENSITY")

    @cached_property
    def on_detection(self) -> Covariates:
        """The detection covariates, complete with centres, scales, weights and a look-up."""
        return self._completed(self.detection_covariates, "DETECTION")

    def density_effect(self, model: Model) -> tuple[Array, float]:
        """Each piece's density over the region's mean, and the log of the mean effect."""
        key = tuple(model.density_coefficients), tuple(model.cover_densities)
        if (found := self._last_effect.get(key)) is None:
            self._last_effect.clear()
            found = self._last_effect[key] = self._density_effect(model)
            found[0].flags.writeable = False
        return found

    @cached_property
    def _last_effect(self) -> dict[Any, tuple[Array, float]]:
        """A search asks for the same one hundreds of times."""
        return {}

    def _density_effect(self, model: Model) -> tuple[Array, float]:
        covariates, weights = self.on_density, self.piece_area * self.piece_in_region
        logs = covariates.log_effect(covariates.values, model.density_coefficients)
        covariates.require_moderate(logs - np.average(logs, weights=weights))
        known = np.ones(len(logs)) if self.surface is None else self.surface
        if self.land_cover is not None:
            known = known * floats(model.cover_densities)[self.land_cover.labels]
        if not known[self.piece_in_region].any():
            parameter = "DENSITY_SURFACE" if self.land_cover is None else "CLASS_DENSITIES"
            raise InputError(parameter, tr("Density is zero throughout the region. Raise it."))
        logs = logs + np.log(np.maximum(known, _NEXT_TO_NONE))
        log_mean = log_mean_exp(logs, weights)
        return np.maximum(np.exp(logs - log_mean), _NEXT_TO_NONE), log_mean

    def piece_animals(self, model: Model) -> Array:
        """The expected number of activity centres in each piece."""
        return self.density_effect(model)[0] * model.density * self.piece_area

    def animals(self, model: Model) -> Array:
        """The expected number of activity centres in each cell."""
        return self.pieces.summed(self.piece_animals(model))

    def estimated_covers(self, animals: Array, xy: Array, sigma: float) -> Array:
        """The land-cover classes whose density an analysis estimates, the commonest first.

        A class that holds under 1% of the animals, both in the region and near the sites `xy`,
        can be neither estimated nor missed. `animals` are those of each piece.
        """
        if self.land_cover is None:
            return np.empty(0, np.int64)
        radius = 2 * sigma / self.stretch + self.cell_size
        is_near = np.isfinite(cKDTree(xy).query(self.xy, distance_upper_bound=radius)[0])
        shares = []
        for where in (self.piece_in_region, is_near[self.pieces.cell]):
            held = np.bincount(self.land_cover.labels, animals * where, len(self.land_cover.names))
            shares.append(held / max(held.sum(), 1e-300))
        order = np.argsort(-shares[1], kind="stable")
        return order[np.max(shares, axis=0)[order] >= _RARE_COVER]

    def density_columns(self, covers: Array) -> Array:
        """The density terms as (piece, coefficient).

        They are the scaled covariates, and then an indicator for each land cover in `covers` but
        the first.
        """
        columns = [self.on_density.scaled(self.on_density.values)]
        if self.land_cover is not None:
            columns.append(self.land_cover.labels[:, None] == covers[1:])
        return floats(np.hstack(columns))

    def sites_at(self, xy: Array, like: Sites | None = None) -> Sites:
        """New sites at `xy`, which work throughout and have the covariates of their places.

        What no raster holds comes from the nearest of `like`, or else is the region's mean.
        """
        covariates = self.on_detection
        nearest = Sites(xy) if like is None else like.take(cKDTree(like.xy).query(xy)[1])
        nearest = replace(nearest, usage=None)
        if not len(covariates) or covariates.at is None:
            return replace(nearest, xy=xy)
        values, otherwise = covariates.at(xy), nearest.covariates
        if otherwise is None:
            known, weights = covariates.in_region
            otherwise = np.average(known, axis=0, weights=weights)
        return replace(nearest, xy=xy, covariates=np.where(np.isnan(values), otherwise, values))

    def heights(self, model: Model, sites: Sites) -> Array:
        """The height of the detection curve at each site: its λ0, or g0 under a probability
        function.

        This includes covariates and known factors, but not usage.
        """
        covariates, coefficients = self.on_detection, model.detection_coefficients
        logs = covariates.log_effect(sites.raw_covariates, coefficients)
        if len(covariates):
            logs = logs - covariates.log_mean_effect(coefficients)
            covariates.require_moderate(logs)
        base = np.full(len(sites), float(model.lambda0))
        if sites.lambda0 is not None:
            base = floats(sites.lambda0)
            top = 1.0 if model.function.is_probability else np.inf
            if not np.all((base >= 0) & (base < top)):
                message = tr("Every site needs a value of 0 or more, and below 1 if it is g0.")
                raise InputError("LAMBDA0_FIELD", message)
        peak = peak_hazard(model.function, base) * sites.factors * np.exp(logs)
        # The floor keeps logarithms finite at a site that detects nothing.
        return height_of(model.function, np.maximum(peak, 1e-100))


def class_parts(model: Model, sites: Sites) -> list[tuple[Model, Sites]]:
    """A model and sites for each class of animal, as if it were a population by itself.

    The class's λ0 goes into the sites' factors, since sites may have a λ0 of their own.
    """
    return [
        (
            replace(part, lambda0=model.lambda0),
            replace(sites, factor=sites.factors * animal_class.lambda0_ratio),
        )
        for part, animal_class in zip(model.by_class, model.classes)
    ] or [(model, sites)]
