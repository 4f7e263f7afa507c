"""Turns the options that `design` and `effort` share into a problem for the search."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..choices import Criterion, GroupRule, MissingData, Search
from ..errors import InputError, require_between, require_whole
from ..geometry.area import Lines, Polygons
from ..geometry.cells import Cells
from ..geometry.features import as_named_polygons
from ..inputs.detectors import Detectors, as_points
from ..model.landscape import Sites
from ..plots.overlays import Overlays
from ..runtime import limits
from ..search import constraints
from ..search.constraints import Quota, Requirements
from ..search.field_time import FieldTime
from ..search.genetic import Genetics
from ..search.optimize import Settings
from ..search.plan import DesignProblem
from ..study.assumptions import Alternative, RasterFile, Study
from ..text import tr
from ..travel.network import Network
from . import stationcells
from .candidates import Access, Candidates, find_candidates, grouped_options, outside
from .ground import Ground, as_layout, as_sites, prepare, require_near_habitat
from .host import Host
from .travelling import Travel, reachable
from .usage import planned_usage

_SAME_PLACE = 0.01  # in σ
_FEWEST_PARKINGS, _MOST_PARKINGS = 600, 3000  # that the search tells apart


@dataclass(frozen=True, eq=False)
class Constraints:
    """The keyword options that a design must meet, beyond those of `Access`."""

    fixed: Any = None
    """Detectors that stay where they are. The new ones are added to them."""
    effort_field: str | None = None
    """A field with the effort of each of those. Our own layers' is used without asking."""
    ignore_effort: bool = False
    """Whether they all work throughout, whatever they record. New detectors always do."""
    min_spacing: float = 0.0
    """The least distance, in metres, from a new detector to any other."""
    strata: Any = None
    """Polygons that must each get detectors: features, a list, or a dict by name."""
    strata_count: int = 0
    """In place of `strata`: cut the region into this many parts of equal area."""
    strata_minimum: int | None = None
    """The least number of detectors in each stratum; by default 1."""
    covariate_classes: int = 0
    """Cut each covariate into this many classes of equal area, and put a detector in every one."""
    cost_field: str | None = None
    """A field of the candidates that holds each site's cost."""
    cost_raster: Any = None
    """In place of `cost_field`: a raster of that cost."""
    budget: float | None = None
    """The most that the new detectors' sites may cost together."""
    station_cell_size: float | None = None
    """Lay square cells with this side, in metres, and put at most one station in each."""
    station_cells: Any = None
    """In place of `station_cell_size`: the cells as polygons, in any form that `strata` takes."""


@dataclass(frozen=True, eq=False)
class SearchOptions:
    """The keyword options of the search. None takes the default of `Settings` or `Genetics`."""

    criterion: Any = Criterion.PRECISION
    """What to make as good as possible."""
    spacing_rule: bool | None = None
    """For the count-based criteria: keep as many pairs 2.5–4.5σ apart as a 2σ grid has."""
    group_rule: Any = None
    """With several groups of animals: optimise the "worst", or the "weighted_mean"."""
    search: Any = Search.EXCHANGE
    effort: float | None = None
    """The length of the exchange search, as a multiple of the usual."""
    population: int | None = None
    generations: int | None = None
    mutation_rate: float | None = None
    elitism: float | None = None
    genetics: Genetics | None = None
    """The genetic search's population, generations, mutation rate and elitism as one value."""
    seed: int = 1

    def settings(self, groups: Sequence[Alternative], usual_effort: float, host: Host) -> Settings:
        """Returns the search's settings, and tells `host` of the options that play no part."""
        criterion, search = (
            Criterion.of(self.criterion, "CRITERION"),
            Search.of(self.search, "SEARCH"),
        )
        rule = GroupRule.of(self.group_rule or GroupRule.WORST, "GROUP_RULE")
        names = "population", "generations", "mutation_rate", "elitism"
        breeding = {name: getattr(self, name) for name in names}
        settings = Settings(criterion, search, self.spacing_rule is not False, rule, seed=self.seed)
        if criterion == Criterion.PRECISION:
            host.unused(spacing_rule=self.spacing_rule)
        if len(groups) < 2:
            host.unused(group_rule=self.group_rule)
        elif rule == GroupRule.WORST and len({group.weight for group in groups}) > 1:
            host.warn(
                tr(
                    "The weights of GROUPS do not shape the design: GROUP_RULE is set to design "
                    "for the hardest group."
                )
            )
        if search == Search.EXCHANGE:
            host.unused(**breeding, genetics=self.genetics)
            return replace(settings, effort=usual_effort if self.effort is None else self.effort)
        host.unused(effort=self.effort)
        given = {name: value for name, value in breeding.items() if value is not None}
        return replace(settings, genetics=replace(self.genetics or Genetics(), **given))


