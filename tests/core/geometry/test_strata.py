import gis
import numpy as np
import pytest
from gis import ORIGIN

from scr_design.core.geometry.strata import equal_strata


@pytest.mark.parametrize("count", [2, 7, 30])
def test_strata_have_equal_areas_even_across_a_gap(count):
    xy = np.vstack([gis.square_grid(45, 100), gis.square_grid(25, 100, ORIGIN + 9000)])
    sizes = np.bincount(equal_strata(xy, count).label(xy), minlength=count)
    assert sizes == pytest.approx(len(xy) / count, rel=0.08)
