"""The best standard pattern: a grid or clusters, at the spacing and number that suit the survey."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Callable, NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..assessment.guesses import cautious, mean_error
from ..assessment.information import quick_precision
from ..choices import GroupRule, Pattern
from ..errors import InputError
from ..geometry.area import Area, Restricted, bounds_of
from ..geometry.lattice import Lattice, points_in, share_covered
from ..geometry.strata import stratum_centres
from ..model.analysis import USUAL_ANALYSIS, Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model, combined
from ..model.sample import HISTORIES
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from .clusters import centred_clusters, cluster_sizes, clusters, lacework
from .grid import fitted_grid, richest_site, richness

_FIRST_SPACING = 1.8  # in σ
_CLUSTER_SIZES: Sequence[int] = (2, 3, 4, 6, 9, 16, 36)
# Where animals differ, clusters do best if they are larger and tighter.
_FIRST_SPACING_IF_VARIED = 1.2
_CLUSTER_SIZES_IF_VARIED = (6, 10, 15, 24)
_STEPS = (1.25, 1.08)
_RICHEST_SHARES = (1.0, 0.95, 0.88, 0.75, 0.6, 0.45, 0.33)
_FIRST_SHARE = 0.88
_SMOOTHING = 1.5  # in σ
_CONTENDER = 1.12  # A kind of pattern this close to the best may yet overtake it when tuned.
_CRAMPED = 0.7  # Where no clusters fit, they are tried at this share of the grid's spacing.
_PROBES = 1500
_FINALISTS = 3
_QUICK_HISTORIES = 1500


@dataclass(frozen=True, eq=False)
class StandardPattern:
    """A standard pattern as it was laid out: its points, their spacing and its clusters."""

    pattern: Pattern
    xy: Array
    spacing: float
    clusters: int = 1
    ground: Area | None = None
    """The ground that it was fitted into, if a search chose that."""
    is_gathered: bool = False
    """Whether that is only the richer part of the ground on offer."""


class PatternChoice(NamedTuple):
    """All that decides a pattern. A grid of 0 clusters gathers round the richest site."""

    pattern: Pattern
    clusters: int
    spacing: float
    ground: Area
    richest_share: float = 1.0
    """The pattern keeps to the richest ground that would give this share of all detections."""


@dataclass(frozen=True, eq=False)
class Richness:
    """Where on the ground a detector would detect most: density times λ0."""

    peak: Array
    """The place of highest density or else λ0."""
    lattice: Lattice | None = None
    rank: Array | None = None
    """On the lattice: the share of all detections that richer ground would give, once smoothed."""

    @classmethod
    def of(cls, landscape: Landscape, model: Model, places: Sites, sigma: float) -> Richness | None:
        """From `places` that cover the ground evenly. None if it is the same everywhere."""
        peak = richest_site(landscape, model, places) if len(places) else None
        if peak is None:
            return None
        step = max(sigma / 2, float(np.ptp(places.xy, axis=0).max()) / 300)
        lattice = Lattice.over(bounds_of(places.xy, 2 * sigma + step), step, peak)
        at, sums = lattice.nearest(places.xy), np.zeros((2, *lattice.shape))
        np.add.at(sums[0], at, np.multiply(*richness(landscape, model, places)))
        np.add.at(sums[1], at, 1.0)
        # Unsmoothed, a rough raster would leave the richest ground too full of holes for a pattern.
        width = max(_SMOOTHING * sigma, landscape.cell_size) / step
        total, weight = ndimage.gaussian_filter(sums, (0, width, width), mode="constant")
        smooth = total / np.maximum(weight, 1e-300)
        ordered = np.sort(smooth[at])
        poorer = np.append(0, np.cumsum(ordered))
        rank = 1 - poorer[np.searchsorted(ordered, smooth, "right")] / max(poorer[-1], 1e-300)
        return cls(peak, lattice, rank)

    def best_part(self, ground: Area, share: float) -> Area:
        """The richest part of `ground`, down to where this `share` of detections is reached."""
        lattice, rank = self.lattice, self.rank
        if share == 1 or lattice is None or rank is None:
            return ground
        return Restricted(ground, lambda xy: rank[lattice.nearest(xy)] <= share)


@dataclass(eq=False)
class PatternSearch:
    """Tunes the kind, spacing, number of clusters and extent of a pattern of `count` detectors."""

    grounds: Sequence[Area]
    """Alternatives, of which the most promising is used."""
    count: int
    sigma: float
    error: Callable[[Array], float]
    """A quick estimate, for detectors at any places, of what is to be made least.

    It is NaN if they cannot be used.
    """
    richness: Richness | None = None
    closest: float = 0.0
    """The least spacing that is allowed."""
    progress: Progress = SILENT
    animals_differ: bool = False
    first_spacing: float = 0.0
    """The search starts no closer than this."""
    _tried: dict[PatternChoice, tuple[float, StandardPattern | None]] = field(default_factory=dict)
    _centres: dict[tuple[Area, float, int], Array] = field(default_factory=dict)

    def finalists(self) -> list[StandardPattern]:
        """Runs the search, and returns the best few patterns, best first. Empty if nothing fits."""
        spacing, sizes = _FIRST_SPACING, _CLUSTER_SIZES
        if self.animals_differ:
            spacing, sizes = _FIRST_SPACING_IF_VARIED, _CLUSTER_SIZES_IF_VARIED
        first = max(round(spacing * self.sigma, 3), self.closest, self.first_spacing)
        numbers = sorted({1, *(max(round(self.count / size), 1) for size in sizes)})
        numbers += [0] * (self.richness is not None)

        def try_each_number(like: PatternChoice) -> None:
            self._try(
                like._replace(pattern=Pattern.COVERAGE if n > 1 else Pattern.GRID, clusters=n)
                for n in numbers
            )

        share = 1.0 if self.richness is None else _FIRST_SHARE
        for ground in self.grounds:
            try_each_number(grid := PatternChoice(Pattern.GRID, 1, first, ground, share))
            if not any(laid and laid.clusters > 1 for _, laid in self._tried.values()):
                tighter = max(round(_CRAMPED * self._spacing(grid), 3), self.closest)
                try_each_number(grid._replace(spacing=tighter, richest_share=1.0))
        leaders = self._ranked()[:2]
        for choice in (*leaders, PatternChoice(Pattern.GRID, 1, first, leaders[0].ground, share)):
            self._respaced(choice, _STEPS[:1])
        if self.richness is not None:
            for choice in filter(None, [self._contender(False), self._contender(True)]):
                parts = [choice._replace(richest_share=part) for part in _RICHEST_SHARES]
                self._try(parts)
                self._respaced(min(parts, key=self._error), _STEPS[:1])
        best = self._ranked()[0]
        if (number := best.clusters) > 1:
            others = {
                *(round(number * share) for share in (0.8, 0.9, 1.1, 1.25)),
                number - 1,
                number + 1,
            }
            self._try(best._replace(clusters=n) for n in sorted(others) if 1 < n <= self.count // 2)
            best = self._ranked()[0]
            kinds = Pattern.SOLID_CLUSTERS, Pattern.HOLLOW_CLUSTERS, Pattern.LACEWORK
            self._try(best._replace(pattern=kind) for kind in kinds)
        self._respaced(self._ranked()[0], _STEPS)
        # Several choices give one layout where a grid is tightened to fit.
        distinct: dict[bytes, StandardPattern] = {}
        for choice in self._ranked():
            if pattern := self._tried[choice][1]:
                pattern = replace(pattern, is_gathered=choice.richest_share < 1)
                distinct.setdefault(pattern.xy.tobytes(), pattern)
        found = list(distinct.values())
        # A search that starts from these needs one that is spread out, for variety.
        spread = next((at for at, pattern in enumerate(found) if not pattern.is_gathered), 0)
        return found[: _FINALISTS - 1] + found[max(spread, _FINALISTS - 1) :][:1]

    def _error(self, choice: PatternChoice) -> float:
        return self._tried[choice][0]

    def _spacing(self, choice: PatternChoice) -> float:
        """As it was laid out, since a grid is tightened to fit."""
        self._try([choice])
        return (self._tried[choice][1] or choice).spacing

    def _ranked(self) -> list[PatternChoice]:
        return sorted(self._tried, key=self._error)

    def _respaced(self, choice: PatternChoice, steps: Sequence[float]) -> None:
        """Moves the spacing for as long as that gains."""
        for step in steps:
            while True:
                spacing = self._spacing(choice)
                # A grid that had to be tightened cannot be widened.
                factors = (1 / step,) if spacing < choice.spacing else (step, 1 / step)
                spacings = (max(round(spacing * k, 3), self.closest) for k in factors)
                around = [choice, *(choice._replace(spacing=other) for other in spacings)]
                self._try(around)
                best = min(around, key=self._error)
                if not self._error(best) < 0.999 * self._error(around[0]):
                    break
                choice = best

    def _contender(self, has_clusters: bool) -> PatternChoice | None:
        """The best so far with clusters, or without, unless it is far behind."""
        ranked = self._ranked()
        close = (c for c in ranked if self._error(c) <= _CONTENDER * self._error(ranked[0]))
        return next((choice for choice in close if (choice.clusters > 1) == has_clusters), None)

    def _try(self, choices: Iterable[PatternChoice]) -> None:
        def attempt(choice: PatternChoice) -> tuple[float, StandardPattern | None]:
            with contextlib.suppress(InputError):
                laid = self.laid_out(choice)
                if laid is not None and not math.isnan(error := self.error(laid.xy)):
                    return min(error, 1e9), laid
            return math.inf, None

        fresh = [choice for choice in dict.fromkeys(choices) if choice not in self._tried]
        self._tried.update(zip(fresh, map_threads(attempt, fresh, self.progress.silent())))

    def laid_out(self, choice: PatternChoice) -> StandardPattern | None:
        """The pattern, if it fits."""
        pattern, number, spacing, ground, share = choice
        count, progress, rich = self.count, self.progress, self.richness
        ground = ground if rich is None else rich.best_part(ground, share)
        if pattern == Pattern.GRID:
            centre = None if number or rich is None else rich.peak
            anchor = ground.bounds.mean(axis=0) if centre is None else centre
            # The richer part may hold no ground at all, which is slow to find by tightening.
            closest = max(self.closest, spacing / 3) if share < 1 else self.closest
            grid = fitted_grid(ground, count, spacing, anchor, centre, progress, closest)
            if grid is None:
                return None
            return StandardPattern(pattern, grid.xy, grid.spacing, 1, ground)
        sizes = cluster_sizes(count, number)
        if pattern == Pattern.LACEWORK:
            lace = lacework(ground, count, spacing, progress)
            return StandardPattern(pattern, lace, spacing, 1, ground)
        if pattern == Pattern.COVERAGE:
            if (key := (choice.ground, share, number)) not in self._centres:
                self._centres[key] = _stratum_centres(ground, number)
            xy = centred_clusters(ground, self._centres[key], sizes, spacing)
        else:
            xy = clusters(ground, sizes, spacing, pattern == Pattern.HOLLOW_CLUSTERS, progress)
        return None if xy is None else StandardPattern(pattern, xy, spacing, number, ground)


def usual_pattern(ground: Area, count: int, sigma: float, animals_differ: bool) -> Array | None:
    """The points of evenly spread clusters, of a size that does fairly well; None if none fit."""
    spacing, size = (_FIRST_SPACING_IF_VARIED, 15) if animals_differ else (_FIRST_SPACING, 4)
    number = max(round(count / size), 1)
    with contextlib.suppress(InputError):
        centres, sizes = _stratum_centres(ground, number), cluster_sizes(count, number)
        return centred_clusters(ground, centres, sizes, spacing * sigma)
    return None


def _stratum_centres(ground: Area, number: int) -> Array:
    share, box = share_covered(ground)
    step = math.sqrt(max(share, 1e-3) * box / max(_PROBES, 20 * number))
    return stratum_centres(points_in(ground, step, ground.bounds.mean(axis=0)), number)


def best_patterns(
    landscape: Landscape,
    models: Sequence[Model],
    grounds: Sequence[Area],
    count: int,
    rule: GroupRule = GroupRule.WORST,
    like: Sites | None = None,
    closest: float = 0.0,
    progress: Progress = SILENT,
    analysis: Analysis = USUAL_ANALYSIS,
    layout_at: Callable[[Array], Sites | None] | None = None,
    first_spacing: float = 0.0,
) -> list[StandardPattern]:
    """The best few standard patterns of `count` detectors on any of the `grounds`, best first.

    They are ranked by the total error of `analysis`, over any uncertain guesses, with the
    alternatives combined by `rule`. No spacing is under `closest`. `like` is as in
    `Landscape.sites_at`. `layout_at` gives the whole layout that a pattern's points lead to, or
    None if they cannot be used; by default, detectors at just those points. The search starts at
    `first_spacing`, if that is wider than usual.
    """
    whole = layout_at or (lambda xy: landscape.sites_at(xy, like))

    def quick_error(xy: Array) -> float:
        if (sites := whole(xy)) is None:
            return math.nan
        truths = (cautious(landscape, model, sites) for model in models)
        found = (
            quick_precision(landscape, *truth, progress.silent(), _QUICK_HISTORIES, analysis)
            for truth in truths
        )
        return -combined(models, [-precision.total_error for precision in found], rule)

    def full_error(pattern: StandardPattern) -> float:
        if (sites := whole(pattern.xy)) is None:
            return math.inf
        errors = [
            mean_error(landscape, model, sites, progress.silent(), HISTORIES // 2, analysis)
            for model in models
        ]
        return -combined(models, [-error for error in errors], rule)

    sigma = landscape.ground_sigma(models)
    cells = landscape.xy[grounds[0].contains(landscape.xy)]
    places = landscape.sites_at(cells, like) if len(cells) else Sites(cells)
    rich = Richness.of(landscape, models[0], places, sigma)
    finalists = PatternSearch(
        grounds,
        count,
        sigma,
        quick_error,
        rich,
        closest,
        progress,
        bool(models[0].variation),
        first_spacing,
    ).finalists()
    return [
        finalists[at]
        for at in np.argsort(map_threads(full_error, finalists, progress), kind="stable")
    ]
