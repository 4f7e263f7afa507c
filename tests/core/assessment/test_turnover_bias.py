"""Animals that are replaced during a survey: against Efford, a Markov chain and simulation."""

import math
from dataclasses import replace

import numpy as np
import pytest

from scr_design.core.assessment.counts import expected_counts
from scr_design.core.assessment.information import Precision, expected_precision
from scr_design.core.choices import Detector, Distribution
from scr_design.core.model.analysis import Analysis
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import AnimalClass, Model
from scr_design.core.model.turnover import draw_stays
from scr_design.core.model.usage import Usage
from scr_design.core.model.variation import USUAL_VARIATION
from scr_design.core.reports.bias import closure_remark, scatter_and_bias
from scr_design.core.runtime.random import generator
from scr_design.core.simulation.replicates import simulate
from scr_design.core.simulation.truth import Departures, SurveySimulator

GRID = 3000.0 * np.indices((8, 8)).reshape(2, -1).T
GROUND = Landscape(1600.0 * np.indices((24, 24)).reshape(2, -1).T - 7900, 1600.0)
EFFORD = Model(2000, 0.2, 1e-7, 24, Detector.PROXIMITY, survival=0.5, occasion_days=7)
IN_TURN = Usage.of(GRID[:, :1] // 6000 == np.arange(24) // 6)
PUBLISHED = [
    (0.5, 24, 0.234),
    (0.75, 12, 0.037),
    (0.5, 8, 0.055),
    (0.5, 12, 0.098),
    (0.75, 8, 0.022),
    (0.75, 24, 0.097),
]


@pytest.mark.parametrize(("survival", "weeks", "bias"), PUBLISHED)
def test_the_formula_gives_effords_bias(survival, weeks, bias):
    model = replace(EFFORD, survival=survival, occasions=weeks)
    found = expected_precision(GROUND, model, Sites(GRID), histories=6000)
    assert found.bias == pytest.approx(bias, abs=0.02)
    assert found.other_bias == 0


@pytest.mark.study(quick=1)
@pytest.mark.parametrize(("survival", "weeks", "bias"), PUBLISHED)
def test_simulation_gives_effords_bias(survival, weeks, bias):
    model = replace(EFFORD, survival=survival, occasions=weeks)
    found = simulate(GROUND, model, Sites(GRID), 300).performance
    assert found.bias.value == pytest.approx(bias, abs=0.02)


@pytest.mark.study(quick=1)
@pytest.mark.parametrize(
    ("changes", "usage"),
    [
        ({"detector": Detector.COUNT, "variation": USUAL_VARIATION}, IN_TURN),
        ({"detector": Detector.MULTI_CATCH}, IN_TURN),
        ({"learnt_factor": 3, "lambda0": 0.05}, None),
        ({"distribution": Distribution.BINOMIAL, "lambda0": 0.05}, None),
    ],
)
def test_the_formula_agrees_with_simulation(changes, usage):
    model, sites = replace(EFFORD, survival=0.2, density=2e-7, **changes), Sites(GRID, usage=usage)
    stated = expected_precision(GROUND, model, sites)
    found = simulate(GROUND, model, sites, 200).performance
    assert stated.turnover_bias > 0.1
    assert stated.bias == pytest.approx(found.bias.value, abs=0.03)
    assert stated.cv / (1 + stated.bias) == pytest.approx(found.cv.value, rel=0.15)


@pytest.mark.parametrize("usage", [None, IN_TURN])
def test_the_animals_detected_are_those_of_a_markov_chain(usage):
    model, sites = replace(EFFORD, detector=Detector.COUNT), Sites(GRID, usage=usage)
    squared = ((GROUND.xy[:, None] - GRID) ** 2).sum(axis=2)
    table = np.ones((64, 24)) if usage is None else usage.table
    rate, unseen, n = math.log(2) * 7 / 365.25, 1.0, 0.0
    for hazard in (0.2 * np.exp(-squared / 8e6) @ table).T:
        steady, fading = rate / (rate + hazard), -np.expm1(-rate - hazard)
        n += (hazard * (steady + (unseen - steady) * fading / (rate + hazard))).sum()
        unseen += (steady - unseen) * fading
    closed = expected_counts(GROUND, replace(model, survival=None), sites)
    counts = expected_counts(GROUND, model, sites)
    assert counts.n - closed.n == pytest.approx(n * 1e-7 * 1600**2 - closed.n, rel=0.03)
    assert counts.n + counts.r == pytest.approx(closed.n + closed.r)


@pytest.mark.parametrize(
    "changes",
    [
        {"detector": Detector.MULTI_CATCH, "variation": USUAL_VARIATION},
        {"learnt_factor": 4, "lambda0": 0.03, "variation": USUAL_VARIATION},
        {"occasions": 1, "occasion_days": 168, "lambda0": 3, "patchiness": 0.2},
        {"classes": (AnimalClass("F", 0.6, 0.8), AnimalClass("M", 0.4, 1.3))},
    ],
)
def test_the_expected_counts_are_the_simulated_ones(changes):
    model = replace(EFFORD, survival=0.1, **changes)
    counts = expected_counts(GROUND, model, Sites(GRID))
    met = SurveySimulator(GROUND, model, Sites(GRID), Departures()).draw(200, generator(1))
    n = len(np.unique(met.detections.animal)) / 200
    assert counts.n == pytest.approx(n, rel=0.03)
    assert counts.r == pytest.approx(len(met.detections.animal) / 200 - n, rel=0.04)


@pytest.mark.parametrize("is_fixed", [True, False])
def test_numbers_stay_steady(is_fixed):
    rng = generator(1)
    first = np.full(2000, 30) if is_fixed else rng.poisson(30, 2000)
    survey, (arrival, departure) = draw_stays(first, 30, is_fixed, 0.1, 20, rng)
    for time in (0, 7, 19.9):
        there = np.bincount(survey[(arrival <= time) & (time < departure)])
        assert there.mean() == pytest.approx(30, abs=0.4)
        assert there.var() == pytest.approx(0 if is_fixed else 30, rel=0.1)
    assert np.mean(departure[arrival == 0] > 10) == pytest.approx(math.exp(-1), abs=0.01)


def test_two_guessed_biases_neither_cancel_nor_count_for_less_than_their_sum():
    model = replace(EFFORD, variation=USUAL_VARIATION, lambda0=0.1)
    found, closed = (
        expected_precision(GROUND, truth, Sites(GRID), histories=4000)
        for truth in (model, replace(model, survival=None))
    )
    assert found.other_bias == pytest.approx(closed.bias)
    assert abs(found.bias) < 0.05 < 0.12 < found.turnover_bias
    assert found.total_error**2 == pytest.approx(
        found.cv**2 + closed.bias**2 + found.turnover_bias**2
    )
    assert found.rmse == pytest.approx(math.hypot(found.cv, found.bias))
    assert "does not let them cancel" in scatter_and_bias(found, "the classes")
    alike_in_sign = Precision(cv=0.1, bias=0.3, turnover_bias=0.1)
    assert alike_in_sign.total_error == alike_in_sign.rmse


def test_the_first_order_that_ranks_layouts_is_near_the_full_figure():
    model = replace(EFFORD, variation=USUAL_VARIATION, lambda0=0.05)
    full, rough = (
        expected_precision(GROUND, model, Sites(GRID), histories=4000, to_first_order=flag)
        for flag in (False, True)
    )
    assert rough.turnover_bias == pytest.approx(full.turnover_bias, rel=0.1)
    assert rough.total_error == pytest.approx(full.total_error, rel=0.04)


def test_a_fit_that_allows_for_variation_keeps_the_bias_from_turnover():
    model = replace(EFFORD, variation=USUAL_VARIATION, occasions=12)
    found = expected_precision(
        GROUND, model, Sites(GRID), histories=4000, analysis=Analysis(variation=True)
    )
    assert found.bias == pytest.approx(0.098, abs=0.025)
    assert found.other_bias == pytest.approx(0, abs=1e-3)


def test_a_survival_of_one_changes_nothing_and_a_small_risk_is_not_lost():
    none, one, nearly = (
        expected_precision(GROUND, replace(EFFORD, survival=value), Sites(GRID), histories=4000)
        for value in (None, 1, 0.999)
    )
    assert (one.cv, one.bias) == (none.cv, 0)
    assert nearly.bias == pytest.approx(0.234 * math.log(0.999) / math.log(0.5), rel=0.25)


def test_only_a_long_survey_is_told_that_it_assumes_closure():
    closed = replace(EFFORD, survival=None)
    assert "168 days (an occasion is taken to be 7 days)" in closure_remark(closed)
    assert "roughly 4% to 11% higher" in closure_remark(closed)  # Efford found 9.7%.
    assert not closure_remark(replace(closed, occasions=90, occasion_days=None))
    assert not closure_remark(replace(closed, survival=1))
