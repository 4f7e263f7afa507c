"""The spatial term of the total error, kept up to date as detectors come and go.

Detected animals are summed into bins as P, a column for each density term z, and `field` keeps CP.
A site changes a few bins by δ, and so PᵀCP by 2δᵀCP + δᵀCδ. Only a swap that is made updates CP.

After the precision bound's, a group's totals hold M = ΣNp zzᵀ, Q = PᵀCP and b = PᵀCa; and then the
last δ, as its length, its bins and its values.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array, floats, integers
from ..model.landscape import Landscape
from ..model.parameters import Model
from ..model.patchiness import REACH, Bins, covariance, patch_size
from ..runtime.jit import helper
from ..runtime.vector import span
from .state import Patches, Scratch

_BINS_ACROSS_PATCH = 4.5


def build_patches(landscape: Landscape, models: Sequence[Model], at: int, terms: int) -> Patches:
    """The tables of the spatial term, for each model and so many density `terms`.

    `at` is where its totals begin. Bins are numbered with a margin all round.
    """
    sizes = [patch_size(landscape, model) for model in models]
    width = max(min(sizes) / _BINS_ACROSS_PATCH, 1.4 * landscape.ground_sigma(models))
    bins = Bins.no_wider_than(landscape, width)
    is_patchy = any(model.patchiness for model in models)
    reach = min(math.ceil(REACH * max(sizes) / bins.step), max(bins.shape)) * is_patchy
    apart = np.arange(-reach, reach + 1)
    kernels, pulls, constants = [], [], []
    for model, size in zip(models, sizes):
        animals = landscape.pieces.summed(
            landscape.piece_animals(model) * landscape.piece_in_region
        )
        region = bins.summed(animals / animals.sum())
        pull = bins.spread(region, model.patchiness, size)
        kernels.append(covariance(model.patchiness, size, bins.step, apart, apart))
        pulls.append(np.pad(pull, reach).ravel())
        constants.append((region * pull).sum())
    columns = bins.shape[1] + 2 * reach
    cell_bin = integers((bins.row + reach) * columns + bins.column + reach)
    return Patches(
        at, terms * is_patchy, columns, cell_bin, *map(floats, (kernels, pulls, constants))
    )


def totals_needed(terms: int, most_bins: int) -> int:
    """How many totals the spatial term needs, if one site can change up to `most_bins` bins."""
    return 2 * terms**2 + terms + 1 + (1 + terms) * most_bins if terms else 0


@helper
def _change(patches: Patches, totals: Array) -> tuple[int, int]:
    """Where δ's length is, and how many bins it has room for."""
    at = patches.at + (2 * patches.terms + 1) * patches.terms
    return at, (len(totals) - at - 1) // (1 + patches.terms)


@helper
def add_block(
    patches: Patches,
    covariates: Array,
    group: int,
    scratch: Scratch,
    count: int,
    seen: Array,
    totals: Array,
) -> None:
    """Adds a block of `count` cells to the totals, and records it as the last δ.

    `seen` is the change in the animals detected in each of those cells.
    """
    terms, slot = patches.terms, scratch.slot
    at, room = _change(patches, totals)
    bins, values = totals[at + 1 :], totals[at + 1 + room :]
    length = 0
    for j in range(count):
        cell = scratch.cell[j]
        bin_index = patches.cell_bin[cell]
        if slot[bin_index] == 0:
            bins[length] = bin_index
            for k in range(terms):
                values[k * room + length] = 0.0
            length += 1
            slot[bin_index] = length
        for k in range(terms):
            amount = seen[j] * covariates[k - 1, cell] if k else seen[j]
            values[k * room + slot[bin_index] - 1] += amount
            totals[patches.at + k * terms] += amount
            for other in range(1, k + 1):
                totals[patches.at + k * terms + other] += amount * covariates[other - 1, cell]
    totals[at] = length

    kernel, places, spread = patches.kernel[group], scratch.places, scratch.spread
    reach = len(kernel) // 2
    for i in range(length):
        bin_index = int(bins[i])
        slot[bin_index] = 0
        places[0, i], places[1, i] = bin_index // patches.columns, bin_index % patches.columns
    for i in range(length):
        bin_index = int(bins[i])
        # Half of Cδ, since the other half comes from Q's symmetry.
        for k in range(terms):
            spread[k] = (
                scratch.field[group, k, bin_index]
                + 0.5 * kernel[reach, reach] * values[k * room + i]
            )
        for j in range(i):
            row, column = abs(places[0, i] - places[0, j]), abs(places[1, i] - places[1, j])
            if max(row, column) <= reach:
                for k in range(terms):
                    spread[k] += kernel[reach + row, reach + column] * values[k * room + j]
        for k in range(terms):
            totals[patches.at + 2 * terms**2 + k] += (
                values[k * room + i] * patches.pull[group, bin_index]
            )
            for other in range(terms):
                totals[patches.at + (terms + k) * terms + other] += (
                    2.0 * values[k * room + i] * spread[other]
                )


@helper
def commit(patches: Patches, field: Array, totals: Array, sign: float) -> None:
    """Adds each group's last δ to its field, or takes it back."""
    for group in range(len(field) if patches.terms else 0):
        group_totals, kernel = totals[group], patches.kernel[group]
        at, room = _change(patches, group_totals)
        side = len(kernel)
        for i in range(int(group_totals[at])):
            corner = int(group_totals[at + 1 + i]) - side // 2 * (patches.columns + 1)
            for k in range(patches.terms):
                amount = sign * group_totals[at + 1 + (1 + k) * room + i]
                for row in range(side):
                    source, target = kernel[row], field[group, k, corner + row * patches.columns :]
                    for column in span(side):
                        target[column] += amount * source[column]


@helper
def spatial_variance(patches: Patches, group: int, totals: Array, matrix: Array) -> float:
    """The spatial term wᵀQw − 2wᵀb + aᵀCa, where Mw is the region's mean of z: 1 and then zeros."""
    terms, moments = patches.terms, totals[patches.at :]
    ridge, weights = 1e-9 * abs(moments[0]) + 1e-12, matrix[terms]
    for i in range(terms):
        for j in range(i + 1):
            matrix[i, j] = moments[i * terms + j]
    for pivot in range(terms - 1, 0, -1):
        matrix[pivot, pivot] = max(matrix[pivot, pivot], 0.0) + ridge
        for i in range(pivot):
            for j in range(i + 1):
                matrix[i, j] -= matrix[pivot, i] * matrix[pivot, j] / matrix[pivot, pivot]
    result = patches.constant[group]
    for i in range(terms):
        weights[i] = 0.0 if i else 1.0 / (max(matrix[0, 0], 0.0) + ridge)
        for j in range(i):
            weights[i] -= matrix[i, j] * weights[j] / matrix[i, i]
    for i in range(terms):
        result -= 2.0 * weights[i] * moments[2 * terms**2 + i]
        for j in range(terms):
            result += weights[i] * weights[j] * moments[(terms + i) * terms + j]
    return max(result, 0.0)
