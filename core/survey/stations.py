"""Reads the stations file: names, places and covariates."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, require_between
from ..runtime import limits
from ..text import tr
from .dates import is_date
from .numbers import decimal_mark, number_in, numbers_in
from .reading import Reading
from .sheet import Sheet, loose, plain_name
from .vocabulary import OUTAGE, squashed

_OCCASION = re.compile(r"(?:x|v|o|k|occ|occasion|day|night)?\d+")
_SAME_STATION_METRES = 30.0
_METRES_PER_DEGREE = 111_000.0


@dataclass(frozen=True, eq=False)
class Stations:
    sheet: Sheet
    names: list[str]
    xy: Array
    in_degrees: bool
    of_row: list[int]
    covariates: dict[str, Any]

    def _directory(self, columns: list[list[str]]) -> dict[str, int]:
        """Names that point to one station, as written and loosely. Earlier columns win."""
        known: dict[str, int] = {}
        for aliases, is_loose in itertools.product(columns, (False, True)):
            found: dict[str, set[int]] = {}
            for alias, station in zip(aliases, self.of_row):
                found.setdefault(loose(alias) if is_loose else alias, set()).add(station)
            known = {k: min(v) for k, v in found.items() if k and len(v) == 1} | known
        return known

    def named_in(self, sheet: Sheet) -> list[tuple[str, int | None]]:
        """For each row of another file, the name that it gives and the station of that name.

        The column that matches best is used, and is first sought under its own heading here.
        """
        places = sheet.places("deployment") + sheet.places("station")
        if not places and not sheet.header[0]:
            places = [0]  # R's row names.
        if not places:
            raise sheet.lacking(tr("the station"), "STATION_COLUMN")
        own = self.sheet.places("station") + self.sheet.places("deployment")
        readings = []
        for place in places:
            alike = [
                p for p in own if squashed(self.sheet.header[p]) == squashed(sheet.header[place])
            ]
            labels = [self.names[station] for station in self.of_row]
            known = self._directory([*map(self.sheet.at, alike), labels, *map(self.sheet.at, own)])
            readings.append([(n, known.get(n, known.get(loose(n)))) for n in sheet.at(place)])
        return max(readings, key=lambda rows: sum(station is not None for _, station in rows))


def secr_columns(cells: list[str]) -> Sequence[str]:
    """secr's trap file has no header."""
    is_secr = len(cells) >= 3 and not any(math.isnan(number_in(cell)) for cell in cells[1:3])
    return ("detector", "x", "y") if is_secr else ()


def slash_at(sheet: Sheet) -> int:
    """secr and oSCR put a slash between usage and covariates."""
    slashes = (at for at, cell in enumerate(sheet.rows[0][1]) if cell == "/")
    return next((at for at in slashes if set(sheet.at(at)) == {"/"}), len(sheet.header))


def _with_slash_apart(sheet: Sheet) -> Sheet:
    """secr allows "1101/forest 3", and a header that skips the usage."""
    if not all(re.search(r"(^|\s)[-\d.]*/(?!\d+/)", " ".join(cells)) for _, cells in sheet.rows):
        return sheet
    if sheet.separator != " ":
        return sheet
    rows = [
        (line, " ".join(c or "NA" for c in cells).replace("/", " / ", 1).split())
        for line, cells in sheet.rows
    ]
    width, at = max(len(cells) for _, cells in rows), rows[0][1].index("/")
    rows = [
        (line, [c * (c != "NA") for c in cells] + [""] * (width - len(cells)))
        for line, cells in rows
    ]
    before, slash, after = " ".join(sheet.header).partition("/")
    if not slash and len(before.split()) == width:
        return replace(sheet, rows=rows)
    names = (
        (after.split() if slash else before.split()[3:])[at + 1 - width :] if width > at + 1 else []
    )
    header = (before.split()[:3] + [""] * width)[: width - len(names)] + names
    return replace(sheet, header=header, rows=rows)


def usage_places(sheet: Sheet) -> list[int]:
    """The columns that hold usage: packed in one, or one for each day or occasion."""
    known = {0, *(place for role in sheet.vocabulary for place in sheet.places(role))}
    others = {
        at: name for at, name in enumerate(sheet.header[: slash_at(sheet)]) if at not in known
    }
    numbered = [at for at, name in others.items() if _OCCASION.fullmatch(squashed(name))]
    if len(numbered) == 1 and not re.fullmatch(r"[^v]*\D0*1|0*1", squashed(others[numbered[0]])):
        numbered = []  # A lone V1 or X2019 is a covariate.
    is_secr = not any(sheet.header[4 : slash_at(sheet)])
    unnamed = [at for at, name in others.items() if is_secr and not name and any(sheet.at(at))]
    dated = [at for at, name in others.items() if is_date(name)]
    return sorted({*sheet.places("usage"), *numbered, *unnamed, *dated})


