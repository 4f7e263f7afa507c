"""Awkward input gives a right result or a clear error, and never harms a file."""

import time
from pathlib import Path
from types import SimpleNamespace

import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, TEMPORARY, run
from qgis.core import QgsProcessingException
from reference import DATA, needs_data

from scr_design.algorithms.reading import frame
from scr_design.plugin.provider import ALGORITHMS

SQUARE = (0, 0, 10, 10)


def grid():
    return gis.points(gis.square_grid(5, 1800, ORIGIN + 1000))


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    """Inputs on which each algorithm succeeds quickly."""
    folder = tmp_path_factory.mktemp("survey")
    files = {name: str(folder / f"{name}.csv") for name in ("DETECTIONS_FILE", "STATIONS_FILE")}
    model = {**ANIMALS, "REGION": gis.boxes(SQUARE), "OCCASIONS": 2}
    run("simulate", DETECTORS=grid(), REPLICATES=1, **model, **files)
    layers = dict.fromkeys(("STATIONS", "DETECTIONS"), TEMPORARY)
    survey = {
        name: layer
        for name, layer in run("importsurvey", CRS=gis.UTM, **files, **layers).items()
        if name in layers
    }
    sites = {
        "SITES": gis.boxes((-1, -1, 11, 11), (30, 0, 40, 10), scats=[90, 2]),
        "INDEX_FIELD": "scats",
    }
    sheet = Path(
        run("export", DETECTORS=grid(), FIELD_SHEET=str(folder / "sheet.csv"))["FIELD_SHEET"]
    )
    header, *rows = sheet.read_text("utf-8").splitlines()
    dated = (row.replace(",,,", ",2026-03-01,2026-03-02,", 1) for row in rows)
    sheet.write_text("\n".join([header, *dated]), "utf-8")
    return {
        "fieldreturn": {**model, "DETECTORS": grid(), "RETURN": str(sheet)},
        "optimize": {**model, "COUNT": 9, "EFFORT": 0.05},
        "layout": {**model, "COUNT": 9},
        "effort": {**model, "COUNTS": "9", "OCCASION_COUNTS": "2"},
        "habitatmask": {"REGION": model["REGION"], "SIGMA": 1000},
        "candidatesites": {"REGION": model["REGION"], "SIGMA": 1000},
        "evaluate": {**model, "DETECTORS": grid()},
        "simulate": {**model, "DETECTORS": grid(), "REPLICATES": 4},
        "compare": {**model, "LAYOUTS": [grid()]},
        "monitor": {**model, "DETECTORS": grid()},
        "route": {"DETECTORS": grid()},
        "export": {
            "DETECTORS": grid(),
            "REGION": model["REGION"],
            "SIGMA": 1000,
            "SECR_MASK": TEMPORARY,
        },
        "importsurvey": {**files, **layers, "CRS": gis.UTM},
        "fit": {**survey, "REGION": model["REGION"]},
        "adaptiveselect": {**sites, "THRESHOLD": 4},
        "adaptivefit": {**sites, **survey},
        "adaptivesimulate": {"REPLICATES": 2, "THRESHOLDS": "4"},
    }


def taking(*names):
    """Each algorithm with each of these parameters that it has."""
    found = [
        (kind.ID, item.name())
        for kind in ALGORITHMS
        for item in kind().declare()
        if item.name() in names and hasattr(item, "isDestination") and not item.isDestination()
    ]
    assert {name for _, name in found} == set(names)
    return found


def refused(algorithm, inputs, parameter, phrase=""):
    began = time.perf_counter()
    with pytest.raises(QgsProcessingException) as caught:
        run(algorithm, **inputs)
    assert time.perf_counter() - began < 4
    assert f"[{parameter}]" in str(caught.value)
    assert phrase in str(caught.value)
    assert "Traceback" not in str(caught.value)


