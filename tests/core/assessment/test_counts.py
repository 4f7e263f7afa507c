import brute
import numpy as np
import pytest
from reference import DETECTORS, TOST_DESIGNS, TOST_NAMES, needs_data, rows, tost

from scr_design.core.assessment.counts import expected_counts
from scr_design.core.choices import Detector, Distribution, Function
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import Model

GRID = Sites(brute.lattice(6, 6, 20))
MASK = Landscape(brute.lattice(60, 60, 5, -97.5), 5.0)


@needs_data
def test_counts_match_secrdesign():
    table = rows("expected_counts.csv")
    assert len(table) >= 18
    for row in table:
        function, shape = Function[row["detection_function"]], float(row["shape"] or 1)
        model = Model(25, 0.2, 5e-4, 5, DETECTORS[row["detector"]], function, shape)
        got = expected_counts(MASK, model, GRID)
        figures = [got.n, got.r, got.m, got.n2, got.p_bar, got.p_bar_m]
        for name, figure in zip(("En", "Er", "Em", "En2", "p_bar", "p_bar_m"), figures):
            assert not row[name] or figure == pytest.approx(float(row[name]), rel=1e-6), row


@needs_data
@pytest.mark.parametrize("name", TOST_NAMES)
def test_counts_of_published_tost_designs(name):
    scenario = tost(name)
    for kind in TOST_DESIGNS:
        got = expected_counts(scenario.landscape, scenario.model, scenario.design(kind))
        wanted = scenario.result(kind, "En"), scenario.result(kind, "Er")
        assert (got.n, got.r) == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize("detector", Detector)
@pytest.mark.parametrize("function", Function)
def test_counts_match_dense_formulas_with_covariates(function, detector):
    landscape = brute.small_landscape(density=True, detection=True)
    effects = {"density_coefficients": (0.7,), "detection_coefficients": (-0.4,)}
    model = Model(25, 0.3, 5e-4, 4, detector, function, brute.SHAPES.get(function.name), **effects)
    sites = Sites(brute.lattice(3, 3, 30, 60), np.linspace(-1, 1, 9)[:, None])
    got = expected_counts(landscape, model, sites)
    wanted = brute.counts(model, landscape.animals(model), brute.hazards(landscape, model, sites))
    assert (got.n, got.r, got.m, got.n2) == pytest.approx(wanted, rel=1e-8)
    assert got.detections.sum() == pytest.approx(got.n + got.r)


def test_covariates_keep_the_stated_means():
    landscape = brute.small_landscape(density=True, detection=True)
    model = Model(25, 0.3, 5e-4, density_coefficients=(1.5,), detection_coefficients=(1.0,))
    everywhere = Sites(landscape.xy, landscape.detection_covariates.values)
    assert landscape.animals(model).mean() == pytest.approx(5e-4 * 15**2)
    assert landscape.heights(model, everywhere).mean() == pytest.approx(0.3)


def test_rule_of_thumb_with_correction_and_binomial_n():
    model = Model(25, 0.2, 5e-4, 5, distribution=Distribution.BINOMIAL, correction=1.5)
    got = expected_counts(MASK, model, GRID)
    assert got.cv_rule == pytest.approx(np.sqrt(1.5 / min(got.n, got.r) - 1 / 45))
