"""Each detector's worth, against evaluating the layout without it."""

import losses
import numpy as np
import pytest
from losses import VARIED, clusters, quiet, rough, study
from scipy.stats import spearmanr

from scr_design.core import scripting as scr

SEXES = scr.AnimalClass("f", 0.6, 0.75), scr.AnimalClass("m", 0.4, 1.5, 0.7)
GROUPS = scr.Alternative("wide", sigma=1300, density=3e-7), scr.Alternative("shy", None, 0.07)


def evaluated(detectors, **changes):
    of_many = study(12, **{"lambda0": 0.08, "density": 6e-7} | changes)
    return scr.evaluate(of_many, detectors, with_error_range=False, host=quiet())


@pytest.mark.study(quick=1)
@pytest.mark.parametrize(
    ("changes", "histories"),
    [
        ({"patchiness": 0.5, "alternatives": GROUPS}, 16_000),
        (VARIED, 16_000),
        # The guide gives each class a slope of its own, and so overstates what covariates cost.
        ({"classes": SEXES, "density_covariates": ()}, 16_000),
        ({"detector": "multi_catch", "lambda0": 0.3, "occasions": 6}, 60_000),
    ],
)
def test_worth_is_the_rise_in_error_with_uneven_usage(changes, histories, tmp_path):
    usage = np.linspace(0.4, 1, 14) * changes.get("occasions", 30)
    detectors = scr.Detectors(clusters(14, side=12), usage=usage.round())
    layout = evaluated(detectors, **{"density_covariates": rough(tmp_path, 1, 0.6)} | changes)
    full = losses.by_leaving_out(layout, histories)
    assert spearmanr(layout.worth, full)[0] > 0.8
    assert np.sqrt(np.mean((layout.worth - full) ** 2)) < 0.5 * np.sqrt(np.mean(full**2))


def test_a_detector_that_never_works_is_worth_nothing():
    layout = evaluated(scr.Detectors(clusters(12, side=12), usage=[0] + [30] * 11), **VARIED)
    assert layout.worth[0] == pytest.approx(0, abs=1e-6)
    assert layout.worth.max() > 0.005


def test_worth_does_not_depend_on_the_order_of_the_detectors():
    xy = clusters(12, side=12)
    forwards, backwards = (evaluated(order, **VARIED).worth for order in (xy, xy[::-1]))
    assert forwards == pytest.approx(backwards[::-1], abs=1e-5)


def test_without_an_estimate_there_is_no_worth():
    layout = evaluated(clusters(5, side=12), detector="multi_catch", occasions=1)
    assert np.isinf(layout.total_error)
    assert np.isnan(layout.worth).all()
