"""The terms by which a fit's animals and sessions differ, and whether the data can bear them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..choices import SessionDensity
from ..errors import InputError
from ..likelihood.histories import movements
from ..likelihood.variation_terms import NO_VARIATION, VariationTerms
from ..survey.records import REAL_DATES, Survey
from ..text import listed, tr
from .observations import Observations

SEXES = ("female", "male")
BY_SEX = ("male_log_odds", "male_log_lambda0", "male_log_sigma")
LEARNT = "learnt"
TREND = "trend"
VARIATION_NAMES = ("sigma_variation", "site_preference")
_FEWEST = 3
_MUCH = 0.25
_YEAR = 365.25
_LONGEST_GAP = 50  # years


@dataclass(frozen=True)
class Terms:
    """A fit's sexes, learnt response, densities by session, and variation between animals."""

    sex: bool = False
    learning: bool = False
    density: SessionDensity = SessionDensity.SAME
    variation: VariationTerms = NO_VARIATION


def parameter_of(name: str) -> str | None:
    """Returns the Processing parameter that asked for the coefficient `name`, or None."""
    if name == TREND or name.startswith("session_"):
        return "SESSION_DENSITY"
    return "SEX" if name in BY_SEX else "LEARNT_RESPONSE" if name == LEARNT else None


def _numbers(names: Sequence[str]) -> Array:
    return np.array(
        [float(name) if name.replace(".", "", 1).isdecimal() else np.nan for name in names]
    )


class SessionTimes(NamedTuple):
    """The time of each session since the first, in a `unit` of years or sessions."""

    since_first: Array
    unit: str
    is_guess: bool = False
    """Whether the times rest only on an order, or on names that could mean something else."""


def session_times(surveys: dict[str, Survey]) -> SessionTimes:
    """Returns when the sessions were, from their dates unless only their names tell them apart."""
    numbers = _numbers(list(surveys))
    are_years = np.all((numbers > 1800) & (numbers < 2200))
    steps = np.diff(numbers)
    days = [survey.operation.days for survey in surveys.values() if survey.operation.is_dated]
    if days and min(session_days[0] for session_days in days) > REAL_DATES:
        are_apart = max(session_days[0] for session_days in days) >= min(
            session_days[-1] for session_days in days
        )
        if are_apart or not are_years:
            middles = np.array([session_days.mean() for session_days in days]) / _YEAR
            return SessionTimes(middles - middles[0], tr("year"))
    if are_years:  # 2019.2 may be a second season, and 1920 and 2021 two winters.
        is_doubtful = np.any(numbers % 1) or np.any(steps > _LONGEST_GAP)
        return SessionTimes(numbers - numbers[0], tr("year"), bool(is_doubtful))
    if np.all(numbers < 1000):  # 98, 99 and 00 may be years, and 11, 12 and 1 months.
        return SessionTimes(numbers - numbers[0], tr("session"), bool(np.any(steps != 1)))
    return SessionTimes(np.arange(len(surveys), dtype=float), tr("session"), is_guess=True)


def session_design(terms: Terms, names: Sequence[str], times: Array) -> dict[str, Array]:
    """Returns a column of the sessions' design matrix for each coefficient of density, by name.

    It is empty if all sessions share one density. `times` are used for a trend.
    """
    if len(names) == 1 or terms.density == SessionDensity.SAME:
        return {}
    if terms.density == SessionDensity.TREND:
        return {TREND: times}
    return {f"session_{name}": column for name, column in zip(names[1:], np.eye(len(names))[1:])}


