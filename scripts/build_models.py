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
    def __init__(self, name: str, purpose: str) -> None:
        self._model = QgsProcessingModelAlgorithm(name, "Pipelines")
        self._model.setHelpContent({"ALG_DESC": purpose})
        self._inputs: list[str] = []

    def step(self, name: str, inputs: str, outputs: dict[str, str], **fed: tuple[str, str]) -> None:
        """`inputs` become the model's own. `fed` come from an earlier step and its output."""
        algorithm = QgsApplication.processingRegistry().algorithmById(f"scrdesign:{name}")
        child = QgsProcessingModelChildAlgorithm(algorithm.id())
        child.setChildId(name)
        child.setDescription(algorithm.displayName())
        x = 420 + 320 * len(self._model.childAlgorithms())
        child.setPosition(QPointF(x, 140))
        for parameter in inputs.split():
            self._offer(algorithm.parameterDefinition(parameter))
            child.addParameterSources(parameter, [Source.fromModelParameter(parameter)])
        for parameter, (step, output) in fed.items():
            child.addParameterSources(parameter, [Source.fromChildOutput(step, output)])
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
            component.setPosition(QPointF(130, 50 + 55 * len(self._inputs)))
            self._model.addModelParameter(definition.clone(), component)
            self._inputs.append(definition.name())

    def save(self, file: str) -> None:
        self._model.setParameterOrder(self._inputs)
        self._model.updateDestinationParameters()
        if not self._model.toFile(str(ROOT / "models" / file)):
            raise OSError(f"cannot write {file}")


with qgis_with_plugin():
    (ROOT / "models").mkdir(exist_ok=True)
    animals = "REGION SIGMA LAMBDA0 OCCASIONS DENSITY DENSITY_UNIT DETECTOR PATCHINESS"
    guesses = "SIGMA_UNCERTAINTY LAMBDA0_UNCERTAINTY DENSITY_UNCERTAINTY"
    design = {"OUTPUT": "Detectors", "COVERAGE": "Detection probability", "REPORT": "Design report"}
    detectors = {"DETECTORS": ("optimize", "OUTPUT")}

    model = Builder(
        "Design, simulate, export",
        "Designs a survey, checks it by simulation, and writes GPS waypoints and a field sheet.",
    )
    model.step("optimize", f"{animals} COUNT {guesses}", design)
    model.step("simulate", f"{animals} REPLICATES", {"REPORT": "Simulation report"}, **detectors)
    model.step("export", "", {"GPX": "GPS waypoints", "FIELD_SHEET": "Field sheet"}, **detectors)
    model.save("design_simulate_export.model3")

    model = Builder(
        "Pilot data to next season's design",
        "Imports and fits a pilot survey, and designs the next from its σ, λ0 and density. "
        "Occasions are days, unless the pilot numbered its occasions.",
    )
    model.step("importsurvey", "DETECTIONS_FILE STATIONS_FILE OPERATION_FILE CRS SPECIES", {})
    survey = {name: ("importsurvey", name) for name in ("STATIONS", "DETECTIONS")}
    model.step(
        "fit",
        "REGION BUFFER DETECTOR PATCHINESS",
        {"ABUNDANCE": "Abundance", "REPORT": "Fit report"},
        **survey,
    )
    fitted = {name: ("fit", name) for name in ("SIGMA", "LAMBDA0", "DENSITY")}
    model.step("optimize", "REGION BUFFER DETECTOR PATCHINESS COUNT OCCASIONS", design, **fitted)
    model.save("pilot_to_design.model3")
