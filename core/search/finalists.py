"""Judges the search's finalists by a full evaluation, since the search itself approximates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Array
from ..assessment.counts import expected_counts
from ..assessment.guesses import mean_error
from ..assessment.information import Precision, expected_precision
from ..choices import Criterion, Detector, Function, GroupRule
from ..geometry.spacing import band_pairs
from ..model.analysis import USUAL_ANALYSIS, Analysis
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
    """Evaluates designs in full. A design is an array of indices into `sites`."""

    landscape: Landscape
    models: Sequence[Model]
    sites: Sites
    criterion: Criterion
    group_rule: GroupRule = GroupRule.WORST
    analysis: Analysis = USUAL_ANALYSIS
    _precisions: dict[Any, list[Precision]] = field(default_factory=dict, init=False)
    _values: dict[Any, float] = field(default_factory=dict, init=False)

    @property
    def is_guided_loosely(self) -> bool:
        """Whether the search's bound on precision may rank designs wrongly.

        It is tight only for counts, a half-normal, animals that are alike, and an analysis that
        omits nothing.
        """
        model = self.models[0]
        is_tight = model.detector == Detector.COUNT and model.function == Function.HHN
        is_tight &= not (model.classes or model.learnt_factor)
        is_tight &= not self.analysis.omits_something(self.landscape, model, self.sites)
        return self.criterion == Criterion.PRECISION and not is_tight

    def precisions(self, layout: Sites, progress: Progress) -> list[Precision]:
        """At the guesses, for each model. Each layout is evaluated only once."""
        if (key := layout.key) not in self._precisions:
            self._precisions[key] = [
                expected_precision(self.landscape, model, layout, progress, analysis=self.analysis)
                for model in self.models
            ]
        return self._precisions[key]

    def value_at_guesses(self, layout: Sites, progress: Progress) -> float:
        """Minus the total error, if the guesses are right."""
        values = [-precision.total_error for precision in self.precisions(layout, progress)]
        return combined(self.models, values, self.group_rule)

    def value(self, design: Array, progress: Progress = SILENT) -> float:
        """The design's criterion, where higher is better.

        For precision it is minus the total error, averaged over any uncertain guesses.
        """
        return self.value_of(self.sites.take(design), progress)

    def value_of(self, layout: Sites, progress: Progress) -> float:
        """The same for any layout. Each is evaluated only once."""
        is_certain = not any(model.uncertainty for model in self.models)
        if is_certain and self.criterion == Criterion.PRECISION:
            return self.value_at_guesses(layout, progress)
        if (key := layout.key) not in self._values:
            self._values[key] = self._evaluate(layout, progress, HISTORIES)
        return self._values[key]

    def _evaluate(self, detectors: Sites, progress: Progress, histories: int) -> float:
        landscape, values = self.landscape, []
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
        """The finalist of highest value, among those that come nearest to the spacing rule."""
        distinct = list(np.unique(finalists, axis=0))
        sigma = self.landscape.ground_sigma(self.models)
        missing = [
            np.maximum(pairs_wanted - band_pairs(self.sites.xy[design], sigma), 0).sum()
            for design in distinct
        ]
        distinct = [design for design, pairs in zip(distinct, missing) if pairs == min(missing)]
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
            layouts = [self.sites.take(np.array(design)) for design in sorted(fresh)]
            found = map_threads(
                lambda layout: self._evaluate(layout, progress, _QUICK_HISTORIES), layouts
            )
            values.update(zip(sorted(fresh), found))
            leader = max(values, key=values.__getitem__)
            swapped = (
                tuple(sorted({*leader, other} - {site}))
                for site in leader[needs.fixed :]
                for other in np.atleast_1d(needs.tree.query(needs.xy[site], nearest)[1]).tolist()
            )
            fresh = {
                design
                for design in swapped
                if design not in values and needs.are_met_by(np.array(design))
            }
        ranked = sorted(values, key=values.__getitem__, reverse=True)
        return [np.array(design) for design in ranked[:_KEPT]]
