"""Reads the stations file: names, places and covariates."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, require_between
from ..geometry.crs import DEGREES
from ..geometry.spacing import typical_gap
from ..runtime import limits
from ..text import tr
from .numbers import decimal_mark, number_in, numbers_in
from .positions import METRES_PER_DEGREE, SAME_STATION_METRES, with_pairs_agreed
from .reading import Reading
from .roles import COVARIATE
from .sheet import Sheet, counts_rows, plain_name
from .spares import at_spares
from .strays import in_one_zone, query_strays
from .usage import slash_at, usage_places
from .vocabulary import METRES_IN, STATIONS, squashed, words_of

_ALSO_COVARIATES = (
    "camera",
    "effort",
    "zone",
    "bad_clock",
    "perhaps_session",
    "status",
    "notes",
    "card",
)
_LEAST_LIKELY_GAP = 4.0  # metres between stations


@dataclass(frozen=True, eq=False)
class Stations:
    """The distinct stations of one session, with the table that they were read from."""

    sheet: Sheet
    names: list[str]
    xy: Array
    in_degrees: bool
    """Whether `xy` came from columns of longitude and latitude."""
    scale: float
    """What the file's x and y were multiplied by."""
    name_place: int | None
    """The index of the column of names, or None if stations are known by their row numbers."""
    of_row: list[int]
    """The index of each row's station. A station may have several rows."""
    covariates: dict[str, list[str]]
    """For each other column, by heading, each station's cell."""


def secr_columns(cells: list[str]) -> Sequence[str]:
    """Returns the column names of secr's trap file if `cells` look like its first row.

    That file has no header, and may have no station names. For any other row the result is empty.
    """
    is_numeric = [not math.isnan(number_in(cell)) for cell in cells]
    if is_numeric == [True, True]:
        return "x", "y"
    return ("detector", "x", "y") if is_numeric[1:3] == [True, True] else ()


def later_periods(sheet: Sheet, role: str) -> list[int]:
    """Returns the further "start" or "end" columns, such as start2 or a repeated heading."""
    if role in sheet.given.values():
        return sheet.guesses[role][1:]
    names = [squashed(name) * (at not in sheet.given) for at, name in enumerate(sheet.header)]
    return [
        place
        for place, name in enumerate(names)
        if name.rstrip("0123456789") in STATIONS[role]
        and (name[-1].isdecimal() or name in names[:place])
        and place != sheet.place(role)
    ]


def _scale(sheet: Sheet, pair: Sequence[int], reading: Reading) -> float:
    """Returns the factor from the file's unit to the CRS's."""
    units = {METRES_IN.get("".join(words_of(sheet.header[place])[1:][-1:])) for place in pair} - {
        None
    }
    if len(units) > 1 and not reading.unit_metres:
        raise sheet.error(tr("x and y are in different units. Give both in one."))
    metres = reading.unit_metres or next(iter(units), None)
    return metres / (reading.crs_metres or 1.0) if metres else 1.0


def _plane_pair(sheet: Sheet, reading: Reading) -> tuple[int, int] | None:
    """Returns the x and y columns that belong together and suit the CRS, or None."""

    def rough(pair: tuple[int, int]) -> Array:
        return np.array([[number_in(cell) for cell in sheet.at(place)] for place in pair]).T

    def evidence(pair: tuple[int, int]) -> tuple[bool, bool, bool]:
        x, y = pair
        xy = np.abs(np.nan_to_num(rough(pair)))
        numbers_rows = (
            "x" not in sheet.named
            and counts_rows(sheet.at(x))
            and (x == 0 or len(sheet.places("x")) > 1)
        )
        is_degrees = bool(np.all(xy <= [360, 90]) and np.ptp(xy, axis=0).max() < 10)
        return not numbers_rows, abs(x - y) == 1, is_degrees == (reading.crs_metres == 0)

    xs, ys = ([place for place in sheet.places(role) if any(sheet.at(place))] for role in "xy")
    scores = {pair: evidence(pair) for pair in itertools.product(xs, ys)}
    if not scores:
        return None
    first = max(scores, key=scores.__getitem__)
    if scores[first][:2] == (False, False):
        return None

    def spread(pair: tuple[int, int]) -> float:
        return float(np.hypot(*np.nanstd(rough(pair), axis=0))) * _scale(sheet, pair, reading)

    for other in (
        pair for pair in scores if scores[pair] == scores[first] and not {*pair} & {*first}
    ):
        if abs(spread(other) - spread(first)) > 0.1 * spread(first):
            raise sheet.undecided("x", first[0], other[0], "X_COLUMN")
    return first


