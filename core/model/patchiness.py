"""Density that varies in ways that nobody has mapped, and what a layout's sample of it costs.

True density is the model's times a stationary log-Gaussian field. With a the region's share of
each place and u the survey's, the estimate misses the region's mean by (u − a) times the field.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from ..arrays import Array, product
from .landscape import Landscape
from .parameters import Model

USUAL_PATCHINESS = 0.5
REACH = 1.5
"""In patch sizes: where the field's covariance has fallen to about 1e-4 of its top."""
_PATCH_SIGMAS = 10.0
_BINS_ACROSS_PATCH = 14
UNDER_REPRESENTED = 0.5
MUCH_UNSAMPLED = 0.3
_CLUSTER = 4  # detectors
_FINEST_SCALE = 8.0  # in σ


def patch_size(landscape: Landscape, model: Model) -> float:
    """The size of the patches in metres: the model's, or else 10σ."""
    return model.patch_size or _PATCH_SIGMAS * model.sigma / landscape.stretch


def sampling_scale(landscape: Landscape, model: Model, detectors: int) -> float:
    """The width of ground that a small cluster of an even layout would stand for."""
    each = landscape.region_area * _CLUSTER / detectors
    return max(math.sqrt(each), _FINEST_SCALE * model.sigma / landscape.stretch)


def covariance(patchiness: float, size: float, step: float, rows: Array, columns: Array) -> Array:
    """The field's relative covariance between squares of side `step`, as (row, column).

    `rows` and `columns` say how many squares apart they lie, and `size` is that of the patches.
    """
    squared = (2 * step / size) ** 2 * np.add.outer(rows**2, columns**2)
    at_points = np.expm1(math.log1p(patchiness**2) * np.exp(-squared))
    # A square that holds several patches averages them.
    return at_points * min(1.0, math.pi * (size / step) ** 2 / 4)


def draw_patches(landscape: Landscape, model: Model, rng: np.random.Generator) -> Array:
    """Draws the field at random, and returns its value at each cell. Its expectation is 1."""
    variance, size = math.log1p(model.patchiness**2), patch_size(landscape, model)
    return np.exp(math.sqrt(variance) * _smooth_noise(landscape, size, rng) - variance / 2)


def _smooth_noise(landscape: Landscape, size: float, rng: np.random.Generator) -> Array:
    """Standard normal, with a correlation of exp(−(2d/size)²) at distance d."""
    step = max(size / 8, landscape.cell_size)
    position = (landscape.xy - landscape.xy.min(axis=0)) / step + 3
    width, impulse = size / 4 / step, np.arange(41) == 20
    noise = rng.standard_normal(position.max(axis=0).astype(int) + 12)
    smooth = ndimage.gaussian_filter(noise, width, mode="wrap")
    spread = (ndimage.gaussian_filter1d(impulse * 1.0, width) ** 2).sum()
    return ndimage.map_coordinates(smooth, position.T, order=3, mode="nearest") / spread


@dataclass(frozen=True, eq=False)
class Bins:
    """Squares of whole cells, narrow enough for the field to be nearly level in each."""

    row: Array
    """The row of each cell's bin."""
    column: Array
    """The column of each cell's bin."""
    step: float
    """The side of a bin, in metres."""

    @classmethod
    def no_wider_than(cls, landscape: Landscape, width: float) -> Bins:
        """The widest bins of whole cells that are within `width`, or else single cells."""
        cells = max(int(width / landscape.cell_size + 1e-6), 1)
        position = (landscape.xy - landscape.xy.min(axis=0)) / landscape.cell_size
        column, row = (np.rint(position).astype(np.int64) // cells).T
        return cls(row, column, cells * landscape.cell_size)

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return int(self.row.max()) + 1, int(self.column.max()) + 1

    def summed(self, values: Array) -> Array:
        """Adds up a value for each cell into an image of the bins."""
        index = self.row * self.shape[1] + self.column
        return np.bincount(index, values, math.prod(self.shape)).reshape(self.shape)

    def spread(self, image: Array, patchiness: float, size: float) -> Array:
        """Multiplies an image of the bins by the field's covariance matrix, using the FFT."""
        reach = math.ceil(REACH * size / self.step)
        padded = [fft.next_fast_len(side + min(side, reach), True) for side in self.shape]
        apart = (np.minimum(np.arange(side), side - np.arange(side)) for side in padded)
        kernel = fft.rfft2(covariance(patchiness, size, self.step, *apart))
        return fft.irfft2(fft.rfft2(image, padded) * kernel, padded)[
            : self.shape[0], : self.shape[1]
        ]


@dataclass(frozen=True, eq=False)
class Representation:
    """How well a survey's animals stand for the region's."""

    bins: Bins
    size: float
    """Of the patches, in metres."""
    region: Array
    """Each cell's share of the animals whose density is to be estimated."""
    survey: Array
    """Each cell's share of the estimate."""

    @classmethod
    def of(
        cls, landscape: Landscape, size: float, animals: Array, design: Array, coverage: Array
    ) -> Representation:
        """The representation by a survey, for patches of this `size`.

        `animals` and the estimated density terms in `design` are by piece. `coverage` is the chance
        that an animal of each cell is detected.
        """
        wanted = animals * landscape.piece_in_region
        wanted, seen = wanted / wanted.sum(), animals * coverage[landscape.pieces.cell]
        moments = product(design.T, design * seen[:, None])
        weights = np.linalg.pinv(moments, 1e-12, True) @ product(wanted, design)
        shares = landscape.pieces.summed(np.array([wanted, seen * (design * weights).sum(axis=1)]))
        return cls(Bins.no_wider_than(landscape, size / _BINS_ACROSS_PATCH), size, *shares)

    def error(self, patchiness: float) -> float:
        """The root of the spatial term, as a share of the region's mean density."""
        if not patchiness:
            return 0.0
        gap = self.bins.summed(self.survey - self.region)
        return math.sqrt(max((gap * self.bins.spread(gap, patchiness, self.size)).sum(), 0.0))

    def variance_of_mean(self, patchiness: float, weights: Array) -> float:
        """The relative variance of the field's mean, with these weights on the cells."""
        shares = self.bins.summed(weights / max(weights.sum(), 1e-300))
        return float((shares * self.bins.spread(shares, patchiness, self.size)).sum())

    def ratio(self, landscape: Landscape, size: float) -> Array:
        """For each cell: the survey's share of the ground within `size`, over the region's."""
        bins = Bins.no_wider_than(landscape, size / _BINS_ACROSS_PATCH / 2)
        survey, region = (
            bins.spread(bins.summed(shares), 0.1, size) for shares in (self.survey, self.region)
        )
        return (survey / np.maximum(region, 1e-9 * region.max()))[bins.row, bins.column].clip(0)

    def unsampled(self, ratio: Array) -> float:
        """The share of the region's animals on under-represented ground, given the `ratio`."""
        return float(self.region[ratio < UNDER_REPRESENTED].sum())
