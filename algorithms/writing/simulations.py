"""Writes what a simulation found."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.arrays import Array
from ...core.assessment.check import Check
from ...core.choices import DensityUnit
from ...core.runtime.random import generator
from ...core.simulation import datafiles
from ...core.simulation.replicates import Simulation
from ...core.simulation.truth import SurveySimulator
from ..job import Job
from ..reading.frame import Frame
from .appearance import Appearance
from .layouts import by_sex, located_table
from .table import Table


def simulated_figures(simulation: Simulation) -> dict[str, float]:
    figures: dict[str, float] = {}
    for name, figure in zip(
        ("CV_SIMULATED", "BIAS", "RMSE", "CI_COVERAGE"), simulation.performance
    ):
        figures[name], figures[f"{name}_SE"] = figure
    figures["TOTAL_COVERAGE"], figures["TOTAL_COVERAGE_SE"] = simulation.total_coverage
    replicates = simulation.replicates
    return {
        **figures,
        **by_sex("CV_SIMULATED", simulation.model, simulation.class_cvs),
        "FAILED": int(simulation.failed.sum()),
        "WILD": int(simulation.wild.sum()),
        "MEAN_N": float(replicates.n.mean()),
        "MEAN_R": float(replicates.r.mean()),
        "MEAN_M": float(replicates.m.mean()),
    }


def _columns(simulation: Simulation, to_density: float) -> dict[str, Array]:
    replicates, (lower, upper) = simulation.replicates, simulation.interval
    count = len(replicates.n)
    return {
        "replicate": np.arange(1, count + 1),
        "group": np.full(count, simulation.model.name),
        "status": np.select([simulation.failed, simulation.wild], ["failed", "wild"], "ok"),
        "n": replicates.n,
        "r": replicates.r,
        "m": replicates.m,
        "abundance": replicates.abundance,
        "density": replicates.density * to_density,
        "lower": lower * to_density,
        "upper": upper * to_density,
        "truth": replicates.truth * to_density,
        "sigma": replicates.sigma,
        "lambda0": replicates.lambda0,
        "xi": replicates.xi,
    }


def write_replicates(job: Job, check: Check, unit: DensityUnit) -> dict[str, float]:
    to_density = unit.square_metres
    parts = [_columns(simulation, to_density) for simulation in check.simulations]
    table = Table({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    job.outputs.layer("OUTPUT", table, Appearance(None, job.inputs))
    return simulated_figures(check.worst)


def write_one_survey(job: Job, frame: Frame, names: list[str], check: Check) -> None:
    """Of the hardest alternative. Coordinates are in the detectors' own CRS."""
    assessment, model = check.assessment, check.truth.analysed(check.worst.model)
    if job.outputs.wanted("DETECTIONS_FILE"):
        simulator = partial(
            SurveySimulator, assessment.landscape, model, assessment.detectors, check.truth
        )
        rng = generator(job.integer("SEED"))
        survey = job.compute(lambda progress: simulator(progress).draw(1, rng))
        job.outputs.text("DETECTIONS_FILE", datafiles.detections_file(survey, model, names))
    if job.outputs.wanted("STATIONS_FILE"):
        place = located_table(frame, assessment.detectors.xy).columns
        columns = {"station": names} | {key: place[key].tolist() for key in place if key != "id"}
        covariates = assessment.landscape.on_detection.unique_names
        columns |= dict(zip(covariates, assessment.detectors.raw_covariates.T.tolist()))
        job.outputs.text("STATIONS_FILE", datafiles.stations_file(columns, model))
    if job.outputs.wanted("SUN_TIMES"):
        job.outputs.text("SUN_TIMES", datafiles.sun_file(model, check.truth.day_share))
