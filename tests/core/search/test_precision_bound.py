from dataclasses import replace

import brute
import numpy as np
import pytest
from reference import TOST_DESIGNS, needs_data, tost

from scr_design.core.assessment.counts import expected_counts
from scr_design.core.assessment.information import expected_precision
from scr_design.core.choices import Criterion, Detector, GroupRule
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import Model
from scr_design.core.model.thinning import thinned
from scr_design.core.runtime.progress import SILENT
from scr_design.core.search import exchange, problem, scoring
from scr_design.core.search.constraints import Requirements
from scr_design.core.search.optimize import Settings, optimize

MASK = Landscape(brute.lattice(30, 30, 15), 15.0)
MODEL = Model(22, 0.2, 2e-3, 5)


def test_the_search_bound_is_just_below_the_information_with_covariates():
    landscape = brute.small_landscape(4, density=True, detection=True, side=24)
    model = replace(MODEL, density_coefficients=(0.6,), detection_coefficients=(0.5,))
    sites = landscape.sites_at(brute.lattice(6, 6, 36, 80))
    rows = problem.build_rows(
        [problem.RowGroup(landscape, model, sites, model.sigma)], Criterion.PRECISION, SILENT
    )
    goal = problem.build_goal(landscape, [model], rows, Criterion.PRECISION, GroupRule.WORST)
    rules = problem.build_rules(Requirements(sites.xy, 36), 22, np.zeros(2))
    laid_out = problem.SearchTables(rows, goal, rules, 36)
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


@pytest.mark.parametrize("detector", [Detector.PROXIMITY, Detector.MULTI_CATCH])
@pytest.mark.study
def test_binary_designs_are_ranked_by_their_own_cv(detector):
    model = replace(MODEL, detector=detector, lambda0=6, occasions=int(detector))
    random = np.random.default_rng(4)
    sites = Sites(np.vstack([random.uniform(150, 280, (5, 2)), random.uniform(200, 215, (4, 2))]))
    cvs = [expected_precision(MASK, model, sites.take(d)).cv for d in brute.all_designs(9, 3)]
    chosen = optimize(MASK, [model], sites, Requirements(sites.xy, 3), Settings()).chosen
    assert expected_precision(MASK, model, sites.take(chosen)).cv == min(cvs)


def test_the_searchs_running_total_error_is_that_of_a_fresh_evaluation():
    landscape = brute.small_landscape(4, density=True, side=40)
    first = replace(MODEL, density_coefficients=(0.6,), patchiness=0.8)
    models, sites = [first, replace(first, sigma=30)], Sites(brute.lattice(26, 26, 20, 40))
    groups = [problem.RowGroup(landscape, model, sites, model.sigma) for model in models]
    rows = problem.build_rows(groups, Criterion.PRECISION, SILENT)
    goal = problem.build_goal(landscape, models, rows, Criterion.PRECISION, GroupRule.WEIGHTED_MEAN)
    rules = problem.build_rules(Requirements(sites.xy, 24), 22, np.zeros(2))
    tables, random = problem.SearchTables(rows, goal, rules, 24), np.random.default_rng(0)
    annealer = exchange._Annealer(tables, exchange.untimed(), random, SILENT)
    annealer.start_from(random.permutation(len(sites))[:24], None)
    running, design = annealer.cool(0.05, 600)[-1], annealer.state.best
    fresh = scoring.score(tables, tables.new_state(), tables.new_scratch(), design[None], SILENT)
    assert running == pytest.approx(fresh[0, scoring.VALUE], rel=1e-5)
    exact = np.mean(
        [expected_precision(landscape, m, sites.take(design)).total_error for m in models]
    )
    assert running**-0.5 == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("sigma", [23, 48])
def test_a_thinned_mask_keeps_the_animals_and_what_is_detected(sigma):
    landscape = brute.small_landscape(4, density=True, side=40)
    model = replace(MODEL, sigma=sigma, density_coefficients=(0.6,))
    coarse = thinned(landscape, [model])
    assert len(coarse) < 0.51 * len(landscape)
    assert coarse.animals(model).sum() == pytest.approx(landscape.animals(model).sum())
    counts = [
        expected_counts(mask, model, Sites(brute.lattice(7, 7, 38, 103)))
        for mask in (landscape, coarse)
    ]
    assert (counts[1].n, counts[1].r) == pytest.approx((counts[0].n, counts[0].r), rel=0.005)