@dataclass(frozen=True, eq=False)
class PosedProblem:
    """A problem for the search, with what is needed to describe its solution."""

    ground: Ground
    problem: DesignProblem
    fixed: Detectors
    candidates: Candidates
    """Their points follow the fixed detectors among the problem's sites."""
    strata: dict[str, Polygons]
    travel: Travel
    cells: Cells | None = None

    def drawn_over(self, overlays: Overlays) -> Overlays:
        """These overlays, with the strata and the cells."""
        overlays = replace(overlays, strata=list(self.strata.values()))
        if self.cells is None:
            return overlays
        unusable = self.cells.rings(self.problem.needs.unusable_cells)
        return replace(
            overlays,
            cells=Lines(self.cells.rings(range(len(self.cells.names)))),
            unusable_cells=Polygons(unusable, 0.0) if unusable else None,
        )

    def within_cells(self, blocks: int, host: Host) -> PosedProblem:
        """The same, with no more detectors than the cells can take. `host` hears of any spare."""
        needs = stationcells.fitted_to_cells(self.problem.needs, blocks, host)
        return replace(self, problem=replace(self.problem, needs=needs))


def pose_problem(
    study: Study,
    count: int,
    options: dict[str, Any],
    host: Host,
    usual_effort: float = 1.0,
) -> PosedProblem:
    """Returns the problem of placing `count` new detectors.

    `options` are the keywords of `Access`, `Constraints`, `SearchOptions` and `Travel`.
    `usual_effort` is the length of the search unless they give one.
    """
    groups = Access, Constraints, SearchOptions, Travel
    access, rules, search, travel = grouped_options(options, *groups)
    require_whole("COUNT", count, 1, limits.DETECTORS)
    require_between("MIN_SPACING", rules.min_spacing, 0)
    require_between("BUDGET", rules.budget or 0.0, 0)
    has_costs = rules.cost_field is not None or rules.cost_raster is not None
    if rules.budget is not None and not has_costs:
        raise InputError("BUDGET", tr("Sites have no cost yet. Give COST_FIELD or COST_RASTER."))
    sigma = study.models[0].sigma
    settings = search.settings(study.alternatives, usual_effort, host)
    cells = stationcells.station_cells(
        study, rules.station_cell_size, rules.station_cells, access.candidates, host
    )
    candidates = find_candidates(study, access, host, cells)
    fixed = as_points([] if rules.fixed is None else rules.fixed, "FIXED", study.crs)
    require_between("FIXED", len(fixed), 0, limits.DETECTORS)
    points = candidates.points
    if cells is not None:
        cells, cell_rule, points = stationcells.sites_in_cells(cells, fixed, points, host)
    ground = prepare(replace(study, effort_field=""), np.vstack([fixed.xy, points.xy]), host)

    require_near_habitat(ground, points, host)
    sites, costs = as_sites(ground, points, host), _costs(ground.study, points, rules, host)
    usable = np.isfinite(sites.raw_covariates).all(axis=1) & np.isfinite(costs)
    if not usable.all():
        message = tr("{0:,} candidate sites have no detection or cost data and were left out.")
        host.warn(message.format(int((~usable).sum())))
    network = _network(travel, study, fixed, points, count, candidates.rules.excluded, host)
    if network is not None:
        if access.access is not None and travel.roads is None:
            host.warn(
                tr("The lines of ACCESS are walked. If they can be driven, give them as ROADS.")
            )
        usable &= reachable(network, slice(len(fixed), None), host)
    if len(fixed):
        usable &= cKDTree(fixed.xy).query(sites.xy)[0] > _SAME_PLACE * sigma
        usage = planned_usage(study, fixed, host, rules.effort_field, rules.ignore_effort, True)
        sites = replace(as_layout(ground, fixed, host), usage=usage).followed_by(sites.take(usable))
    else:
        host.unused(tr("there is no FIXED detector."), effort_field=rules.effort_field)
        sites = sites.take(usable)
    placement = replace(candidates.rules, min_spacing=rules.min_spacing)
    candidates = replace(candidates, points=points.take(usable), rules=placement)

    strata = {} if rules.strata is None else as_named_polygons(rules.strata, study.crs, "STRATA")
    needs = Requirements(
        sites.xy,
        int(count),
        len(fixed),
        rules.min_spacing,
        _quotas(ground, sites, strata, rules, host),
        np.concatenate([np.zeros(len(fixed)), costs[usable]]) if has_costs else None,
        math.inf if rules.budget is None else rules.budget,
    )
    if cells is not None:
        labels = cell_rule.labels[np.append(np.ones(len(fixed), bool), usable)]
        needs = replace(needs, cells=replace(cell_rule, labels=labels))
    limiting = access.candidates, access.candidate_spacing, access.access, access.limit_raster
    is_free = study.region is not None and all(option is None for option in limiting)
    room, field_time = candidates.open_ground, None
    if network is not None:
        room = outside(room, *network.fieldwork.terrain.barriers.areas)
        is_free &= bool(network.can_visit[len(fixed) :][room.contains(points.xy)].all())
        field_time = FieldTime(network, np.flatnonzero(np.append(np.ones(len(fixed)), usable)))
    problem = DesignProblem(
        ground.landscape,
        ground.models,
        sites,
        needs,
        settings,
        room,
        is_free,
        study.analysis,
        field_time=field_time,
    )
    return PosedProblem(ground, problem, fixed, candidates, strata, travel, cells)


