"""Gets ready for a first run while the user is busy with something else."""

from __future__ import annotations

import contextlib
import importlib
import itertools
import re
import threading
from pathlib import Path
from typing import Any

from qgis.core import QgsMessageLog
from qgis.PyQt.QtCore import QObject, QProcess, QTimer
from qgis.PyQt.QtWidgets import QProgressBar

from ..core.runtime import cache
from ..core.text import tr
from ..ui import compat
from . import child, dependencies
from .interpreter import start_child

_AFTER_START_MS = 2000
_FOR_A_DESIGN = (
    "algorithms.host",
    "algorithms.reading.options",
    "algorithms.writing.layouts",
    "core.scripting",
    "core.plots.maps",
    "core.plots.design",
    "core.plots.checks",
    "core.plots.rounds",
)


class WarmUp(QObject):
    """Compiles in a child process, which can be killed at once and cannot crash QGIS."""

    def __init__(self, status_bar: Any) -> None:
        super().__init__()
        self._status_bar, self._process = status_bar, QProcess(self)
        self._assistant = QProcess(self)
        """Compiles the search meanwhile. What it leaves undone, the first process does."""
        self._task = self._child_output = ""
        self._is_wanted = False
        self._loader: threading.Thread | None = None
        self._stopped = threading.Event()
        self._can_design = threading.Event()
        """Set once a design's kernels are compiled, so that loading them is quick."""
        self.bar = QProgressBar()
        self.bar.setFormat(tr("SCR Design: getting ready"))
        self.bar.setToolTip(
            tr(
                "SCR Design is compiling for this computer, once, at low priority. You can carry "
                "on, and even run it."
            )
        )
        self.bar.setFixedWidth(self.bar.fontMetrics().horizontalAdvance(self.bar.format()) + 24)
        status_bar.addPermanentWidget(self.bar)
        self.bar.hide()
        self._process.readyRead.connect(self._listen)
        self._process.finished.connect(self._next)
        self._process.errorOccurred.connect(self._on_error)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.start)
        self._timer.start(_AFTER_START_MS)

    @property
    def is_busy(self) -> bool:
        return bool(self._task) or self._timer.isActive()

    def start(self) -> None:
        """Starts compiling in the background, and shows a progress bar.

        It does nothing if this version was already compiled, or failed to be, with these packages.
        """
        self._timer.stop()
        if self._task or self._stopped.is_set() or dependencies.missing_packages():
            return
        if not dependencies.is_noted(*self._note()):
            self.bar.setValue(0)
            self.bar.show()
            self._begin("try")
        else:
            self._can_design.set()

    def expect_run(self) -> None:
        """Loads what a run needs into QGIS on a thread, since the user has opened the plugin."""
        self._is_wanted = True
        self.start()
        if self._loader is None and not self._stopped.is_set() and dependencies.is_safe():
            self._loader = threading.Thread(target=self._load, name="scr_design", daemon=True)
            self._loader.start()

    def stop(self) -> None:
        """Kills the child process, waits for any loading to end, and removes the progress bar."""
        self._stopped.set()
        self._can_design.set()  # The loader may be waiting for it.
        self._timer.stop()
        self._task = ""
        _end(self._process, self._assistant)
        if self._loader is not None:
            self._loader.join(5)  # An import must not outlive the plugin.
        self._status_bar.removeWidget(self.bar)
        compat.discard(self.bar)

    def _load(self) -> None:
        with contextlib.suppress(Exception):  # A run will meet the same, and report it.
            for name in _FOR_A_DESIGN if dependencies.diagnose() is None else ():
                if not self._stopped.is_set():
                    importlib.import_module(f"..{name}", __package__)
            self._can_design.wait()
            if not self._stopped.is_set() and dependencies.diagnose() is None:
                *steps, _whole_design = importlib.import_module(
                    "..core.rehearsal", __package__
                ).DESIGN_STEPS
                for step in itertools.takewhile(lambda _: not self._stopped.is_set(), steps):
                    step()

    @staticmethod
    def _note() -> tuple[Path, str]:
        """Returns the file that records a warm-up, and the text that it must hold to be current.

        The text depends on the times of the source files, since numba's cache does.
        """
        sources = sorted(cache.CORE.rglob("*.py"))
        return cache.folder() / "warmed-up.txt", dependencies.identity(*sources)

    def _begin(self, task: str) -> None:
        self._task, self._child_output = task, ""
        start_child(self._process, task)

    def _listen(self) -> None:
        self._child_output += bytes(self._process.readAll()).decode(errors="replace")
        if child.CAN_DESIGN in self._child_output:
            self._can_design.set()
        for done, steps in re.findall(rf"{child.STEP} (\d+) (\d+)\s", self._child_output)[-1:]:
            self.bar.setRange(0, int(steps) + 1)
            self.bar.setValue(int(done) + 1)

    def _on_error(self, error: QProcess.ProcessError) -> None:
        if error == QProcess.ProcessError.FailedToStart:
            self._next()

    def _next(self, *_: Any) -> None:
        if not self._task:
            return
        if self._task == "try" and dependencies.has_compiled(self._child_output):
            self._begin("compile")
            start_child(self._assistant, "assist")
            if self._is_wanted:
                self.expect_run()
            return
        # A compile that was killed, as for want of memory, is tried again at the next start.
        was_killed = self._process.exitStatus() == QProcess.ExitStatus.CrashExit
        if self._task == "try" or not was_killed:
            dependencies.make_note(*self._note())
        if was_killed or self._process.exitCode() or child.STEP not in self._child_output:
            words = tr("It could not compile ahead with {0}, so each first run will be slow.")
            QgsMessageLog.logMessage(words.format(self._process.program()), "SCR Design")
        self._task = ""
        _end(self._assistant)
        self.bar.hide()


def _end(*processes: QProcess) -> None:
    for process in processes:
        process.kill()
    for process in processes:
        process.waitForFinished(1000)
