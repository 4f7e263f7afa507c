import brute
import numpy as np
import pytest

from scr_design.core.assessment.information import expected_precision
from scr_design.core.model.landscape import Landscape
from scr_design.core.model.parameters import Model
from scr_design.core.model.patchiness import draw_patches


@pytest.mark.parametrize("size", [70, 400])
def test_the_spatial_term_matches_the_dense_formula_and_drawn_fields(size):
    hilly = brute.small_landscape(2, density=True, side=30)
    inside = np.abs(hilly.xy - 217).max(axis=1) < 170
    landscape = Landscape(hilly.xy, 15, inside, hilly.density_covariates)
    model = Model(22, 0.3, 2e-3, 4, density_coefficients=(0.5,), patchiness=0.7, patch_size=size)
    sites = landscape.sites_at(brute.lattice(5, 3, 40, 90))

    animals, z = (
        landscape.animals(model),
        np.column_stack([np.ones(900), hilly.density_covariates.values]),
    )
    seen = animals * -np.expm1(-4 * brute.hazards(landscape, model, sites).sum(axis=0))
    a = animals * inside / (animals @ inside)
    u = seen * (z @ np.linalg.solve(z.T * seen @ z, a @ z))
    covariance = 1.49 ** np.exp(-((2 * brute.cdist(hilly.xy, hilly.xy) / size) ** 2)) - 1
    wanted = np.sqrt((u - a) @ covariance @ (u - a))
    assert expected_precision(landscape, model, sites).spatial_error == pytest.approx(
        wanted, rel=0.01
    )

    random = np.random.default_rng(0)
    fields = np.array([draw_patches(landscape, model, random) for _ in range(2000)])
    assert (fields.mean(), fields.std()) == pytest.approx((1, 0.7), rel=0.04)
    assert (fields @ (u - a)).std() == pytest.approx(wanted, rel=0.06)
