"""Reads everything that a search is asked to do."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...core.arrays import Array
from ...core.choices import Criterion, GroupRule, Search
from ...core.errors import InputError, require_between
from ...core.model.landscape import Landscape, Sites
from ...core.model.parameters import Model, default_spacing
from ...core.runtime import limits
from ...core.search import constraints
from ...core.search.constraints import Quota, Requirements
from ...core.search.genetic import Genetics
from ...core.search.optimize import Settings
from ...core.text import tr
from ..job import Job
from . import vectors
from .candidates import Candidates, read_candidates
from .models import read_models
from .sites import Points, as_detectors, as_sites, require_near_habitat
from .study import Place, Study, read_place, read_study, sample_all

_SAME_PLACE = 0.01  # in σ


@dataclass(frozen=True, eq=False)
class Brief:
    study: Study
    candidates: Candidates
    """Those that are left, in the order of the sites after the fixed ones."""
    fixed: Points
    sites: Sites
    needs: Requirements
    settings: Settings

    @property
    def problem(self) -> tuple[Landscape, list[Model], Sites, Requirements, Settings]:
        return self.study.landscape, self.study.models, self.sites, self.needs, self.settings

    def labels(self, chosen: Array) -> list[str]:
        """Detectors keep the names that they came with, if unique. The rest are numbered."""
        new = self.candidates.points.take(chosen[self.needs.fixed :] - self.needs.fixed)
        kept = self.fixed.labels() or [str(index + 1) for index in range(self.needs.fixed)]
        own = new.labels()
        if own is None or set(own) & set(kept):
            last = max((int(name) for name in kept if name.isdecimal()), default=len(kept))
            own = [str(last + 1 + index) for index in range(len(new.xy))]
        return kept + own


def _settings(job: Job) -> Settings:
    genetics = Genetics()
    if job.choice("SEARCH") == Search.GENETIC:
        sizes = job.integer("POPULATION"), job.integer("GENERATIONS")
        genetics = Genetics(*sizes, job.number("MUTATION_RATE"), job.number("ELITISM"))
    return Settings(
        criterion=Criterion(job.choice("CRITERION")),
        search=Search(job.choice("SEARCH")),
        spacing_rule=job.switch("SPACING_RULE"),
        group_rule=GroupRule(job.choice("GROUP_RULE")),
        effort=job.number("EFFORT"),
        genetics=genetics,
        seed=job.integer("SEED"),
    )


def read_brief(job: Job, count: int) -> Brief:
    models, settings = read_models(job), _settings(job)
    require_between("COUNT", count, 1, limits.DETECTORS)
    min_spacing, budget = job.number("MIN_SPACING"), job.optional_number("BUDGET")
    require_between("MIN_SPACING", min_spacing, 0)
    require_between("BUDGET", budget or 0.0, 0)
    layer = vectors.optional_layer(job, "CANDIDATES")
    place = read_place(job, layer)
    candidates = read_candidates(job, place, layer, default_spacing(models))
    fixed = _fixed(job, place)
    study = read_study(job, place, models, np.vstack([fixed.xy, candidates.points.xy]))
    require_near_habitat(job, study, candidates.points.xy, "CANDIDATES")

    sites, costs = (
        as_sites(job, place.frame, candidates.points),
        _costs(job, place, candidates.points),
    )
    usable = np.isfinite(sites.raw_covariates).all(axis=1) & np.isfinite(costs)
    if not usable.all():
        message = tr("{0:,} candidate sites have no detection or cost data and were left out.")
        job.warn(message.format(int((~usable).sum())))
    if len(fixed.xy):
        usable &= cKDTree(fixed.xy).query(sites.xy)[0] > _SAME_PLACE * models[0].sigma
    sites, costs = sites.take(usable), np.concatenate([np.zeros(len(fixed.xy)), costs[usable]])
    if len(fixed.xy):
        require_near_habitat(job, study, fixed.xy, "FIXED")
        sites = as_detectors(job, place.frame, fixed, "FIXED").followed_by(sites)

    strata = vectors.named_polygons(job, "STRATA", place.frame)
    overlays = replace(candidates.overlays, strata=[area for _, area in strata])
    candidates = replace(candidates, points=candidates.points.take(usable), overlays=overlays)
    has_costs = job.given("COST_FIELD") or job.given("COST_RASTER")
    if budget is not None and not has_costs:
        raise InputError("BUDGET", tr("Sites have no cost yet. Give COST_FIELD or COST_RASTER."))
    needs = Requirements(
        sites.xy,
        count,
        len(fixed.xy),
        min_spacing,
        _quotas(job, study, sites, strata),
        costs if has_costs else None,
        math.inf if budget is None else budget,
    )
    return Brief(study, candidates, fixed, sites, needs, settings)


def _fixed(job: Job, place: Place) -> Points:
    layer = vectors.optional_layer(job, "FIXED")
    if layer is None or not layer.rows:
        return Points(np.empty((0, 2)))
    return Points.read(job, layer, place.frame)


def _costs(job: Job, place: Place, points: Points) -> Array:
    parameter = "COST_FIELD" if job.given("COST_FIELD") else "COST_RASTER"
    if job.given("COST_FIELD") and job.given("COST_RASTER"):
        raise InputError(parameter, tr("It is given together with COST_RASTER. Use one of them."))
    if job.given("COST_FIELD"):
        costs = points.numbers(job.text(parameter), parameter)
    else:
        costs = sample_all(job, job.rasters(parameter), place.frame, points.xy).sum(axis=1)
    if np.any(costs < 0):
        raise InputError(parameter, tr("Some costs are negative. Make them 0 or more."))
    return costs


def _quotas(job: Job, study: Study, sites: Sites, strata: list) -> tuple[Quota, ...]:
    landscape, found = study.landscape, []
    least, count = job.integer("STRATA_MINIMUM"), job.integer("STRATA_COUNT")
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
        classes = constraints.covariate_classes(landscape, sites, job.integer("COVARIATE_CLASSES"))
        if not classes:
            message = tr("There is no covariate. Give DENSITY_RASTERS or DETECTION_RASTERS.")
            raise InputError("COVARIATE_CLASSES", message)
        found.extend(classes)
    return tuple(found)
