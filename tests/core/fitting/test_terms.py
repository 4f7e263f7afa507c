"""The likelihood with every term on, against one that walks through each animal's occasions."""

import brute
import numpy as np
import pytest
from scipy import stats

from scr_design.core.choices import Detector, Function, SessionDensity
from scr_design.core.fitting.pilot import PilotModel
from scr_design.core.fitting.terms import Terms
from scr_design.core.likelihood.mixture import Mixture
from scr_design.core.likelihood.variation_terms import NO_VARIATION, VariationTerms
from scr_design.core.likelihood.varied import likelihood_of
from scr_design.core.model.covariates import Covariates
from scr_design.core.model.parameters import Model
from scr_design.core.model.variation import Variation
from scr_design.core.survey.records import Operation, Survey
from scr_design.core.survey.schedules import daylight

LANDSCAPE, XY = (
    brute.small_landscape(3, density=True, side=9, spacing=22),
    brute.lattice(3, 2, 30, 65),
)
TRAIL = np.array([0.3, -1, 0.5, 0.9, -0.2, 0])
USAGE = np.array(
    [[1, 1, 0.5, 1], [1, 0.5, 1, 1], [0, 1, 1, 1], [1, 1, 1, 0], [1, 1, 1, 1], [1, 0, 1, 1]]
)
# Animal, station and occasion, in each of two sessions.
EVENTS = [
    np.array(
        [[0, 0, 0], [0, 1, 1], [0, 0, 2], [0, 1, 3], [1, 5, 0], [2, 3, 0], [2, 4, 2], [2, 4, 3]]
    ),
    np.array([[0, 2, 1], [0, 2, 3], [1, 1, 1], [1, 0, 2]]),
]
SEXES = [np.array([0, 1, -1]), np.array([-1, 1])]


def pilot_of(detector, function, is_timed, variation=NO_VARIATION):
    surveys, days = {}, np.arange(4.0)
    for name, events, sex in zip(("2001", "2003"), EVENTS, SEXES):
        animal, station, time = events.T
        operation = Operation([np.array([[0, 4.0]])] * 6) if is_timed else Operation(usage=USAGE)
        time = time + is_timed * (0.125 + 0.25 * (np.arange(len(time)) % 4))
        surveys[name] = Survey(
            [""] * 6,
            XY,
            operation,
            [""] * len(sex),
            animal,
            station,
            time,
            time * is_timed > 0,
            sex,
        )
    guess = Model(25, 0.1, 1, 1, detector, function, brute.SHAPES.get(function.name))
    covariates = np.empty((12, 0)), Covariates(("trail",), np.tile(TRAIL, 2)[:, None])
    schedule = daylight(days, 0 * days + 0.25, 0 * days + 0.75) if is_timed else None
    pilot = PilotModel(
        LANDSCAPE,
        surveys,
        guess,
        *covariates,
        schedule,
        terms=Terms(True, True, SessionDensity.TREND, variation),
    )
    likelihoods = [likelihood_of(structure, 2000) for structure in pilot.structures]
    pilot.mixture = Mixture(
        likelihoods, [session.records for session in pilot.sessions], pilot.contrasts
    )
    return pilot


