"""The Check Set-up dialog."""

from __future__ import annotations

import sys

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLabel,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from ..core.text import tr
from . import dependencies
from .installer import Installer

_TEXT_WIDTH = 500


class SetupCheck(QDialog):
    """Shows whether the required packages work, and offers to install or to try numba."""

    def __init__(self, parent: QWidget | None, trouble: dependencies.Trouble | None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("SCR Design: set-up"))
        self.status, self._log = QLabel(), QPlainTextEdit()
        self.status.setMinimumWidth(_TEXT_WIDTH)
        self.status.setWordWrap(True)
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._log.setReadOnly(True)
        self._log.hide()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.install = buttons.addButton(
            tr("Install numba"), QDialogButtonBox.ButtonRole.ActionRole
        )
        self._again = buttons.addButton(tr("Check again"), QDialogButtonBox.ButtonRole.ActionRole)
        self.try_anyway = buttons.addButton(
            tr("Try anyway"), QDialogButtonBox.ButtonRole.ActionRole
        )
        for button in (self.install, self.try_anyway):
            button.setAutoDefault(False)
        layout = QVBoxLayout(self)
        for widget in (self.status, self._log, buttons):
            layout.addWidget(widget)

        self.installer = Installer(self)
        self.installer.output.connect(self._log.appendPlainText)
        self.installer.finished.connect(self._installed)
        self.install.clicked.connect(self._install)
        self._again.clicked.connect(lambda: self._show(dependencies.diagnose()))
        self.try_anyway.clicked.connect(
            lambda: self._show(dependencies.diagnose(tries_anyway=True))
        )
        buttons.rejected.connect(self.reject)
        self.finished.connect(self.installer.stop)
        self._show(trouble)

    def _say(self, text: str) -> None:
        """Shows the text in full. Left to itself, a window does not grow for wrapped lines."""
        self.status.setText(text)
        self.status.setMinimumHeight(0)
        self.status.setMinimumHeight(self.status.heightForWidth(_TEXT_WIDTH))

    def _show(self, trouble: dependencies.Trouble | None) -> None:
        self.install.setVisible(trouble is not None and trouble.can_install)
        self.try_anyway.setVisible(trouble is not None and trouble.can_try)
        self._again.setVisible(trouble is not None)
        if trouble is None:
            versions = (f"{name} {sys.modules[name].__version__}" for name in dependencies.PACKAGES)
            ready = tr("SCR Design is ready, with {3}. It also found {0}, {1} and {2}.")
            self._say(ready.format(*versions))
            return
        offer = tr(
            "Or click Install numba to download it (about 200 MB on disk) into your QGIS profile. "
            "QGIS's own packages are not changed."
        )
        attempt = tr(
            "Try anyway loads numba into QGIS itself. QGIS may close at once, so save your project "
            "first. If it works, you will not be asked again until QGIS or its packages change."
        )
        offers = offer * trouble.can_install, attempt * trouble.can_try
        self._say("\n\n".join(filter(None, (trouble.cause, trouble.advice, *offers))))

    def _install(self) -> None:
        self.install.setEnabled(False)
        self.try_anyway.hide()  # Windows cannot replace a numba that is loaded.
        self._say(tr("Installing numba. This can take a few minutes."))
        self._log.show()
        self.installer.start()

    def _installed(self, failure: str) -> None:
        self.install.setEnabled(bool(failure))
        if failure:
            words = tr("numba was not installed, and nothing was changed.")
            self._say(f"{words}\n\n{failure}")
        elif "numba" in sys.modules or "llvmlite" in sys.modules:
            self._say(tr("numba is installed. Restart QGIS to use it."))
        else:
            self._show(dependencies.diagnose())
