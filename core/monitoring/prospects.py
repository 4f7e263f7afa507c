"""Everything that is reported about a programme of surveys, for one group of animals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from ..text import number, percent, tr
from .errors import RepeatedSurvey
from .power import TOLERANCE, Outlook, Programme, TrendTest

_INTERVALS = (1.0, 2.0, 3.0, 5.0)
_SURVEYS_SHOWN = 10
_YEARS_SHOWN = 20.0
_FEW = 10.0
_ROUGH_CV = 0.35


@dataclass(frozen=True, eq=False)
class Prospect:
    """What one analysis will make of a programme."""

    test: TrendTest
    programme: Programme

    @cached_property
    def outlook(self) -> Outlook:
        """Its standard error and power."""
        return self.test.outlook(self.programme)

    @cached_property
    def false_alarms(self) -> float:
        """The chance that it finds a trend in a steady population."""
        return self.test.false_alarms(self.programme)

    @property
    def is_rash(self) -> bool:
        """Whether that chance is well above the level of the test."""
        return self.test.is_rash(self.programme)

    @property
    def is_cautious(self) -> bool:
        """Whether it is well below."""
        return self.false_alarms < (1 - TOLERANCE) * self.programme.alpha

    @cached_property
    def soonest(self) -> Programme | None:
        """The fewest surveys, as far apart as the programme's, that have the wanted power."""
        return self.test.soonest(self.programme)

    @cached_property
    def smallest_fall(self) -> float | None:
        """The least yearly fall that the programme has the wanted power for."""
        return self.test.smallest_fall(self.programme)


@dataclass(frozen=True, eq=False)
class Prospects:
    """A programme's prospects by both analyses, and those of other programmes like it."""

    survey: RepeatedSurvey
    programme: Programme
    detection_variation: float = 0.0

    @cached_property
    def shared(self) -> Prospect:
        """With detection shared between years."""
        errors = self.survey.shared(self.detection_variation)
        return Prospect(TrendTest(errors, self.survey.survival), self.programme)

    @cached_property
    def afresh(self) -> Prospect:
        """With detection estimated afresh in each survey."""
        return Prospect(TrendTest(self.survey.afresh(), self.survey.survival), self.programme)

    @property
    def trusted(self) -> Prospect:
        """The shared analysis, unless varying detection misleads it and the other does better."""
        shared, afresh = self.shared, self.afresh
        is_misled = self.detection_variation and shared.is_rash
        return afresh if is_misled and afresh.false_alarms < shared.false_alarms else shared

    @property
    def can_be_fitted(self) -> bool:
        """Whether the whole series is all but sure to have the movements that a fit needs."""
        return bool(self.survey.expected.counts.m * self.programme.levels.sum() >= _FEW)

    @property
    def intervals(self) -> list[float]:
        """The years between surveys that are compared."""
        return sorted({*_INTERVALS, self.programme.years_between})

    @cached_property
    def others(self) -> list[Programme]:
        """The programmes that are compared, by interval and then by the number of surveys."""
        asked = self.programme
        marked = list(filter(None, (asked, self.shared.soonest, self.afresh.soonest)))
        most = max(_SURVEYS_SHOWN, *(programme.surveys for programme in marked))
        longest = max(_YEARS_SHOWN, *(programme.years for programme in marked))
        every = (
            replace(asked, surveys=surveys, years_between=interval)
            for interval in self.intervals
            for surveys in range(2, most + 1)
        )
        return [programme for programme in every if programme.years <= longest]

    def doubts(self) -> Iterator[str]:
        """Yields warnings if the formula cannot be relied on, or its survival had to be changed."""
        programme, survival = self.programme, self.survey.survival
        counts, levels = self.survey.expected.counts, programme.levels
        if survival is not None and programme.surviving(survival) < survival:
            yield tr(
                "A population whose SURVIVAL is {0:g} cannot fall by {1} a year, even with no "
                "young. Survival was taken to drop to {2:g} during the fall."
            ).format(survival, percent(-programme.yearly_change), programme.surviving(survival))
        if self.survey.years > 1.01 * programme.years_between:
            yield tr(
                "Each survey lasts {0} years, so it would not end before the next begins. Raise "
                "YEARS_BETWEEN, or check OCCASIONS and OCCASION_DAYS."
            ).format(number(self.survey.years))
        if not self.can_be_fitted:
            yield tr(
                "Only {0} movements between detectors are expected in all the surveys, and a fit "
                "needs 5. The power will be less than stated. Add detectors or occasions, or move "
                "detectors closer."
            ).format(number(counts.m * levels.sum()))
        if (animals := counts.n * levels.min()) < _FEW:
            yield tr(
                "One survey is expected to detect only {0} animals, so the power is rough. Check "
                "it by simulation, with REPLICATES."
            ).format(number(animals))
        elif (cv := (self.afresh.test.errors.real / levels.min()) ** 0.5) > _ROUGH_CV:
            yield tr(
                "By itself, one survey will have a CV of {0}, so the figures for detection "
                "estimated afresh are rough. Check them by simulation, with REPLICATES."
            ).format(percent(cv, 0))
