"""Chooses detector sites: sets the problem up, runs a search and ranks what it found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..assessment.guesses import cautious
from ..choices import Criterion, Detector, GroupRule, Search
from ..errors import require_between
from ..geometry.area import Area, Surroundings
from ..geometry.spacing import band_pairs
from ..layouts.grid import Grid, fitted_grid, richest_site, snap
from ..model.analysis import USUAL_ANALYSIS, Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.patchiness import patch_size
from ..model.thinning import thinned
from ..runtime import limits
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..runtime.threads import map_threads
from .anchoring import anchored_tables, counts_bias
from .constraints import Requirements
from .exchange import Run, Start, anneal
from .feasibility import first_design, pick_in_order
from .finalists import Judge
from .genetic import Genetics, evolve
from .problem import (
    RowGroup,
    SearchTables,
    build_goal,
    build_rows,
    build_rules,
    with_usage_as_hazard,
)
from .rivals import Deployer, Rival
from .scoring import best_first, can_enumerate, enumerate_best, score
from .state import Rules

# For each detector. Precision is smoother than the ridge of min(n, r), and settles sooner.
_COUNT_VISITS, _PRECISION_VISITS = 600, 100
# With no clusters to form and no rule in the way, more visits than this gain under 0.1%.
_EASY_VISITS = 30
_FEWEST_DETECTORS_BUDGETED = 50
_USUAL_ROW_CELLS = 600
_FEW_DETECTORS = 10
_SHORT = 0.5  # of the usual effort
_HOT, _WARM = 0.05, 0.01


@dataclass(frozen=True)
class Settings:
    """What the search makes best, and how it goes about it."""

    criterion: Criterion = Criterion.PRECISION
    search: Search = Search.EXCHANGE
    spacing_rule: bool = True
    """Applies to the count-based criteria only."""
    group_rule: GroupRule = GroupRule.WORST
    """How the values of alternative models are combined."""
    effort: float = 1.0
    """Multiplies the length of the exchange search."""
    genetics: Genetics = field(default_factory=Genetics)
    seed: int = 1

    def __post_init__(self) -> None:
        require_between("EFFORT", self.effort, 0.001, 1000)

    @property
    def keeps_spacing_rule(self) -> bool:
        """Whether the spacing rule is on and applies to this criterion."""
        return self.spacing_rule and self.criterion != Criterion.PRECISION


@dataclass(frozen=True, eq=False)
class SearchOutcome:
    """The sites that a search chose, and what it met on the way."""

    chosen: Array
    """Indices of the chosen sites, the fixed ones first."""
    pairs_wanted: Array
    """The pairs that the spacing rule asks for in its two bands; zeros if it is off."""
    traces: list[Array]
    """Each run's best value over time. Empty if every design was tried."""
    patterns: list[Rival]
    """The best standard patterns that obey the rules, best first, if the search began from them."""
    tables: SearchTables
    judge: Judge
    """With `tables`, it lets another stage of search go on from `chosen`."""


