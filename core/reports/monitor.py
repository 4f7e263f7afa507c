"""The report of monitor."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Callable

from .. import plots
from ..monitoring.power import WANTED_POWER, Programme, most_surveys
from ..monitoring.prospects import Prospect, Prospects
from ..monitoring.trials import Slopes, Trials
from ..study.assumptions import Study
from ..text import number, percent, tr
from . import bias
from .advice import more_recaptures
from .methods import add_methods, assumption_sentences, model_sentences
from .page import Page, Verdict

_MILD_VARIATION = 0.2
_CLOSE_POWER = 0.04


def _chance(share: float) -> str:
    """Never 0% or 100%, which no test attains."""
    if share > 0.995:
        return tr("over 99%")
    return tr("under 0.1%") if 0 < share < 0.001 else percent(share, int(share < 0.0995))


def _years(years: float) -> str:
    return tr("1 year") if years == 1 else tr("{0} years").format(number(years))


def _span(programme: Programme | None) -> str:
    if programme is None:
        return tr("not in sight")
    return tr("{0} surveys over {1}").format(programme.surveys, _years(programme.years))


def _change(programme: Programme) -> str:
    change, in_all = programme.yearly_change, percent(abs(programme.levels[-1] - 1), 0)
    words = tr("a rise of {0}% a year") if change > 0 else tr("a fall of {0}% a year")
    yearly = words.format(number(100 * abs(change)))
    return yearly if programme.years == 1 else tr("{0} ({1} in all)").format(yearly, in_all)


def monitor_verdict(prospects: Prospects, trials: Trials | None) -> Verdict:
    """Returns the verdict on a programme, by the analysis that can be trusted."""
    trusted, programme = prospects.trusted, prospects.programme
    if math.isinf(trusted.outlook.se):
        words = tr("These detectors will give too few recaptures to estimate density or a trend.")
        return Verdict(tr("no estimate"), [words, more_recaptures()], False)
    power = _chance(trusted.outlook.power)
    if programme.yearly_change:
        headline = tr("With {0}, the chance of detecting {1} is {2}.").format(
            _span(programme), _change(programme), power
        )
    else:
        words = tr("With {0}, the chance of finding a trend in a steady population is {1}.")
        headline = words.format(_span(programme), power)
    if name := prospects.survey.expected.model.name:
        headline = f"{name}: {headline}"
    sentences = [headline, " ".join(_next_step(trusted))]
    if trials is not None:
        slopes = trials.shared if trusted is prospects.shared else trials.afresh
        words = tr("Of {0:,} simulated series, {1} showed a trend.")
        sentences.append(words.format(len(slopes.values), percent(slopes.power.value, 0)))
    sentences += [*_smallest_fall(trusted), *_which_analysis(prospects)]
    is_good = trusted.outlook.power >= WANTED_POWER and not trusted.is_rash
    gist = tr("{0} surveys, power {1}").format(programme.surveys, power)
    return Verdict(gist, sentences, is_good and prospects.can_be_fitted)


def _next_step(prospect: Prospect) -> Iterator[str]:
    programme, soonest, fall = prospect.programme, prospect.soonest, prospect.smallest_fall
    if prospect.is_rash:
        strict = prospect.test.strict(programme)
        yield tr(
            "Accept a trend only if its p-value is under {2:.2g}, or you would find one in {0} of "
            "steady populations, and not {1}. The chance is then {3}."
        ).format(
            _chance(prospect.false_alarms),
            _level(prospect),
            strict.alpha,
            _chance(prospect.test.power(strict)),
        )
    if soonest is not None:
        words = tr("Plan for at least {0}, which reaches the usual aim of an 80% chance.")
        yield words.format(_span(soonest))
        if prospect.test.is_rash(soonest):
            words = tr("That is with a p-value under {0:.2g}, to keep false alarms to {1}.")
            yield words.format(prospect.test.strict(soonest).alpha, _level(prospect))
    elif fall and -programme.yearly_change > fall:
        yield tr(
            "Survey more often, or with more detectors: so steep a fall leaves too few animals for "
            "the later surveys to measure it."
        )
    elif programme.yearly_change:
        yield tr(
            "Add detectors or occasions to each survey: the usual aim of an 80% chance is not "
            "reached even with {0}."
        ).format(_span(replace(programme, surveys=most_surveys(programme.years_between))))
    else:
        yield tr("Enter the change that you need to detect in YEARLY_CHANGE, and run this again.")


def _smallest_fall(prospect: Prospect) -> Iterator[str]:
    programme, fall = prospect.programme, prospect.smallest_fall
    if fall is None:
        words = tr("No fall is steep enough for your {0} surveys to have an 80% chance.")
        yield words.format(programme.surveys)
    elif fall:
        yield tr("The least that your {0} surveys have an 80% chance of detecting is {1}.").format(
            programme.surveys, _change(replace(programme, yearly_change=-fall))
        )


def _which_analysis(prospects: Prospects) -> Iterator[str]:
    shared, afresh = prospects.shared, prospects.afresh
    if prospects.trusted is afresh:
        yield tr(
            "These figures are for fitting each survey by itself, and a line through the "
            "estimates. Do not share detection between years, as a fit with a trend does: with "
            "good and bad years for detection, that would find one in {0} of steady populations."
        ).format(_chance(shared.false_alarms))
    else:
        yield tr(
            "These figures take animals to be equally easy to detect in every year (detection "
            "shared), as a fit with a trend does. If each survey is fitted by itself, the chance "
            "is {0}."
        ).format(_chance(afresh.outlook.power))
    if not prospects.detection_variation:
        mild = replace(prospects, detection_variation=_MILD_VARIATION).shared
        yield tr(
            "If detection in fact varies by 20% from year to year (DETECTION_VARIATION set to "
            "0.2), a trend would be found in {0} of steady populations."
        ).format(_chance(mild.false_alarms))


def _level(prospect: Prospect) -> str:
    return f"{number(100 * prospect.programme.alpha)}%"


def false_alarm_warnings(prospects: Prospects, study: Study) -> Iterator[str]:
    """Yields a warning for each analysis that finds a trend in too many steady populations."""
    for name, prospect in zip(_analyses(), (prospects.shared, prospects.afresh)):
        if prospect.is_rash:
            opening = tr(
                "{0}: the test finds a trend in {1} of steady populations, and not {2}. Its chance "
                "of finding a real trend is inflated by those false alarms."
            ).format(name, _chance(prospect.false_alarms), _level(prospect))
            yield " ".join([opening, *_why_rash(prospect, study)])


def _why_rash(prospect: Prospect, study: Study) -> Iterator[str]:
    test = prospect.test
    if test.errors.yearly:
        yield tr("It takes good and bad years for detection to be changes in density.")
    if prospect.false_alarms > 1.1 * replace(test, survival=None).false_alarms(prospect.programme):
        yield tr(
            "Animals live through several surveys, so a chance run of births or deaths lasts for "
            "years, and looks like a trend."
        )
    if test.errors.real > 1.05 * test.errors.claimed:
        yield tr("The fit leaves out some of what the study assumes, so it seems surer than it is.")
        if study.has_variation and not study.analysis.variation:
            yield tr("Tick FIT_VARIATION, here and in the fit.")


def simulation_warnings(prospects: Prospects, trials: Trials) -> Iterator[str]:
    """Yields a warning for each analysis whose simulated power is clearly not the formula's."""
    for name, prospect, slopes in zip(_analyses(), (prospects.shared, prospects.afresh), trials):
        stated, found = prospect.outlook.power, slopes.power.value
        noise = math.sqrt(stated * (1 - stated) / len(slopes.values))
        if abs(found - stated) > max(_CLOSE_POWER, 3 * noise):
            words = tr(
                "{0}: the chance of finding a trend is {1} in simulation, and {2} by formula. "
                "Trust the simulation."
            )
            yield words.format(name, percent(found, 0), percent(stated, 0))


