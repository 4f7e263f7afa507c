"""Sets a survey against others that are simulated from its fit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Array
from ..choices import Function
from ..model.encounters import kept_by, survey_rates
from ..runtime.progress import SILENT, Progress
from ..runtime.random import generator
from ..runtime.threads import batches
from ..text import tr
from .pilot import PilotModel

_SURVEYS = 399
_POOR = 0.02
_AT_ONCE = 200_000  # animals and detections


@dataclass(frozen=True, eq=False)
class GoodnessTest:
    """One statistic of the real survey, against its values in surveys simulated from the fit."""

    name: str
    advice: str
    """What to try if the fit is poor in this respect. Empty if that would be no fault."""
    observed: float
    simulated: Array

    @property
    def p_value(self) -> float:
        """The two-sided Monte Carlo p-value."""
        tail = min((self.simulated >= self.observed).sum(), (self.simulated <= self.observed).sum())
        return min(1.0, 2 * float(tail + 1) / (len(self.simulated) + 1))

    @property
    def is_poor(self) -> bool:
        """Whether the real survey is too unlike the simulated ones."""
        return bool(self.advice) and self.p_value < _POOR


def _tallies(
    xy: Array, survey: Array, animal: Array, station: Array, count: int
) -> tuple[Array, Array]:
    """Of each survey: the detections at each station, and the sums that add up over sessions.

    Those are of animals, detections, their squares, squared distances from each animal's centroid,
    and pairs of detections of one animal at one station.
    """
    seen, animal = np.unique(animal, return_inverse=True)
    detections = np.bincount(animal)
    xy = xy - xy.mean(axis=0)
    squared_sums = sum(np.bincount(animal, axis) ** 2 for axis in xy[station].T)
    squares = np.bincount(animal, (xy**2).sum(axis=1)[station])
    spread = squares - squared_sums / np.maximum(detections, 1)
    pairs, visits = np.unique(animal * len(xy) + station, return_counts=True)
    returns = np.bincount(pairs // len(xy), visits * (visits - 1))
    by_animal = np.ones(len(seen)), detections, detections**2, spread, returns
    sums = [np.bincount(survey[seen], values, count) for values in by_animal]
    at_stations = np.bincount(survey[seen][animal] * len(xy) + station, minlength=count * len(xy))
    return at_stations.reshape(count, -1), np.array(sums, float).T


def _session_tallies(
    pilot: PilotModel, theta: Array, session: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The `_tallies` of one session: a row for the real survey, then one for each simulated."""
    structure, observations = pilot.structures[session], pilot.sessions[session]
    survey = observations.survey
    thetas = [to_class @ theta for to_class in pilot.mixture.matrices[session]]
    # By the clock, only each station's total matters, with the effects of time folded in.
    exposure = structure.by_occasion or structure.as_counts(thetas[0]).stations_exposure
    models = list(map(pilot.as_model, thetas))
    heights = [structure.heights(of_class)[structure.station_sites] for of_class in thetas]
    pairs = pilot.mixture.likelihoods[session].station_pairs
    rates = survey_rates(models, heights, pairs, exposure, len(pilot.landscape))
    animals = np.concatenate(list(map(structure.animals, thetas)))
    meetings = rates.over_sigmas(rates.meetings)
    detectable = animals * (meetings > 1e-6)
    parts = [
        _tallies(survey.xy, np.zeros(len(survey.animals), int), survey.animal, survey.station, 1)
    ]
    for batch in batches(_SURVEYS, int(_AT_ONCE / (detectable @ (1 + meetings)))):
        count = batch.stop - batch.start
        ends = np.cumsum(detectable)
        survey_of_animal = np.repeat(np.arange(count), rng.poisson(ends[-1], count))
        centre = np.searchsorted(ends, ends[-1] * rng.random(len(survey_of_animal)))
        centre = rates.with_sigmas(centre, rng)
        kept = partial(kept_by, observations.detector)
        met = rates.detections(rates.draw(centre, rng), centre, rng, kept, at_once=survey.is_timed)
        parts.append(_tallies(survey.xy, survey_of_animal, met.animal, met.site, count))
    at_stations, sums = map(np.vstack, zip(*parts))
    return at_stations, sums


