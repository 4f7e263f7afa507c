"""The inputs of a run in words, for reports and layer metadata."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...core.text import tr
from ..job import Job


def describe_inputs(job: Job) -> list[tuple[str, str, str]]:
    """The label, name and value of every input that is not empty."""
    return [
        (definition.description(), definition.name(), _value(job, definition))
        for definition in job.algorithm.parameterDefinitions()
        if not definition.isDestination() and job.given(definition.name())
    ]


def _value(job: Job, definition: Any) -> str:
    name, kind = definition.name(), definition.type()
    if name in job.snapshot.layers:
        return "; ".join(
            tr("{0} (selected features)").format(layer.name) if layer.selected_only else layer.name
            for layer in job.snapshot.layers[name]
        )
    if kind == "enum":
        return str(definition.options()[job.choice(name)])
    if kind == "boolean":
        return tr("yes") if job.switch(name) else tr("no")
    if kind == "number":
        return f"{job.number(name):.12g}"
    if kind == "matrix":
        return "; ".join(job.matrix(name))
    if kind == "field":
        return "; ".join(job.field_names(name))
    if kind == "crs":
        return str(job.crs(name).authid())
    return Path(job.text(name)).name if kind == "file" else job.text(name)
