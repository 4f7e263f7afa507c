"""Reads effort that is given by occasion or by day: in a column for each, or packed in one."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import Array
from ..text import tr
from .dates import is_date
from .numbers import decimal_mark, number_in
from .reading import Reading
from .sheet import Sheet, counts_rows, loose
from .vocabulary import LOGICAL, SWITCHED_OFF, SWITCHED_ON, squashed

_OCCASION = re.compile(r"(?:x|v|o|k|d|occ|occasion|day|night|week|op|usage|effort)?(\d+)")
_DAY_OFFSET = re.compile(r"(.+\d)[+. ](\d{1,2}(?:\.\d+)?) ?h")
_WORDS = dict.fromkeys(SWITCHED_ON, 1.0) | dict.fromkeys(("", *SWITCHED_OFF), 0.0)
_WORDS |= {word: float(digit) for word, digit in LOGICAL.items()}
_SPREADSHEET_DIGITS = 15


def day_of(heading: str) -> tuple[str, float] | None:
    """Returns the date and starting hour that a heading gives, or None if it is no date.

    camtrapR writes such headings as 2009-04-02+12h.
    """
    if found := _DAY_OFFSET.fullmatch(heading):
        return (found[1], float(found[2])) if is_date(found[1]) else None
    return (heading, 0.0) if is_date(heading) else None


def occasion_of(heading: str) -> int | None:
    """Returns the occasion's number in a heading such as occ3 or X3, or None."""
    found = _OCCASION.fullmatch(squashed(heading))
    return int(found[1]) if found and not day_of(heading) else None


def slash_at(sheet: Sheet) -> int:
    """Returns the column of slashes that secr and oSCR put between usage and covariates.

    If there is none, it returns the number of columns.
    """
    slashes = (column for column, cells in enumerate(sheet.columns) if cells and cells[0] == "/")
    return next((column for column in slashes if set(sheet.at(column)) == {"/"}), len(sheet.header))


def usage_places(sheet: Sheet) -> list[int]:
    """Returns the columns that hold effort by day or by occasion, or an empty list."""
    if "usage" in sheet.given.values():
        return sorted(sheet.guesses["usage"])
    if "effort" in sheet.named:
        return []
    guessed = (
        column
        for role, places in sheet.guesses.items()
        if role not in ("usage", "effort")
        for column in places
    )
    known = {0, *sheet.given, *sheet.named.values(), *guessed}
    slash = slash_at(sheet)
    others = {
        column: name for column, name in enumerate(sheet.header[:slash]) if column not in known
    }
    numbers = {column: occasion_of(name) for column, name in others.items()}
    numbered = [
        column
        for column in others
        if numbers[column] is not None and not (len(sheet) > 3 and counts_rows(sheet.at(column)))
    ]
    if len(numbered) == 1 and (
        numbers[numbered[0]] != 1 or squashed(others[numbered[0]])[0] == "v"
    ):
        numbered = []  # A lone V1 or X2019 is a covariate.
    is_secr = not any(sheet.header[4 : min(slash, len(sheet.top[0]))])
    unnamed = [
        column for column, name in others.items() if is_secr and not name and any(sheet.at(column))
    ]
    dated = [column for column, name in others.items() if day_of(name)]
    headed = sheet.places("usage")[:1]
    # In secr's files, one heading may stand over a column for each occasion.
    runs_on = headed == [3] and unnamed[:1] == [4]
    in_order = sorted(numbered, key=lambda column: numbers[column] or 0)
    return dated or in_order or (headed + unnamed if runs_on else headed or unnamed)


