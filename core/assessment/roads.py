"""The bias of a layout if the animals near roads are fewer or more than elsewhere.

An animal is near the roads if its activity centre is within σ of one. With A the share of the
region's animals that are, and U their share of the estimate, k times the density there multiplies
the truth by 1 + (k − 1)A, but the estimate by about 1 + (k − 1)U.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..arrays import Array, product
from ..geometry.area import Lines
from ..geometry.nearness import Nearness
from ..likelihood.structure import planned_covers
from . import cautions
from .assess import Assessment, Expectation
from .roadside import Roadside, RoadsideBias

_NEWTON_STEPS = 6
_LARGEST_LOG = 10.0


def with_roadside(assessment: Assessment, roads: Lines | None) -> Assessment:
    """Adds the roadside bias, and any warnings of it, to an assessment. No roads add nothing."""
    if roads is None or not roads.paths:
        return assessment
    roadside = _roadside(roads, assessment)
    warnings = [
        f"{group.name}: {warning}" if len(roadside.groups) > 1 else warning
        for group in roadside.groups
        for warning in cautions.about_roadside(group)
    ]
    return replace(assessment, roadside=roadside, warnings=[*assessment.warnings, *warnings])


def _roadside(roads: Lines, assessment: Assessment) -> Roadside:
    """Measures the cells and detectors from `roads`, and finds each group's bias."""
    landscape, working = assessment.landscape, assessment.detectors.working.xy
    widths = [group.model.sigma / landscape.stretch for group in assessment.alternatives]
    nearness = Nearness(roads, np.vstack([landscape.xy, working]), min(widths) / 8)
    gaps, biases = nearness.distances(landscape.xy), []
    for group, width in zip(assessment.alternatives, widths):
        near = nearness.shares_within(width, landscape.xy, landscape.cell_size, gaps)
        figures = _shares_and_biases(assessment, group, near)
        biases.append(RoadsideBias(group.model.name, width, *figures, group.total_error))
    inside = landscape.region_habitat > 0
    weights = landscape.region_habitat[inside]
    return Roadside(roads, gaps[inside], weights, nearness.distances(working), biases)


def _shares_and_biases(
    assessment: Assessment, group: Expectation, near: Array
) -> tuple[float, float, float, float]:
    """The figures of a `RoadsideBias`, if this share of each cell is `near` the roads."""
    # The scores count that animals crowding round the detectors also move σ and λ0.
    sample = group.precision.by_scores
    if sample is None:
        return math.nan, math.nan, math.nan, math.nan
    region, survey = float(near @ sample.region), float(near @ sample.survey)

    def bias(change: float) -> float:
        estimate = 1 + change * survey + _bend(assessment, group, 1 + change * near)
        return (1 + group.bias) * (max(estimate, 0) / (1 + change * region) - 1)

    # A covariate's extrapolation can give the ground a weight beyond 0 to 1.
    return region, min(max(survey, 0), 1), bias(-0.5), bias(1)


def _bend(assessment: Assessment, group: Expectation, factor: Array) -> float:
    """What the weights miss of the estimate, if each cell's density is multiplied by `factor`.

    They are linear, but a covariate's fitted effect is not. So this fits the density terms to the
    animals that would be detected, and returns the region's mean less its linear approximation.
    """
    landscape, model = assessment.landscape, group.model
    covers = planned_covers(landscape, model, assessment.detectors.working.xy)
    columns = landscape.density_columns(covers)
    if not (assessment.analysis.covariates and columns.size):
        return 0.0
    animals, cell = landscape.piece_animals(model), landscape.pieces.cell
    design = np.column_stack([np.ones(len(cell)), columns])
    seen, wanted = animals * group.counts.coverage[cell], animals * landscape.piece_in_region
    logs, linear = np.zeros(len(cell)), None
    for _ in range(_NEWTON_STEPS):
        fitted = np.exp(logs.clip(max=_LARGEST_LOG))
        curvature = product(design.T, design * (seen * fitted)[:, None])
        slope = product(seen * (factor[cell] - fitted), design)
        logs = logs + design @ (np.linalg.pinv(curvature, 1e-12, True) @ slope)
        linear = 1 + logs if linear is None else linear
    return float(np.average(np.exp(logs.clip(max=_LARGEST_LOG)) - linear, weights=wanted))
