"""Fits the sensible models to one survey, and ranks them by AIC."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..choices import Function, SessionDensity
from ..errors import InputError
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
"""In AIC, above the best."""


@dataclass(frozen=True)
class Candidate:
    function: Function
    terms: Terms
    aic: float = math.inf
    parameters: int = 0
    density: Estimate | None = None
    model: Model | None = None
    refusal: str = ""
    """The parameter to blame, if it could not be fitted."""


def rank_candidates(pilot: PilotModel, progress: Progress = SILENT) -> list[Candidate]:
    """Best first. All share the pilot's data, mask and covariates."""
    sex, function = pilot.survey.sex, pilot.guess.function
    sexed = np.zeros(2, int) if sex is None else np.bincount(sex[sex >= 0], minlength=2)
    densities = list(SessionDensity)[: min(len(pilot.surveys), 3)]
    if pilot.terms.density not in densities:
        densities[-1] = pilot.terms.density
    choices = itertools.product((False, True)[: 1 + sexed.all()], (False, True), densities)
    functions = function, _OTHER_TAIL.get(function, Function.HHN)

    def fitted(candidate: Candidate) -> Candidate:
        own, terms = candidate.function, candidate.terms
        guess = pilot.guess
        if own != function:
            sigma = first_guess(pilot.survey, own).sigma * pilot.landscape.stretch
            guess = replace(guess, function=own, sigma=sigma, shape=None)
        try:
            model, top = maximum_of(
                replace(pilot, guess=guess, terms=terms), False, progress.silent()
            )
            fit = fit_at(model, top)
        except InputError as error:
            return replace(candidate, refusal=error.parameter)
        aic, size = fit.aic, len(top.theta)
        if (
            sexed.all() and not terms.sex
        ):  # It too must explain the sexes, or the data would differ.
            aic, size = aic + 2 - 2 * special.xlogy(sexed, sexed / sexed.sum()).sum(), size + 1
        return Candidate(own, terms, aic, size, fit.estimates["density"], model.as_model(top.theta))

    candidates = [
        Candidate(own, Terms(*terms)) for terms, own in itertools.product(choices, functions)
    ]
    return sorted(map_threads(fitted, candidates, progress), key=lambda own: own.aic)