@pytest.mark.parametrize(("algorithm", "name"), taking("REGION", "DETECTORS", "STATIONS", "SITES"))
def test_empty_layers_and_wrong_crs_are_refused(algorithm, name, good):
    kind, wkt = "Polygon", f"POLYGON({gis.ring(*SQUARE)})"
    if name in ("DETECTORS", "STATIONS"):
        kind, wkt = "Point", "POINT(500000 4700000)"
    for layer, phrase in (
        (gis.layer(kind, []), "It has no"),
        (gis.layer(kind, [None]), "It has no"),
        (gis.layer(kind, [wkt], crs=None), "no usable CRS"),
        (gis.layer(kind, [wkt], crs="EPSG:4326"), "do not fit its CRS"),
    ):
        refused(algorithm, {**good[algorithm], name: layer}, name, phrase)


@pytest.mark.parametrize(
    ("algorithm", "name"), taking("DENSITY_RASTERS", "DETECTION_RASTERS", "RESISTANCE")
)
def test_rasters_without_data_here_are_refused(algorithm, name, good, provider, tmp_path):
    blank = gis.raster(tmp_path / "blank.tif", np.full((64, 64), -1.0), no_data=-1)
    elsewhere = gis.surface(tmp_path / "far.tif", lambda x, y: 9 + x, south_west=ORIGIN + 900_000)
    for path in (blank, elsewhere):
        extra = {name: path if name == "RESISTANCE" else [path]}
        coefficients = name.replace("RASTERS", "COEFFICIENTS")
        if provider.algorithm(algorithm).parameterDefinition(coefficients):
            extra.setdefault(coefficients, "1")
        refused(algorithm, {**good[algorithm], **extra}, name, "no data in the study area")


@pytest.mark.parametrize(
    ("algorithm", "name"), taking("DENSITY_COEFFICIENTS", "DETECTION_COEFFICIENTS")
)
def test_bad_coefficients_and_constant_rasters_are_refused(algorithm, name, good, tmp_path):
    rasters = name.replace("COEFFICIENTS", "RASTERS")
    inputs = {**good[algorithm], rasters: [gis.surface(tmp_path / "x.tif", lambda x, y: x)]}
    for text, phrase in (
        ("", "0 coeff"),
        ("1;2", "2 coeff"),
        ("high", "not a number"),
        ("900", "overflows"),
    ):
        refused(algorithm, {**inputs, name: text}, name, phrase)
    flat = [gis.surface(tmp_path / "flat.tif", lambda x, y: 3)]
    refused(algorithm, {**inputs, rasters: flat, name: "1"}, rasters, "does not vary")


@pytest.mark.parametrize("algorithm", [kind.ID for kind in ALGORITHMS])
def test_no_number_gives_a_traceback(algorithm, good, provider):
    for parameter in provider.algorithm(algorithm).parameterDefinitions():
        if parameter.type() == "number" and parameter.name() != "SEED":
            try:
                run(algorithm, **{**good[algorithm], parameter.name(): -7})
            except QgsProcessingException as error:
                assert "Traceback" not in str(error), parameter.name()
                assert "]: " in str(error), parameter.name()


@pytest.mark.parametrize("algorithm", [kind.ID for kind in ALGORITHMS])
def test_an_output_that_cannot_be_written_leaves_the_others_as_they_were(
    algorithm, good, provider, tmp_path
):
    first, *others = provider.algorithm(algorithm).destinationParameterDefinitions()
    last = others[-1] if others else first
    kept = tmp_path / f"kept.{first.defaultFileExtension()}"
    kept.write_bytes(b"last season")
    nowhere = str(tmp_path / "no folder" / f"x.{last.defaultFileExtension()}")
    refused(
        algorithm, {**good[algorithm], first.name(): str(kept), last.name(): nowhere}, last.name()
    )
    assert kept.read_bytes() == b"last season"
    assert list(tmp_path.iterdir()) == [kept]


def test_a_failure_while_writing_puts_earlier_files_back(good, tmp_path):
    report, waypoints = tmp_path / "r.html", tmp_path / "x.gpx"
    for path in (report, waypoints):
        path.write_text("last season")
    files = {"REPORT": str(report), "OUTPUT": str(waypoints), "COVERAGE": str(tmp_path / "c.tif")}
    refused("evaluate", {**good["evaluate"], **files}, "OUTPUT", "cannot be written")
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == ["last season"] * 2