def _analyses() -> list[str]:
    return [tr("Detection shared"), tr("Each survey fitted by itself")]


def monitor_rows(prospects: Prospects, trials: Trials | None) -> list[list[str]]:
    """Returns a header, and then each figure for both analyses."""
    stated: dict[str, Callable[[Prospect], str]] = {
        tr("Chance of finding a trend (power)"): lambda one: _chance(one.outlook.power),
        tr("The same in a steady population (false alarms)"): lambda one: _chance(one.false_alarms),
        tr("True standard error of the yearly change"): lambda one: number(one.outlook.se),
        tr("Standard error that the analysis will report"): lambda one: number(
            one.outlook.claimed_se
        ),
        tr("Soonest with an 80% chance"): lambda one: _span(one.soonest),
        tr("Smallest yearly fall with an 80% chance"): lambda one: (
            "–" if one.smallest_fall is None else percent(one.smallest_fall)
        ),
    }
    both = prospects.shared, prospects.afresh
    if prospects.programme.yearly_change and any(one.outlook.wrong_way > 0.01 for one in both):
        label = tr("Chance of finding a trend in the wrong direction")
        stated[label] = lambda one: _chance(one.outlook.wrong_way)
    simulated: dict[str, Callable[[Slopes], str]] = {
        tr("Simulated power"): lambda one: " ± ".join(map(percent, one.power)),
        tr("Simulated standard error"): lambda one: number(one.se),
        tr("Simulated series with no estimate"): lambda one: f"{one.failed:,}",
    }
    rows = [["", *_analyses()], *([label, *map(cell, both)] for label, cell in stated.items())]
    if trials is not None:
        rows += ([label, *map(cell, trials)] for label, cell in simulated.items())
    return rows


