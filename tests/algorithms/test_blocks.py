"""Detectors that are moved, from a design through every later step."""

import csv
import re
import shutil
import subprocess
from pathlib import Path

import gis
import numpy as np
import pytest
from gis import ORIGIN, TEMPORARY, column, run
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProcessingException

from scr_design.core.choices import Pattern

ANIMALS = {"SIGMA": 1000, "LAMBDA0": 0.05, "DENSITY": 100}
SEASON = {"OCCASIONS": 35, "BLOCKS": 3, "MOVE_OCCASIONS": 2}
SPANS = {1: (1, 11), 2: (14, 23), 3: (26, 35)}


def blocked(algorithm="layout", **changes):
    settings = {"REGION": gis.boxes((0, 0, 12, 9)), "COUNT": 6, **ANIMALS, **SEASON}
    return run(algorithm, **settings | changes)


def usage_of(layer):
    return np.array([text.split() for text in column(layer, "usage")], float)


def usage_in(blocks, spans=SPANS, occasions=35):
    season = np.arange(1, occasions + 1)
    return np.array([(season >= spans[b][0]) & (season <= spans[b][1]) for b in blocks], float)


def edit(layer, row, **values):
    feature = list(layer.getFeatures())[row]
    cells = {layer.fields().indexOf(name): value for name, value in values.items()}
    assert layer.dataProvider().changeAttributeValues({feature.id(): cells})


def add(layer, xy, **values):
    feature = QgsFeature(layer.fields())
    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*xy)))
    for name, value in {"id": 100 + layer.featureCount(), "new": 1, **values}.items():
        feature[name] = value
    assert layer.dataProvider().addFeatures([feature])[0]


def speaks_of_effort(result):
    return re.search("effort|EFFORT|block|usage|OCCASIONS", result["WARNINGS"])


@pytest.mark.study(quick=1)
@pytest.mark.parametrize(
    ("algorithm", "occasions"),
    [("layout", 100), ("layout", 1), ("layout", 90), ("optimize", 90)],
)
def test_twenty_counters_in_three_blocks_give_the_cv_of_sixty(algorithm, occasions):
    study = {"REGION": gis.boxes((0, 0, 16, 14)), "SIGMA": 1000, "DENSITY": 50}
    study |= {"PATTERN": int(Pattern.OPTIMAL_GRID)} if algorithm == "layout" else {"EFFORT": 0.1}
    season = {"BLOCKS": 3, "OCCASIONS": occasions, "LAMBDA0": 1 / occasions}
    moved = run(algorithm, COUNT=20, **season, **study)
    still = run(algorithm, COUNT=60, LAMBDA0=1 / 3, **study)
    assert moved["CV"] == pytest.approx(still["CV"], rel=0.02)
    assert np.bincount(column(moved["OUTPUT"], "block")).tolist() == [0, 20, 20, 20]
    assert column(moved["OUTPUT"], "effort").sum() == pytest.approx(20 * occasions)
    assert "20 detectors at 60 sites in 3 blocks" in moved["VERDICT"]
    assert "must stay closed" in moved["VERDICT"]
    if algorithm == "layout":
        assert moved["DETECTOR_SPACING"] == pytest.approx(still["DETECTOR_SPACING"], rel=0.02)


@pytest.mark.study(quick=0)
def test_the_best_pattern_is_tuned_for_one_block_s_effort():
    study = {"REGION": gis.boxes((0, 0, 30, 30)), "SIGMA": 1000, "DENSITY": 100}
    study["PATTERN"] = int(Pattern.BEST)
    moved = run("layout", COUNT=6, BLOCKS=4, LAMBDA0=1.2, **study)["DETECTOR_SPACING"]
    brief, whole = (run("layout", COUNT=24, LAMBDA0=rate, **study) for rate in (0.3, 1.2))
    assert moved == pytest.approx(brief["DETECTOR_SPACING"])
    assert moved < 0.9 * whole["DETECTOR_SPACING"]


