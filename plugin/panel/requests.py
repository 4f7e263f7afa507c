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
    "FIT_VARIATION",
)
_VARIATION = ("SIGMA_VARIATION", "SITE_PREFERENCE")
_PACE = ("WALK_SPEED", "VISIT_INTERVAL")


def algorithm(name: str) -> Any:
    """Returns the plugin's algorithm of this name."""
    return QgsApplication.processingRegistry().algorithmById(f"scrdesign:{name}")


def definition(parameter: str) -> Any:
    """Returns a parameter's definition, from the first of the panel's algorithms that has it."""
    found = (algorithm(name).parameterDefinition(parameter) for name in files.ENDINGS)
    return next(filter(None, found))


def _only(values: Parameters, names: Iterable[str]) -> Parameters:
    return {name: values[name] for name in names if name in values}


def _with_dialog_defaults(values: Parameters, definitions: Iterable[Any]) -> Parameters:
    """Without a study, an empty box stands for the default that the dialog would show."""
    suggested = {
        parameter.name(): parameter.defaultValueForGui()
        for parameter in definitions
        if parameter.type() == "number"
        and parameter.defaultValueForGui() != parameter.defaultValue()
    }
    return suggested | values


def _with_overrides(values: Parameters, name: str) -> Parameters:
    """With a study, an empty box stands for its value, and a typed one wins even at a default."""
    from ...core.study.overrides import PARAMETERS

    # The boxes of the detector type and function always hold a choice, typed or not.
    typed = (values.keys() & set(PARAMETERS)) - {"DETECTOR", "DETECTION_FUNCTION"}
    winners = [
        parameter.name()
        for parameter in algorithm(name).parameterDefinitions()
        if parameter.name() in typed
        and parameter.type() in ("number", "enum", "boolean")
        and values[parameter.name()] in (parameter.defaultValue(), parameter.defaultValueForGui())
    ]
    is_offered = algorithm(name).parameterDefinition("OVERRIDE") is not None
    return values | ({"OVERRIDE": ",".join(winners)} if winners and is_offered else {})


def _from_study(values: Parameters, name: str, stated: Parameters) -> Parameters:
    """How animals differ is as the dialog suggests, unless the study or the form says."""
    unticked = {"FIT_VARIATION": False} if stated.get("FIT_VARIATION") else {}
    unstated = (definition(parameter) for parameter in _VARIATION if parameter not in stated)
    return _with_dialog_defaults(_with_overrides(unticked | values, name), unstated)


def without_suggestions(values: Parameters) -> Parameters:
    """Returns a design's inputs without the suggested variation and pace: nobody's change."""
    return {
        name: value
        for name, value in values.items()
        if name not in (*_VARIATION, *_PACE) or value != definition(name).defaultValueForGui()
    }


def inputs(name: str, values: Parameters, detectors: Any, stated: Parameters) -> Parameters:
    """Returns the inputs of the algorithm `name`, from the form's values and the chosen layer.

    `stated` is what the study file among `values` holds, if there is one.
    """
    definitions = [
        parameter
        for parameter in algorithm(name).parameterDefinitions()
        if not parameter.isDestination()
    ]
    if values.get("DETECTOR", stated.get("DETECTOR")):  # Only cameras can be left for weeks.
        values = {"VISIT_INTERVAL": 1} | values
    if name == "fit":
        values = _only(values, _FOR_A_FIT)
    elif name == "export":
        drawn = {"ACCESS": values["ROADS"]} if "ROADS" in values else {}
        values = drawn | _only(
            values, _RULES if carries_study(detectors) else (*_RULES, "REGION", "NON_HABITAT")
        )
    else:
        uses_layers = algorithm(name).GROUP == "check" and not values.keys() & _ANIMALS
        if "STUDY" in values:
            values = _from_study(values, name, stated)
        elif uses_layers:
            values = _with_overrides(values, name)
        else:
            values = _with_dialog_defaults(values, definitions)
    # No study holds the team's pace, so an empty box is the dialog's whatever the values are from.
    values = _with_dialog_defaults(values, (one for one in definitions if one.name() in _PACE))
    if name == "compare":
        layers = (node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers())
        ids = (
            layer.id() for layer in layers if layer and (carries_study(layer) or layer is detectors)
        )
        values |= {"LAYOUTS": list(dict.fromkeys(ids)), "REPLICATES": 0}
    values |= {"DETECTORS": detectors.id()} if detectors is not None else {}
    return _only(values, (parameter.name() for parameter in definitions))


def advised(results: Parameters) -> dict[str, int]:
    """Returns the parameters of the design that a run of effort advises; none for other runs."""
    names = ("COUNT", "OCCASIONS", "BLOCKS") if results.get("BEST_COUNT") else ()
    return {name: int(results[f"BEST_{name}"]) for name in names}


def require_layers(name: str, values: Parameters) -> None:
    """Refuses to run the algorithm `name` until there are the layouts that it needs."""
    if algorithm(name).parameterDefinition("DETECTORS") and "DETECTORS" not in values:
        raise InputError("", tr("Press Design first, or choose detectors on the Results tab."))
    if name == "compare" and len(values["LAYOUTS"]) < 2:
        message = tr(
            "Compare needs two layouts. Design again with other values, or lay out a standard "
            "pattern under All settings."
        )
        raise InputError("", message)


def outputs(name: str, values: Parameters, detectors: Any) -> Parameters:
    """Returns new files, beside the project, for the algorithm `name` with these inputs."""
    chosen, project = algorithm(name), QgsProject.instance()
    stem = chosen.noun()
    if name == "optimize":
        stem += f" {run_numbers(project).get(chosen.KIND, 0) + 1}"
    elif chosen.parameterDefinition("DETECTORS"):
        stem = f"{detectors.name().split(': ')[0]} {stem.lower()}"
    found: Parameters = files.new_files(project, stem, files.ENDINGS[name])
    if "ROADS" not in values:
        found.pop("ROAD_FAULTS", None)
    if name == "route":  # Its layers join those of the detectors, and so are not loaded as a run's.
        return found | {"STOPS": "TEMPORARY_OUTPUT"}
    if name == "export" and not detectors.crs().isValid():
        del found["GPX"], found["KML"]  # A local grid has no place on Earth.
    for output in {"OUTPUT", "COVERAGE", "ROUTE", "ROAD_FAULTS"} & found.keys():
        found[output] = QgsProcessingOutputLayerDefinition(found[output], project)
    return ({"OUTPUT": "TEMPORARY_OUTPUT"} if name in ("compare", "effort") else {}) | found
