"""Everything that is reported about a layout."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..geometry.strata import imbalance
from ..model.analysis import FULL_ANALYSIS, Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.patchiness import MUCH_UNSAMPLED, sampling_scale
from ..runtime.progress import SILENT, Progress
from . import cautions
from .counts import Counts, expected_counts
from .covariate_coverage import CovariateCoverage, CoverSampling, covariate_coverage, cover_sampling
from .guesses import GOOD_ERROR, ErrorRange, error_range
from .information import Precision, expected_precision


@dataclass(frozen=True, eq=False)
class Expectation:
    model: Model
    counts: Counts
    precision: Precision

    @property
    def cv(self) -> float:
        return self.precision.cv

    @property
    def bias(self) -> float:
        """Of density, as a share of the truth. It is 0 unless the analysis omits a true term."""
        return self.precision.bias

    @property
    def total_error(self) -> float:
        return self.precision.total_error


@dataclass(frozen=True, eq=False)
class Assessment:
    landscape: Landscape
    detectors: Sites
    alternatives: list[Expectation]
    covariates: list[CovariateCoverage]
    cover: CoverSampling | None
    imbalance: float
    error_range: ErrorRange
    """Of the hardest alternative."""
    warnings: list[str]
    analysis: Analysis = FULL_ANALYSIS
    """The one that the precision and the bias are of."""

    @property
    def xy(self) -> Array:
        return self.detectors.xy

    @property
    def cv(self) -> float:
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
        """The alternative whose density will be estimated least precisely."""
        return max(self.alternatives, key=lambda group: group.total_error)

    @property
    def total_error(self) -> float:
        return self.worst.total_error

    @property
    def sampling_scale(self) -> float:
        return sampling_scale(self.landscape, self.worst.model, len(self.detectors.working))

    @cached_property
    def weight_ratio(self) -> Array:
        """For each cell: the weight of the ground round it in the estimate, over its due."""
        sample = self.worst.precision.representation
        return (
            sample.ratio(self.landscape, self.sampling_scale)
            if sample
            else np.zeros(len(self.landscape))
        )

    @property
    def unsampled(self) -> float:
        sample = self.worst.precision.representation
        return sample.unsampled(self.weight_ratio) if sample else 1.0

    @property
    def represents_region(self) -> bool:
        worst = self.worst
        is_frail = cautions.relies_on_even_density(worst.model.patchiness, worst.precision.error_at)
        return self.unsampled <= MUCH_UNSAMPLED and not is_frail

    @property
    def is_good(self) -> bool:
        return self.total_error <= GOOD_ERROR and self.represents_region


def expectation(
    landscape: Landscape,
    model: Model,
    detectors: Sites,
    progress: Progress = SILENT,
    analysis: Analysis = FULL_ANALYSIS,
) -> Expectation:
    counts = expected_counts(landscape, model, detectors, progress)
    precision = expected_precision(landscape, model, detectors, progress, analysis=analysis)
    return Expectation(model, counts, precision)


def assess(
    landscape: Landscape,
    models: Sequence[Model],
    detectors: Sites,
    progress: Progress = SILENT,
    analysis: Analysis = FULL_ANALYSIS,
) -> Assessment:
    alternatives: list[Expectation] = []
    warnings = []
    for model in models:
        progress.update(len(alternatives) / len(models))
        group = expectation(landscape, model, detectors, progress, analysis)
        alternatives.append(group)
        for warning in (
            *cautions.about_inputs(landscape, model),
            *cautions.about_shape(model.on_ground(landscape.stretch), detectors),
            *cautions.about_sample(group.counts, group.cv),
            *cautions.about_classes(landscape, analysis.fitted(model), detectors),
            *cautions.about_luck(landscape, model, group.counts, group.precision),
            *cautions.about_buffer(landscape, model, detectors, group.counts),
        ):
            warnings.append(f"{model.name}: {warning}" if len(models) > 1 else warning)
    covariates = covariate_coverage(landscape, models[0], detectors)
    warnings.extend(cautions.about_covariates(covariates))
    working = detectors.working.xy
    cover = cover_sampling(landscape, models[0], working, alternatives[0].counts.coverage)
    warnings.extend(cautions.about_cover(cover) if cover else ())
    worst = max(alternatives, key=lambda result: result.total_error)
    warnings.extend(cautions.about_patchiness(worst.model.patchiness, worst.precision.error_at))
    likely = error_range(
        landscape, worst.model, detectors, worst.precision, progress.silent(), analysis
    )
    uneven = imbalance(working, landscape.xy[landscape.inside])
    return Assessment(
        landscape, detectors, alternatives, covariates, cover, uneven, likely, warnings, analysis
    )
