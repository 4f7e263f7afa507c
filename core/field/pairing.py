"""Finds the planned site that each record from the field is about."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Array
from ..errors import Warn
from ..geometry.spacing import typical_gap
from ..survey.fates import meaning
from ..survey.positions import SAME_STATION_METRES
from ..survey.sheet import loose
from ..survey.vocabulary import SPARE, is_base
from ..text import length, listed, tr
from .returns import NO_PERIODS, NOWHERE, OPEN_END, FieldRecord

NO_SITE = -1
_EXACT, _ROUNDED = 0.3, 1.0  # metres from a site, the second in a file with five decimals
_CLOSE_CALL = 1.5  # times as far as the nearest site
_PREFIX = r"(?:camera|cam|ct|c|trap|station|stn|site|detector|no)"
_COUNTED = re.compile(r"(?:wpt?|waypoint)? ?(0\d\d+|\d{3,4})", re.IGNORECASE)
_LIKE_A_DETECTOR = re.compile(rf"\d+\w?|(?:{_PREFIX}|new|extra|added|wpt?|waypoint)(?![a-z]).*")


class Pairing(NamedTuple):
    """A record, the index of its site in the plan or NO_SITE, and how that was found."""

    record: FieldRecord
    site: int
    how: str = ""


def _keys(name: str, prefix: str) -> list[str]:
    """Returns ever looser forms of a name. The last is its number, if it has only `prefix` more."""
    parts = [loose(part) for part in re.findall(r"\d+|[^\W\d_]+", loose(name))]
    number = re.fullmatch(rf"(?:{prefix} )*(\d+)", " ".join(parts))
    return [name, name.casefold(), " ".join(parts), number[1] if number else ""]


def _bare(name: str) -> str:
    """Returns a name without what it says of its site, as in “7 spare” or “CT5 stolen”."""
    first, _, rest = name.partition(" ")
    if spare := SPARE.fullmatch(name):
        return spare[1]
    return name if meaning(rest).is_blank else first


def team_name(waypoint: str) -> str:
    """Returns what the team calls a waypoint's site, or nothing if the GPS named it."""
    return "" if _COUNTED.fullmatch(waypoint) else _bare(waypoint)


def by_name(names: Sequence[str], planned: Sequence[str]) -> list[int]:
    """Returns the index in `planned` of each name, or NO_SITE. 007, 7 and “CAM 7” are the same."""
    directories: list[dict[str, int]] = [{}, {}, {}, {}]
    for site, name in enumerate(planned):
        for known, key in zip(directories, _keys(name, r"[^\W\d_]+")):
            known[key] = NO_SITE if key in known else site

    def look_up(name: str) -> int:
        for form in (name, _bare(name)):
            for known, key in zip(directories, _keys(form, _PREFIX)):
                if key and key in known:
                    return known[key]
        return NO_SITE

    return list(map(look_up, names))


