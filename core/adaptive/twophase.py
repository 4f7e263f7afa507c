"""Fits a two-phase survey, and estimates the animals that are really at its sites."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..assessment.cautions import about_cells
from ..choices import Abundance, Detector, Function, IndexType
from ..errors import InputError
from ..fitting.estimation import (
    Estimate,
    Fit,
    Quantity,
    find_maximum,
    fit_at,
    log_normal,
)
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
from ..runtime.random import generator
from ..runtime.threads import map_threads
from ..survey.records import Survey
from ..text import length, tr
from .joint import Captures, Joint

_PRIOR_SD = 10.0
_NARROW_PRIOR_SD = 2.0
_LARGEST_SIGMA = 10_000.0
_FEWEST_CELLS = 100
_EDGE_MARGIN = 0.5  # of a home range's radius: 1.2σ for the half-normal
_OVERDISPERSED = 2.0


def _first_theta(joint: Joint, curve: Sequence[float]) -> Array:
    """Returns starting values for the maximiser. `curve` is a guess at σ and any shape."""
    animals = max(joint.detected.sum(), 1)
    surveyed = joint.is_surveyed
    per_site = 1.5 * animals / joint.area[surveyed].sum() * joint.area.mean()
    theta = [math.log(per_site), *[0.0] * (joint.index_at - 1)]
    if joint.has_index:
        is_count = joint.index_type == IndexType.COUNT
        theta.append(math.log(max(np.nanmean(joint.index), 0.1) / per_site) if is_count else 0.0)
    hazard = 0.0
    for captures in joint.captures:
        captures.likelihood.move_to(np.append([0.0, -7.0], np.log(curve)), with_scores=False)
        hazard += captures.likelihood.total_hazard().mean() * joint.area[captures.sites].sum()
    detections = sum(captures.histories.detections.sum() for captures in joint.captures)
    log_peak = -7.0 + math.log(
        max(detections, 1) / (per_site * hazard / joint.area.mean() + 1e-300)
    )
    return np.array([*theta, *[0.0] * joint.is_patchy, min(log_peak, 1.0), *np.log(curve)])


class TwoPhaseModel:
    """The joint likelihood with its priors and reported quantities, as an `Estimable`.

    `curve` is a guess at σ and any shape, and `covariates` names the abundance covariates.
    """

    plausible_draws = 100

    def __init__(
        self, joint: Joint, curve: Sequence[float], covariates: Sequence[str] = ()
    ) -> None:
        self.joint, self.start = joint, _first_theta(joint, curve)
        positive = ["index_rate"] * joint.has_index + ["dispersion"] * joint.is_patchy
        positive += ["p0", "sigma", "shape"][: 1 + len(curve)]
        plain = ["density", "total", *(f"beta_{name}" for name in covariates)]
        self.quantities = [*(Quantity(name, False) for name in plain), *map(Quantity, positive)]

    def copy(self) -> TwoPhaseModel:
        """Returns a copy for use on another thread."""
        other = copy.copy(self)
        other.joint = self.joint.copy()
        return other

    def log_likelihood(self, theta: Array, with_gradient: bool = True) -> Array:
        """Returns the log likelihood at θ, followed by its gradient."""
        summed = self.joint.at(theta, True, with_gradient)
        return np.append(summed.value, summed.scores.sum(axis=0))

    def log_prior(self, theta: Array) -> Array:
        """Returns the log prior at θ, followed by its gradient.

        The priors are those of Wong et al., with p0 and σ uniform and coefficients nearly flat.
        """
        peak_at = self.joint.detection_at
        sd = np.full(len(theta), _PRIOR_SD)
        sd[peak_at : peak_at + 2] = np.inf
        sd[peak_at + 2 :] = _NARROW_PRIOR_SD
        if self.joint.is_patchy:
            sd[peak_at - 1] = _NARROW_PRIOR_SD
        z_scores = (theta - self.start * (np.arange(len(theta)) > peak_at + 1)) / sd
        peak = math.exp(min(theta[peak_at], 50))
        value = -z_scores @ z_scores / 2 + theta[peak_at] - peak + theta[peak_at + 1]
        gradient = -z_scores / sd
        gradient[peak_at : peak_at + 2] = 1 - peak, 1
        is_possible = theta[peak_at + 1] < max(
            math.log(_LARGEST_SIGMA), self.start[peak_at + 1] + 2
        )
        return np.append(value if is_possible else -np.inf, gradient)

    def scores(self, theta: Array) -> Array:
        """Returns each site's share of the gradient, as (site, parameter)."""
        return self.joint.at(theta).scores

    def values(self, theta: Array) -> Array:
        """Returns the `quantities` at θ, with the undetected animals at their expected number."""
        joint, values = self.joint, theta.copy()
        values[joint.index_at :] = np.exp(theta[joint.index_at :])
        values[joint.detection_at] = -np.expm1(-values[joint.detection_at])
        total = joint.at(theta, False, False).mean.sum()
        return np.array([total / joint.area.sum(), total, *values[1:]])

    def widen_for_unseen(self, estimates: dict[str, Estimate], theta: Array) -> None:
        """Adds the variance of the undetected animals to the total and density in `estimates`.

        The animals that were detected are certain, so the interval is log-normal in the rest.
        """
        total, seen = estimates["total"], int(self.joint.detected.sum())
        variance = total.error**2 + self.joint.at(theta, False, False).variance.sum()
        unseen = max(total.value - seen, 1e-9)
        rest = log_normal(unseen, math.log1p(variance / unseen**2))
        estimates["total"] = Estimate(total.value, rest.error, seen + rest.lower, seen + rest.upper)
        estimates["density"] = estimates["total"].times(1 / self.joint.area.sum())
        estimates["p0"] = estimates["p0"]._replace(upper=min(estimates["p0"].upper, 1.0))

    def draw_unseen(self, traces: dict[str, Array], chains: Array, seed: int) -> None:
        """Replaces the total and density in `traces` with a draw of the undetected at each θ."""

        def totals(chain: int) -> list[int]:
            joint, rng = self.joint.copy(), generator(seed, 4, chain)
            running = (np.cumsum(joint.undetected(theta), axis=1) for theta in chains[chain])
            return [
                joint.detected.sum() + (cumulative < rng.random((len(cumulative), 1))).sum()
                for cumulative in running
            ]

        traces["total"] = np.array(map_threads(totals, range(len(chains))))
        traces["density"] = traces["total"] / self.joint.area.sum()


