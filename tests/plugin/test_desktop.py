"""The plugin in the real QGIS desktop, on a laptop's screen."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree

import profiles
import pytest

pytestmark = [pytest.mark.study(quick=0), pytest.mark.desktop]


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    script = Path(__file__).with_name("desktop_session.py")
    return profiles.desktop_session(script, tmp_path_factory.mktemp("desktop"))


def test_a_first_design_needs_no_scrolling_and_names_what_is_missing(seen):
    assert len(seen["actions"]) == 5
    assert (seen["example"]["SIGMA"], seen["example"]["DENSITY_COEFFICIENTS"]) == (2000, "0.5")
    assert (seen["scrolls"], seen["window"]) == (0, [1366, 700])
    assert "Detection: " in seen["complaint"]
    assert seen["cancelled"] == ["<p>Cancelled.</p>", []]
    assert "alike" in seen["verdict"]
    assert len(seen["at first sight"]) < len(re.sub("<.*?>", "", seen["verdict"])) / 2
    *parts, total = (size for _, size, _ in seen["bars"])
    assert total == pytest.approx(seen["designed"], rel=1e-3) == math.hypot(*parts)
    assert re.search(r'href="file:[^"]*Design(%20| )1.html"', seen["verdict"])


def test_runs_are_named_grouped_and_in_the_history(seen):
    assert seen["order"][:4] == [
        f"Design 1: 50 detectors, {seen['designed']:.0%}",
        "Design 1: faults in the roads",
        "Design 1: route",
        "Design 1: detection probability",
    ]
    assert seen["renderer"] == "singlebandpseudocolor"
    (newer, is_shown), (older, was_shown) = seen["groups"]
    assert (newer[:22], is_shown) == ("Design 2: 15 detectors", True)
    assert (older, was_shown) == (f"Design 1: 48 detectors, {seen['edited']:.0%}", False)
    assert seen["best"] == older
    assert "visits" in seen["effort"] and "alike" not in seen["effort"]
    ran = {re.search(r"scrdesign:(\w+)", command)[1] for command in seen["history"]}
    assert ran == {"optimize", "simulate", "export", "compare", "effort", "route"}


def test_a_rug_leads_to_its_detectors_and_to_the_ground_that_they_miss(seen):
    tick, at_detector = seen["tick"]
    assert at_detector == pytest.approx(tick, abs=5)  # A tick is the mean of a small square.
    caption, area, typical = seen["gap"]
    share = float(re.fullmatch(r"Ruggedness under [\d.]+: (\d+)% of the region", caption)[1]) / 100
    assert area / seen["habitat"] == pytest.approx(share, abs=0.015)
    assert typical < tick
    assert seen["gap after edit"] == 0


def test_no_name_keeps_its_figures_after_an_edit_and_no_guess_is_lost(seen):
    name = f"Design 1: 30 detectors, {seen['undo'][0]:.0%}"
    assert seen["thinned"] == [name, name, 30]
    assert seen["names unwatched"] == ["Design 1: edited", seen["order"][0]]
    assert "likely" in seen["after edit"]
    typed, given_back = seen["guesses"]
    assert given_back == typed


def test_edits_update_the_figures_and_the_raster_and_are_checked(seen):
    thinned, undone, raster_changed, raster_came_back = seen["undo"]
    assert thinned > 1.05 * undone
    assert undone == pytest.approx(seen["designed"], rel=1e-3)
    assert raster_changed
    assert raster_came_back
    assert seen["undone unwatched"]
    assert f"{seen['edited']:.1%}, up from {seen['designed']:.1%}" in seen["after edit"]
    assert "Detector 51 is in non-habitat" in seen["after edit"]
    assert "Detectors 7, 8 are under 500 m from another" in seen["after edit"]
    assert seen["flags"] == 3
    assert not seen["form"]


def test_the_route_is_true_to_the_detectors_or_is_marked_out_of_date(seen):
    assert "do not meet the rest" in seen["verdict"]
    name, opacity, ends, order = seen["route designed"]
    assert (name, opacity, ends) == ("Design 1: route", 1, order)
    assert seen["route thinned"][:2] == ["Design 1: route (out of date)", pytest.approx(0.2)]
    assert seen["route undone"] == seen["route designed"]
    assert "out of date" in seen["after edit"] and "One round" not in seen["after edit"]
    assert "out of date" in seen["stale export"]
    name, opacity, ends, order = seen["route again"]
    assert (name, opacity, [*ends, "51"]) == ("Design 1: route", 1, order)  # 51 is in the lake.
    assert seen["route after move"] == seen["route again"]
    assert seen["order after move"][1:] == seen["order"][1:]
    hours = re.search(r"One round takes ([\d.]+) hours", seen["after move"])[1]
    assert float(hours) == pytest.approx(seen["hours again"], abs=0.5)
    stops = ElementTree.parse(seen["files after"]["GPX"]).findall("{*}rte/{*}rtept/{*}name")
    assert list(dict.fromkeys(stop.text for stop in stops)) == ["Base", *order]


def test_blocks_and_a_limit_on_hours_reach_the_algorithms(seen):
    assert seen["blocks"] == [1, 2]
    assert 40 < seen["hours"] <= 56
    assert "limits Design only" in seen["after effort"]


def test_one_button_designs_the_advised_effort(seen):
    assert all(advised == used for advised, used in seen["advised"])
    assert f"{seen['advised'][0][0]} detectors" in seen["advised title"]


def test_the_field_gets_the_detectors_of_the_map_under_their_names(seen):
    assert set(map(int, seen["places"])) == set(range(1, 52)) - {3, 24, 50}
    files = seen["files after"]
    points = ElementTree.parse(files["GPX"]).findall("{*}wpt")
    exported = {
        point[0].text: [float(point.get("lat")), float(point.get("lon"))]
        for point in points
        if point[0].text.isdecimal()
    }
    assert exported == {key: pytest.approx(at, abs=1e-6) for key, at in seen["places"].items()}
    assert Path(files["FIELD_MAP"]).read_bytes().startswith(b"%PDF")
    assert "Detector 51 is in non-habitat" in files["WARNINGS"]


def test_all_of_it_survives_a_move_and_a_reload(seen):
    assert seen["cleared"] == {"DETECTOR": 0, "DETECTION_FUNCTION": 0}
    for name in (
        "simulated before",
        "reopened",
        "simulated after",
        "simulated from a study",
        "reloaded",
    ):
        assert seen[name] == pytest.approx(seen["edited"], rel=1e-3), name
    assert "up from" in seen["after move"]
    assert "changed them since" not in seen["after move"]
    assert "moved" in seen["files after"]["GPX"]
    assert not {"HOME_RANGE", "DENSITY", "DENSITY_RASTERS"} & seen["from a study"].keys()
    assert (seen["running"], seen["unloaded"]) == (1, True)
    assert seen["stale"] == []


def test_dialogs_end_on_the_verdict_and_cancel_is_no_failure(seen):
    assert seen["viewer"].startswith("Design 4: 40 detectors, ")
    assert seen["viewer"] in seen["log"].split("finished")[-1]
    assert " km driven" in seen["log"]
    assert seen["layers of a dialog"][:2] == [seen["viewer"], "Design 4: route"]
    assert "failed" not in seen["cancelled log"]
    assert seen["fit"][0] != seen["fit"][1]
    assert seen["copies"] == [True, True]


def test_a_new_install_compiles_in_view_and_outside_qgis(seen):
    assert not seen["numba at start"]
    assert seen["told of dialog"]
