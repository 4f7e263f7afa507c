import re
import shutil
import subprocess
import threading
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import gis
import numpy as np
import pytest
from gis import ORIGIN, TEMPORARY, run
from qgis.core import (
    QgsFillSymbol,
    QgsGeometry,
    QgsLayoutExporter,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer
from scipy.spatial.distance import cdist

from scr_design.algorithms.writing.layertree import RunName
from scr_design.core.tasks import exporting
from scr_design.plugin.panel.background import BackgroundRun
from scr_design.ui import compat
from scr_design.ui.fieldpack.printing import AtlasPrinter

reads_pdf = pytest.mark.skipif(not shutil.which("pdftotext"), reason="nothing can read a PDF")
SITES = ORIGIN + 1000 * np.array([[20, 3], [21, 4], [-20, 2], [-21, 3.5]])


@pytest.fixture(autouse=True)
def project():
    QgsProject.instance().clear()
    yield QgsProject.instance()
    QgsProject.instance().clear()


def travel():
    roads = gis.lines([(-25, 0), (0, 0), (25, 0)])
    return {"BASE": gis.points([ORIGIN]), "ROADS": roads, "WALK_SPEED": 3, "OVERNIGHT": 1}


def two_days(**more):
    return run("route", DETECTORS=gis.points(SITES), **{"STOPS": TEMPORARY} | travel() | more)


def pages_of(pdf):
    return subprocess.check_output(["pdftotext", "-layout", pdf, "-"], text=True).split("\f")[:-1]


def colours_of(pdf):
    """The pixels of the first page."""
    image = subprocess.check_output(["pdftoppm", "-r", "30", "-l", "1", pdf])
    return np.frombuffer(image.split(b"\n", 3)[3], np.uint8).reshape(-1, 3).astype(int)


def names_in(gpx, tag):
    """The names within each element of this kind."""
    found = ElementTree.parse(gpx).findall(f"{{*}}{tag}")
    return [[name.text for name in item.findall(".//{*}name")] for item in found]


def move_first(layer, east):
    feature = next(layer.getFeatures())
    there = feature.geometry().asPoint()
    moved = QgsGeometry.fromPointXY(QgsPointXY(there.x() + east, there.y()))
    assert layer.dataProvider().changeGeometryValues({feature.id(): moved})


@reads_pdf
@pytest.mark.parametrize(("side", "spacing", "has_sheets"), [(4, 15, False), (2, 13_000, True)])
def test_the_table_lists_every_detector_in_degrees_and_utm(side, spacing, has_sheets):
    xy = gis.square_grid(side, spacing)
    names = [f"[%{at}+1%]<b>" for at in range(len(xy))]
    detectors = gis.reprojected(gis.points(xy, station=names), "EPSG:3857")
    detectors.setName("[% 6 * 7 %]")
    text = "".join(pages_of(run("export", DETECTORS=detectors, FIELD_MAP=TEMPORARY)["FIELD_MAP"]))
    assert "UTM zone 47N" in text and ("Sheet A" in text) == has_sheets and "[% 6 * 7 %]" in text
    assert all(word in text for word in ("Actual", "Date", "Card", "Battery", *names))
    pairs = np.array(re.findall(r"(\d\d\.\d{6}) +([\d.]{6,})", text), float).reshape(-1, 4)
    degrees = gis.coordinates(detectors, "EPSG:4326")
    wanted = np.column_stack([degrees[:, 1], xy[:, 0], degrees[:, 0], xy[:, 1]])
    assert len(pairs) == len(xy) and cdist(wanted, pairs).min(axis=1).max() < 2e-6


def test_the_gpx_has_the_base_and_each_day_s_real_path():
    route = two_days()
    stops, lines = (gis.reprojected(route[name], "EPSG:4326") for name in ("STOPS", "OUTPUT"))
    result = run("export", DETECTORS=stops, ROUTE=lines, GPX=TEMPORARY)
    assert not result["WARNINGS"] and ["Base"] in names_in(result["GPX"], "wpt")
    ids, days = (gis.column(stops, name) for name in ("id", "day"))
    assert names_in(result["GPX"], "rte") == [
        [f"Detectors, day {day}", "Base", *map(str, ids[days == day]), "Base"] for day in (1, 2)
    ]
    tracks = gis.reprojected(QgsVectorLayer(result["GPX"] + "|layername=tracks"), gis.UTM)
    lengths = [track.geometry().length() for track in tracks.getFeatures()]
    assert sum(lengths) == pytest.approx(route["LENGTH"], rel=2e-3) and len(lengths) == 2


@pytest.mark.parametrize("base", [True, False])
@pytest.mark.parametrize(
    "how",
    [{"WALK_SPEED": None}, {"OVERNIGHT": 0, "DAY_HOURS": 2}, {"OVERNIGHT": 0, "RETURN": False}],
)
def test_any_fresh_route_fits_its_detectors(how, base):
    xy = np.vstack([SITES, SITES[:1], np.add(ORIGIN, [5000, 0])])
    given = travel() | how | ({} if base else {"BASE": None})
    route = run("route", DETECTORS=gis.points(xy), STOPS=TEMPORARY, **given)
    result = run("export", DETECTORS=route["STOPS"], ROUTE=route["OUTPUT"], GPX=TEMPORARY)
    calls = [name for names in names_in(result["GPX"], "rte") for name in names[1:]]
    assert [name for name in calls if name != "Base"] == list(
        map(str, gis.column(route["STOPS"], "id"))
    )
    assert "route" not in result["WARNINGS"]
    assert ("Base" in calls) == (base and how.get("RETURN", True))


@pytest.mark.parametrize("how", [{}, {"WALK_SPEED": None, "BASE": None}])
@pytest.mark.parametrize("edit", ["move", "delete"])
@pytest.mark.parametrize("has_route", [True, False])
def test_an_order_that_no_longer_fits_is_replaced_with_a_warning(has_route, edit, how, tmp_path):
    path = str(tmp_path / "stops.gpkg")
    route = run("route", DETECTORS=gis.points(SITES), STOPS=path, **travel() | how)
    stops = QgsVectorLayer(path)
    if edit == "move":
        move_first(stops, 40)
    else:
        assert stops.dataProvider().deleteFeatures([next(stops.getFeatures()).id()])
    del stops
    files = dict.fromkeys(("GPX", "FIELD_SHEET"), TEMPORARY)
    result = run("export", DETECTORS=path, ROUTE=route["OUTPUT"] if has_route else None, **files)
    assert "The order is new" in result["WARNINGS"] and not names_in(result["GPX"], "trk")
    assert len(names_in(result["GPX"], "rte")) == 1
    assert "route_day" not in Path(result["FIELD_SHEET"]).read_text()


def test_a_copy_without_its_record_is_checked_against_its_legs():
    stops = gis.reprojected(two_days()["STOPS"], gis.UTM)
    assert not run("export", DETECTORS=stops, GPX=TEMPORARY)["WARNINGS"]
    assert stops.dataProvider().deleteFeatures([2])
    assert "are missing" in run("export", DETECTORS=stops, GPX=TEMPORARY)["WARNINGS"]
    stops = gis.reprojected(two_days()["STOPS"], gis.UTM)
    move_first(stops, 9000)
    assert "The order is new" in run("export", DETECTORS=stops, GPX=TEMPORARY)["WARNINGS"]


def test_other_lines_are_refused_and_another_base_is_reported():
    route = two_days()
    with pytest.raises(QgsProcessingException, match=r"\[ROUTE\].*not a planned route"):
        run("export", DETECTORS=route["STOPS"], ROUTE=travel()["ROADS"], GPX=TEMPORARY)
    given = {
        "ROUTE": route["OUTPUT"],
        "BASE": gis.points([np.add(ORIGIN, [0, 700])]),
        "GPX": TEMPORARY,
    }
    result = run("export", DETECTORS=route["STOPS"], **given)
    assert "700 m away" in result["WARNINGS"] and "Base" not in names_in(result["GPX"], "rte")[0]


@reads_pdf
def test_circles_and_spares_reach_every_file(monkeypatch, project):
    plain, shift = exporting.waypoints_of, np.array([[30, 40], [np.nan, np.nan]])

    def with_spares(study, detectors, *, host, **options):
        points = plain(study, detectors, host=host, **options)
        degrees = host.degrees(points.xy + shift[0], study.crs) + 0 * shift
        spares = {"spares": points.xy + shift, "spare_degrees": degrees}
        return replace(points, leeway=np.array([125.0, 0]), **spares)

    monkeypatch.setattr(exporting, "waypoints_of", with_spares)
    detectors = gis.reprojected(gis.points(SITES[:2]), "EPSG:4326")
    result = run(
        "export",
        DETECTORS=detectors,
        SPARES=True,
        **dict.fromkeys(("GPX", "KML", "FIELD_MAP"), TEMPORARY),
    )
    for source in (result["GPX"] + "|layername=waypoints", result["KML"]):
        assert gis.column(source, "name").tolist() == ["1", "2", "1 spare"]
    east, north = gis.coordinates(result["KML"])[2]
    drawn, table = pages_of(result["FIELD_MAP"])
    assert "1 spare" in drawn and all(
        text in table for text in ("125 m", f"{north:.4f}"[:-1], f"{east:.4f}"[:-1])
    )
    (spares,), (circles,) = (
        project.mapLayersByName(f"Used by {result['LAYOUT']}: {name}")
        for name in ("spares", "circles")
    )
    assert gis.coordinates(spares) == pytest.approx(
        gis.coordinates(result["KML"], gis.UTM)[2:], abs=0.05
    )
    assert circles.extent().width() == pytest.approx(250)


@reads_pdf
def test_the_layout_is_whole_after_the_project_is_moved(project, tmp_path):
    (home := tmp_path / "a").mkdir()
    files, name = (
        {out: str(home / f"{out}.gpkg") for out in ("OUTPUT", "STOPS")},
        RunName("route", ""),
    )
    two_days(**files)
    for output, path in files.items():
        name.move_to_group(stops := project.addMapLayer(QgsVectorLayer(path)), output, project)
    first = run("export", DETECTORS=stops, FIELD_MAP=str(home / "pack.pdf"))
    second = run("export", DETECTORS=stops, FIELD_MAP=TEMPORARY)
    assert first["LAYOUT"] != second["LAYOUT"] and len(project.layerTreeRoot().findLayers()) == 2
    printed = pages_of(first["FIELD_MAP"])
    assert len(printed) == 4 and all(f"Day {day}" in printed[day] for day in (1, 2))
    assert all(words in printed[1] for words in ("on foot", "by vehicle", "whole day's route"))
    assert project.write(str(home / "survey.qgz"))
    project.clear()
    assert project.read(str(home.rename(tmp_path / "b") / "survey.qgz"))
    assert all(layer.isValid() for layer in project.mapLayers().values())
    layout = project.layoutManager().layoutByName(first["LAYOUT"])
    assert not {layer.id() for layer in layout.itemById("map").layers()} & set(
        project.layerTreeRoot().findLayerIds()
    )
    assert layout.atlas().updateFeatures() == 4 and layout.atlas().seekTo(1)
    assert layout.itemById("inset").extent().contains(QgsPointXY(*ORIGIN))
    assert layout.itemById("map").extent().width() < 16_000
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.textRenderFormat = compat.TEXT_AS_TEXT
    QgsLayoutExporter.exportToPdf(layout.atlas(), str(tmp_path / "again.pdf"), settings)
    again = pages_of(tmp_path / "again.pdf")
    assert [set(re.findall(r"\d{6,}|Day \d", page)) for page in again] == [
        set(re.findall(r"\d{6,}|Day \d", page)) for page in printed
    ]


@reads_pdf
@pytest.mark.parametrize("shown", ["visible", "hidden", "a result", "given"])
def test_the_maps_are_drawn_on_the_visible_layers_or_those_given(shown, project):
    ground = gis.boxes((-90, -90, 90, 90))
    ground.renderer().setSymbol(QgsFillSymbol.createSimple({"color": "0,255,0"}))
    if shown != "given":
        project.addMapLayer(ground)
        project.layerTreeRoot().findLayer(ground.id()).setItemVisibilityChecked(shown != "hidden")
    if shown == "a result":
        RunName("design", "").move_to_group(ground, "COVERAGE", project)
    given = {"BACKGROUND": [ground]} if shown == "given" else {}
    pack = run("export", DETECTORS=gis.points(SITES[:2]), FIELD_MAP=TEMPORARY, **given)["FIELD_MAP"]
    green = (np.abs(colours_of(pack) - [0, 255, 0]).sum(axis=1) < 60).mean()
    assert green > 0.4 if shown in ("visible", "given") else green < 0.001


@reads_pdf
def test_without_a_project_the_study_s_raster_is_drawn_and_only_the_pdf_is_left(tmp_path):
    rough = gis.rough_raster(tmp_path / "rough.tif", gis.rough(1))
    study = {"DENSITY_RASTERS": [rough], "DENSITY_COEFFICIENTS": "0.3", **gis.ANIMALS}
    sites = gis.points(gis.square_grid(2, 2000, ORIGIN + 2000))
    design = run("evaluate", DETECTORS=sites, REGION=gis.boxes((0, 0, 6, 6)), **study)["OUTPUT"]
    (folder := tmp_path / "out").mkdir()
    result = run(
        "export", None, QgsProcessingContext(), DETECTORS=design, FIELD_MAP=str(folder / "a.pdf")
    )
    assert result["LAYOUT"] == "" and [file.name for file in folder.iterdir()] == ["a.pdf"]
    assert (colours_of(result["FIELD_MAP"]).max(axis=1) < 235).mean() > 0.4


@reads_pdf
def test_a_local_grid_has_its_own_coordinates():
    grid = gis.points(gis.square_grid(3, 10, np.array([102.5, 302.5])), crs=None)
    drawn, table = pages_of(
        run("export", DETECTORS=grid, ASSUME_METRES=True, FIELD_MAP=TEMPORARY)["FIELD_MAP"]
    )
    assert "110" in drawn and "°N" not in drawn and table.count("322.5") == 3


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_a_task_prints_on_the_main_thread_and_can_be_cancelled(
    is_cancelled, provider, project, tmp_path, monkeypatch
):
    (pdf := tmp_path / "pack.pdf").write_bytes(b"earlier")
    given = {"DETECTORS": (detectors := gis.points(SITES[:2])), "FIELD_MAP": str(pdf)}
    task, loop, threads = BackgroundRun(provider.algorithm("export"), given), QEventLoop(), []
    print_page = AtlasPrinter.print_page

    def watched(printer, index):
        threads.append(threading.current_thread())
        if is_cancelled:
            task.cancel()
        return print_page(printer, index)

    monkeypatch.setattr(AtlasPrinter, "print_page", watched)
    task.start(lambda _: loop.quit())
    QTimer.singleShot(60_000, loop.quit)
    loop.exec()
    assert threads == [threading.main_thread()] * (1 if is_cancelled else 2) and detectors.isValid()
    assert pdf.read_bytes().startswith(b"earlier" if is_cancelled else b"%PDF")
    assert len(project.layoutManager().layouts()) == (not is_cancelled)
    if is_cancelled:
        assert [*tmp_path.iterdir()] == [pdf] and not project.mapLayers()
