import csv
import functools
import re
from pathlib import Path

import gis
import numpy as np
import pytest
from gis import TEMPORARY, UTM, column, coordinates, run
from qgis.core import QgsProcessingException
from scipy.spatial.distance import cdist

from scr_design import core
from scr_design.core.errors import InputError

STUDY = {"SIGMA": 1000, "LAMBDA0": 0.05, "DENSITY": 30, "OCCASIONS": 20}
MARCH = {"start": "2026-03-01", "end": "2026-03-20"}


@functools.cache
def plan(**changes):
    given = {**STUDY, "REGION": gis.boxes((0, 0, 9, 9)), "COUNT": 12, **changes}
    return run("layout", **given)


def sheet(folder, design, usual, edits=(), added=(), without=(), **export):
    """The design's field sheet, filled in. A function in `edits` changes the cell's number."""
    path = folder / "sheet.csv"
    run("export", DETECTORS=design["OUTPUT"], FIELD_SHEET=str(path), **export)
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    for row in rows:
        for key, value in (usual | dict(edits).get(int(row["station"].lstrip("T")), {})).items():
            row[key] = value(float(row[key])) if callable(value) else value
    with path.open("w", newline="", encoding="utf-8") as file:
        headings = [heading for heading in rows[0] if heading not in without]
        writer = csv.DictWriter(file, headings, extrasaction="ignore")
        writer.writeheader()
        writer.writerows([*rows, *added])
    return str(path)


def back(design, file, **settings):
    outputs = dict.fromkeys(("CHANGES", "STATIONS"), TEMPORARY)
    return run("fieldreturn", DETECTORS=design["OUTPUT"], RETURN=file, **outputs, **settings)


def imported(folder, stations, when="date\nA,1,2026-03-05", **settings):
    (folder / "seen.csv").write_text(f"animal,station,{when}\n")
    files = {"STATIONS_FILE": stations, "DETECTIONS_FILE": str(folder / "seen.csv")}
    return run("importsurvey", STATIONS=TEMPORARY, DETECTIONS=TEMPORARY, **files, **settings)


def by_hand(xy, usage, **changes):
    texts = [" ".join(map(str, row)) for row in np.asarray(usage, float)]
    layer = gis.points(xy, worked=texts)
    study = STUDY | {"OCCASIONS": len(usage[0]), "REGION": gis.boxes((0, 0, 9, 9))} | changes
    return run("evaluate", DETECTORS=layer, EFFORT_FIELD="worked", **study)


def statuses(result):
    return dict(zip(column(result["CHANGES"], "id"), column(result["CHANGES"], "status")))


def test_an_import_takes_the_pair_that_was_corrected(tmp_path):
    edits = {
        2: {"y": lambda y: y + 300},
        3: {"latitude": lambda north: north + 0.001},
        4: {"latitude": "", "longitude": "", "x": lambda x: x - 40},
        5: {"x": "", "y": ""},
    }
    survey = imported(tmp_path, sheet(tmp_path, plan(), MARCH, edits))
    shifts = coordinates(survey["STATIONS"], UTM) - coordinates(plan()["OUTPUT"])
    expected = np.zeros((12, 2))
    expected[1:4] = (0, 300), (0, 111), (-40, 0)
    assert shifts == pytest.approx(expected, abs=0.2)
    assert "so x and y were used: 2." in survey["WARNINGS"]
    assert "planned_position" not in survey["STATIONS"].fields().names()


@pytest.mark.parametrize(
    ("edit", "without", "settings"),
    [
        ({"latitude": lambda north: north + 0.01}, (), {}),
        ({}, ("planned_position",), {}),
    ],
)
def test_an_import_asks_when_it_cannot_tell(edit, without, settings, tmp_path):
    file = sheet(tmp_path, plan(), MARCH, {7: {"y": lambda y: y + 300, **edit}}, without=without)
    with pytest.raises(QgsProcessingException, match=r"COORDINATES.*: 7\. Which are right"):
        imported(tmp_path, file, **settings)
    for choice, north in ((1, 300), (2, 1110 * bool(edit))):
        stations = imported(tmp_path, file, COORDINATES=choice, **settings)["STATIONS"]
        shift = coordinates(stations, UTM)[6] - coordinates(plan()["OUTPUT"])[6]
        assert shift == pytest.approx([0, north], abs=2)


