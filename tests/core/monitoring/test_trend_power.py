"""The power to detect a trend, against Efford's result, exact sums and simulated series."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from brute import cdist
from scipy import stats
from trends import EFFORD, EFFORD_SE, GRID, SETTINGS

import scr_design as scr
from scr_design.core.assessment.assess import Expectation
from scr_design.core.assessment.information import quick_precision
from scr_design.core.monitoring.errors import Errors
from scr_design.core.monitoring.power import Programme, TrendTest, two_survey_power
from scr_design.core.monitoring.series import SeriesSimulator
from scr_design.core.monitoring.trials import afresh_slopes, shared_slopes
from scr_design.core.runtime.progress import SILENT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

UNLIKE = replace(EFFORD, sigma_variation=0.3, site_preference=1.0, patchiness=0.5)


def survey_of(study, xy=GRID):
    return scr.monitor(study, xy).groups[0].survey


def series_of(survey, programme, count, variation=0.0):
    setting = survey.landscape, survey.expected.model, survey.detectors
    simulator = SeriesSimulator(*setting, programme, survey.survival, variation)
    return simulator.draw(count, np.random.default_rng(1))


def animals_of(surveys, length):
    seen = surveys.survey[np.unique(surveys.detections.animal)]
    return np.bincount(seen, minlength=surveys.count).reshape(-1, length)


def test_the_standard_error_is_effords_and_the_plain_formula():
    result = scr.monitor(replace(EFFORD, patchiness=0.5), GRID, 5, -0.1)
    times = np.arange(5)
    animals = scr.evaluate(EFFORD, GRID, with_error_range=False).animals * 0.9**times
    spread = animals @ (times - np.average(times, weights=animals)) ** 2
    assert result.trend_se == pytest.approx(0.9 / np.sqrt(spread))
    assert result.trend_se == pytest.approx(EFFORD_SE, rel=0.04)
    assert scr.monitor(EFFORD, GRID, 2, -0.3).power == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(("animals", "change"), [(70, -0.3), (30, -0.6), (40, 0.8), (70, -0.98)])
def test_two_surveys_have_the_power_of_the_exact_sum(animals, change):
    first, second = np.meshgrid(*2 * [np.arange(1, 300)])
    chance = stats.poisson.pmf(first, animals) * stats.poisson.pmf(second, animals * (1 + change))
    rejects = np.abs(np.log(second / first)) > 1.96 * np.sqrt(1 / first + 1 / second)
    stated = TrendTest(Errors(1 / animals, 1 / animals)).power(Programme(2, change))
    assert stated == pytest.approx(chance[rejects].sum(), abs=0.025)


def test_survivors_are_seen_again_as_often_as_by_brute_force():
    random = np.random.default_rng(0)
    centres = random.uniform(-5000, 19_000, (40_000, 2))
    spread = np.log1p(0.3**2)
    sigma = 1000 * random.lognormal(-spread, np.sqrt(spread), (len(centres), 1))
    hazard = 0.5 * np.exp(-cdist(centres, GRID, "sqeuclidean") / (2 * sigma**2))
    seen = -np.expm1(-(hazard * random.exponential(1, hazard.shape)).sum(axis=1))
    assert survey_of(UNLIKE).seen_again == pytest.approx(seen @ seen / seen.sum(), abs=0.01)


@pytest.mark.study(quick=1)
@pytest.mark.parametrize(("change", "variation"), [(-0.1, 0.25), (0.0, 0.0), (-0.3, 0.0)])
def test_the_shared_test_behaves_as_stated_in_drawn_series(change, variation):
    """The last fall is steeper than survival allows."""
    study, xy = replace(UNLIKE, survival=0.8, region=None), GRID[GRID.max(axis=1) < 9000]
    group = scr.monitor(study, xy, 3, change, detection_variation=variation).groups[0]
    programme, stated = group.programme, group.shared.outlook
    animals = animals_of(series_of(group.survey, programme, 600, variation), 3)
    expected = group.survey.expected.counts.n * programme.levels
    assert animals.mean(axis=0) == pytest.approx(expected, rel=0.08)
    slope, error = shared_slopes(animals, programme.times)
    assert np.nanstd(np.exp(slope)) == pytest.approx(stated.se, rel=0.14)
    assert np.mean(np.abs(slope) > 1.96 * error) == pytest.approx(stated.power, abs=0.05)


def test_survivors_make_a_short_series_cautious_and_a_long_one_rash():
    pytest.importorskip("matplotlib")
    study = replace(EFFORD, survival=0.8)
    short, long = (scr.monitor(study, GRID, surveys, 0.0) for surveys in (2, 12))
    assert short.shared.is_cautious and "well below 5%" in short.report()
    assert "chance run of births" in long.warnings[0] and "p-value" in str(long.verdict)


@pytest.mark.study(quick=0)
def test_a_stricter_level_mends_the_false_alarms_of_a_long_series():
    long = scr.monitor(replace(EFFORD, survival=0.8), GRID, 12, 0.0)
    programme = long.shared.programme
    animals = animals_of(series_of(long.groups[0].survey, programme, 400), 12)
    score = np.abs(np.divide(*shared_slopes(animals, programme.times)))
    assert np.mean(score > 1.96) == pytest.approx(long.power, abs=0.04) and long.power > 0.12
    assert np.mean(score > long.shared.test.strict(programme).critical) < 0.08


def test_a_seed_gives_the_same_series_and_another_gives_others():
    first, again, other = (
        scr.monitor(EFFORD, GRID, 2, replicates=4, seed=seed).simulated.afresh.values
        for seed in (None, 1, 2)
    )
    assert np.array_equal(first, again) and not np.isin(first, other).any()


def test_the_shared_trend_is_the_one_that_fit_finds(tmp_path):
    sexes = scr.AnimalClass("F", 0.5, 0.8), scr.AnimalClass("M", 0.5, 1.3)
    study = replace(EFFORD, survival=0.7, classes=sexes, lambda0=0.2)
    programme, years = Programme(3, -0.15, 2), [2020, 2022, 2024]
    surveys = series_of(survey_of(study), programme, 1)
    seen = [("session", "animal", "occasion", "station", "sex")]
    for animal, site, time in zip(*surveys.detections):
        year, sex = years[surveys.survey[animal]], "FM"[surveys.kind[animal]]
        seen.append((year, f"A{animal}", int(time) + 1, f"S{site}", sex))
    stations = [("session", "station", "x", "y", "usage")]
    stations += [(year, f"S{at}", *xy, "11111") for year in years for at, xy in enumerate(GRID)]
    files = tmp_path / "detections.csv", tmp_path / "stations.csv"
    for path, rows in zip(files, (seen, stations)):
        with open(path, "w", newline="") as file:
            csv.writer(file).writerows(rows)
    survey = scr.read_survey(*files, all_sessions=True)
    fit = scr.fit(survey, detector=study.detector, sex=True, session_density="trend", spacing=800)
    (slope,), (error,) = shared_slopes(animals_of(surveys, 3), programme.times)
    found = fit.estimates["change_rate"]
    interval = np.exp(slope + np.array([0, -1.96, 1.96]) * error)
    assert (found.value, found.lower, found.upper) == pytest.approx(interval, rel=1e-3)


def test_the_afresh_trend_is_weighted_least_squares_without_the_failures():
    times, logs, errors = np.arange(4.0), np.array([0, np.nan, -0.5, -0.4]), [0.1, np.nan, 0.2, 0.3]
    alone = np.array([0.0, *3 * [np.nan]])
    slope, error = afresh_slopes(np.array([logs, alone]), np.array([errors, alone + 1]), times)
    kept = [0, 2, 3]
    line, cov = np.polyfit(times[kept], logs[kept], 1, w=1 / np.take(errors, kept), cov="unscaled")
    assert (slope[0], error[0]) == pytest.approx((line[0], np.sqrt(cov[0, 0])))
    assert np.isnan(slope[1])


@pytest.mark.parametrize(
    ("survival", "distribution"),
    [(None, scr.Distribution.BINOMIAL), (0.8, scr.Distribution.POISSON)],
)
def test_the_power_of_two_surveys_is_monitors(survival, distribution):
    study = replace(UNLIKE, survival=survival, distribution=distribution)
    result, layout = (
        scr.monitor(study, GRID, 2, -0.3),
        scr.evaluate(study, GRID, with_error_range=False),
    )
    setting, worst = (layout.landscape, layout.assessment.detectors), layout.worst
    powers = two_survey_power(*setting, worst, -0.3, survival=survival)
    assert powers == pytest.approx((result.power, result.power_afresh), abs=1e-4)
    rough = quick_precision(setting[0], worst.model, setting[1], SILENT, 8000, study.analysis)
    quick = Expectation(worst.model, worst.counts, rough)
    assert two_survey_power(*setting, quick, -0.3, 0.05, survival) == pytest.approx(
        powers, abs=0.02
    )


def test_the_soonest_programme_and_the_smallest_fall_just_reach_80_percent():
    found = scr.monitor(EFFORD, GRID, 4, -0.05, years_between=2).outputs
    for ending in ("", "_AFRESH"):
        needed, fall = found["SURVEYS_NEEDED" + ending], found["SMALLEST_FALL" + ending]
        short, enough, steeper = (
            scr.monitor(EFFORD, GRID, *programme, years_between=2).outputs["POWER" + ending]
            for programme in ((needed - 1, -0.05), (needed, -0.05), (4, -fall))
        )
        assert short < 0.8 <= enough and steeper == pytest.approx(0.8, abs=1e-4)
        assert found["YEARS_NEEDED" + ending] == 2 * (needed - 1)


@pytest.mark.study(quick=0)
@pytest.mark.parametrize("setting", SETTINGS)
def test_the_power_is_that_of_simulated_and_fitted_series(setting):
    study, xy, options = SETTINGS[setting]
    found = scr.monitor(study, xy, replicates=1000, **options).outputs
    for ending in ("", "_AFRESH"):
        assert found["POWER" + ending] == pytest.approx(found["POWER_SIMULATED" + ending], abs=0.04)
    if setting == "Efford's":
        assert found["TREND_SE_SIMULATED"] == pytest.approx(EFFORD_SE, rel=0.04)


def test_false_alarms_do_not_count_towards_the_surveys_that_are_needed():
    found = scr.monitor(replace(EFFORD, survival=0.9), GRID, 13, -0.025).shared
    strict = found.test.strict(found.soonest)
    assert found.test.is_rash(found.soonest) and found.test.power(strict) >= 0.8
    assert found.test.false_alarms(strict) == pytest.approx(0.05, abs=0.005)
