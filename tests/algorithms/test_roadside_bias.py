import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run

ROAD = [(-5, 3), (25, 4)]
BESIDE_IT = ORIGIN + np.column_stack([np.arange(20) * 1000 + 500, [2900, 4100] * 10])
HUGGING = "The detectors keep to the roads"


def evaluated(xy, **inputs):
    inputs = {"REGION": gis.boxes((0, 0, 20, 20)), "ROADS": gis.lines(ROAD), **ANIMALS, **inputs}
    return run("evaluate", DETECTORS=gis.points(xy), **inputs)


def test_a_layout_that_hugs_a_road_is_warned_and_an_even_one_is_not():
    hugging = evaluated(BESIDE_IT, REPORT=TEMPORARY)
    assert HUGGING in hugging["WARNINGS"]
    assert f"a bias of up to {hugging['ROADSIDE_BIAS']:.0%}" in hugging["VERDICT"]
    assert f"+{hugging['ROADSIDE_BIAS']:.1%}" in gis.report(hugging)
    even = evaluated(gis.square_grid(8, 2500, ORIGIN + 1250), REPORT=TEMPORARY)
    assert abs(even["ROADSIDE_BIAS"]) < 0.02
    assert "road" not in even["WARNINGS"] + even["VERDICT"]
    assert "avoid or favour the roads" in gis.report(even)


def test_roads_may_be_in_degrees_and_the_region_may_be_left_out():
    plain = evaluated(BESIDE_IT, REGION=None)
    assert HUGGING in plain["WARNINGS"]
    in_degrees = gis.reprojected(gis.lines(ROAD), "EPSG:4326")
    found = evaluated(BESIDE_IT, REGION=None, ROADS=in_degrees)["ROADSIDE_BIAS"]
    assert found == pytest.approx(plain["ROADSIDE_BIAS"], abs=0.003)


def test_a_design_s_access_lines_stand_in_for_roads():
    inputs = {"REGION": gis.boxes((0, 0, 20, 20)), "COUNT": 16, "EFFORT": 0.1, **ANIMALS}
    design = run("optimize", ACCESS=gis.lines(ROAD), ACCESS_DISTANCE=500, **inputs)["OUTPUT"]
    implied = run("evaluate", DETECTORS=design)
    assert HUGGING in implied["WARNINGS"]
    given = run("evaluate", DETECTORS=design, ROADS=gis.lines(ROAD))
    assert implied["ROADSIDE_BIAS"] == pytest.approx(given["ROADSIDE_BIAS"], abs=0.003)
    other = run("evaluate", DETECTORS=design, ROADS=gis.lines([(0, 15), (20, 15)]))
    assert other["ROADSIDE_BIAS"] < 0


def test_there_is_no_figure_without_roads_or_an_estimate_and_distant_roads_are_queried():
    assert evaluated(BESIDE_IT, ROADS=None)["ROADSIDE_BIAS"] is None
    assert evaluated(BESIDE_IT[:1], REPORT=TEMPORARY)["ROADSIDE_BIAS"] is None
    far = evaluated(BESIDE_IT, ROADS=gis.lines([(300, 0), (300, 20)]), REPORT=TEMPORARY)
    assert "ROADS lies nowhere near" in far["WARNINGS"]
