"""What a team does in one go, and whether a stored route still fits its detectors."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Array, integers
from ..text import tr

SAME_PLACE = 0.5  # metres. A route's ends are rounded, and may have been reprojected.
WALK, DRIVE, STRAIGHT = "walk", "drive", "straight"


class RouteLine(NamedTuple):
    """One feature of a route's layer."""

    path: Array
    mode: str = STRAIGHT
    ends_at: str = ""
    block: int = 0
    team: int = 0
    day: int = 0
    hours: float = 0.0
    detectors: int = 0
    """How many a straight line visits."""

    def ends_at_any(self, *places: str) -> bool:
        """Whether it ends at one of these: "base", "start", "vehicle" or "camp"."""
        words = {"base": tr("base"), "start": tr("start"), "vehicle": tr("vehicle")}
        words["camp"] = tr("camp")
        return any(self.ends_at in (place, words[place]) for place in places)


@dataclass(frozen=True, eq=False)
class Outing:
    """One team's day or, without days, one block's round. A number that does not apply is 0."""

    stops: Array
    """The indices of its detectors, in visiting order."""
    lines: Sequence[RouteLine] = ()
    block: int = 0
    team: int = 0
    day: int = 0
    is_reached: bool = True
    """False for the detectors that a round over real ground had to leave out."""

    @property
    def shift(self) -> str:
        """Its team and day in words, or nothing if it has neither."""
        if not self.is_reached:
            return tr("not reached")
        words = (tr("team {0}"), self.team), (tr("day {0}"), self.day)
        return ", ".join(text.format(number) for text, number in words if number)

    @property
    def title(self) -> str:
        """Its block, team and day in words."""
        block = tr("Block {0}").format(self.block) if self.block else ""
        words = ", ".join(filter(None, [block, self.shift]))
        return words[:1].upper() + words[1:]

    def paths(self, *modes: str) -> list[Array]:
        """Returns what is travelled in any of these ways, in order."""
        return [line.path for line in self.lines if line.mode in modes]

    def ends_near(self, place: Array | None) -> tuple[bool, bool]:
        """Returns whether it starts at `place`, and whether it ends there."""
        if place is None or not self.lines:
            return False, False
        first, last = _at(np.array([self.lines[0].path[0], self.lines[-1].path[-1]]), place)
        return bool(first), bool(last)

    def moved(self, move: Callable[[Array], Array]) -> Outing:
        """Returns it with `move` applied to every path."""
        return replace(self, lines=[line._replace(path=move(line.path)) for line in self.lines])


def _at(xy: Array, place: Array) -> Array:
    return np.hypot(*(xy - place).T) <= SAME_PLACE


def base_of(lines: Sequence[RouteLine]) -> Array | None:
    """Returns the base of a stored route, or None if its lines do not tell of one."""
    for line in lines:
        is_loop = len(line.path) > 1 and _at(line.path[-1], line.path[0])
        if line.mode == STRAIGHT and 0 < line.detectors < len(line.path) - is_loop:
            return line.path[0]
        if line.ends_at_any("base"):
            return line.path[-1]
    return None


def straight_outings(
    xy: Array, order: Array, shifts: Array, base: Array | None, has_days: bool = False
) -> list[Outing]:
    """Returns the outings that visit `xy` in this `order`, in straight lines.

    `shifts` has each detector's block, team and day. Only a round without days is known to leave
    from the `base` and to return to it.
    """
    outings = []
    for (block, team, day), members in itertools.groupby(
        order, lambda index: shifts[index].tolist()
    ):
        stops = integers(list(members))
        path = xy[stops] if base is None or has_days else np.vstack([base, xy[stops], base])
        is_reached = not has_days or day > 0
        lines = [RouteLine(path)] if is_reached and len(path) > 1 else []
        outings.append(Outing(stops, lines, block, team, day, is_reached))
    return outings


def outings_along(
    lines: Sequence[RouteLine], xy: Array, names: Sequence[str], blocks: Array, unreached: Array
) -> list[Outing] | None:
    """Returns the outings of a stored route, or None if it is not a route of these detectors.

    It must call at each of them, in its own block, and at no other. It may leave out those that
    are marked in `unreached`.
    """
    calls = _calls(lines, xy, np.array(names), blocks)
    if calls is None:
        return None
    missed = np.setdiff1d(np.arange(len(xy)), [stop for stops in calls for stop in stops])
    if not unreached[missed].all():
        return None
    has_blocks = bool(blocks.any()) or len({line.block for line in lines}) > 1
    has_teams = len({line.team for line in lines}) > 1
    shifts = [(line.block * has_blocks, line.team * has_teams, line.day) for line in lines]
    outings = []
    for (block, team, day), group in itertools.groupby(range(len(lines)), shifts.__getitem__):
        rows = list(group)
        stops = integers([stop for row in rows for stop in calls[row]])
        outings.append(Outing(stops, [lines[row] for row in rows], block, team, day))
    for block in np.unique(blocks[missed]).tolist():
        outings.append(Outing(missed[blocks[missed] == block], block=block, is_reached=False))
    return sorted(outings, key=lambda outing: outing.block)


def _calls(
    lines: Sequence[RouteLine], xy: Array, names: Array, blocks: Array
) -> list[list[int]] | None:
    """Returns the detectors at which each line calls, or None if one of them is not there."""
    is_left = np.ones(len(xy), bool)

    def claim(line: RouteLine, place: Array, among: Array | bool = True) -> list[int]:
        in_block = (blocks == line.block) | (not blocks.any())
        found = np.flatnonzero(is_left & in_block & among & _at(xy, place))
        found = found[np.argsort(np.hypot(*(xy[found] - place).T))[:1]]
        is_left[found] = False
        return list(found.tolist())

    calls = []
    for line in lines:
        if line.mode == STRAIGHT:
            places = line.path if base_of([line]) is None else line.path[1:]
            stops = [stop for place in places for stop in claim(line, place)]
            is_whole = len(stops) == line.detectors
        else:
            is_elsewhere = line.ends_at_any("base", "start", "vehicle", "camp")
            stops = claim(line, line.path[-1], names == line.ends_at)
            stops = stops if stops or is_elsewhere else claim(line, line.path[-1])
            is_whole = bool(stops) or is_elsewhere
        if not is_whole:
            return None
        calls.append(stops)
    # No leg leads to a detector that stands where the team already is.
    for line, stops in zip(lines, calls):
        while line.mode != STRAIGHT and (found := claim(line, line.path[-1])):
            stops += found
        while line.mode != STRAIGHT and (found := claim(line, line.path[0])):
            stops[:0] = found
    return calls
