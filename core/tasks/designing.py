"""The tasks that place detectors: `design` by a search, and `layout` in a standard pattern."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..assessment.assess import assess
from ..assessment.roads import with_roadside
from ..choices import Pattern
from ..errors import InputError, require_positive, require_whole
from ..field.blocks import assign_blocks
from ..field.costs import Bill
from ..field.names import complete, numbered
from ..field.route import Routes, plan_routes
from ..geometry.area import Polygons
from ..geometry.features import as_polygons
from ..inputs.attributes import Attributes
from ..inputs.blockfields import read_blocks, with_blocks
from ..inputs.detectors import Detectors, as_points
from ..inputs.roads import as_roads
from ..layouts.patterns import Layout, Recipe, lay_out
from ..layouts.spacing_errors import Respacing
from ..model.analysis import Analysis
from ..model.landscape import Sites
from ..model.usage import Usage
from ..reports.blocks import blocked_verdict
from ..reports.layout import (
    LayoutView,
    field_remark,
    layout_verdict,
    pattern_remark,
    pattern_report,
)
from ..reports.optimize import against_pattern, optimize_report
from ..reports.page import Page, Verdict
from ..reports.rounds import round_warnings
from ..runtime import limits
from ..search.plan import Plan, plan_survey
from ..study.assumptions import Placement, Study
from ..study.landscapes import open_ground
from ..text import tr
from ..travel.rounds import Round, plan_round
from .candidates import grouped_options, outside
from .evaluating import Evaluation, described_layout
from .ground import as_layout, planned, prepare, warn_if_elsewhere
from .host import PYTHON, Host, task
from .problem import PosedProblem, pose_problem
from .routing import PlannedRoute, stop_columns, time_outputs
from .travelling import Travel
from .usage import fixed_blocks, rota_of

_NONE_MISPLACED = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False, repr=False)
class Placed(Evaluation):
    """A new layout, with the round that visits it."""

    _travel: Travel
    _round: Round | None

    @cached_property
    def route(self) -> PlannedRoute:
        """Over real ground if a walking speed was given, and otherwise in straight lines."""
        host, detectors = Host(), self.detectors
        planned: Routes | Round
        if self._round is None:
            blocks = read_blocks(detectors)
            base = self._travel.base_in(detectors.crs, detectors.xy, host)
            planned = plan_routes(detectors.xy, None if blocks is None else blocks.number, base)
        else:
            planned = self._round
            host.caution(*round_warnings(planned, detectors.given_names()))
        return PlannedRoute(host.log, detectors, planned, 2, Bill(0.0, 0.0, 0.0, 0.0))

    @property
    def hours(self) -> float | None:
        """Of travel and work in one round; None without a walking speed."""
        return self.outputs["HOURS"]

    @property
    def field_days(self) -> int | None:
        """The working days of one round, likewise."""
        return self.outputs["FIELD_DAYS"]

    @property
    def view(self) -> LayoutView:
        return replace(super().view, round=self._round)

    @property
    def outputs(self) -> dict[str, Any]:
        return super().outputs | time_outputs(self._round)


def _with_stops(detectors: Detectors, found: Round | None, host: Host) -> Detectors:
    """Gives each detector its stop and its day, so that the field's files follow the round."""
    if found is None:
        return detectors
    host.caution(*round_warnings(found, detectors.given_names()))
    columns, rows = stop_columns(found), np.argsort(found.order)
    stops = {name: values[rows] for name, values in columns.items() if not name.startswith("leg")}
    return replace(detectors, attributes=Attributes({**detectors.attributes.columns, **stops}))


@dataclass(frozen=True, eq=False, repr=False)
class Design(Placed):
    """The layout that a search chose. Any fixed detectors come first."""

    _plan: Plan
    _posed: PosedProblem

    @property
    def is_pattern(self) -> bool:
        """Whether it is the best standard pattern, as the search found nothing clearly better."""
        return self._plan.is_pattern

    @property
    def pattern_error(self) -> float | None:
        """The total error of the best standard pattern; None if none fits the ground."""
        rival = self._plan.rival
        return None if rival is None else rival.result.total_error

    @property
    def grid_cv(self) -> float | None:
        """The CV of a plain 2σ grid with as many detectors; None if none fits the ground."""
        return self._plan.grid_cv

    @property
    def cost(self) -> float:
        """Of the new detectors' sites, if sites have costs."""
        return float(self._posed.problem.needs.cost[self._plan.chosen].sum())

    @property
    def traces(self) -> list[Array]:
        """The best value that each run of the search had reached, over time."""
        return self._plan.traces

    @property
    def view(self) -> LayoutView:
        view = super().view
        overlays = self._posed.drawn_over(view.overlays)
        fixed, trade_off = len(self._posed.fixed), self._plan.trade_off
        return replace(view, overlays=overlays, fixed=fixed, trade_off=trade_off)

    @property
    def verdict(self) -> Verdict:
        timed = self._posed.problem.field_time
        is_limited = timed is not None and math.isfinite(timed.limit)
        remarks = against_pattern(self._plan, is_limited), field_remark(self.view, is_limited)
        verdict = layout_verdict(self.assessment, *remarks)
        return blocked_verdict(verdict, self.blocks)

    @property
    def outputs(self) -> dict[str, Any]:
        more = {"ERROR_PATTERN": self.pattern_error, "CV_GRID": self.grid_cv, "COST": self.cost}
        return super().outputs | more

    def fill(self, page: Page) -> None:
        posed = self._posed
        optimize_report(page, self._plan, self.view, posed.problem, posed.candidates.ruled_out)