def require_data(
    terms: Terms,
    names: Sequence[str],
    sessions: Sequence[Observations],
    survey: Survey,
    times: Array,
) -> None:
    """Raises an InputError if the data are too few for any of the `terms`.

    `names`, `sessions` and `times` have an entry for each session, and `survey` pools them all.
    """
    if terms.sex and (survey.sex is None or survey.sex.max() < 0):
        message = tr(
            "No animal of DETECTIONS has a sex. Import a file that has them, naming SEX_COLUMN if "
            "need be."
        )
        raise InputError("SEX", message)
    moved = movements(survey.animal, survey.station, survey.time)
    for sex, words in enumerate((tr("females"), tr("males"))) if terms.sex else ():
        movers = np.asarray(survey.sex)[moved] == sex
        if movers.sum() < _FEWEST or len(np.unique(moved[movers])) < 2:
            message = tr(
                "Known {0} moved between stations only {1} times, which is too few to give them a "
                "σ of their own. At least 3 moves by 2 animals are needed. Untick it."
            )
            raise InputError("SEX", message.format(words, movers.sum()))
    if terms.learning:
        returns = sum(
            session.histories.detections[session.histories.site >= len(session.station)].sum()
            for session in sessions
        )
        if returns < _FEWEST:
            message = tr(
                "Animals came back to a detector on a later occasion only {0:g} times, which is "
                "too few to estimate it. Untick it."
            )
            raise InputError("LEARNT_RESPONSE", message.format(returns))
    empty = [name for name, session in zip(names, sessions) if not session.survey.animals]
    if empty and terms.density == SessionDensity.SEPARATE:
        message = tr(
            "No animal was detected in {0}, so it can have no density of its own. Choose another "
            "model."
        )
        raise InputError("SESSION_DENSITY", message.format(listed(empty)))
    if len(names) > 1 and terms.density == SessionDensity.TREND and np.ptp(times) < 0.05:
        raise InputError(
            "SESSION_DENSITY",
            tr("The sessions ran side by side, so there is no trend. Give each its own density."),
        )


def doubts_of_data(terms: Terms, surveys: dict[str, Survey], pooled: Survey) -> Iterator[str]:
    """Yields warnings of likely faults in the records that the `terms` would take for effects.

    `surveys` are the sessions by name, and `pooled` is all of them as one.
    """
    for name, survey in surveys.items():
        if not survey.animals:
            yield tr(
                "No animal was detected in {0}, which lowers the density. If its detections are "
                "missing, add them, or leave out its stations."
            ).format(name)
        elif (idle := _idle_share(survey)) > _MUCH and (1 - idle) ** len(survey.animals) < 1e-6:
            yield tr(
                "{0:.0%} of the effort of {1} lies before its first detection or after its last, "
                "which is too much for chance. Check when its stations worked."
            ).format(idle, name or tr("the survey"))
    if terms.density == SessionDensity.TREND and (times := session_times(surveys)).is_guess:
        yield tr(
            "The sessions have no dates, so the trend takes them in this order: {0}. Their times "
            "are taken as {1}, where 1 is a {2}. If that is wrong, give dates, or name them by "
            "their years, with 2019.5 for the middle of 2019."
        ).format(
            listed(list(surveys)), listed([f"{time:.3g}" for time in times.since_first]), times.unit
        )
    if terms.sex and (unsexed := np.mean(np.asarray(pooled.sex) < 0)) > _MUCH:
        yield tr(
            "{0:.0%} of the animals are unsexed. If one sex is easier to tell, as males often are, "
            "the density of each sex is wrong."
        ).format(unsexed)
    if terms.learning and pooled.is_timed and (soon := _repeats_within_hour(pooled)) > _MUCH:
        yield tr(
            "{0:.0%} of the returns to a station came within an hour. If those are one visit, they "
            "look as if animals had learnt to come back: set MERGE_MINUTES to 60 and import "
            "again."
        ).format(soon)


def _idle_share(survey: Survey) -> float:
    operation = survey.operation
    first, last = int(survey.time.min()), int(survey.time.max()) + 1
    if operation.usage is not None:
        return float(1 - operation.usage[:, first:last].sum() / operation.usage.sum())
    busy = operation.time_in(np.array([first, last], float), np.zeros(1, np.int64))
    return float(1 - busy.sum() / operation.effort.sum())


def _repeats_within_hour(survey: Survey) -> float:
    order = np.lexsort((survey.time, survey.station, survey.animal))
    order = order[survey.has_clock[order]]
    is_return = (np.diff(survey.animal[order]) == 0) & (np.diff(survey.station[order]) == 0)
    return float((np.diff(survey.time[order])[is_return] < 1 / 24).sum() / max(is_return.sum(), 1))
