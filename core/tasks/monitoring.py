"""`monitor`: the power of a series of surveys to detect a trend in density."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..assessment import cautions
from ..assessment.assess import expectation
from ..choices import Distribution
from ..errors import InputError, require_between, require_whole
from ..model.analysis import Analysis
from ..model.parameters import DAYS_IN_A_YEAR
from ..monitoring.errors import RepeatedSurvey
from ..monitoring.power import MOST_SURVEYS, Programme
from ..monitoring.prospects import Prospect, Prospects
from ..monitoring.trials import Slopes, Trials, simulate_series
from ..reports.monitor import (
    false_alarm_warnings,
    monitor_report,
    monitor_rows,
    monitor_verdict,
    simulation_warnings,
)
from ..reports.page import Page, Verdict
from ..runtime import limits
from ..study.assumptions import Study
from ..text import tr
from .evaluating import GivenLayout
from .ground import planned
from .host import PYTHON, Host, task
from .result import Result

_MOST_YEARS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Monitoring(Result):
    """What a series of surveys can detect. With several groups, figures are of the hardest."""

    study: Study
    groups: Sequence[Prospects]
    """From the least power to the most."""
    simulated: Trials | None
    """Each simulated series' trend, by both analyses; if any were asked for."""

    @property
    def shared(self) -> Prospect:
        """The detail for detection shared between years, as `fit` does it."""
        return self.groups[0].shared

    @property
    def afresh(self) -> Prospect:
        """The same for detection estimated afresh in each survey."""
        return self.groups[0].afresh

    @property
    def trend_se(self) -> float:
        """The standard deviation of the estimated yearly ratio, with detection shared."""
        return self.shared.outlook.se

    @property
    def power(self) -> float:
        """The chance that the test finds a trend, with detection shared."""
        return self.shared.outlook.power

    @property
    def trend_se_afresh(self) -> float:
        """As `trend_se`, with detection estimated afresh."""
        return self.afresh.outlook.se

    @property
    def power_afresh(self) -> float:
        """As `power`, with detection estimated afresh."""
        return self.afresh.outlook.power

    @property
    def table(self) -> list[dict[str, Any]]:
        """A row for each number of surveys and of years between them."""
        rows = []
        for programme in self.groups[0].others:
            row = {
                "surveys": programme.surveys,
                "years_between": programme.years_between,
                "years": programme.years,
                "total_change": float(programme.levels[-1] - 1),
            }
            for ending, asked in (("", self.shared), ("_afresh", self.afresh)):
                other = Prospect(asked.test, programme)
                row[f"trend_se{ending}"] = other.outlook.se
                row[f"power{ending}"] = other.outlook.power
                row[f"false_alarms{ending}"] = other.false_alarms
            rows.append(row)
        return rows

    @property
    def verdict(self) -> Verdict:
        return monitor_verdict(self.groups[0], self.simulated)

    @property
    def outputs(self) -> dict[str, Any]:
        each = zip(("", "_AFRESH"), (self.shared, self.afresh), self.simulated or (None, None))
        return {
            name + ending: value
            for ending, prospect, slopes in each
            for name, value in _figures(prospect, slopes).items()
        }

    def summary(self) -> Sequence[Sequence[str]]:
        return monitor_rows(self.groups[0], self.simulated)

    def fill(self, page: Page) -> None:
        monitor_report(page, self.groups, self.simulated, self.study)


def _figures(prospect: Prospect, slopes: Slopes | None) -> dict[str, Any]:
    figures = {
        "TREND_SE": prospect.outlook.se,
        "POWER": prospect.outlook.power,
        "FALSE_ALARMS": prospect.false_alarms,
        "SURVEYS_NEEDED": prospect.soonest and prospect.soonest.surveys,
        "YEARS_NEEDED": prospect.soonest and prospect.soonest.years,
        "SMALLEST_FALL": prospect.smallest_fall,
        "TREND_SE_SIMULATED": slopes and slopes.se,
        "POWER_SIMULATED": slopes and slopes.power.value,
        "FAILED": slopes and slopes.failed,
    }
    return {name: None if value is math.nan else value for name, value in figures.items()}