def test_an_output_may_not_replace_an_input(good, tmp_path):
    path = run("layout", **good["layout"], OUTPUT=str(tmp_path / "d.gpkg"))["OUTPUT"]
    refused(
        "evaluate",
        {**good["evaluate"], "DETECTORS": path, "OUTPUT": path},
        "OUTPUT",
        "would be lost",
    )


@pytest.mark.parametrize(
    "algorithm", ["optimize", "layout", "effort", "evaluate", "simulate", "habitatmask"]
)
def test_sigma_typed_in_km_is_refused_at_once(algorithm, good):
    began = time.perf_counter()
    with pytest.raises(QgsProcessingException, match=r"SPACING\].*limit is.*SIGMA"):
        run(algorithm, **{**good[algorithm], "SIGMA": 1})
    assert time.perf_counter() - began < 4


def test_more_detectors_than_sites_once_duplicates_are_gone(good):
    twice = gis.points(np.repeat(gis.square_grid(2, 1500), 3, axis=0))
    refused("optimize", {**good["optimize"], "CANDIDATES": twice}, "COUNT", "At most 4 fit")


@pytest.mark.parametrize(
    ("kind", "wkt", "km2"),
    [
        ("Polygon", "POLYGON((0 0,10 10,10 0,0 10,0 0))", 50),
        ("PolygonZM", "POLYGON ZM((0 0 5 1,10 0 5 1,10 10 5 1,0 10 5 1,0 0 5 1))", 100),
        ("CurvePolygon", "CURVEPOLYGON(CIRCULARSTRING(0 5,5 10,10 5,5 0,0 5))", 25 * np.pi),
    ],
)
def test_invalid_z_and_curved_polygons_keep_their_area(kind, wkt, km2):
    from qgis.PyQt.QtGui import QTransform

    region = gis.layer(kind, [wkt])
    geometry = next(region.getFeatures()).geometry()
    geometry.transform(QTransform(1000, 0, 0, 1000, *ORIGIN))
    mask = run("habitatmask", REGION=gis.layer(kind, [geometry.asWkt()]), BUFFER=0, SPACING=100)
    assert mask["AREA"] == pytest.approx(km2, rel=0.02)


@pytest.mark.parametrize(
    "wkt",
    [
        "MULTIPOLYGON(((179.95 0,180 0,180 0.1,179.95 0.1,179.95 0)),"
        "((-180 0,-179.95 0,-179.95 0.1,-180 0.1,-180 0)))",
        "MULTIPOLYGON(((179.95 0,180.05 0,180.05 0.1,179.95 0.1,179.95 0)))",
        "MULTIPOLYGON(((179.95 0,-179.95 0,-179.95 0.1,179.95 0.1,179.95 0)))",
    ],
)
def test_a_region_across_the_antimeridian_is_one_small_place(wkt):
    region = gis.layer("MultiPolygon", [wkt], "EPSG:4326")
    mask = run("habitatmask", REGION=region, BUFFER=0, SPACING=100)
    assert mask["AREA"] == pytest.approx(11.132 * 11.057, rel=0.02)
    design = run("layout", REGION=region, COUNT=25, **ANIMALS)
    longitude = gis.column(design["OUTPUT"], "longitude")
    assert np.abs(longitude).min() > 179.94
    assert longitude.min() < 0 < longitude.max()


def test_zero_is_data_and_a_partial_raster_is_counted(good, tmp_path):
    halves = gis.raster(
        tmp_path / "half.tif", np.repeat([[0.0], [1.0]], 10, axis=0) * np.ones(10), 500, ORIGIN
    )
    inputs = {**good["habitatmask"], "DENSITY_RASTERS": [halves], "BUFFER": 0, "SPACING": 1000}
    result = run("habitatmask", **inputs)
    assert sorted(gis.column(result["OUTPUT"], "half")) == [0] * 25 + [1] * 25
    assert "50 of 100 mask cells" in result["WARNINGS"]
    assert run("habitatmask", MISSING_DATA=1, **inputs)["CELLS"] == 100


