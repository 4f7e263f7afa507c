"""Writes what a simulation found."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...core.choices import DensityUnit
from ...core.simulation.check import Check
from ...core.simulation.study import Simulation
from ...ui.reports.simulate import simulation_verdict
from ..job import Job
from ..reading.record import describe_inputs
from .appearance import Appearance
from .table import Table


def simulated_figures(simulation: Simulation) -> dict[str, float]:
    figures: dict[str, float] = {}
    for name, figure in zip(
        ("CV_SIMULATED", "BIAS", "RMSE", "CI_COVERAGE"), simulation.performance
    ):
        figures[name], figures[f"{name}_SE"] = figure
    replicates = simulation.replicates
    return {
        **figures,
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
        "density": replicates.abundance * to_density,
        "lower": lower * to_density,
        "upper": upper * to_density,
        "truth": np.full(count, simulation.abundance * to_density),
        "sigma": replicates.sigma,
        "lambda0": replicates.lambda0,
        "xi": replicates.xi,
    }


def write_replicates(job: Job, check: Check, unit: DensityUnit) -> dict[str, float]:
    to_density = unit.square_metres / check.assessment.landscape.area
    parts = [_columns(simulation, to_density) for simulation in check.simulations]
    table = Table({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    job.outputs.layer("OUTPUT", table, Appearance(None, describe_inputs(job)))
    job.info(" ".join(simulation_verdict(check)))
    return simulated_figures(check.worst)
