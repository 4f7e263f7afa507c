"""Fits that allow for animals that differ, on real surveys and on simulated ones."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator
from functools import partial

import cats
import gis
import numpy as np
from brute import lattice
from harness import table
from reference import secr_survey, stoat_inputs, tiger_inputs

from scr_design.core.choices import Detector
from scr_design.core.errors import InputError
from scr_design.core.fitting.terms import VARIATION_NAMES
from scr_design.core.fitting.variation_check import check_variation
from scr_design.core.likelihood.variation_terms import NO_VARIATION, VariationTerms
from scr_design.core.model.analysis import Analysis
from scr_design.core.model.landscape import Landscape, Sites
from scr_design.core.model.parameters import Model
from scr_design.core.model.variation import ALIKE, USUAL_VARIATION, Variation
from scr_design.core.runtime.threads import map_threads
from scr_design.core.simulation.replicates import simulate
from scr_design.core.simulation.truth import Departures, SurveySimulator

_SPACINGS = (1.4, 1.9, 2.5)
_FITS = {"plain": NO_VARIATION, "held at 0.3 and 1": cats.HELD, "estimated": cats.ESTIMATED}


def tigers() -> None:
    """Prints the fits of the tigers with and without variation, beside an independent fit's."""
    found = {name: cats.tigers().maximum(terms) for name, terms in _FITS.items()}
    pilot, top = found["estimated"]
    found["estimated without the prior"] = pilot, cats.without_prior(pilot, top)

    def rows() -> Iterator[tuple[object, ...]]:
        for (name, (pilot, top)), other in zip(found.items(), (11.29, 13.9, "", 16.1)):
            model, gain = pilot.as_model(top.theta), top.value - found["plain"][1].value
            varied = model.variation.sigma, model.variation.preference
            yield name, *varied, gain, 1e8 * model.density, other, model.sigma, model.lambda0

    header = "Fit", "CV of σ", "Preference", "Gain", "Per 100 km²", "Reference", "σ", "λ0"
    table("Tigers, with 45 days for every camera", header, rows())

    def times() -> Iterator[tuple[object, ...]]:
        inputs = tiger_inputs("restricted")
        gis.run("fit", **inputs | {"SPACING": 2000})
        for cells in (900, 500):
            for is_varied in (False, True):
                began = time.perf_counter(), time.process_time()
                gis.run("fit", FIT_VARIATION=is_varied, **inputs | {"SPACING": cells})
                yield (
                    cells,
                    is_varied,
                    time.perf_counter() - began[0],
                    time.process_time() - began[1],
                )

    table("The whole run", ("Cells, m", "FIT_VARIATION", "Seconds", "CPU seconds"), times())


def _density(terms: VariationTerms, counts: cats.Counts) -> float:
    try:
        return counts.fit(terms)["density"].value
    except InputError:
        return math.nan


def _thinned_ratios(whole: cats.Counts, terms: VariationTerms, count: int) -> np.ndarray:
    """(spacing, thinned array): its density over that from the same fit of the whole."""
    rng = np.random.default_rng(1)
    arrays = [whole.thinned(spacing, rng) for spacing in _SPACINGS for _ in range(count)]
    of_whole, *densities = map_threads(partial(_density, terms), [whole, *arrays])
    return np.reshape(densities, (-1, count)) / of_whole


def thinning() -> None:
    """Prints what real surveys lose when their stations are thinned, by each kind of fit."""

    def summary(ratios: np.ndarray) -> str:
        ratios = ratios[np.isfinite(ratios)]
        error = ratios.std(ddof=1) / math.sqrt(len(ratios))
        return f"{ratios.mean():.2f} ± {error:.2f}, {np.median(ratios):.2f} ({len(ratios)})"

    def rows() -> Iterator[tuple[object, ...]]:
        for animals, surveys, count in (
            ("Tigers", [cats.tigers()], 10),
            ("Tigers", [cats.tigers()], 50),
            ("Leopards", list(cats.leopards()), 10),
        ):
            for name, terms in _FITS.items():
                ratios = np.hstack([_thinned_ratios(whole, terms, count) for whole in surveys])
                yield animals, len(surveys) * count, name, *map(summary, ratios)

    title = "Density of thinned arrays over the whole array's: mean ± SE, median (arrays fitted)"
    table(title, ("Animals", "Arrays", "Fit", *(f"{gap}σ" for gap in _SPACINGS)), rows())


