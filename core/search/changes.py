"""What losing or moving one detector would do to a layout's total error.

The search's guide says how each part of the error changes: the variance, the spatial term and the
bias. Those changes are applied to the parts that a full evaluation found.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..arrays import Array, integers
from ..assessment.assess import Assessment
from ..assessment.information import Precision, total_error
from ..choices import Criterion, GroupRule
from ..model.analysis import Analysis
from ..model.landscape import Landscape, Sites, class_parts
from ..model.parameters import Model, peak_hazard
from ..model.patchiness import patch_size
from ..model.thinning import thinned
from ..runtime.jit import helper, kernel
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import batches
from ..runtime.vector import span
from . import bias_guide, precision_bound
from .anchoring import centred_groups
from .constraints import Requirements
from .objective import add_gain, update_sums
from .problem import (
    RowGroup,
    SearchTables,
    build_goal,
    build_rows,
    build_rules,
    with_usage_as_hazard,
)
from .representation import commit, spatial_variance
from .scoring import score
from .state import Goal, HazardRows, Scratch, State, Step, Truth

_NOWHERE = -1
_MOVES_AT_ONCE = 5000
_VARIANCE, _SPATIAL, _SHIFT = range(3)
_HIGHEST_RISE = 1.0  # The loss of the whole estimate, which must still be a number.


@dataclass(frozen=True, eq=False)
class LayoutChanges:
    """A layout, with the precision that it was found to have under each alternative model."""

    landscape: Landscape
    sites: Sites
    analysis: Analysis
    found: Sequence[tuple[Model, Precision]]

    @classmethod
    def of(cls, assessment: Assessment) -> LayoutChanges:
        """For a layout that has been assessed."""
        found = [(result.model, result.precision) for result in assessment.alternatives]
        return cls(assessment.landscape, assessment.detectors, assessment.analysis, found)

    @property
    def total_error(self) -> float:
        """Of the layout as it is, for the hardest alternative."""
        return max(precision.total_error for _, precision in self.found)

    def if_lost(self) -> Array:
        """The rise in total error if each detector alone were lost. NaN if there is no estimate."""
        each = np.arange(len(self.sites))
        return self._rises(self.sites, each, np.full(len(each), _NOWHERE), SILENT)

    def if_moved(self, which: Array, to: Sites, progress: Progress = SILENT) -> Array:
        """The rise if each detector of `which`, alone, stood at its site of `to`.

        It is quickest if the moves of one detector follow each other.
        """
        rises, size = np.empty(len(to)), len(self.sites)
        for batch in batches(len(to), max(_MOVES_AT_ONCE, 2 * size)):
            sites = self.sites.followed_by(to.take(batch))
            rises[batch] = self._rises(sites, which[batch], np.arange(size, len(sites)), progress)
        return rises

    def _rises(self, sites: Sites, lost: Array, gained: Array, progress: Progress) -> Array:
        """`sites` begin with the layout's, and each trial swaps one of those for any other."""
        if not math.isfinite(self.total_error):
            return np.full(len(lost), np.nan)
        design, errors = np.arange(len(self.sites)), []
        for model, precision in self.found:
            tables = self._tables(model, precision, sites, progress)
            state, scratch = tables.new_state(), tables.new_scratch()
            score(tables, state, scratch, design[None], progress)
            rows, goal, _, fill, accumulate = tables.tables
            parts = np.zeros((len(lost) + 1, len(goal.weight), 3))
            trials = integers(lost), integers(gained)
            _try_swaps(rows, goal, fill, accumulate, state, scratch, *trials, parts)
            errors.append(_anchored(precision, np.einsum("tgp,g->pt", parts, goal.weight)))
        return np.minimum(np.max(errors, axis=0) - self.total_error, _HIGHEST_RISE)

    def _tables(
        self, model: Model, precision: Precision, sites: Sites, progress: Progress
    ) -> SearchTables:
        fits, truths = self._groups(model, precision, sites)
        fitted_by = integers([at for at, groups in enumerate(truths) for _ in groups])
        rows = build_rows(fits, Criterion.PRECISION, progress.silent(), [*chain(*truths)])
        models = [group.model for group in fits]
        goal = build_goal(fits[0].landscape, models, rows, Criterion.PRECISION, GroupRule.WORST)
        neutral = np.zeros(len(fits)), np.ones(len(fits)), 1.0
        goal = goal._replace(truth=Truth(fitted_by, model.variation.preference**2.0, *neutral))
        count = len(self.sites)
        rules = build_rules(Requirements(sites.xy, count), model.sigma, np.zeros(2, np.int64))
        return SearchTables(rows, goal, rules, count)

    def _groups(
        self, model: Model, precision: Precision, sites: Sites
    ) -> tuple[list[RowGroup], list[list[RowGroup]]]:
        """The groups that are fitted, and each one's true animals if the analysis is simpler."""
        landscape, analysis = self.landscape, self.analysis
        model = replace(model, weight=1.0, patch_size=patch_size(landscape, model))
        coarse, usage = thinned(landscape, model.by_class), sites.usage
        sites = with_usage_as_hazard(sites, model)
        if not analysis.omits_something(landscape, replace(model, learnt_factor=None), self.sites):
            parts = zip(class_parts(model, sites), model.shares)
            return [
                RowGroup(coarse, replace(part, density=model.density, weight=share), at, part.sigma)
                for (part, at), share in parts
            ], []
        is_apart = len(analysis.fitted(model).classes) > 1
        fits, truths = zip(*centred_groups(landscape, coarse, model, sites, precision, is_apart))
        if not analysis.covariates:
            effort = with_usage_as_hazard(Sites(sites.xy, usage=usage), model).factors
            fits = tuple(_without_covariates(group, effort, len(self.sites)) for group in fits)
        return list(fits), list(truths)


