"""Turns the panel's values into the parameters of an algorithm."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import QgsApplication, QgsProcessingOutputLayerDefinition, QgsProject

from ...algorithms.writing.layertree import run_numbers
from ...core.errors import InputError
from ...core.text import tr
from ...ui.panel.fields import Parameters
from . import files
from .live import carries_study

_ANIMALS = {"STUDY", "SIGMA", "HOME_RANGE", "LAMBDA0", "DETECTION_RATE", "DENSITY"}
_RULES = ("EXCLUDE", "ACCESS")
_FOR_A_FIT = (
    *("REGION", "NON_HABITAT", "BUFFER", "DETECTOR", "DETECTION_FUNCTION", "DENSITY_UNIT"),
    *("DENSITY_RASTERS", "DETECTION_RASTERS", "CLASS_RASTER", "CLASS_DENSITIES", "PATCHINESS"),
)


def algorithm(name: str) -> Any:
    return QgsApplication.processingRegistry().algorithmById(f"scrdesign:{name}")


def definition(parameter: str) -> Any:
    found = (algorithm(own).parameterDefinition(parameter) for own in files.ENDINGS)
    return next(filter(None, found))


def _only(values: Parameters, names: Iterable[str]) -> Parameters:
    return {name: values[name] for name in names if name in values}


def _with_defaults(values: Parameters, definitions: Iterable[Any], has_study: bool) -> Parameters:
    """An empty box stands for the study's value, or else for the dialog's default."""
    values = dict(values)
    for own in (own for own in definitions if own.type() == "number"):
        name, defaults = own.name(), (own.defaultValueForGui(), own.defaultValue())
        if not has_study and defaults[0] != defaults[1]:
            values.setdefault(name, defaults[0])
        elif has_study and name in values and values[name] in defaults:
            values[name] += 1e-9  # What equals a default would not override the study.
    return values


def inputs(name: str, values: Parameters, detectors: Any) -> Parameters:
    definitions = [own for own in algorithm(name).parameterDefinitions() if not own.isDestination()]
    if name == "fit":
        values = _only(values, _FOR_A_FIT)
    elif name == "export":
        values = _only(
            values, _RULES if carries_study(detectors) else (*_RULES, "REGION", "NON_HABITAT")
        )
    else:
        uses_layers = algorithm(name).GROUP == "check" and not values.keys() & _ANIMALS
        values = _with_defaults(values, definitions, uses_layers or "STUDY" in values)
    if name == "compare":
        layers = (node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers())
        ids = (own.id() for own in layers if own and (carries_study(own) or own is detectors))
        values |= {"LAYOUTS": list(dict.fromkeys(ids)), "REPLICATES": 0}
    values |= {"DETECTORS": detectors.id()} if detectors is not None else {}
    return _only(values, (own.name() for own in definitions))


def require_layers(name: str, values: Parameters) -> None:
    if algorithm(name).parameterDefinition("DETECTORS") and "DETECTORS" not in values:
        raise InputError("", tr("Press Design first, or choose detectors on the Results tab."))
    if name == "compare" and len(values["LAYOUTS"]) < 2:
        message = tr(
            "Compare needs two layouts. Design again with other values, or lay out a standard "
            "pattern under All settings."
        )
        raise InputError("", message)


def outputs(name: str, detectors: Any) -> Parameters:
    own, project = algorithm(name), QgsProject.instance()
    stem = own.noun()
    if name == "optimize":
        stem += f" {run_numbers(project).get(own.KIND, 0) + 1}"
    elif own.parameterDefinition("DETECTORS"):
        stem = f"{detectors.name().split(': ')[0]} {stem.lower()}"
    found: Parameters = dict(files.new_files(project, stem, files.ENDINGS[name]))
    if name == "export" and not detectors.crs().isValid():
        del found["GPX"], found["KML"]  # A local grid has no place on Earth.
    for output in {"OUTPUT", "COVERAGE"} & found.keys():
        found[output] = QgsProcessingOutputLayerDefinition(found[output], project)
    return ({"OUTPUT": "TEMPORARY_OUTPUT"} if name in ("compare", "effort") else {}) | found
