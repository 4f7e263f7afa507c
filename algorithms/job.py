"""One run of an algorithm: its parameter values, its log and its outputs."""

from __future__ import annotations

import contextlib
import math
import queue
import threading
from collections.abc import Iterable, Sequence
from concurrent import futures
from functools import partial
from pathlib import Path
from typing import Any, Callable, TypeVar

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProperty,
)

from ..core.errors import Cancelled, InputError
from ..core.reports.page import Page, Verdict
from ..core.runtime.jit import compilations
from ..core.runtime.progress import Progress
from ..core.study.overrides import PARAMETERS as STUDY_PARAMETERS
from ..core.text import tr
from ..ui import compat
from .reading.snapshot import LayerReference, Snapshot
from .writing.layertree import RunName
from .writing.outputs import Outputs

Result = TypeVar("Result")


class Job:
    """A parameter that the algorithm does not declare as an input reads as empty."""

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
        self._thread, self._stop = threading.get_ident(), threading.Event()
        self._calls: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self.progress = Progress(is_cancelled=lambda: self._stop.is_set() or feedback.isCanceled())
        loads = any(getattr(own, "destinationProject", None) for own in parameters.values())
        number = snapshot.run_numbers.get(algorithm.KIND, 0) + 1 if loads else 0
        self.name = RunName(algorithm.KIND, algorithm.noun(), number)
        self.outputs = Outputs(
            algorithm, parameters, context, self.progress, snapshot, self.name, self.warn
        )
        self.verdict: Sequence[str] = ()
        self.warnings: list[str] = []
        self.layers_read: dict[str, Any] = {}
        self.study_rows: list[tuple[str, str, str]] = []
        """The study, in place of its parameters, for `inputs`."""
        self._used: set[str] = set()
        self._idle: set[str] = set()
        self._compilations_before: int | None = compilations.count

    def _raw(self, name: str) -> Any:
        definition = self.algorithm.parameterDefinition(name)
        if definition is None or definition.isDestination():
            return None
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        if _is_empty(value):
            value = definition.defaultValue()
        return None if _is_empty(value) else value

    def given(self, name: str) -> bool:
        return self._raw(name) is not None

    def is_changed(self, name: str) -> bool:
        """Whether it differs from its default, and from that of its dialog."""
        if not self.given(name):
            return False
        definition = self.algorithm.parameterDefinition(name)
        if definition.defaultValue() is None:
            return True
        kind = {"number": "Double", "enum": "Enum", "boolean": "Boolean"}.get(definition.type())
        convert = getattr(self.algorithm, f"parameterAs{kind or 'String'}")
        values = self._raw(name), definition.defaultValue(), definition.defaultValueForGui()
        own, *defaults = (convert({name: value}, name, self.context) for value in values)
        return own not in defaults

    def mark_used(self, *names: str) -> None:
        self._used.update(names)

    def unused(self, reason: str, *names: str) -> None:
        for name in filter(self.is_changed, names):
            self.warn(tr("{0} was not used: {1}").format(name, reason))
        self.mark_used(*names)
        self._idle.update(names)

    def warn_of_unread(self) -> None:
        """So a parameter is read only where it has an effect, and none is ignored in silence."""
        names = {d.name() for d in self.algorithm.parameterDefinitions() if not d.isDestination()}
        if "SEED" not in self._used and self.is_changed("SEED"):
            self.info(tr("SEED was not used: nothing in this run is random."))
        self._idle |= {"SEED"} - self._used
        self.mark_used("SEED")
        self.unused(tr("it has no effect with these settings."), *sorted(names - self._used))

    def _as(self, kind: str, name: str) -> Any:
        self.mark_used(name)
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
        self.mark_used(name)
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

    def layers(self, name: str) -> list[LayerReference]:
        self.mark_used(name)
        return self.snapshot.layers.get(name, [])

    def info(self, message: str) -> None:
        self.feedback.pushInfo(message)

    def warn(self, *messages: str) -> None:
        for message in messages:
            if message not in self.warnings:
                self.warnings.append(message)
                self.feedback.pushWarning(message)

    def shown(self, name: str) -> str:
        """A parameter's value in words."""
        definition, used = self.algorithm.parameterDefinition(name), set(self._used)
        readers: dict[str, Callable[[], Any]] = {
            "enum": lambda: definition.options()[self.choice(name)],
            "boolean": lambda: tr("yes") if self.switch(name) else tr("no"),
            "number": lambda: f"{self.number(name):.12g}",
            "matrix": lambda: "; ".join(self.matrix(name)),
            "field": lambda: "; ".join(self.field_names(name)),
            "crs": lambda: self.crs(name).authid(),
            "file": lambda: Path(self.text(name)).name,
        }
        names = [
            tr("{0} (selected features)").format(layer.name) if layer.selected_only else layer.name
            for layer in self.layers(name)
        ]
        words = "; ".join(names) or readers.get(definition.type(), lambda: self.text(name))()
        self._used = used
        return str(words)

    @property
    def inputs(self) -> list[tuple[str, str, str]]:
        """The label, name and value of every input that took effect, for reports and metadata."""
        hidden = set(STUDY_PARAMETERS) | {"STUDY"} if self.study_rows else set()
        return self.study_rows + [
            (definition.description(), name, self.shown(name))
            for definition in self.algorithm.parameterDefinitions()
            if (name := definition.name()) in self._used - self._idle - hidden
            and self.given(name)
            and (self.is_changed(name) or definition.defaultValue() is not False)
        ]

    @property
    def subject(self) -> str:
        """The detector layer, as "Design 2"."""
        return "".join(layer.name.split(": ")[0] for layer in self.layers("DETECTORS"))

    def conclude(self, verdict: Verdict, fill: Callable[[Page], None] | None = None) -> None:
        """Names the run and writes its report, if one is wanted. Read every parameter first."""
        self.warn_of_unread()
        self.name.gist, self.verdict = verdict.gist, verdict.sentences
        if fill is None or not self.outputs.wanted("REPORT"):
            return
        page, inputs = Page(self.name.title), self.inputs
        page.verdict(verdict)
        page.warnings(self.warnings)
        self.compute(lambda _: fill(page))
        self.outputs.text("REPORT", page.finish(inputs))

    def on_own_thread(self, call: Callable[[], Result]) -> Result:
        """Lets the work of `compute` ask for something that touches QGIS."""
        if threading.get_ident() == self._thread:
            return call()
        answer: futures.Future[Result] = futures.Future()
        self._calls.put(partial(_settle, answer, call))
        while not futures.wait([answer], 0.05).done:
            if self._stop.is_set():
                raise Cancelled
        return answer.result()

    def compute(
        self, work: Callable[[Progress], Result], start: float = 0.0, end: float = 0.0
    ) -> Result:
        """Runs `work`, which must not touch QGIS, while the bar moves from `start` to `end`.

        It runs on a thread of its own so that Cancel is obeyed at once, even while compiling.
        """
        answer: futures.Future[Result] = futures.Future()
        done, calls = [0.0], self._calls
        progress = Progress(lambda fraction: done.__setitem__(0, fraction), self._stop.is_set)
        answer.add_done_callback(lambda _: calls.put(lambda: None))
        arguments = answer, partial(work, progress)
        threading.Thread(target=_settle, args=arguments, name="scr_design", daemon=True).start()
        while not answer.done():
            with contextlib.suppress(queue.Empty):
                calls.get(timeout=0.05)()
            if end > start:
                self.feedback.setProgress(100 * (start + done[0] * (end - start)))
            if self.feedback.isCanceled():
                self._stop.set()
                raise Cancelled
            self._mention_compiling()
        return answer.result()

    def _mention_compiling(self) -> None:
        if self._compilations_before not in (None, compilations.count):
            self._compilations_before = None
            words = tr("Compiling for this computer. It takes up to half a minute, only once.")
            self.feedback.setProgressText(words)


def _settle(answer: futures.Future[Result], call: Callable[[], Result]) -> None:
    try:
        answer.set_result(call())
    except BaseException as error:  # handed to the waiting thread
        answer.set_exception(error)


def _is_empty(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        items: Iterable[Any] = value
        return all(_is_empty(item) for item in items)
    return compat.is_null(value) or (isinstance(value, str) and not value.strip())
