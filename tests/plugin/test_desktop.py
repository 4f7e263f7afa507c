"""The plugin in the real QGIS desktop, and the settings that its results panel reads."""

import json
import shutil
import subprocess
from pathlib import Path

import gis
import profiles
import pytest
from gis import ANIMALS, run
from qgis.core import QgsProject

from scr_design.algorithms import settings


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="there is no virtual screen")
def test_a_session_from_the_example_to_edits_and_unloading(tmp_path):
    environment = profiles.install(tmp_path) | {"SESSION_FOLDER": str(tmp_path)}
    del environment["QT_QPA_PLATFORM"]
    script = str(Path(__file__).with_name("desktop_session.py"))
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1500x950x24"]
    desktop = ["qgis", "--nologo", "--noversioncheck", "--code", script]
    done = subprocess.run(
        [*screen, "timeout", "240", *desktop], env=environment, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    seen = json.loads((tmp_path / "seen.json").read_text())
    assert "error" not in seen, seen["error"]
    assert len(seen["actions"]) == 5
    assert seen["renderers"]["Detection probability"] == "singlebandpseudocolor"
    assert seen["order"].index("Detectors") < seen["order"].index("Detection probability")
    assert "SEED = 1" in seen["metadata"]
    designed, thinned, mended, undone, reloaded = seen["cvs"]
    assert designed < mended < thinned
    assert designed == undone == reloaded
    assert (seen["running"], seen["unloaded"]) == (1, True)


def evaluated_again(layer, project):
    parameters, _alive = settings.parameters_from(layer, project)
    return run("evaluate", DETECTORS=layer, **parameters)


@pytest.mark.parametrize("ground", ["REGION", "CANDIDATES"])
def test_settings_survive_saving_moving_and_reopening_a_project(ground, tmp_path):
    (tmp_path / "old").mkdir()
    cover = gis.surface(tmp_path / "old" / "cover.tif", lambda x, y: x)
    inputs = {"REGION": gis.reprojected(gis.boxes((0, 0, 12, 12)), "EPSG:4326")}
    if ground == "CANDIDATES":
        sites = gis.points(gis.square_grid(9, 1300), rate=[1.0, 0.5, 2.0] * 27)
        inputs = {"CANDIDATES": sites, "LAMBDA0_FIELD": "rate"}
    inputs |= {"DENSITY_RASTERS": [cover], "DENSITY_COEFFICIENTS": "0.4", "DETECTOR": 1, **ANIMALS}
    inputs |= {"NON_HABITAT": gis.boxes((5, 5, 7, 7)), "GROUPS": ["a", 20, "", 900, ""] * 2}
    made = run("optimize", COUNT=14, EFFORT=0.1, OUTPUT=str(tmp_path / "old" / "d.gpkg"), **inputs)
    project = QgsProject()
    project.addMapLayer(gis.opened(made["OUTPUT"]))
    assert project.write(str(tmp_path / "old" / "survey.qgz"))
    project.clear()
    (tmp_path / "old").rename(tmp_path / "new")
    assert project.read(str(tmp_path / "new" / "survey.qgz"))
    (layer,) = project.mapLayers().values()
    assert evaluated_again(layer, project)["CV"] == pytest.approx(made["CV"], rel=1e-3)


def test_settings_of_version_1_still_open_and_later_ones_say_so():
    region = gis.boxes((0, 0, 8, 8))
    stored = {
        "version": 1,
        "values": {"SIGMA": 1000.0, "LAMBDA0": 1.0, "DENSITY": 30.0, "STANDARDISE": True},
        "vectors": {
            "REGION": {"crs": region.crs().toWkt(), "wkt": [f"Polygon({gis.ring(0, 0, 8, 8)})"]}
        },
        "rasters": {},
    }
    layer, project = gis.points(gis.square_grid(5, 2000)), QgsProject()
    layer.setCustomProperty("scr_design/settings", json.dumps(stored))
    direct = run("evaluate", DETECTORS=layer, REGION=region, **ANIMALS)
    assert evaluated_again(layer, project)["CV"] == pytest.approx(direct["CV"])
    for text, phrase in ((json.dumps(stored | {"version": 99}), "newer"), ("{", "damaged")):
        layer.setCustomProperty("scr_design/settings", text)
        with pytest.raises(settings.Unusable, match=phrase):
            evaluated_again(layer, project)
