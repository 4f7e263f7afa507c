"""What the styles draw, as they are loaded from the files that the toolbox writes."""

import gis
import numpy as np
import pytest
from qgis.core import (
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsGeometry,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsRasterLayer,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize

from scr_design.core.plots import palette
from scr_design.ui import styles

STUDY = {"SIGMA": 1000, "LAMBDA0": 0.05, "OCCASIONS": 30, "DENSITY": 30}


def rendered(layer, extent, pixels=300):
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(pixels, pixels))
    settings.setOutputDpi(96)
    settings.setExtent(extent)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job


def looks(layer):
    """Each detector's width, colour and shape, by id."""
    context, renderer, found = QgsRenderContext(), layer.renderer().clone(), {}
    scopes = QgsExpressionContextUtils.globalProjectLayerScopes(layer)
    context.setExpressionContext(QgsExpressionContext(scopes))
    renderer.startRender(context, layer.fields())
    for point in layer.getFeatures():
        context.expressionContext().setFeature(point)
        symbol = renderer.symbolForFeature(point, context)
        size, is_valid = symbol.dataDefinedSize().valueAsDouble(context.expressionContext())
        assert is_valid
        found[point["id"]] = size, symbol.color().name(), symbol.symbolLayer(0).shape()
    renderer.stopRender(context)
    return found


def legend(layer):
    return [item.label() for item in layer.renderer().legendSymbolItems()]


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_the_toolbox_saves_a_layer_that_is_sized_by_worth(suffix, tmp_path):
    path, xy = str(tmp_path / f"detectors.{suffix}"), gis.square_grid(4, 1800)
    common = {"REGION": gis.boxes((-2, -2, 8, 8)), **STUDY}
    whole = gis.run("evaluate", DETECTORS=gis.points(xy), OUTPUT=path, **common)
    without = gis.run("evaluate", DETECTORS=gis.points(xy[1:]), **common)
    layer = QgsVectorLayer(path)
    worth = {point["id"]: point["worth"] for point in layer.getFeatures()}
    assert worth[1] == pytest.approx(without["TOTAL_ERROR"] - whole["TOTAL_ERROR"], rel=0.3)
    saved, labels = looks(layer), legend(layer)
    sizes = [saved[name][0] for name in sorted(worth, key=worth.get)]
    assert sizes == sorted(sizes) and sizes[0] < sizes[-1]
    assert "0 or less" in labels and len(labels) <= 5


def test_sizes_follow_the_worth_that_the_panel_gives_and_go_back_to_the_field():
    layer = gis.points(gis.square_grid(2, 1800), id=[1, 2, 3, 4], worth=[0.0, 0.004, 0.002, 0.001])
    styles.detectors(layer)
    saved, labels = looks(layer), legend(layer)
    assert saved[1][0] < saved[4][0] < saved[3][0] < saved[2][0]
    layer.startEditing()
    added = QgsFeature(layer.fields())
    added["id"] = 17
    added.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*gis.ORIGIN + 500)))
    layer.addFeature(added)
    assert looks(layer)[17][0] > 2
    styles.show_worth(layer, {1: -0.01, 2: np.nan, "3": 0.1, 17: 0.2})
    live = looks(layer)
    assert live[1][0] < live[2][0] < live[3][0] < live[17][0]
    assert "20 or more" in legend(layer)
    styles.show_worth(layer, None)
    layer.rollBack()
    assert (looks(layer), legend(layer)) == (saved, labels)


def test_blocks_and_detectors_in_place_are_told_apart_at_once():
    fields = {"id": [1, 2, 3, 4, 5], "block": [1, 2, 1, None, None], "new": [1, 1, 0, 0, 1]}
    layer = gis.points(gis.square_grid(3, 1000)[:5], worth=[0.01] * 5, **fields)
    styles.detectors(layer, True, [1, 2])
    found = looks(layer)
    assert len(set(found.values())) == 5
    assert found[1][1] == found[3][1] and found[3][2] == found[4][2]
    assert {"Block 2", "Block 1, already in place", "Already in place"} <= set(legend(layer))


def test_coverage_shows_no_cells_and_has_contours_that_follow_its_file(tmp_path):
    path = tmp_path / "coverage.tif"
    gis.raster(path, np.zeros((8, 8)), 500, gis.ORIGIN - 3000)
    styled = QgsRasterLayer(str(path))
    styles.coverage(styled)
    styled.saveNamedStyle(str(path.with_suffix(".qml")))
    layer = QgsRasterLayer(str(path))
    gis.raster(path, np.tile(np.linspace(0, 1, 8), (8, 1)), 500, gis.ORIGIN - 3000)
    layer.dataProvider().reloadData()
    layer.setDataSource(layer.source(), layer.name(), layer.providerType())
    image = rendered(layer, QgsRectangle(*gis.ORIGIN - 3000, *gis.ORIGIN + 1000)).renderedImage()
    steps = np.diff([image.pixelColor(x, 30).red() for x in range(10, 290)])
    assert np.sum(steps != 0) > 15, "there are only 8 cells across"
    assert np.sum(steps < -5) == 3


def test_labels_appear_only_where_there_is_room():
    names = [f"Tiger {number}" for number in range(100)]
    layer = gis.points(gis.square_grid(10, 1000), id=names)
    styles.centres(layer)
    far, near = (
        rendered(layer, QgsRectangle(*gis.ORIGIN - 500, *gis.ORIGIN + side))
        for side in (9500, 2500)
    )
    counts = [
        len(job.takeLabelingResults().labelsWithinRect(layer.extent())) for job in (far, near)
    ]
    assert counts[0] == 0 and counts[1] >= 6


@pytest.mark.parametrize(("style", "rows"), [(styles.legs, 4), (styles.route, 2)])
def test_each_block_of_a_route_has_the_colour_of_its_detectors(style, rows):
    lines = ["LINESTRING(0 0, 1 1)"] * 3
    layer = gis.layer("LineString", lines, block=[1, 2, 2], mode=["walk", "drive", "walk"])
    style(layer, [1, 2])
    context, renderer = QgsRenderContext(), layer.renderer()
    renderer.startRender(context, layer.fields())
    for leg in layer.getFeatures():
        context.expressionContext().setFeature(leg)
        colour = renderer.symbolForFeature(leg, context).color().name()
        assert colour == palette.block(leg["block"])[0]
    renderer.stopRender(context)
    assert len(legend(layer)) == rows
