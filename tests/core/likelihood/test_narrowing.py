"""Scores on each animal's likely cells, against those on all the cells within its reach."""

from dataclasses import replace

import numpy as np
import pytest

from scr_design.core.assessment.information import expected_precision
from scr_design.core.choices import Detector, Function
from scr_design.core.likelihood import misspecified, narrowing
from scr_design.core.likelihood.histories import Histories
from scr_design.core.likelihood.likelihood import Likelihood
from scr_design.core.likelihood.structure import Structure
from scr_design.core.model.covariates import Covariates
from scr_design.core.model.landscape import Landscape
from scr_design.core.model.parameters import Model
from scr_design.core.model.variation import Variation

RANDOM = np.random.default_rng(3)
CELLS = 700.0 * np.argwhere(np.ones((36, 30)))
ROUGH = Covariates(("rough",), RANDOM.normal(size=(len(CELLS), 1)))
LANDSCAPE = Landscape(CELLS, 700.0, None, ROUGH, ROUGH)
SITES = LANDSCAPE.sites_at(1300.0 * np.argwhere(np.ones((6, 4))) + [9000, 8000])
MODEL = Model(
    1000.0, 0.2, 5e-7, occasions=5, density_coefficients=(0.4,), detection_coefficients=(0.2,)
)


@pytest.mark.parametrize("detector", [Detector.COUNT, Detector.PROXIMITY])
@pytest.mark.parametrize(
    "curve", [{}, {"function": Function.HN}, {"function": Function.HVP, "shape": 2.5}]
)
def test_the_scores_are_those_of_the_whole_likelihood(detector, curve):
    model = replace(MODEL, detector=detector, **curve)
    structure, theta = Structure.assumed(LANDSCAPE, model, SITES)
    likelihood = Likelihood(structure, 4500.0)  # Some sites do not reach an animal's cells.
    animal = np.repeat(np.arange(60), np.arange(60) % 4 + 1)
    site = np.random.default_rng(1).integers(len(SITES), size=len(animal))
    histories = Histories.of(animal, site)
    likelihood.move_to(theta)
    likely = narrowing.likely_cells(likelihood, histories)
    assert likely.count.mean() < 0.9 * np.diff(likelihood.tables.start).mean()
    likelihood.move_to(theta + 0.03)
    found = narrowing.scores_on(likely, likelihood, histories)
    assert found == pytest.approx(likelihood.scores(histories), abs=2e-3)


@pytest.mark.parametrize(
    ("lambda0", "variation"),
    [(0.2, Variation(0.3, 1)), (0.2, Variation(0.8, 0)), (4, Variation(0.5, 3))],
    ids=["usual", "far from the start", "sharp"],
)
def test_the_precision_is_that_of_a_fit_on_all_cells(lambda0, variation, monkeypatch):
    def figures():
        model = replace(MODEL, lambda0=lambda0, variation=variation)
        found = expected_precision(LANDSCAPE, model, SITES, histories=1000)
        return found.cv, 1 + found.bias

    narrowed = figures()
    monkeypatch.setattr(narrowing, "_MOST_PAIRS", 1000)
    without_room = figures()
    monkeypatch.setattr(misspecified, "likely_cells", lambda *_: None)
    assert without_room == figures()
    assert narrowed == pytest.approx(without_room, rel=0.005)
