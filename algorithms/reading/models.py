"""Reads the model parameters."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from ...core.choices import DensityUnit, Detector, Distribution, Function
from ...core.errors import InputError, require_between, require_positive
from ...core.model.covariates import require_one_each
from ...core.model.parameters import Model
from ...core.runtime import limits
from ...core.simulation.truth import Truth
from ...core.text import tr
from ..job import Job

_GROUP_COLUMNS = 5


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
    cells = job.matrix("GROUPS")
    if len(cells) % _GROUP_COLUMNS:
        message = tr("Each row needs five cells: name, density, λ0, σ and weight.")
        raise InputError("GROUPS", message)
    rows = [cells[at : at + _GROUP_COLUMNS] for at in range(0, len(cells), _GROUP_COLUMNS)]
    rows = [row for row in rows if any(row)]
    require_between("GROUPS", len(rows), 0, limits.GROUPS)
    return [_group(job, index, row) for index, row in enumerate(rows, 1)] or [_model(job)]


def _group(job: Job, index: int, row: list[str]) -> Model:
    name = row[0] or tr("group {0}").format(index)
    columns = "DENSITY", "LAMBDA0", "SIGMA", "WEIGHT"
    own = {key: parse_number(cell, "GROUPS") for key, cell in zip(columns, row[1:]) if cell}
    for key, rival in (("DENSITY", "DENSITY_SURFACE"), ("LAMBDA0", "LAMBDA0_FIELD")):
        if key in own and job.given(rival):
            message = tr("“{0}” has a {1} of its own, which {2} would replace. Clear one of them.")
            raise InputError("GROUPS", message.format(name, key, rival))
    try:
        require_positive("WEIGHT", own.get("WEIGHT", 1.0))
        return replace(_model(job, own), name=name, weight=own.get("WEIGHT", 1.0))
    except InputError as error:
        if error.parameter not in columns:
            raise
        raise InputError("GROUPS", f"“{name}”, {error}") from None


def _model(job: Job, own: dict[str, float] | None = None) -> Model:
    sigma, lambda0, density = (
        (own or {}).get(name, job.number(name)) for name in ("SIGMA", "LAMBDA0", "DENSITY")
    )
    density = 1.0 if job.given("DENSITY_SURFACE") else density
    if job.given("LAMBDA0_FIELD") and not lambda0:
        lambda0 = 0.1  # It only shapes the default buffer; each site has its own.
    for name, value in (("SIGMA", sigma), ("LAMBDA0", lambda0), ("DENSITY", density)):
        require_positive(name, value)
    return Model(
        sigma=sigma,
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
