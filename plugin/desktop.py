"""The menu, the toolbar buttons and the windows that they open."""

from __future__ import annotations

import contextlib
import html
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from processing.core.ProcessingResults import resultsList
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QDialog, QDockWidget, QTextBrowser, QVBoxLayout, QWidget

from ..algorithms.base import ICON
from ..algorithms.runs import runs
from ..core.text import tr
from ..ui import compat
from . import dependencies
from .provider import MODELS
from .setupcheck import SetupCheck
from .titles import Titles
from .warmup import WarmUp

if TYPE_CHECKING:
    from .panel.controller import StudyPanel

_MENU = "&SCR Design"
_TUTORIAL = Path(__file__).parent.parent / "docs" / "tutorial.md"


def _name_report() -> None:
    """Names the newest report by its title. The Results Viewer would call each one “Report”."""
    result, start = resultsList.getResults()[-1], ""
    with (
        contextlib.suppress(OSError),
        open(result.filename, encoding="utf-8", errors="replace") as page,
    ):
        start = page.read(1000)
    title = re.search(r'content="SCR Design"><title>(.*?)</title>', start)
    if title and result.name != html.unescape(title[1]):
        result.name = html.unescape(title[1])
        resultsList.resultAdded.emit()


class Desktop:
    """Adds the plugin's menu and toolbar button to QGIS, and owns the windows that they open."""

    def __init__(self, iface: Any) -> None:
        self._iface, self._window = iface, iface.mainWindow()
        self.actions: list[Any] = []
        self.dialogs: list[QWidget] = []
        self.panel: StudyPanel | None = None
        self.warm_up = WarmUp(iface.statusBarIface())
        self._titles = Titles()
        runs.on_dialog = self.warm_up.expect_run
        theme = QgsApplication.getThemeIcon
        self._add(QIcon(ICON), tr("Study Panel"), self.show_panel, on_toolbar=True)
        self._add(theme("/mActionFileOpen.svg"), tr("Open the Example Project"), self.open_example)
        self._add(theme("/processingModel.svg"), tr("Copy the Models to Edit"), self.copy_models)
        self._add(theme("/mActionOptions.svg"), tr("Check Set-up…"), self.check_setup)
        self._add(theme("/mActionHelpContents.svg"), tr("Help"), self.help)
        resultsList.resultAdded.connect(_name_report)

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
        """Stops the warm-up, and removes the menu, button, dialogs and panel from QGIS."""
        runs.on_dialog = None
        self.warm_up.stop()
        self._titles.remove()
        resultsList.resultAdded.disconnect(_name_report)
        for action in self.actions:
            self._iface.removePluginMenu(_MENU, action)
            self._iface.removeToolBarIcon(action)
            compat.discard(action)
        for dialog in self.dialogs:
            if not compat.is_deleted(dialog):
                dialog.close()
        if self.panel is not None:
            self.panel.remove()
            self._window.removeDockWidget(self.panel.dock)
            compat.discard(self.panel.dock)

    def _open(self, dialog: QWidget) -> None:
        self.dialogs = [*(old for old in self.dialogs if not compat.is_deleted(old)), dialog]
        compat.show_window(dialog)

    def _is_ready(self, loads_numba: bool = False) -> bool:
        """Returns whether the packages are there, and opens Check Set-up if they are not.

        A run tries numba in the background, so only a caller that `loads_numba` on this thread
        waits for that trial.
        """
        trouble = (
            dependencies.diagnose() if loads_numba or dependencies.missing_packages() else None
        )
        if trouble is not None:
            self._check(trouble)
        return trouble is None

    def open_dialog(self, algorithm: str, parameters: dict[str, Any]) -> Any:
        """Opens and returns an algorithm's Processing dialog, filled in with `parameters`."""
        from processing import createAlgorithmDialog

        if not self._is_ready():
            return None
        self._open(dialog := createAlgorithmDialog(f"scrdesign:{algorithm}", parameters))
        return dialog

    def show_panel(self) -> None:
        """Shows the study panel, creating it the first time."""
        from .panel.controller import StudyPanel

        self.warm_up.expect_run()
        if self.panel is None:
            self.panel = StudyPanel(self._iface, self.open_dialog, self._is_ready)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel.dock)
            # Behind the toolbox, not under it, so that it has the whole height.
            for other in self._window.findChildren(QDockWidget):
                is_beside = (
                    self._window.dockWidgetArea(other) == Qt.DockWidgetArea.RightDockWidgetArea
                )
                if is_beside and other.isVisible() and other is not self.panel.dock:
                    self._window.tabifyDockWidget(other, self.panel.dock)
            self.panel.dock.show()
            self.panel.dock.form.fold()
        self.panel.dock.show()
        self.panel.dock.raise_()

    def open_example(self) -> None:
        """Writes the example project into the profile, and opens it with the study panel."""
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
        self.show_panel()

    def copy_models(self) -> None:
        """Copies the plugin's models to the user's folder, the only one where QGIS edits them."""
        from processing.modeler.ModelerUtils import ModelerUtils

        bar = self._iface.messageBar()
        folder = Path(ModelerUtils.modelsFolders()[0])
        for path in sorted(MODELS.glob("*.model3")):
            model = QgsProcessingModelAlgorithm()
            copy = folder / f"scr_{path.name}"
            model.fromFile(str(path))
            model.setGroup("SCR Design")
            if not copy.exists() and not model.toFile(str(copy)):
                bar.pushWarning(tr("The models cannot be copied to"), str(folder))
                return
        QgsApplication.processingRegistry().providerById("model").refreshAlgorithms()
        words = tr("Find them in the Processing Toolbox under Models. Earlier copies were kept.")
        bar.pushSuccess(tr("The models were copied"), words)

    def check_setup(self) -> None:
        """Checks the required packages, and shows the result in the Check Set-up dialog."""
        self._check(dependencies.diagnose())

    def _check(self, trouble: dependencies.Trouble | None) -> None:
        dialog = SetupCheck(self._window, trouble)
        dialog.installer.finished.connect(lambda _: self.warm_up.start())
        self._open(dialog)

    def help(self) -> None:
        """Opens the tutorial in a window."""
        dialog, page = QDialog(self._window), QTextBrowser()
        dialog.setWindowTitle(tr("SCR Design: help"))
        dialog.resize(1100, 680)
        page.setOpenExternalLinks(True)
        page.document().setDocumentMargin(16)
        page.setSource(QUrl.fromLocalFile(str(_TUTORIAL)))
        QVBoxLayout(dialog).addWidget(page)
        self._open(dialog)
