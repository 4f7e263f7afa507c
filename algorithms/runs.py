"""The runs in progress. QGIS would crash if one outlived its provider, so unloading stops them."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Callable

from qgis.core import QgsProcessingException

from ..core.text import tr

_LONGEST_WAIT = 10.0


class Runs:
    """Keeps track of the runs in progress, each known by its feedback object."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._feedbacks: list[Any] = []
        self._require_kernels: Callable[[], None] = lambda: None
        self._is_open = True
        self.on_dialog: Callable[[], None] | None = None
        """Told when an algorithm's dialog opens, and so a run is likely."""

    def open(self, require_kernels: Callable[[], None]) -> None:
        """Allows runs. `require_kernels` is called at the start of each, before numba loads."""
        self._require_kernels, self._is_open = require_kernels, True

    def close(self) -> None:
        """Refuses new runs, cancels those in progress, and waits up to ten seconds for them."""
        with self._changed:
            self._is_open = False
            for feedback in self._feedbacks:
                feedback.cancel()
            self._changed.wait_for(lambda: not self._feedbacks, _LONGEST_WAIT)

    def has(self, feedback: Any) -> bool:
        """Returns whether the run with this feedback is still in progress."""
        with self._changed:
            return feedback in self._feedbacks

    @contextmanager
    def running(self, feedback: Any) -> Iterator[None]:
        """Registers a run for the length of a `with` block.

        It raises a QgsProcessingException if the plugin is unloaded before or during the run.
        """
        with self._changed:
            self._require_open()
            self._feedbacks.append(feedback)
        try:
            self._require_kernels()
            yield
        finally:
            with self._changed:
                self._feedbacks.remove(feedback)
                self._changed.notify_all()
        if feedback.isCanceled():
            self._require_open()  # An error, unlike Cancel, also stops a model that called this.

    def _require_open(self) -> None:
        if not self._is_open:
            raise QgsProcessingException(tr("SCR Design was unloaded, so this run was stopped."))


runs = Runs()
