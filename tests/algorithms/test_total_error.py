"""The total error, wherever it is given or used."""

import re
from pathlib import Path

import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run
from reference import (
    DATA,
    DIALOG,
    PATCHY_CASES,
    PATCHY_FIGURES,
    SMALL_SURVEYS,
    needs_data,
    patchy_inputs,
    patchy_layout,
    rectangle_inputs,
)
from scipy import ndimage
from scipy.spatial.distance import pdist

CLUMP = gis.square_grid(7, 2000, ORIGIN + 14_000)
WIDE = {"SIGMA": 1000, "LAMBDA0": 1, "DENSITY": 100}


def is_green(result):
    return '<div class="verdict">' in Path(result["REPORT"]).read_text(encoding="utf-8")


@needs_data
@pytest.mark.parametrize("case", PATCHY_CASES)
def test_the_spatial_term_matches_the_reference_layouts(case):
    for name, (_, spatial, total) in PATCHY_FIGURES[case].items():
        result = run("evaluate", DETECTORS=patchy_layout(case, name), **patchy_inputs(case)[0])
        got = np.sqrt(result["TOTAL_ERROR"] ** 2 - result["CV"] ** 2)
        assert (100 * got, 100 * result["TOTAL_ERROR"]) == pytest.approx((spatial, total), rel=0.02)


@pytest.mark.parametrize("case", ["strip"])
@pytest.mark.study
def test_a_design_matches_the_trial_beats_the_patterns_and_holds_in_simulation(case):
    study, count = patchy_inputs(case)
    design = run("optimize", COUNT=count, REPORT=TEMPORARY, **study)
    assert 100 * design["TOTAL_ERROR"] <= 1.01 * PATCHY_FIGURES[case]["trial"][2]
    assert (
        design["TOTAL_ERROR"]
        <= design["ERROR_PATTERN"]
        <= PATCHY_FIGURES[case]["clusters"][2] / 100
    )
    assert is_green(design)
    best = run("layout", COUNT=count, PATTERN=8, **study)
    assert best["TOTAL_ERROR"] == pytest.approx(design["ERROR_PATTERN"])
    simulated = run("simulate", DETECTORS=design["OUTPUT"], REPLICATES=2500)
    assert simulated["RMSE"] == pytest.approx(design["TOTAL_ERROR"], rel=0.07)
    assert simulated["CI_COVERAGE"] < simulated["TOTAL_COVERAGE"] == pytest.approx(0.95, abs=0.02)


def test_a_clump_in_a_large_region_is_never_green():
    inputs = {
        "DETECTORS": gis.points(CLUMP),
        "REGION": gis.boxes((0, 0, 40, 40)),
        "REPORT": TEMPORARY,
        **WIDE,
    }
    level, patchy = (
        run("evaluate", **inputs),
        run("evaluate", PATCHINESS=0.5, REPRESENTATION=TEMPORARY, **inputs),
    )
    assert level["TOTAL_ERROR"] == level["CV"] == patchy["CV"] < 0.1
    assert "PATCHINESS is 0" in level["WARNINGS"] and "PATCHINESS" not in patchy["WARNINGS"]
    assert f"{patchy['TOTAL_ERROR']:.1%}" in level["WARNINGS"]
    tiny = run("evaluate", PATCHINESS=0.5, PATCH_SIZE=1500, **inputs)
    assert not any(map(is_green, (level, patchy, tiny, run("simulate", REPLICATES=50, **inputs))))
    weight = gis.pixels(patchy["REPRESENTATION"])
    assert np.mean(weight[np.isfinite(weight)] < 0.5) > 0.5 and np.nanmax(weight) > 2


@pytest.mark.parametrize("detector", [1, 2])
@pytest.mark.study
def test_it_is_the_simulated_error_with_covariates_classes_and_other_detectors(detector, tmp_path):
    centres = gis.square_grid(2, 9000, ORIGIN + 1500)
    xy = np.vstack([gis.square_grid(4, 1600, corner) for corner in centres])
    codes = gis.surface(tmp_path / "c.tif", lambda x, y: 1 + (np.sin(x / 1.3) > 0))
    study = {
        "REGION": gis.boxes((0, 0, 21, 21)),
        "CLASS_RASTER": codes,
        "CLASS_DENSITIES": "1=1; 2=0.5",
    }
    study |= {
        "DENSITY_RASTERS": [gis.surface(tmp_path / "y.tif", lambda x, y: y)],
        "DENSITY_COEFFICIENTS": "0.4",
    }
    study |= {"SIGMA": 1000, "LAMBDA0": 0.4, "OCCASIONS": 4, "DENSITY": 150, "DETECTOR": detector}
    result = run("simulate", DETECTORS=gis.points(xy), PATCHINESS=0.5, REPLICATES=600, **study)
    assert result["TOTAL_ERROR"] > 1.3 * result["CV"]
    assert result["RMSE"] == pytest.approx(result["TOTAL_ERROR"], rel=0.1)


