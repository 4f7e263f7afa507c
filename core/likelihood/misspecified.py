"""Where the estimates of an analysis centre, and how they scatter, when it is not the truth.

A fixed, weighted sample of capture histories is drawn from the truth, and the analysis is fitted to
it as if it were one huge survey. That estimate is where real ones will centre. With H the curvature
of the log-likelihood there and s an animal's score, their covariance is the sandwich
H⁻¹ E(n) E[s sᵀ] H⁻¹. When the analysis is the truth, this is the inverse of the information.

An analysis that estimates how animals differ has a prior, which moves the centre. Its curvature
adds to both H and the scores' covariance, since the amount of variation is not known for sure.

Turnover is a term that every analysis omits. Its bias is wanted apart from the rest, so the fit is
made first to a closed population, and then moved to suit the same sample with turnover.

Only `_true_histories` knows how the true animals behave, so another kind of truth needs only
another sample from it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from ..arrays import Array, product
from ..model.analysis import Analysis
from ..model.landscape import Landscape, Sites, class_parts
from ..model.parameters import Model
from ..model.sample import HISTORIES, HistorySample, rates_to_sample, sample_histories
from ..model.variation import ALIKE
from ..runtime.progress import SILENT, Progress
from .histories import Records, records_by_occasion
from .information import ClassInformation, Information, in_fixed_order, scores_in_batches
from .likelihood import Likelihood
from .maximiser import Maximum, first_covariance, maximise, variances_of
from .narrowing import LikelyCells, likely_cells, scores_on
from .structure import Contrasts, Structure
from .variation_terms import VariationTerms
from .varied import AnyLikelihood, likelihood_of

_WIDENINGS = 2
# Scaling the fit down so much stops the maximiser early, 0.03 standard errors from the top.
_SMALLER = 1e-4
_NARROWINGS = 2
_LEAST_CURVATURE = 0.03  # for each animal
_MOST_MISSED = 1e-4  # The share of the animals' centres that may lie outside their likely cells.


@dataclass(frozen=True, eq=False)
class MisspecifiedInformation(Information):
    """As `Information`, but at the θ where the estimates of a simpler analysis centre.

    `matrix` is then the covariance of the total score, and `shares` are those that are estimated.
    """

    curvature: Array
    """Minus the second derivatives of the expected log-likelihood, with any prior."""
    prior_curvature: Array
    true_animals: Array
    """Expected in each piece of the landscape."""
    true_coverage: Array
    """For each cell, the chance that an animal centred there is detected."""
    density: float
    """Where the estimates of the region's mean density centre, per square metre."""
    closed_density: float
    """Where they would centre without turnover."""
    deaths: float
    """During the survey, for each animal that is there at one time."""

    @property
    def census_variance(self) -> float:
        """With turnover, fixing the number of animals saves less, as their stays still vary.

        The factor is a rough one: the mean overlap of one animal's stay with the survey, over the
        square of what turnover multiplies the estimate by.
        """
        if self.deaths < 1e-6:
            return super().census_variance
        overlap = 2 * (self.deaths + math.expm1(-self.deaths)) / self.deaths**2
        return super().census_variance * overlap * min(self.closed_density / self.density, 1) ** 2

    @property
    def variances(self) -> Array:
        """Of the logs that `gradients` lists, by the sandwich."""
        weights = self.gradients @ np.linalg.pinv(self.curvature, 1e-9, True)
        scatter = self.matrix + self.prior_curvature.clip(0)
        sandwich = (weights @ scatter * weights).sum(axis=1)
        unknown = [np.isinf(variances_of(self.gradients, m)) for m in (scatter, self.curvature)]
        return np.where(np.any(unknown, axis=0), np.inf, sandwich)

    @property
    def centres(self) -> tuple[tuple[float, float], ...]:
        """Each fitted class's σ, and its peak hazard over that of the true population."""
        at = self._structure.sigma_at, self._structure.detection_at
        return tuple((math.exp(p.theta[at[0]]), math.exp(p.theta[at[1]])) for p in self.parts)

    @property
    def _curvature(self) -> Array:
        return self.curvature

    @property
    def _piece_animals(self) -> Array:
        return self.true_animals

    @property
    def _coverage(self) -> Array:
        return self.true_coverage