@dataclass(frozen=True, eq=False)
class Matcher:
    """Matches records to the planned sites, and warns of every doubt."""

    names: Sequence[str]
    xy: Array
    sigma: float
    warn: Warn

    @property
    def same_place(self) -> float:
        """The metres within which two positions are of one site."""
        return min(SAME_STATION_METRES, self.sigma / 10, (typical_gap(self.xy) or np.inf) / 3)

    def rows(self, records: Sequence[FieldRecord]) -> list[Pairing]:
        """Matches the rows of a sheet. One that fits no site is of an added detector."""
        sites = by_name([record.name for record in records], self.names)
        distances = self._distances(records)
        return self._with_nearest(records, sites, distances, [range(len(records))])

    def waypoints(self, marks: Sequence[FieldRecord]) -> list[Pairing]:
        """Matches the waypoints that the team marked, and leaves out all others."""
        records, spares = self._marked(marks)
        if not records:
            return []
        distances = self._distances(records)
        for site, spare in spares.items():
            to_spare = cdist([record.xy for record in records], [spare])[:, 0]
            distances[:, site] = np.fmin(distances[:, site], to_spare)
        sites = self._trusted(records, distances)
        is_likely = [bool(_LIKE_A_DETECTOR.fullmatch(record.name.casefold())) for record in records]
        turns = np.flatnonzero(is_likely), np.flatnonzero(np.logical_not(is_likely))
        pairs = self._with_nearest(records, sites, distances, turns)
        kept = [pair for pair in pairs if pair.site != NO_SITE]
        reach = max(3 * self.sigma, 2 * typical_gap(self.xy))
        added, repeats, others, odd = [], [], [], []
        for pair, gaps, likely, named in zip(pairs, distances, is_likely, sites):
            name, xy = pair.record.name, pair.record.xy
            if pair.site != NO_SITE:
                odd += [f"{name} → {self.names[pair.site]}"] * (not likely and named == NO_SITE)
            elif any(np.hypot(*(xy - other.record.xy)) <= 2 * self.same_place for other in kept):
                repeats.append(name)
            elif likely and gaps.min() <= reach:
                kept.append(pair)
                added.append(name)
            else:
                others.append(name)
        for names, message in (
            (odd, tr("These waypoints were taken as detectors only for being near a site: {0}.")),
            (repeats, tr("These waypoints mark a site a second time, and were left out: {0}.")),
            (
                added,
                tr(
                    "These waypoints match no planned site, and were counted as added detectors: "
                    "{0}. Delete any that mark something else."
                ),
            ),
            (
                others,
                tr(
                    "These waypoints were left out, as they are far off or not named like a "
                    "detector: {0}. If one is a detector, give it its site's name, or “new”."
                ),
            ),
        ):
            if names:
                self.warn(message.format(listed(names)))
        return kept

    def _distances(self, records: Sequence[FieldRecord]) -> Array:
        return np.nan_to_num(cdist([record.xy for record in records], self.xy), nan=np.inf)

    def _marked(self, marks: Sequence[FieldRecord]) -> tuple[list[FieldRecord], dict[int, Array]]:
        """Returns the waypoints that are not just the plan's own, and each site's spare.

        A GPS stamps a time on waypoints as it loads them, so a time alone shows no visit.
        """
        records, of_the_plan, spares = [], [], dict[int, Array]()
        has_times = any(len(mark.periods) for mark in marks)
        for mark, gaps in zip(marks, self._distances(marks) if marks else ()):
            name, is_timed = self.names[gaps.argmin()], bool(len(mark.periods))
            if mark.name in self.names:
                name, is_bare = mark.name, has_times and not is_timed
                is_planned = is_bare or gaps[self.names.index(name)] <= _ROUNDED
            else:  # The plan may have been exported under other names.
                is_counted = is_timed and _COUNTED.fullmatch(mark.name)
                is_planned = gaps.min() <= _EXACT and not is_counted
            if SPARE.fullmatch(mark.name):
                continue
            of_the_plan += [mark] * bool(is_planned and not mark.fate.is_idle)
            if is_planned and mark.fate.is_idle:
                # Its time may be that of loading, so it does not date a loss.
                lost_by = None if mark.lost_by is None else OPEN_END
                unplaced = replace(mark, name=name, xy=NOWHERE, periods=NO_PERIODS)
                records.append(replace(unplaced, lost_by=lost_by))
            elif not is_planned and not is_base(mark.name):
                records.append(mark)
        at_spares = [mark for mark in marks if SPARE.fullmatch(mark.name)]
        days = Counter(day for mark in at_spares for day in mark.periods[:, 0])
        loaded = {day for mark in of_the_plan for day in mark.periods[:, 0]}
        loaded |= {day for day, count in days.items() if 2 * count > len(self.names)}
        at_spares.sort(key=lambda mark: len(mark.periods))
        for mark, site in zip(at_spares, by_name([mark.name for mark in at_spares], self.names)):
            is_renamed = site != NO_SITE and _bare(mark.name) != self.names[site]
            is_again = site in spares and np.hypot(*(mark.xy - spares[site])) > _ROUNDED
            if is_renamed or is_again or not loaded.issuperset(mark.periods[:, 0]):
                records.append(mark)
            elif site != NO_SITE:
                spares[site] = mark.xy
        return records, spares

    def _trusted(self, records: Sequence[FieldRecord], distances: Array) -> list[int]:
        """Returns each waypoint's site by name. A GPS's own count, such as 007, is seldom that."""
        sites = np.array(by_name([record.name for record in records], self.names))
        is_counted = (sites != NO_SITE) & [
            bool(_COUNTED.fullmatch(record.name)) and np.isfinite(record.xy).all()
            for record in records
        ]
        agrees, is_near = sites == distances.argmin(axis=1), distances.min(axis=1) <= self.sigma
        are_names = is_counted.any() and agrees[is_counted].mean() >= 0.8
        sites[is_counted & ~(are_names & (agrees | ~is_near))] = NO_SITE
        return list(sites.tolist())

    def _with_nearest(
        self,
        records: Sequence[FieldRecord],
        named: Sequence[int],
        distances: Array,
        turns: Sequence[Sequence[int] | Array],
    ) -> list[Pairing]:
        """Gives sites that no record names to the nearest others, in each of `turns` in order."""
        pairs = [
            Pairing(record, site, tr("name") * (site != NO_SITE))
            for record, site in zip(records, named)
        ]
        is_free = ~np.isin(np.arange(len(self.xy)), named)
        placed = [pair.record.xy for pair in pairs if pair.site != NO_SITE]
        for turn in turns:
            rows = np.array([row for row in turn if named[row] == NO_SITE], int)
            near = np.argwhere(distances[rows] <= self.sigma)
            for at, site in near[np.argsort(distances[rows][tuple(near.T)], kind="stable")]:
                row, record = rows[at], records[rows[at]]
                is_repeat = placed and (cdist([record.xy], placed) <= 2 * self.same_place).any()
                if is_free[site] and pairs[row].site == NO_SITE and not is_repeat:
                    is_free[site] = False
                    pairs[row] = Pairing(record, int(site), tr("nearness"))
                    placed.append(record.xy)
        for pair, gaps, site in zip(pairs, distances, named):
            if pair.site != NO_SITE and len(gaps) > 1 and np.isfinite(gaps[pair.site]):
                self._warn_of_rival(pair, gaps, is_named=site != NO_SITE)
        return pairs

    def _warn_of_rival(self, pair: Pairing, gaps: Array, is_named: bool) -> None:
        rival = min((site for site in np.argsort(gaps)[:2] if site != pair.site), key=gaps.item)
        if gaps[pair.site] > self.same_place and gaps[rival] <= (
            gaps[pair.site] / 4 if is_named else _CLOSE_CALL * gaps[pair.site]
        ):
            message = tr(
                "“{0}” was matched by {1} to site {2}, {3} away, but site {4} is {5} away. If it "
                "is that one, give it that name."
            )
            sites = (
                words for at in (pair.site, rival) for words in (self.names[at], length(gaps[at]))
            )
            self.warn(message.format(pair.record.name, pair.how, *sites))
