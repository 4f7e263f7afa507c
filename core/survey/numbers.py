"""Reads numbers with a decimal point or comma, and with or without thousands marks."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from ..arrays import Array
from ..choices import DecimalMark
from ..errors import InputError
from ..text import tr
from .sheet import Sheet, each

_NUMERIC = re.compile(r"[-+]?[\d.,]*\d[.,]?(?:[eE][-+]?\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def _bare(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell)
    return re.sub(r"(?<=\d)[ '’](?=\d{3})|°$", "", cell).replace("−", "-").replace("–", "-")


def _evidence(cells: Iterable[str]) -> set[str]:
    """Returns the decimal marks of those cells that can be read only one way."""
    marks = set()
    for cell in map(_bare, cells):
        found = re.findall(r"[.,]", cell)
        if found and _NUMERIC.fullmatch(cell) and not _EITHER_WAY.fullmatch(cell):
            marks.add(found[-1] if found.count(found[-1]) == 1 else ".,"[found[-1] == "."])
    return marks


def decimal_mark(sheet: Sheet, cells: list[str], setting: DecimalMark) -> str:
    """Returns the decimal mark of these cells of `sheet`: "." or ",", or "" if either will do.

    The user's `setting` wins unless it is DETECT. 1.234 is taken as a decimal, except in a file
    separated by semicolons. Cells that remain ambiguous raise an InputError.
    """
    if setting != DecimalMark.DETECT:
        return "." if setting == DecimalMark.POINT else ","
    marks = _evidence(cells)
    if len(marks) == 1:
        return marks.pop()
    for cell in map(_bare, cells):
        if _EITHER_WAY.fullmatch(cell) and ("," in cell or sheet.separator == ";" or marks):
            message = tr(
                "In {0}, “{1}” could have a decimal mark or a thousands mark. Choose which."
            )
            raise InputError("DECIMAL_MARK", message.format(sheet.file, cell))
    return ""


def number_in(cell: str, mark: str = "") -> float:
    """Returns the number in a cell, or NaN if it holds none.

    `mark` is the decimal mark, and the other is then a thousands mark. Without it, either is
    decimal.
    """
    text = _bare(cell)
    if not _NUMERIC.fullmatch(text):
        return math.nan
    if mark:
        text = re.sub(rf"[{'.,'[mark == '.']}](?=\d{{3}}(?!\d))", "", text)
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def numbers_in(sheet: Sheet, place: int, mark: str = "", empty: float | None = None) -> Array:
    """Returns the numbers in the column `place`, read with the decimal `mark`.

    A cell that is not a number raises an InputError. So does an empty one, unless `empty` gives its
    value.
    """
    cells = sheet.at(place)
    values = np.array(each(lambda cell: number_in(cell, mark), cells))
    if rows := [row for row in np.flatnonzero(np.isnan(values)) if cells[row] or empty is None]:
        cause = tr("A number is needed there. Correct or delete the row.")
        raise sheet.all_wrong(rows, place, cause)
    return values if empty is None else np.nan_to_num(values, nan=empty)
