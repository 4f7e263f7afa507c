"""Tiny surveys that call every kernel, so that all are compiled before anyone waits for them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from . import scripting
from .adaptive.schemes import Scenario, compare_schemes
from .choices import Criterion, Search
from .geometry.area import Lines, Polygons
from .model.analysis import Analysis
from .model.landscape import Landscape, Sites
from .model.parameters import Model
from .search.genetic import Genetics
from .simulation.replicates import simulate
from .study.assumptions import Study

_STUDY = Study(Polygons.rectangle(0, 0, 5000, 5000), 1000.0, 2.0, 2e-6, patchiness=0.5)
_GRID = 1500.0 * np.array([divmod(index, 3) for index in range(9)]) + 1000
_TRAVEL: dict[str, Any] = {
    "walk_speed": 3.0,
    "roads": Lines([_GRID[:3]]),
    "barriers": Polygons.rectangle(3000, 0, 3100, 3000),
}


def _fit_with_variation() -> None:
    cells = Landscape(_GRID + 500, 1500.0)
    simulate(cells, Model(1000.0, 2.0, 2e-6), Sites(_GRID), 1, analysis=Analysis(variation=True))


STEPS = (
    lambda: scripting.evaluate(_STUDY, _GRID),
    lambda: scripting.design(replace(_STUDY, sigma_variation=0.3), 12, effort=0.001),
    lambda: scripting.evaluate(_STUDY, _GRID).worth,
    _fit_with_variation,
    lambda: scripting.simulate(_STUDY, _GRID, 4),
    lambda: scripting.route(_GRID, **_TRAVEL),
    lambda: scripting.simulate(replace(_STUDY, occasions=3, learnt_factor=2.0), _GRID, 4),
    lambda: scripting.design(
        _STUDY, 4, criterion=Criterion.MIN_N_R, search=Search.GENETIC, genetics=Genetics(10, 2)
    ),
    lambda: compare_schemes(Scenario(sites=20), 1, [2]),
)
"""What a first design needs comes first."""
