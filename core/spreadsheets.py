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
    """A leading apostrophe tells a spreadsheet that the rest is text."""
    is_formula = cell.lstrip(" ").startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(cell)
    return "'" + cell if is_formula else cell


def as_typed(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """NaN is left empty."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    for row in rows:
        writer.writerow(as_text(c) if isinstance(c, str) else c if c == c else "" for c in row)
    return buffer.getvalue()
