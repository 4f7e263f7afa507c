"""Turns the panel's values into the parameters of an algorithm."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)

from ...algorithms.writing.layertree import run_numbers
from ...core.errors import InputError
from ...core.text import tr
from ...ui import compat
from ...ui.panel.fields import Parameters
from . import files
from .sources import carries_study

_ANIMALS = {"STUDY", "SIGMA", "HOME_RANGE", "LAMBDA0", "DETECTION_RATE", "DENSITY"}
_DRAWN = ("EXCLUDE", "ACCESS", "BASE")
_FOR_A_FIT = (
    *("REGION", "NON_HABITAT", "BUFFER", "DETECTOR", "DETECTION_FUNCTION", "DENSITY_UNIT"),
    *("DENSITY_RASTERS", "DETECTION_RASTERS", "CLASS_RASTER", "CLASS_DENSITIES", "PATCHINESS"),
)
_STEPS = (
    *("optimize", "fieldreturn", "route", "simulate", "compare", "effort", "export"),
    *("importsurvey", "fit"),
)
_IN_THE_REPORT = {"simulate", "compare", "effort"}
"""A button shows these results in words, and adds no table to the project."""
_VARIATION = ("SIGMA_VARIATION", "SITE_PREFERENCE")
_PACE = ("WALK_SPEED", "VISIT_INTERVAL")


def algorithm(name: str) -> Any:
    """Returns the plugin's algorithm of this name."""
    return QgsApplication.processingRegistry().algorithmById(f"scrdesign:{name}")


def definition(parameter: str) -> Any:
    """Returns a parameter's definition, from the first of the panel's algorithms that has it."""
    found = filter(None, (algorithm(name).parameterDefinition(parameter) for name in _STEPS))
    return next(one for one in found if not one.isDestination())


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
    try:
        from ...core.study.overrides import PARAMETERS
    except QgsProcessingException as error:  # That loads numba, which may not be allowed.
        raise InputError("", str(error)) from None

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
    elif name == "importsurvey":
        values = {}
    elif name == "fieldreturn" and carries_study(detectors):
        values = _only(values, ["OCCASION_DAYS"])  # Dates need it, and a design may not have.
    elif name == "export":
        drawn = {"SPARES": True} | ({"ACCESS": values["ROADS"]} if "ROADS" in values else {})
        values = drawn | _only(
            values, _DRAWN if carries_study(detectors) else (*_DRAWN, "REGION", "NON_HABITAT")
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


def require_inputs(name: str, values: Parameters) -> None:
    """Refuses to run the algorithm `name` until there are the layers and files that it needs."""
    if algorithm(name).parameterDefinition("DETECTORS") and "DETECTORS" not in values:
        raise InputError("", tr("Press Design first, or choose detectors on the Results tab."))
    if name == "compare" and len(values["LAYOUTS"]) < 2:
        message = tr(
            "Compare needs two layouts. Design again with other values, or lay out a standard "
            "pattern under All settings."
        )
        raise InputError("", message)
    if name == "fit" and not {"STATIONS", "DETECTIONS"} <= values.keys():
        raise InputError("STATIONS", tr("Import a survey first, or choose one that you imported."))
    for parameter in algorithm(name).parameterDefinitions():
        is_required = parameter.type() == "file" and not parameter.flags() & compat.OPTIONAL
        if is_required and parameter.name() not in values:
            raise InputError(parameter.name(), tr("It is empty. Choose a file."))


def outputs(name: str, values: Parameters, detectors: Any, for_dialog: bool = False) -> Parameters:
    """Returns new files, beside the project, for the algorithm `name` with these inputs."""
    chosen, project = algorithm(name), QgsProject.instance()
    stem = chosen.noun()
    if chosen.KIND in ("design", "survey", "fit", "return") or (for_dialog and name == "evaluate"):
        stem += f" {run_numbers(project).get(chosen.KIND, 0) + 1}"
    elif chosen.parameterDefinition("DETECTORS") and detectors is not None:
        stem = f"{detectors.name().split(': ')[0]} {stem.lower()}"
    wanted = {
        output.name(): output
        for output in chosen.destinationParameterDefinitions()
        if output.createByDefault() or (output.name() == "ROAD_FAULTS" and "ROADS" in values)
    }
    if name == "export" and detectors is not None and not detectors.crs().isValid():
        del wanted["GPX"], wanted["KML"]  # A local grid has no place on Earth.
    unsaved: Parameters = {}
    if not for_dialog:
        if name in _IN_THE_REPORT:
            wanted = _only(wanted, ["REPORT"])
            unsaved = {} if name == "simulate" else {"OUTPUT": "TEMPORARY_OUTPUT"}
        elif name == "evaluate":
            wanted = _only(wanted, ["REPORT"])
        elif name == "route":
            unsaved = {wanted.pop("STOPS").name(): "TEMPORARY_OUTPUT"}
    found: Parameters = files.new_files(
        project, stem, {key: files.ending(output) for key, output in wanted.items()}
    )
    # A route's layers join those of its detectors, and so are not loaded as a run's.
    for key, output in wanted.items() if for_dialog or name != "route" else ():
        if output.type() != "fileDestination":
            found[key] = QgsProcessingOutputLayerDefinition(found[key], project)
    return found | unsaved
