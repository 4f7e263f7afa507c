"""An order of visits with a parking place for each, and the moves that make it quicker.

Stops that follow each other and share a parking place make one loop on foot. Between two loops
the team walks back to the vehicle, drives, and walks out again.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array, integers
from ..runtime.jit import arrays, helper, inlined, kernel
from ..runtime.random import below, generator, stream, uniform

ANYWHERE = -1
"""In place of the first or the last stop, for a tour that has no fixed start or end."""
NEVER = 1e6
"""The hours of what cannot be done. Unlike infinity, it can be added and taken away again."""

_MOST_MOVED = 14
_TIDIED_EVERY = 25
_TOLERANCE = 0.15  # of the mean leg: by how much a worse tour may at first replace a better


@arrays
class Times(NamedTuple):
    """Estimates of the hours between *points*: the sites, and after them the parking places.

    No table has every pair of points. A walk takes its straight length at a pace, plus a detour,
    and both depend only on the hubs that are nearest to its ends.
    """

    xy: Array
    hub: Array
    pace: Array  # (hub, hub)
    detour: Array  # (hub, hub)
    parking: Array  # by site: the point that is quickest to walk to
    to_parking: Array  # by site
    other_parking: Array  # by site: one that is sooner driven to, or else the same
    work: Array  # by site
    drive: Array  # (parking place, parking place)


def no_times() -> Times:
    """Returns the times among no sites."""
    table, values, points = np.empty((0, 0)), np.empty(0), np.empty(0, np.int64)
    return Times(
        table, points, table, table, points, values, points, values, table.astype(np.float32)
    )


def parking_elsewhere(times: Times) -> Times:
    """Returns the same times, but with each site's other parking place as its first choice."""
    sites, places = np.arange(len(times.parking)), times.other_parking
    hubs = times.hub[sites], times.hub[places]
    hours = (
        np.hypot(*(times.xy[sites] - times.xy[places]).T) * times.pace[hubs] + times.detour[hubs]
    )
    hours = np.where(places == times.parking, times.to_parking, hours)
    return times._replace(parking=places, to_parking=hours, other_parking=times.parking)


@arrays
class Tour(NamedTuple):
    """The first and the last stop are its ends, which never move and need no work.

    Its first stop may come again, between trips that keep their own stops, as blocks do.
    """

    stops: Array  # (site or parking place, position)
    size: Array  # one number: how many positions are in use
    spare: Array  # like `stops`
    hours: Array  # working space, by position


def new_tour(stops: Array) -> Tour:
    """Returns a tour with these `stops`: a row of sites, and a row of their parking places."""
    count = stops.shape[1]
    return Tour(integers(stops).copy(), integers([count]), integers(stops).copy(), np.zeros(count))


@inlined
def walk_hours(times: Times, a: int, b: int) -> float:
    """The hours on foot between two points."""
    site, other = min(a, b), max(a, b)
    if site < len(times.parking) and times.parking[site] == other:
        return times.to_parking[site]
    metres = math.sqrt(
        (times.xy[a, 0] - times.xy[b, 0]) ** 2 + (times.xy[a, 1] - times.xy[b, 1]) ** 2
    )
    if metres == 0:
        return 0.0
    return (
        metres * times.pace[times.hub[a], times.hub[b]] + times.detour[times.hub[a], times.hub[b]]
    )


@inlined
def _drive_hours(times: Times, p: int, q: int) -> float:
    return times.drive[p - len(times.parking), q - len(times.parking)]


@helper
def leg_hours(times: Times, a: int, p: int, b: int, q: int) -> float:
    """The hours from site `a`, with the vehicle at `p`, to site `b`, with the vehicle at `q`."""
    if a == ANYWHERE or b == ANYWHERE:
        if max(a, b) == ANYWHERE or len(times.drive) == 1:
            return 0.0
        return walk_hours(times, b, q) if a == ANYWHERE else walk_hours(times, a, p)
    if p == q:
        return walk_hours(times, a, b)
    return walk_hours(times, a, p) + _drive_hours(times, p, q) + walk_hours(times, q, b)


@helper
def _between(times: Times, stops: Array, i: int, j: int) -> float:
    return leg_hours(times, stops[0, i], stops[1, i], stops[0, j], stops[1, j])


@helper
def total_hours(times: Times, stops: Array, size: int) -> float:
    """The hours of travel and of work."""
    hours = _between(times, stops, 0, 1)
    for at in range(1, size - 1):
        hours += times.work[stops[0, at]] + _between(times, stops, at, at + 1)
    return hours


@helper
def measure_legs(times: Times, tour: Tour) -> None:
    """Must come before `cheapest_stop`, whenever the tour has changed."""
    for at in range(1, tour.size[0]):
        tour.hours[at] = _between(times, tour.stops, at - 1, at)


