"""Counts, bias and designs where animals differ in σ and in their liking for detectors."""

from dataclasses import replace

import brute
import numpy as np
import pytest
from reference import (
    EFFORD_SIGMAS,
    FIELD_FIGURES,
    efford_study,
    field_layout,
    field_study,
    needs_data,
)

from scr_design.core import scripting as scr
from scr_design.core.assessment.counts import expected_counts
from scr_design.core.assessment.information import expected_precision
from scr_design.core.choices import Detector, GroupRule
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import AnimalClass, Model
from scr_design.core.model.usage import Usage
from scr_design.core.model.variation import ALIKE, USUAL_VARIATION, Variation
from scr_design.core.runtime.progress import SILENT
from scr_design.core.search import anchoring, problem, scoring
from scr_design.core.search.constraints import Requirements
from scr_design.core.simulation.replicates import simulate
from scr_design.core.simulation.truth import Departures, SurveySimulator

MASK = Landscape(brute.lattice(24, 24, 15), 15)
GRID = brute.lattice(6, 6, 32, 93)
MODEL = Model(22, 0.2, 4e-3, 5, variation=USUAL_VARIATION)


@pytest.mark.parametrize("learnt", [None, 2.5])
@pytest.mark.parametrize("detector", Detector)
def test_counts_and_simulation_agree_with_animals_that_are_drawn_one_by_one(detector, learnt):
    variation = Variation(0.35, 1.3)
    model = replace(
        MODEL, lambda0=0.4, detector=detector, learnt_factor=learnt, variation=variation
    )
    xy, usage = GRID[[7, 8, 9, 14, 15, 22]], brute.random_usage("fractions", 6, 5)
    sites, copies, rng = Sites(xy, usage=Usage.of(usage)), 1000, np.random.default_rng(1)
    near = MASK.xy[brute.cdist(MASK.xy, xy).min(axis=1) < 130]
    found = brute.varied_survey(model, np.tile(near, (copies, 1)), xy, usage, rng).sum(axis=2)

    def tallies(by_site):
        """Animals, detections, animals at two sites, and pairs of detections at one site."""
        sites_met = (by_site > 0).sum(axis=1)
        pairs = (by_site * (by_site - 1)).sum()
        return np.array([(sites_met > 0).sum(), by_site.sum(), (sites_met > 1).sum(), pairs])

    wanted = tallies(found) * MASK.animals(model)[0] / copies
    counts = expected_counts(MASK, model, sites)
    assert (counts.n, counts.n + counts.r) == pytest.approx(wanted[:2], rel=0.025)
    assert counts.n2 == pytest.approx(wanted[2], rel=0.06)
    surveys = SurveySimulator(MASK, model, sites, Departures()).draw(2000, rng)
    drawn = np.zeros((len(surveys.survey), len(xy)))
    np.add.at(drawn, (surveys.detections.animal, surveys.detections.site), 1)
    assert (np.abs(tallies(drawn) / 2000 / wanted - 1) < [0.025, 0.04, 0.06, 0.12]).all()


def test_variation_changes_the_animals_but_not_the_detections():
    wide, sites = Landscape(brute.lattice(50, 50, 15, -200), 15), Sites(GRID)
    varied, alike = (
        expected_counts(wide, m, sites) for m in (MODEL, replace(MODEL, variation=ALIKE))
    )
    assert varied.detections == pytest.approx(alike.detections, rel=1e-3)
    assert varied.n < 0.95 * alike.n


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"detector": Detector.PROXIMITY, "variation": Variation(0.4, 0.5), "learnt_factor": 2.0},
        {
            "detector": Detector.MULTI_CATCH,
            "classes": (AnimalClass("F", 1, 0.8), AnimalClass("M", 1, 1.25)),
        },
    ],
)
@pytest.mark.study(quick=1)
def test_the_bias_and_error_of_a_plain_fit_are_those_of_simulated_surveys(changes):
    model, usage = replace(MODEL, **changes), brute.random_usage("on or off", 36, 5)
    sites, analysis = Sites(GRID, usage=Usage.of(usage)), scr.Analysis(classes=False)
    stated = expected_precision(MASK, model, sites, analysis=analysis)
    simulated = simulate(MASK, model, sites, 200, analysis=analysis)
    found = simulated.performance
    assert np.nanmedian(simulated.replicates.log_se) == pytest.approx(stated.reported_cv, rel=0.05)
    assert stated.bias < -0.1
    assert found.bias.value == pytest.approx(stated.bias, abs=0.025)
    assert found.rmse.value == pytest.approx(stated.total_error, rel=0.1)


