import re
import threading
import time
from pathlib import Path

import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsRasterLayer,
)
from reference import DATA, needs_data
from scipy.spatial.distance import cdist

TWELVE = {**ANIMALS, "COUNT": 12, "EFFORT": 0.2}


QUICK = {**ANIMALS, "COUNT": 16, "EFFORT": 0.2}
FEET = "+proj=tmerc +lon_0=99 +datum=WGS84 +units=us-ft"


def test_first_run_gives_styled_layers_and_a_report(tmp_path):
    files = {"OUTPUT": "d.gpkg", "COVERAGE": "c.tif", "REPORT": "r.html"}
    result = run(
        "optimize",
        REGION=gis.boxes((0, 0, 20, 20)),
        DENSITY_RASTERS=[gis.surface(tmp_path / "slope.tif", lambda x, y: x)],
        DENSITY_COEFFICIENTS="0.5",
        **QUICK,
        **{name: str(tmp_path / file) for name, file in files.items()},
    )
    detectors, xy = gis.opened(result["OUTPUT"]), gis.coordinates(result["OUTPUT"]) - ORIGIN
    assert len(np.unique(xy, axis=0)) == 16
    assert xy.min() > 0 and xy.max() < 20_000
    assert gis.column(detectors, "slope") == pytest.approx(xy[:, 0] / 1000, abs=0.251)
    assert gis.column(detectors, "detections").sum() == pytest.approx(result["EN"] + result["ER"])
    degrees = gis.coordinates(detectors, "EPSG:4326")
    assert gis.column(detectors, "latitude") == pytest.approx(degrees[:, 1])
    assert detectors.renderer().symbol().color().name() == "#d55e00"
    assert "SEED = 1" in detectors.metadata().abstract()

    coverage = QgsRasterLayer(result["COVERAGE"])
    assert coverage.renderer().type() == "singlebandpseudocolor"
    area = np.nansum(gis.pixels(result["COVERAGE"])) * (coverage.rasterUnitsPerPixelX() / 1e3) ** 2
    assert area == pytest.approx(result["ESA"], rel=1e-5)
    report = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert report.count("data:image/png") >= 4
    assert "http" not in re.sub(r'http-equiv|base64,[^"]*', "", report)
    assert report.index("These 16 detectors") < report.index("<img")


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", f"PROJ:{FEET}"])
@pytest.mark.study(quick=1)
def test_design_is_as_good_from_any_crs(crs, tmp_path):
    region = gis.boxes((0, 0, 18, 12))
    cover = gis.surface(tmp_path / "cover.tif", lambda x, y: np.sin(x / 3) + y / 9)
    inputs = {**QUICK, "DENSITY_RASTERS": [cover], "DENSITY_COEFFICIENTS": "0.5", "EFFORT": 1}
    wanted = run("optimize", REGION=region, **inputs)
    moved = gis.reprojected(region, crs)
    got = run("optimize", REGION=moved, **inputs)
    assert got["OUTPUT"].crs() == moved.crs()
    assert got["CV"] == pytest.approx(wanted["CV"], rel=0.02)
    xy = gis.coordinates(got["OUTPUT"], gis.UTM) - ORIGIN
    assert np.all((xy > 0) & (xy < [18_000, 12_000]))


def test_cancel_stops_within_a_second_and_keeps_an_earlier_output(tmp_path):
    earlier = tmp_path / "design.gpkg"
    earlier.write_bytes(b"last season")
    feedback, steps = QgsProcessingFeedback(), []
    feedback.progressChanged.connect(steps.append)
    threading.Timer(1.5, feedback.cancel).start()
    began = time.perf_counter()
    inputs = {**QUICK, "EFFORT": 500, "OUTPUT": str(earlier)}
    run("optimize", feedback, REGION=gis.boxes((0, 0, 20, 20)), **inputs)
    assert time.perf_counter() - began < 2.5
    assert steps
    assert earlier.read_bytes() == b"last season"
    assert list(tmp_path.iterdir()) == [earlier]


