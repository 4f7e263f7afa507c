"""What a team brings back from the field, and what became of each site."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from ..arrays import Array
from ..spreadsheets import csv_text
from ..survey.dates import iso
from ..survey.fates import Fate
from ..text import tr

NOWHERE = np.full(2, np.nan)
NO_PERIODS = np.empty((0, 2))
OPEN_END = 300_000.0
"""The end, in days since 1970, of a period whose detector is still out."""


@dataclass(frozen=True, eq=False)
class FieldRecord:
    """A row of the field sheet, or a waypoint."""

    name: str
    xy: Array
    """Metres in the study's plane; NaN if it gives no position."""
    fate: Fate
    periods: Array = field(default_factory=NO_PERIODS.copy)
    """Rows of start and end, in days since 1970."""
    words: str = ""
    """Its status and notes, as they were written."""
    covariates: Mapping[str, str] = field(default_factory=dict)
    lost_by: float | None = None
    """For a waypoint that tells of a loss, its day; OPEN_END if it has none."""


class Status(str, Enum):
    """What became of a site, as the field `status` holds it."""

    AS_PLANNED = "as planned"
    MOVED = "moved"
    LOST = "lost"
    NOT_REACHED = "not reached"
    ADDED = "added"
    TO_COME = "to come"
    NEW = "new"

    @property
    def label(self) -> str:
        """For legends and tables."""
        labels = tr("As planned"), tr("Moved"), tr("Lost"), tr("Not reached"), tr("Added")
        return (*labels, tr("Still to come"), tr("Newly placed"))[list(Status).index(self)]


@dataclass(frozen=True, eq=False)
class SiteOutcome:
    """One site, as it was planned and as it turned out."""

    name: str
    status: Status
    xy: Array
    """Where its detector stands or stood; or else where it was planned."""
    planned_xy: Array = field(default_factory=NOWHERE.copy)
    plan_row: int | None = None
    """Its index in the plan; None if it was not in it."""
    record: FieldRecord | None = None
    matched_by: str = ""
    """How its record was found, in words."""
    gives_data: bool = True
    periods: Array = field(default_factory=NO_PERIODS.copy)
    """When it works, in days since 1970; empty if it has no dates."""
    recorded: Array = field(default_factory=NO_PERIODS.copy)
    """The periods as the team gave them, in which an end may be OPEN_END."""

    @property
    def has_end(self) -> bool:
        """Whether the team gave its end, so that it need not be assumed."""
        return bool(len(self.recorded) and self.recorded[-1, 1] < OPEN_END)

    @property
    def shift(self) -> float:
        """The metres from where it was planned; NaN if it was not."""
        return math.dist(self.xy, self.planned_xy)

    @property
    def dates(self) -> tuple[str, str]:
        """Its first and last day, or nothing."""
        if not len(self.periods):
            return "", ""
        return iso(self.periods[0, 0], False), iso(math.ceil(self.periods[-1, 1]) - 1, False)


def named(sites: Sequence[SiteOutcome], status: Status) -> list[str]:
    """Returns the names of the sites that have this status."""
    return [site.name for site in sites if site.status == status]


def period_cells(periods: Array) -> list[list[str]]:
    """Returns each start and end as text. An end without a time counts in full."""
    return [
        [
            iso(start, bool(start % 1)),
            iso(end - (not end % 1), bool(end % 1)) if end < OPEN_END else "",
        ]
        for start, end in periods.tolist()
    ]


def stations_file(
    sites: Sequence[SiteOutcome],
    places: Mapping[str, Array],
    usage: Array,
    aliases: Sequence[str],
    occasion_days: float,
) -> str:
    """Returns a CSV file for an import, with a row for each period in which a site works.

    `places` are its columns of coordinates, and `aliases` what the team calls each site. It gives
    `usage` where dates cannot: if there are none and not all work throughout, or if occasions are
    not days.
    """
    is_dated = all(len(site.periods) for site in sites)
    is_by_day = occasion_days == 1
    rows: list[dict[str, object]] = []
    for index, site in enumerate(sites):
        where = {name: round(float(column[index]), 7) for name, column in places.items()}
        periods = period_cells(site.periods) if is_dated else [[]]
        for count, cells in enumerate(periods, 1):
            row: dict[str, object] = {"station": aliases[index], "id": site.name, **where}
            row |= dict(zip(("start", "end"), cells))
            if is_dated and not all(other.has_end for other in sites):
                row["end_assumed"] = "yes" * (count == len(periods) and not site.has_end)
            if not is_by_day or (not is_dated and np.any(usage != 1)):
                row["usage"] = " ".join(f"{value:.6g}" for value in usage[index] * (count == 1))
            if not is_by_day:
                row["occasion_days"] = f"{occasion_days:g}"
            extras = site.record.covariates if site.record else {}
            rows.append(row | {name: cell for name, cell in extras.items() if name not in row})
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    return csv_text([headings, *([row.get(name, "") for name in headings] for row in rows)])
