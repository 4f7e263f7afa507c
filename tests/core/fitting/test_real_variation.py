"""Fits of the real tigers with variation, against an independent fit's and against thinning."""

import cats
import numpy as np
import pytest
from reference import needs_data

pytestmark = needs_data
pytest.importorskip("osgeo", reason="the tigers' state space is a shapefile")


def test_the_three_fits_of_the_tigers():
    tigers = cats.tigers()
    (plain, base), (held, top) = tigers.maximum(), tigers.maximum(cats.HELD)
    free, start = tigers.maximum(cats.ESTIMATED)
    fits = (plain, base), (held, top), (free, cats.without_prior(free, start))
    models = [pilot.as_model(maximum.theta) for pilot, maximum in fits]
    assert [1e8 * model.density for model in models] == pytest.approx([11.29, 13.9, 16.1], rel=0.03)
    assert [model.sigma for model in models] == pytest.approx([1700, 1310, 1140], rel=0.05)
    gains = [maximum.value - base.value for _, maximum in fits]
    assert gains == pytest.approx([0, 72.1, 77.1], abs=1)


def test_thinned_tigers_lose_less_if_variation_is_fitted():
    rng = np.random.default_rng(1)
    arrays = [cats.tigers().thinned(1.9, rng) for _ in range(4)]
    plain, varied = (
        np.mean([1e8 * array.fit(terms)["density"].value for array in arrays])
        for terms in (cats.NO_VARIATION, cats.ESTIMATED)
    )
    assert plain / 11.24 < 0.8
    assert varied / 15.1 == pytest.approx(1, abs=0.2)
