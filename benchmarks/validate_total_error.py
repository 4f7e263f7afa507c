"""The total error and the designs that minimise it, against reference layouts and simulation."""

import itertools
import math
import tempfile
from collections.abc import Iterator
from typing import Any

import gis
import numpy as np
from harness import table
from reference import (
    DATA,
    DIALOG,
    PATCHY_CASES,
    PATCHY_FIGURES,
    SMALL_SURVEYS,
    patchy_inputs,
    patchy_layout,
    rectangle_inputs,
)


def spatial_term() -> None:
    """Prints our error from unsampled ground beside the reference value, for each layout."""
    rows = []
    for case, layouts in PATCHY_FIGURES.items():
        for name, (_, wanted, _) in layouts.items():
            result = gis.run(
                "evaluate", DETECTORS=patchy_layout(case, name), **patchy_inputs(case)[0]
            )
            got = 100 * math.sqrt(result["TOTAL_ERROR"] ** 2 - result["CV"] ** 2)
            rows.append((case, name, wanted, got, got / wanted))
    table(
        "The root of the spatial term, in %", ("Case", "Layout", "Reference", "Ours", "Ratio"), rows
    )


def _studies() -> Iterator[tuple[str, dict[str, Any], int, float]]:
    for case in PATCHY_CASES:
        yield case, *patchy_inputs(case), PATCHY_FIGURES[case]["trial"][2]
    for sigma, is_rugged in itertools.product((1000, 3000), (False, True)):
        study = {"REGION": str(DATA / "tost/region.gpkg"), "SIGMA": sigma, "LAMBDA0": 1}
        study |= {"DENSITY": 2 * (3000 / sigma) ** 2, "PATCHINESS": 0.5, "PATCH_SIZE": 10 * sigma}
        if is_rugged:
            study |= {"DENSITY_RASTERS": [str(DATA / "tost/ruggedness.tif")]}
            study |= {"DENSITY_COEFFICIENTS": "1", "MISSING_DATA": 1}
        yield f"Tost, σ = {sigma // 1000} km{', rugged' * is_rugged}", study, 60, math.nan


def designs() -> None:
    """Prints each design's total error beside the best pattern's and the simulated RMSE."""

    def rows() -> Iterator[tuple[object, ...]]:
        for name, study, count, trial in _studies():
            design = gis.run("optimize", COUNT=count, **study)
            ratios = []
            for factor in (0.5, 2.5):
                truth = study | {"PATCH_SIZE": factor * study["PATCH_SIZE"]}
                evaluated = gis.run("evaluate", DETECTORS=design["OUTPUT"], **truth)
                best = gis.run("layout", COUNT=count, PATTERN=8, **truth)
                ratios.append(evaluated["TOTAL_ERROR"] / best["TOTAL_ERROR"])
            found = gis.run("simulate", DETECTORS=design["OUTPUT"], REPLICATES=4000)
            errors = (100 * design[key] for key in ("TOTAL_ERROR", "ERROR_PATTERN"))
            simulated = (100 * found[key] for key in ("RMSE", "CI_COVERAGE", "TOTAL_COVERAGE"))
            yield name, trial, *errors, *ratios, *simulated

    header = (
        *("Case", "Trial", "Design", "Best pattern"),
        *("÷ best pattern, patches half the size", "2.5 times the size"),
        *("Simulated RMSE", "Usual coverage", "Total coverage"),
    )
    table("Total error of designs, in %; 4,000 replicates", header, rows())


def rough_landscapes() -> None:
    """Prints the simulated RMSE against the total error, for designs on rough covariates."""

    def rows(folder: str) -> Iterator[tuple[object, ...]]:
        for seed in range(100, 130):
            random = np.random.default_rng(seed)
            values = gis.rough(seed, side=70)
            values = np.exp(0.6 * values) if seed % 2 else values
            options = {"LAMBDA0": (0.7, 1.5), "DENSITY": (30, 60), "PATCHINESS": (0.5, 0.8)}
            design = gis.run(
                "optimize",
                REGION=gis.boxes((0, 0, *random.integers(20, 45, 2))),
                COUNT=int(random.integers(40, 80)),
                SIGMA=1000,
                DENSITY_RASTERS=[gis.rough_raster(f"{folder}/{seed}.tif", values)],
                DENSITY_COEFFICIENTS=str(random.choice([0.5, 1])),
                **{name: float(random.choice(levels)) for name, levels in options.items()},
            )
            error = design["TOTAL_ERROR"]
            found = gis.run("simulate", DETECTORS=design["OUTPUT"], REPLICATES=1500)
            is_warned = "real error may be" in design["WARNINGS"]
            yield seed, 100 * error, found["RMSE"] / error, 100 * found["TOTAL_COVERAGE"], is_warned

    header = "Seed", "Total error", "Simulated RMSE ÷ total error", "Total coverage", "Warned"
    with tempfile.TemporaryDirectory() as folder:
        table("Designs on rough covariates, in %; 1,500 replicates", header, rows(folder))


def small_surveys() -> None:
    """Prints the simulated RMSE of our designs for small surveys, beside the best reference's."""

    def rows() -> Iterator[tuple[object, ...]]:
        for width, height, count, lambda0, density, best in SMALL_SURVEYS:
            study = rectangle_inputs(width, height, lambda0, density)
            design = gis.run("optimize", COUNT=count, **study, **DIALOG)
            rmse = 100 * gis.run("simulate", DETECTORS=design["OUTPUT"], REPLICATES=20_000)["RMSE"]
            yield f"{width} × {height} km, {count} detectors", best, rmse, rmse / best

    header = "Survey", "Best reference", "Ours", "Ratio"
    table("Small surveys with uncertain guesses: RMSE in %, 20,000 replicates", header, rows())
