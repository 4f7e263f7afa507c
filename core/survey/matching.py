"""Finds the station that each row of another file is about, by weighing its columns."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..geometry.spacing import typical_gap
from ..text import listed, tr
from .aliases import UNKNOWN, stations_meant
from .numbers import number_in
from .reading import Reading
from .sheet import Sheet, each, loose
from .stations import Stations, name_places
from .vocabulary import squashed

_NEARLY_ALL = 0.9
_SAME_PLACE = 0.05  # of the gap between stations
_CAMTRAPR = re.compile(r"(.*?)(?:__SESS_(.+?))?(?:__CAM_(.+))?")


class Match(NamedTuple):
    """One way to tell each row's station: from a column of names, or from coordinates."""

    place: int
    """The index of the column of names, or of the eastings."""
    station: Array
    """The index of each row's station, or UNKNOWN."""
    shares_heading: bool = False
    """Whether the stations file has a column of the same name."""
    north: int | None = None
    """The index of the column of northings, if the match is by position."""
    respelled: Array | None = None
    """The rows whose names are not as the stations file writes them, once that was tried."""

    @property
    def share(self) -> float:
        """The share of rows whose station was found."""
        return float(np.mean(self.station != UNKNOWN))

    def rivals(self, other: Match) -> bool:
        """Returns whether this match is as good as `other`, yet often gives other stations.

        A far coarser column, such as the camera's number within its station, is no rival.
        """
        differs = (self.station != other.station) & (np.minimum(self.station, other.station) >= 0)
        as_fine = 2 * len(np.unique(self.station)) > len(np.unique(other.station))
        return bool(differs.mean() > 0.2 and as_fine and self.share >= other.share)


def with_row_names_apart(sheet: Sheet) -> Sheet:
    """Returns the table with camtrapR's row names split into station, session and camera columns.

    Its operation matrix has rows such as K1__SESS_2021__CAM_a. Other tables come back unchanged.
    """
    for place in name_places(sheet)[:1]:
        parts = [found.groups("") for found in map(_CAMTRAPR.fullmatch, sheet.at(place)) if found]
        if any(session or camera for _, session, camera in parts):
            for role, cells in zip(("station", "session", "camera"), zip(*parts)):
                sheet = sheet.with_column(role, sheet.heading(place), list(cells))
            sheet.guesses["station"].append(place)
            sheet.named.pop("station", None)
            sheet.read_as[place] = "station"
    return sheet


def _directory(stations: Stations, places: list[int]) -> dict[str, int]:
    """Returns the station for each name in these columns, both as written and loosely.

    Earlier columns win, even with a name that several stations share, which gives UNKNOWN.
    """
    known: dict[str, int] = {}
    for aliases in map(stations.sheet.at, places):
        for key in (str, loose):
            found: dict[str, set[int]] = {}
            for alias, station in zip(map(key, aliases), stations.of_row):
                found.setdefault(alias, set()).add(station)
            known = {
                name: min(owners) if len(owners) == 1 else UNKNOWN
                for name, owners in found.items()
                if name
            } | known
    return known


def _looked_up(known: dict[str, int], name: str) -> int:
    return known.get(name, known.get(loose(name), UNKNOWN))


def _naming_places(stations: Stations) -> list[int]:
    main = [] if stations.name_place is None else [stations.name_place]
    return list(dict.fromkeys(main + name_places(stations.sheet) + stations.sheet.places("camera")))


def _respelled(match: Match, sheet: Sheet, stations: Stations) -> Match:
    """Returns the match with the stations that its other names mean, as WL1 means WL 1."""
    if match.north is not None or match.share == 1:
        return match
    names, meant = sheet.at(match.place), dict[str, int]()
    for place in _naming_places(stations):
        meant = stations_meant(set(names), _directory(stations, [place])) | meant
    found = np.array(each(lambda name: meant.get(name, UNKNOWN), names), int)
    is_new = (match.station == UNKNOWN) & (found != UNKNOWN)
    return match._replace(
        station=np.where(is_new, found, match.station), respelled=np.flatnonzero(is_new)
    )


def _by_name(sheet: Sheet, stations: Stations) -> Iterator[Match]:
    station_places = _naming_places(stations)
    places = sheet.places("deployment") + name_places(sheet, sheet.places("x"))
    for place in dict.fromkeys(sheet.places("station") if "station" in sheet.named else places):
        heading = squashed(sheet.header[place])
        same_heading = [
            column
            for column in station_places
            if squashed(stations.sheet.header[column]) == heading
        ]
        known = _directory(stations, same_heading + station_places)
        found = each(partial(_looked_up, known), sheet.at(place))
        yield Match(place, np.array(found, int), bool(same_heading))


