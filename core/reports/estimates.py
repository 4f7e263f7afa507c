"""Fitted quantities in users' units and words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from .. import plots
from ..arrays import Array
from ..choices import DensityUnit
from ..fitting.estimation import Estimate
from ..text import density_units, number, percent, tr
from .page import Page


class EstimateRow(NamedTuple):
    """One fitted quantity, with its name in outputs, its label for readers and its estimate."""

    name: str
    label: str
    estimate: Estimate


def _label(name: str, unit: DensityUnit) -> str:
    labels = {
        "density": tr("Mean density in the region ({0})").format(density_units()[unit]),
        "density_patchy": tr("Mean density in the region, allowing for patchiness"),
        "abundance": tr("Animals expected in the region"),
        "total": tr("Animals at all sites"),
        "undetected": tr("Animals missed in all the habitat, with any beyond the region"),
        "lambda0": tr("Mean detection rate, λ0 or g0 (per day or occasion)"),
        "p0": tr("p0: chance of detection on one occasion at distance 0"),
        "home_range": tr("95% home-range area (km²)"),
        "sigma": tr("Movement scale σ (metres)"),
        "shape": tr("Shape of the detection function"),
        "sigma_variation": tr("How much animals differ in σ (CV)"),
        "site_preference": tr("How much an animal's liking for detectors differs (CV)"),
        "beta0": tr("β0: log density per km², where every covariate is 0"),
        "alpha0": tr("α0: log λ0, where every covariate is 0"),
        "xi": tr("ξ: effect of daytime on the log of the detection rate (below 0: rarer by day)"),
        "density_female": tr("Density of females"),
        "density_male": tr("Density of males"),
        "lambda0_female": tr("λ0 or g0 of females"),
        "lambda0_male": tr("λ0 or g0 of males"),
        "sigma_female": tr("σ of females (metres)"),
        "sigma_male": tr("σ of males (metres)"),
        "share_male": tr("Share of males"),
        "male_log_odds": tr("Log odds of being male"),
        "male_log_lambda0": tr("Log λ0 of males, less that of females (α0)"),
        "male_log_sigma": tr("Log σ of males, less that of females"),
        "learnt_factor": tr("What a first detection multiplies λ0 there by"),
        "learnt": tr("Learnt response, on log λ0"),
        "trend": tr("Trend in log density"),
        "change_rate": tr("What the trend multiplies density by in each year or session"),
        "change_overall": tr("Density in the last session, as a multiple of the first"),
        "index_rate": tr("Rise in the index for each animal at a site"),
        "dispersion": tr("Dispersion k: the lower, the patchier"),
    }
    kinds = {
        "beta": tr("Effect on log density: {0}"),
        "alpha": tr("Effect on log λ0: {0}"),
        "xi": tr("Effect of time: {0}"),
        "density_in": tr("Density in session {0}"),
        "change_to": tr("Density in session {0}, as a multiple of the one before"),
        "session": tr("Log density in session {0}, less that in the first (β0)"),
        "class": tr("Density in land cover {0}, relative to the commonest at the stations"),
    }
    matches = (
        words.format(name[len(kind) + 1 :])
        for kind, words in kinds.items()
        if name.startswith(f"{kind}_")
    )
    return labels.get(name) or next(matches)


def in_units(estimates: dict[str, Estimate], unit: DensityUnit) -> list[EstimateRow]:
    """Returns a labelled row for each estimate, with densities in `unit` and home ranges in km²."""
    factors = {name: unit.square_metres for name in estimates if name.startswith("density")}
    factors["home_range"] = 1e-6
    return [
        EstimateRow(name, _label(name, unit), estimate.times(factors.get(name, 1.0)))
        for name, estimate in estimates.items()
    ]


def estimate_records(rows: Sequence[EstimateRow]) -> list[dict[str, Any]]:
    """Returns the rows of the toolbox's table of estimates."""
    fields = "estimate", "se", "lower", "upper", "r_hat", "ess"
    return [
        {"parameter": row.name, **dict(zip(fields, row.estimate)), "meaning": row.label}
        for row in rows
    ]


def density_outputs(rows: Sequence[EstimateRow]) -> dict[str, Any]:
    """Returns the outputs that every fit has."""
    found = {row.name: row.estimate for row in rows}
    names = "DENSITY", "DENSITY_SE", "DENSITY_LOWER", "DENSITY_UPPER"
    return {**dict(zip(names, found["density"])), "SIGMA": found["sigma"].value}


def estimate_summary(rows: Sequence[EstimateRow], *names: str) -> list[Sequence[str]]:
    """Returns a table of the named estimates, under a header."""
    header = tr("Quantity"), tr("Estimate"), tr("Standard error"), tr("Lower 95%"), tr("Upper 95%")
    shown = (row for row in rows if row.name in names)
    return [header, *((row.label, *map(number, row.estimate[:4])) for row in shown)]


def density_gist(estimate: Estimate, unit: DensityUnit) -> str:
    """Returns a density per m² as a few words for a title: its value in `unit`, and its CV."""
    value = number(estimate.value * unit.square_metres)
    return f"{value} {density_units()[unit]}, {percent(estimate.cv, 0)}"


def density_sentence(estimate: Estimate, unit: DensityUnit, is_total: bool = False) -> str:
    """Returns a sentence that gives a density per m² in `unit`, with its interval and error."""
    shown = estimate.times(unit.square_metres)
    return tr("Density is {0} {1} (95% interval {2} to {3}; {5} {4}).").format(
        number(shown.value),
        density_units()[unit],
        number(shown.lower),
        number(shown.upper),
        percent(shown.cv, 0),
        tr("total error") if is_total else tr("CV"),
    )


def add_estimates(page: Page, rows: Sequence[EstimateRow]) -> None:
    """Adds the table of estimates to `page`, with convergence figures if the fit was Bayesian."""
    header, *cells = map(list, estimate_summary(rows, *(row.name for row in rows)))
    if not math.isnan(rows[0].estimate.r_hat):
        header += [tr("Agreement of chains (R-hat; 1 is best)"), tr("Effective samples")]
        for row_cells, row in zip(cells, rows):
            row_cells += [f"{row.estimate.r_hat:.3f}", number(row.estimate.effective_samples)]
    page.heading(tr("Estimates"))
    page.table(header, cells)


def add_traces(page: Page, traces: dict[str, Array] | None, unit: DensityUnit) -> None:
    """Adds a plot of a Bayesian fit's chains to `page`. Without `traces` it adds nothing."""
    if traces:
        derived = "abundance", "undetected", "home_range", "beta0", "lambda0", "total"
        shown = {
            name: draws
            for name, draws in traces.items()
            if name not in derived
            and not name.startswith(
                (
                    "density_",
                    "change_",
                    "lambda0_",
                    "sigma_female",
                    "sigma_male",
                    "share_",
                    "learnt_",
                )
            )
        }
        shown["density"] = shown["density"] * unit.square_metres
        page.heading(tr("Chains"))
        caption = tr(
            "Each colour is one run of the Bayesian fit (a chain). They should overlap, like a "
            "level band of noise."
        )
        page.figure("traces", plots.fit.traces(shown), caption)
