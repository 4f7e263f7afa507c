"""A table with its cells tidied, and the roles that its columns may have."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Callable, TypeVar

from ..errors import InputError
from ..spreadsheets import as_typed
from ..text import listed, tr

Value = TypeVar("Value")

MOST_LISTED = 60
_MISSING = {"na", "n/a", "#n/a", "nan", "null", "-", "–", "—", "."}
_UNTIDY = ("  ", "| ", " |", "|'", "|=", *(f"|{word}|" for word in _MISSING))
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060"))


class MissingColumnError(InputError):
    """A table lacks a column that is needed."""


def tidy(cell: str) -> str:
    """Returns a cell without stray spaces, invisible characters and spreadsheet escapes.

    The usual ways of writing that a value is missing, such as NA, give an empty string.
    """
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = as_typed(" ".join(cell.split()))
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    return "" if cell.casefold() in _MISSING else cell


def all_tidy(cells: Sequence[str]) -> Sequence[str]:
    """Returns the cells tidied.

    Most columns need nothing, which one look at their joined text shows far more quickly.
    """
    text = f"|{'|'.join(cells)}|".lower()
    is_tidy = text.isascii() and text.isprintable() and not any(sign in text for sign in _UNTIDY)
    return cells if is_tidy else each(tidy, cells)


def each(function: Callable[[str], Value], cells: Sequence[str]) -> list[Value]:
    """Returns `function` of every cell, calling it only once for each distinct cell."""
    known = {cell: function(cell) for cell in dict.fromkeys(cells)}
    return [known[cell] for cell in cells]


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table of text cells, stored by column, with the roles that its columns may have.

    A *role* is what a column is for, such as "animal" or "x". A *place* is the index of a column,
    and a *row* is an index into the columns.
    """

    parameter: str
    """The name of the input that gave the file, for error messages."""
    file: str
    header: list[str]
    columns: list[list[str]]
    """The cells of each column. A column that nothing will read may be left without cells."""
    lines: list[int]
    """The line of the file on which each row starts."""
    guesses: dict[str, list[int]]
    """For each role, the places whose names suggest it, likeliest first."""
    named: dict[str, int]
    """For each role whose column the user named, its place."""
    separator: str = ""
    total_line: int = 0
    """The line of a last row of totals that was passed over, or 0."""
    dated: Sequence[int] = ()
    """The places whose first cells are dates."""
    served: dict[str, str] = field(default_factory=dict)
    """The heading that was read for each role. Parts of one table share it."""
    commented_lines: Sequence[int] = ()
    """The lines of rows that were passed over because they begin with #."""
    number_sign_lines: Sequence[int] = ()
    """The lines of rows that begin with # and were kept, where other rows do not."""
    given: dict[int, str] = field(default_factory=dict)
    """The role of each place that has it for certain, whatever its heading."""
    read_as: dict[int, str] = field(default_factory=dict)
    """The role for which each place was first read. Parts of one table share it."""
    top: Sequence[list[str]] = ()
    """The file's first rows, with all their cells."""
    is_cut: bool = False
    """Whether only the start of the file was read."""
    sessions: Mapping[str, Sheet] = field(default_factory=dict)
    """The table of each session, if this one only stands for several files."""

    def __len__(self) -> int:
        return len(self.lines)

    def places(self, role: str) -> list[int]:
        """Returns the columns that may have this role: the one the user named, or the guesses."""
        return [self.named[role]] if role in self.named else self.guesses.get(role, [])

    def place(self, role: str) -> int | None:
        """Returns the likeliest column for this role that is not empty, or None."""
        return next((place for place in self.places(role) if any(self.columns[place])), None)

    def has(self, *roles: str) -> bool:
        """Returns whether each of these roles has a column that is not empty."""
        return all(self.place(role) is not None for role in roles)

    def at(self, place: int | None, role: str = "") -> list[str]:
        """Returns the cells of a column, or empty cells if `place` is None.

        With `role`, the column's heading is recorded in `served`.
        """
        if place is not None and role:
            self.served[role] = self.heading(place)
            self.read_as.setdefault(place, role)
        return (place is not None and self.columns[place]) or [""] * len(self)

    def column(self, role: str) -> list[str]:
        """Returns the cells for this role, which are all empty if no column has it."""
        return self.at(self.place(role), role)

    def heading(self, place: int) -> str:
        """Returns a column's heading for messages, or its number if it has none."""
        return self.header[place] or tr("column {0}").format(place + 1)

    def row_numbers(self) -> list[str]:
        """Returns "1", "2" and so on, which name the stations of a table that does not."""
        return [str(row + 1) for row in range(len(self))]

    def listing(self, rows: Iterable[int]) -> str:
        """Names these rows for a message: by station, or else by line."""
        names = self.at(self.place("station"))
        return listed([names[row] or str(self.lines[row]) for row in rows])

    def where(self, kept: Iterable[bool]) -> Sheet:
        """Returns the table with only the rows for which `kept` is true."""
        kept = list(kept)
        if all(kept):
            return self
        columns = [list(itertools.compress(column, kept)) for column in self.columns]
        return replace(self, columns=columns, lines=list(itertools.compress(self.lines, kept)))

    def take(self, rows: Iterable[int]) -> Sheet:
        """Returns a copy of the table with these rows, which may repeat."""
        rows = list(map(int, rows))
        columns = [[column[row] for row in rows] if column else [] for column in self.columns]
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])

    def with_cells(self, place: int, cells: list[str], role: str = "") -> Sheet:
        """Returns the table with other cells in a column, which is then the one for any `role`."""
        columns = [*self.columns[:place], cells, *self.columns[place + 1 :]]
        return replace(self, columns=columns, named=self.named | ({role: place} if role else {}))

    def with_column(self, role: str, heading: str, cells: list[str]) -> Sheet:
        """Returns the table with one more column, as the last guess for `role`."""
        guesses = {**self.guesses, role: [*self.guesses.get(role, []), len(self.header)]}
        return replace(
            self, header=[*self.header, heading], columns=[*self.columns, cells], guesses=guesses
        )

    def with_changes(self, place: int, cells: Mapping[int, str]) -> Sheet:
        """Returns the table with these cells, given by row, in the column `place`."""
        column = [cells.get(row, cell) for row, cell in enumerate(self.at(place))]
        return self.with_cells(place, column)

    def error(self, cause: str, parameter: str = "") -> InputError:
        """Returns an InputError that names this file.

        `parameter` is by default the file's input.
        """
        return InputError(parameter or self.parameter, f"{self.file}: {cause}")

    def lacking(self, what: str, setting: str = "") -> InputError:
        """Returns the error that no column has `what`. `setting` is where the user can name one."""
        fix = tr("Name it in {0}.").format(setting) if setting else tr("Add one.")
        shown = listed([name for name in self.header if name], MOST_LISTED)
        cause = tr("No column with {0} was found among: {1}.").format(what, shown)
        return MissingColumnError(self.parameter, f"{self.file}: {cause} {fix}")

    def undecided(self, what: str, first: int, second: int, setting: str) -> InputError:
        """Returns the error that two columns could hold `what`, so `setting` must name one."""
        message = tr("{0} could be “{1}” or “{2}”, which disagree. Name the right one.")
        return self.error(message.format(what, self.heading(first), self.heading(second)), setting)

    def wrong(self, row: int, place: int, cause: str) -> InputError:
        """Returns the error for a bad cell, which gives its line, station, text and heading."""
        station, cell = self.at(self.place("station"))[row], self.at(place)[row]
        where = tr("Row {0}").format(self.lines[row])
        where += tr(" (station {0})").format(station) if station else ""
        message = (
            tr("{0} has “{1}” under “{2}”. {3}") if cell else tr("{0} has nothing under “{2}”. {3}")
        )
        return self.error(message.format(where, cell, self.heading(place), cause))

    def all_wrong(self, rows: Iterable[int], place: int, cause: str) -> InputError:
        """As `wrong` for the first of `rows`, and names every other, so that one edit mends all."""
        (first, *others), names = rows, self.at(self.place("station"))
        shown = [tr("{0} (row {1})").format(names[row], self.lines[row]).strip() for row in others]
        more = " " + tr("The same goes for {0}.").format(listed(shown, 10 * MOST_LISTED))
        return self.wrong(first, place, cause + more * bool(others))


def plain_name(name: str) -> str:
    """Returns a name without the .0 that some programs add to a whole number."""
    return re.sub(r"^(\d+)\.0$", r"\1", name)


def loose(name: str) -> str:
    """Returns the form in which ids are matched.

    Spreadsheets change an id's case, and turn 007 into 7 or 7.0, so these differences are removed.
    """
    number = re.fullmatch(r"0*(\d+?)(?:[.,]0{1,2})?", name)
    return number[1] if number else name.casefold()


def counts_rows(cells: Sequence[str]) -> bool:
    """Returns whether the cells look like R's row numbers, of which some may be missing."""
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return False
    numbers = list(map(int, cells))
    are_distinct = len(set(numbers)) == len(numbers)
    return are_distinct and 0 <= min(numbers) <= max(numbers) <= 3 * len(numbers)
