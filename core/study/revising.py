"""Changes a study from Python, by the rules that the toolbox's parameters follow."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..arrays import floats
from ..errors import InputError, Warn, require_known, require_whole, warn_caller
from ..geometry.crs import crs_text
from ..geometry.features import as_polygons
from ..text import tr
from .assumptions import CHOICE_PARAMETERS, RasterFile, Study, require_study
from .overrides import PARAMETERS, with_values

_PARAMETER_OF_FIELD = {**CHOICE_PARAMETERS, "cell_size": "SPACING", "land_cover": "CLASS_RASTER"}
_GROUND = "region", "non_habitat", "mask", "surroundings"
_FIELDS = tuple(field.name for field in fields(Study))
STUDY_OPTIONS = (*_FIELDS, *(name.lower() for name in PARAMETERS if name != "GROUPS"))
"""The keywords that `revise` takes."""


def revise(study: Study, **changes: Any) -> Study:
    """Returns `study` with other values, as the toolbox's parameters would override it.

    Unlike `dataclasses.replace`, it also drops what a change outdates, such as a mask that does
    not cover a new region. The keywords are the fields of `Study`, of which None clears one, and:

    - `home_range` in km², for σ; `detection_rate` per 100 trap-nights, for λ0;
    - `animal_classes`: rows of name, share, λ0 and σ;
    - `density_rasters` and `detection_rasters`: paths, with `density_coefficients` and
      `detection_coefficients` as a list or by raster name, and `standardise`;
    - `class_raster`, with `class_densities` by code.

    For example, `revise(study, sigma_variation=0.3, site_preference=1, fit_variation=True)`.
    """
    return revised(study, changes, warn_caller)


def revised(study: Study, changes: Mapping[str, Any], warn: Warn, estimated: bool = False) -> Study:
    """As `revise`. With `estimated`, as for a fit, covariates need no coefficients."""
    require_study(study)
    require_known(changes, STUDY_OPTIONS)
    values, plain = {}, {}
    for name, value in changes.items():
        parameter = _PARAMETER_OF_FIELD.get(name, name.upper())
        if value is not None and parameter in PARAMETERS:
            values[parameter] = value
        elif name in _FIELDS:
            plain[name] = getattr(Study, name) if value is None else value
    if study.crs and crs_text(plain.get("crs")) not in ("", study.crs):
        if any(getattr(study, name) is not None and name not in changes for name in _GROUND):
            message = tr("The study's ground is in {0}. Make a new Study(region, crs=…) instead.")
            raise InputError("CRS", message.format(study.crs[:60]))
        study = replace(study, placement=None, region=None, non_habitat=None, mask=None)
    study = replace(study, **plain)
    if "DENSITY_UNIT" in values:
        study = replace(study, density_unit=values.pop("DENSITY_UNIT"))
    if "REGION" in values:  # It may bring the CRS of a study that has none.
        placed = Study(values["REGION"], crs=study.crs)
        study, values["REGION"] = replace(study, crs=placed.crs), placed.region
    typed = {name: _as_typed(name, value, study) for name, value in values.items()}
    return with_values(study, typed, warn, estimated) if typed else study


def _as_typed(parameter: str, value: Any, study: Study) -> Any:
    """Returns a Python value in the form in which the toolbox gives that parameter."""
    for field, choice in CHOICE_PARAMETERS.items():
        if parameter == choice:
            return type(getattr(study, field)).of(value, parameter)
    if parameter == "OCCASIONS":
        require_whole(parameter, value, 1)
    if parameter == "DENSITY":
        return value * study.density_unit.square_metres
    if parameter == "NON_HABITAT":
        return as_polygons(value, study.crs, parameter)
    if parameter == "MASK":
        return floats(getattr(value, "xy", value))
    if parameter.endswith(("RASTER", "RASTERS", "SURFACE", "RESISTANCE")):
        return list(map(RasterFile.of, value if isinstance(value, (list, tuple)) else [value]))
    if parameter == "ANIMAL_CLASSES":
        return ["" if cell is None else str(cell) for row in value for cell in row]
    if isinstance(value, Mapping):
        return "; ".join(f"{name}={number}" for name, number in value.items())
    if parameter.endswith("COEFFICIENTS"):
        return "; ".join(map(str, np.atleast_1d(value).tolist()))
    return value
