"""Animals that differ, and the planned analysis: how they are given, stored and handed on."""

import json
from dataclasses import replace
from pathlib import Path

import gis
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run

import scr_design as scr
from scr_design.core.assessment.assess import Assessment
from scr_design.core.study.assumptions import Covariance

USUAL = {"SIGMA_VARIATION": 0.3, "SITE_PREFERENCE": 1}
SEXES = {"ANIMAL_CLASSES": ["female", 0.5, 1.5, 600, "male", 0.5, 0.6, 1400], "DENSITY": 60}
ALIKE = dict.fromkeys(USUAL, 0)
FIGURES = ("TOTAL_ERROR", "EXPECTED_BIAS", "CV", "EN")


def grid(spacing=2000, name="grid"):
    return gis.points(gis.square_grid(5, spacing, ORIGIN + 1000), name=name)


def evaluated(**values):
    inputs = {"DETECTORS": grid(), "REGION": gis.boxes((0, 0, 10, 10)), **ANIMALS}
    if "STUDY" in values or "DETECTORS" in values:
        inputs = {"DETECTORS": grid()}
    return run("evaluate", STUDY_FILE=TEMPORARY, **inputs | values)


def figures(result):
    return pytest.approx([result[name] for name in FIGURES])


def stored(result):
    return json.loads(Path(result["STUDY_FILE"]).read_text("utf-8"))


@pytest.fixture(scope="module")
def alike():
    return evaluated()


@pytest.fixture(scope="module")
def unlike():
    return evaluated(**USUAL)


@pytest.mark.parametrize(
    "name", ["optimize", "layout", "effort", "evaluate", "simulate", "compare"]
)
def test_only_the_dialogs_suggest_that_animals_differ(name, provider):
    algorithm = provider.algorithm(name)
    for parameter, usual in USUAL.items():
        definition = algorithm.parameterDefinition(parameter)
        assert (definition.defaultValue(), definition.defaultValueForGui()) == (None, usual)
    assert algorithm.parameterDefinition("FIT_VARIATION").defaultValueForGui() is False
    assert algorithm.parameterDefinition("FIT_CLASSES").defaultValueForGui() is True
    assert algorithm.outputDefinition("EXPECTED_BIAS") is not None


def test_a_script_that_omits_them_gets_animals_that_are_alike_and_a_warning(alike, unlike):
    assert (alike["EXPECTED_BIAS"], alike["TOTAL_ERROR"]) == (0, alike["CV"])
    assert unlike["EXPECTED_BIAS"] < -0.2
    zeros = evaluated(SIGMA_VARIATION=0, SITE_PREFERENCE=0)
    assert figures(zeros).expected == figures(alike)
    assert ["SIGMA_VARIATION" in r["WARNINGS"] for r in (alike, zeros, unlike)] == [1, 0, 0]
    assert "differ" not in alike["VERDICT"]


def test_only_a_study_with_something_new_is_closed_to_earlier_releases(alike, unlike):
    assert stored(alike)["version"] == 2
    assert not any(key.startswith("fit_") or "variation" in key for key in stored(alike))
    assert (stored(unlike)["version"], stored(unlike)["site_preference"]) == (3, 1)
    assert stored(evaluated(**SEXES, SIGMA=0, LAMBDA0=0, FIT_CLASSES=False))["version"] == 3


def test_the_dialog_s_defaults_fill_in_a_study_but_do_not_override_one(alike, unlike):
    assert figures(evaluated(STUDY=alike["STUDY_FILE"], **USUAL)).expected == figures(unlike)
    none_found = evaluated(SIGMA_VARIATION=0, SITE_PREFERENCE=0)["STUDY_FILE"]
    kept = evaluated(STUDY=none_found, **USUAL)
    assert figures(kept).expected == figures(alike)
    assert "type “SIGMA_VARIATION” in OVERRIDE" in kept["WARNINGS"]
    forced = evaluated(STUDY=none_found, OVERRIDE=",".join(USUAL), **USUAL)
    assert figures(forced).expected == figures(unlike)


@pytest.mark.parametrize(
    "plan",
    [
        USUAL,
        USUAL | {"FIT_VARIATION": True},
        SEXES | ALIKE | {"SIGMA": 0, "LAMBDA0": 0, "FIT_CLASSES": False},
    ],
)
def test_the_animals_and_the_analysis_travel_with_a_layout(plan):
    inputs = {"REGION": gis.boxes((0, 0, 10, 10)), "COUNT": 25, **ANIMALS, **plan}
    made = run("layout", STUDY_FILE=TEMPORARY, **inputs)
    assert (made["EXPECTED_BIAS"] < -0.05) != ("FIT_VARIATION" in plan)
    layer, as_in_dialog = made["OUTPUT"], {"FIT_VARIATION": False, "FIT_CLASSES": True}
    for result in (
        run("evaluate", DETECTORS=layer, **as_in_dialog),
        run("simulate", DETECTORS=layer, REPLICATES=2, **as_in_dialog),
        scr.evaluate(scr.load(made["STUDY_FILE"]), gis.coordinates(layer)).outputs,
    ):
        assert figures(result).expected == figures(made)
    assert gis.panel(layer)["TOTAL_ERROR"] == pytest.approx(made["TOTAL_ERROR"])