def _network(
    travel: Travel,
    study: Study,
    fixed: Detectors,
    candidates: Detectors,
    count: int,
    no_go: Polygons | None,
    host: Host,
) -> Network | None:
    xy = np.vstack([fixed.xy, candidates.xy])
    fieldwork = travel.fieldwork(xy, no_go, study.crs, host)
    parkings = int(np.clip(4 * count, _FEWEST_PARKINGS, _MOST_PARKINGS))
    return Network(fieldwork, xy, parkings, host.progress.silent()) if fieldwork else None


def _costs(study: Study, points: Detectors, rules: Constraints, host: Host) -> Array:
    """Returns each site's cost, which is NaN where the raster has no data."""
    parameter = "COST_RASTER" if rules.cost_field is None else "COST_FIELD"
    if rules.cost_field is not None and rules.cost_raster is not None:
        raise InputError(parameter, tr("It is given together with COST_RASTER. Use one of them."))
    if rules.cost_field is not None:
        if not points.attributes.columns:
            message = tr("A field needs a layer of sites. Give CANDIDATES, or clear this.")
            raise InputError(parameter, message)
        costs = points.attributes.numbers(rules.cost_field, parameter)
    elif rules.cost_raster is not None:
        raster = host.open_raster(parameter, RasterFile.of(rules.cost_raster), study.crs)
        costs = raster.at(points.xy)
        raster.require_some_data(costs)
        if study.missing_data == MissingData.NEAREST:
            costs = raster.at(points.xy, fill=True)
    else:
        costs = np.zeros(len(points))
    if np.any(costs < 0):
        raise InputError(parameter, tr("Some costs are negative. Make them 0 or more."))
    return costs


def _quotas(
    ground: Ground, sites: Sites, strata: dict[str, Polygons], rules: Constraints, host: Host
) -> tuple[Quota, ...]:
    landscape, quotas = ground.landscape, []
    least = 1 if rules.strata_minimum is None else rules.strata_minimum
    if strata and rules.strata_count:
        raise InputError("STRATA_COUNT", tr("It is given together with STRATA. Use one of them."))
    if strata or rules.strata_count:
        require_whole("STRATA_MINIMUM", least, 0, limits.DETECTORS)
    else:
        host.unused(strata_minimum=rules.strata_minimum)
    if strata:
        quotas.append(constraints.polygon_strata(sites.xy, list(strata.items()), least))
    elif rules.strata_count:
        progress = host.progress.silent()
        count = rules.strata_count
        quotas.append(constraints.automatic_strata(sites.xy, landscape, count, least, progress))
    if classes := rules.covariate_classes:
        by_covariate = constraints.covariate_classes(landscape, ground.models[0], sites, classes)
        if not by_covariate:
            message = tr(
                "There is no covariate. Give DENSITY_RASTERS, CLASS_RASTER or DETECTION_RASTERS."
            )
            raise InputError("COVARIATE_CLASSES", message)
        quotas.extend(by_covariate)
    return tuple(quotas)
