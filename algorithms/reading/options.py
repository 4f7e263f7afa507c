"""Turns an algorithm's parameters into the keyword options of its function in `core`."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

from ...core.errors import InputError
from ...core.study.overrides import PARAMETERS as STUDY_PARAMETERS
from ...core.study.overrides import parse_number
from ...core.text import tr
from ...ui import compat
from ..job import Job
from . import vectors
from .frame import Frame
from .points import read_numbered_points
from .values import plain_value

_OF_THE_FRAME = ("ASSUME_METRES",)
# Their default in a dialog is not that of a script, and so must be passed on.
_ON_IF_PASSED = ("WALK_SPEED", "VISIT_INTERVAL")
_OF_THE_STUDY = ("STUDY", "OVERRIDE", *STUDY_PARAMETERS)


def read_options(job: Job, frame: Frame, but: Collection[str] = ()) -> dict[str, Any]:
    """Returns every parameter that the user set, under its name in lower case.

    One that is unset is left out, and so takes the function's default. So are those that make the
    study, if the algorithm has one, and those in `but`, which the algorithm reads for itself.
    """
    has_study = job.algorithm.parameterDefinition("STUDY") is not None
    skipped = {*but, *_OF_THE_FRAME, *(_OF_THE_STUDY if has_study else ())}
    options = {}
    for definition in job.algorithm.parameterDefinitions():
        name = definition.name()
        if name not in skipped and not definition.isDestination():
            job.mark_used(name)
            is_wanted = job.is_set(name) or (name in _ON_IF_PASSED and job.given(name))
            if is_wanted and (value := _value(job, definition, frame)) is not None:
                options[name.lower()] = value
    return options


def _value(job: Job, definition: Any, frame: Frame) -> Any:
    name = definition.name()
    if definition.type() != "source":
        value = plain_value(job, name)
        return value[0] if definition.type() == "raster" else value
    layer, kinds = vectors.read_layer(job, name), definition.dataTypes()
    if name in ("STRATA", "STATION_CELLS"):
        return vectors.named_polygons(layer, frame)
    if name == "ROADS":
        return vectors.roads(layer, frame)
    if compat.POLYGONS in kinds:
        return vectors.optional_polygons(job, name, frame)
    if compat.LINES in kinds:
        return vectors.lines(layer, frame)
    return None if name == "FIXED" and not layer.rows else read_numbered_points(job, layer, frame)


def read_numbers(job: Job, name: str) -> list[float]:
    """Returns the numbers of a text parameter, which semicolons, commas or spaces separate."""
    return [parse_number(piece, name) for piece in re.split(r"[;,\s]+", job.text(name)) if piece]


def read_design_options(job: Job, frame: Frame, but: Collection[str]) -> dict[str, Any]:
    """As `read_options`, for an algorithm that may take sites, and their λ0, from CANDIDATES."""
    if job.given("LAMBDA0_FIELD") and not job.given("CANDIDATES"):
        message = tr("A field needs a layer of sites. Give CANDIDATES, or clear this.")
        raise InputError("LAMBDA0_FIELD", message)
    return read_options(job, frame, but)
