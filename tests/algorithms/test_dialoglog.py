"""The end of a dialog's log, with the feedback of this QGIS and with the plain one of QGIS 4.2."""

import time
from concurrent.futures import ThreadPoolExecutor

import gis
import pytest
from qgis import core
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QTextEdit, QWidget

from scr_design.algorithms.dialoglog import is_of_dialog
from scr_design.algorithms.runs import runs
from scr_design.plugin.panel.background import BackgroundRun


class QgsProcessingFeedback(core.QgsProcessingFeedback):
    """As in QGIS 4.2, where the class of this name sends its messages as signals."""

    said = pyqtSignal(str)

    def pushInfo(self, message, fatal=False):
        self.said.emit(message)

    pushWarning = pushCommandInfo = reportError = pushInfo


@pytest.fixture
def open_dialog(qgis_iface, qgis_new_project, monkeypatch):
    from processing.gui import AlgorithmDialog, ParametersPanel

    monkeypatch.setattr(ParametersPanel, "iface", None)  # The tests' own lacks a browser,
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)  # and a tree.
    opened = []

    def open_dialog(name, is_plain, **parameters):
        algorithm = core.QgsApplication.processingRegistry().createAlgorithmById(name)
        dialog = AlgorithmDialog.AlgorithmDialog(algorithm, parent=qgis_iface.mainWindow())
        opened.append(dialog)

        def create_plain_feedback():
            feedback = QgsProcessingFeedback()
            feedback.said.connect(dialog.pushInfo)
            feedback.progressChanged.connect(dialog.setPercentage)
            dialog.cancelButton().clicked.connect(feedback.cancel)
            return feedback

        if is_plain:
            dialog.createFeedback = create_plain_feedback
        region = core.QgsProject.instance().addMapLayer(gis.boxes((0, 0, 8, 8)))
        dialog.setParameters({"REGION": region.id(), "COUNT": 9, **gis.ANIMALS, **parameters})
        dialog.show()
        return dialog

    yield open_dialog
    for dialog in opened:
        dialog.close()
    core.QgsProject.instance().clear()


def wait_until(has_happened):
    deadline = time.monotonic() + 150
    while not has_happened():
        assert time.monotonic() < deadline
        core.QgsApplication.processEvents()
        time.sleep(0.01)


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


@pytest.mark.parametrize("is_plain", [True, False])
def test_the_verdict_comes_once_and_after_the_raw_outputs(open_dialog, is_plain):
    dialog = open_dialog("scrdesign:habitatmask", is_plain)
    dialog.runButton().click()
    wait_until(dialog.results)
    title = dialog.results()["TITLE"]
    assert title not in log_of(dialog).partition("Execution completed")[0]
    wait_until(lambda: title in log_of(dialog).rpartition("finished")[2])


@pytest.mark.parametrize("is_plain", [True, False])
def test_cancel_is_no_failure(open_dialog, is_plain):
    dialog = open_dialog("scrdesign:optimize", is_plain, EFFORT=500)
    dialog.runButton().click()
    wait_until(lambda: runs.has(dialog.feedback))
    dialog.cancelButton().click()
    wait_until(lambda: "Cancelled." in log_of(dialog) or "Execution failed" in log_of(dialog))
    wait_until(lambda: dialog.feedback is None)
    assert "Execution failed" not in log_of(dialog)


def test_only_the_dialogs_own_feedback_is_taken_for_it_on_any_thread(open_dialog):
    dialog, tool = open_dialog("scrdesign:habitatmask", True), QWidget()
    dialog.feedback, tool.feedback = core.QgsProcessingFeedback(), core.QgsProcessingFeedback()
    others = [
        core.QgsProcessingFeedback(),
        tool.feedback,
        core.QgsProcessingMultiStepFeedback(2, dialog.feedback),
        BackgroundRun(dialog.algorithm(), {}),
        None,
    ]
    with ThreadPoolExecutor(1) as worker:
        for ask in (map, worker.map):
            assert list(ask(is_of_dialog, [dialog.feedback, *others])) == [True] + [False] * 5


def test_a_script_has_its_verdict_at_once_while_a_dialog_is_open(open_dialog):
    dialog, feedback = open_dialog("scrdesign:habitatmask", True), core.QgsProcessingFeedback()
    dialog.feedback = dialog.createFeedback()
    result = gis.run("habitatmask", feedback, REGION=gis.boxes((0, 0, 8, 8)), **gis.ANIMALS)
    assert result["TITLE"] in feedback.textLog()
