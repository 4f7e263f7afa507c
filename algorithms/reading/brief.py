"""Reads everything that optimize is asked to do."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.choices import Criterion, GroupRule, Search
from ...core.errors import require_between
from ...core.geometry.area import Area
from ...core.model.landscape import Sites
from ...core.model.parameters import default_spacing
from ...core.runtime import limits
from ...core.search.constraints import Requirements
from ...core.search.genetic import Genetics
from ...core.search.optimize import Settings
from ...core.text import tr
from ..job import Job
from . import vectors
from .candidates import read_candidates
from .models import read_models
from .sites import as_sites, require_near_habitat
from .study import Study, read_place, read_study


@dataclass(frozen=True, eq=False)
class Brief:
    study: Study
    sites: Sites
    needs: Requirements
    settings: Settings
    ground: Area


def _settings(job: Job) -> Settings:
    return Settings(
        criterion=Criterion(job.choice("CRITERION")),
        search=Search(job.choice("SEARCH")),
        spacing_rule=job.switch("SPACING_RULE"),
        group_rule=GroupRule(job.choice("GROUP_RULE")),
        effort=job.number("EFFORT"),
        genetics=Genetics(
            job.integer("POPULATION"),
            job.integer("GENERATIONS"),
            job.number("MUTATION_RATE"),
            job.number("ELITISM"),
        ),
        seed=job.integer("SEED"),
    )


def read_brief(job: Job) -> Brief:
    models, settings, count = read_models(job), _settings(job), job.integer("COUNT")
    require_between("COUNT", count, 1, limits.DETECTORS)
    layer = vectors.optional_layer(job, "CANDIDATES")
    place = read_place(job, layer)
    candidates = read_candidates(job, place, layer, default_spacing(models))
    study = read_study(job, place, models, candidates.points.xy)
    require_near_habitat(job, study, candidates.points.xy, "CANDIDATES")
    sites = as_sites(job, place.frame, candidates.points)
    known = np.isfinite(sites.raw_covariates).all(axis=1)
    if not known.all():
        message = tr("{0:,} candidate sites have no detection data and were left out.")
        job.warn(message.format(int((~known).sum())))
    sites = sites.take(known)
    return Brief(study, sites, Requirements(sites.xy, count), settings, candidates.ground)
