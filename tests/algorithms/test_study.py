"""Where a run's study comes from, what overrides it, and how it is stored."""

import json
import shutil
from pathlib import Path

import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsProcessingException,
    QgsProject,
    QgsVectorFileWriter,
)

import scr_design as scr

GRID = gis.square_grid(5, 2000, ORIGIN + 2000)


def with_covariates(folder):
    return {
        **ANIMALS,
        "REGION": gis.boxes((0, 0, 12, 12)),
        "OCCASIONS": 2,
        "DENSITY_RASTERS": [
            gis.rough_raster(folder / "Ruggedness.tif", 40 + 9 * gis.rough(1)),
            gis.surface(folder / "Aspect.tif", lambda x, y: y),
        ],
        "DENSITY_COEFFICIENTS": "1;-0.5",
    }


def evaluated(**inputs):
    return run("evaluate", **{"DETECTORS": gis.points(GRID), "STUDY_FILE": TEMPORARY, **inputs})


def test_coefficients_follow_their_names_and_are_logged(tmp_path):
    study, log = with_covariates(tmp_path), gis.Log()
    by_order = evaluated(feedback=log, **study)
    assert "Ruggedness=1; Aspect=-0.5" in log.text
    study["DENSITY_RASTERS"].reverse()
    by_name = evaluated(**{**study, "DENSITY_COEFFICIENTS": "ruggedness = 1; Aspect=−0,5"})
    assert by_name["EN"] == pytest.approx(by_order["EN"])
    assert evaluated(**study)["EN"] != pytest.approx(by_order["EN"], rel=0.01)
    for text in (
        "Slope=1; Aspect=1",
        "Aspect=1",
        "Aspect=1; 2",
        "Aspect=1; aspect=2",
        "Aspect=1, Ruggedness=2",
    ):
        with pytest.raises(QgsProcessingException, match=r"\[DENSITY_COEFFICIENTS\]"):
            evaluated(**{**study, "DENSITY_COEFFICIENTS": text})


def test_a_changed_parameter_overrides_the_study_and_is_listed(tmp_path):
    study, log = with_covariates(tmp_path), gis.Log()
    file = evaluated(**study)["STUDY_FILE"]
    changes = {"DENSITY": 45, "DETECTOR": 1, "DENSITY_COEFFICIENTS": "Aspect=0.2"}
    got = evaluated(feedback=log, STUDY=file, OCCASIONS=1, REPORT=TEMPORARY, **changes)
    wanted = evaluated(**{**study, **changes, "DENSITY_COEFFICIENTS": "1;0.2"})
    assert (got["EN"], got["CV"]) == pytest.approx((wanted["EN"], wanted["CV"]))
    for text in (log.text, gis.report(got)):
        assert text.count("overrides the study's") == 3
        assert "45 per 100 km²; it overrides the study's (30 per 100 km²)" in text


@pytest.mark.parametrize(
    ("name", "stated", "default"),
    [
        ("OCCASIONS", 4, 1),
        ("DETECTOR", 1, 0),
        ("DETECTION_FUNCTION", 1, 0),
        ("PATCHINESS", 0.8, 0.5),
        ("PATCHINESS", 0.8, 0),
        ("SIGMA_UNCERTAINTY", 0.1, 0.25),
        ("DISTRIBUTION", 1, 0),
        ("CORRECTION", 1.5, 1),
    ],
)
def test_a_default_wins_only_if_it_is_listed_in_override(name, stated, default):
    def figures(result):
        return pytest.approx([result[key] for key in ("TOTAL_ERROR", "ERROR_HIGH", "CV_RULE")])

    study, log = {**ANIMALS, "REGION": gis.boxes((0, 0, 12, 12))}, gis.Log()
    stored = evaluated(**study, **{name: stated})
    typed = evaluated(**study, **{name: default}, OVERRIDE=[name])
    assert figures(typed).expected != figures(stored)
    for source in ({"STUDY": stored["STUDY_FILE"]}, {"DETECTORS": stored["OUTPUT"]}):
        passed = evaluated(feedback=log, **source, **{name: default})
        assert figures(passed).expected == figures(stored)
        assert f"type “{name}” in OVERRIDE" in log.text
        for override in ([name], f"region, {name.lower()}"):
            listed = evaluated(
                **source, **{name: default}, REGION=study["REGION"], OVERRIDE=override
            )
            assert figures(listed).expected == figures(typed)