class _Group(NamedTuple):
    """Histories from one part of the true population, and how the analysis treats them."""

    sample: HistorySample
    records: Records
    weights: Array
    """The animals that each history stands for."""
    fitted_class: int
    likely: LikelyCells | None = None

    def scores(self, likelihood: AnyLikelihood, progress: Progress) -> Array:
        """On the likely cells, if there are any. They must be those of this likelihood."""
        if self.likely is None:
            return scores_in_batches(likelihood, self.records, progress)
        return scores_on(self.likely, cast(Likelihood, likelihood), self.records.histories)


def misspecified_information(
    landscape: Landscape,
    model: Model,
    detectors: Sites,
    analysis: Analysis,
    progress: Progress = SILENT,
    histories: int = HISTORIES,
    to_first_order: bool = False,
) -> MisspecifiedInformation | None:
    """Fits `analysis` to about so many `histories` from `model`. None if it has no estimate.

    If turnover is counted only `to_first_order`, it just scales the estimates of density.
    """
    detectors = in_fixed_order(detectors.working)
    fitted = replace(analysis.fitted(model), variation=ALIKE)
    structure, start = Structure.assumed(landscape, fitted, detectors, analysis.covariates)
    widest, far = start.copy(), 1.0 if analysis.variation else model.variation.far_ratio
    widest[structure.sigma_at] = math.log(model.widest.sigma * far)
    radius = structure.radius_for(widest)
    if analysis.variation:
        structure = structure.with_variation(VariationTerms.expecting(model.variation, 0))
        start, radius = np.append(start, structure.variation.start), structure.radius_needed(widest)
    exposure, contrasts = structure.stations_exposure, Contrasts(structure, len(fitted.shares))
    likelihood = likelihood_of(structure, radius, progress.silent())
    starts_at_truth = bool(model.turnover)  # Otherwise a plain fit is here as it omits something.
    if structure.variation:
        starts_at_truth = structure.variation.values == model.variation
    is_true = starts_at_truth and not analysis.omits_something(landscape, model, detectors)
    if analysis.variation and (model.turnover or not is_true):
        histories //= 3  # Each of its many steps costs a dozen plain ones.
    samples = _true_histories(likelihood, model, detectors, histories)
    if samples is None or not exposure.allows_recapture:
        return None

    def grouped(samples: Sequence[HistorySample]) -> list[_Group]:
        return [
            _Group(
                sample,
                records_by_occasion(sample.detections, exposure, structure.learns),
                sample.weights,
                fitted_class=index if fitted.classes else 0,
            )
            for index, sample in enumerate(samples)
        ]

    def by_class(groups: Sequence[_Group], theta: Array) -> list[ClassInformation]:
        return [
            _class_information(likelihood.copy(), contrasts, groups, theta, index, progress)
            for index in range(contrasts.classes)
        ]

    groups, theta = grouped(samples), contrasts.start_for(fitted, start)
    if not is_true:
        top, groups = _fit(likelihood, contrasts, groups, theta, progress)
        for _ in range(_WIDENINGS):  # The fitted σ may outgrow the pairs that are stored.
            if likelihood.holds(contrasts.widest(top.theta)):
                break
            likelihood = likelihood_of(structure, 1.7 * likelihood.radius, progress.silent())
            top, groups = _fit(likelihood, contrasts, groups, top.theta, progress)
        theta, centre, curvature = top.theta, top.theta, top.information
        if not np.isfinite(curvature).all():
            return None
    parts = by_class(groups, theta)
    if is_true:  # Only the prior moves the estimates, and one Newton step says how far.
        curvature = Information(parts, model.shares).matrix + structure.prior_curvature(theta)
        centre = theta + np.linalg.pinv(curvature, 1e-9, True) @ structure.log_prior(theta)[1:]
    log_density, gradient = contrasts.log_density(centre)
    density = model.density if is_true and not analysis.variation else math.exp(log_density)
    closed = MisspecifiedInformation(
        parts,
        contrasts.shares(centre),
        curvature=curvature,
        prior_curvature=structure.prior_curvature(theta),
        true_animals=landscape.piece_animals(model),
        true_coverage=product(model.shares, np.array([sample.coverage for sample in samples])),
        density=density,
        closed_density=density,
        deaths=model.turnover * model.occasions,
    )
    if not model.turnover:
        return closed

    opened = grouped([sample.with_turnover or sample for sample in samples])
    # Any slope of the closed sample is noise that the two share, and is taken off.
    noise = _slope(parts, contrasts, theta)
    slope = _log_likelihood(likelihood, contrasts, opened, progress, theta)[1:] - noise
    if to_first_order:
        change = gradient @ np.linalg.pinv(curvature, 1e-9, True) @ slope
        return replace(closed, density=density * (1 + max(0.0, float(change))))
    # The maximiser stops too early to notice a small bias, which one Newton step finds.
    pull, theta = centre - theta, theta + _newton_step(curvature, slope)
    if is_true and analysis.variation:  # Its steps are dear, and one more is enough.
        parts = by_class(opened, theta)
        curvature = Information(parts, model.shares).matrix + structure.prior_curvature(theta)
        pull += _newton_step(curvature, _slope(parts, contrasts, theta) - noise)
    else:
        top, opened = _fit(likelihood, contrasts, opened, theta, progress, noise)
        theta, curvature = top.theta, top.information
        if not np.isfinite(curvature).all():
            return None
        parts = by_class(opened, theta)
    return replace(
        closed,
        parts=parts,
        shares=contrasts.shares(theta + pull),
        curvature=curvature,
        prior_curvature=structure.prior_curvature(theta),
        density=math.exp(contrasts.log_density(theta + pull)[0]),
    )


