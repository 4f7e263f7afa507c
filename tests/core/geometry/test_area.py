import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY

from scr_design.algorithms.reading.shapes import polygon
from scr_design.core.geometry.area import Polygons
from scr_design.core.geometry.mask import mask_cells


def star(random, radius):
    angle = np.sort(random.uniform(0, 2 * np.pi, 40))
    ring = np.column_stack([np.cos(angle), np.sin(angle)]) * random.uniform(0.6, 1, (40, 1))
    return radius * np.vstack([ring, ring[:1]])


@pytest.mark.parametrize("seed", range(5))
def test_containment_and_buffer_agree_with_geos(seed):
    random = np.random.default_rng(seed)
    rings, xy = [star(random, 1000), star(random, 350)], random.uniform(-1300, 1300, (400, 2))
    shape = polygon(rings)
    away = np.array([shape.distance(QgsGeometry.fromPointXY(QgsPointXY(*p))) for p in xy])
    clear = np.abs(away - 150) > 1
    assert Polygons(rings).contains(xy).tolist() == (away == 0).tolist()
    assert Polygons(rings).covers(xy, 150)[clear].tolist() == (away < 150)[clear].tolist()


def test_mask_has_the_area_of_the_buffered_region():
    cells = mask_cells(Polygons.rectangle(0, 0, 1000, 600), 200, 10)
    assert 100 * len(cells) == pytest.approx(600_000 + 3200 * 200 + np.pi * 200**2, rel=2e-3)
