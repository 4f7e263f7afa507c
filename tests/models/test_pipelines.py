"""The shipped models, batch mode, and runs side by side."""

import gc
from pathlib import Path

import gis
import pytest
from gis import ANIMALS, TEMPORARY, run
from qgis import processing
from qgis.core import (
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProject,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer

from scr_design.plugin.provider import MODELS


@pytest.fixture
def project(monkeypatch, qgis_app):
    # Layers that earlier tests left behind must go now, and not while QGIS is loading results.
    gc.collect()
    qgis_app.processEvents()
    # Load results as a QGIS without a window does; the test runner's stand-in lacks a layer tree.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    yield QgsProject.instance()
    QgsProject.instance().clear()


def run_model(provider, name, **inputs):
    model = provider.algorithm(name)
    assert [key for key in inputs if model.parameterDefinition(key) is None] == []
    outputs = {p.name(): TEMPORARY for p in model.destinationParameterDefinitions()}
    result = processing.runAndLoadResults(model.id(), {**inputs, **outputs})
    return {p.description(): result[p.name()] for p in model.destinationParameterDefinitions()}


def loaded(project, kind):
    return [layer for layer in project.layerTreeRoot().layerOrder() if kind in layer.name()]


def test_both_models_are_valid_in_the_designer():
    paths = list(MODELS.glob("*.model3"))
    assert len(paths) == 2
    for path in paths:
        model = QgsProcessingModelAlgorithm()
        assert model.fromFile(str(path)) and model.validate() == (True, [])


def test_design_simulate_export(provider, project, tmp_path):
    inputs = {"REGION": gis.boxes((0, 0, 12, 12)), "COUNT": 20, "REPLICATES": 30, **ANIMALS}
    inputs |= {"DENSITY_RASTERS": [gis.surface(tmp_path / "east.tif", lambda x, y: x)]}
    result = run_model(provider, "Design, simulate, export", DENSITY_COEFFICIENTS="0.6", **inputs)
    assert "east=0.6" in gis.report({"REPORT": result["Simulation report"]})
    assert Path(result["Field pack"]).read_bytes().startswith(b"%PDF")
    assert Path(result["GPS waypoints"]).read_text().count("<wpt") == 20
    assert "In 30 simulated surveys" in gis.report({"REPORT": result["Simulation report"]})
    (detectors,), (coverage,) = loaded(project, "Detectors"), loaded(project, "probability")
    assert detectors.renderer().symbol().color().name() == "#d55e00"
    assert coverage.renderer().type() == "singlebandpseudocolor"


def test_pilot_data_to_next_seasons_design(provider, project, tmp_path):
    files = {name: str(tmp_path / f"{name}.csv") for name in ("DETECTIONS_FILE", "STATIONS_FILE")}
    truth = {"REGION": gis.boxes((0, 0, 14, 14)), "SIGMA": 1000, "LAMBDA0": 0.1, "DENSITY": 80}
    pilot = gis.points(gis.square_grid(9, 1600))
    run("simulate", DETECTORS=pilot, OCCASIONS=30, REPLICATES=1, **truth, **files)
    season = {"COUNT": 25}  # It is then as long as the pilot.
    run_model(
        provider, "Pilot data to next season's design", REGION=truth["REGION"], **season, **files
    )
    (detectors,) = loaded(project, "Detectors")
    expected = run("evaluate", DETECTORS=detectors, OCCASIONS=30, **truth)
    detections = gis.column(detectors, "detections").sum()
    assert detections == pytest.approx(expected["EN"] + expected["ER"], rel=0.2)


def test_batch_mode_reuses_one_algorithm_and_context(provider, tmp_path):
    algorithm, context = provider.algorithm("layout").create(), QgsProcessingContext()
    region = gis.boxes((0, 0, 20, 20))
    for count in (9, 16):
        row = {
            "REGION": region,
            "COUNT": count,
            "OUTPUT": str(tmp_path / f"{count}.shp"),
            **ANIMALS,
        }
        result, succeeded = algorithm.run(row, context, QgsProcessingFeedback())
        assert succeeded
        assert len(gis.coordinates(result["OUTPUT"])) == count
        assert f"{count} detectors" in result["TITLE"]


def test_two_background_runs_at_once_match_one_alone(provider, qgis_app):
    inputs = {"REGION": gis.boxes((0, 0, 14, 14)), "COUNT": 16, "EFFORT": 0.3, **ANIMALS}
    inputs |= dict.fromkeys(("OUTPUT", "REPORT", "COVERAGE"), TEMPORARY)
    alone, results, loop, alive = run("optimize", **inputs), [], QEventLoop(), []

    def finish(succeeded, result):
        results.append(result.get("CV"))
        if len(results) == 2:
            loop.quit()

    for _ in range(2):
        alive.append((QgsProcessingContext(), QgsProcessingFeedback()))
        task = QgsProcessingAlgRunnerTask(provider.algorithm("optimize"), inputs, *alive[-1])
        task.executed.connect(finish)
        qgis_app.taskManager().addTask(task)
    QTimer.singleShot(90_000, loop.quit)
    loop.exec()
    assert results == [alone["CV"]] * 2