TROUBLES = {
    2: {"y": lambda y: y + 300},
    3: {"status": "Stolen", "end": ""},
    4: {"status": "broken", "end": "2026-03-10"},
    5: {"status": "no access", "start": "", "end": ""},
    6: {"notes": "camera stolen by herders"},
    7: {"station": "CAM 007", "notes": "lost the trail twice"},
    8: {"start": "", "end": ""},
    9: {"start": "2026-03-06", "end": "2026-03-25"},
}
EFFORT = [20, 20, 0, 10, 0, 0, 20, 0, 20, 20, 20, 20]


def test_an_import_gives_no_effort_where_there_was_none(tmp_path):
    survey = imported(tmp_path, sheet(tmp_path, plan(), MARCH, TROUBLES))
    assert column(survey["STATIONS"], "effort").tolist() == EFFORT
    assert "What does “lost the trail twice” mean" in survey["WARNINGS"]
    undated = sheet(tmp_path, plan(), {}, {3: {"status": "lost"}, 5: {"notes": "not reached"}})
    survey = imported(tmp_path, undated, "occasion\nA,1,4")
    assert np.flatnonzero(column(survey["STATIONS"], "effort") == 0).tolist() == [2, 4]


@pytest.mark.study(quick=1)
@pytest.mark.parametrize("without", [(), ("planned_position",)])
def test_a_sheet_gives_the_error_of_the_same_layout_made_by_hand(without, tmp_path):
    extra = {"station": "Ridge", "x": 504_400, "y": 4_708_800, **MARCH}
    result = back(
        plan(), sheet(tmp_path, plan(), MARCH, TROUBLES, [extra], without), REPORT=TEMPORARY
    )
    assert [result[name] for name in ("MOVED", "LOST", "NOT_REACHED", "ADDED")] == [1, 3, 2, 1]
    xy, usage = np.vstack([coordinates(plan()["OUTPUT"]), [504_400, 4_708_800]]), np.zeros((13, 25))
    xy[1, 1] += 300
    for row, days in enumerate([*EFFORT, 20]):
        usage[row, 5 * (row == 8) :][:days] = 1
    xy, usage = xy[usage.any(axis=1)], usage[usage.any(axis=1)]
    assert "camera stolen by herders" in gis.report(result).split("The team wrote")[1]
    assert result["PLANNED_ERROR"] == pytest.approx(plan()["TOTAL_ERROR"])
    for other in (by_hand(xy, usage), run("evaluate", DETECTORS=result["OUTPUT"])):
        for name in ("TOTAL_ERROR", "EN", "ER"):
            assert result[name] == pytest.approx(other[name], rel=1e-4)
    survey = imported(tmp_path, result["STATIONS"], "date\nA,7,2026-03-05\nA,CAM 007,2026-03-06")
    assert not survey["WARNINGS"] and survey["DETECTION_COUNT"] == 2
    assert coordinates(survey["STATIONS"], UTM) == pytest.approx(xy, abs=0.05)
    assert column(survey["STATIONS"], "effort").tolist() == usage.sum(axis=1).tolist()


def test_days_are_not_taken_for_longer_occasions(tmp_path):
    design = plan(OCCASIONS=4, LAMBDA0=0.25)
    file = sheet(tmp_path, design, MARCH)
    with pytest.raises(QgsProcessingException, match=r"OCCASION_DAYS.*about 20 days"):
        back(design, file)
    assert back(design, file, OCCASION_DAYS=5)["EN"] == pytest.approx(design["EN"])


