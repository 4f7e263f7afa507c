"""Rasters with hidden pixels, and outputs that cannot simply be written."""

import os
from pathlib import Path

import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, run
from osgeo import gdal
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)

import scr_design
from scr_design.core.geometry.rasterfile import FilePixels

VALUES = 50 + 10 * gis.rough(1, 500, 32)
HIDDEN = np.zeros(VALUES.shape, bool)
HIDDEN[:, 26:] = True


def expected(raster):
    layers = {
        "DETECTORS": gis.points(gis.square_grid(4, 2000, ORIGIN + 2100)),
        "REGION": gis.boxes((0, 0, 12, 12)),
    }
    effect = {"DENSITY_RASTERS": [raster], "DENSITY_COEFFICIENTS": "0.8", "MISSING_DATA": 0}
    result = run("evaluate", **layers, **ANIMALS, **effect)
    return result["EN"], result["CV"]


def hidden_by(kind, folder):
    plain = gis.raster(folder / "zeros.tif", np.where(HIDDEN, 0, VALUES))
    path = str(folder / "hidden.tif")
    image = gdal.Warp(path, plain, dstAlpha="alpha" in kind)
    if "alpha" in kind:
        band = image.GetRasterBand(2)
    else:
        image.CreateMaskBand(gdal.GMF_PER_DATASET)
        band = image.GetRasterBand(1).GetMaskBand()
    if "no data" in kind:
        image.GetRasterBand(1).SetNoDataValue(-1)
    band.WriteRaster(0, 0, 64, 64, (255.0 * ~HIDDEN).tobytes(), buf_type=gdal.GDT_Float64)
    image.FlushCache()
    return path


@pytest.mark.parametrize("kind", ["mask", "alpha", "mask and no data", "alpha and no data"])
def test_hidden_pixels_are_missing(kind, tmp_path):
    plain = gis.raster(tmp_path / "plain.tif", np.where(HIDDEN, -1, VALUES), no_data=-1)
    assert expected(hidden_by(kind, tmp_path)) == pytest.approx(expected(plain))


def test_a_scaled_value_that_equals_the_no_data_value_is_real(tmp_path):
    values = np.round(VALUES / 10) - 5
    scaled = gis.raster(tmp_path / "scaled.tif", np.where(HIDDEN, 0, 2 * values + 20), no_data=0)
    image = gdal.Open(scaled, gdal.GA_Update)
    image.GetRasterBand(1).SetScale(0.5)
    image.GetRasterBand(1).SetOffset(-10)
    del image
    plain = gis.raster(tmp_path / "plain.tif", np.where(HIDDEN, -99, values), no_data=-99)
    assert expected(scaled) == pytest.approx(expected(plain))


@pytest.mark.parametrize("by_control_points", [False, True])
def test_ground_outside_a_rotated_raster_is_missing(by_control_points, tmp_path):
    values, path = 50 + 10 * gis.rough(2, 100, 10), str(tmp_path / "rotated.tif")
    image = gdal.Translate(path, gis.raster(tmp_path / "square.tif", values))
    transform = (ORIGIN[0] - 1000, 70, 70, ORIGIN[1] + 6000, 70, -70)
    image.SetGeoTransform(transform)
    plain = gdal.Warp(str(tmp_path / "plain.tif"), image, dstNodata=-1, xRes=20, yRes=20)
    if by_control_points:
        corners = [(0, 0), (0, 100), (100, 0), (100, 100)]
        points = [gdal.GCP(*gdal.ApplyGeoTransform(transform, *at), 0, *at) for at in corners]
        path = str(tmp_path / "points.tif")
        gdal.Translate(path, image, GCPs=points, outputSRS=gis.UTM)
    del image, plain
    assert expected(path)[0] == pytest.approx(expected(str(tmp_path / "plain.tif"))[0], rel=0.01)


def test_a_no_data_value_that_the_project_turns_off_is_data(tmp_path):
    values = np.where(HIDDEN, 40, VALUES)
    layer = QgsRasterLayer(gis.raster(tmp_path / "a.tif", values, no_data=40))
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert expected(layer) == pytest.approx(expected(gis.raster(tmp_path / "b.tif", values)))
    design = lay_out(DENSITY_SURFACE=layer)
    assert run("evaluate", DETECTORS=design["OUTPUT"])["EN"] == pytest.approx(design["EN"])


def test_a_project_s_no_data_value_is_found_in_a_scaled_raster(tmp_path):
    values = np.round(10 * VALUES)
    path = gis.raster(tmp_path / "scaled.tif", np.where(HIDDEN, -9999, values))
    layer = QgsRasterLayer(
        gdal.Translate(str(tmp_path / "own.tif"), path, options="-a_scale 0.1").GetDescription()
    )
    blank = float(np.float32(-999.9))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(blank, blank)])
    plain = gis.raster(tmp_path / "plain.tif", np.where(HIDDEN, -1, values / 10), no_data=-1)
    assert expected(layer) == pytest.approx(expected(plain))