def _named_pair(sheet: Sheet) -> str:
    """Returns "plane" or "globe" if the user named only that pair of coordinates."""
    plane, globe = (bool(sheet.named.keys() & pair) for pair in ("xy", ("longitude", "latitude")))
    return "" if plane == globe else "plane" if plane else "globe"


def _placed(sheet: Sheet, reading: Reading) -> tuple[tuple[int, int], bool]:
    """Returns the columns of the coordinates, and whether they are longitude and latitude."""
    east, north = sheet.place("longitude"), sheet.place("latitude")
    is_named = _named_pair(sheet) == "plane"
    # A field sheet's x and y are in the CRS that it names, which need not be the user's.
    wants_plane = is_named or (bool(reading.crs_metres) and not sheet.has("crs"))
    wants_plane &= _named_pair(sheet) != "globe"
    pair = _plane_pair(sheet, reading) if wants_plane or east is None or north is None else None
    if pair is not None:
        return pair, False
    if east is None or north is None or is_named:
        raise sheet.lacking(tr("x and y, or longitude and latitude,"), "X_COLUMN, Y_COLUMN")
    return (east, north), True


def with_zones_agreed(sheet: Sheet, reading: Reading) -> Sheet:
    """Returns the table with its x and y in one UTM zone, if a column says that they are not."""
    has_globe = sheet.has("longitude", "latitude") and _named_pair(sheet) != "plane"
    if reading.crs_metres == 0 or (has_globe and (sheet.has("crs") or not reading.crs)):
        return sheet
    pair = _plane_pair(sheet, reading)
    return sheet if pair is None else in_one_zone(sheet, pair, reading)


def located(sheet: Sheet, reading: Reading) -> tuple[Sheet, tuple[int, int], bool]:
    """Returns the table, the columns that hold its positions, and whether those are degrees.

    If it has a second pair of coordinates, whatever that adds or corrects is in those columns.
    """
    for role in ("longitude", "latitude") if sheet.has("planned", "crs") else ():
        sheet = sheet if sheet.places(role) else sheet.with_column(role, role, sheet.at(None))
    has_both = sheet.places("longitude") and sheet.places("latitude")
    if has_both and not _named_pair(sheet):
        plane = _plane_pair(sheet, reading) if sheet.has("crs") or reading.crs_metres else None
        if plane is not None:
            is_on_sheet = sheet.has("crs")
            scale = 1.0 if is_on_sheet else _scale(sheet, plane, reading)
            sheet = with_pairs_agreed(sheet, plane, scale, is_on_sheet, reading)
    pair, in_degrees = _placed(sheet, reading)
    return at_spares(sheet, pair, in_degrees, reading), pair, in_degrees


def positions(
    sheet: Sheet, pair: Sequence[int], in_degrees: bool, reading: Reading
) -> tuple[Array, float]:
    """Returns a `pair` of columns in the CRS's unit, and what they were multiplied by."""
    scale = 1.0 if in_degrees or reading.crs_metres == 0 else _scale(sheet, pair, reading)
    cells = [cell for place in pair for cell in sheet.at(place)]
    mark = "" if in_degrees else decimal_mark(sheet, cells, reading.decimal_mark)
    return np.column_stack([numbers_in(sheet, place, mark) for place in pair]) * scale, scale


