"""The models that a fit compared."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ..choices import DensityUnit
from ..fitting.candidates import Candidate
from ..fitting.pilot import PilotModel
from ..text import density_units, number, percent, tr
from .page import Page

_CLEARLY_BETTER = 4.0


def model_name(candidate: Candidate) -> str:
    """Returns a model's name, made of its detection function and terms, such as "HHN + sex"."""
    terms = candidate.terms
    by_session = ("", tr("density by session"), tr("trend"))[terms.density]
    parts = (
        candidate.function.name,
        tr("sex") * terms.sex,
        tr("learning") * terms.learning,
        by_session,
        tr("variation") * bool(terms.variation),
    )
    return " + ".join(filter(None, parts))


def candidate_rows(ranked: Sequence[Candidate], unit: DensityUnit) -> list[dict[str, Any]]:
    """Returns a row for each of the `ranked` models, with its AIC, weight and density in `unit`.

    The best model must come first.
    """
    best = ranked[0].aic
    total = sum(math.exp((best - candidate.aic) / 2) for candidate in ranked)
    return [
        {
            "model": model_name(candidate),
            "parameters": candidate.parameters,
            "aic": candidate.aic,
            "delta_aic": candidate.aic - best,
            "weight": math.exp((best - candidate.aic) / 2) / total,
            **dict(
                zip(
                    ("density", "se", "lower", "upper"),
                    candidate.density.times(unit.square_metres)
                    if candidate.density
                    else [math.nan] * 4,
                )
            ),
            "note": candidate.refusal and tr("too few data for {0}").format(candidate.refusal),
        }
        for candidate in ranked
    ]


def about_choice(
    pilot: PilotModel, ranked: Sequence[Candidate], unit: DensityUnit
) -> Iterator[str]:
    """Yields a warning if the best of the `ranked` models clearly beats the user's, by AIC.

    `pilot` is the model that the user fitted. The warning says which settings to change.
    """
    for fitted in (
        fitted
        for fitted in ranked
        if (fitted.function, fitted.terms) == (pilot.guess.function, pilot.terms)
    ):
        best = ranked[0]
        terms = best.terms
        if best.density is None or fitted.aic - best.aic < _CLEARLY_BETTER:
            return
        by_session = (
            tr("SESSION_DENSITY set to “The same in all”"),
            tr("SESSION_DENSITY set to “Each its own”"),
            tr("SESSION_DENSITY set to “A steady trend”"),
        )
        settings = (
            (
                best.function != fitted.function,
                tr("DETECTION_FUNCTION set to {0}").format(best.function.name),
            ),
            (terms.sex != fitted.terms.sex, tr("SEX on") if terms.sex else tr("SEX off")),
            (
                terms.learning != fitted.terms.learning,
                tr("LEARNT_RESPONSE on") if terms.learning else tr("LEARNT_RESPONSE off"),
            ),
            (terms.density != fitted.terms.density, by_session[terms.density]),
            (
                terms.variation != fitted.terms.variation,
                tr("FIT_VARIATION on") if terms.variation else tr("FIT_VARIATION off"),
            ),
        )
        yield tr(
            "The model “{0}” fits clearly better than yours (by {1:.1f} in AIC), and gives a "
            "density of {2} {3}. Fit again with {4}."
        ).format(
            model_name(best),
            fitted.aic - best.aic,
            number(best.density.value * unit.square_metres),
            density_units()[unit],
            ", ".join(words for differs, words in settings if differs),
        )


def add_candidates(page: Page, ranked: Sequence[Candidate], unit: DensityUnit) -> None:
    """Adds the table of the `ranked` models to `page`, with their densities in `unit`."""
    page.heading(tr("Models compared"))
    header = (
        tr("Model"),
        tr("Parameters"),
        tr("AIC above the best"),
        tr("Weight"),
        tr("Density"),
        tr("95% interval"),
    )
    page.table(
        header,
        (
            (row["model"], "", row["note"], "", "", "")
            if row["note"]
            else (
                row["model"],
                row["parameters"],
                f"{row['delta_aic']:.1f}",
                percent(row["weight"], 0),
                number(row["density"]),
                f"{number(row['lower'])} – {number(row['upper'])}",
            )
            for row in candidate_rows(ranked, unit)
        ),
    )
    page.paragraph(
        tr(
            "All are fitted to the same data, habitat and covariates. AIC scores how well a model "
            "fits for its complexity, and the weight is its share of the support. Models within 2 "
            "of the best are about as good, so prefer the simplest. Where sexes are recorded, each "
            "model also estimates their ratio. Differences between animals are tried in your "
            "model and in the best; AIC ignores the fit's leaning towards typical differences (its "
            "prior)."
        )
    )