def test_pyramids_are_not_read(tmp_path):
    sparse = np.random.default_rng(1).random((400, 400)) < 0.1
    path = str(tmp_path / "forest.tif")
    image = gdal.Translate(path, gis.raster(tmp_path / "a.tif", sparse), outputType=gdal.GDT_Byte)
    image.BuildOverviews("AVERAGE", [2, 4])
    del image
    thinned = FilePixels.open(path).read(np.zeros(2), np.full(2, 400), (100, 100))
    assert np.array_equal(thinned, sparse[::-1][2::4, 2::4])


def test_python_reads_an_alpha_band_as_qgis_does(tmp_path):
    path = hidden_by("alpha", tmp_path)
    study = scr_design.Study(
        scr_design.Polygons.rectangle(*ORIGIN, *(ORIGIN + 12_000)),
        *(1000, 1.0, 3e-7),
        density_covariates=(scr_design.Covariate(scr_design.RasterFile("z", path), 0.8),),
        missing_data=scr_design.MissingData.NON_HABITAT,
    )
    with pytest.warns(UserWarning):
        cv = scr_design.evaluate(study, gis.square_grid(4, 2000, ORIGIN + 2100)).cv
    assert cv == pytest.approx(expected(path)[1], rel=0.01)


def lay_out(context=None, count=9, **outputs):
    return run(
        "layout", None, context, REGION=gis.boxes((0, 0, 12, 12)), COUNT=count, **ANIMALS, **outputs
    )


def refusing(monkeypatch, name, is_refused):
    """Makes a function of `os` refuse some paths, as Windows does. Returns the refusals."""
    real, refused = getattr(os, name), []

    def attempt(path, *others, **options):
        if is_refused(Path(path)):
            refused.append(path)
            raise PermissionError(13, "Access is denied")
        return real(path, *others, **options)

    monkeypatch.setattr(os, name, attempt)
    return refused


@pytest.fixture
def project():
    context, empty_project = QgsProcessingContext(), QgsProject()
    context.setProject(empty_project)
    yield empty_project, context
    empty_project.clear()


def test_an_unwritable_folder_is_tried_once(tmp_path, monkeypatch):
    refused = refusing(monkeypatch, "mkdir", lambda path: path.parent == tmp_path)
    with pytest.raises(QgsProcessingException, match=r"\[REPORT\].*Access is denied"):
        lay_out(REPORT=str(tmp_path / "report.html"))
    assert len(refused) == 1


def test_a_file_that_windows_holds_open_is_named_before_the_work(tmp_path, monkeypatch, project):
    path = Path(lay_out(OUTPUT=str(tmp_path / "design.gpkg"))["OUTPUT"])
    refusing(monkeypatch, "replace", path.__eq__)
    with pytest.raises(QgsProcessingException, match=r"\[OUTPUT\].*such as a spreadsheet"):
        lay_out(count=10**9, OUTPUT=str(path))
    project[0].addMapLayer(QgsVectorLayer(str(path), "First"))
    with pytest.raises(QgsProcessingException, match="remove the layer “First”"):
        lay_out(project[1], OUTPUT=str(path))
    assert gis.opened(str(path)).featureCount() == 9


def test_a_loaded_file_is_replaced_with_a_warning_unless_it_has_edits(tmp_path, project):
    path = lay_out(OUTPUT=str(tmp_path / "design.gpkg"))["OUTPUT"]
    layer = project[0].addMapLayer(QgsVectorLayer(path, "First"))
    layer.startEditing()
    layer.deleteFeature(1)
    with pytest.raises(QgsProcessingException, match="“First” has unsaved edits"):
        lay_out(project[1], OUTPUT=path)
    layer.rollBack()
    assert "the layer “First”" in lay_out(project[1], 16, OUTPUT=path)["WARNINGS"]
    project[0].clear()
    assert gis.opened(path).featureCount() == 16


@pytest.mark.parametrize("output", ["OUTPUT", "COVERAGE"])
def test_a_geopackage_of_several_layers_is_kept_when_replaced(output, tmp_path, monkeypatch):
    path = tmp_path / "park.gpkg"
    for _ in range(2):
        assert "replaced whole" not in lay_out(OUTPUT=str(path))["WARNINGS"]
    lay_out(count=16, OUTPUT=f"ogr:dbname='{path}' table=\"last_year\" (geom)")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", lambda *_: tmp_path.mkdir())
        with pytest.raises(QgsProcessingException, match="STUDY_FILE"):
            lay_out(STUDY_FILE=str(tmp_path / "study.json"), **{output: str(path)})
    assert list(tmp_path.iterdir()) == [path]
    warnings = lay_out(**{output: str(path)})["WARNINGS"]
    (kept,) = tmp_path.glob("*/park.gpkg")
    assert str(kept.parent) in warnings
    assert gis.opened(f"{kept}|layername=last_year").featureCount() == 16


