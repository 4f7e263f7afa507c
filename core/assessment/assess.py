"""Everything that is reported about a layout."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..geometry.strata import imbalance
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime.progress import SILENT, Progress
from . import cautions
from .counts import Counts, expected_counts
from .covariate_coverage import CovariateCoverage, covariate_coverage
from .information import Precision, expected_precision


@dataclass(frozen=True, eq=False)
class Expectation:
    model: Model
    counts: Counts
    precision: Precision

    @property
    def cv(self) -> float:
        return self.precision.cv


@dataclass(frozen=True, eq=False)
class Assessment:
    landscape: Landscape
    detectors: Sites
    groups: list[Expectation]
    covariates: list[CovariateCoverage]
    imbalance: float
    warnings: list[str]

    @property
    def worst(self) -> Expectation:
        """The group whose density will be estimated least precisely."""
        return max(self.groups, key=lambda group: group.cv)


def expectation(
    landscape: Landscape, model: Model, detectors: Sites, progress: Progress = SILENT
) -> Expectation:
    counts = expected_counts(landscape, model, detectors, progress)
    return Expectation(model, counts, expected_precision(landscape, model, detectors, progress))


def assess(
    landscape: Landscape, models: Sequence[Model], detectors: Sites, progress: Progress = SILENT
) -> Assessment:
    groups: list[Expectation] = []
    warnings = []
    for model in models:
        progress.update(len(groups) / len(models))
        group = expectation(landscape, model, detectors, progress)
        groups.append(group)
        for warning in (
            *cautions.about_inputs(landscape, model),
            *cautions.about_shape(model, detectors),
            *cautions.about_sample(group.counts, group.cv),
            *cautions.about_buffer(landscape, model, detectors, group.counts),
        ):
            warnings.append(f"{model.name}: {warning}" if len(models) > 1 else warning)
    covariates = covariate_coverage(landscape, models[0], detectors)
    warnings.extend(cautions.about_covariates(covariates))
    uneven = imbalance(detectors.xy, landscape.xy[landscape.inside])
    return Assessment(landscape, detectors, groups, covariates, uneven, warnings)
