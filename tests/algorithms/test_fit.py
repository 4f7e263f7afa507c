import re

import gis
import numpy as np
import pytest
from gis import ORIGIN, TEMPORARY, run
from qgis.core import QgsProcessingException
from reference import STOATS, TIGER_TABLE, needs_data, stoat_inputs, tiger_inputs

TRUTH = {"SIGMA": 1000, "LAMBDA0": 0.1, "OCCASIONS": 20, "DENSITY": 1, "DENSITY_UNIT": 1}


def simulated(folder, side=8, suffix=None, **changes):
    """The inputs of fit for a survey that simulate wrote and importsurvey read."""
    files = {n: str(folder / f"{n}.csv") for n in ("DETECTIONS_FILE", "STATIONS_FILE", "SUN_TIMES")}
    detectors = gis.points(gis.square_grid(side, 1600, ORIGIN + 3000))
    run("simulate", DETECTORS=detectors, REPLICATES=1, **files, **{**TRUTH, **changes})
    layers = {
        n: str(folder / f"{n}.{suffix}") if suffix else TEMPORARY
        for n in ("STATIONS", "DETECTIONS")
    }
    del files["SUN_TIMES"]  # It is for fit.
    survey = run("importsurvey", CRS=gis.UTM, **files, **layers)
    return {name: survey[name] for name in layers} | {"DENSITY_UNIT": 1}


@needs_data
@pytest.mark.parametrize("model", TIGER_TABLE)
@pytest.mark.study(quick=1)
def test_tiger_posterior_matches_dorazio_and_karanth(model):
    result = run("fit", METHOD=1, REPORT=TEMPORARY, **tiger_inputs(model))
    found = gis.estimates(result["OUTPUT"])
    for name, (mean, *ends) in TIGER_TABLE[model].items():
        scale, slack = (1000 if name == "sigma" else 1), name == "undetected"
        got = found[name]
        assert got["estimate"] / scale == pytest.approx(mean, abs=2 if slack else 0.03)
        assert [got["lower"] / scale, got["upper"] / scale] == pytest.approx(
            ends, abs=3 if slack else 0.06
        )
        assert got["ess"] > 1000
        assert got["r_hat"] < 1.01
    assert round(result["DENSITY"], 1) == 11.3


@needs_data
def test_tiger_maximum_likelihood_and_computed_sun_times():
    inputs = tiger_inputs("full")
    result = run("fit", ABUNDANCE=TEMPORARY, **inputs)
    assert (result["XI"], result["SIGMA"] / 1000) == pytest.approx((-1.67, 1.70), abs=0.01)
    assert result["LAMBDA0"] == pytest.approx(
        np.exp(-3.1) * (23.4 + 21.2 * np.exp(-1.67)) / 44.6, rel=0.01
    )
    assert np.nansum(gis.pixels(result["ABUNDANCE"])) == pytest.approx(
        86 + result["UNDETECTED"], rel=1e-4
    )
    assert result["HOME_RANGE"] == pytest.approx(54, abs=1)
    computed = run("fit", **{**inputs, "SUN_TIMES": None, "UTC_OFFSET": 5.5})
    assert computed["XI"] == pytest.approx(-1.91, abs=0.03)


@needs_data
@pytest.mark.parametrize("function", STOATS)
def test_stoats_match_secr(function):
    result, (density, error, height, sigma) = run("fit", **stoat_inputs(function)), STOATS[function]
    got = result["DENSITY"], result["LAMBDA0"], result["SIGMA"]
    assert got == pytest.approx((density, height, sigma), rel=0.01)
    assert result["DENSITY_SE"] == pytest.approx(error, rel=0.03)


@pytest.mark.parametrize(
    ("detector", "suffix"), [(0, "gpkg"), (0, "geojson"), (1, "shp"), (2, None)]
)
def test_a_simulated_survey_is_recovered(detector, suffix, tmp_path):
    inputs = simulated(tmp_path, suffix=suffix, DETECTOR=detector)
    result = run("fit", DETECTOR=detector, CENTRES=TEMPORARY, REPORT=TEMPORARY, **inputs)
    assert result["DENSITY_LOWER"] < 1 < result["DENSITY_UPPER"]
    found = gis.estimates(result["OUTPUT"])
    for name, truth in (("sigma", 1000), ("lambda0", 0.1)):
        assert abs(found[name]["estimate"] - truth) < 3 * found[name]["se"] < 0.25 * truth
    assert "fits poorly" not in result["WARNINGS"]
    assert np.median(gis.column(result["CENTRES"], "error")) < 1000