def simulated_surveys() -> None:
    """Prints how fits of 1,000 surveys by 100 detectors, 1.5σ apart, perform."""
    landscape = Landscape(lattice(42, 42, 2000 / 3, 83), 2000 / 3)
    detectors = Sites(lattice(10, 10, 1500, 7000))
    cases = (
        (Detector.COUNT, USUAL_VARIATION, 1000),
        (Detector.COUNT, ALIKE, 1000),
        (Detector.COUNT, Variation(0.45, 0.6), 200),
        (Detector.PROXIMITY, USUAL_VARIATION, 100),
        (Detector.MULTI_CATCH, Variation(0.3), 200),
    )

    def rows() -> Iterator[tuple[object, ...]]:
        for detector, variation, count in cases:
            model = Model(1000, 0.15, 6e-7, 10, detector, variation=variation)
            for is_varied in (False, True):
                analysis = Analysis(variation=is_varied)
                result = simulate(landscape, model, detectors, count, analysis=analysis)
                cv, bias, rmse, coverage = (
                    f"{100 * value:.1f} ± {100 * error:.1f}" for value, error in result.performance
                )
                truth = detector.name, variation.sigma, variation.preference
                kept, animals = result.kept.sum(), result.replicates.n.mean()
                yield *truth, is_varied, kept, animals, bias, cv, rmse, coverage

    header = "Detector", "CV of σ", "Preference", "Fitted", "Fits", "Animals"
    table("Simulated surveys, in %", (*header, "Bias", "CV", "RMSE", "Coverage"), rows())


def simulated_checks() -> None:
    """Prints how often a plain fit finds for variation, and against it, in 200 surveys each."""
    landscape = Landscape(lattice(33, 33, 2000 / 3, 83), 2000 / 3)
    xy = lattice(7, 7, 1500, 6250)

    def checked(simulator: SurveySimulator, seed: int) -> tuple[float, ...]:
        met = simulator.draw(1, np.random.default_rng(seed)).detections
        counts = cats.Counts(landscape, xy, np.full(len(xy), 10.0), met.animal, met.site)
        try:
            check = check_variation(*counts.maximum())
        except InputError:
            return (math.nan,) * 4
        return (
            len(counts.survey.animals),
            check.is_favoured,
            *(kind in check.rejected for kind in VARIATION_NAMES),
        )

    def rows() -> Iterator[tuple[object, ...]]:
        for variation, density in itertools.product(
            (ALIKE, Variation(0.3), USUAL_VARIATION), (2e-7, 6e-7)
        ):
            model = Model(1000, 0.1, density, 10, variation=variation)
            simulator = SurveySimulator(landscape, model, Sites(xy), Departures())
            found = np.nanmean(map_threads(partial(checked, simulator), range(200)), axis=0)
            yield variation.sigma, variation.preference, *found

    header = (
        "CV of σ",
        "Preference",
        "Animals",
        "Told that they vary",
        "σ stated alike",
        "No preference stated",
    )
    table("What a plain fit says, as shares of the surveys that can be fitted", header, rows())


def who_varies() -> None:
    """Prints what a plain fit tells each real survey, and what a fit with variation then finds."""
    surveys = {name: secr_survey(name) for name in ("ovenbirds", "deermice", "bears")}
    surveys |= {"stoats": stoat_inputs("HHN"), "tigers": tiger_inputs("restricted")}

    def rows() -> Iterator[tuple[object, ...]]:
        for name, inputs in surveys.items():
            plain, varied = (gis.run("fit", FIT_VARIATION=on, **inputs) for on in (False, True))
            terms = varied["SIGMA_VARIATION"], varied["SITE_PREFERENCE"]
            is_told = "The data show that animals differ" in plain["WARNINGS"]
            changes = varied["AIC"] - plain["AIC"], varied["DENSITY"] / plain["DENSITY"]
            yield name, is_told, *terms, *changes

    header = "Survey", "Told that they vary", "CV of σ", "Preference", "Change in AIC"
    table("Real surveys", (*header, "Density ÷ the plain fit's"), rows())
