"""The information CV, simulation and the precision criterion."""

from dataclasses import replace

import brute
import numpy as np
import pytest
from reference import TOST_DESIGNS, needs_data, tost

from scr_design.core.assessment.counts import expected_counts
from scr_design.core.assessment.information import expected_precision
from scr_design.core.choices import Criterion, Detector, Distribution, Function, GroupRule
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import Model
from scr_design.core.runtime.progress import SILENT
from scr_design.core.search import problem, scoring
from scr_design.core.search.constraints import Requirements
from scr_design.core.search.optimize import Settings, optimize
from scr_design.core.simulation.study import simulate
from scr_design.core.simulation.truth import Truth

MASK = Landscape(brute.lattice(30, 30, 15), 15.0)
GRID = Sites(brute.lattice(7, 7, 38, 103))
MODEL = Model(22, 0.2, 2e-3, 5)


@needs_data
@pytest.mark.parametrize("name", ["1a", "1c", "1j", "1o", "2a", "2c", "2f", "2i"])
def test_information_cv_matches_the_reference(name):
    case = tost(name)
    for kind in TOST_DESIGNS:
        got = expected_precision(case.landscape, case.model, case.design(kind)).cv
        assert 100 * got == pytest.approx(case.result(kind, "cv_information"), rel=0.03)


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


def test_monte_carlo_errors_match_the_spread_between_seeds():
    runs = np.array([simulate(MASK, MODEL, GRID, 60, seed).performance for seed in range(40)])
    assert runs[:, :3, 1].mean(axis=0) == pytest.approx(runs[:, :3, 0].std(axis=0), rel=0.35)


def test_simulation_is_the_same_on_any_number_of_threads(monkeypatch):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("SCR_DESIGN_THREADS", threads)
        results.append(simulate(MASK, MODEL, GRID, 80, 7, Truth(patchiness=0.5)).replicates)
    np.testing.assert_array_equal(*results)


def test_the_fit_recovers_a_truth_that_was_not_assumed():
    truth = Truth(sigma_factor=0.8, lambda0_factor=1.5, day_effect=-1.0, day_share=0.4)
    got = simulate(MASK, MODEL, GRID, 300, truth=truth).replicates
    means = got.sigma.mean(), got.lambda0.mean(), got.xi.mean()
    assert means == pytest.approx((17.6, 0.3, -1.0), rel=0.03)


def test_a_clump_at_the_dense_end_of_a_slope_is_biased():
    clump = Sites(brute.lattice(4, 7, 30) + np.array([270, 120]))
    got = simulate(MASK, MODEL, clump, 300, truth=Truth(slope=6)).performance
    relative = 6 ** (MASK.xy[:, 0] / 435)
    local = np.average(relative, weights=expected_counts(MASK, MODEL, clump).coverage)
    assert got.bias.value == pytest.approx(local / relative.mean() - 1, abs=0.05)


def test_single_catch_traps_saturate_but_density_stays_nearly_unbiased():
    got = simulate(MASK, MODEL, GRID, 200, truth=Truth(single_catch=True))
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


def test_the_search_bound_is_just_below_the_information_with_covariates():
    landscape = brute.small_landscape(4, density=True, detection=True, side=24)
    model = replace(MODEL, density_coefficients=(0.6,), detection_coefficients=(0.5,))
    sites = landscape.sites_at(brute.lattice(6, 6, 36, 80))
    rows = problem.build_rows(landscape, [model], sites, Criterion.PRECISION, SILENT)
    goal = problem.build_goal(landscape, [model], Criterion.PRECISION, GroupRule.WORST)
    rules = problem.build_rules(Requirements(sites.xy, 36), 22, np.zeros(2))
    laid_out = problem.Problem(rows, goal, rules, 36)
    state = laid_out.new_state(), laid_out.new_scratch()
    bound = scoring.score(laid_out, *state, np.arange(36)[None], SILENT)[0, scoring.VALUE] ** -0.5
    assert 0.997 < bound / expected_precision(landscape, model, sites).cv < 1.03


def test_precision_search_finds_the_optimum_of_a_small_problem():
    sites = Sites(np.random.default_rng(5).uniform(150, 280, (9, 2)))
    cvs = [expected_precision(MASK, MODEL, sites.take(d)).cv for d in brute.all_designs(9, 5)]
    chosen = optimize(MASK, [MODEL], sites, Requirements(sites.xy, 5), Settings()).chosen
    assert expected_precision(MASK, MODEL, sites.take(chosen)).cv == min(cvs)


@needs_data
@pytest.mark.parametrize("name", ["1g", "2a", "2h"])
def test_precision_designs_beat_all_three_published_ones(name):
    case = tost(name)
    needs = Requirements(case.sites.xy, case.count)
    chosen = optimize(case.landscape, [case.model], case.sites, needs, Settings()).chosen
    got = expected_precision(case.landscape, case.model, case.sites.take(chosen)).cv
    assert 100 * got < min(case.result(kind, "cv_information") for kind in TOST_DESIGNS)