def _site_summaries(joint: Joint, thetas: Array, progress: Progress) -> Array:
    chance = np.zeros((len(joint.area), 1))
    for theta in thetas:
        progress.check()
        posterior = joint.undetected(theta) / len(thetas)
        chance = np.pad(chance, ((0, 0), (0, max(posterior.shape[1] - chance.shape[1], 0))))
        chance[:, : posterior.shape[1]] += posterior
    unseen = np.arange(chance.shape[1])
    running = np.cumsum(chance, axis=1)
    mean = chance @ unseen
    spread = np.sqrt(np.maximum(chance @ unseen**2 - mean**2, 0))
    lower, upper = (joint.detected + (running < level).sum(axis=1) for level in (0.025, 0.975))
    return np.column_stack([joint.detected + mean, spread, lower, upper])


@dataclass(frozen=True, eq=False)
class TwoPhase:
    """The data of a two-phase survey, and the choice of model to fit to them.

    `sites`, `area`, `index` and `covariates` have an entry for each site, and `survey` holds the
    stations and detections of phase two. Without `cell_size`, each site's mask cells are sized to
    suit σ and the site.
    """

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
class TwoPhaseFit:
    """The fit of a two-phase survey, with each site's abundance and any warnings."""

    fit: Fit
    sites: Array
    """For each site, a row of its abundance, the sd, and the lower and upper 95% limits."""
    joint: Joint
    warnings: list[str]


def _one_animal(
    observations: Observations, landscape: Landscape, function: Function, radius: float
) -> Likelihood:
    cells, stations = len(landscape), len(observations.survey.xy)
    flat = np.full(cells, -math.log(cells)), np.ones((cells, 1)), np.ones((stations, 1))
    return Likelihood(observations.structure(landscape, function, *flat), radius)