def optimize(
    landscape: Landscape,
    models: Sequence[Model],
    sites: Sites,
    needs: Requirements,
    settings: Settings,
    ground: Area | None = None,
    progress: Progress = SILENT,
    analysis: Analysis = USUAL_ANALYSIS,
    is_free: bool = False,
) -> SearchOutcome:
    """Chooses the `sites` that meet the `needs` and are best under the alternative `models`.

    The search follows a quick approximation, and its finalists are ranked in full, with the sites'
    usage and the bias of `analysis`. `ground` is where a standard pattern could go; by default, the
    surroundings of the sites. If it `is_free`, it may go between them. Raises an InputError if no
    design meets the needs.
    """
    require_between("COUNT", needs.count, 1, limits.DETECTORS)
    fallback = first_design(needs, progress)
    rng = generator(settings.seed)
    sigma = landscape.ground_sigma(models)
    size = needs.fixed + needs.count
    if sites.usage is not None:  # A pattern need not make up for fixed detectors that never work.
        size -= int(np.sum(sites.usage.effort[: needs.fixed] == 0))
    ground = ground or Surroundings.of_sites(sites.xy)

    def grid_at(spacing: float, centre: Array | None) -> Grid | None:
        return fitted_grid(ground, size, spacing, sites.xy[needs.fixed], centre, progress)

    def start_near(pattern: Grid | Rival | None) -> Array:
        order, new_xy = rng.permutation(len(sites)), None
        if isinstance(pattern, Rival):
            if len(pattern.layout.chosen):
                return pattern.layout.chosen
            new_xy = pattern.pattern.xy
        elif pattern is not None:  # The fixed detectors are part of a grid.
            order = np.append(snap(pattern.xy, sites.xy), order)
        design = design_near(needs, new_xy, order, progress)
        return fallback if design is None else design

    compact = grid_at(2 * sigma, None)
    richest = richest_site(landscape, models[0], sites)
    pairs_wanted = np.zeros(2, np.int64)
    patterns = []
    if settings.keeps_spacing_rule and compact is not None:
        pairs_wanted = band_pairs(compact.xy, sigma)
    if settings.criterion == Criterion.PRECISION:
        deployer = Deployer(landscape, models, sites, needs, ground, is_free)
        patterns = deployer.best(settings.group_rule, analysis, progress.part(0, 0.15))
    best, second, third = [*patterns, None, None, None][:3]
    starts = [
        Start(start_near(None), _HOT),
        Start(start_near(best or compact), _WARM, is_finalist=True),
        Start(start_near(second or grid_at(4 * sigma / 3, richest)), _HOT, is_finalist=not second),
        Start(start_near(third), _WARM),
    ]
    # Constraints can wall a few detectors in, and fresh starts are then the only way out.
    if needs.count <= _FEW_DETECTORS and (needs.quotas or math.isfinite(needs.budget)):
        starts += [Start(start_near(None), _HOT) for _ in range(3 * len(starts))]
    rules, building = build_rules(needs, sigma, pairs_wanted), progress.part(0.15, 0.2)
    # Tied to a pattern on the richest ground alone, the guide would undervalue spreading out.
    spread = (start for start, rival in zip(starts[1:], patterns) if not rival.pattern.is_gathered)
    anchor = np.sort(next(spread, starts[1]).design)
    problem = guiding_tables(landscape, models, sites, settings, analysis, rules, anchor, building)
    is_exact = sites.usage is None or models[0].detector == Detector.COUNT
    finalists, runs = _search(problem, starts, settings, is_exact, progress.part(0.2, 0.9))
    finalists = [np.sort(design) for design in finalists if needs.are_met_by(design)]
    judge = Judge(landscape, models, sites, settings.criterion, settings.group_rule, analysis)
    is_small = needs.count <= _FEW_DETECTORS or can_enumerate(problem)
    # Where animals differ, a quick evaluation is too slow and too rough to judge single swaps.
    is_small &= not (models[0].variation or analysis.variation)
    if finalists and judge.is_guided_loosely and is_small:
        finalists = judge.improved(finalists, needs, progress.silent())
    chosen = judge.best(finalists or [fallback], pairs_wanted, progress.part(0.9, 1))
    traces = [run.trace for run in runs]
    return SearchOutcome(np.sort(chosen), pairs_wanted, traces, patterns, problem, judge)


def design_near(
    needs: Requirements, xy: Array | None, order: Array, progress: Progress
) -> Array | None:
    """The candidates nearest to any points `xy`, and then sites in `order`, as the needs allow.

    None if they are not met.
    """
    if xy is not None:
        order = np.append(needs.fixed + snap(xy, needs.xy[needs.fixed :]), order)
    design = pick_in_order(needs, order, progress)
    return design if needs.are_met_by(design) else None


def guiding_tables(
    landscape: Landscape,
    models: Sequence[Model],
    sites: Sites,
    settings: Settings,
    analysis: Analysis,
    rules: Rules,
    anchor: Array,
    progress: Progress,
    is_rough: bool = False,
) -> SearchTables:
    """The tables that a search follows. Any guide to the bias is tied to the design `anchor`."""
    rule, count = settings.group_rule, len(anchor) - rules.fixed
    if settings.criterion == Criterion.PRECISION and counts_bias(models, analysis):
        truths = [cautious(landscape, model, sites) for model in models]
        guessed = [model for model, _ in truths], truths[0][1]
        return anchored_tables(
            landscape, *guessed, analysis, rule, rules, anchor, progress, is_rough
        )
    sites = with_usage_as_hazard(sites, models[0])
    if len(models) == 1 and models[0].classes:
        # The mean over the classes guides the search, each as if it were the whole population.
        whole, rule = models[0], GroupRule.WEIGHTED_MEAN
        size = patch_size(landscape, whole)
        models = [
            replace(part, density=whole.density, weight=share, patch_size=size)
            for part, share in zip(whole.by_class, whole.shares)
        ]
    if settings.criterion == Criterion.PRECISION:
        if count > _FEW_DETECTORS:
            landscape = thinned(landscape, models)
        truths = [cautious(landscape, model, sites) for model in models]
        models, sites = [model for model, _ in truths], truths[0][1]
    groups = [RowGroup(landscape, model, sites, model.sigma) for model in models]
    rows = build_rows(groups, settings.criterion, progress)
    goal = build_goal(landscape, models, rows, settings.criterion, rule)
    return SearchTables(rows, goal, rules, count)


