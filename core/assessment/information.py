"""The CV that maximum likelihood attains in large samples, and the total error."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..choices import Distribution
from ..likelihood.information import expected_information
from ..likelihood.maximiser import variances_of
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.patchiness import Representation, patch_size
from ..model.sample import HISTORIES
from ..runtime.progress import SILENT, Progress

_HOPELESS = 100.0  # A CV this high is only rounding in a singular matrix.


@dataclass(frozen=True)
class Precision:
    """CVs of the estimates; infinite where there can be none."""

    cv: float = math.inf
    cv_sigma: float = math.inf
    cv_area: float = math.inf
    representation: Representation | None = None
    spatial_error: float = 0.0
    """What patchiness adds, since the layout samples only part of the ground."""
    by_class: tuple[float, ...] = ()
    """The CV of each class's density, as in `Model.by_class`."""
    by_scores: Representation | None = None
    """With patchiness: as `representation`, but counting what patches do to σ and λ0."""

    @property
    def total_error(self) -> float:
        return math.hypot(self.cv, self.spatial_error)

    def error_at(self, patchiness: float) -> float:
        """The total error, if density were this patchy."""
        return math.hypot(
            self.cv, self.representation.error(patchiness) if self.representation else 0
        )


def expected_precision(
    landscape: Landscape,
    model: Model,
    detectors: Sites,
    progress: Progress = SILENT,
    histories: int = HISTORIES,
) -> Precision:
    """`cv` is that of the region's mean density."""
    information = expected_information(landscape, model, detectors, progress, histories)
    if information is None:
        return Precision()
    variances = variances_of(information.gradients, information.matrix)
    variances[variances >= _HOPELESS**2] = math.inf
    if model.distribution == Distribution.BINOMIAL:
        variances[0] = max(variances[0] - information.census_variance, 0.0)
    sample = information.representation(patch_size(landscape, model))
    cv, cv_sigma, cv_area, *by_class = np.sqrt(variances).tolist()
    by_scores = information.by_scores(sample) if model.patchiness and math.isfinite(cv) else None
    spatial_error = sample.error(model.patchiness)
    return Precision(cv, cv_sigma, cv_area, sample, spatial_error, tuple(by_class), by_scores)
