"""The bias from animals that differ, and the designs that allow for it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

import cats
import numpy as np
from harness import table
from reference import DATA, EFFORD_SIGMAS, FIELD_FIGURES, efford_study, field_layout, field_study

from scr_design.core import scripting as scr

_ALIKE = {"sigma_variation": 0, "site_preference": 0}
_USUAL = {"sigma_variation": 0.3, "site_preference": 1, "patchiness": 0.5}
_UNCERTAIN = {"sigma_uncertainty": 0.25, "lambda0_uncertainty": 0.4, "density_uncertainty": 0.4}


def bias() -> None:
    """Prints our bias and error of a plain fit, beside independent values."""

    def rows() -> Iterator[tuple[object, ...]]:
        for case, layouts in FIELD_FIGURES.items():
            for name, wanted in layouts.items():
                found = scr.evaluate(field_study(case)[0], field_layout(case, name))
                ours = 100 * found.bias, 100 * found.cv, 100 * found.total_error
                yield case, name, *itertools.chain(*zip(ours, wanted)), ours[2] / wanted[2]

    header = "Bias", "Reference", "CV", "Reference", "Total error", "Reference", "Ratio"
    table("Reference layouts, in %", ("Case", "Layout", *header), rows())
    table(
        "Efford's grid of proximity detectors",
        ("CV of σ", "Our bias", "His simulated bias"),
        (
            (cv, scr.evaluate(*efford_study(sigma, cv)).bias, his)
            for sigma, cv, his in EFFORD_SIGMAS
        ),
    )


def _studies() -> Iterator[tuple[str, scr.Study, int]]:
    for case in FIELD_FIGURES:
        yield case, *field_study(case)
    tost = scr.Study(str(DATA / "tost/region.gpkg"), 3000, 1, scr.per_100_km2(2), **_USUAL)
    yield "Tost", tost, 60
    rugged = scr.Covariate(str(DATA / "tost/ruggedness.tif"), 1)
    yield "Tost, rugged", replace(tost, density_covariates=[rugged], missing_data="nearest"), 60


def designs() -> None:
    """Prints each design's total error beside its rivals', the simulated one and if alike."""

    def rows() -> Iterator[tuple[object, ...]]:
        for name, study, count in _studies():
            design, alike = scr.design(study, count), scr.revise(study, **_ALIKE)
            found, for_alike = scr.simulate(study, design, 2000), scr.design(alike, count)
            figures = (
                *(design.total_error, design.pattern_error, found.rmse, design.bias, found.bias),
                scr.evaluate(study, for_alike).total_error,
                *(scr.evaluate(alike, design).total_error, for_alike.total_error),
                design.assessment.with_variation.total_error,
                scr.design(study, count, analysis=scr.Analysis(variation=True)).total_error,
            )
            clusters = FIELD_FIGURES[name]["clusters"][2] if name in FIELD_FIGURES else ""
            yield name, clusters, *(100 * figure for figure in figures)

    header = (
        *("Case", "Reference clusters", "Design", "Best pattern", "Simulated RMSE"),
        *("Bias", "Simulated bias", "Design for alike"),
        *("If alike: design", "If alike: design for alike"),
        *("Fitted with variation: design", "Fitted with variation: design for that"),
    )
    table("Total error of designs for animals that differ, in %; 2,000 replicates", header, rows())


def tiger_designs() -> None:
    """Prints fits of the real photographs from 40 stations that a design chose, over four seeds."""
    whole, park = cats.tigers(), str(DATA / "tigers/NHstatespace-utm.shp")
    guesses = scr.Study(park, 1700, 0.0275, scr.per_100_km2(11.3), 45, buffer=0, **_UNCERTAIN)

    def densities(counts: cats.Counts) -> list[float]:
        fits = counts.fit(), counts.fit(cats.ESTIMATED)
        return [1e8 * estimates["density"].value for estimates in fits]

    def rows() -> Iterator[tuple[object, ...]]:
        yield "All 162", "", "", *densities(whole)
        for (name, changes), seed in itertools.product(
            (("Alike", _USUAL | _ALIKE), ("Differing", _USUAL)), range(1, 5)
        ):
            study = scr.revise(guesses, **changes)
            design = scr.design(study, 40, candidates=whole.xy, seed=seed)
            chosen = (cats.cdist(whole.xy, design.xy) < 1).any(axis=1)
            figures = np.multiply(100, [design.total_error, design.bias]).tolist()
            yield f"{name}, seed {seed}", *figures, *densities(whole.at(chosen))

    header = "Designed for", "Stated error", "Stated bias", "Plain fit", "With variation"
    table("Tigers per 100 km², from 40 of the real stations", header, rows())
