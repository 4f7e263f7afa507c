"""Lays a design problem out as the arrays that the search kernels use."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Array, floats, integers, starts
from ..choices import Criterion, Detector, Distribution, GroupRule
from ..geometry.spacing import BAND_EDGES
from ..likelihood.structure import planned_columns, planned_covers
from ..model.covariates import well_scaled
from ..model.distances import batch_distances, hazards, site_batches
from ..model.exposure import Exposure
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime.jit import callback
from ..runtime.progress import Progress
from ..runtime.threads import map_threads
from . import bias_guide, count_criteria, precision_bound, shortcut
from .constraints import Requirements
from .representation import build_patches, totals_needed
from .state import Goal, HazardRows, Rules, Scratch, State, Step, Truth

_NEIGHBOURS = 28
_UNCUT_PAIRS = 50_000
_ROW_CELLS = 600


@dataclass(frozen=True, eq=False)
class SearchTables:
    """A design problem, as the search kernels take it."""

    rows: HazardRows
    goal: Goal
    rules: Rules
    count: int
    """Detectors to place, besides the fixed ones."""

    @property
    def counts_bias(self) -> bool:
        """Whether there are truth groups."""
        return len(self.goal.truth.fitted_by) > 0

    @cached_property
    def tables(self) -> tuple[HazardRows, Goal, Rules, Step, Step]:
        """The first arguments of the search kernels."""
        steps: Any = count_criteria
        if self.goal.criterion == Criterion.PRECISION:
            steps = precision_bound
        rows, goal, scratch = self.rows, self.goal, self.new_scratch()
        fill = callback(steps.fill_features, rows, goal, 0, 0, scratch.features)
        accumulate = callback(steps.accumulate, rows, goal, 0, scratch, 0, scratch.weight)
        return rows, goal, self.rules, fill, accumulate

    @cached_property
    def _width(self) -> int:
        """Of a block of cells. An odd number of cache lines keeps rows from evicting each other."""
        return 8 * (max(int(np.diff(self.rows.start).max()) // 4 + 1, 32) | 1)

    @cached_property
    def _sizes(self) -> tuple[int, int, int, int]:
        if self.goal.criterion == Criterion.PRECISION:
            features, totals, work_rows, side = precision_bound.sizes(self.rows.site_marks.shape[2])
            features = max(features, bias_guide.FEATURES * self.counts_bias)
            patches = self.goal.patches
            totals += totals_needed(patches.terms, min(self._width, patches.pull.shape[1]))
            return features, totals, work_rows, side
        return count_criteria.feature_count(self.goal), count_criteria.TOTALS, 2, 1

    @cached_property
    def work_per_trial(self) -> float:
        """Rough nanoseconds to try one site. It sizes the steps between checks for Cancel."""
        per_cell = 1.0 if self.goal.has_shortcut else 2.0 * (1 + self._sizes[0])
        return 100 + per_cell * len(self.rows.cell) / len(self.rules.xy)

    @property
    def work_per_design(self) -> float:
        """Rough nanoseconds to score one whole design."""
        cells = 2.0 * self._sizes[0] * self.rows.animals.size
        return cells + (self.rules.fixed + self.count) * self.work_per_trial / 2

    def new_state(self) -> State:
        """Blank arrays for one design and its running sums. Each thread needs its own."""
        features, totals, _, _ = self._sizes
        groups, cells = self.rows.animals.shape
        rules, size = self.rules, self.rules.fixed + self.count
        return State(
            design=np.zeros(size, np.int64),
            chosen=np.zeros(len(rules.xy), bool),
            sums=np.zeros((groups, features, cells)),
            totals=_unshared((groups, totals)),
            bin_first=np.full(rules.bin.max(initial=0) + rules.bin_columns + 2, -1, np.int32),
            bin_next=np.full(len(rules.xy), -1, np.int32),
            members=np.zeros(len(rules.quota), np.int64),
            occupants=np.zeros(rules.cell.max(initial=0) + 1, np.int64),
            tally=_unshared((6,)),
            best=np.zeros(size, np.int64),
            random=_unshared((1,)).view(np.uint64),
        )

    def new_scratch(self) -> Scratch:
        """Blank working arrays for the kernels. Each thread needs its own."""
        features, totals, work_rows, side = self._sizes
        width, patches = self._width, self.goal.patches
        return Scratch(
            features=np.zeros((features, width)),
            block=np.zeros((features, width)),
            weight=np.zeros(width),
            cell=np.zeros(width, np.uint32),
            work=np.zeros((work_rows, width)),
            totals=_unshared((2, len(self.rows.animals), totals)),
            matrix=_unshared((side, side)),
            field=np.zeros((len(patches.pull), patches.terms, patches.pull.shape[1])),
            slot=np.zeros(patches.pull.shape[1], np.int64),
            places=np.zeros((2, width), np.int64),
            spread=_unshared((patches.terms,)),
        )


def _unshared(shape: tuple[int, ...]) -> Array:
    """Zeros that share no cache line with another thread's small arrays."""
    size = math.prod(shape)
    return np.zeros(size + 32)[16 : 16 + size].reshape(shape)


