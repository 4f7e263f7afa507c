"""Fits, against Dorazio and Karanth (2017) and secr."""

from __future__ import annotations

from collections.abc import Iterator

import gis
import numpy as np
from brute import cdist, lattice
from harness import table
from reference import SECR_FITS, STOATS, TIGER_TABLE, secr_differences, stoat_inputs, tiger_inputs
from scipy import stats

from scr_design.core.choices import Detector, Function
from scr_design.core.fitting.estimation import fit_at
from scr_design.core.fitting.maximum import maximum_of
from scr_design.core.fitting.observations import first_guess
from scr_design.core.fitting.pilot import PilotModel
from scr_design.core.model.covariates import Covariates
from scr_design.core.model.landscape import Landscape
from scr_design.core.runtime.threads import map_threads
from scr_design.core.survey.records import Operation, Survey
from scr_design.core.survey.schedules import daylight

# The paper's simulation, with its unit of distance as 1 km.
_TRUTH = {"beta0": 1.4, "beta_v": 0.8, "alpha0": -0.7, "alpha_w": 1.0, "xi": -1.0, "sigma": 0.4}
_PAPER = {
    "full": (1.37, 0.81, -0.70, 0.98, -1.00, 0.40),
    "restricted": (1.37, 0.81, -1.08, 0.98, None, 0.40),
}
_MIXTURE = (
    (0.25, (0.75, -0.2), ((0.25, 0.25), (0.25, 1))),
    (0.45, (-0.7, 0.6), ((1, -0.2), (-0.2, 0.25))),
    (0.15, (-1.5, -1), ((0.15, 0.1), (0.1, 0.25))),
    (0.15, (1.75, 1.75), ((0.15, -0.1), (-0.1, 0.25))),
)


def tigers() -> None:
    """Prints our Bayesian estimates for the tigers beside the paper's."""
    rows = []
    for model, published in TIGER_TABLE.items():
        found = gis.estimates(gis.run("fit", METHOD=1, **tiger_inputs(model))["OUTPUT"])
        for name, values in {**published, "density": (11.3, 9.1, 13.9)}.items():
            ours = [
                found[name][key] / (1000 if name == "sigma" else 1)
                for key in ("estimate", "lower", "upper")
            ]
            rows.append(
                (model, name, *("{:.2f} ({:.2f}, {:.2f})".format(*v) for v in (ours, values)))
            )
    table("Tigers: posterior mean and 95% interval", ("Model", "Parameter", "Ours", "Paper"), rows)


def stoats() -> None:
    """Prints our estimates for the stoats beside secr's, for each detection function."""
    rows = []
    for function, published in STOATS.items():
        result = gis.run("fit", **stoat_inputs(function))
        rows.append(
            (function, "ours", *(result[n] for n in ("DENSITY", "DENSITY_SE", "LAMBDA0", "SIGMA")))
        )
        rows.append((function, "secr", *published))
    table("Stoats", ("Function", "By", "Density per ha", "SE", "λ0 or g0", "σ"), rows)


def simulation_study() -> None:
    """Repeats the simulation in the paper's Table 2, and prints our means and coverage.

    Animals live in continuous space here, and are drawn without the plugin's own simulator.
    """
    cells, traps = lattice(50, 50, 0.1, -2.45), lattice(10, 10, 2 / 9, -1)
    v = sum(
        weight * stats.multivariate_normal(mean, spread).pdf(cells)
        for weight, mean, spread in _MIXTURE
    )
    v = (v - v.mean()) / v.std()
    w = -0.1 * traps.sum(axis=1) + 0.01 * traps.prod(axis=1)
    w -= w.mean()
    landscape = Landscape(1000 * cells, 100.0, None, Covariates(("v",), v[:, None]))
    days = np.arange(30.0)
    schedules = {"full": daylight(days, days * 0 + 0.25, days * 0 + 0.75), "restricted": None}

    def replicate(seed: int) -> list[dict]:
        random = np.random.default_rng(seed)
        centres = np.repeat(cells, random.poisson(0.01 * np.exp(1.4 + 0.8 * v)), axis=0)
        centres = centres + random.uniform(-0.05, 0.05, centres.shape)
        by_night = 15 * np.exp(-0.7 + w - cdist(centres, traps, "sqeuclidean") / (2 * 0.4**2))
        counts = random.poisson([by_night, by_night * np.exp(-1)])
        by_day, animal, station = np.repeat(np.argwhere(counts), counts[counts > 0], axis=0).T
        seen, animal = np.unique(animal, return_inverse=True)
        time = random.integers(30, size=len(animal)) + np.where(by_day, 0.5, 0.1)
        working = Operation([np.array([[0, 30.0]])] * 100)
        survey = Survey(
            [""] * 100, 1000 * traps, working, [""] * len(seen), animal, station, time, time > 0
        )
        fits = []
        for schedule in schedules.values():
            data = {"": survey}, first_guess(survey, Function.HHN)
            covariates = np.empty((100, 0)), Covariates(("w",), w[:, None])
            terms = PilotModel(landscape, *data, *covariates, schedule, standardise=False)
            fits.append(fit_at(*maximum_of(terms)).estimates)
        return fits

    rows = []
    for model, fits in zip(schedules, zip(*map_threads(replicate, range(300)))):
        for (name, truth), paper in zip(_TRUTH.items(), _PAPER[model]):
            if paper is not None:
                value, _, lower, upper = np.array([fit[name][:4] for fit in fits]).T / (
                    1000 if name == "sigma" else 1
                )
                coverage = 100 * np.mean((lower <= truth) & (truth <= upper))
                rows.append((model, name, truth, paper, f"{value.mean():.3f}", f"{coverage:.1f}"))
    header = "Model", "Parameter", "Truth", "Paper's mean", "Our mean", "Coverage, %"
    table("Table 2: 300 data sets, by maximum likelihood", header, rows)


def secr_terms() -> None:
    """Prints how far our fits with sexes, sessions and learning are from secr's."""

    def rows() -> Iterator[tuple[object, ...]]:
        for case in SECR_FITS:
            gaps, ratio = secr_differences(*case)
            yield case[0], ", ".join(case[1]), max(map(abs, gaps.values())), ratio

    header = "Data", "Terms", "Largest difference in a coefficient", "SE of log density ÷ secr's"
    table("Sexes, sessions and learning against secr", header, rows())


def sex_and_learning() -> None:
    """Prints how simulated surveys with sexes and learning perform, for each detector type."""
    study = {"DETECTORS": gis.points(gis.square_grid(10, 1500, gis.ORIGIN + 750)), "OCCASIONS": 6}
    study |= {
        "REGION": gis.boxes((0, 0, 15, 15)),
        "DENSITY": 120,
        "LEARNT_FACTOR": 4,
        "SPACING": 600,
    }
    study["ANIMAL_CLASSES"] = ["Female", 0.6, 0.15, 700, "Male", 0.4, 0.08, 1300]
    names = "EN", "BIAS", "CI_COVERAGE", "CV", "CV_SIMULATED", "CV_MALE", "CV_SIMULATED_MALE"

    def rows() -> Iterator[tuple[object, ...]]:
        for detector in Detector:
            result = gis.run("simulate", DETECTOR=int(detector), REPLICATES=1000, **study)
            yield detector.name, *(result[name] for name in names)

    table("1,000 surveys with sex and learning", ("Detector", *names), rows())
