"""Python and the toolbox give the same answers, for they run the same functions."""

import json

import gis
import numpy as np
import pytest
from gis import ORIGIN, TEMPORARY, UTM, run
from reference import DATA, needs_data

import scr_design as scr

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_same(result, outputs):
    assert len(result.outputs) > 1
    for name, value in result.outputs.items():
        wanted = outputs[name]
        assert value == (
            pytest.approx(wanted, nan_ok=True) if isinstance(wanted, float) else wanted
        )
    assert outputs["VERDICT"].splitlines() == list(result.verdict.sentences)
    assert set(outputs["WARNINGS"].splitlines()) == set(result.warnings)


def features(layer):
    """A layer as a script would hold it: through its features' `__geo_interface__`."""

    return [
        {
            "type": "Feature",
            "geometry": json.loads(feature.geometry().asJson()),
            "properties": dict(zip(layer.fields().names(), feature.attributes())),
        }
        for feature in layer.getFeatures()
    ]


def as_keywords(parameters):
    return {
        name.lower(): features(value) if hasattr(value, "getFeatures") else value
        for name, value in parameters.items()
    }


def random_case(seed, folder):
    """Returns a study as parameters and in Python, and random constraints as parameters."""
    random = np.random.default_rng(seed)

    def often():
        return random.random() < 0.5

    parameters = {"REGION": gis.blob(seed), "SIGMA": 1000, "LAMBDA0": 0.25, "OCCASIONS": 5}
    parameters["DETECTOR"] = seed % 3
    if often():
        parameters["NON_HABITAT"] = gis.boxes((2.2, 6.1, 4.3, 7.9))
    if often():
        parameters["DENSITY_RASTERS"] = [gis.rough_raster(folder / "hills.tif", gis.rough(seed))]
        parameters["DENSITY_COEFFICIENTS"] = "0.5"
    if often():
        parameters["DETECTION_RASTERS"] = [gis.rough_raster(folder / "trail.tif", gis.rough(9))]
        parameters["DETECTION_COEFFICIENTS"] = "0.3"
    if often():
        parameters |= {"PATCHINESS": 0.7, "SIGMA_UNCERTAINTY": 0.2}
    study = scr.revise(scr.Study(crs=UTM), density=scr.per_100_km2(60), **as_keywords(parameters))

    rules = {"EFFORT": 0.02, "SEED": seed + 2}
    if often():
        nights = random.integers(0, 6, 6).tolist()
        places = ORIGIN + random.uniform(3000, 9000, (6, 2))
        rules |= {"FIXED": gis.points(places, nights=nights), "EFFORT_FIELD": "nights"}
    if often():
        prices = random.integers(1, 10, 200).tolist()
        sites = gis.points(ORIGIN + random.uniform(0, 12_000, (200, 2)), price=prices)
        rules |= {"CANDIDATES": sites, "COST_FIELD": "price", "BUDGET": 70}
    if often():
        rules |= {"EXCLUDE": gis.boxes((7, 0, 9, 4)), "MIN_SPACING": 900}
    if often():
        rules |= {"ACCESS": gis.lines([(0, 1), (11, 10)]), "ACCESS_DISTANCE": 4000}
    if often():
        rules["STRATA"] = gis.boxes((0, 0, 6, 12), (6, 0, 12, 12))
    elif often():
        rules |= {"STRATA_COUNT": 2, "STRATA_MINIMUM": 3}
    if "DENSITY_RASTERS" in parameters and often():
        rules["COVARIATE_CLASSES"] = 3
    return parameters | {"DENSITY": 60}, study, rules


def check_both_ways(seed, folder):
    parameters, study, rules = random_case(seed, folder)
    made = run("optimize", COUNT=16, **parameters, **rules)
    design = scr.design(study, 16, **as_keywords(rules))
    assert_same(design, made)
    layer = made["OUTPUT"]
    assert gis.coordinates(layer) == pytest.approx(design.xy)
    assert gis.column(layer, "detections") == pytest.approx(design.detections)

    evaluation = scr.evaluate(design.study, design)
    assert evaluation.total_error == pytest.approx(design.total_error)
    assert_same(evaluation, run("evaluate", DETECTORS=layer))
    assert_same(
        scr.simulate(design.study, design, 5), run("simulate", DETECTORS=layer, REPLICATES=5)
    )
    assert_same(scr.route(design, cost_per_km=2), run("route", DETECTORS=layer, COST_PER_KM=2))
    pattern = scr.layout(study, 12, "balanced", seed=seed + 2)
    assert_same(pattern, run("layout", COUNT=12, PATTERN=6, SEED=seed + 2, **parameters))
    return parameters, study, rules, design, layer


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.study(quick=2)
def test_random_studies_and_constraints_give_the_same_figures(seed, tmp_path):
    check_both_ways(seed, tmp_path)