def _by_position(sheet: Sheet, stations: Stations) -> Iterator[Match]:
    east, north = map(sheet.place, ("longitude", "latitude") if stations.in_degrees else "xy")
    if east is None and sheet.header[3:5] == ["detector", ""]:  # secr's XY format
        east, north = 3, 4
    if east is not None and north is not None and "station" not in sheet.named:
        xy = (
            np.array([each(number_in, sheet.at(place)) for place in (east, north)]).T
            * stations.scale
        )
        within = _SAME_PLACE * typical_gap(stations.xy) + 1e-9
        gap, nearest = cKDTree(stations.xy).query(np.nan_to_num(xy, nan=1e15))
        yield Match(east, np.where(gap <= within, nearest, UNKNOWN), north=north)


def _by_row(sheet: Sheet, stations: Stations, place: int, reading: Reading) -> Match:
    rows = {str(row + 1): station for row, station in enumerate(stations.of_row)}
    match = Match(
        place, np.array(each(lambda name: rows.get(loose(name), UNKNOWN), sheet.at(place)), int)
    )
    has_gaps = any(problem.parameter == stations.sheet.parameter for problem in reading.problems)
    if (
        match.share < 1
        or has_gaps
        or len(rows) > len(stations.names)
        or any(map(str.isdecimal, stations.names))
    ):
        return Match(place, np.full(len(sheet), UNKNOWN))
    note = tr(
        "“{0}” of {1} names no station, so its numbers were taken as the rows of {2}. Check that."
    )
    reading.notes.append(note.format(sheet.heading(place), sheet.file, stations.sheet.file))
    return match


def stations_of(sheet: Sheet, stations: Stations, reading: Reading) -> tuple[Array, list[str]]:
    """Returns the index of each row's station (or UNKNOWN), and what the row calls that station.

    Every column that might name stations is tried, and so are coordinates. Raises an InputError if
    there is no such column, or if two are as good and disagree.
    """
    if not len(sheet):
        return np.empty(0, int), []
    matches = [*_by_name(sheet, stations), *_by_position(sheet, stations)]
    if max((match.share for match in matches), default=0) < _NEARLY_ALL:
        matches = [_respelled(match, sheet, stations) for match in matches]
    if not any(match.share for match in matches) and "station" not in sheet.named:
        folders = (Match(place, np.full(len(sheet), UNKNOWN)) for place in sheet.places("folder"))
        in_folders = (_respelled(match, sheet, stations) for match in folders)
        matches += [match for match in in_folders if match.share]
    if not matches:
        raise sheet.lacking(tr("the station"), "STATION_COLUMN")
    best = max(match.share for match in matches)
    if not best:
        matches = [_by_row(sheet, stations, matches[0].place, reading)]
    # A few mistyped names do not make a column the wrong one.
    plausible = [match for match in matches if match.share >= best / 2]
    chosen = min(plausible, key=lambda match: not match.shares_heading)
    for other in plausible:
        if other.north is not None and other.place == chosen.place and other.share >= chosen.share:
            chosen = other
        elif not chosen.shares_heading and other.rivals(chosen):
            raise sheet.undecided(tr("The station"), chosen.place, other.place, "STATION_COLUMN")
    for namesake in (
        match
        for match in matches
        if match.shares_heading and not chosen.shares_heading and chosen.north is None
    ):
        if (
            len(set(sheet.at(namesake.place))) > len(set(sheet.at(chosen.place)))
            and namesake.share < best / 2
        ):
            raise sheet.undecided(tr("The station"), namesake.place, chosen.place, "STATION_COLUMN")
    names = sheet.at(chosen.place, "station")
    chosen = _respelled(chosen, sheet, stations) if chosen.respelled is None else chosen
    if chosen.respelled is not None and len(chosen.respelled):
        meant = {names[row]: stations.names[chosen.station[row]] for row in chosen.respelled}
        pairs = [tr("“{0}” as “{1}”").format(*pair) for pair in meant.items()]
        note = tr("{0} writes stations differently from {1}. These were read so: {2}.")
        reading.notes.append(note.format(sheet.file, stations.sheet.file, listed(pairs, 6)))
    if chosen.north is not None:
        sheet.served["station"] = tr("its position")
        pair = ("longitude", "latitude") if stations.in_degrees else "xy"
        sheet.read_as.update(zip((chosen.place, chosen.north), pair))
        names = [f"{x} {y}" for x, y in zip(names, sheet.at(chosen.north))]
    elif stations.name_place is None and "0" in names:
        cause = tr(
            "Stations without names are numbered from 1. Renumber these, or name the stations."
        )
        raise sheet.wrong(names.index("0"), chosen.place, cause)
    return chosen.station, names