@pytest.mark.parametrize("detector", [0, 1, 2])
def test_every_later_step_carries_the_blocks(detector):
    design = blocked(DETECTOR=detector)
    layer, blocks = design["OUTPUT"], column(design["OUTPUT"], "block")
    assert np.array_equal(usage_of(layer), usage_in(blocks))
    spans = zip(column(layer, "first_occ"), column(layer, "last_occ"))
    assert list(spans) == [SPANS[block] for block in blocks]
    when = [" ".join(map(str, row)) for row in usage_in(blocks)]
    typed = {**ANIMALS, "DETECTOR": detector, "OCCASIONS": 35, "REGION": gis.boxes((0, 0, 12, 9))}
    plain = gis.points(gis.coordinates(layer), when=when)
    assert run("evaluate", DETECTORS=plain, EFFORT_FIELD="when", **typed)["CV"] == pytest.approx(
        design["CV"]
    )

    stops = run("route", DETECTORS=layer, STOPS=TEMPORARY)["STOPS"]
    again = run("evaluate", DETECTORS=stops)
    assert again["EN"] == pytest.approx(design["EN"])
    assert np.array_equal(usage_of(again["OUTPUT"]), usage_in(column(stops, "block")))
    assert gis.panel(again["OUTPUT"])["HEADLINE"].startswith("6 detectors at 18 sites in 3 blocks")
    simulated = run("simulate", DETECTORS=stops, REPLICATES=100)
    assert simulated["MEAN_N"] == pytest.approx(design["EN"], rel=0.08)
    assert not any(map(speaks_of_effort, (design, again, simulated)))


def test_files_for_the_field_and_for_r_carry_the_blocks():
    layer = blocked()["OUTPUT"]
    block_of = dict(zip(map(str, column(layer, "id")), column(layer, "block")))
    names = "FIELD_SHEET", "SECR_TRAPS", "OSCR_TRAPS", "GPX"
    for source in (layer, run("route", DETECTORS=layer, STOPS=TEMPORARY)["STOPS"]):
        files = run("export", DETECTORS=source, **dict.fromkeys(names, TEMPORARY))
        assert not files["WARNINGS"]
        sheet, secr, oscr, gpx = (Path(files[name]).read_text("utf-8-sig") for name in names)
        for row in csv.DictReader(sheet.splitlines()):
            block = block_of[row["station"]]
            said = row["block"], row["first_occasion"], row["last_occasion"]
            assert tuple(map(int, said)) == (block, *SPANS[block])
        lines = [line.split() for line in secr.splitlines() if line[0] != "#"]
        for rows in (lines, list(csv.reader(oscr.splitlines()))[1:]):
            expected = usage_in([block_of[row[0]] for row in rows])
            assert np.array_equal(np.array([row[3:] for row in rows], float), expected)
        routes = [re.findall(r"<name>(\d+)<", part) for part in gpx.split("<rte>")[1:]]
        assert [[block_of[name] for name in stops] for stops in routes] == [[b] * 6 for b in SPANS]


def test_the_field_pack_has_a_table_for_each_block():
    if not shutil.which("pdftotext"):
        pytest.skip("there is nothing to read a PDF with")
    pack = run("export", DETECTORS=blocked()["OUTPUT"], FIELD_MAP=TEMPORARY)["FIELD_MAP"]
    pages = subprocess.check_output(["pdftotext", "-layout", pack, "-"], text=True).split("\f")
    for block, (first, last) in SPANS.items():
        (page,) = (page for page in pages if f"Block {block}, stops 1 to 6" in page)
        assert page.count(f"{first}–{last}") == 6


def test_oscr_is_not_given_parts_of_an_occasion_without_a_warning():
    layer = blocked(OCCASIONS=1, MOVE_OCCASIONS=0, LAMBDA0=2)["OUTPUT"]
    assert "on or off" in run("export", DETECTORS=layer, OSCR_TRAPS=TEMPORARY)["WARNINGS"]
    in_days = run("export", DETECTORS=layer, OSCR_TRAPS=TEMPORARY, OCCASIONS=60)
    assert "on or off" not in in_days["WARNINGS"]
    rows = list(csv.reader(Path(in_days["OSCR_TRAPS"]).read_text("utf-8").splitlines()))[1:]
    assert {row[3:].count("1") for row in rows} == {20}