def test_a_live_edit_states_the_bias_without_the_cost_of_another_analysis(unlike, monkeypatch):
    monkeypatch.delattr(Assessment, "with_variation")
    monkeypatch.delattr(Assessment, "without_variation")
    assert (
        f"read about {-unlike['EXPECTED_BIAS']:.0%} low" in gis.panel(unlike["OUTPUT"])["VERDICT"]
    )


def test_simulate_can_draw_other_animals_than_the_design_assumed(unlike):
    inputs = {"DETECTORS": unlike["OUTPUT"], "REPLICATES": 100}
    as_designed = run("simulate", **inputs)
    assert as_designed["BIAS"] == pytest.approx(unlike["EXPECTED_BIAS"], abs=0.1)
    if_alike = run("simulate", SIGMA_VARIATION=0, SITE_PREFERENCE=0, **inputs)
    assert if_alike["EXPECTED_BIAS"] == 0 and if_alike["BIAS"] > -0.1


def test_simulate_predicts_the_analysis_that_it_fits_and_keeps_its_released_outputs():
    inputs = {"DETECTORS": grid(), "REGION": gis.boxes((0, 0, 10, 10)), **SEXES, **ALIKE}
    full, pooled = (run("evaluate", FIT_CLASSES=on, **inputs) for on in (True, False))
    result = run("simulate", FIT_CLASSES=False, REPLICATES=60, REPORT=TEMPORARY, **inputs)
    assert (result["TOTAL_ERROR"], result["CV"]) == pytest.approx((full["TOTAL_ERROR"], full["CV"]))
    expected = pooled["EXPECTED_BIAS"], pooled["TOTAL_ERROR"]
    assert (result["EXPECTED_BIAS"], result["EXPECTED_RMSE"]) == pytest.approx(expected)
    assert "a bias of {:.0%} and a total error of {:.0%}".format(*expected) in result["VERDICT"]
    assert "they left out the classes" in result["VERDICT"]
    assert "FIT_CLASSES" in gis.report(result).split("Settings used")[1]


def test_leaving_out_a_term_that_the_study_lacks_is_reported():
    assert "FIT_CLASSES was not used" in evaluated(FIT_CLASSES=False)["WARNINGS"]


def test_variation_that_is_added_to_a_plain_fit_is_reported(alike, tmp_path):
    plain = replace(scr.load(alike["STUDY_FILE"]), covariance=Covariance(("a",), (0,), ((1,),)))
    for study, is_told in ((plain, True), (replace(plain, sigma_variation=0.2), False)):
        scr.save(study, tmp_path / "fit.json")
        warnings = evaluated(STUDY=str(tmp_path / "fit.json"), **USUAL)["WARNINGS"]
        assert ("fit the pilot again with FIT_VARIATION" in warnings) == is_told


def test_in_python_an_analysis_that_is_given_wins_over_the_study_s(unlike):
    study = scr.revise(scr.load(unlike["STUDY_FILE"]), fit_variation=True)
    xy = gis.coordinates(grid())
    assert abs(scr.evaluate(study, xy).bias) < 0.05
    plain = scr.evaluate(study, xy, analysis=scr.Analysis())
    assert plain.bias == pytest.approx(unlike["EXPECTED_BIAS"])
    assert plain.study.analysis == scr.Analysis()
    assert not scr.revise(study, sigma_variation=None, site_preference=0).has_variation


def test_compare_gives_each_layout_s_bias(unlike):
    layouts = [grid(1200, "tight"), grid(2000, "wide")]
    inputs = {"REGION": gis.boxes((0, 0, 10, 10)), "SENSITIVITY": TEMPORARY, **ANIMALS, **USUAL}
    result = run("compare", LAYOUTS=layouts, **inputs)
    tight, wide = gis.column(result["OUTPUT"], "expected_bias")
    assert tight > wide == pytest.approx(unlike["EXPECTED_BIAS"])
    assert "Differences between animals" in gis.column(result["SENSITIVITY"], "parameter")
    assert f"read about {-result['EXPECTED_BIAS']:.0%} low" in result["VERDICT"]


def test_a_mask_is_as_wide_as_a_design_s():
    inputs = {"REGION": gis.boxes((0, 0, 10, 10)), "SIGMA": 1000}
    usual, wide = (run("habitatmask", SIGMA_VARIATION=cv, **inputs)["AREA"] for cv in (None, 0.3))
    assert wide > 1.2 * usual
