"""Reads the options for one station in each cell, and says what cannot be filled."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, require_positive
from ..geometry.area import Area, Surroundings
from ..geometry.cells import Cells, PolygonCells, SquareCells
from ..geometry.features import as_named_polygons
from ..inputs.detectors import Detectors, as_points
from ..search.constraints import CellRule, Requirements
from ..study.assumptions import Study
from ..study.landscapes import open_ground
from ..text import listed, tr
from .ground import check_coordinates
from .host import Host


def station_cells(
    study: Study, size: float | None, polygons: Any, candidates: Any, host: Host
) -> Cells | None:
    """Returns squares of this `size` on the study's ground, or those `polygons` that meet it.

    Without a region, the user's `candidates` stand for the ground. None if there are no cells.
    """
    if polygons is None and not size:
        return None
    if polygons is not None and size:
        message = tr("It is given together with STATION_CELLS. Use one of them.")
        raise InputError("STATION_CELL_SIZE", message)
    bare = replace(study, non_habitat=None)
    check_coordinates(bare, None, host)
    xy = as_points([] if candidates is None else candidates, "CANDIDATES", study.crs).xy
    ground: Area = Surroundings.of_sites(xy) if len(xy) and not study.region else open_ground(bare)
    if size:
        require_positive("STATION_CELL_SIZE", size)
        return SquareCells.over(ground, size)
    cells = PolygonCells(as_named_polygons(polygons, study.crs, "STATION_CELLS")).on(ground, xy)
    if not cells.names:
        message = tr("None of its polygons meets the region. Check the layer's place and its CRS.")
        raise InputError("STATION_CELLS", message)
    return cells


def sites_in_cells(
    cells: Cells, fixed: Detectors, points: Detectors, host: Host
) -> tuple[Cells, CellRule, Detectors]:
    """Returns the cells, their rule, and those of the `points` that lie in a free cell.

    The rule is for the fixed detectors followed by those points. Squares extend to every point.
    """
    parameter = "STATION_CELLS"
    if isinstance(cells, SquareCells):
        parameter, cells = "STATION_CELL_SIZE", cells.including(points.xy)
    labels = cells.label(np.vstack([fixed.xy, points.xy]))
    of_fixed, of_points = labels[: len(fixed)], labels[len(fixed) :]
    if outside := int(np.sum(of_points < 0)):
        if outside == len(points):
            message = tr("No candidate site lies in a cell. Check the layer's place and its CRS.")
            raise InputError(parameter, message)
        host.note(tr("{0:,} candidate sites lie in no cell, and are not used.").format(outside))
    is_free = ~np.isin(of_points, np.append(of_fixed, -1))
    if not is_free.any():
        message = tr(
            "Every cell with a usable site already has a FIXED detector, so 0 more fit. Use "
            "smaller or more cells."
        )
        raise InputError(parameter, message)
    rule = CellRule(parameter, cells.names, np.append(of_fixed, of_points[is_free]), cells.side)
    return cells, rule, points.take(is_free)


def fitted_to_cells(needs: Requirements, blocks: int, host: Host) -> Requirements:
    """Lowers the count to the cells that can be filled, and warns of the spare detectors."""
    cells, room = needs.cells, len(needs.open_cells)
    if cells is None or needs.count <= room or not room:
        return needs
    message = tr(
        "COUNT is {0:,}, but only {1:,} cells can take a new station, so each gets one and {2:,} "
        "detectors are spare."
    ).format(needs.count, room, needs.count - room)
    if blocks > 1:
        owned = needs.count // blocks
        message = tr(
            "Only {0:,} cells can take a new station, so {1} blocks leave {2:,} of your {3:,} "
            "detectors spare. Fewer blocks, and so longer at each site, may do better."
        ).format(room, blocks, owned - math.ceil(room / blocks), owned)
    if empty := [cells.names[cell] for cell in needs.unusable_cells]:
        message += " " + tr("These cells have no usable site: {0}.").format(listed(empty, 30))
    host.warn(message)
    return replace(needs, count=room)
