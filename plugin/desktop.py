"""The menu, the toolbar buttons and the windows that they open."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QDialog, QTextBrowser, QVBoxLayout

from ..algorithms.base import ICON
from ..core.text import tr
from ..ui import compat
from ..ui.panel import ResultsPanel
from . import dependencies
from .live import LiveResults
from .setupcheck import SetupCheck

_MENU = "&SCR Design"
_TUTORIAL = Path(__file__).parent.parent / "docs" / "tutorial.md"


class Desktop:
    def __init__(self, iface: Any) -> None:
        self._iface, self._window = iface, iface.mainWindow()
        self.actions: list[Any] = []
        self.dialogs: list[QDialog] = []
        self.panel = ResultsPanel(self._window)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.hide()
        self.live = LiveResults(self.panel)
        iface.currentLayerChanged.connect(self.live.watch)

        theme = QgsApplication.getThemeIcon
        self._add(QIcon(ICON), tr("Design a Survey…"), self.design, on_toolbar=True)
        self._add(theme("/mActionSum.svg"), tr("Results Panel"), self.show_panel, on_toolbar=True)
        self._add(theme("/mActionFileOpen.svg"), tr("Open the Example Project"), self.open_example)
        self._add(theme("/mActionOptions.svg"), tr("Check Set-up…"), self.check_setup)
        self._add(theme("/mActionHelpContents.svg"), tr("Help"), self.help)

    def _add(
        self, icon: QIcon, text: str, slot: Callable[[], None], on_toolbar: bool = False
    ) -> None:
        action = compat.action(icon, text, self._window)
        action.triggered.connect(lambda: slot())
        self._iface.addPluginToMenu(_MENU, action)
        if on_toolbar:
            self._iface.addToolBarIcon(action)
        self.actions.append(action)

    def remove(self) -> None:
        self._iface.currentLayerChanged.disconnect(self.live.watch)
        self.live.watch(None)
        for action in self.actions:
            self._iface.removePluginMenu(_MENU, action)
            self._iface.removeToolBarIcon(action)
            action.deleteLater()
        for dialog in self.dialogs:
            if not compat.is_deleted(dialog):
                dialog.close()
        self._window.removeDockWidget(self.panel)
        self.panel.deleteLater()

    def _open(self, dialog: QDialog) -> None:
        self.dialogs = [*(old for old in self.dialogs if not compat.is_deleted(old)), dialog]
        dialog.show()

    def _is_ready(self) -> bool:
        trouble = dependencies.diagnose()
        if trouble is not None:
            self._open(SetupCheck(self._window, trouble))
        return trouble is None

    def design(self, parameters: dict[str, Any] | None = None) -> None:
        from processing import createAlgorithmDialog

        if self._is_ready():
            self._open(createAlgorithmDialog("scrdesign:optimize", parameters or {}))

    def show_panel(self) -> None:
        self.panel.show()
        self.panel.raise_()
        self.live.watch(self._iface.activeLayer())

    def open_example(self) -> None:
        # newProject asks the user to save, and is False if they cancel.
        if not self._is_ready() or not self._iface.newProject(True):
            return
        from . import example

        folder = dependencies.profile_folder() / "example"
        try:
            self._iface.addProject(str(example.write_project(folder)))
        except OSError as error:
            self._iface.messageBar().pushWarning(tr("The example cannot be written"), str(error))
            return
        self.design(example.design_parameters(example.write_layers(folder)))

    def check_setup(self) -> None:
        self._open(SetupCheck(self._window, dependencies.diagnose()))

    def help(self) -> None:
        dialog, page = QDialog(self._window), QTextBrowser()
        dialog.setWindowTitle(tr("SCR Design: help"))
        dialog.resize(1100, 760)
        page.setOpenExternalLinks(True)
        page.document().setDocumentMargin(16)
        page.setSource(QUrl.fromLocalFile(str(_TUTORIAL)))
        QVBoxLayout(dialog).addWidget(page)
        self._open(dialog)
