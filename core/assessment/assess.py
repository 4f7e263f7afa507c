"""Everything that is reported about a layout."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import zip_longest
from typing import Any

import numpy as np

from ..arrays import Array
from ..geometry.strata import imbalance
from ..model.analysis import USUAL_ANALYSIS, Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.patchiness import MUCH_UNSAMPLED, sampling_scale
from ..model.sample import HISTORIES
from ..model.variation import USUAL_VARIATION
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from . import cautions
from .counts import Counts, expected_counts
from .covariate_coverage import CovariateCoverage, CoverSampling, covariate_coverage, cover_sampling
from .guesses import GOOD_ERROR, ErrorRange, error_range
from .information import Precision, expected_precision, quick_precision
from .roadside import Roadside

_ROUGH_HISTORIES = 2000


@dataclass(frozen=True, eq=False)
class Expectation:
    """What to expect of a layout if one of the alternative models is true."""

    model: Model
    counts: Counts
    precision: Precision

    @property
    def cv(self) -> float:
        """The standard deviation of estimated density, as a share of the true density."""
        return self.precision.cv

    @property
    def bias(self) -> float:
        """Of density, as a share of the truth. It is 0 unless the analysis omits a true term."""
        return self.precision.bias

    @property
    def turnover_bias(self) -> float:
        """The part of that which comes from animals being replaced during the survey."""
        return self.precision.turnover_bias

    @property
    def total_error(self) -> float:
        """The CV, the spatial error and the bias together."""
        return self.precision.total_error


@dataclass(frozen=True, eq=False)
class Assessment:
    """What to expect of a layout under every alternative, with warnings about it."""

    landscape: Landscape
    detectors: Sites
    alternatives: list[Expectation]
    covariates: list[CovariateCoverage]
    """How well the detectors span each covariate."""
    cover: CoverSampling | None
    """How well they sample each land cover, if there is any."""
    imbalance: float
    """Stevens and Olsen's measure of how unevenly they cover the region. 0 is even."""
    error_range: ErrorRange
    """The likely range of the hardest alternative's total error, over uncertain guesses."""
    warnings: list[str]
    analysis: Analysis = USUAL_ANALYSIS
    """The one that the precision and the bias are of."""
    roadside: Roadside | None = None
    """How it lies to the roads, once `with_roadside` has been given some."""

    @property
    def xy(self) -> Array:
        """Where the detectors stand, in metres."""
        return self.detectors.xy

    @property
    def cv(self) -> float:
        """The CV of density for the hardest alternative."""
        return self.worst.cv

    @property
    def bias(self) -> float:
        """The bias of density for the hardest alternative, as a share of the truth."""
        return self.worst.bias

    @property
    def detections(self) -> Array:
        """Expected at each detector. Alternatives do not add up, so this is their weighted mean."""
        weights = [result.model.weight for result in self.alternatives]
        return np.average([result.counts.detections for result in self.alternatives], 0, weights)

    @property
    def worst(self) -> Expectation:
        """The hardest alternative: the one with the highest total error."""
        return max(self.alternatives, key=lambda result: result.total_error)

    @property
    def total_error(self) -> float:
        """The total error of density for the hardest alternative."""
        return self.worst.total_error

    @cached_property
    def with_variation(self) -> Precision | None:
        """For the hardest alternative, if the analysis did allow for animals that differ.

        None if it already does, or if they are alike. It may take a second.
        """
        return None if self.analysis.variation else self._by_other_analysis()

    @cached_property
    def without_variation(self) -> Precision | None:
        """The reverse of `with_variation`: what the plain analysis would give."""
        return self._by_other_analysis() if self.analysis.variation else None

    def _by_other_analysis(self) -> Precision | None:
        model, other = (
            self.worst.model,
            replace(self.analysis, variation=not self.analysis.variation),
        )
        if not model.variation:
            return None
        return expected_precision(
            self.landscape, model, self.detectors, SILENT, HISTORIES // 2, other
        )

    @property
    def sampling_scale(self) -> float:
        """The width of ground, in metres, over which `weight_ratio` is smoothed."""
        return sampling_scale(self.landscape, self.worst.model, len(self.detectors.working))

    @cached_property
    def weight_ratio(self) -> Array:
        """For each cell: the nearby ground's share of the estimate, over its share of animals."""
        sample = self.worst.precision.representation
        return (
            sample.ratio(self.landscape, self.sampling_scale)
            if sample
            else np.zeros(len(self.landscape))
        )

    @property
    def unsampled(self) -> float:
        """The share of the region's animals that live on under-represented ground."""
        sample = self.worst.precision.representation
        return sample.unsampled(self.weight_ratio) if sample else 1.0

    @property
    def represents_region(self) -> bool:
        """Whether little ground is under-represented, and patchiness would do little more harm."""
        worst = self.worst
        is_frail = cautions.relies_on_even_density(worst.model.patchiness, worst.precision.error_at)
        return self.unsampled <= MUCH_UNSAMPLED and not is_frail

    @property
    def is_good(self) -> bool:
        """Whether the total error is 20% or less and the layout represents the region."""
        return self.total_error <= GOOD_ERROR and self.represents_region


