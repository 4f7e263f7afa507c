"""Animals that differ: fitted, noticed by a plain fit, and handed to the next design."""

import gis
import pytest
from gis import ORIGIN, TEMPORARY, run
from qgis.core import QgsProcessingException
from reference import needs_data, secr_survey, stoat_inputs, tiger_inputs

from scr_design.core.study.storage import load

TOLD = "The data show that animals differ"
USUAL = {"SIGMA_VARIATION": 0.3, "SITE_PREFERENCE": 1}


def simulated(folder, **changes):
    files = {name: str(folder / f"{name}.csv") for name in ("DETECTIONS_FILE", "STATIONS_FILE")}
    truth = {"SIGMA": 1000, "LAMBDA0": 0.2, "OCCASIONS": 10, "DENSITY": 100, **changes}
    detectors = gis.points(gis.square_grid(6, 1400, ORIGIN + 3000))
    run("simulate", DETECTORS=detectors, REPLICATES=1, **files, **truth)
    layers = dict.fromkeys(("STATIONS", "DETECTIONS"), TEMPORARY)
    survey = run("importsurvey", CRS=gis.UTM, **files, **layers)
    return {name: survey[name] for name in layers} | {"SPACING": 750}


def fitted(folder, **inputs):
    result = run("fit", STUDY_FILE=str(folder / "study.json"), **inputs)
    study = load(result["STUDY_FILE"])
    return result, (study.sigma_variation, study.site_preference, study.fit_variation)


def test_a_plain_fit_tells_of_variation_and_a_fit_that_allows_for_it_recovers_it(tmp_path):
    survey = simulated(tmp_path, **USUAL)
    plain, stated = fitted(tmp_path, **survey)
    assert TOLD in plain["WARNINGS"] and "only as good as the model" in plain["WARNINGS"]
    assert stated == (None, None, None) and plain["SIGMA_VARIATION"] is None

    varied, stated = fitted(tmp_path, FIT_VARIATION=True, REPORT=TEMPORARY, **survey)
    assert stated == pytest.approx((varied["SIGMA_VARIATION"], varied["SITE_PREFERENCE"], True))
    assert varied["DENSITY_LOWER"] < 100 < varied["DENSITY_UPPER"]
    found = gis.estimates(varied["OUTPUT"])
    for name, truth in USUAL.items():
        assert found[name.lower()]["lower"] < truth < found[name.lower()]["upper"]
    quoted = float(plain["WARNINGS"].split("gives about ")[1].split()[0])
    assert quoted == pytest.approx(varied["DENSITY"], rel=0.03)
    assert varied["AIC"] < plain["AIC"] - 10
    assert "fits poorly" in plain["WARNINGS"] and "fits poorly" not in varied["WARNINGS"]
    assert "buffer cuts off" not in varied["WARNINGS"]
    assert "normal prior" in gis.report(varied)

    again = run("fit", STUDY=varied["STUDY_FILE"], FIT_VARIATION=False, **survey)
    assert again["DENSITY"] == pytest.approx(plain["DENSITY"], rel=1e-3)
    assert "keep to the plan" in again["WARNINGS"] and "was not used" not in again["WARNINGS"]


def test_animals_that_are_alike_are_stated_to_be(tmp_path):
    survey = simulated(tmp_path)
    plain, stated = fitted(tmp_path, SIGMA_VARIATION=0.3, **survey)
    assert stated == (0, 0, None) and "speak against" in plain["VERDICT"]
    assert TOLD not in plain["WARNINGS"] and "SIGMA_VARIATION was not used" in plain["WARNINGS"]
    dialog = {"DETECTORS": survey["STATIONS"], "STUDY": plain["STUDY_FILE"]}
    assert run("evaluate", **dialog, **USUAL)["CV"] == run("evaluate", **dialog)["CV"]
    held, stated = fitted(tmp_path, FIT_VARIATION=True, **USUAL, **survey)
    assert stated == (0.3, 1, True) and held["SITE_PREFERENCE"] == 1
    assert "do not favour" in held["WARNINGS"] and "differ less than" in held["WARNINGS"]
    none = run("fit", FIT_VARIATION=True, SIGMA_VARIATION=0, SITE_PREFERENCE=0, **survey)
    assert (none["DENSITY"], none["SIGMA_VARIATION"]) == (plain["DENSITY"], 0)
    with pytest.raises(QgsProcessingException, match="SIGMA_VARIATION"):
        run("fit", FIT_VARIATION=True, SIGMA_VARIATION=30, **survey)


def test_the_lack_of_a_preference_does_not_pass_for_a_lack_of_variation_in_sigma(tmp_path):
    survey = simulated(tmp_path, SIGMA_VARIATION=0.2, SITE_PREFERENCE=0)
    assert fitted(tmp_path, **survey)[1][0] is None


def test_the_bayesian_fit_and_the_table_of_models(tmp_path):
    survey = simulated(tmp_path, DENSITY=40, **USUAL) | {"BUFFER": 5000, "SPACING": 1000}
    survey |= {"FIT_VARIATION": True, "SIGMA_VARIATION": 0}
    best = run("fit", COMPARE_MODELS=True, MODELS=TEMPORARY, **survey)
    aic = dict(zip(*(gis.column(best["MODELS"], field) for field in ("model", "aic"))))
    assert aic["HHN + variation"] == pytest.approx(best["AIC"], abs=0.01)
    assert "variation" in best["BEST_MODEL"]
    released = {name: survey[name] for name in ("STATIONS", "DETECTIONS", "BUFFER", "SPACING")}
    assert "variation" not in run("fit", COMPARE_MODELS=True, **released)["BEST_MODEL"]
    sampled = run("fit", METHOD=1, CHAINS=2, SAMPLES=200, **survey)
    for name in ("DENSITY", "SITE_PREFERENCE"):
        assert sampled[name] == pytest.approx(best[name], rel=0.06)


@needs_data
@pytest.mark.parametrize("name", ["ovenbirds", "stoats", "bears", "tigers"])
def test_only_real_animals_that_vary_are_told_so(name):
    others = {"stoats": lambda: stoat_inputs("HHN"), "tigers": lambda: tiger_inputs("restricted")}
    inputs = (
        others[name]() | {"SPACING": 900 if name == "tigers" else 150}
        if name in others
        else secr_survey(name)
    )
    warnings, vary = run("fit", **inputs)["WARNINGS"], name in ("bears", "tigers")
    assert (TOLD in warnings, "Animals may differ" in warnings) == (vary, vary)
