"""What is shared while one survey's files are read: the user's settings and the problems found."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..choices import Coordinates, DateOrder, DecimalMark, Flank
from ..errors import InputError
from ..text import listed, tr
from .dates import Calendar, date_order
from .sheet import Sheet

MOST_LOST = 0.1
"""The share of the detections that may be left out as unusable without raising a doubt."""


class BadRow(NamedTuple):
    """A row that was left out or is doubtful: its file's parameter, its line, why, and a cell."""

    parameter: str
    row: int
    problem: str
    value: str


class ImportRefusedError(InputError):
    """All the faults and doubts of a `Reading`, as one error."""


@dataclass
class Reading:
    """The user's settings for importing a survey, and the problems and notes gathered meanwhile.

    A *fault* must be mended. A *doubt* is probably a fault, but the user may accept it. A step
    records either and goes on where it can, so that one refusal lists them all.
    """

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
    sex_codes: str = ""
    """What the codes of the sex column mean, such as "1=F; 2=M"."""
    accept_doubts: bool | None = None
    """None if the user did not say, as scripts for earlier releases do not."""
    calendar: Calendar = field(default_factory=Calendar)
    problems: list[BadRow] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[InputError] = field(default_factory=list)
    doubts: list[InputError] = field(default_factory=list)

    def fault(self, error: InputError) -> None:
        """Records a fault, for which the import will be refused."""
        self.faults.append(error)

    def doubt(self, error: InputError) -> None:
        """Records a doubt, which is a warning if the user accepts doubts and else a refusal."""
        if self.accept_doubts:
            self.notes.append(error.message)
        else:
            self.doubts.append(error)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Records an InputError from within the block as a fault, and goes on after the block."""
        try:
            yield
        except ImportRefusedError:
            pass  # Its parts are recorded already.
        except InputError as error:
            self.fault(error)

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """As `attempt`, but then raises one InputError for all the faults and doubts so far."""
        with self.attempt():
            yield
        # Each session meets the faults of a file that they share.
        errors = list({str(error): error for error in self.faults + self.doubts}.values())
        if not errors:
            return
        lines = [errors[0].message]
        if len(errors) > 1:
            lines = [tr("There are {0} problems.").format(len(errors))] + [
                f"{number}. [{error.parameter}]: {error.message}"
                for number, error in enumerate(errors, 1)
            ]
        if self.doubts and not self.faults:
            lines.append(tr("If the files are right as they are, tick ACCEPT_DOUBTS."))
        raise ImportRefusedError(errors[0].parameter, "\n".join(lines))

    def stop_if_faulty(self) -> None:
        """Raises the refusal now if there is a fault, for where the next step cannot go on."""
        if self.faults:
            with self.refusing():
                pass

    def unheard(self) -> Reading:
        """Returns the same settings, for a trial whose problems the user is not to hear of."""
        return replace(self, problems=[], notes=[], faults=[], doubts=[])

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
