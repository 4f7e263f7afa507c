"""What users stored and scripted with release 0821f5c. The models in 0821f5c/ are its own."""

import json
import shutil
from pathlib import Path

import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run
from qgis import processing
from qgis.core import QgsProcessingException, QgsProcessingModelAlgorithm, QgsVectorLayer

from scr_design.ui import compat

GRID = gis.square_grid(5, 2000, ORIGIN + 1300)
DEFAULTS = {
    **{"OCCASIONS": 1.0, "DENSITY_UNIT": 0, "DETECTOR": 0, "DETECTION_FUNCTION": 0},
    **{"DISTRIBUTION": 0, "CORRECTION": 1.0, "STANDARDISE": True, "MISSING_DATA": 0},
    **{"ASSUME_METRES": False, "SEED": 1.0},
}


def settings(parameters):
    """Layer settings, version 1."""
    stored = {"version": 1, "values": dict(DEFAULTS), "vectors": {}, "rasters": {}}
    for name, value in parameters.items():
        if isinstance(value, QgsVectorLayer):
            drawn = [feature.geometry().asWkt(10) for feature in value.getFeatures()]
            stored["vectors"][name] = {"crs": value.crs().toWkt(), "wkt": drawn}
        elif name.endswith(("RASTERS", "SURFACE", "RESISTANCE")):
            stored["rasters"][name] = [
                {"name": Path(path).stem, "id": "gone_123", "provider": "gdal", "source": path}
                for path in np.atleast_1d(value).tolist()
            ]
        else:
            stored["values"][name] = value
    return json.dumps(stored)


def cases(folder):
    cover = [gis.surface(folder / "cover.tif", lambda x, y: np.sin(x / 3) + y / 9)]
    square = gis.boxes((0, 0, 12, 12))
    return {
        "plain": {},
        "region": {"REGION": gis.boxes((0, 0, 12, 11))},
        "covariates": {
            **{"REGION": square, "DETECTOR": 1, "OCCASIONS": 2},
            **{"DENSITY_RASTERS": cover, "DENSITY_COEFFICIENTS": "0.4"},
            "DETECTION_RASTERS": [gis.surface(folder / "trail.tif", lambda x, y: y / 10)],
            "DETECTION_COEFFICIENTS": "0.3",
        },
        "raw": {
            "REGION": square,
            "DENSITY_RASTERS": cover,
            "DENSITY_COEFFICIENTS": "0.4",
            "STANDARDISE": False,
        },
        "surface": {
            "REGION": square,
            "DENSITY_SURFACE": gis.surface(folder / "s.tif", lambda x, y: 30 + x),
        },
        "resistance": {
            "REGION": square,
            "RESISTANCE": gis.surface(folder / "r.tif", lambda x, y: 1 + 2 * (abs(x - 6) < 1)),
        },
    }


@pytest.mark.parametrize(
    ("case", "released"),
    [
        ("plain", (26.967380, 20.155145, 0.371793)),
        ("region", (26.968744, 20.155145, 0.249096)),
        ("covariates", (34.945861, 38.797197, 0.359503)),
        ("raw", (43.086213, 33.193885, 0.267752)),
        ("surface", (31.733247, 23.715423, 0.228494)),
        ("resistance", (22.228705, 14.048886, 0.192068)),
    ],
)
def test_scripts_and_layer_settings_give_the_released_counts(case, released, tmp_path):
    parameters, layer = ANIMALS | cases(tmp_path)[case], gis.points(GRID)
    typed = run("evaluate", DETECTORS=layer, **parameters)
    layer.setCustomProperty("scr_design/settings", settings(parameters))
    for result in (typed, run("evaluate", DETECTORS=layer)):
        assert (result["EN"], result["ER"], result["P_BAR"]) == pytest.approx(released, rel=1e-4)
    assert gis.panel(layer)["CV"] == pytest.approx(typed["CV"])
    assert "differs" not in run("evaluate", DETECTORS=layer, **parameters)["WARNINGS"]


def test_a_geopackage_with_version_1_settings_works_everywhere_after_a_move(tmp_path):
    (old := tmp_path / "old").mkdir()
    mask = gis.layer(
        "MultiPoint", ["MultiPoint" + gis.path_text(gis.square_grid(28, 650, ORIGIN - 3500))]
    )
    parameters = {**cases(old)["covariates"], "SIGMA": 1000.0, "LAMBDA0": 0.0, "DENSITY": 30.0}
    del parameters["REGION"]
    parameters |= {
        "MASK": mask,
        "SPACING": 650.0,
        "LAMBDA0_FIELD": "own_rate",
        "NON_HABITAT": gis.boxes((5, 5, 7, 7)),
    }
    parameters["GROUPS"] = ["a", "20", "", "900", "", "b", "", "", "", "2"]
    points = gis.points(GRID, own_rate=[1.0, 0.5, 2, 1, 1] * 5)
    wanted = run("evaluate", DETECTORS=points, **parameters)["CV"]
    processing.run("native:savefeatures", {"INPUT": points, "OUTPUT": str(old / "d.gpkg")})
    saved = QgsVectorLayer(str(old / "d.gpkg"))
    saved.setCustomProperty("scr_design/settings", settings(parameters))
    compat.save_style_in_database(saved)
    del saved
    path = str(Path(shutil.move(old, tmp_path / "new")) / "d.gpkg")
    assert run("simulate", DETECTORS=path, REPLICATES=3)["CV"] == pytest.approx(wanted)
    assert run("compare", LAYOUTS=[path])["CV"] == pytest.approx(wanted)
    exported = run("export", DETECTORS=path, SECR_MASK=TEMPORARY)["SECR_MASK"]
    assert len(Path(exported).read_text().splitlines()) == 1 + 28**2 - 9


