"""Sets standard patterns down under a design's own rules, so that the user could deploy them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..choices import GroupRule
from ..geometry.area import Area, Restricted, Surroundings
from ..geometry.spacing import typical_gap
from ..layouts.best import StandardPattern, best_patterns
from ..layouts.grid import fitted_grid, richest_site
from ..model.analysis import Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime.progress import Progress
from .constraints import Requirements
from .feasibility import pick_in_order

_OFFERS = 16
_BESIDE_FIXED = 0.5  # in σ
_MOSTLY = 0.8
# In site spacings: how much further a detector will go to save one standard deviation of cost.
_DETOURS = (0.0, *2.0 ** np.arange(12))


@dataclass(frozen=True, eq=False)
class Deployment:
    """A whole layout that meets the requirements, with its new detectors in or near a pattern."""

    detectors: Sites
    """The fixed ones first."""
    chosen: Array
    """Their indices into the sites. Empty if the new ones stand between the sites."""
    moves: Array
    """How far each point of the pattern was moved, in metres."""


@dataclass(frozen=True, eq=False)
class Rival:
    """A standard pattern of the new detectors, and the layout that it gives under the rules."""

    pattern: StandardPattern
    layout: Deployment


@dataclass(frozen=True, eq=False)
class Deployer:
    """Adds patterns to the fixed detectors, in the way that the requirements allow."""

    landscape: Landscape
    models: Sequence[Model]
    sites: Sites
    needs: Requirements
    ground: Area
    is_free: bool = False
    """Whether the sites only stand for the ground, so that a detector may go between them."""

    def best(self, rule: GroupRule, analysis: Analysis, progress: Progress) -> list[Rival]:
        """The best few patterns, if any, by the whole layout's total error. The best is first."""
        patterns = best_patterns(
            self.landscape,
            self.models,
            self.grounds,
            self.needs.count,
            rule,
            self._candidates,
            self.needs.min_spacing,
            progress,
            analysis,
            self.layout_at,
            self.needs.cells.side if self.needs.cells else 0.0,
        )
        return [Rival(found, layout) for found in patterns if (layout := self.deploy(found.xy))]

    def plain_grids(self, progress: Progress) -> list[Sites]:
        """Whole layouts with a 2σ grid: the most compact, and one round the richest site."""
        count, closest = self.needs.count, self.needs.min_spacing
        spacing = max(2 * self.landscape.ground_sigma(self.models), closest)
        anchor = self._candidates.xy[0]
        richest = richest_site(self.landscape, self.models[0], self._candidates)
        for ground in reversed(self.grounds):
            grids = (
                fitted_grid(ground, count, spacing, anchor, centre, progress, closest)
                for centre in ([None] if richest is None else [None, richest])
            )
            if found := [layout for grid in grids if grid and (layout := self.layout_at(grid.xy))]:
                return found
        return []

    def layout_at(self, xy: Array) -> Sites | None:
        """The detectors of `deploy`, if there are any."""
        layout = self.deploy(xy)
        return None if layout is None else layout.detectors

    def deploy(self, xy: Array) -> Deployment | None:
        """The new detectors at `xy` or, failing that, at allowed sites nearby.

        None if there are no such sites, or if many would move so far that the pattern is lost.
        """
        sites, needs, candidates = self.sites, self.needs, self._candidates
        look_up = self.landscape.on_detection.at
        if self._may_go_between:
            whole = np.vstack([sites.xy[: needs.fixed], xy])
            has_data = look_up is None or np.isfinite(look_up(xy)).all()
            if has_data and replace(needs, xy=whole).are_met_by(np.arange(len(whole))):
                added = self.landscape.sites_at(xy, candidates)
                if candidates.usage is not None:  # They all work alike.
                    added = replace(added, usage=candidates.usage.take(np.zeros(len(xy), int)))
                detectors = sites.take(slice(needs.fixed)).followed_by(added)
                return Deployment(detectors, np.empty(0, np.int64), np.zeros(len(xy)))
        for design in self._designs_near(xy):
            if needs.are_met_by(design):
                moves = _pairing_distances(xy, sites.xy[design[needs.fixed :]]).round(2)
                if np.quantile(moves, _MOSTLY) > max(typical_gap(xy), self._slack):
                    break
                return Deployment(sites.take(np.sort(design)), np.sort(design), moves)
        return None

    @cached_property
    def grounds(self) -> list[Area]:
        """Where to lay patterns: all the ground, and the parts that the rules make likelier."""
        needs, cells = self.needs, self.landscape.xy[self.ground.contains(self.landscape.xy)]
        grounds, fixed = [self.ground], self.sites.take(slice(needs.fixed))
        if not self._may_go_between and len(cells):
            near_sites = Surroundings.of_sites(self._candidates.xy).contains
            if near_sites(cells).mean() < _MOSTLY:
                grounds.append(Restricted(self.ground, near_sites))
        working = fixed.xy if fixed.usage is None else fixed.xy[fixed.usage.effort > 0]
        if len(working) and len(cells):
            # The new detectors' share of the ground is that which is furthest from the old.
            share = len(working) / (len(working) + needs.count)
            served = float(np.quantile(cKDTree(working).query(cells)[0], share))
            beside = _BESIDE_FIXED * self.landscape.ground_sigma(self.models)
            beside = max(beside, needs.min_spacing)
            grounds = [
                Restricted.outside(ground, Surroundings(working, radius))
                for ground in grounds
                for radius in sorted({beside, max(served, beside)})
            ]
        return [part for part in grounds if part.contains(self._candidates.xy).any()] or [
            self.ground
        ]

    @cached_property
    def _slack(self) -> float:
        """A move so short spoils no pattern."""
        return max(typical_gap(self._candidates.xy), self.landscape.ground_sigma(self.models))

    @property
    def _may_go_between(self) -> bool:
        return self.is_free and not self.needs.depends_on_sites

    @cached_property
    def _candidates(self) -> Sites:
        return self.sites.take(slice(self.needs.fixed, None))

    def _designs_near(self, xy: Array) -> Iterator[Array]:
        """Designs near these points, each readier than the last to go further for a cheap site."""
        needs = self.needs
        extra = (needs.cost - needs.cost[needs.fixed :].min()).clip(0)
        spread = extra[needs.fixed :].std() if math.isfinite(needs.budget) else 0.0
        step = self.landscape.ground_sigma(self.models) / 2
        for detour in _DETOURS if spread else _DETOURS[:1]:
            handicap = detour * step * np.sqrt(extra / spread) if detour else None
            design = _nearest_open(needs, xy, handicap)
            if needs.cost[design].sum() > needs.most_spent:
                continue
            if needs.missing(design).any():
                gaps = cKDTree(xy).query(needs.xy)[0]
                gaps = gaps if handicap is None else np.hypot(gaps, handicap)
                # The detectors that are given up for the quotas come from all over the pattern.
                kept = np.random.default_rng(0).permutation(design)
                design = pick_in_order(needs, np.append(kept, np.argsort(gaps, kind="stable")))
            yield design


