"""Queries stations that detect nothing for a whole session, where chance does not explain it.

They were probably not set then, and counting their effort makes density too low.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import comb, prod
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..arrays import Array
from ..geometry.spacing import typical_gap
from ..text import listed, tr
from .reading import Reading
from .stations import Stations

_UNLIKELY = 0.002
_UNLIKELY_APART = 0.2  # Lenient, since sessions that share no station at all are seldom chance.
_STANDARD_ERRORS = 4.0
_GRID_GAP = 3.0  # typical gaps between stations, beyond which they are of another grid
_MOST_SHOWN = 4


class Tally(NamedTuple):
    """What a session's stations detected."""

    name: str
    stations: Stations
    effort: Array
    animal: Array
    """For each detection, the index of its animal."""
    station: Array


def query_silences(
    tallies: Sequence[Tally], imported: int, share_stations: bool, reading: Reading
) -> None:
    """Adds a note on the unlikely silences of the first `imported` sessions.

    `share_stations` says that no file tells which stations each session had.
    """
    index: dict[tuple[str, float, float], int] = {}
    sites = [
        np.array(
            [
                index.setdefault((name, *xy), len(index))
                for name, xy in zip(tally.stations.names, tally.stations.xy.tolist())
            ]
        )
        for tally in tallies
    ]
    animals, effort = _table(tallies, sites, len(index))
    is_odd = _unlikely(animals, effort)
    if share_stations:
        grid = _grids(tallies[0].stations.xy)
        by_grid = _table(tallies, [grid] * len(tallies), grid.max() + 1)
        is_odd |= (_unlikely(*by_grid) | _barren(*by_grid))[:, grid] | _apart(animals)
    names = np.array([key[0] for key in index], object)
    silent = [
        (tally.name, listed(list(names[odd]), 6))
        for tally, odd in zip(tallies[:imported], is_odd & (effort > 0))
        if odd.any()
    ]
    if not silent:
        return
    shown = "; ".join(
        tr("{0} in {1}").format(stations, session) if session else stations
        for session, stations in silent[:_MOST_SHOWN]
    ) + "; …" * (len(silent) > _MOST_SHOWN)
    note = tr(
        "Some stations detected nothing for a whole session while others did, more than chance "
        "explains: {0}. If they were not working then, their effort makes density too low."
    ).format(shown)
    if share_stations and len(tallies) > 1:
        fix = tr(
            "Each session was given all stations. If they had their own, add a session column to "
            "the stations."
        )
    else:
        fix = tr("Check their names and effort.")
    reading.notes.append(f"{note} {fix}")


def _table(tallies: Sequence[Tally], units: Sequence[Array], count: int) -> tuple[Array, Array]:
    """Returns the animals and the effort by (session, unit). `units` has each station's unit."""
    animals = [
        np.bincount(np.unique(tally.animal * count + unit[tally.station]) % count, minlength=count)
        for tally, unit in zip(tallies, units)
    ]
    effort = [np.bincount(unit, tally.effort, count) for tally, unit in zip(tallies, units)]
    return np.array(animals), np.array(effort)


def _unlikely(animals: Array, effort: Array) -> Array:
    """Returns the silences, by (session, unit), that the unit's other sessions make unlikely.

    By chance, a unit's animals fall among the sessions as its effort and their catch rates do.
    """
    rate = animals.sum(axis=1) / np.maximum(effort.sum(axis=1), 1e-12)
    weight = effort * rate[:, None]
    chance = (1 - weight / np.maximum(weight.sum(axis=0), 1e-12)) ** animals.sum(axis=0)
    is_silent = (animals == 0) & (chance < 1)
    tested = np.where(chance < 1, chance, 0)
    excess = is_silent.sum(axis=1) - tested.sum(axis=1)
    are_many = excess > 1 + _STANDARD_ERRORS * np.sqrt((tested * (1 - tested)).sum(axis=1))
    is_rare = chance * np.sum(chance < 1) < _UNLIKELY
    return is_silent & (is_rare | are_many[:, None])


def _barren(animals: Array, effort: Array) -> Array:
    """Returns the large grids, by (session, grid), that have none of the session's many animals."""
    share = effort / np.maximum(effort.sum(axis=1, keepdims=True), 1e-12)
    chance = (1 - share) ** animals.sum(axis=1, keepdims=True)
    return (animals == 0) & (share >= 0.2) & (chance * animals.size < _UNLIKELY)


def _apart(animals: Array) -> Array:
    """Returns the silences, by (session, station), between groups of sessions that share none."""
    used = animals > 0
    group = connected_components(used.astype(float) @ used.T)[1]
    is_odd = np.zeros_like(used)
    for members in (group == label for label in np.unique(group)):
        own, others = used[members].any(axis=0), used[~members].any(axis=0)
        if own.sum() > 1 and others.sum() > 2:
            free, draws = int(np.sum(~others)), used[members].sum(axis=1).tolist()
            chance = prod(comb(free, drawn) / comb(len(others), drawn) for drawn in draws)
            if chance * len(used) / 2 < _UNLIKELY_APART:
                is_odd[members] = others
    return is_odd


def _grids(xy: Array) -> Array:
    """Returns the index of each station's grid: the stations that short steps lead to."""
    if len(xy) < 2:
        return np.zeros(len(xy), int)
    gaps, neighbours = cKDTree(xy).query(xy, min(len(xy), 12))
    rows, ranks = np.nonzero(gaps <= _GRID_GAP * typical_gap(xy))
    links = coo_matrix((np.ones(len(rows)), (rows, neighbours[rows, ranks])), (len(xy), len(xy)))
    return connected_components(links, directed=False)[1]
