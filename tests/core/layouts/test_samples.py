import sys

import numpy as np
import pytest

from scr_design.core.geometry.area import Polygons
from scr_design.core.layouts.samples import spatially_balanced


@pytest.mark.parametrize("has_qmc", [True, False])
def test_a_balanced_sample_is_even_and_can_fall_anywhere(has_qmc, monkeypatch):
    if not has_qmc:
        monkeypatch.setitem(sys.modules, "scipy.stats", None)
    square, random = Polygons.rectangle(0, 0, 1000, 1000), np.random.default_rng(1)
    xy = spatially_balanced(square, 2 * 1152, random)
    assert np.all(np.histogram2d(*xy.T, (8, 9), [[0, 1000]] * 2)[0] == 32)
    firsts = np.vstack(
        [spatially_balanced(square, 1, np.random.default_rng(k)) for k in range(100)]
    )
    assert np.histogram2d(*firsts.T, 2, [[0, 1000]] * 2)[0].min() > 12