@pytest.mark.study
def test_the_likely_range_matches_evaluating_many_drawn_truths():
    from scipy import stats

    inputs = {
        "DETECTORS": gis.points(gis.square_grid(5, 2000, ORIGIN + 3000)),
        "REGION": gis.boxes((0, 0, 15, 15)),
    }
    inputs |= {"PATCHINESS": 0.5, "PATCH_SIZE": 10_000}
    got = run("evaluate", REPORT=TEMPORARY, **inputs, **WIDE | {"DENSITY": 50}, **DIALOG)
    normal = stats.norm.ppf(stats.qmc.Sobol(3, seed=1).random(64))
    truths = [1000, 1, 50] * np.exp(normal * np.sqrt(np.log1p(np.square([*DIALOG.values()]))))
    errors = [
        run("evaluate", **inputs, **dict(zip(WIDE, truth.tolist())))["TOTAL_ERROR"]
        for truth in truths
    ]
    assert [got["ERROR_LOW"], got["ERROR_HIGH"]] == pytest.approx(
        np.quantile(errors, [0.1, 0.9]), rel=0.08
    )
    assert got["TARGET_CHANCE"] == pytest.approx(np.mean(np.array(errors) <= 0.2), abs=0.08)
    assert "A better value of σ" in gis.report(got)
    certain = run("evaluate", **inputs, **WIDE)
    assert certain["ERROR_LOW"] == certain["ERROR_HIGH"] == certain["TOTAL_ERROR"]


def test_uncertain_guesses_move_a_small_design_towards_recaptures():
    width, height, count, lambda0, density, _ = SMALL_SURVEYS[1]
    inputs = {**rectangle_inputs(width, height, lambda0, density), "COUNT": count, "EFFORT": 0.3}
    sure, unsure = run("optimize", **inputs), run("optimize", **inputs, **DIALOG)
    assert unsure["ER"] > 1.05 * sure["ER"]
    assert unsure["TOTAL_ERROR"] <= unsure["ERROR_PATTERN"]


def test_the_optimal_spacing_warns_when_it_collapses_the_array():
    def warnings(width, height, count, lambda0, density, _):
        return run(
            "layout", PATTERN=1, COUNT=count, **rectangle_inputs(width, height, lambda0, density)
        )["WARNINGS"]

    assert "collapsed" in warnings(*SMALL_SURVEYS[4])
    assert "collapsed" not in warnings(*SMALL_SURVEYS[0])


def test_constraints_hold_while_the_total_error_is_minimised():
    inputs = {
        "REGION": gis.boxes((0, 0, 40, 40)),
        "COUNT": 36,
        "EFFORT": 0.3,
        "MIN_SPACING": 1900,
        **WIDE,
    }
    inputs |= {"FIXED": gis.points(CLUMP[:6]), "EXCLUDE": gis.boxes((25, 0, 40, 12))}
    level, patchy = (run("optimize", PATCHINESS=value, **inputs) for value in (0, 1))
    xy = gis.kilometres(patchy["OUTPUT"])
    assert pdist(xy).min() >= 1.9 and not np.any((xy[:, 0] > 25) & (xy[:, 1] < 12))
    assert (
        patchy["TOTAL_ERROR"]
        < 0.7 * run("evaluate", DETECTORS=level["OUTPUT"], PATCHINESS=1)["TOTAL_ERROR"]
    )


def test_compare_effort_and_the_panel_use_it():
    study = {"REGION": gis.boxes((0, 0, 40, 40)), "PATCHINESS": 0.5, **WIDE}
    spread = run("layout", COUNT=49, PATTERN=8, **study)
    spread["OUTPUT"].setName("spread")
    compared = run("compare", LAYOUTS=[gis.points(CLUMP), spread["OUTPUT"]])
    assert np.diff(gis.column(compared["OUTPUT"], "cv")) > 0
    assert (compared["BEST"], compared["TOTAL_ERROR"]) == (
        "spread",
        pytest.approx(spread["TOTAL_ERROR"]),
    )
    assert gis.panel(spread["OUTPUT"])["TOTAL_ERROR"] == pytest.approx(spread["TOTAL_ERROR"])
    effort = run("effort", COUNTS="20;60", OCCASION_COUNTS="1", TARGET_CV=0.21, **study)
    assert gis.column(effort["OUTPUT"], "cv")[0] < 0.21
    assert effort["BEST_COUNT"] == 60 and effort["CV"] < effort["TOTAL_ERROR"] < 0.21


def test_a_dialog_default_fills_in_but_never_overrides(provider):
    assert (
        provider.algorithm("evaluate").parameterDefinition("PATCHINESS").defaultValueForGui() == 0.5
    )
    inputs = {"DETECTORS": gis.points(CLUMP), "REGION": gis.boxes((0, 0, 40, 40)), **ANIMALS}
    unstated, mild, strong = (
        run("evaluate", **inputs, PATCHINESS=value) for value in (None, 0.5, 1)
    )
    for made, wanted in ((unstated, mild), (strong, strong)):
        assert run("evaluate", DETECTORS=made["OUTPUT"], PATCHINESS=0.5)[
            "TOTAL_ERROR"
        ] == pytest.approx(wanted["TOTAL_ERROR"])
    assert (
        "PATCHINESS was not used"
        in run("evaluate", DETECTORS=strong["OUTPUT"], PATCHINESS=0)["WARNINGS"]
    )


