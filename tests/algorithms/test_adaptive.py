import csv

import brute
import gis
import numpy as np
import pytest
from gis import ORIGIN, TEMPORARY, run


def site_layer(index, **fields):
    corners = brute.lattice(8, 8, 12)[: len(index)]
    return gis.boxes(*((x, y, x + 6, y + 6) for x, y in corners), scats=index, **fields)


def test_selection_is_strictly_above_the_threshold_and_a_missing_index_is_no_zero():
    sites = site_layer([5, 4, None, 0, 9], status=["a"] * 5)
    result = run("adaptiveselect", SITES=sites, INDEX_FIELD="scats", THRESHOLD=4, SIGMA=2000)
    states = ["phase two", "index only", "no index", "index only", "phase two"]
    assert gis.column(result["OUTPUT"], "status").tolist() == states
    assert gis.column(result["OUTPUT"], "status_2").tolist() == ["a"] * 5
    assert result["OUTPUT"].renderer().classAttribute() == "status"
    assert (result["EFFORT_SAVED"], result["COST"], result["COST_SAVED"]) == (0.6, 24, 26)
    assert "4 pairs of sites are close enough to share" in result["WARNINGS"]


def test_affordable_sites_are_the_highest_with_ties_drawn_by_lot():
    sites = gis.points(gis.square_grid(3, 9000), scats=[7, 3, 3, 3, 3, 1, 0, 9, 2])
    result = run("adaptiveselect", SITES=sites, INDEX_FIELD="scats", AFFORDABLE=4, SIGMA=500)
    chosen = gis.column(result["OUTPUT"], "selected") == 1
    assert sorted(gis.column(result["OUTPUT"], "scats")[chosen]) == [3, 3, 7, 9]


@pytest.mark.parametrize(
    "settings", [{}, {"ABUNDANCE_MODEL": 1, "METHOD": 1, "SAMPLES": 150, "CHAINS": 2}]
)
def test_select_import_and_fit_recover_a_simulated_population(settings, tmp_path):
    random = np.random.default_rng(3)
    cover = random.normal(size=64)
    animals = random.poisson(3 * np.exp(0.5 * cover))
    index = [None, *random.poisson(3 * animals[1:]).tolist()]
    sites = {"SITES": site_layer(index, cover=cover), "INDEX_FIELD": "scats"}
    layout = {"DETECTORS_PER_SITE": 16, "DETECTOR_PATTERN": 1, "DETECTOR_SPACING": 1200}
    outputs = {"DETECTORS": TEMPORARY, "REPORT": TEMPORARY}
    chosen = run("adaptiveselect", THRESHOLD=9, SIGMA=800, **sites, **layout, **outputs)
    xy, names = gis.coordinates(chosen["DETECTORS"]), gis.column(chosen["DETECTORS"], "id")
    corners = np.repeat(ORIGIN + brute.lattice(8, 8, 12_000), animals, axis=0)
    distance = brute.cdist(corners + random.uniform(0, 6000, corners.shape), xy)
    hits = random.random((4, *distance.shape)) < 0.3 * np.exp(-(distance**2) / (2 * 800**2))
    tables = {
        "STATIONS_FILE": [("station", "x", "y"), *zip(names, *xy.T)],
        "DETECTIONS_FILE": [("occasion", "animal", "station")]
        + [(k + 1, animal, names[at]) for k, animal, at in np.argwhere(hits)],
    }
    for name, rows in tables.items():
        with open(tmp_path / name, "w", newline="") as file:
            csv.writer(file).writerows(rows)
    layers = {"STATIONS": TEMPORARY, "DETECTIONS": TEMPORARY}
    survey = run("importsurvey", CRS=gis.UTM, **{n: str(tmp_path / n) for n in tables}, **layers)

    inputs = {name: survey[name] for name in layers} | {"DETECTOR": 1, "DETECTION_FUNCTION": 6}
    fit = run(
        "adaptivefit", SITE_COVARIATES=["cover"], REPORT=TEMPORARY, **sites, **inputs, **settings
    )
    assert fit["DENSITY_LOWER"] < 100 * animals.mean() / 36 < fit["DENSITY_UPPER"]
    assert (fit["SIGMA"], fit["P0"], fit["INDEX_RATE"]) == pytest.approx((800, 0.3, 3), rel=0.2)
    estimated, lower, upper = (
        gis.column(fit["OUTPUT"], n) for n in ("abundance", "lower", "upper")
    )
    assert estimated.sum() == pytest.approx(fit["ABUNDANCE"], rel=0.02)
    assert np.mean((lower <= animals) & (animals <= upper)) > 0.9
    assert estimated[0] > 1
    assert "Sites without an index: 1" in gis.report(fit)


def test_the_papers_study_shows_its_findings():
    result = run(
        "adaptivesimulate", REPLICATES=60, THRESHOLDS="4;9", SWEEP=TEMPORARY, REPORT=TEMPORARY
    )
    rows = {row["scheme"]: row for row in result["OUTPUT"].getFeatures()}
    assert list(rows) == ["AS-SCR+", "AS-SCR-", "F-SCR+", "F-SCR-", "SRS-SCR"]
    assert 0.38 < rows.pop("AS-SCR-")["bias"] < 0.52
    assert all(abs(row["bias"]) < 0.04 and row["coverage"] > 0.85 for row in rows.values())
    assert rows["AS-SCR+"]["rmse"] < 0.7 * rows["SRS-SCR"]["rmse"]
    assert rows["AS-SCR+"]["sites"] == rows["SRS-SCR"]["sites"] == pytest.approx(55.6, abs=2)
    assert gis.column(result["SWEEP"], "rmse")[0] == rows["AS-SCR+"]["rmse"]
    assert result["BEST_THRESHOLD"] in (4, 9)
