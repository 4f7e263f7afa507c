"""Settles where stations are, in a file that has both x and y and latitude and longitude."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..choices import Coordinates
from ..errors import InputError
from ..geometry.crs import DEGREES, metres_per_unit, transformation
from ..text import length, tr
from .numbers import decimal_mark, number_in
from .reading import Reading
from .sheet import Sheet
from .vocabulary import squashed

METRES_PER_DEGREE = 111_000.0
SAME_STATION_METRES = 30.0
_SAME_ON_OUR_SHEET = 0.5  # metres. Its two pairs were worked out from one point.
_PLANNED = re.compile(r"(\d+\.\d+)([NS]) (\d+\.\d+)([EW])")


def is_field_sheet(sheet: Sheet) -> bool:
    """Whether the table is a sheet that Export wrote, in this release or an earlier one."""
    headings = set(map(squashed, sheet.header))
    has_our_columns = {"device", "observer"} <= headings and bool({"crs", "card"} & headings)
    return bool(sheet.places("planned")) or has_our_columns


def planned_text(east: float, north: float) -> str:
    """Returns a planned position as text that no spreadsheet rounds, or nothing if it is NaN."""
    if np.isnan(east + north):
        return ""
    return f"{abs(north):.7f}{'NS'[int(north < 0)]} {abs(east):.7f}{'EW'[int(east < 0)]}"


def planned_degrees(sheet: Sheet, role: str = "planned") -> Array:
    """Returns the longitude and latitude that were planned for each row; NaN where none was."""
    degrees = np.full((len(sheet), 2), np.nan)
    for row, found in enumerate(map(_PLANNED.fullmatch, sheet.at(sheet.place(role)))):
        if found:
            signs = -1 if found[4] == "W" else 1, -1 if found[2] == "S" else 1
            degrees[row] = signs[0] * float(found[3]), signs[1] * float(found[1])
    return degrees


def epsg_code(cell: str) -> str:
    """Returns the CRS in a cell, or refuses it. GDAL would take other text for a file's name."""
    if found := re.fullmatch(r"(?:epsg)?[: ]*(\d{4,6})", cell, re.IGNORECASE):
        return f"EPSG:{found[1]}"
    message = tr("The CRS “{0}” is unknown. Give a code such as EPSG:32643.")
    raise InputError("CRS", message.format(cell[:60]))


def with_pairs_agreed(
    sheet: Sheet, plane: Sequence[int], scale: float, in_degrees: bool, reading: Reading
) -> Sheet:
    """Returns the table with each station's true position in the pair that will be read.

    That pair is longitude and latitude if `in_degrees`, and otherwise the columns `plane`, which
    `scale` turns into the CRS's unit. Where the two disagree, the one that left the planned
    position wins. Failing that the user's setting does. Without one, our own sheet is refused, and
    any other file keeps the pair that is read, with a note.
    """
    globe = [sheet.place(role) or sheet.places(role)[0] for role in ("longitude", "latitude")]
    systems = [crs or reading.crs for crs in _filled_down(sheet.at(sheet.place("crs")))]
    if not any(systems) or (reading.crs_metres == 0 and not sheet.has("crs")):
        return sheet
    mark = decimal_mark(sheet, [*sheet.at(plane[0]), *sheet.at(plane[1])], reading.decimal_mark)
    xy, degrees = _numbers(sheet, plane, mark) * scale, _numbers(sheet, globe, "")
    try:
        from_plane, from_globe, unit = _converted(xy, degrees, systems, reading.crs)
    except InputError:
        note = tr("In {0}, x and y could not be checked against latitude and longitude in “{1}”.")
        reading.notes += [note.format(sheet.file, systems[0])] * bool(np.isfinite(degrees).any())
        return sheet
    has_plane, has_globe = (~np.isnan(pair).any(axis=1) for pair in (xy, degrees))
    is_ours = is_field_sheet(sheet)
    slack = _SAME_ON_OUR_SHEET if is_ours and sheet.has("crs") else SAME_STATION_METRES
    cut = 1.0 if is_ours else np.sqrt(2)  # Others may have cut digits off, and not rounded.
    plane_slack = slack + cut * _rounding(sheet, plane) * scale * unit
    globe_slack = slack + cut * _rounding(sheet, globe) * METRES_PER_DEGREE
    gaps, planned = apart(from_plane, degrees), planned_degrees(sheet)
    differs = has_plane & has_globe & (gaps > plane_slack + globe_slack - slack)
    plane_kept = apart(from_plane, planned) <= plane_slack
    globe_kept = apart(degrees, planned) <= globe_slack
    is_open = differs & (plane_kept == globe_kept)

    def named(which: Array) -> str:
        return sheet.listing(np.flatnonzero(which))

    metres, angles = tr("x and y"), tr("latitude and longitude")
    if is_open.any() and reading.coordinates == Coordinates.DETECT and not is_ours:
        note = tr(
            "At these stations of {0}, x and y in {1} are not where latitude and longitude are, by "
            "up to {2}: {3}. The {4} were used. Check the CRS, or set COORDINATES."
        )
        about = sheet.file, systems[0], length(gaps[is_open].max()), named(is_open)
        reading.notes.append(note.format(*about, angles if in_degrees else metres))
        differs, is_open = differs & ~is_open, is_open & False
    if is_open.any() and reading.coordinates == Coordinates.DETECT:
        message = tr(
            "At these stations, x and y in {0} are not where latitude and longitude are, by up to "
            "{1}: {2}. Which are right? Choose here, or clear the wrong pair, or correct the CRS."
        )
        figures = systems[0], length(gaps[is_open].max()), named(is_open)
        raise sheet.error(message.format(*figures), "COORDINATES")
    # Of two that agree, a spreadsheet may have rounded the degrees.
    is_finer = (in_degrees and is_ours) & (globe_slack > plane_slack + 1)
    by_plane = np.where(differs, globe_kept, is_finer | (not in_degrees))
    by_plane[is_open] = reading.coordinates == Coordinates.X_AND_Y
    by_plane = has_plane & (by_plane | ~has_globe)
    by_globe = has_globe & ~by_plane
    for row in np.flatnonzero(by_plane & in_degrees & ~np.isfinite(from_plane).all(axis=1)):
        raise sheet.wrong(row, plane[1], tr("x and y there do not fit their CRS. Correct them."))
    is_lone = ~(has_globe if in_degrees else has_plane)
    for used, pair, other in ((by_plane, metres, angles), (by_globe, angles, metres)):
        for which, note in (
            (differs & ~is_open, tr("{0} were changed and {1} were not, so {0} were used: {2}.")),
            (is_open, tr("{0} disagree with {1}, and were used as you chose: {2}.")),
            (is_lone, tr("{1} are missing, so {0} were used: {2}.")),
        ):
            if np.any(which & used):
                words = note.format(pair, other, named(which & used))
                reading.notes.append(tr("At these stations of {0}, {1}").format(sheet.file, words))
    places, values, rows = (
        (globe, from_plane, by_plane) if in_degrees else (plane, from_globe / scale, by_globe)
    )
    for place, column in zip(places, values.T):
        cells = {
            row: f"{column[row]:.8f}".replace(".", mark or ".") for row in np.flatnonzero(rows)
        }
        sheet = sheet.with_changes(place, cells)
    return sheet


