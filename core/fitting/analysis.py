"""Everything that is reported about a pilot fit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..assessment import cautions
from ..assessment.counts import expected_counts
from ..errors import InputError
from ..likelihood.histories import movements
from ..likelihood.sampler import Sampling
from ..model.landscape import Landscape, Sites
from ..model.parameters import Model
from ..runtime.progress import SILENT, Progress
from ..survey.records import Survey
from ..text import length, tr
from .centres import Whereabouts, whereabouts
from .estimates import USELESS_CV, doubts_about_density, doubts_about_draws
from .goodness import Test, goodness_of_fit
from .observations import offsets_from_centroids
from .pilot import Fit, Summit, by_likelihood, by_sampling

_ENOUGH_MOVEMENTS = 20
_OUTLYING = 8.0
_LEAST_LIKELY_SIGMA = 4.0


@dataclass(frozen=True, eq=False)
class Analysis:
    fit: Fit
    whereabouts: Whereabouts
    tests: list[Test]
    warnings: list[str]


def analyse(
    summit: Summit, sampling: Sampling | None, seed: int = 1, progress: Progress = SILENT
) -> Analysis:
    """Bayesian if `sampling` is given; `summit` is then that of the posterior."""
    fit = by_likelihood(summit, seed)
    if not fit.estimates["density"].cv < USELESS_CV:
        message = tr(
            "There are too few recaptures to estimate density: its standard error would be larger "
            "than the estimate. Use fewer covariates, or gather more data."
        )
        raise InputError("DETECTIONS", message)
    if sampling is not None:
        fit = by_sampling(summit, sampling, progress.part(0, 0.85))
    located = whereabouts(fit, progress.part(0.85, 0.95))
    tests = goodness_of_fit(fit, seed, progress.part(0.95, 1))
    return Analysis(fit, located, tests, list(_doubts(fit, tests)))


def _doubts(fit: Fit, tests: list[Test]) -> Iterator[str]:
    terms = fit.summit.terms
    survey, model = terms.observations.survey, terms.model(fit.summit.theta)
    moves = len(movements(survey.animal, survey.station, survey.time))
    if moves < _ENOUGH_MOVEMENTS:
        yield tr(
            "Only {0} movements between stations were seen, so σ is rough. Design for a range of "
            "values, with GROUPS."
        ).format(moves)
    yield from doubts_about_density(fit.estimates["density"])
    yield from _about_places(terms.landscape, model, survey)
    if fit.traces:
        yield from doubts_about_draws(fit.estimates)
    for test in tests:
        if test.is_poor:
            yield tr("The model fits poorly (p = {0:.3f}). {1}: {2}").format(
                test.p_value, test.name, test.advice
            )
    yield from _about_mask(terms.landscape, model, survey.xy, survey.operation.effort.mean())


def _about_places(landscape: Landscape, model: Model, survey: Survey) -> Iterator[str]:
    offsets = offsets_from_centroids(survey)
    # A gross error inflates σ itself, so it is also measured against the typical movement.
    if offsets.max() > min(model.reach(1e-5), _OUTLYING * np.median(offsets[offsets > 1e-6])):
        farthest = int(np.argmax(offsets))
        yield tr(
            "“{0}” was detected at “{1}”, {2} from the middle of its range, which is implausibly "
            "far and inflates σ. Check its identity and its stations' coordinates."
        ).format(
            survey.animals[survey.animal[farthest]],
            survey.stations[survey.station[farthest]],
            length(offsets.max()),
        )
    away = landscape.tree.query(survey.xy[np.unique(survey.station)])[0]
    outside = int((away > landscape.cell_size + model.sigma / 2).sum())
    if outside:
        yield tr(
            "{0} stations with detections lie outside the habitat, which makes density too high. "
            "Widen REGION or BUFFER."
        ).format(outside)
    if model.sigma < _LEAST_LIKELY_SIGMA:
        yield tr("σ is only {0}. Check that coordinates are metres, not km.").format(
            length(model.sigma)
        )


def _about_mask(landscape: Landscape, model: Model, xy: np.ndarray, effort: float) -> Iterator[str]:
    bare = Landscape(
        landscape.xy, landscape.cell_size, rim=landscape.rim, resistance=landscape.resistance
    )
    whole = Model(
        model.sigma,
        model.lambda0,
        model.density,
        int(np.clip(effort, 1, 1000)),
        function=model.function,
        shape=model.shape,
    )
    yield from cautions.about_cells(bare, whole)
    if len(bare.rim):
        yield from cautions.about_buffer(
            bare, whole, Sites(xy), expected_counts(bare, whole, Sites(xy))
        )
