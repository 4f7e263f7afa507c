"""Tells a parameter that the user set from one that was only left at its default.

Processing has no "unset": a dialog, and a model saved in the designer, pass every parameter with
its default. `core` has one (None, or a keyword left out), and this is the only translation.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection
from enum import Enum, auto
from typing import Any, Callable

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext

from ..core.errors import InputError
from ..core.text import tr
from ..ui import compat


class Standing(Enum):
    """How much a parameter's value counts against a stored study."""

    OMITTED = auto()
    """Nothing was passed."""
    DEFAULT = auto()
    """A default was passed. It fills in what the study does not state, and overrides nothing."""
    SET = auto()
    """It wins."""


def names_in_override(algorithm: QgsProcessingAlgorithm, passed: Callable[[str], Any]) -> list[str]:
    """Returns the parameters that OVERRIDE names. `passed` gives the value of any parameter."""
    names = re.findall(r"\w+", str(passed("OVERRIDE") or "").upper())
    for name in names:
        if algorithm.parameterDefinition(name) is None or passed(name) is None:
            message = tr("No value was given for “{0}”. Give one, or check the name.").format(name)
            known = [definition.name() for definition in algorithm.parameterDefinitions()]
            for nearest in set(difflib.get_close_matches(name, known, 1)) - {name}:
                message += " " + tr("Did you mean {0}?").format(nearest)
            raise InputError("OVERRIDE", message)
    return names


def standing(
    algorithm: QgsProcessingAlgorithm,
    name: str,
    passed: Any,
    overrides: Collection[str],
    context: QgsProcessingContext,
) -> Standing:
    """Returns the standing of the value `passed` for a parameter; None if nothing was.

    Released scripts and models rely on this rule: a value is set if it differs from both the
    parameter's default and its dialog's. A default is set only if the user listed the parameter in
    OVERRIDE, whose names are `overrides`.
    """
    definition = algorithm.parameterDefinition(name)
    if name in overrides:
        return Standing.SET
    if passed is None:
        return Standing.OMITTED
    declared = definition.defaultValue(), definition.defaultValueForGui()
    if all(map(compat.is_null, declared)):
        return Standing.SET
    kind = {"number": "Double", "enum": "Enum", "boolean": "Boolean"}.get(definition.type())
    convert = getattr(algorithm, f"parameterAs{kind or 'String'}")
    values = passed, *(default for default in declared if not compat.is_null(default))
    value, *defaults = (convert({name: value}, name, context) for value in values)
    return Standing.DEFAULT if value in defaults else Standing.SET