def later_periods(sheet: Sheet, role: str) -> list[int]:
    """Further start or end columns, such as start2, or a second one of the same name."""
    first = sheet.places(role)
    stems = (squashed(name).rstrip("0123456789") for name in sheet.header)
    return [
        at for at, stem in enumerate(stems) if stem in sheet.vocabulary[role] and at not in first
    ]


def read_stations(sheet: Sheet, reading: Reading) -> Stations:
    sheet = reading.in_session(_with_slash_apart(sheet))
    in_degrees = sheet.has("longitude", "latitude")
    # A field sheet's x and y are in the CRS that it names, which need not be the user's.
    in_degrees &= sheet.has("crs") or not (reading.has_projection and sheet.has("x", "y"))
    if not in_degrees and not sheet.has("x", "y"):
        raise sheet.lacking(tr("x and y, or longitude and latitude,"), "X_COLUMN, Y_COLUMN")
    roles = ("longitude", "latitude") if in_degrees else ("x", "y")
    is_placed = [bool(x or y) for x, y in zip(*map(sheet.column, roles))]
    for (line, cells), placed in zip(sheet.rows, is_placed):
        if not placed:
            reading.report(sheet, line, tr("No coordinates, left out"), next(filter(None, cells)))
    sheet = sheet.where(is_placed)
    east, north = map(sheet.column, roles)
    mark = "" if in_degrees else decimal_mark(sheet, east + north, reading.decimal_mark)
    xy = np.column_stack([numbers_in(sheet, cells, mark) for cells in (east, north)])

    labels = _labels(sheet, xy * (_METRES_PER_DEGREE if in_degrees else 1), reading)
    index: dict[str, int] = {}
    of_row = [index.setdefault(label.casefold(), len(index)) for label in labels]
    require_between(sheet.parameter, len(index), 1, limits.DETECTORS)
    first = np.unique(of_row, return_index=True)[1]
    covariates = {
        name: [cells[row] for row in first] for name, cells in _covariates(sheet, reading)
    }
    return Stations(
        sheet, [plain_name(labels[row]) for row in first], xy[first], in_degrees, of_row, covariates
    )


def _labels(sheet: Sheet, metres: Array, reading: Reading) -> list[str]:
    """The first column of names that keeps each name to one place."""
    places = [p for p in sheet.places("station") + sheet.places("deployment") if any(sheet.at(p))]
    places = places or ([] if sheet.header[0] else [0])
    if not places:
        raise sheet.lacking(tr("the station"), "STATION_COLUMN")
    errors = []
    for labels in map(sheet.at, places):
        first: dict[str, int] = {}
        rows = [first.setdefault(label.casefold(), row) for row, label in enumerate(labels)]
        moved = np.hypot(*(metres - metres[rows]).T)
        if not all(labels):
            errors.append(sheet.wrong(sheet.lines[labels.index("")], "", tr("Name the station.")))
        elif moved.max() > _SAME_STATION_METRES:
            row = int(np.argmax(moved))
            cause = tr("Row {0} has that name at another place. Rename one, or choose a SESSION.")
            errors.append(
                sheet.wrong(sheet.lines[row], labels[row], cause.format(sheet.lines[rows[row]]))
            )
        else:
            for row in np.flatnonzero(moved):
                problem = tr("A station's second position, ignored")
                reading.report(sheet, sheet.lines[row], problem, labels[row])
            return labels
    raise errors[0]


def _covariates(sheet: Sheet, reading: Reading) -> list[tuple[str, list[Any]]]:
    used = {place for role in sheet.vocabulary for place in sheet.places(role)}
    used |= {
        slash_at(sheet),
        *usage_places(sheet),
        *later_periods(sheet, "start"),
        *later_periods(sheet, "end"),
    }
    found: list[tuple[str, list[Any]]] = []
    for place, name in enumerate(sheet.header):
        cells = sheet.at(place)
        if place in used or not any(cells) or OUTAGE.fullmatch(squashed(name)):
            continue
        if name or place > slash_at(sheet):
            name = name or f"V{place - slash_at(sheet)}"
            try:
                mark = decimal_mark(sheet, cells, reading.decimal_mark)
                found.append((name, numbers_in(sheet, cells, mark, math.nan).tolist()))
            except InputError:
                found.append((name, cells))
    return found