def test_timed_data_can_be_fitted_as_daily_occasions(tmp_path):
    inputs = simulated(tmp_path)
    counts, binary = (run("fit", DETECTOR=detector, **inputs) for detector in (0, 1))
    assert "repeats within an occasion were merged" in binary["WARNINGS"]
    assert binary["LAMBDA0"] == pytest.approx(counts["LAMBDA0"], rel=0.05)


def test_time_covariates_agree_with_each_other_and_the_truth(tmp_path):
    inputs = simulated(tmp_path, XI=-1)
    (tmp_path / "steps.csv").write_text("start,value\n06:00,1\n18:00,0\n")
    plain, sun, steps, cycle = (
        run("fit", **inputs, **extra)
        for extra in (
            {},
            {"DAY_NIGHT": True, "SUN_TIMES": str(tmp_path / "SUN_TIMES.csv")},
            {"TIME_STEPS": str(tmp_path / "steps.csv")},
            {"DAILY_CYCLE": 1, "REPORT": TEMPORARY},
        )
    )
    assert sun["XI"] == pytest.approx(-1, abs=0.2)
    assert gis.estimates(steps["OUTPUT"])["xi_step"]["estimate"] == pytest.approx(sun["XI"])
    assert sun["AIC"] < cycle["AIC"] < plain["AIC"]
    assert [sun["LAMBDA0"], cycle["LAMBDA0"]] == pytest.approx([plain["LAMBDA0"]] * 2, rel=1e-3)


def test_covariates_are_recovered_and_plug_into_a_design_on_either_scale(tmp_path):
    place = {"REGION": gis.boxes((0, 0, 18, 18)), "SPACING": 500, "BUFFER": 2000}
    place["DENSITY_RASTERS"] = [gis.surface(tmp_path / "cover.tif", lambda x, y: 50 + 3 * x)]
    place["DETECTION_RASTERS"] = [gis.surface(tmp_path / "trail.tif", lambda x, y: y / 10)]
    effects = {"DENSITY_COEFFICIENTS": "0.6", "DETECTION_COEFFICIENTS": "-0.4"}
    inputs = simulated(tmp_path, **place, **effects)
    scaled, raw = (run("fit", STANDARDISE=on, **place, **inputs) for on in (True, False))
    assert [float(scaled[name]) for name in effects] == pytest.approx([0.6, -0.4], abs=0.2)

    def expected_animals(fit, density, lambda0, standardise):
        model = {name: fit[name] for name in ("SIGMA", *effects)}
        model |= {"DENSITY": fit[density], "LAMBDA0": fit[lambda0], "STANDARDISE": standardise}
        return run("evaluate", DETECTORS=inputs["STATIONS"], **{**TRUTH, **place, **model})["EN"]

    seen = len(set(gis.column(inputs["DETECTIONS"], "animal")))
    assert expected_animals(scaled, "DENSITY", "LAMBDA0", True) == pytest.approx(seen, rel=1e-3)
    at_zero = expected_animals(raw, "DENSITY_INTERCEPT", "LAMBDA0_INTERCEPT", False)
    assert at_zero == pytest.approx(seen, rel=1e-3)
    by_field = run(
        "fit",
        STATION_COVARIATES=["trail"],
        STANDARDISE=False,
        **{**place, **inputs, "DETECTION_RASTERS": None},
    )
    assert gis.estimates(by_field["OUTPUT"])["alpha_trail"]["estimate"] == pytest.approx(
        float(raw["DETECTION_COEFFICIENTS"]), rel=1e-3
    )


def test_goodness_of_fit_notices_the_wrong_detection_function(tmp_path):
    inputs = simulated(
        tmp_path, DETECTION_FUNCTION=2, SHAPE=2.2, SIGMA=500, LAMBDA0=0.5, BUFFER=5000
    )
    assert "fits poorly" in run("fit", **inputs)["WARNINGS"]


def test_too_few_recaptures_get_a_message_and_no_number(tmp_path):
    with pytest.raises(QgsProcessingException, match="too few recaptures"):
        run("fit", **simulated(tmp_path, side=3, LAMBDA0=0.01))


def test_short_chains_are_called_unsettled(tmp_path):
    result = run("fit", METHOD=1, SAMPLES=30, CHAINS=2, **simulated(tmp_path, side=4))
    assert "chains have not settled" in result["WARNINGS"]


