"""Writes the estimates and maps of a fit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.choices import DensityUnit
from ...core.fitting.diagnostics import PilotFit
from ...core.text import tr
from ...ui import palette, styles
from ...ui.reports.estimates import EstimateRow, in_units
from ...ui.reports.fit import fit_verdict
from ..job import Job
from ..reading.frame import Frame
from ..reading.record import describe_inputs
from .appearance import Appearance
from .layouts import located_table, write_cells
from .table import Table


def write_estimates(job: Job, name: str, rows: Sequence[EstimateRow]) -> dict[str, Any]:
    """Returns the outputs that every fit has."""
    fields = "estimate", "se", "lower", "upper", "r_hat", "ess"
    records = [
        {"parameter": row.name, **dict(zip(fields, row.estimate)), "meaning": row.label}
        for row in rows
    ]
    job.outputs.layer(name, Table.of_rows(records), Appearance(None, describe_inputs(job)))
    found = {row.name: row.estimate for row in rows}
    names = "DENSITY", "DENSITY_SE", "DENSITY_LOWER", "DENSITY_UPPER"
    return {**dict(zip(names, found["density"])), "SIGMA": found["sigma"].value}


def write_fit(job: Job, frame: Frame, analysis: PilotFit, unit: DensityUnit) -> dict[str, Any]:
    fit, located = analysis.fit, analysis.whereabouts
    pilot, survey = analysis.pilot, analysis.pilot.observations.survey
    landscape, rows = pilot.landscape, in_units(fit.estimates, unit)
    figures = write_estimates(job, "OUTPUT", rows)

    density = located.expected / landscape.cell_area * unit.square_metres
    abundance = {tr("Animals in the cell"): located.abundance, tr("Their sd"): located.abundance_sd}
    for name, bands in (("ABUNDANCE", abundance), ("DENSITY_SURFACE", {tr("Density"): density})):
        style = partial(styles.abundance, top=palette.bright_end(next(iter(bands.values()))))
        write_cells(job, name, frame, landscape, bands, style)
    centres = located_table(frame, located.centres, survey.animals)
    centres.columns["error"] = located.centre_error
    centres.columns["detections"] = np.bincount(survey.animal)
    job.outputs.layer("CENTRES", centres, Appearance(styles.centres, describe_inputs(job)))
    job.info(" ".join(fit_verdict(analysis, unit)))

    values = {row.name: row.estimate.value for row in rows}
    on_density, on_detection = pilot.raster_coefficients(values)
    at_zero = pilot.intercepts(fit.theta)
    return {
        **figures,
        **{
            name.upper(): values.get(name)
            for name in ("lambda0", "shape", "xi", "undetected", "home_range")
        },
        "AIC": None if fit.traces else fit.aic,
        "DENSITY_INTERCEPT": at_zero[0] * unit.square_metres,
        "LAMBDA0_INTERCEPT": at_zero[1],
        "DENSITY_COEFFICIENTS": ";".join(f"{value:.8g}" for value in on_density),
        "DETECTION_COEFFICIENTS": ";".join(f"{value:.8g}" for value in on_detection),
    }
