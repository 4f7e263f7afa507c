"""Finds the maximum of a pilot model's likelihood or posterior, or says why there is none."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..choices import Function
from ..errors import InputError
from ..likelihood.histories import Histories
from ..likelihood.maximiser import Maximum, covariance_of
from ..likelihood.mixture import Mixture
from ..likelihood.variation_terms import order_for
from ..likelihood.varied import AnyLikelihood, likelihood_of
from ..runtime.progress import SILENT, Progress
from ..text import tr
from .estimation import find_maximum
from .observations import offsets_from_centroids
from .pilot import PilotModel
from .terms import LEARNT, TREND, parameter_of, require_data

_WIDENINGS = 4
_FEW_MORE = 1.25  # A fit is repeated if its variation needs more than so many times its nodes.
_EMPTY = -7.0  # A class whose log density is this far below another's is on its way to none.
_VAGUE = 1.25  # A term whose log has a larger standard error is refused.


def _scaled_start(likelihood: AnyLikelihood, histories: Histories, theta: Array) -> Array:
    """Returns θ with the intercepts at which expected animals and detections match the data."""
    structure, theta = likelihood.structure, theta.copy()
    likelihood.move_to(theta, with_scores=False)
    hazard = likelihood.total_hazard()
    hazard, animals = hazard[hazard > 0], structure.animals(theta)[hazard > 0]
    factors = np.exp(np.arange(-20, 12, 0.5))
    seen = np.array([animals @ -np.expm1(-factor * hazard) for factor in factors]) + 1e-300
    per_animal = max(histories.detections.sum() / histories.animals, 1.05)
    best = int(np.argmin(np.abs(factors * (animals @ hazard) / seen - per_animal)))
    theta[0] += math.log(histories.animals / seen[best])
    theta[structure.detection_at] += math.log(factors[best])
    return theta


def radius_holding_all(pilot: PilotModel, sigma: float) -> float:
    """Returns a radius that reaches an animal's likely centres from any of its stations."""
    survey, landscape = pilot.survey, pilot.landscape
    stray = landscape.tree.query(survey.xy[survey.station])[0].max()
    # The half-normal keeps a centre near the centroid; with a longer tail it may be at either end.
    stretch = 1 if pilot.guess.function in (Function.HHN, Function.HN) else 2
    away = stretch * offsets_from_centroids(survey).max()
    return landscape.stretch * (max(away, stray) + landscape.cell_size) + 2 * sigma


