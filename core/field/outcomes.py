"""Says what became of each site, from the records that were matched to the plan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..survey.fates import Fate, are_blanks_unvisited
from ..survey.records import merged
from ..text import length, listed, tr
from .names import complete, highest_number
from .pairing import NO_SITE, Matcher, Pairing
from .returns import FieldRecord, SiteOutcome, Status

_LONGEST_MOVE = 5000.0  # metres, however far the animals range
_ROUNDING = 0.1  # metres
_UNSET = Status.NOT_REACHED, Status.TO_COME
_BY_FATE = {
    Fate.LOST: Status.LOST,
    Fate.CUT_SHORT: Status.LOST,
    Fate.NOT_REACHED: Status.NOT_REACHED,
    Fate.TO_COME: Status.TO_COME,
}


def outcomes(
    plan: Matcher, pairs: Sequence[Pairing], is_new: Array, begins: Array, highest_id: int
) -> list[SiteOutcome]:
    """Returns the planned sites in their order, and then any that were added.

    Those that are not `is_new` were in place before, and stand unless a record says otherwise.
    `begins` has the occasion at which each was to start: one due later is still to come.
    """
    groups = _by_place(plan, pairs)
    blanks_count = are_blanks_unvisited([pair.record.fate for pair in pairs])
    sites, silent = [], []
    for row, (name, xy) in enumerate(zip(plan.names, plan.xy)):
        site = SiteOutcome(name, Status.AS_PLANNED, xy, xy, row)
        first = next((pair for pair in groups if pair.site == row), None)
        if first is not None:
            groups.remove(first)
            site = _described(replace(site, matched_by=first.how), first.record, plan.same_place)
        is_blank = first is None or (first.record.fate.is_blank and not site.shift)
        if is_blank and is_new[row] and (blanks_count or first is None):
            silent.append(row)
        sites.append(site)
    unset = [row for row, site in enumerate(sites) if site.status in _UNSET]
    begun = np.delete(begins, silent + unset).max(initial=begins.min())
    for row in silent:
        is_later = bool(begins[row] > begun)
        status = Status.TO_COME if is_later else Status.NOT_REACHED
        sites[row] = replace(sites[row], status=status, gives_data=is_later)
    if unvisited := [sites[row].name for row in silent if not sites[row].gives_data]:
        message = tr("Nothing shows a visit to these sites, so they count as not reached: {0}.")
        plan.warn(message.format(listed(unvisited)))
    if later := [sites[row].name for row in silent if sites[row].gives_data]:
        message = tr(
            "These sites were to start later than the others, and count as still to come: {0}. If "
            "they will not be set, give them the status “not reached”."
        )
        plan.warn(message.format(listed(later)))
    sites += _added(plan, groups, highest_id)
    _check_moves(plan, sites)
    return sites


def _since_losses(pairs: Sequence[Pairing]) -> list[Pairing]:
    """Leaves out the waypoints of detectors that a later one gives as lost."""
    losses = [(site, record.lost_by) for record, site, _ in pairs if record.lost_by is not None]
    return [
        pair
        for pair in pairs
        if pair.record.fate.is_idle
        or not any(
            site == pair.site != NO_SITE and not np.any(pair.record.periods[:, 0] >= day)
            for site, day in losses
        )
    ]


def _by_place(plan: Matcher, pairs: Sequence[Pairing]) -> list[Pairing]:
    """Joins the records of one site at one place, as of a camera and the one that replaced it."""
    groups: list[Pairing] = []
    for pair in sorted(_since_losses(pairs), key=lambda pair: pair.record.fate.is_idle):
        record = pair.record
        for at, (first, site, _) in enumerate(groups):
            is_alike = site == pair.site and (site != NO_SITE or first.name == record.name)
            is_apart = math.dist(first.xy, record.xy) > 2 * plan.same_place
            if is_alike and (not is_apart or (record.fate.is_idle and site != NO_SITE)):
                periods = merged([*first.periods, *record.periods])
                is_lost = record.fate.is_idle and not len(first.periods)
                is_replaced = first.fate in (Fate.CUT_SHORT, Fate.UNSAID) and len(record.periods)
                fate = record.fate if is_replaced or (is_lost and not is_apart) else first.fate
                if record.fate == Fate.LOST and not fate.is_idle:
                    message = tr(
                        "Site {0} is recorded both as lost and as working, so only the dates of "
                        "the working detector count. If that one is lost too, say so."
                    )
                    plan.warn(message.format(first.name))
                words = "; ".join(filter(None, [first.words, record.words]))
                joined = replace(first, periods=periods, fate=fate, words=words)
                groups[at] = groups[at]._replace(record=joined)
                break
        else:
            groups.append(pair)
    return groups


def _described(site: SiteOutcome, record: FieldRecord, same_place: float) -> SiteOutcome:
    shift = math.dist(record.xy, site.planned_xy)
    is_there = record.fate not in (Fate.NOT_REACHED, Fate.TO_COME) and shift > _ROUNDING
    status = _BY_FATE.get(record.fate, Status.MOVED if shift > same_place else site.status)
    return replace(
        site,
        status=status,
        xy=record.xy if is_there else site.xy,
        record=record,
        gives_data=record.fate not in (Fate.LOST, Fate.NOT_REACHED),
        periods=record.periods,
    )


def _added(plan: Matcher, pairs: Sequence[Pairing], highest_id: int) -> list[SiteOutcome]:
    """A record's name is kept, unless it is a number that the plan or a GPS may have given."""
    for record, site, _ in pairs:
        if not np.isfinite(record.xy).all():
            message = tr(
                "“{0}” is not in the plan and has no coordinates. Give them, or rename it."
            )
            raise InputError("RETURN", message.format(record.name))
        if site != NO_SITE:
            message = tr(
                "Site {0} is recorded at two places, and the second was counted as an added "
                "detector. If it is not one, delete it."
            )
            plan.warn(message.format(plan.names[site]))
    highest = max(highest_id, highest_number(plan.names))
    wanted = [
        ""
        if site != NO_SITE or (name.isdecimal() and (name[0] == "0" or int(name) <= highest))
        else name
        for name, site in ((pair.record.name, pair.site) for pair in pairs)
    ]
    names = complete([*plan.names, *wanted], highest).names[len(plan.names) :]
    return [
        _described(SiteOutcome(name, Status.ADDED, pair.record.xy), pair.record, math.inf)
        for name, pair in zip(names, pairs)
    ]


