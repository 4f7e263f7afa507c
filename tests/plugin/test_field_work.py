"""The example's roads, hills and base camp, and the panel's boxes for them."""

import json

import gis
import numpy as np
import pytest
from qgis.core import QgsProject
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from scr_design.core import example as landscape
from scr_design.core.errors import InputError
from scr_design.core.geometry.area import Polygons
from scr_design.plugin import example
from scr_design.plugin.panel import requests, rounds
from scr_design.plugin.panel.background import BackgroundRun
from scr_design.plugin.panel.controller import ENTRY
from scr_design.ui import compat, editing
from scr_design.ui.panel.form import StudyForm

FIELD_WORK = {"ROADS", "SPEED_FIELD", "BARRIERS", "ELEVATION", "BASE", "WALK_SPEED"}


@pytest.fixture
def form():
    made = StudyForm(requests.definition)
    yield made
    QgsProject.instance().clear()
    compat.discard(made)


def test_the_example_s_roads_are_joined_dry_and_drivable():
    paths = [road.path for road in landscape.roads()]
    meet = [[cdist(one, other).min() == 0 for one in paths] for other in paths]
    assert connected_components(np.array(meet))[0] == 1
    vertices = np.vstack(paths)
    assert cdist(vertices, [landscape.base_camp()]).min() == 0
    assert not Polygons([landscape.lake(), landscape.mine()]).contains(vertices).any()
    assert (np.abs(vertices) < landscape.HALF_EXTENT - 1000).all()
    for path in paths:
        slopes = np.diff(landscape.elevation(path)) / np.hypot(*np.diff(path, axis=0).T)
        assert np.abs(slopes).max() < 0.25


def test_each_algorithm_gets_the_example_s_field_work_that_it_takes(form, tmp_path):
    project = QgsProject.instance()
    assert project.read(str(example.write_project(tmp_path)))
    assert all(layer.isValid() for layer in project.mapLayers().values())
    form.restore(json.loads(project.readEntry(*ENTRY)[0]))
    values = form.parameters()
    speeds = gis.column(project.mapLayer(values["ROADS"]), values["SPEED_FIELD"])
    assert set(speeds) == {15, 25, 50}
    for name in ("optimize", "layout", "effort", "route", "evaluate", "simulate"):
        inputs = requests.inputs(name, values, None, {})
        taken = set(filter(requests.algorithm(name).parameterDefinition, FIELD_WORK))
        assert {key: inputs[key] for key in FIELD_WORK & inputs.keys()} == {
            key: values[key] for key in taken
        }
    assert "ROADS" in requests.inputs("evaluate", values, None, {})
    del values["WALK_SPEED"]
    for source in ({}, {"STUDY": "fit.json"}):
        assert requests.inputs("route", values | source, None, {})["WALK_SPEED"] == 3


def test_the_speed_field_follows_the_roads(form):
    wkt = ["LINESTRING(0 0, 1 1)"]
    roads = gis.layer("LineString", wkt, name="roads", speed=[30])
    paths = gis.layer("LineString", wkt, name="paths", width=[1])
    QgsProject.instance().addMapLayers([roads, paths])
    state = {"ROADS": roads.id(), "SPEED_FIELD": "speed"}
    form.restore(state)
    assert form.parameters().items() >= state.items()
    form.restore(state | {"SPEED_FIELD": "gone"})
    with pytest.raises(InputError, match="gone"):
        form.parameters()
    form.restore(state)
    box = form.fields["ROADS"].box
    box.setLayer(paths)
    box.activated.emit(box.currentIndex())
    assert form.parameters()["ROADS"] == paths.id()
    assert "SPEED_FIELD" not in form.parameters()
    form.restore({"COUNT": ["30", 0]})  # As a release without field work stored it.
    assert form.parameters() == {"COUNT": 30, "DETECTOR": 0, "DETECTION_FUNCTION": 0}


def test_any_detectors_take_a_new_route_as_one_edit(form, tmp_path):
    """They have no stop field yet, and two of them stand in one place."""
    metres = [3000, 1000, 4000, 2000, 1000]
    places = [f"POINT({500_000 + x} 4900000)" for x in metres]
    layer = gis.layer("Point", places, name="mine", id=["c", "z", "d", "b", "a"])
    base = gis.layer("Point", ["POINT(500000 4900000)"])
    project = QgsProject.instance()
    project.addMapLayer(layer)

    def plan(file):
        values = {"DETECTORS": layer.id(), "BASE": base, "WALK_SPEED": 2, "RETURN": False}
        values |= {"OUTPUT": str(tmp_path / file), "STOPS": "TEMPORARY_OUTPUT"}
        run = BackgroundRun(requests.algorithm("route"), values)
        run.results = run.algorithm.run(values, run.context, run)[0]
        rounds.adopt(run, layer)
        (route,) = project.mapLayersByName("mine: route")
        stops = sorted(zip(gis.column(layer, "stop"), gis.column(layer, "id")))
        first, twin, *rest = (name for _, name in stops)
        assert {first, twin} == {"a", "z"}  # No leg joins these two.
        assert [first, *rest] == list(gis.column(route, "ends_at"))
        rounds.require_current(layer)

    plan("first.gpkg")
    assert not layer.isEditable()
    assert rounds.time_of(layer) == (pytest.approx(4 / 2 + 5 * 0.5, rel=0.01), 1)
    layer.startEditing()
    layer.translateFeature(sorted(layer.allFeatureIds())[0], 3000, 0)
    with pytest.raises(InputError, match="out of date"):
        rounds.require_current(layer)
    plan("second.gpkg")
    assert rounds.time_of(layer)[0] == pytest.approx(6 / 2 + 5 * 0.5, rel=0.01)
    layer.undoStack().undo()
    assert editing.has_left_its_round(layer)
    layer.rollBack()