def _filled_down(cells: list[str]) -> list[str]:
    """A row that was added by hand is in the CRS of the others."""
    usual = next(filter(None, cells), "")
    return [cell or usual for cell in cells]


def _numbers(sheet: Sheet, pair: Sequence[int], mark: str) -> Array:
    """On our own sheet, a pair that is half filled in or unreadable may be a correction."""
    cells, is_ours = list(zip(*map(sheet.at, pair))), sheet.has("crs") and is_field_sheet(sheet)
    values = np.array([[number_in(cell, mark) for cell in row] for row in cells]).reshape(-1, 2)
    for row, axis in np.argwhere(np.isnan(values)) if is_ours else ():
        if any(cells[row]):
            cause = tr("A number is needed there. Correct it, or clear both of the pair.")
            raise sheet.wrong(row, pair[axis], cause)
    return values


def _converted(
    xy: Array, degrees: Array, systems: list[str], given: str
) -> tuple[Array, Array, Array]:
    """Returns `xy` in degrees, `degrees` in each row's CRS, and the metres in that CRS's unit."""
    from_plane, from_globe = np.full((2, len(xy), 2), np.nan)
    unit = np.ones(len(xy))
    for text in set(systems):
        is_in, crs = np.array(systems) == text, text if text == given else epsg_code(text)
        unit[is_in] = metres_per_unit(crs) or METRES_PER_DEGREE
        for moved, points, source, target in (
            (from_plane, xy, crs, DEGREES),
            (from_globe, degrees, DEGREES, crs),
        ):
            rows = is_in & np.isfinite(points).all(axis=1)
            moved[rows] = transformation(source, target, "CRS")(points[rows])
    return from_plane, from_globe, unit


def _rounding(sheet: Sheet, pair: Sequence[int]) -> Array:
    """Returns the unit of the last digit that each row's pair is written to."""
    decimals = [
        max(len(found[1]) if (found := re.search(r"[.,](\d+)°?$", cell)) else 0 for cell in cells)
        for cells in zip(*map(sheet.at, pair))
    ]
    return 10.0 ** -np.array(decimals)


def apart(first: Array, second: Array) -> Array:
    """Returns about how many metres lie between points in degrees; infinity if one is missing."""
    with np.errstate(invalid="ignore"):
        east = ((first[:, 0] - second[:, 0] + 180) % 360 - 180) * np.cos(np.radians(first[:, 1]))
        metres = METRES_PER_DEGREE * np.hypot(east, first[:, 1] - second[:, 1])
    return np.where(np.isnan(metres), np.inf, metres)