def test_markup_and_formulas_in_names_stay_text(good, tmp_path):
    folder = tmp_path / "Río 例 'x'"
    folder.mkdir()
    nasty = "=1+<script>alert(1)</script> $x^$"
    layouts = [gis.points(gis.square_grid(4, 2000), name=nasty), grid()]
    files = {"OUTPUT": str(folder / "tábla.csv"), "REPORT": str(folder / "r.html")}
    run(
        "compare",
        **{**good["compare"], "LAYOUTS": layouts, "GROUPS": [nasty, "", "", "", ""] * 2},
        **files,
    )
    assert "<script>" not in Path(files["REPORT"]).read_text(encoding="utf-8")
    assert nasty in gis.report(files)
    assert f"'{nasty}" in Path(files["OUTPUT"]).read_text(encoding="utf-8")


def test_a_single_detector_gets_a_verdict_not_a_crash(good):
    for algorithm in ("evaluate", "simulate"):
        result = run(
            algorithm,
            **{**good[algorithm], "DETECTORS": gis.points([ORIGIN + 5000]), "REPORT": TEMPORARY},
        )
        assert result["CV"] == np.inf
    assert "will not give a usable" in gis.report(
        run("optimize", **{**good["optimize"], "COUNT": 1, "REPORT": TEMPORARY})
    )


@needs_data
@pytest.mark.parametrize(
    ("name", "sigma"), [("GSMboundary", 1500), ("possumarea", 50), ("OVforest", 50)]
)
def test_real_boundaries_with_and_without_a_crs(name, sigma):
    # A path, not a layer: QGIS keeps the frames of a failed run, and an open file would outlive it.
    region = str(DATA / "boundaries" / f"{name}.shp")
    inputs = {"REGION": region, "SIGMA": sigma, "BUFFER": 0}
    if name != "OVforest":
        refused("habitatmask", inputs, "REGION", "ASSUME_METRES")
    area = run("habitatmask", ASSUME_METRES=name != "OVforest", **inputs)["AREA"]
    assert 1e6 * area == pytest.approx(
        sum(f.geometry().area() for f in gis.opened(region).getFeatures()), rel=0.02
    )


def test_a_failed_transform_names_datum_grids_where_proj_fetches_them(monkeypatch):
    monkeypatch.setattr(frame, "os", SimpleNamespace(environ={"PROJ_NETWORK": "ON"}))
    region = gis.layer("Polygon", [f"POLYGON({gis.ring(*SQUARE)})"], crs="EPSG:4326")
    refused("habitatmask", {"REGION": region, "SIGMA": 500}, "REGION", "PROJ_NETWORK=OFF")


def test_a_mask_of_oblong_cells_has_its_true_area_and_a_scatter_is_refused(good):
    inputs = {**good["evaluate"], "REGION": None}
    wanted = run("evaluate", **inputs)["EN"]
    oblong = gis.points(ORIGIN - 4000 + gis.square_grid(46, 1, 0) * [400, 700])
    assert run("evaluate", MASK=oblong, SPACING=1000, **inputs)["EN"] == pytest.approx(
        wanted, rel=1e-3
    )
    scatter = gis.points(ORIGIN + np.random.default_rng(0).uniform(0, 9000, (500, 2)))
    refused("evaluate", {**inputs, "MASK": scatter}, "MASK", "not a regular grid")


@pytest.mark.parametrize("size", [(30, 0.4), (3, 3)])
def test_a_small_closed_region_keeps_its_area(size):
    mask = run("habitatmask", REGION=gis.boxes((0, 0, *size)), SIGMA=1000, BUFFER=0)
    assert mask["AREA"] == pytest.approx(np.prod(size), rel=0.05)


def test_adaptive_sites_that_hug_their_detectors_get_a_warning(good):
    sites = gis.boxes((0.5, 0.5, 9, 9), (30, 0, 40, 10), scats=[90, 2])
    assert (
        "of the edge" in run("adaptivefit", **{**good["adaptivefit"], "SITES": sites})["WARNINGS"]
    )
