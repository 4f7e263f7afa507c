"""Writes the estimates and maps of a fit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.choices import DensityUnit
from ...core.fitting.candidates import Candidate
from ...core.fitting.diagnostics import PilotFit
from ...core.fitting.terms import SEXES
from ...core.plots import palette
from ...core.reports.candidates import candidate_rows, model_name
from ...core.reports.estimates import EstimateRow
from ...core.reports.fit import fit_rows
from ...core.study.overrides import SMALLEST_HAZARD, cover_text
from ...core.study.storage import study_text
from ...core.text import tr
from ...ui import styles
from ..job import Job
from ..reading.snapshot import STUDY_PROPERTY
from ..reading.study import StudyArea
from .appearance import Appearance
from .layouts import located_table, write_cells, write_study
from .table import Table

_FIGURES = (
    *("lambda0", "shape", "xi", "undetected", "home_range"),
    *("share_male", "learnt_factor", "change_overall"),
    *(f"{name}_{sex}" for name in ("density", "sigma", "lambda0") for sex in SEXES),
)


def write_candidates(job: Job, ranked: Sequence[Candidate], unit: DensityUnit) -> dict[str, Any]:
    if not ranked:
        return {"BEST_MODEL": None}
    job.outputs.layer(
        "MODELS", Table.of_rows(candidate_rows(ranked, unit)), Appearance(None, job.inputs)
    )
    return {"BEST_MODEL": model_name(ranked[0])}


def write_estimates(
    job: Job, name: str, rows: Sequence[EstimateRow], study: str = ""
) -> dict[str, Any]:
    """Returns the outputs that every fit has."""
    fields = "estimate", "se", "lower", "upper", "r_hat", "ess"
    records = [
        {"parameter": row.name, **dict(zip(fields, row.estimate)), "meaning": row.label}
        for row in rows
    ]
    properties = {STUDY_PROPERTY: study} if study else {}
    job.outputs.layer(name, Table.of_rows(records), Appearance(None, job.inputs, properties))
    found = {row.name: row.estimate for row in rows}
    names = "DENSITY", "DENSITY_SE", "DENSITY_LOWER", "DENSITY_UPPER"
    return {**dict(zip(names, found["density"])), "SIGMA": found["sigma"].value}


def write_fit(job: Job, area: StudyArea, analysis: PilotFit) -> dict[str, Any]:
    fit, located, pilot = analysis.fit, analysis.whereabouts, analysis.pilot
    frame, landscape, unit = area.frame, area.landscape, area.study.density_unit
    survey, rows = pilot.survey, fit_rows(analysis, unit)
    spatial = analysis.representation.error(analysis.patchiness)
    study = job.compute(lambda _: pilot.as_study(fit.maximum, area.study, spatial))
    study = replace(study, placement=None)
    write_study(job, study)
    figures = write_estimates(job, "OUTPUT", rows, study_text(study, None, None))

    is_habitat = landscape.habitat >= landscape.cell_size**2 / 2
    density = np.where(
        is_habitat, located.expected / landscape.habitat * unit.square_metres, np.nan
    )
    abundance = {tr("Animals in the cell"): located.abundance, tr("Their sd"): located.abundance_sd}
    for name, bands in (("ABUNDANCE", abundance), ("DENSITY_SURFACE", {tr("Density"): density})):
        style = partial(styles.abundance, top=palette.bright_end(next(iter(bands.values()))))
        write_cells(job, name, frame, landscape, bands, style)

    centres = located_table(frame, located.centres, survey.animals)
    centres.columns["error"] = located.centre_error
    centres.columns["detections"] = np.bincount(survey.animal)
    if len(pilot.surveys) > 1:
        centres.columns["session"] = [
            name for name, own in pilot.surveys.items() for _ in own.animals
        ]
    job.outputs.layer("CENTRES", centres, Appearance(styles.centres, job.inputs))

    values = {row.name: row.estimate.value for row in rows}
    on_density, on_detection, _ = pilot.slopes(np.array([values[name] for name in pilot.names]))
    whole = analysis.region_density.times(unit.square_metres)
    density_at_zero, height = pilot.intercepts(fit.theta)
    if study.function.is_probability and height < SMALLEST_HAZARD:
        height = -math.expm1(-height)
    return {
        **figures,
        **{name.upper(): values.get(name) for name in _FIGURES},
        "TOTAL_ERROR": whole.cv,
        "TOTAL_LOWER": whole.lower,
        "TOTAL_UPPER": whole.upper,
        "AIC": None if fit.traces else fit.aic,
        "DENSITY_INTERCEPT": density_at_zero * unit.square_metres,
        "LAMBDA0_INTERCEPT": height,
        "DENSITY_COEFFICIENTS": ";".join(f"{value:.8g}" for value in on_density),
        "CLASS_DENSITIES": cover_text(study.cover_classes, 8),
        "DETECTION_COEFFICIENTS": ";".join(f"{value:.8g}" for value in on_detection),
    }
