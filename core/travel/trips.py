"""Orders some sites into a quick tour, and cuts that into trips from the base."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, integers
from ..choices import Overnight
from ..runtime.progress import Progress
from ..runtime.threads import map_threads
from .network import Network, Stretch
from .order import short_order
from .tour import ANYWHERE, Times, fill_gaps, new_tour, parking_elsewhere, quickened, tidy

_MOST_IN_A_TABLE = 6000
_WINDOW = 100  # stops that are rearranged together
_MOST_AT_ONCE = 150
_TRIES = 30  # for each stop
_WAYS_BACK = (1.0, 0.5, 0.2, 0.0)  # Each leads to tours of another shape.
_SHORTEST_LEG = 1e-3  # metres


def quick_tour(
    network: Network, sites: Array, returns: bool, progress: Progress, is_rough: bool = False
) -> Array:
    """Returns the stops of a tour of these sites, with its ends, as in `Tour`.

    One that `is_rough` comes sooner, and is a few percent longer.
    """
    times, home = network.times, network.home
    from_home = returns or network.fieldwork.base is not None
    points = integers(np.append([home] * from_home, sites))

    def tour_for(shape: tuple[Times, float]) -> tuple[float, Array]:
        (times, way_back), gaps, quiet = shape, None, progress.silent()
        if len(points) <= _MOST_IN_A_TABLE:
            gaps = np.empty((len(points), len(points)), np.float32)
            fill_gaps(times, points, way_back, gaps)
        order = points[short_order(times.xy[points], from_home, returns, quiet, gaps, effort)]
        order = integers(np.r_[[ANYWHERE] * (not from_home), order, home if returns else ANYWHERE])
        tour = new_tour(np.array([order, times.parking[order]]))
        tidy(times, tour, may_reorder=False)
        if is_driven and len(order) <= _MOST_AT_ONCE:
            tour = new_tour(quickened(times, tour.stops, effort * len(order)))
        return tidy(times, tour, may_reorder=False), tour.stops

    # With no driving, the order is found on the true times, and there is no more to do.
    is_driven = len(times.drive) > 1
    effort = 1 if is_rough else 8 if is_driven else 3
    shapes = [(times, way_back) for way_back in (_WAYS_BACK if is_driven else [1.0])]
    if np.any(times.parking[sites] != times.other_parking[sites]):
        shapes.append((parking_elsewhere(times), 1.0))
    found = map_threads(tour_for, shapes, progress.part(0, 0.5))
    _, stops = min(found, key=lambda tour: tour[0])
    return _improved(times, stops, progress.part(0.5, 1)) if is_driven and not is_rough else stops


def _improved(times: Times, stops: Array, progress: Progress) -> Array:
    """A long tour is improved a window at a time, so that the time grows only with its length."""
    size = stops.shape[1]
    if size <= _MOST_AT_ONCE:
        return quickened(times, stops, _TRIES * size)
    for offset in (0, _WINDOW // 2):
        windows = [stops[:, at : at + _WINDOW + 1] for at in range(offset, size - 1, _WINDOW)]
        found = map_threads(
            lambda window: quickened(times, window, _TRIES * _WINDOW // 2),
            windows,
            progress.part(offset / _WINDOW, offset / _WINDOW + 0.5),
        )
        for window, better in zip(windows, found):
            window[:] = better
    return stops


def cut_into_trips(network: Network, stops: Array, progress: Progress) -> list[Array]:
    """Cuts a tour into trips from the base: one for each day, or else one for each team."""
    routine, times = network.fieldwork.routine, network.times
    is_daily = routine.overnight == Overnight.BASE
    if routine.teams == 1 and not is_daily:
        return [stops]

    def cut(way: Array, allowed: float) -> tuple[int, float]:
        hours = [hours for _, hours in _cut(times, way, allowed)]
        return len(hours), sum(hours)

    allowed = routine.day_hours
    if not is_daily:
        too_short, allowed = 0.0, tidy(times, new_tour(stops)) + 1
        for _ in range(16):
            middle = (too_short + allowed) / 2
            if cut(stops, middle)[0] <= routine.teams:
                allowed = middle
            else:
                too_short = middle
    if stops[0, -1] != ANYWHERE:
        stops = min(stops, stops[:, ::-1], key=lambda way: cut(way, allowed))
    trips, first, end = [], 1, stops.shape[1] - 1
    while first < end:
        progress.update(first / end)
        # The cuts rest on estimates, so a day that turns out too long gives up its last stop.
        for count in range(_longest_trip(times, stops, first, allowed)[0], 0, -1):
            trip = quickened(times, _trip(times, stops, first, count)[0], _TRIES * min(count, 50))
            if not is_daily or _true_hours(network, trip) <= allowed:
                break
        trips.append(trip)
        first += count
    return trips


def _cut(times: Times, stops: Array, allowed: float) -> list[tuple[int, float]]:
    """Returns the stops and the hours of the fewest trips that keep the order and fit the time."""
    trips, first = [], 1
    while first < stops.shape[1] - 1:
        trips.append(_longest_trip(times, stops, first, allowed))
        first += trips[-1][0]
    return trips


def _trip(times: Times, stops: Array, first: int, count: int) -> tuple[Array, float]:
    """Returns the trip to so many stops from position `first` on, and its hours."""
    tour = new_tour(stops[:, np.r_[0, first : first + count, -1]])
    return tour.stops, tidy(times, tour, may_reorder=count <= _WINDOW)


def _longest_trip(times: Times, stops: Array, first: int, allowed: float) -> tuple[int, float]:
    """Returns how many stops from position `first` on fit, which is at least one, and the hours."""
    fits, too_many = 1, stops.shape[1] - first
    while too_many - fits > 1:
        count = min(2 * fits, (fits + too_many) // 2)
        if _trip(times, stops, first, count)[1] <= allowed:
            fits = count
        else:
            too_many = count
    return fits, _trip(times, stops, first, fits)[1]


def stretches_of(network: Network, stops: Array) -> Iterator[tuple[list[Stretch], int]]:
    """Yields each site after the first, with the stretches that lead there."""
    has_vehicle = network.fieldwork.roads is not None
    for (a, p), (b, q) in zip(stops.T.tolist(), stops.T[1:].tolist()):
        if ANYWHERE in (a, b):
            pair = (q, b) if a == ANYWHERE else (a, p)
            stretches = [network.walk(*pair)] if has_vehicle else []
        elif p == q:
            stretches = [network.walk(a, b)]
        else:
            stretches = [network.walk(a, p), *network.drive(p, q), network.walk(q, b)]
        yield [part for part in stretches if part.length > _SHORTEST_LEG], b


def _true_hours(network: Network, stops: Array) -> float:
    travel = sum(part.hours for stretches, _ in stretches_of(network, stops) for part in stretches)
    return travel + float(network.times.work[stops[0, 1:-1]].sum())
