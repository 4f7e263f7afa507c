"""Runs an algorithm as a task, as a Processing dialog would."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import QTimer, pyqtSignal


class BackgroundRun(QgsProcessingFeedback):
    """One run of an algorithm as a background task, which gathers its results and messages.

    It is the task's feedback object, and holds everything that must live as long as the task.
    """

    informed = pyqtSignal(str)
    _running: list[BackgroundRun] = []  # noqa: RUF012

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        labels: dict[str, str] | None = None,
    ) -> None:
        super().__init__(False)
        self.labels = labels or {}
        """Of the panel's boxes, by parameter. Messages use these."""
        self.algorithm, self.parameters = algorithm, parameters
        self.context = QgsProcessingContext()
        self.context.setProject(QgsProject.instance())
        self.context.setTransformContext(QgsProject.instance().transformContext())
        self.error = ""
        self.warnings: list[str] = []
        self.results: dict[str, Any] = {}
        """Empty if it failed or was cancelled."""

    def start(self, on_finish: Callable[[BackgroundRun], None]) -> None:
        """Starts the task. `on_finish` is given this run when it ends, however it ends."""

        def finish(succeeded: bool, results: dict[str, Any]) -> None:
            # The task still uses the context until this signal has returned.
            QTimer.singleShot(1000, lambda: self._running.remove(self))
            self.results = results if succeeded else {}
            on_finish(self)

        self._running.append(self)
        self._task = QgsProcessingAlgRunnerTask(self.algorithm, self.parameters, self.context, self)
        self._task.executed.connect(finish)
        QgsApplication.taskManager().addTask(self._task)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.error = self.error or error

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)

    def setProgressText(self, text: str) -> None:
        self.informed.emit(text)
