from dataclasses import replace

import brute
import numpy as np
import pytest
from reference import TOST_NAMES, needs_data, tost
from scipy.spatial.distance import pdist

from scr_design.core.assessment.counts import expected_counts
from scr_design.core.choices import Criterion, Detector, Search
from scr_design.core.model.landscape import Sites
from scr_design.core.model.parameters import Model
from scr_design.core.search import optimize as search
from scr_design.core.search.constraints import Requirements
from scr_design.core.search.genetic import Genetics
from scr_design.core.search.optimize import Settings, optimize
from scr_design.core.search.plan import DesignProblem, plan_survey

COUNT_CRITERIA = [c for c in Criterion if c != Criterion.PRECISION]
LANDSCAPE = brute.small_landscape(1, density=True)
SITES = Sites(np.random.default_rng(2).uniform(30, 165, (13, 2)))
MODEL = Model(20, 0.25, 8e-4, 4, density_coefficients=(0.6,))


@pytest.mark.parametrize("method", ["enumeration", "exchange", "genetic"])
@pytest.mark.parametrize("detector", Detector)
@pytest.mark.parametrize("criterion", COUNT_CRITERIA)
def test_search_finds_the_optimum_of_a_small_problem(criterion, detector, method, monkeypatch):
    model = replace(MODEL, detector=detector)
    animals, rates = LANDSCAPE.animals(model), brute.hazards(LANDSCAPE, model, SITES)

    def value(design):
        return brute.criterion(criterion, model, animals, rates[design])

    if method == "exchange":
        monkeypatch.setattr(search, "can_enumerate", lambda problem: False)
    how = Search.GENETIC if method == "genetic" else Search.EXCHANGE
    settings = Settings(criterion, how, False, effort=0.2, genetics=Genetics(400, 10, 0.1))
    found = optimize(LANDSCAPE, [model], SITES, Requirements(SITES.xy, 4), settings).chosen
    assert value(found) == pytest.approx(max(map(value, brute.all_designs(13, 4))), rel=1e-6)


@needs_data
@pytest.mark.parametrize("name", TOST_NAMES)
@pytest.mark.study(quick=9)
def test_search_matches_the_published_designs_and_keeps_the_spacing_rule(name):
    case = tost(name)
    problem = case.landscape, [case.model], case.sites, Requirements(case.sites.xy, case.count)
    free = optimize(*problem, Settings(Criterion.MIN_N_R, spacing_rule=False))
    got = expected_counts(case.landscape, case.model, case.sites.take(free.chosen))
    published = min(case.result("minnr", "En"), case.result("minnr", "Er"))
    assert min(got.n, got.r) >= 0.999 * published

    ruled = optimize(*problem, Settings(Criterion.MIN_N_R))
    apart = pdist(case.sites.xy[ruled.chosen]) / case.model.sigma
    pairs = np.histogram(apart, np.array([2.5, 3.5, 4.5]) + 1e-9)[0]
    assert ruled.pairs_wanted.min() > 0
    assert np.all(pairs >= ruled.pairs_wanted)


@pytest.mark.parametrize("how", Search)
@pytest.mark.parametrize("criterion", [Criterion.PRECISION, Criterion.MIN_N_R])
def test_same_seed_gives_the_same_design_on_any_number_of_threads(criterion, how, monkeypatch):
    sites = Sites(LANDSCAPE.xy)
    settings = Settings(criterion, how, effort=0.05, genetics=Genetics(60, 5))
    designs = []
    for threads in ("1", "3"):
        monkeypatch.setenv("SCR_DESIGN_THREADS", threads)
        designs.append(optimize(LANDSCAPE, [MODEL], sites, Requirements(sites.xy, 12), settings))
    assert designs[0].chosen.tolist() == designs[1].chosen.tolist()


def test_a_spacing_rule_that_cannot_be_met_is_reported():
    from scr_design.core.geometry.area import Polygons

    huddle = Sites(brute.lattice(4, 4, 10, 80))
    needs, ground = Requirements(huddle.xy, 9), Polygons.rectangle(0, 0, 195, 195)
    plan = plan_survey(
        DesignProblem(LANDSCAPE, [MODEL], huddle, needs, Settings(Criterion.MIN_N_R), ground)
    )
    assert any("spacing rule could not be met" in warning for warning in plan.warnings)