def test_late_detectors_keep_the_rules_and_get_the_rest_of_the_season(tmp_path):
    no_go = gis.boxes((0, 0, 9, 2))
    design = run(
        "optimize",
        **STUDY,
        REGION=gis.boxes((0, 0, 9, 9)),
        COUNT=10,
        EXCLUDE=no_go,
        MIN_SPACING=900,
    )
    edits = {at: {"status": "not reached", "start": ""} for at in (1, 2, 3)}
    edits |= {4: {"start": "2026-03-08"}, 5: {"y": 4_701_500}}
    result = back(design, sheet(tmp_path, design, {"start": "2026-03-01"}, edits), PLACE=3)
    layer, planned = result["OUTPUT"], coordinates(design["OUTPUT"])
    xy, is_new = coordinates(layer), column(layer, "new") == 1
    assert column(layer, "id")[is_new].tolist() == [11, 12, 13]
    assert column(layer, "effort").tolist() == [13, *[20] * 6, 12, 12, 12]
    assert cdist(xy[is_new], planned[:3]).min() > 1000 and xy[is_new, 1].min() > 4_702_000
    assert np.sort(cdist(xy[is_new], xy))[:, 1].min() >= 900
    assert "Detector 5 is in a no-go area" in result["WARNINGS"]
    usage = np.arange(20) >= 20 - column(layer, "effort")[:, None]
    assert result["TOTAL_ERROR"] == pytest.approx(by_hand(xy, usage)["TOTAL_ERROR"], rel=1e-4)
    for seed in range(3):
        xy[is_new] = gis.ORIGIN + np.random.default_rng(seed).uniform(2000, 9000, (3, 2))
        assert result["TOTAL_ERROR"] < by_hand(xy, usage)["TOTAL_ERROR"]


def test_a_later_block_is_still_to_come(tmp_path):
    design = plan(BLOCKS=2, COUNT=6)
    first = np.flatnonzero(column(design["OUTPUT"], "block") == 1) + 1
    result = back(
        design, sheet(tmp_path, design, {}, {at: {"start": "2026-03-01"} for at in first})
    )
    assert list(statuses(result).values()).count("to come") == 6 and not result["NOT_REACHED"]
    assert result["TOTAL_ERROR"] == pytest.approx(design["TOTAL_ERROR"])
    assert column(result["OUTPUT"], "block").tolist() == column(design["OUTPUT"], "block").tolist()


@pytest.mark.study(quick=0)
def test_detectors_already_in_place_stand_and_do_not_set_the_season(tmp_path):
    fixed = gis.points(gis.square_grid(2, 1500, gis.ORIGIN + 3000))
    design = run("optimize", **STUDY, REGION=gis.boxes((0, 0, 9, 9)), COUNT=4, FIXED=fixed)
    edits = {1: {"start": "2025-06-01"}, 2: {"start": ""}}
    result = back(design, sheet(tmp_path, design, {"start": "2026-03-01"}, edits))
    assert result["EN"] == pytest.approx(design["EN"]) and not result["NOT_REACHED"]


def gpx(folder, design, marks, **export):
    """The exported waypoints, stamped as a GPS does on loading them, and those marked."""
    text = Path(
        run("export", DETECTORS=design["OUTPUT"], GPX=TEMPORARY, **export)["GPX"]
    ).read_text()
    text = text.replace("</name></wpt>", "</name><time>2026-02-01T08:00:00Z</time></wpt>")
    points = gis.points([xy for _, xy, _ in marks] or [gis.ORIGIN])
    for (name, _, time), (east, north) in zip(marks, coordinates(points, "EPSG:4326")):
        mark = f'<wpt lat="{north}" lon="{east}"><time>{time}</time><name>{name}</name></wpt>'
        text = text.replace("</gpx>", f"{mark}</gpx>")
    (folder / "gps.gpx").write_text(text)
    return str(folder / "gps.gpx")


def test_waypoints_are_matched_by_nearness_when_the_gps_counted_them(tmp_path):
    xy, visited = coordinates(plan()["OUTPUT"]), [0, 1, 2, 4, 5, 6, 7, 8, 9]
    xy[5] += 250
    # At 99° east, this is early on the first of March.
    marks = [(f"{n:03}", xy[at] + 5, "2026-02-28T23:30:00Z") for n, at in enumerate(visited, 1)]
    marks += [("CAM 11", xy[10] + 8, "2026-03-03T05:00:00Z"), ("Base", xy[3] + 90, "")]
    marks += [("12 spare", xy[11] + 400, ""), ("Hotel", xy[0] - 50_000, "2026-01-01T05:00:00Z")]
    result = back(plan(), gpx(tmp_path, plan(), marks))
    changed = {name: said for name, said in statuses(result).items() if said != "as planned"}
    assert changed == {"4": "not reached", "6": "moved", "12": "not reached"}
    assert column(result["OUTPUT"], "effort").tolist() == [20] * 9 + [18]
    assert "9 by nearness, 1 by name" in result["VERDICT"] and "Hotel" in result["WARNINGS"]


