"""The likelihood with every term on, against one that walks through each animal's occasions."""

import brute
import numpy as np
import pytest

from scr_design.core.choices import Detector, Function, SessionDensity
from scr_design.core.fitting.pilot import PilotModel
from scr_design.core.fitting.terms import Terms
from scr_design.core.likelihood.likelihood import Likelihood
from scr_design.core.likelihood.mixture import Mixture
from scr_design.core.model.covariates import Covariates
from scr_design.core.model.parameters import Model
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


def pilot_of(detector, function, is_timed):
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
        terms=Terms(True, True, SessionDensity.TREND),
    )
    likelihoods = [Likelihood(structure, 400) for structure in pilot.structures]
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
    total = 0.0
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

            def rates(known, male=male):
                peak = np.exp(
                    c["alpha0"]
                    + c["alpha_trail"] * trail
                    + male * c["male_log_lambda0"]
                    + known * c["learnt"]
                )
                height = -np.expm1(-peak) if guess.function.is_probability else peak
                sigma, shape = np.exp([c["sigma"] + male * c["male_log_sigma"], c.get("shape", 0)])
                return brute.hazard(
                    guess.function, brute.cdist(XY, LANDSCAPE.xy), height[:, None], sigma, shape
                )

            def chance(events, rates=rates):
                known, result = np.zeros(6), 1.0
                for step in range(32 if is_timed else 4):
                    here = [k for k, t in events if int(t * (8 if is_timed else 1)) == step]
                    if is_timed:
                        by_day = np.exp(c["xi"] * (2 <= step % 8 < 6))
                        result = result * (by_day * rates(known)[here]).prod(axis=0)
                        known[here] = 1
                        result = result * np.exp(-by_day * rates(known).sum(axis=0) / 8)
                        continue
                    used = rates(known) * USAGE[:, step, None]
                    whole = used.sum(axis=0)
                    # The factor that is only the effort is a constant, and left out.
                    factors = [rates(known), np.expm1(used), rates(known) * np.expm1(whole) / whole]
                    result = result * np.exp(-whole) * factors[guess.detector][here].prod(axis=0)
                    known[here] = 1
                return result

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
