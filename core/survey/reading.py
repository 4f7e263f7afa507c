"""What is shared while one survey's files are read: the user's settings and the problems found."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..choices import Coordinates, DateOrder, DecimalMark, Flank
from ..text import listed, tr
from .dates import Calendar, date_order
from .sheet import Sheet


class BadRow(NamedTuple):
    """A row that was left out or is doubtful: its file's parameter, its line, why, and a cell."""

    parameter: str
    row: int
    problem: str
    value: str


@dataclass
class Reading:
    """The user's settings for importing a survey, and the problems and notes gathered meanwhile."""

    species: str = ""
    session: str = ""
    all_sessions: bool = False
    flank: Flank = Flank.BOTH
    start_date: str = ""
    merge_minutes: float = 0.0
    occasions: int = 0
    """The number of occasions, where the files give no usage. 0 means up to the last detection."""
    crs: str = ""
    """Of x and y, if the user gave it."""
    crs_metres: float | None = None
    """The metres in one unit of the CRS that the user gave, or 0 if it is in degrees."""
    unit_metres: float | None = None
    """The metres in one unit of the files' x and y, if the user gave it."""
    date_order: DateOrder = DateOrder.DETECT
    decimal_mark: DecimalMark = DecimalMark.DETECT
    coordinates: Coordinates = Coordinates.DETECT
    calendar: Calendar = field(default_factory=Calendar)
    problems: list[BadRow] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def report(
        self, sheet: Sheet, rows: Iterable[int], problem: str, values: Sequence[str] = ()
    ) -> None:
        """Records a `problem` with each of `rows`. `values` has a cell to quote for every row."""
        for row in rows:
            self.problems.append(
                BadRow(sheet.parameter, sheet.lines[row], problem, values[row] if values else "")
            )

    def without(
        self, sheet: Sheet, faulty: Sequence[bool], problem: str, values: Sequence[str] = ()
    ) -> Sheet:
        """Returns the table without the rows that `faulty` marks, and reports those."""
        self.report(sheet, np.flatnonzero(faulty), problem, values)
        return sheet.where(not fault for fault in faulty)

    def order_of(self, sheet: Sheet, cells: Iterable[str]) -> DateOrder:
        """Returns the order of day, month and year in which to read these cells of `sheet`."""
        return date_order(cells, sheet.file, self.date_order)

    def warnings(self) -> list[str]:
        """Returns a line for each kind of problem, listing its rows, and then each note once."""
        rows: dict[tuple[str, str], list[int]] = {}
        for parameter, row, problem, _ in self.problems:
            rows.setdefault((parameter, problem), []).append(row)
        summaries = [
            tr("{0}: {1}, row {2}.").format(problem, parameter, listed([*map(str, sorted(lines))]))
            for (parameter, problem), lines in rows.items()
        ]
        return summaries + list(dict.fromkeys(self.notes))