@pytest.mark.parametrize(("is_filled", "is_dated"), [(False, False), (True, False), (True, True)])
def test_the_field_sheet_comes_back_with_the_plan_or_the_real_dates(is_filled, is_dated, tmp_path):
    layer = blocked()["OUTPUT"]
    sheet = Path(run("export", DETECTORS=layer, FIELD_SHEET=TEMPORARY)["FIELD_SHEET"])
    rows = list(csv.DictReader(sheet.read_text("utf-8-sig").splitlines()))
    lines = ["animal,station," + ("datetime" if is_dated else "occasion")]
    for at, row in enumerate(rows):
        month = f"2025-0{row['block']}"
        if is_filled:
            row |= {"start": f"{month}-01 12:00", "end": f"{month}-21 12:00"}
        when = f"{month}-15 10:00" if is_dated else row["first_occasion"]
        lines.append(f"A{at // 3},{row['station']},{when}")
    sheet.write_text("\n".join(",".join(row) for row in [rows[0], *map(dict.values, rows)]))
    (tmp_path / "seen.csv").write_text("\n".join(lines))
    files = {"STATIONS_FILE": str(sheet), "DETECTIONS_FILE": str(tmp_path / "seen.csv")}
    survey = run("importsurvey", CRS=gis.UTM, STATIONS=TEMPORARY, DETECTIONS=TEMPORARY, **files)
    stations = survey["STATIONS"]
    assert ("dates were not used" in survey["WARNINGS"]) == (is_filled and not is_dated)
    assert column(stations, "block").tolist() == column(layer, "block").tolist()
    if is_dated:
        assert column(stations, "effort") == pytest.approx(np.full(18, 20))
    else:
        assert np.array_equal(usage_of(stations), usage_of(layer))


@pytest.mark.parametrize("detector", [0, 1])
def test_another_season_is_shared_out_afresh(detector):
    layer = blocked(DETECTOR=detector)["OUTPUT"]
    longer = run("evaluate", DETECTORS=layer, OCCASIONS=66)
    expected = usage_in(column(layer, "block"), {1: (1, 21), 2: (24, 44), 3: (47, 66)}, 66)
    assert np.array_equal(usage_of(longer["OUTPUT"]), expected)
    assert longer["EN"] == pytest.approx(blocked(DETECTOR=detector, OCCASIONS=66)["EN"])
    assert "now share 66" in longer["WARNINGS"] and "IGNORE_EFFORT" not in longer["WARNINGS"]
    with pytest.raises(QgsProcessingException, match=r"OCCASIONS\]: 4 are too few"):
        run("evaluate", DETECTORS=layer, OCCASIONS=4)
    at_once = run("evaluate", DETECTORS=layer, IGNORE_EFFORT=True)
    assert "a detector of its own" in at_once["WARNINGS"]
    assert at_once["OUTPUT"].fields().indexOf("block") < 0


def test_edits_of_the_table_are_honoured_and_told():
    layer = blocked()["OUTPUT"]
    blocks, xy = column(layer, "block").tolist(), gis.coordinates(layer)
    moved, freed, late, retimed = (blocks.index(1), *np.flatnonzero(np.equal(blocks, 2))[:3])
    edit(layer, moved, block=3)
    edit(layer, freed, block=None)
    edit(layer, late, first_occ=17)
    edit(layer, retimed, first_occ=1, last_occ=11)
    add(layer, xy[blocks.index(3)] + 50)
    add(layer, ORIGIN + 1000, block=2)
    add(layer, ORIGIN + 2000, first_occ=3, last_occ=30)
    spans = [SPANS[block] for block in blocks] + [SPANS[3], SPANS[2], (3, 30)]
    spans[moved], spans[freed], spans[late], spans[retimed] = SPANS[3], (1, 35), (17, 23), SPANS[1]
    expected = usage_in(range(21), spans)
    result = run("evaluate", DETECTORS=layer)
    assert np.array_equal(usage_of(result["OUTPUT"]), expected)
    for words in ("another block", "all season", "not as “usage” says", "nearest site: 118"):
        assert words in result["WARNINGS"]
    assert "8 detectors at 19 sites in 3 blocks (and 2 that stay put)" in result["VERDICT"]
    again = run("evaluate", DETECTORS=result["OUTPUT"])
    assert np.array_equal(usage_of(again["OUTPUT"]), expected) and not speaks_of_effort(again)
    edit(layer, late, last_occ=40)
    with pytest.raises(QgsProcessingException, match="from occasion 17 to 40"):
        run("evaluate", DETECTORS=layer)


def test_renumbering_whole_blocks_or_editing_effort_is_not_passed_over():
    layer = blocked()["OUTPUT"]
    for row, block in enumerate(column(layer, "block").tolist()):
        edit(layer, row, block=4 - block)
    edit(layer, 0, effort=3)
    warnings = run("evaluate", DETECTORS=layer)["WARNINGS"]
    assert "do not follow one another" in warnings and "“effort”" in warnings