@task()
def design(
    study: Study,
    count: int,
    *,
    field_hours: float | None = None,
    blocks: int = 1,
    move_occasions: float = 0.0,
    analysis: Analysis | None = None,
    host: Host = PYTHON,
    **options: Any,
) -> Design:
    """Returns the best places for `count` new detectors, and what to expect of them.

    `analysis` says which of the study's terms will be fitted; by default, the study's plan.
    With `blocks`, each detector stands at so many sites in turn during the study's occasions, of
    which `move_occasions` are lost at each move. With `field_hours`, one round takes no longer.
    The options are:

    - where detectors may go (`Access`): `candidates`, `candidate_spacing`, `exclude`, `access`,
      `access_distance`, `limit_raster`, `limit_min`, `limit_max`;
    - what the design must meet (`Constraints`): `fixed` with `effort_field` and `ignore_effort`,
      `min_spacing`, `strata` or `strata_count` with `strata_minimum`, `covariate_classes`,
      `station_cell_size` or `station_cells`, and `budget` with `cost_field` or `cost_raster`;
    - how the team gets about (`Travel`): `walk_speed`, `base`, `roads`, `barriers`, `elevation`
      and more, as in `route`;
    - the search (`SearchOptions`): `criterion`, `spacing_rule`, `group_rule`, `search`, `effort`,
      `population`, `generations`, `mutation_rate`, `elitism`, `seed`.

    For example, `design(fit.study, 40, fixed=xy, min_spacing=1500)`.
    """
    study = planned(study, analysis)
    rota = rota_of(study, blocks, move_occasions, host)
    if field_hours is not None:
        require_positive("FIELD_HOURS", field_hours)
        if options.get("walk_speed") is None:
            message = tr("FIELD_HOURS needs it. Enter the km/h on level ground, such as 3.")
            raise InputError("WALK_SPEED", message)
    posed = pose_problem(study, count, options, host)
    posed.travel.warn_if_straight(host, "base", "roads")
    fixed = fixed_blocks(study, posed.fixed, options, host)
    problem = rota.applied_to(posed.problem, fixed)
    if problem.field_time is not None and field_hours is not None:
        problem = replace(problem, field_time=replace(problem.field_time, limit=field_hours))
    posed = replace(posed, problem=problem).within_cells(rota.blocks, host)
    with rota.counting_sites():
        plan = plan_survey(posed.problem, host.progress)
    roads = as_roads(posed.travel.roads, study.crs) or posed.candidates.rules.access
    plan = replace(plan, assessment=with_roadside(plan.assessment, roads))
    host.caution(*plan.warnings, *plan.assessment.warnings)
    in_blocks = rota.blocks_of(plan.detectors, study.occasions, fixed)
    detectors = _with_stops(with_blocks(_described(posed, plan, host), in_blocks), plan.round, host)
    about = posed.ground.study, detectors, plan.assessment, _NONE_MISPLACED
    return Design(host.log, *about, posed.travel, plan.round, plan, posed)


def _described(posed: PosedProblem, plan: Plan, host: Host) -> Detectors:
    """Detectors keep the names that they came with. The rest are numbered."""
    study, fixed, needs = posed.ground.study, posed.fixed, posed.problem.needs
    is_new, rules = np.arange(len(plan.detectors)) >= len(fixed), posed.candidates.rules
    points = posed.candidates.points
    if len(plan.chosen):
        added = points.take(plan.chosen[is_new] - len(fixed))
    else:
        added = as_points(plan.detectors.xy[is_new], "COUNT")
    fixed_names = fixed.unique_names(host.warn)
    new_names = [name if name not in fixed_names else "" for name in added.given_names()]
    highest = fixed.placement.highest_id if fixed.placement else 0
    highest = max(highest, 0 if any(new_names) else len(fixed))
    names = complete(fixed_names + new_names, highest).names
    columns = {} if needs.site_costs is None else {"cost": needs.cost[plan.chosen]}
    for quota in needs.quotas:
        if quota.parameter.startswith("STRATA"):
            columns["stratum"] = quota.labels[plan.chosen] + 1
    if needs.cells is not None:
        columns["cell"] = needs.cells.field(plan.chosen)
    if needs.cells is not None and posed.cells is not None:
        outlines = (posed.cells.rings([cell]) for cell in needs.cells.filled(plan.chosen))
        rules = replace(rules, cells=tuple(map(Polygons, outlines)))
    sources = fixed, added
    return described_layout(study, plan.assessment, names, is_new, rules, sources, **columns)


