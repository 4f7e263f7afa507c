"""Lays the dates from the field over the occasions of the plan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import InputError, Warn
from ..survey.dates import iso
from ..survey.records import merged
from ..text import listed, number, percent, tr
from .blocks import working_between
from .returns import OPEN_END, SiteOutcome, Status

_TOO_LONG = 2.5  # times what was planned, beyond which the occasion is probably not what it seems
_NOTABLE = 0.25


def first_and_last_times(usage: Array) -> tuple[Array, Array]:
    """Returns when each row starts and stops working, counted in occasions from 0."""
    rows, works, parts = np.arange(len(usage)), usage > 0, usage.clip(0, 1)
    first, last = works.argmax(axis=1), usage.shape[1] - 1 - works[:, ::-1].argmax(axis=1)
    is_within_one = first == last
    begins = first + np.where(is_within_one, 0, 1 - parts[rows, first])
    return begins, np.where(is_within_one, first + 1, last + parts[rows, last])


@dataclass(frozen=True)
class Season:
    """The occasions of a survey, on the calendar if it has any dates."""

    occasions: int
    occasion_days: float
    first_day: float | None = None
    """In days since 1970."""

    def day(self, occasions: float) -> float:
        """Returns the moment at which so many occasions have passed."""
        return (self.first_day or 0.0) + occasions * self.occasion_days

    @property
    def dates(self) -> tuple[str, str]:
        """Its first and last day."""
        return iso(self.day(0), False), iso(math.ceil(self.day(self.occasions)) - 1, False)

    def usage(self, periods: Array) -> Array:
        """Returns the effort on each occasion of a detector that works in these periods."""
        start, end = (periods.T - self.day(0)) / self.occasion_days
        return working_between(start, end, self.occasions).sum(axis=0)

    def periods(self, usage: Array) -> Array:
        """Returns periods with the same effort as one detector's `usage`."""
        parts = usage.clip(0, 1)
        is_late = (parts < np.append(parts[1:], 0)) & (np.append(0, parts[:-1]) == 0)
        starts = np.arange(len(parts)) + (1 - parts) * is_late
        spans = np.column_stack([starts, starts + parts])[parts > 0]
        return merged(np.round(self.day(0) + spans * self.occasion_days, 6))


def timed(
    sites: Sequence[SiteOutcome],
    planned: Array,
    is_new: Array,
    season: Season,
    warn: Warn,
    are_traps: bool,
) -> tuple[Season, list[SiteOutcome], Array]:
    """Returns the season as it turned out, the sites with their periods, and their usage.

    `planned` is the plan's usage over `season`. The season starts with the first of the detectors
    that are `is_new`, and grows to take in the last end. A detector still out works to its
    planned end, and one without dates works as planned. `are_traps` says that they hold animals.
    """
    sites = [replace(site, recorded=site.periods) for site in sites]
    rows = [-1 if site.plan_row is None else site.plan_row for site in sites]
    intended = np.vstack([planned, np.ones(season.occasions)])[rows]
    begins, ends = first_and_last_times(intended)
    gives = np.array([site.gives_data for site in sites])
    is_dated = gives & [bool(len(site.periods)) for site in sites]
    is_set = gives & np.append(is_new, True)[rows] & [s.status != Status.TO_COME for s in sites]
    if undated := [site.name for site, lacks in zip(sites, is_set & ~is_dated) if lacks]:
        message = tr("These sites have no dates, and were taken to work as planned: {0}.")
        warn(message.format(listed(undated)))
    if is_dated.any():
        starts = np.array([site.periods[0, 0] if len(site.periods) else np.inf for site in sites])
        planned_days = (ends - begins) * season.occasion_days
        _check_stays(sites, planned_days, is_dated & is_set, season, warn, are_traps)
        _check_ends([site for site, dated in zip(sites, is_dated) if dated], warn)
        if season.first_day is None:
            leads = is_dated & (begins == begins[is_dated].min())
            leads &= is_set if np.any(leads & is_set) else True
            first = starts[leads].min() - begins[leads].min() * season.occasion_days
            season = replace(season, first_day=math.floor(first))
            if begins[leads].min() > begins.min():
                message = tr(
                    "Only sites that were to start late have dates, so the season was taken to "
                    "begin on {0}. If it did not, give START_DATE."
                )
                warn(message.format(season.dates[0]))
    if season.first_day is None:
        return season, list(sites), intended * gives[:, None]
    sites = [
        replace(site, periods=_closed(site, season, end) if dated else season.periods(usage * give))
        for site, usage, end, dated, give in zip(sites, intended, ends, is_dated, gives)
    ]
    last = max((site.periods[-1, 1] for site in sites if len(site.periods)), default=season.day(1))
    occasions = max(1, math.ceil((last - season.day(0)) / season.occasion_days - 1e-6))
    if is_dated.any():
        _check_span(sites, is_dated, begins, occasions / season.occasions, season, warn)
    season = replace(season, occasions=occasions)
    usage = np.array([season.usage(site.periods) for site in sites])
    kept = min(occasions, intended.shape[1])
    usage[gives & ~is_dated, :kept] = intended[gives & ~is_dated, :kept]
    return season, [replace(s, gives_data=bool(u.any())) for s, u in zip(sites, usage)], usage