def test_a_shapefile_keeps_a_long_season_s_blocks(tmp_path):
    typed = {**ANIMALS, "LAMBDA0": 0.01, "DETECTOR": 2, "OCCASIONS": 200}
    design = blocked(OUTPUT=str(tmp_path / "sites.shp"), **typed)
    again = run("evaluate", DETECTORS=design["OUTPUT"], REGION=gis.boxes((0, 0, 12, 9)), **typed)
    assert again["ER"] == pytest.approx(design["ER"]) and not speaks_of_effort(again)


def short_search():
    candidates = gis.points(gis.square_grid(7, 1250, ORIGIN + 700))
    return {"COUNT": 2, "CANDIDATES": candidates, "EFFORT": 0.1}


def test_fixed_detectors_stay_put():
    fixed = gis.points(gis.square_grid(2, 2000, ORIGIN + 3000), days=[35, 35, 35, 20])
    design = blocked("optimize", FIXED=fixed, EFFORT_FIELD="days", **short_search())
    layer = design["OUTPUT"]
    assert np.isnan(column(layer, "block")[:4]).all()
    assert column(layer, "effort")[:4].tolist() == [35, 35, 35, 20]
    assert np.array_equal(usage_of(layer)[4:], usage_in(column(layer, "block")[4:]))
    assert "2 detectors at 6 sites in 3 blocks (and 4 that stay put)" in design["VERDICT"]
    assert run("evaluate", DETECTORS=layer)["EN"] == pytest.approx(design["EN"])


@pytest.mark.study(quick=1)
@pytest.mark.parametrize(("blocks", "numbers"), [(2, {4, 5}), (3, {1, 2, 3}), (1, {0})])
def test_fixed_detectors_keep_their_blocks(blocks, numbers):
    first, search = blocked()["OUTPUT"], short_search()
    design = blocked("optimize", FIXED=first, BLOCKS=blocks, **search)
    layer, again = design["OUTPUT"], run("evaluate", DETECTORS=design["OUTPUT"])
    assert np.array_equal(usage_of(layer)[:18], usage_of(first))
    assert column(layer, "block")[:18].tolist() == column(first, "block").tolist()
    assert set(np.nan_to_num(column(layer, "block")[18:])) == numbers
    assert again["EN"] == pytest.approx(design["EN"]) and not speaks_of_effort(again)


def test_effort_compares_blocks_and_pays_for_what_is_owned_and_visited():
    study = {"REGION": gis.boxes((0, 0, 9, 9)), **ANIMALS, "EFFORT": 0.05}
    study |= {"COUNTS": "5", "TARGET_CV": 1, "VISIT_INTERVAL": 7, "COST_PER_DETECTOR": 1000}
    result = run("effort", OCCASION_COUNTS="3;35", BLOCKS="1;3", MOVE_OCCASIONS=2, **study)
    fields = (column(result["OUTPUT"], name) for name in ("occasions", "blocks", "cost"))
    # Each block of 10 or 11 occasions is set up, checked once and collected.
    assert sorted(zip(*fields)) == [(3, 1, 5010), (35, 1, 5030), (35, 3, 5045)]
    assert "3 blocks in 3 occasions were left out" in result["WARNINGS"]
    alone = run("effort", OCCASION_COUNTS="35", BLOCKS=2, REPORT=TEMPORARY, **study)
    assert alone["BEST_BLOCKS"] == 2
    assert "5 detectors at 10 sites in 2 blocks for 35 occasions" in gis.report(alone)


def test_blocks_that_cannot_be_are_refused_and_an_idle_option_is_told():
    few = gis.points(gis.square_grid(3, 2000, ORIGIN + 2000))
    with pytest.raises(QgsProcessingException, match="with 3 BLOCKS, each detector has 3"):
        blocked("optimize", CANDIDATES=few)
    with pytest.raises(QgsProcessingException, match=r"BLOCKS\]: It is 0"):
        blocked(BLOCKS=0)
    unmoved = blocked(BLOCKS=1)
    assert "MOVE_OCCASIONS was not used" in unmoved["WARNINGS"]
    assert unmoved["OUTPUT"].fields().indexOf("block") < 0
