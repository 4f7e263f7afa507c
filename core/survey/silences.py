"""Queries stations that detect nothing for a whole session, where chance does not explain it.

They were probably not set then, and counting their effort makes density too low.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import comb, log, prod
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, identity
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..arrays import Array
from ..geometry.spacing import typical_gap
from ..text import listed, tr
from .reading import Reading
from .stations import Stations

_UNLIKELY = 0.01
_UNLIKELY_APART = 0.2  # Lenient, since sessions that share no station at all are seldom chance.
_STANDARD_ERRORS = 4.0
_GRID_GAP = 3.0  # typical gaps between stations, beyond which they are of another grid
_GRID_NEIGHBOURS = 12
_PATCHES = (4, 8, 16, 32)  # neighbouring stations that are also judged together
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
    index: dict[tuple[object, ...], int] = {}
    sites = [
        np.array(
            [
                index.setdefault((name, *xy), len(index))
                for name, xy in zip(tally.stations.names, tally.stations.xy.tolist())
            ]
        )
        for tally in tallies
    ]
    xy = np.array([key[1:] for key in index])

    def table(units: csr_matrix) -> tuple[Array, Array]:
        return _table(tallies, sites, units)

    animals, effort = table(identity(len(xy), format="csr"))
    is_odd = _unlikely(animals, effort) | _too_many(animals, effort)
    for size in _PATCHES if len(tallies) > 1 else ():
        patches = _patches(xy, size)
        is_odd |= _unlikely(*table(patches), size) @ patches.T > 0
    if share_stations:
        grids = _grids(xy)
        by_grid = table(grids)
        is_odd |= (_unlikely(*by_grid) | _barren(*by_grid) | _confined(*by_grid)) @ grids.T > 0
        is_odd |= _apart(animals)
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


def _table(
    tallies: Sequence[Tally], sites: Sequence[Array], units: csr_matrix
) -> tuple[Array, Array]:
    """Returns the animals and the effort by (session, unit).

    `sites` has the site of each session's stations, and `units` marks the (site, unit) pairs.
    """
    animals, effort = [], []
    for tally, site in zip(tallies, sites):
        shape = tally.animal.max(initial=0) + 1, len(site)
        seen = _marked(tally.animal, tally.station, shape) @ units[site]
        animals.append(seen.getnnz(axis=0))
        effort.append(tally.effort @ units[site])
    return np.array(animals), np.array(effort)


def _marked(rows: Array, columns: Array, shape: tuple[int, int]) -> csr_matrix:
    return csr_matrix((np.ones(len(rows)), (rows, columns)), shape)


def _chance_of_silence(animals: Array, effort: Array) -> Array:
    """By chance, a unit's animals fall among the sessions as its effort and their rates do."""
    rate = animals.sum(axis=1) / np.maximum(effort.sum(axis=1), 1e-12)
    weight = effort * rate[:, None]
    return (1 - weight / np.maximum(weight.sum(axis=0), 1e-12)) ** animals.sum(axis=0)


def _unlikely(animals: Array, effort: Array, overlap: int = 1) -> Array:
    """Returns the silences, by (session, unit), that the unit's other sessions make unlikely.

    `overlap` is the number of units that each site is in, which are one test rather than many.
    """
    chance = _chance_of_silence(animals, effort)
    return (animals == 0) & (chance * max(np.sum(chance < 1) / overlap, len(animals)) < _UNLIKELY)


def _too_many(animals: Array, effort: Array) -> Array:
    """Returns the silences, by (session, station), of the sessions that have far too many."""
    chance = _chance_of_silence(animals, effort)
    is_silent, tested = (animals == 0) & (chance < 1), np.where(chance < 1, chance, 0)
    excess = is_silent.sum(axis=1) - tested.sum(axis=1)
    spread = np.sqrt((tested * (1 - tested)).sum(axis=1))
    return is_silent & (excess > 1 + _STANDARD_ERRORS * spread)[:, None]


def _barren(animals: Array, effort: Array) -> Array:
    """Returns the large grids, by (session, grid), that have none of the session's many animals."""
    share = effort / np.maximum(effort.sum(axis=1, keepdims=True), 1e-12)
    chance = (1 - share) ** animals.sum(axis=1, keepdims=True)
    return (animals == 0) & (share >= 0.2) & (chance * animals.size < _UNLIKELY)


def _confined(animals: Array, effort: Array) -> Array:
    """Returns the silences, by (session, grid), if session after session keeps to its own grids."""
    used, is_silent = animals > 0, (animals == 0) & (effort > 0)
    sessions = np.flatnonzero(used.any(axis=1))
    chances = np.ones(len(sessions))
    for at, session in enumerate(sessions):
        share = effort[session, used[session]].sum() / effort[session].sum()
        ways = comb(int(np.sum(effort[session] > 0)), int(used[session].sum()))
        chances[at] = np.exp(min(log(ways) + animals[session].sum() * log(share), 0))
    is_pattern = len(sessions) > 1 and np.mean(chances < 0.6) >= 0.75
    is_odd = is_pattern and chances.prod() < _UNLIKELY_APART / 2
    return is_silent & used.any(axis=1)[:, None] & is_odd


def _apart(animals: Array) -> Array:
    """Returns the silences, by (session, station), between groups of sessions that share none."""
    used = animals > 0
    group = connected_components(used.astype(float) @ used.T)[1]
    is_odd = np.zeros_like(used)
    for members in (group == label for label in np.unique(group)):
        theirs, others = used[members].any(axis=0), used[~members].any(axis=0)
        if theirs.sum() > 1 and others.sum() > 2:
            free, draws = int(np.sum(~others)), used[members].sum(axis=1).tolist()
            chance = prod(comb(free, drawn) / comb(len(others), drawn) for drawn in draws)
            if chance * len(used) / 2 < _UNLIKELY_APART:
                is_odd[members] = others
    return is_odd


def _patches(xy: Array, size: int, reach: float = np.inf) -> csr_matrix:
    """Marks each site's `size` nearest within `reach`, itself among them, as (neighbour, site)."""
    gaps, neighbours = cKDTree(xy).query(xy, list(range(1, min(size, len(xy)) + 1)))
    sites, ranks = np.nonzero(gaps <= reach)
    return _marked(neighbours[sites, ranks], sites, (len(xy), len(xy)))


def _grids(xy: Array) -> csr_matrix:
    """Marks the (site, grid) pairs. A grid is the sites that short steps lead to."""
    links = _patches(xy, _GRID_NEIGHBOURS, _GRID_GAP * typical_gap(xy))
    count, grid = connected_components(links, directed=False)
    return _marked(np.arange(len(xy)), grid, (len(xy), count))