def test_files_that_show_nothing_or_the_impossible_are_refused(tmp_path):
    for make, words in (
        (lambda: gpx(tmp_path, plan(), []), "no waypoint that the team marked"),
        (lambda: sheet(tmp_path, plan(), {}), "no date, status or changed position"),
        (lambda: sheet(tmp_path, plan(), MARCH, {3: {"y": lambda y: y + 1e5}}), "Site 3 is"),
        (lambda: sheet(tmp_path, plan(), MARCH, {3: {"end": "2027-03-20"}}), r"\(site 3\)"),
    ):
        with pytest.raises(QgsProcessingException, match=words):
            back(plan(), make())
    result = back(plan(), sheet(tmp_path, plan(), MARCH, {3: {"y": lambda y: y + 3000}}))
    assert "typing error: 3 (3,000 m)" in result["WARNINGS"]


def stations(result):
    rows = csv.DictReader(Path(result["STATIONS"]).read_text("utf-8-sig").splitlines())
    return {row["station"]: row for row in rows}


def test_a_second_return_keeps_the_dates_of_the_first(tmp_path):
    layer = str(tmp_path / "first.geojson")  # This format turns text into dates.
    edits = {3: {"start": "", "status": "not reached"}, 5: {"end": "2026-03-04", "status": "dead"}}
    first = back(
        plan(), sheet(tmp_path, plan(), {"start": "2026-03-01"}, edits), PLACE=1, OUTPUT=layer
    )
    late = [("CT13", coordinates(first["OUTPUT"])[-1] + 5, "2026-03-11T05:00:00Z")]
    again = sheet(tmp_path, first, {}, {13: {"start": "2026-03-11"}})
    assert '2026-03-01,2026-03-04,"lost, data saved"' in Path(again).read_text()
    for file in again, gpx(tmp_path, first, late):
        second = back(first, file)
        rows = {row["id"]: row for row in stations(second).values()}
        assert [
            [rows[at][key] for key in ("start", "end", "end_assumed")] for at in ("1", "5", "13")
        ] == [
            ["2026-03-01", "2026-03-20", "yes"],
            ["2026-03-01", "2026-03-04", ""],
            ["2026-03-11", "2026-03-20", "yes"],
        ]
        assert column(second["OUTPUT"], "effort").tolist() == [20, 20, 20, 4, *[20] * 7, 10]


def test_waypoints_tell_of_later_losses_and_of_spares(tmp_path):
    xy, day = coordinates(plan()["OUTPUT"]), "2026-03-{:02}T05:00:00Z".format
    marks = [(f"CT{at}", xy[at - 1] + 9, day(1)) for at in range(1, 13) if at not in (7, 8)]
    marks += [("CT5 stolen", xy[4] + 9, day(15)), ("CT6 stolen", xy[5] + 9, day(9))]
    marks += [("CT6", xy[5] + 9, day(11)), ("7 spare", xy[6] + 99, day(1))]
    marks += [("CT8 spare", xy[7] + 300, day(1))]
    result = back(plan(), gpx(tmp_path, plan(), marks, SPARES=True))
    changed = {name: said for name, said in statuses(result).items() if said != "as planned"}
    assert changed == {"5": "lost", "7": "moved", "8": "moved"}
    assert stations(result)["CT6"]["start"] == "2026-03-11" and "CT8" in stations(result)
    assert "Of the 2 moved, 1 stayed within 250 m" in result["VERDICT"]
    survey = imported(tmp_path, result["STATIONS"], "date\nA,1,2026-03-05\nA,CT2,2026-03-06")
    assert survey["DETECTION_COUNT"] == 2 and "only the planned one" in survey["WARNINGS"]


