"""The dock: the study on one tab, the results on another, and the buttons under both."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any, Callable

from qgis.gui import QgsMapLayerComboBox, QgsScrollArea
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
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
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ...core.plots import palette
from ...core.text import tr
from .. import compat
from .fields import narrow
from .form import StudyForm


def paragraphs(texts: Sequence[str], are_warnings: bool = False) -> str:
    """Returns plain texts as HTML paragraphs, each with a warning sign if `are_warnings`.

    Only the sign is coloured, since the text must be legible on light and dark themes.
    """
    mark = f'<b style="color:{palette.DETECTOR}">⚠</b> ' if are_warnings else ""
    return "".join(f"<p>{mark}{escape(text)}</p>" for text in texts if text)


def links(files: Sequence[tuple[str, Path]]) -> str:
    """Returns an HTML paragraph of links to files, each given as a label and a path."""
    anchors = (
        f'<a href="{escape(QUrl.fromLocalFile(str(path)).toString())}">{escape(label)}</a>'
        for label, path in files
    )
    return f"<p>{' · '.join(anchors)}</p>" if files else ""


class StudyDock(QDockWidget):
    """The study panel's window. `definition` finds a Processing parameter by its name."""

    def __init__(self, parent: QWidget, definition: Callable[[str], Any]) -> None:
        super().__init__("SCR Design", parent)
        self.setObjectName("scr_design_results")
        self.form = StudyForm(definition)
        self.tabs = QTabWidget()
        self.buttons = {"route": QPushButton(tr("Plan the route"))}
        self.design_advised = QPushButton()
        self.notice = QLabel()
        self.scroll = QgsScrollArea()
        self.scroll.setWidgetResizable(True)
        self.scroll.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll.setWidget(self.form)
        self.tabs.addTab(self.scroll, tr("Study"))
        self.tabs.addTab(self._results(), tr("Results"))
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
        self.page = QTextBrowser()
        holder = QWidget()
        self.layers.setFilters(compat.POINT_LAYERS)
        self.layers.setAllowEmptyLayer(True)
        self.layers.setToolTip(tr("The detectors that are shown, simulated and exported."))
        self.page.setOpenLinks(False)
        self.page.anchorClicked.connect(QDesktopServices.openUrl)
        self.page.document().setDefaultStyleSheet(
            f"p,h3,h4{{margin-top:0;margin-bottom:6px}} a{{color:{palette.LINK}}}"
        )
        column = QVBoxLayout(holder)
        column.setContentsMargins(2, 2, 2, 2)
        row = QHBoxLayout()
        row.addWidget(narrow(self.layers))
        row.addWidget(self.buttons["route"])
        column.addLayout(row)
        column.addWidget(self.design_advised)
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
        self.buttons["route"].setEnabled(not task)
        self.design_advised.setEnabled(not task)
        self._busy.setVisible(bool(task))

    def offer(self, words: str) -> None:
        """Shows the button that designs the advised effort, with these words. "" hides it."""
        self.design_advised.setText(words)
        self.design_advised.setVisible(bool(words))

    def say(self, text: str, is_warning: bool = False) -> None:
        """Shows a notice above the buttons. "" hides it."""
        self.notice.setText(paragraphs([text], is_warning))
        self.notice.setVisible(bool(text))

    def show_results(self, html: str, keep_place: bool = False) -> None:
        """Fills the Results tab, scrolled to the top unless `keep_place`."""
        scrolled = self.page.verticalScrollBar().value() if keep_place else 0
        self.page.setHtml(html)
        self.page.verticalScrollBar().setValue(scrolled)