def with_earlier(site: SiteOutcome, earlier: Array, is_marked: bool) -> SiteOutcome:
    """Returns a site with the periods of an earlier return, unless a sheet now gives its own.

    If it `is_marked` by a waypoint, that starts a new period only after the earlier ones ended.
    """
    if not (site.gives_data and len(earlier)) or (len(site.periods) and not is_marked):
        return site
    later = site.periods[site.periods[:, 0] >= earlier[-1, 1]]
    return replace(site, periods=merged([*earlier, *later]))


def long_moves(sites: Sequence[SiteOutcome], sigma: float) -> list[SiteOutcome]:
    """Returns the sites that moved so far that their coordinates were probably mistyped."""
    return [site for site in sites if site.shift > min(2 * sigma, _LONGEST_MOVE)]


def _check_moves(plan: Matcher, sites: Sequence[SiteOutcome]) -> None:
    reach = max(float(np.hypot(*np.ptp(plan.xy, axis=0))), 10 * plan.sigma)
    for site in sites:
        if (gap := np.hypot(*(plan.xy - site.xy).T).min()) > reach:
            message = tr(
                "Site {0} is {1} from any planned site. Correct its coordinates, and check that "
                "the file is of this design."
            )
            raise InputError("RETURN", message.format(site.name, length(gap)))
    if far := [f"{site.name} ({length(site.shift)})" for site in long_moves(sites, plan.sigma)]:
        message = tr(
            "These sites moved so far that it is probably a typing error: {0}. They were taken as "
            "written, so check their coordinates."
        )
        plan.warn(message.format(listed(far)))
    said = (site for site in sites if site.record and site.record.fate == Fate.MOVED)
    if unmoved := [site.name for site in said if site.shift == 0]:
        message = tr(
            "These sites are said to have moved, but have the planned coordinates: {0}. Type in "
            "where they stand."
        )
        plan.warn(message.format(listed(unmoved)))