@pytest.mark.parametrize("kind", ["damaged", "with a project"])
def test_a_geopackage_that_may_hold_more_than_its_layer_is_kept(kind, tmp_path):
    path = Path(lay_out(OUTPUT=str(tmp_path / "park.gpkg"))["OUTPUT"])
    if kind == "damaged":
        path.write_bytes(path.read_bytes()[:20_000])
    else:
        assert QgsProject().write(f"geopackage:{path}?projectName=mine")
    before = path.read_bytes()
    assert "replaced whole" in lay_out(OUTPUT=str(path))["WARNINGS"]
    (kept,) = tmp_path.glob("*/park.gpkg")
    assert kept.read_bytes()[100:] == before[100:]  # The header counts each opening.


def test_an_output_has_its_style_though_qgis_holds_the_file_it_replaced(tmp_path, project):
    path = str(tmp_path / "park.gpkg")
    gdal.VectorTranslate(path, lay_out(OUTPUT=str(tmp_path / "roads.shp"))["OUTPUT"])
    assert (
        project[0].addMapLayer(QgsVectorLayer(f"{path}|layername=roads", "Roads")).featureCount()
        == 9
    )
    layer = QgsVectorLayer(lay_out(project[1], 16, OUTPUT=path)["OUTPUT"])
    assert layer.featureCount() == 16
    assert layer.renderer().symbol().color().name() == "#d55e00"


@pytest.mark.parametrize("kind", ["netCDF", "VRT"])
def test_a_file_behind_a_raster_is_neither_overwritten_nor_lost_to_its_study(
    kind, tmp_path, project
):
    behind = gis.raster(tmp_path / "tile.tif", VALUES)
    if kind == "VRT":
        source = gdal.BuildVRT(str(tmp_path / "all.vrt"), [behind]).GetDescription()
    else:
        behind = gdal.Translate(str(tmp_path / "a.nc"), behind, bandList=[1, 1]).GetDescription()
        source = f'NETCDF:"{behind}":Band2'
    layer = project[0].addMapLayer(QgsRasterLayer(source)).id()
    with pytest.raises(QgsProcessingException, match="would be lost"):
        lay_out(project[1], DENSITY_SURFACE=layer, COVERAGE=behind)
    design = lay_out(project[1], DENSITY_SURFACE=layer)
    assert run("evaluate", DETECTORS=design["OUTPUT"])["EN"] == pytest.approx(design["EN"])


def test_the_companions_of_another_layer_are_left_alone(tmp_path):
    design = lay_out(OUTPUT=str(tmp_path / "park.shp"))
    companions = {end: (tmp_path / f"park.{end}").read_bytes() for end in ("qml", "prj")}
    with pytest.raises(QgsProcessingException, match=r"the \.prj file of “park.shp”"):
        lay_out(COVERAGE=str(tmp_path / "park.asc"))
    assert "without its style" in lay_out(COVERAGE=str(tmp_path / "park.tif"))["WARNINGS"]
    assert companions == {end: (tmp_path / f"park.{end}").read_bytes() for end in companions}
    assert run("evaluate", DETECTORS=design["OUTPUT"])["EN"] == pytest.approx(design["EN"])
    (tmp_path / "park.qml").write_text("<qgis/>")
    lay_out(OUTPUT=str(tmp_path / "park.gpkg"))
    assert (tmp_path / "park.qml").read_text() == "<qgis/>"


def test_a_table_is_an_input_whatever_its_case(tmp_path):
    path = lay_out(OUTPUT=str(tmp_path / "own.gpkg"))["OUTPUT"]
    table = f"ogr:dbname='{path}' table=\"OWN\" (geom)"
    with pytest.raises(QgsProcessingException, match="would be lost"):
        run("evaluate", DETECTORS=f"{path}|layername=own", OUTPUT=table)


def test_a_shapefile_keeps_its_study_beside_a_raster_of_the_same_name(tmp_path):
    for count in (9, 16):
        design = lay_out(
            None, count, OUTPUT=str(tmp_path / "a.shp"), COVERAGE=str(tmp_path / "a.tif")
        )
        assert run("evaluate", DETECTORS=design["OUTPUT"])["EN"] == pytest.approx(design["EN"])
