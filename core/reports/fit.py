"""The report of fit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from .. import plots
from ..assessment.guesses import GOOD_ERROR
from ..choices import DensityUnit, Detector
from ..fitting.candidates import Candidate
from ..fitting.diagnostics import PilotFit
from ..fitting.estimation import Estimate
from ..fitting.terms import SEXES
from ..model.patchiness import MUCH_UNSAMPLED
from ..plots.overlays import Overlays
from ..study.assumptions import Study
from ..text import density_units, length, number, percent, tr
from .candidates import add_candidates
from .estimates import (
    EstimateRow,
    add_estimates,
    add_traces,
    density_gist,
    density_sentence,
    in_units,
)
from .figures import unsampled_sentence
from .fitted_variation import variation_methods, variation_sentences
from .methods import add_methods, model_sentences, patchiness_sentence
from .page import Page, Verdict


def fit_rows(analysis: PilotFit, unit: DensityUnit) -> list[EstimateRow]:
    """Returns a fit's estimates as labelled rows, with density first and in `unit`."""
    estimates = analysis.fit.estimates
    widened = {"density_patchy": analysis.region_density} if analysis.patchiness else {}
    return in_units({"density": estimates["density"], **widened, **estimates}, unit)


def fit_verdict(analysis: PilotFit, unit: DensityUnit) -> Verdict:
    """Returns the verdict on a fit: the density in `unit`, any further terms, σ and λ0."""
    found = analysis.fit.estimates
    survey = analysis.pilot.survey
    counted = tr(
        "{0:,} animals were detected {1:,} times, and about {2:,.0f} more on the mask were missed."
    )
    if len(analysis.pilot.surveys) > 1:
        counted = tr(
            "In all, {0:,} animals were detected {1:,} times. An average session missed about "
            "{2:,.0f} more on the mask."
        )
    design = tr("σ is {0} m and λ0 {1} per {2}. For a design, give the study file as its STUDY.")
    if analysis.variation_check.is_favoured and not analysis.pilot.structure.variation:
        design = tr("σ is {0} m and λ0 {1} per {2}. For a design, fit again with FIT_VARIATION.")
    whole = analysis.region_density.times(unit.square_metres)
    patchy = tr(
        "The stations sampled only part of the region. If density has a patchiness of {0:g}, which "
        "is an assumption, the interval for the whole region is {1} to {2}: a total error of {3}."
    ).format(analysis.patchiness, number(whole.lower), number(whole.upper), percent(whole.cv, 0))
    unsampled = analysis.unsampled
    sentences = [
        density_sentence(found["density"], unit),
        *variation_sentences(analysis, unit),
        *[patchy] * bool(analysis.patchiness),
        *[unsampled_sentence(unsampled)] * (unsampled > MUCH_UNSAMPLED),
        *_term_sentences(analysis, unit),
        counted.format(len(survey.animals), len(survey.animal), found["undetected"].value),
        design.format(
            number(found["sigma"].value),
            number(found["lambda0"].value),
            tr("day") if survey.is_timed else tr("occasion"),
        ),
    ]
    is_good = whole.cv <= GOOD_ERROR and unsampled <= MUCH_UNSAMPLED and not analysis.warnings
    return Verdict(density_gist(analysis.region_density, unit), sentences, is_good)


def _interval(estimate: Estimate) -> list[str]:
    return [number(estimate.value), number(estimate.lower), number(estimate.upper)]


def _change(estimate: Estimate) -> list[str]:
    return [f"{ratio - 1:+.0%}" for ratio in (estimate.value, estimate.lower, estimate.upper)]


def _term_sentences(analysis: PilotFit, unit: DensityUnit) -> Iterator[str]:
    found = analysis.fit.estimates
    pilot = analysis.pilot
    if len(names := list(pilot.surveys)) > 1:
        yield tr(
            "That is the mean of {0} sessions, as are the maps and the study file. An animal "
            "counts once in each."
        ).format(len(names))
    if "change_overall" in found:
        yield tr("From {0} to {1} density changed by {2} (95% interval {3} to {4}).").format(
            names[0], names[-1], *_change(found["change_overall"])
        )
    if "change_rate" in found:
        yield tr("The trend is {1} a {0} ({2} to {3}).").format(
            pilot.session_times.unit, *_change(found["change_rate"])
        )
    for sex, name in zip(SEXES * pilot.terms.sex, (tr("Females"), tr("Males"))):
        density = _interval(found[f"density_{sex}"].times(unit.square_metres))
        yield tr("{0}: density {1} ({2} to {3}), σ {4}, λ0 {5}.").format(
            name,
            *density,
            length(found[f"sigma_{sex}"].value),
            number(found[f"lambda0_{sex}"].value),
        )
    if pilot.terms.learning:
        yield tr("A first detection multiplies λ0 at that detector by {0} ({1} to {2}).").format(
            *_interval(found["learnt_factor"])
        )


