from dataclasses import replace

import brute
import numpy as np
import pytest
from reference import needs_data, tost

from scr_design.core.assessment.counts import expected_counts
from scr_design.core.assessment.information import expected_precision
from scr_design.core.choices import Detector, Distribution, Function
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import Model
from scr_design.core.simulation.replicates import simulate
from scr_design.core.simulation.truth import Departures

MASK = Landscape(brute.lattice(30, 30, 15), 15.0)
GRID = Sites(brute.lattice(7, 7, 38, 103))
MODEL = Model(22, 0.2, 2e-3, 5)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"detector": Detector.PROXIMITY},
        {"detector": Detector.MULTI_CATCH},
        {"function": Function.HEX, "sigma": 14, "lambda0": 0.5},
        {"distribution": Distribution.BINOMIAL},
    ],
)
@pytest.mark.study(quick=2)
def test_simulation_agrees_with_expected_counts_and_information(changes):
    model = replace(MODEL, **changes)
    simulation = simulate(MASK, model, GRID, 1500)
    counts, (cv, bias, _, coverage) = expected_counts(MASK, model, GRID), simulation.performance
    assert cv.value == pytest.approx(expected_precision(MASK, model, GRID).cv, rel=0.05)
    assert abs(bias.value) < 0.015
    assert 0.93 < coverage.value < 0.97
    means = [column.mean() for column in simulation.replicates[:3]]
    assert means[:2] == pytest.approx([counts.n, counts.r], rel=0.02)
    # Efford's E(m) lets a proximity detector repeat within an occasion, and so runs low.
    if model.detector != Detector.PROXIMITY:
        assert means[2] == pytest.approx(counts.m, rel=0.02)


@needs_data
def test_simulation_matches_the_papers():
    case = tost("2b")
    got = simulate(case.landscape, case.model, case.design("grid"), 1000).performance
    assert 100 * got.cv.value == pytest.approx(case.result("grid", "paper_cv_simulated"), abs=2.5)


@pytest.mark.study
def test_monte_carlo_errors_match_the_spread_between_seeds():
    runs = np.array([simulate(MASK, MODEL, GRID, 60, seed).performance for seed in range(40)])
    assert runs[:, :3, 1].mean(axis=0) == pytest.approx(runs[:, :3, 0].std(axis=0), rel=0.35)


def test_simulation_is_the_same_on_any_number_of_threads(monkeypatch):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("SCR_DESIGN_THREADS", threads)
        results.append(simulate(MASK, replace(MODEL, patchiness=0.5), GRID, 80, 7).replicates)
    np.testing.assert_equal(*map(list, results))


def test_the_fit_recovers_a_truth_that_was_not_assumed():
    truth = Departures(sigma_factor=0.8, lambda0_factor=1.5, day_effect=-1.0, day_share=0.4)
    got = simulate(MASK, MODEL, GRID, 300, truth=truth).replicates
    means = got.sigma.mean(), got.lambda0.mean(), got.xi.mean()
    assert means == pytest.approx((17.6, 0.3, -1.0), rel=0.03)


def test_a_clump_at_the_dense_end_of_a_slope_is_biased():
    clump = Sites(brute.lattice(4, 7, 30) + np.array([270, 120]))
    got = simulate(MASK, MODEL, clump, 300, truth=Departures(slope=6)).performance
    relative = 6 ** (MASK.xy[:, 0] / 435)
    local = np.average(relative, weights=expected_counts(MASK, MODEL, clump).coverage)
    assert got.bias.value == pytest.approx(local / relative.mean() - 1, abs=0.05)


def test_single_catch_traps_saturate_but_density_stays_nearly_unbiased():
    got = simulate(MASK, MODEL, GRID, 200, truth=Departures(single_catch=True))
    many = expected_counts(MASK, replace(MODEL, detector=Detector.MULTI_CATCH), GRID)
    captures = got.replicates.n + got.replicates.r
    assert captures.max() <= 49 * 5
    assert captures.mean() < 0.75 * (many.n + many.r)
    assert abs(got.performance.bias.value) < 0.05


def test_hopeless_surveys_fail_and_are_counted():
    lone = Sites(np.array([[200.0, 200.0]]))
    assert simulate(MASK, MODEL, lone, 20).failed.all()
    one_night = replace(MODEL, detector=Detector.MULTI_CATCH, occasions=1)
    assert expected_precision(MASK, one_night, GRID).cv == np.inf
    assert expected_precision(MASK, MODEL, lone).cv == np.inf
