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
from scr_design.plugin.panel import requests
from scr_design.plugin.panel.controller import ENTRY
from scr_design.ui import compat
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
