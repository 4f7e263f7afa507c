"""SURVIVAL and OCCASION_DAYS: how they are given, stored, reported and handed on."""

import json
from pathlib import Path

import gis
import pytest
from gis import ORIGIN, TEMPORARY, run
from qgis.core import QgsProcessingException

import scr_design as scr

ANIMALS = {"SIGMA": 1000, "LAMBDA0": 0.1, "DENSITY": 60, "OCCASIONS": 24}
WEEKLY = {"SURVIVAL": 0.5, "OCCASION_DAYS": 7}


def grid():
    return gis.points(gis.square_grid(5, 1800, ORIGIN + 1000))


def evaluated(**values):
    inputs = {"DETECTORS": grid(), "REGION": gis.boxes((0, 0, 9, 9)), **ANIMALS}
    return run("evaluate", STUDY_FILE=TEMPORARY, REPORT=TEMPORARY, **inputs | values)


def stored(result):
    return json.loads(Path(result["STUDY_FILE"]).read_text("utf-8"))


@pytest.fixture(scope="module")
def weekly():
    return evaluated(**WEEKLY)


def test_a_dialogs_defaults_state_nothing():
    result = evaluated(OCCASION_DAYS=1, SURVIVAL=None)
    assert stored(result)["version"] == 2
    assert result["EXPECTED_BIAS"] == 0
    assert "to be closed" not in gis.report(result)


def test_turnover_travels_with_the_study_and_the_layer(weekly):
    assert stored(weekly).items() >= {"version": 3, "survival": 0.5, "occasion_days": 7}.items()
    assert weekly["EXPECTED_BIAS"] > 0.15
    assert "27% of the animals are replaced in the survey's 168 days" in gis.report(weekly)
    for source in (
        {"DETECTORS": weekly["OUTPUT"]},
        {"DETECTORS": grid(), "STUDY": weekly["STUDY_FILE"]},
    ):
        again = run("evaluate", OCCASION_DAYS=1, **source)
        assert again["EXPECTED_BIAS"] == pytest.approx(weekly["EXPECTED_BIAS"])
    assert run("evaluate", DETECTORS=weekly["OUTPUT"], SURVIVAL=1)["EXPECTED_BIAS"] == 0
    assert scr.revise(scr.load(weekly["STUDY_FILE"]), survival=None).models[0].turnover == 0


def test_a_season_on_one_occasion_is_not_passed_over_in_silence(weekly):
    season = {"OCCASIONS": 1, "LAMBDA0": 2.4, "SURVIVAL": 0.5}
    assert "give its length in OCCASION_DAYS" in gis.report(evaluated(**season))
    told = evaluated(**season, OCCASION_DAYS=168)
    assert "give its length" not in gis.report(told)
    assert told["EXPECTED_BIAS"] == pytest.approx(weekly["EXPECTED_BIAS"], abs=0.005)


def test_a_long_survey_says_that_it_assumes_closure():
    assert "assumed to be closed" in gis.report(evaluated(OCCASIONS=180, LAMBDA0=0.01))


@pytest.mark.parametrize(
    ("name", "value"), [("SURVIVAL", 80), ("SURVIVAL", 0), ("OCCASION_DAYS", 0)]
)
def test_an_impossible_value_is_refused_by_name(name, value):
    with pytest.raises(QgsProcessingException, match=f"{name}.: It is"):
        evaluated(**{name: value})


def test_simulate_is_set_beside_the_error_in_which_biases_do_cancel():
    varied = {"SIGMA_VARIATION": 0.3, "SITE_PREFERENCE": 1, "REGION": gis.boxes((0, 0, 9, 9))}
    result = run(
        "simulate",
        DETECTORS=grid(),
        REPLICATES=100,
        REPORT=TEMPORARY,
        **ANIMALS,
        **WEEKLY,
        **varied,
    )
    assert result["RMSE"] == pytest.approx(result["EXPECTED_RMSE"], rel=0.2)
    assert result["TOTAL_ERROR"] > 1.5 * result["RMSE"]
    assert "as if they did not cancel" in gis.report(result)


@pytest.mark.parametrize(("days", "occasions"), [(1, 168), (7, 24)])
def test_the_simulated_files_show_turnover_and_a_fit_knows_only_real_days(
    tmp_path, days, occasions
):
    truth = {"SIGMA": 1000, "LAMBDA0": 0.02 * days, "DENSITY": 100, "OCCASIONS": occasions}
    survey = gis.simulated_survey(tmp_path, grid(), **truth, SURVIVAL=0.05, OCCASION_DAYS=days)
    result = run("fit", STUDY_FILE=TEMPORARY, **survey)
    assert result["DENSITY"] > 150
    assert stored(result).get("occasion_days") == (1 if days == 1 else None)


def test_a_rate_per_night_suits_occasions_of_any_length():
    study = scr.Study(sigma=1000, density=scr.per_100_km2(30))
    nightly, by_week = (scr.revise(study, detection_rate=5, occasion_days=d) for d in (1, 7))
    assert by_week.lambda0 == pytest.approx(7 * nightly.lambda0)
