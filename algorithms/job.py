"""One run of an algorithm: its parameter values, its log and its outputs."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Callable, TypeVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProperty,
)

from ..core.errors import Cancelled, InputError
from ..core.runtime.jit import compilations
from ..core.runtime.progress import Progress
from ..core.text import tr
from ..ui import compat
from .reading.snapshot import RasterSource, Snapshot
from .writing.outputs import Outputs

Result = TypeVar("Result")


class Job:
    """A parameter that the algorithm does not declare reads as empty."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        snapshot: Snapshot,
    ) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.feedback, self.snapshot = feedback, snapshot
        self.progress = Progress(is_cancelled=feedback.isCanceled)
        self.outputs = Outputs(algorithm, parameters, context, self.progress, snapshot.files)
        self.warnings: list[str] = []
        self.layers_read: dict[str, Any] = {}
        self._is_hushed = False
        self._compilations_before: int | None = compilations.count

    def _raw(self, name: str) -> Any:
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return None
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        if _is_empty(value):
            value = definition.defaultValue()
        return None if _is_empty(value) else value

    def given(self, name: str) -> bool:
        return self._raw(name) is not None

    def _as(self, kind: str, name: str) -> Any:
        values = {name: self._raw(name)}
        return getattr(self.algorithm, f"parameterAs{kind}")(values, name, self.context)

    def optional_number(self, name: str) -> float | None:
        if not self.given(name):
            return None
        value = float(self._as("Double", name))
        if not math.isfinite(value):
            raise InputError(name, tr("It is {0}. Enter an ordinary number.").format(value))
        return value

    def number(self, name: str, otherwise: float = 0.0) -> float:
        value = self.optional_number(name)
        return otherwise if value is None else value

    def integer(self, name: str, otherwise: int = 0) -> int:
        return round(self.number(name, otherwise))

    def choice(self, name: str) -> int:
        return int(self._as("Enum", name)) if self.given(name) else 0

    def switch(self, name: str) -> bool:
        return self.given(name) and bool(self._as("Boolean", name))

    def text(self, name: str) -> str:
        return str(self._as("String", name)).strip() if self.given(name) else ""

    def field_names(self, name: str) -> list[str]:
        value = self._raw(name) or []
        return list(value) if isinstance(value, (list, tuple)) else str(value).split(";")

    def matrix(self, name: str) -> list[str]:
        cells = self._as("Matrix", name) if self.given(name) else []
        return ["" if _is_empty(cell) else str(cell).strip() for cell in cells]

    def crs(self, name: str) -> QgsCoordinateReferenceSystem:
        crs = self._as("Crs", name) if self.given(name) else QgsCoordinateReferenceSystem()
        if isinstance(self._raw(name), str) and not crs.isValid():
            raise InputError(name, tr("QGIS does not know this CRS. Choose one from its list."))
        return crs

    def rasters(self, name: str) -> list[RasterSource]:
        return self.snapshot.rasters.get(name, [])

    def info(self, message: str) -> None:
        self.feedback.pushInfo(message)

    def warn(self, *messages: str) -> None:
        for message in messages:
            if message not in self.warnings and not self._is_hushed:
                self.warnings.append(message)
                self.feedback.pushWarning(message)

    @contextmanager
    def without_warnings(self) -> Iterator[None]:
        """For reading an input a second time."""
        self._is_hushed = True
        yield
        self._is_hushed = False

    def compute(
        self, work: Callable[[Progress], Result], start: float = 0.0, end: float = 0.0
    ) -> Result:
        """Runs `work`, which must not touch QGIS, while the bar moves from `start` to `end`.

        It runs on a thread of its own so that Cancel is obeyed at once, even while compiling.
        """
        outcome: list[tuple[Any, BaseException | None]] = []
        stop, done = threading.Event(), [0.0]
        progress = Progress(lambda fraction: done.__setitem__(0, fraction), stop.is_set)

        def attempt() -> None:
            try:
                outcome.append((work(progress), None))
            except BaseException as error:  # handed to the waiting thread
                outcome.append((None, error))

        worker = threading.Thread(target=attempt, name="scr_design", daemon=True)
        worker.start()
        while worker.is_alive():
            worker.join(0.05)
            if end > start:
                self.feedback.setProgress(100 * (start + done[0] * (end - start)))
            if self.feedback.isCanceled():
                stop.set()
                raise Cancelled
            self._mention_compiling()
        result, error = outcome[0]
        if error is not None:
            raise error
        return result

    def _mention_compiling(self) -> None:
        if self._compilations_before not in (None, compilations.count):
            self._compilations_before = None
            self.info(tr("Compiling for this computer. It takes up to half a minute, only once."))


def _is_empty(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        items: Iterable[Any] = value
        return all(_is_empty(item) for item in items)
    return compat.is_null(value) or (isinstance(value, str) and not value.strip())