def build_goal(
    landscape: Landscape,
    models: Sequence[Model],
    rows: HazardRows,
    criterion: Criterion,
    rule: GroupRule,
) -> Goal:
    """What the search is to make best: the criterion, over the models as `rule` combines them."""
    terms = (1 + rows.cell_covariates.shape[1]) * (criterion == Criterion.PRECISION)
    patches_at = precision_bound.sizes(rows.site_marks.shape[2])[1]
    weights = floats([model.weight for model in models])
    abundance = floats([landscape.animals(model).sum() for model in models])
    patches = build_patches(landscape, models, patches_at, int(terms))
    padding = rows.animals.shape[1] - len(landscape)  # A truth group may have more cells.
    return Goal(
        criterion=int(criterion),
        detector=int(models[0].detector),
        occasions=float(models[0].occasions),
        has_shortcut=shortcut.applies(criterion, models[0].detector),
        worst_group=rule == GroupRule.WORST,
        weight=weights / weights.sum(),
        abundance=abundance,
        variance_saved=(models[0].distribution == Distribution.BINOMIAL) / abundance,
        patches=patches._replace(cell_bin=np.pad(patches.cell_bin, (0, padding), "edge")),
        truth=Truth(np.empty(0, np.int64), 0.0, np.empty(0), np.empty(0), 1.0),
    )


class RowGroup(NamedTuple):
    """One group of animals on its ground, and the σ in which its positions are measured."""

    landscape: Landscape
    model: Model
    sites: Sites
    unit: float


def with_usage_as_hazard(sites: Sites, model: Model) -> Sites:
    """Scaling the hazard is exact only for counts, but it is enough to guide the search."""
    if sites.usage is None:
        return sites
    share = Exposure.planned(model, sites).total / model.occasions
    return replace(sites, factor=sites.factors * share, usage=None)


def build_rows(
    fitted: Sequence[RowGroup],
    criterion: Criterion,
    progress: Progress,
    truths: Sequence[RowGroup] = (),
) -> HazardRows:
    """Each site's hazards over the cells within its reach, for each group.

    The `fitted` groups share one landscape.
    """
    landscape, first_model, sites, _ = fitted[0]
    groups, covers = [*fitted, *truths], planned_covers(landscape, first_model, sites.xy)
    covariates = [_cell_columns(landscape, group.model, covers) for group in fitted]
    covariates += [np.zeros((len(group.landscape), covariates[0].shape[1])) for group in truths]
    cells = max(map(len, covariates))

    def padded(values: Array) -> Array:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, cells - values.shape[-1])])

    parts = [
        _group_rows(group, criterion, cell_values, bool(truths), progress)
        for group, cell_values in zip(groups, covariates)
    ]
    lengths, cell, hazard, slope, east, north, caught, bouts, detections, marks = (
        np.concatenate(column) for column in zip(*(batch for part in parts for batch in part))
    )
    start = starts(lengths)
    marks = marks.reshape(len(groups), len(sites), marks.shape[1])
    detection = well_scaled(sites.raw_covariates)
    return HazardRows(
        start=np.array([start[g * len(sites) :][: len(sites) + 1] for g in range(len(groups))]),
        cell=cell,
        hazard=hazard,
        slope=slope,
        east=east,
        north=north,
        caught=caught,
        detections=detections.reshape(len(groups), -1),
        bouts=bouts,
        animals=floats([padded(group.landscape.animals(group.model)) for group in groups]),
        cell_covariates=floats([padded(values.T) for values in covariates]),
        site_marks=floats([np.hstack([density, detection]) for density in marks]),
    )


