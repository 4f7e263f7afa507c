"""How the scatter and the bias of one kind of pattern change with its spacing."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from typing import Callable

from ..arrays import Array
from ..assessment.assess import Assessment
from ..assessment.information import Precision, expected_precision
from ..choices import Pattern
from ..errors import InputError
from ..geometry.area import Area
from ..model.landscape import Sites
from ..runtime.threads import map_threads
from .best import PatternChoice, PatternSearch, Richness, StandardPattern
from .patterns import Layout, Recipe

_SPACINGS = (0.6, 1.0, 1.4, 1.9, 2.4, 3.0)  # in σ
_HISTORIES = 2000


@dataclass(frozen=True, eq=False)
class Respacing:
    """A pattern that can be laid out again at other spacings."""

    pattern: StandardPattern
    ground: Area
    layout_at: Callable[[Array], Sites | None] | None = None
    """As in `best_patterns`."""

    @classmethod
    def of(cls, layout: Layout, recipe: Recipe, ground: Area) -> Respacing:
        """For the layout that `recipe` gave. A grid stands for a sample, which has no spacing."""
        has_own_kind = recipe.pattern.has_clusters or recipe.pattern == Pattern.LACEWORK
        kind = recipe.pattern if has_own_kind else Pattern.GRID
        pattern = StandardPattern(kind, layout.xy, layout.spacing, len(recipe.cluster_sizes))
        return cls(layout.best or pattern, ground)

    def precisions(self, assessment: Assessment) -> dict[float, Precision]:
        """Rough figures for the assessment's hardest group and its analysis, by spacing in metres.

        Spacings at which the pattern does not fit are left out.
        """
        landscape, model, pattern = assessment.landscape, assessment.worst.model, self.pattern
        sigma = landscape.ground_sigma([model])
        ground, middle = pattern.ground or self.ground, Richness(pattern.xy.mean(axis=0))
        search = PatternSearch([ground], len(pattern.xy), sigma, lambda _: 0.0, middle)
        number = 0 if pattern.pattern == Pattern.GRID else pattern.clusters

        def at(in_sigmas: float) -> tuple[float, Precision] | None:
            with contextlib.suppress(InputError):
                choice = PatternChoice(pattern.pattern, number, in_sigmas * sigma, ground)
                laid = search.laid_out(choice)
                if laid and (sites := (self.layout_at or landscape.sites_at)(laid.xy)):
                    return laid.spacing, expected_precision(
                        landscape, model, sites, histories=_HISTORIES, analysis=assessment.analysis
                    )
            return None

        # A grid that is too wide for the ground is tightened, to much the same spacing each time.
        found = filter(None, map_threads(at, _SPACINGS))
        distinct = {round(pair[0] / sigma, 1): pair for pair in found if pair[1].cv < 1}
        return dict(distinct[key] for key in sorted(distinct))