def read_usage(sheet: Sheet, places: list[int], occasions: int, reading: Reading) -> Array:
    """Returns the effort in the columns `places`, as (row, occasion).

    The detections show that there were at least so many `occasions`. A single column may pack all
    occasions, or hold a total, which is spread evenly over them.
    """
    sheet.served["usage"] = " … ".join(dict.fromkeys(map(sheet.heading, (places[0], places[-1]))))
    for place in places:
        sheet.read_as[place] = "effort" if place in sheet.places("effort") else "usage"
    cells = [list(row) for row in zip(*map(sheet.at, places))]
    is_packed = len(places) == 1 and not day_of(sheet.header[places[0]])
    if is_packed:
        cells = _unpacked(sheet, places[0], occasions, reading)
    known = {
        cell: _WORDS.get(cell.casefold(), number_in(cell)) for row in cells for cell in set(row)
    }
    usage = np.array([[known[cell] for cell in row] for row in cells])
    for column in np.flatnonzero(~(usage >= 0).all(axis=0)):
        raise sheet.all_wrong(
            np.flatnonzero(~(usage[:, column] >= 0)),
            places[0 if is_packed else column],
            tr("Effort must be a number, 0 or more. Correct it."),
        )
    if is_packed and usage.shape[1] == 1 and occasions > 1:
        note = tr(
            "“{0}” gives each station's whole effort, which was spread evenly over {1} occasions. "
            "That is exact only for count detectors."
        )
        reading.notes.append(note.format(sheet.heading(places[0]), occasions))
        return np.repeat(usage / occasions, occasions, axis=1)
    return usage


def _is_usage_string(cells: list[str], occasions: int) -> bool:
    """Returns whether cells have a digit for each occasion, as secr's 110111, or a total, as 56."""
    width, digits = max(map(len, cells)), set("".join(cells))
    if any(re.fullmatch(r"0\d+|\d{5,}.*|.*[eE].*|\d+([.,]\d{3}){2,}", cell) for cell in cells):
        return True
    if width < occasions:
        return False
    if digits <= set("01"):
        return occasions > 1 or width > 3 or set(cells) == {"111"}
    return digits <= set("0123") and min(map(len, cells)) == width > 2 and occasions > 1


def _unpacked(sheet: Sheet, place: int, occasions: int, reading: Reading) -> list[list[str]]:
    cells = sheet.at(place)
    is_total = place in sheet.places("effort")
    if is_total and any(re.search(r"[.,'’]| \d{3}\b", cell) for cell in cells):
        mark = decimal_mark(sheet, cells, reading.decimal_mark)
        if all(number_in(cell, mark) >= 0 for cell in cells if cell):
            return [[cell and str(number_in(cell, mark))] for cell in cells]
    is_string = not is_total and _is_usage_string(cells, occasions)
    is_binary, widths = set("".join(cells)) <= set("01"), set(map(len, cells))
    if (
        widths <= {2, 3, 4}
        and len(widths) == 1
        and "".join(cells).isdecimal()
        and ((is_binary and occasions == 1) or (is_string and not is_binary))
    ):
        words = tr("a digit for each occasion") if is_string else tr("a station's whole effort")
        note = tr(
            "“{0}” was read as {1}. If that is wrong, give a column for each occasion, or head it "
            "Effort."
        )
        reading.notes.append(note.format(cells[0], words))
    if any(" " in cell for cell in cells):
        rows = [cell.split() for cell in cells]
    elif not is_string:
        return [[loose(cell)] for cell in cells]
    else:
        rows = list(map(list, cells))
        tails = "".join(cell[_SPREADSHEET_DIGITS:] for cell in cells)
        is_rounded = bool(tails) and (
            set(tails) == {"0"}
            or (
                not is_binary
                and all(set(cell[:12]) <= set("01") for cell in cells)
                and max(tails) > "3"
            )
        )
        for row in (
            row for row, cell in enumerate(cells) if is_rounded or not (cell or "0").isdecimal()
        ):
            cause = tr(
                "A spreadsheet seems to have turned the usage into a number, which loses digits. "
                "Take it from the original file, as text."
            )
            raise sheet.wrong(row, place, cause)
    most = max(map(len, rows))
    for row in (row for row, entries in enumerate(rows) if len(entries) < most):
        cause = tr(
            "Other stations have {0} occasions. Add the rest; a spreadsheet drops zeros from the "
            "start."
        )
        raise sheet.wrong(row, place, cause.format(most))
    return rows