def maximum_of(
    pilot: PilotModel, with_prior: bool = False, progress: Progress = SILENT, rough: bool = False
) -> tuple[PilotModel, Maximum]:
    """Maximises a pilot model's likelihood, or with `with_prior` its posterior.

    Returns the model and the maximum. Use that model from then on: it has its `mixture` set, and
    lacks any land cover in which the data find no animals. Raises an InputError if a term cannot be
    estimated. Any variation that is estimated has its prior, which the maximum's value leaves out.
    A `rough` fit is not repeated for a wider radius or more values of σ.
    """
    _require_sampled_covers(pilot)
    require_data(
        pilot.terms,
        list(pilot.surveys),
        pilot.sessions,
        pilot.survey,
        pilot.session_times.since_first,
    )
    structure, contrasts = pilot.structure, pilot.contrasts
    records = [session.records for session in pilot.sessions]
    theta = np.zeros(structure.size)
    theta[structure.detection_at] = -5.0
    theta[structure.sigma_at : structure.variation_at] = np.log(pilot.guess.curve_parameters)
    start = replace(structure.variation, values=pilot.guess.variation or structure.variation.values)
    theta[structure.variation_at : structure.time_at] = start.start
    radius, least = structure.radius_for(theta), radius_holding_all(pilot, pilot.guess.sigma)
    detections = np.bincount(pilot.survey.animal).max()
    covariance = None
    for attempt in range(_WIDENINGS):
        expected = structure.variation_of(theta)
        terms = replace(structure.variation, values=expected, order=order_for(expected, detections))
        likelihoods = [
            likelihood_of(of_session.with_variation(terms), radius, progress.silent(), least)
            for of_session in pilot.structures
        ]
        pilot.mixture = Mixture(likelihoods, records, contrasts)
        if not attempt:
            fullest = int(np.argmax([session.histories.animals for session in records]))
            theta = _scaled_start(likelihoods[fullest], records[fullest].histories, theta)
            theta = contrasts.start(
                theta, np.log([[1 / contrasts.classes, 1, 1]] * contrasts.classes)
            )
        maximum = find_maximum(pilot, theta, with_prior, progress, covariance if terms else None)
        densities = pilot.cover_densities(maximum.theta)
        is_empty = (densities > 0) & (densities < math.exp(_EMPTY) * densities.max(initial=0))
        if is_empty.any():
            guess = replace(pilot.guess, cover_densities=tuple(densities * ~is_empty))
            return maximum_of(replace(pilot, guess=guess), with_prior, progress)
        covariance = covariance_of(maximum.information)
        if covariance is None:
            raise _not_estimable(pilot, maximum)
        for index, name in enumerate(pilot.names):
            if (
                parameter_of(name)
                and covariance[index, index]
                * (np.ptp(pilot.session_times.since_first) if name == TREND else 1) ** 2
                > _VAGUE**2
            ):
                raise _too_vague(name)
        theta, wide_theta = maximum.theta, contrasts.widest(maximum.theta)
        wide_theta[structure.sigma_at] += min(
            3 * covariance[structure.sigma_at, structure.sigma_at] ** 0.5, 0.7
        )
        if rough:
            break
        to_hold = wide_theta if with_prior else contrasts.widest(theta)
        if not all(likelihood.holds(to_hold) for likelihood in likelihoods):
            radius = max(1.3 * likelihoods[0].radius, structure.radius_for(wide_theta))
        elif order_for(structure.variation_of(theta), detections) <= _FEW_MORE * terms.order:
            break
    return pilot, replace(maximum, value=maximum.value - structure.log_prior(maximum.theta)[0])


def _require_sampled_covers(pilot: PilotModel) -> None:
    landscape, cover = pilot.landscape, pilot.landscape.land_cover
    if cover is None:
        return
    if not len(pilot.covers):
        raise InputError("CLASS_DENSITIES", tr("Density is zero throughout the region. Raise it."))
    gaps = cKDTree(pilot.survey.xy).query(landscape.xy)[0]
    is_near = gaps[landscape.pieces.cell] < 2 * pilot.guess.sigma / landscape.stretch
    unsampled = [cover.names[label] for label in pilot.covers if label not in cover.labels[is_near]]
    if unsampled:
        message = tr(
            "No station is near this land cover, so its density cannot be estimated: {0}. Join it "
            "to a similar class in CLASS_DENSITIES (10+20=1 joins classes 10 and 20), or give it 0 "
            "if no animal lives there."
        )
        raise InputError("CLASS_DENSITIES", message.format(", ".join(unsampled)))


def _too_vague(name: str) -> InputError:
    message = tr(
        "The data say too little about “{0}” to estimate it. Fit without this term, or add "
        "sessions."
    )
    return InputError(parameter_of(name) or "DETECTIONS", message.format(name))


def _not_estimable(pilot: PilotModel, maximum: Maximum) -> InputError:
    name = "sigma"
    if np.isfinite(maximum.information).all():
        name = pilot.names[int(np.argmax(np.abs(np.linalg.eigh(maximum.information)[1][:, 0])))]
    if parameter_of(name):
        return _too_vague(name)
    if pilot.terms.sex or pilot.terms.learning:
        name = "male_log_sigma" if pilot.terms.sex else LEARNT
        return _too_vague(name)
    message = tr(
        "The model cannot be fitted, because the data say too little about “{0}”. There may be too "
        "few recaptures: use fewer covariates or a simpler detection function, or gather more data."
    )
    return InputError("DETECTIONS", message.format(name))
