"""That the bias from animals being replaced is what Efford found, and what simulation gives."""

from harness import table  # isort: split

import time

import numpy as np

from scr_design.core import scripting as scr

_REPLICATES = 1000
_EFFORD = {0.5: (5.5, 9.8, 23.4), 0.75: (2.2, 3.7, 9.7)}
_GRID = 3000.0 * np.indices((8, 8)).reshape(2, -1).T
_WEEKLY = scr.Study(
    sigma=2000, lambda0=0.2, density=scr.per_km2(0.1), detector="proximity", occasion_days=7
)


def efford() -> None:
    """Prints the bias on Efford's grid, by formula and by simulation, beside his."""

    def row(survival: float, weeks: int, published: float) -> tuple[object, ...]:
        study = scr.revise(_WEEKLY, survival=survival, occasions=weeks)
        found = scr.simulate(study, _GRID, _REPLICATES)
        figures = found.expected_bias, *found.performance.bias
        return survival, weeks, published, *(100 * figure for figure in figures)

    rows = (
        row(survival, *pair)
        for survival, biases in _EFFORD.items()
        for pair in zip((8, 12, 24), biases)
    )
    header = "Survival", "Weeks", "Efford", "Formula", "Simulated", "±"
    table(f"Bias from turnover, {_REPLICATES:,} surveys, in %", header, rows)


def with_other_terms() -> None:
    """Prints formula against simulation, for 24 weeks at a survival of 0.5."""
    usual = {"sigma_variation": 0.3, "site_preference": 1}
    in_turn = (_GRID[:, :1] // 6000 == np.arange(24) // 6) * 1.0
    sexes = [("F", 0.6, 0.15, 1600), ("M", 0.4, 0.08, 2600)]
    cases = {
        "Proximity": ({}, None),
        "Count": ({"detector": "count"}, None),
        "Multi-catch": ({"detector": "multi_catch"}, None),
        "Count, one occasion": (
            {"detector": "count", "occasions": 1, "occasion_days": 168, "lambda0": 2.4},
            None,
        ),
        "Proximity, one occasion": ({"occasions": 1, "occasion_days": 168, "lambda0": 2.4}, None),
        "Four blocks": ({}, in_turn),
        "Four blocks, multi-catch": ({"detector": "multi_catch"}, in_turn),
        "Variation": (usual, None),
        "Four blocks, variation": (usual, in_turn),
        "Learning": ({"learnt_factor": 3, "lambda0": 0.05}, None),
        "Sexes": ({"animal_classes": sexes}, None),
        "Binomial": ({"distribution": "binomial"}, None),
    }

    def row(name: str, changes: dict, usage: object) -> tuple[object, ...]:
        study = scr.revise(_WEEKLY, **{"survival": 0.5, "occasions": 24, "lambda0": 0.1, **changes})
        detectors = scr.Detectors(_GRID, usage=usage)
        found, stated = scr.simulate(study, detectors, _REPLICATES), scr.evaluate(study, detectors)
        shares = stated.bias, found.bias, found.expected_rmse, found.rmse, stated.total_error
        counts = stated.animals, found.replicates.n.mean(), stated.recaptures
        return name, *(100 * share for share in shares), *counts, found.replicates.r.mean()

    header = "Case", "Bias", "simulated", "RMSE", "simulated", "Total error", "E(n)", "simulated"
    rows = (row(name, *case) for name, case in cases.items())
    table(f"{_REPLICATES:,} surveys; errors in %", (*header, "E(r)", "simulated"), rows)


def cost() -> None:
    """Prints the seconds that one evaluation takes, without turnover and with it."""

    def seconds(**changes: object) -> float:
        study, times = scr.revise(_WEEKLY, occasions=12, lambda0=0.1, **changes), []
        for _ in range(3):
            start = time.process_time()
            scr.evaluate(study, _GRID, with_error_range=False)
            times.append(time.process_time() - start)
        return min(times)

    usual = {"sigma_variation": 0.3, "site_preference": 1}
    cases = {
        "Alike": {"sigma_variation": 0},
        "Variation": usual,
        "Variation, fitted": {**usual, "fit_variation": True},
    }
    rows = ((name, seconds(**case), seconds(**case, survival=0.7)) for name, case in cases.items())
    table("Seconds for one evaluation", ("Animals", "Closed", "With turnover"), rows)