def _true_histories(
    likelihood: AnyLikelihood, model: Model, detectors: Sites, histories: int
) -> list[HistorySample] | None:
    """A sample for each true class, on the likelihood's cells. None if one is never detected."""
    landscape, exposure = likelihood.structure.landscape, likelihood.structure.stations_exposure
    samples = []
    classes = class_parts(model, detectors)
    for part, sites in classes:
        animals = landscape.animals(part)
        rates, pairs = rates_to_sample(landscape, part, sites, exposure)
        if not animals @ rates.coverage > 1e-9:
            return None
        wanted = histories // len(classes)
        samples.append(sample_histories(rates, pairs, exposure, animals, part, wanted, sites.xy))
    return samples


def _log_likelihood(
    likelihood: AnyLikelihood,
    contrasts: Contrasts,
    groups: Sequence[_Group],
    progress: Progress,
    theta: Array,
    weighted_scores: list[Array] | None = None,
) -> Array:
    """The expected one of a survey, Σ w log μ − E(n), with any prior; and then its derivatives."""
    result = contrasts.structure.log_prior(theta)
    for index in range(contrasts.classes):
        matrix = contrasts.matrix(index)
        of_class = -likelihood.move_to(matrix @ theta)
        for group in (group for group in groups if group.fitted_class == index):
            rows = group.scores(likelihood, progress)
            of_class += product(group.weights, rows)
            if weighted_scores is not None:
                scores = product(rows[:, 1:], matrix)
                weighted_scores.append(np.sqrt(group.weights)[:, None] * scores)
        result += np.append(of_class[0], of_class[1:] @ matrix)
    return result


