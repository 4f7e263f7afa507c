"""Tells a # that begins a comment, as in secr's files, from one that is part of a name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from .delimited import WHITE_SPACE, Row
from .sheet import Sheet

_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|##+)")
_REMARK = re.compile(r"\s#(\s|[^\W\d]{2})")
NUMBERED = re.compile(r"# ?\d")
_NAMING_ROLES = ("animal", "station", "camera", "deployment")


def is_comment(cells: list[str], separator: str) -> bool:
    """Returns whether a row is plainly a comment. In a CSV file, #12 may begin a row of data."""
    is_marked = bool(cells) and cells[0].lstrip().startswith("#")
    return is_marked and (separator == WHITE_SPACE or sum(map(bool, cells)) == 1)


def is_like_data(cells: list[str], width: int) -> bool:
    """Returns whether a comment may be a row of a table of this `width`, and not only words."""
    filled = [cell for cell in cells if cell.strip("# ")]
    return len(filled) >= min(width, 3) and any(map(str.isdecimal, "".join(filled)))


def without_comments(rows: Iterable[Row], width: int, lines: list[int]) -> Iterator[Row]:
    """Yields the rows that do not begin with #, and adds to `lines` those that may be data."""
    for row in rows:
        if not is_comment(row[1], WHITE_SPACE):
            yield row
        elif is_like_data(row[1], width):
            lines.append(row[0])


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
    marked = {line: cell for line, cell in marked.items() if not _SPREADSHEET_ERROR.fullmatch(cell)}
    if not 0 < len(marked) < len(sheet):
        return sheet
    names = set()
    if may_be_number_sign and "animal" in roles and 2 * len(marked) > len(sheet):
        names = set(marked)
    elif may_be_number_sign:
        # Among bare numbers, in a file that secr could read, #5 is number 5 put out of use.
        others = (cell for line, cell in zip(sheet.lines, sheet.at(0)) if line not in marked)
        if not (sheet.separator in ("\t", WHITE_SPACE) and all(map(str.isdecimal, others))):
            names = {line for line, cell in marked.items() if NUMBERED.match(cell)}
    lines = marked.keys() - names
    kept = sheet.where(line not in lines for line in sheet.lines) if lines else sheet
    commented = sorted({*sheet.commented_lines, *lines})
    return replace(kept, commented_lines=commented, number_sign_lines=sorted(names))
