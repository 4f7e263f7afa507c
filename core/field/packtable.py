"""The field pack's table: where each detector should go, and room to write where it went."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..geometry.spacing import typical_gap
from ..text import length, tr
from .mapsheets import MapSheet, sheet_name
from .waypoints import Waypoints

_ROWS = 15
_NAME_LINE = 12  # characters
_FINE_GAP = 50.0  # metres between detectors, below which tenths of a metre matter


class TableColumn(NamedTuple):
    """A column, with a cell for each detector."""

    field: str
    heading: str
    width: float
    """In millimetres. Those that are left blank share out any room that remains."""
    cells: Sequence[str] = ()


def short_name(name: str) -> str:
    """Returns a name as it is printed. Its number is usually at its end, which is kept."""
    name = " ".join(name.split())
    return name if len(name) <= 2 * _NAME_LINE else f"{name[:7]}…{name[8 - 2 * _NAME_LINE :]}"


def table_pages(points: Waypoints) -> list[tuple[str, Array]]:
    """Returns the heading and the detectors of each page. Each block has pages of its own."""
    pages = []
    for block, stops in points.rounds.items():
        heading = tr("Stops {0} to {1}")
        if points.blocks is not None:
            heading = tr("Block {2}, stops {0} to {1}")
            heading = heading if block else tr("Staying put, stops {0} to {1}")
        for rows in np.array_split(np.arange(len(stops)), math.ceil(len(stops) / _ROWS)):
            pages.append((heading.format(rows[0] + 1, rows[-1] + 1, block), stops[rows]))
    return pages


def _pairs(rows: Array, decimals: int) -> list[str]:
    return ["" if np.isnan(a) else f"{a:.{decimals}f}\n{b:.{decimals}f}" for a, b in rows]


def table_columns(points: Waypoints, sheets: Sequence[MapSheet]) -> list[TableColumn]:
    """Returns the columns, less those that would be empty. A cell has one line or two."""
    stop, sheet, shift, leg = ([""] * len(points.xy) for _ in range(4))
    for stops in points.rounds.values():
        for number, index in enumerate(stops, 1):
            stop[index] = str(number)
    for number, shown in enumerate(sheets):
        for index in shown.stops:
            sheet[index] = sheet_name(number)
    for outing in points.outings:
        for index in outing.stops:
            shift[index] = outing.shift.replace(", " if outing.day else " ", "\n")
        for last, index in zip(outing.stops, outing.stops[1:] if outing.is_reached else ()):
            step = points.xy[index] - points.xy[last]
            bearing = round(math.degrees(math.atan2(*step))) % 360
            leg[index] = f"{length(math.hypot(*step))}\n{bearing:03d}°"
    names = [
        f"{name[:_NAME_LINE]}\n{name[_NAME_LINE:]}".strip()
        for name in map(short_name, points.names)
    ]
    spans = [
        str(first) if first == last else f"{first}–{last}"
        for _, first, last in zip(*points.block_columns.values())
    ]
    decimals = int((typical_gap(points.xy) or np.inf) < _FINE_GAP)
    is_located = bool(np.isfinite(points.degrees).all())
    leeway = [] if points.leeway is None else points.leeway
    spares = [] if points.spares is None else _pairs(points.spares, decimals)
    if is_located and points.spare_degrees is not None:
        spares = _pairs(points.spare_degrees[:, ::-1], 6)
    plane = tr("Easting\nNorthing") if is_located else "x\ny"
    known = [
        TableColumn("stop", tr("Stop"), 7, stop),
        TableColumn(
            "name", tr("Detector"), max(13, 1.9 * min(max(map(len, names)), _NAME_LINE)), names
        ),
        TableColumn("shift", tr("Day"), 11.5, shift),
        TableColumn("sheet", tr("Sheet"), 8.5, sheet),
        TableColumn("occasions", tr("Occasions"), 14, spans),
        TableColumn("degrees", tr("Latitude\nLongitude"), 18, _pairs(points.degrees[:, ::-1], 6)),
        TableColumn("metres", plane, 13.5 + 2 * decimals, _pairs(points.xy, decimals)),
        TableColumn("leg", tr("Direct\nfrom last"), 13, leg),
        TableColumn("leeway", tr("May\nshift"), 12, [length(m) if m >= 0 else "" for m in leeway]),
        TableColumn("spare", tr("Spare\nsite"), 18, spares),
    ]
    return [
        *(column for column in known if any(column.cells)),
        TableColumn("actual", tr("Actual\ncoordinates"), 32),
        TableColumn("date_out", tr("Date\nout"), 16),
        TableColumn("date_in", tr("Date\nin"), 16),
        TableColumn("card", tr("Card"), 12),
        TableColumn("battery", tr("Battery"), 13),
        TableColumn("notes", tr("Device,\nnotes"), 20),
    ]