def test_times_in_utc_give_the_same_day_effect_with_or_without_the_local_offset(tmp_path):
    simulated(tmp_path, XI=-1)
    files = {name: tmp_path / f"{name}.csv" for name in ("DETECTIONS_FILE", "STATIONS_FILE")}
    for path in files.values():
        path.write_text(re.sub(r"(T\d\d:\d\d:\d\d)", r"\1+07:00", path.read_text()))
    header, first, *rest = files["DETECTIONS_FILE"].read_text().splitlines()
    in_utc = first.rpartition(",")[0] + ",2020-01-05T12:00:00Z"
    files["DETECTIONS_FILE"].write_text("\n".join([header, in_utc, *rest]))
    layers = dict.fromkeys(("STATIONS", "DETECTIONS"), TEMPORARY)
    survey = run("importsurvey", **{name: str(path) for name, path in files.items()}, **layers)
    inputs = {name: survey[name] for name in layers} | {"DAY_NIGHT": True}
    stored, local = run("fit", **inputs), run("fit", UTC_OFFSET=7, **inputs)
    assert stored["XI"] == pytest.approx(local["XI"], abs=0.02)
    assert local["XI"] < -0.7


def pilot_of(folder, **truth):
    detectors = gis.points(gis.square_grid(8, 1500, ORIGIN + 700))
    survey = gis.simulated_survey(folder, detectors, **{**TRUTH, **truth})
    return survey, len(set(gis.column(survey["DETECTIONS"], "animal")))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.study(quick=2)
def test_a_fits_study_predicts_its_own_animals(seed, tmp_path):
    random = np.random.default_rng(seed)
    codes = np.array([10.0, 20, 30])[np.digitize(gis.rough(seed + 9), [-0.4, 0.6])]
    ground = {
        "REGION": gis.blob(seed) if seed != 1 else None,
        "DENSITY_RASTERS": [gis.rough_raster(tmp_path / "wood.tif", 50 + gis.rough(seed))],
        "DETECTION_RASTERS": [gis.rough_raster(tmp_path / "m.tif", 900 + 70 * gis.rough(seed + 5))],
        "CLASS_RASTER": gis.rough_raster(tmp_path / "cover.tif", codes) if seed % 2 else None,
        "DETECTOR": seed % 3,
        "DETECTION_FUNCTION": (0, 6)[seed % 2],
    }
    truth = {"DENSITY_COEFFICIENTS": "0.6", "DETECTION_COEFFICIENTS": "-0.4"}
    truth["CLASS_DENSITIES"] = "10=1; 20=0.5; 30=2" if seed % 2 else None
    survey, seen = pilot_of(tmp_path, SEED=seed, **ground, **truth)
    options = {"STANDARDISE": bool(random.integers(2)), "METHOD": int(seed == 2), "SAMPLES": 100}
    outputs = dict.fromkeys(("STUDY_FILE", "DENSITY_SURFACE"), TEMPORARY)
    fit = run("fit", **outputs, **survey, **ground, **options)
    assert np.nanmin(gis.pixels(fit["DENSITY_SURFACE"])) > 0
    assert ("There is no REGION" in fit["WARNINGS"]) == (ground["REGION"] is None)
    predicted = run("evaluate", DETECTORS=survey["STATIONS"], STUDY=fit["STUDY_FILE"])
    assert predicted["EN"] == pytest.approx(seen, rel=0.005)
    assert "unchanged" not in predicted["WARNINGS"]


def test_a_fits_study_knows_of_uneven_effort_and_station_covariates(tmp_path):
    xy = gis.square_grid(8, 1500)
    on_trail, is_short = np.arange(64) % 3 == 0, xy[:, 0] > ORIGIN[0] + 5000
    detectors = gis.points(xy, rate=np.where(on_trail, 0.15, 0.03))
    truth = {**TRUTH, "LAMBDA0": 0, "LAMBDA0_FIELD": "rate", "DETECTOR": 1}
    survey = gis.simulated_survey(tmp_path, detectors, **truth)
    usage = [" ".join("1" * 6 + "10"[int(short)] * 14) for short in is_short]
    kinds = np.where(on_trail, "Trail", "bush").tolist()
    fields = {"effort": np.where(is_short, 6.0, 20), "usage": usage, "place": kinds}
    stations = gis.points(xy, station=[str(at + 1) for at in range(64)], **fields)
    inputs = {"DETECTIONS": survey["DETECTIONS"], "DETECTOR": 1, "STATION_COVARIATES": ["place"]}
    fit = run("fit", STATIONS=stations, CENTRES=TEMPORARY, STUDY_FILE=TEMPORARY, **inputs)
    predicted = run("evaluate", DETECTORS=stations, STUDY=fit["STUDY_FILE"])
    assert predicted["EN"] == pytest.approx(fit["CENTRES"].featureCount(), rel=0.005)
    assert "of the survey on average" in predicted["WARNINGS"]
    misspelt = gis.points(xy, place=["track"] * 64)
    assert "no “track”" in run("evaluate", DETECTORS=misspelt, STUDY=fit["STUDY_FILE"])["WARNINGS"]
    assert gis.panel(predicted["OUTPUT"])["CV"] == pytest.approx(predicted["CV"])


