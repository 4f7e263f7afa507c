"""When each detector works: its effort on each occasion, which secr calls usage."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, floats, integers
from ..errors import InputError
from ..text import tr

_THROUGHOUT = -1


@dataclass(frozen=True, eq=False)
class Usage:
    """Each site's effort on each occasion, which multiplies its hazard on that occasion.

    0 is off and 1 is a whole occasion; fractions and values above 1 are allowed. Make one with
    `Usage.of`. Sites that work alike share a schedule, so a million of them take little memory.
    """

    schedules: Array
    """(schedule, occasion): the distinct rows of the table."""
    row: Array
    """Each site's index into `schedules`, or −1 if it works throughout a survey of any length."""

    @classmethod
    def of(cls, table: Any) -> Usage:
        """From an array with a row for each site and a column for each occasion."""
        table = floats(table)
        if table.ndim != 2 or not table.shape[1] or not np.all(np.isfinite(table) & (table >= 0)):
            message = tr(
                "Usage needs a row for each detector and a column for each occasion, and every "
                "value must be a number, 0 or more."
            )
            raise InputError("DETECTORS", message)
        return cls(*distinct_rows(table))

    @classmethod
    def throughout(cls, sites: int, occasions: int = 1) -> Usage:
        """For so many sites that work on every occasion, however long the survey is made."""
        return cls(np.empty((0, occasions)), np.full(sites, _THROUGHOUT, np.int64))

    def __len__(self) -> int:
        return len(self.row)

    @property
    def occasions(self) -> int:
        """The number of columns."""
        return int(self.schedules.shape[1])

    @property
    def table(self) -> Array:
        """The dense array (site, occasion)."""
        return self._with_whole_occasions[self.row]

    @property
    def effort(self) -> Array:
        """Each site's total over the occasions."""
        return self._with_whole_occasions.sum(axis=1)[self.row]

    @property
    def length(self) -> int:
        """The survey's length in units of effort: 45 for one column that holds 37 and 45 days."""
        return max(round(float(self._durations.sum())), 1)

    @property
    def in_use(self) -> tuple[Array, Array]:
        """The schedules that some site follows, and each site's index into them."""
        followed, row = np.unique(self.row, return_inverse=True)
        return self._with_whole_occasions[followed], row

    @cached_property
    def _with_whole_occasions(self) -> Array:
        """The schedules, and then a row of ones, which is where an index of −1 leads."""
        return np.vstack([self.schedules, np.ones(self.occasions)])

    @cached_property
    def _durations(self) -> Array:
        """How long each column lasts: 1, or its highest usage if that is more.

        A survey by the clock begins and ends with part days, which last only that part.
        """
        highest = self.schedules.max(axis=0, initial=0.0)
        durations = np.maximum(highest, 1.0)
        for end in (0, -1) if self.occasions >= 3 else ():
            if 0 < highest[end] < 1:
                durations[end] = highest[end]
        return durations

    def take(self, which: Any) -> Usage:
        """The usage of some of the sites. They are still of the same survey, and its `length`."""
        return Usage(self.schedules, self.row[which])

    def followed_by(self, other: Usage) -> Usage:
        """These sites and then the other's, on the occasions of whichever has more."""
        scheduled = [usage.occasions for usage in (self, other) if len(usage.schedules)]
        occasions = max(scheduled, default=self.occasions)
        first, second = self.over(occasions), other.over(occasions)
        later = np.where(second.row == _THROUGHOUT, _THROUGHOUT, second.row + len(first.schedules))
        return Usage(np.vstack([first.schedules, second.schedules]), np.append(first.row, later))

    def over(self, occasions: int) -> Usage:
        """The same schedules, stretched or squeezed to a survey of so many occasions.

        Each column is one occasion, so a detector with a usage of 2 keeps it.
        """
        if occasions == self.occasions:
            return self
        return self._resampled(np.minimum(self._durations, 1), occasions)

    def in_units_of_effort(self) -> Usage:
        """The same totals on `length` occasions, for columns that hold days of effort each."""
        return self._resampled(self._durations, self.length)

    def _resampled(self, durations: Array, occasions: int) -> Usage:
        old_edges = np.append(0, np.cumsum(durations))
        new_edges = np.linspace(0, old_edges[-1], occasions + 1)
        resampled = np.empty((len(self.schedules), occasions))
        for target, schedule in zip(resampled, self.schedules):
            target[:] = np.diff(np.interp(new_edges, old_edges, np.append(0, np.cumsum(schedule))))
        # Rounding keeps equal occasions equal, so that they can be handled together.
        return Usage(np.round(resampled * occasions / max(round(old_edges[-1]), 1), 10), self.row)


def distinct_rows(table: Array) -> tuple[Array, Array]:
    """The distinct rows of a table of floats, and each row's index into them."""
    table = np.ascontiguousarray(table + 0.0)  # Adding 0 turns −0 into 0.
    as_bytes = table.view(np.dtype((np.void, table.itemsize * table.shape[1]))).ravel()
    _, first, index = np.unique(as_bytes, return_index=True, return_inverse=True)
    return table[first], integers(index)
