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
from ..core.runtime.jit import compilations
from ..core.runtime.progress import Progress
from ..core.study.overrides import PARAMETERS as STUDY_PARAMETERS
from ..core.tasks.host import RunLog
from ..core.tasks.result import Result
from ..core.text import tr
from ..ui import compat
from .labels import with_labels
from .mainthread import post_to_main_thread
from .reading.snapshot import LayerReference, Snapshot
from .unset import Standing, names_in_override, standing
from .writing.appearance import Appearance
from .writing.layertree import RunName
from .writing.outputs import Outputs
from .writing.table import Table

Value = TypeVar("Value")


class Job:
    """Reads an algorithm's parameters by type, keeps its log, and runs its work on a thread.

    A parameter that the algorithm does not declare as an input reads as empty.
    """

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
        loads = any(getattr(value, "destinationProject", None) for value in parameters.values())
        number = snapshot.run_numbers.get(algorithm.KIND, 0) + 1 if loads else 0
        self.name = RunName(algorithm.KIND, algorithm.noun(), number)
        self.outputs = Outputs(
            algorithm, parameters, context, self.progress, snapshot, self.name, self.warn
        )
        self.verdict: Sequence[str] = ()
        self.log = RunLog(worded=partial(with_labels, snapshot.labels))
        self.warnings = self.log.warnings
        self.layers_read: dict[str, Any] = {}
        self.study_rows: list[tuple[str, str, str]] = []
        """The study, in place of its parameters, for `inputs`."""
        self.apart_from_study: set[str] = set()
        """Parameters that other runs apply to the study, and that this one set but did not."""
        self._used: set[str] = set()
        self._has_told_of_seed = False
        self._compilations_before: int | None = compilations.count

    def _passed(self, name: str) -> Any:
        """Returns the value that came with the run, or None if that is empty."""
        definition = self.algorithm.parameterDefinition(name)
        if definition is None or definition.isDestination():
            return None
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        return None if _is_empty(value) else value

    def _raw(self, name: str) -> Any:
        """Returns that value, or else the parameter's default."""
        value, definition = self._passed(name), self.algorithm.parameterDefinition(name)
        if value is None and definition is not None and not definition.isDestination():
            value = definition.defaultValue()
        return None if _is_empty(value) else value

    def given(self, name: str) -> bool:
        """Whether the parameter has a value, be it only its default."""
        return self._raw(name) is not None

    def standing(self, name: str) -> Standing:
        """Returns whether the parameter was omitted, left at a default or set."""
        overrides = names_in_override(self.algorithm, self._passed)
        return standing(self.algorithm, name, self._passed(name), overrides, self.context)

    def is_set(self, name: str) -> bool:
        """Whether the user chose the parameter's value."""
        return self.standing(name) == Standing.SET

    def mark_used(self, *names: str) -> None:
        """Records that these parameters were read, as every reader below does."""
        self._used.update(names)

    def unused(self, reason: str, *names: str) -> None:
        """Records that these parameters have no effect, and warns of any that is set."""
        for name in filter(self.is_set, names):
            self.warn(tr("{0} was not used: {1}").format(name, reason))
        self.mark_used(*names)
        self.log.unused.update(names)

    def warn_of_unread(self) -> None:
        """Warns of each parameter that is set and was never read, so none is ignored in silence."""
        definitions = self.algorithm.parameterDefinitions()
        names = {parameter.name() for parameter in definitions if not parameter.isDestination()}
        if "SEED" not in self._used - self.log.unused:
            if self.is_set("SEED") and not self._has_told_of_seed:
                self.info(tr("SEED was not used: nothing in this run is random."))
            self._has_told_of_seed = True
            self.log.unused.add("SEED")
        unread = sorted(names - self._used - {"SEED"})
        self.unused(tr("it has no effect with these settings."), *unread)

    def _as(self, kind: str, name: str) -> Any:
        self.mark_used(name)
        values = {name: self._raw(name)}
        return getattr(self.algorithm, f"parameterAs{kind}")(values, name, self.context)

    def number(self, name: str) -> float:
        """Returns a number, which is 0 if the parameter is empty."""
        value = float(self._as("Double", name)) if self.given(name) else 0.0
        if not math.isfinite(value):
            raise InputError(name, tr("It is {0}. Enter an ordinary number.").format(value))
        return value

    def integer(self, name: str) -> int:
        return round(self.number(name))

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

    def files(self, name: str) -> list[Path]:
        self.mark_used(name)
        return [path for parameter, path, _ in self.snapshot.files if parameter == name]

    def info(self, message: str) -> None:
        self.feedback.pushInfo(self.log.worded(message))

    def warn(self, *messages: str) -> None:
        for message in map(self.log.worded, messages):
            if message not in self.warnings:
                self.warnings.append(message)
                self.feedback.pushWarning(message)

    def shown(self, name: str) -> str:
        """Returns a parameter's value in words, without counting it as read."""
        definition, used = self.algorithm.parameterDefinition(name), set(self._used)
        readers: dict[str, Callable[[], Any]] = {
            "enum": lambda: definition.options()[self.choice(name)],
            "boolean": lambda: tr("yes") if self.switch(name) else tr("no"),
            "number": lambda: f"{self.number(name):.12g}",
            "matrix": lambda: "; ".join(self.matrix(name)),
            "field": lambda: "; ".join(self.field_names(name)),
            "crs": lambda: self.crs(name).authid(),
            "file": lambda: Path(self.text(name)).name,
            "multilayer": lambda: "; ".join(path.name for path in self.files(name)),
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
        hidden = set(STUDY_PARAMETERS) | {"STUDY", "OVERRIDE"} if self.study_rows else set()
        hidden -= self.apart_from_study
        return self.study_rows + [
            (definition.description(), name, self.shown(name))
            for definition in self.algorithm.parameterDefinitions()
            if (name := definition.name()) in self._used - self.log.unused - hidden
            and self.given(name)
            and (self.is_set(name) or definition.defaultValue() is not False)
        ]

    @property
    def subject(self) -> str:
        """The short name of the detector layer, such as "Design 2"."""
        return "".join(layer.name.split(": ")[0] for layer in self.layers("DETECTORS"))

    def conclude(self, result: Result, subject: str = "") -> None:
        """Names the run by the result's verdict, after any `subject`, and writes its report.

        Read every parameter first.
        """
        self.warn_of_unread()
        verdict = self.compute(lambda _: result.verdict)
        self.name.gist = ", ".join(filter(None, [subject, verdict.gist]))
        self.verdict = list(map(self.log.worded, verdict.sentences))
        if self.outputs.wanted("REPORT"):
            title, inputs = self.name.title, self.inputs
            self.outputs.text("REPORT", self.compute(lambda _: result.report(None, title, inputs)))

    def write_rows(self, name: str, rows: Sequence[dict[str, Any]]) -> None:
        """Writes these rows as the output `name`, a table without geometry, if it is wanted."""
        self.outputs.layer(name, Table.of_rows(rows), Appearance(None, self.inputs))

    def on_job_thread(self, call: Callable[[], Value]) -> Value:
        """Lets the work of `compute` ask for something that touches QGIS."""
        if threading.get_ident() == self._thread:
            return call()
        answer: futures.Future[Value] = futures.Future()
        self._calls.put(partial(_settle, answer, call))
        while not futures.wait([answer], 0.05).done:
            if self._stop.is_set():
                raise Cancelled
        return answer.result()

    def on_main_thread(self, call: Callable[[], Value]) -> Value:
        """Returns the result of a call that only QGIS's main thread may make. Keep it short."""
        answer: futures.Future[Value] = futures.Future()

        def begin() -> None:
            if answer.set_running_or_notify_cancel():
                _settle(answer, call)

        post_to_main_thread(begin)
        while not futures.wait([answer], 0.05).done:
            # The main thread may itself be waiting for this run to stop.
            if self.feedback.isCanceled() and answer.cancel():
                raise Cancelled
        return answer.result()

    def compute(
        self, work: Callable[[Progress], Value], start: float = 0.0, end: float = 0.0
    ) -> Value:
        """Runs `work`, which must not touch QGIS, while the bar moves from `start` to `end`.

        It runs on a thread of its own so that Cancel is obeyed at once, even while compiling.
        """
        answer: futures.Future[Value] = futures.Future()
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
            words = tr("Compiling for this computer. It takes about a minute, only once.")
            self.feedback.setProgressText(words)


def _settle(answer: futures.Future[Value], call: Callable[[], Value]) -> None:
    try:
        answer.set_result(call())
    except BaseException as error:  # handed to the waiting thread
        answer.set_exception(error)


def _is_empty(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        items: Iterable[Any] = value
        return all(_is_empty(item) for item in items)
    return compat.is_null(value) or (isinstance(value, str) and not value.strip())