def _false_alarm_notes(prospects: Prospects) -> Iterator[str]:
    for name, prospect in zip(_analyses(), (prospects.shared, prospects.afresh)):
        if prospect.is_rash:
            words = tr("{0}: false alarms are {1}, well above {2}. See the warnings.")
        elif prospect.is_cautious:
            words = tr("{0}: false alarms are {1}, well below {2}, so it errs on the safe side.")
            if prospects.survey.survival:
                words += " " + tr("Its test does not know that the surveys meet the same animals.")
        else:
            words = tr("{0}: false alarms are {1}, near the {2} that the test claims.")
        yield words.format(name, _chance(prospect.false_alarms), _level(prospect))


def _assumptions(prospects: Prospects) -> Iterator[str]:
    survey, trusted = prospects.survey, prospects.trusted
    if survey.survival:
        yield tr(
            "{0} of the animals survive each year, and keep their home range and habits. A survey "
            "detects {1} of the survivors that the one before it did."
        ).format(
            percent(prospects.programme.surviving(survey.survival), 0),
            percent(survey.seen_again, 0),
        )
    else:
        yield tr(
            "No animal is taken to live from one survey to the next. If many do, give SURVIVAL: "
            "they make the test too cautious in a short series, and too ready to find a trend in a "
            "long one."
        )
    halved = replace(trusted.test, errors=trusted.test.errors.at_density(0.5))
    yield tr(
        "The guesses at density and detection are taken to be right, however uncertain: the first "
        "survey detects about {0} animals. At half the density, the verdict's chance would be {1}."
    ).format(
        number(round(survey.expected.counts.n)),
        _chance(halved.power(prospects.programme)),
    )
    yield tr(
        "Every survey has the same sites, effort and season. A bias, or a patch of high or low "
        "density, is then the same each year and cancels. The trend is that of the ground round "
        "the detectors, which must stand for the region."
    )
    yield tr(
        "Density changes at a steady rate, apart from the chance births and deaths of single "
        "animals. Good and bad years for the whole population, patches that move, and a σ that "
        "changes with density are left out. Each would add false alarms, as would detection that "
        "drifts one way, such as with better cameras, if it is shared."
    )