def _without_covariates(group: RowGroup, effort: Array, placed: int) -> RowGroup:
    """The group as it is fitted if density and λ0 are taken to be the same everywhere.

    The sites then differ only in their `effort`. The first so many are `placed`.
    """
    ground, model, sites, unit = group
    flat = Landscape(
        ground.xy, ground.cell_size, ground.in_region, resistance=ground.resistance, cut=ground.cut
    )
    plain = replace(model, density_coefficients=(), detection_coefficients=(), cover_densities=())
    peaks = peak_hazard(model.function, np.append(ground.heights(model, sites), model.lambda0))
    rate = peaks[:placed].sum() / effort[:placed].sum() / peaks[-1]
    return RowGroup(flat, plain, Sites(sites.xy, factor=rate * effort), unit)


def _anchored(precision: Precision, parts: Array) -> Array:
    """The total error after each trial. The last column of `parts` is of the layout as it is."""
    before, after = parts[:, -1], parts[:, :-1]
    growth = np.sqrt((after[:_SHIFT] + 1e-12) / (before[:_SHIFT, None] + 1e-12))
    ratio = np.exp((after[_SHIFT] - before[_SHIFT]).clip(-5, 5))
    # Where a layout is hopeless, a low estimate must not pass for a precise one.
    cv = precision.cv * growth[_VARIANCE] * np.where(growth[_VARIANCE] > 2, 1.0, ratio)
    bias, spatial = (1 + precision.bias) * ratio - 1, precision.spatial_error * growth[_SPATIAL]
    return total_error(cv, spatial, bias, precision.turnover_bias * ratio)


@helper
def _fill_parts(goal: Goal, totals: Array, matrix: Array, parts: Array) -> None:
    for group in range(len(parts)):
        information = precision_bound.inverse_variance(totals[group], matrix) + 1e-12
        variance = max(1.0 / information - goal.variance_saved[group], 1e-3 / information)
        if len(goal.truth.fitted_by):
            shift, inflation = bias_guide.shift_and_inflation(goal, totals, group, matrix)
            parts[group, _SHIFT] = shift
            variance *= inflation
        parts[group, _VARIANCE] = variance
        if goal.patches.terms:
            parts[group, _SPATIAL] = spatial_variance(goal.patches, group, totals[group], matrix)


@helper
def _copy(source: Array, target: Array) -> None:
    for group in range(len(source)):
        for k in span(source.shape[1]):
            target[group, k] = source[group, k]


@kernel
def _try_swaps(
    rows: HazardRows,
    goal: Goal,
    fill: Step,
    accumulate: Step,
    state: State,
    scratch: Scratch,
    lost: Array,
    gained: Array,
    parts: Array,
) -> None:
    """Fills `parts` for each trial, and last for the design as it is."""
    sums, trial, without = state.sums, scratch.totals[0], scratch.totals[1]
    refresh = np.bool_(False)  # A literal would be compiled for separately.
    for index in range(len(lost)):
        site = lost[index]
        if index == 0 or site != lost[index - 1]:
            _copy(state.totals, without)
            update_sums(rows, goal, fill, sums, scratch, site, -1.0, refresh)
            add_gain(rows, goal, fill, accumulate, sums, scratch, site, -1.0, without)
            commit(goal.patches, scratch.field, without, 1.0)
        _copy(without, trial)
        if gained[index] != _NOWHERE:
            add_gain(rows, goal, fill, accumulate, sums, scratch, gained[index], 1.0, trial)
        _fill_parts(goal, trial, scratch.matrix, parts[index])
        if index == len(lost) - 1 or site != lost[index + 1]:
            commit(goal.patches, scratch.field, without, -1.0)
            update_sums(rows, goal, fill, sums, scratch, site, 1.0, refresh)
    _fill_parts(goal, state.totals, scratch.matrix, parts[len(lost)])
