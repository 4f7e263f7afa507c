"""Builds the tables of a search that counts bias, and ties them to one design's full evaluation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, floats, integers
from ..assessment.information import Precision, quick_precision
from ..choices import Criterion, GroupRule
from ..model.analysis import Analysis
from ..model.landscape import Landscape, Sites, class_parts
from ..model.parameters import Model
from ..model.patchiness import patch_size
from ..model.thinning import thinned
from ..model.variation import ALIKE
from ..runtime.jit import kernel
from ..runtime.progress import Progress
from . import bias_guide, precision_bound
from .problem import RowGroup, SearchTables, build_goal, build_rows, with_usage_as_hazard
from .scoring import score
from .state import Goal, Rules, Truth

_SIGMAS = 4
_HISTORIES = 12_000
_ROUGHER = 1.15  # The truth's cells may be so much wider than usual, for their σ.
# A fit that allows for variation has no such bias, but is least sure where a plain one has most.
_BIAS_WEIGHT_IF_ALLOWED_FOR = 0.15
_FURTHEST = 2.0  # A fit that centres more than this factor from the truth is no guide.


def counts_bias(models: Sequence[Model], analysis: Analysis) -> bool:
    """Whether the animals differ in a way that the search's guide to the bias can follow."""
    return bool(models[0].variation or (models[0].classes and not analysis.classes))


def anchored_tables(
    landscape: Landscape,
    models: Sequence[Model],
    sites: Sites,
    analysis: Analysis,
    rule: GroupRule,
    rules: Rules,
    anchor: Array,
    progress: Progress,
    is_rough: bool = False,
) -> SearchTables:
    """Tables whose bias and CV for the design `anchor` are those of the plain `analysis`.

    They are of a closed population, so that turnover cannot hide the bias that they follow.
    """
    models = [replace(model, survival=None) for model in models]
    fits: list[RowGroup] = []
    truths: list[RowGroup] = []
    fitted_by: list[int] = []
    evaluations = []
    plain, guide_sites = replace(analysis, variation=False), with_usage_as_hazard(sites, models[0])
    coarse = thinned(landscape, models)
    for model in models:
        found = quick_precision(
            landscape,
            model,
            sites.take(anchor),
            progress.silent(),
            _HISTORIES // (3 if is_rough else 1),
            plain,
        )
        is_apart = len(models) == 1 and len(analysis.fitted(model).classes) > 1
        for fit, its_truths in centred_groups(
            landscape, coarse, model, guide_sites, found, is_apart
        ):
            fitted_by += [len(fits)] * len(its_truths)
            fits.append(fit)
            truths += its_truths
            evaluations.append(found)
    rule = rule if len(models) > 1 else GroupRule.WEIGHTED_MEAN
    rows = build_rows(fits, Criterion.PRECISION, progress, truths)
    goal = build_goal(coarse, [group.model for group in fits], rows, Criterion.PRECISION, rule)
    shift, inflation = np.zeros(len(fits)), np.ones(len(fits))
    spread = float(models[0].variation.preference ** 2)
    weight = _BIAS_WEIGHT_IF_ALLOWED_FOR if analysis.variation else 1.0
    goal = goal._replace(truth=Truth(integers(fitted_by), spread, shift, inflation, weight))
    tables = SearchTables(rows, goal, rules, len(anchor) - rules.fixed)

    state, scratch, figures = tables.new_state(), tables.new_scratch(), np.zeros((len(fits), 2))
    score(tables, state, scratch, anchor[None], progress)
    _guide_figures(goal, state.totals, scratch.matrix, figures)
    for group, found in enumerate(evaluations):
        if math.isfinite(found.cv):
            variance = (found.cv / (1 + found.bias)) ** 2
            shift[group] = math.log1p(found.bias) - figures[group, 0]
            inflation[group] = np.clip(variance / figures[group, 1], 0.2, 5)
    return tables


def centred_groups(
    landscape: Landscape,
    coarse: Landscape,
    model: Model,
    sites: Sites,
    found: Precision,
    is_apart: bool,
) -> Iterator[tuple[RowGroup, list[RowGroup]]]:
    """Yields each group that is fitted, on the `coarse` cells and where `found` says it centres.

    With it come the true animals that it stands for. Classes are one group unless `is_apart`.
    """
    classes = class_parts(model, sites)
    shares = model.shares if is_apart else np.ones(1)
    centres = found.centres if is_apart else [_pooled(found.centres)] * bool(found.centres)
    # Each fitted class guides the search as if it were the whole population.
    for at, share in enumerate(shares):
        sigma, rate = centres[at] if centres else (model.sigma, 1.0)
        fitted = replace(
            model,
            sigma=float(np.clip(sigma, model.sigma / 4, 4 * model.widest.sigma)),
            density=model.density * float(np.clip(1 + found.bias, 1 / _FURTHEST, _FURTHEST)),
            weight=model.weight * share,
            patch_size=patch_size(landscape, model),
            classes=(),
            variation=ALIKE,
        )
        truths = []
        for part, part_sites in classes[at : at + 1] if is_apart else classes:
            for ratio, portion in zip(*part.variation.sigma_nodes(_SIGMAS)):
                node = replace(part.on_ground(1 / ratio), density=part.density * portion / share)
                cells = thinned(landscape, [replace(node, sigma=_ROUGHER * node.sigma)])
                truths.append(RowGroup(cells, node, part_sites, fitted.sigma))
        scaled = replace(sites, factor=sites.factors * np.clip(rate, 0.05, 20))
        yield RowGroup(coarse, fitted, scaled, fitted.sigma), truths


def _pooled(centres: Sequence[tuple[float, float]]) -> tuple[float, ...]:
    return tuple(floats(centres).reshape(-1, 2).sum(axis=0) / max(len(centres), 1))


@kernel
def _guide_figures(goal: Goal, totals: Array, matrix: Array, figures: Array) -> None:
    """Fills a row for each fitted group: the shift of log density, and its variance."""
    for group in range(len(figures)):
        information = precision_bound.inverse_variance(totals[group], matrix) + 1e-12
        figures[group, 0], inflation = bias_guide.shift_and_inflation(goal, totals, group, matrix)
        figures[group, 1] = inflation / information
