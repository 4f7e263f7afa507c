"""Detectors that are moved: which block each site is in, and when each block works."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, floats
from ..choices import Detector
from ..errors import InputError, require_between, require_whole
from ..model.landscape import Sites
from ..model.usage import Usage
from ..runtime import limits
from ..search.plan import DesignProblem
from ..text import tr
from .grouping import equal_groups, short_path

MOST_BLOCKS = 100
_LONG_BLOCK = 10  # occasions, beside which one more or less hardly matters


def assign_blocks(xy: Array, blocks: int) -> Array:
    """Returns each site's block, from 0. The order of the sites makes no difference.

    Blocks are compact, their sizes differ by at most one, and each is near the one before.
    """
    xy = floats(xy).reshape(-1, 2)
    blocks, labels = min(blocks, len(xy)), np.zeros(len(xy), np.int64)
    if blocks > 1:
        order = np.lexsort(xy.T)
        groups = equal_groups(xy[order], blocks)
        centres = np.array([xy[order[groups == group]].mean(axis=0) for group in range(blocks)])
        labels[order] = np.argsort(short_path(centres))[groups]
    return labels


def working_between(start: Array, end: Array, occasions: int) -> Array:
    """Returns the usage of sites that each work from a start to an end, counted in occasions."""
    edges = np.arange(occasions)
    usage = np.minimum(end[:, None], edges + 1) - np.maximum(start[:, None], edges)
    return np.round(usage.clip(0), 10)


def first_and_last(usage: Array) -> tuple[Array, Array]:
    """Returns the first and last occasion, from 1, on which each row works; NaN if on none."""
    works, blank = usage > 0, np.where(usage.any(axis=1), 0, np.nan)
    first, last = works.argmax(axis=1) + 1, usage.shape[1] - works[:, ::-1].argmax(axis=1)
    return first + blank, last + blank


@dataclass(frozen=True, eq=False)
class Blocks:
    """The block of each site of a layout, and when each site works."""

    number: Array
    """From 1, or 0 for a detector that stays put."""
    usage: Array
    """(site, occasion)."""

    @property
    def members(self) -> dict[int, Array]:
        """The indices of the sites in each block, by its number."""
        numbers = np.unique(self.number[self.number > 0]).tolist()
        return {number: np.flatnonzero(self.number == number) for number in numbers}

    @property
    def staying(self) -> int:
        """The detectors that are in no block."""
        return int(np.sum(self.number == 0))

    @property
    def moving(self) -> int:
        """The detectors that the blocks need: the most sites that work at once."""
        at_once = self.usage[self.number > 0].clip(0, 1).sum(axis=0).max()
        return max([math.ceil(at_once - 1e-4), *map(len, self.members.values())])

    @property
    def usual(self) -> dict[int, Array]:
        """The usage that most of each block's sites have, by its number."""
        found = {}
        for number, members in self.members.items():
            schedules, row = Usage.of(self.usage[members]).in_use
            found[number] = schedules[np.bincount(row).argmax()]
        return found

    def over(self, occasions: int, detector: Detector) -> Blocks:
        """Returns the same blocks in a season of another length.

        Blocks that still follow a `Rota` are timed afresh, so that a move takes as long as before.
        Any other usage is stretched.
        """
        before, usual = self.usage.shape[1], np.array(list(self.usual.values()))
        if occasions == before:
            return self
        usage = Usage.of(self.usage).over(occasions).table
        if not len(usual):
            return Blocks(self.number, usage)
        idle = round((before - usual.sum()) / max(len(usual) - 1, 1), 6)
        rota = Rota(len(usual), max(idle, 0.0)) if len(usual) <= MOST_BLOCKS else Rota()
        if any(np.allclose(usual, table) for table in rota.possible_schedules(before)):
            timed = rota.schedules(occasions, detector)
            for members, old, new in zip(self.members.values(), usual, timed):
                usage[members[np.isclose(self.usage[members], old).all(axis=1)]] = new
        return Blocks(self.number, usage)