def read_stations(sheet: Sheet, reading: Reading) -> Stations:
    """Returns the stations in a table, with their coordinates and covariates.

    Rows with the same name are one station. Rows without coordinates are left out and reported to
    `reading`.
    """
    sheet, pair, in_degrees = located(sheet, reading)
    by_row = not name_places(sheet, pair)
    if not sheet.has("station") and not sheet.has("deployment"):
        _require_no_other_numbers(sheet, pair)
    if by_row:
        sheet = sheet.with_column("station", tr("the row's number"), sheet.row_numbers())
    east, north = map(sheet.at, pair, ("longitude", "latitude") if in_degrees else "xy")
    is_unplaced = [not (x or y) for x, y in zip(east, north)]
    sheet = reading.without(
        sheet, is_unplaced, tr("No coordinates, left out"), sheet.at(sheet.place("station"))
    )
    xy, scale = positions(sheet, pair, in_degrees, reading)
    is_angular = in_degrees or reading.crs_metres == 0
    place = _name_place(sheet, pair, xy * (METRES_PER_DEGREE if is_angular else 1), reading)
    labels = sheet.at(place, "station")
    index: dict[str, int] = {}
    of_row = [index.setdefault(label.casefold(), len(index)) for label in labels]
    require_between(sheet.parameter, len(index), 1, limits.DETECTORS)
    first = np.unique(of_row, return_index=True)[1]
    covariates = {
        name: [cells[row] for row in first] for name, cells in covariates_of(sheet, place)
    }
    names = [plain_name(labels[row]) for row in first]
    query_strays(sheet, names, xy[first], is_angular, reading)
    return Stations(
        sheet, names, xy[first], in_degrees, scale, None if by_row else place, of_row, covariates
    )


def _require_no_other_numbers(sheet: Sheet, pair: Sequence[int]) -> None:
    """Raises an InputError if a column ahead of the coordinates may hold the stations' numbers.

    This is checked before row numbers are taken as names.
    """
    rows = sheet.row_numbers()
    for place in (
        column
        for column in range(min(pair))
        if squashed(sheet.header[column]) not in ("", "x") and column not in sheet.given
    ):
        cells = sheet.at(place)
        if cells != rows and len(set(cells)) == len(cells) and all(map(str.isdecimal, cells)):
            raise sheet.lacking(tr("the station"), "STATION_COLUMN")


def name_places(sheet: Sheet, taken: Sequence[int] = ()) -> list[int]:
    """Returns the columns that may name stations, likeliest first.

    Failing any, R's row names serve, unless their column is among those `taken`.
    """
    places = sheet.places("station") + sheet.guesses["station"] + sheet.places("deployment")
    is_row_names = squashed(sheet.header[0]) in ("", "x", "1", "rownames")
    is_row_names &= 0 not in taken and 0 not in sheet.given
    return [place for place in dict.fromkeys(places) if any(sheet.at(place))] or [0] * is_row_names


def _name_place(sheet: Sheet, pair: Sequence[int], metres: Array, reading: Reading) -> int:
    """Returns the first column of names in which each name keeps to one position."""
    errors, places = [], name_places(sheet, pair)
    for place in places:
        labels, first = sheet.at(place), dict[str, int]()
        rows = [first.setdefault(label.casefold(), row) for row, label in enumerate(labels)]
        moved = np.hypot(*(metres - metres[rows]).T)
        if not all(labels):
            errors.append(sheet.wrong(labels.index(""), place, tr("Name the station.")))
        elif moved.max() > SAME_STATION_METRES:
            row = int(np.argmax(moved))
            cause = tr("Row {0} has that name at another place. Rename one, or choose a SESSION.")
            errors.append(sheet.wrong(row, place, cause.format(sheet.lines[rows[row]])))
        else:
            reading.report(
                sheet, np.flatnonzero(moved), tr("A station's second position, ignored"), labels
            )
            if errors and (
                "station" in sheet.named or 2 * len(set(sheet.at(places[0]))) > len(first)
            ):
                note = tr("{0} So “{1}” names the stations instead.")
                reading.notes.append(note.format(errors[0].message, sheet.heading(place)))
            return place
    raise errors[0]


