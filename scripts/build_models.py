"""Writes the Processing models in models/. Run it on the oldest supported QGIS."""

from __future__ import annotations

from typing import Any

from checkout import ROOT
from headless import qgis_with_plugin
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.PyQt.QtCore import QPointF

Source = QgsProcessingModelChildParameterSource


class Builder:
    """Builds one Processing model from a chain of this plugin's algorithms."""

    def __init__(self, name: str, purpose: str) -> None:
        self._model = QgsProcessingModelAlgorithm(name, "Pipelines")
        self._model.setHelpContent({"ALG_DESC": purpose})
        self._inputs: list[str] = []
        self.reworded_inputs: dict[str, Any] = {}
        """Inputs that the model words differently from the algorithm."""

    def step(self, name: str, inputs: str, outputs: dict[str, str], **fed: tuple[str, str]) -> None:
        """Adds the algorithm `name` as the next step.

        `inputs` names, with spaces between, the parameters that the model offers to its user.
        `outputs` gives a label for each output that the model returns. `fed` gives, for other
        parameters, the earlier step and its output that supply them.
        """
        algorithm = QgsApplication.processingRegistry().algorithmById(f"scrdesign:{name}")
        child = QgsProcessingModelChildAlgorithm(algorithm.id())
        child.setChildId(name)
        child.setDescription(algorithm.displayName())
        x = 680 + 320 * len(self._model.childAlgorithms())
        child.setPosition(QPointF(x, 140))
        for parameter in inputs.split():
            self._offer(algorithm.parameterDefinition(parameter))
            child.addParameterSources(parameter, [Source.fromModelParameter(parameter)])
        for parameter, (step, output) in fed.items():
            child.addParameterSources(parameter, [Source.fromChildOutput(step, output)])
        # The designer wants a value for each parameter that is not optional, default or not.
        for definition in algorithm.parameterDefinitions():
            is_set = definition.name() in child.parameterSources() or definition.isDestination()
            if not (is_set or definition.flags() & definition.FlagOptional):
                value = Source.fromStaticValue(definition.defaultValue())
                child.addParameterSources(definition.name(), [value])
        finals = {}
        for row, (output, label) in enumerate(outputs.items()):
            finals[label] = QgsProcessingModelOutput(label, label)
            finals[label].setChildId(name)
            finals[label].setChildOutputName(output)
            finals[label].setPosition(QPointF(x + 60, 300 + 60 * row))
        child.setModelOutputs(finals)
        self._model.addChildAlgorithm(child)

    def _offer(self, definition: Any) -> None:
        if definition.name() not in self._inputs:
            component = QgsProcessingModelParameter(definition.name())
            column, row = divmod(len(self._inputs), 12)
            component.setPosition(QPointF(130 + 230 * column, 50 + 55 * row))
            definition = self.reworded_inputs.get(definition.name(), definition).clone()
            self._model.addModelParameter(definition, component)
            self._inputs.append(definition.name())

    def save(self, file: str) -> None:
        """Writes the model to this file in models/."""
        self._model.setParameterOrder(self._inputs)
        self._model.updateDestinationParameters()
        if not self._model.toFile(str(ROOT / "models" / file)):
            raise OSError(f"cannot write {file}")


with qgis_with_plugin():
    (ROOT / "models").mkdir(exist_ok=True)
    from scr_design.algorithms.parameters import factories

    design = {"OUTPUT": "Detectors", "COVERAGE": "Detection probability", "REPORT": "Design report"}
    detectors = {"DETECTORS": ("optimize", "OUTPUT")}
    covariates = "NON_HABITAT DENSITY_RASTERS CLASS_RASTER DETECTION_RASTERS"
    variation = "SIGMA_VARIATION SITE_PREFERENCE"

    model = Builder(
        "Design, simulate, export",
        "Designs a survey, checks it by simulation, and writes a field pack, GPS waypoints and a "
        "field sheet.",
    )
    model.step(
        "optimize",
        "REGION COUNT STUDY SIGMA LAMBDA0 OCCASIONS DENSITY DENSITY_UNIT DETECTOR PATCHINESS "
        f"{variation} FIT_VARIATION SIGMA_UNCERTAINTY LAMBDA0_UNCERTAINTY DENSITY_UNCERTAINTY "
        f"{covariates} DENSITY_COEFFICIENTS CLASS_DENSITIES DETECTION_COEFFICIENTS EXCLUDE",
        design,
    )
    study = {"STUDY": ("optimize", "STUDY_FILE")}
    model.step("simulate", "REPLICATES", {"REPORT": "Simulation report"}, **detectors, **study)
    files = {"FIELD_MAP": "Field pack", "GPX": "GPS waypoints", "FIELD_SHEET": "Field sheet"}
    model.step("export", "", files, **detectors)
    model.save("design_simulate_export.model3")

    model = Builder(
        "Pilot data to next season's design",
        "Imports and fits a pilot survey, and designs the next from the fitted study. "
        "Occasions are days, unless the pilot numbered its occasions.",
    )
    length = "How long the next survey lasts. Empty: as long as the pilot."
    model.reworded_inputs["OCCASIONS"] = factories.integer("OCCASIONS", "Occasions", length)
    model.step(
        "importsurvey",
        "DETECTIONS_FILE STATIONS_FILE OPERATION_FILE CRS SPECIES SESSION ALL_SESSIONS "
        "MERGE_MINUTES",
        {},
    )
    survey = {name: ("importsurvey", name) for name in ("STATIONS", "DETECTIONS")}
    model.step(
        "fit",
        f"REGION BUFFER DETECTOR SEX LEARNT_RESPONSE FIT_VARIATION PATCHINESS {covariates}",
        {"ABUNDANCE": "Abundance", "REPORT": "Fit report"},
        **survey,
    )
    fitted = {"STUDY": ("fit", "STUDY_FILE")}
    model.step("optimize", f"COUNT OCCASIONS EXCLUDE {variation}", design, **fitted)
    model.save("pilot_to_design.model3")
