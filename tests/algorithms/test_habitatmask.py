import gis
import numpy as np
import pytest
from gis import ANIMALS, ORIGIN, run
from qgis.core import (
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
)

QUICK = {**ANIMALS, "COUNT": 16, "EFFORT": 0.2}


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
