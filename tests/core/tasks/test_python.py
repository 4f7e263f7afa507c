"""The public functions as a Python user meets them, without QGIS."""

import inspect
import re
import subprocess
import sys
from importlib.util import find_spec
from types import SimpleNamespace

import brute
import numpy as np
import pytest
from checkout import ROOT

import scr_design as scr

SQUARE = scr.Polygons.rectangle(0, 0, 12_000, 12_000)
STUDY = scr.Study(SQUARE, 1000, 0.2, scr.per_km2(0.5), 6)
GRID = brute.lattice(5, 5, 1800, 2000)
needs_gdal = pytest.mark.skipif(find_spec("osgeo") is None, reason="GDAL is not installed")


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def collection(*geometries, **columns):
    properties = [dict(zip(columns, row)) for row in zip(*columns.values())] or [{}] * 99
    features = [
        {"type": "Feature", "geometry": geometry, "properties": row}
        for geometry, row in zip(geometries, properties)
    ]
    return SimpleNamespace(__geo_interface__={"type": "FeatureCollection", "features": features})


@pytest.mark.skipif(find_spec("matplotlib") is None, reason="matplotlib is not installed")
@pytest.mark.filterwarnings("ignore:The effort of FIXED")
def test_the_examples_in_the_docs_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert "<img" in (tmp_path / "design.html").read_text(encoding="utf-8")
    assert scr.load(tmp_path / "study.json").density == pytest.approx(3e-7)
    for name in ("check", "survey", "fit", "both", "extended"):
        assert names[name].plots() and names[name].verdict.sentences[0][:20] in str(names[name])
    # Every attribute that the table of functions promises.
    results = {
        "read_survey": "survey",
        "simulate": "check",
        "compare": "both",
        "evaluate": "pooled",
    }
    for function, result in (results | {"fit": "fit", "design": "design"}).items():
        row = next(line for line in page.splitlines() if line.startswith(f"| `{function}("))
        for attribute in re.findall(r"`(\w+)`", row.split("|")[3]):
            assert hasattr(names[result], attribute), (function, attribute)


def test_every_public_name_is_offered_twice_and_says_what_it_is():
    for name in scr.core.PUBLIC:
        assert getattr(scr, name) is getattr(scr.core, name)
        assert inspect.getdoc(getattr(scr, name)), name
    assert "read_survey" in dir(scr)


