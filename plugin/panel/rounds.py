"""Keeps a design's route, and its detectors' stop numbers, true to where the detectors stand."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...algorithms.writing.layertree import add_sibling, sibling
from ...core.errors import InputError
from ...core.text import tr
from ...ui import compat, editing
from .background import BackgroundRun

_OF_A_ROUND = ("stop", "day", "team", "leg", "leg_hours")
_TIME = "scr_design/round_time"
_NAME_IF_CURRENT = "scr_design/route_name"
_FADED = 0.2


def time_of(detectors: QgsVectorLayer) -> tuple[float, int] | None:
    """Returns the hours and days of the last round that the panel planned for the detectors."""
    hours, _, days = str(detectors.customProperty(_TIME) or "").partition(" ")
    return (float(hours), int(days)) if days else None


def require_current(detectors: QgsVectorLayer) -> None:
    """Refuses detectors whose stop numbers are those of a round that they no longer make."""
    if editing.has_left_its_round(detectors):
        message = tr(
            "The detectors have changed, so their visiting order is out of date. Press Plan the "
            "route on the Results tab, and export again."
        )
        raise InputError("", message)


def keep(run: BackgroundRun, detectors: QgsVectorLayer) -> None:
    """Records the time of a finished run's round, and drops its road faults if there are none."""
    if run.results.get("HOURS") is not None:
        detectors.setCustomProperty(
            _TIME, f"{run.results['HOURS']} {run.results['FIELD_DAYS']:.0f}"
        )
    project = QgsProject.instance()
    faults = sibling(detectors, "ROAD_FAULTS", project)
    if faults is not None and not faults.featureCount():
        project.removeMapLayer(faults)
        with contextlib.suppress(OSError):
            Path(run.results["ROAD_FAULTS"]).unlink()


def adopt(run: BackgroundRun, detectors: QgsVectorLayer) -> None:
    """Makes the result of `route` the detectors' own: its lines, and its order in their fields."""
    if not _renumber(detectors, run.context.getMapLayer(run.results["STOPS"])):
        message = tr("The new order cannot be written to this layer. Save a copy, and use that.")
        raise InputError("", message)
    editing.mark_round(detectors)
    project = QgsProject.instance()
    for output, source in (("ROUTE", "OUTPUT"), ("ROAD_FAULTS", "ROAD_FAULTS")):
        if (old := sibling(detectors, output, project)) is not None:
            project.removeMapLayer(old)
        if source in run.results:
            label = run.algorithm.parameterDefinition(source).description()
            add_sibling(detectors, QgsVectorLayer(run.results[source]), output, label, project)
    keep(run, detectors)


def _renumber(detectors: QgsVectorLayer, stops: QgsVectorLayer) -> bool:
    """Copies the stops' fields as one edit, which is saved unless the user is editing."""
    was_editing = detectors.isEditable()
    if not (was_editing or detectors.startEditing()):
        return False
    detectors.beginEditCommand(tr("Plan the route"))
    planned = stops.fields().names()
    for name in ("stop", "day", "team"):
        if name in planned and detectors.fields().indexOf(name) < 0:
            detectors.addAttribute(compat.field(name, int))
    columns = {name: at for name in _OF_A_ROUND if (at := detectors.fields().indexOf(name)) >= 0}
    is_written = "stop" in columns
    for number, (key, stop) in enumerate(_pairs(detectors, stops), 1):
        # Those that cannot be reached come last, so that the field's files keep the others' order.
        values = dict(zip(planned, stop.attributes())) | {"stop": number}
        for name, column in columns.items():
            is_written &= detectors.changeAttributeValue(key, column, values.get(name))
    detectors.endEditCommand()
    return bool(is_written & (was_editing or detectors.commitChanges()))


def _pairs(detectors: QgsVectorLayer, stops: QgsVectorLayer) -> list[tuple[int, Any]]:
    """Returns each stop with its detector's feature id. Names part those in the same place."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    def row(feature: Any) -> list[float]:
        point = feature.geometry().centroid().asPoint()
        name = feature["id"] if "id" in feature.fields().names() else ""
        return [point.x(), point.y(), 1e-7 * names.setdefault(str(name), len(names)) / count]

    names: dict[str, int] = {}
    given = [point for point in detectors.getFeatures() if not point.geometry().isEmpty()]
    ordered, count = list(stops.getFeatures()), len(given)
    matches = linear_sum_assignment(cdist(list(map(row, ordered)), list(map(row, given))))
    return [(given[detector].id(), ordered[stop]) for stop, detector in zip(*matches)]


class RouteWatch(QObject):
    """Fades the route of the watched detectors, and names it so, while it is out of date."""

    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._layer: QgsVectorLayer | None = None
        self._signals: list[Any] = []
        self.is_outdated = False
        self._pause = QTimer(self)
        self._pause.setSingleShot(True)
        self._pause.timeout.connect(self.check)

    def watch(self, layer: QgsVectorLayer | None) -> None:
        """Checks these detectors now, and after each edit."""
        if layer is not self._layer:
            if self._layer is not None and not compat.is_deleted(self._layer):
                for signal in self._signals:
                    signal.disconnect(self._on_edit)
            names = (*editing.EDITS, "subsetStringChanged") if layer is not None else ()
            self._layer, self._signals = layer, [getattr(layer, name) for name in names]
            for signal in self._signals:
                signal.connect(self._on_edit)
        self.check()

    def _on_edit(self, *_: Any) -> None:
        self._pause.start()

    def check(self) -> None:
        """Brings `is_outdated`, and the look of the route, up to date."""
        layer, was_outdated = self._layer, self.is_outdated
        self.is_outdated = False
        if layer is not None and not compat.is_deleted(layer):
            self.is_outdated = editing.has_left_its_round(layer)
            if (route := sibling(layer, "ROUTE", QgsProject.instance())) is not None:
                self._mark(route)
        if self.is_outdated != was_outdated:
            self.changed.emit()

    def _mark(self, route: Any) -> None:
        name = route.customProperty(_NAME_IF_CURRENT) or ""
        if self.is_outdated != bool(name):
            route.setCustomProperty(_NAME_IF_CURRENT, "" if name else route.name())
            route.setName(name or tr("{0} (out of date)").format(route.name()))
            route.setOpacity(1.0 if name else _FADED)
            route.triggerRepaint()