@helper
def cheapest_stop(times: Times, tour: Tour, site: int, near: int) -> tuple[float, int, int]:
    """The least hours that a visit to `site` adds, with its position and its parking place.

    It joins the trip that has the leg to position `near`.
    """
    stops, nearest, other = tour.stops, times.parking[site], times.other_parking[site]
    least, position, parking = math.inf, 1, nearest
    first = last = near
    while first > 1 and stops[0, first - 1] != stops[0, 0]:
        first -= 1
    while last < tour.size[0] - 1 and stops[0, last] != stops[0, 0]:
        last += 1
    for at in range(first, last + 1):
        a, p, b, q = stops[0, at - 1], stops[1, at - 1], stops[0, at], stops[1, at]
        for option in range(4):
            place = (nearest, other, p, q)[option]
            if option and (place == nearest or (site, site, a, b)[option] == ANYWHERE):
                continue
            if option == 3 and p == q and a != ANYWHERE:
                continue
            added = leg_hours(times, a, p, site, place) - tour.hours[at]
            if added < least:
                added += leg_hours(times, site, place, b, q)
                if added < least:
                    least, position, parking = added, at, place
    return least + times.work[site], position, parking


@helper
def add_stop(tour: Tour, site: int, position: int, parking: int) -> None:
    """Puts a stop in before the one that is now at `position`."""
    for at in range(tour.size[0], position, -1):
        tour.stops[0, at], tour.stops[1, at] = tour.stops[0, at - 1], tour.stops[1, at - 1]
    tour.stops[0, position], tour.stops[1, position] = site, parking
    tour.size[0] += 1


@helper
def drop_stop(times: Times, tour: Tour, site: int) -> tuple[float, int, int]:
    """Takes a site out. Returns the hours saved, with the position and parking place it had."""
    stops, position = tour.stops, 1
    while stops[0, position] != site:
        position += 1
    saved = _between(times, stops, position - 1, position) + times.work[site]
    saved += _between(times, stops, position, position + 1)
    saved -= _between(times, stops, position - 1, position + 1)
    parking = stops[1, position]
    tour.size[0] -= 1
    for at in range(position, tour.size[0]):
        stops[0, at], stops[1, at] = stops[0, at + 1], stops[1, at + 1]
    return saved, position, parking


@helper
def copy_stops(source: Array, target: Array, size: int) -> None:
    """Copies the first `size` stops."""
    for at in range(size):
        target[0, at], target[1, at] = source[0, at], source[1, at]