def test_compare_effort_and_the_adaptive_simulation_give_the_same_figures(tmp_path):
    parameters, study, rules, design, layer = check_both_ways(6, tmp_path)
    assert_same(scr.compare(design.study, {layer.name(): design}), run("compare", LAYOUTS=[layer]))
    lists = {"COUNTS": "12;16", "OCCASION_COUNTS": "10", "TARGET_CV": 0.9}
    weighed = scr.effort(study, [12, 16], [10], target_cv=0.9, **as_keywords(rules))
    outputs = run("effort", **parameters, **rules, **lists)
    assert weighed.outputs == pytest.approx({name: outputs[name] for name in weighed.outputs})
    schemes = scr.adaptive_simulate(site_count=30, replicates=3, thresholds=[4])
    table = run("adaptivesimulate", SITE_COUNT=30, REPLICATES=3, THRESHOLDS="4")["OUTPUT"]
    assert gis.column(table, "bias") == pytest.approx([row["bias"] for row in schemes.table])


def test_stations_in_degrees_are_fitted_alike(tmp_path):
    in_degrees = gis.reprojected(gis.points(gis.square_grid(7, 1500)), "EPSG:4326")
    files = {name: str(tmp_path / f"{name}.csv") for name in ("DETECTIONS_FILE", "STATIONS_FILE")}
    run("simulate", DETECTORS=in_degrees, REPLICATES=1, OCCASIONS=3, **gis.ANIMALS, **files)
    layers = dict.fromkeys(("STATIONS", "DETECTIONS"), TEMPORARY)
    imported = run("importsurvey", CRS="EPSG:4326", **files, **layers)
    survey = scr.read_survey(*files.values(), crs="EPSG:4326")
    assert_same(survey, imported)
    fitted = run("fit", **{name: imported[name] for name in layers}, DAY_NIGHT=True, UTC_OFFSET=7)
    assert_same(scr.fit(survey, day_night=True, utc_offset=7), fitted)


@needs_data
def test_the_tigers_go_from_files_to_a_constrained_design():
    names = "Capt_date_time_noHrep.csv", "trap_2015_coord.csv", "trap_op_ind.csv"
    files, park = (
        [str(DATA / "tigers" / n) for n in names],
        str(DATA / "tigers/NHstatespace-utm.shp"),
    )

    survey = scr.read_survey(*files, crs="EPSG:32643")
    fit = scr.fit(survey, region=park, buffer=0)
    kept = survey.stations.take(slice(10))
    design = scr.design(fit.study, 40, fixed=kept, candidates=survey.stations, min_spacing=1500)

    inputs = dict(zip(("DETECTIONS_FILE", "STATIONS_FILE", "OPERATION_FILE"), files))
    layers = dict.fromkeys(("STATIONS", "DETECTIONS"), TEMPORARY)
    imported = run("importsurvey", CRS="EPSG:32643", **inputs, **layers)
    assert_same(survey, imported)
    layers = {name: imported[name] for name in layers}
    fitted = run("fit", REGION=park, BUFFER=0, STUDY_FILE=TEMPORARY, **layers)
    assert_same(fit, fitted)
    assert fit.density == pytest.approx(scr.per_100_km2(11.29), rel=0.01)
    fixed = layers["STATIONS"].clone()
    fixed.dataProvider().deleteFeatures([feature.id() for feature in fixed.getFeatures()][10:])
    rules = {"FIXED": fixed, "CANDIDATES": layers["STATIONS"], "MIN_SPACING": 1500}
    made = run("optimize", STUDY=fitted["STUDY_FILE"], COUNT=40, **rules)
    assert_same(design, made)
    assert gis.column(made["OUTPUT"], "id").astype(str).tolist() == design.detectors.names
