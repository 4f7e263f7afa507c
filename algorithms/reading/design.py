"""Reads everything that a search is asked to do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Array
from ...core.choices import Criterion, GroupRule, MissingData, Search
from ...core.errors import InputError, require_between
from ...core.field.names import complete
from ...core.model.landscape import Sites
from ...core.runtime import limits
from ...core.search import constraints
from ...core.search.constraints import Quota, Requirements
from ...core.search.genetic import Genetics
from ...core.search.optimize import Settings
from ...core.search.plan import DesignProblem
from ...core.study.assumptions import Alternative
from ...core.text import tr
from ..job import Job
from . import vectors
from .candidates import Candidates, read_candidates
from .frame import Frame
from .rasters import optional_raster
from .sites import Points, as_detectors, as_sites, require_near_habitat
from .storedstudy import highest_id
from .study import StudyArea, StudyReader

_SAME_PLACE = 0.01  # in σ


@dataclass(frozen=True, eq=False)
class DesignTask:
    area: StudyArea
    problem: DesignProblem
    candidates: Candidates
    """Those that are left, in the order of the sites after the fixed ones."""
    fixed: Points

    def new_points(self, chosen: Array) -> Points:
        return self.candidates.points.take(chosen[len(self.fixed.xy) :] - len(self.fixed.xy))

    def names(self, job: Job, chosen: Array) -> list[str]:
        """Detectors keep the names that they came with. The rest are numbered."""
        used = highest_id(job, self.fixed.layer) if self.fixed.layer else 0
        kept = self.fixed.names(job, highest_before=used)
        own = [name if name not in kept else "" for name in self.new_points(chosen).labels()]
        return complete(kept + own, max(used, 0 if any(own) else len(kept))).names


def _settings(job: Job, alternatives: Sequence[Alternative]) -> Settings:
    """Only what takes effect is read, so that the job can warn of the rest."""
    criterion, search = Criterion(job.choice("CRITERION")), Search(job.choice("SEARCH"))
    settings = Settings(criterion, search, seed=job.integer("SEED"))
    if criterion != Criterion.PRECISION:
        settings = replace(settings, spacing_rule=job.switch("SPACING_RULE"))
    if len(alternatives) > 1:
        settings = replace(settings, group_rule=GroupRule(job.choice("GROUP_RULE")))
        if settings.group_rule == GroupRule.WORST and len({own.weight for own in alternatives}) > 1:
            job.warn(tr("The weights of GROUPS do not shape the design: GROUP_RULE is the worst."))
    if search == Search.EXCHANGE:
        return replace(settings, effort=job.number("EFFORT"))
    sizes = job.integer("POPULATION"), job.integer("GENERATIONS")
    return replace(
        settings, genetics=Genetics(*sizes, job.number("MUTATION_RATE"), job.number("ELITISM"))
    )


def read_design_task(job: Job, count: int) -> DesignTask:
    require_between("COUNT", count, 1, limits.DETECTORS)
    min_spacing, budget = job.number("MIN_SPACING"), job.optional_number("BUDGET")
    require_between("MIN_SPACING", min_spacing, 0)
    require_between("BUDGET", budget or 0.0, 0)
    layer = vectors.optional_layer(job, "CANDIDATES")
    reader = StudyReader(job, [layer] if layer else [])
    reader.study = replace(reader.study, effort_field="")  # New detectors all work throughout.
    models, frame = reader.require_model(), reader.frame
    settings = _settings(job, reader.study.alternatives)
    candidates, fixed = read_candidates(job, reader, layer), _fixed(job, frame)
    reader.study = replace(reader.study, placement=candidates.placement)
    area = reader.area(np.vstack([fixed.xy, candidates.points.xy]))
    require_near_habitat(job, area, candidates.points.xy, "CANDIDATES")
    sites, costs = as_sites(job, area, candidates.points), _costs(job, area, candidates.points)
    usable = np.isfinite(sites.raw_covariates).all(axis=1) & np.isfinite(costs)
    if not usable.all():
        message = tr("{0:,} candidate sites have no detection or cost data and were left out.")
        job.warn(message.format(int((~usable).sum())))
    if len(fixed.xy):
        usable &= cKDTree(fixed.xy).query(sites.xy)[0] > _SAME_PLACE * models[0].sigma
    sites, costs = sites.take(usable), np.concatenate([np.zeros(len(fixed.xy)), costs[usable]])
    if len(fixed.xy):
        sites = as_detectors(job, area, fixed, "FIXED").followed_by(sites)

    strata = vectors.named_polygons(job, "STRATA", frame)
    overlays = replace(candidates.overlays, strata=[polygons for _, polygons in strata])
    candidates = replace(candidates, points=candidates.points.take(usable), overlays=overlays)
    has_costs = job.given("COST_FIELD") or job.given("COST_RASTER")
    if budget is not None and not has_costs:
        raise InputError("BUDGET", tr("Sites have no cost yet. Give COST_FIELD or COST_RASTER."))
    needs = Requirements(
        sites.xy,
        count,
        len(fixed.xy),
        min_spacing,
        _quotas(job, area, sites, strata),
        costs if has_costs else None,
        math.inf if budget is None else budget,
    )
    limited = "CANDIDATES", "CANDIDATE_SPACING", "ACCESS", "LIMIT_RASTER"
    is_free = area.study.region is not None and not any(map(job.given, limited))
    problem = DesignProblem(
        area.landscape, area.models, sites, needs, settings, candidates.ground, is_free
    )
    return DesignTask(area, problem, candidates, fixed)


def _fixed(job: Job, frame: Frame) -> Points:
    layer = vectors.optional_layer(job, "FIXED")
    if layer is None or not layer.rows:
        return Points(np.empty((0, 2)))
    return Points.read(job, layer, frame)


def _costs(job: Job, area: StudyArea, points: Points) -> Array:
    parameter = "COST_FIELD" if job.given("COST_FIELD") else "COST_RASTER"
    if job.given("COST_FIELD") and job.given("COST_RASTER"):
        raise InputError(parameter, tr("It is given together with COST_RASTER. Use one of them."))
    if job.given("COST_FIELD"):
        costs = points.numbers(job.text(parameter), parameter)
    elif raster := optional_raster(job, parameter, area.frame):
        costs = raster.at(points.xy)
        raster.require_some_data(costs)
        if area.study.missing_data == MissingData.NEAREST:
            costs = raster.at(points.xy, fill=True)
    else:
        costs = np.zeros(len(points.xy))
    if np.any(costs < 0):
        raise InputError(parameter, tr("Some costs are negative. Make them 0 or more."))
    return costs


def _quotas(job: Job, area: StudyArea, sites: Sites, strata: list) -> tuple[Quota, ...]:
    landscape, found = area.landscape, []
    count = job.integer("STRATA_COUNT")
    least = job.integer("STRATA_MINIMUM") if strata or count else 0
    require_between("STRATA_MINIMUM", least, 0, limits.DETECTORS)
    if strata and count:
        raise InputError("STRATA_COUNT", tr("It is given together with STRATA. Use one of them."))
    if strata:
        found.append(constraints.polygon_strata(sites.xy, strata, least))
    elif count:
        automatic = sites.xy, landscape, count, least
        found.append(
            job.compute(lambda progress: constraints.automatic_strata(*automatic, progress))
        )
    if job.integer("COVARIATE_CLASSES"):
        classes = constraints.covariate_classes(
            landscape, area.models[0], sites, job.integer("COVARIATE_CLASSES")
        )
        if not classes:
            message = tr(
                "There is no covariate. Give DENSITY_RASTERS, CLASS_RASTER or DETECTION_RASTERS."
            )
            raise InputError("COVARIATE_CLASSES", message)
        found.extend(classes)
    return tuple(found)