def _fit(
    likelihood: AnyLikelihood,
    contrasts: Contrasts,
    groups: Sequence[_Group],
    start: Array,
    progress: Progress,
    slope: Array | None = None,
) -> tuple[Maximum, list[_Group]]:
    """Maximises the expected log-likelihood, less a plane with any given `slope`.

    It also returns the groups, with any likely cells that hold at the top.
    """

    def narrowed(group: _Group, theta: Array) -> _Group:
        likelihood.move_to(contrasts.matrix(group.fitted_class) @ theta, with_scores=False)
        return group._replace(likely=likely_cells(likelihood, group.records.histories))

    def holds(group: _Group, theta: Array) -> bool:
        if group.likely is None:
            return True
        likelihood.move_to(contrasts.matrix(group.fitted_class) @ theta, with_scores=False)
        whole = likelihood.scores(group.records.histories, with_scores=False)
        missed = (whole - group.scores(likelihood, progress))[:, 0]
        return bool(np.average(missed, weights=group.weights) < _MOST_MISSED)

    # Each climb is from the start: a short one would stop before it had learnt the curvature.
    expected, animals = start, sum(group.weights.sum() for group in groups)
    for _ in range(_NARROWINGS):
        groups = [narrowed(group, expected) for group in groups]
        if all(group.likely is None for group in groups):
            break
        top = _climb(likelihood, contrasts, groups, start, progress, slope)
        # Leaving cells out bends a level ridge a little, which could pass for information.
        if np.linalg.eigvalsh(np.nan_to_num(top.information))[0] < _LEAST_CURVATURE * animals:
            break
        if all(holds(group, top.theta) for group in groups):
            return top, groups
        expected = top.theta
    groups = [group._replace(likely=None) for group in groups]
    return _climb(likelihood, contrasts, groups, start, progress, slope), groups


def _climb(
    likelihood: AnyLikelihood,
    contrasts: Contrasts,
    groups: Sequence[_Group],
    start: Array,
    progress: Progress,
    slope: Array | None,
) -> Maximum:
    def evaluate(theta: Array, weighted_scores: list[Array] | None = None) -> Array:
        result = _log_likelihood(likelihood, contrasts, groups, progress, theta, weighted_scores)
        return result if slope is None else result - np.append(slope @ theta, slope)

    with np.errstate(all="ignore"):
        at_start = [np.sqrt(contrasts.structure.prior_curvature(start).clip(0))]
        first = evaluate(start, at_start)
        top = maximise(
            lambda theta: _SMALLER * (first if np.array_equal(theta, start) else evaluate(theta)),
            start,
            first_covariance(np.vstack(at_start)) / _SMALLER,
            progress,
        )
    return Maximum(top.theta, top.value / _SMALLER, top.information / _SMALLER)


def _slope(parts: Sequence[ClassInformation], contrasts: Contrasts, theta: Array) -> Array:
    """The derivatives of `_log_likelihood`, from scores that have already been summed."""
    each = (
        (part.by_cell.sum(axis=0) - part.likelihood.move_to(part.theta)[1:])
        @ contrasts.matrix(index)
        for index, part in enumerate(parts)
    )
    return sum(each, contrasts.structure.log_prior(theta)[1:])


def _newton_step(curvature: Array, slope: Array) -> Array:
    step = np.nan_to_num(np.linalg.pinv(curvature, 1e-9, True) @ slope)
    return step / max(np.abs(step).max(), 1)


def _class_information(
    likelihood: AnyLikelihood,
    contrasts: Contrasts,
    groups: Sequence[_Group],
    theta: Array,
    fitted_class: int,
    progress: Progress,
) -> ClassInformation:
    """The scores' products and their sums by cell, over the animals fitted as this class."""
    theta = contrasts.matrix(fitted_class) @ theta
    likelihood.move_to(theta)
    products, by_cell = [], []
    for group in (group for group in groups if group.fitted_class == fitted_class):
        scores = group.scores(likelihood, progress)[:, 1:]
        products.append(product(scores.T, scores * group.weights[:, None]))
        by_cell.append(group.sample.centres @ scores)
    return ClassInformation(likelihood, theta, np.sum(products, axis=0), np.sum(by_cell, axis=0))