def test_a_fit_that_allows_for_variation_is_unbiased_and_less_precise():
    plain = expected_precision(MASK, MODEL, Sites(GRID))
    allowing = expected_precision(MASK, MODEL, Sites(GRID), analysis=scr.Analysis(variation=True))
    found = simulate(MASK, MODEL, Sites(GRID), 40, analysis=scr.Analysis(variation=True))
    assert abs(allowing.bias) < 0.01 and allowing.cv > plain.cv
    assert np.median(found.replicates.log_se) == pytest.approx(allowing.cv, rel=0.08)


@pytest.mark.parametrize(("sigma", "variation", "bias"), EFFORD_SIGMAS)
def test_the_bias_is_that_of_effords_simulations(sigma, variation, bias):
    assert scr.evaluate(*efford_study(sigma, variation)).bias == pytest.approx(bias, abs=0.025)


@needs_data
@pytest.mark.parametrize("case", FIELD_FIGURES)
def test_the_reference_layouts_have_their_bias_and_total_error(case):
    for name, (bias, _, total_error) in FIELD_FIGURES[case].items():
        found = scr.evaluate(field_study(case)[0], field_layout(case, name))
        assert 100 * found.bias == pytest.approx(bias, abs=2)
        assert 100 * found.total_error == pytest.approx(total_error, rel=0.07)


def test_the_guide_of_the_search_follows_the_full_evaluation():
    layouts = [brute.lattice(6, 6, gap, 172 - 2.5 * gap) for gap in (26, 14, 20, 34, 44)]
    sites = Sites(np.vstack(layouts))
    rules = problem.build_rules(Requirements(sites.xy, 36), 22, np.zeros(2))
    designs = np.arange(len(sites)).reshape(-1, 36)
    tables = anchoring.anchored_tables(
        MASK, [MODEL], sites, scr.Analysis(), GroupRule.WORST, rules, designs[0], SILENT
    )
    scores = scoring.score(tables, tables.new_state(), tables.new_scratch(), designs, SILENT)
    full = [expected_precision(MASK, MODEL, Sites(xy)).total_error for xy in layouts]
    assert scores[:, scoring.VALUE] ** -0.5 == pytest.approx(full, rel=0.25)
    assert np.argsort(-scores[:, scoring.VALUE]).tolist() == np.argsort(full).tolist()


def test_a_design_beats_the_reference_clusters_and_the_design_for_animals_that_are_alike():
    study, count = field_study("valley")
    design = scr.design(study, count)
    assert design.total_error <= design.pattern_error
    assert 100 * design.total_error <= FIELD_FIGURES["valley"]["clusters"][2]
    for_alike = scr.design(scr.revise(study, sigma_variation=0, site_preference=0), count)
    assert scr.evaluate(study, for_alike).total_error > 1.25 * design.total_error


def test_a_script_that_says_nothing_of_variation_is_warned_only_where_it_matters():
    unstated = replace(field_study("valley")[0], sigma_variation=None, site_preference=None)
    wide, tight = (brute.lattice(7, 6, gap, 3000) for gap in (2600, 1100))

    def is_warned(study, xy):
        return any("SIGMA_VARIATION" in warning for warning in scr.evaluate(study, xy).warnings)

    assert is_warned(unstated, wide)
    assert not is_warned(unstated, tight)
    assert not is_warned(replace(unstated, sigma_variation=0, site_preference=0), wide)