def _power_table(page: Page, prospects: Prospects) -> None:
    asked, tests = prospects.programme, (prospects.shared.test, prospects.afresh.test)
    shown = set(prospects.others)

    def cell(programme: Programme) -> str:
        powers = (percent(min(test.power(programme), 0.99), 0) for test in tests)
        return " / ".join(powers) if programme in shown else ""

    columns = [replace(asked, years_between=interval) for interval in prospects.intervals]
    rows = [
        [str(surveys), *(cell(replace(column, surveys=surveys)) for column in columns)]
        for surveys in sorted({programme.surveys for programme in shown})
    ]
    soonest = ([test.soonest(column) for test in tests] for column in columns)
    waits = (" / ".join(number(one.years) if one else "–" for one in both) for both in soonest)
    apart = (tr("{0} apart").format(_years(interval)) for interval in prospects.intervals)
    page.paragraph(
        tr(
            "Each cell gives the chance with detection shared between years, and then with each "
            "survey fitted by itself."
        )
    )
    page.table([tr("Surveys"), *apart], [*rows, [tr("Years until 80%"), *waits]])


def monitor_report(
    page: Page, groups: Sequence[Prospects], trials: Trials | None, study: Study
) -> None:
    """Adds the figures, plot and tables of the first of the `groups`, and the methods."""
    prospects = groups[0]
    if math.isinf(prospects.trusted.outlook.se):
        return
    caption = tr(
        "The same programmes, by the surveys that they take (above) and the years (below). With "
        "longer gaps you need fewer surveys, but learn of a change later. The dashes mark 80%."
    )
    page.figure("power_curves", plots.monitor.power_curves(prospects), caption)
    page.heading(tr("Your programme, by both analyses"))
    header, *rows = monitor_rows(prospects, trials)
    page.table(header, rows)
    page.bullets(_false_alarm_notes(prospects), "notes")
    if len(groups) > 1:
        page.heading(tr("Power for each group"))
        each = ((group.survey.expected.model.name, group.shared, group.afresh) for group in groups)
        page.table(
            [tr("Group"), *_analyses()],
            ([name, *(_chance(one.outlook.power) for one in both)] for name, *both in each),
        )
    page.heading(tr("Power of other programmes"))
    _power_table(page, prospects)
    page.heading(tr("What is assumed"))
    page.bullets(_assumptions(prospects), "notes")
    add_methods(page, *_methods(prospects, trials, study))


def _methods(prospects: Prospects, trials: Trials | None, study: Study) -> Iterator[str]:
    survey, programme = prospects.survey, prospects.programme
    truth = survey.expected.model, survey.detectors
    left_out = bias.terms_left_out(study.analysis, survey.landscape, [truth])
    yield from model_sentences(study, survey.landscape, is_fitted=not left_out)
    yield from assumption_sentences(study)
    if left_out:
        yield tr("The model to be fitted leaves out {0}.").format(left_out)
    yield tr(
        "We computed the large-sample power of a two-sided Wald test, at the {0} level, of a "
        "log-linear trend in density from {1} at {2:,} sites. Detection parameters were either "
        "shared between surveys, or estimated for each, with the log densities then weighted by "
        "their inverse variances."
    ).format(_level(prospects.shared), _span(programme), len(survey.detectors.working))
    if survey.survival:
        words = tr("Surveys were correlated through animals with a yearly survival of {0:g}.")
        yield words.format(programme.surviving(survey.survival))
    if prospects.detection_variation:
        words = tr("The detection rate was log-normal among surveys, with a CV of {0:g}.")
        yield words.format(prospects.detection_variation)
    if trials is not None:
        words = tr("We also simulated {0:,} series, and fitted each by maximum likelihood.")
        yield words.format(len(trials.shared.values))