@task()
def monitor(
    study: Study,
    detectors: Any,
    surveys: int = 5,
    yearly_change: float = -0.1,
    *,
    years_between: float = 1.0,
    alpha: float = 0.05,
    detection_variation: float = 0.0,
    replicates: int = 0,
    seed: int | None = None,
    analysis: Analysis | None = None,
    effort_field: str | None = None,
    ignore_effort: bool = False,
    host: Host = PYTHON,
) -> Monitoring:
    """Returns the chance that so many `surveys` with these detectors detect a `yearly_change`.

    `detectors`, `analysis`, `effort_field` and `ignore_effort` are as in `evaluate`. The study's
    density is that of the first survey, and its `survival` says how many animals live on.

    - `yearly_change`: −0.1 is a tenth less each year.
    - `years_between`: from one survey to the next.
    - `alpha`: the level of the two-sided test.
    - `detection_variation`: the CV of λ0 from one survey to another.
    - `replicates`: how many series to simulate and fit as a check, with this `seed`.
    """
    programme = _programme(surveys, yearly_change, years_between, alpha)
    require_between("DETECTION_VARIATION", detection_variation, 0, 1)
    require_whole("REPLICATES", replicates, 0, limits.REPLICATES)
    if not replicates:
        host.unused(tr("nothing is simulated unless REPLICATES is above 0."), seed=seed)
    study = planned(study, analysis)
    if study.distribution == Distribution.BINOMIAL:
        reason = tr("the number of animals cannot be fixed while some are born and others die.")
        host.unused(reason, distribution=study.distribution)
    given = GivenLayout.of(study, detectors, host, effort_field, ignore_effort)
    landscape, study, groups = given.ground.landscape, given.ground.study, []
    years = study.occasions * (study.occasion_days or 1.0) / DAYS_IN_A_YEAR
    for model in given.ground.models:
        model = replace(model, distribution=Distribution.POISSON)
        expected = expectation(
            landscape, model, given.sites, host.progress.silent(), study.analysis
        )
        survey = RepeatedSurvey(landscape, given.sites, expected, study.survival, years)
        groups.append(Prospects(survey, programme, detection_variation))
        named = f"{model.name}: " * (len(given.ground.models) > 1)
        host.caution(*(named + doubt for doubt in _doubts(groups[-1], study)))
    groups.sort(key=lambda group: group.trusted.outlook.power)
    hardest, trials = groups[0], None
    if replicates:
        setting = hardest.survey, programme, detection_variation, study.analysis
        trials = simulate_series(
            *setting, int(replicates), 1 if seed is None else seed, host.progress
        )
        host.caution(*simulation_warnings(hardest, trials))
    return Monitoring(host.log, study, groups, trials)


def _programme(surveys: int, change: float, years_between: float, alpha: float) -> Programme:
    require_whole("SURVEYS", surveys, 2, MOST_SURVEYS)
    if not -1 < change < 1:
        message = tr(
            "It is {0:g}. Enter a fraction between −1 and 1: −0.1 is a fall of 10% a year."
        )
        raise InputError("YEARLY_CHANGE", message.format(change))
    require_between("YEARS_BETWEEN", years_between, 0.1, 25)
    if (years := years_between * (surveys - 1)) > _MOST_YEARS:
        message = tr("These surveys would take {0:,.0f} years. Lower it, or YEARS_BETWEEN.")
        raise InputError("SURVEYS", message.format(years))
    require_between("ALPHA", alpha, 1e-6, 0.5)
    return Programme(int(surveys), float(change), float(years_between), float(alpha))


def _doubts(prospects: Prospects, study: Study) -> Iterator[str]:
    survey = prospects.survey
    landscape, model, sites = survey.landscape, survey.expected.model, survey.detectors
    yield from false_alarm_warnings(prospects, study)
    yield from prospects.doubts()
    yield from cautions.about_inputs(landscape, model)
    yield from cautions.about_occasions(model, sites)
    yield from cautions.about_shape(model.on_ground(landscape.stretch), sites)
    yield from cautions.about_buffer(landscape, model, sites, survey.expected.counts)