def _search(
    problem: SearchTables,
    starts: list[Start],
    settings: Settings,
    is_exact: bool,
    progress: Progress,
) -> tuple[list[Array], list[Run]]:
    """Returns the finalists and the runs. `is_exact` if the tables hold the usage exactly."""
    if settings.search == Search.GENETIC:
        founders = [start.design for start in starts]
        run = evolve(problem, founders, settings.genetics, generator(settings.seed, 1), progress)
        return [run.design], [run]
    if can_enumerate(problem):
        guides = range(4 if _guide(problem, 1) is not problem else 1)
        return [
            design for run in guides for design in enumerate_best(_guide(problem, run), 6, progress)
        ], []

    is_precision = settings.criterion == Criterion.PRECISION
    is_easy = is_precision and _is_easy(problem)
    visits = math.ceil(visits_of_a_run(problem, settings) * 4 / len(starts))
    shares = progress.shared(len(starts))

    def run_from(index: int) -> Run:
        rng = generator(settings.seed, 2, index)
        return anneal(_guide(problem, index), starts[index], visits, rng, shares[index])

    runs = map_threads(run_from, range(len(starts)), progress.silent())
    found = [run.design for run in runs]
    # The worst runs are not worth a full evaluation, least of all a slow one after a short search.
    dropped = (3 if settings.effort < _SHORT else 1) if problem.counts_bias else int(is_easy)
    for index in sorted(np.argsort([run.trace[-1] for run in runs])[:dropped], reverse=True):
        del found[index]
    found += [start.design for start in starts if start.is_finalist]
    if is_exact and not is_precision:
        # These criteria are nearly exact in the search, so a full evaluation only breaks ties.
        scores = score(
            problem, problem.new_state(), problem.new_scratch(), np.array(found), progress
        )
        found = [found[index] for index in best_first(scores)[:2]]
    return found, runs


def visits_of_a_run(problem: SearchTables, settings: Settings) -> float:
    """How many visits to detectors one run of the exchange usually gets."""
    budgeted = max(problem.count, min(_FEWEST_DETECTORS_BUDGETED, 5 * problem.count))
    visits_each = float(_COUNT_VISITS)
    if settings.criterion == Criterion.PRECISION:
        # On a very fine mask each visit is slow, and the last of them gain next to nothing.
        row_cells = max(len(problem.rows.cell) / len(problem.rules.xy), 1)
        visits_each = (
            _EASY_VISITS if _is_easy(problem) or problem.counts_bias else _PRECISION_VISITS
        )
        visits_each *= float(np.clip(_USUAL_ROW_CELLS / row_cells, 0.25, 1))
    return settings.effort * visits_each * budgeted


def _is_easy(problem: SearchTables) -> bool:
    goal, rules = problem.goal, problem.rules
    is_bound = rules.quota.any() or math.isfinite(rules.budget) or rules.min_spacing_squared
    is_bound = is_bound or len(rules.cell)
    is_smooth = goal.detector == Detector.COUNT and not goal.patches.terms
    is_smooth &= not problem.counts_bias
    return is_smooth and not is_bound and problem.count > _FEW_DETECTORS


def _guide(problem: SearchTables, run: int) -> SearchTables:
    """The tables that one run follows.

    The bound is for counts, and binary detectors lose repeats, so some runs assume fewer occasions.
    """
    goal = problem.goal
    if (
        goal.criterion != Criterion.PRECISION
        or goal.detector == Detector.COUNT
        or problem.counts_bias
    ):
        return problem
    discount = (1.0, 0.8, 0.6, 0.4)[run % 4]
    return replace(problem, goal=goal._replace(occasions=goal.occasions * discount))
