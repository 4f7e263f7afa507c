"""The CV that maximum likelihood attains in large samples, the bias and the total error."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..choices import Distribution
from ..likelihood.information import Information, expected_information
from ..likelihood.maximiser import variances_of
from ..likelihood.misspecified import misspecified_information
from ..model.analysis import USUAL_ANALYSIS, Analysis
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..model.patchiness import Representation, patch_size
from ..model.sample import HISTORIES
from ..model.thinning import thinned
from ..runtime.progress import SILENT, Progress

_FEWEST = 2000
_HOPELESS = 100.0  # A CV this high is only rounding in a singular matrix.


@dataclass(frozen=True)
class Precision:
    """How well a survey will estimate. A CV is infinite where there can be no estimate."""

    cv: float = math.inf
    """The standard deviation of the region's estimated mean density, over the true density."""
    cv_sigma: float = math.inf
    cv_area: float = math.inf
    """Of the effective sampling area."""
    representation: Representation | None = None
    """How well the survey's animals stand for the region's."""
    spatial_error: float = 0.0
    """What patchiness adds, since the layout samples only part of the ground.

    It is the root of the spatial term, as a share of where the estimates centre.
    """
    by_class: tuple[float, ...] = ()
    """The CV of each class's density, as in `Model.by_class`. Empty if they are fitted as one."""
    by_scores: Representation | None = None
    """As `representation`, but counting what patches do to σ and λ0."""
    bias: float = 0.0
    """As a share of the true density. It is 0 unless the analysis omits a term or has a prior."""
    centres: tuple[tuple[float, float], ...] = ()
    """If it does: where each fitted class's σ centres, and its λ0 over the population's."""
    reported_cv: float | None = None
    """The CV that such an analysis will claim for itself, as a share of its estimate."""
    turnover_bias: float = 0.0
    """The part of `bias` that comes from animals being replaced during the survey."""

    @property
    def other_bias(self) -> float:
        """What `bias` would be in a closed population."""
        return self.bias - self.turnover_bias

    @property
    def total_error(self) -> float:
        """As `rmse`, except that turnover's bias is not allowed to cancel the other."""
        return float(total_error(self.cv, self.spatial_error, self.bias, self.turnover_bias))

    @property
    def rmse(self) -> float:
        """The root mean square error of density, as a share of the true density."""
        return float(total_error(self.cv, self.spatial_error, self.bias))

    @property
    def counted_bias(self) -> float:
        """The size of the bias that the total error counts."""
        return float(_counted(self.bias, self.turnover_bias))

    @property
    def scatter(self) -> float:
        """The total error without the bias, as a share of the true density."""
        return math.hypot(self.cv, (1 + self.bias) * self.spatial_error)

    @property
    def relative_scatter(self) -> float:
        """The same, as a share of where the estimates centre. Tests of a change depend on it."""
        return self.scatter / (1 + self.bias)

    @property
    def interval_cv(self) -> float:
        """The CV on which the fit will base its interval, with patchiness allowed for."""
        if self.reported_cv is None:
            return self.relative_scatter
        return math.hypot(self.reported_cv, self.spatial_error)

    def error_at(self, patchiness: float) -> float:
        """The total error, if density were this patchy."""
        spatial_error = self.representation.error(patchiness) if self.representation else 0.0
        return float(total_error(self.cv, spatial_error, self.bias, self.turnover_bias))


def total_error(cv: Any, spatial_error: Any, bias: Any, turnover_bias: Any = 0.0) -> Any:
    """√(CV² + (1 + b)² × spatial error² + b²) with b the bias, for numbers or arrays.

    If turnover's part of b opposes the rest, the sum of their squares stands for b².
    """
    return np.hypot(np.hypot(cv, (1 + bias) * spatial_error), _counted(bias, turnover_bias))


def _counted(bias: Any, turnover_bias: Any) -> Any:
    return np.maximum(np.abs(bias), np.hypot(bias - turnover_bias, turnover_bias))


def _needs_fit(landscape: Landscape, model: Model, detectors: Sites, analysis: Analysis) -> bool:
    """Whether the estimates may centre elsewhere than on the truth."""
    is_omitting = model.turnover or analysis.omits_something(landscape, model, detectors)
    return bool(analysis.variation or is_omitting)


def expected_precision(
    landscape: Landscape,
    model: Model,
    detectors: Sites,
    progress: Progress = SILENT,
    histories: int = HISTORIES,
    analysis: Analysis = USUAL_ANALYSIS,
    to_first_order: bool = False,
) -> Precision:
    """The large-sample precision and bias of a survey at these detectors, without simulation.

    `model` is the truth, and `analysis` says which of its terms are fitted. The figures come from a
    fixed sample of up to `histories` capture histories; fewer are quicker and rougher. So is
    counting turnover only `to_first_order`, which is enough to rank layouts.
    """
    if not _needs_fit(landscape, model, detectors, analysis):
        information = expected_information(landscape, model, detectors, progress, histories)
        return _precision(landscape, model, information) if information else Precision()
    simpler = misspecified_information(
        landscape, model, detectors, analysis, progress, histories, to_first_order
    )
    if simpler is None:
        return Precision()
    about_centre = _precision(landscape, model, simpler)
    if math.isinf(about_centre.cv):
        return replace(about_centre, by_class=())
    # Those CVs are shares of where the estimates centre, and must become shares of the truth.
    ratio, by_class = simpler.density / model.density, []
    if len(simpler.shares) == len(model.shares):
        by_class = (ratio * simpler.shares / model.shares * about_centre.by_class).tolist()
    return replace(
        about_centre,
        cv=ratio * about_centre.cv,
        by_class=tuple(by_class),
        bias=ratio - 1,
        turnover_bias=ratio - simpler.closed_density / model.density,
        centres=simpler.centres,
        reported_cv=math.sqrt(variances_of(simpler.gradients[0], simpler.curvature)),
    )


def quick_precision(
    landscape: Landscape,
    model: Model,
    detectors: Sites,
    progress: Progress,
    histories: int,
    analysis: Analysis,
    to_first_order: bool = True,
) -> Precision:
    """As `expected_precision`, for a caller that needs many, and no map of any.

    The fit of another model takes many steps, so it is made on fewer cells and histories.
    """
    if _needs_fit(landscape, model, detectors, analysis):
        landscape, histories = thinned(landscape, model.by_class), max(histories // 2, _FEWEST)
    return expected_precision(
        landscape, model, detectors, progress, histories, analysis, to_first_order
    )


def _precision(landscape: Landscape, model: Model, information: Information) -> Precision:
    variances = information.variances
    variances[variances >= _HOPELESS**2] = math.inf
    if model.distribution == Distribution.BINOMIAL:
        variances[0] = max(variances[0] - information.census_variance, 0.0)
    sample = information.representation(patch_size(landscape, model))
    cv, cv_sigma, cv_area, *by_class = np.sqrt(variances).tolist()
    by_scores = information.by_scores(sample) if math.isfinite(cv) else None
    spatial_error = sample.error(model.patchiness)
    return Precision(cv, cv_sigma, cv_area, sample, spatial_error, tuple(by_class), by_scores)
