"""Reads a parameter that needs no working plane, whatever its type."""

from __future__ import annotations

from typing import Any

from ...core.errors import InputError
from ...core.text import tr
from ...ui import compat
from ..job import Job
from .rasters import raster_files
from .snapshot import crs_text


def plain_value(job: Job, name: str) -> Any:
    """Returns a number, a choice's number, a switch, text, a table's cells or raster files."""
    definition = job.algorithm.parameterDefinition(name)
    kind = definition.type()
    if kind in ("raster", "multilayer"):
        if not (files := raster_files(job, name)):
            raise InputError(name, tr("The layer is missing or cannot be opened. Choose another."))
        return files
    if kind == "number":
        return job.integer(name) if definition.dataType() == compat.INTEGER else job.number(name)
    if kind == "field" and definition.allowMultiple():
        return job.field_names(name)
    if kind == "crs":
        return crs_text(job.crs(name))
    readers: dict[str, Any] = {"enum": job.choice, "boolean": job.switch, "matrix": job.matrix}
    return readers.get(kind, job.text)(name)
