"""The study that the panel starts from: a fit's, a design's, or that of a file."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer

from ...algorithms.reading.snapshot import STUDY_PROPERTY
from ...core.inputs.attributes import STUDY_FIELD
from ...core.text import number
from ...ui import compat


def carries_study(layer: QgsMapLayer | None) -> bool:
    """Returns whether a layer is of points and stores a study, in a property or a field."""
    if not isinstance(layer, QgsVectorLayer) or layer.geometryType() != compat.POINT_GEOMETRY:
        return False
    return bool(layer.customProperty(STUDY_PROPERTY)) or STUDY_FIELD in layer.fields().names()


def layer_of(project: QgsProject, output: str) -> QgsMapLayer | None:
    """Returns the project's layer for an output that was written to a file of its own."""
    file, layers = Path(output.split("|")[0]), project.mapLayers().values()
    return next((layer for layer in layers if Path(layer.source().split("|")[0]) == file), None)


def layers_with_studies(project: QgsProject) -> Iterator[QgsMapLayer]:
    """Yields the project's vector layers that carry a study, in the order of the layer tree."""
    for node in project.layerTreeRoot().findLayers():
        if isinstance(node.layer(), QgsVectorLayer) and node.layer().customProperty(STUDY_PROPERTY):
            yield node.layer()


def stated_in(path: Path) -> dict[str, Any]:
    """Returns the values in the study file at `path`, by parameter name, as the form shows them.

    A file of version 1 gives none. How animals differ is left out unless the study states it.
    """
    from ...core.study import storage
    from ...core.study.description import GUESSWORK, VARIATION, describe

    items = storage.stored_items(storage.read_study_text(path), "STUDY")
    if items["version"] == 1:
        return {}
    study = storage.study_from(items, "STUDY")
    values: dict[str, Any] = {
        **dict.fromkeys(GUESSWORK, "0"),
        **{name: "0" for name in VARIATION if getattr(study, name.lower()) == 0},
        **describe(study),
        "FIT_VARIATION": study.analysis.variation,
        "DETECTOR": int(study.detector),
        "DETECTION_FUNCTION": int(study.function),
        "DENSITY_UNIT": int(study.density_unit),
    }
    for name, factor in (
        ("SIGMA", 1),
        ("LAMBDA0", 1),
        ("DENSITY", study.density_unit.square_metres),
    ):
        if value := getattr(study, name.lower()):
            values[name] = number(value * factor).replace(",", "")
    return values