def _add_sessions(page: Page, analysis: PilotFit, unit: DensityUnit) -> None:
    found = analysis.fit.estimates
    rows = []
    page.heading(tr("Sessions"))
    densities = [
        found.get(f"density_in_{name}", found["density"]).times(unit.square_metres)
        for name in analysis.pilot.surveys
    ]
    page.figure(
        "sessions",
        plots.fit.sessions(analysis, densities, density_units()[unit]),
        tr("Density and its 95% interval."),
    )
    for (name, survey), density in zip(analysis.pilot.surveys.items(), densities):
        change = (
            "{} ({} to {})".format(*_change(found[f"change_to_{name}"]))
            if f"change_to_{name}" in found
            else ""
        )
        rows.append(
            (
                name,
                len(survey.xy),
                len(survey.animals),
                len(survey.animal),
                "{} ({} – {})".format(*_interval(density)),
                change,
            )
        )
    header = (
        tr("Session"),
        tr("Stations"),
        tr("Animals"),
        tr("Detections"),
        tr("Density"),
        tr("Change"),
    )
    width = 5 + any(row[5] for row in rows)
    page.table(header[:width], (row[:width] for row in rows))
    page.paragraph(
        tr(
            "Sessions are fitted as independent. Where the same animals live on from one to the "
            "next, the interval of their mean density is too narrow, and that of a change is "
            "cautious."
        )
    )


def fit_report(
    page: Page, analysis: PilotFit, ranked: Sequence[Candidate], study: Study, overlays: Overlays
) -> None:
    """Adds a fit's estimates, maps, checks and methods to `page`.

    `ranked` holds the models that were compared, best first, and may be empty.
    """
    fit = analysis.fit
    unit = study.density_unit
    landscape, survey = analysis.pilot.landscape, analysis.pilot.survey
    add_estimates(page, fit_rows(analysis, unit))
    if fit.traces is None:
        remark = tr(
            "AIC is {0:.1f}. Lower is better, but compare it only between fits of the same "
            "detections, detector type and mask, and with the same SEX. COMPARE_MODELS does that."
        )
        page.paragraph(remark.format(fit.aic))

    if ranked:
        add_candidates(page, ranked, unit)
    if len(analysis.pilot.surveys) > 1:
        _add_sessions(page, analysis, unit)

    page.heading(tr("Where the animals are"))
    caption = tr(
        "Expected activity centres in each cell of {0}, of detected and undetected animals "
        "together. Far from stations the map shows only the fitted density."
    )
    page.figure(
        "abundance_maps",
        plots.fit.abundance_maps(analysis, overlays),
        caption.format(length(landscape.cell_size)),
    )
    if cover := analysis.cover:
        caption = tr("The fitted density in each land cover, and how the stations sampled them.")
        page.figure("cover_bars", plots.design.cover_bars(cover), caption)
    page.heading(tr("Detection"))
    page.figure(
        "detection_curve",
        plots.fit.detection_curve(analysis),
        tr("At an average station, over the whole day."),
    )
    if survey.is_timed and survey.has_clock.all():
        page.figure(
            "daily_activity", plots.fit.daily_activity(analysis), tr("Activity over the 24 hours.")
        )
    page.heading(tr("Goodness of fit"))
    caption = tr(
        "Your survey against surveys simulated from the fit. A line far outside its histogram "
        "(p under 0.02) means that the model misses something."
    )
    page.figure("goodness", plots.fit.goodness(analysis.tests), caption)
    add_traces(page, fit.traces, unit)
    how = (
        tr("It was fitted by Markov chain Monte Carlo.")
        if fit.traces
        else tr("It was fitted by maximum likelihood, penalised by the prior.")
        if analysis.pilot.structure.variation.size
        else tr("It was fitted by maximum likelihood.")
    )
    timed = [tr("Detections were modelled in continuous time (Dorazio & Karanth 2017).")]
    patchy = [patchiness_sentence(analysis.patchiness)] if analysis.patchiness else []
    is_continuous = survey.is_timed and study.detector == Detector.COUNT
    model = analysis.pilot.as_model(fit.theta)
    study = replace(study, classes=model.classes, learnt_factor=model.learnt_factor)
    timed = timed * is_continuous + [
        tr("Each session was a closed population, with detection shared among them.")
    ] * (len(analysis.pilot.surveys) > 1)
    varied = variation_methods(analysis)
    add_methods(page, *model_sentences(study, landscape), *varied, *timed, how, *patchy)
