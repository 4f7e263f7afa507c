"""The likelihood of animals that differ, against sums over their σ and their likings."""

from dataclasses import replace

import brute
import numpy as np
import pytest
from scipy import integrate, stats

from scr_design.core.choices import Detector, Function
from scr_design.core.likelihood import preference
from scr_design.core.likelihood.histories import records_by_occasion
from scr_design.core.likelihood.structure import Structure
from scr_design.core.likelihood.variation_terms import NO_VARIATION, VariationTerms
from scr_design.core.likelihood.varied import likelihood_of
from scr_design.core.model.analysis import Analysis
from scr_design.core.model.encounters import Encounters
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import Model
from scr_design.core.model.usage import Usage
from scr_design.core.model.variation import Variation
from scr_design.core.simulation.replicates import simulate

LANDSCAPE = brute.small_landscape(3, density=True, detection=True, side=7, spacing=28)
USAGE = np.array([[1, 1, 0.5, 1], [1, 0.5, 1, 2], [0, 1, 1, 1], [1, 1, 1, 0]])
SITES = Sites(brute.lattice(2, 2, 30, 65), np.array([[0.3, -1, 0.5, 0.9]]).T, usage=Usage.of(USAGE))
EFFECTS = {"density_coefficients": (0.5,), "detection_coefficients": (0.3,)}
# Animal, station and occasion.
EVENTS = np.array(
    [[0, 0, 0], [0, 1, 1], [0, 0, 2], [0, 1, 3], [1, 3, 0], [2, 3, 0], [2, 2, 2], [2, 2, 3]]
    + [[3, 1, occasion] for occasion in range(4)]
)
USUAL = Variation(0.3, 1.0)


def set_up(detector, function=Function.HHN, learnt=None, variation=USUAL, height=0.4, radius=2000):
    shape = brute.SHAPES.get(function.name)
    model = Model(25, height, 5e-4, 4, detector, function, shape, **EFFECTS)
    model = replace(model, learnt_factor=learnt, variation=variation)
    structure, theta = Structure.assumed(LANDSCAPE, model, SITES)
    records = records_by_occasion(Encounters(*EVENTS.T), structure.stations_exposure, bool(learnt))
    return model, likelihood_of(structure, radius), theta, records


def evaluated(likelihood, theta, records, with_scores=True):
    detected = likelihood.move_to(theta, with_scores)
    rows = likelihood.scores(records.histories, None, with_scores, records.known_sites)
    return rows.sum(axis=0) - detected


def summed(model, ratios, shares):
    """Each station's liking is summed over a fine grid, and each occasion is taken by itself."""
    shape, heights = model.variation.preference**-2, LANDSCAPE.heights(model, SITES)[:, None]
    likings = np.exp(np.arange(-22 / min(shape, 1), 6, 0.2 / max(shape, 1) ** 0.5))
    weights = stats.gamma.pdf(likings, shape, scale=1 / shape) * likings
    if model.detector == Detector.MULTI_CATCH:
        likings = weights = np.ones(1)
    seen = np.zeros((5, 4, 4, 1, 1), bool)  # The last animal is never detected.
    seen[tuple(EVENTS.T)] = True
    is_known, usage = np.cumsum(seen, axis=2) > seen, USAGE[:, :, None, None]
    factor, chances = model.learnt_factor or 1, 0
    learnt = 1 - (1 - heights) ** factor if model.function.is_probability else heights * factor
    for ratio, share in zip(ratios, shares):
        curve = model.sigma * ratio, model.shape and model.shape * ratio ** (model.function == 3)
        before, after = (
            brute.hazard(model.function, brute.cdist(SITES.xy, LANDSCAPE.xy), height, *curve)
            for height in (heights, learnt)
        )
        rate = np.where(is_known, after[:, None, :, None], before[:, None, :, None]) * likings
        used = rate * usage
        if model.detector == Detector.PROXIMITY:
            each = np.where(seen, -np.expm1(-used), np.exp(-used))
        else:  # The factor that is only the effort is a constant, and left out.
            each = np.where(seen, rate, 1) * np.exp(-used)
        if model.detector == Detector.MULTI_CATCH:
            whole = used.sum(axis=1, keepdims=True) + 1e-300
            each = each * np.where(seen, np.expm1(whole) / whole, 1)
        chances += share * (each.prod(axis=2) @ weights / weights.sum()).prod(axis=1)
    animals = LANDSCAPE.animals(model)
    return np.log(chances[:4] @ animals).sum() - animals @ (1 - chances[4])


def check(model, likelihood, theta, records):
    nodes = likelihood.structure.variation.nodes(theta[likelihood.structure.variation_at :])
    got = evaluated(likelihood, theta, records)
    assert got[0] == pytest.approx(summed(model, *np.exp(nodes.logs).T[::-1]), abs=2e-6)
    slopes = brute.gradient(lambda at: evaluated(likelihood, at, records, False)[0], theta)
    assert got[1:] == pytest.approx(slopes, rel=2e-5, abs=2e-5)


@pytest.mark.parametrize("detector", Detector)
@pytest.mark.parametrize("function", Function)
def test_the_likelihood_and_its_gradient(function, detector):
    check(*set_up(detector, function, learnt=2.5 if function % 2 == 0 else None))


