"""Tells a # that begins a comment, as in secr's files, from one that is part of a name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from .delimited import WHITE_SPACE, Row
from .sheet import Sheet

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|##+)")
_REMARK = re.compile(r"\s#(\s|[^\W\d]{2})")
_NAMING_ROLES = ("animal", "station", "camera", "deployment")


def is_comment(cells: list[str], separator: str) -> bool:
    """Returns whether a row is plainly a comment. In a CSV file, #12 may begin a row of data."""
    is_marked = bool(cells) and cells[0].lstrip().startswith("#")
    return is_marked and (separator == WHITE_SPACE or sum(map(bool, cells)) == 1)


def without_remarks(rows: Iterable[Row], width: int) -> Iterator[Row]:
    """Yields the rows of a file in secr's style without any comment after their `width` cells."""
    for line, cells in rows:
        for place in range(width - 1, len(cells)):
            cell = f" {cells[place]}" if place >= width else cells[place]
            if place >= width and cell.startswith(" #") and not _SPREADSHEET_ERROR.match(cell, 1):
                del cells[place:]
                break
            if remark := _REMARK.search(cell):
                cells[place:] = [cell[: remark.start()]]
                break
        yield line, cells


def without_commented_rows(sheet: Sheet, marked: dict[int, str], is_secr: bool) -> Sheet:
    """Returns the table without the rows that a # puts out of use, and records their lines.

    `marked` has the first cell of each row that begins with #, by line. `is_secr` says that the
    header is a comment too.
    """
    roles = [role for role in sheet.guesses if 0 in sheet.places(role)]
    may_be_number_sign = not is_secr and (not roles or any(role in _NAMING_ROLES for role in roles))
    if len(marked) >= len(sheet) or (may_be_number_sign and 2 * len(marked) > len(sheet)):
        return sheet
    lines = {
        line
        for line, cell in marked.items()
        if not _SPREADSHEET_ERROR.fullmatch(cell)
        and not (may_be_number_sign and re.match(r"# ?\d", cell))
    }
    kept = sheet.where(line not in lines for line in sheet.lines) if lines else sheet
    return replace(kept, commented_lines=sorted(lines))