def test_a_fit_widens_its_interval_and_hands_on_its_uncertainty(tmp_path):
    region = gis.boxes((0, 0, 40, 40))
    survey = gis.simulated_survey(tmp_path, gis.points(CLUMP), REGION=region, **WIDE)
    fit = run(
        "fit", REGION=region, PATCHINESS=0.5, STUDY_FILE=TEMPORARY, REPORT=TEMPORARY, **survey
    )
    assert (
        fit["TOTAL_LOWER"] < 0.9 * fit["DENSITY_LOWER"]
        and fit["TOTAL_UPPER"] > 1.1 * fit["DENSITY_UPPER"]
    )
    again = run("evaluate", DETECTORS=survey["STATIONS"], STUDY=fit["STUDY_FILE"], **DIALOG)
    assert again["TOTAL_ERROR"] == pytest.approx(fit["TOTAL_ERROR"], rel=0.03)
    assert 1.02 < again["ERROR_HIGH"] / again["ERROR_LOW"] < 1.2
    assert "PATCHINESS is 0" in run("fit", REGION=region, **survey)["WARNINGS"]


def test_patches_that_tilt_the_slope_of_a_detection_covariate_are_counted(tmp_path):
    corners = gis.square_grid(3, 12_000, ORIGIN + 4000)
    xy = np.vstack([gis.square_grid(3, 1700, corner) for corner in corners])
    hills = ndimage.gaussian_filter(gis.rough(3, 500, 70), 6)
    study = {"REGION": gis.boxes((0, 0, 36, 36)), "PATCHINESS": 0.5, **WIDE}
    study |= {"DETECTION_RASTERS": [gis.rough_raster(tmp_path / "h.tif", hills, 500)]}
    result = run(
        "simulate", DETECTORS=gis.points(xy), DETECTION_COEFFICIENTS="0.9", REPLICATES=800, **study
    )
    assert result["RMSE"] == pytest.approx(result["TOTAL_ERROR"], rel=0.08)
    assert result["TOTAL_COVERAGE"] == pytest.approx(0.95, abs=0.025)


@needs_data
@pytest.mark.study
def test_patches_that_distort_sigma_draw_a_warning_with_a_truer_figure():
    study = {"REGION": str(DATA / "tost/region.gpkg"), "SIGMA": 1000, "LAMBDA0": 1, "DENSITY": 18}
    study |= {"DENSITY_RASTERS": [str(DATA / "tost/ruggedness.tif")], "DENSITY_COEFFICIENTS": "1"}
    design = run("optimize", COUNT=60, PATCHINESS=0.5, MISSING_DATA=1, **study)
    warned = float(re.search(r"real error may be ([\d.]+)%", design["WARNINGS"])[1]) / 100
    simulated = run("simulate", DETECTORS=design["OUTPUT"], REPLICATES=1000)["RMSE"]
    assert abs(warned - simulated) < abs(design["TOTAL_ERROR"] - simulated)


def test_detectors_reach_the_edges_of_small_woods():
    woods = gis.boxes(*((x, y, x + 2, y + 2) for x in range(0, 40, 10) for y in range(0, 30, 10)))
    inputs = {"REGION": woods, "COUNT": 48, "PATCHINESS": 0.5, "EFFORT": 0.3, **WIDE}
    fine = run("optimize", CANDIDATE_SPACING=250, **inputs)
    assert run("optimize", **inputs)["TOTAL_ERROR"] < 1.05 * fine["TOTAL_ERROR"]


@pytest.mark.study
def test_no_algorithm_is_green_when_half_the_region_is_unsampled(tmp_path):
    region, east = gis.boxes((0, 0, 40, 40)), gis.boxes((21, 0, 40, 40))
    inputs = {"REGION": region, "PATCHINESS": 0.5, "REPORT": TEMPORARY}
    design = run("optimize", COUNT=100, EXCLUDE=east, EFFORT=0.2, **inputs, **WIDE)
    effort = run("effort", COUNTS="100", OCCASION_COUNTS="1", EXCLUDE=east, **inputs, **WIDE)
    fit = run("fit", **gis.simulated_survey(tmp_path, design["OUTPUT"]), **inputs)
    for result in (design, effort, fit):
        assert result["TOTAL_ERROR"] < 0.2 and not is_green(result)
        assert "too thinly sampled" in result["VERDICT"]


def test_what_makes_the_total_error_arbitrary_is_named():
    inputs = {"DETECTORS": gis.points(CLUMP), "PATCHINESS": 0.5, **WIDE}
    warnings = run("evaluate", PATCH_SIZE=10, **inputs)["WARNINGS"]
    assert "There is no REGION" in warnings and "PATCH_SIZE is only" in warnings
    inputs["REGION"] = gis.boxes((0, 0, 40, 40))
    layouts = [run("evaluate", **inputs | {"PATCHINESS": c})["OUTPUT"] for c in (None, 1)]
    assert "PATCHINESS 1" in run("compare", LAYOUTS=layouts, PATCHINESS=0.5)["WARNINGS"]
