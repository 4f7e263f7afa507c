from dataclasses import replace

import brute
import numpy as np
import pytest
from reference import TOST_DESIGNS, needs_data, tost

from scr_design.core.assessment.information import expected_precision
from scr_design.core.choices import Criterion, Detector, GroupRule
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import Model
from scr_design.core.runtime.progress import SILENT
from scr_design.core.search import problem, scoring
from scr_design.core.search.constraints import Requirements
from scr_design.core.search.optimize import Settings, optimize

MASK = Landscape(brute.lattice(30, 30, 15), 15.0)
MODEL = Model(22, 0.2, 2e-3, 5)


def test_the_search_bound_is_just_below_the_information_with_covariates():
    landscape = brute.small_landscape(4, density=True, detection=True, side=24)
    model = replace(MODEL, density_coefficients=(0.6,), detection_coefficients=(0.5,))
    sites = landscape.sites_at(brute.lattice(6, 6, 36, 80))
    rows = problem.build_rows(landscape, [model], sites, Criterion.PRECISION, SILENT)
    goal = problem.build_goal(landscape, [model], Criterion.PRECISION, GroupRule.WORST)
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
def test_binary_designs_are_ranked_by_their_own_cv(detector):
    model = replace(MODEL, detector=detector, lambda0=6, occasions=int(detector))
    random = np.random.default_rng(4)
    sites = Sites(np.vstack([random.uniform(150, 280, (5, 2)), random.uniform(200, 215, (4, 2))]))
    cvs = [expected_precision(MASK, model, sites.take(d)).cv for d in brute.all_designs(9, 3)]
    chosen = optimize(MASK, [model], sites, Requirements(sites.xy, 3), Settings()).chosen
    assert expected_precision(MASK, model, sites.take(chosen)).cv == min(cvs)
