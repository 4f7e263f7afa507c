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


def stations_file(
    sites: Sequence[SiteOutcome], places: Mapping[str, Array], usage: Array, aliases: Sequence[str]
) -> str:
    """Returns a CSV file for an import, with a row for each period in which a site works.

    `places` are its columns of coordinates, and `aliases` what the team calls each site. Without
    dates it gives `usage`, unless all work throughout.
    """
    extras = [site.record.covariates if site.record else {} for site in sites]
    headings = list(dict.fromkeys(heading for cells in extras for heading in cells))
    is_dated = all(len(site.periods) for site in sites)
    when = ["start", "end"] if is_dated else ["usage"] * bool(np.any(usage != 1))
    rows: list[list[object]] = [["station", "id", *places, *when, *headings]]
    for index, site in enumerate(sites):
        times = [[" ".join(f"{value:.6g}" for value in usage[index])] * len(when)]
        if is_dated:
            # An end without a time counts in full.
            times = [
                [iso(start, bool(start % 1)), iso(end - (not end % 1), bool(end % 1))]
                for start, end in site.periods.tolist()
            ]
        where = [round(float(column[index]), 7) for column in places.values()]
        more = [extras[index].get(heading, "") for heading in headings]
        rows += [[aliases[index], site.name, *where, *cells, *more] for cells in times]
    return csv_text(rows)
