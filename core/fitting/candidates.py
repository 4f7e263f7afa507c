"""Fits the sensible models to one survey, and ranks them by AIC."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..choices import Function, SessionDensity
from ..errors import InputError
from ..likelihood.variation_terms import VariationTerms
from ..model.parameters import Model
from ..runtime.progress import SILENT, Progress
from ..runtime.threads import map_threads
from .estimation import Estimate, fit_at
from .maximum import maximum_of
from .observations import first_guess
from .pilot import PilotModel
from .terms import Terms

_OTHER_TAIL = {
    Function.HHN: Function.HEX,
    Function.HEX: Function.HHN,
    Function.HN: Function.EX,
    Function.EX: Function.HN,
}
PLAUSIBLE = 10.0
"""How far a model's AIC may be above the best, and the model still be plausible."""


@dataclass(frozen=True)
class Candidate:
    """A detection function and terms to try, with the results once they are fitted."""

    function: Function
    terms: Terms
    aic: float = math.inf
    parameters: int = 0
    density: Estimate | None = None
    model: Model | None = None
    refusal: str = ""
    """The parameter to blame, if it could not be fitted."""


def rank_candidates(
    pilot: PilotModel, with_variation: bool, progress: Progress = SILENT
) -> list[Candidate]:
    """Fits variants of a pilot model, and returns them with the lowest AIC first.

    They differ in the detection function's tail, sex, learning, density by session and variation.
    All share the pilot's data, mask and covariates. Those that cannot be fitted come last.

    Variation is tried only `with_variation`: as the pilot has it, or else estimated. Such fits are
    slow, so it is added only to the pilot's model and to the best. If it wins, it is tried with the
    other tail too, since a long tail can stand in for it.
    """
    sex, function = pilot.survey.sex, pilot.guess.function
    sex_counts = np.zeros(2, int) if sex is None else np.bincount(sex[sex >= 0], minlength=2)
    densities = list(SessionDensity)[: min(len(pilot.surveys), 3)]
    if pilot.terms.density not in densities:
        densities[-1] = pilot.terms.density
    choices = itertools.product((False, True)[: 1 + sex_counts.all()], (False, True), densities)
    functions = function, _OTHER_TAIL.get(function, Function.HHN)

    def fitted(candidate: Candidate) -> Candidate:
        candidate_function, terms = candidate.function, candidate.terms
        guess = pilot.guess
        if candidate_function != function:
            sigma = first_guess(pilot.survey, candidate_function).sigma * pilot.landscape.stretch
            guess = replace(guess, function=candidate_function, sigma=sigma, shape=None)
        try:
            model, maximum = maximum_of(
                replace(pilot, guess=guess, terms=terms), False, progress.silent()
            )
            fit = fit_at(model, maximum)
        except InputError as error:
            return replace(candidate, refusal=error.parameter)
        aic, size = fit.aic, len(maximum.theta)
        if sex_counts.all() and not terms.sex:
            # AIC compares fits of the same data, so this model too must explain the recorded sexes.
            aic = aic + 2 - 2 * special.xlogy(sex_counts, sex_counts / sex_counts.sum()).sum()
            size += 1
        return Candidate(
            candidate_function,
            terms,
            aic,
            size,
            fit.estimates["density"],
            model.as_model(maximum.theta),
        )

    candidates = [
        Candidate(curve, Terms(*terms)) for terms, curve in itertools.product(choices, functions)
    ]
    ranked = sorted(map_threads(fitted, candidates, progress.part(0, 0.4)), key=_aic)
    if not with_variation:
        return ranked
    variation = pilot.terms.variation or VariationTerms.of()
    varied = {
        Candidate(curve, replace(terms, variation=variation)): None
        for curve, terms in ((function, pilot.terms), (ranked[0].function, ranked[0].terms))
    }
    ranked = sorted([*ranked, *map_threads(fitted, varied, progress.part(0.4, 0.8))], key=_aic)
    best = ranked[0]
    other_tail = Candidate(functions[best.function == function], best.terms)
    if best.terms.variation and other_tail not in varied:
        ranked = sorted([*ranked, fitted(other_tail)], key=_aic)
    return ranked


def _aic(candidate: Candidate) -> float:
    return candidate.aic