def _unevenness(sums: list[Array]) -> Array:
    """How far each session's recaptures are from its share, given the animals that it detected."""
    animals, detections = np.array(sums)[:, :, :2].T
    recaptures = detections - animals
    expected = animals * recaptures[1:].sum(axis=0) / np.maximum(animals[1:].sum(axis=0), 1)
    expected *= (recaptures.sum(axis=1) / np.maximum(expected.sum(axis=1), 1e-9))[:, None]
    return ((np.sqrt(recaptures) - np.sqrt(expected)) ** 2).mean(axis=1)


def _about_animals(pilot: PilotModel, vary_more: bool) -> str:
    """The advice if animals' numbers of detections vary more, or less, than the model's."""
    is_varied = bool(pilot.structure.variation)
    if not vary_more:
        # No model has less variation than the plain one, so there is then nothing to mend.
        return is_varied * tr(
            "Animals differ less than the model assumes, which makes density too high. Lower "
            "SIGMA_VARIATION and SITE_PREFERENCE, or untick FIT_VARIATION."
        )
    advice = [tr("Animals may differ in ways that the model lacks, which makes density too low.")]
    if not pilot.terms.sex:
        has_sex = pilot.survey.sex is not None
        advice += [
            tr("Tick SEX.") if has_sex else tr("If their sex is known, import it and tick SEX.")
        ]
    return " ".join(advice + [tr("Try ticking FIT_VARIATION.")] * (not is_varied))


def goodness_of_fit(
    pilot: PilotModel, theta: Array, seed: int = 1, progress: Progress = SILENT
) -> list[GoodnessTest]:
    """Tests the pilot's model against 399 surveys that are simulated at the estimate θ.

    Returns four tests, and a fifth if there are several sessions. The surveys are not refitted, so
    the tests err towards passing.
    """
    rng = generator(seed, 5)
    parts = []
    for session in range(len(pilot.sessions)):
        progress.update(session / len(pilot.sessions))
        parts.append(_session_tallies(pilot, theta, session, rng))
    at_stations = np.hstack([by_station for by_station, _ in parts])
    session_sums = [sums for _, sums in parts]
    animals, detections, squares, spread, returns = np.sum(session_sums, axis=0).T
    mean = np.maximum(detections / np.maximum(animals, 1), 1)
    usual = at_stations[1:].mean(axis=0) + 1e-9
    scaled = usual * (detections[:, None] + 1e-9) / usual.sum()
    other = Function.HHR if pilot.guess.function in (Function.HEX, Function.EX) else Function.HEX
    try_function = tr("Try another DETECTION_FUNCTION, such as {0}.").format(other.name)
    dispersion = (squares / np.maximum(animals, 1) - mean**2) / mean
    tests = [
        (
            tr("Variation between animals"),
            _about_animals(pilot, dispersion[0] > np.median(dispersion[1:])),
            dispersion,
        ),
        (
            tr("Variation between stations"),
            tr("Try STATION_COVARIATES, such as being on a trail, or DENSITY_RASTERS."),
            ((np.sqrt(at_stations) - np.sqrt(scaled)) ** 2).mean(axis=1),
        ),
        (
            tr("Spread of recaptures (m)"),
            try_function,
            np.sqrt(spread.clip(0) / (2 * np.maximum(detections - animals, 1))),
        ),
        (
            tr("Returns to one station"),
            try_function
            if pilot.terms.learning
            else tr("If detectors were baited, tick LEARNT_RESPONSE."),
            returns / np.maximum(squares - detections, 1),
        ),
    ]
    if len(parts) > 1:
        advice = tr(
            "Detection may differ between sessions, which passes for a change in density. Choose "
            "the field “session” in STATION_COVARIATES."
        )
        tests.append((tr("Recaptures by session"), advice, _unevenness(session_sums)))
    return [
        GoodnessTest(name, advice, float(values[0]), values[1:]) for name, advice, values in tests
    ]
