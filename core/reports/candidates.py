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
    terms = candidate.terms
    by_session = ("", tr("density by session"), tr("trend"))[terms.density]
    parts = (
        candidate.function.name,
        tr("sex") * terms.sex,
        tr("learning") * terms.learning,
        by_session,
    )
    return " + ".join(filter(None, parts))


def candidate_rows(ranked: Sequence[Candidate], unit: DensityUnit) -> list[dict[str, Any]]:
    best = ranked[0].aic
    total = sum(math.exp((best - own.aic) / 2) for own in ranked)
    return [
        {
            "model": model_name(own),
            "parameters": own.parameters,
            "aic": own.aic,
            "delta_aic": own.aic - best,
            "weight": math.exp((best - own.aic) / 2) / total,
            **dict(
                zip(
                    ("density", "se", "lower", "upper"),
                    own.density.times(unit.square_metres) if own.density else [math.nan] * 4,
                )
            ),
            "note": own.refusal and tr("too few data for {0}").format(own.refusal),
        }
        for own in ranked
    ]


def about_choice(
    pilot: PilotModel, ranked: Sequence[Candidate], unit: DensityUnit
) -> Iterator[str]:
    for own in (
        own for own in ranked if (own.function, own.terms) == (pilot.guess.function, pilot.terms)
    ):
        best, terms = ranked[0], ranked[0].terms
        if best.density is None or own.aic - best.aic < _CLEARLY_BETTER:
            return
        settings = (
            (best.function != own.function, f"DETECTION_FUNCTION {best.function.name}"),
            (terms.sex != own.terms.sex, tr("SEX on") if terms.sex else tr("SEX off")),
            (
                terms.learning != own.terms.learning,
                tr("LEARNT_RESPONSE on") if terms.learning else tr("LEARNT_RESPONSE off"),
            ),
            (terms.density != own.terms.density, f"SESSION_DENSITY {int(terms.density)}"),
        )
        yield tr(
            "The model “{0}” is better than yours by {1:.1f} in AIC, and gives a density of {2} "
            "{3}. Fit again with {4}."
        ).format(
            model_name(best),
            own.aic - best.aic,
            number(best.density.value * unit.square_metres),
            density_units()[unit],
            ", ".join(words for differs, words in settings if differs),
        )


def add_candidates(page: Page, ranked: Sequence[Candidate], unit: DensityUnit) -> None:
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
            "All are fitted by maximum likelihood to the same data, mask and covariates. Where "
            "sexes are recorded, each model also estimates their ratio. Models within 2 of the "
            "best are about as good, so prefer the simplest."
        )
    )