@needs_data
def test_tost_design_from_the_files_that_a_user_has():
    tost = {"REGION": str(DATA / "tost/region.gpkg"), "SIGMA": 3000, "LAMBDA0": 1, "DENSITY": 2}
    tost |= {"DENSITY_RASTERS": [str(DATA / "tost/ruggedness.tif")], "DENSITY_COEFFICIENTS": "1"}
    result = run("optimize", COUNT=40, **tost)
    assert result["CV"] < 0.2
    assert "no density data" in result["WARNINGS"]


def test_optimize_says_plainly_when_a_pattern_is_as_good(tmp_path):
    inputs = {"REGION": gis.boxes((0, 0, 20, 20)), "COUNT": 20, "REPORT": TEMPORARY, **ANIMALS}
    level = run("optimize", CANDIDATE_SPACING=600, **inputs)
    assert "would be as good" in gis.report(level)
    assert level["ERROR_PATTERN"] <= level["CV_GRID"]
    trails = {"DETECTION_RASTERS": [gis.rough_raster(tmp_path / "t.tif", gis.rough(0))]}
    varied = run("optimize", DETECTION_COEFFICIENTS="1", **trails, **inputs)
    assert "beats the best standard pattern" in gis.report(varied)


def region():
    return gis.boxes((0, 0, 20, 20))


@pytest.mark.parametrize("criterion", [0, 1, 3])
def test_all_constraints_hold_together_and_are_reported(criterion, tmp_path):
    lake = gis.boxes((14, 11, 16, 20))
    old = ORIGIN + np.array([[3000, 9000], [3200, 9000]])
    result = run(
        "optimize",
        REGION=region(),
        FIXED=gis.reprojected(gis.points(old, station=["A", "B"]), "EPSG:4326"),
        EXCLUDE=gis.boxes((8, 8, 12, 12)),
        NON_HABITAT=lake,
        ACCESS=gis.lines([(-5, 10), (25, 10)]),
        ACCESS_DISTANCE=4000,
        LIMIT_RASTER=gis.surface(tmp_path / "slope.tif", lambda x, y: y),
        LIMIT_MAX=13,
        MIN_SPACING=1500,
        STRATA=gis.boxes((0, 0, 10, 20), (10, 0, 20, 20)),
        STRATA_MINIMUM=5,
        DENSITY_RASTERS=[gis.surface(tmp_path / "cover.tif", lambda x, y: x)],
        DENSITY_COEFFICIENTS="1",
        COVARIATE_CLASSES=4,
        COST_RASTER=gis.surface(tmp_path / "cost.tif", lambda x, y: 10 + x),
        BUDGET=240,
        CRITERION=criterion,
        REPORT=TEMPORARY,
        **TWELVE,
    )
    xy, is_new = gis.kilometres(result["OUTPUT"]), gis.column(result["OUTPUT"], "new") == 1
    x, y = xy[is_new].T
    assert xy[~is_new] == pytest.approx((old - ORIGIN) / 1000)
    assert gis.column(result["OUTPUT"], "id")[:3].tolist() == ["A", "B", "3"]
    assert len(x) == 12
    assert np.all((y >= 6) & (y <= 13.001))
    assert not np.any(
        ((np.abs(x - 10) < 2) & (np.abs(y - 10) < 2)) | ((np.abs(x - 15) < 1) & (y > 11))
    )
    assert np.sort(cdist(xy[is_new], xy))[:, 1].min() >= 1.5
    assert np.histogram(xy[:, 0], [0, 10, 20])[0].min() >= 5
    cells = run("habitatmask", REGION=region(), NON_HABITAT=lake, SIGMA=1000, BUFFER=0)["OUTPUT"]
    quartiles = np.quantile(gis.kilometres(cells)[:, 0], [0.25, 0.5, 0.75]) + 0.1
    assert len(set(np.searchsorted(quartiles, xy[:, 0]))) == 4
    assert result["COST"] == pytest.approx((10 + x).sum(), abs=3)
    assert result["COST"] <= 240
    for phrase in ("No-go areas", "Strata", "Covariate classes", "Cost of the sites", "12 added"):
        assert phrase in gis.report(result)


def test_thinning_keeps_the_names_of_the_best_detectors():
    xy = gis.square_grid(4, 1500)
    names = [f"cam {index}" for index in range(16)]
    result = run("optimize", CANDIDATES=gis.points(xy, station=names), **TWELVE)
    kept = [names.index(name) for name in gis.column(result["OUTPUT"], "id")]
    assert gis.coordinates(result["OUTPUT"]) == pytest.approx(xy[kept])


