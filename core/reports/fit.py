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
from ..text import area, density_units, length, number, percent, tr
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
from .parts import sampling_parts

_NOTABLE_SHARE = 0.01


def fit_rows(analysis: PilotFit, unit: DensityUnit) -> list[EstimateRow]:
    """Returns a fit's estimates as labelled rows, with density first and in `unit`."""
    estimates = analysis.fit.estimates
    widened = {"density_patchy": analysis.region_density} if analysis.patchiness else {}
    return in_units({"density": estimates["density"], **widened, **estimates}, unit)


def fit_verdict(analysis: PilotFit, study: Study) -> Verdict:
    """Returns the verdict on a fit: the region's density, any further terms, σ and λ0."""
    found, survey, unit = analysis.fit.estimates, analysis.pilot.survey, study.density_unit
    whole, unsampled = analysis.region_density, analysis.unsampled
    patchy = tr(
        "The interval allows for unsampled ground, on the assumption that density varies by about "
        "{0} from place to place (PATCHINESS). If density is even, it is {1} to {2} (CV {3})."
    ).format(
        percent(analysis.patchiness, 0),
        *_interval(found["density"].times(unit.square_metres))[1:],
        percent(found["density"].cv, 0),
    )
    sentences = [
        density_sentence(whole, unit, bool(analysis.patchiness)),
        " ".join(_next_steps(analysis, study)),
        *_about_region(analysis, study),
        *[patchy] * bool(analysis.patchiness),
        *[unsampled_sentence(unsampled)] * (unsampled > MUCH_UNSAMPLED),
        *variation_sentences(analysis, unit),
        *_term_sentences(analysis, unit),
        tr("The movement scale σ is {0} m, and the detection rate λ0 is {1} per {2}.").format(
            number(found["sigma"].value),
            number(found["lambda0"].value),
            tr("day") if survey.is_timed else tr("occasion"),
        ),
    ]
    is_good = whole.cv <= GOOD_ERROR and unsampled <= MUCH_UNSAMPLED and not analysis.warnings
    parts = sampling_parts(found["density"].cv, analysis.representation.error(analysis.patchiness))
    if _runs_low(analysis):  # Bars without that bias would make the error look small.
        parts = []
    return Verdict(density_gist(whole, unit), sentences, is_good, parts)


def _runs_low(analysis: PilotFit) -> bool:
    return analysis.variation_check.is_favoured and not analysis.pilot.structure.variation


def _goes_beyond_region(analysis: PilotFit) -> bool:
    return not analysis.pilot.landscape.piece_in_region.all()


def _next_steps(analysis: PilotFit, study: Study) -> Iterator[str]:
    if _runs_low(analysis):
        yield tr(
            "Tick FIT_VARIATION and fit again: these animals differ, so this density is probably "
            "too low."
        )
    elif analysis.warnings:
        yield tr("Act on the warnings before you report this density or design from it.")
    else:
        yield tr("Report the density with its interval, and design the next survey from this fit.")
    if study.mask is None and study.buffer != 0 and analysis.detected_beyond > _NOTABLE_SHARE:
        yield tr(
            "Habitat is taken to go on beyond the region. If it ends at the boundary, as at a "
            "fence or a shore, set BUFFER to 0 and fit again, which will raise the density."
        )


def _about_region(analysis: PilotFit, study: Study) -> Iterator[str]:
    survey, landscape = analysis.pilot.survey, analysis.pilot.landscape
    held = tr("The region's {0} of habitat hold about {1:,.0f} animals, of which {2} {3:,.0f}.")
    if study.region is None:
        held = tr(
            "REGION is not given, so the figures are for all the {0} of habitat that the fit "
            "covers. That holds about {1:,.0f} animals, of which {2} {3:,.0f}."
        )
    has_sessions = len(analysis.pilot.surveys) > 1
    yield held.format(
        area(landscape.region_area),
        analysis.fit.estimates["abundance"].value,
        tr("an average session missed about") if has_sessions else tr("the survey missed about"),
        analysis.missed_in_region,
    )
    detected = tr("{0:,} animals were detected {1:,} times.")
    detected = detected.format(len(survey.animals), len(survey.animal))
    if _goes_beyond_region(analysis):
        detected += " " + tr(
            "As habitat is taken to go on beyond the region, about {0:,.0f} of them are counted as "
            "visitors whose range is centred outside it."
        ).format(analysis.detected_beyond * len(survey.animals))
    yield detected


def _interval(estimate: Estimate) -> list[str]:
    return [number(estimate.value), number(estimate.lower), number(estimate.upper)]


def _change(estimate: Estimate) -> list[str]:
    return [f"{ratio - 1:+.0%}" for ratio in (estimate.value, estimate.lower, estimate.upper)]


def _term_sentences(analysis: PilotFit, unit: DensityUnit) -> Iterator[str]:
    found = analysis.fit.estimates
    pilot = analysis.pilot
    if len(names := list(pilot.surveys)) > 1:
        yield tr(
            "The density is the mean of {0} sessions, as are the maps and the study file. An "
            "animal counts once in each."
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
        yield tr(
            "Once a detector has detected an animal, it does so {0} times as often ({1} to {2})."
        ).format(*_interval(found["learnt_factor"]))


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
            "Each session is treated as if it had different animals. Where the same ones live on "
            "from one to the next, the interval of the mean density is too narrow, and that of a "
            "change too wide."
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
    # Beside the region's animals, a count that takes in the buffer would mislead.
    hidden = "undetected" if _goes_beyond_region(analysis) else ""
    add_estimates(page, [row for row in fit_rows(analysis, unit) if row.name != hidden])
    if fit.traces is None:
        remark = tr(
            "AIC, a score for choosing between models, is {0:.1f}. Lower is better, but only "
            "between fits of the same detections, detector type and habitat, and with SEX the "
            "same. Tick COMPARE_MODELS for a fair comparison."
        )
        page.paragraph(remark.format(fit.aic))

    if ranked:
        add_candidates(page, ranked, unit)
    if len(analysis.pilot.surveys) > 1:
        _add_sessions(page, analysis, unit)

    page.heading(tr("Where the animals are"))
    caption = tr(
        "Above: the animals whose range is centred in each cell of {0} in the region, whether they "
        "were detected or not. Far from the stations this is only the fitted average. Below: how "
        "unsure each cell's number is. Names are left out where there is no room."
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
        tr("How often an average station detects an animal, by how far away the animal lives."),
    )
    if survey.is_timed and survey.has_clock.all():
        page.figure(
            "daily_activity", plots.fit.daily_activity(analysis), tr("Activity over the 24 hours.")
        )
    page.heading(tr("Does the model fit?"))
    caption = tr(
        "Each line is your survey, and the grey bars are surveys simulated from the fit. A line "
        "far outside its bars (p under 0.02) means that the model misses something."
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
