"""Evaluates a detector layer again whenever the user edits it."""

from __future__ import annotations

import contextlib
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...algorithms.evaluate import Summarise
from ...algorithms.reading.snapshot import ORIGIN_PROPERTY, STUDY_PROPERTY
from ...algorithms.writing.layertree import sibling
from ...core.inputs.attributes import STUDY_FIELD
from ...core.plots import palette
from ...ui import compat, editing
from .background import BackgroundRun

_PAUSE_MS = 40


def carries_study(layer: QgsMapLayer | None) -> bool:
    """Returns whether a layer is of points and stores a study, in a property or a field."""
    if not isinstance(layer, QgsVectorLayer) or layer.geometryType() != compat.POINT_GEOMETRY:
        return False
    return bool(layer.customProperty(STUDY_PROPERTY)) or STUDY_FIELD in layer.fields().names()


def _with_edits(layer: QgsVectorLayer) -> QgsVectorLayer:
    """Returns a copy of a layer with its unsaved edits, so that the user can go on editing.

    It lacks the primary key, since QGIS drops a new point whose key still reads "Autogenerate".
    """
    keys = set(layer.primaryKeyAttributes()) - {layer.fields().lookupField("id")}
    kept = [index for index in layer.attributeList() if index not in keys]
    return layer.materialize(QgsFeatureRequest().setSubsetOfAttributes(kept))


class _Coverage:
    """The raster that was made with the detectors, kept in step with them.

    It listens for as long as the layer lives, since edits may be discarded with the panel closed.
    """

    def __init__(self, detectors: QgsVectorLayer) -> None:
        self.detectors = detectors
        self._before_edits: bytes | None = None
        detectors.afterRollBack.connect(self.undo)
        detectors.afterCommitChanges.connect(self.keep)

    def find(self) -> Any:
        raster = sibling(self.detectors, "COVERAGE", QgsProject.instance())
        return raster if raster is not None and raster.source().endswith(".tif") else None

    def show(self, content: bytes) -> None:
        raster = self.find()
        with contextlib.suppress(OSError):  # The figures are right even if the file is locked.
            old = content if raster is None else Path(raster.source()).read_bytes()
            if old != content:
                if self._before_edits is None and self.detectors.isModified():
                    self._before_edits = old
                Path(raster.source()).write_bytes(content)
                raster.dataProvider().reloadData()
                raster.setDataSource(raster.source(), raster.name(), raster.providerType())
                raster.triggerRepaint()

    def keep(self) -> None:
        self._before_edits = None

    def undo(self) -> None:
        """Puts back the raster from before the edits.

        It does so at once, as QGIS may be closing.
        """
        if self._before_edits is not None:
            self.show(self._before_edits)
        self.keep()


class LiveResults(QObject):
    """Evaluates the watched layer after each edit, and rings detectors that break a rule.

    `more_inputs` gives any parameters of the evaluation that the layer does not carry.
    """

    edited = pyqtSignal()
    evaluated = pyqtSignal(object)
    """Emitted with the finished `BackgroundRun`, which may have failed."""

    def __init__(
        self, parent: QObject, canvas: Any, more_inputs: Callable[[], dict[str, Any]]
    ) -> None:
        super().__init__(parent)
        self._more_inputs = more_inputs
        self.layer: QgsVectorLayer | None = None
        self._latest: BackgroundRun | None = None
        self._connections: list[tuple[Any, Any]] = []
        self._coverages: list[_Coverage] = []
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.setInterval(_PAUSE_MS)
        self._pause.timeout.connect(self._evaluate)
        self._canvas = canvas
        self.flags = QgsRubberBand(canvas, compat.POINT_GEOMETRY)
        self.flags.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
        self.flags.setIconSize(24)
        self.flags.setWidth(3)
        self.flags.setStrokeColor(QColor(palette.ALARM))
        self.flags.setFillColor(QColor(0, 0, 0, 0))
        canvas.destinationCrsChanged.connect(self._restart)

    def remove(self) -> None:
        """Stops watching, removes the rings, and undoes unsaved changes to coverage rasters."""
        self.watch(None)
        self._canvas.scene().removeItem(self.flags)
        for coverage in self._coverages:
            if not compat.is_deleted(coverage.detectors):
                coverage.undo()

    def _coverage_of(self, layer: QgsVectorLayer) -> _Coverage:
        if all(coverage.detectors is not layer for coverage in self._coverages):
            self._coverages.append(_Coverage(layer))
        return next(coverage for coverage in self._coverages if coverage.detectors is layer)

    def watch(self, layer: QgsVectorLayer | None) -> None:
        """Evaluates this layer now and after each edit. One without a study stops the watching."""
        if self.layer is not None and not compat.is_deleted(self.layer):
            for signal, slot in self._connections:
                signal.disconnect(slot)
        self.layer = layer if carries_study(layer) else None
        self._connections = []
        self.flags.reset(compat.POINT_GEOMETRY)
        if layer is not None and self.layer is not None:
            self._coverage = self._coverage_of(layer)
            self._connections = [
                (layer.afterCommitChanges, partial(editing.retire_ids, layer)),
                *((getattr(layer, name), self._on_edit) for name in editing.EDITS),
                (layer.subsetStringChanged, self._on_edit),
            ]
        for signal, slot in self._connections:
            signal.connect(slot)
        self._restart()

    def _on_edit(self, *_: Any) -> None:
        self.edited.emit()
        self._restart()

    def _restart(self) -> None:
        if self._latest is not None:
            self._latest.cancel()
            self._latest = None
        self._pause.start()

    def _evaluate(self) -> None:
        layer = self.layer
        if layer is None or compat.is_deleted(layer):
            return
        copy = _with_edits(layer)
        copy.setName(layer.name())
        copy.setCustomProperty(STUDY_PROPERTY, layer.customProperty(STUDY_PROPERTY) or "")
        copy.setCustomProperty(ORIGIN_PROPERTY, layer.source().split("|")[0])
        parameters = {"DETECTORS": copy, **self._more_inputs()}
        if self._coverage.find() is not None:
            parameters["COVERAGE"] = "TEMPORARY_OUTPUT"
        self._latest = BackgroundRun(Summarise(), parameters)
        self._latest.start(self._finish)

    def _finish(self, run: BackgroundRun) -> None:
        image = Path(run.results["COVERAGE"]) if "COVERAGE" in run.results else None
        if not compat.is_deleted(self) and run is self._latest and self.layer is not None:
            if image is not None:
                self._coverage.show(image.read_bytes())
            self.flags.reset(compat.POINT_GEOMETRY)
            for point in run.results.get("FLAGGED", ()):
                self.flags.addGeometry(QgsGeometry.fromWkt(point), self.layer)
            self.evaluated.emit(run)
        if image is not None:
            with contextlib.suppress(OSError):
                image.unlink()
