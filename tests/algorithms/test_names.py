"""A detector's name never changes, and runs are named so that they can be told apart."""

import csv
import re
from pathlib import Path
from xml.etree import ElementTree

import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run

XY = gis.square_grid(3, 2000, ORIGIN + 3000)


def waypoints(file, tag="wpt"):
    found = ElementTree.parse(file).iterfind(f".//{{*}}{tag}")
    return [(point[0].text, [float(point.get("lon")), float(point.get("lat"))]) for point in found]


def names_by_place(layer):
    order = np.lexsort(gis.kilometres(layer).round(3).T)
    return [str(name) for name in gis.column(layer, "id")[order]]


def test_ids_are_kept_and_only_points_without_one_get_a_new_one(tmp_path):
    detectors = gis.points(XY, id=[1, 2, 4, None, 9, 7, 24, None, 5])
    wanted = ["1", "2", "4", "25", "9", "7", "24", "26", "5"]
    for result, output in (
        (run("evaluate", DETECTORS=detectors, **ANIMALS), "OUTPUT"),
        (run("route", DETECTORS=detectors, STOPS=TEMPORARY), "STOPS"),
    ):
        assert names_by_place(result[output]) == wanted
        assert "25, 26" in result["WARNINGS"]
    files = run("export", DETECTORS=detectors, GPX=TEMPORARY, FIELD_SHEET=TEMPORARY)
    names, degrees = zip(*waypoints(files["GPX"]))
    assert list(names) == wanted
    assert np.array(degrees) == pytest.approx(gis.coordinates(detectors, "EPSG:4326"), abs=1e-6)
    sheet = csv.DictReader(Path(files["FIELD_SHEET"]).read_text("utf-8-sig").splitlines())
    assert [row["station"] for row in sheet] == wanted


def test_a_repeated_name_is_reported_and_told_apart():
    result = run("export", DETECTORS=gis.points(XY[:3], id=[7, 8, 7]), GPX=TEMPORARY)
    assert [name for name, _ in waypoints(result["GPX"])] == ["7", "8", "7-2"]
    assert "7-2" in result["WARNINGS"]


def test_the_gpx_has_the_route_that_route_plans():
    detectors = gis.points(ORIGIN + np.random.default_rng(1).uniform(0, 9000, (14, 2)))
    stops = run("route", DETECTORS=detectors, STOPS=TEMPORARY)["STOPS"]
    planned = gis.column(stops, "id")[np.argsort(gis.column(stops, "stop"))]
    route = waypoints(run("export", DETECTORS=stops, GPX=TEMPORARY)["GPX"], "rtept")
    assert [name for name, _ in route] == list(map(str, planned))


def test_detectors_in_place_keep_their_names_in_a_design():
    inputs = {"REGION": gis.boxes((0, 0, 12, 12)), "COUNT": 4, "EFFORT": 0.1, **ANIMALS}
    design = run("optimize", FIXED=gis.points(XY[:3], id=[12, 3, 40]), **inputs)
    assert gis.column(design["OUTPUT"], "id").tolist() == [12, 3, 40, 41, 42, 43, 44]
    assert re.fullmatch(r"Design: 7 detectors, \d+%", design["TITLE"])


@pytest.mark.parametrize(
    ("fields", "wanted", "warning"),
    [
        ({"id": [11, 12, 13, None], "Name": list("abcd")}, "11 12 13 14", "14"),
        ({"station_id": ["K4", "K3", "K2", "K1"]}, "K4 K3 K2 K1", ""),
        ({"Camera": [4, 3, 2, 1]}, "4 3 2 1", ""),
        ({"station": [3, 3, 7, 7]}, "3 3-2 7 7-2", "share a name"),
        ({"Standort": list("abcd")}, "1 2 3 4", "“Standort”"),
    ],
)
def test_a_user_s_own_names_are_found_or_their_loss_is_reported(fields, wanted, warning):
    result = run("export", DETECTORS=gis.points(XY[:4], **fields), GPX=TEMPORARY)
    assert [name for name, _ in waypoints(result["GPX"])] == wanted.split()
    assert warning in result["WARNINGS"] if warning else not result["WARNINGS"]


def test_export_checks_a_no_go_area_that_came_after_the_design():
    design = run("evaluate", DETECTORS=gis.points(XY), REGION=gis.boxes((0, 0, 9, 9)), **ANIMALS)
    result = run(
        "export", DETECTORS=design["OUTPUT"], EXCLUDE=gis.boxes((2, 2, 4, 4)), GPX=TEMPORARY
    )
    assert result["WARNINGS"] == "Detector 1 is in a no-go area."
