"""That the mask is only numerical, and that every figure is about the region."""

import tempfile
from pathlib import Path

import gis
import numpy as np
from algorithms.test_agreement import check_agreement
from harness import table

_STUDIES = 100


def agreement() -> None:
    """Prints how far the CV of random studies moves with finer cells and a wider buffer.

    Each study must also pass the assertions that the algorithms agree.
    """
    moves = []
    for seed in range(_STUDIES):
        with tempfile.TemporaryDirectory() as folder:
            moves.append([*check_agreement(seed, Path(folder)), np.nan, np.nan, np.nan][:3])
    sizes = 100 * np.abs(moves).T
    rows = (
        (
            name,
            int(np.isfinite(changes).sum()),
            np.nanmedian(changes),
            np.nanmax(changes),
            int(np.nanargmax(changes)),
        )
        for name, changes in zip(("Cells halved", "Cells of 0.45σ", "Buffer of 9σ"), sizes)
    )
    header = "Change", "Studies", "Median", "Largest", "Its seed"
    table(f"{_STUDIES} random studies: how far CV moves, in % of itself", header, rows)


def gradient() -> None:
    """Prints predicted, fitted and simulated CVs where density rises across the region."""
    with tempfile.TemporaryDirectory() as folder:
        study = {"REGION": gis.boxes((0, 0, 12, 12)), "SIGMA": 1000, "LAMBDA0": 2, "DENSITY": 100}
        study["DENSITY_RASTERS"] = [gis.surface(Path(folder) / "east.tif", lambda x, y: x)]
        study["DENSITY_COEFFICIENTS"] = "1"
        rows = []
        grid = gis.points(gis.square_grid(5, 2000, gis.ORIGIN + 2000))
        for name, layer in (
            ("optimize", gis.run("optimize", COUNT=25, **study)["OUTPUT"]),
            ("Grid", grid),
        ):
            result = gis.run("simulate", DETECTORS=layer, REPLICATES=2000, **study)
            lower, upper = (gis.column(result["OUTPUT"], end) for end in ("lower", "upper"))
            fitted = np.nanmedian(np.log(upper / lower)) / 3.92
            rows.append((name, 100 * result["CV"], 100 * fitted, 100 * result["CV_SIMULATED"]))
    header = "Layout", "CV", "Median SE ÷ density", "Simulated CV"
    table("Density rising eastwards, 25 detectors, 2,000 surveys, in %", header, rows)
