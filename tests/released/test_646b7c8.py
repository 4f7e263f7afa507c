"""What users stored and scripted with release 646b7c8.

That release wrote the files in 646b7c8/ (see write_files.py there), and 646b7c8/figures.json holds
the figures that it gave in these same tests. Neither may be renewed from later code.
"""

import csv
import gc
import gzip
import json
import re
import shutil
from pathlib import Path
from unittest.mock import MagicMock

import gis
import numpy as np
import pytest
from gis import ORIGIN, TEMPORARY, run
from qgis import processing
from qgis.core import (
    QgsGeometry,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QMainWindow
from scipy.spatial.distance import pdist

import scr_design as scr
from scr_design.plugin.panel.controller import StudyPanel
from scr_design.ui import compat

# The invented rasters are coarse, and the Python functions warn of that.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STORED = Path(__file__).with_name("646b7c8")
GRID = gis.square_grid(5, 1900, ORIGIN + np.array([1700, 1100]))

EVALUATED = {"rel": 1e-3, "abs": 1e-6}
FITTED = {"rel": 2e-3, "abs": 1e-4}
SEARCHED = {"rel": 0.02}
SIMULATED = {"rel": 0.02, "abs": 0.002}

EXPECTATIONS = (
    *("TOTAL_ERROR", "ERROR_LOW", "ERROR_HIGH", "CV", "CV_FEMALE", "CV_MALE", "CV_SIGMA", "CV_ESA"),
    *("EN", "ER", "EM", "EN2", "P_BAR", "P_BAR_M", "ESA", "CV_RULE"),
)
SIMULATIONS = ("CV_SIMULATED", "BIAS", "RMSE", "MEAN_N", "MEAN_R", "MEAN_M")
ESTIMATES = (
    *("DENSITY", "DENSITY_SE", "DENSITY_LOWER", "DENSITY_UPPER", "TOTAL_ERROR", "SIGMA", "LAMBDA0"),
    *("DENSITY_FEMALE", "DENSITY_MALE", "SIGMA_FEMALE", "SIGMA_MALE", "SHARE_MALE"),
    *("LEARNT_FACTOR", "CHANGE_OVERALL", "XI", "UNDETECTED", "AIC"),
)
# Equally good designs differ in their counts, so only what the search minimises is held.
DESIGNED = ("TOTAL_ERROR",)


def released_figures(case, figures):
    return json.loads((STORED / "figures.json").read_text(encoding="utf-8"))[case]


def assert_as_released(case, result, tolerance, names=None):
    figures = {name: result.get(name) for name in names or result}
    assert figures == pytest.approx(released_figures(case, figures), **tolerance)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The user's files, moved from the folder that they name to another."""
    moved = tmp_path_factory.mktemp("survey")
    for file in filter(Path.is_file, STORED.iterdir()):
        if file.suffix == ".gz":
            (moved / file.stem).write_bytes(gzip.decompress(file.read_bytes()))
        else:
            (moved / file.name).write_bytes(file.read_bytes())
    return moved


@pytest.fixture(scope="module")
def path(folder):
    return lambda name: str(folder / name)


def assert_keeps_the_placement_rules(detectors):
    """Those of design.gpkg and of guesses.qgs: a no-go area, a lake and a least spacing."""
    x, y = gis.kilometres(detectors).T
    assert not ((x > 2) & (x < 4.5) & (y > 6) & (y < 9)).any()
    assert not ((x > 7) & (x < 9) & (y > 2) & (y < 3.5)).any()
    assert pdist(gis.coordinates(detectors)).min() >= 900


# A designed layer


@pytest.mark.parametrize("name", ["design.gpkg", "design_saved_as.geojson"])
def test_a_designed_layer_is_evaluated_with_its_study(name, path):
    result = run("evaluate", DETECTORS=path(name))
    assert_as_released("design", result, EVALUATED, EXPECTATIONS)
    for field in ("id", "new", "lambda0", "detections", "forest"):
        stored = gis.column(path(name), field)
        assert gis.column(result["OUTPUT"], field) == pytest.approx(stored, rel=1e-3)
    shown = gis.panel(path(name))
    assert (shown["CV"], shown["TOTAL_ERROR"]) == pytest.approx(
        (result["CV"], result["TOTAL_ERROR"])
    )
    assert shown["FLAGGED"] == []


@pytest.mark.parametrize(
    "place",
    [(4, 6.2), (8, 2.2), (1, 5.5), (6.2, 9.4), (11.8, 1.2), None],
    ids=["no-go area", "lake", "far from tracks", "dense forest", "outside", "too close"],
)
def test_a_designed_layer_still_has_its_placement_rules(place, path, tmp_path):
    """Two detectors are kept, and the second is moved to a place that breaks just one rule."""
    for name in ("design.gpkg", "forest.tif"):
        shutil.copy(path(name), tmp_path)
    layer = QgsVectorLayer(str(tmp_path / "design.gpkg"))
    first, second, *rest = sorted(layer.getFeatures(), key=lambda f: f.geometry().asPoint().x())
    beside_first = np.add(tuple(first.geometry().asPoint()), (300, 0))
    xy = ORIGIN + 1000 * np.array(place) if place else beside_first
    moved = QgsGeometry.fromWkt("POINT" + gis.path_text([xy]))
    assert layer.dataProvider().deleteFeatures([feature.id() for feature in rest])
    assert layer.dataProvider().changeGeometryValues({second.id(): moved})
    assert len(gis.panel(layer)["FLAGGED"]) == (1 if place else 2)


def test_a_designed_layer_is_simulated_routed_and_compared(path):
    design = path("design.gpkg")
    simulated = run("simulate", DETECTORS=design, REPLICATES=60)
    assert_as_released("design", simulated, EVALUATED, EXPECTATIONS)
    assert_as_released("design simulated", simulated, SIMULATED, SIMULATIONS)

    route = run("route", DETECTORS=design, COST_PER_KM=2, COST_PER_DETECTION=1, STOPS=TEMPORARY)
    assert_as_released("design routed", route, SEARCHED, ("LENGTH", "COST"))
    assert sorted(gis.column(route["STOPS"], "id")) == sorted(gis.column(design, "id"))

    table = run("compare", LAYOUTS=[design, gis.points(GRID)])["OUTPUT"]
    errors = dict(zip(map(str, gis.column(table, "detectors")), gis.column(table, "total_error")))
    assert_as_released("design compared", errors, EVALUATED)


def test_a_designed_layer_is_exported_as_it_was(path):
    outputs = dict.fromkeys(("FIELD_SHEET", "GPX", "SECR_TRAPS", "SECR_MASK"), TEMPORARY)
    files = run("export", DETECTORS=path("design.gpkg"), OSCR_TRAPS=TEMPORARY, **outputs)
    for stored, row in zip(*(rows_of(f) for f in (path("field_sheet.csv"), files["FIELD_SHEET"]))):
        assert stored.items() <= row.items()
    assert len(rows_of(files["FIELD_SHEET"])) == Path(files["GPX"]).read_text().count("<wpt") == 20
    assert 'detector = "count"' in Path(files["SECR_TRAPS"]).read_text(encoding="utf-8")
    assert "K = 10" in Path(files["OSCR_TRAPS"] + ".R").read_text(encoding="utf-8")
    cells = len(Path(files["SECR_MASK"]).read_text().splitlines()) - 1
    assert_as_released("design exported", {"cells": cells}, EVALUATED)


def rows_of(file):
    return list(csv.DictReader(Path(file).read_text(encoding="utf-8-sig").splitlines()))


def test_a_field_sheet_is_filled_in_and_imported(path, tmp_path):
    rows = rows_of(path("field_sheet.csv"))
    with open(tmp_path / "sheet.csv", "w", newline="", encoding="utf-8-sig") as file:
        sheet = csv.DictWriter(file, list(rows[0]))
        sheet.writeheader()
        for index, row in enumerate(rows):
            sheet.writerow(row | {"start": "2024-05-01", "end": f"2024-05-{10 + index}"})
    seen = [f"A{index % 4},{row['station']},2024-05-03 21:00" for index, row in enumerate(rows)]
    (tmp_path / "seen.csv").write_text("\n".join(["animal,station,time", *seen]))
    files = {"STATIONS_FILE": tmp_path / "sheet.csv", "DETECTIONS_FILE": tmp_path / "seen.csv"}
    layers = dict.fromkeys(("STATIONS", "DETECTIONS"), TEMPORARY)
    survey = run("importsurvey", **{name: str(file) for name, file in files.items()}, **layers)
    assert (survey["STATION_COUNT"], survey["DETECTION_COUNT"], survey["ANIMALS"]) == (20, 20, 4)
    assert gis.column(survey["STATIONS"], "effort").tolist() == list(range(10, 30))
    assert gis.coordinates(survey["STATIONS"], gis.UTM) == pytest.approx(
        gis.coordinates(path("design.gpkg")), abs=0.05
    )


# Study files

STUDIES = ["bare", "no_default", "typed", "groups", "fitted_covariates", "fitted_classes"]


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_file_gives_the_released_figures_in_qgis_and_python(name, path, tmp_path):
    result = run("evaluate", DETECTORS=gis.points(GRID), STUDY=path(f"{name}.json"))
    assert_as_released(f"{name} study", result, EVALUATED, EXPECTATIONS)

    scr.save(scr.load(path(f"{name}.json")), tmp_path / "again.json")
    for file in (path(f"{name}.json"), tmp_path / "again.json"):
        evaluation = scr.evaluate(scr.load(file), GRID)
        assert (evaluation.cv, evaluation.worst.counts.n, evaluation.worst.counts.r) == (
            pytest.approx((result["CV"], result["EN"], result["ER"]), rel=1e-3)
        )
    again = run("evaluate", DETECTORS=gis.points(GRID), STUDY=str(tmp_path / "again.json"))
    assert_as_released(f"{name} study", again, EVALUATED, EXPECTATIONS)


def test_a_loaded_study_has_its_values_under_the_released_names(path):
    study = scr.load(path("no_default.json"))
    assert (study.sigma, study.lambda0, study.density) == pytest.approx((1100, 0.25, 6e-7))
    assert (study.occasions, study.patchiness, study.buffer, study.cell_size) == (6, 0.8, 3500, 900)
    assert (study.detector, study.function) == (scr.Detector.PROXIMITY, scr.Function.HN)
    assert study.density_unit == scr.DensityUnit.PER_KM2
    assert study.distribution == scr.Distribution.BINOMIAL
    assert study.missing_data == scr.MissingData.NEAREST


def test_a_fitted_study_is_taken_to_another_region(path):
    inputs = {"STUDY": path("fitted_covariates.json"), "REGION": gis.boxes((3, 2, 15, 12))}
    result = run("evaluate", DETECTORS=gis.points(GRID + 2000), **inputs)
    assert_as_released("fitted study elsewhere", result, EVALUATED, EXPECTATIONS)


def test_with_other_occasions_the_pilot_s_stations_all_work_throughout(path):
    inputs = {"STUDY": path("fitted_covariates.json"), "OCCASIONS": 30}
    stations = path("timed_stations.gpkg")
    assert np.ptp(gis.column(stations, "effort")) > 0
    without_effort = gis.points(gis.coordinates(stations), lure=gis.column(stations, "lure"))
    for detectors in (stations, without_effort):
        result = run("evaluate", DETECTORS=detectors, **inputs)
        assert_as_released("pilot's stations for 30 days", result, EVALUATED, EXPECTATIONS)


# Stations and detections

TIMED = {"STATIONS": "timed_stations.gpkg", "DETECTIONS": "timed_detections.gpkg"}
BY_OCCASION = {"STATIONS": "occasion_stations.geojson", "DETECTIONS": "occasion_detections.geojson"}
SNARES = {"DETECTOR": 1, "SEX": True, "LEARNT_RESPONSE": True, "STATION_COVARIATES": ["lure"]}


@pytest.mark.parametrize(
    ("case", "layers", "terms"),
    [
        ("timed", TIMED, {}),
        ("timed, by sex and daylight", TIMED, {"SEX": True, "DAY_NIGHT": True, "UTC_OFFSET": 7}),
        ("timed, as binary", TIMED, {"DETECTOR": 1, "DETECTION_FUNCTION": 6}),
        ("by occasion, with sex and learning", BY_OCCASION, SNARES),
        ("by occasion, with a trend", BY_OCCASION, {"DETECTOR": 1, "SESSION_DENSITY": 2}),
    ],
)
def test_stations_and_detections_are_fitted_as_they_were(case, layers, terms, path):
    result = run("fit", **{name: path(file) for name, file in layers.items()}, **terms)
    assert_as_released(f"fit {case}", result, FITTED, ESTIMATES)


def test_a_fit_with_covariates_gives_the_study_that_it_gave(path):
    result = run(
        "fit",
        **{name: path(file) for name, file in TIMED.items()},
        **{"REGION": path("region.geojson"), "SPACING": 700, "PATCHINESS": 0.5},
        **{"DENSITY_RASTERS": [path("forest.tif")], "CLASS_RASTER": path("cover.tif")},
        **{"DETECTION_RASTERS": [path("trail.tif")], "STATION_COVARIATES": ["lure"]},
        STUDY_FILE=TEMPORARY,
    )
    assert_as_released("fit with covariates", result, FITTED, ESTIMATES)
    estimates = {name: row["estimate"] for name, row in gis.estimates(result["OUTPUT"]).items()}
    assert_as_released("table of the fit with covariates", estimates, FITTED)
    planned = run("evaluate", DETECTORS=gis.points(GRID), STUDY=result["STUDY_FILE"])
    assert_as_released("fitted_covariates study", planned, FITTED, EXPECTATIONS)


# The panel's entry in a project


@pytest.fixture
def design_dialog(path, qgis_app):
    """Opens a project, and gives the parameters that the panel hands to the design's dialog."""
    iface, opened = MagicMock(), []
    iface.mainWindow.return_value, iface.mapCanvas.return_value = QMainWindow(), QgsMapCanvas()
    panel = StudyPanel(iface, lambda *request: opened.append(request), lambda **_: True)

    def parameters(project):
        assert QgsProject.instance().read(path(project))
        panel.dock.dialogs.actions()[0].trigger()
        ((algorithm, values),) = opened
        assert algorithm == "optimize"
        # The panel now suggests that animals differ. The released figures are without that.
        assert (values.pop("SIGMA_VARIATION"), values.pop("SITE_PREFERENCE")) == (0.3, 1)
        return values

    yield parameters
    panel.remove()
    QgsProject.instance().clear()
    for widget in (iface.mainWindow(), iface.mapCanvas()):
        compat.discard(widget)
    QTest.qWait(20)
    gc.collect()


def evaluated_on_the_grid(values, provider):
    offered = provider.algorithm("evaluate").parameterDefinition
    shared = {name: value for name, value in values.items() if offered(name)}
    return run("evaluate", DETECTORS=gis.points(GRID), **shared)


def test_the_panel_s_guesses_come_back_from_a_project(design_dialog, provider):
    values = design_dialog("guesses.qgs")
    numbers = {"COUNT": 18, "HOME_RANGE": 19, "DENSITY": 0.4, "DENSITY_UNIT": 1, "LAMBDA0": 0.1}
    numbers |= {"OCCASIONS": 10, "DETECTOR": 1, "ACCESS_DISTANCE": 1500, "MIN_SPACING": 900}
    assert {name: values[name] for name in numbers} == pytest.approx(numbers)
    assert QgsProject.instance().mapLayer(values["ACCESS"]).name() == "tracks"
    result = evaluated_on_the_grid(values, provider)
    assert_as_released("panel's guesses", result, EVALUATED, EXPECTATIONS)
    design = run("optimize", **values)
    assert_as_released("panel's design", design, SEARCHED, DESIGNED)
    assert_keeps_the_placement_rules(design["OUTPUT"])


def test_what_was_typed_in_the_panel_wins_over_its_study_even_if_a_default(design_dialog, provider):
    """The boxes hold 1 occasion and a patchiness of 0.5, where the study has 6 and 0.8."""
    result = evaluated_on_the_grid(design_dialog("from_study.qgs"), provider)
    assert_as_released("panel's study", result, EVALUATED, EXPECTATIONS)


# Models, and scripts that pass defaults


def run_model(file, **inputs):
    """Gives the model's outputs by their labels, and the results of each of its steps."""
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(file) and model.validate() == (True, [])
    outputs = model.destinationParameterDefinitions()
    inputs |= {output.name(): TEMPORARY for output in outputs}
    result = processing.run(model, inputs)
    labelled = {output.description(): result[output.name()] for output in outputs}
    return labelled, result["CHILD_RESULTS"]


def test_the_model_that_designs_simulates_and_exports(path):
    inputs = {"REGION": path("region.geojson"), "COUNT": 16, "REPLICATES": 10, **gis.ANIMALS}
    inputs |= {"DENSITY_RASTERS": [path("forest.tif")], "DENSITY_COEFFICIENTS": "0.4"}
    outputs, steps = run_model(path("design_simulate_export.model3"), PATCHINESS=0.5, **inputs)
    for step in ("optimize", "simulate"):
        assert_as_released("design model", steps[step], SEARCHED, DESIGNED)
    assert Path(outputs["GPS waypoints"]).read_text().count("<wpt") == 16
    assert len(rows_of(outputs["Field sheet"])) == 16
    assert Path(outputs["Field pack"]).read_bytes().startswith(b"%PDF")


def test_the_model_that_goes_from_pilot_data_to_a_design(path):
    files = {
        f"{kind.upper()}_FILE": path(f"camera_{kind}.csv") for kind in ("stations", "detections")
    }
    inputs = {"REGION": path("region.geojson"), "CRS": gis.UTM, "COUNT": 16, "OCCASIONS": 20}
    outputs, steps = run_model(path("pilot_to_design.model3"), **files, **inputs)
    assert_as_released("pilot model's fit", steps["fit"], FITTED, ESTIMATES)
    assert_as_released("pilot model's design", steps["optimize"], SEARCHED, DESIGNED)
    assert outputs["Detectors"].featureCount() == 16


STUDY_DEFAULTS = {
    **{"SIGMA": 0.0, "LAMBDA0": 0.0, "DENSITY": 0.0, "DENSITY_UNIT": 0, "OCCASIONS": 1},
    **{"DETECTOR": 0, "DETECTION_FUNCTION": 0, "DISTRIBUTION": 0, "CORRECTION": 1.0},
    **{"MISSING_DATA": 0, "STANDARDISE": True, "ASSUME_METRES": False, "SEED": 1},
}
GUESSWORK = ("PATCHINESS", "SIGMA_UNCERTAINTY", "LAMBDA0_UNCERTAINTY", "DENSITY_UNCERTAINTY")
DEFAULTS = {
    "omitted": {},
    "script": STUDY_DEFAULTS | dict.fromkeys(GUESSWORK, 0.0),
    "dialog": STUDY_DEFAULTS | dict(zip(GUESSWORK, (0.5, 0.25, 0.4, 0.4))),
}


def case_of(study, defaults):
    """no_default.json differs from every default, and bare.json states no guesswork."""
    return "bare with dialog" if (study, defaults) == ("bare", "dialog") else study


def assert_holds_the_study(file, study, defaults):
    """Of the study file that a run wrote."""
    used = scr.load(file)
    if study == "no_default":
        assert (used.occasions, used.detector, used.function, used.density_unit) == (6, 1, 6, 1)
        assert (used.distribution, used.correction, used.missing_data) == (1, 1.3, 1)
        guesswork = (0.8, 0.1, 0.2, 0.15)
    else:
        assert (used.occasions, used.detector) == (5, 2)
        guesswork = (0.5, 0.25, 0.4, 0.4) if defaults == "dialog" else (0, 0, 0, 0)
    assert tuple(getattr(used, name.lower()) or 0 for name in GUESSWORK) == guesswork


WITH_DEFAULTS = [("no_default", "script"), ("no_default", "dialog"), ("bare", "dialog")]


@pytest.mark.parametrize(("study", "defaults"), WITH_DEFAULTS)
@pytest.mark.study(quick=2)
def test_a_model_that_passes_every_default_leaves_the_study_as_it_is(study, defaults, path):
    inputs = {"STUDY": path(f"{study}.json"), "DETECTORS": gis.points(GRID)}
    outputs, steps = run_model(path(f"{defaults}_defaults.model3"), **inputs)
    case = case_of(study, defaults)
    assert_as_released(f"{case} design of 40", steps["optimize"], SEARCHED, DESIGNED)
    assert outputs["optimize"].featureCount() == 40
    for step in ("evaluate", "simulate"):
        assert_as_released(f"{case} study", steps[step], EVALUATED, EXPECTATIONS)
    assert_as_released(f"{case} 1000 surveys", steps["simulate"], SIMULATED, SIMULATIONS)


@pytest.mark.parametrize(("study", "defaults"), [*WITH_DEFAULTS, ("bare", "omitted")])
def test_a_script_that_passes_every_default_leaves_the_study_as_it_is(study, defaults, path):
    inputs, case = {"STUDY": path(f"{study}.json"), **DEFAULTS[defaults]}, case_of(study, defaults)
    design = run("optimize", COUNT=16, EFFORT=0.3, STUDY_FILE=TEMPORARY, **inputs)
    assert_as_released(f"{case} design of 16", design, SEARCHED, DESIGNED)
    assert_holds_the_study(design["STUDY_FILE"], study, defaults)
    evaluated = run("evaluate", DETECTORS=gis.points(GRID), **inputs)
    simulated = run("simulate", DETECTORS=gis.points(GRID), REPLICATES=30, **inputs)
    for result in (evaluated, simulated):
        assert_as_released(f"{case} study", result, EVALUATED, EXPECTATIONS)
    assert_as_released(f"{case} 30 surveys", simulated, SIMULATED, SIMULATIONS)


def test_a_dialog_default_fills_in_only_what_the_study_does_not_state(path):
    """The layer states a patchiness and the uncertainty of σ; typed.json, a patchiness."""
    filled = {"LAMBDA0_UNCERTAINTY": 0.4, "DENSITY_UNCERTAINTY": 0.4}
    for values in (DEFAULTS["dialog"], filled):
        result = run("evaluate", DETECTORS=path("design.gpkg"), **values)
        assert_as_released("design with dialog", result, EVALUATED, EXPECTATIONS)
    result = run("evaluate", DETECTORS=path("design.gpkg"), **DEFAULTS["script"])
    assert_as_released("design", result, EVALUATED, EXPECTATIONS)

    inputs = {"DETECTORS": gis.points(GRID), "STUDY": path("typed.json"), "PATCHINESS": 0.5}
    assert_as_released("typed study", run("evaluate", **inputs), EVALUATED, EXPECTATIONS)


@pytest.mark.parametrize(
    ("case", "values"),
    [
        ("no guesswork", gis.ANIMALS),
        ("no guesswork", {**DEFAULTS["script"], **gis.ANIMALS}),
        ("the dialog's guesswork", {**DEFAULTS["dialog"], **gis.ANIMALS}),
    ],
)
def test_without_a_study_defaults_are_values_like_any_other(case, values, path):
    result = run("evaluate", DETECTORS=gis.points(GRID), REGION=path("region.geojson"), **values)
    assert_as_released(case, result, EVALUATED, EXPECTATIONS)


@pytest.mark.parametrize(
    ("case", "values"),
    [
        ("nearly defaults", {"PATCHINESS": 0.501, "SIGMA_UNCERTAINTY": 0.001, "OCCASIONS": 2}),
        ("a density in the study's unit", {"DENSITY": 0.9}),
        ("a density beside the default unit", {"DENSITY": 45, "DENSITY_UNIT": 0}),
    ],
)
def test_a_value_that_is_no_default_overrides_the_study(case, values, path):
    result = run("evaluate", DETECTORS=gis.points(GRID), STUDY=path("no_default.json"), **values)
    assert_as_released(case, result, EVALUATED, EXPECTATIONS)


# Python

EXAMPLE = """
import scr_design as scr

study = scr.Study(scr.Polygons.rectangle(0, 0, 20_000, 15_000), sigma=1000, lambda0=1, density=3e-7)
design = scr.design(study, 40)
cv = design.cv
simulated_cv = scr.simulate(study, design.xy, 500).performance.cv.value
"""
LOCAL_GRID = GRID - ORIGIN


def small_study(**changes):
    values = {"sigma": 1000, "lambda0": 1, "density": 3e-7} | changes
    return scr.Study(scr.Polygons.rectangle(0, 0, 12_000, 11_000), **values)


def figures_of(assessment):
    counts = assessment.worst.counts
    names = ("n", "r", "m", "n2", "abundance", "area", "cv_rule", "p_bar", "p_bar_m")
    return {"cv": assessment.cv} | {name: getattr(counts, name) for name in names}


def test_the_example_of_the_released_docs():
    names = {}
    exec(EXAMPLE, names)
    assert_as_released("example", names, SEARCHED, ("cv",))
    assert names["design"].xy.shape == (40, 2)
    assert names["simulated_cv"] == pytest.approx(names["cv"], rel=0.15)


def test_evaluate_and_simulate_take_and_give_the_released_names():
    study = small_study()
    evaluation = scr.evaluate(study=study, xy=LOCAL_GRID.tolist())
    assert_as_released("python evaluate", figures_of(evaluation), EVALUATED)
    assert evaluation.xy == pytest.approx(LOCAL_GRID)
    assert evaluation.worst.counts.detections.shape == (25,)
    (warning, *_) = scr.evaluate(study, xy=LOCAL_GRID[::12]).warnings
    assert isinstance(warning, str) and re.search(r"\w \w", warning)

    simulation = scr.simulate(study, LOCAL_GRID, count=50, seed=7)
    statistics = {
        name: getattr(simulation.performance, name).value for name in ("cv", "bias", "rmse")
    }
    assert_as_released("python performance", statistics, SIMULATED)
    assert 0.8 < simulation.performance.coverage.value <= 1
    columns = ("n", "r", "m", "truth", "density", "log_se", "abundance", "sigma", "lambda0")
    means = {name: np.nanmean(getattr(simulation.replicates, name)) for name in columns}
    assert_as_released("python replicates", means, SEARCHED)
    by_position = scr.simulate(study, LOCAL_GRID, 50, 7).replicates.n
    assert by_position.tolist() == simulation.replicates.n.tolist()
    assert by_position.tolist() != scr.simulate(study, LOCAL_GRID, 50).replicates.n.tolist()
    assert len(scr.simulate(study, xy=LOCAL_GRID).replicates.n) == 1000


def test_design_takes_every_released_setting():
    from scr_design.core.search.optimize import Genetics, GroupRule, Search

    def designed(study=None, **settings):
        return scr.design(study or small_study(), count=16, **settings)

    def least_count(design):
        return min(design.worst.counts.n, design.worst.counts.r)

    counted = {"criterion": scr.Criterion.MIN_N_R, "effort": 0.3}
    genetics = Genetics(population=200, generations=30, mutation_rate=0.02, elitism=0.2)
    by_counts = {
        "criterion": designed(**counted),
        "spacing_rule": designed(spacing_rule=False, **counted),
        "genetics": designed(search=Search.GENETIC, genetics=genetics, **counted),
    }
    figures = {name: least_count(design) for name, design in by_counts.items()}
    figures["effort and seed"] = designed(effort=0.5, seed=3).cv
    # That release's own genetic search ends 4% lower on Debian 13 than on Debian 12.
    genetic = released_figures("python settings", figures)["genetics"]
    assert figures["genetics"] == pytest.approx(genetic, rel=0.06)
    assert_as_released("python settings", figures | {"genetics": genetic}, SEARCHED)
    assert len({design.xy.tobytes() for design in by_counts.values()}) == 3

    guesses = scr.Alternative("far", sigma=1500, weight=99), scr.Alternative("near", sigma=800)
    for_the_worst, for_the_mean = (
        designed(small_study(alternatives=guesses), group_rule=rule, effort=0.1)
        for rule in (GroupRule.WORST, GroupRule.WEIGHTED_MEAN)
    )
    assert for_the_worst.cv < for_the_mean.cv
    assert designed(**counted, seed=2).xy.tolist() != by_counts["criterion"].xy.tolist()
    with pytest.raises(scr.InputError):
        designed(effort=0)


def test_a_study_is_built_from_the_released_parts_and_shared_with_qgis(path, tmp_path):
    forest, trail, cover = (
        scr.RasterFile(name, path(f"{name}.tif")) for name in ("forest", "trail", "cover")
    )
    study = scr.Study(
        region=scr.Polygons.rectangle(*ORIGIN, *(ORIGIN + 11_000)),
        crs=gis.UTM,
        **{"sigma": 900, "lambda0": 0.1, "density": 5e-7, "occasions": 8, "patchiness": 0.4},
        detector=scr.Detector.PROXIMITY,
        function=scr.Function.HN,
        distribution=scr.Distribution.BINOMIAL,
        missing_data=scr.MissingData.NEAREST,
        density_covariates=(scr.Covariate(forest, 0.4),),
        detection_covariates=(scr.Covariate(raster=trail, coefficient=0.2, centre=5, scale=2),),
        land_cover=cover,
        cover_classes=(scr.CoverClass((10,)), scr.CoverClass(codes=(20,), density=0.5)),
        alternatives=(scr.Alternative("as guessed"), scr.Alternative("scarce", 3e-7, 0.08, 800, 2)),
    )
    evaluation = scr.evaluate(study, GRID)
    assert_as_released("python study", figures_of(evaluation), EVALUATED)
    scr.save(study=study, path=tmp_path / "study.json")
    assert scr.evaluate(scr.load(path=tmp_path / "study.json"), GRID).cv == pytest.approx(
        evaluation.cv
    )
    in_qgis = run("evaluate", DETECTORS=gis.points(GRID), STUDY=str(tmp_path / "study.json"))
    assert in_qgis["CV"] == pytest.approx(evaluation.cv, rel=1e-3)


def test_a_density_is_per_square_metre_whatever_unit_it_is_shown_in():
    for unit in scr.DensityUnit:
        evaluation = scr.evaluate(small_study(density_unit=unit), LOCAL_GRID)
        assert_as_released("python evaluate", figures_of(evaluation), EVALUATED)


def test_the_lower_level_names_give_the_released_figures():
    from scr_design.core.assessment.counts import expected_counts
    from scr_design.core.assessment.information import expected_precision
    from scr_design.core.geometry.area import Polygons
    from scr_design.core.geometry.mask import candidate_lattice, mask_cells
    from scr_design.core.model.landscape import Landscape, Sites
    from scr_design.core.model.parameters import Model
    from scr_design.core.search.constraints import Requirements
    from scr_design.core.search.optimize import Settings, optimize
    from scr_design.core.simulation.study import simulate

    region = Polygons.rectangle(0, 0, 12_000, 11_000)
    model = Model(sigma=1000, lambda0=0.2, density=3e-7, occasions=5)
    landscape = Landscape(mask_cells(region, buffer=4000, spacing=650), 650)
    grid, sites = Sites(LOCAL_GRID), Sites(candidate_lattice(region, 650))
    evaluated = {
        "n": expected_counts(landscape, model, grid).n,
        "cv": expected_precision(landscape, model, grid).cv,
    }
    assert_as_released("lower level", evaluated, EVALUATED)
    design = optimize(landscape, [model], sites, Requirements(sites.xy, 16), Settings(seed=2))
    drawn = {
        "designed": expected_precision(landscape, model, sites.take(design.chosen)).cv,
        "simulated": simulate(landscape, model, grid, replicates=50, seed=2).performance.cv.value,
    }
    assert_as_released("lower level, drawn", drawn, SEARCHED)
