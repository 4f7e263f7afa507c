"""Judges the search's finalists by a full evaluation, since the search itself approximates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..assessment.counts import expected_counts
from ..assessment.guesses import mean_error
from ..choices import Criterion, Detector, Function, GroupRule
from ..geometry.spacing import band_pairs
from ..model.analysis import FULL_ANALYSIS, Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model, combined
from ..model.sample import HISTORIES
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from .constraints import Requirements

_QUICK_HISTORIES = 2000
_MOST_SCREENED = 600
_SWAPS_IN_A_SWEEP = 120
_KEPT = 8


@dataclass(frozen=True, eq=False)
class Judge:
    landscape: Landscape
    models: Sequence[Model]
    sites: Sites
    criterion: Criterion
    group_rule: GroupRule = GroupRule.WORST
    analysis: Analysis = FULL_ANALYSIS

    @property
    def is_guided_loosely(self) -> bool:
        """The search's bound is tight only for counts, a half-normal and animals alike."""
        model = self.models[0]
        is_tight = model.detector == Detector.COUNT and model.function == Function.HHN
        is_tight &= not (model.classes or model.learnt_factor)
        is_tight &= not self.analysis.omits_something(self.landscape, model, self.sites)
        return self.criterion == Criterion.PRECISION and not is_tight

    def value(
        self, design: Array, progress: Progress = SILENT, histories: int = HISTORIES
    ) -> float:
        """Higher is better. For precision it is minus the total error, over any guesses."""
        landscape, detectors, values = self.landscape, self.sites.take(design), []
        for model in self.models:
            if self.criterion == Criterion.PRECISION:
                error = mean_error(landscape, model, detectors, progress, histories, self.analysis)
                values.append(-error)
                continue
            counts = expected_counts(landscape, model, detectors, progress)
            values.append(
                {
                    Criterion.MIN_N_R: min(counts.n, counts.r),
                    Criterion.P_BAR: counts.p_bar,
                    Criterion.P_BAR_M: counts.p_bar_m,
                    Criterion.P_BAR_BOTH: counts.p_bar + counts.p_bar_m,
                    Criterion.RECAPTURES: counts.r,
                    Criterion.MOVEMENTS: counts.m,
                }[self.criterion]
            )
        return combined(self.models, values, self.group_rule)

    def best(self, finalists: list[Array], pairs_wanted: Array, progress: Progress) -> Array:
        """Of those that come nearest to the spacing rule."""
        distinct, sigma = (
            list(np.unique(finalists, axis=0)),
            self.landscape.ground_sigma(self.models),
        )
        pairs = (band_pairs(self.sites.xy[design], sigma) for design in distinct)
        short = [np.maximum(pairs_wanted - own, 0).sum() for own in pairs]
        distinct = [design for design, own in zip(distinct, short) if own == min(short)]
        if len(distinct) == 1:
            return distinct[0]
        values = map_threads(lambda design: self.value(design, progress), distinct, progress)
        return distinct[int(np.argmax(values))]

    def improved(
        self, finalists: list[Array], needs: Requirements, progress: Progress
    ) -> list[Array]:
        """The best few, after swapping single detectors for as long as the true criterion gains."""
        values: dict[tuple[int, ...], float] = {}
        nearest = min(max(_SWAPS_IN_A_SWEEP // needs.count, 4) + needs.count, len(needs.xy))
        fresh = {tuple(design.tolist()) for design in finalists}
        while fresh and len(values) < _MOST_SCREENED:
            designs = [np.array(design) for design in sorted(fresh)]
            found = map_threads(lambda d: self.value(d, progress, _QUICK_HISTORIES), designs)
            values.update(zip(sorted(fresh), found))
            leader = max(values, key=values.__getitem__)
            swapped = (
                tuple(sorted({*leader, other} - {site}))
                for site in leader[needs.fixed :]
                for other in np.atleast_1d(needs.tree.query(needs.xy[site], nearest)[1]).tolist()
            )
            fresh = {d for d in swapped if d not in values and needs.are_met_by(np.array(d))}
        ranked = sorted(values, key=values.__getitem__, reverse=True)
        return [np.array(design) for design in ranked[:_KEPT]]
