"""That each detector's worth, and its leeway, are what full evaluations give."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import losses
import numpy as np
from harness import table, timed
from losses import VARIED, clusters, quiet, rough, study
from scipy.stats import spearmanr

from scr_design.core import scripting as scr

_HISTORIES = 40_000
_STEP = 2  # Only every second detector is left out, to save time.


def _layouts(folder: Path) -> Iterator[tuple[str, Any]]:
    on_density = {"density_covariates": rough(folder, 1, 0.6)}
    on_both = on_density | {"detection_covariates": rough(folder, 2, 0.5)}
    sexes = {"classes": (scr.AnimalClass("f", 0.6, 0.75), scr.AnimalClass("m", 0.4, 1.5, 0.7))}
    groups = scr.Alternative("wide", sigma=1500, density=1e-7), scr.Alternative("shy", None, 0.02)
    binary = {"lambda0": 0.6, "occasions": 4}
    for name, changes in {
        "Animals alike": {},
        "Patchy": {"patchiness": 0.5},
        "Dialog's defaults": VARIED,
        "Rough density and λ0": VARIED | on_both,
        "Covariates not fitted": VARIED | on_both | {"fit_covariates": False},
        "Two sexes": VARIED | sexes,
        "Sexes not fitted": VARIED | sexes | {"fit_classes": False},
        "Two groups": VARIED | {"alternatives": groups},
        "Proximity": VARIED | binary | {"detector": "proximity"},
        "Multi-catch": VARIED | binary | {"detector": "multi_catch"},
        "Multi-catch, alike": binary | {"detector": "multi_catch"},
        "Learning": VARIED | {"learnt_factor": 2.5, "detector": "proximity"},
        "Turnover": VARIED | {"survival": 0.6, "occasion_days": 4},
        "Variation fitted": VARIED | {"fit_variation": True},
    }.items():
        yield name, lambda c=changes: scr.evaluate(study(**c), clusters(30), host=quiet())
    uneven = scr.Detectors(clusters(30), usage=np.random.default_rng(1).integers(0, 31, 30))
    yield "Uneven usage", lambda: scr.evaluate(study(**VARIED), uneven, host=quiet())
    for name, changes, count, blocks in (
        ("Design of 50", VARIED | on_density, 50, 1),
        ("Design on rough λ0", VARIED | on_both, 30, 1),
        ("Design in 3 blocks", VARIED | {"occasions": 90}, 10, 3),
    ):
        about = study(30 if count == 50 else 20, **changes), count
        yield name, lambda a=about, b=blocks: scr.design(*a, blocks=b, effort=0.2, host=quiet())
    mice = VARIED | {"sigma": 20.0, "lambda0": 0.2, "occasions": 5, "density": scr.per_ha(25)}
    traps = study(0.2, detector="multi_catch", **mice)
    yield "Mouse grid", lambda: scr.layout(traps, 36, detector_spacing=15, host=quiet())


def worth() -> None:
    """Prints how each detector's worth agrees with evaluating the layout without it."""

    def row(name: str, make: Any) -> tuple[object, ...]:
        layout = make()
        seconds, quick = timed(lambda: layout.worth[::_STEP])
        full = losses.by_leaving_out(layout, _HISTORIES, _STEP)
        figures = layout.total_error, full.mean(), quick.mean(), full.std()
        miss = np.sqrt(np.mean((quick - full) ** 2))
        return name, *(100 * np.array([*figures, miss])), spearmanr(quick, full)[0], seconds

    header = "Layout", "Total error", "Mean rise", "Mean worth", "SD of rise", "RMS miss"
    with tempfile.TemporaryDirectory() as folder:
        rows = (row(*case) for case in _layouts(Path(folder)))
        table("Losing one detector, in points", (*header, "Rank correlation", "Seconds"), rows)


def leeway() -> None:
    """Prints what it costs if all detectors shift within their circles."""

    def row(name: str, make: Any) -> tuple[object, ...]:
        layout = make()
        seconds, found = timed(lambda: scr.leeway(layout.study, layout.detectors, host=quiet()))
        rises = 100 * (losses.after_shifts(layout, found.radius, 12, _HISTORIES // 2) - 1)
        radii = np.quantile(found.radius, [0, 0.5, 1])
        spares = int(np.isfinite(found.spares[:, 0]).sum())
        return name, *radii, rises.mean(), rises.max(), spares, seconds

    header = "Layout", "Least radius", "Median", "Widest", "Mean rise", "Highest", "Spares"
    with tempfile.TemporaryDirectory() as folder:
        rows = (row(*case) for case in _layouts(Path(folder)))
        table("All shifted at once, 12 times, in % of the total error", (*header, "Seconds"), rows)
