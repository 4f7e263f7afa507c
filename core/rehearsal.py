"""Tiny surveys that call every kernel, so that all are compiled before anyone waits for them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from . import scripting
from .adaptive.schemes import Scenario, compare_schemes
from .assessment.information import Precision
from .choices import Criterion, Search
from .geometry.area import Lines, Polygons
from .model.analysis import Analysis
from .model.landscape import Landscape, Sites
from .model.parameters import Model
from .runtime.progress import SILENT
from .search.changes import LayoutChanges
from .search.genetic import Genetics
from .search.sketch import sketch
from .simulation.replicates import simulate
from .study.assumptions import Study
from .tasks.host import Host
from .tasks.problem import pose_problem

_STUDY = Study(Polygons.rectangle(0, 0, 5000, 5000), 1000.0, 2.0, 2e-6, patchiness=0.5)
_VARIED = replace(_STUDY, sigma_variation=0.3)
_MODEL = Model(1000.0, 2.0, 2e-6)
_GRID = 1500.0 * np.array([divmod(index, 3) for index in range(9)]) + 1000
_CELLS = Landscape(_GRID + 500, 1500.0)
_TRAVEL: dict[str, Any] = {
    "walk_speed": 3.0,
    "roads": Lines([_GRID[:3]]),
    "barriers": Polygons.rectangle(3000, 0, 3100, 3000),
}


def _fit_with_variation() -> None:
    simulate(_CELLS, _MODEL, Sites(_GRID), 1, analysis=Analysis(variation=True))


def _search() -> None:
    """It evaluates nothing in full, so that it needs none of the likelihood's kernels."""
    sketch(pose_problem(_STUDY, 12, {"effort": 0.001}, Host()).problem, None, SILENT)


def _changes() -> None:
    found = [(_MODEL, Precision(cv=0.2))]
    LayoutChanges(_CELLS, Sites(_GRID), Analysis(), found).if_lost()


def _design() -> None:
    scripting.design(_VARIED, 12, effort=0.001)


SEARCH_STEPS = (_search, _changes, _design)
"""Half of the compiling for a first design, which a second process can do meanwhile."""

DESIGN_STEPS = (
    lambda: scripting.evaluate(_VARIED, _GRID).assessment.with_variation,
    lambda: scripting.route(_GRID, **_TRAVEL),
    *SEARCH_STEPS,
)
"""All that a first design needs."""

STEPS = (
    *DESIGN_STEPS,
    _fit_with_variation,
    lambda: scripting.simulate(_STUDY, _GRID, 4),
    lambda: scripting.simulate(replace(_STUDY, occasions=3, learnt_factor=2.0), _GRID, 4),
    lambda: scripting.design(
        _STUDY, 4, criterion=Criterion.MIN_N_R, search=Search.GENETIC, genetics=Genetics(10, 2)
    ),
    lambda: compare_schemes(Scenario(sites=20), 1, [2]),
)
