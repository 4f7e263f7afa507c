"""A good design in a fraction of the time, for a caller that needs one for each of many efforts."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..layouts.best import usual_pattern
from ..runtime.progress import Progress
from ..runtime.random import generator
from .exchange import Start, anneal
from .feasibility import first_design
from .optimize import design_near, guiding_tables, visits_of_a_run
from .plan import DesignProblem
from .problem import build_rules

_HEAT = 0.02


def sketch(problem: DesignProblem, neighbour: Array | None, progress: Progress) -> Array:
    """Returns the sites from one run of the exchange, with no patterns or finalists to compare.

    It starts from `neighbour`, a design for a like problem with as many sites, or else from the
    usual pattern.
    """
    needs, settings = problem.needs, problem.settings
    start = _usual_start(problem, progress) if neighbour is None else neighbour
    rules = build_rules(
        needs, problem.landscape.ground_sigma(problem.models), np.zeros(2, np.int64)
    )
    about = problem.landscape, problem.models, problem.sites, settings, problem.analysis
    tables = guiding_tables(*about, rules, start, progress, is_rough=True)
    visits = math.ceil(visits_of_a_run(tables, settings) * (2 if neighbour is None else 1))
    found = anneal(
        tables, Start(start, _HEAT), visits, generator(settings.seed, 5), progress
    ).design
    return np.sort(found) if needs.are_met_by(found) else start


def _usual_start(problem: DesignProblem, progress: Progress) -> Array:
    needs, models = problem.needs, problem.models
    sigma, order = problem.landscape.ground_sigma(models), np.arange(len(needs.xy))
    xy = usual_pattern(problem.deployer.grounds[-1], needs.count, sigma, bool(models[0].variation))
    design = design_near(needs, xy, order, progress)
    return np.sort(first_design(needs, progress) if design is None else design)
