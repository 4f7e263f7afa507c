"""Fits a real two-phase survey: gives each station to a site, and each site a mask."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..assessment.cautions import about_cells
from ..choices import Abundance, Detector, Function, IndexType
from ..errors import InputError
from ..fitting.estimates import USELESS_CV, doubts_about_density, doubts_about_draws
from ..fitting.observations import Observations, first_guess, observe, offsets_from_centroids
from ..geometry.area import Polygons
from ..geometry.mask import mask_cells
from ..likelihood.likelihood import Likelihood
from ..likelihood.sampler import Sampling
from ..likelihood.structure import with_intercept
from ..model.covariates import Covariates, well_scaled
from ..model.landscape import Landscape
from ..model.parameters import Model
from ..runtime.progress import SILENT, Progress
from ..survey.records import Survey
from ..text import length, tr
from . import fitting
from .fitting import AdaptiveFit
from .joint import Captures, Joint

_FEWEST_CELLS = 100
_EDGE_MARGIN = 0.5  # of a home range's radius: 1.2σ for the half-normal
_OVERDISPERSED = 2.0


@dataclass(frozen=True, eq=False)
class TwoPhase:
    sites: Sequence[Polygons]
    area: Array
    index: Array
    covariates: Covariates
    survey: Survey
    index_type: IndexType = IndexType.COUNT
    abundance: Abundance = Abundance.POISSON
    detector: Detector = Detector.COUNT
    function: Function = Function.HHN
    shape: float | None = None
    cell_size: float | None = None


@dataclass(frozen=True, eq=False)
class Outcome:
    fit: AdaptiveFit
    joint: Joint
    warnings: list[str]


def one_animal(
    observations: Observations, landscape: Landscape, function: Function, radius: float
) -> Likelihood:
    cells, stations = len(landscape), len(observations.survey.xy)
    flat = np.full(cells, -math.log(cells)), np.ones((cells, 1)), np.ones((stations, 1))
    return Likelihood(observations.structure(landscape, function, *flat), radius)


def _site_of_stations(data: TwoPhase, margin: float) -> Array:
    """The site that holds each station, or else one within `margin` of it."""
    owner, xy = np.full(len(data.survey.xy), -1), data.survey.xy
    for buffer in (0.0, margin):
        for label, site in enumerate(data.sites):
            low, high = site.bounds + np.array([[-buffer], [buffer]])
            near = np.flatnonzero((owner < 0) & ((xy >= low) & (xy <= high)).all(axis=1))
            if len(near):
                owner[near[site.covers(xy[near], buffer)]] = label
    if owner.min() < 0:
        message = tr("“{0}” lies in no site. Enlarge the sites, or check the layers' CRSs.")
        raise InputError("STATIONS", message.format(data.survey.stations[int(np.argmin(owner))]))
    return owner


def analyse(
    data: TwoPhase, sampling: Sampling | None, seed: int = 1, progress: Progress = SILENT
) -> Outcome:
    owner = _site_of_stations(data, first_guess(data.survey, data.function, data.shape).sigma / 2)
    pairs, animal = np.unique(
        data.survey.animal * len(data.sites) + owner[data.survey.station], return_inverse=True
    )
    names = [data.survey.animals[pair // len(data.sites)] for pair in pairs]
    survey = replace(data.survey, animals=names, animal=animal)
    guess = first_guess(survey, data.function, data.shape)
    radius = 2 * (offsets_from_centroids(survey).max() + guess.reach(1e-5))

    captures = []
    for site in np.unique(owner):
        progress.check()
        cell_size = data.cell_size or min(
            guess.sigma / 2.5, math.sqrt(data.area[site] / _FEWEST_CELLS)
        )
        landscape = Landscape(mask_cells(data.sites[site], 0.0, cell_size), cell_size)
        seen = observe(survey.at_stations(np.flatnonzero(owner == site)), data.detector)
        likelihood = one_animal(seen, landscape, data.function, radius)
        captures.append(
            Captures(
                likelihood, seen.histories, np.array([site]), np.full(seen.histories.animals, site)
            )
        )
    design = with_intercept(well_scaled(data.covariates.values))
    joint = Joint(data.area, data.index, design, captures, data.index_type, data.abundance)

    start = fitting.first_theta(joint, guess.curve_parameters)
    top, covariates = (
        fitting.climb(joint, start, sampling is not None, progress),
        data.covariates.unique_names,
    )
    if (
        not np.isfinite(top.information).all()
        or not fitting.estimates_at(joint, top, covariates)["total"].cv < USELESS_CV
    ):
        message = tr(
            "The model cannot be fitted: there are too few recaptures, or too few surveyed sites "
            "for these covariates. Simplify the model, or gather more data."
        )
        raise InputError("DETECTIONS", message)
    if sampling is None:
        fit = fitting.by_likelihood(joint, top, covariates, seed, progress)
    else:
        fit = fitting.by_sampling(joint, top, start, covariates, sampling, progress)
    shape = fit.estimates["shape"].value if data.function.has_shape else None
    curve = replace(guess, sigma=fit.estimates["sigma"].value, shape=shape)
    doubts = _doubts(joint, fit, len(names) - len(data.survey.animals))
    return Outcome(fit, joint, [*_about_sites(data, owner, joint, curve), *doubts])


def _about_sites(data: TwoPhase, owner: Array, joint: Joint, curve: Model) -> Iterator[str]:
    margin = _EDGE_MARGIN * curve.home_range_radius
    surveyed = np.unique(owner)
    tight = sum(
        data.sites[site].within(data.survey.xy[owner == site], margin).any() for site in surveyed
    )
    if tight:
        yield tr(
            "In {0} sites, detectors are within {1} of the edge. They catch animals that live "
            "outside, which makes density too high. Enlarge the sites to 2σ beyond the detectors."
        ).format(tight, length(margin))
    masks = (captures.likelihood.structure.landscape for captures in joint.captures)
    yield from about_cells(max(masks, key=lambda mask: mask.cell_size), curve)


def _doubts(joint: Joint, fit: AdaptiveFit, shared: int) -> Iterator[str]:
    if shared:
        yield tr(
            "{0} times an animal's name occurs at a second site. Each was counted as another "
            "animal, since the model takes sites as independent; if they are the same, density is "
            "too high."
        ).format(shared)
    missing = int(np.isnan(joint.index).sum())
    if missing:
        yield tr(
            "Sites without an index: {0}. That was taken as unknown, not as zero, which is right "
            "only if it is missing for reasons unrelated to abundance."
        ).format(missing)
    expected = fit.estimates["index_rate"].value * fit.sites[:, 0]
    scatter = np.nanmean((joint.index - expected) ** 2 / (expected + 1))
    if joint.index_type == IndexType.COUNT and scatter > _OVERDISPERSED:
        yield tr(
            "The index varies far more than a count would, so these estimates are too sure and may "
            "be biased. Give raw counts, or set INDEX_TYPE to a detection."
        )
    yield from doubts_about_density(fit.estimates["density"])
    if fit.traces:
        yield from doubts_about_draws(fit.estimates)
