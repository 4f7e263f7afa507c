"""`waypoints_of`: a layout as the files for the field take it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..field.outings import RouteLine
from ..field.waypoints import Waypoints
from ..inputs.detectors import Detectors, as_detectors
from ..inputs.returnfields import known_rows
from ..study.assumptions import Study
from ..text import tr
from .evaluating import check_placement
from .host import PYTHON, Host, task
from .leeway import Leeway, leeway
from .travelling import Travel
from .usage import blocks_to_export, usage_to_export
from .visiting import itinerary


@task()
def waypoints_of(
    study: Study,
    detectors: Any,
    *,
    id_field: str = "",
    covariate_fields: Sequence[str] = (),
    with_route: bool = True,
    with_usage: bool = True,
    effort_field: str | None = None,
    ignore_effort: bool = False,
    occasions: int | None = None,
    route_lines: Sequence[RouteLine] = (),
    base: Any = None,
    is_edited: bool = False,
    leeway_under: Study | None = None,
    host: Host = PYTHON,
) -> Waypoints:
    """Returns the detectors as every file for the field takes them, checked against their rules.

    The stops of a route come in visiting order. Other detectors keep their order, and `with_route`
    plans a route through them. `id_field` names them, and `covariate_fields` go with them.
    Their usage is as in `evaluate`, but is left out if it is not for so many `occasions`.
    Blocks are fitted to those instead, and are visited one after another.

    `route_lines` are those of a stored route, and `is_edited` says that the detectors have changed
    since their stops were numbered. An order that no longer fits is replaced, with a warning.
    `leeway_under` is the study by which each gets a circle and a spare site, if it has animals.
    """
    detectors = as_detectors(detectors, "DETECTORS", study.crs)
    detectors = replace(detectors, names=detectors.unique_names(host.warn, id_field))
    check_placement(study, detectors, host)
    blocks = blocks_to_export(study, detectors, host, effort_field, ignore_effort, occasions)
    numbers = np.zeros(len(detectors), np.int64) if blocks is None else blocks.number
    base = Travel(base=base).base_in(detectors.crs, detectors.xy, host)
    outings, base, is_planned = itinerary(
        detectors, numbers, route_lines, base, is_edited, with_route, host
    )
    order = np.concatenate([outing.stops for outing in outings])
    rows = order if is_planned else np.arange(len(detectors))
    detectors, row_of = detectors.take(rows), np.argsort(rows)
    outings = [replace(outing, stops=row_of[outing.stops]) for outing in outings]
    usage = None
    if blocks is not None:
        usage = blocks.usage[rows]
    elif with_usage:
        usage = usage_to_export(study, detectors, host, effort_field, ignore_effort, occasions)
    table, xy = detectors.attributes, detectors.xy
    # Only a planned order has days, and its rows are in that order.
    shifts = {
        heading: [str(getattr(outing, name) or "") for outing in outings for _ in outing.stops]
        for name, heading in (("team", "team"), ("day", "route_day"))
    }

    def degrees(places: Array) -> Array:
        return host.degrees(places, study.crs) if study.crs else np.full(places.shape, np.nan)

    room = _leeway(leeway_under, detectors, effort_field, ignore_effort, host)
    spare_degrees = None
    if room is not None:
        spare_degrees, exists = np.full(xy.shape, np.nan), np.isfinite(room.spares).all(axis=1)
        if exists.any():
            spare_degrees[exists] = degrees(room.spares[exists])
    return Waypoints(
        leeway=room and room.radius,
        spares=room and room.spares,
        spare_degrees=spare_degrees,
        names=detectors.given_names(),
        xy=xy,
        crs=study.crs,
        degrees=degrees(xy),
        route=row_of[order],
        covariates={field: table.texts(field, "COVARIATE_FIELDS") for field in covariate_fields},
        usage=usage,
        blocks=numbers[rows] if numbers.any() else None,
        shifts={heading: cells for heading, cells in shifts.items() if any(cells)},
        known=known_rows(table),
        outings=outings,
        base=base,
        base_degrees=None if base is None else degrees(base[None])[0],
        tracks=[outing.moved(degrees) for outing in outings],
    )


def _leeway(
    study: Study | None,
    detectors: Detectors,
    effort_field: str | None,
    ignore_effort: bool,
    host: Host,
) -> Leeway | None:
    """The team must get its files even if the study is at fault, as when a raster has moved."""
    if study is None or not (study.sigma or study.alternatives):
        return None
    try:
        return leeway(
            study, detectors, effort_field=effort_field, ignore_effort=ignore_effort, host=host
        )
    except InputError as error:
        message = tr("The sites have no circles or spares, since the study cannot be used: {0}")
        host.warn(message.format(error.message))
        return None
