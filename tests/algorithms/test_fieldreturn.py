import csv
import functools
from pathlib import Path

import gis
import numpy as np
import pytest
from gis import TEMPORARY, UTM, column, coordinates, run
from qgis.core import QgsProcessingException
from scipy.spatial.distance import cdist

STUDY = {"SIGMA": 1000, "LAMBDA0": 0.05, "DENSITY": 30, "OCCASIONS": 20}
MARCH = {"start": "2026-03-01", "end": "2026-03-20"}


@functools.cache
def plan(**changes):
    given = {**STUDY, "REGION": gis.boxes((0, 0, 9, 9)), "COUNT": 12, **changes}
    return run("layout", **given)


def sheet(folder, design, usual, edits=(), added=(), without=()):
    """The design's field sheet, filled in. A function in `edits` changes the cell's number."""
    path = folder / "sheet.csv"
    run("export", DETECTORS=design["OUTPUT"], FIELD_SHEET=str(path))
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    for row in rows:
        for key, value in (usual | dict(edits).get(int(row["station"]), {})).items():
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


def gpx(folder, design, marks):
    """The exported waypoints, stamped as a GPS does on loading them, and those marked."""
    text = Path(run("export", DETECTORS=design["OUTPUT"], GPX=TEMPORARY)["GPX"]).read_text()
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
