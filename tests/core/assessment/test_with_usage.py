from dataclasses import replace

import brute
import numpy as np
import pytest

from scr_design.core.assessment.assess import assess
from scr_design.core.assessment.counts import expected_counts
from scr_design.core.assessment.information import expected_precision
from scr_design.core.choices import Criterion, Detector, Function
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import AnimalClass, Model
from scr_design.core.model.usage import Usage
from scr_design.core.runtime.random import generator
from scr_design.core.search.constraints import Requirements
from scr_design.core.search.optimize import Settings, optimize
from scr_design.core.simulation.replicates import simulate
from scr_design.core.simulation.truth import Departures, SurveySimulator

SMALL = brute.small_landscape(side=12)
MASK = Landscape(brute.lattice(20, 20, 18), 18.0)
GRID = brute.lattice(6, 6, 36, 81)
SEXES = AnimalClass("F", 0.6, 0.85, 1.2), AnimalClass("M", 0.4, 1.25, 0.7)


def with_usage(xy, table):
    return Sites(xy, usage=Usage.of(table))


@pytest.mark.parametrize("learnt", [None, 2.5])
@pytest.mark.parametrize("kind", brute.USAGES)
@pytest.mark.parametrize("detector", Detector)
def test_counts_match_brute_force(detector, kind, learnt):
    usage = brute.random_usage(kind, 5, 4)
    sites = with_usage(brute.lattice(3, 2, 30, 55)[:5], usage)
    model = Model(25, 0.3, 1e-3, 4, detector, Function.HN, classes=SEXES, learnt_factor=learnt)
    parts = [
        brute.counts_with_usage(
            detector, SMALL.animals(sex), brute.hazards(SMALL, sex, sites), usage, 1
        )
        for sex in model.by_class
    ]
    if learnt:  # It multiplies the whole hazard only under a hazard function.
        model = replace(model, function=Function.HHN, classes=())
        rates = brute.hazards(SMALL, model, sites)
        parts = [brute.counts_with_usage(detector, SMALL.animals(model), rates, usage, learnt)]
    n, r, n2, detections = map(sum, zip(*parts))
    got, tolerance = expected_counts(SMALL, model, sites), 0.03 if learnt else 1e-8
    assert got.n == pytest.approx(n, rel=1e-8)
    assert (got.r, got.n2) == pytest.approx((r, n2), rel=tolerance)
    assert got.detections == pytest.approx(detections, abs=tolerance * detections.max())
    assert got.detections[1] == 0


@pytest.mark.parametrize("learnt", [None, 2.0])
@pytest.mark.parametrize("detector", Detector)
def test_cv_matches_the_sum_over_every_possible_history(detector, learnt):
    usage, most = np.array([[1, 0.4, 0], [0, 0, 0], [2, 0, 0.7], [0.3, 1, 1]]), 1
    model = Model(25, 0.5, 2e-3, 3, detector, learnt_factor=learnt)
    if detector == Detector.COUNT:
        usage, most = np.array([[1, 0.4], [0, 0], [0, 1.5], [0.6, 0]]), 5
        model = replace(model, lambda0=0.4, occasions=2)
    xy = brute.lattice(2, 2, 35, 65)
    histories, distance = brute.all_histories(detector, usage, most), brute.cdist(xy, SMALL.xy)

    def log_intensities(theta):
        density, lambda0, sigma, *factor = np.exp(theta)
        animals = np.full(len(SMALL), density * 15**2)
        rates = brute.hazard(model.function, distance, lambda0, sigma)
        met = (brute.usage_after_learning(usage, h, factor[0] if factor else 1) for h in histories)
        return np.array(
            [brute.log_intensity(detector, animals, rates, *pair) for pair in zip(met, histories)]
        )

    theta = np.log([model.density, model.lambda0, model.sigma, *([learnt] if learnt else [])])
    scores = brute.gradient(log_intensities, theta)
    covariance = np.linalg.inv(scores * np.exp(log_intensities(theta)) @ scores.T)
    got = expected_precision(SMALL, model, with_usage(xy, usage))
    assert (got.cv, got.cv_sigma) == pytest.approx(np.sqrt(np.diag(covariance))[[0, 2]], rel=0.03)


@pytest.mark.parametrize("learnt", [None, 2.5])
@pytest.mark.parametrize("kind", brute.USAGES)
@pytest.mark.parametrize("detector", Detector)
def test_simulated_counts_match_the_expected(detector, kind, learnt):
    usage = brute.random_usage(kind, 36, 5)
    sites = with_usage(GRID, usage)
    model = Model(22, 0.3, 2e-3, 5, detector, classes=SEXES, learnt_factor=learnt)
    met = SurveySimulator(MASK, model, sites, Departures()).draw(400, generator(1)).detections
    wanted, n = expected_counts(MASK, model, sites), len(np.unique(met.animal))
    assert (n / 400, (len(met.site) - n) / 400) == pytest.approx((wanted.n, wanted.r), rel=0.03)
    assert usage[met.site, met.time.astype(int)].min() > 0