def _closed(site: SiteOutcome, season: Season, planned_end: float) -> Array:
    """Returns a site's periods within the season, with the planned end for one that is open."""
    periods = site.periods.copy()
    if periods[-1, 1] >= OPEN_END:
        periods[-1, 1] = season.day(planned_end)
        if periods[-1, 0] >= periods[-1, 1]:
            message = tr(
                "Site {0} starts on {1}, after its planned end in a season of {2} occasions of {3} "
                "days from {4}. Correct the dates, or give this, or raise OCCASIONS."
            )
            figures = iso(periods[-1, 0], False), season.occasions, number(season.occasion_days)
            raise InputError("OCCASION_DAYS", message.format(site.name, *figures, season.dates[0]))
    return merged(periods, [(-OPEN_END, season.day(0))])


def _check_ends(dated: Sequence[SiteOutcome], warn: Warn) -> None:
    """Once most detectors are back, one without an end was more likely forgotten or not found."""
    endless = [site.name for site in dated if not site.has_end]
    if 0 < 2 * len(endless) <= len(dated):
        message = tr(
            "These sites have no end, unlike the others, and were taken to work to the planned "
            "one: {0}. Unless they are still out, give their end, or the status “lost”."
        )
        warn(message.format(listed(endless)))


def _check_stays(
    sites: Sequence[SiteOutcome],
    planned_days: Array,
    counted: Array,
    season: Season,
    warn: Warn,
    are_traps: bool,
) -> None:
    """λ0 is for one occasion, so days that are taken for occasions would multiply the counts."""
    stays = [
        (np.ptp(site.periods), days)
        for site, days, counts in zip(sites, planned_days, counted)
        if counts and site.status != Status.LOST and site.periods[-1, 1] < OPEN_END
    ]
    if not stays:
        return
    actual, planned = np.median(stays, axis=0)
    figures = number(actual), number(planned), season.occasions, number(season.occasion_days)
    message = tr(
        "The detectors were out for about {0} days, but the plan gives them {1}, in a season of "
        "{2} occasions of {3} days."
    ).format(*figures)
    if actual > _TOO_LONG * planned:
        fix = tr("If λ0 is for a longer occasion, enter its days here. If not, raise OCCASIONS.")
        raise InputError("OCCASION_DAYS", f"{message} {fix}")
    if are_traps and actual >= planned + 1:
        fix = tr(
            "Both the first and the last day were counted, which is one more than the nights. For "
            "traps, give the day of the first check as the start, or the error will be too low."
        )
        warn(f"{message} {fix}")
    if abs(actual / planned - 1) > _NOTABLE:
        warn(message + " " + tr("The dates were used. Check that λ0 is for one such occasion."))


def _check_span(
    sites: Sequence[SiteOutcome],
    is_dated: Array,
    begins: Array,
    growth: float,
    season: Season,
    warn: Warn,
) -> None:
    """A mistyped date stretches the season, or shifts it and so cuts the others short."""
    dated = [site for site, has_dates in zip(sites, is_dated) if has_dates]
    if early := [site.name for site in dated if not len(site.periods)]:
        message = tr("These sites stopped before the season began on {0}, and do not count: {1}.")
        warn(message.format(season.dates[0], listed(early)))
    if not (dated := [site for site in dated if len(site.periods)]):
        return
    first = min(dated, key=lambda site: site.periods[0, 0])
    last = max(dated, key=lambda site: site.periods[-1, 1])
    span = tr("The season runs from {0} (site {1}) to {2} (site {3}).").format(
        season.dates[0], first.name, last.dates[1], last.name
    )
    if growth > 2 * _TOO_LONG:
        fix = tr("That is {0} times as long as planned. Correct the dates, or raise OCCASIONS.")
        raise InputError("RETURN", f"{span} {fix.format(number(growth))}")
    effort = np.median([np.diff(site.periods).sum() for site in dated])
    share = effort / (growth * season.occasions * season.occasion_days)
    delays = [s.periods[0, 0] - season.day(at) for s, at in zip(sites, begins) if s in dated]
    is_late = np.median(delays) > _NOTABLE * season.occasions * season.occasion_days
    if growth > 1 + 2 * _NOTABLE or is_late:
        message = tr(
            "A typical detector works for {0} of it. Check those dates, and OCCASION_DAYS."
        )
        warn(f"{span} {message.format(percent(share, 0))}")
