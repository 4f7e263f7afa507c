"""The CV that maximum likelihood attains in large samples."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..choices import Distribution
from ..likelihood.information import HISTORIES, expected_information
from ..likelihood.maximiser import variances_of
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime.progress import SILENT, Progress

_HOPELESS = 100.0  # A CV this high is only rounding in a singular matrix.


@dataclass(frozen=True)
class Precision:
    """CVs of the estimates; infinite where there can be none."""

    cv: float = math.inf
    cv_sigma: float = math.inf
    cv_area: float = math.inf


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
    structure, sums = information.likelihood.structure, information.likelihood.work.sums[0]
    habitat, by_area = landscape.habitat[information.likelihood.reached], np.zeros(structure.size)
    area = habitat @ -np.expm1(-sums[0])
    by_area[structure.detection_at :] = sums[1:] @ (habitat * np.exp(-sums[0])) / area
    by_density = structure.log_density(information.theta)[1]
    gradients = np.array([by_density, np.eye(structure.size)[structure.sigma_at], by_area])
    variances = variances_of(gradients, information.matrix)
    variances[variances >= _HOPELESS**2] = math.inf
    if model.distribution == Distribution.BINOMIAL:
        variances[0] = max(variances[0] - information.census_variance, 0.0)
    return Precision(*np.sqrt(variances).tolist())