def _nearest_open(needs: Requirements, xy: Array, handicap: Array | None) -> Array:
    """The fixed sites, and for each point the nearest that no other rules out, while any is left.

    A site's `handicap` is its height above the plane of the points.
    """
    design, is_open = list(range(needs.fixed)), needs.is_open.copy()
    places, offered, tree = needs.xy, np.arange(len(needs.xy)), needs.tree
    if handicap is not None:
        places, xy = np.column_stack([places, handicap]), np.column_stack([xy, np.zeros(len(xy))])
    while len(xy) and is_open.any():
        if handicap is not None or len(offered) < len(places):
            tree = cKDTree(places[offered], balanced_tree=False)
        gaps, nearest = tree.query(xy, list(range(1, min(_OFFERS, len(offered)) + 1)))
        is_waiting = np.ones(len(xy), bool)
        for point in np.argsort(gaps[:, 0].round(3), kind="stable"):
            offers = offered[nearest[point]]
            if len(offers := offers[is_open[offers]]):
                design.append(offers[0])
                is_open[needs.barred_by(offers[0])] = is_waiting[point] = False
        xy, offered = xy[is_waiting], np.flatnonzero(is_open)
    return np.array(design, np.int64)


def _pairing_distances(xy: Array, moved: Array) -> Array:
    """How far each of `xy` is from its own point of `moved`, if the nearest are paired first."""
    distances = []
    while len(xy):
        gaps, nearest = cKDTree(moved).query(xy)
        order = np.argsort(gaps, kind="stable")
        paired = order[np.unique(nearest[order], return_index=True)[1]]
        distances.append(gaps[paired])
        xy, moved = np.delete(xy, paired, axis=0), np.delete(moved, nearest[paired], axis=0)
    return np.concatenate(distances)
