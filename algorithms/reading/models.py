"""Reads the model parameters."""

from __future__ import annotations

import math
import re

from ...core.choices import DensityUnit, Detector, Distribution, Function
from ...core.errors import InputError, require_between, require_positive
from ...core.model.covariates import require_one_each
from ...core.model.parameters import Model
from ...core.simulation.truth import Truth
from ...core.text import tr
from ..job import Job


def density_unit(job: Job) -> DensityUnit:
    return DensityUnit(job.choice("DENSITY_UNIT"))


def parse_number(text: str, parameter: str) -> float:
    try:
        value = float(text.strip().replace("−", "-").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        message = tr("“{0}” is not a number. Separate numbers with semicolons, as in 1;-0.5.")
        raise InputError(parameter, message.format(text.strip()))
    return value


def number_list(job: Job, parameter: str) -> tuple[float, ...]:
    pieces = re.split(r"[;\s]+", job.text(parameter))
    if any(piece.endswith(",") for piece in pieces):
        raise InputError(parameter, tr("Separate numbers with semicolons, as in 1;-0.5."))
    return tuple(parse_number(piece, parameter) for piece in pieces if piece)


def _coefficients(job: Job, kind: str) -> tuple[float, ...]:
    parameter = f"{kind}_COEFFICIENTS"
    coefficients = number_list(job, parameter)
    require_one_each(kind, len(coefficients), len(job.rasters(f"{kind}_RASTERS")))
    return coefficients


def read_models(job: Job) -> list[Model]:
    """With a density raster, the density here is a stand-in until the raster is read."""
    density = 1.0 if job.given("DENSITY_SURFACE") else job.number("DENSITY")
    lambda0 = job.number("LAMBDA0")
    if job.given("LAMBDA0_FIELD") and not lambda0:
        lambda0 = 0.1  # It only shapes the default buffer; each site has its own.
    require_positive("SIGMA", job.number("SIGMA"))
    require_positive("DENSITY", density)
    return [
        Model(
            sigma=job.number("SIGMA"),
            lambda0=lambda0,
            density=density / density_unit(job).square_metres,
            occasions=job.integer("OCCASIONS", 1),
            detector=Detector(job.choice("DETECTOR")),
            function=Function(job.choice("DETECTION_FUNCTION")),
            shape=job.optional_number("SHAPE"),
            distribution=Distribution(job.choice("DISTRIBUTION")),
            correction=job.number("CORRECTION", 1.0),
            density_coefficients=_coefficients(job, "DENSITY"),
            detection_coefficients=_coefficients(job, "DETECTION"),
        )
    ]


def read_truth(job: Job, assumed: Model) -> Truth:
    for name in ("TRUE_SIGMA", "TRUE_LAMBDA0"):
        require_positive(name, job.number(name, 1.0))
    sigma = job.number("TRUE_SIGMA", assumed.sigma)
    require_between("TRUE_SIGMA", sigma, assumed.sigma / 10, assumed.sigma * 10)
    if job.given("TRUE_LAMBDA0") and not job.number("LAMBDA0") and not job.given("GROUPS"):
        raise InputError("TRUE_LAMBDA0", tr("It is measured against LAMBDA0. Give that too."))
    return Truth(
        sigma_factor=sigma / assumed.sigma,
        lambda0_factor=job.number("TRUE_LAMBDA0", assumed.lambda0) / assumed.lambda0,
        patchiness=job.number("PATCHINESS"),
        patch_size=job.optional_number("PATCH_SIZE"),
        slope=job.number("DENSITY_SLOPE"),
        slope_direction=job.number("SLOPE_DIRECTION"),
        single_catch=job.switch("SINGLE_CATCH"),
        day_effect=job.optional_number("XI"),
        day_share=job.number("DAY_SHARE"),
    )
