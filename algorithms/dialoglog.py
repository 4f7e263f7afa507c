"""Writes to the log of a Processing dialog after QGIS has listed the raw outputs there."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from typing import Any
from weakref import WeakSet

from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication

from ..core.text import tr
from ..ui import compat
from .runs import runs

_AFTER_QGIS_MS = 150
_held_by_dialogs: WeakSet[Any] = WeakSet()


def is_of_dialog(feedback: Any) -> bool:
    """Returns whether this feedback belongs to a Processing dialog, not to a script or task.

    From QGIS 4.2 a dialog's feedback is as plain as a script's, and is known only by the dialog
    that holds it. Widgets belong to the main thread, so other threads get the answer found there.
    """
    if feedback is None:
        return False
    kind = feedback.metaObject().className()
    if kind != "QgsProcessingFeedback":
        return "DialogFeedback" in kind
    if threading.current_thread() is threading.main_thread() and _is_held_by_dialog(feedback):
        _held_by_dialogs.add(feedback)
    return feedback in _held_by_dialogs


def _is_held_by_dialog(feedback: Any) -> bool:
    dialogs = (widget for widget in QApplication.allWidgets() if hasattr(widget, "createFeedback"))
    return any(held is feedback for dialog in dialogs for held in vars(dialog).values())


def say_last(feedback: Any, lines: Sequence[str], warnings: Sequence[str] = ()) -> None:
    """Adds lines and warnings to a dialog's log once the run has ended and QGIS has written."""

    def say() -> None:
        if compat.is_deleted(feedback):
            return
        if runs.has(feedback):
            QTimer.singleShot(_AFTER_QGIS_MS, lambda: say_last(feedback, lines, warnings))
            return
        feedback.blockSignals(False)
        for line in ("", *lines):
            feedback.pushInfo(line)
        for warning in warnings:
            feedback.pushWarning(warning)

    QTimer.singleShot(_AFTER_QGIS_MS, say)


def soften_cancel(feedback: Any) -> None:
    """Makes a cancelled run end with a plain note. QGIS would report it in red, as failed."""

    def on_cancel() -> None:
        feedback.canceled.disconnect(on_cancel)
        feedback.blockSignals(True)
        say_last(feedback, [tr("Cancelled. Files that were not finished are as they were.")])

    feedback.canceled.connect(on_cancel)
