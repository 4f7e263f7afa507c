"""The power of the usual test of a trend: the slope of log density, over its standard error."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..arrays import Array
from ..assessment.assess import Expectation
from ..model.landscape import Landscape, Sites
from .errors import Errors, RepeatedSurvey, log_normal

WANTED_POWER = 0.8
TOLERANCE = 0.4
"""Of the level of a test: false alarms of 3–7% pass for 5%."""
MOST_SURVEYS = 50

_LONGEST_WAIT = 50.0  # years
_FALLS = 1 - np.exp(-np.geomspace(1e-4, 3, 60))


@dataclass(frozen=True)
class Programme:
    """A series of surveys, the change that it is to detect, and the level of its two-sided test."""

    surveys: int
    yearly_change: float
    """−0.1 is a tenth less each year."""
    years_between: float = 1.0
    alpha: float = 0.05

    @property
    def times(self) -> Array:
        """Of each survey, in years since the first."""
        return self.years_between * np.arange(self.surveys)

    @property
    def years(self) -> float:
        """From the first survey to the last."""
        return self.years_between * (self.surveys - 1)

    @property
    def levels(self) -> Array:
        """Each survey's density over the first's."""
        return np.exp((math.log1p(self.yearly_change) * self.times).clip(-100, 100))

    @property
    def critical(self) -> float:
        """The standard errors by which a slope must differ from 0."""
        return float(-special.ndtri(self.alpha / 2))

    def surviving(self, survival: float | None) -> float:
        """The yearly survival in this series. A fall that it does not allow needs more deaths."""
        return min(survival or 0.0, 1 + self.yearly_change)


def most_surveys(years_between: float) -> int:
    """How many surveys are tried in seeking the soonest that have the wanted power."""
    return min(MOST_SURVEYS, 1 + max(int(_LONGEST_WAIT / years_between), 1))


class Outlook(NamedTuple):
    """What to expect of the test of one programme."""

    se: float
    """The standard deviation of the estimated yearly ratio."""
    claimed_se: float
    """The standard error that the analysis will report for it."""
    power: float
    """The chance that the test finds a trend."""
    wrong_way: float
    """The part of that chance in which the trend found is the opposite of the true one."""


@dataclass(frozen=True)
class TrendTest:
    """One analysis of a layout's series of surveys."""

    errors: Errors
    survival: float | None = None

    def outlook(self, programme: Programme) -> Outlook:
        """The standard errors are at the expected density; the power is a mean over the patches."""
        errors, times, levels = self.errors, programme.times, programme.levels
        if math.isinf(errors.real + errors.claimed):
            return Outlook(math.inf, math.inf, 0.0, 0.0)
        slope, centred = math.log1p(programme.yearly_change), times - levels @ times / levels.sum()
        spread = levels @ centred**2
        on_slope, claimed = levels * centred / spread, errors.claimed / spread
        alive = programme.surviving(self.survival) ** np.abs(np.subtract.outer(times, times))
        later = np.maximum.outer(*2 * [np.arange(len(times))])
        same_survey = np.eye(len(times), dtype=bool)
        covariance = np.where(same_survey, errors.real, errors.lasting * alive) / levels[later]

        def variance(weights: Array, density: Array) -> Array:
            return weights @ covariance @ weights / density + errors.yearly * weights @ weights

        # The test's own standard error is estimated too, from the fitted level and slope.
        on_error = levels / levels.sum() + on_slope * (levels @ centred**3) / spread
        density, chances = log_normal(errors.patches)
        scatter = np.sqrt(variance(on_slope + slope * on_error / 2, density)).clip(1e-12)
        needed = programme.critical * np.sqrt(claimed / density)
        # There is no slope if all the animals come from the first survey, or all from the last.
        for others in (levels[1:], levels[:-1]):
            chances = chances * -np.expm1(-others.sum() * density / errors.claimed)
        right, wrong = (
            float(chances @ special.ndtr((shift - needed) / scatter))
            for shift in (abs(slope), -abs(slope))
        )
        ratio, real = 1 + programme.yearly_change, variance(on_slope, np.ones(1))[0]
        return Outlook(ratio * math.sqrt(real), ratio * math.sqrt(claimed), right + wrong, wrong)

    def power(self, programme: Programme) -> float:
        """The chance that the test finds a trend."""
        return self.outlook(programme).power

    def false_alarms(self, programme: Programme) -> float:
        """The chance that it finds one in a steady population."""
        return self.power(replace(programme, yearly_change=0.0))

    def strict(self, programme: Programme) -> Programme:
        """The same programme, at the level whose real false alarms are those that it claims."""
        steady = self.outlook(replace(programme, yearly_change=0.0))
        critical = programme.critical * steady.se / steady.claimed_se
        return replace(programme, alpha=float(2 * special.ndtr(-critical)))

    def is_rash(self, programme: Programme) -> bool:
        """Whether its false alarms are well above the level of the test."""
        return self.false_alarms(programme) > (1 + TOLERANCE) * programme.alpha

    def fair_power(self, programme: Programme) -> float:
        """The power, at a stricter level if need be, so that false alarms do not count as power."""
        return self.power(self.strict(programme) if self.is_rash(programme) else programme)

    def soonest(self, programme: Programme) -> Programme | None:
        """The same programme with the fewest surveys that have the wanted power, if any do."""
        most = max(most_surveys(programme.years_between), programme.surveys)
        longer = (replace(programme, surveys=count) for count in range(2, most + 1))
        enough = (other for other in longer if self._is_enough(other))
        return next(enough, None) if programme.yearly_change else None

    def _is_enough(self, programme: Programme) -> bool:
        return self.power(programme) >= WANTED_POWER and self.fair_power(programme) >= WANTED_POWER

    def smallest_fall(self, programme: Programme) -> float | None:
        """The least yearly fall, as a positive share, that these surveys have the wanted power for.

        None if there is none: after a very steep fall, too few animals are left to measure it.
        """

        if self.is_rash(programme):
            programme = self.strict(programme)

        def spare(fall: float) -> float:
            return self.power(replace(programme, yearly_change=-fall)) - WANTED_POWER

        if spare(0.0) >= 0:
            return 0.0
        enough = next((fall for fall in _FALLS.tolist() if spare(fall) >= 0), None)
        return None if enough is None else float(optimize.brentq(spare, 0.0, enough, xtol=1e-7))


class Powers(NamedTuple):
    """The chance of detecting a change, by each analysis."""

    shared: float
    """With detection shared between the surveys, as `fit` does it."""
    afresh: float
    """With each survey fitted by itself."""


def two_survey_power(
    landscape: Landscape,
    detectors: Sites,
    expected: Expectation,
    change: float,
    alpha: float = 0.05,
    survival: float | None = None,
) -> Powers:
    """The power to detect a `change` (−0.3 is a fall of 30%) between two surveys a year apart.

    `expected` is of these detectors on this landscape. Nothing more is evaluated, except for one
    pass over the hazards if `survival` is given.
    """
    survey = RepeatedSurvey(landscape, detectors, expected, survival)
    programme, each = Programme(2, change, alpha=alpha), (survey.shared(), survey.afresh())
    return Powers(*(TrendTest(errors, survival).power(programme) for errors in each))
