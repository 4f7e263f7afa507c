"""Hands a call to QGIS's main thread, where layouts and the project belong."""

from __future__ import annotations

import functools
from typing import Callable

from qgis.PyQt.QtCore import QCoreApplication, QObject, Qt, QThread, pyqtSignal, pyqtSlot


class _Courier(QObject):
    posted = pyqtSignal(object)

    @pyqtSlot(object)
    def deliver(self, call: Callable[[], None]) -> None:
        call()


@functools.cache
def _courier() -> _Courier:
    courier = _Courier()
    courier.moveToThread(QCoreApplication.instance().thread())
    courier.posted.connect(courier.deliver, Qt.ConnectionType.QueuedConnection)
    return courier


def post_to_main_thread(call: Callable[[], None]) -> None:
    """Makes the call at once on the main thread; from another, once the main one is idle."""
    if QThread.currentThread() == QCoreApplication.instance().thread():
        call()
    else:
        _courier().posted.emit(call)
