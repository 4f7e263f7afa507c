"""The results panel: a dock that shows what the selected detectors will achieve."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget, QLabel, QTextBrowser, QVBoxLayout, QWidget

from ..core.text import tr


class ResultsPanel(QDockWidget):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(tr("SCR Design results"), parent)
        self.setObjectName("scr_design_results")
        self.status, self.page = QLabel(), QTextBrowser()
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.page.setMinimumSize(390, 260)
        body = QWidget()
        layout = QVBoxLayout(body)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.status)
        layout.addWidget(self.page)
        self.setWidget(body)

    def show_message(self, layer_name: str, message: str) -> None:
        self.status.setText(layer_name)
        self.page.setEnabled(True)
        self.page.setPlainText(message)

    def show_busy(self, layer_name: str) -> None:
        """The old figures stay, greyed, so that the panel does not flicker."""
        self.status.setText(tr("{0}: evaluating…").format(layer_name))
        self.page.setEnabled(False)

    def show_summary(self, layer_name: str, html: str) -> None:
        scrolled = self.page.verticalScrollBar().value()
        self.show_message(layer_name, "")
        self.page.setHtml(html)
        self.page.verticalScrollBar().setValue(scrolled)
