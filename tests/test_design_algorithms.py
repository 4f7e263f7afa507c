"""optimize, evaluate, habitatmask and candidatesites, through Processing."""

import threading
import time
from pathlib import Path

import brute
import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run
from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
)
from reference import DATA, needs_data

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
    assert "http" not in report.replace("http-equiv", "").split("base64")[0]
    assert report.index("These 16 detectors") < report.index("<img")


def test_evaluate_repeats_the_figures_of_optimize():
    region = gis.boxes((0, 0, 15, 15))
    made = run("optimize", REGION=region, **QUICK)
    again = run("evaluate", DETECTORS=made["OUTPUT"], REGION=region, **ANIMALS)
    for name in ("EN", "ER", "EM", "EN2", "P_BAR", "P_BAR_M", "ESA", "CV_RULE", "CV"):
        assert again[name] == pytest.approx(made[name], rel=1e-6)


def test_evaluate_gives_the_published_counts_on_a_mask():
    """Figures from secrdesign 2.10.2."""
    result = run(
        "evaluate",
        DETECTORS=gis.points(ORIGIN + brute.lattice(6, 6, 20)),
        MASK=gis.points(ORIGIN + brute.lattice(60, 60, 5, -97.5)),
        **{"SIGMA": 25, "LAMBDA0": 0.2, "OCCASIONS": 5, "DENSITY": 5, "DENSITY_UNIT": 2},
    )
    figures = result["EN"], result["ER"], result["EM"]
    assert figures == pytest.approx((16.573183, 54.111165, 48.824448), rel=1e-6)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", f"PROJ:{FEET}"])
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


def test_holes_parts_and_selections_are_respected():
    holed = f"({gis.ring(0, 0, 10, 10)},{gis.ring(2, 2, 8, 8)})"
    parts = [f"MULTIPOLYGON({holed},({gis.ring(14, 0, 18, 4)}))"]
    region = gis.layer("MultiPolygon", [*parts, f"MULTIPOLYGON(({gis.ring(40, 0, 50, 9)}))"])
    QgsProject.instance().addMapLayer(region)
    region.selectByIds([1])
    selection = QgsProcessingFeatureSourceDefinition(region.id(), True)
    sites = run("candidatesites", REGION=selection, SIGMA=1500)
    QgsProject.instance().removeMapLayer(region)
    x, y = (gis.coordinates(sites["OUTPUT"]) - ORIGIN).T / 1000
    assert sites["SITES"] == 100 - 36 + 16
    assert not np.any((np.abs(x - 5) < 3) & (np.abs(y - 5) < 3))
    assert x.max() < 18


def test_mask_and_candidates_can_be_fed_back():
    region = gis.boxes((0, 0, 12, 10))
    mask = run("habitatmask", REGION=region, SIGMA=1000)["OUTPUT"]
    sites = run("candidatesites", REGION=region, SIGMA=1000)["OUTPUT"]
    direct = run("optimize", REGION=region, **QUICK)
    fed = run("optimize", MASK=mask, CANDIDATES=sites, **QUICK)
    assert fed["CV"] == pytest.approx(direct["CV"], rel=0.02)
    assert fed["EN"] / fed["P_BAR"] == pytest.approx(direct["EN"] / direct["P_BAR"], rel=1e-6)


def test_a_fine_raster_is_averaged_over_each_cell(tmp_path):
    values = np.random.default_rng(0).normal(size=(40, 40))
    fine = gis.raster(tmp_path / "fine.tif", values, 250, ORIGIN)
    region = gis.boxes((0, 0, 10, 10))
    mask = run("habitatmask", REGION=region, BUFFER=0, SPACING=1000, DENSITY_RASTERS=[fine])
    means = values.reshape(10, 4, 10, 4).mean(axis=(1, 3))
    assert gis.column(mask["OUTPUT"], "fine") == pytest.approx(means.ravel(), abs=1e-6)


def test_density_raster_and_lambda0_field_replace_the_constants(tmp_path):
    xy = gis.square_grid(4, 2000, ORIGIN + 4000)
    plain = run("evaluate", DETECTORS=gis.points(xy), **ANIMALS)
    replaced = run(
        "evaluate",
        DETECTORS=gis.points(xy, rate=[1.0] * 16),
        SIGMA=1000,
        LAMBDA0_FIELD="rate",
        DENSITY_SURFACE=gis.surface(tmp_path / "density.tif", lambda x, y: 30),
    )
    assert (replaced["EN"], replaced["CV"]) == pytest.approx((plain["EN"], plain["CV"]))


@pytest.mark.parametrize(
    ("xy", "changes", "phrase"),
    [
        (brute.lattice(3, 3, 500), {}, "smaller than a home range"),
        (brute.lattice(4, 4, 5000), {}, "too far apart"),
        (brute.lattice(16, 1, 1000), {}, "nearly in a line"),
        (brute.lattice(4, 4, 2000), {"LAMBDA0": 0.1}, "E(m) is under 5"),
        (brute.lattice(3, 3, 2000), {}, "CV is over 20%"),
        (brute.lattice(4, 4, 2000), {"BUFFER": 1500}, "buffer cuts off"),
        (brute.lattice(4, 4, 2000), {"DENSITY_UNIT": 2}, "unit mistake"),
    ],
)
def test_warnings_reach_the_log_and_the_report(xy, changes, phrase):
    feedback, inputs = gis.Log(), {**ANIMALS, **changes, "REPORT": TEMPORARY}
    result = run("evaluate", feedback, DETECTORS=gis.points(ORIGIN + xy), **inputs)
    assert phrase in result["WARNINGS"]
    assert phrase in feedback.text
    assert phrase in Path(result["REPORT"]).read_text(encoding="utf-8")


def test_a_sound_layout_has_no_warning_until_it_misses_a_covariate(tmp_path):
    inputs = {"DETECTORS": gis.points(gis.square_grid(6, 1700)), **ANIMALS}
    assert run("evaluate", **inputs)["WARNINGS"] == ""
    slope = gis.surface(tmp_path / "slope.tif", lambda x, y: x)
    inputs |= {"DENSITY_RASTERS": [slope], "DENSITY_COEFFICIENTS": "0.1"}
    result = run("evaluate", REGION=gis.boxes((0, 0, 22, 9)), **inputs)
    assert "Poor covariate coverage" in result["WARNINGS"]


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
