"""Capture histories, reduced to what the likelihood needs."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Array, floats, integers
from ..runtime.jit import arrays


@arrays
class Histories(NamedTuple):
    """Animal i's visits are start[i] to start[i + 1]. A visit is its detections at one site."""

    start: Array
    site: Array
    detections: Array
    pattern: Array
    """Of the multi-catch traps that were set at the time."""
    time_sums: Array
    """(animal, time coefficient): the time covariates, summed over its detections."""

    @property
    def animals(self) -> int:
        return len(self.start) - 1

    @classmethod
    def of(
        cls, animal: Array, site: Array, pattern: Array | None = None, times: Array | None = None
    ) -> Histories:
        """From a row for each detection. Animals come in the order of their numbers."""
        pattern = np.zeros(len(site), np.int64) if pattern is None else pattern
        sites, patterns = site.max(initial=0) + 1, pattern.max(initial=0) + 1
        key = (integers(animal) * sites + site) * patterns + pattern
        _, first, detections = np.unique(key, return_index=True, return_counts=True)
        numbers, start = np.unique(animal[first], return_index=True)
        time_sums = np.zeros((len(numbers), 0 if times is None else times.shape[1]))
        if time_sums.size:
            np.add.at(time_sums, np.searchsorted(numbers, animal), times)
        start = integers(np.append(start, len(first)))
        return cls(
            start, integers(site[first]), floats(detections), integers(pattern[first]), time_sums
        )


def movements(animal: Array, site: Array, time: Array) -> Array:
    """The animal of each detection that is at another site than the one before."""
    order = np.lexsort((time, animal))
    animal, site = animal[order], site[order]
    return animal[1:][(animal[1:] == animal[:-1]) & (site[1:] != site[:-1])]
