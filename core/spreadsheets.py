"""Writes CSV in which users' text cannot be run as a formula."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

_FORMULA_STARTS = tuple("=+-@\t\r")
_NUMBER = re.compile(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?")


def as_text(cell: str) -> str:
    """Returns the cell, with a leading apostrophe if a spreadsheet would run it as a formula."""
    is_formula = cell.lstrip(" ").startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(cell)
    return "'" + cell if is_formula else cell


def as_typed(cell: str) -> str:
    """Returns the cell without any apostrophe that `as_text` added."""
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Returns the rows as CSV, with text guarded by `as_text` and NaN left empty."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in rows:
        writer.writerow(
            as_text(cell) if isinstance(cell, str) else cell if cell == cell else "" for cell in row
        )
    return buffer.getvalue()
