"""Sexes, sessions and a learnt response: fitted, compared, and carried into a design."""

import json
from pathlib import Path

import gis
import numpy as np
import pytest
from gis import ORIGIN, TEMPORARY, run
from qgis.core import QgsProcessingException
from reference import SECR_FITS, needs_data, secr_differences, secr_survey

GRID = gis.square_grid(8, 1500, ORIGIN + 750)
BAITED = {
    "REGION": None,
    "DENSITY": 120,
    "OCCASIONS": 6,
    "ANIMAL_CLASSES": ["Female", 0.6, 0.15, 700, "Male", 0.4, 0.08, 1300],
    "LEARNT_FACTOR": 4,
}


@pytest.fixture
def baited():
    return BAITED | {"REGION": gis.boxes((0, 0, 12, 12))}


@needs_data
@pytest.mark.parametrize("case", SECR_FITS, ids=lambda case: f"{case[0]} {case[1]}")
@pytest.mark.study(quick=3)
def test_coefficients_match_secr(case):
    gaps, error_ratio = secr_differences(*case)
    assert gaps == pytest.approx(dict.fromkeys(gaps, 0), abs=0.005)
    assert error_ratio == pytest.approx(1, abs=0.03)


@needs_data
@pytest.mark.study
def test_the_table_of_models_has_secr_s_differences_in_aic():
    def aics(name):
        result = run(
            "fit", COMPARE_MODELS=True, MODELS=TEMPORARY, REPORT=TEMPORARY, **secr_survey(name)
        )
        return result, dict(
            zip(*(gis.column(result["MODELS"], field) for field in ("model", "aic")))
        )

    result, aic = aics("bears")
    assert aic["HEX"] - aic["HEX + learning"] == pytest.approx(90.91, abs=0.1)
    assert aic["HEX + sex"] - aic["HEX + sex + learning"] == pytest.approx(84.11, abs=0.1)
    assert "LEARNT_RESPONSE on" in result["WARNINGS"] and "learning" in result["BEST_MODEL"]
    aic = aics("ovenbirds")[1]
    assert aic["HHN + density by session"] - aic["HHN"] == pytest.approx(5.36, abs=0.1)
    assert aic["HHN + trend"] - aic["HHN"] == pytest.approx(1.17, abs=0.1)


@needs_data
@pytest.mark.study
def test_a_posterior_with_every_term_is_near_the_maximum():
    inputs = secr_survey("ovenbirds") | {"SEX": True, "LEARNT_RESPONSE": True, "SESSION_DENSITY": 2}
    inputs["MASK"] = gis.points(
        gis.coordinates(inputs["MASK"])[
            np.all(gis.coordinates(inputs["MASK"]) % 60 == [0, 25], axis=1)
        ],
        None,
    )
    top = run("fit", **inputs)
    posterior = run("fit", METHOD=1, CHAINS=2, SAMPLES=100, REPORT=TEMPORARY, **inputs)
    for name in ("DENSITY", "SIGMA_MALE", "LEARNT_FACTOR", "CHANGE_OVERALL"):
        assert posterior[name] == pytest.approx(top[name], rel=0.2)


@pytest.mark.parametrize("detector", [0, 1, 2])
@pytest.mark.study(quick=1)
def test_a_design_s_figures_are_those_of_its_simulated_surveys(detector, baited):
    result = run(
        "simulate",
        DETECTORS=gis.points(GRID),
        DETECTOR=detector,
        REPLICATES=100,
        SPACING=700,
        **baited,
    )
    assert abs(result["BIAS"]) < 3 * result["BIAS_SE"] + 0.01 and result["FAILED"] == 0
    for name in ("", "_FEMALE", "_MALE"):
        assert result[f"CV_SIMULATED{name}"] == pytest.approx(result[f"CV{name}"], rel=0.2)
    for name in "NRM":
        assert result[f"MEAN_{name}"] == pytest.approx(result[f"E{name}"], rel=0.05)


def test_a_simpler_fit_shows_its_bias(baited):
    simpler = {"FIT_CLASSES": False, "FIT_LEARNT_RESPONSE": False, "REPLICATES": 40}
    result = run("simulate", DETECTORS=gis.points(GRID), DETECTOR=1, **simpler, **baited)
    assert result["BIAS"] < -0.1 and "biased" in result["WARNINGS"]


@pytest.mark.study
def test_a_fit_hands_its_sexes_and_learning_to_a_design(baited, tmp_path):
    survey = gis.simulated_survey(tmp_path, gis.points(GRID), DETECTOR=1, **baited)
    plain = run("fit", REGION=baited["REGION"], DETECTOR=1, **survey)
    assert "LEARNT_RESPONSE" in plain["WARNINGS"] and plain["SIGMA_MALE"] is None
    terms = {"SEX": True, "LEARNT_RESPONSE": True, "STUDY_FILE": TEMPORARY}
    fit = run("fit", REGION=baited["REGION"], DETECTOR=1, **terms, **survey)
    assert [fit["SIGMA_FEMALE"], fit["SIGMA_MALE"]] == pytest.approx([700, 1300], rel=0.2)
    assert fit["DENSITY_FEMALE"] + fit["DENSITY_MALE"] == pytest.approx(fit["DENSITY"])
    stored = json.loads(Path(fit["STUDY_FILE"]).read_text(encoding="utf-8"))
    assert [animal_class["name"] for animal_class in stored["classes"]] == ["Female", "Male"]
    assert np.shape(stored["covariance"]["matrix"]) == (7, 7)

    again = run("evaluate", DETECTORS=survey["STATIONS"], STUDY=fit["STUDY_FILE"])
    assert again["EN"] == pytest.approx(
        len(set(gis.column(survey["DETECTIONS"], "animal"))), rel=0.01
    )
    assert again["CV"] == pytest.approx(fit["DENSITY_SE"] / fit["DENSITY"], rel=0.1)
    design = run("optimize", STUDY=fit["STUDY_FILE"], COUNT=30, EFFORT=0.1, REPORT=TEMPORARY)
    assert design["CV"] < design["CV_MALE"] and design["TOTAL_ERROR"] <= design["ERROR_PATTERN"]
    assert run("evaluate", DETECTORS=design["OUTPUT"])["CV_MALE"] == pytest.approx(
        design["CV_MALE"]
    )
    assert "CV of density: Female" in gis.report(design)


def test_too_few_data_for_a_term_names_it(tmp_path):
    alike = {"SIGMA": 1000, "LAMBDA0": 1, "DENSITY": 60, "DETECTOR": 1}
    survey = gis.simulated_survey(tmp_path, gis.points(GRID), **alike) | {"DETECTOR": 1}
    for name in ("SEX", "LEARNT_RESPONSE"):
        with pytest.raises(QgsProcessingException, match=rf"\[{name}\]"):
            run("fit", **survey, **{name: True})
    assert "SESSION_DENSITY was not used" in run("fit", SESSION_DENSITY=2, **survey)["WARNINGS"]


def test_a_sex_of_several_classes_has_no_cv_of_its_own():
    classes = ["Adult female", 0.5, 1, 700, "Adult male", 0.3, 1, 1300, "Young male", 0.2, 1, 900]
    result = run("evaluate", DETECTORS=gis.points(GRID), DENSITY=100, ANIMAL_CLASSES=classes)
    assert result["CV_MALE"] is None and result["CV_FEMALE"] > result["CV"]