def _cell_columns(landscape: Landscape, model: Model, covers: Array) -> Array:
    """(cell, density coefficient): the mean over the cell's animals."""
    animals, pieces = landscape.piece_animals(model), landscape.pieces
    columns = planned_columns(landscape, model, covers)
    return (pieces.summed(animals * columns.T) / pieces.summed(animals)).T


def _search_radius(landscape: Landscape, model: Model, sites: int, precision: bool) -> float:
    """Rows end where the hazard stops mattering; sooner for long tails, never for tiny problems."""
    if sites * len(landscape) <= _UNCUT_PAIRS:
        return model.reach()
    affordable = landscape.cell_size * landscape.stretch * math.sqrt(_ROW_CELLS / math.pi)
    wanted = model.reach(1e-3 if precision else 1e-5)
    return min(wanted, max(affordable, model.reach(1e-3)))


def _group_rows(
    group: RowGroup, criterion: Criterion, covariates: Array, with_bouts: bool, progress: Progress
) -> list[tuple[Array, ...]]:
    """Batches of rows, with no more than the criterion needs."""
    landscape, model, sites, unit = group
    heights, animals = landscape.heights(model, sites), landscape.animals(model)
    precision = criterion == Criterion.PRECISION
    radius = _search_radius(landscape, model, len(sites), precision)

    def rows_of(batch: slice) -> tuple[Array, ...]:
        xy = sites.xy[batch]
        pairs = batch_distances(landscape, xy, radius)
        slope = np.empty(len(pairs.cell) if precision else 0)
        hazard = hazards(model, heights[batch], pairs, slope)
        offset, marks = np.empty((0, 2)), np.empty((len(xy), 0))
        caught = detections = np.empty(0)
        if shortcut.applies(criterion, model.detector):
            caught = -np.expm1(-model.occasions * hazard)
            each = hazard if model.detector == Detector.COUNT else -np.expm1(-hazard)
            detections = np.bincount(
                pairs.site, model.occasions * each * animals[pairs.cell], len(xy)
            )
        if precision:
            offset = (xy[pairs.site] - landscape.xy[pairs.cell]) * landscape.stretch / unit
            # A site stands for the density covariates of the animals that it detects.
            weights = sparse.csr_matrix(
                (hazard, pairs.cell, pairs.start), (len(xy), len(landscape))
            )
            reached = np.asarray(weights.sum(axis=1))
            marks = (weights @ covariates) / np.maximum(reached, 1e-300)
        bouts = model.variation.bouts(model.occasions * hazard) if with_bouts else np.empty(0)
        columns = hazard, slope, *offset.T, caught, bouts
        compact = (np.asarray(column, np.float32) for column in columns)
        return (np.diff(pairs.start), pairs.cell, *compact, floats(detections), marks)

    return map_threads(rows_of, site_batches(landscape, len(sites), radius), progress)


def build_rules(needs: Requirements, sigma: float, band_pairs: Array) -> Rules:
    """The requirements as arrays, with the pairs that the spacing rule wants in each band."""
    xy = needs.xy
    reach = max(needs.min_spacing, BAND_EDGES[-1] * sigma if band_pairs.any() else 0.0)
    bins, columns = np.empty(0, np.int64), 0
    if reach > 0:
        side = max(reach, float(np.ptp(xy, axis=0).max()) / 1000)
        column, row = ((xy - xy.min(axis=0)) // side).astype(np.int64).T + 1
        columns = int(column.max()) + 2
        bins = row * columns + column
    free = xy[needs.fixed :]
    nearest = cKDTree(free).query(xy, k=list(range(1, min(_NEIGHBOURS + 1, len(free)) + 1)))[1]
    return Rules(
        fixed=int(needs.fixed),
        xy=floats(xy),
        neighbours=np.ascontiguousarray(nearest[:, len(free) > 1 :] + needs.fixed, np.int32),
        bin=integers(bins),
        bin_columns=columns,
        min_spacing_squared=float(needs.closest_allowed**2),
        band_edges_squared=(BAND_EDGES * sigma) ** 2,
        band_pairs=floats(band_pairs),
        cell=integers([] if needs.cells is None else needs.cells.labels + 1),
        classes=integers(needs.classes),
        quota=integers(needs.quota),
        cost=floats(needs.cost),
        budget=float(needs.most_spent),
    )
