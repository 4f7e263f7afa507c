"""Installs numba into the user's profile, leaving QGIS's own packages as they are."""

from __future__ import annotations

import shutil
import sys
import tempfile
from pathlib import Path

from qgis.PyQt.QtCore import QObject, QProcess, pyqtSignal

from ..core.text import tr
from .dependencies import packages_folder


def _python() -> str:
    """Inside QGIS, sys.executable is often QGIS itself."""
    version, program = "python{}.{}".format(*sys.version_info), Path(sys.executable or "")
    options = [program] if program.name.lower().startswith("python") else []
    for folder in (Path(sys.exec_prefix), program.parent):
        options += [
            folder / name for name in ("python.exe", f"bin/{version}", version, "bin/python3")
        ]
    return next((str(path) for path in options if path.is_file()), version)


class Installer(QObject):
    output = pyqtSignal(str)
    finished = pyqtSignal(bool)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._staging: Path | None = None
        self._process = QProcess(self)
        self._process.setProcessChannelMode(QProcess.ProcessChannelMode.MergedChannels)
        self._process.readyRead.connect(self._relay)
        self._process.finished.connect(self._finish)
        self._process.errorOccurred.connect(self._finish)

    def start(self) -> None:
        import numpy

        try:
            packages_folder().parent.mkdir(parents=True, exist_ok=True)
            self._staging = Path(tempfile.mkdtemp(prefix="download-", dir=packages_folder().parent))
        except OSError as error:
            self.output.emit(str(error))
            self.finished.emit(False)
            return
        # Naming QGIS's numpy makes pip choose a numba that suits it. That copy is then dropped.
        wanted = ["numba>=0.56", f"numpy=={numpy.__version__}"]
        options = ["--no-input", "--only-binary", ":all:", "--target", str(self._staging / "all")]
        self._process.start(_python(), ["-m", "pip", "install", *options, *wanted])

    def stop(self) -> None:
        self._process.kill()
        self._process.waitForFinished(3000)

    def _relay(self) -> None:
        self.output.emit(bytes(self._process.readAll()).decode(errors="replace").rstrip())

    def _finish(self, *_: object) -> None:
        staging, self._staging = self._staging, None
        if staging is None:
            return
        try:
            exited = self._process.exitStatus() == QProcess.ExitStatus.NormalExit
            if not exited or self._process.exitCode() or not (staging / "all" / "numba").is_dir():
                raise OSError(
                    tr("pip did not finish. It needs an internet connection, and to be installed.")
                )
            (staging / "kept").mkdir()
            for path in (staging / "all").iterdir():
                if path.name.startswith(("numba", "llvmlite")):
                    path.rename(staging / "kept" / path.name)
            if packages_folder().exists():
                packages_folder().rename(staging / "replaced")
            (staging / "kept").rename(packages_folder())
            succeeded = True
        except OSError as error:
            self.output.emit(str(error))
            succeeded = False
        shutil.rmtree(staging, ignore_errors=True)
        self.finished.emit(succeeded)