def test_figures_and_verdicts_need_neither_qgis_nor_gdal_nor_matplotlib():
    script = """
import sys, checkout
sys.modules.update(dict.fromkeys(["qgis", "osgeo", "matplotlib"]))
checkout.import_plugin()
import scr_design as scr
def square(west):
    corners = [(0, 0), (9e3, 0), (9e3, 9e3), (0, 9e3), (0, 0)]
    return {"type": "Polygon", "coordinates": [[(x + west, y) for x, y in corners]]}
study = scr.Study([square(0), square(9e3)], 1000, 1, 5e-7, crs="EPSG:32631")
print(study.region.area, ascii(str(scr.layout(study, 25))))
try:
    scr.Study([square(0), square(5e3)])
except scr.InputError as error:
    print(error)
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=ROOT / "scripts", text=True
    )
    assert printed.startswith("162000000.0 'These 25 detectors") and "overlap" in printed


def test_a_result_prints_as_its_verdict_and_a_short_table():
    result = scr.evaluate(STUDY, GRID)
    assert len(repr(result)) < 1000 and str(result) == repr(result)
    assert " ".join(repr(result).split()).startswith(str(result.verdict))
    assert re.search(rf"CV of density +{100 * result.cv:.1f}%", repr(result))


@pytest.mark.parametrize("detector", ["proximity", "Proximity", 1, scr.Detector.PROXIMITY])
def test_a_choice_is_taken_by_name_or_number(detector):
    assert scr.Study(detector=detector).detector is scr.Detector.PROXIMITY
    assert scr.revise(STUDY, detector=detector).detector is scr.Detector.PROXIMITY


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: scr.Study(detector="camera"), "DETECTOR: .*count, proximity, multi_catch"),
        (lambda: scr.design(STUDY, 9, criterion="p"), "CRITERION"),
        (lambda: scr.design(STUDY, 9, min_space=500), "Did you mean min_spacing"),
        (lambda: scr.design(STUDY, 9.5), "COUNT: .*whole"),
        (lambda: scr.revise(STUDY, sigm=5), "Did you mean sigma"),
        (lambda: scr.evaluate(GRID, STUDY), "STUDY"),
        (lambda: scr.evaluate(STUDY, GRID.T), "DETECTORS: .*x and y"),
        (lambda: scr.evaluate(STUDY, GRID * np.nan), "DETECTORS"),
        (lambda: scr.Detectors(GRID, usage=np.ones((6, 25))), "USAGE: .*6 rows for 25"),
        (lambda: scr.Detectors(GRID, usage=-np.ones((25, 6))), "USAGE"),
        (lambda: scr.fit(GRID), "read_survey"),
        (lambda: scr.Study("no such file.shp"), "REGION"),
        (lambda: scr.design(scr.revise(STUDY, region=polygon(box(76, 11, 77, 12))), 9), "degrees"),
    ],
)
def test_a_mistake_is_refused_in_words(call, message):
    with pytest.raises(scr.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("sigma", "density", "unit"), [(1000, 30, "per 100 km²"), (2000, 0.05, "per_km2"), (15, 8, 2)]
)
def test_a_density_in_the_unit_that_is_shown_is_refused(sigma, density, unit):
    study = scr.Study(None, sigma, 1, density, density_unit=unit)
    with pytest.raises(scr.InputError, match=r"DENSITY: .*per square metre"):
        scr.evaluate(study, GRID * sigma / 1000)


def test_salamanders_may_really_live_at_one_to_the_square_metre():
    assert scr.evaluate(scr.Study(None, 1.5, 0.3, 1.0, 5), GRID / 1000).cv < 0.2


def test_a_region_comes_from_anything_with_a_geo_interface():
    with_hole = polygon(box(0, 0, 12e3, 12e3), box(5e3, 5e3, 6e3, 7e3))
    study = scr.revise(STUDY, region=collection(with_hole, polygon(box(12e3, 0, 13e3, 1e3))))
    assert study.region.area == pytest.approx(143e6)
    inside = study.region.contains(np.array([[5500.0, 6000], [12_500, 500], [100, 100]]))
    assert inside.tolist() == [False, True, True]
    plain = scr.revise(
        STUDY, region=SimpleNamespace(__geo_interface__=polygon(box(0, 0, 12e3, 12e3)))
    )
    assert scr.evaluate(plain, GRID).cv == pytest.approx(scr.evaluate(STUDY, GRID).cv)


@needs_gdal
def test_shapes_are_merged_and_those_that_know_their_crs_are_reprojected():
    overlapping = collection(polygon(box(0, 0, 2e3, 1e3)), polygon(box(1e3, 0, 3e3, 1e3)))
    assert scr.Study(overlapping).region.area == pytest.approx(3e6)
    in_degrees = collection(polygon(box(3, 0, 3.1, 0.1)))
    in_degrees.crs = "EPSG:4326"
    assert scr.Study(in_degrees, crs="EPSG:32631").region.area == pytest.approx(123e6, rel=0.005)
    with pytest.raises(scr.InputError, match=r"CRS: .*not in metres"):
        scr.design(scr.Study(in_degrees, 1000, 1, 5e-7), 9)
    with pytest.warns(UserWarning, match="off true scale"):
        scr.evaluate(scr.Study(None, 1000, 1, 5e-7, crs="EPSG:3857"), GRID + 6e6)


def test_points_bring_their_names_and_fields():
    points = [{"type": "Point", "coordinates": xy} for xy in GRID.tolist()]
    cameras = collection(
        *points, station=[f"S{at}" for at in range(25)], nights=[6, 0, 3, 6, 6] * 5
    )
    result = scr.evaluate(STUDY, cameras, effort_field="nights")
    assert result.detectors.names[1] == "S1" and result.detections[1] == 0
    assert result.detections[2] == pytest.approx(result.detections[0] / 2, rel=1e-3)
    again = scr.evaluate(result.study, scr.route(result))
    assert again.cv == pytest.approx(result.cv)


def test_a_survey_in_arrays_can_be_fitted():
    random = np.random.default_rng(3)
    centres, usage = random.uniform(-3000, 14_200, (590, 2)), random.random((25, 6)) < 0.7
    hazards = 0.4 * np.exp(-((centres[:, None] - GRID) ** 2).sum(axis=2) / 2e6)
    animal, station, occasion = np.nonzero(random.poisson(hazards[:, :, None] * usage))
    stations = scr.Detectors(GRID, names=range(25), usage=usage)
    detections = {"animal": animal, "station": station, "occasion": occasion + 1}
    fit = scr.fit(scr.SurveyTables(stations, detections), detector="proximity")
    assert (fit.density, fit.sigma, fit.lambda0) == pytest.approx((2e-6, 1000, 0.4), rel=0.2)
    assert scr.evaluate(fit.study, stations).animals == pytest.approx(len(set(animal)), rel=0.005)


@pytest.mark.study
def test_every_task_can_ask_for_a_simpler_analysis():
    sexes = scr.revise(STUDY, animal_classes=[("F", 1 / 2, 0.3, 600), ("M", 1 / 2, 0.1, 1500)])
    pooled = {"analysis": scr.Analysis(classes=False)}
    grid = scr.evaluate(sexes, GRID, **pooled)
    assert grid.bias < -0.05 and scr.evaluate(sexes, GRID).bias == 0
    assert "not estimable" not in str(grid)
    assert scr.simulate(sexes, GRID, 200, **pooled).bias == pytest.approx(grid.bias, abs=0.04)
    compared = scr.compare(sexes, {"grid": GRID}, **pooled)
    assert compared.total_errors["grid"] == pytest.approx(grid.total_error)
    assert scr.layout(sexes, 16, **pooled).bias < -0.05
    assert scr.design(sexes, 12, effort=0.01, **pooled).bias < -0.02
    (row,) = scr.effort(sexes, [12], [6], effort=0.01, **pooled).table
    assert row["total_error"] > row["cv"]


def test_the_adaptive_steps_need_no_qgis():
    corners = brute.lattice(3, 3, 12_000)
    shapes = [polygon(box(x, y, x + 6000, y + 6000)) for x, y in corners]
    sites = collection(*shapes, scats=[5, 0, 9, None, 1, 7, 2, 8, 6])
    chosen = scr.adaptive_select(sites, "scats", threshold=4, sigma=1000, detectors_per_site=3)
    assert np.flatnonzero(chosen.selected).tolist() == [0, 2, 5, 7, 8]
    assert chosen.detectors.xy[1] == pytest.approx([3000, 3000])
    assert "share animals" not in str(chosen)
    assert "12 pairs" in str(scr.adaptive_select(sites, "scats", affordable=5, sigma=1250))


def test_paired_cameras_keep_their_double_effort_at_every_length():
    paired = scr.Detectors(GRID, usage=np.full((len(GRID), STUDY.occasions), 2.0))
    lengths = [STUDY.occasions + step for step in (-1, 0, 1)]
    with pytest.warns(UserWarning, match="up to 2 units"):
        table = scr.effort(STUDY, 2, lengths, fixed=paired, effort=0.01).table
    errors = [row["total_error"] for row in table]
    assert errors == sorted(errors, reverse=True)


def test_none_is_the_same_as_leaving_an_option_out():
    assert scr.evaluate(STUDY, GRID, analysis=None).cv == scr.evaluate(STUDY, GRID).cv
    assert scr.simulate(STUDY, GRID, 5, None).rmse == scr.simulate(STUDY, GRID, 5).rmse
    assert scr.route(GRID, returns=None, visits=None).length == scr.route(GRID).length


def test_polygons_that_miss_the_study_area_draw_a_warning():
    elsewhere = scr.Polygons.rectangle(1e6, 1e6, 1.1e6, 1.1e6)
    with pytest.warns(UserWarning, match="EXCLUDE lies nowhere near"):
        scr.layout(STUDY, 9, exclude=elsewhere)
    with pytest.warns(UserWarning, match="EXCLUDE lies nowhere near"):
        scr.candidate_sites(STUDY, exclude=elsewhere)
    with pytest.warns(UserWarning, match="NON_HABITAT lies nowhere near"):
        scr.evaluate(scr.revise(STUDY, non_habitat=elsewhere), GRID)


@pytest.mark.parametrize(
    ("parameter", "mistake"),
    [
        ("DETECTORS", lambda: scr.route(76 + GRID / 1e5)),
        ("CRS", lambda: scr.revise(scr.revise(STUDY, crs=32631), crs=32632)),
        ("STUDY", lambda: scr.revise(scr.route(GRID), sigma=1)),
        ("LAYOUTS", lambda: scr.compare(STUDY, GRID)),
        ("OCCASIONS", lambda: scr.revise(STUDY, occasions=10.5)),
        ("ANIMAL_CLASSES", lambda: scr.Study(classes=[("F", 0.5, 0.3, 600)])),
    ],
)
def test_slips_of_a_script_are_refused_by_name(parameter, mistake):
    with pytest.raises(scr.InputError, match=f"^{parameter}:"):
        mistake()