@pytest.mark.parametrize(
    ("name", "advice"), [("PATCHYNESS", "PATCHINESS\\?"), ("CORRECTION", "Give")]
)
def test_override_refuses_a_name_that_has_no_value(name, advice):
    with pytest.raises(QgsProcessingException, match=rf"\[OVERRIDE\].*{advice}"):
        evaluated(**ANIMALS, OVERRIDE=name)


def test_studies_are_compared_by_their_values_and_not_their_words():
    layer = evaluated(**ANIMALS, REGION=gis.boxes((0, 0, 12, 12)))["OUTPUT"]

    def warnings(region, **values):
        return evaluated(DETECTORS=layer, REGION=region, **ANIMALS | values)["WARNINGS"]

    same = warnings(
        gis.reprojected(gis.boxes((0, 0, 12, 12)), "EPSG:4326"), DENSITY=0.3, DENSITY_UNIT=1
    )
    assert "differs" not in same
    # The same area round the same middle.
    assert "designed with: REGION" in warnings(gis.boxes((-2, 1.5, 14, 10.5)))


def test_own_values_win_over_the_layers_with_a_warning(tmp_path):
    layer = evaluated(**with_covariates(tmp_path))["OUTPUT"]
    typed = evaluated(DETECTORS=layer, **ANIMALS)
    assert typed["CV"] == pytest.approx(evaluated(**ANIMALS)["CV"])
    for phrase in ("REGION 144 km²", "OCCASIONS 2", "Ruggedness=1"):
        assert phrase in typed["WARNINGS"]
    with pytest.raises(QgsProcessingException, match=r"\[LAMBDA0\].*layer's own study"):
        evaluated(DETECTORS=layer, SIGMA=900)


def test_a_density_that_overrides_a_study_is_in_the_unit_that_the_user_saw():
    file = evaluated(**{**ANIMALS, "DENSITY": 0.3, "DENSITY_UNIT": 1})["STUDY_FILE"]
    script, dialog = (
        evaluated(STUDY=file, DENSITY=0.6),
        evaluated(STUDY=file, DENSITY=60, DENSITY_UNIT=0),
    )
    assert script["EN"] == pytest.approx(dialog["EN"])
    assert "Check DENSITY_UNIT" in dialog["WARNINGS"]


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
def test_a_layer_keeps_its_study_through_save_as_and_a_move(suffix, tmp_path):
    (old := tmp_path / "old").mkdir()
    made = evaluated(**with_covariates(old))
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(suffix)
    target = str(old / f"d.{suffix}"), QgsCoordinateTransformContext(), options
    QgsVectorFileWriter.writeAsVectorFormatV3(made["OUTPUT"], *target)
    shutil.move(old, tmp_path / "new")
    moved = str(tmp_path / "new" / f"d.{suffix}")
    assert evaluated(DETECTORS=moved)["CV"] == pytest.approx(made["CV"])
    assert gis.panel(moved)["CV"] == pytest.approx(made["CV"])
    (tmp_path / "new" / "Aspect.tif").unlink()
    with pytest.raises(QgsProcessingException, match=r"\[DENSITY_RASTERS\].*“Aspect” is no longer"):
        evaluated(DETECTORS=moved)
    assert Path(run("export", DETECTORS=moved, GPX=TEMPORARY)["GPX"]).exists()


def test_a_study_file_and_a_shapefile_find_rasters_in_a_folder_that_moved(tmp_path):
    for name in ("old/rasters", "old/designs"):
        (tmp_path / name).mkdir(parents=True)
    files = {"STUDY_FILE": "designs/s.json", "OUTPUT": "designs/d.shp"}
    outputs = {name: str(tmp_path / "old" / file) for name, file in files.items()}
    made = evaluated(**with_covariates(tmp_path / "old/rasters"), **outputs)
    shutil.move(tmp_path / "old", tmp_path / "new")
    for name, file in zip(("STUDY", "DETECTORS"), files.values()):
        assert evaluated(**{name: str(tmp_path / "new" / file)})["CV"] == pytest.approx(made["CV"])


