import itertools
from dataclasses import replace

import brute
import numpy as np
import pytest
from scipy import optimize

from scr_design.core.assessment.information import expected_precision
from scr_design.core.choices import Detector, Function
from scr_design.core.likelihood.histories import Histories
from scr_design.core.likelihood.likelihood import Likelihood
from scr_design.core.likelihood.maximiser import maximise
from scr_design.core.likelihood.structure import Structure
from scr_design.core.model.covariates import Covariates
from scr_design.core.model.landscape import Landscape, Pieces, Sites
from scr_design.core.model.parameters import Model
from scr_design.core.runtime.progress import SILENT

LANDSCAPE = brute.small_landscape(3, density=True, detection=True)
SITES = Sites(brute.lattice(3, 2, 30, 65), np.array([[0.3, -1, 0.5, 0.9, -0.2, 0]]).T)
EFFECTS = {"density_coefficients": (0.5,), "detection_coefficients": (0.3,)}
# Animal, site and occasion.
EVENTS = np.array([[0, 0, 0], [0, 1, 1], [0, 1, 2], [1, 5, 0], [2, 3, 0], [2, 4, 2]])


def dense_rates(structure, theta):
    function, sigma, shape = structure.curve(theta)
    distance = brute.cdist(structure.xy, structure.landscape.xy)
    return brute.hazard(function, distance, structure.heights(theta)[:, None], sigma, shape)


@pytest.mark.parametrize("detector", Detector)
@pytest.mark.parametrize("function", Function)
def test_likelihood_and_gradient_match_the_textbook_form(function, detector):
    model = Model(25, 0.3, 5e-4, 3, detector, function, brute.SHAPES.get(function.name), **EFFECTS)
    structure, theta = Structure.assumed(LANDSCAPE, model, SITES)
    usage = np.ones((6, 3))
    usage[2, 0] = usage[0, 2] = 0
    animal, site, occasion = EVENTS.T
    is_multi = detector == Detector.MULTI_CATCH
    structure = replace(
        structure, exposure=usage.sum(axis=1, keepdims=True), patterns=usage.T if is_multi else None
    )
    matrices = np.zeros((3, 6, 3), int)
    matrices[animal, site, occasion] = 1

    def textbook(theta):
        animals, rates = structure.animals(theta), dense_rates(structure, theta)
        seen = sum(brute.log_intensity(detector, animals, rates, usage, m) for m in matrices)
        return seen - animals @ -np.expm1(-usage.sum(axis=1) @ rates)

    theta = theta + np.random.default_rng(0).normal(0, 0.1, len(theta))
    histories = Histories.of(animal, site, occasion * is_multi)
    got = Likelihood(structure, 300).evaluate(theta, histories)
    assert got[0] == pytest.approx(textbook(theta), rel=1e-9)
    assert got[1:] == pytest.approx(brute.gradient(textbook, theta), rel=1e-5, abs=1e-5)


def test_information_cv_matches_the_sum_over_every_possible_history():
    model = Model(25, 0.6, 2e-3, 2, Detector.PROXIMITY, **EFFECTS)
    sites = SITES.take([0, 1, 2, 4])
    structure, theta = Structure.assumed(LANDSCAPE, model, sites)
    histories = [np.reshape(h, (4, 2)) for h in itertools.product((0, 1), repeat=8) if any(h)]

    def log_intensities(theta):
        common = model.detector, structure.animals(theta), dense_rates(structure, theta)
        return np.array([brute.log_intensity(*common, np.ones((4, 2)), h) for h in histories])

    scores = brute.gradient(log_intensities, theta)
    covariance = np.linalg.inv(scores * np.exp(log_intensities(theta)) @ scores.T)
    slope = brute.gradient(lambda t: np.log(structure.animals(t).sum()), theta)
    got = expected_precision(LANDSCAPE, model, sites)
    assert got.cv == pytest.approx(np.sqrt(slope @ covariance @ slope), rel=0.02)
    assert got.cv_sigma == pytest.approx(np.sqrt(covariance[-1, -1]), rel=0.02)


def test_the_maximiser_finds_the_top_and_curvature_of_a_hard_function():
    def banana(x):
        return -np.append(optimize.rosen(x), optimize.rosen_der(x))

    top = maximise(banana, np.array([-1.2, 1, 0.5]), np.eye(3), SILENT)
    assert top.theta == pytest.approx(np.ones(3), abs=1e-3)
    assert top.information == pytest.approx(optimize.rosen_hess(np.ones(3)), rel=3e-3, abs=0.01)


def test_cells_of_several_pieces_match_the_same_pieces_as_cells():
    random, cells = np.random.default_rng(1), brute.lattice(9, 9, 20)
    cell = np.sort(np.append(np.arange(81), random.integers(81, size=90)))
    cover = Covariates(("cover",), random.normal(size=(len(cell), 1)))
    model = Model(25, 0.3, 5e-4, 3, density_coefficients=(0.8,))
    histories, results = Histories.of(*EVENTS.T[:2]), []
    for landscape in (
        Landscape(cells, 20, None, cover, cut=Pieces(cell, np.ones(len(cell)))),
        Landscape(cells[cell], 20, None, cover),
    ):
        structure, theta = Structure.assumed(landscape, model, Sites(SITES.xy))
        results.append(Likelihood(structure, 300).evaluate(theta + 0.2, histories))
    assert results[0] == pytest.approx(results[1], rel=1e-9)