def _site_of_stations(data: TwoPhase, margin: float) -> Array:
    """Returns the site that holds each station, or else one within `margin` of it."""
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


def fit_two_phase(
    data: TwoPhase, sampling: Sampling | None, seed: int = 1, progress: Progress = SILENT
) -> TwoPhaseFit:
    """Fits the joint model of the index and the captures, and returns estimates and warnings.

    The fit is Bayesian if `sampling` is given, and otherwise by maximum likelihood. Sites are taken
    as independent, so a name that occurs at two sites counts as two animals.
    """
    station_site = _site_of_stations(
        data, first_guess(data.survey, data.function, data.shape).sigma / 2
    )
    pairs, animal = np.unique(
        data.survey.animal * len(data.sites) + station_site[data.survey.station],
        return_inverse=True,
    )
    names = [data.survey.animals[pair // len(data.sites)] for pair in pairs]
    survey = replace(data.survey, animals=names, animal=animal)
    guess = first_guess(survey, data.function, data.shape)
    radius = 2 * (offsets_from_centroids(survey).max() + guess.reach(1e-5))

    captures = []
    for site in np.unique(station_site):
        progress.check()
        cell_size = data.cell_size or min(
            guess.sigma / 2.5, math.sqrt(data.area[site] / _FEWEST_CELLS)
        )
        landscape = Landscape(mask_cells(data.sites[site], 0.0, cell_size), cell_size)
        observations = observe(
            survey.at_stations(np.flatnonzero(station_site == site)), data.detector
        )
        likelihood = _one_animal(observations, landscape, data.function, radius)
        captures.append(
            Captures(
                likelihood,
                observations.histories,
                np.array([site]),
                np.full(observations.histories.animals, site),
            )
        )
    design = with_intercept(well_scaled(data.covariates.values))
    joint = Joint(data.area, data.index, design, captures, data.index_type, data.abundance)

    model = TwoPhaseModel(joint, guess.curve_parameters, data.covariates.unique_names)
    maximum = find_maximum(model, model.start, sampling is not None, progress.silent())
    fit = fit_at(model, maximum, sampling, seed, progress)
    sites = _site_summaries(joint, fit.theta_draws, progress)
    if sampling is None:
        sites[:, 0] = joint.at(maximum.theta, False, False).mean
    shape = fit.estimates["shape"].value if data.function.has_shape else None
    curve = replace(guess, sigma=fit.estimates["sigma"].value, shape=shape)
    doubts = _doubts(joint, fit, sites[:, 0], len(names) - len(data.survey.animals))
    return TwoPhaseFit(
        fit, sites, joint, [*_about_sites(data, station_site, joint, curve), *doubts]
    )


def _about_sites(data: TwoPhase, station_site: Array, joint: Joint, curve: Model) -> Iterator[str]:
    margin = _EDGE_MARGIN * curve.home_range_radius
    surveyed = np.unique(station_site)
    tight = sum(
        data.sites[site].within(data.survey.xy[station_site == site], margin).any()
        for site in surveyed
    )
    if tight:
        yield tr(
            "In {0} sites, detectors are within {1} of the edge. They catch animals that live "
            "outside, which makes density too high. Enlarge the sites to 2σ beyond the detectors."
        ).format(tight, length(margin))
    masks = (captures.likelihood.structure.landscape for captures in joint.captures)
    yield from about_cells(max(masks, key=lambda mask: mask.cell_size), curve)


def _doubts(joint: Joint, fit: Fit, abundance: Array, shared: int) -> Iterator[str]:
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
    expected = fit.estimates["index_rate"].value * abundance
    scatter = np.nanmean((joint.index - expected) ** 2 / (expected + 1))
    if joint.index_type == IndexType.COUNT and scatter > _OVERDISPERSED:
        yield tr(
            "The index varies far more than a count would, so these estimates are too sure and may "
            "be biased. Give raw counts, or set INDEX_TYPE to a detection."
        )
    yield from fit.doubts()