@dataclass(frozen=True, eq=False, repr=False)
class PatternLayout(Placed):
    """A standard pattern, fitted into the region."""

    _asked: Pattern
    _layout: Layout
    _respacing: Respacing

    @property
    def pattern(self) -> Pattern:
        """The pattern that was asked for or, if that was the best, the one that won."""
        return self._layout.best.pattern if self._layout.best else self._asked

    @property
    def spacing(self) -> float:
        """Between neighbouring detectors, in metres; NaN for a random sample."""
        return self._layout.spacing

    @property
    def verdict(self) -> Verdict:
        remarks = pattern_remark(self._layout, self._asked), field_remark(self.view)
        verdict = layout_verdict(self.assessment, *remarks)
        return blocked_verdict(verdict, self.blocks)

    @property
    def outputs(self) -> dict[str, Any]:
        return super().outputs | {"DETECTOR_SPACING": self.spacing}

    def fill(self, page: Page) -> None:
        pattern_report(page, self._layout, self._asked, self.view, self._respacing)


@task()
def layout(
    study: Study,
    count: int,
    pattern: Any = Pattern.GRID,
    *,
    detector_spacing: float | None = None,
    clusters: int | None = None,
    exclude: Any = None,
    blocks: int = 1,
    move_occasions: float = 0.0,
    analysis: Analysis | None = None,
    seed: int = 1,
    host: Host = PYTHON,
    **options: Any,
) -> PatternLayout:
    """Returns `count` detectors in a standard pattern, and what to expect of them.

    - `pattern`: a `Pattern` or its name, such as "grid", "solid_clusters", "lacework" or "best".
    - `detector_spacing`: between neighbours, in metres; by default 2σ.
    - `clusters`: how many; by default one for each 8 or 9 detectors.
    - `exclude`: polygons where no detector may go.
    - `blocks`, `move_occasions`: as in `design`. The pattern has `count` sites for each block.
    - `analysis`: which of the study's terms will be fitted; by default, the study's plan.
    - the options of `Travel`, such as `walk_speed`, `base` and `roads`, as in `route`.
    """
    (travel,) = grouped_options(options, Travel)
    travel.warn_if_straight(host, "base", "roads")
    study = planned(study, analysis)
    analysis = study.analysis
    require_whole("COUNT", count, 1, limits.DETECTORS)
    pattern = Pattern.of(pattern, "PATTERN")
    if not pattern.has_spacing:
        host.unused(detector_spacing=detector_spacing)
        detector_spacing = None
    if not pattern.has_clusters:
        host.unused(clusters=clusters)
        clusters = None
    if not pattern.is_random:
        host.unused(seed=None)
    rota, season = rota_of(study, blocks, move_occasions, host), (study.occasions, study.detector)
    with rota.counting_sites():
        recipe = Recipe(pattern, int(count) * rota.blocks, detector_spacing, clusters, seed)
    excluded = as_polygons(exclude, study.crs, "EXCLUDE")
    ground = prepare(replace(study, effort_field=""), None, host)
    landscape, models, room = ground.landscape, ground.models, open_ground(ground.study)
    warn_if_elsewhere(excluded, "EXCLUDE", room.bounds, host)
    placing, assessing = host.progress.part(0, 0.75), host.progress.part(0.75, 1)
    fieldwork = travel.fieldwork(landscape.xy, excluded, study.crs, host)
    room = outside(room, *(fieldwork.terrain.barriers.areas if fieldwork else [excluded]))

    def for_one_block(xy: Array) -> Sites:
        usage = rota.of_one_block(len(xy), *season) if rota.blocks > 1 else None
        return replace(landscape.sites_at(xy), usage=usage)

    with rota.counting_sites():
        laid = lay_out(landscape, models, room, recipe, placing, analysis, for_one_block)
    sites = as_layout(ground, as_points(laid.xy, "COUNT"), host)
    respacing = replace(Respacing.of(laid, recipe, room), layout_at=for_one_block)
    if rota.blocks > 1:
        usage = Usage(rota.schedules(*season), assign_blocks(laid.xy, rota.blocks))
        sites = replace(sites, usage=usage)
    assessment = assess(landscape, models, sites, assessing, analysis=analysis)
    assessment = with_roadside(assessment, as_roads(travel.roads, study.crs))
    host.caution(*laid.warnings, *assessment.warnings)
    names, is_new = numbered(len(sites)), np.ones(len(sites), bool)
    detectors = described_layout(ground.study, assessment, names, is_new, Placement(excluded))
    in_blocks = rota.blocks_of(sites, study.occasions, np.empty(0, int))
    numbers, quiet = in_blocks and in_blocks.number, host.progress.silent()
    found = fieldwork and plan_round(fieldwork, sites.xy, numbers, progress=quiet)
    detectors = _with_stops(with_blocks(detectors, in_blocks), found, host)
    about = ground.study, detectors, assessment, _NONE_MISPLACED
    return PatternLayout(host.log, *about, travel, found, pattern, laid, respacing)
