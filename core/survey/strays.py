"""Finds stations that lie far from the rest, and mends those that a column puts in another zone."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..arrays import Array
from ..errors import InputError
from ..geometry.crs import DEGREES, transformation
from ..geometry.spacing import typical_gap
from ..text import length, listed, tr
from .numbers import decimal_mark, number_in
from .positions import METRES_PER_DEGREE
from .reading import Reading
from .sheet import MOST_LISTED, Sheet
from .vocabulary import ZONE_WORDS, squashed

_FAR = 100_000.0  # metres
_FAR_IN_GAPS = 15
_FEWEST_IN_AN_ARRAY = 3
_EQUATOR_IN_THE_SOUTH = 1e7  # its northing
_ZONE = re.compile(r"(?:wgs ?84\W*)?(?:utm)?\W*(?:zon[ea]|z)?\W*(\d\d?)(?:\.0)?\W*([c-x]?)[a-z]*")
_ZONE_AS_CODE = re.compile(r"(?:epsg\W*)?32([67])(\d\d)")


def _groups(metres: Array) -> Array:
    """Returns a label for each point, shared by those that a chain of near ones joins."""
    reach = max(_FAR, _FAR_IN_GAPS * typical_gap(metres))
    # One point stands for all that are close to it, or every pair would be listed.
    _, first, cell = np.unique(
        np.floor(20 * metres / reach), return_index=True, return_inverse=True, axis=0
    )
    tree = cKDTree(metres[first])
    near = tree.sparse_distance_matrix(tree, reach, output_type="coo_matrix")
    return np.asarray(connected_components(near, directed=False)[1][cell.ravel()])


def _slips(xy: Array, in_degrees: bool, is_few: bool) -> Iterator[tuple[str, Array]]:
    """Yields each slip that could have misplaced these points, and where they would then be."""
    yield tr("x and y, or longitude and latitude, seem to be swapped."), xy[:, ::-1]
    for signs in ([-1, 1], [1, -1], [-1, -1]):
        yield tr("A minus sign seems to be missing, or one too many."), xy * signs
    zone = tr("They seem to be in another UTM zone. Add a column with each station's zone.")
    for side in () if in_degrees else (-1, 1):
        yield zone, xy + np.array([0, side * _EQUATOR_IN_THE_SOUTH])
        for northing in (xy[:, 1], _EQUATOR_IN_THE_SOUTH - xy[:, 1]):
            width = 6 * 111_320 * np.cos(np.radians(northing / METRES_PER_DEGREE))
            moved = xy + np.outer(width, [side, 0])
            if np.all(np.abs(moved[:, 0] + xy[:, 0] - 1e6) < 2 * _FAR):  # near the border
                yield zone, moved
    digit = tr("A digit seems to be dropped or added.")
    for factors in ([10, 1], [1, 10], [0.1, 1], [1, 0.1], [10, 10], [0.1, 0.1]) * is_few:
        yield digit, xy * factors


def query_strays(
    sheet: Sheet, names: Sequence[str], xy: Array, in_degrees: bool, reading: Reading
) -> None:
    """Records a doubt about stations that are far from the others, with its likely cause.

    A whole array may be far from another, unless some slip would bring the two together.
    """

    def in_metres(points: Array) -> Array:
        if not in_degrees:
            return points * (reading.crs_metres or 1.0)
        east, north = np.radians(points).T
        on_globe = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
        return np.column_stack(on_globe) * np.degrees(METRES_PER_DEGREE)

    if in_degrees and np.abs(np.median(xy, axis=0)).max() > 360:
        return  # The CRS is wrong, which is refused later.
    groups = _groups(in_metres(xy))
    (main, size), *others = Counter(groups.tolist()).most_common()
    tree = cKDTree(in_metres(xy[groups == main]))
    found: dict[str, list[int]] = {}
    for group, count in others:
        members, is_few = np.flatnonzero(groups == group), count < _FEWEST_IN_AN_ARRAY
        gaps = [
            (tree.query(in_metres(moved))[0].min(), cause)
            for cause, moved in _slips(xy[members], in_degrees, is_few)
        ]
        if min(gaps)[0] < _FAR / 2:
            found.setdefault(min(gaps)[1], []).extend(members)
        elif is_few and (count < size or count == 1):
            cause = tr(
                "Look for a dropped or mistyped digit, another zone, or a 0 for no position."
            )
            found.setdefault(cause, []).extend(members)
    for cause, strays in found.items():
        message = tr("These stations are {0} or more from the others: {1}. {2}")
        gap = length(tree.query(in_metres(xy[strays]))[0].min())
        shown = listed([names[at] for at in strays], MOST_LISTED)
        reading.doubt(sheet.error(message.format(gap, shown, cause)))


def _zone_in(cell: str) -> tuple[int, str] | None:
    """Returns the number and any letter of the UTM zone that a cell may name."""
    if found := _ZONE_AS_CODE.fullmatch(cell.casefold()):
        return int(found[2]), "n" if found[1] == "6" else "m"
    found = _ZONE.fullmatch(cell.casefold())
    return (int(found[1]), found[2]) if found and 1 <= int(found[1]) <= 60 else None


def _zone_of(crs: str) -> tuple[int, bool] | None:
    """Returns the number of a UTM CRS, in any datum, and whether it is a southern one."""
    if found := _ZONE_AS_CODE.fullmatch(crs.casefold()):
        return int(found[2]), found[1] == "7"
    east, north = transformation(crs, DEGREES, "CRS")(np.array([[5e5, 5e6]]))[0]
    is_utm = abs(east % 6 - 3) < 0.02 and abs(abs(north) - 45.15) < 0.1
    return (int((east + 180) // 6) + 1, bool(north < 0)) if is_utm else None


def in_one_zone(sheet: Sheet, pair: Sequence[int], reading: Reading) -> Sheet:
    """Returns the table with the x and y in `pair` all in one UTM zone, if a column gives several.

    A column of small numbers may be of anything, so it must be plainly of UTM zones, or else bring
    stations together that are far apart without it.
    """
    columns = {}
    for place in sheet.places("zone") or range(len(sheet.header)):
        zones = {cell: _zone_in(cell) for cell in set(sheet.at(place)) - {""}}
        if "zone" in sheet.named and None in zones.values():
            rows = [row for row, cell in enumerate(sheet.at(place)) if cell and not zones[cell]]
            raise sheet.all_wrong(rows, place, tr("A UTM zone is needed there, such as 43N."))
        if zones and None not in zones.values() and sheet.given.get(place, "zone") == "zone":
            columns[place] = [zones.get(cell) or (0, "") for cell in sheet.at(place)]
    if not columns:
        return sheet
    mark = decimal_mark(sheet, [*sheet.at(pair[0]), *sheet.at(pair[1])], reading.decimal_mark)
    xy = np.array([[number_in(cell, mark) for cell in sheet.at(place)] for place in pair]).T
    is_utm = (np.abs(xy[:, 0] - 5e5) < 4e5) & (np.abs(xy[:, 1] - 5e6) <= 5e6)
    for place, cells in columns.items() if is_utm.any() else ():
        try:
            moved = _rezoned(sheet, place, cells, xy, is_utm, reading)
        except InputError:  # There is no GDAL. The stations will be queried as strays.
            continue
        for axis, column in enumerate(pair if moved else ()):
            texts = {row: f"{to[axis]:.2f}".replace(".", mark or ".") for row, to in moved.items()}
            sheet = sheet.with_changes(column, texts)
        if moved:
            break
    return sheet


def _rezoned(
    sheet: Sheet,
    place: int,
    cells: Sequence[tuple[int, str]],
    xy: Array,
    is_utm: Array,
    reading: Reading,
) -> dict[int, Array]:
    """Returns the new position of each row that the column `place` puts in another zone."""
    numbers, letters = map(np.array, zip(*cells))
    stated = _zone_of(reading.crs) if reading.crs else None
    usual = Counter(numbers[numbers > 0].tolist()).most_common(1)[0][0]
    number, is_south = stated or (usual, "c" <= min(filter(None, letters), default="n") < "n")
    # S is the south, or a band in the north.
    says_south = is_south or "n" in letters
    south = np.where(np.isin(letters, ["", "s"]), is_south, letters < "n")
    south |= (letters == "s") & says_south
    rows = is_utm & (numbers > 0) & ((numbers != number) | (south != is_south))
    heading, is_named = sheet.heading(place), "zone" in sheet.named
    is_close = np.abs((numbers[numbers > 0] - number + 30) % 60 - 30).max() <= 2
    if not rows.any() or not (is_close or is_named) or (reading.crs and not stated):
        return {}
    is_plain = "utm" in squashed(heading) or (
        bool(ZONE_WORDS.search(squashed(heading))) and (number > 9 or all(letters))
    )
    if np.array_equal(rows, is_utm) and len({*zip(numbers, south)}) == 1 and not is_named:
        note = tr("“{0}” of {1} gives the zone {2}, which is not that of the CRS. Check the CRS.")
        reading.notes += [note.format(heading, sheet.file, sheet.at(place)[0])] * is_plain
        return {}
    moved, target = xy.copy(), f"EPSG:{32600 + 100 * is_south + number}"
    codes = 32600 + 100 * south + numbers
    for code in np.unique(codes[rows]):
        members = rows & (codes == code)
        moved[members] = transformation(f"EPSG:{code}", target, "CRS")(xy[members])
    if not np.isfinite(moved[is_utm]).all():
        return {}
    before, after = (_groups(points[is_utm]).max() for points in (xy, moved))
    spans = [np.ptp(points[is_utm], axis=0).max() for points in (xy, moved)]
    is_joined = after < before or (spans[0] > _FAR and spans[1] < spans[0] / 3)
    if not (is_named or is_joined or (is_plain and after == before > 0)):
        return {}
    sheet.at(place, "zone")
    note = tr(
        "“{0}” of {1} puts these stations in another UTM zone, so they were moved to {2}: {3}."
    )
    shown = sheet.listing(np.flatnonzero(rows))
    reading.notes.append(note.format(heading, sheet.file, tr("zone {0}").format(number), shown))
    return {row: moved[row] for row in np.flatnonzero(rows).tolist()}
