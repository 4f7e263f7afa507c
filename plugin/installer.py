"""Installs numba into the user's profile, leaving QGIS's own packages as they are."""

from __future__ import annotations

import re
import shutil
from pathlib import Path

from qgis.PyQt.QtCore import QObject, QProcess, pyqtSignal

from ..core.runtime.folders import new_folder
from ..core.text import tr
from .dependencies import lacks_wheel, other_qgis, packages_folder
from .interpreter import python


def failure(log: str) -> str:
    """Returns why pip failed and what to do, judging by its log.

    The order of the causes matters, since without a network pip also finds no wheel.
    """
    no_wheel = lacks_wheel() or tr("No release of numba suits this QGIS's Python and numpy yet.")
    causes = {
        "ResolutionImpossible": no_wheel,  # pip reached the index, whatever it had to retry.
        "No module named pip": tr(
            "This QGIS's Python has no pip. In OSGeo4W or on Linux, add the package python3-pip."
        ),
        "No space left|Errno 28|WinError 112": tr("The disk is full. Free 500 MB and try again."),
        "Permission denied|Access is denied|Errno 13|WinError (5|32)\\b": tr(
            "pip may not write to your QGIS profile or your temporary folder. Check their "
            "permissions, and any virus scanner."
        ),
        "SSLError|CERTIFICATE_VERIFY|ssl module": tr(
            "pip cannot make a secure connection, as happens behind an institution's proxy. Try "
            "another network."
        ),
        "ConnectionError|ProxyError|Timeout|connection broken": tr(
            "pip cannot reach the internet. Check your connection and any proxy, and try again."
        ),
        "No matching distribution|conflicting dependencies": no_wheel,
        "Fatal Python error|PYTHONHOME": tr("This QGIS's Python does not start by itself."),
    }
    found = (cause for signs, cause in causes.items() if re.search(signs, log))
    return next(found, tr("pip failed. The log below says why.")) + " " + other_qgis()


def _keep(staging: Path) -> None:
    (staging / "kept").mkdir()
    for path in (staging / "all").iterdir():
        if path.name.startswith(("numba", "llvmlite")):
            path.rename(staging / "kept" / path.name)
    if packages_folder().exists():
        packages_folder().rename(staging / "replaced")
    (staging / "kept").rename(packages_folder())


class Installer(QObject):
    """Runs pip in the background to install numba, and relays what it prints as `output`."""

    output = pyqtSignal(str)
    finished = pyqtSignal(str)
    """Emitted with the cause of a failure, or with "" on success."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._staging: Path | None = None
        self._log = ""
        self._process = QProcess(self)
        self._process.setProcessChannelMode(QProcess.ProcessChannelMode.MergedChannels)
        self._process.readyRead.connect(self._relay)
        self._process.finished.connect(self._finish)
        self._process.errorOccurred.connect(self._finish)

    def start(self) -> None:
        """Starts the download and returns at once. `finished` is emitted when it ends."""
        import numpy

        try:
            packages_folder().parent.mkdir(parents=True, exist_ok=True)
            self._staging = new_folder(packages_folder().parent, "download-")
        except OSError as error:
            self.output.emit(str(error))
            self.finished.emit(failure(str(error)))
            return
        self._log = ""
        # Naming QGIS's numpy makes pip choose a numba that suits it. That copy is then dropped.
        wanted = ["numba>=0.56", f"numpy=={numpy.__version__}"]
        options = ["--no-input", "--only-binary", ":all:", "--target", str(self._staging / "all")]
        self._process.start(python(), ["-m", "pip", "install", *options, *wanted])

    def stop(self) -> None:
        """Kills pip, if it is running."""
        self._process.kill()
        self._process.waitForFinished(3000)

    def _relay(self) -> None:
        text = bytes(self._process.readAll()).decode(errors="replace")
        self._log += text
        self.output.emit(text.rstrip())

    def _finish(self, *_: object) -> None:
        staging, self._staging = self._staging, None
        if staging is None:
            return
        exited = self._process.exitStatus() == QProcess.ExitStatus.NormalExit
        cause = ""
        if self._process.error() == QProcess.ProcessError.FailedToStart:
            cause = tr("QGIS's Python could not be started, as {0}.").format(python())
            cause += " " + other_qgis()
        elif not exited or self._process.exitCode() or not (staging / "all" / "numba").is_dir():
            cause = failure(self._log)
        else:
            try:
                _keep(staging)
            except OSError as error:
                self.output.emit(str(error))
                cause = tr(
                    "The numba in your profile is in use. Restart QGIS, and click Install numba "
                    "before you run anything."
                )
        shutil.rmtree(staging, ignore_errors=True)
        self.finished.emit(cause)