@pytest.mark.parametrize("text", ["{", '{"version": 1}'])
def test_damaged_settings_say_so_and_block_nothing_else(text):
    layer = gis.points(GRID)
    layer.setCustomProperty("scr_design/settings", text)
    with pytest.raises(QgsProcessingException, match=r"\[DETECTORS\].*damaged"):
        run("evaluate", DETECTORS=layer)
    assert run("evaluate", DETECTORS=layer, **ANIMALS)["CV"] == pytest.approx(0.229025, rel=1e-4)


@pytest.mark.parametrize("is_timed", [True, False])
def test_stations_and_detections_still_fit(is_timed):
    random, xy = np.random.default_rng(0), gis.square_grid(7, 1500)
    centres = ORIGIN + random.uniform(-4000, 13_000, (289, 2))
    counts = random.poisson(2 * np.exp(-((centres[:, None] - xy) ** 2).sum(axis=2) / 2e6))
    animal, station = np.repeat(np.argwhere(counts), counts[counts > 0], axis=0).T
    day = random.integers(1, 11, len(animal))
    period = {"operation": ["from 2020-01-01T00:00:00 to 2020-01-11T00:00:00"] * 49}
    when = {"time": [f"2020-01-{d:02}T03:{at % 60:02}:00" for at, d in enumerate(day)]}
    if not is_timed:
        period, when = {"usage": [" ".join("1" * 10)] * 49}, {"occasion": day}
    stations = gis.points(xy, station=[f"S{at}" for at in range(49)], effort=[10.0] * 49, **period)
    names = {"animal": [f"A{at}" for at in animal], "station": [f"S{at}" for at in station]}
    detections = gis.layer("None", [None] * len(day), **names, **when, row=np.arange(len(day)))
    fit = run("fit", STATIONS=stations, DETECTIONS=detections)
    assert (fit["DENSITY"], fit["SIGMA"], fit["LAMBDA0"]) == pytest.approx(
        (100, 1000, 0.2), rel=0.12
    )


def run_model(name, **inputs):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(Path(__file__).with_name("0821f5c") / f"{name}.model3"))
    outputs = model.destinationParameterDefinitions()
    result = processing.run(model, inputs | {output.name(): TEMPORARY for output in outputs})
    return {output.description(): result[output.name()] for output in outputs}


def test_the_released_models_still_run(tmp_path):
    region = gis.boxes((0, 0, 12, 12))
    result = run_model("design_simulate_export", REGION=region, COUNT=12, REPLICATES=9, **ANIMALS)
    assert Path(result["GPS waypoints"]).read_text().count("<wpt") == 12
    assert "differs" not in gis.report({"REPORT": result["Simulation report"]})
    gis.simulated_survey(tmp_path, gis.points(GRID), OCCASIONS=4, **ANIMALS)
    files = {name: str(tmp_path / f"{name}.csv") for name in ("DETECTIONS_FILE", "STATIONS_FILE")}
    result = run_model(
        "pilot_to_design", REGION=region, COUNT=12, OCCASIONS=4, CRS=gis.UTM, **files
    )
    assert result["Detectors"].featureCount() == 12


def test_the_released_import_paths_still_design_and_simulate():
    from scr_design.core.assessment.counts import expected_counts
    from scr_design.core.assessment.information import expected_precision
    from scr_design.core.geometry.area import Polygons
    from scr_design.core.geometry.mask import candidate_lattice, mask_cells
    from scr_design.core.model.landscape import Landscape, Sites
    from scr_design.core.model.parameters import Model
    from scr_design.core.search.constraints import Requirements
    from scr_design.core.search.optimize import Settings, optimize
    from scr_design.core.simulation.study import simulate

    region = Polygons.rectangle(0, 0, 20_000, 15_000)
    model = Model(sigma=1000, lambda0=1.0, density=3e-7)
    landscape = Landscape(mask_cells(region, buffer=4000, spacing=650), 650)
    sites = Sites(candidate_lattice(region, 650))
    design = optimize(landscape, [model], sites, Requirements(sites.xy, 40), Settings())
    detectors = sites.take(design.chosen)
    assert 35 < expected_counts(landscape, model, detectors).n < 50
    simulated = simulate(landscape, model, detectors, 500).performance.cv.value
    assert simulated == pytest.approx(expected_precision(landscape, model, detectors).cv, rel=0.15)