@pytest.mark.parametrize(
    ("detector", "kind", "changes", "truth"),
    [
        (Detector.COUNT, "fractions", {}, Departures()),
        (Detector.PROXIMITY, "above one", {}, Departures()),
        (Detector.MULTI_CATCH, "on or off", {}, Departures()),
        (Detector.COUNT, "above one", {}, Departures(day_effect=-1.0)),
        (Detector.PROXIMITY, "above one", {"learnt_factor": 2.0}, Departures()),
        (Detector.MULTI_CATCH, "fractions", {"learnt_factor": 2.0}, Departures()),
    ],
)
@pytest.mark.study(quick=3)
def test_cv_matches_simulation(detector, kind, changes, truth):
    sites = with_usage(GRID, brute.random_usage(kind, 36, 5))
    model = Model(22, 0.4, 3e-3, 5, detector, **changes)
    simulation = simulate(MASK, model, sites, 300, 1, truth)
    cv, bias, _, coverage = simulation.performance
    assert cv.value == pytest.approx(expected_precision(MASK, model, sites).cv, abs=3 * cv.error)
    assert abs(bias.value) < 0.02
    assert coverage.value > 0.91
    assert np.median(simulation.replicates.lambda0) == pytest.approx(0.4, rel=0.04)


@pytest.mark.parametrize("detector", [Detector.COUNT, Detector.MULTI_CATCH])
def test_movements_follow_the_order_in_which_detectors_work(detector):
    usage = np.repeat(np.eye(3), 2, axis=1)[np.arange(36) % 3]
    model, sites = Model(25, 0.5, 2e-3, 6, detector), with_usage(GRID, usage)
    simulated = simulate(MASK, model, sites, 150).replicates.m.mean()
    assert expected_counts(MASK, model, sites).m == pytest.approx(simulated, rel=0.03)


@pytest.mark.parametrize("detector", Detector)
def test_30_of_36_traps_on_3_of_6_nights_are_30_traps_on_3_nights(detector):
    usage = np.zeros((36, 6))
    usage[:30, :3] = 1
    landscape = brute.small_landscape(density=True, side=20, spacing=18)
    model = Model(22, 0.5, 2e-3, 6, detector, density_coefficients=(0.4,), patchiness=0.5)
    got = assess(landscape, [model], with_usage(GRID, usage))
    wanted = assess(landscape, [replace(model, occasions=3)], Sites(GRID[:30]))

    def figures(assessment):
        counts, spanned = assessment.worst.counts, assessment.covariates[0].range_share
        shape = assessment.imbalance, assessment.sampling_scale, spanned
        return counts.n, counts.r, counts.m, counts.n2, *shape

    assert figures(got) == pytest.approx(figures(wanted))
    assert got.total_error == pytest.approx(wanted.total_error, rel=0.01)
    assert got.detections == pytest.approx([*wanted.detections, *np.zeros(6)])


def test_traps_that_are_shut_for_half_the_time_are_not_traps_of_half_the_hazard():
    model = Model(22, 0.8, 2e-3, 6, Detector.MULTI_CATCH)
    half = expected_counts(MASK, model, with_usage(GRID, np.tile([1, 0], (36, 3))))
    scaled = expected_counts(MASK, model, Sites(GRID, factor=np.full(36, 0.5)))
    assert half.r == pytest.approx(
        expected_counts(MASK, replace(model, occasions=3), Sites(GRID)).r
    )
    assert half.n == pytest.approx(scaled.n)
    assert half.r < 0.75 * scaled.r


def test_single_catch_traps_catch_only_while_they_are_set():
    usage = brute.random_usage("on or off", 36, 5)
    model, sites = Model(22, 0.4, 2e-3, 5), with_usage(GRID, usage)
    single = Departures(single_catch=True)
    met = SurveySimulator(MASK, model, sites, single).draw(1, generator(1)).detections
    captures = np.zeros(usage.shape)
    np.add.at(captures, (met.site, met.time.astype(int)), 1)
    assert np.all(captures <= usage)
    assert abs(simulate(MASK, model, sites, 150, 1, single).performance.bias.value) < 0.06


def test_a_total_of_days_is_spread_over_the_occasions():
    days = np.where(np.arange(36) % 2, 37, 45)
    model = Model(22, 0.02, 2e-3, 45)
    got = expected_counts(
        MASK, model, Sites(GRID, usage=Usage.of(days[:, None]).in_units_of_effort())
    )
    assert got.r == pytest.approx(expected_counts(MASK, model, Sites(GRID, factor=days / 45)).r)


@pytest.mark.parametrize("detector", Detector)
def test_a_layout_that_never_works_has_no_estimate(detector):
    model = Model(22, 0.3, 2e-3, 3, detector, patchiness=0.5, learnt_factor=2.0)
    sites = with_usage(GRID, np.zeros((36, 3)))
    got = assess(MASK, [model], sites)
    assert got.cv == got.total_error == np.inf
    assert not got.detections.any()
    assert simulate(MASK, model, sites, 3).failed.all()


@pytest.mark.parametrize("criterion", [Criterion.PRECISION, Criterion.MIN_N_R])
@pytest.mark.parametrize("detector", Detector)
def test_a_search_builds_on_the_fixed_detectors_that_work(detector, criterion):
    working, dead = brute.lattice(2, 2, 30, 60), brute.lattice(2, 2, 30, 255)
    fixed = with_usage(np.vstack([working, dead]), [[1, 1, 0.5, 0]] * 4 + [[0] * 4] * 4)
    sites = fixed.followed_by(Sites(np.array([[120.0, 75], [225, 270]])))
    needs, settings = Requirements(sites.xy, 1, 8), Settings(criterion, spacing_rule=False)
    chosen = optimize(MASK, [Model(22, 0.2, 2e-3, 4, detector)], sites, needs, settings).chosen
    assert chosen[-1] == 8
