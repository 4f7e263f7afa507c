"""The dock: a tab for the study, one for a survey's data, one for results, and the buttons."""

from __future__ import annotations

from typing import Any, Callable

from qgis.gui import QgsMapLayerComboBox, QgsScrollArea
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QDockWidget,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QMenu,
    QProgressBar,
    QPushButton,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...core.text import tr
from .. import compat
from .fields import narrow
from .form import StudyForm
from .page import ResultsPage, paragraphs
from .sections import Form
from .surveyform import SurveyForm


class StudyDock(QDockWidget):
    """The study panel's window. `definition` finds a Processing parameter by its name."""

    def __init__(self, parent: QWidget, definition: Callable[[str], Any]) -> None:
        super().__init__("SCR Design", parent)
        self.setObjectName("scr_design_results")
        self.form, self.survey = StudyForm(definition), SurveyForm(definition)
        self.tabs = QTabWidget()
        self.buttons = {"route": QPushButton(tr("Plan the route")), **self.survey.buttons}
        self.offered = QPushButton()
        """The step that follows from a result."""
        self.notice = QLabel()
        self.tabs.addTab(_scrolling(self.form), tr("Study"))
        self.tabs.addTab(self._results(), tr("Results"))
        self.tabs.addTab(_scrolling(self.survey), tr("Field data"))
        self.tabs.setMinimumWidth(24 * self.fontMetrics().height())
        self.notice.setWordWrap(True)
        self.notice.setTextFormat(Qt.TextFormat.RichText)
        body = QWidget()
        column = QVBoxLayout(body)
        column.setContentsMargins(2, 2, 2, 2)
        column.setSpacing(3)
        for part in (self.tabs, self.notice, self._buttons(), self._progress()):
            column.addWidget(part)
        self.setWidget(body)
        self.say("")
        self.offer("")
        self.show_running("")

    def _results(self) -> QWidget:
        self.layers = QgsMapLayerComboBox()
        self.page = ResultsPage()
        holder = QWidget()
        self.layers.setFilters(compat.POINT_LAYERS)
        self.layers.setAllowEmptyLayer(True)
        self.layers.setToolTip(tr("The detectors that are shown, simulated and exported."))
        column = QVBoxLayout(holder)
        column.setContentsMargins(2, 2, 2, 2)
        row = QHBoxLayout()
        row.addWidget(narrow(self.layers))
        row.addWidget(self.buttons["route"])
        column.addLayout(row)
        column.addWidget(self.offered)
        column.addWidget(self.page)
        return holder

    def _buttons(self) -> QWidget:
        labels = {
            "optimize": tr("Design"),
            "simulate": tr("Simulate"),
            "compare": tr("Compare"),
            "effort": tr("Choose the effort"),
            "export": tr("Export"),
        }
        self.buttons |= {name: QPushButton(label) for name, label in labels.items()}
        self.dialogs = QMenu(self)
        more = QPushButton(tr("All settings"))
        self._idle = QWidget()
        more.setMenu(self.dialogs)
        more.setToolTip(tr("Opens a full dialog, filled in from this panel."))
        grid = QGridLayout(self._idle)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(3)
        for index, button in enumerate([*(self.buttons[name] for name in labels), more]):
            grid.addWidget(button, *divmod(index, 3))
        return self._idle

    def _progress(self) -> QWidget:
        self.progress = QProgressBar()
        self.cancel = QPushButton(tr("Cancel"))
        self._busy = QWidget()
        row = QHBoxLayout(self._busy)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.progress)
        row.addWidget(self.cancel)
        return self._busy

    def show_running(self, task: str) -> None:
        """Shows a progress bar for `task` in place of the buttons. "" brings the buttons back."""
        self.progress.setValue(0)
        self.progress.setFormat(f"{task}: %p%")
        self._idle.setVisible(not task)
        for button in (*self.buttons.values(), self.offered):
            button.setEnabled(not task)
        self._busy.setVisible(bool(task))

    def offer(self, words: str) -> None:
        """Shows the button for the next step, with these words. "" hides it."""
        self.offered.setText(words.replace("&", "&&"))
        self.offered.setVisible(bool(words))

    def say(self, text: str, is_warning: bool = False) -> None:
        """Shows a notice above the buttons. "" hides it."""
        self.notice.setText(paragraphs([text], is_warning))
        self.notice.setVisible(bool(text))

    def show_tab(self, holding: QWidget) -> None:
        """Brings to the front the tab that holds this form or page."""
        tabs = map(self.tabs.widget, range(self.tabs.count()))
        self.tabs.setCurrentWidget(next(tab for tab in tabs if tab.isAncestorOf(holding)))


def _scrolling(form: Form) -> QgsScrollArea:
    area = QgsScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(form)
    return area
