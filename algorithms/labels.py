"""Names settings as the desktop shows them. Messages are written with their names in scripts."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProcessingAlgorithm

from . import dialoglog

# The user's own text is in quotation marks, and is left as it is.
_QUOTATION_OR_NAME = re.compile(r"“[^”]*”|(?<![\w./\\\[-])[A-Z][A-Z0-9_]+(?![\w/\\-]|\.\w)")
_ALSO_WORDS = {"CRS", "GPX", "KML"}


def labels_for(algorithm: QgsProcessingAlgorithm, feedback: Any) -> dict[str, str]:
    """Returns the label of each parameter, if the run's messages are shown in a dialog or panel.

    The panel's feedback has `labels`: those of its boxes, which differ from the dialogs'.
    """
    boxes = getattr(feedback, "labels", None)
    is_desktop = boxes is not None or dialoglog.is_of_dialog(feedback)
    return all_labels(algorithm, boxes or {}) if is_desktop else {}


def all_labels(algorithm: QgsProcessingAlgorithm, boxes: Mapping[str, str]) -> dict[str, str]:
    """Returns the label of each parameter that a message may name: its box's, or its dialog's."""
    others = algorithm.provider().algorithms() if algorithm.provider() else []
    # A message may name a setting of another step. Such a name must not be a mere word.
    found = {
        parameter.name(): re.sub(r" \([^)]*\)$", "", parameter.description())
        for owner in (*others, algorithm)
        for parameter in owner.parameterDefinitions()
        if owner is algorithm or "_" in parameter.name()
    }
    return {name: label for name, label in {**found, **boxes}.items() if name not in _ALSO_WORDS}


def with_labels(labels: Mapping[str, str], message: str) -> str:
    """Returns the message with each parameter's name replaced by its label, in quotation marks."""
    worded = _QUOTATION_OR_NAME.sub(
        lambda found: f"“{labels[found[0]]}”" if found[0] in labels else found[0], message
    )
    # One box may stand for several parameters.
    return (
        message if worded == message else re.sub(r"(“[^”]*”)(?:(?:,| or| and) \1)+", r"\1", worded)
    )
