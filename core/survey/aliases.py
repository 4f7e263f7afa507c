"""Finds stations whose names are typed another way, or are a folder in a path."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import cache
from typing import Callable

from .spelling import rough_key

UNKNOWN = -1
_BEFORE_NUMBER = re.compile(
    r"^(site|station|stn|trap|loc|location|point)[-_ ]*(?=\d+$)", re.IGNORECASE
)


def stations_meant(names: Collection[str], known: dict[str, int]) -> dict[str, int]:
    """Returns the station that each of a column's distinct `names` means, where only one fits.

    `known` has the station of each name in the stations file.
    """
    by_key: dict[str, int] = {}
    for name, station in known.items():
        if by_key.setdefault(rough_key(name), station) != station:
            by_key[rough_key(name)] = UNKNOWN
    by_key.pop("", None)

    @cache
    def station_of(name: str) -> int:
        return known[name] if name in known else by_key.get(rough_key(name), UNKNOWN)

    # A rare slash is more likely part of a name, as in K1/old.
    has_slashes = 2 * sum("/" in name for name in names) >= len(names)
    paths = [name for name in names if "\\" in name or (has_slashes and "/" in name)]

    @cache
    def in_folder(name: str) -> int:
        station = station_of(name)
        return station_of(_BEFORE_NUMBER.sub("", name)) if station == UNKNOWN else station

    found = _in_paths(paths, in_folder)
    found |= {name: station_of(name) for name in names if station_of(name) != UNKNOWN}
    return {name: station for name, station in found.items() if station != UNKNOWN}


def _in_paths(paths: list[str], station_of: Callable[[str], int]) -> dict[str, int]:
    """Returns the station in each path: a folder, or else a word of one, as in K1_left."""
    folders = {path: re.split(r"[\\/]+", path.strip("\\/")) for path in paths}
    level = _station_level(folders.values(), station_of)

    def in_path(parts: list[str]) -> int:
        # A bare number may be a visit or a card, so it counts only at the stations' level.
        named = {station_of(part) for part in parts if not part.isdecimal()} - {UNKNOWN}
        if level is not None and -len(parts) <= level < len(parts):
            if (station := station_of(parts[level])) != UNKNOWN:
                return station
        elif level is None and not named:
            words = (word for part in parts for word in re.split(r"[_ .]+", part))
            named = {station_of(word) for word in words if word[:1].isalpha()} - {UNKNOWN}
        return named.pop() if len(named) == 1 else UNKNOWN

    return {path: in_path(parts) for path, parts in folders.items()}


def _station_level(paths: Collection[list[str]], station_of: Callable[[str], int]) -> int | None:
    """Returns the depth, from either end, whose folders name the most stations, if one does."""
    deepest = max(map(len, paths), default=0)
    stations = {
        level: [
            station_of(parts[level]) if -len(parts) <= level < len(parts) else UNKNOWN
            for parts in paths
        ]
        for level in range(-deepest, deepest)
    }
    counts = {level: len(set(found) - {UNKNOWN}) for level, found in stations.items()}
    most = max(counts.values(), default=0)
    best = [level for level, count in counts.items() if count == most > 0]
    pairs = zip(*(stations[level] for level in best))
    if not best or any(len(set(found) - {UNKNOWN}) > 1 for found in pairs):
        return None
    level = min(best, key=lambda level: stations[level].count(UNKNOWN))
    return None if _are_visits(paths, level) else level


def _are_visits(paths: Collection[list[str]], level: int) -> bool:
    """Returns whether a level has a few bare numbers that recur within more named folders."""
    deep = [parts for parts in paths if -len(parts) < level < len(parts) and level]
    numbers = {parts[level] for parts in deep}
    parents = {parts[level - 1] for parts in deep if any(map(str.isalpha, parts[level - 1]))}
    return all(map(str.isdecimal, numbers)) and len(parents) > len(numbers)
