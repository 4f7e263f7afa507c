"""Settles the order in which exported detectors are visited, and trusts none that is stale."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..field.outings import SAME_PLACE, Outing, RouteLine, base_of, outings_along, straight_outings
from ..field.route import plan_routes
from ..inputs.detectors import Detectors
from ..text import length, tr
from .host import Host

_SLACK = 0.01  # A leg may have been measured in another plane.


class Itinerary(NamedTuple):
    """The outings that visit every detector once, and their base."""

    outings: list[Outing]
    base: Array | None
    is_planned: bool
    """Whether the order is that of numbered stops, or of a round with days."""


def itinerary(
    detectors: Detectors,
    blocks: Array,
    route: Sequence[RouteLine],
    base: Array | None,
    is_edited: bool,
    needs_order: bool,
    host: Host,
) -> Itinerary:
    """Returns the order of the `route`, or else of the detectors' fields, or else a new one.

    `is_edited` says that the detectors have changed since their fields were written.
    """
    xy, start = detectors.xy, base_of(route)
    stops, teams, days = (_whole_numbers(detectors, name) for name in ("stop", "team", "day"))
    is_numbered = bool((stops >= 0).all())
    has_days = is_numbered and bool((days > 0).any())
    if base is None:
        base = start
    elif start is not None and (gap := float(np.hypot(*(base - start)))) > SAME_PLACE:
        message = tr("The route was planned from a base {0} away from BASE. Plan it again.")
        host.warn(message.format(length(gap)))
    if route:
        unreached = (days < 0) & (has_days and not is_edited)
        outings = outings_along(route, xy, detectors.given_names(), blocks, unreached)
        if outings is not None:
            visited = [stop for outing in outings if outing.is_reached for stop in outing.stops]
            if (np.diff(stops[visited]) < 0).any() or (is_edited and (stops < 0).any()):
                host.warn(tr("The stop numbers are not those of the route, whose order is used."))
            return Itinerary(outings, base, is_numbered or any(line.day for line in route))
        message = tr(
            "The route does not fit the detectors, which were moved, added or removed since it "
            "was planned. The order is new, in straight lines and without days. Plan the route "
            "again, and export its stops."
        )
        host.warn(message)
    elif is_numbered:
        order = np.lexsort((stops, blocks))
        shifts = np.column_stack([blocks, teams * has_days, days * has_days]).clip(0)
        if not is_edited and _legs_fit(detectors.take(order), stops[order], shifts[order]):
            if detectors.attributes.has("leg") and stops.max() > len(stops):
                host.warn(
                    tr("Some stops of the planned round are missing. The rest keep their order.")
                )
            if has_days and needs_order:
                host.note(tr("Each day is drawn in straight lines. Give ROUTE for its real path."))
            return Itinerary(straight_outings(xy, order, shifts, base, has_days), base, True)
        message = tr(
            "The detectors have changed since their stops were numbered. The order is new, in "
            "straight lines and without days. Plan the route again."
        )
        host.warn(message)
    elif (stops >= 0).any():
        host.warn(tr("Some points have no stop number, so the order is new. Plan the route again."))
    order = np.argsort(blocks, kind="stable")
    if needs_order:
        order = plan_routes(xy, blocks, base, progress=host.progress.silent()).order
    return Itinerary(straight_outings(xy, order, np.outer(blocks, [1, 0, 0]), base), base, False)


def _whole_numbers(detectors: Detectors, field: str) -> Array:
    """Returns a field's values, with −1 wherever there is no whole number."""
    table = detectors.attributes
    texts = table.texts(field) if table.has(field) else [""] * len(detectors)
    return np.array([int(text) if text.isdecimal() and len(text) < 10 else -1 for text in texts])


def _legs_fit(ordered: Detectors, stops: Array, shifts: Array) -> bool:
    """Whether no stop is repeated, or further from the one before than its `leg` allows."""
    steps, is_same_outing = np.diff(stops), (shifts[1:] == shifts[:-1]).all(axis=1)
    if (is_same_outing & (steps == 0)).any():
        return False
    if not ordered.attributes.has("leg"):
        return True
    texts = ordered.attributes.texts("leg")[1:]
    legs = np.array([text if text.replace(".", "", 1).isdecimal() else "inf" for text in texts])
    direct = np.hypot(*np.diff(ordered.xy, axis=0).T)
    is_too_far = direct > legs.astype(float) * (1 + _SLACK) + SAME_PLACE
    return not (is_too_far & is_same_outing & (steps == 1)).any()
