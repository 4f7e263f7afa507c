"""Keeps the results panel up to date as the user edits a detector layer."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsApplication,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..algorithms.evaluate import Summarise
from ..algorithms.reading.snapshot import ORIGIN_PROPERTY, STUDY_FIELD, STUDY_PROPERTY
from ..core.text import tr
from ..ui import compat
from ..ui.panel import ResultsPanel

_PAUSE_MS = 300


class _Evaluation(QgsProcessingFeedback):
    """One run, and everything that must live as long as its task does."""

    running: list[_Evaluation] = []  # noqa: RUF012

    def __init__(self, layer: QgsVectorLayer) -> None:
        super().__init__(False)
        self.error = ""
        # A copy, with unsaved edits, so that the user can go on editing.
        self._layer = layer.materialize(QgsFeatureRequest())
        self._layer.setCustomProperty(STUDY_PROPERTY, layer.customProperty(STUDY_PROPERTY) or "")
        self._layer.setCustomProperty(ORIGIN_PROPERTY, layer.source().split("|")[0])
        self._context, parameters = QgsProcessingContext(), {"DETECTORS": self._layer}
        self._context.setProject(QgsProject.instance())
        self._context.setTransformContext(QgsProject.instance().transformContext())
        self._algorithm = Summarise()
        self.task = QgsProcessingAlgRunnerTask(self._algorithm, parameters, self._context, self)
        self.running.append(self)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.error = self.error or error


def _carries_study(layer: QgsVectorLayer) -> bool:
    return bool(layer.customProperty(STUDY_PROPERTY)) or STUDY_FIELD in layer.fields().names()


class LiveResults(QObject):
    evaluated = pyqtSignal(float)
    """The total error, when the panel shows a new result."""

    def __init__(self, panel: ResultsPanel) -> None:
        super().__init__(panel)
        self._panel = panel
        self._layer: QgsVectorLayer | None = None
        self._latest: _Evaluation | None = None
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.setInterval(_PAUSE_MS)
        self._pause.timeout.connect(self._evaluate)
        panel.visibilityChanged.connect(self._on_edit)
        self.watch(None)

    def _edit_signals(self) -> list[Any]:
        if self._layer is None or compat.is_deleted(self._layer):
            return []
        names = "featureAdded", "featureDeleted", "geometryChanged", "attributeValueChanged"
        return [
            getattr(self._layer, name) for name in (*names, "afterRollBack", "subsetStringChanged")
        ]

    def watch(self, layer: QgsMapLayer | None) -> None:
        for signal in self._edit_signals():
            signal.disconnect(self._on_edit)
        has_study = isinstance(layer, QgsVectorLayer) and _carries_study(layer)
        self._layer = layer if has_study else None
        for signal in self._edit_signals():
            signal.connect(self._on_edit)
        hint = tr(
            "Select a detector layer from Design a survey, Lay out a standard pattern or Evaluate "
            "a layout. Then move, add or delete detectors, and see here what that does."
        )
        self._panel.show_message("", "" if has_study else hint)
        self._on_edit()

    def _on_edit(self, *_: Any) -> None:
        if self._latest is not None:
            self._latest.cancel()
            self._latest = None
        if self._edit_signals() and not self._panel.isHidden():
            self._panel.show_busy(self._layer.name() if self._layer is not None else "")
            self._pause.start()

    def _evaluate(self) -> None:
        layer = self._layer
        if layer is None or compat.is_deleted(layer):
            return
        name = layer.name()
        evaluation = self._latest = _Evaluation(layer)

        def finish(succeeded: bool, results: dict[str, Any]) -> None:
            # The task still uses the context until this signal has returned.
            QTimer.singleShot(1000, lambda: evaluation.running.remove(evaluation))
            if compat.is_deleted(self) or evaluation is not self._latest:
                return
            if succeeded and "HTML" in results:
                self._panel.show_summary(name, results["HTML"])
                self.evaluated.emit(results["TOTAL_ERROR"])
            else:
                self._panel.show_message(
                    name, evaluation.error or tr("The evaluation was stopped.")
                )

        evaluation.task.executed.connect(finish)
        QgsApplication.taskManager().addTask(evaluation.task)
