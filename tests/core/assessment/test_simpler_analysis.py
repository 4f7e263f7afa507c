from dataclasses import replace

import brute
import numpy as np
import pytest

from scr_design.core.assessment.assess import assess
from scr_design.core.assessment.check import check_by_simulation
from scr_design.core.assessment.comparison import compare
from scr_design.core.assessment.information import expected_precision
from scr_design.core.choices import Detector, Distribution
from scr_design.core.field.effort import Question
from scr_design.core.field.trying import weigh_effort
from scr_design.core.geometry.area import Polygons
from scr_design.core.model.analysis import Analysis
from scr_design.core.model.covariates import Covariates
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import AnimalClass, Model, Uncertainty
from scr_design.core.model.usage import Usage
from scr_design.core.search.constraints import Requirements
from scr_design.core.search.optimize import Settings
from scr_design.core.search.plan import DesignProblem, plan_survey
from scr_design.core.simulation.replicates import simulate
from scr_design.core.simulation.truth import Departures

CELLS = brute.lattice(22, 22, 17)
MASK = Landscape(CELLS, 17.0)
HILL = Covariates(("hill",), np.exp(-((CELLS - 200) ** 2).sum(axis=1) / 150**2)[:, None])
TRAIL = Covariates(("trail",), np.sin(CELLS[:, :1] / 25))
VARIED = Landscape(CELLS, 17.0, density_covariates=HILL, detection_covariates=TRAIL)
GRID = brute.lattice(6, 6, 34, 93)
SEXES = AnimalClass("F", 0.6, 0.7, 0.8), AnimalClass("M", 0.4, 1.5, 1.3)
EFFECTS = {"density_coefficients": (0.4,), "detection_coefficients": (0.5,)}
TERMS = {
    "classes": (MASK, {"classes": SEXES}),
    "learning": (MASK, {"learnt_factor": 3.0}),
    "covariates": (VARIED, EFFECTS),
}


def case(term, detector=Detector.COUNT, has_usage=False, **changes):
    landscape, truth = TERMS[term]
    sites = landscape.sites_at(GRID)
    if has_usage:
        sites = replace(sites, usage=Usage.of(brute.random_usage("above one", 36, 5)))
    model = replace(Model(22, 0.25, 3e-3, 5, detector, **truth), **changes)
    return landscape, model, sites, Analysis(**{term: False})


@pytest.mark.parametrize("has_usage", [False, True])
@pytest.mark.parametrize("detector", Detector)
@pytest.mark.parametrize("term", TERMS)
@pytest.mark.study(quick=6)
def test_bias_and_total_error_match_simulation(term, detector, has_usage):
    *survey, analysis = case(term, detector, has_usage)
    got = expected_precision(*survey, histories=6000, analysis=analysis)
    _, bias, rmse, _ = simulate(*survey, 200, analysis=analysis).performance
    assert got.bias == pytest.approx(bias.value, abs=0.01 + 3 * bias.error)
    assert got.total_error == pytest.approx(rmse.value, abs=0.005 + 3 * rmse.error)


@pytest.mark.parametrize(
    "changes",
    [
        {"patchiness": 0.5, "patch_size": 100.0},
        {"distribution": Distribution.BINOMIAL},
        {"classes": SEXES},
        {"learnt_factor": 2.0},
    ],
)
@pytest.mark.study
def test_scatter_matches_simulation_with_other_terms(changes):
    *survey, analysis = case("covariates", **changes)
    got = expected_precision(*survey, histories=6000, analysis=analysis)
    cv, bias, rmse, _ = simulate(*survey, 200, analysis=analysis).performance
    scatter = np.sqrt(got.total_error**2 - got.bias**2)
    assert scatter == pytest.approx(cv.value * (1 + bias.value), rel=0.15)
    assert got.total_error == pytest.approx(rmse.value, rel=0.1)
    assert len(got.by_class) == len(survey[1].shares)


def test_leaving_out_a_term_that_does_nothing_costs_nothing():
    alike = AnimalClass("F", 0.6), AnimalClass("M", 0.4)
    landscape, model, sites, analysis = case("classes", classes=alike, patchiness=0.5)
    got = expected_precision(landscape, model, sites, analysis=analysis)
    wanted = expected_precision(landscape, replace(model, classes=()), sites)
    assert abs(got.bias) < 0.003
    assert (got.cv, got.spatial_error) == pytest.approx((wanted.cv, wanted.spatial_error), rel=0.01)
    assert got.by_class == ()


def test_an_analysis_without_terms_that_the_truth_lacks_is_the_full_one():
    model, plainest = Model(22, 0.25, 3e-3, 5), Analysis(False, False, False)
    got = expected_precision(MASK, model, Sites(GRID), analysis=plainest)
    assert got.bias == 0
    assert got.cv == expected_precision(MASK, model, Sites(GRID)).cv


def test_hopeless_layouts_have_no_estimate():
    landscape, model, sites, analysis = case("classes", patchiness=0.5)
    for hopeless in (sites.take([0]), replace(sites, usage=Usage.of(np.zeros((36, 5))))):
        got = assess(landscape, [model], hopeless, analysis=analysis)
        assert (got.total_error, got.bias) == (np.inf, 0)


def test_the_bias_is_in_every_statement_of_the_error():
    unsure = Uncertainty(0.1, 0.1, 0.1)
    landscape, model, sites, analysis = case("classes", patchiness=0.5, uncertainty=unsure)
    got = assess(landscape, [model], sites, analysis=analysis)
    precision = got.worst.precision
    parts = got.cv, (1 + got.bias) * precision.spatial_error, got.bias
    assert got.analysis == analysis
    assert got.bias < -0.1
    assert got.total_error == pytest.approx(np.linalg.norm(parts))
    assert precision.error_at(0) == pytest.approx(np.hypot(got.cv, got.bias))
    assert 0.85 * got.total_error < got.error_range.low < got.total_error < got.error_range.high


def test_checks_and_comparisons_fit_the_analysis():
    landscape, model, sites, analysis = case("classes")
    check = check_by_simulation(landscape, [model], sites, 20, 1, Departures(), analysis)
    assert (check.analysis, check.assessment.bias) == (analysis, 0)
    assert check.worst.performance.bias.value < -0.1
    [got] = compare(landscape, [model], [("grid", sites)], 20, analysis=analysis)
    assert got.simulation.performance == check.worst.performance
    assert got.sensitivity["λ0"][:, 1].min() > 0.1


def test_designs_are_chosen_for_the_analysis():
    landscape, model, _, analysis = case("covariates", detection_coefficients=(0.0,))
    sites, ground = landscape.sites_at(CELLS), Polygons.rectangle(0, 0, 357, 357)
    needs, settings = Requirements(sites.xy, 16), Settings(effort=0.05)
    problem = DesignProblem(landscape, [model], sites, needs, settings, ground, True, analysis)
    plan, full = plan_survey(problem), replace(problem, analysis=Analysis()).solve()
    other = expected_precision(landscape, model, full.detectors, analysis=analysis)
    assert plan.assessment.total_error < other.total_error
    assert plan.assessment.total_error <= 1.001 * plan.rival.result.total_error
    assert len(plan.chosen) == (0 if plan.is_pattern else 16)
    answer = weigh_effort(problem, Question([16], [5], target_cv=1))
    assert answer.assessment.bias == plan.assessment.bias != 0