@helper
def _untangle(times: Times, tour: Tour) -> None:
    """Turns round each run of stops where that saves time: one sweep of 2-opt."""
    stops, size = tour.stops, tour.size[0]
    measure_legs(times, tour)
    for first in range(1, size - 2):
        for last in range(first + 1, size - 1):
            saved = (
                tour.hours[first] + tour.hours[last + 1] - _between(times, stops, first - 1, last)
            )
            if saved > 0 and saved > _between(times, stops, first, last + 1) + 1e-9:
                for step in range((last - first + 1) // 2):
                    for row in range(2):
                        i, j = first + step, last - step
                        stops[row, i], stops[row, j] = stops[row, j], stops[row, i]
                measure_legs(times, tour)


@helper
def _cut_into_loops(times: Times, tour: Tour, trail: Array) -> None:
    """Chooses where to park for the present order, among the stops' own parking places.

    It is a dynamic programme. `hours[k]` is the least time to the present stop with the vehicle at
    the k-th stop's place. `trail` has where that loop began, and which loop came before one that
    begins at each position.
    """
    stops, size, hours, places = tour.stops, tour.size[0], tour.hours, tour.spare[1]
    began, before, before_began = trail[0], trail[1], trail[2]
    for k in range(size):
        places[k] = times.parking[stops[0, k]] if 0 < k < size - 1 else stops[1, k]
        hours[k], began[k] = leg_hours(times, stops[0, 0], stops[1, 0], stops[0, 1], places[k]), 1
    for at in range(2, size):
        a, b = stops[0, at - 1], stops[0, at]
        least, best = math.inf, 0
        for k in range(size):
            onward = hours[k] + leg_hours(times, a, places[k], b, places[at])
            if onward < least:
                least, best = onward, k
        before[at], before_began[at], so_far = best, began[best], hours[best]
        if at < size - 1:
            on_foot = walk_hours(times, a, b)
            for k in range(size):
                hours[k] += on_foot
                anew = so_far + leg_hours(times, a, places[best], b, places[k])
                if anew < hours[k] - 1e-12:
                    hours[k], began[k] = anew, at
    at, chosen = size - 1, tour.spare[0]
    while at > 1:
        for position in range(before_began[at], at):
            chosen[position] = places[before[at]]
        at = before_began[at]
    for position in range(size):
        places[position] = chosen[position] if 0 < position < size - 1 else stops[1, position]
        chosen[position] = stops[0, position]
    if total_hours(times, tour.spare, size) < total_hours(times, stops, size):
        copy_stops(tour.spare, stops, size)


@kernel
def _tidy(times: Times, tour: Tour, trail: Array, may_reorder: bool) -> float:
    if may_reorder:
        _untangle(times, tour)
    if len(times.drive) > 1 and tour.size[0] > 2:
        _cut_into_loops(times, tour, trail)
    return total_hours(times, tour.stops, tour.size[0])


def tidy(times: Times, tour: Tour, may_reorder: bool = True) -> float:
    """Untangles the tour and chooses its parking places afresh. Returns its hours."""
    return _tidy(times, tour, np.zeros((3, tour.stops.shape[1]), np.int64), may_reorder)


@helper
def _move_some(times: Times, tour: Tour, moved: Array, random: Array) -> None:
    """Takes out a run of stops, or some close together, and puts each back at its best."""
    count = 1 + below(random, min(len(moved), tour.size[0] - 2))
    at, is_run = 1 + below(random, tour.size[0] - 2), uniform(random) < 0.5
    for k in range(count):
        at = min(at, tour.size[0] - 2)
        if k and not is_run:
            least = math.inf
            for other in range(1, tour.size[0] - 1):
                hours = walk_hours(times, moved[0], tour.stops[0, other])
                if hours < least:
                    least, at = hours, other
        moved[k] = tour.stops[0, at]
        drop_stop(times, tour, moved[k])
    for left in range(count, 0, -1):
        k = below(random, left)
        site, moved[k] = moved[k], moved[left - 1]
        measure_legs(times, tour)
        _, position, parking = cheapest_stop(times, tour, site, tour.size[0] - 1)
        add_stop(tour, site, position, parking)


@kernel
def _rebuild(
    times: Times, tour: Tour, kept: Array, trail: Array, moved: Array, random: Array, tries: int
) -> None:
    """`kept` has room for the present tour and for the best."""
    size, present, best = tour.size[0], kept[0], kept[1]
    hours = least = total_hours(times, tour.stops, size)
    copy_stops(tour.stops, present, size)
    copy_stops(tour.stops, best, size)
    for done in range(tries):
        _move_some(times, tour, moved, random)
        if done % _TIDIED_EVERY == 0:
            _untangle(times, tour)
            _cut_into_loops(times, tour, trail)
        tried = total_hours(times, tour.stops, size)
        allowed = -math.log(uniform(random)) * _TOLERANCE * (1 - done / tries) * least / size**0.5
        if tried < hours + allowed:
            hours = tried
            copy_stops(tour.stops, present, size)
            if hours < least - 1e-9:
                least = hours
                copy_stops(tour.stops, best, size)
        else:
            copy_stops(present, tour.stops, size)
    copy_stops(best, tour.stops, size)


def quickened(times: Times, stops: Array, tries: int, random: Array | None = None) -> Array:
    """Returns these stops, between the same ends, after so many `tries` at a quicker tour."""
    tour, size = new_tour(stops), stops.shape[1]
    if size > 3 and tries:
        space = np.zeros((2, 2, size), np.int64), np.zeros((3, size), np.int64)
        random = stream(generator(0)) if random is None else random
        _rebuild(times, tour, *space, np.zeros(_MOST_MOVED, np.int64), random, tries)
    return tour.stops


def retouch(times: Times, stops: Array, tries: int = 0, random: Array | None = None) -> float:
    """Tidies each trip of these stops in place, after so many `tries` at it. Returns the hours."""
    ends, hours = np.flatnonzero(stops[0] == stops[0, :1]), 0.0
    for first, last in zip(ends, ends[1:]):
        tour = new_tour(quickened(times, stops[:, first : last + 1], tries, random))
        hours += tidy(times, tour)
        stops[:, first : last + 1] = tour.stops
    return hours


@kernel
def fill_gaps(times: Times, sites: Array, way_back: float, gaps: Array) -> None:
    """The hours between each two sites, with no need to know where the others are.

    The team either walks back to the vehicle, or walks on and later returns along the road. A
    loop may lead back anyway, so only the share `way_back` of that return is counted.
    """
    for i in range(len(sites)):
        a = sites[i]
        for j in range(i + 1):
            b = sites[j]
            p, q = times.parking[a], times.parking[b]
            by_road = times.to_parking[a] + times.to_parking[b]
            on_foot = walk_hours(times, a, b) + way_back * walk_hours(times, p, q)
            gaps[i, j] = gaps[j, i] = _drive_hours(times, p, q) + min(by_road, on_foot)