def covariate_places(sheet: Sheet) -> list[int]:
    """Returns the columns that are not read for another purpose."""
    roles = (role for role in sheet.guesses if role not in _ALSO_COVARIATES)
    used = {place for role in roles for place in sheet.guesses[role]} | {*sheet.named.values()}
    slash = slash_at(sheet)
    used |= {slash, *usage_places(sheet), *later_periods(sheet, "start")}
    used |= {*later_periods(sheet, "end")}
    return [
        place
        for place, name in enumerate(sheet.header)
        if any(sheet.at(place))
        and (sheet.given.get(place) == COVARIATE or (place not in used and (name or place > slash)))
    ]


def covariates_of(sheet: Sheet, name_place: int) -> list[tuple[str, list[str]]]:
    """Returns the heading and cells of each covariate."""
    slash = slash_at(sheet) % len(sheet.header) or -1
    return [
        (sheet.header[place] or f"V{place - slash}", sheet.at(place))
        for place in covariate_places(sheet)
        if place != name_place
    ]


def checked_crs(parts: Sequence[Stations], reading: Reading) -> str:
    """Returns the CRS of the sessions' coordinates, and refuses one that they cannot be in."""
    if len({stations.in_degrees for stations in parts}) > 1:
        message = tr("Some sessions have x and y, and others degrees. Give all in the same way.")
        raise InputError(parts[0].sheet.parameter, message)
    crs, xy, in_degrees = reading.crs, parts[0].xy, reading.crs_metres == 0
    if parts[0].in_degrees and not in_degrees:
        crs, in_degrees = DEGREES, True
    fit_the_globe = [bool(np.all(np.abs(stations.xy) <= [360, 90])) for stations in parts]
    if in_degrees and not all(fit_the_globe):
        message = tr(
            "The coordinates are not longitude and latitude. Choose the CRS that they are in, and "
            "check that the two columns are not swapped."
        )
        raise InputError("CRS", message)
    spreads = (np.ptp(stations.xy, axis=0).max() for stations in parts)
    if not in_degrees and any(fit and 0 < size < 2 for fit, size in zip(fit_the_globe, spreads)):
        message = tr(
            "The coordinates look like degrees. If they are, choose EPSG:4326; if they are km, set "
            "METRES_PER_UNIT to 1000."
        )
        raise InputError("CRS", message)
    if not in_degrees and 0 < typical_gap(xy) < _LEAST_LIKELY_GAP:
        note = tr("Stations are under 4 m apart. If they are in km, set METRES_PER_UNIT to 1000.")
        reading.notes.append(note)
    if not crs:
        note = tr("No CRS was given, so the coordinates are taken as metres on a local grid.")
        reading.notes.append(note)
    return crs


def typed_covariates(parts: Sequence[Stations], reading: Reading) -> dict[str, list[Any]]:
    """Returns each covariate's values for the stations of every session in `parts`, in turn.

    A covariate is numbers (NaN where empty) if all its cells are, and otherwise text.
    """
    typed: dict[str, list[Any]] = {}
    for name in dict.fromkeys(name for session in parts for name in session.covariates):
        cells = [
            cell
            for session in parts
            for cell in session.covariates.get(name, [""] * len(session.names))
        ]
        try:
            mark = decimal_mark(parts[0].sheet, cells, reading.decimal_mark)
            values = [number_in(cell, mark) for cell in cells]
        except InputError:
            values = [math.nan] * len(cells)
        is_numeric = not any(cell and math.isnan(value) for cell, value in zip(cells, values))
        typed[name] = list(values if is_numeric else cells)
    return typed