@dataclass(frozen=True)
class Rota:
    """At how many sites each detector stands in turn, and the occasions lost at each move."""

    blocks: int = 1
    move_occasions: float = 0.0

    def __post_init__(self) -> None:
        require_whole("BLOCKS", self.blocks, 1, MOST_BLOCKS)
        require_between("MOVE_OCCASIONS", self.move_occasions, 0, limits.OCCASIONS)
        object.__setattr__(self, "blocks", int(self.blocks))

    def schedules(self, occasions: int, detector: Detector) -> Array:
        """Returns the usage of each block in a season, as (block, occasion).

        Blocks last whole occasions, and the first take any that are left over. Count detectors
        can be moved in the course of an occasion, so they share a short season equally.
        """
        self._require_time(occasions, detector)
        working = occasions - self.move_occasions * (self.blocks - 1)
        each, extra = divmod(working, self.blocks)
        lengths = each + (np.arange(self.blocks) < extra)
        if detector == Detector.COUNT and (each < _LONG_BLOCK or self.move_occasions % 1):
            lengths = np.full(self.blocks, working / self.blocks)
        ends = np.cumsum(lengths) + self.move_occasions * np.arange(self.blocks)
        return working_between(ends - lengths, ends, occasions)

    def possible_schedules(self, occasions: int) -> Iterator[Array]:
        """Yields `schedules` for each type of detector that has time enough."""
        for detector in Detector:
            with contextlib.suppress(InputError):
                yield self.schedules(occasions, detector)

    def _require_time(self, occasions: int, detector: Detector) -> None:
        lost = self.move_occasions * (self.blocks - 1)
        if lost >= occasions:
            message = tr(
                "The moves between {0} blocks take {1:g} occasions, and the season has only {2}. "
                "Lower it, or give the whole season in OCCASIONS, with λ0 for one occasion."
            )
            raise InputError("MOVE_OCCASIONS", message.format(self.blocks, lost, occasions))
        if detector == Detector.COUNT or self.blocks == 1:
            return
        if self.move_occasions % 1:
            message = tr(
                "It is {0:g}, but only count detectors can be moved in the course of an occasion. "
                "Enter a whole number."
            )
            raise InputError("MOVE_OCCASIONS", message.format(self.move_occasions))
        least, why = 1, tr("A binary detector must stay for a whole occasion at each site")
        if detector == Detector.MULTI_CATCH:
            least, why = 2, tr("A trap must stay for two occasions at each site to recapture")
        if occasions < (needed := least * self.blocks + lost):
            message = tr(
                "{0}, so {1} blocks need {2:g} occasions, and the season has {3}. Use fewer "
                "blocks, or give the whole season in OCCASIONS, with λ0 for one occasion."
            )
            raise InputError("BLOCKS", message.format(why, self.blocks, needed, occasions))

    def of_one_block(self, sites: int, occasions: int, detector: Detector) -> Usage:
        """Returns usage that stands for any block's, until the sites' blocks are known."""
        middle = self.schedules(occasions, detector)[[self.blocks // 2]]
        return Usage(middle, np.zeros(sites, np.int64))

    def applied_to(self, problem: DesignProblem) -> DesignProblem:
        """Returns the problem of finding all the sites for the detectors that `problem` places."""
        if self.blocks == 1:
            return problem
        sites, needs, model = problem.sites, problem.needs, problem.models[0]
        count, season = needs.count * self.blocks, (model.occasions, model.detector)
        limits.require_within("BLOCKS", count, limits.DETECTORS, tr("sites"), tr("Lower it."))
        schedules = self.schedules(*season)
        fixed = (sites.usage or Usage.throughout(len(sites))).take(slice(needs.fixed))
        fixed = fixed.over(model.occasions)

        def scheduled(layout: Sites) -> Sites:
            moved = Usage(schedules, assign_blocks(layout.xy[needs.fixed :], self.blocks))
            return replace(layout, usage=fixed.followed_by(moved))

        usage = fixed.followed_by(self.of_one_block(len(sites) - needs.fixed, *season))
        sites, needs = replace(sites, usage=usage), replace(needs, count=count)
        return replace(problem, sites=sites, needs=needs, scheduled=scheduled)

    def blocks_of(self, layout: Sites, occasions: int, fixed: Array) -> Blocks | None:
        """Returns the blocks of a layout that has its usage, or None if no detector is moved.

        `fixed` has the block, or 0, of each detector that was already in place. Those come first.
        New blocks that work at other times than theirs are numbered after them.
        """
        if layout.usage is None or not (self.blocks > 1 or fixed.any()):
            return None
        usage, is_moved = layout.usage.over(occasions).table, self.blocks > 1
        new = is_moved * (assign_blocks(layout.xy[len(fixed) :], self.blocks) + 1)
        theirs, ours = Blocks(fixed, usage).usual, Blocks(new, usage[len(fixed) :]).usual
        if not all(np.allclose(ours.get(number, -1), theirs[number]) for number in theirs):
            new = new + is_moved * fixed.max()
        return Blocks(np.append(fixed, new), usage)

    @contextlib.contextmanager
    def counting_sites(self) -> Iterator[None]:
        """Explains any refusal that speaks of COUNT, since its figures are of sites."""
        try:
            yield
        except InputError as error:
            if self.blocks == 1 or "COUNT" not in str(error):
                raise
            message = tr("{0} Those figures are of sites: with {1} BLOCKS, each detector has {1}.")
            raise InputError(error.parameter, message.format(error.message, self.blocks)) from None
