"""What every algorithm shares: its registration, and how a run begins and ends."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ..core.errors import Cancelled, InputError
from ..core.text import tr
from . import dialoglog
from .labels import labels_for, with_labels
from .runs import runs

if TYPE_CHECKING:
    from .job import Job

ICON = str(Path(__file__).parent.parent / "ui" / "icon.svg")

Results = dict[str, Any]


def _groups() -> dict[str, str]:
    return {
        "pilot": tr("1 Pilot data"),
        "design": tr("2 Design"),
        "check": tr("3 Check"),
        "field": tr("4 Field work"),
        "adaptive": tr("Adaptive surveys"),
    }


def _nouns() -> dict[str, str]:
    return {
        "survey": tr("Survey"),
        "fit": tr("Fit"),
        "design": tr("Design"),
        "effort": tr("Effort"),
        "mask": tr("Mask"),
        "candidates": tr("Candidates"),
        "evaluation": tr("Evaluation"),
        "simulation": tr("Simulation"),
        "comparison": tr("Comparison"),
        "monitoring": tr("Monitoring"),
        "route": tr("Route"),
        "export": tr("Export"),
        "return": tr("Return"),
        "selection": tr("Phase two"),
    }


class Algorithm(QgsProcessingAlgorithm):
    """The base of every Processing algorithm in the plugin.

    A subclass sets `ID`, `GROUP` and `KIND`, and gives its name, its help, `declare` and `run_job`.
    """

    ID = ""
    GROUP = ""
    KIND = ""
    """The key in `_nouns` of the word that names its results."""
    _last_words: tuple[Sequence[str], Sequence[str]] = (), ()

    def declare(self) -> list[Any]:
        """Returns the parameters and outputs, in the order of the dialog."""
        raise NotImplementedError

    def run_job(self, job: Job) -> Results:
        """Reads the inputs of `job`, computes, and writes its files and layers.

        Returns the other outputs, by name.
        """
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return _groups()[self.GROUP]

    def noun(self) -> str:
        """Returns the word that names this algorithm's results, such as "Design"."""
        return _nouns()[self.KIND]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def tags(self) -> list[str]:
        return tr("scr,secr,capture,recapture,camera,trap,density,survey").split(",")

    def createInstance(self) -> Algorithm:
        return type(self)()

    def createCustomParametersWidget(self, *_: Any) -> None:
        """Tells the plugin that a dialog is opening. Returning None keeps QGIS's usual dialog."""
        if runs.on_dialog is not None:
            runs.on_dialog()

    def initAlgorithm(self, config: Any = None) -> None:
        for item in self.declare():
            if isinstance(item, QgsProcessingParameterDefinition):
                self.addParameter(item)
            else:
                self.addOutput(item)
        self.addOutput(QgsProcessingOutputString("TITLE", tr("Name of this run")))
        self.addOutput(QgsProcessingOutputString("VERDICT", tr("Verdict")))
        self.addOutput(QgsProcessingOutputString("WARNINGS", tr("Warnings")))

    def prepareAlgorithm(
        self, parameters: Results, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        from .reading.snapshot import take_snapshot

        self._snapshot = take_snapshot(self, parameters, context)
        self._snapshot.labels = labels_for(self, feedback)
        if dialoglog.is_of_dialog(feedback):
            dialoglog.soften_cancel(feedback)
        return True

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Results:
        if dialoglog.is_of_dialog(feedback) and not feedback.isCanceled():
            dialoglog.say_last(feedback, *self._last_words)
        return {}

    def processAlgorithm(
        self, parameters: Results, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Results:
        feedback = QgsProcessingFeedback() if feedback is None else feedback
        with runs.running(feedback):
            return self._run(parameters, context, feedback)

    def _run(
        self, parameters: Results, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Results:
        from .job import Job

        job = Job(self, parameters, context, feedback, self._snapshot)
        try:
            with job.outputs:
                figures = self.run_job(job)
                job.warn_of_unread()
            self._last_words = [job.name.title, *job.verdict], job.warnings
            if not dialoglog.is_of_dialog(feedback):
                job.info("\n".join(self._last_words[0]))
            words = {"VERDICT": "\n".join(job.verdict), "WARNINGS": "\n".join(job.warnings)}
            return {**job.outputs.written, **figures, "TITLE": job.name.title, **words}
        except Cancelled:
            return {}
        except InputError as error:
            definition = self.parameterDefinition(error.parameter)
            label = f"{definition.description()} " if definition else ""
            message = f"{label}[{error.parameter}]: {error.message}"
            if definition and dialoglog.is_of_dialog(feedback):
                message = f"{definition.description()}: {error.message}"
        except MemoryError:
            message = tr("The computer ran out of memory.")
            if self.parameterDefinition("SPACING"):
                message += " " + tr("Raise SPACING, or use a smaller region.")
        finally:
            self._snapshot.close()  # An error may keep the job alive.
        del job  # QGIS keeps the error, and with it this frame, for good.
        # Raised outside the handler, so that QGIS shows no chain of tracebacks.
        raise QgsProcessingException(with_labels(self._snapshot.labels, message))
