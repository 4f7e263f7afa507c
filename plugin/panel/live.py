"""Evaluates a detector layer again whenever the user edits it."""

from __future__ import annotations

import contextlib
from functools import partial
from pathlib import Path
from typing import Any, Callable, NamedTuple

from qgis.core import QgsFeatureRequest, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...algorithms.reading.snapshot import ORIGIN_PROPERTY, STUDY_PROPERTY
from ...algorithms.summarise import Summarise, Summary
from ...core.errors import InputError
from ...ui import compat, editing
from .background import BackgroundRun
from .derived import Derived
from .sources import carries_study

_AFTER_AN_EDIT_MS = 40
_AFTER_A_KEY_MS = 500
_BEFORE_THE_WHOLE_MS = 400


class Evaluated(NamedTuple):
    """A finished evaluation. If it failed it has no summary, and the run says why."""

    run: BackgroundRun
    summary: Summary | None = None
    features: tuple[int, ...] = ()
    """The id of each detector's feature."""
    is_whole: bool = False
    """Whether it has the range over the guesses, which comes a moment after the rest."""


def _with_edits(layer: QgsVectorLayer) -> QgsVectorLayer:
    """Returns a copy of a layer with its unsaved edits, so that the user can go on editing.

    It lacks the primary key, since QGIS drops a new point whose key still reads "Autogenerate".
    """
    keys = set(layer.primaryKeyAttributes()) - {layer.fields().lookupField("id")}
    kept = [index for index in layer.attributeList() if index not in keys]
    return layer.materialize(QgsFeatureRequest().setSubsetOfAttributes(kept))


class LiveResults(QObject):
    """Evaluates the watched layer after each edit: quickly first, and then in whole.

    `inputs` gives the parameters of the evaluation that the layer does not carry, and `labels`
    those of the panel's boxes.
    """

    edited = pyqtSignal()
    evaluated = pyqtSignal(object)
    """Emitted with each `Evaluated`."""

    def __init__(
        self, parent: QObject, inputs: Callable[[], dict[str, Any]], labels: dict[str, str]
    ) -> None:
        super().__init__(parent)
        self._inputs, self._labels = inputs, labels
        self.layer: QgsVectorLayer | None = None
        self._latest: BackgroundRun | None = None
        self._wants_whole = False
        self._connections: list[tuple[Any, Any]] = []
        self._all_derived: list[Derived] = []
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self._evaluate)

    def remove(self) -> None:
        """Stops watching, and undoes what unsaved edits did to rasters and styles."""
        self.watch(None)
        for derived in self._all_derived:
            if not compat.is_deleted(derived.detectors):
                derived.undo()

    def _derived_from(self, layer: QgsVectorLayer) -> Derived:
        if all(derived.detectors is not layer for derived in self._all_derived):
            self._all_derived.append(Derived(layer))
        return next(derived for derived in self._all_derived if derived.detectors is layer)

    def watch(self, layer: QgsVectorLayer | None) -> None:
        """Evaluates this layer now and after each edit. None stops the watching."""
        if self.layer is not None and not compat.is_deleted(self.layer):
            for signal, slot in self._connections:
                signal.disconnect(slot)
        self.layer, self._connections = layer, []
        if layer is not None:
            self._derived = self._derived_from(layer)
            self._connections = [
                *((getattr(layer, name), self._on_edit) for name in editing.EDITS),
                (layer.subsetStringChanged, self._on_edit),
                (layer.afterCommitChanges, self._restart),  # New features get their ids then.
            ]
            if carries_study(layer):
                self._connections += [
                    (layer.afterCommitChanges, partial(editing.retire_ids, layer))
                ]
        for signal, slot in self._connections:
            signal.connect(slot)
        self._restart()

    def follow_inputs(self) -> None:
        """Evaluates again once the user has stopped typing, as `inputs` has changed."""
        self._restart(_AFTER_A_KEY_MS)

    def _on_edit(self, *_: Any) -> None:
        self.edited.emit()
        self._restart()

    def _restart(self, pause: int = _AFTER_AN_EDIT_MS, wants_whole: bool = False) -> None:
        if self._latest is not None:
            self._latest.cancel()
            self._latest = None
        self._wants_whole = wants_whole
        self._pause.start(pause)

    def _evaluate(self) -> None:
        layer, is_whole = self.layer, self._wants_whole
        if layer is None or compat.is_deleted(layer):
            return
        copy = _with_edits(layer)
        copy.setName(layer.name())
        copy.setCustomProperty(STUDY_PROPERTY, layer.customProperty(STUDY_PROPERTY) or "")
        copy.setCustomProperty(ORIGIN_PROPERTY, layer.source().split("|")[0])
        features = [feature.id() for feature in layer.getFeatures()]
        found: list[Summary] = []
        run = self._latest = BackgroundRun(Summarise(found.append, is_whole), {}, self._labels)
        try:
            run.parameters = self._inputs() | {"DETECTORS": copy}
        except InputError as error:
            run.error = f"[{error.parameter}]: {error.message}"
            self.evaluated.emit(Evaluated(run))
            return
        if not is_whole and self._derived.coverage() is not None:
            run.parameters["COVERAGE"] = "TEMPORARY_OUTPUT"

        def finish(_: BackgroundRun) -> None:
            summary = found[0] if run.results else None
            ids = tuple(features[row] for row in summary.rows) if summary else ()
            self._finish(Evaluated(run, summary, ids, is_whole))

        run.start(finish)

    def _finish(self, evaluated: Evaluated) -> None:
        run = evaluated.run
        image = Path(run.results["COVERAGE"]) if "COVERAGE" in run.results else None
        if not compat.is_deleted(self) and run is self._latest and self.layer is not None:
            self._latest = None
            if image is not None:
                self._derived.show_coverage(image.read_bytes())
            if evaluated.summary is not None and not evaluated.is_whole:
                if carries_study(self.layer):
                    self._derived.show_fields(evaluated.features, evaluated.summary.columns)
                self._restart(_BEFORE_THE_WHOLE_MS, wants_whole=True)
            self.evaluated.emit(evaluated)
        if image is not None:
            with contextlib.suppress(OSError):
                image.unlink()