def expectation(
    landscape: Landscape,
    model: Model,
    detectors: Sites,
    progress: Progress = SILENT,
    analysis: Analysis = USUAL_ANALYSIS,
    known: Precision | None = None,
) -> Expectation:
    """The expected counts and precision at these detectors, if `model` is true.

    The precision may already be `known`.
    """
    counts = expected_counts(landscape, model, detectors, progress)
    precision = known or expected_precision(
        landscape, model, detectors, progress, analysis=analysis
    )
    return Expectation(model, counts, precision)


def _error_if_varied(
    landscape: Landscape, model: Model, detectors: Sites, progress: Progress, analysis: Analysis
) -> float:
    """The total error with the usual variation; or 0 if the user has said how animals differ."""
    if model.variation_is_stated or analysis.variation:
        return 0.0
    usual = replace(model, variation=USUAL_VARIATION)
    return quick_precision(
        landscape, usual, detectors, progress, _ROUGH_HISTORIES, analysis
    ).total_error


def assess(
    landscape: Landscape,
    models: Sequence[Model],
    detectors: Sites,
    progress: Progress = SILENT,
    analysis: Analysis = USUAL_ANALYSIS,
    precisions: Sequence[Precision] = (),
) -> Assessment:
    """Assesses these detectors under each of the alternative `models`, without simulation.

    The precision and bias are those of `analysis`. Detectors that never work are kept in the
    result, but do not count in the layout's shape or coverage. The caller may already have
    the models' `precisions`.
    """
    alternatives: list[Expectation] = []
    warnings, if_varied = [], {}
    for model, known in zip_longest(models, precisions):
        progress.update(len(alternatives) / len(models))
        arguments = landscape, model, detectors, progress.silent(), analysis
        jobs: list[Any] = [
            partial(expectation, *arguments, known),
            partial(_error_if_varied, *arguments),
        ]
        result, if_varied[model.name] = map_threads(lambda job: job(), jobs)
        alternatives.append(result)
        for warning in (
            *cautions.about_inputs(landscape, model),
            *cautions.about_occasions(model, detectors),
            *cautions.about_shape(model.on_ground(landscape.stretch), detectors),
            *cautions.about_sample(result.counts, result.cv / (1 + result.bias)),
            *cautions.about_classes(landscape, analysis.fitted(model), detectors),
            *cautions.about_few_patches(landscape, model, result.counts, result.precision),
            *cautions.about_buffer(landscape, model, detectors, result.counts),
        ):
            warnings.append(f"{model.name}: {warning}" if len(models) > 1 else warning)
    covariates = covariate_coverage(landscape, models[0], detectors)
    warnings.extend(cautions.about_covariates(covariates))
    working = detectors.working.xy
    cover = cover_sampling(landscape, models[0], working, alternatives[0].counts.coverage)
    warnings.extend(cautions.about_cover(cover) if cover else ())
    worst = max(alternatives, key=lambda result: result.total_error)
    warnings.extend(cautions.about_patchiness(worst.model.patchiness, worst.precision.error_at))
    warnings.extend(
        cautions.about_unstated_variation(worst.total_error, if_varied[worst.model.name])
    )
    likely_error = error_range(
        landscape, worst.model, detectors, worst.precision, progress.silent(), analysis
    )
    unevenness = imbalance(working, landscape.xy[landscape.inside])
    return Assessment(
        landscape,
        detectors,
        alternatives,
        covariates,
        cover,
        unevenness,
        likely_error,
        warnings,
        analysis,
    )