@pytest.mark.parametrize("detector", [Detector.COUNT, Detector.PROXIMITY])
@pytest.mark.parametrize(("liking", "height"), [(0.25, 3), (1, 0.02), (1, 20), (2.5, 2)])
def test_weak_and_strong_preferences_and_hazards(detector, liking, height):
    check(*set_up(detector, variation=Variation(0.1, liking), height=height))


def test_the_nodes_stand_for_a_log_normal_sigma():
    model, likelihood, theta, records = set_up(Detector.COUNT)
    z, sd = np.linspace(-6, 6, 41), USUAL.log_sd
    exact = summed(model, np.exp(sd * z - sd**2), stats.norm.pdf(z) / stats.norm.pdf(z).sum())
    assert evaluated(likelihood, theta, records)[0] == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("detector", Detector)
def test_held_terms_match_estimated_ones_and_slight_ones_match_none(detector):
    _, likelihood, theta, records = set_up(detector, learnt=2.0)
    structure = likelihood.structure
    at = structure.variation_at

    def under(terms):
        other = structure.with_variation(terms)
        start = np.append(theta[:at], other.variation.start)
        return evaluated(likelihood_of(other, 2000), start, records)

    both = evaluated(likelihood, theta, records)
    assert under(VariationTerms.of(0.3, 1.0)) == pytest.approx(both[: 1 + at])
    assert under(VariationTerms.of(None, 1.0)) == pytest.approx(both[: 2 + at])
    assert under(VariationTerms.of(0.3, None)) == pytest.approx(np.delete(both, 1 + at))
    assert under(VariationTerms.of(1e-4, 1e-3)) == pytest.approx(under(NO_VARIATION), abs=1e-4)


def test_short_radii_and_small_batches_change_nothing(monkeypatch):
    _, likelihood, theta, records = set_up(Detector.PROXIMITY, learnt=2.0)
    whole = evaluated(likelihood, theta, records)
    monkeypatch.setattr(preference, "_ROOM", 0)
    structure = likelihood.structure
    events = np.array([[a, a % 4, o] for a in range(16) for o in range(4) if (a // 4 + o) % 3])
    events = events[USAGE[events[:, 1], events[:, 2]] > 0]
    many = records_by_occasion(Encounters(*events.T), structure.stations_exposure, True)
    short = likelihood_of(structure, structure.radius_for(theta))
    assert short.size < likelihood.size
    assert short.holds(theta)
    assert not short.holds(theta + 0.5 * (np.arange(len(theta)) == structure.sigma_at))
    assert evaluated(short, theta, records) == pytest.approx(whole, abs=1e-3)
    cut = evaluated(likelihood.copy(), theta, many)
    monkeypatch.undo()
    assert cut == pytest.approx(evaluated(likelihood, theta, many))


def test_the_sampling_area_and_the_centres():
    _, likelihood, theta, records = set_up(Detector.COUNT)

    def area(at):
        likelihood.move_to(at)
        return LANDSCAPE.habitat @ -np.expm1(-likelihood.total_hazard())

    expected = [*brute.gradient(area, theta), area(theta)]
    assert np.roll(likelihood.sampling_area(), -1) == pytest.approx(expected, rel=1e-6, abs=1e-4)
    values, chances = likelihood.centres(records)
    scores = likelihood.scores(records.histories)
    assert values == pytest.approx(scores[:, 0])
    # An animal's score for a density coefficient is the covariate's mean at its centre.
    cover = likelihood.structure.piece_design[:, 1]
    means = [chance @ cover[cells] for chance, cells in zip(chances, likelihood.cells_of(records))]
    assert means == pytest.approx(scores[:, 2])


@pytest.mark.parametrize("variation", [USUAL, Variation()])
def test_simulated_surveys_fitted_with_variation_are_nearly_unbiased(variation):
    cells = Landscape(brute.lattice(27, 27, 800, 100), 800.0)
    model = Model(1000, 0.15, 1e-6, 10, variation=variation)
    planned = cells, model, Sites(brute.lattice(7, 7, 1700, 5400)), 20
    varied, plain = (simulate(*planned, analysis=Analysis(variation=on)) for on in (True, False))
    assert varied.kept.all()
    assert abs(varied.performance.bias.value) < 0.1
    assert varied.performance.coverage.value >= 0.85
    assert varied.replicates.log_se.mean() > plain.replicates.log_se.mean()
    assert (plain.performance.bias.value < -0.15) == bool(variation)


def test_the_prior_peaks_at_the_usual_values_and_reaches_zero():
    terms = VariationTerms.of()
    assert terms.log_prior(terms.start)[1] == pytest.approx([0, 0], abs=1e-12)
    logs = np.log([0.1, 1.7])
    _, slopes, curvature = terms.log_prior(logs)
    assert slopes == pytest.approx(brute.gradient(lambda at: terms.log_prior(at)[0], logs))
    assert -np.diag(curvature) == pytest.approx(
        brute.gradient(lambda at: terms.log_prior(at)[1], logs)
    )

    def density(value):
        return np.exp(VariationTerms.of(0.0).log_prior(np.log([value]))[0]) / value

    assert density(1e-6) / density(0.75) == pytest.approx(0.32, abs=0.01)
    below = integrate.quad(density, 0, 0.25)[0] / integrate.quad(density, 0, 9)[0]
    assert below == pytest.approx(0.1, abs=0.01)
