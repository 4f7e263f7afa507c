"""The tasks that place detectors: `design` by a search, and `layout` in a standard pattern."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..assessment.assess import assess
from ..choices import Pattern
from ..errors import require_whole
from ..field.blocks import assign_blocks
from ..field.names import complete, numbered
from ..geometry.features import as_polygons
from ..inputs.blockfields import with_blocks
from ..inputs.detectors import Detectors, as_points
from ..layouts.patterns import Layout, Recipe, lay_out
from ..layouts.spacing_errors import Respacing
from ..model.analysis import Analysis
from ..model.landscape import Landscape, Sites
from ..model.usage import Usage
from ..reports.blocks import blocked_verdict
from ..reports.layout import LayoutView, layout_verdict, pattern_remark, pattern_report
from ..reports.optimize import against_pattern, optimize_report
from ..reports.page import Page, Verdict
from ..runtime import limits
from ..search.plan import Plan, plan_survey
from ..study.assumptions import Placement, Study
from ..study.landscapes import open_ground
from .candidates import outside
from .evaluating import Evaluation, described_layout
from .ground import as_layout, planned, prepare, warn_if_elsewhere
from .host import PYTHON, Host, task
from .problem import PosedProblem, pose_problem
from .usage import fixed_blocks, rota_of

_NONE_MISPLACED = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False, repr=False)
class Design(Evaluation):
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
        return replace(view, overlays=overlays, fixed=len(self._posed.fixed))

    @property
    def verdict(self) -> Verdict:
        verdict = layout_verdict(self.assessment, against_pattern(self._plan))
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
    blocks: int = 1,
    move_occasions: float = 0.0,
    analysis: Analysis | None = None,
    host: Host = PYTHON,
    **options: Any,
) -> Design:
    """Returns the best places for `count` new detectors, and what to expect of them.

    `analysis` says which of the study's terms will be fitted; by default, the study's plan.
    With `blocks`, each detector stands at so many sites in turn during the study's occasions, of
    which `move_occasions` are lost at each move. The options are:

    - where detectors may go (`Access`): `candidates`, `candidate_spacing`, `exclude`, `access`,
      `access_distance`, `limit_raster`, `limit_min`, `limit_max`;
    - what the design must meet (`Constraints`): `fixed` with `effort_field` and `ignore_effort`,
      `min_spacing`, `strata` or `strata_count` with `strata_minimum`, `covariate_classes`,
      `station_cell_size` or `station_cells`, and `budget` with `cost_field` or `cost_raster`;
    - the search (`SearchOptions`): `criterion`, `spacing_rule`, `group_rule`, `search`, `effort`,
      `population`, `generations`, `mutation_rate`, `elitism`, `seed`.

    For example, `design(fit.study, 40, fixed=xy, min_spacing=1500)`.
    """
    study = planned(study, analysis)
    rota = rota_of(study, blocks, move_occasions, host)
    posed = pose_problem(study, count, options, host)
    posed = replace(posed, problem=rota.applied_to(posed.problem)).within_cells(host)
    with rota.counting_sites():
        plan = plan_survey(posed.problem, host.progress)
    host.caution(*plan.warnings, *plan.assessment.warnings)
    fixed = fixed_blocks(study, posed.fixed, options, host)
    in_blocks = rota.blocks_of(plan.detectors, study.occasions, fixed)
    detectors = with_blocks(_described(posed, plan, host), in_blocks)
    return Design(
        host.log, posed.ground.study, detectors, plan.assessment, _NONE_MISPLACED, plan, posed
    )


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
    sources = fixed, added
    return described_layout(study, plan.assessment, names, is_new, rules, sources, **columns)


@dataclass(frozen=True, eq=False, repr=False)
class PatternLayout(Evaluation):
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
        verdict = layout_verdict(self.assessment, pattern_remark(self._layout, self._asked))
        return blocked_verdict(verdict, self.blocks)

    @property
    def outputs(self) -> dict[str, Any]:
        return super().outputs | {"DETECTOR_SPACING": self.spacing}

    def fill(self, page: Page) -> None:
        pattern_report(page, self._layout, self._asked, self.view, self._respacing)


@dataclass(frozen=True, eq=False)
class _BrieflySampled(Landscape):
    """A landscape in which new sites work for one block, so that a pattern is tuned for that."""

    schedule: Usage | None = None
    """The usage of one site."""

    def sites_at(self, xy: Array, like: Sites | None = None) -> Sites:
        usage = self.schedule and self.schedule.take(np.zeros(len(xy), np.int64))
        return replace(super().sites_at(xy, like), usage=usage)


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
) -> PatternLayout:
    """Returns `count` detectors in a standard pattern, and what to expect of them.

    - `pattern`: a `Pattern` or its name, such as "grid", "solid_clusters", "lacework" or "best".
    - `detector_spacing`: between neighbours, in metres; by default 2σ.
    - `clusters`: how many; by default one for each 8 or 9 detectors.
    - `exclude`: polygons where no detector may go.
    - `blocks`, `move_occasions`: as in `design`. The pattern has `count` sites for each block.
    - `analysis`: which of the study's terms will be fitted; by default, the study's plan.
    """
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
    room = outside(room, excluded)
    tuned_on = landscape
    if rota.blocks > 1:
        parts = {field.name: getattr(landscape, field.name) for field in fields(landscape)}
        tuned_on = _BrieflySampled(**parts, schedule=rota.of_one_block(1, *season))
    with rota.counting_sites():
        laid = lay_out(tuned_on, models, room, recipe, placing, analysis=analysis)
    sites = as_layout(ground, as_points(laid.xy, "COUNT"), host)
    respacing = Respacing.of(laid, recipe, room)
    if rota.blocks > 1:
        respacing = replace(respacing, like=tuned_on.sites_at(laid.xy))
        usage = Usage(rota.schedules(*season), assign_blocks(laid.xy, rota.blocks))
        sites = replace(sites, usage=usage)
    assessment = assess(landscape, models, sites, assessing, analysis=analysis)
    host.caution(*laid.warnings, *assessment.warnings)
    names, is_new = numbered(len(sites)), np.ones(len(sites), bool)
    detectors = described_layout(ground.study, assessment, names, is_new, Placement(excluded))
    detectors = with_blocks(detectors, rota.blocks_of(sites, study.occasions, np.empty(0, int)))
    return PatternLayout(
        host.log, ground.study, detectors, assessment, _NONE_MISPLACED, pattern, laid, respacing
    )