def test_a_raster_that_changed_under_a_study_is_noticed(tmp_path):
    file = evaluated(**with_covariates(tmp_path))["STUDY_FILE"]
    gis.surface(tmp_path / "Aspect.tif", lambda x, y: y + 3)
    assert "applied unchanged" in evaluated(STUDY=file)["WARNINGS"]


def test_export_needs_nothing_retyped_even_after_a_route(tmp_path):
    study = with_covariates(tmp_path)
    stops = run("route", DETECTORS=evaluated(**study)["OUTPUT"], STOPS=TEMPORARY)["STOPS"]
    files = dict.fromkeys(("SECR_MASK", "OSCR_TRAPS"), TEMPORARY)
    retyped = {name: study[name] for name in ("REGION", "SIGMA", "OCCASIONS", "DENSITY_RASTERS")}
    got, wanted = (
        run("export", DETECTORS=stops, **files),
        run("export", DETECTORS=stops, **files, **retyped),
    )
    for name in files:
        assert Path(got[name]).read_text() == Path(wanted[name]).read_text()
    assert Path(got["SECR_MASK"]).read_text().startswith("x y Ruggedness Aspect")


def test_a_study_file_is_readable_and_a_bad_edit_is_named(tmp_path):
    stored, file = (
        json.loads(Path(evaluated(**with_covariates(tmp_path))["STUDY_FILE"]).read_text()),
        tmp_path / "s.json",
    )
    assert (stored["sigma"], stored["density"], stored["detector"]) == (1000, 30, "COUNT")
    file.write_text(json.dumps(stored | {"density": 60}), "utf-16")
    assert evaluated(STUDY=str(file))["EN"] == pytest.approx(
        2 * evaluated(**with_covariates(tmp_path))["EN"]
    )
    for text, phrase in (
        (json.dumps(stored | {"sigm": 5}), "“sigm”"),
        (json.dumps(stored | {"sigma": "1 km"}), "“sigma”"),
        (json.dumps(stored | {"region": {"rings": [[1]]}}), "“region”"),
        (json.dumps(stored | {"version": 99}), "newer"),
        ("{\n,", "line 2"),
        ("[]", "damaged"),
    ):
        file.write_text(text)
        with pytest.raises(QgsProcessingException, match=rf"\[STUDY\].*{phrase}"):
            evaluated(STUDY=str(file))


def test_python_and_qgis_share_a_study_file(tmp_path):
    inputs = with_covariates(tmp_path) | {"DETECTION_COEFFICIENTS": "0.3"}
    made = evaluated(DETECTION_RASTERS=inputs["DENSITY_RASTERS"][:1], **inputs)
    assert scr.evaluate(scr.load(made["STUDY_FILE"]), GRID).cv == pytest.approx(made["CV"])

    cover = scr.Covariate(scr.RasterFile("Aspect", inputs["DENSITY_RASTERS"][1]), 0.5)
    region = scr.Polygons([ORIGIN + np.array([[0, 0], [9e3, 0], [0, 9e3], [0, 0]])])
    study = scr.Study(region, 1000, 1.0, 5e-7, density_covariates=(cover,), crs=gis.UTM)
    design = scr.design(study, 12, effort=0.05)
    scr.save(study, tmp_path / "s.json")
    in_qgis = evaluated(DETECTORS=gis.points(design.xy), STUDY=str(tmp_path / "s.json"))
    assert in_qgis["CV"] == pytest.approx(design.cv)
    assert region.area == pytest.approx(40.5e6)


def test_a_raster_keeps_the_no_data_values_that_its_project_gave_it(tmp_path):
    from qgis.core import QgsRasterLayer, QgsRasterRange

    raster = QgsRasterLayer(
        gis.surface(tmp_path / "x.tif", lambda x, y: np.where(y > 9, 999, x)), "x"
    )
    raster.dataProvider().setUserNoDataValue(1, [QgsRasterRange(999, 999)])
    QgsProject.instance().addMapLayer(raster)
    made = evaluated(
        **{**with_covariates(tmp_path), "DENSITY_RASTERS": [raster], "DENSITY_COEFFICIENTS": "1"}
    )
    QgsProject.instance().clear()
    assert evaluated(STUDY=made["STUDY_FILE"])["EN"] == pytest.approx(made["EN"])


