"""Everything that is reported about a layout."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime.progress import SILENT, Progress
from . import cautions
from .counts import Counts, expected_counts
from .covariate_coverage import CovariateCoverage, covariate_coverage


@dataclass(frozen=True, eq=False)
class GroupResult:
    model: Model
    counts: Counts

    @property
    def cv(self) -> float:
        return self.counts.cv_rule


@dataclass(frozen=True, eq=False)
class Assessment:
    landscape: Landscape
    detectors: Sites
    groups: list[GroupResult]
    covariates: list[CovariateCoverage]
    warnings: list[str]

    @property
    def worst(self) -> GroupResult:
        """The group whose density will be estimated least precisely."""
        return max(self.groups, key=lambda group: group.cv)


def assess(
    landscape: Landscape, models: Sequence[Model], detectors: Sites, progress: Progress = SILENT
) -> Assessment:
    groups, warnings = [], []
    for index, model in enumerate(models):
        part = progress.part(index / len(models), (index + 1) / len(models))
        group = GroupResult(model, expected_counts(landscape, model, detectors, part))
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
    return Assessment(landscape, detectors, groups, covariates, warnings)