def walked(pilot, theta):
    """Timed data are walked in eighths of a day, at whose starts the detections fall."""
    c, guess, is_timed = dict(zip(pilot.names, theta)), pilot.guess, pilot.survey.is_timed
    cover, trail = (
        LANDSCAPE.on_density.scaled(LANDSCAPE.on_density.values)[:, 0],
        (TRAIL - TRAIL.mean()) / np.tile(TRAIL, 2).std(ddof=1),
    )
    total, likings, weights = 0.0, np.ones(1), np.ones(1)
    sigmas = Variation(np.exp(c.get("sigma_variation", -np.inf))).sigma_nodes(3)
    if "site_preference" in c:
        likings, spread = np.exp(np.arange(-14, 3.5, 0.25)), np.exp(2 * c["site_preference"])
        weights = stats.gamma.pdf(likings, 1 / spread, scale=spread) * likings
    for survey, years in zip(pilot.surveys.values(), (0, 2)):
        terms = np.zeros((2, len(survey.animals)))
        for male in (0, 1):
            animals = (
                22**2
                / 1e6
                * np.exp(
                    c["beta0"]
                    + c["beta_cover"] * cover
                    + male * c["male_log_odds"]
                    + years * c["trend"]
                )
            )

            def rates(known, ratio, male=male):
                peak = np.exp(
                    c["alpha0"]
                    + c["alpha_trail"] * trail
                    + male * c["male_log_lambda0"]
                    + known * c["learnt"]
                )
                height = -np.expm1(-peak) if guess.function.is_probability else peak
                sigma, shape = np.exp([c["sigma"] + male * c["male_log_sigma"], c.get("shape", 0)])
                return (
                    brute.hazard(
                        guess.function,
                        brute.cdist(XY, LANDSCAPE.xy),
                        height[:, None],
                        sigma * ratio,
                        shape,
                    )[:, :, None]
                    * likings
                )

            def chance_at(events, ratio, rates=rates):
                """The result is kept by station, cell and liking until the end."""
                known, result = np.zeros(6), 1.0
                for step in range(32 if is_timed else 4):
                    here = [k for k, t in events if int(t * (8 if is_timed else 1)) == step]
                    is_here, rate = np.isin(range(6), here)[:, None, None], rates(known, ratio)
                    known[here] = 1
                    if is_timed:
                        by_day = np.exp(c["xi"] * (2 <= step % 8 < 6))
                        result = result * np.where(is_here, by_day * rate, 1)
                        result = result * np.exp(-by_day * rates(known, ratio) / 8)
                        continue
                    used = rate * USAGE[:, step, None, None]
                    whole = used.sum(axis=0) + 1e-300
                    # The factor that is only the effort is a constant, and left out.
                    factors = [rate, np.expm1(used), rate * np.expm1(whole) / whole]
                    result = result * np.exp(-used) * np.where(is_here, factors[guess.detector], 1)
                return (result @ weights / weights.sum()).prod(axis=0)

            def chance(events, chance_at=chance_at):
                return sum(share * chance_at(events, ratio) for ratio, share in zip(*sigmas))

            total -= animals @ (1 - chance([]))
            for at, sex in enumerate(survey.sex):
                rows = survey.animal == at
                terms[male, at] = (
                    (sex in (-1, male))
                    * animals
                    @ chance(list(zip(survey.station[rows], survey.time[rows])))
                )
        total += np.log(terms.sum(axis=0)).sum()
    return total


@pytest.mark.parametrize("function", [Function.HHN, Function.EX, Function.HHR])
@pytest.mark.parametrize(
    ("detector", "is_timed"),
    [*((detector, False) for detector in Detector), (Detector.COUNT, True)],
)
def test_the_likelihood_and_its_gradient(detector, is_timed, function):
    pilot = pilot_of(detector, function, is_timed)
    usual = {"beta0": 5, "alpha0": -1.5, "learnt": 1, "sigma": np.log(30), "shape": 1.2}
    theta = [usual.get(name, 0) for name in pilot.names] + np.random.default_rng(0).normal(
        0, 0.2, len(pilot.names)
    )
    got = pilot.log_likelihood(theta)
    assert got[0] == pytest.approx(walked(pilot, theta), rel=1e-8)
    assert got[1:] == pytest.approx(
        brute.gradient(lambda at: pilot.log_likelihood(at, False)[0], theta), rel=1e-5, abs=1e-5
    )


@pytest.mark.parametrize(
    ("detector", "is_timed"),
    [*((detector, False) for detector in Detector), (Detector.COUNT, True)],
)
def test_the_same_for_animals_that_differ(detector, is_timed):
    pilot = pilot_of(
        detector, Function.HHN, is_timed, VariationTerms(estimated=(True, True), order=3)
    )
    usual = {"beta0": 5, "alpha0": -1.5, "learnt": 1, "sigma": np.log(30), "xi": -0.7}
    usual |= {"sigma_variation": -1.2, "site_preference": -0.4}
    theta = np.random.default_rng(0).normal([usual.get(name, 0) for name in pilot.names], 0.1)
    assert pilot.mixture.evaluate(theta)[0] == pytest.approx(walked(pilot, theta), abs=1e-5)
    assert pilot.log_likelihood(theta)[1:] == pytest.approx(
        brute.gradient(lambda at: pilot.log_likelihood(at, False)[0], theta), rel=1e-5, abs=1e-5
    )