def test_missing_ends_are_named_and_a_lost_replacement_costs_only_its_own_time(tmp_path):
    edits = {4: {"end": "", "notes": "could not find camera"}, 5: {"end": "", "status": "ok"}}
    edits |= {6: {"battery": "dead"}, 8: {"end": "2026-03-10", "status": "ok"}}
    edits |= {9: {"start": "", "end": "", "status": "Not reached"}}
    lost = {"station": "8", "start": "2026-03-10", "status": "stolen"}
    result = back(plan(), sheet(tmp_path, plan(), MARCH, edits, [lost]))
    for words in "planned one: 4, 5.", "“could not find camera” mean", "“battery dead” mean":
        assert words in result["WARNINGS"]
    assert "Not reached" not in result["WARNINGS"] and stations(result)["8"]["end"] == "2026-03-10"
    survey = imported(tmp_path, result["STATIONS"])
    assert "may be wrong: 4, 5." in survey["WARNINGS"]
    assert "end_assumed" not in survey["STATIONS"].fields().names()


def test_a_camera_at_its_spare_is_put_there(tmp_path):
    text = Path(gpx(tmp_path, plan(), [], SPARES=True)).read_text()
    found = re.findall(r'lat="(\S+)" lon="(\S+)"><name>(\d+) spare', text)
    spares = {int(name): (float(east), float(north)) for north, east, name in found}
    expected = coordinates(plan()["OUTPUT"], "EPSG:4326")
    expected[[6, 8]] = spares[7], spares[9]
    expected[7, 1] += 0.001
    edits = {7: {"notes": "used spare site"}, 9: {"station": "9 spare"}}
    edits |= {8: {"status": "at spare", "latitude": lambda north: north + 0.001}}
    file = sheet(tmp_path, plan(), MARCH, edits, SPARES=True)
    survey = imported(tmp_path, file)
    for layer in back(plan(), file)["OUTPUT"], survey["STATIONS"]:
        assert coordinates(layer, "EPSG:4326") == pytest.approx(expected, abs=2e-6)
    assert "spare_position" not in survey["STATIONS"].fields().names()
    file = sheet(tmp_path, plan(), MARCH, edits)
    assert "7, 9 spare. Their coordinates must be typed" in imported(tmp_path, file)["WARNINGS"]


def test_exported_names_come_back(tmp_path):
    xy, names = coordinates(plan()["OUTPUT"]), [f"T{12 - at:02}" for at in range(12)]
    design = {"OUTPUT": gis.points(xy, id=list(range(1, 13)), code=names)}
    cleared = dict.fromkeys(("x", "y", "latitude", "longitude", "start", "end"), "")
    file = sheet(tmp_path, design, MARCH, {6: cleared | {"status": "no access"}}, ID_FIELD="code")
    marks = [(name, at + 9, "2026-03-01T05:00:00Z") for name, at in zip(names, xy) if name != "T06"]
    for given in file, gpx(tmp_path, design, marks, ID_FIELD="code"):
        for layer, settings in (design, STUDY), (plan(), {}):  # The second lacks the field.
            result = back(layer, given, **settings)
            assert list(stations(result)) == names[:6] + names[7:] and result["NOT_REACHED"] == 1


def test_weeks_and_nights_are_not_taken_for_days_in_silence(tmp_path):
    design = plan(OCCASIONS=4, LAMBDA0=0.25)
    file = sheet(tmp_path, design, MARCH, {2: {"end": "2026-03-10"}})
    written = back(design, file, OCCASION_DAYS=5)["STATIONS"]
    for when, efforts in ("occasion\nA,1,4", [4, 2]), ("date\nA,1,2026-03-05", [20, 10]):
        assert (
            column(imported(tmp_path, written, when)["STATIONS"], "effort")[:2].tolist() == efforts
        )
    survey = imported(tmp_path, written, "occasion\nA,1,4", START_DATE="2026-03-01")
    assert "last 5 days" in survey["WARNINGS"]
    file = sheet(tmp_path, design, MARCH | {"end": "2026-03-05"})
    assert "one more than the nights" in back(design, file, DETECTOR=2)["WARNINGS"]


def test_something_other_than_a_study_is_refused():
    with pytest.raises(InputError, match="Give a Study"):
        core.field_return("study.json", [[0, 0]], "sheet.csv")