def test_candidates_go_along_lines_and_close_ones_get_a_warning():
    trails = {"REGION": region(), "ACCESS": gis.lines([(-5, 4), (25, 4)], [(7, 0), (7, 20)])}
    result = run("optimize", CANDIDATE_SPACING=300, CRITERION=1, **trails, **TWELVE)
    x, y = gis.kilometres(result["OUTPUT"]).T
    assert np.all(np.isclose(x, 7) | np.isclose(y, 4))
    assert "closer than σ/2" in result["WARNINGS"]


def test_balance_buys_honest_intervals_on_patchy_density():
    setting = {"REGION": gis.boxes((0, 0, 40, 40)), **ANIMALS}
    free, balanced = (
        run("optimize", COUNT=48, EFFORT=0.3, **setting, **extra)
        for extra in ({"CRITERION": 6}, {"STRATA_COUNT": 12, "STRATA_MINIMUM": 4})
    )
    assert np.bincount(gis.column(balanced["OUTPUT"], "stratum"))[1:].tolist() == [4] * 12
    assert balanced["IMBALANCE"] < free["IMBALANCE"]
    clumped, spread = (
        run("simulate", DETECTORS=d["OUTPUT"], PATCHINESS=1, REPLICATES=200, **setting)
        for d in (free, balanced)
    )
    assert spread["RMSE"] < clumped["RMSE"]
    assert spread["CI_COVERAGE"] > clumped["CI_COVERAGE"]


def test_resistance_reaches_evaluation_simulation_and_design(tmp_path):
    doubled = gis.surface(tmp_path / "two.tif", lambda x, y: 2)
    setting = {**ANIMALS, "REGION": gis.boxes((4, 4, 16, 16)), "SPACING": 600, "BUFFER": 4000}
    stiff = {**setting, "SIGMA": 2000, "RESISTANCE": doubled}
    design = run("optimize", COUNT=25, EFFORT=0.3, CANDIDATE_SPACING=700, **stiff)
    plain = run("evaluate", DETECTORS=design["OUTPUT"], **setting)
    assert (design["EN"], design["CV"]) == pytest.approx((plain["EN"], plain["CV"]), rel=1e-3)
    assert design["CV"] < 1.01 * run("optimize", COUNT=25, EFFORT=0.3, **setting)["CV"]
    simulated = run("simulate", DETECTORS=design["OUTPUT"], REPLICATES=200, **stiff)
    assert simulated["MEAN_N"] == pytest.approx(plain["EN"], rel=0.05)


def test_an_impossible_constraint_is_named_with_the_number_that_fits():
    with pytest.raises(QgsProcessingException, match=r"\[MIN_SPACING\].*(room for|At most) \d+"):
        run("optimize", REGION=region(), MIN_SPACING=9000, **TWELVE)


def test_roads_far_away_leave_the_candidates_on_those_inside():
    near = [(0, 4.1), (20, 4.1)]
    far = [[(-300, 50 + row), (300, 50 + row)] for row in range(60)]
    sites = gis.points(ORIGIN + np.column_stack([np.linspace(70, 19_900, 200), np.full(200, 4100)]))
    log = gis.Log()
    run("optimize", log, REGION=region(), CANDIDATES=sites, ACCESS=gis.lines(near, *far), **TWELVE)
    assert "200 candidate sites" in log.text


def test_candidate_spacing_counts_with_a_mask_alone():
    mask, log = run("habitatmask", REGION=region(), SPACING=1000, BUFFER=0)["OUTPUT"], gis.Log()
    run("optimize", log, MASK=mask, CANDIDATE_SPACING=2000, **TWELVE)
    assert "100 candidate sites" in log.text


def test_one_cheap_patch_of_resistance_stays_local(tmp_path):
    cost = np.ones((200, 200))
    cost[100:106, 100:106] = 0.01
    raster = gis.raster(tmp_path / "r.tif", cost, south_west=ORIGIN - 10_000)
    inputs = {"REGION": gis.boxes((0, 0, 80, 80)), "CANDIDATE_SPACING": 1500, **TWELVE}
    assert run("optimize", RESISTANCE=raster, **inputs)["CV"] < 0.4
