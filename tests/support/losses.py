"""Layouts on rough ground, and what full evaluations say of losing or shifting their detectors."""

from dataclasses import replace

import numpy as np
import pytest

from scr_design.core import scripting as scr
from scr_design.core.assessment.information import expected_precision
from scr_design.core.tasks.host import Host

pytest.importorskip("qgis")  # The rough rasters need it.
import gis

VARIED = {"sigma_variation": 0.3, "site_preference": 1.0, "patchiness": 0.5}


def quiet():
    host = Host()
    host.warn = host.caution
    return host


def study(side=20, **changes):
    region = scr.Polygons.rectangle(*gis.ORIGIN, *gis.ORIGIN + 1000 * side)
    usual = {"sigma": 1000.0, "lambda0": 0.04, "density": scr.per_100_km2(25), "occasions": 30}
    return scr.Study(region, crs=gis.UTM, **usual | changes)


def rough(folder, seed, coefficient):
    path = gis.rough_raster(folder / f"rough{seed}.tif", gis.rough(seed, side=50))
    return (scr.Covariate(str(path), coefficient),)


def clusters(count, seed=1, side=20):
    """Three loose clusters, and a few detectors that stand alone."""
    random = np.random.default_rng(seed)
    centres = side * np.array([[0.25, 0.3], [0.7, 0.35], [0.5, 0.75]])
    xy = centres[np.arange(count) % 3] + random.normal(0, side / 13, (count, 2))
    xy[:3] = random.uniform(0, side, (3, 2))
    return gis.ORIGIN + 1000 * xy.clip(0.6, side - 0.6)


def full_error(evaluation, sites, histories):
    """The total error of other sites, on the evaluation's own mask."""
    landscape, analysis = evaluation.landscape, evaluation.assessment.analysis
    return max(
        expected_precision(
            landscape, group.model, sites, histories=histories, analysis=analysis
        ).total_error
        for group in evaluation.alternatives
    )


def by_leaving_out(evaluation, histories, step=1):
    sites = evaluation.assessment.detectors
    without = [sites.take(np.arange(len(sites)) != lost) for lost in range(0, len(sites), step)]
    errors = np.array([full_error(evaluation, rest, histories) for rest in without])
    return errors - full_error(evaluation, sites, histories)


def after_shifts(evaluation, radius, draws, histories, seed=1):
    """The total error over that as planned, when all shift at random within their circles."""
    random, sites, errors = np.random.default_rng(seed), evaluation.assessment.detectors, []
    for _ in range(draws):
        steps = radius * np.sqrt(random.random(len(sites)))
        turned = steps * np.exp(2j * np.pi * random.random(len(radius)))
        xy = sites.xy + np.column_stack([turned.real, turned.imag])
        shifted = replace(sites, xy=xy, covariates=evaluation.landscape.sites_at(xy).covariates)
        errors.append(full_error(evaluation, shifted, histories))
    return np.array(errors) / full_error(evaluation, sites, histories)
