"""A table with its header found and its cells tidied."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable

from ..errors import InputError
from ..spreadsheets import as_typed
from ..text import tr
from .delimited import WHITE_SPACE, Row
from .vocabulary import Vocabulary, squashed

_MISSING = {"na", "n/a", "#n/a", "nan", "null", "-", "–", "—", "."}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060"))
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?")
_ROWS_SEARCHED = 60

Recogniser = Callable[[list[str]], Sequence[str]]
"""From the first row of a file without a header, the names of its columns; or none."""


def tidy(cell: str) -> str:
    """Empty for the usual ways of writing that a value is missing."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = as_typed(" ".join(cell.split()))
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    return "" if cell.casefold() in _MISSING else cell


@dataclass(frozen=True, eq=False)
class Sheet:
    parameter: str
    header: list[str]
    rows: list[Row]
    vocabulary: Vocabulary
    separator: str = ""
    total_line: int = 0
    """Where a last row of totals was passed over."""

    @cached_property
    def lines(self) -> list[int]:
        return [line for line, _ in self.rows]

    def places(self, role: str) -> list[int]:
        """Every column that may have this role, likeliest first."""
        names = [squashed(name) for name in self.header]
        return [names.index(name) for name in self.vocabulary.get(role, ()) if name in names]

    def has(self, *roles: str) -> bool:
        return all(any(self.column(role)) for role in roles)

    def at(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.rows]

    def column(self, role: str) -> list[str]:
        """The first such column that is not empty."""
        columns = (self.at(place) for place in self.places(role))
        return next(filter(any, columns), [""] * len(self.rows))

    def where(self, kept: Iterable[bool]) -> Sheet:
        return replace(self, rows=[row for row, keep in zip(self.rows, kept) if keep])

    def lacking(self, what: str, setting: str = "") -> InputError:
        message = tr("No column with {0} was found among: {1}.")
        fix = tr("Name it in {0}.").format(setting) if setting else tr("Add one.")
        shown = ", ".join(name for name in self.header[:30] if name)
        return InputError(self.parameter, f"{message.format(what, shown)} {fix}")

    def wrong(self, line: int, value: str, cause: str) -> InputError:
        return InputError(self.parameter, tr("Row {0} has “{1}”. {2}").format(line, value, cause))


def find_sheet(
    parameter: str,
    readings: Iterable[tuple[str, list[Row]]],
    vocabulary: Vocabulary,
    recognise: Recogniser = lambda cells: (),
) -> Sheet:
    """Of the readings of a file (separators, or a workbook's sheets), the most like such a table.

    Its header is the row with the most known names. Titles above it are passed over.
    """
    options = [(mark, [row for row in rows if any(map(tidy, row[1]))]) for mark, rows in readings]
    options = [(mark, rows) for mark, rows in options if rows]
    if not options:
        raise InputError(parameter, tr("The file is empty. Choose another."))

    def score(separator: str, cells: list[str], below: list[Row]) -> tuple[int, bool, int]:
        names = {squashed(cell) for cell in cells}
        roles = sum(not names.isdisjoint(known) for known in vocabulary.values())
        widths = sorted(len(row) for _, row in below[:9]) or [len(cells)]
        # A title or comment may name a column, but is rarely as wide as the rows beneath.
        width = min(sum(map(bool, cells)) + (not cells[0]), widths[len(widths) // 2])
        roles *= width > 1
        return roles, roles > 1 and separator != WHITE_SPACE, width

    ranked = [
        (score(separator, cells, rows[at + 1 : at + 10]), -order, -at)
        for order, (separator, rows) in enumerate(options)
        for at, (_, cells) in enumerate(rows[:_ROWS_SEARCHED])
    ]
    (roles, _, _), order, at = max(ranked)
    if roles < 2:
        for separator, rows in options:
            body = [row for row in rows if not _is_comment(row[1], WHITE_SPACE)]
            header = list(recognise([tidy(cell) for cell in body[0][1]])) if body else []
            if header:
                return _sheet(parameter, header, body, vocabulary, separator)
    separator, rows = options[-order]
    header = [tidy(cell) for cell in rows[-at][1]]
    if header[0].startswith("#") and (header[0] != "#" or separator == WHITE_SPACE):
        header = [name for name in [header[0].lstrip("# ")] if name] + header[1:]
    return _sheet(parameter, header, rows[1 - at :], vocabulary, separator)


def _is_comment(cells: list[str], separator: str) -> bool:
    """In a CSV file, #12 may well be an animal."""
    alone = separator == WHITE_SPACE or sum(map(bool, cells)) == 1
    return alone and cells[0].lstrip().startswith("#")


def _sheet(
    parameter: str, header: list[str], rows: list[Row], vocabulary: Vocabulary, separator: str
) -> Sheet:
    body = []
    for line, cells in rows:
        if any(cell.count("\n") > 1 and cell.count(separator) > len(header) for cell in cells):
            message = tr("Row {0} opens a quotation mark that swallows the rows below. Remove it.")
            raise InputError(parameter, message.format(line))
        tidied = [tidy(cell) for cell in cells]
        if tidied != header and not _is_comment(cells, separator):
            body.append((line, tidied))
    is_total = body and _TOTAL.fullmatch(next(filter(None, body[-1][1])).casefold())
    total_line = body.pop()[0] if is_total else 0
    if not body:
        raise InputError(parameter, tr("It has a header but no rows. Choose another file."))
    # R writes row names without a name of their own above them.
    if all(len(c) == len(header) + 1 and c[0] == str(i) for i, (_, c) in enumerate(body, 1)):
        header = ["", *header] if all(cells[-1] for _, cells in body) and len(body) > 1 else header
    width = max(len(header), *(len(cells) for _, cells in body))
    body = [(line, cells + [""] * (width - len(cells))) for line, cells in body]
    return Sheet(
        parameter, header + [""] * (width - len(header)), body, vocabulary, separator, total_line
    )


def plain_name(name: str) -> str:
    """Without the .0 that some programs add to a whole number."""
    return re.sub(r"^(\d+)\.0$", r"\1", name)


def loose(name: str) -> str:
    """What an id is matched by: spreadsheets change its case, and turn 007 into 7 or 7.0."""
    number = re.fullmatch(r"0*(\d+?)(?:[.,]0{1,2})?", name)
    return number[1] if number else name.casefold()
