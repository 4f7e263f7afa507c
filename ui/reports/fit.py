"""The report of fit."""

from __future__ import annotations

from ...core.assessment.guesses import GOOD_ERROR
from ...core.choices import DensityUnit, Detector
from ...core.fitting.diagnostics import PilotFit
from ...core.model.patchiness import MUCH_UNSAMPLED
from ...core.study.assumptions import Study
from ...core.survey.schedules import Schedule
from ...core.text import length, number, percent, tr
from ..overlays import Overlays
from ..plots import fit as plots
from ..plots.design import cover_bars
from .estimates import (
    EstimateRow,
    add_estimates,
    add_traces,
    density_gist,
    density_sentence,
    in_units,
)
from .figures import unsampled_sentence
from .methods import add_methods, model_sentences, patchiness_sentence
from .page import Page, Verdict


def fit_rows(analysis: PilotFit, unit: DensityUnit) -> list[EstimateRow]:
    estimates = analysis.fit.estimates
    widened = {"density_patchy": analysis.region_density} if analysis.patchiness else {}
    return in_units({"density": estimates["density"], **widened, **estimates}, unit)


def fit_verdict(analysis: PilotFit, unit: DensityUnit) -> Verdict:
    found, survey = analysis.fit.estimates, analysis.pilot.observations.survey
    counted = tr(
        "{0:,} animals were detected {1:,} times, and about {2:,.0f} more on the mask were missed."
    )
    design = tr("σ is {0} m and λ0 {1} per {2}. For a design, give the study file as its STUDY.")
    whole = analysis.region_density.times(unit.square_metres)
    patchy = tr(
        "The stations sampled only part of the region. If density has a patchiness of {0:g}, which "
        "is an assumption, the interval for the whole region is {1} to {2}: a total error of {3}."
    ).format(analysis.patchiness, number(whole.lower), number(whole.upper), percent(whole.cv, 0))
    unsampled = analysis.unsampled
    sentences = [
        density_sentence(found["density"], unit),
        *[patchy] * bool(analysis.patchiness),
        *[unsampled_sentence(unsampled)] * (unsampled > MUCH_UNSAMPLED),
        counted.format(len(survey.animals), len(survey.animal), found["undetected"].value),
        design.format(
            number(found["sigma"].value),
            number(found["lambda0"].value),
            tr("day") if survey.is_timed else tr("occasion"),
        ),
    ]
    is_good = whole.cv <= GOOD_ERROR and unsampled <= MUCH_UNSAMPLED and not analysis.warnings
    return Verdict(density_gist(analysis.region_density, unit), sentences, is_good)


def fit_report(
    page: Page, analysis: PilotFit, schedule: Schedule | None, study: Study, overlays: Overlays
) -> None:
    fit, unit = analysis.fit, study.density_unit
    landscape, survey = analysis.pilot.landscape, analysis.pilot.observations.survey
    add_estimates(page, fit_rows(analysis, unit))
    if fit.traces is None:
        remark = tr(
            "AIC is {0:.1f}. Lower is better, but compare it only between fits of the same "
            "detections, detector type and mask."
        )
        page.paragraph(remark.format(fit.aic))

    page.heading(tr("Where the animals are"))
    caption = tr(
        "Expected activity centres in each cell of {0}, of detected and undetected animals "
        "together. Far from stations the map shows only the fitted density."
    )
    page.figure(
        plots.abundance_maps(analysis, overlays), caption.format(length(landscape.cell_size))
    )
    if cover := analysis.cover:
        caption = tr("The fitted density in each land cover, and how the stations sampled them.")
        page.figure(cover_bars(cover), caption)
    page.heading(tr("Detection"))
    page.figure(plots.detection_curve(analysis), tr("At an average station, over the whole day."))
    if survey.is_timed and survey.has_clock.all():
        page.figure(plots.daily_activity(analysis, schedule), tr("Activity over the 24 hours."))
    page.heading(tr("Goodness of fit"))
    caption = tr(
        "Your survey against surveys simulated from the fit. A line far outside its histogram "
        "(p under 0.02) means that the model misses something."
    )
    page.figure(plots.goodness(analysis.tests), caption)
    add_traces(page, fit.traces, unit)
    how = (
        tr("It was fitted by Markov chain Monte Carlo.")
        if fit.traces
        else tr("It was fitted by maximum likelihood.")
    )
    timed = [tr("Detections were modelled in continuous time (Dorazio & Karanth 2017).")]
    patchy = [patchiness_sentence(analysis.patchiness)] if analysis.patchiness else []
    is_continuous = survey.is_timed and study.detector == Detector.COUNT
    add_methods(page, *model_sentences(study, landscape), *timed * is_continuous, how, *patchy)
