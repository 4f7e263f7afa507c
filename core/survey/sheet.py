"""A table with its cells tidied, and the roles that its columns may have."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable, Sequence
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


def tidy(cell: str) -> str:
    """Empty for the usual ways of writing that a value is missing."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = as_typed(" ".join(cell.split()))
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    return "" if cell.casefold() in _MISSING else cell


def all_tidy(cells: Sequence[str]) -> Sequence[str]:
    """Most columns need nothing, which is far quicker to see in one piece."""
    text = f"|{'|'.join(cells)}|".lower()
    is_tidy = text.isascii() and text.isprintable() and not any(sign in text for sign in _UNTIDY)
    return cells if is_tidy else each(tidy, cells)


def each(function: Callable[[str], Value], cells: Sequence[str]) -> list[Value]:
    """`function` of every cell, worked out once for each distinct one."""
    known = {cell: function(cell) for cell in dict.fromkeys(cells)}
    return [known[cell] for cell in cells]


@dataclass(frozen=True, eq=False)
class Sheet:
    """A row is an index into the columns, and a place is the index of a column."""

    parameter: str
    file: str
    header: list[str]
    columns: list[list[str]]
    """One that nothing will read may be left without cells."""
    lines: list[int]
    guesses: dict[str, list[int]]
    """For each role, the places whose names suggest it, likeliest first."""
    named: dict[str, int]
    """The places that the user gave."""
    separator: str = ""
    total_line: int = 0
    """Where a last row of totals was passed over."""
    dated: Sequence[int] = ()
    """The places whose first cells are dates."""
    served: dict[str, str] = field(default_factory=dict)
    """The heading that was read for each role. Parts of one table share it."""

    def __len__(self) -> int:
        return len(self.lines)

    def places(self, role: str) -> list[int]:
        return [self.named[role]] if role in self.named else self.guesses.get(role, [])

    def place(self, role: str) -> int | None:
        """The first such column that is not empty."""
        return next((at for at in self.places(role) if any(self.columns[at])), None)

    def has(self, *roles: str) -> bool:
        return all(self.place(role) is not None for role in roles)

    def at(self, place: int | None, role: str = "") -> list[str]:
        """With `role`, the column is recorded as serving for it."""
        if place is not None and role:
            self.served[role] = self.heading(place)
        return (place is not None and self.columns[place]) or [""] * len(self)

    def column(self, role: str) -> list[str]:
        return self.at(self.place(role), role)

    def heading(self, place: int) -> str:
        return self.header[place] or tr("column {0}").format(place + 1)

    def where(self, kept: Iterable[bool]) -> Sheet:
        kept = list(kept)
        if all(kept):
            return self
        columns = [list(itertools.compress(own, kept)) for own in self.columns]
        return replace(self, columns=columns, lines=list(itertools.compress(self.lines, kept)))

    def with_column(self, role: str, heading: str, cells: list[str]) -> Sheet:
        guesses = {**self.guesses, role: [*self.guesses.get(role, []), len(self.header)]}
        return replace(
            self, header=[*self.header, heading], columns=[*self.columns, cells], guesses=guesses
        )

    def error(self, cause: str, parameter: str = "") -> InputError:
        return InputError(parameter or self.parameter, f"{self.file}: {cause}")

    def lacking(self, what: str, setting: str = "") -> InputError:
        fix = tr("Name it in {0}.").format(setting) if setting else tr("Add one.")
        shown = listed([name for name in self.header if name], MOST_LISTED)
        return self.error(
            tr("No column with {0} was found among: {1}.").format(what, shown) + f" {fix}"
        )

    def undecided(self, what: str, first: int, second: int, setting: str) -> InputError:
        message = tr("{0} could be “{1}” or “{2}”, which disagree. Name the right one.")
        return self.error(message.format(what, self.heading(first), self.heading(second)), setting)

    def wrong(self, row: int, place: int, cause: str) -> InputError:
        station, cell = self.at(self.place("station"))[row], self.at(place)[row]
        where = tr("Row {0}").format(self.lines[row])
        where += tr(" (station {0})").format(station) if station else ""
        message = (
            tr("{0} has “{1}” under “{2}”. {3}") if cell else tr("{0} has nothing under “{2}”. {3}")
        )
        return self.error(message.format(where, cell, self.heading(place), cause))


def plain_name(name: str) -> str:
    """Without the .0 that some programs add to a whole number."""
    return re.sub(r"^(\d+)\.0$", r"\1", name)


def loose(name: str) -> str:
    """What an id is matched by: spreadsheets change its case, and turn 007 into 7 or 7.0."""
    number = re.fullmatch(r"0*(\d+?)(?:[.,]0{1,2})?", name)
    return number[1] if number else name.casefold()


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether these look like the row numbers that R writes, of which some may be missing."""
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return False
    numbers = list(map(int, cells))
    return len(set(numbers)) == len(numbers) and 0 <= min(numbers) <= max(numbers) <= 3 * len(
        numbers
    )