@pytest.mark.parametrize(
    ("algorithm", "name", "value"),
    [
        ("optimize", "SHAPE", 3),
        ("optimize", "POPULATION", 50),
        ("optimize", "SPACING_RULE", False),
        ("optimize", "GROUP_RULE", 1),
        ("optimize", "STRATA_MINIMUM", 3),
        ("optimize", "STANDARDISE", False),
        ("optimize", "MISSING_DATA", 1),
        ("layout", "CLUSTERS", 2),
        ("simulate", "SLOPE_DIRECTION", 10),
        ("simulate", "DAY_SHARE", 0.3),
        ("route", "EXPECTED_DETECTIONS", 9),
        ("export", "BUFFER", 900),
    ],
)
def test_a_parameter_without_effect_is_not_ignored_in_silence(algorithm, name, value, provider):
    inputs = {"REGION": gis.boxes((0, 0, 9, 9)), "DETECTORS": gis.points(GRID), **ANIMALS}
    inputs |= {"COUNT": 12, "EFFORT": 0.01, "REPLICATES": 2, "GPX": TEMPORARY}
    offered = provider.algorithm(algorithm).parameterDefinition
    inputs = {key: given for key, given in inputs.items() if offered(key)}
    assert f"{name} was not used" in run(algorithm, **inputs, **{name: value})["WARNINGS"]


def test_a_changed_effect_keeps_the_stated_mean_and_an_unchanged_one_follows_the_ground(tmp_path):
    study = with_covariates(tmp_path)
    file, elsewhere = Path(evaluated(**study)["STUDY_FILE"]), gis.boxes((0, 0, 12, 20))
    moved = evaluated(STUDY=str(file), REGION=elsewhere)
    retyped = evaluated(
        STUDY=str(file), REGION=elsewhere, DENSITY_COEFFICIENTS="1;-0.5", STANDARDISE=True
    )
    assert retyped["EN"] == pytest.approx(moved["EN"]) == evaluated(**study)["EN"]
    both = evaluated(STUDY=str(file), REGION=elsewhere, DENSITY_COEFFICIENTS="1;0.2")
    assert "taken to hold here too" in both["WARNINGS"]

    stored = json.loads(file.read_text())
    stored["density_covariates"][0]["coefficient"] = 0.3
    file.write_text(json.dumps(stored))
    wanted = evaluated(**study | {"DENSITY_COEFFICIENTS": "0.3;-0.5"})
    assert evaluated(STUDY=str(file))["EN"] == pytest.approx(wanted["EN"])


def test_resistance_does_not_depend_on_the_sigma_that_a_study_once_had(tmp_path):
    cost = gis.rough_raster(tmp_path / "r.tif", np.exp(0.6 * gis.rough(1)))
    study = {**ANIMALS, "REGION": gis.boxes((0, 0, 12, 12)), "RESISTANCE": cost}
    typed, file = evaluated(**study), evaluated(**study | {"SIGMA": 2500})["STUDY_FILE"]
    assert evaluated(STUDY=file, SIGMA=1000)["ER"] == pytest.approx(typed["ER"])
    assert "varies within the squares" in typed["WARNINGS"]


def test_a_study_on_a_local_grid_is_not_mixed_with_degrees():
    local = evaluated(
        DETECTORS=gis.points(GRID - ORIGIN - 3000, None), ASSUME_METRES=True, **ANIMALS
    )
    in_degrees = gis.reprojected(gis.points(GRID), "EPSG:4326")
    assert evaluated(DETECTORS=in_degrees, STUDY=local["STUDY_FILE"])["CV"] == pytest.approx(
        local["CV"], rel=0.01
    )
    assert run("route", DETECTORS=local["OUTPUT"])["LENGTH"] > 48_000