def test_a_fit_is_applied_unchanged_to_another_region(tmp_path):
    slope = [gis.surface(tmp_path / "m.tif", lambda x, y: 3000 + 20 * x)]
    ground = {
        "REGION": gis.boxes((0, 0, 12, 12)),
        "DENSITY_RASTERS": slope,
        "DETECTION_RASTERS": slope,
    }
    ground["DETECTION_FUNCTION"] = 6
    survey, _ = pilot_of(
        tmp_path, DENSITY_COEFFICIENTS="0.4", DETECTION_COEFFICIENTS="-0.4", **ground
    )
    fit = run("fit", STANDARDISE=False, STUDY_FILE=TEMPORARY, **survey, **ground)
    other = {
        "REGION": gis.boxes((13, 0, 21, 9)),
        "DETECTORS": gis.points(gis.square_grid(4, 2000, ORIGIN + np.array([14_000, 1000]))),
    }
    by_file = run("evaluate", STUDY=fit["STUDY_FILE"], **other)
    assert "applied unchanged" in by_file["WARNINGS"]

    # The raw intercept is far beyond what a probability can hold.
    raw = {name: fit[name] for name in ("SIGMA", "DENSITY_COEFFICIENTS", "DETECTION_COEFFICIENTS")}
    raw |= {
        "DENSITY": fit["DENSITY_INTERCEPT"],
        "LAMBDA0": fit["LAMBDA0_INTERCEPT"],
        "OCCASIONS": 20,
    }
    by_hand = run("evaluate", STANDARDISE=False, **{**ground, **other, **raw})
    assert fit["LAMBDA0_INTERCEPT"] > 40
    assert by_hand["EN"] == pytest.approx(by_file["EN"], rel=0.005)
    with pytest.raises(QgsProcessingException, match=r"\[LAMBDA0\].*STUDY"):
        run("evaluate", STANDARDISE=False, **{**ground, **other, **raw, "LAMBDA0": 1 - 1e-13})


def test_land_cover_is_estimated_and_an_empty_or_unsampled_class_is_named(tmp_path):
    codes = gis.surface(
        tmp_path / "c.tif", lambda x, y: np.select([x > 19, y > 8.2, x < 5.3], [50, 80, 10], 20)
    )
    ground = {"REGION": gis.boxes((0, 0, 12, 12)), "CLASS_RASTER": codes}
    survey, _ = pilot_of(tmp_path, DENSITY=4, CLASS_DENSITIES="10=1; 20=0.4; 80=0", **ground)
    fit = run("fit", REPORT=TEMPORARY, **survey, **ground)
    found = {
        code: float(value) for code, value in re.findall(r"(\d+)=([^;]+)", fit["CLASS_DENSITIES"])
    }
    assert found["20"] / found["10"] == pytest.approx(0.4, abs=0.08)
    assert found["80"] < 0.02 * found["10"]
    assert fit["DENSITY_LOWER"] < 400 < fit["DENSITY_UPPER"]
    wider = {**survey, **ground, "REGION": gis.boxes((0, 0, 21, 12))}
    with pytest.raises(QgsProcessingException, match=r"\[CLASS_DENSITIES\].*No station.*50"):
        run("fit", **wider)
    assert "20+50=" in run("fit", CLASS_DENSITIES="20+50=1; 80=0", **wider)["CLASS_DENSITIES"]


@pytest.mark.parametrize("level", [0.4, 2.5])
def test_uniform_resistance_only_scales_the_fitted_sigma(level, tmp_path):
    survey, _ = pilot_of(tmp_path)
    plain = run("fit", **survey)
    stiff = run("fit", RESISTANCE=gis.surface(tmp_path / "r.tif", lambda x, y: level), **survey)
    got = stiff["DENSITY"], stiff["SIGMA"] / level, stiff["HOME_RANGE"]
    assert got == pytest.approx((plain["DENSITY"], plain["SIGMA"], plain["HOME_RANGE"]), rel=1e-3)
