"""The sheet that the team fills in."""

from __future__ import annotations

from ..spreadsheets import csv_text
from ..survey.positions import planned_text
from .waypoints import Waypoints

_TO_FILL_IN = "start", "end", "status", "device", "card", "battery", "observer", "notes"


def field_sheet(points: Waypoints) -> str:
    """Returns the CSV sheet for the team. Filled in, it is a stations file for an import.

    Blocks come with their planned usage, which an import takes if detections go by occasion.
    The last column keeps the planned position, which tells which coordinates were corrected.
    """
    blanks = dict.fromkeys(_TO_FILL_IN, [""] * len(points.xy))
    # A field of the layer, such as its status, must not pass for what the team wrote.
    given = {
        f"{name}_before" if name.lower() in blanks else name: cells
        for name, cells in points.covariates.items()
    }
    columns = [
        *({**given, **points.block_columns, **points.shifts}).items(),
        *blanks.items(),
    ]
    if points.blocks is not None:
        columns = [column for column in columns if column[0] != "usage"]
        columns.append(("usage", [" ".join(cells) for cells in points.usage_cells()]))
    if points.spare_degrees is not None:
        columns.append(("spare_position", [planned_text(*at) for at in points.spare_degrees]))
    columns.append(("planned_position", [planned_text(*point) for point in points.degrees]))
    headings, cells = zip(*columns)
    header = ["station", "latitude", "longitude", "x", "y", "crs", *headings]
    rows = [
        [name, round(north, 7), round(east, 7), round(x, 2), round(y, 2), points.crs, *values]
        for name, (east, north), (x, y), *values in zip(
            points.names, points.degrees.tolist(), points.xy.tolist(), *cells
        )
    ]
    if points.known:
        at = header.index(_TO_FILL_IN[0])
        rows = [
            [*row[:at], *said, *row[at + len(said) :]]
            for row, periods in zip(rows, points.known)
            for said in periods
        ]
    return csv_text([header, *rows])
